"""This module writes the report: one HTML page that loads nothing. The answer comes first, and the method last."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import jinja2

from resjax._report.answers import answer
from resjax._report.exhibits import Exhibit, exhibits, rule_section
from resjax._report.facts import facts
from resjax._report.units import in_users_units
from resjax._report.wording import remarks, title
from resjax._results.kinds.record import RecordResult
from resjax._results.result import Result


class _Drawing(NamedTuple):
    """A drawing is one plot as the page holds it."""

    section: str
    caption: str
    svg: str  # in base64


class _Section(NamedTuple):
    """A section is all that stands under one heading."""

    heading: str
    figures: list[_Drawing]
    tables: list[Exhibit]


def notebook_view(result: Result) -> str:
    """Return the HTML that a notebook shows, which has the brief exhibits and no plots."""
    shown = in_users_units(result)
    return _render(shown, [_Section("", [], exhibits(shown, brief=True))], whole_page=False)


def report(result: Result) -> str:
    """Return the text of `report.html`."""
    shown = in_users_units(result)
    tables = exhibits(shown, brief=False)
    drawings = list(_drawings(shown))
    headings = {
        "front": "The trade-off",
        "river": "The river",
        **{rule_section(reservoir): f"The rule for {reservoir}" for reservoir in shown.reservoirs},
        "users": "The users",
        "results": "Over the record" if isinstance(shown, RecordResult) else "Results",
        "method": "Method and settings",
    }
    sections = []
    for key, heading in headings.items():
        its_drawings = [drawing for drawing in drawings if drawing.section == key]
        its_tables = [table for table in tables if table.section == key]
        if its_drawings or its_tables or key == "method":  # which always has the facts
            sections.append(_Section(heading, its_drawings, its_tables))
    return _render(shown, sections, whole_page=True)


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("resjax._report", ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.get_template("report.html")


def _render(result: Result, sections: list[_Section], *, whole_page: bool) -> str:
    """Fill in the template. The facts go in the last section."""
    return _template().render(
        title=title(result),
        answer=list(answer(result)),
        remarks=remarks(result),
        sections=sections,
        facts=facts(result),
        notices=result.notices,
        provenance=result.provenance,
        whole_page=whole_page,
    )


def _drawings(result: Result) -> Iterator[_Drawing]:
    """Draw every plot that a result has, once for each reservoir, place, demand or rule that it can be of."""
    from resjax._report.plots import PLOTS, plot_names  # matplotlib is slow to import

    for name in plot_names(result):
        plot = PLOTS[name]
        if plot.repeat is None:
            yield _Drawing(plot.section, plot.caption, _svg(result, name, {}))
            continue
        for choice in plot.repeat.choices(result):
            section = rule_section(choice) if plot.section == "rule" else plot.section
            caption = f"{choice}: {plot.caption[0].lower()}{plot.caption[1:]}"
            yield _Drawing(section, caption, _svg(result, name, {plot.repeat.option: choice}))


def _svg(result: Result, name: str, options: Mapping[str, str]) -> str:
    """Return one plot as SVG, in base64."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    from resjax._report.plots import PLOTS, draw

    # Text stays text, so the browser finds a font for any script, and matplotlib's lack of one is no matter.
    with (
        mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "resjax", "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(PLOTS[name].size(result), layout="constrained")
        draw(result, name, figure.add_subplot(), options)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return base64.b64encode(svg.getvalue()).decode()

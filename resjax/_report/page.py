"""The report: one HTML page that loads nothing from anywhere. The answer comes first, and the method last."""

import base64
import io
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import jinja2

from resjax._report import wording
from resjax._report.answers import answer
from resjax._report.tables import Exhibit, shown_tables
from resjax._report.units import Summary, Tables, in_users_units

_MOST_FIGURES = 24  # of places, and of demands


class _Drawing(NamedTuple):
    caption: str
    svg: str  # in base64


class _Section(NamedTuple):
    heading: str
    figures: list[_Drawing]
    tables: list[Exhibit]


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("resjax._report", ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.get_template("report.html")


def _render(summary: Summary, tables: Tables, sections: list[_Section], whole_page: bool) -> str:
    return _template().render(
        title=wording.title(summary), answer=answer(summary, tables), remarks=wording.remarks(summary),
        sections=[section for section in sections if section.figures or section.tables or section is sections[-1]],
        facts=list(wording.facts(summary)), notices=summary["notices"], provenance=summary.get("provenance"),
        whole_page=whole_page,
    )  # fmt: skip


def notebook_view(summary: Summary, tables: Tables) -> str:
    summary, tables = in_users_units(summary, tables)
    return _render(summary, tables, [_Section("", [], list(shown_tables(summary, tables, brief=True)))], False)


def report(summary: Summary, tables: Tables) -> str:
    summary, tables = in_users_units(summary, tables)
    exhibits, figures = list(shown_tables(summary, tables, brief=False)), list(_figures(summary, tables))
    headings = {
        "front": "The trade-off", "river": "The river",
        **{f"rule {name}": f"The rule for {name}" for name in summary["reservoirs"]},
        "users": "The users", "results": "Over the record" if "series" in tables else "Results",
        "method": "Method and settings",
    }  # fmt: skip
    sections = [
        _Section(
            heading, [drawn for at, drawn in figures if at == key], [each for each in exhibits if each.section == key]
        )
        for key, heading in headings.items()
    ]
    return _render(summary, tables, sections, True)


def _figures(summary: Summary, tables: Tables) -> Iterator[tuple[str, _Drawing]]:
    """Each with its section."""
    from resjax._report.plots import PLOTS, available

    policies = list(dict.fromkeys(each["name"] for each in summary.get("policies", summary.get("cases", []))))
    choices = {
        "reservoir": list(summary["reservoirs"]), "place": list(summary.get("places", ()))[:_MOST_FIGURES],
        "demand": list(summary.get("indices", ()))[:_MOST_FIGURES], "policy": policies[:3],
    }  # fmt: skip
    for name in available(summary, tables):
        plot = PLOTS[name]
        for choice in choices.get(plot.each, [""]):
            caption = f"{choice}: {plot.caption[0].lower()}{plot.caption[1:]}" if choice else plot.caption
            section = f"rule {choice}" if plot.section == "rule" else plot.section
            yield section, _Drawing(caption, _svg(name, summary, tables, {plot.each: choice} if choice else {}))


def _svg(name: str, summary: Summary, tables: Tables, options: dict[str, Any]) -> str:
    import matplotlib as mpl
    from matplotlib.figure import Figure

    from resjax._report.plots import draw, size_of

    # Text stays text, so the browser finds a font for any script, and matplotlib's lack of one is no matter.
    with (
        mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "resjax", "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure, drawing = Figure(size_of(name, summary), layout="constrained"), io.BytesIO()
        draw(name, summary, tables, figure.add_subplot(), options)
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    return base64.b64encode(drawing.getvalue()).decode()

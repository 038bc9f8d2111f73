"""The report: one HTML page that loads nothing from anywhere."""

import base64
import io
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

import jinja2

from resjax._report import wording
from resjax._report.wording import Summary, Tables


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("resjax._report", ".")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True).get_template(
        "report.html"
    )


def _render(summary: Summary, tables: Tables, **parts: Any) -> str:
    return _template().render(
        title=wording.title(summary),
        facts=list(wording.facts(summary)),
        remarks=wording.remarks(summary),
        notices=summary["notices"],
        tables=list(wording.shown_tables(summary, tables, brief=not parts)),
        **parts,
    )


def notebook_view(summary: Summary, tables: Tables) -> str:
    return _render(summary, tables)


def report(summary: Summary, tables: Tables) -> str:
    return _render(summary, tables, whole_page=True, figures=list(_figures(summary, tables)))


def _figures(summary: Summary, tables: Tables) -> Iterator[tuple[str, str]]:
    """Captions, and drawings as base64 SVG."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    from resjax._report.plots import FIGURE_SIZE, PLOTS, available, draw, options_of

    policies = list(dict.fromkeys(each["name"] for each in summary.get("policies", summary.get("cases", []))))
    measures = ["objective", "shortage.frequency", "group_sustainability"]
    measures += [name for name in getattr(tables.get("statistics"), "index", []) if name.endswith("reliability")][:6]
    choices = {"reservoir": list(summary["reservoirs"]), "policy": policies, "measure": measures}
    for name in available(summary, tables):
        option = next(iter(options_of(name)), "")
        for choice in choices.get(option, [""]):
            caption = PLOTS[name].caption
            if len(choices.get(option, [])) > 1:
                caption += f": {wording.measure_name(choice) if option == 'measure' else choice}"
            if name == "curves" and "bands" in tables:
                caption += ". Within a coloured band, moving one ordinate changes the objective by under 0.1%"
            # Text stays text, so the browser finds a font for any script, and matplotlib's lack of one is no matter.
            with (
                mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "resjax", "text.usetex": False}),
                warnings.catch_warnings(),
            ):
                warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
                figure, drawing = Figure(FIGURE_SIZE, layout="constrained"), io.BytesIO()
                draw(name, summary, tables, figure.add_subplot(), {option: choice} if option else {})
                figure.savefig(drawing, format="svg", metadata={"Date": None})
            yield caption, base64.b64encode(drawing.getvalue()).decode()

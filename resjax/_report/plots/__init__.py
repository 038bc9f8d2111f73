"""Plots of a result in the user's units, each drawn on axes that it is given."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from resjax._errors import one_of
from resjax._report.plots import records, river, searches, sets
from resjax._report.plots.axes import TICKS
from resjax._report.units import Summary, Tables

FIGURE_SIZE = (5.6, 3.7)


class Plot(NamedTuple):
    caption: str
    needs: str  # a table, or else a key of the summary
    draw: Callable[..., None]
    section: str = "results"  # of the report
    each: str = ""  # the option for each value of which the report draws it
    suits: Callable[[Summary], Any] = lambda summary: True


def _is_river(summary: Summary) -> bool:
    return len(summary.get("places", ())) > 1


PLOTS = {
    "curves": Plot("Rule curves, over the storage that they give", "curves", records.curves, "rule", "reservoir"),
    "front": Plot("Trade-offs; the command pick takes a point by its number", "front", searches.front, "front"),
    "releases": Plot("Release and demand", "releases", records.releases, each="reservoir"),
    "storage": Plot("Storage at the end of each step", "compared_storages", records.storage),
    "deficit": Plot("Deficits", "compared_deficits", records.deficit),
    "convergence": Plot("Convergence of the search", "history", searches.convergence, "method"),
    "supply": Plot("Supply in each year", "yearly_supply", records.supply, "users", "demand"),
    "place": Plot("Water over the record", "series", records.at_a_place, each="place", suits=_is_river),
    "river": Plot("Places, and the ways of the water", "series", river.diagram, "river", suits=_is_river),
    "fan": Plot("Storage over the first years of the sets", "fan", sets.fan, each="policy"),
    "distribution": Plot("The objective over the sets", "by_set", sets.distribution),
    "reliability": Plot(
        "Each user's reliability", "by_set", sets.reliability, suits=lambda s: s["policies"][0]["indices"]
    ),
    "stress": Plot("Shortage under more demand or less inflow", "grid", sets.stress, each="policy"),
    "yields": Plot("Storage, yield and reliability", "yields", records.yields),
    "hydrograph": Plot("The flood that raises the lake most", "hydrograph", records.hydrograph),
} | {
    name: Plot(caption, name, sets.against_record(name, xlabel, ylabel))
    for name, caption, xlabel, ylabel in (
        ("monthly_mean", "Monthly means", "Month", "Mean flow (Mm³ a month)"),
        ("monthly_spread", "Monthly spread", "Month", "Standard deviation (Mm³ a month)"),
        ("lag_correlation", "Correlation with the month before", "Month", "Correlation of log flow (no unit)"),
        ("flow_duration", "Flow duration", "Months with more flow (%)", "Flow (Mm³ a month)"),
        ("droughts", "The driest run of years", "Length of the run (years)", "Mean flow (Mm³ a year)"),
    )
}


def available(summary: Summary, tables: Tables) -> list[str]:
    return [name for name, plot in PLOTS.items() if plot.needs in {*tables, *summary} and plot.suits(summary)]


def size_of(name: str, summary: Summary) -> tuple[float, float]:
    return river.diagram_size(summary) if name == "river" else (5.6, 4.4) if name == "curves" else FIGURE_SIZE


def options_of(name: str) -> list[str]:
    return list(inspect.signature(PLOTS[name].draw).parameters)[3:]


def draw(name: str, summary: Summary, tables: Tables, ax: Axes | None, options: Mapping[str, Any]) -> Axes:
    for option in options:
        one_of(f"option of the plot '{name}':", option, options_of(name))
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size_of(name, summary), layout="constrained")[1]
    PLOTS[name].draw(ax, summary, tables, **options)
    if not ax.images:
        if name not in ("reliability", "river"):
            ax.yaxis.set_major_formatter(TICKS)
        ax.spines[["top", "right"]].set_visible(False)
        labels = ax.get_legend_handles_labels()[1]
        columns = 3 if sum(sorted(map(len, labels))[-3:]) <= 46 else 2
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=9,
            columnspacing=1,
            borderaxespad=0.2,
        )
    return ax

"""This package has the plots of a result. Each is a function that draws on the axes that it is given.

To add one, add a `Plot` to `PLOTS`. The parameters of its function, after the axes and the result, are its options.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from resjax._errors import one_of
from resjax._report.plots import generated, hydrology, records, river, searches, sets
from resjax._report.plots.axes import TICKS
from resjax._report.units import in_users_units
from resjax._results.kinds.hydrology import RoutingResult, YieldResult
from resjax._results.kinds.plans import ScheduleResult
from resjax._results.kinds.record import RecordResult
from resjax._results.kinds.rules import OptimizationResult, SimulationResult
from resjax._results.kinds.sets import GenerationResult, MonteCarloResult, StressResult
from resjax._results.result import Result
from resjax._results.stored import restore

_MAX_REPEATS = 24  # on the page, of places and of demands
_MAX_RULES = 3  # on the page
_MAX_LEGEND_WIDTH = 46  # characters in one row of three entries


class Repeat(NamedTuple):
    """This is an option for each value of which the page draws a plot."""

    option: str
    choices: Callable[[Any], list[str]]  # of a result that has the plot


_EACH_RESERVOIR = Repeat("reservoir", lambda result: list(result.reservoirs))
_EACH_PLACE = Repeat("place", lambda result: list(result.places)[:_MAX_REPEATS])
_EACH_DEMAND = Repeat("demand", lambda result: list(result.indices_by_demand)[:_MAX_REPEATS])
_EACH_RULE = Repeat("policy", lambda result: sets.rule_labels(result)[:_MAX_RULES])


@dataclass(frozen=True)
class Plot:
    """This tells which results have a plot, and how it is drawn and placed."""

    caption: str
    result_type: type[Result] | tuple[type[Result], ...]
    draw: Callable[..., None]
    applies: Callable[[Any], bool] = lambda result: True  # to a result of that type
    section: str = "results"  # of the page
    repeat: Repeat | None = None
    size: Callable[[Result], tuple[float, float]] = lambda result: (5.6, 3.7)  # in inches
    has_figures_on_y_axis: bool = True


def _is_river(result: Result) -> bool:
    return len(result.places) > 1


def _is_checked(result: GenerationResult) -> bool:
    return not result.check.empty


PLOTS = {
    "curves": Plot(
        "Rule curves, over the storage that they give",
        SimulationResult,
        records.curves,
        section="rule",
        repeat=_EACH_RESERVOIR,
        size=lambda result: (5.6, 4.4),
    ),
    "front": Plot(
        "Trade-offs; the command pick takes a point by its number",
        OptimizationResult,
        searches.front,
        applies=lambda result: not result.front.empty,
        section="front",
    ),
    "releases": Plot("Release and demand", ScheduleResult, records.releases, repeat=_EACH_RESERVOIR),
    "storage": Plot("Storage at the end of each step", RecordResult, records.storage),
    "deficit": Plot("Deficits", RecordResult, records.deficit),
    "convergence": Plot(
        "Convergence of the search",
        (OptimizationResult, ScheduleResult),
        searches.convergence,
        applies=lambda result: not result.history.empty,
        section="method",
    ),
    "supply": Plot(
        "Supply in each year",
        RecordResult,
        records.supply,
        applies=lambda result: not result.yearly_supply.empty,
        section="users",
        repeat=_EACH_DEMAND,
    ),
    "place": Plot("Water over the record", RecordResult, records.at_a_place, applies=_is_river, repeat=_EACH_PLACE),
    "river": Plot(
        "Places, and the ways of the water",
        RecordResult,
        river.diagram,
        applies=_is_river,
        section="river",
        size=river.diagram_size,
        has_figures_on_y_axis=False,
    ),
    "fan": Plot("Storage over the first years of the sets", MonteCarloResult, sets.fan, repeat=_EACH_RULE),
    "distribution": Plot("The objective over the sets", MonteCarloResult, sets.distribution),
    "reliability": Plot(
        "Each user's reliability",
        MonteCarloResult,
        sets.reliability,
        applies=lambda result: bool(result.policies[0]["indices"]),
        has_figures_on_y_axis=False,
    ),
    "stress": Plot("Shortage under more demand or less inflow", StressResult, sets.stress, repeat=_EACH_RULE),
    "yields": Plot("Storage, yield and reliability", YieldResult, hydrology.yields),
    "hydrograph": Plot("The flood that raises the lake most", RoutingResult, hydrology.hydrograph),
    "monthly_mean": Plot("Monthly means", GenerationResult, generated.monthly_mean, _is_checked),
    "monthly_spread": Plot("Monthly spread", GenerationResult, generated.monthly_spread, _is_checked),
    "lag_correlation": Plot("Correlation with the month before", GenerationResult, generated.correlation, _is_checked),
    "flow_duration": Plot("Flow duration", GenerationResult, generated.flow_duration, _is_checked),
    "droughts": Plot("The driest run of years", GenerationResult, generated.droughts, _is_checked),
}


def plots_of(result: Result) -> list[str]:
    """Return the names of the plots of a result that a user holds."""
    return plot_names(restore(type(result), result.summary, result.tables))


def plot_result(result: Result, name: str, ax: Axes | None, options: Mapping[str, str]) -> Axes:
    """Draw a plot of a result that a user holds, on `ax` or on a new figure."""
    known_options = list(inspect.signature(PLOTS[name].draw).parameters)[2:]
    for option in options:
        one_of(f"option of the plot '{name}':", option, known_options)
    shown = in_users_units(result)
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=PLOTS[name].size(shown), layout="constrained")
    draw(shown, name, ax, options)
    return ax


def plot_names(result: Result) -> list[str]:
    """Return the names of the plots that a result has."""
    return [name for name, plot in PLOTS.items() if isinstance(result, plot.result_type) and plot.applies(result)]


def draw(result: Result, name: str, ax: Axes, options: Mapping[str, str]) -> None:
    """Draw one plot, and give it the frame and the legend that all but a map of colours share."""
    plot = PLOTS[name]
    plot.draw(ax, result, **options)
    if ax.images:
        return
    if plot.has_figures_on_y_axis:
        ax.yaxis.set_major_formatter(TICKS)
    ax.spines[["top", "right"]].set_visible(False)
    _, labels = ax.get_legend_handles_labels()
    widest_row = sum(sorted(map(len, labels))[-3:])
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3 if widest_row <= _MAX_LEGEND_WIDTH else 2,
        frameon=False,
        fontsize=9,
        columnspacing=1,
        borderaxespad=0.2,
    )

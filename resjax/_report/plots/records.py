"""This module plots a rule, and what happens over the record."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from resjax._calendar import DAYS, PERIODS, season_of, season_starts
from resjax._errors import one_of
from resjax._labels import unique_labels
from resjax._quantities import VOLUME
from resjax._report.operation import as_steps_read, baseline_at, reads_system, rule_at
from resjax._report.plots.axes import (
    Style,
    level_axis,
    month_axis,
    safe_label,
    style,
    thinned,
    time_axis,
    unit_label,
)
from resjax._results.kinds.record import RecordResult, series_layout, yearly_supply_layout
from resjax._results.kinds.rules import OptimizationResult, SimulationResult, bands_layout, observed_layout

_ROUND_OFF = 1e-9  # of a step's demand
_HALF_A_YEAR = pd.Timedelta(days=182).as_unit("s")


def _chosen(option: str, name: str | None, names: Collection[str]) -> str:
    """Return the place that an option names, by default the last."""
    return one_of(option, name or list(names)[-1], names)


def _series(result: RecordResult, place: str, quantity: str) -> pd.Series:
    """Return one quantity at one place, at every step."""
    return result.series[series_layout(result).label((place, quantity))]


def _months(seasons: int) -> np.ndarray:
    """Return where each of a year's seasons stands on the axis of months."""
    if seasons < DAYS:
        return np.arange(seasons) * 12 / seasons
    return np.interp(season_starts(seasons), [*season_starts(12), DAYS], range(13))


def curves(ax: Axes, result: SimulationResult, reservoir: str | None = None) -> None:
    """Draw one reservoir's curves, over the range of storage that they give in each season."""
    reservoir = _chosen("reservoir", reservoir, result.reservoirs)
    _draw_storage_range(ax, result, reservoir)
    _draw_bounds(ax, result, reservoir)
    rule_curves = {name: as_steps_read(result, curve) for name, curve in rule_at(result, reservoir).curves.items()}
    for index, (name, curve) in enumerate(rule_curves.items()):
        colour = style(index)["color"]
        ax.plot(_months(len(curve)), curve, linewidth=2.2, label=safe_label(name), color=colour)
        if isinstance(result, OptimizationResult):
            label = "leeway: under 0.1% worse" if index == len(rule_curves) - 1 else None
            _draw_band(ax, result, reservoir, name, {"color": colour, "label": label})
    _draw_curves_in_use(ax, result, reservoir)

    month_axis(ax)
    if result.step == "month":  # whichever day the ordinates stand on
        ax.set_xlabel("End of the month")
    highest = max(result.reservoirs[reservoir]["capacity"], *(curve.max() for curve in rule_curves.values()))
    ax.set_ylim(0, 1.04 * highest)
    ax.set_ylabel(f"Storage ({unit_label(result, VOLUME)})")
    if not reads_system(result, reservoir):
        level_axis(ax, result, reservoir)


def _draw_storage_range(ax: Axes, result: SimulationResult, reservoir: str) -> None:
    """Draw the median storage in each season, and shade its usual range."""
    periods = PERIODS[result.step]
    storages = _series(result, reservoir, "storage")
    by_season = storages.groupby(season_of(storages.index.to_numpy(), periods))
    low, median, high = (by_season.quantile(share).reindex(range(periods)).to_numpy() for share in (0.1, 0.5, 0.9))
    ax.fill_between(_months(periods), low, high, color="0.9", linewidth=0, label="storage, 10 to 90%")
    ax.plot(_months(periods), median, color="0.5", linewidth=1, label="median storage")


def _draw_bounds(ax: Axes, result: SimulationResult, reservoir: str) -> None:
    """Draw the flood curve and dead storage."""
    bounds = result.reservoirs[reservoir]
    flood_curve = as_steps_read(result, bounds["flood_curve"])
    dotted: Style = {"color": "k", "linestyle": ":", "linewidth": 1, "zorder": 3}
    top = "flood curve" if min(flood_curve) < bounds["capacity"] else "capacity"
    ax.plot(_months(len(flood_curve)), flood_curve, label=f"{top}; dead storage", **dotted)
    ax.axhline(bounds["dead_storage"], **dotted)


def _draw_band(ax: Axes, result: OptimizationResult, reservoir: str, curve: str, look: Style) -> None:
    """Shade how far a curve can move at little cost, if that is known. On daily steps it would hide the lines."""
    if result.bands.empty or PERIODS[result.step] >= DAYS:
        return
    layout = bands_layout(result)
    low = as_steps_read(result, result.bands[layout.label((reservoir, curve, "low"))].to_numpy())
    high = as_steps_read(result, result.bands[layout.label((reservoir, curve, "high"))].to_numpy())
    ax.fill_between(_months(len(low)), low, high, alpha=0.16, linewidth=0, **look)


def _draw_curves_in_use(ax: Axes, result: SimulationResult, reservoir: str) -> None:
    """Draw the curves in use with dashes, if the study has them and the result is of others."""
    other_roles = [result.legend["roles"].get(label) for label in result.compared if label != result.label]
    if "curves in use" not in other_roles or result.baseline_curves.empty:
        return
    for index, (name, ordinates) in enumerate(baseline_at(result, reservoir).curves.items()):
        curve = as_steps_read(result, ordinates)
        dashed: Style = {"color": style(index)["color"], "linestyle": (0, (4, 2)), "linewidth": 1.1}
        ax.plot(_months(len(curve)), curve, label=f"{safe_label(name, 18)}, in use", **dashed)


def _draw_lines(ax: Axes, table: pd.DataFrame, look: Style, thin_by: str = "mean") -> None:
    """Draw each column of a dated table, with the first on top."""
    table = thinned(table, thin_by)
    years = time_axis(ax, table)
    for index, (label, values) in enumerate(table.items()):
        ax.plot(years, values, label=safe_label(label), zorder=3 - index / 100, **look, **style(index))
    ax.set_ylim(bottom=0)


def _with_observed_storage(result: RecordResult, reservoir: str, table: pd.DataFrame) -> pd.DataFrame:
    """Add a reservoir's observed storage to a table, if the result has it."""
    if not isinstance(result, SimulationResult) or reservoir not in result.reservoirs:
        return table
    column = observed_layout(result).label((reservoir, "storage"))
    if column not in result.observed:
        return table
    renamed = table.set_axis(unique_labels(table.columns, reserved=["observed"]), axis="columns")
    return renamed.assign(observed=result.observed[column])


def storage(ax: Axes, result: RecordResult) -> None:
    """Draw the storage of all reservoirs together, in each run."""
    unit = unit_label(result, VOLUME)
    if len(result.reservoirs) > 1:
        _draw_lines(ax, result.compared_storages, {"linewidth": 0.9})
        ax.set_ylabel(f"Storage, all reservoirs ({unit})")
        return
    (reservoir,) = result.reservoirs
    _draw_lines(ax, _with_observed_storage(result, reservoir, result.compared_storages), {"linewidth": 0.9})
    ax.set_ylabel(f"Storage ({unit})")
    level_axis(ax, result, reservoir)


def deficit(ax: Axes, result: RecordResult) -> None:
    """Draw the deficit of all demands together, in each run."""
    _draw_lines(ax, result.compared_deficits, {"linewidth": 1, "drawstyle": "steps-post"}, thin_by="max")
    has_deficit = result.compared_deficits.to_numpy().max() > _ROUND_OFF * result.totals["demand"] / result.steps
    ax.set_ylim(0, None if has_deficit else 1)
    ax.set_ylabel(f"Deficit ({unit_label(result, VOLUME)} a step)")


def releases(ax: Axes, result: RecordResult, reservoir: str | None = None) -> None:
    """Draw one reservoir's release beside its demand."""
    reservoir = _chosen("reservoir", reservoir, result.reservoirs)
    table = pd.DataFrame({quantity: _series(result, reservoir, quantity) for quantity in ("release", "demand")})
    _draw_lines(ax, table, {"linewidth": 1})
    ax.set_ylabel(f"Volume ({unit_label(result, VOLUME)} a step)")


def at_a_place(ax: Axes, result: RecordResult, place: str | None = None) -> None:
    """Draw the storage of a reservoir, or the flows at a junction."""
    place = _chosen("place", place, result.places)
    is_reservoir = place in result.reservoirs
    quantities = ["storage"] if is_reservoir else ["outflow", "inflow"]
    table = pd.DataFrame({quantity: _series(result, place, quantity) for quantity in quantities})
    _draw_lines(ax, _with_observed_storage(result, place, table), {"linewidth": 0.9})
    unit = unit_label(result, VOLUME)
    ax.set_ylabel(f"Storage ({unit})" if is_reservoir else f"Flow ({unit} a step)")
    level_axis(ax, result, place)


def supply(ax: Axes, result: RecordResult, demand: str | None = None) -> None:
    """Draw the share of one demand that is met in each year, in each run."""
    demand = one_of("demand", demand or next(iter(result.indices_by_demand)), result.indices_by_demand)
    layout = yearly_supply_layout(result)
    table = pd.DataFrame({label: 100 * result.yearly_supply[layout.label((label, demand))] for label in result.users})
    table.index += _HALF_A_YEAR
    marker = "o" if len(table) < 3 else ""  # so few years would make no line to speak of
    _draw_lines(ax, table, {"linewidth": 1.4, "drawstyle": "steps-mid", "marker": marker})
    ax.set_ylim(np.clip(table.to_numpy().min() - 5, -2, 90), 102)
    ax.set_ylabel("Supplied (% of the year's demand)")

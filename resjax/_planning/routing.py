"""A flood through a level pool, by the Modified Puls method."""

from typing import NamedTuple

import numpy as np

from resjax._calendar import MONTHS, Calendar, between, step_of
from resjax._errors import InputError, number, one_of
from resjax._files.hydrograph import Hydrograph
from resjax._study.curves import flood_by_season
from resjax._study.geometry import Geometry
from resjax._study.parts import Reservoir, Rule, System
from resjax._study.series import Seasonal
from resjax._units import length_size


class Routed(NamedTuple):
    dam: Reservoir
    flood: Hydrograph
    starts: list[str]
    storages: np.ndarray  # [times, starts]
    levels: np.ndarray
    outflows: np.ndarray  # m3/s


def routing_dam(system: System, name: str | None) -> int:
    able = {
        dam.name: at for at, dam in enumerate(system.reservoirs) if dam.geometry and dam.geometry.outflows is not None
    }
    if not able:
        raise InputError(
            "route needs the total outflow by level: give outflow and outflow_unit in [reservoir.geometry]"
        )
    if name is None and len(able) > 1:
        raise InputError(f"reservoir is required, as several have a table of outflow: {', '.join(able)}")
    return able[one_of("reservoir", name or next(iter(able)), able)]


def monthly_tops(system: System, at: int, rule: Rule) -> dict[str, float]:
    """The highest that the top curve stands in each month."""
    dam, periods = system.reservoirs[at], system.calendar.periods
    year = Calendar(periods, int(step_of(np.datetime64("2001"), periods)), periods)
    curves = rule.curves[at * len(system.curve_names)], flood_by_season(system, dam)
    top, flood = (Seasonal(curve, "curve").over(year) for curve in curves)
    return dict(zip(MONTHS, between(np.minimum(top, flood), year.month_starts, np.maximum), strict=True))


def at_level(dam: Reservoir, level: float) -> dict[str, float]:
    table = _table(dam)
    size = length_size(table.level_unit)
    level = number(f"level, in {table.level_unit},", level, *(table.levels[[0, -1]] / size).round(6))
    return {f"{level:g} {table.level_unit}": float(table.storage_at(np.array([level * size]))[0])}


def _table(dam: Reservoir) -> Geometry:
    assert dam.geometry is not None
    return dam.geometry


def routed(dam: Reservoir, flood: Hydrograph, starts: dict[str, float]) -> Routed:
    table, seconds = _table(dam), np.diff(flood.hours) * 3600
    volumes, rates = table.storages * 1e6, np.asarray(table.outflows)
    storages = np.full((len(flood.hours), len(starts)), 1e6) * list(starts.values())
    outflows = np.interp(storages, volumes, rates)
    for at, span in enumerate(seconds):
        known = flood.flows[at] + flood.flows[at + 1] + 2 * storages[at] / span - outflows[at]
        indication = 2 * volumes / span + rates
        storages[at + 1], outflows[at + 1] = (np.interp(known, indication, each) for each in (volumes, rates))
        _check_span(table, storages[at : at + 2], span, flood.hours[at])
        close = 1e-12 * indication[-1]
        for run in np.flatnonzero((known > indication[-1] + close) | (known < indication[0] - close))[:1]:
            side, level = (
                ("rises above", table.levels[-1]) if known[run] > indication[-1] else ("falls below", table.levels[0])
            )
            raise InputError(
                f"from {list(starts)[run]}, at hour {flood.hours[at + 1]:g} the lake {side} the geometry table, which "
                f"ends at {level / length_size(table.level_unit):g} {table.level_unit}; extend the table"
            )
    return Routed(dam, flood, list(starts), storages / 1e6, table.level_at(storages / 1e6), outflows)


def _check_span(table: Geometry, storages: np.ndarray, seconds: float, hour: float) -> None:
    """Over twice the lake's own time of response, the method's outflow swings from step to step."""
    volumes, rates = table.storages * 1e6, np.asarray(table.outflows)
    rows = np.clip(np.searchsorted(volumes, storages) - 1, 0, len(volumes) - 2).ravel()
    quickest = ((rates[rows + 1] - rates[rows]) / (volumes[rows + 1] - volumes[rows])).max()
    if seconds * quickest > 2 * (1 + 1e-9):
        raise InputError(
            f"at hour {hour:g} the hydrograph's time step of {seconds / 3600:g} hours is too long for this lake, and "
            f"the outflow would oscillate; give flows at most {2 / quickest / 3600:.3g} hours apart"
        )

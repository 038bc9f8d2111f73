"""This module routes a flood through a level pool, by the Modified Puls (storage-indication) method.

With storage S, inflow I and outflow O at the start of a time step Δt, and primes at its end:

    2·S'/Δt + O' = I + I' + 2·S/Δt − O

The left side is the storage indication. It rises with the level, so the geometry table gives S' and O' from it.
"""

from typing import NamedTuple

import numpy as np

from resjax._calendar import MONTHS, Calendar, reduce_between, step_of
from resjax._errors import InputError, number, one_of
from resjax._files.hydrograph import Hydrograph
from resjax._model.rule import Rule
from resjax._quantities import LEVEL, Message, Quantity, Units
from resjax._study.curves import flood_by_season
from resjax._study.geometry import Geometry
from resjax._study.parts import Reservoir, System
from resjax._study.series import Seasonal
from resjax._units import length_size

_M3_PER_MM3 = 1e6
_SECONDS_PER_HOUR = 3600
_COMMON_YEAR = np.datetime64("2001")  # any year that is not a leap year
_LEVEL_DECIMALS = 6  # so that converting the table's ends back to their unit does not exclude them
_TABLE_ROUND_OFF = 1e-12  # of the highest indication
_MAX_RESPONSE_TIMES = 2 * (1 + 1e-9)  # in one time step, with a margin for round-off


class RoutedFlood(NamedTuple):
    """This is a flood as it passed through a lake from each of several starts. Arrays are `[times, starts]`."""

    dam: Reservoir
    flood: Hydrograph
    starts: list[str]  # the label of each
    storages: np.ndarray  # Mm3
    levels: np.ndarray  # m
    outflows: np.ndarray  # m3/s


def routing_dam(system: System, name: str | None) -> int:
    """Return the index of the reservoir with this name, or of the only one that has a table of outflow."""
    candidates = {
        dam.name: index
        for index, dam in enumerate(system.reservoirs)
        if dam.geometry is not None and dam.geometry.outflows is not None
    }
    if not candidates:
        raise InputError(
            "route needs the total outflow by level: give outflow and outflow_unit in [reservoir.geometry]"
        )
    if name is None and len(candidates) > 1:
        raise InputError(f"reservoir is required, as several have a table of outflow: {', '.join(candidates)}")
    return candidates[one_of("reservoir", name or next(iter(candidates)), candidates)]


def monthly_tops(system: System, index: int, rule: Rule) -> dict[str, float]:
    """Return the highest storage at which a reservoir's top curve stands in each month, as starts for a flood."""
    periods = system.calendar.periods
    year = Calendar(periods, int(step_of(_COMMON_YEAR, periods)), periods)
    top_curve = Seasonal(rule.curves[index * len(system.curve_names)], "curve").over(year)
    flood_curve = Seasonal(flood_by_season(system, system.reservoirs[index]), "curve").over(year)
    highest = reduce_between(np.minimum(top_curve, flood_curve), year.month_starts, np.maximum)
    return dict(zip(MONTHS, highest, strict=True))


def start_at_level(dam: Reservoir, level: float) -> dict[str, float]:
    """Return the storage at a level that is given in the unit of the geometry table, as the one start for a flood."""
    table = _geometry_of(dam)
    unit_size = length_size(table.level_unit)
    lowest, highest = (table.levels[[0, -1]] / unit_size).round(_LEVEL_DECIMALS)
    level = number(f"level, in {table.level_unit},", level, lowest, highest)
    (storage,) = table.storage_at(np.array([level * unit_size]))
    return {f"{level:g} {table.level_unit}": float(storage)}


def routed(dam: Reservoir, flood: Hydrograph, starts: dict[str, float]) -> RoutedFlood:
    """Route a flood from each of the starts, which are storages by their labels."""
    table = _geometry_of(dam)
    labels = list(starts)
    table_storages = table.storages * _M3_PER_MM3
    table_outflows = np.asarray(table.outflows)

    storages = np.full((len(flood.hours), len(starts)), _M3_PER_MM3) * list(starts.values())  # m3
    outflows = np.interp(storages, table_storages, table_outflows)
    for step, seconds in enumerate(np.diff(flood.hours) * _SECONDS_PER_HOUR):
        indications = flood.flows[step] + flood.flows[step + 1] + 2 * storages[step] / seconds - outflows[step]
        table_indications = 2 * table_storages / seconds + table_outflows
        storages[step + 1] = np.interp(indications, table_indications, table_storages)
        outflows[step + 1] = np.interp(indications, table_indications, table_outflows)
        _check_time_step(table, storages[step : step + 2], seconds, flood.hours[step])
        _check_within_table(table, table_indications, indications, labels, flood.hours[step + 1])
    storages = storages / _M3_PER_MM3
    return RoutedFlood(dam, flood, labels, storages, table.level_at(storages), outflows)


def _geometry_of(dam: Reservoir) -> Geometry:
    assert dam.geometry is not None  # `routing_dam` chose it for that
    return dam.geometry


def _check_time_step(table: Geometry, storages: np.ndarray, seconds: float, hour: float) -> None:
    """Refuse a time step of more than twice the lake's time of response at these storages, which are in m3.

    With such a step the method's outflow swings up and down.
    """
    table_storages = table.storages * _M3_PER_MM3
    table_outflows = np.asarray(table.outflows)
    rows = np.clip(np.searchsorted(table_storages, storages) - 1, 0, len(table_storages) - 2).ravel()
    slopes = (table_outflows[rows + 1] - table_outflows[rows]) / (table_storages[rows + 1] - table_storages[rows])
    response_rate = slopes.max()  # for each second
    if seconds * response_rate > _MAX_RESPONSE_TIMES:
        step_hours = seconds / _SECONDS_PER_HOUR
        max_hours = 2 / response_rate / _SECONDS_PER_HOUR
        raise InputError(
            f"at hour {hour:g} the hydrograph's time step of {step_hours:g} hours is too long for this lake, and "
            f"the outflow would oscillate; give flows at most {max_hours:.3g} hours apart"
        )


def _check_within_table(
    table: Geometry, table_indications: np.ndarray, indications: np.ndarray, labels: list[str], hour: float
) -> None:
    """Refuse a flood that takes the lake out of its geometry table from any of the starts."""
    tolerance = _TABLE_ROUND_OFF * table_indications[-1]
    is_above = indications > table_indications[-1] + tolerance
    is_outside = is_above | (indications < table_indications[0] - tolerance)
    if not is_outside.any():
        return
    first = is_outside.argmax()
    message = Message(
        "from {start}, at hour {hour:g} the lake {leaves} the geometry table, which ends at {level}; extend the table",
        start=labels[first],
        hour=hour,
        leaves="rises above" if is_above[first] else "falls below",
        level=Quantity(table.levels[-1] if is_above[first] else table.levels[0], LEVEL),
    )
    raise InputError(message.text(Units(level=table.level_unit)))  # the unit in which the table must be extended

"""This module chooses the lake and the starts for a flood, and routes it from each. `level_pool.py` has the method."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resjax._calendar import DAYS, LEAP_DAYS, MONTHS, Calendar, OrdinateDay, reduce_between, step_of
from resjax._errors import InputError, number, one_of
from resjax._files.hydrograph import Hydrograph
from resjax._planning.level_pool import MAX_HALVINGS, LevelPool, OutsideTableError, RoutedHydrograph, TooManyStepsError
from resjax._quantities import LEVEL, Message, Quantity, Units
from resjax._study.geometry import Geometry
from resjax._study.parts import Reservoir, System
from resjax._study.series import Seasonal
from resjax._units import length_size

_M3_PER_MM3 = 1e6
_SECONDS_PER_HOUR = 3600
_LEAP_YEAR = Calendar(DAYS, int(step_of(np.datetime64("2000"), DAYS)), LEAP_DAYS)  # any one
_LEVEL_DECIMALS = 6  # so that converting the table's ends back to their unit does not exclude them


class Starts(NamedTuple):
    """The storages from which a flood is routed."""

    storages: dict[str, float]  # Mm3, by label
    ordinates_on: OrdinateDay | None = None  # if the storages depend on it


class RoutedFlood(NamedTuple):
    """A flood as it passed through a lake from each of several starts."""

    flood: Hydrograph
    starts: Starts
    storages: np.ndarray  # [times, starts], Mm3
    levels: np.ndarray  # [times, starts], m
    outflows: np.ndarray  # [times, starts], m3/s
    # The peaks from each start, which may lie between two times of the hydrograph.
    peak_storages: np.ndarray
    peak_levels: np.ndarray
    peak_outflows: np.ndarray
    peak_hours: np.ndarray
    is_still_rising: bool  # from any start, when the hydrograph ends
    is_step_verified: bool  # whether the steps are known to be short enough, from every start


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


def monthly_tops(system: System, dam: Reservoir, top: np.ndarray | None) -> Starts:
    """Return the highest storage at which a reservoir's top curve stands in each month, as starts for a flood.

    The top curve has as many values as the user wrote, and is None under the standard policy. It is cut to the flood
    curve day by day, whatever the study's step.
    """
    on = system.calendar.ordinates_on
    days = replace(_LEAP_YEAR, stated_ordinate_day=on)
    curves = [curve for curve in (dam.written_flood_curve, top) if curve is not None]
    storages = np.full(LEAP_DAYS, dam.capacity)
    for curve in curves:
        storages = np.minimum(storages, Seasonal(curve, "curve").over(days))
    highest = reduce_between(storages, days.month_starts, np.maximum)
    depends_on_day = any(len(curve) == 12 and np.ptp(curve) for curve in curves)
    return Starts(dict(zip(MONTHS, highest, strict=True)), on if depends_on_day else None)


def start_at_level(dam: Reservoir, level: float) -> Starts:
    """Return the storage at a level that is given in the unit of the geometry table, as the one start for a flood."""
    table = _geometry_of(dam)
    unit_size = length_size(table.level_unit)
    lowest, highest = (table.levels[[0, -1]] / unit_size).round(_LEVEL_DECIMALS)
    level = number(f"level, in {table.level_unit},", level, lowest, highest)
    (storage,) = table.storage_at(np.array([level * unit_size]))
    return Starts({f"{level:g} {table.level_unit}": float(storage)})


def routed(dam: Reservoir, flood: Hydrograph, starts: Starts) -> RoutedFlood:
    """Route a flood from each of the starts."""
    table = _geometry_of(dam)
    pool = LevelPool(table.storages * _M3_PER_MM3, np.asarray(table.outflows))
    by_storage: dict[float, RoutedHydrograph] = {}  # as many months have the same start
    for label, storage in starts.storages.items():
        if storage in by_storage:
            continue
        try:
            by_storage[storage] = pool.route(flood.hours * _SECONDS_PER_HOUR, flood.flows, storage * _M3_PER_MM3)
        except OutsideTableError as error:
            raise _outside_table(table, label, flood.hours[error.row], error.is_above) from None
        except TooManyStepsError:
            raise InputError(
                f"from {label}, the flood's time steps must be halved more than the limit of {MAX_HALVINGS:,} times; "
                "route a shorter part of the hydrograph, or smooth it"
            ) from None

    hydrographs = [by_storage[storage] for storage in starts.storages.values()]
    storages = np.column_stack([each.storages for each in hydrographs]) / _M3_PER_MM3
    peak_storages = np.array([each.peak_storage for each in hydrographs]) / _M3_PER_MM3
    return RoutedFlood(
        flood=flood,
        starts=starts,
        storages=storages,
        levels=table.level_at(storages),
        outflows=np.column_stack([each.outflows for each in hydrographs]),
        peak_storages=peak_storages,
        peak_levels=table.level_at(peak_storages),
        peak_outflows=np.array([each.peak_outflow for each in hydrographs]),
        peak_hours=np.array([each.peak_time for each in hydrographs]) / _SECONDS_PER_HOUR,
        is_still_rising=any(each.is_still_rising for each in hydrographs),
        is_step_verified=all(each.is_step_verified for each in hydrographs),
    )


def _geometry_of(dam: Reservoir) -> Geometry:
    assert dam.geometry is not None  # `routing_dam` chose it for that
    return dam.geometry


def _outside_table(table: Geometry, start: str, hour: float, is_above: bool) -> InputError:
    """Return the refusal of a flood that takes the lake out of its geometry table."""
    message = Message(
        "from {start}, at hour {hour:g} the lake {leaves} the geometry table, which ends at {level}; extend the table",
        start=start,
        hour=hour,
        leaves="rises above" if is_above else "falls below",
        level=Quantity(table.levels[-1] if is_above else table.levels[0], LEVEL),
    )
    return InputError(message.text(Units(level=table.level_unit)))  # the unit in which the table must be extended

"""This module builds a hydropower plant from its keys."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, about
from resjax._quantities import Message
from resjax._study.figures import level_in
from resjax._study.geometry import NO_OUTFLOW_UNIT, Geometry, WrittenColumn, check_rising
from resjax._study.key_units import ENERGY, LEVELS, POWERS
from resjax._study.parts import Hydropower, Reservoir, TailwaterTable
from resjax._study.schema import HydropowerKeys, TailwaterKeys
from resjax._study.series import Series
from resjax._study.sources import Sources, given_unit
from resjax._study.value_keys import ScalarKeys
from resjax._units import find_length, find_unit, length_size, power_size, rate_size


class _Head(NamedTuple):
    """These fields of `Hydropower` together give its head."""

    storages: np.ndarray
    heads: np.ndarray
    tailwater: Series | None = None
    tailwater_table: TailwaterTable | None = None


def build_plant(keys: HydropowerKeys, reservoir: Reservoir, supply: tuple[float, ...], sources: Sources) -> Hydropower:
    """Build a reservoir's plant. `supply` is the share of its target in each zone."""
    head = _build_head(keys, reservoir, sources)
    with about("min_level"):
        min_storage = _storage_at(keys.min_level, reservoir.geometry) if keys.min_level else None
    with about("target"):
        megawatts = _read_target_power(keys, sources)
    with about("price"):
        price = sources.read_price("price", keys.price, ENERGY) if keys.price else None
    return Hydropower(
        capacity_mw=keys.capacity_mw,
        efficiency=keys.efficiency,
        storages=head.storages,
        heads=head.heads,
        turbine_limit=sources.read_optional_flow("turbine_limit", keys.turbine_limit),
        target=None if megawatts else sources.read_optional_flow("target", keys.target),
        supply=supply,
        megawatts=megawatts,
        price=price,
        tailwater=head.tailwater,
        tailwater_table=head.tailwater_table,
        min_storage=min_storage,
        states_supply=keys.supply is not None,
    )


def _in_metres(keys: ScalarKeys) -> float:
    return keys.value * length_size(keys.unit or "m")


def _storage_at(level: ScalarKeys, geometry: Geometry | None) -> float:
    if geometry is None:
        raise InputError("it needs the reservoir's geometry table")
    return float(geometry.storage_at(np.array([_in_metres(level)]), written_in=level.unit or "m")[0])


def _read_target_power(keys: HydropowerKeys, sources: Sources) -> Series | None:
    """Return the target in MW, or None if there is none or it is a flow."""
    if keys.target is None:
        return None
    size = power_size(keys.target.unit)
    if size is None:
        return None
    target = sources.read_state(keys.target, given_unit(keys.target, POWERS, default="MW"))
    return replace(target, values=size * target.values)


def _build_head(keys: HydropowerKeys, reservoir: Reservoir, sources: Sources) -> _Head:
    """Return a fixed head, or else the levels of the lake and the tailwater."""
    if keys.head is not None:
        if not keys.head.value:
            raise InputError("head should be greater than 0")
        with about("head"):
            return _Head(np.array([0, reservoir.capacity]), np.full(2, _in_metres(keys.head)))
    geometry = reservoir.geometry
    if geometry is None or keys.tailwater is None:
        raise InputError("give a fixed head, or the tailwater level together with the reservoir's geometry")

    with about("tailwater"):
        if keys.tailwater.outflow is None:
            series = _read_tailwater_series(keys.tailwater, sources)
            head = _Head(geometry.storages, geometry.levels, tailwater=series)
            tailwater_levels = series.values
        else:
            table = _build_tailwater_table(keys.tailwater, geometry)
            head = _Head(geometry.storages, geometry.levels, tailwater_table=table)
            tailwater_levels = table[1]
    if tailwater_levels.min() >= geometry.levels[-1]:
        raise InputError(
            Message(
                "tailwater ({tailwater}) is above the highest level in the geometry table ({highest})",
                tailwater=level_in(tailwater_levels.min(), _tailwater_level_unit(keys.tailwater)),
                highest=level_in(geometry.levels[-1], geometry.level_unit),
            )
        )
    if not np.ptp(tailwater_levels):  # a constant tailwater is taken off the levels once
        return _Head(geometry.storages, geometry.levels - tailwater_levels[0])
    return head


def _tailwater_level_unit(keys: TailwaterKeys) -> str:
    """Return the unit of the tailwater's levels. The `unit` of a table may be that of its outflows instead."""
    return keys.unit if keys.unit and find_length(keys.unit) else "m"


def _read_tailwater_series(keys: TailwaterKeys, sources: Sources) -> Series:
    """Return the tailwater level in metres, by season or as a record."""
    if keys.level is not None and keys.value is None and keys.file is None and keys.values is None:
        raise InputError("level is for a table, which needs outflow; a plain level goes in value")
    unit = given_unit(keys, LEVELS, default="m")
    levels = sources.read_state(keys, unit)
    return replace(levels, values=levels.values * length_size(unit.spelling))


def _build_tailwater_table(keys: TailwaterKeys, geometry: Geometry) -> TailwaterTable:
    """Return the tailwater's rating curve."""
    outflows = WrittenColumn(np.array(keys.outflow), _tailwater_outflow_unit(keys, geometry))
    levels = WrittenColumn(np.array(keys.level or keys.value or []) * keys.factor, _tailwater_level_unit(keys))
    check_rising({"outflow": outflows, "level": levels}, strictly=["outflow"])
    return outflows.values * rate_size(outflows.unit), levels.values * length_size(levels.unit)


def _tailwater_outflow_unit(keys: TailwaterKeys, geometry: Geometry) -> str:
    """Return the unit of a table's outflows. `unit` may give it, where the levels are sure to be in metres."""
    if not keys.unit or find_length(keys.unit):
        if not keys.outflow_unit:
            raise InputError(NO_OUTFLOW_UNIT)
        return keys.outflow_unit
    if find_unit(keys.unit) is None:
        raise InputError(f"unknown unit '{keys.unit:.40}'; use m or ft, for the levels")
    if keys.outflow_unit and not np.isclose(rate_size(keys.unit), rate_size(keys.outflow_unit), atol=0):
        raise InputError(
            f"its outflows have two units, '{keys.unit}' and '{keys.outflow_unit}'; unit is for the levels"
        )
    if geometry.level_unit == "ft":
        raise InputError(
            f'its levels have no unit, and the geometry is in feet; write outflow_unit = "{keys.unit}", '
            'and unit = "ft" or "m"'
        )
    return keys.unit

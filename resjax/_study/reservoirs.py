"""This module builds one reservoir from its keys: its storages, flood curve, evaporation and outlets."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from resjax._calendar import DAYS, LEAP_DAYS, season_name
from resjax._errors import InputError, about
from resjax._quantities import VOLUME, Message, Quantity
from resjax._study.demands import supply_shares
from resjax._study.geometry import Geometry, WrittenColumn, as_storage, build_geometry, check_rising
from resjax._study.key_units import STORAGES, WATER
from resjax._study.observed import build_observed
from resjax._study.parts import Reservoir
from resjax._study.plants import build_plant
from resjax._study.schema import OutletKeys, PolicyKeys, ReservoirKeys
from resjax._study.series import Recorded, Seasonal, Series, as_ordinates, notices_of_own_dates
from resjax._study.sources import Sources, given_unit
from resjax._study.value_keys import ScalarKeys, SeriesKeys
from resjax._units import flow_unit, length_size, volume_size

_MIN_CAPACITY = 1e-9  # in the study's unit of volume
_ROUND_OFF = 1e-12  # as a share of the capacity
_LEVEL_DECIMALS = 9  # of a metre; levels that agree to these are one level


def build_reservoir(place: Reservoir, keys: ReservoirKeys, policy: PolicyKeys, sources: Sources) -> Reservoir:
    """Add all that belongs to a reservoir to `place`, which has only what a junction has too."""
    with about("geometry"):
        geometry = build_geometry(keys.geometry, sources) if keys.geometry else None
    reservoir = replace(place, geometry=geometry, spillway=keys.spillway, drawdown=keys.drawdown)
    reservoir = _with_storages(reservoir, keys, sources.volume_unit)
    _check_storages(reservoir)
    with about("flood_curve"):
        reservoir = _with_flood_curve(reservoir, keys.flood_curve, sources)
    if keys.initial_storage is None:
        reservoir = _with_full_start(reservoir, sources)
    reservoir = _with_evaporation(reservoir, keys, sources)
    reservoir = _with_outlets(reservoir, keys.outlet_limit, sources)
    if keys.benefit:
        with about("benefit"):
            reservoir = replace(reservoir, benefit=sources.read_price("benefit", keys.benefit, WATER))
    if keys.hydropower:
        with about("hydropower"):
            supply = supply_shares(keys.hydropower.supply, policy)
            reservoir = replace(reservoir, hydropower=build_plant(keys.hydropower, reservoir, supply, sources))
    if keys.observed:
        with about("observed"):
            reservoir = replace(reservoir, observed=build_observed(keys.observed, reservoir, sources))
    return reservoir


def read_storage_series(keys: SeriesKeys, reservoir: Reservoir, sources: Sources) -> Series:
    """Return a storage that changes with time, in Mm3, from volumes, levels or percentages."""
    unit = given_unit(keys, STORAGES, default=sources.volume_unit)
    series = sources.read_state(keys, unit, "curve")
    return replace(series, values=as_storage(series.values, unit.spelling, reservoir.capacity, reservoir.geometry))


def with_room_above(reservoir: Reservoir, room_above: float) -> Reservoir:
    """Return a reservoir whose curves are storages of itself and all the reservoirs above it together.

    The curves may then be higher by `room_above`, the capacity of those, while its own flood curve holds in each step.
    """
    flood = reservoir.flood or Seasonal(reservoir.flood_curve, "curve")
    return replace(reservoir, room_above=room_above, flood=flood, flood_curve=reservoir.flood_curve + room_above)


def _with_storages(reservoir: Reservoir, keys: ReservoirKeys, volume_unit: str) -> Reservoir:
    """Add the capacity, and the dead, initial and end storages."""

    def in_mm3(name: str, storage: ScalarKeys | None, capacity: float | None) -> float:
        if storage is None:
            return 0.0
        with about(name):
            unit = storage.unit or volume_unit
            return float(as_storage(np.array([storage.value]), unit, capacity, reservoir.geometry)[0])

    capacity = in_mm3("capacity", keys.capacity, capacity=None)
    reservoir = replace(
        reservoir,
        capacity=capacity,
        dead_storage=in_mm3("dead_storage", keys.dead_storage, capacity),
        initial_storage=in_mm3("initial_storage", keys.initial_storage, capacity),
        end_storage=in_mm3("end_storage", keys.end_storage, capacity) if keys.end_storage else None,
    )
    if capacity < _MIN_CAPACITY * volume_size(volume_unit):
        raise InputError("capacity should be greater than 0; a place without storage is a [[junction]]")
    return reservoir


def _check_storages(reservoir: Reservoir) -> None:
    """Refuse storages that do not fit within the capacity, and a geometry table that does not cover them."""
    capacity = Quantity(reservoir.capacity, VOLUME)
    dead = Quantity(reservoir.dead_storage, VOLUME)
    if reservoir.dead_storage >= reservoir.capacity:
        raise InputError(
            Message("dead_storage ({dead}) must be below the capacity ({capacity})", dead=dead, capacity=capacity)
        )
    for name, storage in {"initial_storage": reservoir.initial_storage, "end_storage": reservoir.end_storage}.items():
        if storage is not None and storage > reservoir.capacity * (1 + _ROUND_OFF):
            raise InputError(
                Message(
                    "{name} ({storage}) is above the capacity ({capacity}); both are volumes",
                    name=name,
                    storage=Quantity(storage, VOLUME),
                    capacity=capacity,
                )
            )
    geometry = reservoir.geometry
    if geometry and not geometry.covers(reservoir.dead_storage, reservoir.capacity):
        raise InputError(
            Message(
                "geometry: the table runs from {lowest} to {highest}, "
                "and must cover dead storage to capacity, {dead} to {capacity}",
                lowest=Quantity(geometry.storages[0], VOLUME),
                highest=Quantity(geometry.storages[-1], VOLUME),
                dead=dead,
                capacity=capacity,
            )
        )


def _with_flood_curve(reservoir: Reservoir, keys: SeriesKeys | None, sources: Sources) -> Reservoir:
    """Add the flood curve: as a bound on the ordinates where they can follow it, and else as a cut in each step."""
    at_capacity = np.full(12, reservoir.capacity)
    if keys is None:
        return replace(reservoir, flood_curve=at_capacity)
    flood = read_storage_series(keys, reservoir, sources)
    _check_flood_curve(flood, reservoir, sources)
    sources.notices += notices_of_own_dates(f"the flood curve of '{reservoir.name}'", flood, sources.calendar)
    written = flood.values if isinstance(flood, Seasonal) else _highest_by_day(keys, flood, reservoir, sources)
    reservoir = replace(reservoir, written_flood_curve=written)
    if sources.calendar.is_daily or isinstance(flood, Recorded) or len(flood.values) == LEAP_DAYS:
        return replace(reservoir, flood_curve=at_capacity, flood=flood)
    return replace(reservoir, flood_curve=as_ordinates(flood.values, sources.periods, sources.calendar.ordinates_on))


def _highest_by_day(keys: SeriesKeys, flood: Recorded, reservoir: Reservoir, sources: Sources) -> np.ndarray:
    """Return the highest that a recorded flood curve stands on each day of the year. Other days have the capacity."""
    calendar = sources.calendar
    storages = np.repeat(flood.values, calendar.days.astype(int))
    can_route_floods = reservoir.geometry is not None and reservoir.geometry.outflows is not None
    if can_route_floods and not calendar.is_daily:
        daily_sources = replace(sources, step="day", notices=[])
        daily_sources.calendar = calendar.by_days
        with suppress(InputError):  # its rows are longer than a day
            storages = read_storage_series(keys, reservoir, daily_sources).values.clip(max=reservoir.capacity)
    highest = pd.Series(storages).groupby(calendar.by_days.seasons).max()
    return highest.reindex(range(DAYS), fill_value=reservoir.capacity).to_numpy()


def _check_flood_curve(flood: Series, reservoir: Reservoir, sources: Sources) -> None:
    """Refuse a flood curve that leaves the active storage."""
    storages = flood.values
    round_off = _ROUND_OFF * reservoir.capacity
    is_outside = (storages > reservoir.capacity + round_off) | (storages < reservoir.dead_storage - round_off)
    if not is_outside.any():
        return
    index = int(is_outside.argmax())
    is_record = isinstance(flood, Recorded)
    raise InputError(
        Message(
            "{storage} in {when} is not between dead_storage ({dead}) and the capacity ({capacity})",
            storage=Quantity(storages[index], VOLUME),
            when=sources.calendar.starts[index] if is_record else season_name(index, max(len(storages), 12)),
            dead=Quantity(reservoir.dead_storage, VOLUME),
            capacity=Quantity(reservoir.capacity, VOLUME),
        )
    )


def _with_full_start(reservoir: Reservoir, sources: Sources) -> Reservoir:
    """Start the reservoir on its flood curve, and say so in a notice."""
    if reservoir.flood is not None or sources.calendar.ordinates_on == "last":
        storage = float(reservoir.flood_over(sources.calendar)[0])
    else:
        ordinate = sources.calendar.first_season * len(reservoir.flood_curve) // sources.periods
        storage = float(reservoir.flood_curve[ordinate])
    notice = Message("no initial_storage is given, so it starts full, at {storage}", storage=Quantity(storage, VOLUME))
    if sources.has_record:  # a flood is routed from other starts
        sources.notices.append(notice.about(reservoir.name))
    return replace(reservoir, initial_storage=storage)


def _with_evaporation(reservoir: Reservoir, keys: ReservoirKeys, sources: Sources) -> Reservoir:
    """Add the depth of evaporation and the lake's area. An `area` line is used before the geometry table."""
    with about("net_evaporation_mm"):
        depths = reservoir.evaporation
        if keys.net_evaporation_mm:
            depths = sources.read_depth("net_evaporation_mm", keys.net_evaporation_mm)
        slope = intercept = 0.0
        area_table = None
        if keys.area is not None:
            slope = keys.area.slope / volume_size(sources.volume_unit)
            intercept = keys.area.intercept
        elif reservoir.geometry is not None:
            slope, intercept = reservoir.geometry.area_line(reservoir.dead_storage, reservoir.capacity)
            if depths.values.any():
                area_table = reservoir.geometry.area_table(reservoir.capacity)
        elif depths.values.any():
            raise InputError("evaporation needs the lake's area: give area or geometry")
        if np.abs(depths.over(sources.calendar)).max() * slope >= 1:
            raise InputError("with this area slope the whole lake would evaporate in one step; check both units")
    return replace(reservoir, area_slope=slope, area_intercept=intercept, area_table=area_table, evaporation=depths)


def _with_outlets(reservoir: Reservoir, keys: OutletKeys | None, sources: Sources) -> Reservoir:
    """Add the limit on releases, which is a flow, or a table of flows by storage or by level."""
    if keys is None or (keys.storage is None and keys.level is None):
        return replace(reservoir, outlet_limit=sources.read_optional_flow("outlet_limit", keys))
    with about("outlet_limit"):
        if keys.storage is not None and keys.level is not None:
            raise InputError("give either storage or level")
        flows = WrittenColumn(np.array(keys.value or []) * keys.factor, keys.unit or sources.volume_unit)
        if keys.level is None:
            storages = WrittenColumn(np.array(keys.storage), sources.volume_unit)
            check_rising({"storage": storages, "value": flows}, strictly=["storage"])
            outlets = (storages.values * volume_size(storages.unit), flows.values)
        else:
            outlets = _outlets_by_level(keys, flows, reservoir.geometry)
        # The table stays in the user's unit, and `outlet_limit` is the Mm3 that 1 of that unit makes in each step.
        unit_flow = Seasonal.flow(np.ones(1), flow_unit(flows.unit))
    return replace(reservoir, outlet_limit=unit_flow, outlets=outlets)


def _outlets_by_level(
    keys: OutletKeys, flows: WrittenColumn, geometry: Geometry | None
) -> tuple[np.ndarray, np.ndarray]:
    """Turn a table of flows by level into storages and the flow at each."""
    if geometry is None:
        raise InputError("a table by level needs the reservoir's geometry")
    written = WrittenColumn(np.array(keys.level), keys.level_unit or geometry.level_unit)
    check_rising({"level": written, "value": flows}, strictly=["level"])
    outlet_levels = written.values * length_size(written.unit)

    # The flow by storage bends at the rows of either table, so the result has the rows of both, where both reach.
    levels = np.concatenate([outlet_levels, geometry.levels])
    levels = levels.clip(geometry.levels[0], geometry.levels[-1]).clip(outlet_levels[0], outlet_levels[-1])
    levels = np.unique(levels.round(_LEVEL_DECIMALS))
    if len(levels) < 2:
        raise InputError(f"its levels, in {written.unit}, lie outside the geometry table")
    return geometry.storage_at(levels), np.interp(levels, outlet_levels, flows.values)

"""One reservoir, from its keys."""

from dataclasses import replace

import numpy as np

from resjax._calendar import LEAP_DAYS, season_name
from resjax._errors import InputError, about
from resjax._model.policies import POLICIES, WITH_SHARES
from resjax._study.geometry import Geometry, as_storage, build_geometry, check_rising
from resjax._study.observed import build_observed
from resjax._study.parts import Reservoir
from resjax._study.plants import build_plant
from resjax._study.quantities import MeasureKeys, SeriesKeys
from resjax._study.schema import OutletKeys, PolicyKeys, ReservoirKeys
from resjax._study.series import Recorded, Seasonal, Series, as_ordinates
from resjax._study.sources import Sources
from resjax._units import flow_unit, length_size, volume_size


def supply_shares(shares: list[float] | None, policy: PolicyKeys) -> tuple[float, ...]:
    zones = len(policy.curves)
    if shares is None:
        return (1.0,) * zones
    if not POLICIES[policy.kind].has_shares:
        raise InputError(f"supply shares belong to the policy {WITH_SHARES}, and this study's is '{policy.kind}'")
    if len(shares) != zones:
        raise InputError(
            f"supply has {len(shares)} shares, but the curves {', '.join(policy.curves)} make {zones} zones"
        )
    if (np.diff(shares) > 0).any():
        raise InputError("supply should list the top zone first, and no share may be larger than the one before it")
    return tuple(shares)


def storages_over_time(keys: SeriesKeys, capacity: float, geometry: Geometry | None, sources: Sources) -> Series:
    series, unit = sources.state(keys, "curve"), sources.unit_of(keys, sources.volume_unit)
    return replace(series, values=as_storage(series.values, unit, capacity, geometry))


def build_reservoir(place: Reservoir, keys: ReservoirKeys, policy: PolicyKeys, sources: Sources) -> Reservoir:
    """`place` has what a junction has too."""
    with about("geometry"):
        path = sources.path(keys.geometry.file) if keys.geometry and keys.geometry.file else None
        geometry = build_geometry(keys.geometry, path, sources.volume_unit, sources.notices) if keys.geometry else None
    dam = _with_storages(replace(place, geometry=geometry), keys, sources)
    with about("flood_curve"):
        dam = _with_flood_curve(dam, keys.flood_curve, sources)
    if keys.initial_storage is None:
        dam = replace(dam, initial_storage=_full_at_the_start(dam, sources))
        sources.notices.append(
            f"{keys.name}: no initial_storage is given, so it starts full, at {dam.initial_storage:.9g} Mm3"
        )
    dam = _with_outlets(_with_evaporation(dam, keys, sources), keys.outlet_limit, sources)
    with about("benefit"):
        benefit = sources.state(keys.benefit) if keys.benefit else None
    with about("hydropower"):
        plant = keys.hydropower
        power = (
            build_plant(plant, geometry, dam.capacity, supply_shares(plant.supply, policy), sources) if plant else None
        )
    with about("observed"):
        observed = build_observed(keys.observed, dam.capacity, geometry, sources) if keys.observed else None
    return replace(
        dam, benefit=benefit, hydropower=power, observed=observed, spillway=keys.spillway, drawdown=keys.drawdown
    )


def _with_storages(dam: Reservoir, keys: ReservoirKeys, sources: Sources) -> Reservoir:
    def storage(name: str, capacity: float | None) -> float:
        given: MeasureKeys | None = getattr(keys, name)
        with about(name):
            unit, value = (given.unit, given.value) if given else (None, 0)
            return float(as_storage(np.array([value]), unit or sources.volume_unit, capacity, dam.geometry)[0])

    size, capacity = volume_size(sources.volume_unit), storage("capacity", None)
    dead, initial, end = (storage(name, capacity) for name in ("dead_storage", "initial_storage", "end_storage"))
    if capacity < 1e-9 * size:
        raise InputError("capacity should be greater than 0; a place without storage is a [[junction]]")
    if dead >= capacity:
        raise InputError(f"dead_storage ({dead / size:g}) must be below the capacity ({capacity / size:g})")
    for name, volume in {"initial_storage": initial, "end_storage": end}.items():
        if volume > capacity * (1 + 1e-12):
            raise InputError(
                f"{name} ({volume / size:g}) is above the capacity ({capacity / size:g}); both are volumes"
            )
    low, high = dam.geometry.storages[[0, -1]] if dam.geometry else (0, np.inf)
    if low > dead + 1e-6 * capacity or high < capacity * (1 - 1e-6):
        raise InputError(
            f"geometry: the table runs from {low:g} to {high:g} Mm3, and must cover dead storage to capacity, "
            f"{dead:g} to {capacity:g} Mm3"
        )
    ending = None if keys.end_storage is None else end
    return replace(dam, capacity=capacity, dead_storage=dead, initial_storage=initial, end_storage=ending)


def _with_flood_curve(dam: Reservoir, keys: SeriesKeys | None, sources: Sources) -> Reservoir:
    full, size = np.full(12, dam.capacity), volume_size(sources.volume_unit)
    if keys is None:
        return replace(dam, flood_curve=full)
    flood = storages_over_time(keys, dam.capacity, dam.geometry, sources)
    values, close = flood.values, 1e-12 * dam.capacity
    for at in np.flatnonzero((values > dam.capacity + close) | (values < dam.dead_storage - close))[:1]:
        when = (
            sources.calendar.starts[at] if isinstance(flood, Recorded) else season_name(int(at), max(len(values), 12))
        )
        raise InputError(
            f"{values[at] / size:g} in {when} is not between dead_storage ({dam.dead_storage / size:g}) "
            f"and the capacity ({dam.capacity / size:g})"
        )
    if sources.calendar.is_daily or isinstance(flood, Recorded) or len(values) == LEAP_DAYS:
        return replace(dam, flood_curve=full, flood=flood)
    return replace(dam, flood_curve=as_ordinates(values, sources.periods))


def _full_at_the_start(dam: Reservoir, sources: Sources) -> float:
    if dam.flood is not None:
        return float(dam.flood.over(sources.calendar)[0])
    return float(dam.flood_curve[sources.calendar.first_season * len(dam.flood_curve) // sources.periods])


def reading_the_system(dam: Reservoir, room_above: float) -> Reservoir:
    """Its curves are then storages of all those dams together."""
    flood = dam.flood or Seasonal(dam.flood_curve, "curve")
    return replace(dam, room_above=room_above, flood=flood, flood_curve=dam.flood_curve + room_above)


def _with_evaporation(dam: Reservoir, keys: ReservoirKeys, sources: Sources) -> Reservoir:
    geometry, size = dam.geometry, volume_size(sources.volume_unit)
    if keys.area is not None:
        slope, intercept = keys.area.slope / size, keys.area.intercept
    else:
        slope, intercept = geometry.area_line(dam.dead_storage, dam.capacity) if geometry else (0.0, 0.0)
    with about("net_evaporation_mm"):
        evaporation = sources.depth(keys.net_evaporation_mm) if keys.net_evaporation_mm else dam.evaporation
        if (is_any := evaporation.values.any()) and keys.area is None and geometry is None:
            raise InputError("evaporation needs the lake's area: give area or geometry")
        if np.abs(evaporation.over(sources.calendar)).max() * slope >= 1:
            raise InputError("with this area slope the whole lake would evaporate in one step; check both units")
    lake = geometry.lake(dam.capacity) if geometry and keys.area is None and is_any else None
    return replace(dam, area_slope=slope, area_intercept=intercept, lake=lake, evaporation=evaporation)


def _with_outlets(dam: Reservoir, keys: OutletKeys | None, sources: Sources) -> Reservoir:
    if keys is None or (keys.storage is None and keys.level is None):
        return replace(dam, outlet_limit=sources.flow("outlet_limit", keys))
    with about("outlet_limit"):
        if keys.storage is not None and keys.level is not None:
            raise InputError("give either storage or level")
        name, rates = "storage" if keys.level is None else "level", np.array(keys.value or []) * keys.factor
        points = np.array(keys.storage or keys.level)
        check_rising({name: points, "value": rates}, strictly=name)
        if keys.level is None:
            storages = points * volume_size(sources.volume_unit)
        elif (table := dam.geometry) is None:
            raise InputError("a table by level needs the reservoir's geometry")
        else:
            points = points * length_size(keys.level_unit or table.level_unit)
            inside = np.unique(
                np.clip([*points, *table.levels], *table.levels[[0, -1]]).clip(*points[[0, -1]]).round(9)
            )
            if len(inside) < 2:
                raise InputError(
                    f"its levels, in {keys.level_unit or table.level_unit}, lie outside the geometry table"
                )
            storages, rates = table.storage_at(inside), np.interp(inside, points, rates)
        unit = flow_unit(keys.unit or sources.volume_unit)
    return replace(dam, outlet_limit=Seasonal.flow(np.ones(1), unit), outlets=(storages, rates))

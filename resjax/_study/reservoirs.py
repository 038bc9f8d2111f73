"""One reservoir, from its keys."""

import numpy as np

from resjax._calendar import Calendar, season_name
from resjax._errors import InputError, about
from resjax._model.arrays import SideStream
from resjax._model.policies import POLICIES, WITH_SHARES
from resjax._study.geometry import Geometry, build_geometry
from resjax._study.parts import Demand, Hydropower, Reservoir
from resjax._study.schema import FlowKeys, HydropowerKeys, PolicyKeys, ReservoirKeys
from resjax._study.series import Seasonal, seasonal
from resjax._study.sources import Sources
from resjax._units import volume_size


def flow(name: str, keys: FlowKeys | None, sources: Sources) -> Seasonal | None:
    with about(name):
        return None if keys is None else Seasonal.flow(keys.value, keys.unit or sources.volume_unit, sources.periods)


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


def build_reservoir(
    keys: ReservoirKeys, demands: list[Demand], side_streams: list[SideStream], downstream: int | None, share: float,
    policy: PolicyKeys, sources: Sources, calendar: Calendar,
) -> Reservoir:  # fmt: skip
    size = volume_size(sources.volume_unit)
    if keys.dead_storage >= keys.capacity:
        raise InputError(f"dead_storage ({keys.dead_storage:g}) must be below the capacity ({keys.capacity:g})")
    for name, storage in {"initial_storage": keys.initial_storage, "end_storage": keys.end_storage}.items():
        if storage is not None and storage > keys.capacity:
            raise InputError(f"{name} ({storage:g}) is above the capacity ({keys.capacity:g}); both are volumes")
    capacity, dead_storage = keys.capacity * size, keys.dead_storage * size
    with about("flood_curve"):
        flood_curve = _flood_curve(keys, sources.periods) * size
    with about("geometry"):
        geometry = _geometry(keys, sources, dead_storage, capacity)
    if keys.area is not None:
        slope, intercept = keys.area.slope / size, keys.area.intercept
    else:
        slope, intercept = geometry.area_line(dead_storage, capacity) if geometry else (0.0, 0.0)
    with about("net_evaporation_mm"):
        depths = seasonal(keys.net_evaporation_mm, sources.periods) / 1000
        if depths.any() and keys.area is None and geometry is None:
            raise InputError("evaporation needs the lake's area: give area or geometry")
        if np.abs(depths).max() * slope >= 1:
            raise InputError("with this area slope the whole lake would evaporate in one step; check both units")
    with about("benefit"):
        benefit = None if keys.benefit is None else Seasonal(seasonal(keys.benefit, sources.periods), "state")
    with about("hydropower"):
        hydropower = _hydropower(keys.hydropower, geometry, capacity, policy, sources) if keys.hydropower else None
    initial_storage = flood_curve[calendar.first_season * len(flood_curve) // calendar.periods]
    if keys.initial_storage is None:
        sources.notices.append(
            f"{keys.name}: no initial_storage is given, so it starts full, at {initial_storage:g} Mm3"
        )
    return Reservoir(
        name=keys.name or "",
        capacity=capacity,
        dead_storage=dead_storage,
        initial_storage=float(initial_storage) if keys.initial_storage is None else keys.initial_storage * size,
        end_storage=None if keys.end_storage is None else keys.end_storage * size,
        flood_curve=flood_curve,
        area_slope=slope,
        area_intercept=intercept,
        lake=geometry.lake(capacity) if geometry and keys.area is None and depths.any() else None,
        evaporation=Seasonal(depths),
        geometry=geometry,
        outlet_limit=flow("outlet_limit", keys.outlet_limit, sources),
        safe_release=flow("safe_release", keys.safe_release, sources),
        benefit=benefit,
        spillway=keys.spillway,
        hydropower=hydropower,
        demands=tuple(demands),
        side_streams=tuple(side_streams),
        downstream=downstream,
        share=share,
    )


def _flood_curve(keys: ReservoirKeys, periods: int) -> np.ndarray:
    curve = seasonal([keys.capacity] if keys.flood_curve is None else keys.flood_curve, periods)
    curve = np.resize(curve, max(12, len(curve)))
    for at in np.flatnonzero((curve > keys.capacity) | (curve < keys.dead_storage))[:1]:
        raise InputError(
            f"{curve[at]:g} in {season_name(at, len(curve))} is not between dead_storage ({keys.dead_storage:g}) "
            f"and the capacity ({keys.capacity:g})"
        )
    return curve


def _geometry(keys: ReservoirKeys, sources: Sources, dead_storage: float, capacity: float) -> Geometry | None:
    if keys.geometry is None:
        return None
    path = keys.geometry.file and sources.path(keys.geometry.file)
    geometry = build_geometry(keys.geometry, path, sources.volume_unit, sources.notices)
    low, high = geometry.storages[[0, -1]]
    if low > dead_storage + 1e-6 * capacity or high < capacity * (1 - 1e-6):
        raise InputError(
            f"the table runs from {low:g} to {high:g} Mm3, and must cover dead storage to capacity, "
            f"{dead_storage:g} to {capacity:g} Mm3"
        )
    return geometry


def _hydropower(
    keys: HydropowerKeys, geometry: Geometry | None, capacity: float, policy: PolicyKeys, sources: Sources
) -> Hydropower:
    if keys.head is not None:
        storages, heads = np.array([0, capacity]), np.full(2, keys.head)
    elif geometry is None or "tailwater" not in keys.model_fields_set:
        raise InputError("give a fixed head, or the tailwater level together with the reservoir's geometry")
    elif keys.tailwater >= geometry.levels[-1]:
        raise InputError(f"tailwater ({keys.tailwater:g} m) is above the highest level in the geometry table")
    else:
        storages, heads = geometry.storages, geometry.levels - keys.tailwater
    return Hydropower(
        capacity_mw=keys.capacity_mw,
        efficiency=keys.efficiency,
        storages=storages,
        heads=heads,
        turbine_limit=flow("turbine_limit", keys.turbine_limit, sources),
        target=flow("target", keys.target, sources),
        supply=supply_shares(keys.supply, policy),
    )

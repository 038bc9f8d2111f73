"""Figures that are allowed, but more often come from a wrong unit than from a real river."""

from collections.abc import Iterator, Sequence

import numpy as np

from resjax._model.hydropower import GWH_PER_MM3_METRE
from resjax._study.parts import Hydropower, Reservoir, System
from resjax._study.schema import HydropowerKeys, ReservoirKeys
from resjax._units import FOOT, is_imperial, volume_size

_TOO_MANY, _TOO_FEW = 100, 0.005  # capacities a year
_SHALLOWEST, _DEEPEST = 0.4, 300  # metres of mean depth
_THIRSTY = 3  # times the inflow


def doubts(system: System, dams: Sequence[ReservoirKeys]) -> Iterator[str]:
    for at, (dam, keys) in enumerate(zip(system.reservoirs, dams, strict=True)):
        said = [*_of_volumes(system, at), *_of_the_lake(system, dam)]
        if dam.hydropower and keys.hydropower:
            said += _of_the_plant(system, dam, dam.hydropower, keys.hydropower)
        yield from (f"{dam.name}: {doubt}" for doubt in said)
    if system.in_use is not None:
        blocks = np.split(system.in_use.curves, len(dams))
        yield from filter(None, map(looks_like_shares, system.reservoirs, blocks, [system.volume_unit] * len(dams)))
    demand = sum(demand.volume.over(system.calendar).sum() * (1 - demand.returns) for demand in system.demands)
    if system.calendar.years >= 2 and demand > _THIRSTY * system.inflows.sum() > 0:
        yield f"the demand is {demand / system.inflows.sum():,.3g} times the inflow; check both units"


def looks_like_shares(dam: Reservoir, curves: np.ndarray, unit: str) -> str | None:
    if 0 < curves.max() <= max(1, volume_size(unit)) and curves.max() < 0.2 * dam.capacity:
        return f'{dam.name}: the curves look like fractions, but are read as volumes; for shares use unit = "%"'
    return None


def _of_volumes(system: System, at: int) -> Iterator[str]:
    dam, calendar = system.reservoirs[at], system.calendar
    fed = any(other.downstream == at for other in system.places) or any(each.end == at for each in system.transfers)
    demand = sum(float(demand.volume.over(calendar).sum()) for demand in dam.demands)
    for name, total in {"inflow": float(system.inflows[at].sum()), "demand": demand}.items():
        times = total / calendar.years / dam.capacity
        if times > _TOO_MANY or (0 < times < _TOO_FEW and not (fed and name == "inflow")):
            yearly = total / calendar.years
            yield f"the {name} of {yearly:,.4g} Mm3 a year is {times:,.3g} times the capacity; check its unit"
    size = volume_size(system.volume_unit)
    for name, volume in {"initial_storage": dam.initial_storage, "flood_curve": dam.flood_over(calendar).max()}.items():
        if 0 < volume <= size and volume < 0.05 * dam.capacity:
            yield f'{name} looks like a fraction, but is read as a volume; for a share write "60%"'


def _of_the_lake(system: System, dam: Reservoir) -> Iterator[str]:
    calendar = system.calendar
    deepest = 1000 * np.abs(dam.evaporation.over(calendar) * 30 / calendar.days).max()
    if 0 < deepest < 1:
        yield f"net_evaporation_mm is at most {deepest:.2g} in a month, which looks like metres, not mm"
    elif deepest > 2000:
        yield f"net_evaporation_mm reaches {deepest:.0f} in a month; check its unit"
    area = dam.lake.areas[-1] if dam.lake else dam.area_slope * dam.capacity + dam.area_intercept
    if deepest and area and not _SHALLOWEST < dam.capacity / area < _DEEPEST:
        yield f"an area of {area:,.4g} km2 makes the full lake {dam.capacity / area:,.3g} m deep; check the area"


def _of_the_plant(system: System, dam: Reservoir, plant: Hydropower, keys: HydropowerKeys) -> Iterator[str]:
    calendar, tailwater = (
        system.calendar,
        plant.tailwater.values if plant.tailwater else (plant.tailwater_table or [[0]])[-1],
    )
    head = np.interp(dam.capacity, plant.storages, plant.heads) - np.min(tailwater)
    most = np.full(calendar.steps, np.inf)
    if plant.turbine_limit:
        most = (
            GWH_PER_MM3_METRE * plant.efficiency * head * plant.turbine_limit.over(calendar) * 1000 / 24 / calendar.days
        )
    is_bare = keys.head is not None and keys.head.unit is None
    in_feet = is_imperial(system.volume_unit) or system.level_unit == "ft"
    if is_bare and (in_feet or head > 1000 or 0.85 < most.max() * FOOT / plant.capacity_mw < 1.3):
        yield f'the head of {head:g} is read as metres; if it is feet, write head = {{ value = {head:g}, unit = "ft" }}'
    if system.level_unit == "ft" and keys.head is None and keys.tailwater and keys.tailwater.unit is None:
        yield 'the tailwater is read as metres, though the levels are in feet; give it a unit, "ft" or "m"'
    if plant.megawatts and (over := plant.megawatts.over(calendar) > np.minimum(most, plant.capacity_mw)).any():
        reach = np.minimum(most, plant.capacity_mw)[over].min()
        yield f"the plant cannot reach its target of {plant.megawatts.values.max():g} MW, but only {reach:.4g} MW"
    if (
        plant.target
        and plant.turbine_limit
        and (plant.target.over(calendar) > plant.turbine_limit.over(calendar)).any()
    ):
        yield "the plant cannot take its target, which is above its turbine_limit"
    if plant.min_storage is not None and plant.min_storage >= dam.capacity:
        yield "min_level is not below the full lake, so the turbines hardly ever run"

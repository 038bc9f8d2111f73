"""This module points out figures that are allowed, but more often come from a wrong unit than from a real river."""

from collections.abc import Iterator, Sequence

import numpy as np

from resjax._calendar import Calendar
from resjax._model.hydropower import GWH_PER_MM3_METRE
from resjax._quantities import YEARLY_VOLUME, Message, Quantity
from resjax._study.figures import as_written, level_in
from resjax._study.parts import Hydropower, Reservoir, System
from resjax._study.schema import HydropowerKeys, ReservoirKeys
from resjax._units import (
    FOOT,
    area_size,
    depth_unit,
    find_energy,
    find_price,
    find_volume,
    is_imperial,
    length_size,
    volume_size,
)

# The ranges within which a figure is believed.
_MIN_CAPACITIES_A_YEAR = 0.005  # of inflow or demand
_MAX_CAPACITIES_A_YEAR = 100
_MIN_MEAN_DEPTH = 0.4  # m
_MAX_MEAN_DEPTH = 300
_MIN_MONTHLY_EVAPORATION = 1  # mm, in the month that has most
_MAX_MONTHLY_EVAPORATION = 2000
_MAX_HEAD = 1000  # m
_MAX_DEMAND_RATIO = 3  # times the inflow
_MIN_YEARS = 2  # of record, for the demand to be compared with the inflow

# A volume of at most 1 is taken for a fraction if it is also less than this share of the capacity.
_TINY_CURVE = 0.2
_TINY_STORAGE = 0.05
# The full turbines of a real plant give about its installed capacity: between these multiples of it.
_MIN_POWER_RATIO = 0.85
_MAX_POWER_RATIO = 1.3


def plausibility_notices(system: System, reservoir_keys: Sequence[ReservoirKeys]) -> Iterator[Message | str]:
    """Yield a notice for each doubtful figure in a study."""
    for index, (reservoir, keys) in enumerate(zip(system.reservoirs, reservoir_keys, strict=True)):
        messages = [
            *_check_yearly_volumes(system, index),
            *_check_storages(system, reservoir),
            *_check_evaporation(system, reservoir, keys),
            *_check_plain_figures(system, reservoir, keys),
        ]
        if reservoir.hydropower and keys.hydropower:
            messages += _check_plant(system, reservoir, reservoir.hydropower, keys.hydropower)
        for message in messages:
            yield message.about(reservoir.name)
    if system.in_use is not None:
        blocks = np.split(system.in_use.curves, len(system.reservoirs))
        for reservoir, curves in zip(system.reservoirs, blocks, strict=True):
            notice = fraction_notice(reservoir, curves, system.volume_unit)
            if notice:
                yield notice
    yield from _check_total_demand(system)
    yield from _check_currencies(reservoir_keys)


def fraction_notice(reservoir: Reservoir, curves: np.ndarray, unit: str) -> str | None:
    """Return a notice if a reservoir's curves, in Mm3, seem to have been written as fractions of its capacity."""
    highest = curves.max()
    if 0 < highest <= max(1, volume_size(unit)) and highest < _TINY_CURVE * reservoir.capacity:
        return f'{reservoir.name}: the curves look like fractions, but are read as volumes; for shares use unit = "%"'
    return None


def _check_total_demand(system: System) -> Iterator[str]:
    """Compare all the water that the demands consume with all the inflow."""
    consumed = sum(demand.volume.over(system.calendar).sum() * (1 - demand.returns) for demand in system.demands)
    inflow = system.inflows.sum()
    if system.calendar.years >= _MIN_YEARS and inflow > 0 and consumed > _MAX_DEMAND_RATIO * inflow:
        yield f"the demand is {consumed / inflow:,.3g} times the inflow; check both units"


def _check_currencies(reservoir_keys: Sequence[ReservoirKeys]) -> Iterator[str]:
    """Look for prices and benefits in several currencies, which no rate of exchange joins."""
    units = []
    for keys in reservoir_keys:
        if keys.benefit:
            units.append(find_price(keys.benefit.unit or "", find_volume))
        if keys.hydropower and keys.hydropower.price:
            units.append(find_price(keys.hydropower.price.unit or "", find_energy))
    codes = sorted({unit.code or unit.label for unit in units if unit} - {""})
    if len(codes) > 1:
        yield f"the prices are in {' and '.join(codes)}, which are added up as if they were one currency"


def _check_plain_figures(system: System, reservoir: Reservoir, keys: ReservoirKeys) -> Iterator[Message]:
    """Look for figures without a unit that are read in metres or Mm3, in a study that is written in other units."""
    if keys.benefit and volume_size(system.volume_unit) != 1:
        unit = find_price(keys.benefit.unit or "", find_volume)
        if unit is None or unit.quantity is None:
            yield Message(
                'the benefit is read as money for each Mm3; if it is for each {unit}, write unit = "money/{unit}"',
                unit=system.volume_unit,
            )
    if reservoir.geometry is None or reservoir.geometry.level_unit != "ft":
        return
    plant = keys.hydropower
    levels = {
        "the tailwater": plant.tailwater if plant and plant.head is None else None,
        "min_level": plant.min_level if plant else None,
        "the observed level": keys.observed.level if keys.observed else None,
    }
    for name, level in levels.items():
        if level is not None and not level.unit:
            template = '{name} is read as metres, though the levels are in feet; give it a unit, "ft" or "m"'
            yield Message(template, name=name)


def _check_yearly_volumes(system: System, index: int) -> Iterator[Message]:
    """Compare a reservoir's yearly inflow and demand with its capacity."""
    reservoir = system.reservoirs[index]
    calendar = system.calendar
    has_place_above = any(place.downstream == index for place in system.places)
    has_other_supply = has_place_above or any(transfer.end == index for transfer in system.transfers)
    totals = {
        "inflow": float(system.inflows[index].sum()),
        "demand": sum(float(demand.volume.over(calendar).sum()) for demand in reservoir.demands),
    }
    for name, total in totals.items():
        yearly = total / calendar.years
        ratio = yearly / reservoir.capacity
        may_be_small = name == "inflow" and has_other_supply
        if ratio > _MAX_CAPACITIES_A_YEAR or (0 < ratio < _MIN_CAPACITIES_A_YEAR and not may_be_small):
            yield Message(
                "the {name} of {yearly} is {ratio:,.3g} times the capacity; check its unit",
                name=name,
                yearly=Quantity(yearly, YEARLY_VOLUME, digits=4),
                ratio=ratio,
            )


def _check_storages(system: System, reservoir: Reservoir) -> Iterator[Message]:
    """Look for a storage that was meant as a fraction of the capacity."""
    storages = {
        "initial_storage": reservoir.initial_storage,
        "flood_curve": reservoir.flood_over(system.calendar).max(),
    }
    for name, storage in storages.items():
        if 0 < storage <= volume_size(system.volume_unit) and storage < _TINY_STORAGE * reservoir.capacity:
            yield Message('{name} looks like a fraction, but is read as a volume; for a share write "60%"', name=name)


def _check_evaporation(system: System, reservoir: Reservoir, keys: ReservoirKeys) -> Iterator[Message]:
    """Check the depth of evaporation, and the area on which it acts."""
    calendar = system.calendar
    monthly_mm = 1000 * np.abs(reservoir.evaporation.over(calendar) * 30 / calendar.days).max()
    if not monthly_mm:
        return
    assert keys.net_evaporation_mm is not None
    metres, _ = depth_unit(keys.net_evaporation_mm.unit or "mm")
    unit = "in" if metres == length_size("in") else "mm"
    depth = monthly_mm / 1000 / length_size(unit)
    if monthly_mm < _MIN_MONTHLY_EVAPORATION:
        doubt = "; check its unit" if keys.net_evaporation_mm.unit else ", which looks like metres, not mm"
        yield Message("net_evaporation_mm is at most {depth:.2g} {unit} in a month" + doubt, depth=depth, unit=unit)
    elif monthly_mm > _MAX_MONTHLY_EVAPORATION:
        yield Message(
            "net_evaporation_mm reaches {depth:.0f} {unit} in a month; check its unit", depth=depth, unit=unit
        )

    if reservoir.area_table:
        full_area = reservoir.area_table.areas[-1]
    else:
        full_area = reservoir.area_slope * reservoir.capacity + reservoir.area_intercept
    if full_area and not _MIN_MEAN_DEPTH < reservoir.capacity / full_area < _MAX_MEAN_DEPTH:
        in_feet = reservoir.geometry.level_unit == "ft" if reservoir.geometry else is_imperial(system.volume_unit)
        area_unit = "acres" if in_feet and keys.area is None else "km2"  # an area line is always written in km2
        yield Message(
            "an area of {area} makes the full lake {depth} deep; check the area",
            area=as_written(full_area / area_size(area_unit), area_unit, digits=4),
            depth=level_in(reservoir.capacity / full_area, "ft" if in_feet else "m", digits=3),
        )


def _check_plant(system: System, reservoir: Reservoir, plant: Hydropower, keys: HydropowerKeys) -> Iterator[Message]:
    """Look for lengths that were meant as feet, and for targets that the plant cannot meet."""
    calendar = system.calendar
    head = _maximum_head(reservoir, plant)
    turbine_mw = _turbine_power(plant, head, calendar)

    if keys.head is not None and keys.head.unit is None:
        study_is_in_feet = is_imperial(system.volume_unit) or system.level_unit == "ft"
        power_ratio_in_feet = turbine_mw.max() * FOOT / plant.capacity_mw
        if study_is_in_feet or head > _MAX_HEAD or _MIN_POWER_RATIO < power_ratio_in_feet < _MAX_POWER_RATIO:
            yield Message(  # the head is quoted bare, as it was written, since its unit is the question
                "the head of {head:g} is read as metres; "
                'if it is feet, write head = {{ value = {head:g}, unit = "ft" }}',
                head=head,
            )

    if plant.megawatts:
        available_mw = np.minimum(turbine_mw, plant.capacity_mw)
        falls_short = plant.megawatts.over(calendar) > available_mw
        if falls_short.any():
            yield Message(
                "the plant cannot reach its target of {target:g} MW, but only {available:.4g} MW",
                target=plant.megawatts.values.max(),
                available=available_mw[falls_short].min(),
            )
    if plant.target and plant.turbine_limit:
        is_over_limit = plant.target.over(calendar) > plant.turbine_limit.over(calendar)
        if is_over_limit.any():
            yield Message("the plant cannot take its target, which is above its turbine_limit")
    if plant.min_storage is not None and plant.min_storage >= reservoir.capacity:
        yield Message("min_level is not below the full lake, so the turbines hardly ever run")


def _maximum_head(reservoir: Reservoir, plant: Hydropower) -> float:
    """Return the head in metres with a full lake and the lowest tailwater."""
    head = np.interp(reservoir.capacity, plant.storages, plant.heads)
    if plant.tailwater:
        return head - plant.tailwater.values.min()
    if plant.tailwater_table:
        _, levels = plant.tailwater_table
        return head - levels.min()
    return head


def _turbine_power(plant: Hydropower, head: float, calendar: Calendar) -> np.ndarray:
    """Return the MW in each step from turbines that run at their limit. Without a limit it is infinite."""
    if plant.turbine_limit is None:
        return np.full(calendar.steps, np.inf)
    gwh = GWH_PER_MM3_METRE * plant.efficiency * head * plant.turbine_limit.over(calendar)
    return gwh * 1000 / 24 / calendar.days

"""This module builds the demands, and the side streams that serve them, from their keys."""

from collections.abc import Mapping, Sequence

import numpy as np

from resjax._errors import InputError, about, one_of
from resjax._files.steps import Record
from resjax._model.arrays import SideStream
from resjax._model.policies import POLICIES, WITH_SHARES
from resjax._study.irrigation import WEATHER_RANGES, irrigation_demand
from resjax._study.key_units import WEATHER_UNITS
from resjax._study.parts import Demand
from resjax._study.schema import DemandKeys, IrrigationKeys, PolicyKeys, SideStreamKeys, StudyKeys
from resjax._study.series import Recorded, Seasonal, Series, seasonal
from resjax._study.sources import Sources


def read_demand_records(demands: Sequence[DemandKeys], sources: Sources) -> dict[str, Record]:
    """Read the demands that are records, and return them by name. A file of seasons is no record."""
    records = {}
    for demand in demands:
        with about(f"demand '{demand.name}'"):
            if demand.values is not None or (demand.file is not None and not sources.is_seasonal_file(demand)):
                records[demand.name] = sources.read_flow_record(demand)
    return records


def build_demands(
    study: StudyKeys, place_names: Sequence[str], records: Mapping[str, Record], sources: Sources
) -> list[list[Demand]]:
    """Return the demands of each place in order of priority. Those without a priority come last, as listed."""
    by_place: list[list[Demand]] = [[] for _ in place_names]
    for keys in sorted(study.demand, key=lambda demand: demand.priority or np.inf):
        with about(f"demand '{keys.name}'"):
            place = _serving_place(keys, place_names)
            is_junction = place >= len(study.reservoir)
            if keys.supply is not None and is_junction:
                raise InputError(
                    f"supply needs curves, and '{place_names[place]}' is a junction; put the demand at a reservoir"
                )
            demand = Demand(
                name=keys.name,
                volume=_demand_volume(keys, records.get(keys.name), sources),
                supply=supply_shares(keys.supply, study.policy),
                canal_limit=sources.read_optional_flow("canal_limit", keys.canal_limit),
                states_supply=keys.supply is not None,
                weight=keys.weight,
                priority=keys.priority,
                returns=keys.returns,
            )
        by_place[place].append(demand)
    return by_place


def _serving_place(keys: DemandKeys, place_names: Sequence[str]) -> int:
    """Return the index of the place that serves a demand."""
    if keys.at and keys.reservoir:
        raise InputError("give either at or reservoir")
    if keys.at:
        return place_names.index(one_of("place", keys.at, place_names))
    if keys.reservoir:
        return place_names.index(one_of("reservoir", keys.reservoir, place_names))
    if len(place_names) > 1:
        raise InputError("at or reservoir is required in a network: name the place that serves it")
    return 0


def supply_shares(shares: list[float] | None, policy: PolicyKeys) -> tuple[float, ...]:
    """Return the share of a demand or a power target that is offered in each zone. By default it is all of it."""
    zones = len(policy.curves)
    if shares is None:
        return (1.0,) * zones
    if not POLICIES[policy.kind].takes_shares:
        raise InputError(f"supply shares belong to the policy {WITH_SHARES}, and this study's is '{policy.kind}'")
    if len(shares) != zones:
        raise InputError(
            f"supply has {len(shares)} shares, but the curves {', '.join(policy.curves)} make {zones} zones"
        )
    if (np.diff(shares) > 0).any():
        raise InputError("supply should list the top zone first, and no share may be larger than the one before it")
    return tuple(shares)


def _demand_volume(keys: DemandKeys, record: Record | None, sources: Sources) -> Series:
    """Return a demand in Mm3, from whichever form it is given in. `record` is its record, if it is one."""
    has_source = keys.file is not None or keys.values is not None
    if [keys.volume is not None, has_source, keys.irrigation is not None].count(True) != 1:
        raise InputError("give one of volume, file, values and irrigation")
    if keys.irrigation is not None:
        with about("irrigation"):
            weather = _read_weather(keys.irrigation, sources)
            return Recorded(
                irrigation_demand(keys.irrigation, weather, sources.calendar) * keys.factor, sources.calendar
            )
    if record is not None:
        return sources.as_recorded_flow(record)
    if keys.volume is None:  # a file of seasons
        return sources.read_flow("volume", keys)

    # The unit and a factor may stand beside `volume` or inside it.
    volume = keys.volume
    if volume.unit and keys.unit and volume.unit != keys.unit:
        raise InputError(f"it has two units, '{volume.unit}' and '{keys.unit}'; keep one")
    volume = volume.model_copy(update={"unit": volume.unit or keys.unit, "factor": volume.factor * keys.factor})
    return sources.read_flow("volume", volume, owner=keys.name)


def _read_weather(keys: IrrigationKeys, sources: Sources) -> dict[str, np.ndarray]:
    """Return each element of the weather for each step: the total of rain, and the mean of the others."""
    weather = {}
    for name in WEATHER_RANGES:
        element: list[float] | str | None = getattr(keys, name)
        is_total = name == "rain_mm"
        with about(name):
            if isinstance(element, list):
                values = seasonal(element, sources.periods)
                if is_total:
                    sources.note_daily_amounts(name, values, "mm")
                weather[name] = Seasonal(values, "amount" if is_total else "state").over(sources.calendar)
            elif element is not None:
                if keys.file is None:
                    raise InputError(f"'{element}' names a column, so file is required")
                weather[name] = sources.read_weather_column(
                    keys.file, element, keys, WEATHER_UNITS[name], is_total=is_total
                )
    return weather


def build_side_streams(streams: Sequence[SideStreamKeys], demands: list[list[Demand]]) -> list[list[SideStream]]:
    """Return the side streams of each place, given the demands of each. A stream belongs where its demands do."""
    positions = {
        demand.name: (place, index) for place, served in enumerate(demands) for index, demand in enumerate(served)
    }
    by_place: list[list[SideStream]] = [[] for _ in demands]
    for site, stream in enumerate(streams, start=len(demands)):  # their inflows follow those of the places
        with about(f"side_stream '{stream.name}'"):
            served = sorted({positions[one_of("demand", name, positions)] for name in stream.serves})
            places = {place for place, _ in served}
            if len(places) > 1:
                raise InputError("the demands that it serves must belong to one reservoir")
        by_place[places.pop()].append(SideStream(site, tuple(index for _, index in served)))
    return by_place

"""This module builds the whole system from a study's keys: its dates, its places, its goals and its notices."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError, about, listing
from resjax._files.labels import simplify_heading
from resjax._files.period import parse_period
from resjax._files.steps import Record
from resjax._model.policies import POLICIES
from resjax._model.policies.policy import Policy
from resjax._quantities import Units, as_text, errors_in
from resjax._study import river
from resjax._study.curves_in_use import build_rule_in_use
from resjax._study.demand_order import claims_in_order
from resjax._study.demands import build_demands, build_side_streams, read_demand_records
from resjax._study.goals import constraints_of, with_objectives
from resjax._study.parts import Demand, Reservoir, System
from resjax._study.plausibility import plausibility_notices
from resjax._study.reservoirs import build_reservoir, with_room_above
from resjax._study.schema import PlaceKeys, PolicyKeys, ReservoirKeys, StudyKeys
from resjax._study.series import Seasonal, Series, notices_of_own_dates
from resjax._study.sources import Sources, values_over
from resjax._units import volume_size

NO_INFLOW = "[inflow] is required, with the file and the unit of the record"

_TOP_LEVEL_TABLES = ("inflow", "hydropower", "observed")  # that a lone reservoir may have outside its own table

_NamedRecords = list[tuple[str, Record]]


def build_system(keys: StudyKeys, folder: Path) -> System:
    """Build the system that a study describes. Its files are sought in `folder`.

    This is where the figures of its refusals and notices are put in the user's units.
    """
    with about("volume_unit"):
        volume_size(keys.volume_unit)
    period = None if keys.period is None else parse_period(keys.period)
    sources = Sources(folder, keys.step, keys.volume_unit, period)
    reservoir_keys = _complete_reservoir_keys(keys)
    with errors_in(Units(keys.volume_unit)):  # the unit of levels is known only once the geometry is read
        system = _build_physical_system(keys, reservoir_keys, sources)

    with errors_in(system.units):
        if system.has_record:
            with about("objective"):
                system = with_objectives(system, keys.objective)
        system = replace(system, constraints=constraints_of(system, keys.limit))
        sources.notices += _notices_of_ordinates_on(system)
        sources.notices += _notices_of_function_objective(system)
        with about("curves"):
            in_use, written_tops = build_rule_in_use(system, keys.curves, reservoir_keys, sources)
        system = replace(system, in_use=in_use, written_tops=written_tops)
        messages = [*sources.notices, *(plausibility_notices(system, reservoir_keys) if system.has_record else ())]

    notices = (as_text(message, system.units) for message in messages)
    return replace(system, notices=tuple(dict.fromkeys(notices)), files=tuple(dict.fromkeys(sources.files)))


def _notices_of_function_objective(system: System) -> list[str]:
    """Say so if a user's objective is summed at junctions, where a cost of low storage would be a large constant."""
    junctions = [junction.name for junction in system.junctions if junction.demands]
    if not junctions or not any(objective.is_function for objective in system.objectives):
        return []
    return [f"your objective is also summed at the junctions with demands ({listing(junctions)}), where storage is 0"]


def _build_physical_system(keys: StudyKeys, reservoir_keys: list[ReservoirKeys], sources: Sources) -> System:
    """Build the places, their inflows and their demands. The result has no goals, curves or notices yet."""
    place_keys: list[PlaceKeys] = [*reservoir_keys, *keys.junction]
    place_names = [place.name or "" for place in place_keys]
    sites = (*place_names, *(stream.name for stream in keys.side_stream))
    kinds_of_site = "reservoirs, junctions and side streams" if keys.junction else "reservoirs and side streams"
    _check_distinct(kinds_of_site, sites)
    _check_distinct("demands", (demand.name for demand in keys.demand))
    with about("policy"):
        _check_policy(keys.policy, sources.periods)
    downstream = river.downstream_indexes(place_keys)
    order = river.upstream_first(downstream, place_names)

    # These records settle the calendar. Any other record must then cover it.
    inflow_records = _read_inflow_records(keys, place_keys, sources)
    demand_records = read_demand_records(keys.demand, sources)
    sources.settle_calendar([*inflow_records, *((f"demand {name}", record) for name, record in demand_records.items())])
    sources.calendar = replace(sources.calendar, stated_ordinate_day=keys.ordinates_on)
    inflows = _sum_inflows(inflow_records, sites, sources.calendar)

    demands = build_demands(keys, place_names, demand_records, sources)
    places = _build_places(keys, place_keys, downstream, demands, sources)
    transfers = river.build_transfers(keys.transfer, places, sources)
    places = river.with_call_shares(places, place_keys)
    places = river.with_lags(places, transfers)

    level_units = {place.geometry.level_unit for place in places if place.geometry}
    system = System(
        name=keys.name,
        note=keys.note,
        calendar=sources.calendar,
        reservoirs=tuple(places[: len(reservoir_keys)]),
        junctions=tuple(places[len(reservoir_keys) :]),
        transfers=transfers,
        order=order,
        sites=sites,
        inflows=inflows,
        has_record=bool(inflow_records),
        policy=keys.policy.policy,
        curve_names=tuple(keys.policy.curves),
        ordinates=max(keys.policy.ordinates or 12, *(len(place.flood_curve) for place in places)),
        is_constant=keys.policy.ordinates == 1,
        is_balanced=keys.policy.balance,
        claims=claims_in_order(places, transfers) if keys.policy.priorities == "river" else (),
        objectives=(),
        weights=(),
        by_demand=keys.objective.by_demand or any(demand.weight is not None for demand in keys.demand),
        in_use=None,
        notices=(),
        files=(),
        volume_unit=keys.volume_unit,
        level_unit="ft" if level_units == {"ft"} else "m",
    )
    _check_distinct("demands and power targets", system.index_names)
    return system


def _notices_of_ordinates_on(system: System) -> list[str]:
    """Name the searched curves and each `fill_to`, if the study's `ordinates_on` has no effect on them."""
    curves: dict[str, Series] = {"a curve that a search finds": Seasonal(np.zeros(system.ordinates))}
    for transfer in system.transfers:
        if transfer.fill_to is not None:
            source = system.places[transfer.start].name
            target = system.places[transfer.end].name
            curves[f"the fill_to of the transfer from '{source}' to '{target}'"] = transfer.fill_to
    return [notice for name, curve in curves.items() for notice in notices_of_own_dates(name, curve, system.calendar)]


def _complete_reservoir_keys(keys: StudyKeys) -> list[ReservoirKeys]:
    """Return the keys of each reservoir. A lone one takes the study's name, and the tables at the top of the file."""
    top_level = {name: getattr(keys, name) for name in _TOP_LEVEL_TABLES if getattr(keys, name) is not None}
    first = keys.reservoir[0]
    for name in top_level:
        if len(keys.reservoir) > 1 or getattr(first, name) is not None:
            raise InputError(f"[{name}] is for a single reservoir, once; give each its own [reservoir.{name}]")
    if len(keys.reservoir) == 1:
        return [first.model_copy(update={"name": first.name or keys.name, **top_level})]
    if any(reservoir.name is None for reservoir in keys.reservoir):
        raise InputError("each reservoir of a network needs a name")
    return keys.reservoir


def _check_distinct(what: str, names: Iterable[str]) -> None:
    """Refuse names that would be the same as headings of a table, where case does not count."""
    for name, count in Counter(map(simplify_heading, names)).items():
        if count > 1:
            raise InputError(f"{count} {what} are named '{name}'; give each a name of its own")


def _check_policy(keys: PolicyKeys, periods: int) -> None:
    """Refuse curves and settings that the policy, or a year of `periods` steps, cannot take."""
    season_headings = ["month", "period", "day"] if periods > 36 else ["month", "period"]  # in a table of curves
    for name in keys.curves:
        if simplify_heading(name) in season_headings:
            raise InputError(f"a curve cannot be named '{name}', which heads the seasons in a table of curves")
    _check_distinct("curves", keys.curves)
    policy = keys.policy
    count = len(keys.curves)
    if not policy.min_curves <= count <= policy.max_curves:
        raise InputError(f"'{keys.kind}' takes {_curves_wanted(policy, count)}, not {count}")
    if (keys.ordinates or 12) > periods:
        raise InputError('36 ordinates need step = "10-day" or "day"')
    if keys.storage == "system" and not policy.reads_storage_above:
        kinds = " or ".join(f"'{kind}'" for kind, other in POLICIES.items() if other.reads_storage_above)
        raise InputError(f'storage = "system" is for the policy {kinds}')


def _curves_wanted(policy: Policy, count: int) -> str:
    """Say how many curves a policy takes, to a user who gave it `count`."""
    is_too_few = count < policy.min_curves
    bound = policy.min_curves if is_too_few else policy.max_curves
    curves = {1: "one curve", 2: "two curves"}.get(bound, f"{bound} curves")
    if policy.min_curves == policy.max_curves:
        return curves
    return f"{curves} or more" if is_too_few else f"{curves} or fewer"


def _read_inflow_records(keys: StudyKeys, place_keys: Sequence[PlaceKeys], sources: Sources) -> _NamedRecords:
    """Read every record of inflow, and return each with the name of its site. A place may have several."""
    records = []
    for place in place_keys:
        with about(f"inflow of '{place.name}'" if len(place_keys) > 1 else "inflow"):
            for source in place.inflow or ():
                records.append((place.name or "", sources.read_flow_record(source)))
    can_route_floods = any(reservoir.geometry and reservoir.geometry.outflow for reservoir in keys.reservoir)
    if not records and not can_route_floods:
        raise InputError(NO_INFLOW)
    for stream in keys.side_stream:
        with about(f"side_stream '{stream.name}'"):
            records.append((stream.name, sources.read_flow_record(stream)))
    return records


def _sum_inflows(records: _NamedRecords, sites: Sequence[str], calendar: Calendar) -> np.ndarray:
    """Return the inflow `[sites, steps]` in Mm3."""
    inflows = np.zeros((len(sites), calendar.steps))
    for name, record in records:
        inflows[sites.index(name)] += values_over(record, calendar)
    return inflows


def _build_places(
    keys: StudyKeys,
    place_keys: Sequence[PlaceKeys],
    downstream: Sequence[int | None],
    demands: list[list[Demand]],
    sources: Sources,
) -> list[Reservoir]:
    """Build each reservoir and junction. `downstream` and `demands` have an item for each."""
    side_streams = build_side_streams(keys.side_stream, demands)
    places = []
    for index, table in enumerate(place_keys):
        with about(river.describe_place(table) if len(place_keys) > 1 else "reservoir"):
            place = Reservoir(
                name=table.name or "",
                demands=tuple(demands[index]),
                side_streams=tuple(side_streams[index]),
                downstream=downstream[index],
                travel_steps=0 if downstream[index] is None else table.travel_steps,
                safe_release=sources.read_optional_flow("safe_release", table.safe_release),
            )
            if isinstance(table, ReservoirKeys):
                place = build_reservoir(place, table, keys.policy, sources)
        places.append(place)

    if keys.policy.storage == "system":
        for index, place in enumerate(places):
            room_above = river.capacity_above(places, index)
            if place.capacity and room_above:
                places[index] = with_room_above(place, room_above)
    return places

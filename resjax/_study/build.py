"""The whole system, from a study's keys: who flows into whom, who serves whom, and over which dates."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from resjax._errors import InputError, about, one_of
from resjax._files.dates import period_between
from resjax._files.labels import simplified
from resjax._files.steps import Record
from resjax._model.arrays import SideStream
from resjax._model.policies import WITH_SHARES, policy_of_kind
from resjax._study import curves, river
from resjax._study.doubts import doubts
from resjax._study.goals import limits_of, objectives_of
from resjax._study.parts import Demand, Reservoir, Rule, System
from resjax._study.quantities import SeriesKeys
from resjax._study.reservoirs import build_reservoir, reading_the_system, supply_shares
from resjax._study.schema import CurvesKeys, PlaceKeys, PolicyKeys, ReservoirKeys, StudyKeys
from resjax._study.sources import Sources, within
from resjax._units import in_unit, volume_size

NO_INFLOW = "[inflow] is required, with the file and the unit of the record"


def build_system(keys: StudyKeys, folder: Path) -> System:
    with about("volume_unit"):
        volume_size(keys.volume_unit)
    sources = Sources(folder, keys.step, keys.volume_unit, None if keys.period is None else period_between(keys.period))
    dams = _reservoir_keys(keys)
    given: list[PlaceKeys] = [*dams, *keys.junction]
    sites = (*(place.name or "" for place in given), *(stream.name for stream in keys.side_stream))
    _distinct("reservoirs, junctions and side streams" if keys.junction else "reservoirs and side streams", sites)
    _distinct("demands", (demand.name for demand in keys.demand))
    with about("policy"):
        _check_policy(keys.policy, sources.periods)
    below, order = river.links(given)

    inflows, wanted = _records(keys, given, sources)
    sources.settle_calendar([*inflows, *((f"demand {name}", record) for name, record in wanted.items())])
    flows = np.zeros((len(sites), sources.calendar.steps))
    for name, record in inflows:
        flows[sites.index(name)] += within(record, sources.calendar)
    places = _places(keys, given, below, _demands(keys, given, wanted, sources), sources)
    transfers = river.transfers_of(keys.transfer, places, sources)
    places = river.with_waits(river.with_shares(places, given), transfers)
    level_units = {place.geometry.level_unit for place in places if place.geometry}
    system = System(
        name=keys.name,
        note=keys.note,
        calendar=sources.calendar,
        reservoirs=tuple(places[: len(dams)]),
        junctions=tuple(places[len(dams) :]),
        transfers=transfers,
        order=order,
        sites=sites,
        inflows=flows,
        has_record=bool(inflows),
        policy=keys.policy.function or keys.policy.kind,
        curve_names=tuple(keys.policy.curves),
        ordinates=max(keys.policy.ordinates or 12, *(len(place.flood_curve) for place in places)),
        is_constant=keys.policy.ordinates == 1,
        is_balanced=keys.policy.balance,
        objective=(),
        by_demand=keys.objective.by_demand or any(demand.weight is not None for demand in keys.demand),
        in_use=None,
        notices=(),
        files=(),
        volume_unit=keys.volume_unit,
        level_unit="ft" if level_units == {"ft"} else "m",
    )
    _distinct("demands and power targets", system.indexed)
    with about("objective"):
        system = replace(system, objective=objectives_of(system, keys.objective)) if inflows else system
    system = replace(system, limits=limits_of(system, keys.limit))
    with about("curves"):
        system = replace(system, in_use=_in_use(system, keys.curves, dams, sources))
    notices = dict.fromkeys([*sources.notices, *doubts(system, dams)] if inflows else [])
    return replace(
        system,
        notices=tuple(in_unit(notice, keys.volume_unit) for notice in notices),
        files=tuple(dict.fromkeys(sources.files)),
    )


def _places(
    keys: StudyKeys, given: list[PlaceKeys], below: list[int | None], demands: list[list[Demand]], sources: Sources
) -> list[Reservoir]:
    places = []
    for own, down, served, streams in zip(given, below, demands, _side_streams(keys, demands), strict=True):
        with about(river.title(own) if len(given) > 1 else "reservoir"):
            travel, safe = 0 if down is None else own.travel_steps, sources.flow("safe_release", own.safe_release)
            place = Reservoir(own.name or "", tuple(served), tuple(streams), down, travel, safe)
            places.append(
                build_reservoir(place, own, keys.policy, sources) if isinstance(own, ReservoirKeys) else place
            )

    def room_above(at: int) -> float:
        return sum(each.capacity + room_above(up) for up, each in enumerate(places) if each.downstream == at)

    reads = [keys.policy.storage == "system" and place.capacity and room_above(at) for at, place in enumerate(places)]
    return [reading_the_system(place, room) if room else place for place, room in zip(places, reads, strict=True)]


def _distinct(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(map(simplified, names)).items():
        if count > 1:
            raise InputError(f"{count} {what} are named '{name}'; give each a name of its own")


def _reservoir_keys(keys: StudyKeys) -> list[ReservoirKeys]:
    """A lone reservoir may have its inflow and hydropower at the top of the file."""
    moved = {name: given for name in ("inflow", "hydropower", "observed") if (given := getattr(keys, name)) is not None}
    first = keys.reservoir[0]
    for name in moved:
        if len(keys.reservoir) > 1 or getattr(first, name) is not None:
            raise InputError(f"[{name}] is for a single reservoir, once; give each its own [reservoir.{name}]")
    if len(keys.reservoir) == 1:
        return [first.model_copy(update={"name": first.name or keys.name, **moved})]
    if any(dam.name is None for dam in keys.reservoir):
        raise InputError("each reservoir of a network needs a name")
    return keys.reservoir


def _check_policy(policy: PolicyKeys, periods: int) -> None:
    _distinct("curves", ("month", "period", *["day"] * (periods > 36), *policy.curves))
    count, kind = len(policy.curves), policy_of_kind(policy.function or policy.kind)
    if not kind.least_curves <= count <= kind.most_curves:
        raise InputError(f"'{policy.kind}' takes two curves{' or more' * (kind.most_curves > 2)}, not {count}")
    if (policy.ordinates or 12) > periods:
        raise InputError('36 ordinates need step = "10-day" or "day"')
    if policy.storage == "system" and not kind.has_shares:
        raise InputError(f'storage = "system" is for the policy {WITH_SHARES}')


def _records(
    keys: StudyKeys, places: Sequence[PlaceKeys], sources: Sources
) -> tuple[list[tuple[str, Record]], dict[str, Record]]:
    """The inflows, and the demands that are records, by name."""
    inflows, demands = [], {}
    for place in places:
        with about(f"inflow of '{place.name}'" if len(places) > 1 else "inflow"):
            inflows += [(place.name or "", sources.record(each)) for each in place.inflow or ()]
    if not inflows and not any(dam.geometry and dam.geometry.outflow for dam in keys.reservoir):
        raise InputError(NO_INFLOW)
    for stream in keys.side_stream:
        with about(f"side_stream '{stream.name}'"):
            inflows.append((stream.name, sources.record(stream)))
    for demand in keys.demand:
        with about(f"demand '{demand.name}'"):
            if demand.values is not None or (demand.file is not None and sources.seasons(demand) is None):
                demands[demand.name] = sources.record(demand)
    return inflows, demands


def _demands(
    keys: StudyKeys, places: Sequence[PlaceKeys], records: dict[str, Record], sources: Sources
) -> list[list[Demand]]:
    names, demands = [place.name or "" for place in places], [list[Demand]() for _ in places]
    for demand in sorted(keys.demand, key=lambda demand: demand.priority or np.inf):
        with about(f"demand '{demand.name}'"):
            if demand.at and demand.reservoir:
                raise InputError("give either at or reservoir")
            if not (demand.at or demand.reservoir) and len(names) > 1:
                raise InputError("at or reservoir is required in a network: name the place that serves it")
            at = names.index(
                one_of("place" if demand.at else "reservoir", demand.at or demand.reservoir or names[0], names)
            )
            if demand.supply is not None and at >= len(keys.reservoir):
                raise InputError(f"supply needs curves, and '{names[at]}' is a junction; put the demand at a reservoir")
            demands[at].append(Demand(
                demand.name, sources.demand(demand, records.get(demand.name)),
                supply_shares(demand.supply, keys.policy), sources.flow("canal_limit", demand.canal_limit),
                demand.supply is not None, demand.weight, demand.priority, demand.returns,
            ))  # fmt: skip
    return demands


def _side_streams(keys: StudyKeys, demands: list[list[Demand]]) -> list[list[SideStream]]:
    places = {demand.name: (at, place) for at, own in enumerate(demands) for place, demand in enumerate(own)}
    streams: list[list[SideStream]] = [[] for _ in demands]
    for site, stream in enumerate(keys.side_stream, len(demands)):
        with about(f"side_stream '{stream.name}'"):
            served = sorted({places[one_of("demand", name, places)] for name in stream.serves})
            if len({at for at, _ in served}) > 1:
                raise InputError("the demands that it serves must belong to one reservoir")
        streams[served[0][0]].append(SideStream(site, tuple(place for _, place in served)))
    return streams


def _in_use(system: System, shared: CurvesKeys | None, dams: list[ReservoirKeys], sources: Sources) -> Rule | None:
    """The curves in use: one table for the study, or one for each reservoir that has any."""

    def listed(curve: tuple[str, SeriesKeys]) -> tuple[str, np.ndarray]:
        name, keys = curve
        with about(name):
            if (values := sources.seasons(keys)) is None:
                raise InputError("a curve is the same every year, and this is a record")
            return f"{name} {sources.unit_of(keys, '')}".strip(), values

    def read(keys: CurvesKeys) -> tuple[curves.Columns, str]:
        if (keys.file is None) != bool(keys.values):
            raise InputError("give either file, or one list for each curve")
        if keys.file is None:
            return dict(map(listed, keys.values.items())), keys.unit or sources.volume_unit
        with about(keys.file):
            return curves.read_columns(sources.path(keys.file), keys), keys.unit or "Mm3"

    if all(dam.curves is None for dam in dams):
        return None if shared is None else curves.rule_from(system, *read(shared))
    if shared is not None:
        raise InputError("give [curves] for the study or [reservoir.curves] for its reservoirs, not both")
    blocks = np.split(curves.standard_rule(system).curves, len(dams))
    for at, dam in enumerate(dams):
        if dam.curves is not None:
            with about(dam.name) if len(dams) > 1 else nullcontext():
                columns, unit = read(dam.curves)
                blocks[at] = curves.reservoir_curves(
                    system, system.reservoirs[at], columns, list(system.curve_names), unit
                )
    return Rule(curves.joined(blocks, system.calendar.periods))

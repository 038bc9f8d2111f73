"""The whole system, from a study's keys: who flows into whom, who serves whom, and over which dates."""

import graphlib
from collections import Counter
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError, about, one_of
from resjax._files.dates import period_between
from resjax._files.labels import simplified
from resjax._files.steps import Record
from resjax._model.arrays import SideStream
from resjax._model.policies import policy_of_kind
from resjax._study import curves
from resjax._study.doubts import doubts
from resjax._study.goals import limits_of, objectives_of
from resjax._study.parts import Demand, Rule, System
from resjax._study.reservoirs import build_reservoir, flow, supply_shares
from resjax._study.schema import CurvesKeys, PolicyKeys, ReservoirKeys, StudyKeys
from resjax._study.sources import Sources, within
from resjax._units import volume_size


def build_system(keys: StudyKeys, folder: Path) -> System:
    with about("volume_unit"):
        volume_size(keys.volume_unit)
    sources = Sources(folder, keys.step, keys.volume_unit, None if keys.period is None else period_between(keys.period))
    dams = _reservoir_keys(keys)
    names = [dam.name or "" for dam in dams]
    sites = (*names, *(stream.name for stream in keys.side_stream))
    _distinct("reservoirs and side streams", sites)
    _distinct("demands", (demand.name for demand in keys.demand))
    with about("policy"):
        _check_policy(keys.policy, sources.periods)
    below, order = _links(dams, names)

    inflows, wanted = _records(keys, dams, sources)
    calendar = sources.shared_calendar(inflows | {f"demand {name}": record for name, record in wanted.items()})
    demands = _demands(keys, names, wanted, sources, calendar)
    streams = _side_streams(keys, demands)
    reservoirs = []
    for at, dam in enumerate(dams):
        with about(f"reservoir '{dam.name}'" if len(dams) > 1 else "reservoir"):
            share = _share(dam, dams)
            reservoirs.append(
                build_reservoir(dam, demands[at], streams[at], below[at], share, keys.policy, sources, calendar)
            )
    system = System(
        name=keys.name,
        note=keys.note,
        calendar=calendar,
        reservoirs=tuple(reservoirs),
        order=order,
        sites=sites,
        inflows=np.array([within(inflows[s], calendar) if s in inflows else np.zeros(calendar.steps) for s in sites]),
        policy=keys.policy.function or keys.policy.kind,
        curve_names=tuple(keys.policy.curves),
        ordinates=max(keys.policy.ordinates or 12, *(len(reservoir.flood_curve) for reservoir in reservoirs)),
        is_constant=keys.policy.ordinates == 1,
        objective=(),
        by_demand=keys.objective.by_demand or any(demand.weight is not None for demand in keys.demand),
        in_use=None,
        notices=(),
        files=(),
    )
    with about("objective"):
        system = replace(system, objective=objectives_of(system, keys.objective))
    system = replace(system, limits=limits_of(system, keys.limit, keys.volume_unit))
    with about("curves"):
        in_use = _in_use(system, keys.curves, dams, sources)
    notices = tuple(dict.fromkeys([*sources.notices, *doubts(system)]))
    return replace(system, in_use=in_use, notices=notices, files=tuple(sources.files))


def _distinct(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(map(simplified, names)).items():
        if count > 1:
            raise InputError(f"{count} {what} are named '{name}'; give each a name of its own")


def _reservoir_keys(keys: StudyKeys) -> list[ReservoirKeys]:
    """A lone reservoir may have its inflow and hydropower at the top of the file."""
    moved = {name: given for name in ("inflow", "hydropower") if (given := getattr(keys, name)) is not None}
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
    _distinct("curves", ("month", "period", *policy.curves))
    count, kind = len(policy.curves), policy_of_kind(policy.function or policy.kind)
    if not kind.least_curves <= count <= kind.most_curves:
        raise InputError(f"'{policy.kind}' takes two curves{' or more' * (kind.most_curves > 2)}, not {count}")
    if (policy.ordinates or 12) > periods:
        raise InputError('36 ordinates need step = "10-day"')


def _links(dams: list[ReservoirKeys], names: list[str]) -> tuple[list[int | None], tuple[int, ...]]:
    below: list[int | None] = []
    for dam in dams:
        with about(f"reservoir '{dam.name}'"):
            below.append(None if dam.downstream is None else names.index(one_of("downstream", dam.downstream, names)))
    above = {at: [up for up, down in enumerate(below) if down == at] for at in range(len(dams))}
    try:
        return below, tuple(graphlib.TopologicalSorter(above).static_order())
    except graphlib.CycleError as error:
        raise InputError(f"the network has a loop: {' -> '.join(names[at] for at in error.args[1])}") from None


def _share(dam: ReservoirKeys, dams: list[ReservoirKeys]) -> float:
    """Reservoirs above the same dam divide its needs by `share`, or else by their active storage."""
    if dam.downstream is None:
        return 0.0
    beside = [other for other in dams if other.downstream == dam.downstream]
    if len({other.share is None for other in beside}) > 1:
        raise InputError(f"give a share to all the reservoirs above '{dam.downstream}', or to none")

    def weight(keys: ReservoirKeys) -> float:
        return max(keys.capacity - keys.dead_storage, 0) if keys.share is None else keys.share

    return weight(dam) / (sum(map(weight, beside)) or 1)


def _records(
    keys: StudyKeys, dams: list[ReservoirKeys], sources: Sources
) -> tuple[dict[str, Record], dict[str, Record]]:
    """The inflows, and the demands that are records, by name."""
    inflows, demands = {}, {}
    for dam in dams:
        if dam.inflow is not None:
            with about(f"inflow of '{dam.name}'" if len(dams) > 1 else "inflow"):
                inflows[dam.name or ""] = sources.record(dam.inflow)
    if not inflows:
        raise InputError("[inflow] is required, with the file and the unit of the record")
    for stream in keys.side_stream:
        with about(f"side_stream '{stream.name}'"):
            inflows[stream.name] = sources.record(stream)
    for demand in keys.demand:
        if demand.file is not None or demand.values is not None:
            with about(f"demand '{demand.name}'"):
                demands[demand.name] = sources.record(demand)
    return inflows, demands


def _demands(
    keys: StudyKeys, names: list[str], records: dict[str, Record], sources: Sources, calendar: Calendar
) -> list[list[Demand]]:
    demands: list[list[Demand]] = [[] for _ in names]
    for demand in sorted(keys.demand, key=lambda demand: demand.priority or np.inf):
        with about(f"demand '{demand.name}'"):
            if demand.reservoir is None and len(names) > 1:
                raise InputError("reservoir is required in a network: name the one that serves it")
            at = names.index(one_of("reservoir", demand.reservoir or names[0], names))
            volume = sources.demand(demand, records.get(demand.name), calendar)
            canal_limit = flow("canal_limit", demand.canal_limit, sources)
            supply, states_supply = supply_shares(demand.supply, keys.policy), demand.supply is not None
            demands[at].append(
                Demand(demand.name, volume, supply, canal_limit, states_supply, demand.weight, demand.priority)
            )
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

    def read(keys: CurvesKeys) -> tuple[curves.Columns, str]:
        if (keys.file is None) != bool(keys.values):
            raise InputError("give either file, or one list for each curve")
        if keys.file is None:
            return {name: np.array(values) for name, values in keys.values.items()}, keys.unit or sources.volume_unit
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
    return Rule(curves.joined(blocks))

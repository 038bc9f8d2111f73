"""What a planner with perfect foresight sees, what a plan is, and what follows from one."""

import graphlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax

from resjax._calendar import Calendar
from resjax._engine.entry import seldom
from resjax._errors import InputError
from resjax._model.arrays import Losses, Model, Value, losses_from, per_demand
from resjax._model.balance import outflow_between, storage_needed
from resjax._model.demands import from_side_streams, offered, shared_out, unserved
from resjax._model.elementwise import least, most, total, where
from resjax._model.floods import at_storage, drawn_down, raised_offers
from resjax._model.objectives import objective_of_kind, step_costs
from resjax._model.step import Step, settle
from resjax._model.transfers import moved_at
from resjax._rules.arrays import build_model
from resjax._rules.runs import Trace
from resjax._study.parts import System


class Outlook(NamedTuple):
    model: Model
    inflows: Any  # [sites, steps]
    flood: Any  # [reservoirs, steps]: the most that a step may end with
    reserve: Any = None  # and the least
    forgiven: Any = None  # losses that an empty reservoir does not suffer
    floor: Any = None  # what a release must leave; below 0 where it may take even what would evaporate
    spillways: Any = None  # [reservoirs]
    tops: Any = None  # the flood curves, above which a lake with drawdown may stand

    def during(self, steps: slice, storages: Sequence[float]) -> "Outlook":
        forcing = jax.tree.map(lambda leaf: leaf[steps], self.model.forcing)
        dams = tuple(
            replace(dam, initial_storage=np.float64(s)) for dam, s in zip(self.model.dams, storages, strict=True)
        )
        model = replace(
            self.model, dams=dams, forcing=forcing, first=self.model.first + steps.start * self.model.calendar.is_daily
        )
        return Outlook(
            model, self.inflows[:, steps], self.flood[:, steps], spillways=self.spillways, tops=self.tops[:, steps]
        )

    @property
    def only_deficits_count(self) -> bool:
        return all(objective_of_kind(kind).is_shortage for kind in self.model.objectives)

    @property
    def is_convex(self) -> bool:
        return all(objective_of_kind(kind).is_convex for kind in self.model.objectives)


class Plan(NamedTuple):
    """For one reservoir, with leaves `[steps]`."""

    deliveries: tuple[Value, ...]  # to each demand
    extra: Value  # released down the river
    sent: tuple[Value, ...] = ()  # by each of its transfers, or else by none


def check_lone(system: System, what: str) -> System:
    if len(system.places) > 1 or not any(demand.volume.over(system.calendar).any() for demand in system.demands):
        raise InputError(f"{what} is for a single reservoir with a demand")
    return system


def over_record(system: System) -> Outlook:
    tops = np.array([place.flood_over(system.calendar) for place in system.places])
    flood = np.where([[place.drawdown is None] for place in system.places], tops, [[p.capacity] for p in system.places])
    spillways = np.array([place.spillway for place in system.places])
    return Outlook(build_model(system), system.inflows, flood, spillways=spillways, tops=tops)


def planning_order(model: Model) -> tuple[int, ...]:
    """Each place after all that send it water. Raises `graphlib.CycleError`."""
    before = {at: [*model.above(at), *(start for start, end in model.transfers if end == at)] for at in model.order}
    return tuple(graphlib.TopologicalSorter(before).static_order()) if model.transfers else model.order


def average_year(outlook: Outlook, calendar: Calendar) -> Outlook:
    def mean(values: np.ndarray) -> np.ndarray:
        return calendar.season_means(values)[calendar.seasons[: calendar.periods]]

    forcing = tuple(
        now._replace(
            losses=losses_from(now.losses.half, now.losses.base, now.losses.depth),
            per_demand=per_demand(now.demands, calendar.periods),
        )
        for now in jax.tree.map(mean, outlook.model.forcing)
    )
    inflows, flood, tops = (
        np.apply_along_axis(mean, 1, rows) for rows in (outlook.inflows, outlook.flood, outlook.tops)
    )
    return outlook._replace(model=replace(outlook.model, forcing=forcing), inflows=inflows, flood=flood, tops=tops)


def needs(outlook: Outlook) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each reservoir, `[demands, steps]` of what it may deliver and of what is lacking if it delivers nothing."""
    model, found = outlook.model, []
    for dam, now in zip(model.dams, model.forcing, strict=True):
        side, shape = from_side_streams(dam, now, outlook.inflows), (-1, model.steps)
        found.append((np.reshape(offered(now, side), shape), np.reshape(unserved(now, side), shape)))
    return found


Allowance = Callable[[Value, Value, Any], Value]


def _clipped(want: Value, available: Value, _: Any) -> Value:
    return least(want, available)


def follow(outlook: Outlook, plans: Sequence[Plan], allowed: Allowance = _clipped, notes: Any = None) -> Trace:
    """Carry out the plans. `allowed(want, available, note)` is the release that keeps the reserve."""
    model = outlook.model

    def advance(carry: Any, at_step: Any) -> tuple[Any, Trace]:
        (storages, travelling), (forcing, flows, floors, floods, tops, plans, note) = carry, at_step
        steps, sent = dict[int, Step](), [0.0] * len(model.transfers)
        for at in planning_order(model):
            dam, plan, storage = model.dams[at], plans[at], storages[at]
            now = at_storage(dam, forcing[at], storage)
            arriving = [
                travelling[each][0] if model.dams[each].travel_steps else steps[each].passed_on
                for each in model.above(at)
            ]
            inflow = total([flows[at], *arriving, moved_at(model, sent, at)[0]])
            for number, wanted in zip(model.leaving(at), plan.sent, strict=False):
                sent[number] = least(
                    wanted, most(outflow_between(dam.lake, now.losses, storage, inflow, most(floors[at], 0)), 0)
                )
                inflow -= sent[number]
            available = outflow_between(dam.lake, now.losses, storage, inflow, most(floors[at], 0))
            available = most(where(floors[at] < 0, most(available, storage + inflow), available), 0)
            overflow = outflow_between(dam.lake, now.losses, storage, inflow, floods[at])
            want = most(total([*plan.deliveries, plan.extra]), where(outlook.spillways[at] > 0, 0, overflow))
            release = allowed(least(want, now.outlet_limit), available, note)
            side = from_side_streams(dam, now, flows)
            offers = list(map(least, plan.deliveries, offered(now, side)))
            if dam.drawdown is not None:
                release = drawn_down(dam, now, storage + inflow, tops[at], release)
                offers = raised_offers(dam, now, side, offers, release)
            step = settle(dam, now, storage, inflow, side, offers, release, floods[at])
            steps[at] = step._replace(sent=tuple(sent[number] for number in model.leaving(at)))
        ordered = tuple(steps[at] for at in range(len(steps)))
        travelling = [[*way, step.passed_on][1:] for way, step in zip(travelling, ordered, strict=True)]
        return ([step.storage for step in ordered], travelling), Trace(ordered, step_costs(model, ordered, forcing))

    start = [dam.initial_storage for dam in model.dams], [[0 * dam.share] * dam.travel_steps for dam in model.dams]
    rows = (
        each.T
        for each in (
            outlook.inflows,
            outlook.floor,
            outlook.flood,
            outlook.flood if outlook.tops is None else outlook.tops,
        )
    )
    return lax.scan(advance, start, (model.forcing, *rows, list(plans), notes))[1]


replay = seldom()(follow)


def holding(outlook: Outlook) -> Trace:
    """What happens if nothing is released."""
    zeros = np.zeros_like(outlook.flood)
    plans = [Plan((zeros[0],) * len(now.demands), zeros[0]) for now in outlook.model.forcing]
    return replay(outlook._replace(reserve=zeros, forgiven=zeros, floor=zeros), plans)


def with_reserves(
    outlook: Outlook, end_storages: Sequence[float | None], may_drain: bool = False
) -> tuple[Outlook, list[float]]:
    """Add the least storage of each step, and find the most that each reservoir can end with.

    The least is dead storage, unless even holding everything back cannot keep it there. A reservoir with
    none above it must also keep what coming steps will take whatever it does. With `may_drain`, a lake without
    dead storage need keep nothing for its losses.
    """
    model, reserves, floors, forgiven, highest = outlook.model, [], [], [], []
    for at, (kept, end) in enumerate(zip(holding(outlook).reservoirs, end_storages, strict=True)):
        dam, losses, fed = model.dams[at], model.forcing[at].losses, model.is_fed(at)
        drains = may_drain and not dam.dead_storage
        highest.append(float(outlook.flood[at, -1] if fed else kept.storage[-1]))
        begun = starts(dam.initial_storage, kept.storage)
        forgiven.append(np.maximum(-outflow_between(dam.lake, losses, begun, kept.inflow, 0), 0))
        reserve = np.minimum(kept.storage, dam.dead_storage)
        reserve[-1] = max(reserve[-1], min(end or 0, highest[-1]))
        for step in range(0 if fed else model.steps - 1, 0, -1):
            if reserve[step] > 0 or not drains:
                now = Losses._make(leaf if leaf is None else leaf[step] for leaf in losses)
                needed = storage_needed(dam.lake, now, kept.inflow[step] + forgiven[-1][step], reserve[step])
                reserve[step - 1] = max(reserve[step - 1], needed)
        reserves.append(np.minimum(reserve, outlook.flood[at]))
        floors.append(np.where(drains & (reserves[-1] <= 0), -1, np.maximum(reserves[-1], dam.dead_storage)))
    return outlook._replace(reserve=np.array(reserves), forgiven=np.array(forgiven), floor=np.array(floors)), highest


def starts(initial: Value, ends: np.ndarray) -> np.ndarray:
    return np.append(initial, ends[:-1])


def by_priority(release: np.ndarray, deliverable: np.ndarray, ranks: Sequence[int]) -> np.ndarray:
    return np.reshape(shared_out(release, list(deliverable), ranks), deliverable.shape)


def as_plan(outlook: Outlook, at: int, deliveries: np.ndarray, passed: np.ndarray, storage: np.ndarray) -> Plan:
    """From a solver's deliveries, other outflow and storage. Water that it threw away for no reason is kept."""
    dam, now, flood = outlook.model.dams[at], outlook.model.forcing[at], outlook.flood[at]
    if dam.downstream is None:
        if outlook.only_deficits_count and outlook.spillways[at]:
            return Plan(tuple(deliveries), np.zeros_like(passed))
        if now.benefit is None or (now.benefit >= 0).all():  # no water leaves the river past a demand that is short
            more = by_priority(passed, needs(outlook)[at][0] - deliveries, dam.ranks)
            deliveries, passed = deliveries + more, passed - more.sum(axis=0)
    tolerance = 1e-7 * (flood.max() - dam.dead_storage)
    spills_anyway = (storage >= flood - tolerance) & (True if now.benefit is None else now.benefit <= 0)
    return Plan(tuple(deliveries), np.where(spills_anyway | (passed < tolerance), 0, passed))

"""What a planner with perfect foresight sees, what a plan is, and what follows from one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax

from resjax._calendar import Calendar, join_ordinates
from resjax._engine.entry import precise
from resjax._errors import InputError
from resjax._model.arrays import Forcing, Model, Value, losses_from, per_demand
from resjax._model.balance import outflow_between, storage_needed
from resjax._model.demands import from_side_streams, offered, shared_out, unserved
from resjax._model.elementwise import least, most, total
from resjax._model.objectives import objective_of_kind, step_costs
from resjax._model.step import Step, from_upstream, settle
from resjax._rules.arrays import build_model
from resjax._rules.runs import Trace
from resjax._study.parts import System


class Outlook(NamedTuple):
    model: Model
    inflows: Any  # [sites, steps]
    flood: Any  # [reservoirs, steps]: the most that a step may end with
    reserve: Any = None  # and the least
    forgiven: Any = None  # losses that an empty reservoir does not suffer

    def during(self, steps: slice, storages: Sequence[float]) -> "Outlook":
        forcing = jax.tree.map(lambda leaf: leaf[steps], self.model.forcing)
        dams = tuple(
            replace(dam, initial_storage=np.float64(s)) for dam, s in zip(self.model.dams, storages, strict=True)
        )
        return Outlook(replace(self.model, dams=dams, forcing=forcing), self.inflows[:, steps], self.flood[:, steps])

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
    top: Value  # spill down to this


def check_lone(system: System, what: str) -> System:
    if len(system.reservoirs) > 1 or not any(demand.volume.over(system.calendar).any() for demand in system.demands):
        raise InputError(f"{what} is for a single reservoir with a demand")
    return system


def over_record(system: System) -> Outlook:
    calendar = system.calendar
    flood = [
        join_ordinates(reservoir.flood_curve, calendar.periods)[calendar.seasons] for reservoir in system.reservoirs
    ]
    return Outlook(build_model(system), system.inflows, np.array(flood))


def average_year(outlook: Outlook, calendar: Calendar) -> Outlook:
    def mean(values: np.ndarray) -> np.ndarray:
        return calendar.season_means(values)[calendar.seasons[: calendar.periods]]

    forcing = tuple(
        now._replace(losses=losses_from(*now.losses[:2]), per_demand=per_demand(now.demands, calendar.periods))
        for now in jax.tree.map(mean, outlook.model.forcing)
    )
    return Outlook(
        replace(outlook.model, forcing=forcing), *(np.apply_along_axis(mean, 1, rows) for rows in outlook[1:3])
    )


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

    def advance(storages: Sequence[Value], at_step: Any) -> tuple[list[Value], Trace]:
        forcing, flows, reserves, plans, note = at_step
        steps: dict[int, Step] = {}
        for at in model.order:
            dam, now, plan = model.dams[at], forcing[at], plans[at]
            inflow = total([flows[at], *from_upstream(model, at, steps)])
            available = most(outflow_between(now.losses, storages[at], inflow, reserves[at]), 0)
            release = allowed(total([*plan.deliveries, plan.extra]), available, note)
            side = from_side_streams(dam, now, flows)
            offers = tuple(map(least, plan.deliveries, unserved(now, side)))
            steps[at] = settle(dam, now, storages[at], inflow, side, offers, release, plan.top)
        ordered = tuple(steps[at] for at in range(len(steps)))
        return [step.storage for step in ordered], Trace(ordered, step_costs(model, ordered, forcing))

    start = [dam.initial_storage for dam in model.dams]
    return lax.scan(advance, start, (model.forcing, outlook.inflows.T, outlook.reserve.T, list(plans), notes))[1]


replay = precise()(follow)


def with_reserves(outlook: Outlook, end_storages: Sequence[float | None]) -> tuple[Outlook, list[float]]:
    """Add the least storage of each step, and find the most that each reservoir can end with.

    The least is dead storage, unless even holding everything back cannot keep it there. A reservoir with
    none above it must also keep what coming steps will take whatever it does.
    """
    model, zeros = outlook.model, np.zeros_like(outlook.flood)
    hold = [
        Plan((zeros[0],) * len(now.demands), zeros[0], flood)
        for now, flood in zip(model.forcing, outlook.flood, strict=True)
    ]
    held = replay(outlook._replace(reserve=zeros, forgiven=None), hold).reservoirs
    reserves, forgiven, highest = [], [], []
    for at, (dam, now, kept, end) in enumerate(zip(model.dams, model.forcing, held, end_storages, strict=True)):
        fed = any(other.downstream == at for other in model.dams)
        highest.append(float(outlook.flood[at, -1] if fed else kept.storage[-1]))
        forgiven.append(
            np.maximum(-outflow_between(now.losses, starts(dam.initial_storage, kept.storage), kept.inflow, 0), 0)
        )
        reserve = np.minimum(kept.storage, dam.dead_storage)
        reserve[-1] = max(reserve[-1], min(end or 0, highest[-1]))
        if not fed:
            _look_ahead(reserve, now, kept.inflow + forgiven[-1])
        reserves.append(np.minimum(reserve, outlook.flood[at]))
    return outlook._replace(reserve=np.array(reserves), forgiven=np.array(forgiven)), highest


def _look_ahead(reserve: np.ndarray, now: Forcing, inflow: np.ndarray) -> None:
    for_none = storage_needed(now.losses, inflow, 0)
    for step in range(len(reserve) - 1, 0, -1):
        reserve[step - 1] = max(reserve[step - 1], for_none[step] + reserve[step] / now.losses.keep[step])


def starts(initial: Value, ends: np.ndarray) -> np.ndarray:
    return np.append(initial, ends[:-1])


def by_priority(release: np.ndarray, deliverable: np.ndarray) -> np.ndarray:
    return np.reshape(shared_out(release, list(deliverable)), deliverable.shape)


def as_plan(
    outlook: Outlook, at: int, deliveries: np.ndarray, passed: np.ndarray, storage: np.ndarray, spillway: bool = True
) -> Plan:
    """From a solver's deliveries, other outflow and storage. Water that it threw away for no reason is kept."""
    now, flood = outlook.model.forcing[at], outlook.flood[at]
    if outlook.only_deficits_count and outlook.model.dams[at].downstream is None:
        return Plan(tuple(deliveries), np.zeros_like(passed), flood)
    tolerance = 1e-7 * flood.max()
    room = np.inf if now.outlet_limit is None else np.maximum(now.outlet_limit - deliveries.sum(axis=0), 0)
    full = storage >= flood - tolerance
    spills_anyway = full & spillway & (True if now.benefit is None else now.benefit <= 0)
    extra = np.where(spills_anyway | (passed < tolerance), 0, np.minimum(passed, room))
    return Plan(tuple(deliveries), extra, np.where(~full & (passed - extra > tolerance), storage, flood))

"""This module finds the best releases with perfect foresight, by convex programming.

1. Solve the relaxation, whose optimum is a lower bound on the cost.
2. Replay that optimum in the model. If it keeps every limit and costs no more than the bound, it is proven best.
3. Otherwise start from it and from other schedules in turn: fix the active set, solve again, replay, and repeat.

Every candidate is replayed, and is kept only if the replay is feasible.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._planning.active_set import VOLUME_TOLERANCE, active_set
from resjax._planning.foresight import Foresight, Plan, needs_at, plan_from_flows, share_by_priority
from resjax._planning.formulation import (
    PlaceConstraints,
    PlaceVariables,
    formulate,
    formulate_water,
    typical_volumes,
)
from resjax._planning.programme import Programme, Solution, SolverFailed
from resjax._planning.relaxation import relaxation_for_schedules
from resjax._planning.replay import replay
from resjax._planning.reserves import replay_without_releases
from resjax._simulation.runs import Trace

_OPTIMALITY_GAP = 1e-4  # of the bound: a cost within it is proven best
_CONVERGED_CHANGE = 1e-6  # of the cost, over two rounds
_MIN_ROUNDS = 3  # of fixing the active set and solving, from all starts together
_MAX_ROUNDS_PER_START = 10
_WORK_BUDGET = 2e4  # places × steps, in all rounds together
_RESIDUE_SHARE = 1e-4  # of the largest mean demand: a smaller shortfall at an active bound is the solver's residue
_SHORTFALL_MARGIN = 1e-8  # of the largest demand: what a shortfall may grow by while a tie is broken


class Schedule(NamedTuple):
    """A schedule is a replay of planned releases."""

    trace: Trace
    at_least: float | None = None  # the lower bound on the cost, where `exact` could not prove this one best


class Infeasible(InputError):
    """No schedule is feasible."""


class _Optimum(NamedTuple):
    """This is the optimum of one programme."""

    trace: Trace  # its replay, which for a relaxation may cost more or break a limit
    solution: Solution


def exact_schedule(foresight: Foresight, rivals: Sequence[Trace] = ()) -> Schedule:
    """Return the best schedule that can be found. `rivals` are runs to start from, such as those of rules.

    The objectives must be convex.
    """
    model = foresight.model
    held_back = replay_without_releases(foresight)
    relaxation = [relaxation_for_schedules(foresight, place, held) for place, held in enumerate(held_back.places)]
    relaxed = _solve(foresight, relaxation)
    if relaxed is None:
        raise Infeasible(
            "no schedule is feasible: an end_storage is unreachable, or a dam without a spillway must spill"
        )
    bound = relaxed.solution.lower_bound
    proven_cost = bound + _OPTIMALITY_GAP * abs(bound) + relaxed.solution.resolution

    starts = [
        relaxed.trace,
        *(replay(foresight, plans_from_trace(foresight, rival)) for rival in rivals),
        replay(foresight, _greedy_plans(foresight)),
        held_back,
    ]
    starts.sort(key=lambda start: start.objective(model))
    best = None
    best_cost = np.inf
    for candidate in chain(starts, _search_active_sets(foresight, starts)):
        cost = candidate.objective(model)
        if cost < best_cost and is_feasible(foresight, candidate):
            if cost <= proven_cost:
                return Schedule(candidate)
            best = candidate
            best_cost = cost
    if best is None:
        raise Infeasible("no feasible schedule was found; lower an end_storage, or allow a spillway")
    return Schedule(best, at_least=bound)


def reachable_end_storages(foresight: Foresight, wanted: Sequence[float]) -> list[float]:
    """Return end storages as near to those wanted as can be had together. The reserves must not ask for them."""
    steps = foresight.model.steps
    held_back = replay_without_releases(foresight)
    programme, places = formulate_water(foresight, active_sets(foresight, held_back, ties_are_active=False))
    is_last = np.arange(steps) == steps - 1
    for variables, end_storage in zip(places, wanted, strict=True):
        programme.add_cost(
            (end_storage - variables.step.storage).only_where(is_last), "squared excess", 1, variables.size
        )
    solution = programme.solve(_slack(places))

    reachable = []
    for variables, held, end_storage in zip(places, held_back.places, wanted, strict=True):
        storage = held.storage if solution is None else solution.value(variables.step.storage)
        reachable.append(min(end_storage, storage[-1] - VOLUME_TOLERANCE * variables.size))
    return reachable


def is_feasible(foresight: Foresight, trace: Trace) -> bool:
    """Tell whether a replay keeps the reserves, and spills only over spillways. It cannot break any other limit."""
    for place, (step, size) in enumerate(zip(trace.places, typical_volumes(foresight), strict=True)):
        tolerance = VOLUME_TOLERANCE * size
        if not (step.storage >= foresight.reserve[place] - tolerance).all():
            return False
        if not foresight.has_spillway[place] and not (step.spill <= tolerance).all():
            return False
    return True


def active_sets(foresight: Foresight, trace: Trace, *, ties_are_active: bool) -> list[PlaceConstraints]:
    """Return the constraints that keep each place in the cases that it had in a replay."""
    return [
        active_set(foresight, place, step, ties_are_active=ties_are_active) for place, step in enumerate(trace.places)
    ]


def _search_active_sets(foresight: Foresight, starts: Sequence[Trace]) -> Iterator[Trace]:
    """From each start, yield the best schedule with the same active set, and so on from that one."""
    model = foresight.model
    rounds_left = max(_WORK_BUDGET / (model.steps * len(model.dams)), _MIN_ROUNDS)
    for trace in starts:
        costs = [np.inf, trace.objective(model)]
        for round_number in range(_MAX_ROUNDS_PER_START):
            # A step on the edge between two cases is put in one and the other by turns, so that it can cross.
            constraints = active_sets(foresight, trace, ties_are_active=round_number % 2 == 0)
            with suppress(SolverFailed):
                optimum = _solve(foresight, constraints)
                if optimum is not None:
                    trace = optimum.trace
            yield trace

            costs.append(trace.objective(model))
            rounds_left -= 1
            if rounds_left <= 0 and is_feasible(foresight, trace):
                return
            if abs(costs[-1] - costs[-3]) <= _CONVERGED_CHANGE * abs(costs[-1]):
                break


def _greedy_plans(foresight: Foresight) -> list[Plan]:
    """Return plans that deliver every demand for as long as there is water."""
    model = foresight.model
    return [
        Plan(tuple(needs_at(foresight, place).deliverable), np.zeros(model.steps)) for place in range(len(model.dams))
    ]


def plans_from_trace(foresight: Foresight, trace: Trace) -> list[Plan]:
    """Return plans that repeat a run, as far as a schedule may."""
    plans = []
    for place, step in enumerate(trace.places):
        unserved = needs_at(foresight, place).unserved
        deliveries = unserved - np.reshape(step.deficits, unserved.shape)
        plan = plan_from_flows(foresight, place, deliveries, step.passed_on - step.returned, step.storage)
        plans.append(plan._replace(sent=step.sent))
    return plans


def _slack(places: Sequence[PlaceVariables]) -> float:
    """Return the volume by which a constraint that holds no variable may be missed."""
    return VOLUME_TOLERANCE * min(variables.size for variables in places)


def _solve(foresight: Foresight, constraints: Sequence[PlaceConstraints]) -> _Optimum | None:
    """Solve the programme under some constraints and replay its optimum, or return None if it is infeasible."""
    programme, places = formulate(foresight, constraints)
    cheapest = programme.solve(_slack(places))
    if cheapest is None:
        return None
    return _Optimum(replay_of_optimum(foresight, programme, places, cheapest), cheapest)


def replay_of_optimum(
    foresight: Foresight, programme: Programme, places: Sequence[PlaceVariables], cheapest: Solution
) -> Trace:
    """Replay a programme's optimum. Where only deficits count, it is the one that keeps the most in store."""
    chosen = cheapest
    if foresight.only_deficits_count and (len(places) > 1 or not all(foresight.has_spillway)):
        with suppress(SolverFailed):
            chosen = _maximise_storage(programme, places, cheapest) or cheapest
    return replay(foresight, _plans_from_solution(foresight, places, cheapest, chosen))


def _maximise_storage(programme: Programme, places: Sequence[PlaceVariables], cheapest: Solution) -> Solution | None:
    """Find, among schedules with the same deficits, the one that lets no water go before it must."""
    programme.clear_costs()
    for variables in places:
        margin = _SHORTFALL_MARGIN * variables.deliverable.max(initial=0)
        for shortfall in variables.shortfalls:
            programme.inequalities.append(cheapest.value(shortfall) + margin - shortfall)
        programme.linear_costs.append(-variables.step.storage)
    return programme.solve(_slack(places))


def _plans_from_solution(
    foresight: Foresight, places: Sequence[PlaceVariables], cheapest: Solution, chosen: Solution
) -> list[Plan]:
    """Read each place's plan from the `chosen` solution. The `cheapest` one tells which shortfalls are truly none."""
    model = foresight.model
    max_residue = _RESIDUE_SHARE * max(np.mean(variables.deliverable.sum(axis=0)) for variables in places)
    plans = []
    for place, variables in enumerate(places):
        shortfalls = []
        for shortfall in variables.shortfalls:
            # The smallest deficit would count as a failure.
            is_residue = cheapest.is_at_lower_bound(shortfall) & (cheapest.value(shortfall) < max_residue)
            shortfalls.append(np.where(is_residue, shortfall.constant, chosen.value(shortfall)))

        deliverable = variables.deliverable
        if len(shortfalls) == len(deliverable):
            deliveries = deliverable - np.reshape(shortfalls, (len(shortfalls), model.steps))
        else:
            delivered = deliverable.sum(axis=0) - sum(shortfalls)
            deliveries = share_by_priority(delivered, deliverable, model.dams[place].ranks)
        other_outflow = np.maximum(chosen.value(variables.other_outflow), 0)
        storage = chosen.value(variables.step.storage)
        plan = plan_from_flows(foresight, place, np.maximum(deliveries, 0), other_outflow, storage)
        sent = tuple(np.maximum(chosen.value(transfer), 0) for transfer in variables.sent)
        plans.append(plan._replace(sent=sent))
    return plans

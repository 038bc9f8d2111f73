"""The best releases with perfect foresight. Each is replayed in the model, and kept only within its limits."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._model.arrays import losses_from
from resjax._model.balance import outflow_between
from resjax._model.elementwise import least
from resjax._model.floods import at_storage
from resjax._model.step import Step
from resjax._planning.formulation import Regime, Reservoir, could_be_spared, formulate, plans_demands_apart, sizes_of
from resjax._planning.outlook import Outlook, Plan, as_plan, by_priority, holding, needs, replay, starts
from resjax._planning.programme import Programme, Solution, SolverFailed
from resjax._rules.runs import Trace

_CLOSE = 1e-6  # of a lake's size: a limit is kept, or a storage is on it
_PROVEN = 1e-4  # of the cost
_LEAST_ROUNDS, _MOST_ROUNDS = 3, 10  # of settling the regimes: in all, and from each start
_MOST_WORK = 2e4  # reservoir-steps in all those rounds


class Exact(NamedTuple):
    trace: Trace
    at_least: float | None  # what no schedule can beat, where this one is not proven best


class Infeasible(InputError):
    """No schedule keeps every limit."""


def exact_schedule(outlook: Outlook, rivals: Sequence[Trace] = ()) -> Exact:
    """The loosened programme gives a cost to aim for. If the model cannot follow it, the regimes are searched."""
    if not outlook.is_convex:
        raise InputError(
            "'exact' needs a convex objective, which energy, revenue and your own are not; use the method dp"
        )
    model, held = outlook.model, holding(outlook)
    solved = _best_within(outlook, [_loose(outlook, at, kept) for at, kept in enumerate(held.reservoirs)])
    if solved is None:
        raise Infeasible(
            "no schedule keeps every limit: an end_storage is unreachable, or a dam without a spillway must spill"
        )
    greedy = [Plan(tuple(deliverable), np.zeros(model.steps)) for deliverable, _ in needs(outlook)]
    plans = [*(_plans_like(outlook, rival) for rival in rivals), greedy]
    known = sorted([solved[0], *(replay(outlook, each) for each in plans), held], key=lambda t: t.objective(model))
    aim, best, lowest = solved[1].least_cost, None, np.inf
    for trace in chain(known, _improved(outlook, known)):
        if (cost := trace.objective(model)) < lowest and keeps_limits(outlook, trace):
            best, lowest = trace, cost
        if best is not None and lowest <= aim + _PROVEN * abs(aim) + solved[1].noise:
            return Exact(best, None)
    if best is None:
        raise Infeasible("no schedule was found that keeps every limit; lower an end_storage, or allow a spillway")
    return Exact(best, aim)


def highest_ends(outlook: Outlook, wanted: Sequence[float]) -> list[float]:
    """End storages as near to those wanted as can be had together. The reserves must not ask for them."""
    held = holding(outlook).reservoirs
    programme, reservoirs = formulate(outlook, [_settled(outlook, at, kept, False) for at, kept in enumerate(held)])
    last = np.arange(outlook.model.steps) == outlook.model.steps - 1
    programme.squared_costs, programme.costs = [], []
    for reservoir, end in zip(reservoirs, wanted, strict=True):
        programme.add_cost((end - reservoir.storage) * last, "squared excess", 1, reservoir.size)
    solved = programme.solve(_CLOSE * min(sizes_of(outlook)))
    reached = [step.storage[-1] for step in held] if solved is None else [solved.of(r.storage)[-1] for r in reservoirs]
    margins = [_CLOSE * reservoir.size for reservoir in reservoirs]
    return [min(end, most - margin) for end, most, margin in zip(wanted, reached, margins, strict=True)]


def keeps_limits(outlook: Outlook, trace: Trace) -> bool:
    """Replaying holds a plan to all the others."""
    return all(
        (step.storage >= reserve - _CLOSE * size).all() and (spillway or (step.spill <= _CLOSE * size).all())
        for step, reserve, spillway, size in zip(
            trace.reservoirs, outlook.reserve, outlook.spillways, sizes_of(outlook), strict=True
        )
    )


def _improved(outlook: Outlook, known: Sequence[Trace]) -> Iterator[Trace]:
    """From each, the best schedule with the same regimes, again and again."""
    model = outlook.model
    rounds = max(_MOST_WORK / (model.steps * len(model.dams)), _LEAST_ROUNDS)
    for trace in known:
        costs = [np.inf, trace.objective(model)]
        for turn in range(_MOST_ROUNDS):
            # A step on the edge between two regimes is put in one and the other by turns, so that it can cross.
            regimes = [_settled(outlook, at, step, turn % 2 == 0) for at, step in enumerate(trace.reservoirs)]
            with suppress(SolverFailed):
                trace = (_best_within(outlook, regimes) or [trace])[0]
            yield trace
            costs.append(trace.objective(model))
            if (rounds := rounds - 1) <= 0 and keeps_limits(outlook, trace):
                return
            if abs(costs[-1] - costs[-3]) <= _CLOSE * abs(costs[-1]):
                break


def _plans_like(outlook: Outlook, trace: Trace) -> list[Plan]:
    return [
        as_plan(
            outlook,
            at,
            lacking - np.reshape(step.deficits, lacking.shape),
            step.passed_on - step.returned,
            step.storage,
        )._replace(sent=step.sent)
        for at, (step, (_, lacking)) in enumerate(zip(trace.reservoirs, needs(outlook), strict=True))
    ]


def _spills_apart(outlook: Outlook, at: int) -> bool:
    """Otherwise a release does all that spill could."""
    now = outlook.model.forcing[at]
    return outlook.spillways[at] and (now.outlet_limit is not None or now.benefit is not None)


def _loose(outlook: Outlook, at: int, kept: Step) -> Regime:
    """`kept` is what happens if nothing is ever released."""
    model = outlook.model
    spill = np.inf if model.is_fed(at) or model.dams[at].drawdown is not None else kept.spill * (1 + 1e-9)
    forgiven = outlook.forgiven[at] if model.dams[at].dead_storage else could_be_spared(outlook, at)
    return Regime(outlook.reserve[at], outlook.flood[at], np.inf, spill if _spills_apart(outlook, at) else 0, forgiven)


def _settled(outlook: Outlook, at: int, step: Step, with_edges: bool) -> Regime:
    """The regimes of a schedule that the model has followed."""
    dam, losses, flood = outlook.model.dams[at], outlook.model.forcing[at].losses, outlook.flood[at]
    close, start = _CLOSE * sizes_of(outlook)[at], starts(dam.initial_storage, step.storage)
    edge = close if with_edges else -close
    full = _spills_apart(outlook, at) & ((step.storage > flood - close) if with_edges else (step.spill > close))
    spared = step.release - outflow_between(dam.lake, losses, start, step.inflow, 0)
    empty = (spared > -edge) & (step.evaporation + spared > close / 1e3) | (spared > close)
    low = (step.storage < dam.dead_storage + edge) & (step.release < close) & (dam.dead_storage > 0)
    lowest = np.where(full, flood, np.maximum(outlook.reserve[at], np.where(low, 0, dam.dead_storage)))
    empty &= lowest <= 0
    shut = low | (empty & (start + step.inflow < 0))
    line = None
    if dam.lake is not None:
        (storages, areas), mean = dam.lake, (start + step.storage) / 2
        slope = np.pad(np.diff(areas) / np.diff(storages), 1)[np.searchsorted(storages, mean)]
        line = losses_from(losses.depth * slope / 2, losses.depth * (np.interp(mean, storages, areas) - slope * mean))
    return Regime(
        lowest, np.where(empty, 0, flood), np.where(shut, 0, np.inf), np.where(full, np.inf, 0),
        np.where(empty, np.inf, 0), empty & ~shut, line, *_flood_regimes(outlook, at, start, step.inflow),
    )  # fmt: skip


def _flood_regimes(outlook: Outlook, at: int, start: np.ndarray, inflow: np.ndarray) -> tuple[Any, Any]:
    """The straight parts of the outlets' table and of the drawdown on which each step lies."""
    dam, now, outlets, drawdown = outlook.model.dams[at], outlook.model.forcing[at], None, None
    limit = at_storage(dam, now, start).outlet_limit
    if dam.outlets is not None:
        storages, rates = dam.outlets
        slope = (
            np.pad(np.diff(rates) / np.diff(storages), 1)[np.searchsorted(storages, start, "right")] * now.outlet_limit
        )
        outlets = limit - slope * start, slope
    if dam.drawdown is not None:
        due = dam.drawdown * (start + inflow - outlook.tops[at])
        allowed = least(least(due, now.safe_release), limit)
        is_free = allowed == due
        intercept, slope = np.where(is_free, -dam.drawdown * outlook.tops[at], allowed), is_free * dam.drawdown
        drawdown = intercept, slope
    return outlets, drawdown


def _best_within(outlook: Outlook, regimes: Sequence[Regime]) -> tuple[Trace, Solution] | None:
    programme, reservoirs = formulate(outlook, regimes)
    slack = _CLOSE * min(reservoir.size for reservoir in reservoirs)
    if (first := programme.solve(slack)) is None:
        return None
    solved = first
    if outlook.only_deficits_count and (len(reservoirs) > 1 or not all(outlook.spillways)):
        with suppress(SolverFailed):
            solved = _storing_most(programme, reservoirs, first).solve(slack) or first
    largest = max(np.mean(reservoir.deliverable.sum(axis=0)) for reservoir in reservoirs)
    plans = []
    for at, (storage, short, passed, deliverable, _, sent) in enumerate(reservoirs):
        # A trace of deficit would count as a failure.
        lacking = [np.where(first.rests(p) & (first.of(p) < 1e-4 * largest), p.constant, solved.of(p)) for p in short]
        wanted = deliverable - np.reshape(lacking, (len(short), outlook.model.steps))
        if not plans_demands_apart(outlook.model, at):
            wanted = by_priority(deliverable.sum(axis=0) - sum(lacking), deliverable, outlook.model.dams[at].ranks)
        plan = as_plan(outlook, at, np.maximum(wanted, 0), np.maximum(solved.of(passed), 0), solved.of(storage))
        plans.append(plan._replace(sent=tuple(np.maximum(solved.of(each), 0) for each in sent)))
    return replay(outlook, plans), first


def _storing_most(programme: Programme, reservoirs: list[Reservoir], solved: Solution) -> Programme:
    """Among schedules with the same deficits, the one that lets no water go before it must."""
    for reservoir in reservoirs:
        margin = 1e-8 * reservoir.deliverable.max(initial=0)
        programme.not_negative += [solved.of(part) + margin - part for part in reservoir.short]
    programme.squared_costs, programme.costs = [], [reservoir.storage * -1 for reservoir in reservoirs]
    return programme

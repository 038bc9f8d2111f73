"""The best releases with perfect foresight, as a convex programme."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._model.balance import outflow_between
from resjax._model.objectives import objective_of_kind, scales, terms
from resjax._model.step import Step
from resjax._planning.outlook import Outlook, Plan, as_plan, by_priority, needs
from resjax._planning.programme import Linear, Programme


class _Reservoir(NamedTuple):
    storage: Linear
    short: list[Linear]  # of what could be delivered: to each demand, or to all together
    passed: Linear
    deliverable: np.ndarray


def formulate(outlook: Outlook, spillways: Sequence[bool]) -> tuple[Programme, dict[int, _Reservoir]]:
    model, wants = outlook.model, needs(outlook)
    size = max(
        float(np.mean([np.abs(outlook.inflows).mean(), *(lacking.sum(axis=0).mean() for _, lacking in wants)])), 1e-9
    )
    programme = Programme(model.steps, sum(6 + len(now.demands) for now in model.forcing), size)
    reservoirs: dict[int, _Reservoir] = {}
    for at in model.order:
        now, (deliverable, lacking) = model.forcing[at], wants[at]
        apart = model.by_demand or not len(deliverable)
        limits, lacks = (rows if apart else rows.sum(axis=0, keepdims=True) for rows in (deliverable, lacking))
        storage = programme.variable(outlook.reserve[at], outlook.flood[at])
        short = [programme.variable(0, limit) for limit in limits]
        deficits = [part + (lack - limit) for part, lack, limit in zip(short, lacks, limits, strict=True)]
        # Release past the demands differs from spill only where it earns a benefit, or where nothing may spill.
        extra = programme.variable(0, None if now.benefit is not None or not spillways[at] else 0)
        spill = programme.variable(0, None if spillways[at] else 0)
        release = limits.sum(axis=0) - sum(short, programme.constant(0)) + extra
        if now.outlet_limit is not None:
            programme.not_negative.append(now.outlet_limit - release)
        above = [other.passed for number, other in reservoirs.items() if model.dams[number].downstream == at]
        inflow = sum(above, programme.variable(0, outlook.forgiven[at])) + outlook.inflows[at]
        start = storage.delayed(model.dams[at].initial_storage)
        programme.zero.append(outflow_between(now.losses, start, inflow, storage) - release - spill)
        reservoirs[at] = _Reservoir(storage, short, extra + spill, deliverable)

        deficit = sum(deficits, programme.constant(0))
        step = Step(
            storage, inflow, sum(now.demands), release, deficit, spill, None, None, extra + spill, tuple(deficits)
        )
        for kind, weight, scale in zip(model.objectives, model.weights, scales(model), strict=True):
            for term in terms(model, kind, step, now):
                programme.add_cost(term, objective_of_kind(kind).form, weight * scale)
    return programme, reservoirs


def exact_plans(outlook: Outlook, spillways: Sequence[bool]) -> list[Plan]:
    model = outlook.model
    if not outlook.is_convex:
        raise InputError("'exact' needs a convex objective, which energy and your own are not; use the method dp")
    programme, reservoirs = formulate(outlook, spillways)
    solved = programme.solve()
    if solved is None:
        raise InputError(
            "no schedule keeps every limit: an end_storage is unreachable, or a dam without a spillway must spill"
        )
    if len(reservoirs) > 1 and outlook.only_deficits_count:
        solved = _storing_most(programme, list(reservoirs.values()), solved[0]) or solved
    plans = []
    for at in range(len(reservoirs)):
        storage, short, passed, deliverable = reservoirs[at]
        lacking = np.reshape([part.at(solved[0]) for part in short], (len(short), model.steps))
        # An interior-point solver leaves a trace of deficit in steps that have none, which would count as failures.
        lacking[lacking < 1e-4 * programme.size] = 0
        outflow = np.maximum(passed.at(solved[0]), 0)
        if model.by_demand:
            deliveries = np.maximum(deliverable - lacking, 0)
        else:
            delivered = deliverable.sum(axis=0) - lacking.sum(axis=0)
            # Where the objective cannot tell them apart, supply before spilling.
            if model.dams[at].downstream is None and not outlook.only_deficits_count:
                limit = model.forcing[at].outlet_limit
                supplied = np.minimum(
                    np.minimum(delivered + outflow, deliverable.sum(axis=0)), np.inf if limit is None else limit
                )
                delivered, outflow = supplied, outflow + delivered - supplied
            deliveries = by_priority(delivered, deliverable)
        plans.append(as_plan(outlook, at, deliveries, outflow, storage.at(solved[0]), spillways[at]))
    return plans


def _storing_most(
    programme: Programme, reservoirs: list[_Reservoir], solution: np.ndarray
) -> tuple[np.ndarray, float] | None:
    """Among schedules with the same deficits, the one whose upper dams let no water go before they must."""
    for reservoir in reservoirs:
        programme.not_negative += [part.at(solution) + 1e-8 * programme.size - part for part in reservoir.short]
    programme.squared_costs, programme.costs = [], [reservoir.storage * -1 for reservoir in reservoirs]
    return programme.solve()

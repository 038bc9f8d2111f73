"""The best releases with perfect foresight, as a convex programme; and from it a bound on any rule."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._model.arrays import Model
from resjax._model.balance import outflow_between
from resjax._model.objectives import normaliser
from resjax._planning.outlook import Outlook, Plan, as_plan, by_priority, needs
from resjax._planning.programme import Linear, Programme

_CONVEX = {"squared-deficit", "squared-deviation", "shortage-index", "mean-shortage", "flood", "benefit"}
_MOST_BOUND_STEPS = 50_000  # of all reservoirs; beyond it the bound would take longer than the search


class _Reservoir(NamedTuple):
    storage: Linear
    short: list[Linear]  # of what could be delivered: to each demand, or to all together
    passed: Linear
    deliverable: np.ndarray


def is_convex(model: Model) -> bool:
    return set(model.objectives) <= _CONVEX


def _formulate(outlook: Outlook, spillways: Sequence[bool]) -> tuple[Programme, dict[int, _Reservoir]]:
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
        for kind, weight in zip(model.objectives, model.weights, strict=True):
            factor, squared = weight * normaliser(model, kind), list[Any]()
            if kind == "squared-deficit":
                squared = deficits
            elif kind == "squared-deviation" and now.demands:
                squared = [deficit - extra - spill]
            elif kind == "shortage-index":
                squared = [deficit * now.per_demand]
            elif kind == "flood" and now.safe_release is not None:
                squared = [programme.variable(0)]
                programme.not_negative.append(squared[0] - release - spill + now.safe_release)
            elif kind == "mean-shortage":
                programme.costs.append(deficit * factor)
            elif kind == "benefit" and now.benefit is not None:
                programme.costs.append(release * (-factor * now.benefit))
            programme.squared_costs += [term * np.sqrt(factor) for term in squared]
    return programme, reservoirs


def exact_plans(outlook: Outlook, spillways: Sequence[bool]) -> list[Plan]:
    model = outlook.model
    if not is_convex(model):
        raise InputError("'exact' needs a convex objective, which energy and your own are not; use the method dp")
    programme, reservoirs = _formulate(outlook, spillways)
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


def bound(outlook: Outlook) -> float | None:
    """An objective that no rule can beat, or None where none is known.

    Evaporation takes a rule below dead storage, so here storage may go down to empty. At empty a rule
    is spared losses, so they are forgiven wherever a rule could be empty.
    """
    model = outlook.model
    if not is_convex(model) or model.steps * len(model.dams) > _MOST_BOUND_STEPS:
        return None
    forgiven = np.array([_could_be_spared(outlook, at) for at in range(len(model.dams))])
    relaxed = outlook._replace(reserve=np.zeros_like(outlook.flood), forgiven=forgiven)
    solved = _formulate(relaxed, [True] * len(model.dams))[0].solve()
    return solved and (solved[1] if "benefit" in model.objectives else max(solved[1], 0))


def _could_be_spared(outlook: Outlook, at: int) -> np.ndarray:
    """Follow the least that any rule could hold: no release goes below dead storage, but losses do."""
    dam, losses = outlook.model.dams[at], outlook.model.forcing[at].losses
    most_loss = np.maximum(losses.half, 0) * max(outlook.flood[at].max(), dam.initial_storage) + losses.base
    storage, spared = float(dam.initial_storage), []
    for inflow, half, loss in zip(outlook.inflows[at].tolist(), losses.half.tolist(), most_loss.tolist(), strict=True):
        left = min(storage + inflow, float(dam.dead_storage)) - loss
        spared.append(max(-left, 0))
        storage = min(max(left / (1 + half), 0), float(dam.dead_storage))
    return np.array(spared)

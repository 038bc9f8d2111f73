"""The Mahanadi method: the lowest reservoir is planned first, and those above it release towards what it lacks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from resjax._errors import InputError
from resjax._model.objectives import weighted
from resjax._planning.outlook import Outlook, Plan, replay, with_reserves

MOST_ROUNDS = 8
_SETTLED = 1e-3  # of the inflow: a smaller change between rounds is no change


def lowest_reservoir(outlook: Outlook) -> int:
    below = [dam.downstream for dam in outlook.model.dams]
    if len(below) < 2 or below.count(None) != 1 or set(below) != {None, below.index(None)}:
        raise InputError(
            "'targets' needs a network in which every other reservoir releases straight into one; use exact"
        )
    return below.index(None)


def _alone(
    outlook: Outlook, at: int, inflow: np.ndarray, end: float | None, target: np.ndarray | None = None
) -> Outlook:
    """One reservoir by itself. A target is one more demand, the last in priority, and then only volume counts."""
    model, now = outlook.model, outlook.model.forcing[at]
    if target is not None:
        now = now._replace(demands=(*now.demands, target), canal_limits=(*now.canal_limits, None))
    model = replace(
        model, dams=(replace(model.dams[at], downstream=None, emphasis=None),),
        forcing=(now,), order=(0,), weights=(np.float64(1),),
        objectives=("squared-deficit" if target is None else "mean-shortage",), by_demand=target is None,
    )  # fmt: skip
    inflows, own = np.vstack([inflow, outlook.inflows[1:]]), slice(at, at + 1)
    return with_reserves(Outlook(model, inflows, outlook.flood[own], spillways=outlook.spillways[own]), [end])[0]


def target_plans(
    outlook: Outlook, end_storages: Sequence[float | None], shares: Sequence[float], search: Callable[[Outlook], Plan]
) -> list[Plan]:
    """`shares` are for the reservoirs above, in order. `search` plans one reservoir by itself."""
    lowest = lowest_reservoir(outlook)
    above = [at for at in range(len(outlook.flood)) if at != lowest]
    local, dams = outlook.inflows[lowest], outlook.model.dams
    # At first, count on all the water above: what flows in, and what is in store.
    stored = sum(max(dams[at].initial_storage - dams[at].dead_storage, 0) for at in above)
    inflow = local + outlook.inflows[above].sum(axis=0) + stored / len(local)
    tried = []
    for _ in range(MOST_ROUNDS):
        plans = {lowest: search(_alone(outlook, lowest, inflow, end_storages[lowest]))}
        lacking = np.maximum(sum(plans[lowest].deliveries) - local, 0)
        for at, share in zip(above, shares, strict=True):
            plan = search(_alone(outlook, at, outlook.inflows[at], end_storages[at], share * lacking))
            plans[at] = Plan(plan.deliveries[:-1], plan.deliveries[-1])
        ordered = [plans[at] for at in sorted(plans)]
        trace = replay(outlook, ordered)
        tried.append((weighted(outlook.model, [costs.sum() for costs in trace.costs]), ordered))
        inflow, before = trace.reservoirs[lowest].inflow, inflow
        if np.abs(inflow - before).sum() <= _SETTLED * np.abs(inflow).sum():
            break
    return min(tried, key=lambda attempt: attempt[0])[1]  # a GA's noise can keep the rounds from settling

"""This module plans a network one reservoir at a time: the method `targets`.

Chauhan and Shrivastava, "Optimal operation of a three-reservoir system - a case study", on the Mahanadi basin.

1. Plan the lowest reservoir by the GA, with each demand's deficit squared on its own.
2. Divide what its local inflow cannot cover of those releases among the reservoirs above, as their targets.
3. Plan each of those by the GA, to release as much as it can up to its target.
4. Their outflow revises the inflow of the lowest. Repeat until that no longer changes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from resjax._errors import InputError
from resjax._model.objectives import OBJECTIVES, weighted
from resjax._planning.foresight import Foresight, Plan
from resjax._planning.releases import SearchEffort, evolve_plan, release_problem
from resjax._planning.replay import replay
from resjax._planning.reserves import with_reserves
from resjax.optimizers._search import Controls, SearchSpec

_MAX_ROUNDS = 8
_CONVERGED_CHANGE = 1e-3  # of the inflow: a smaller change between rounds is no change


def lowest_reservoir(foresight: Foresight) -> int:
    """Return the reservoir into which all the others release, or refuse a river that has none."""
    downstream = [dam.downstream for dam in foresight.model.dams]
    outlets = [place for place, below in enumerate(downstream) if below is None]
    if len(outlets) != 1 or set(downstream) != {None, outlets[0]}:
        raise InputError(
            "'targets' needs a network in which every other reservoir releases straight into one; use exact"
        )
    return outlets[0]


def target_plans(
    foresight: Foresight,
    end_storages: Sequence[float | None],
    shares: Sequence[float],
    spec: SearchSpec,
    controls: Controls,
) -> tuple[list[Plan], SearchEffort]:
    """Return a plan for each reservoir. `shares` divide the target among the reservoirs above, in their order."""
    model = foresight.model
    lowest = lowest_reservoir(foresight)
    above = [place for place in range(len(model.dams)) if place != lowest]
    upstream_spec = spec.with_settings(population=spec.settings["upstream_population"])
    inflow = _hoped_for_inflow(foresight, lowest, above)

    effort = SearchEffort()
    rounds: list[list[Plan]] = []
    costs = []
    for _ in range(_MAX_ROUNDS):
        alone = _isolate(foresight, lowest, inflow, end_storages[lowest])
        lowest_plan, search = evolve_plan(spec, release_problem(alone, penalise=True), controls)
        effort = effort.followed_by(search)
        plans = {lowest: lowest_plan}

        target = np.maximum(sum(lowest_plan.deliveries) - foresight.inflows[lowest], 0)
        for place, share in zip(above, shares, strict=True):
            alone = _isolate(foresight, place, foresight.inflows[place], end_storages[place], share * target)
            plan, search = evolve_plan(upstream_spec, release_problem(alone, penalise=True), controls)
            effort = effort.followed_by(search)
            *deliveries, towards_target = plan.deliveries
            plans[place] = Plan(tuple(deliveries), extra=towards_target)

        rounds.append([plans[place] for place in sorted(plans)])
        trace = replay(foresight, rounds[-1])
        costs.append(weighted(model, [step_costs.sum() for step_costs in trace.costs]))
        revised_inflow = trace.places[lowest].inflow
        if np.abs(revised_inflow - inflow).sum() <= _CONVERGED_CHANGE * np.abs(revised_inflow).sum():
            break
        inflow = revised_inflow
    # A GA's noise can keep the rounds from settling, so the last need not be the best.
    return rounds[np.argmin(costs)], effort


def _hoped_for_inflow(foresight: Foresight, lowest: int, above: list[int]) -> np.ndarray:
    """Return the lowest reservoir's inflow for the first round: all that flows in above, and all that is in store."""
    dams = foresight.model.dams
    stored = sum(max(dams[place].initial_storage - dams[place].dead_storage, 0) for place in above)
    return foresight.inflows[lowest] + foresight.inflows[above].sum(axis=0) + stored / foresight.model.steps


def _isolate(
    foresight: Foresight, place: int, inflow: np.ndarray, end_storage: float | None, target: np.ndarray | None = None
) -> Foresight:
    """Return one reservoir by itself. A target is one more demand, the last in priority, and only volume counts."""
    now = foresight.model.forcing[place]
    objective = OBJECTIVES["squared-deficit"]
    if target is not None:
        now = now._replace(demands=(*now.demands, target), canal_limits=(*now.canal_limits, None))
        objective = OBJECTIVES["mean-shortage"]
    model = replace(
        foresight.model,
        dams=(replace(foresight.model.dams[place], downstream=None, root_weights=None),),
        forcing=(now,),
        order=(0,),
        objectives=(objective,),
        weights=(np.float64(1),),
        by_demand=target is None,
    )
    row = slice(place, place + 1)
    alone = Foresight(
        model=model,
        inflows=np.vstack([inflow, foresight.inflows[1:]]),  # side streams keep their rows
        max_storage=foresight.max_storage[row],
        flood_curves=foresight.max_storage[row],  # the same, as this method takes no drawdown
        has_spillway=foresight.has_spillway[row],
    )
    bounded, _ = with_reserves(alone, [end_storage])
    return bounded

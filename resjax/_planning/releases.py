"""This module plans one reservoir by a GA whose genes are the releases: the methods `ga` and `dp-ga`.

Rani and Srivastava (online 2015), "Optimal operation of Mula reservoir with combined use of dynamic programming and
genetic algorithm".

`ga` searches each release from 0 to the demand. `dp-ga` searches a corridor round the releases of a coarse DP. The
paper draws an infeasible release again until it is feasible, and one draw from the feasible range does the same.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._model.arrays import Value
from resjax._model.demands import share_out
from resjax._model.elementwise import maximum, minimum, total
from resjax._model.objectives import tells_demands_apart, weighted
from resjax._planning.foresight import Foresight, Plan, needs_at
from resjax._planning.replay import follow, replay
from resjax._simulation.model import to_float32
from resjax._simulation.runs import Trace
from resjax.optimizers._campaigns import Progress
from resjax.optimizers._interface import STATIC, Bounds
from resjax.optimizers._search import Controls, SearchSpec, run

_PENALTY = 10  # on the square of a release that the storage cannot give
_PENALTY_UNIT_SHARE = 0.02  # of the largest release: the volume by which that is divided, for a cost that is linear
_MIN_PENALTY_UNIT = 1e-30
_ROUND_OFF = 1e-6  # of the highest storage
_WORK_PER_STEP = 20  # in steps of a simulation


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ReleaseProblem:
    """This problem has a gene for each step's release, or for each demand and step where demands count apart."""

    foresight: Foresight
    deliverable: np.ndarray  # [demands, steps]
    bounds: Bounds
    penalise: bool = field(default=False, metadata=STATIC)  # an infeasible release, in place of repairing it

    @property
    def work(self) -> int:
        """Return roughly how many simulated steps one candidate costs."""
        return _WORK_PER_STEP * self.foresight.model.steps

    def to_plan(self, genes: Value) -> Plan:
        """Return the plan that a candidate stands for."""
        model = self.foresight.model
        rows = self._by_step(genes)
        release = minimum(rows.sum(axis=0), model.forcing[0].outlet_limit)
        claims = rows if len(rows) > 1 else self.deliverable
        deliveries = share_out(release, list(claims), model.dams[0].ranks)
        return Plan(deliveries, maximum(release - total(deliveries), 0))

    def to_genes(self, plan: Plan) -> np.ndarray:
        """Return the candidate that stands for a plan."""
        has_genes_by_demand = len(self.bounds.lower) > self.foresight.model.steps
        return np.ravel(plan.deliveries) if has_genes_by_demand else sum(plan.deliveries) + plan.extra

    def assess(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        """Return the candidates `[count, genes]` as repaired, and their costs."""
        if self.penalise:
            return genes, jax.vmap(self._penalised_cost)(genes)
        return jax.vmap(self._repair)(genes, noise)

    def _by_step(self, genes: Value) -> Value:
        """Lay genes out with a column for each step, in one row or in a row for each demand."""
        return genes.reshape(-1, self.foresight.model.steps)

    def _cost(self, trace: Trace) -> Array:
        return weighted(self.foresight.model, [costs.sum() for costs in trace.costs])

    def _penalised_cost(self, genes: Array) -> Array:
        """Return one candidate's cost, with a penalty on what it asks for and the storage cannot give."""
        trace = follow(self.foresight, [self.to_plan(genes)])
        not_released = self._by_step(genes).sum(axis=0) - trace.places[0].release
        # The penalty must grow with the size of the volumes as the cost does.
        is_squared = all(objective.form == "squares" for objective in self.foresight.model.objectives)
        unit = 1 if is_squared else jnp.maximum(_PENALTY_UNIT_SHARE * self.bounds.upper.max(), _MIN_PENALTY_UNIT)
        return self._cost(trace) + _PENALTY / unit * (not_released**2).sum()

    def _repair(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        """Return one candidate with each infeasible release drawn again, and its cost."""
        tolerance = _ROUND_OFF * self.foresight.max_storage.max()

        def redraw(wanted: Value, available: Value, note: tuple[Value, Value]) -> Value:
            """Draw once from the feasible range. A release that is over only by round-off is just cut."""
            uniform, lower_bound = note
            lowest = minimum(lower_bound, available)
            is_infeasible = wanted > available + tolerance
            return jnp.where(is_infeasible, lowest + uniform * (available - lowest), minimum(wanted, available))

        notes = (noise[: self.foresight.model.steps], self._by_step(self.bounds.lower).sum(axis=0))
        trace = follow(self.foresight, [self.to_plan(genes)], redraw, notes)
        repaired = share_out(trace.places[0].release, list(self._by_step(genes)))
        return jnp.concatenate(repaired), self._cost(trace)


class SearchEffort(NamedTuple):
    """This is the record of the GA searches that went into a schedule. The default stands for none."""

    evaluations: int = 0  # of all of them
    last_search: tuple[Progress, np.ndarray] | None = None  # with the cost of each of its runs, in float64

    def followed_by(self, later: "SearchEffort") -> "SearchEffort":
        """Return the record of these searches and some later ones together."""
        return SearchEffort(self.evaluations + later.evaluations, later.last_search or self.last_search)


def release_problem(foresight: Foresight, *, penalise: bool = False) -> ReleaseProblem:
    """Return the problem in which each release may be anything from 0 to the most that can be of use."""
    deliverable = needs_at(foresight, 0).deliverable
    if tells_demands_apart(foresight.model) and len(deliverable) > 1:
        upper = deliverable
    elif foresight.only_deficits_count:
        upper = deliverable.sum(axis=0)
    else:  # releasing more than the demand may pay
        upper = deliverable.sum(axis=0) + max(foresight.inflows[0].max(), 0)
    upper = np.ravel(minimum(upper, foresight.model.forcing[0].outlet_limit))
    return ReleaseProblem(foresight, deliverable, Bounds(np.zeros_like(upper), upper), penalise)


def corridor_problem(foresight: Foresight, coarse: Plan, grid_step: float, *, narrow: bool) -> ReleaseProblem:
    """Return the problem of DP-GA: from one grid step under the DP's releases, up to the demand.

    The corridor ends one grid step over them if it is `narrow`, or if the objective sees more than deficits.
    """
    problem = release_problem(foresight)
    centre = problem.to_genes(coarse)
    lower = np.maximum(centre - grid_step, 0)
    upper = np.maximum(problem.bounds.upper, centre)
    if narrow or not foresight.only_deficits_count:
        upper = np.minimum(centre + grid_step, upper)
    return replace(problem, bounds=Bounds(lower, upper))


def evolve_plan(
    spec: SearchSpec, problem: ReleaseProblem, controls: Controls, start: Plan | None = None
) -> tuple[Plan, SearchEffort]:
    """Run the GA, and return the plan of its best run as judged in float64. No run ends worse than `start`."""

    def cost_of(plan: Plan) -> float:
        return replay(problem.foresight, [plan]).objective(problem.foresight.model)

    if start is not None:
        spec = spec.with_hints(starts=problem.to_genes(start)[None])
    outcome = run(spec, to_float32(problem), controls)
    if outcome.status == "interrupted":
        raise KeyboardInterrupt

    plans = [problem.to_plan(genes.astype(float)) for genes in outcome.candidates]
    costs = np.array([cost_of(plan) for plan in plans])
    if start is not None:  # float32 must not cost a run the plan that it began with
        start_cost = cost_of(start)
        for index in np.flatnonzero(start_cost < costs):
            plans[index] = start
            costs[index] = start_cost
    return plans[costs.argmin()], SearchEffort(outcome.evaluations, (outcome.progress, costs))

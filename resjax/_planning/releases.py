"""The releases of one reservoir as genes, for the GA and DP-GA."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._model.arrays import Value
from resjax._model.demands import shared_out
from resjax._model.elementwise import least, most, total
from resjax._model.objectives import tells_demands_apart, weighted
from resjax._planning.outlook import Outlook, Plan, follow, needs
from resjax._search.interface import STATIC, Bounds

_PENALTY = 10  # on the square of a release that the storage cannot give


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ReleaseProblem:
    """One gene for each step; or, where each demand's deficit is squared on its own, for each demand and step."""

    outlook: Outlook
    deliverable: Any  # [demands, steps]
    bounds: Bounds
    penalise: bool = field(default=False, metadata=STATIC)  # an infeasible release, in place of repairing it

    @property
    def work(self) -> int:
        return 20 * self.outlook.model.steps

    def plan(self, genes: Value) -> Plan:
        rows, now = genes.reshape(-1, self.outlook.model.steps), self.outlook.model.forcing[0]
        release = least(rows.sum(axis=0), now.outlet_limit)
        deliveries = shared_out(
            release, list(rows if len(rows) > 1 else self.deliverable), self.outlook.model.dams[0].ranks
        )
        return Plan(deliveries, most(release - total(deliveries), 0))

    def genes(self, plan: Plan) -> np.ndarray:
        apart = len(self.bounds.lower) > self.outlook.model.steps
        return np.ravel(plan.deliveries) if apart else sum(plan.deliveries) + plan.extra

    def assess(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        return jax.vmap(self._assess_one)(genes, noise)

    def _assess_one(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        steps, slack = self.outlook.model.steps, 1e-6 * self.outlook.flood.max()

        def redrawn(want: Value, available: Value, note: tuple[Value, Value]) -> Value:
            """One draw from the feasible range. A release that is over only by round-off is just cut."""
            low = least(note[1], available)
            return jnp.where(want > available + slack, low + note[0] * (available - low), least(want, available))

        plan, rows = self.plan(genes), genes.reshape(-1, steps)
        notes = noise[:steps], self.bounds.lower.reshape(-1, steps).sum(axis=0)
        trace = follow(self.outlook, [plan]) if self.penalise else follow(self.outlook, [plan], redrawn, notes)
        release, cost = (
            trace.reservoirs[0].release,
            weighted(self.outlook.model, [costs.sum() for costs in trace.costs]),
        )
        if self.penalise:
            is_squared = self.outlook.model.objectives == ("squared-deficit",)
            unit = (
                1 if is_squared else jnp.maximum(0.02 * self.bounds.upper.max(), 1e-30)
            )  # so that it grows as the cost does
            return genes, cost + _PENALTY / unit * ((rows.sum(axis=0) - release) ** 2).sum()
        return jnp.concatenate(shared_out(release, list(rows))), cost


def release_problem(outlook: Outlook, penalise: bool = False) -> ReleaseProblem:
    deliverable, limit = needs(outlook)[0][0], outlook.model.forcing[0].outlet_limit
    if tells_demands_apart(outlook.model) and len(deliverable) > 1:
        upper = deliverable
    elif outlook.only_deficits_count:
        upper = deliverable.sum(axis=0)
    else:  # releasing more than the demand may pay
        upper = deliverable.sum(axis=0) + max(outlook.inflows[0].max(), 0)
    upper = np.ravel(upper if limit is None else np.minimum(upper, limit))
    return ReleaseProblem(outlook, deliverable, Bounds(np.zeros_like(upper), upper), penalise)

"""What a candidate's genes cost: in float32 for the search, and in float64 for all that is reported."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._engine.entry import precise
from resjax._engine.recurrence import Recurrence
from resjax._engine.tiles import count_rows, in_tiles, padded
from resjax._model.arrays import Model
from resjax._model.limits import total_miss
from resjax._rules import runs
from resjax._rules.arrays import single, with_short_tables
from resjax._rules.coding import Coding
from resjax._search.interface import STATIC, Bounds
from resjax._study.parts import Rule

_BATCH = 128  # every precise call has one shape, and so is compiled once


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RuleProblem:
    coding: Coding
    model: Model
    inflows: Any  # [sets, sites, steps]
    worst: int = field(default=1, metadata=STATIC)  # how many of the sets count
    separately: bool = field(default=False, metadata=STATIC)  # a cost for each objective
    ceiling: Any = None  # with limits: more than any candidate should cost, and less than any that misses one

    @property
    def bounds(self) -> Bounds:
        return self.coding.bounds

    @property
    def work(self) -> int:
        return len(self.inflows) * self.model.steps * len(self.model.dams)

    @property
    def _wanted(self) -> Recurrence:
        if self.ceiling is not None:
            return runs.LIMITS
        return runs.EACH_OBJECTIVE if self.separately else runs.OBJECTIVE

    def for_search(self) -> "RuleProblem":
        return single(replace(self, model=with_short_tables(self.model)))

    def limited(self, probes: Rule) -> "RuleProblem":
        """With its limits in its costs. Any rule that meets them then beats any that does not."""
        problem = replace(self, ceiling=None)
        costs = np.abs(problem.precise_costs(probes))
        highest = np.where(np.isfinite(costs), costs, 0).max(axis=0)
        return replace(self, ceiling=2.0 ** np.ceil(np.log2(np.where(highest > 0, 2 * highest, 1))))

    def is_within_limits(self, costs: Any) -> Any:
        if self.ceiling is None:
            return np.ones(np.shape(costs)[: np.ndim(costs) - self.separately], bool)
        return (costs < 1.9 * self.ceiling).all(axis=-1) if self.separately else costs < 1.9 * self.ceiling

    def engine(self, candidates: int) -> str:
        rules = self.coding.rules(np.broadcast_to(self.bounds.lower, (candidates, len(self.bounds.lower))))
        return runs.engine_for(self._wanted, self.model, rules, self.inflows)

    def costs(self, rules: Rule) -> Array:
        def of(rules: Rule) -> Array:
            found = runs.run(self._wanted, self.model, rules, self.inflows)
            if self.ceiling is None:
                return _over_sets(jnp.stack(found, axis=-1) if self.separately else found, self.worst)
            costs = _over_sets(jnp.stack(found.objectives, axis=-1) if self.separately else found.objective, self.worst)
            values = [runs.over_counted(each, found.objective, self.worst) for each in found.limits]
            miss = total_miss(self.model.limits, values).reshape(-1, *[1] * self.separately)
            if self.separately and costs.dtype == np.float32:  # no point of a front is mended, so keep off the edge
                costs += 1e-2 * jnp.abs(costs) * (total_miss(self.model.limits, values, 2e-5) > 0)[:, None]
            return jnp.where(miss > 0, self.ceiling * (2 + 10 * miss) + 0.01 * costs, costs)

        return in_tiles(of, rules, 2**25 // len(self.inflows))

    def assess(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        genes = self.coding.repaired(genes)
        return genes, self.costs(self.coding.rules(genes))

    def precise_costs(self, rules: Rule) -> np.ndarray:
        """NaN becomes infinity."""
        count = count_rows(rules)
        size = 1 if count == 1 and self.ceiling is None else _BATCH
        batches = padded(rules, size)
        costs = [_precisely(self, batches.part(slice(first, first + size))) for first in range(0, count, size)]
        return np.nan_to_num(np.concatenate(costs)[:count], nan=np.inf, posinf=np.inf)

    def precise_cost(self, rule: Rule) -> float:
        if len(self.inflows) == 1 and self.ceiling is None:  # the full simulation is compiled anyway
            return runs.trace(self.model, rule, self.inflows[0]).objective(self.model)
        return float(self.precise_costs(rule.part(None))[0])


_precisely = precise()(RuleProblem.costs)


def _over_sets(costs: Array, worst: int) -> Array:
    """The mean of the `worst` highest costs along axis 1."""
    if worst < costs.shape[1]:
        costs = jnp.moveaxis(jax.lax.top_k(jnp.moveaxis(costs, 1, -1), worst)[0], -1, 1)
    return costs.mean(axis=1)

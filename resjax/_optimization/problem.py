"""What a candidate's genes cost: in float32 for the search, and in float64 for all that is reported."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._engine.aliases import PyTree
from resjax._engine.entry import jit64
from resjax._engine.recurrence import Recurrence
from resjax._engine.tiles import count_rows, in_tiles, pad_rows
from resjax._model.arrays import STATIC, Model, Value
from resjax._model.elementwise import where
from resjax._model.measures import total_violation
from resjax._model.rule import Rule
from resjax._optimization.encoding import Encoding
from resjax._simulation import runs
from resjax._simulation.limits_by_set import means_of_worst
from resjax._simulation.model import to_float32, with_short_tables
from resjax.optimizers._interface import Bounds

_BATCH = 128  # every call in float64 has this many candidates, and so is compiled once
_MAX_RUNS = 2**25  # candidates times sets, at once


class CostAndViolation(NamedTuple):
    """What some candidates cost, and how far they violate the constraints."""

    costs: Value  # without any penalty: [candidates], or [candidates, objectives] if they are kept apart
    violations: Value  # [candidates], over all the constraints; 0 where every one is met


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RuleProblem:
    """A study as the optimisers see it: bounds, and a cost for each vector of genes.

    A rule that violates a constraint costs `ceiling · (2 + 10 · violation) + cost / 100`. So any feasible rule
    beats it, and among infeasible rules the smaller violation wins.
    """

    encoding: Encoding
    model: Model
    inflows: Value  # [sets, sites, steps]
    worst: int = field(default=1, metadata=STATIC)  # how many of the sets count
    keeps_objectives_apart: bool = field(default=False, metadata=STATIC)  # a cost for each, as a front needs
    ceiling: Value | None = None  # more than any feasible rule should cost; None leaves the constraints out

    @property
    def bounds(self) -> Bounds:
        return self.encoding.bounds

    @property
    def work(self) -> int:
        """The number of steps that one candidate takes, over all sets and places."""
        return len(self.inflows) * self.model.steps * len(self.model.dams)

    def assess(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        """Repair a generation's genes, and return them with their costs. The optimisers call this."""
        genes = self.encoding.repaired(genes)
        return genes, self.costs(self.encoding.rules(genes))

    def costs(self, rules: Rule) -> Array:
        """Return the cost of each rule: `[candidates]`, or `[candidates, objectives]` if they are kept apart."""
        if self.ceiling is None:
            return in_tiles(self._plain_costs, rules, _MAX_RUNS // len(self.inflows))
        return self._penalised(*self.costs_and_violations(rules))

    def costs_and_violations(self, rules: Rule) -> CostAndViolation:
        """Return the cost of each rule and its violation of the constraints, apart."""
        return in_tiles(self._measure, rules, _MAX_RUNS // len(self.inflows))

    @property
    def _recurrence(self) -> Recurrence:
        if self.ceiling is not None:
            return runs.WITH_CONSTRAINTS
        return runs.EACH_OBJECTIVE if self.keeps_objectives_apart else runs.OBJECTIVE

    def _plain_costs(self, rules: Rule) -> Array:
        costs = runs.run(self._recurrence, self.model, rules, self.inflows)
        return _mean_of_highest(jnp.stack(costs, axis=-1) if self.keeps_objectives_apart else costs, self.worst)

    def _measure(self, rules: Rule) -> CostAndViolation:
        measured = runs.run(self._recurrence, self.model, rules, self.inflows)
        values = means_of_worst(self.model.constraints, measured.constraints, self.worst)
        costs = jnp.stack(measured.objectives, axis=-1) if self.keeps_objectives_apart else measured.objective
        return CostAndViolation(_mean_of_highest(costs, self.worst), total_violation(self.model.constraints, values))

    def _penalised(self, costs: Value, violations: Value) -> Value:
        if self.keeps_objectives_apart:
            violations = violations[:, None]
        return where(violations > 0, self.ceiling * (2 + 10 * violations) + 0.01 * costs, costs)

    def with_constraints(self, probes: Rule) -> "RuleProblem":
        """Return the problem with its constraints in its costs. The ceiling is set from some rules of all kinds."""
        costs = np.abs(self.without_constraints().float64_costs(probes))
        highest = np.where(np.isfinite(costs), costs, 0).max(axis=0)
        return replace(self, ceiling=2.0 ** np.ceil(np.log2(np.where(highest > 0, 2 * highest, 1))))

    def without_constraints(self) -> "RuleProblem":
        """Return the problem whose cost is the objective alone."""
        return replace(self, ceiling=None)

    def is_feasible(self, costs: np.ndarray | float) -> np.ndarray:
        """Tell from their costs which candidates meet every constraint."""
        is_under = np.full(np.shape(costs), True) if self.ceiling is None else costs < 1.9 * self.ceiling
        return np.asarray(is_under.all(axis=-1) if self.keeps_objectives_apart else is_under)

    def for_search(self) -> "RuleProblem":
        """Return the problem as it is searched: in float32, and with long tables shortened."""
        return to_float32(replace(self, model=with_short_tables(self.model)))

    def engine(self, candidates: int) -> str:
        """Tell whether so many candidates run on the "kernel" or the "scan"."""
        rules = self.encoding.rules(np.broadcast_to(self.bounds.lower, (candidates, len(self.bounds.lower))))
        return runs.engine_for(self._recurrence, self.model, rules, self.inflows)

    def float64_costs(self, rules: Rule) -> np.ndarray:
        """Return the costs of a population in float64. NaN becomes infinity."""
        if self.ceiling is not None:
            return self._penalised(*self.float64_costs_and_violations(rules))
        return self._in_batches(_costs_in_float64, rules, 1 if count_rows(rules) == 1 else _BATCH)

    def float64_costs_and_violations(self, rules: Rule) -> CostAndViolation:
        """Return the costs and violations of a population in float64. NaN becomes infinity."""
        return self._in_batches(_costs_and_violations_in_float64, rules, _BATCH)

    def _in_batches(self, function: Callable[["RuleProblem", Rule], PyTree], rules: Rule, size: int) -> PyTree:
        count = count_rows(rules)
        rules = pad_rows(rules, size)
        batches = [function(self, rules.select(slice(first, first + size))) for first in range(0, count, size)]

        def joined(*parts: np.ndarray) -> np.ndarray:
            return np.nan_to_num(np.concatenate(parts)[:count], nan=np.inf, posinf=np.inf)

        return jax.tree.map(joined, *batches)

    def float64_cost(self, rule: Rule) -> float:
        """Return the cost of one rule in float64."""
        if len(self.inflows) == 1 and self.ceiling is None:  # the full simulation is compiled anyway
            return runs.trace(self.model, rule, self.inflows[0]).objective(self.model)
        return float(self.float64_costs(rule.select(None))[0])


_costs_in_float64 = jit64()(RuleProblem.costs)
_costs_and_violations_in_float64 = jit64()(RuleProblem.costs_and_violations)


def _mean_of_highest(costs: Array, count: int) -> Array:
    """Return the mean of the `count` highest costs over the sets, which run along axis 1."""
    if count < costs.shape[1]:
        costs = jnp.moveaxis(jax.lax.top_k(jnp.moveaxis(costs, 1, -1), count)[0], -1, 1)
    return costs.mean(axis=1)

"""This module measures rules against the study's limits on several inflow sets."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._engine.entry import jit64
from resjax._model.arrays import Model, Value
from resjax._model.measures import Constraint
from resjax._model.rule import Rule
from resjax._simulation import runs


class LimitsBySet(NamedTuple):
    """The measure of each limit under one rule, on some inflow sets."""

    values: tuple[Value, ...]  # [sets]
    means: tuple[Value, ...]  # (), over the sets that count

    def are_met(self, constraints: Sequence[Constraint]) -> bool:
        """Tell whether every limit is met by its mean."""
        return not any(each.violation(mean) for each, mean in zip(constraints, self.means, strict=True))


def limits_by_set(model: Model, rule: Rule, inflows: np.ndarray, worst: int) -> LimitsBySet:
    """Run a rule in float64 on each of the `inflows[sets, sites, steps]`, of which the `worst` count for a limit."""
    if not model.constraints:
        return LimitsBySet((), ())
    return _limits_by_set(model, rule.select(None), inflows, worst)


@jit64("worst")
def _limits_by_set(model: Model, rules: Rule, inflows: Array, worst: int) -> LimitsBySet:
    by_set = runs.run(runs.WITH_CONSTRAINTS, model, rules, inflows).constraints
    means = means_of_worst(model.constraints, by_set, worst)
    return LimitsBySet(tuple(values[0] for values in by_set), tuple(mean[0] for mean in means))


def means_of_worst(constraints: Sequence[Constraint], by_set: Sequence[Array], worst: int) -> list[Array]:
    """Return the mean of each limit's measure, `[candidates, sets]`, over the `worst` sets for that limit.

    Those need not be the sets with the highest objective: the driest are the mildest for a limit on floods.
    """
    return [_mean_of_worst(constraint, values, worst) for constraint, values in zip(constraints, by_set, strict=True)]


def _mean_of_worst(constraint: Constraint, values: Array, worst: int) -> Array:
    if worst >= values.shape[1]:
        return values.mean(axis=1)
    highest = jax.lax.top_k(values, worst)[0].mean(axis=1)
    lowest = -jax.lax.top_k(-values, worst)[0].mean(axis=1)
    if constraint.at_least is None:
        return highest
    if constraint.at_most is None:
        return lowest
    return jnp.where(constraint.at_least - lowest > highest - constraint.at_most, lowest, highest)

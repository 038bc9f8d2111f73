"""This module measures one rule against the study's limits on each of several inflow sets."""

from typing import NamedTuple

import numpy as np
from jax import Array

from resjax._engine.entry import jit64
from resjax._model.arrays import Model
from resjax._model.rule import Rule
from resjax._simulation import runs


class LimitsBySet(NamedTuple):
    """These are a rule's figures on each set."""

    objective: np.ndarray  # [sets]
    values: tuple[np.ndarray, ...]  # [sets], of each limit's measure


def limits_by_set(model: Model, rule: Rule, inflows: np.ndarray) -> LimitsBySet:
    """Run a rule in float64 on each of the `inflows[sets, sites, steps]`."""
    return _limits_by_set(model, rule.select(None), inflows)


@jit64()
def _limits_by_set(model: Model, rules: Rule, inflows: Array) -> LimitsBySet:
    measured = runs.run(runs.WITH_CONSTRAINTS, model, rules, inflows)
    return LimitsBySet(measured.objective[0], tuple(values[0] for values in measured.constraints))

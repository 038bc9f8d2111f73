"""A user's objective or policy sees its outer variables as they are at each call."""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import small
from pytest import approx

import resjax
from resjax._simulation.user_functions import current_system

WEIGHT = 0.0
CURVES = {"upper": 100, "lower": 0}


def lake(**keys):
    """It starts with 50, gets nothing and is asked for 20. So it ends its steps with 30, 10 and 0, and lacks 10."""
    return small([0, 0, 0], 20, keys=keys)


def on_paper(weight):
    return 10 + 40 * weight


# Each of these returns the objective deficit + weight × storage, and a function that sets the weight.


def set_global(weight):
    global WEIGHT
    WEIGHT = weight


def weighted_storage(step):
    return WEIGHT * step.storage


def in_a_global():
    return lambda step: step.deficit + WEIGHT * step.storage, set_global


def in_a_helper():
    return lambda step: step.deficit + weighted_storage(step), set_global


def in_a_jitted_function():
    return jax.jit(lambda step: step.deficit + weighted_storage(step)), set_global


def in_a_branch():
    def objective(step):
        return step.deficit + jax.lax.cond(step.storage > 0, weighted_storage, lambda step: step.storage, step)

    return objective, set_global


def in_a_loop():
    def add_half(_, sums):
        return sums[0] + WEIGHT * sums[1] / 2, sums[1]

    return lambda step: jax.lax.fori_loop(0, 2, add_half, (step.deficit, step.storage))[0], set_global


def in_a_closure():
    weight = 0

    def set_weight(value):
        nonlocal weight
        weight = value

    return lambda step: step.deficit + weight * step.storage, set_weight


@dataclass(eq=False)
class Cost:
    weight: float = 0

    def __call__(self, step):
        return step.deficit + self.weight * step.storage


def in_an_attribute():
    cost = Cost()
    return cost, partial(setattr, cost, "weight")


def in_a_method():
    cost = Cost()
    return cost.__call__, partial(setattr, cost, "weight")


def in_a_dictionary():
    weights = {"storage": 0}
    objective = partial(lambda weights, step: step.deficit + weights["storage"] * step.storage, weights)
    return objective, lambda weight: weights.update(storage=weight)


def in_an_array():
    by_month = np.zeros(12)
    return lambda step: step.deficit + jnp.asarray(by_month)[step.season.astype(int) - 1] * step.storage, by_month.fill


def in_an_array_of_a_jitted_function():
    objective, set_weight = in_an_array()
    return jax.jit(objective), set_weight


def in_an_array_of_one_number():
    weight = np.array(0.0)
    return lambda step: step.deficit + step.storage * weight, weight.fill


HOLDERS = [
    in_a_global,
    in_a_helper,
    in_a_jitted_function,
    in_a_branch,
    in_a_loop,
    in_a_closure,
    in_an_attribute,
    in_a_method,
    in_a_dictionary,
    in_an_array,
    in_an_array_of_a_jitted_function,
    in_an_array_of_one_number,
]


@pytest.mark.parametrize("holder", HOLDERS)
def test_an_objective_is_known_by_what_it_computes(holder):
    objective, set_weight = holder()
    study = lake(objective=objective)
    systems = []
    for weight in (0.1, 0.1 + 1e-12, 0.1):
        set_weight(weight)
        systems.append(current_system(study))
    first, nudged, again = systems
    assert first is again
    assert first.objectives != nudged.objectives


@pytest.mark.slow
@pytest.mark.parametrize("holder", HOLDERS)
def test_one_study_is_simulated_with_each_weight(holder):
    objective, set_weight = holder()
    study = lake(objective=objective)
    for weight in (0, 1):
        set_weight(weight)
        assert resjax.simulate(study).objective == approx(on_paper(weight))

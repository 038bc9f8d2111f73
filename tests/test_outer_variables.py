"""A user's objective or policy sees its outer variables as they are at each call."""

import os
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import ROOT, outputs, small, start, stepped_both_ways
from pytest import approx

import resjax
from resjax._engine.cpu import machine_code
from resjax._model.step import Step
from resjax._optimization import checkpoints
from resjax._simulation.user_functions import current_system, function_digests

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


@dataclass  # and so it has no hash
class Cost:
    weight: float = 0

    def __call__(self, step):
        return step.deficit + self.weight * step.storage


def in_an_attribute():
    cost = Cost()
    return cost, partial(setattr, cost, "weight")


class CopyableCost(Cost):
    def copy(self):
        return CopyableCost(self.weight)


def in_an_object_that_can_be_copied():
    cost = CopyableCost()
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
    in_an_object_that_can_be_copied,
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
    assert function_digests(first) != function_digests(nudged)


@stepped_both_ways
@pytest.mark.parametrize("holder", HOLDERS)
def test_one_study_is_simulated_with_each_weight(holder):
    objective, set_weight = holder()
    study = lake(objective=objective)
    for weight in (0, 1):
        set_weight(weight)
        assert resjax.simulate(study).objective == approx(on_paper(weight))


def step_of_tens():
    return Step(*np.float32([10] * len(Step._fields)))._replace(deficits=(10.0,), sent=())


@pytest.mark.parametrize("holder", [in_a_global, in_an_array_of_a_jitted_function, in_an_array_of_one_number])
def test_a_function_stays_as_it_was_for_the_length_of_a_call(holder):
    """A callback may change a variable during a search, and nothing that is compiled after that may see it."""
    objective, set_weight = holder()
    set_weight(3)
    (frozen,) = current_system(lake(objective=objective)).objectives
    set_weight(5)
    assert frozen.terms(step_of_tens(), None) == [10 + 3 * 10]


@stepped_both_ways
def test_an_array_that_jax_has_already_converted_is_read_again_and_in_float64():
    objective, set_weight = in_an_array()
    users_own_trace = jax.make_jaxpr(objective)(step_of_tens())  # it holds the array in float32
    set_weight(0.1)
    assert resjax.simulate(lake(objective=objective)).objective == approx(on_paper(0.1), rel=1e-14)
    del users_own_trace


@stepped_both_ways
def test_a_policy_sees_its_variable_and_so_do_the_curves_in_use():
    cut = {"share": 1}

    def policy(storage, inflow, demand, curves):
        return demand * cut["share"]

    study = lake(policy=policy, curves=CURVES)
    assert resjax.simulate(study).series["release"].tolist() == [20, 20, 10]
    cut["share"] = 0.25
    result = resjax.simulate(study)
    assert (result.label, result.series["release"].tolist()) == ("curves in use", [5, 5, 5])


@stepped_both_ways
def test_a_weight_that_only_some_places_of_a_river_read():
    weights = {"second": 0}

    def objective(step):
        return weights["second"] * step.deficits[1] if len(step.deficits) > 1 else 0 * step.deficit

    dry = {"values": [0], "start": "2001-01"}
    study = resjax.Study(
        reservoir=[{"name": "dam", "capacity": 9, "initial_storage": 0, "inflow": dry, "downstream": "weir"}],
        junction=[{"name": "weir"}],
        demand=[{"name": "town", "at": "weir", "volume": 3}, {"name": "farms", "at": "weir", "volume": 7}],
        objective=objective,
    )
    assert resjax.simulate(study).objective == 0
    weights["second"] = 2
    assert resjax.simulate(study).objective == 14


@pytest.mark.slow
@pytest.mark.parametrize("holder", [in_a_branch, in_an_array_of_a_jitted_function])
def test_a_sweep_over_a_weight_shares_one_kernel(holder):
    objective, set_weight = holder()
    study = lake(objective=objective)
    kernels = set()
    for weight in (0.3, 7, 0.3):
        set_weight(weight)
        assert resjax.evaluate(study, CURVES) == approx(on_paper(weight))
        kernels.add(len(machine_code._engines))
    assert len(kernels) == 1


SETS = np.zeros((2, 24))
# With no inflow and a small cost on storage it is best to release at once, so the best plan is the standard policy.
WORKFLOWS = {
    "monte_carlo": lambda study: resjax.monte_carlo(study, inflows=SETS).by_set.filter(like="objective").max(axis=None),
    "stress_test": lambda study: (
        resjax.stress_test(study, inflow_factors=[1], demand_factors=[1], inflows=SETS).grid["objective"].max()
    ),
    "schedule": lambda study: resjax.schedule(study, "dp", horizon="record", end_storage=0, grid_step=10).objective,
    "stochastic_dp": lambda study: resjax.stochastic_dp(study, classes=1, storages=11).objective,
}


@pytest.mark.slow
@pytest.mark.parametrize("workflow", WORKFLOWS)
def test_each_workflow_sees_the_weight(workflow):
    """The lake gives its 50 towards a demand of 480, and ends two steps with 30 and 10."""
    objective, set_weight = in_a_closure()
    study = small([0] * 24, 20, keys={"objective": objective})
    for weight in (0.1, 0.3):
        set_weight(weight)
        assert WORKFLOWS[workflow](study) == approx(430 + 40 * weight)


@pytest.mark.slow
def test_a_weight_may_be_a_tracer_of_the_users():
    def cost(weight):
        return resjax.evaluate(lake(objective=lambda step: step.deficit + weight * step.storage), CURVES)

    assert jax.grad(cost)(0.3) == approx(40)
    assert jax.vmap(cost)(jnp.array([0.0, 1.0])).tolist() == [10, 50]


@pytest.mark.slow
def test_a_search_follows_the_weight_and_its_checkpoint_knows_it(tmp_path, monkeypatch):
    wanted = {"storage": 20.0}
    study = small([30] * 24, 5, keys={"objective": lambda step: (step.storage - wanted["storage"]) ** 2})
    search = partial(resjax.optimize, study, "de", population=32, generations=1000, evidence=False, resume=True)

    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(checkpoints, "function_digests", lambda system: [])
        search(out=tmp_path, generations=2)
    assert search(out=tmp_path).curves["upper"].tolist() == approx([20] * 12, abs=1)
    wanted["storage"] = 40.0
    with pytest.raises(resjax.InputError, match="checkpoint of another study"):
        search(out=tmp_path)
    assert search(resume=False).curves["upper"].tolist() == approx([40] * 12, abs=1)


def digests():
    functions = [holder()[0] for holder in (in_a_closure, in_an_array_of_a_jitted_function)]
    functions.append(lambda step: jax.nn.relu(jnp.interp(step.storage, np.arange(3.0), np.ones(3))))
    return [function_digests(current_system(lake(objective=function))) for function in functions]


@pytest.mark.slow
def test_a_digest_is_the_same_in_another_process():
    paths = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    (printed,) = outputs(start("-c", f"import {__name__}; print({__name__}.digests())", PYTHONPATH=paths))
    assert printed.strip() == str(digests())

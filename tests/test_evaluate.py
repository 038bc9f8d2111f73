"""`evaluate`: the same numbers as a plain loop, at any size and inside any transformation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import example, plain_loop, random_case

import resjax


def population(case, curves, count):
    drawn = np.random.default_rng(1).uniform(case["dead"], case["flood"], (count, *curves.shape))
    return np.sort(drawn, axis=1)[:, ::-1]


def plain_objective(case, curves, inflow=None):
    plain = plain_loop(case, curves, inflow)
    return ((plain["demand"] - plain["release"]) ** 2).sum()


@pytest.mark.parametrize(
    ("policy", "step", "steps"), [("two-curve", "month", 29), ("ramp", "month", 7), ("zones", "10-day", 40)]
)
def test_equals_a_plain_loop_on_sets_of_any_length(policy, step, steps):
    case, study, curves = random_case(3, policy, step)
    candidates, sets = population(case, curves, 11), np.random.default_rng(2).lognormal(1, 1.4, (3, steps))
    expected = [[plain_objective(case, each, inflow) for inflow in sets] for each in candidates]
    np.testing.assert_allclose(resjax.evaluate(study, candidates, sets), expected, rtol=1e-4, atol=1e-3)


def test_works_inside_jit_and_vmap():
    case, study, curves = random_case(5, steps=24)
    candidates = population(case, curves, 4)
    expected = [plain_objective(case, each) for each in candidates]
    for found in (
        jax.jit(lambda curves: resjax.evaluate(study, curves))(candidates),
        jax.jit(lambda: resjax.evaluate(study, candidates))(),
        jax.vmap(lambda curves: resjax.evaluate(study, curves))(candidates),
        resjax.evaluate(study, jnp.asarray(candidates)),  # nothing traced was kept
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_gradients_equal_finite_differences():
    case, study, curves = random_case(6, steps=36)
    with jax.enable_x64(True):
        gradient = np.array(jax.grad(lambda curves: resjax.evaluate(study, curves))(curves))
    nudges = 1e-6 * np.eye(24).reshape(24, 2, 12)
    differences = [(plain_objective(case, curves + h) - plain_objective(case, curves - h)) / 2e-6 for h in nudges]
    assert np.count_nonzero(gradient) > 5
    np.testing.assert_allclose(gradient.ravel(), differences, rtol=1e-5, atol=1e-4)


def test_a_network_equals_its_simulation():
    study = example("mahanadi")
    found = resjax.evaluate(study, study.curves.T.to_numpy()[None], study.inflow.T.to_numpy()[None])
    assert found[0, 0] == pytest.approx(resjax.simulate(study).objective, rel=1e-5)


@pytest.mark.parametrize(
    ("curves", "inflows", "word"),
    [
        (np.ones((3, 2, 11)), None, "shape"),
        (np.ones((3, 3, 12)), None, "shape"),
        (np.ones((0, 2, 12)), None, "population"),
        (np.full((1, 2, 12), np.nan), None, "finite"),
        ("curves.csv", None, "numbers"),
        (np.ones((1, 2, 12)), np.ones(24), "shape"),
        (np.ones((10**5, 2, 12)), np.ones((10**5, 1)), "at most"),
    ],
)
def test_refusals(curves, inflows, word):
    with pytest.raises(resjax.InputError, match=word):
        resjax.evaluate(example("ubonratana"), curves, inflows)

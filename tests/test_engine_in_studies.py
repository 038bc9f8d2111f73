"""Every workflow runs on the kernel, says so, and gives one answer however JAX is set."""

import json
from contextlib import nullcontext
from dataclasses import fields

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import example, random_case, random_river, reference, slow
from pytest import approx

import resjax
from resjax._engine import devices
from resjax._results.stored import is_table
from resjax._simulation import device_check


@pytest.mark.parametrize("name", ["folsom", "shihmen", "colorado"])
@pytest.mark.slow
def test_the_reference_studies_run_on_the_kernel(name):
    assert resjax.optimize(reference(name), generations=3, evidence=False).engine == "kernel"


@pytest.mark.parametrize("seed", [0, slow(1), slow(2), slow(3)])
def test_the_kernel_equals_the_scan_on_random_rivers(seed, monkeypatch):
    study, curves = random_river(seed, ["two-curve", "ramp", "zones", "two-curve"][seed], extras=True)
    random = np.random.default_rng(seed)
    population, sets = (
        curves * random.uniform(0.5, 1, (37, 1, 1)),
        random.lognormal(1.5, 1.5, (3, len(study.inflow.T), 29)),
    )
    with jax.enable_x64(True):
        on_kernel = resjax.evaluate(study, population, sets)
        monkeypatch.setenv("RESJAX_ENGINE", "scan")
        np.testing.assert_allclose(on_kernel, resjax.evaluate(study, population, sets), rtol=1e-9)


def test_the_environment_forces_the_scan(monkeypatch):
    _, study, _ = random_case(1, steps=96)
    kernel = resjax.monte_carlo(study, sets=5)
    monkeypatch.setenv("RESJAX_ENGINE", "scan")
    scan = resjax.monte_carlo(study, sets=5)
    assert (kernel.engine, scan.engine) == ("kernel", "scan")
    np.testing.assert_allclose(kernel.by_set.to_numpy(float), scan.by_set.to_numpy(float), rtol=1e-10)
    monkeypatch.setenv("RESJAX_ENGINE", "fast")
    with pytest.raises(resjax.InputError, match="RESJAX_ENGINE"):
        resjax.monte_carlo(study, sets=5)


@pytest.mark.slow
def test_a_users_objective_with_nan_and_infinity_runs_on_the_kernel():
    def fussy(step):
        return jnp.where(step.storage > 97, jnp.inf, jnp.sqrt(step.release - 1)) + step.deficit**2

    study = resjax.Study(
        reservoir={"capacity": 100, "initial_storage": 50},
        inflow={"values": [30, 30, 30, 5], "start": "2001-01"},
        demand={"volume": 5},
        objective=fussy,
    )
    curves = np.array([[100, 0], [90, 0], [90, 90]])[..., None] * np.ones(12)
    np.testing.assert_allclose(resjax.evaluate(study, curves), [np.inf, 8, np.nan])
    result = resjax.optimize(study, generations=30, evidence=False)
    assert (result.engine, result.objective <= 8) == ("kernel", True)


def answers():
    _, study, curves = random_case(2, "zones", steps=96)
    return [
        float(resjax.evaluate(study, np.float32(curves))),
        resjax.optimize(study, generations=5, optimize_supply=True, ensemble=2, evidence=False).objective,
        resjax.optimize(study, "binary-ga", population=8, generations=2).objective,
        resjax.monte_carlo(study, sets=3, generator="kirsch").policies[0]["objective"]["mean"],
        resjax.stochastic_dp(study, storages=5).objective,
    ]


@pytest.mark.slow
def test_the_modes_of_jax_change_nothing():
    expected = answers()
    for wide in (nullcontext(), jax.enable_x64(True)):
        jax.clear_caches()
        with wide, jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
            assert answers() == expected


@pytest.mark.slow
def test_each_part_of_a_result_is_declared():
    study = example("mula")
    for result in (
        resjax.optimize(study, "nsga2", population=4, generations=1, ensemble=2),
        resjax.schedule(study, "dp", horizon="average-year"),
        resjax.stress_test(study, sets=2),
        resjax.generate(study, sets=2),
        resjax.storage_yield(study),
    ):
        declared = {field.name for field in fields(result)}
        assert set(result.summary) - {"tables", "kind"} <= declared
        assert set(result.tables) <= {field.name for field in fields(result) if is_table(field)}


@pytest.mark.parametrize(
    ("insisted", "side_by_side", "steps", "expected"),
    [([], 128, 10**6, "cpu"), ([], 10**5, 10, "cpu"), ([], 10**5, 1344, "gpu"), (["gpu"], 1, 1, "gpu")],
)
def test_only_large_work_goes_to_a_gpu_unasked(insisted, side_by_side, steps, expected, monkeypatch):
    monkeypatch.setattr(devices, "platforms", lambda: ("gpu", "cpu"))
    monkeypatch.setattr(devices, "_insisted", insisted)
    with devices.work_size(side_by_side, steps):
        assert devices.platform() == expected


@pytest.mark.slow
def test_auto_is_as_wide_as_the_card(monkeypatch):
    monkeypatch.setattr("resjax.optimizers._methods.on_cpu", lambda: False)
    monkeypatch.setattr("resjax.optimizers._methods.candidates_to_fill_gpus", lambda: 1600)
    study = example("mula")
    assert resjax.optimize(study, generations=0, evidence=False).settings["islands"] == 100
    assert resjax.optimize(study, generations=0, evidence=False, islands=3).settings["islands"] == 3


def test_check_passes_a_sound_device_and_fails_a_wrong_one(cli, monkeypatch):
    monkeypatch.setattr("resjax._workflows.check.STUDIES", {"mula": "two curves"})
    code, out, _ = cli("check", "--json")
    row = json.loads(out)["checks"][0]
    assert (code, row["engine"], row["float64_error"]) == (0, "kernel", approx(0, abs=1e-12))
    exact = device_check.objectives_of
    monkeypatch.setattr(device_check, "objectives_of", lambda *arguments: exact(*arguments) * 1.01)
    code, out, _ = cli("check")
    assert (code, "WRONG" in out, f"jax {jax.__version__}" in out) == (1, True, True)

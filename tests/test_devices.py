"""Several devices, the compilation cache and the GPU."""

import inspect
import json
import sys

import jax
import numpy as np
import pytest
from helpers import example, figures_in, outputs, random_case, start

import resjax
from resjax._engine import entry

WORK = """
import json, sys, numpy as np, resjax
resjax.use_all_cores()
study = resjax.load_study("ubonratana")
random = np.random.default_rng(0)
curves = np.sort(random.uniform(600, 1500, (1001, 2, 12)))[:, ::-1] + [[300], [0]]
sets = random.lognormal(4, 1, (1003, 384))
print(json.dumps([
    *np.asarray(resjax.evaluate(study, curves, sets[:13])).ravel()[::97].tolist(),
    *np.asarray(resjax.evaluate(study, curves[:13], sets)).ravel()[::97].tolist(),
    *resjax.optimize(study, "de", population=101, generations=30, runs=5, evidence=False).runs["objectives"],
    resjax.optimize(study, "de", population=203, generations=10, ensemble=110, evidence=False).objective,
    resjax.optimize(study, islands=5, generations=30, evidence=False).objective,
    resjax.monte_carlo(study, sets=2101).policies[0]["objective"]["mean"],
    resjax.simulate(study).device,
]))
"""


@pytest.mark.slow
def test_four_devices_give_the_answer_of_one():
    """Devices share out the scan, so this also holds the kernel to it in every workflow."""
    one, four = map(json.loads, outputs(start("-c", WORK), start("-c", WORK, devices=4, RESJAX_ENGINE="scan")))
    assert (one.pop(), four.pop()) == ("1 x cpu", "4 x cpu")
    assert four == pytest.approx(one, rel=1e-5)


@pytest.mark.slow
def test_a_damaged_or_unwritable_compilation_cache_changes_nothing(tmp_path):
    def run(folder):
        return figures_in(*outputs(start("-m", "resjax", "simulate", "mula", "--json", RESJAX_CACHE_DIR=str(folder))))

    expected, entries = run(tmp_path), [path for path in tmp_path.rglob("*") if path.is_file()]
    for path in entries:
        path.write_bytes(path.read_bytes()[:50])
    assert run(tmp_path) == run(entries[0] / "inside") == expected


def entry_point_names():
    """Return the name of every compiled entry point in the modules of resjax that have been imported."""
    wrappers = [decorate(abs).__code__ for decorate in (entry.jit32(), entry.jit_nestable())]
    modules = [module for name, module in sys.modules.items() if name.startswith("resjax.")]
    return {
        value.__name__
        for module in modules
        for value in vars(module).values()
        if inspect.isfunction(value) and value.__code__ in wrappers
    }


@pytest.mark.slow
def test_every_compiled_entry_point_lowers_for_cuda(monkeypatch):
    """Run each workflow, and export each jitted function that it calls with the arguments that it got."""
    calls, watch = [], entry._launch
    monkeypatch.setattr(
        entry,
        "_launch",
        lambda compiled, *arguments: (
            calls.append((compiled, arguments, jax.config.jax_enable_x64)) or watch(compiled, *arguments)
        ),
    )
    _, study, curves = random_case(8, "ramp", steps=84)
    resjax.evaluate(study, curves)
    for method in ("auto", "ga", "binary-ga", "dga", "cde", "nsga2"):
        resjax.optimize(
            study,
            method,
            population=8,
            generations=1,
            ensemble=2 if method == "auto" else None,
            evidence=method == "auto",
        )
    for generator in ("hec4", "kirsch"):
        resjax.monte_carlo(study, sets=2, generator=generator)
    resjax.schedule(study, "dp-ga", population=8, generations=1)
    resjax.stochastic_dp(study, storages=5)
    resjax.storage_yield(study)
    limited = study.replace(limit={"measure": "final_storage", "at_least": 1})
    resjax.simulate(limited)
    resjax.optimize(limited, "de", population=8, generations=1, ensemble=2, evidence=False)

    lowered = set()
    for compiled, arguments, x64 in calls:
        signature = compiled.__name__, str(jax.tree.structure(arguments))
        if signature not in lowered:
            with jax.enable_x64(x64):
                assert "callback" not in jax.export.export(compiled, platforms=["cuda"])(*arguments).mlir_module()
            lowered.add(signature)
    assert {name for name, _ in lowered} == entry_point_names()


def has_gpu():
    return any(device.platform == "gpu" for device in jax.devices())


def test_a_missing_gpu_is_named(cli):
    if has_gpu():
        pytest.skip("there is a GPU")
    code, _, err = cli("simulate", "mula", "--device", "gpu")
    assert (code, "no GPU was found" in err) == (2, True)


def test_the_gpu_gives_the_answer_of_the_cpu():
    if not has_gpu():
        pytest.skip("there is no GPU")
    study = example("ubonratana")
    (on_cpu,) = outputs(start("-m", "resjax", "optimize", "ubonratana", "--json"))
    result = resjax.optimize(study)
    assert result.objective == pytest.approx(json.loads(on_cpu)["objective"], rel=2e-4)
    np.testing.assert_allclose(resjax.evaluate(study, result.curves.T.to_numpy()), result.objective, rtol=1e-4)


@pytest.mark.slow
def test_xla_flags_may_name_a_file_and_the_card_is_spared(tmp_path):
    (tmp_path / "flags").write_text("--xla_force_host_platform_device_count=3\n")
    script = "import os, resjax, jax; resjax.use_all_cores(); print(jax.device_count(), os.environ[%r])"
    script %= "XLA_PYTHON_CLIENT_PREALLOCATE"
    assert outputs(start("-c", script, devices=-1, XLA_FLAGS=str(tmp_path / "flags"))) == ["3 false\n"]

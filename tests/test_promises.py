"""Programs keep working and files keep opening. Add to what is pinned here, and never take from it."""

import inspect
import json
import shutil

import numpy as np
import pytest
from helpers import ROOT

import resjax
from resjax._cli.main import commands

STORED = ROOT / "tests" / "stored"


def interface():
    """Each public function with its arguments and their defaults, and each command with its options."""
    found = {name: getattr(resjax, name) for name in resjax.__all__}
    for kind in (resjax.Study, resjax.Result):
        found |= {f"{kind.__name__}.{name}": member for name, member in vars(kind).items() if name[0] != "_"}

    def arguments(member):
        parameters = inspect.signature(member).parameters.values() if inspect.isfunction(member) else ()
        return [
            f"{each.replace(annotation=each.empty)}" + " (keyword)" * (each.kind == each.KEYWORD_ONLY)
            for each in parameters
        ]

    flags = {
        f"resjax {name}": [flag for each in command.params for flag in each.opts]
        for name, command in commands.commands.items()
    }
    return {name: arguments(member) for name, member in found.items()} | flags


def test_the_public_interface_is_the_pinned_one():
    assert interface() == json.loads((STORED / "interface.json").read_text())


def test_a_stored_study_curves_and_result_agree():
    study, result = resjax.load_study(STORED / "study" / "study.toml"), resjax.load_result(STORED / "result")
    assert result.summary == json.loads((STORED / "result" / "result.json").read_text())
    again = resjax.simulate(study, STORED / "result" / "curves.csv")
    assert again.compared == pytest.approx({"curves": result.objective, "standard policy": result.baseline})
    assert again.series.to_numpy() == pytest.approx(result.series.to_numpy())


def test_stored_inflow_sets_open():
    result = resjax.monte_carlo(resjax.load_study(STORED / "study" / "study.toml"), inflows=STORED / "sets.csv")
    assert (result.sets, result.steps) == (2, 24)


def test_a_stored_checkpoint_resumes(tmp_path, caplog):
    shutil.copy(STORED / "result" / "checkpoint.npz", tmp_path)
    study, before = resjax.load_study(STORED / "study" / "study.toml"), resjax.load_result(STORED / "result")
    result = resjax.optimize(study, "de", population=8, generations=20, out=tmp_path, resume=True)
    assert "resuming after generation 10" in caplog.text
    assert result.history[:11].equals(before.history)
    assert len(result.history) == 21


def test_a_stored_checkpoint_of_auto_resumes(tmp_path, caplog):
    shutil.copy(STORED / "auto" / "checkpoint.npz", tmp_path)
    stored, study = np.load(STORED / "auto" / "checkpoint.npz"), resjax.load_study(STORED / "study" / "study.toml")
    result = resjax.optimize(study, islands=2, population=4, generations=900, evidence=False, out=tmp_path, resume=True)
    assert "resuming after generation 450" in caplog.text
    assert (result.history.best[:451] == stored["history"][:, 0]).all()
    assert result.agreement["searches"] == 6  # two islands, three rounds


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("auto", {"islands": 2, "optimize_supply": True}),
        ("cde", {"ensemble": 2, "worst_share": 0.5, "generator": "kirsch", "warm_start": True}),
        ("nsga2", {}),
    ],
)
@pytest.mark.slow
def test_stored_checkpoints_of_a_network_with_hydropower_resume(method, settings, tmp_path, caplog):
    shutil.copy(STORED / "river" / f"{method}.npz", tmp_path / "checkpoint.npz")
    study, keys = resjax.load_study(STORED / "river" / "study.toml"), {"out": tmp_path, "resume": True}
    result = resjax.optimize(study, method, population=4, generations=5, evidence=False, **keys, **settings)
    assert "resuming after generation 5" in caplog.text
    assert result.evaluations == np.load(STORED / "river" / f"{method}.npz")["evaluations"][-1]


@pytest.mark.slow
def test_a_stored_daily_river_opens_and_resumes(tmp_path, caplog):
    study, result = resjax.load_study(STORED / "days" / "study.toml"), resjax.load_result(STORED / "days" / "result")
    again = resjax.simulate(study, STORED / "days" / "result" / "curves.csv")
    assert again.series.to_numpy() == pytest.approx(result.series.to_numpy())
    assert [limit["value"] for limit in again.limits] == pytest.approx([limit["value"] for limit in result.limits])
    shutil.copy(STORED / "days" / "result" / "checkpoint.npz", tmp_path)
    resjax.optimize(study, islands=2, population=4, generations=20, evidence=False, out=tmp_path, resume=True)
    assert "resuming after generation 20" in caplog.text


def test_a_result_of_1_0_is_shown_and_saved_again(tmp_path):
    resjax.load_result(STORED / "result").save(tmp_path)
    assert "Curves (Mm3)" in (tmp_path / "report.html").read_text()


def test_a_stored_result_with_a_legend_opens():
    result = resjax.load_result(STORED / "keyed")
    assert result.summary == json.loads((STORED / "keyed" / "result.json").read_text())
    assert result.curves.attrs["policy"] == result.rule_policy
    assert "met: lowest storage" in repr(result)


@pytest.mark.slow
def test_a_stored_checkpoint_that_knows_its_study_by_its_keys_resumes(tmp_path, caplog):
    shutil.copy(STORED / "keyed" / "checkpoint.npz", tmp_path)
    study = resjax.load_study(STORED / "study" / "study.toml", limit={"measure": "lowest_storage", "at_least": 0})
    result = resjax.optimize(study, "de", population=8, generations=20, evidence=False, out=tmp_path, resume=True)
    assert "resuming after generation 10" in caplog.text
    assert result.history[:11].equals(resjax.load_result(STORED / "keyed").history)

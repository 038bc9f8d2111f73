"""A checkpoint knows its study by its keys and files."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, small

import resjax
from resjax._optimization.checkpoints import fingerprinters
from resjax._optimization.request import Request, checked_spec
from resjax._optimization.search import Search

STORED = ROOT / "tests" / "stored" / "study"


def fingerprint(study, method="de", seed=0, settings=None, **arguments):
    spec = checked_spec(method, settings or {}, seed)
    search = Search.checked(study._system, Request(spec=spec, **arguments))
    return fingerprinters(search, study._digest)[0](dict(spec.settings))


def test_a_moved_or_renamed_study_is_the_same(tmp_path):
    study = resjax.load_study(STORED / "study.toml")
    copy = shutil.copytree(STORED, tmp_path / "copy")
    (copy / "inflow.csv").rename(copy / "flows.csv")
    text = (copy / "study.toml").read_text().replace("inflow.csv", "flows.csv")
    (copy / "other.toml").write_text(f"# a comment\n{text}")
    assert fingerprint(resjax.load_study(copy / "other.toml", name="Other", note="new")) == fingerprint(study)
    assert fingerprint(study, settings={"generations": 7}) == fingerprint(study)


def test_a_changed_file_is_another_study(tmp_path):
    copy = shutil.copytree(STORED, tmp_path / "copy")
    before = fingerprint(resjax.load_study(copy / "study.toml"))
    (copy / "inflow.csv").write_text((copy / "inflow.csv").read_text().rstrip() + "1\n")
    assert fingerprint(resjax.load_study(copy / "study.toml")) != before


def test_each_key_and_argument_that_matters_changes_the_fingerprint():
    flows = np.arange(1.0, 2001)  # long enough for NumPy to abbreviate as text
    nudged = np.where(flows == 1000, 0, flows)
    dated = pd.Series(flows, pd.date_range("1900-01-01", periods=len(flows), freq="MS"))
    study = small(flows, 900, keys={"policy": "zones"})
    studies = [
        study,
        study.replace(inflow={"values": nudged}),
        study.replace(inflow={"values": dated, "start": None}),
        study.replace(inflow={"values": dated.shift(1, freq="MS"), "start": None}),
        study.replace(inflow={"values": dated.where(flows != 1000, 0), "start": None}),
        study.replace(demand={"volume": 901}),
        study.replace(policy="ramp"),
        study.replace(objective="mean-shortage"),
        study.replace(limit={"measure": "lowest_storage", "at_least": 0}),
        study.replace(curves={"upper": 90, "lower": 5}),
    ]
    arguments = [
        {"method": "ga"},
        {"seed": 1},
        {"settings": {"population": 9}},
        {"settings": {"smoothness": 0.5}},
        {"warm_start": True},
        {"optimize_supply": True},
        {"starts": [studies[-1]._system.in_use]},
        {"method": "nsga2", "objectives": ["squared-deficit", "mean-shortage"]},
        {"method": "nsga2", "objectives": ["squared-deficit", "shortage-index"]},
    ]
    prints = [*map(fingerprint, studies), *(fingerprint(study, **each) for each in arguments)]
    assert len(set(prints)) == len(prints)


def test_the_fingerprint_of_a_stored_study_never_changes():
    """Checkpoints that users have stored carry it."""
    assert fingerprint(resjax.load_study(STORED / "study.toml")) == (
        "bbf02b360273b472ef70ac18031b6adbbe2bfbeeeb4a0cc251c094f3b1e1b2fa"
    )


@pytest.mark.parametrize("changed", [{}, {"seed": 1}])
def test_release_1_0s_fingerprint_is_still_worked_out(changed):
    study = resjax.load_study(STORED / "study.toml")
    spec = checked_spec("de", {"population": 8}, changed.get("seed", 0))
    earlier = fingerprinters(Search.checked(study._system, Request(spec=spec)), study._digest)[1]
    stored = np.load(STORED.parent / "result" / "checkpoint.npz")["search"]
    assert (earlier(dict(spec.settings)) == stored) == (not changed)

"""`recommend`: what it keeps of a study, how it treats limits, and going on after Ctrl-C."""

import signal
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, small, stepped_both_ways

import resjax
from resjax._optimization import kind_fitting, policy_selection, rule_kinds
from resjax._optimization.fits import Fit
from resjax._optimization.request import Request, checked_spec
from resjax._optimization.search import Search
from resjax._results.recommendations import policy_table
from resjax._simulation.runs import ConstraintValue
from resjax._simulation.scores import Score
from resjax.optimizers._auto.islands import Islands

DRY_SUMMERS = [20, 20, 20, 20, 20, 20, 0, 0, 0, 0, 0, 0] * 3
PLANT = {"capacity_mw": 100, "efficiency": 1, "head": 100, "target": 3}


def rationed(shares=(1, 0.9, 0.5), **keys):
    """A lake that runs empty every summer, with a demand that states its shares and one that does not."""
    demands = ({"name": "town", "volume": 6, "supply": list(shares)}, {"name": "farms", "volume": 4})
    policy = {"kind": "zones", "curves": list("abcde"[: len(shares)])}
    return small(DRY_SUMMERS, demands, keys={"policy": policy} | keys, capacity=50, initial_storage=0)


def searches_of(study):
    system = study._system
    kinds = {kind.name: kind for kind in rule_kinds.shortlist_for(system).kinds}
    fitter = kind_fitting.KindFitter(system, Request(spec=checked_spec("auto", {}, 0)), kinds, None)
    return [fitter.search_for(name) for name in kinds]


@pytest.mark.parametrize("shares", [(1, 0.5), (1, 0.9, 0.5), (1, 1, 1), (1, 0.9, 0.8, 0.7, 0.6)])
def test_every_rule_that_can_be_searched_has_the_stated_shares(shares):
    searches = searches_of(rationed(shares))
    assert {search.system.policy.kind for search in searches} == {"zones", "hedging"}
    for search in searches:
        town, farms = search.probes.supply.swapaxes(0, 1)
        assert (town == shares).all()
        assert np.ptp(farms[:, -1]) > 0.5


@pytest.mark.parametrize("shares", [[1, 0.25], [1, 1]])
def test_the_shares_of_a_power_target_are_kept(shares):
    searches = searches_of(small(DRY_SUMMERS, 5, keys={"policy": "zones", "hydropower": PLANT | {"supply": shares}}))
    assert {search.system.policy.kind for search in searches} == {"zones", "hedging"}
    for search in searches:
        assert search.model.dams[0].plant.supply.tolist() == shares
        assert (search.probes.supply[:, 1:] == shares).all()  # where the rule has a row for the plant


def test_the_other_keys_of_the_policy_are_kept():
    kept = {"storage": "system", "balance": True, "priorities": "river"}
    inflow = {"values": DRY_SUMMERS, "start": "2001-01"}
    study = resjax.Study(
        reservoir=[
            {"name": "top", "capacity": 50, "inflow": inflow, "downstream": "low"},
            {"name": "low", "capacity": 50, "inflow": inflow},
        ],
        demand={"volume": 5, "reservoir": "low"},
        policy={"kind": "zones"} | kept,
    )
    for search in searches_of(study):
        assert policy_table(search.system).items() >= kept.items()


def fit(fitted, unseen, lowest=30, lowest_unseen=30, gain_on_sets=None):
    def score(objective, storage):
        return Score(objective, [ConstraintValue(storage, storage >= 25)])

    return Fit("", None, score(fitted, lowest), score(unseen, lowest_unseen), lowest >= 25, gain_on_sets=gain_on_sets)


BREAKS = fit(0, 0, lowest=20, lowest_unseen=20)


@pytest.mark.parametrize(
    ("tried", "index"),
    [
        ([fit(9, 9), fit(5, 1, lowest_unseen=20), fit(5, 6)], 2),
        ([fit(9, 9), fit(5, 1, lowest_unseen=20)], 0),
        ([fit(9, 9), fit(5, 9)], 0),
        ([BREAKS, fit(15, 0, lowest_unseen=20), fit(3, 4)], 2),
        ([BREAKS, fit(15, 0, lowest_unseen=20), fit(1, 2, lowest_unseen=20)], 2),
        ([BREAKS, fit(1, 1, lowest=21, lowest_unseen=20), fit(7, 7, lowest=24, lowest_unseen=20)], 2),
    ],
)
def test_a_score_that_is_had_by_breaking_a_limit_wins_nothing(tried, index):
    system = small([0], 1, keys={"limit": {"measure": "lowest_storage", "at_least": 25}})._system
    assert policy_selection._index_of_choice(system, tried) == index


@pytest.mark.parametrize(
    ("tried", "index"),
    [
        ([fit(9, 9), fit(5, 5, gain_on_sets=0.1), fit(6, 6)], 1),
        ([fit(9, 9), fit(5, 5, gain_on_sets=-0.1), fit(6, 6)], 2),
        ([fit(9, 9), fit(9, 5, gain_on_sets=0.1)], 1),
        ([fit(9, 9), fit(10, 5, gain_on_sets=0.1)], 0),
        ([fit(1e-25, 1e-25), fit(0, 0)], 0),
    ],
)
def test_the_choice_counts_the_gains_that_the_advice_counts(tried, index):
    assert policy_selection._index_of_choice(small([0], 1)._system, tried) == index


@pytest.mark.slow
def test_a_kind_that_loses_on_fresh_sets_gives_way_to_the_next(monkeypatch):
    # Hedging spreads each summer's shortage, and gains by that wherever the summers are dry.
    monkeypatch.setattr(rule_kinds, "KINDS", rule_kinds.KINDS[2:4])
    inflows = np.array(DRY_SUMMERS * 4) * np.random.default_rng(0).uniform(0.9, 1.1, 144)
    study = small(inflows.tolist(), 10, capacity=40, initial_storage=0)

    def recommended():
        result = resjax.recommend(study, generations=30)
        assert result.advice == "replace"
        return " ".join(result.findings)

    assert recommended().startswith("Recommended: hedging, 3 constant curves, fitted on synthetic sets.")
    on_fresh_sets = Search.on_fresh_sets

    def on_wet_sets(search):
        problem = on_fresh_sets(search)
        return replace(problem, inflows=np.full_like(problem.inflows, 10))

    monkeypatch.setattr(Search, "on_fresh_sets", on_wet_sets)
    findings = recommended()
    assert findings.startswith("Recommended: hedging, 3 constant curves.")
    assert "gained nothing on synthetic sets that their fitting never saw: hedging, 3 constant curves, fit" in findings


@stepped_both_ways
def test_nothing_is_advised_if_no_rule_was_tried(monkeypatch, tmp_path):
    def press_ctrl_c(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(kind_fitting, "cross_validate", press_ctrl_c)
    for result in (resjax.recommend(rationed(), out=tmp_path), resjax.load_result(tmp_path)):
        text = " ".join(repr(result).split())
        assert (result.advice, result.status) == ("neither", "interrupted")
        assert "No rule is advised: the run was interrupted before any was tried. Nothing is recommended." in text
        assert "Keep" not in text


@pytest.fixture
def ctrl_c_in_block(monkeypatch):
    """Return a function that has Ctrl-C pressed in the first block of generations that meets a condition."""
    after_block = Islands.after_block

    def press(is_due):
        def interrupted(self, progress):
            if is_due(self):
                monkeypatch.setattr(Islands, "after_block", after_block)
                signal.raise_signal(signal.SIGINT)
            return after_block(self, progress)

        monkeypatch.setattr(Islands, "after_block", interrupted)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield press
    signal.signal(signal.SIGINT, usual)


@pytest.mark.slow
def test_a_run_that_is_interrupted_twice_ends_as_an_unbroken_one(tmp_path, ctrl_c_in_block, caplog, monkeypatch):
    monkeypatch.setattr(kind_fitting, "_MAX_GENERATIONS_CONSTANT", 300)
    monkeypatch.setattr(rule_kinds, "KINDS", rule_kinds.KINDS[:4])
    monkeypatch.setattr("resjax.optimizers._plan._WORK_BETWEEN_JOINS", 1)
    study = rationed(limit={"measure": "worst_deficit", "demand": "town", "at_most": 0.9})
    unbroken = resjax.recommend(study, generations=700)
    assert unbroken.offers["town"] == [1, 0.9, 0.5]
    assert "cannot keep the supply shares that the study states, and were not tried: two-c" in unbroken.findings[1]

    ctrl_c_in_block(lambda islands: islands.problem.encoding.policy.kind == "hedging")
    first = resjax.recommend(study, generations=700, out=tmp_path, resume=True)
    assert resjax.load_result(tmp_path).status == "interrupted"
    assert first.candidates[0] == unbroken.candidates[0]
    assert [each["name"] for each in first.candidates] == ["standard policy", "zones, 3 constant curves"]
    assert "interrupted before it had tried these kinds of rule" in " ".join(first.findings)

    ctrl_c_in_block(lambda islands: islands.generations == 700)
    second = resjax.recommend(study, generations=700, out=tmp_path, resume=True)
    assert "resuming after 1 of 3 kinds" in caplog.text
    assert second.status == "interrupted"
    assert second.generations < 700

    last = resjax.recommend(study, generations=700, out=tmp_path, resume=True)
    assert f"resuming after generation {second.generations}" in caplog.text
    assert last.curves.equals(unbroken.curves)
    for figure in ("candidates", "objective", "unseen_gain", "findings", "evaluations", "agreement", "status"):
        assert last.summary[figure] == unbroken.summary[figure]

    for other in ({"seed": 1, "generations": 700}, {"generations": 701}):
        with pytest.raises(resjax.InputError, match="of another study, or of other settings"):
            resjax.recommend(study, out=tmp_path, resume=True, **other)
    with pytest.raises(resjax.InputError, match="of another study, or of other settings"):
        resjax.optimize(study, out=tmp_path, resume=True)


@pytest.mark.slow
def test_a_stored_checkpoint_resumes_and_a_later_format_is_refused(tmp_path, caplog):
    with np.load(ROOT / "tests" / "stored" / "recommend" / "checkpoint.npz") as stored:
        arrays = dict(stored)
    np.savez(tmp_path / "checkpoint.npz", **arrays | {"fits.format": 2})
    with pytest.raises(resjax.InputError, match="format 2, from a later resjax"):
        resjax.recommend(rationed(), generations=5, out=tmp_path, resume=True)

    np.savez(tmp_path / "checkpoint.npz", **arrays)
    result = resjax.recommend(rationed(), generations=5, out=tmp_path, resume=True)
    assert "resuming after 3 of 5 kinds" in caplog.text
    assert result.candidates[1]["unseen"] == arrays["fits.0.objectives"][1]


def test_resume_needs_a_folder():
    with pytest.raises(resjax.InputError, match="resume needs out"):
        resjax.recommend(rationed(), resume=True)

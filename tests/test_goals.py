"""Limits, years that the fitting never saw, and `recommend`."""

import numpy as np
import pytest
from helpers import example, slow, small, stepped_both_ways
from pytest import approx

import resjax
from resjax._optimization import cross_validation
from resjax._optimization.request import Request, checked_spec
from resjax._optimization.search import Search

PLANT = {"capacity_mw": 100, "efficiency": 1, "head": 100}
QUICK = {"generations": 299, "evidence": False}


@stepped_both_ways
def test_each_measure_on_paper():
    # Storage goes 100 (30 spilt), 60, 20, 0, and the last month is 20 short.
    expected = {
        "time_reliability": 0.75, "volume_reliability": 0.875, "worst_deficit": 0.5, "lowest_storage": 0,
        "final_storage": 0, "peak_outflow": 70, "energy": 170 * 9.81 / 36 * 3,
    }  # fmt: skip
    limits = [{"measure": name, "at_most": 0.6} for name in expected]
    limits.append({"measure": "peak_outflow", "at_most": {"value": 30, "unit": "m3/s"}})
    result = resjax.simulate(small([120, 0, 0, 0], 40, keys={"limit": limits, "hydropower": PLANT}))
    assert [limit["value"] for limit in result.limits] == approx([*expected.values(), 70 / 31 / 0.0864])
    assert [limit["met"] for limit in result.limits] == [False, False, True, True, True, False, False, True]


@pytest.mark.parametrize("method", ["auto", slow("ga"), slow("de"), slow("adam"), slow("nsga2")])
def test_a_limit_holds_for_every_optimiser(method):
    study = small([0, 0], 40, keys={"policy": "hedging", "limit": {"measure": "final_storage", "at_least": 10}})
    result = resjax.optimize(study, method, population=16, **QUICK)
    assert result.limits[0]["met"]
    assert result.final_storage >= 10 - 1e-6
    assert 800 - 1e-3 <= result.objective < 1000


def test_a_limit_that_cannot_be_met_is_named_with_the_nearest_rule():
    study = small([0, 0], 40, keys={"policy": "hedging", "limit": {"measure": "final_storage", "at_least": 60}})
    result = resjax.optimize(study, population=16, **QUICK)
    assert result.limits[0]["value"] == approx(50, abs=0.1)
    assert "under 60 Mm3. No rule that was found meets every limit" in " ".join(result.findings)


def test_monte_carlo_gives_the_chance_of_meeting_a_limit():
    study = small([5] * 12, 5, keys={"limit": {"measure": "time_reliability", "at_least": 0.9}})
    (limit,) = resjax.monte_carlo(study, inflows=[[5] * 12, [5] * 12, [5] * 12, [0] * 12]).policies[0]["limits"]
    assert (limit["chance"], limit["value"], limit["met"]) == (0.75, approx((3 + 10 / 12) / 4), True)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"measure": "time_reliability", "at_least": 98}, "such as 0.98"),
        ({"measure": "time_reliability"}, "at_least or at_most"),
        ({"measure": "energy", "at_least": 1}, "no reservoir has hydropower"),
        ({"measure": "lowest_storage", "at_least": 101}, "above the capacity"),
        ({"measure": "worst_deficit", "demand": "x", "at_most": 0}, "unknown demand 'x'"),
    ],
)
def test_limits_that_make_no_sense(limit, words):
    with pytest.raises(resjax.InputError, match=words):
        small([0], 1, keys={"limit": limit})


@pytest.mark.parametrize("ensemble", [None, 2])
def test_a_fold_knows_nothing_of_its_years(ensemble):
    flows = np.random.default_rng(0).lognormal(2, 1, 12 * 12)
    others = np.where((np.arange(144) >= 36) & (np.arange(144) < 72), 3 * flows, flows)
    request = Request(spec=checked_spec("auto", {}, seed=0), ensemble=ensemble)
    seen = []
    for each in (flows, others):
        search = Search.checked(small(each, {"values": each, "start": "2001-01"})._system, request)
        problem = cross_validation._training_problem(search, range(3, 6))
        seen.append(np.append(problem.inflows, problem.model.forcing[0].demands))
    assert (seen[0] == seen[1]).all()


@pytest.mark.slow
def test_curves_that_learn_the_record_by_heart_are_found_out():
    # Only the first year is dry in its second half, so saving for that is a loss in the second, which is dry later.
    study = small([10] * 6 + [0] * 6 + [60] + [0] * 10 + [60], 10, capacity=100, initial_storage=30)
    result = resjax.optimize(study, generations=299)
    assert result.gain > 0.1
    assert result.unseen_gain < result.gain
    assert "Unseen years" in repr(result)


def test_what_a_gain_costs_is_said():
    in_use = {"curves": {"upper": 80, "lower": 0}}
    findings = " ".join(resjax.optimize(small([0, 0], 40, keys=in_use), **QUICK).findings)
    assert "time reliability falls from 50.0% to 0.0%" in findings
    assert "gives away flood space" in findings
    assert "flood curve" not in findings


def test_of_curves_that_tie_those_nearest_the_ones_in_use():
    study = small([0, 0], 40, keys={"curves": {"upper": 100, "lower": 7}})
    assert resjax.optimize(study, prefer="in-use", **QUICK).curves.lower.loc[3:].tolist() == approx([7] * 10)


@pytest.mark.slow
def test_recommend(tmp_path):
    study = example("mula")
    result = resjax.recommend(study, generations=30, out=tmp_path)
    tried = {each["name"]: each for each in result.candidates}
    assert len(tried) == 10
    assert tried["standard policy"]["unseen"] == result.baseline
    assert result.baseline * (1 - result.unseen_gain) <= 1.03 * min(each["unseen"] for each in tried.values())
    again = resjax.simulate(study.replace(policy=result.recommended), tmp_path / "curves.csv")
    assert again.objective == approx(result.objective)


@pytest.mark.slow
def test_recommend_keeps_curves_that_nothing_beats():
    study = small([10] * 24, 5, keys={"curves": {"upper": 90, "lower": 5}})
    result = resjax.recommend(study, generations=1)
    assert result.curves.upper.tolist() == [90] * 12
    assert "nothing clearly beats the curves in use" in result.findings[0]

"""Generators, Monte Carlo and stress tests."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from helpers import example, plain_loop, random_case, reference, shared, slow, small
from pytest import approx

import resjax
from experiments.generators import colorado_sites, errors

METHODS = ["hec4", "thomas-fiering", "kirsch"]


@pytest.mark.parametrize(
    "study", [lambda: reference("folsom"), slow(lambda: colorado_sites(shared("data")))], ids=["folsom", "colorado"]
)
def test_hec4_keeps_the_statistics_of_the_record(study):
    found = errors(study(), "hec4")
    limits = {"mean flow": 0.07, "mean log": 0.1, "deviation": 0.15, "lag, mean": 0.05, "lag, worst": 0.2}
    limits |= {"cross, mean": 0.05, "cross, worst": 0.2}
    assert all(found[name] <= limit for name, limit in limits.items()), found


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_other_generators_keep_the_mean_and_the_correlations(method):
    found = errors(colorado_sites(shared("data")), method)
    assert max(found["mean flow"], found["lag, mean"], found["cross, mean"]) < 0.07, found


@pytest.mark.parametrize("method", METHODS)
def test_a_dry_river_generates_sensibly(method):
    flow = resjax.read(shared("data/agency-formats/usgs-11176400-daily.rdb"), unit="cfs")
    sets = resjax.generate(small([1], 1).replace(inflow=flow), method=method).inflows
    assert (sets >= 0).all(axis=None)
    assert sets.mean(axis=None) == approx(flow.mean(), rel=0.25)
    assert (sets < 0.01 * flow.mean()).mean(axis=None) == approx((flow < 0.01 * flow.mean()).mean(), abs=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_months_of_no_flow_and_negative_flow(method):
    flow = np.random.default_rng(0).lognormal(2, 1, 125) - 2
    flow[3::12] = 0
    result = resjax.generate(small(flow, 1, "2001-05"), 30, method, seed=4)
    sets = result.inflows
    assert (sets.shape, sets.index[0]) == ((125, 30), pd.Timestamp("2001-05-01"))
    assert (sets >= 0).all(axis=None)
    assert (sets.iloc[3::12] == 0).all(axis=None)
    again, other = (resjax.generate(small(flow, 1, "2001-05"), 30, method, seed=seed).inflows for seed in (4, 5))
    assert sets.equals(again)
    assert not sets.equals(other)


def test_ten_day_sets_fall_within_the_month_as_the_record_does():
    flow = np.outer(np.random.default_rng(0).lognormal(2, 0.5, 97), [0.5, 0.3, 0.2]).ravel()[1:]
    sets = resjax.generate(small(flow, 1, "2001-03-11", {"step": "10-day"}), 4).inflows
    assert sets.index[0] == pd.Timestamp("2001-03-11")
    np.testing.assert_allclose(sets.iloc[0::3].to_numpy() / sets.iloc[1::3].to_numpy(), 1.5, rtol=1e-5)


def test_sets_milder_than_the_record_are_said_to_be():
    flow = np.random.default_rng(0).lognormal(2, 0.2, 600)
    flow[240:300] *= 0.7
    assert "milder" in " ".join(resjax.generate(small(flow, 1), 50).findings)


def plain_events(volumes):
    years = volumes[: len(volumes) // 12 * 12].reshape(-1, 12).sum(axis=1)
    runs = [len(list(run)) for event, run in itertools.groupby(years > 0.001) if event] or [0]
    return [np.mean(years > 0.001), years.mean(), years.max(), np.mean(runs), max(runs)]


def test_monte_carlo_equals_a_plain_loop(cli, tmp_path):
    case, study, curves = random_case(2, "ramp", steps=101)
    study, case["demands"] = study.replace(demand={"town": {"factor": 0.6}}), case["demands"] * [[0.6], [1]]
    rules = [curves, study.curves.T.to_numpy()]
    sets = resjax.generate(study, 25, seed=3)
    result = resjax.monte_carlo(study, rules, sets=25, seed=3)
    assert resjax.monte_carlo(study, rules, inflows=sets).policies == result.policies
    for rule, policy in zip(rules, result.policies, strict=True):
        loops = [plain_loop(case, rule, inflow) for _, inflow in sets.inflows.items()]
        deficits = [loop["demand"] - loop["release"] for loop in loops]
        for name, volumes in {"shortage": deficits, "excess": [loop["spill"] for loop in loops]}.items():
            events = np.array([plain_events(each) for each in volumes])
            assert [value["mean"] for value in policy[name].values()] == approx(events.mean(axis=0))
            assert [value["std"] for value in policy[name].values()] == approx(events.std(axis=0, ddof=1))
        assert policy["objective"]["mean"] == approx(np.mean([(each**2).sum() for each in deficits]))
    first = resjax.simulate(study.replace(inflow=sets.inflows.set1), curves)
    for name, value in first.summary["indices"]["farms"].items():
        assert result.by_set.loc[1, f"curves.indices.farms.{name}"] == approx(value)


@pytest.mark.slow
def test_chunks_of_sets_give_the_same_figures():
    study = example("ubonratana")
    many, few = (resjax.monte_carlo(study, sets=sets, years=100).by_set for sets in (3601, 40))
    assert len(many.drop_duplicates()) == 3601
    np.testing.assert_allclose(many[:40], few, rtol=1e-4)


def test_a_stress_test_equals_monte_carlo_on_the_changed_study():
    study = example("mula")
    sets = resjax.generate(study, 20).inflows
    grid = resjax.stress_test(study, inflows=sets).grid.set_index(["demand_factor", "inflow_factor"])
    changed = study.replace(demand={"towns": {"factor": 1.2}, "irrigation": {"factor": 1.2}})
    expected = resjax.monte_carlo(changed, inflows=0.9 * sets).statistics.iloc[:, 0]
    assert len(grid) == 16
    assert grid.loc[1.2, 0.9].to_dict() == approx(expected.to_dict())


@pytest.mark.parametrize("name", ["lampao", slow("mahanadi")])
def test_sets_written_and_read_back_give_the_same_answer(cli, tmp_path, name):
    assert cli("generate", name, "--sets", 6, "--seed", 2, "--out", tmp_path / "sets.csv")[0] == 0
    assert (tmp_path / "sets-check.html").exists()
    drawn, read = (
        cli("montecarlo", name, *how, "--json")[1]
        for how in (["--sets", 6, "--seed", 2], ["--inflows", tmp_path / "sets.csv"])
    )
    assert json.loads(drawn)["policies"] == json.loads(read)["policies"]


def test_refusals():
    with pytest.raises(resjax.InputError, match="too short.*3 whole years"):
        resjax.generate(small([1] * 40, 1))
    monthly, ten_day = (resjax.generate(example(name), 2, years=2).inflows for name in ("lampao", "shihmen"))
    for name, arguments, words in [
        ("ubonratana", {"inflows": monthly}, "start in January.*April"),
        ("shihmen", {"inflows": monthly}, "monthly.*10-day"),
        ("lampao", {"inflows": ten_day}, "10-day steps.*month steps"),
        ("lampao", {"inflows": monthly[:5]}, "whole year"),
        ("lampao", {"inflows": monthly, "sets": 2}, "either"),
        ("lampao", {"sets": 10**9}, "sets"),
    ]:
        with pytest.raises(resjax.InputError, match=words):
            resjax.monte_carlo(example(name), **arguments)


def hard_rivers():
    random, noise = np.random.default_rng(3), [0.0]
    for shock in random.normal(size=479):
        noise.append(0.6 * noise[-1] + 0.8 * shock)
    one_dry_year = random.lognormal(2, 0.6, 360)
    one_dry_year[120:132] = 0
    return {"often dry": np.maximum(25 * np.exp(0.9 * np.array(noise)) - 13, 0), "one dry year": one_dry_year}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("river", hard_rivers())
def test_dry_months_cost_neither_the_mean_nor_the_spread(river, method):
    flow = hard_rivers()[river]
    sets = resjax.generate(small(flow, 1), 200, method).inflows.to_numpy().T
    assert sets.mean() == approx(flow.mean(), rel=0.04)
    assert sets.std() == approx(flow.std(), rel=0.15)


def test_the_papers_hec4_is_kept_and_its_miss_is_named():
    study = small(hard_rivers()["often dry"], 1)
    for result in (
        resjax.generate(study, 200, "hec4-paper"),
        resjax.monte_carlo(study, sets=200, generator="hec4-paper"),
    ):
        assert "miss the record: their yearly flow has a mean" in result.findings[0]
    usual = example("ubonratana")
    assert resjax.generate(usual, 3).inflows.equals(resjax.generate(usual, 3, "hec4-paper").inflows)

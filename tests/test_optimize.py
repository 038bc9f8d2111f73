"""Searching for rule curves."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import ZONES, example, plain_loop, random_case, reference, shared, slow, small, stepped_both_ways
from pytest import approx

import resjax
from resjax._planning.bound import perfect_foresight_bound

BEST = 571_749.33
PAPERS = {"ga": 1.10, "de": 1.015, "binary-ga": None, "real-ga": None, "dga": None, "cde": None, "cga": None}


def assert_valid(result):
    (limits,) = result.reservoirs.values()
    curves = result.curves[list(result.summary["curves"])].T
    assert (np.diff([limits["flood_curve"], *curves.to_numpy(), [limits["dead_storage"]] * 12], axis=0) <= 0).all()


@pytest.mark.parametrize("method", PAPERS)
@pytest.mark.searches
@pytest.mark.slow
def test_each_method_beats_the_standard_policy_on_folsom(method):
    result = resjax.optimize(reference("folsom"), method, evidence=False)
    assert_valid(result)
    assert result.objective < (BEST * PAPERS[method] if PAPERS[method] else result.baseline)
    if method in ("cde", "cga"):
        flood = np.array(result.reservoirs["Folsom"]["flood_curve"])
        limit = np.maximum(0.1 * (1203 - 111), np.abs(np.roll(flood, 1) - flood))
        assert (np.abs(np.roll(result.curves.T, 1, axis=1) - result.curves.T) <= limit + 1e-9).all(axis=None)


@pytest.mark.parametrize("policy", [slow("ramp"), "zones"])
@pytest.mark.parametrize("method", ["auto", *map(slow, PAPERS)])
def test_each_method_works_with_each_policy(method, policy):
    case, study, _ = random_case(8, policy, steps=24)
    result = resjax.optimize(study, method, population=16, generations=10, warm_start=True, evidence=False)
    plain = plain_loop(case, result.curves.T.to_numpy())
    assert_valid(result)
    assert result.objective == approx(((plain["demand"] - plain["release"]) ** 2).sum())
    assert method in ("cde", "cga") or result.objective <= result.baseline * (1 + 1e-6)


@pytest.mark.searches
@pytest.mark.slow
def test_auto_finds_the_best_known_curves_on_folsom():
    found = [resjax.optimize(reference("folsom"), seed=seed, evidence=False).objective for seed in range(20)]
    assert sum(objective <= BEST * 1.0001 for objective in found) >= 19


@pytest.mark.searches
@pytest.mark.slow
def test_the_objective_printed_is_that_of_the_curves_written(cli, tmp_path):
    study = shared("reference/folsom.toml")
    printed = json.loads(cli("optimize", study, "--out", tmp_path, "--json")[1])
    assert printed["bound"] == approx(238_775.62, rel=1e-6)
    assert printed["baseline"] == approx(794_751.06)
    assert printed["agreement"]["agreeing"] >= 2
    assert (
        json.loads(cli("simulate", study, "--curves", tmp_path / "curves.csv", "--json")[1])["objective"]
        == printed["objective"]
    )


@pytest.mark.searches
@pytest.mark.slow
def test_evidence_holds_up():
    study = example("ubonratana")
    result = resjax.optimize(study)
    assert result.bound < result.objective < result.baseline
    assert (result.bands["lower.high"] - result.bands["lower.low"]).max() > 1
    for month in range(1, 13):
        for side in ("low", "high"):
            curves = result.curves.copy()
            curves.loc[month, "lower"] = result.bands.loc[month, f"lower.{side}"]
            assert resjax.simulate(study, curves).objective == approx(result.objective, rel=1.001e-3)


def test_of_curves_that_tie_the_smoothest_is_returned():
    # January must keep 25 and February nothing. The other months are free, and so rise from the one to the other.
    lower = resjax.optimize(small([0, 0], 40)).curves.lower
    assert lower[1] == approx(25, abs=0.02)
    assert lower[2] == approx(0, abs=0.02)
    assert (np.diff([*lower.loc[2:], lower[1]]) > 0).all()


@pytest.mark.searches
@pytest.mark.slow
def test_auto_is_never_worse_than_the_curves_in_use():
    study = example("ubonratana")
    in_use = study.replace(curves=resjax.optimize(study).curves.to_dict("list"))
    result = resjax.optimize(in_use, generations=1, seed=3)
    assert (result.baseline_label, result.objective <= result.baseline) == ("curves in use", True)


def test_a_study_without_shortage_ends_at_once():
    result = resjax.optimize(small([10] * 24, 5))
    assert (result.objective, result.evaluations) == (0, 1)
    assert "no shortage" in repr(result)


@pytest.mark.slow
def test_auto_runs_in_64_bit_mode():
    with jax.enable_x64(True):
        result = resjax.optimize(small([0, 0], 40), generations=399, evidence=False)
    assert result.curves.lower[1] == approx(25, abs=0.1)


def test_a_time_limit_ends_the_search():
    result = resjax.optimize(example("ubonratana"), time_limit=0)
    assert result.status == "time limit"
    assert result.objective <= result.baseline


@pytest.mark.parametrize(
    "objective",
    ["squared-deficit", slow("squared-deviation"), slow("shortage-index"), slow("mean-shortage"), slow("flood")],
)
@stepped_both_ways
def test_the_bound_is_never_above_a_policy(objective):
    for seed in range(18):
        _, study, curves = random_case(seed, ["two-curve", "ramp", "zones"][seed % 3])
        study = study.replace(objective=objective, reservoir={"safe_release": 30})
        least = perfect_foresight_bound(study._system)
        assert least <= min(resjax.simulate(study, curves).compared.values())


@stepped_both_ways
def test_the_bound_allows_for_evaporation_below_dead_storage():
    # The rule supplies 10 at once and evaporates below dead storage later. A schedule has to hold water back.
    study = small(
        [0, 0], [10, *[0] * 11], initial_storage=30, dead_storage=20, net_evaporation_mm=1000, area={"intercept": 3}
    )
    assert resjax.simulate(study).objective == 0 == perfect_foresight_bound(study._system)
    assert resjax.schedule(study).objective == approx(36)


@pytest.mark.slow
def test_supply_shares_as_decisions(tmp_path):
    study = example("mula").replace(policy=ZONES, demand={"irrigation": {"supply": [1, 1, 1]}})
    result = resjax.optimize(study, optimize_supply=True, generations=200, out=tmp_path)
    assert result.objective < 0.8 * result.baseline  # with these shares no curve could help
    assert all(1 == a >= b >= c >= 0 for a, b, c in result.supply.values())
    assert resjax.simulate(study, tmp_path / "curves.csv").objective == result.objective


def test_runs_show_their_spread():
    result = resjax.optimize(example("ubonratana"), "ga", runs=5, population=20, generations=20, evidence=False)
    assert len(set(result.runs["objectives"])) == 5
    assert result.objective == approx(min(result.runs["objectives"]))
    assert (result.history.worst >= result.history.best).all()


@pytest.mark.slow
def test_an_ensemble_is_reported_on_fresh_sets_and_on_the_record():
    study = example("ubonratana")
    result = resjax.optimize(study, ensemble=8, worst_share=0.25, generations=100, evidence=False)
    searched = resjax.monte_carlo(study, result, sets=8).by_set["auto.objective"]
    assert result.ensemble["searched"] == approx(searched.nlargest(2).mean())
    assert result.history.best.iloc[-1] == approx(result.ensemble["searched"], rel=1e-4)
    assert result.ensemble["searched"] < result.ensemble["searched_baseline"]
    assert result.ensemble["fresh"] != result.ensemble["searched"]
    assert result.objective == resjax.simulate(study, result).objective


@pytest.mark.searches
def test_own_objective_and_policy():
    def hedge(storage, inflow, demand, curves):
        return demand * jnp.minimum(storage / curves[1], 1)

    study = small([0, 0], 20, keys={"policy": hedge, "objective": lambda step: step.deficit**3})
    assert resjax.simulate(study, [[100], [80]]).objective == approx(7.5**3 + 10.625**3)
    result = resjax.optimize(study.replace(demand={"volume": 40}), generations=200)
    assert (result.objective, result.bound) == (approx(2 * 15**3, rel=1e-3), None)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "dee"}, "did you mean 'de'"),
        ({"method": "de", "bits": 4}, "no setting 'bits'"),
        ({"population": 2}, "population"),
        ({"method": "de", "population": 10**9}, "population"),
        ({"method": "de", "population": 10**6, "runs": 100}, "limit"),
        ({"method": "ga", "mutation_rate": float("nan")}, "mutation_rate"),
        ({"seed": -1}, "seed"),
        ({"worst_share": 0.1}, "ensemble"),
        ({"resume": True}, "out"),
        ({"optimize_supply": True}, "zones"),
        ({"method": "nsga2", "objectives": ["flood", "energy"]}, "safe_release"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(resjax.InputError, match=words):
        resjax.optimize(example("ubonratana"), **arguments)


@pytest.mark.parametrize("method", ["auto", "dga"])
@pytest.mark.searches
@pytest.mark.slow
def test_a_tank_a_sea_and_a_deep_lake_get_the_same_curves(method):
    flows = np.random.default_rng(0).lognormal(2, 1, 120)

    def best(factor, dead=0):
        sizes = {
            "capacity": (60 + dead) * factor,
            "dead_storage": dead * factor,
            "initial_storage": (30 + dead) * factor,
        }
        result = resjax.optimize(small(flows * factor, 11 * factor, **sizes), method, evidence=method == "auto")
        return result.objective / factor**2, (result.bound or 0) / factor**2

    for other in (best(1e-5), best(1e4), best(1, dead=6000))[: 3 if method == "auto" else 2]:
        assert other[0] == approx(best(1)[0], rel=1e-3 if method == "auto" else 0.1)
    assert best(1e-5)[1] == approx(best(1e4)[1], rel=1e-6)

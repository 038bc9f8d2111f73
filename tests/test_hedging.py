"""The policy `hedging`, and demands with weights and priorities."""

import json

import numpy as np
import pytest
from helpers import plain_loop, random_case, reference, shared, small, stepped_both_ways
from pytest import approx

import resjax


def test_the_reference_figures():
    expected = json.loads(shared("reference/expected-next.json").read_text())
    expected = expected["simulate folsom-hedging.toml --curves folsom-hedging.csv"]
    result = resjax.simulate(reference("folsom-hedging"), shared("reference/folsom-hedging.csv"))
    assert (result.objective, result.final_storage) == approx((expected["objective"], expected["final_storage"]))
    assert result.totals["deficit"] == approx(expected["totals"]["deficit"])


@pytest.mark.parametrize("step", ["month", "10-day"])
@stepped_both_ways
def test_it_agrees_with_the_plain_loop(step):
    for seed in range(8):
        case, study, curves = random_case(seed, "hedging", step)
        series, plain = resjax.simulate(study, curves).series, plain_loop(case, curves)
        for name, values in plain.items():
            np.testing.assert_allclose(series[name], values, atol=1e-9)
        assert resjax.evaluate(study, curves) == approx((series.deficit**2).sum(), rel=1e-4)


@stepped_both_ways
def test_two_curve_is_a_case_of_it():
    _, study, (upper, lower) = random_case(3)
    shares = {name: {"supply": [1, 1, 0]} for name in ("town", "farms")}
    hedged = resjax.simulate(study.replace(policy="hedging", demand=shares), [upper, lower, lower])
    assert hedged.objective == approx(resjax.simulate(study, [upper, lower]).objective)
    assert hedged.compared["standard policy"] == approx(resjax.simulate(study).objective)


def test_its_shares_are_searched_and_written(tmp_path):
    study = small([0, 0], 40, keys={"policy": "hedging"})
    result = resjax.optimize(study, generations=299, evidence=False, out=tmp_path)
    assert (result.objective, result.engine) == (approx(2 * 15**2, rel=1e-3), "kernel")
    assert resjax.simulate(study, tmp_path / "curves.csv").objective == result.objective


@pytest.mark.slow
def test_adam_descends_on_it():
    result = resjax.optimize(small([0, 0], 40, keys={"policy": "hedging"}), "adam", generations=99, evidence=False)
    assert result.objective == approx(2 * 15**2, rel=1e-2)


def short_of(water, *demands, **keys):
    study = small([0], tuple({"name": name} | keys for name, keys in zip("abc", demands, strict=False)), keys=keys)
    return study.replace(reservoir={"initial_storage": water})


@stepped_both_ways
def test_priority_overrides_the_order_and_equals_share():
    study = short_of(20, {"volume": 10, "priority": 2}, {"volume": 30, "priority": 2}, {"volume": 4, "priority": 1})
    for result in (resjax.simulate(study), resjax.schedule(study), resjax.schedule(study, "dp")):
        assert result.series[["deficit.a", "deficit.b", "deficit.c"]].iloc[0].tolist() == approx([6, 18, 0], abs=1e-5)


@stepped_both_ways
def test_a_weight_multiplies_a_demands_cost():
    study = short_of(10, {"volume": 12}, {"volume": 5, "weight": 3})
    assert resjax.simulate(study).objective == approx(2**2 + 3 * 5**2)
    assert resjax.schedule(study).objective == approx(5.25**2 + 3 * 1.75**2)  # the 7 lacking are shared 3 to 1


@stepped_both_ways
def test_an_objective_may_name_a_place():
    study = short_of(10, {"volume": 12}, {"volume": 5}, objective="b.squared-deficit")
    assert (resjax.simulate(study).objective, resjax.schedule(study).objective) == approx((25, 0), abs=1e-6)
    with pytest.raises(resjax.InputError, match="unknown place 'z'"):
        study.replace(objective="z.squared-deficit")


@pytest.mark.searches
@pytest.mark.slow
def test_a_top_curve_under_the_flood_curve_pays_on_folsom():
    result = resjax.optimize(reference("folsom-hedging"), generations=10_199, evidence=False)
    assert result.objective < 442_033  # the best that is known with it on the flood curve

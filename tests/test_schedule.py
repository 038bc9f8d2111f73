"""Schedules with perfect foresight, and the two classic yardsticks."""

import itertools

import numpy as np
import pytest
from helpers import example, plain_loop, random_case, reference, small
from pytest import approx

import resjax


def dez(months):
    study = reference("dez")
    return study.replace(inflow=study.inflow.iloc[:months, 0])


def test_exact_on_folsom():
    assert resjax.schedule(reference("folsom")).objective == approx(318_311.54, rel=1e-6)


@pytest.mark.parametrize(
    ("months", "best", "published"),
    [(60, 501_166.99, 0.73160), (240, 1_538_515.60, 4.76334), (480, 3_372_827.21, 10.50811)],
)
def test_exact_and_dp_on_dez(months, best, published):
    assert resjax.schedule(dez(months)).objective == approx(best, rel=1e-6)
    assert 0 <= resjax.schedule(dez(months), "dp").gap < 0.02
    lossless = dez(months).replace(reservoir={"net_evaporation_mm": 0}, objective="squared-deviation")
    assert resjax.schedule(lossless).objective / 831.1**2 == approx(published, rel=1e-5)


def test_dp_ga_is_no_worse_than_dp_and_better_than_ga():
    dp = resjax.schedule(dez(60), "dp").objective
    ga, hybrid = (
        resjax.schedule(dez(60), method, population=100, generations=500, runs=10).runs for method in ("ga", "dp-ga")
    )
    assert hybrid["worst"] <= dp
    assert hybrid["worst"] < ga["best"]


@pytest.mark.parametrize("objective", ["squared-deficit", "squared-deviation"])
def test_dp_equals_brute_force(objective):
    inflow, demand = [6, 0, 1, 0, 3], [1, 3, 4, 2, 5]

    def cost(path):
        outflows = [start + q - end for start, q, end in zip((2, *path), inflow, path, strict=False)]
        misses = [
            d - out if objective == "squared-deviation" else max(d - out, 0)
            for d, out in zip(demand, outflows, strict=True)
        ]
        return sum(miss**2 for miss in misses) if min(outflows) >= 0 else np.inf

    study = small(inflow, demand + [0] * 7, keys={"objective": objective}, capacity=4, initial_storage=2)
    assert resjax.schedule(study, "dp", grid_step=1).objective == approx(
        min(map(cost, itertools.product(range(5), repeat=5)))
    )


def test_a_shortage_is_spread_evenly():
    result = resjax.schedule(small([0, 0, 0], 30), end_storage=20)
    assert result.releases == approx([10, 10, 10], rel=1e-6)


@pytest.mark.parametrize("objective", ["squared-deficit", "squared-deviation"])
@pytest.mark.parametrize("method", ["exact", "dp", "ga", "dp-ga"])
def test_every_schedule_replays_in_a_plain_loop_within_its_limits(method, objective):
    for seed in range(8):
        case, study, _ = random_case(seed, steps=24)
        curves = [case["flood"], case["flood"]]
        held = plain_loop(case, curves, releases=np.zeros(24))["storage"]
        settings = {"population": 20, "generations": 20} if "ga" in method else {}
        result = resjax.schedule(study.replace(objective=objective), method, end_storage=held[-1] / 2, **settings)
        plain = plain_loop(case, curves, releases=result.releases)
        np.testing.assert_allclose(result.storages, plain["storage"], atol=1e-6)
        assert min(result.releases) >= 0
        assert (plain["storage"] >= np.minimum(held, case["dead"]) - 1e-6).all()
        assert plain["storage"][-1] >= held[-1] / 2 - 1e-6
        miss = plain["demand"] - plain["release"] - (plain["spill"] if objective == "squared-deviation" else 0)
        assert result.objective == approx((miss**2).sum())
        assert result.objective >= result.exact * (1 - 1e-6) - 1e-6


def test_horizons():
    study = example("mula")
    whole, yearly, average = (
        resjax.schedule(study, horizon=horizon) for horizon in ("record", "yearly", "average-year")
    )
    assert yearly.exact == approx(whole.objective)
    assert yearly.objective > whole.objective
    np.testing.assert_allclose(
        np.diff(yearly.storages), yearly.series.eval("inflow - release - spill - evaporation")[1:], atol=1e-8
    )
    assert (average.steps, average.totals["inflow"]) == (12, approx(825, abs=0.01))


def test_dp_takes_an_objective_that_exact_cannot():
    plant = {"capacity_mw": 100, "efficiency": 1, "head": 36, "turbine_limit": 20}
    study = small([0, 0], 0, keys={"hydropower": plant, "objective": "energy"})
    assert resjax.schedule(study, "dp").objective == approx(-9.81 * 36 * 40 / 3600)
    with pytest.raises(resjax.InputError, match="convex"):
        resjax.schedule(study)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"end_storage": 70}, "end_storage 70 is unreachable.*at most 60"),
        ({"method": "dp", "grid_step": 1e-6}, "grid_step.*too fine"),
        ({"method": "targets"}, "network"),
        ({"population": 10}, "no setting"),
        ({"horizon": "average-year"}, "one year"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(resjax.InputError, match=words):
        resjax.schedule(small([5, 5], 10), **arguments)


def test_sequent_peak_and_yield_by_hand():
    # From full, the three dry months draw 3 × (10 − 2). With 12 in store they can have 2 + 12/3 each.
    study = small([30, 2, 2, 2, *[30] * 8], 10)
    result = resjax.storage_yield(study, storages=[0, 12, 24], reliabilities=[1, 0.75])
    assert result.sequent_peak == 24
    assert result.yields["100%"].tolist() == approx([12 * 2, 12 * 6, 12 * 10], rel=1e-5)
    assert result.yields["75%"].tolist() == approx([12 * 30] * 3, rel=1e-5)
    assert resjax.storage_yield(study.replace(demand={"volume": 50})).sequent_peak is None


def test_a_tiny_sdp_by_hand():
    """December fills 4 units. January and February each ask for 4, and February brings 0 or 4, equally likely.

    Releasing r in January costs (4 − r)² + r²/2, which among whole numbers is least at 3. January's own
    inflow is always none, and the record is built so that its class says nothing of February's.
    """
    years = [[0, february, *[0] * 9, 9] for february in (0, 4, 0, 4)]
    study = small(np.ravel(years), [4, 4, *[0] * 10], capacity=4, initial_storage=4)
    result = resjax.stochastic_dp(study, classes=2, storages=5, releases=5)
    assert result.release_table.loc[1].query("storage == 4").release.tolist() == [3, 3]
    assert result.objective == approx(4 * 1 + 2 * 9)
    assert result.bound <= result.objective < result.baseline

"""Schedules with perfect foresight, and the two classic yardsticks.

Each length of record and each layout of a study is compiled anew, so the cases on paper share a few.
"""

import itertools
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import example, plain_loop, random_case, reference, slow, small
from pytest import approx

import resjax
from resjax._planning.bound import perfect_foresight_bound

# The runs of rules, from which the exact method starts, are stepped in NumPy. The slow tier also compiles them.
on_paper = pytest.mark.usefixtures("stepping")


def dez(months):
    study = reference("dez")
    return study.replace(inflow=study.inflow.iloc[:months, 0])


@pytest.mark.slow
def test_exact_on_folsom():
    assert resjax.schedule(reference("folsom")).objective == approx(318_311.54, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("months", "best", "published"),
    [(60, 501_166.99, 0.73160), (240, 1_538_515.60, 4.76334), (480, 3_372_827.21, 10.50811)],
)
def test_exact_and_dp_on_dez(months, best, published):
    assert resjax.schedule(dez(months)).objective == approx(best, rel=1e-6)
    assert 0 <= resjax.schedule(dez(months), "dp").gap < 0.02
    lossless = dez(months).replace(reservoir={"net_evaporation_mm": 0}, objective="squared-deviation")
    assert resjax.schedule(lossless).objective / 831.1**2 == approx(published, rel=1e-5)


@pytest.mark.slow
@pytest.mark.searches
def test_dp_ga_is_no_worse_than_dp_and_better_than_ga():
    dp = resjax.schedule(dez(60), "dp").objective
    ga, hybrid = (
        resjax.schedule(dez(60), method, population=100, generations=500, runs=10).runs for method in ("ga", "dp-ga")
    )
    assert hybrid["worst"] <= dp
    assert hybrid["worst"] < ga["best"]


@pytest.mark.parametrize("objective", ["squared-deficit", slow("squared-deviation")])
@on_paper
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


@on_paper
def test_a_shortage_is_spread_evenly():
    result = resjax.schedule(small([0, 0, 0], 30), end_storage=20)
    assert result.releases == approx([10, 10, 10], rel=1e-6)


@pytest.mark.parametrize(
    ("objective", "seeds"),
    [("squared-deficit", range(2)), slow("squared-deficit", range(2, 8)), slow("squared-deviation", range(8))],
)
@pytest.mark.parametrize("method", ["exact", "dp", "ga", "dp-ga"])
def test_every_schedule_replays_in_a_plain_loop_within_its_limits(method, objective, seeds):
    for seed in seeds:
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


@pytest.mark.parametrize("record", ["two years", slow("mula")])
@on_paper
def test_horizons(record):
    # The two years have Mula's mean inflow. Planned alone, the first one empties the lake before the dry second.
    study = example("mula") if record == "mula" else small([*[265] * 6, *[0] * 6, *[5] * 12], 40)
    whole, yearly, average = (
        resjax.schedule(study, horizon=horizon) for horizon in ("record", "yearly", "average-year")
    )
    assert yearly.exact == approx(whole.objective)
    assert yearly.objective > whole.objective
    np.testing.assert_allclose(
        np.diff(yearly.storages), yearly.series.eval("inflow - release - spill - evaporation")[1:], atol=1e-8
    )
    assert (average.steps, average.totals["inflow"]) == (12, approx(825, abs=0.01))


@on_paper
def test_dp_takes_an_objective_that_exact_cannot():
    plant = {"capacity_mw": 100, "efficiency": 1, "head": 36, "turbine_limit": 20}
    study = small([0, 0], 0, keys={"hydropower": plant, "objective": "energy"})
    assert resjax.schedule(study, "dp").objective == approx(-9.81 * 36 * 40 / 3600)
    with pytest.raises(resjax.InputError, match="convex"):
        resjax.schedule(study)
    with pytest.raises(resjax.InputError, match="cannot take 'energy';"):
        resjax.schedule(study)


@pytest.mark.parametrize("workflow", [resjax.schedule, resjax.stochastic_dp])
def test_a_refusal_names_the_objective_that_causes_it(workflow):
    study = small([0] * 12, 5, keys={"objective": {"weights": {"squared-deficit": 1, "peak-outflow": 1}}})
    with pytest.raises(resjax.InputError, match="minimise 'peak-outflow';"):
        workflow(study)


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
        resjax.schedule(small([5, 5, 0], 10), **arguments)


@pytest.mark.parametrize(
    ("lake", "arguments", "words"),
    [
        ({"end_storage": 70_000}, {}, "end_storage 70,000 af is unreachable: 'Lake' can end with at most 60,000 af"),
        (
            {},
            {"end_storage": 100},
            "end_storage 100 Mm3 (81,071.3 af) is unreachable: 'Lake' can end with at most 74.0089 Mm3 (60,000 af)",
        ),
        (
            {"end_storage": 70_000, "flood_curve": 65_000},
            {"horizon": "yearly"},
            "70,000 af is unreachable: it is above the flood curve of 'Lake', which ends the year at 65,000 af",
        ),
        ({}, {"method": "dp", "grid_step": 0.001}, "grid_step 0.001 Mm3 (0.810713 af) is too fine"),
        ({}, {"method": "dp", "grid_step": 0}, "grid_step, in Mm3, must be"),
        ({}, {"end_storage": -1}, "end_storage, in Mm3, must be"),
    ],
)
def test_refusals_in_acre_feet(lake, arguments, words):
    lake = {"name": "Lake", "capacity": 100_000, "initial_storage": 50_000} | lake
    study = small([5000, 5000, 0], 10_000, keys={"volume_unit": "af"}, **lake)
    with pytest.raises(resjax.InputError, match=re.escape(words)):
        resjax.schedule(study, **arguments)


def test_a_flood_that_leaves_the_table_is_refused_in_feet():
    table = {"level": [1000, 1100], "level_unit": "ft", "storage": [0, 900], "outflow": [0, 10], "outflow_unit": "cfs"}
    study = resjax.Study(volume_unit="af", reservoir={"capacity": 500, "geometry": table})
    with pytest.raises(resjax.InputError, match="from 1050 ft, at hour 1 the lake rises above .* ends at 1,100 ft;"):
        resjax.route(study, pd.Series([9000.0] * 3), unit="cfs", level=1050)


def test_sequent_peak_and_yield_by_hand():
    # From full, the three dry months draw 3 × (10 − 2). With 12 in store they can have 2 + 12/3 each.
    study = small([30, 2, 2, 2, *[30] * 8], 10)
    result = resjax.storage_yield(study, storages=[0, 12, 24], reliabilities=[1, 0.75])
    assert result.sequent_peak == 24
    assert result.yields["100%"].tolist() == approx([12 * 2, 12 * 6, 12 * 10], rel=1e-5)
    assert result.yields["75%"].tolist() == approx([12 * 30] * 3, rel=1e-5)
    assert resjax.storage_yield(study.replace(demand={"volume": 50})).sequent_peak is None


@on_paper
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


def two_dams(upper, lower, demand, steps):
    inflow = {"inflow": {"values": [0] * steps, "start": "2001-01"}}
    reservoirs = [
        {"name": "A", "capacity": 100, "initial_storage": 50, "downstream": "C"} | inflow | upper,
        {"name": "C", "capacity": 100, "initial_storage": 0} | lower,
    ]
    return resjax.Study(reservoir=reservoirs, demand={"volume": demand, "reservoir": "C"})


@on_paper
def test_targets_pass_the_need_upstream():
    # C has no water of its own, and A holds enough for its three months of 10.
    settings = {"population": 20, "upstream_population": 10, "generations": 40}
    result = resjax.schedule(two_dams({}, {}, 10, 3), "targets", **settings)
    assert result.releases["A"] == approx([10] * 3, abs=3)
    assert result.exact == approx(0, abs=1e-6)
    assert result.objective < 3 * 3**2
    rounds, remainder = divmod(result.evaluations, (20 + 10) * (40 + 1))
    assert (1 <= rounds <= 8, remainder) == (True, 0)


@on_paper
def test_a_schedule_across_travel_time_and_a_transfer():
    """A's 26 serve B, a month downstream, and C, through a canal that carries 4. Each asks for 10 a month.

    In January B has only its own 4. C lacks 6 a month even with the canal full, and the 14 that are left
    go to B for February and March. A's outlets pass 7, so they must leave in January and February.
    """
    dry = {"inflow": {"values": [0] * 3, "start": "2001-01"}}
    upper = {"downstream": "B", "travel_steps": 1, "outlet_limit": 7}
    study = resjax.Study(
        reservoir=[
            {"name": "A", "capacity": 100, "initial_storage": 26} | upper | dry,
            {"name": "B", "capacity": 100, "initial_storage": 4},
            {"name": "C", "capacity": 100, "initial_storage": 0},
        ],
        demand=[{"name": "town", "at": "B", "volume": 10}, {"name": "farms", "at": "C", "volume": 10}],
        transfer={"from": "A", "to": "C", "limit": 4},
    )
    result = resjax.schedule(study)
    expected = {
        "A.release": [7, 7, 0],
        "A.storage": [15, 4, 0],
        "B.release": [4, 7, 7],
        "B.storage": [0, 0, 0],
        "C.transferred": [4, 4, 4],
        "C.release": [4, 4, 4],
    }
    for column, volumes in expected.items():
        assert result.series[column].tolist() == approx(volumes, abs=1e-3), column
    assert result.objective == approx(6**2 + 2 * 3**2 + 3 * 6**2, rel=1e-5)


@on_paper
def test_nothing_spills_round_an_outlet_limit():
    result = resjax.schedule(two_dams({"outlet_limit": 1}, {}, 10, 3))
    assert (result.objective, result.findings) == (approx(3 * 9**2), [])
    flood = small([0, 0, 90], 0, keys={"objective": "flood"}, outlet_limit=5, safe_release=10)
    for method in ("exact", "dp"):  # it can make room for only 10, so 30 leave in the last month
        assert resjax.schedule(flood, method).objective == approx(20**2)


@on_paper
def test_nothing_is_released_from_under_dead_storage():
    lake = {"dead_storage": 20, "initial_storage": 20, "net_evaporation_mm": 200, "area": {"intercept": 10}}
    result = resjax.schedule(two_dams({}, lake, 5, 12))
    assert (result.series["C.storage"][result.series["C.release"] > 0] >= 20 - 1e-9).all()
    assert 90 - 1e-6 <= result.objective <= 12 * (5 - 26 / 12) ** 2 + 1e-6
    assert "not proven best" in result.findings[0]


@on_paper
def test_an_empty_lake_does_not_evaporate():
    study = small([10] * 12, 12, initial_storage=0, net_evaporation_mm=200, area={"intercept": 10})
    assert resjax.schedule(study).objective == approx(12 * 2**2)


@on_paper
def test_without_a_spillway_what_does_not_fit_is_released():
    result = resjax.schedule(small([50, 50, 0], 10, initial_storage=100, spillway=False))
    assert (result.releases, result.totals["spill"]) == (approx([50, 50, 10]), 0)
    with pytest.raises(resjax.InputError, match="must spill"):
        resjax.schedule(small([50], 10, initial_storage=100, spillway=False, outlet_limit=20))


@on_paper
def test_no_water_leaves_past_a_demand_that_is_short():
    demands, objective = ({"name": "a", "volume": 10}, {"name": "b", "volume": 10}), "squared-deviation"
    study = small([0], demands, keys={"objective": {"kind": objective, "by_demand": True}}, initial_storage=10)
    assert resjax.schedule(study).totals["deficit"] == approx(10)


@on_paper
def test_a_year_that_cannot_reach_its_end_storage_ends_as_high_as_it_can():
    study = two_dams({"inflow": {"values": [0] * 12 + [20] * 12, "start": "2001-01"}}, {"end_storage": 90}, 5, 24)
    storages = resjax.schedule(study, horizon="yearly").storages["C"]
    assert (storages[11], storages[23] >= 90 - 1e-4) == (approx(50, abs=1e-3), True)


@on_paper
def test_a_pond_on_a_great_river_and_a_month_with_next_to_no_demand():
    pond = small([1000, 0, 0, 0, 0, *[1000] * 7], 0.02, capacity=0.06, initial_storage=0.06)
    assert resjax.schedule(pond).objective == approx(4 * 0.005**2)
    uneven = small(
        [0] * 12, [1e-4, *[40] * 11], keys={"objective": "shortage-index"}, capacity=400, initial_storage=400
    )
    assert resjax.schedule(uneven).objective == approx(100 / 12 / 11, rel=1e-4)


@pytest.mark.parametrize("status", ["MaxIterations", "NumericalError"])
@on_paper
def test_a_failure_of_the_solver_is_not_taken_for_infeasibility(status, monkeypatch, caplog):
    solver = SimpleNamespace(solve=lambda: SimpleNamespace(status=status))
    monkeypatch.setattr("clarabel.DefaultSolver", lambda *_: solver)
    study = small([0, 0, 0], 30)
    with pytest.raises(resjax.ResjaxError, match=f"solver stopped with {status}"):
        resjax.schedule(study)
    assert (resjax.schedule(study, "dp").exact, perfect_foresight_bound(study._system)) == (None, None)
    assert "there is no bound" in caplog.text


def test_the_bound_holds_when_the_solver_stops_early(monkeypatch):
    study = random_case(0, steps=60)[1]
    true = perfect_foresight_bound(study._system)
    monkeypatch.setattr("resjax._planning.programme._TOLERANCES", [1e-2])
    assert perfect_foresight_bound(study._system) <= true


def test_yield_on_part_years_and_on_months_without_demand():
    result = resjax.storage_yield(small(([0] * 6 + [30] * 6) * 2 + [0] * 6, [10] * 6 + [4] * 6))
    assert (result.sequent_peak, result.yearly_demand) == (60, 84)
    summer = small([10] * 48, [0] * 5 + [30] * 3 + [0] * 4, capacity=50)
    assert resjax.storage_yield(summer, reliabilities=[0.75]).yield_now["75%"] == approx(50 + 30, rel=1e-5)

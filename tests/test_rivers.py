"""Junctions, returns, travel time, transfers and power plants, each solved on paper."""

import tomllib

import numpy as np
import pytest
from helpers import dam, river, shared, slow, small, stepped_both_ways
from pytest import approx

import resjax


@stepped_both_ways
def test_the_shared_cases():
    folder = shared("cases/rivers")
    for case in tomllib.loads((folder / "cases.toml").read_text())["case"]:
        summary = resjax.simulate(resjax.load_study(folder / case["run"].split()[1])).summary
        for path, expected in case["want"].items():
            name, _, part = path.partition("/")
            assert (summary[name][part] if part else summary[name]) == approx(expected, rel=1e-4), case


@pytest.mark.parametrize("name", ["daily_reservoir", "river"])
@pytest.mark.slow
def test_it_agrees_with_pywr(name, pywr):
    from experiments.benchmark import pywr_rivers

    study, run = getattr(pywr_rivers, name)(1100)
    series = resjax.simulate(study).series
    for column, values in run().items():
        assert values.max() > 0.01, column
        np.testing.assert_allclose(series[column], values, rtol=1e-6, atol=1e-6, err_msg=column)


@stepped_both_ways
def test_a_call_across_a_delay_counts_what_the_lake_below_will_hold():
    # B has 25 for three months of 10, so A sends the 5 for March in January, and then 10 a month.
    study = river(dam("A", 50, "B", [0] * 5, travel_steps=2), dam("B", 25), demands=[("B", 10)])
    result = resjax.simulate(study)
    assert result.series["A.release"].tolist() == approx([5, 10, 10, 0, 0])
    assert (result.objective, resjax.schedule(study).objective) == approx((0, 0), abs=1e-6)


@stepped_both_ways
def test_each_dam_reads_its_own_season_across_a_delay():
    study = river(dam("A", 100, "B", [0] * 4, travel_steps=1), dam("B", 0), demands=[("B", 0)])
    curves = [[90, 70, 40, *[0] * 9], [0] * 12, [100, 100, 25, *[100] * 9], [0] * 12]
    result = resjax.simulate(study, curves)
    assert result.series["B.storage"].tolist() == approx([0, 10, 25, 55])
    assert (result.totals["spill"], result.totals["in_transit"]) == approx((5, 40))


def test_inflows_are_summed():
    records = [{"values": [1, 2, 3], "start": "2023-01"}, {"values": [10, 20], "start": "2023-02", "factor": 2}]
    assert small([0], 1).replace(inflow=records).inflow.iloc[:, 0].tolist() == [22, 43]


@pytest.mark.parametrize("policy", ["two-curve", "hedging"])
@stepped_both_ways
def test_an_intake_fills_a_lake_beside_the_river_and_serves_it_in_the_same_step(policy):
    places = dam("J", None, flows=[20, 20, 3]), dam("B", 0, "J")
    pump = {"from": "J", "to": "B", "limit": 9, "fill_to": 6}
    result = resjax.simulate(river(*places, demands=[("J", 2), ("B", 4)], transfer=pump, policy=policy))
    assert result.series["B.transferred"].tolist() == approx([9, 5, 1])
    assert (result.series["B.storage"].tolist(), result.objective) == (approx([5, 6, 3]), 0)


@stepped_both_ways
def test_a_transfer_leaves_the_bottom_curve_and_a_schedule_uses_it():
    canal = {"from": "A", "to": "B", "limit": 8}
    study = river(dam("A", 30, flows=[0, 0]), dam("B", 0), demands=[("A", 1), ("B", 10)], transfer=canal)
    assert resjax.simulate(study, [[100], [17], [100], [0]]).series["B.transferred"].tolist() == approx([8, 3])
    assert resjax.schedule(study).objective == approx(2 * 2**2, rel=1e-5)


@stepped_both_ways
def test_zones_may_read_the_systems_storage():
    places, demands = (dam("A", 90, "B", [0, 0]), dam("B", 40)), [("B", 20, {"supply": [1, 0.5]})]
    study = river(*places, demands=demands, policy={"kind": "zones", "storage": "system"})
    result = resjax.simulate(study, [[100], [0], [200], [120]])
    assert result.series["B.release"].tolist() == approx([20, 10])


def test_a_schedule_counts_on_returns():
    study = river(dam("A", 10, "J", [0]), dam("J", None), demands=[("A", 10, {"returns": 0.5}), ("J", 10)])
    assert resjax.schedule(study).objective == approx(20, rel=1e-5)  # 8 to the farm, and 4 + 2 to the town


TABLE = {"level": [100, 110, 120], "storage": [0, 20, 100]}
PLANT = {"capacity_mw": 50, "efficiency": 0.9, "tailwater": 90}


def powered(flows=(0,), demand=0, storage=100, **plant):
    return small(list(flows), demand, "2023-01", {"hydropower": PLANT | plant}, geometry=TABLE, initial_storage=storage)


@pytest.mark.parametrize("tailwater", [slow(90), {"outflow": [0, 20], "value": [88, 94], "outflow_unit": "m3/s"}])
@stepped_both_ways
def test_a_target_in_megawatts_is_met_as_the_head_falls(tailwater):
    study = powered([0] * 12, target={"value": 2, "unit": "MW"}, tailwater=tailwater)
    result = resjax.simulate(study)
    assert (result.series.energy[:3] * 1000 / 24 / [31, 28, 31]).tolist() == approx([2] * 3, rel=1e-4)
    assert result.indices.time_reliability["hydropower"] == 3 / 12
    assert result.power["Reservoir"]["firm_power"] == 0
    trial = resjax.monte_carlo(study, inflows=np.zeros((1, 12))).policies[0]["indices"]["hydropower"]
    assert trial["time_reliability"]["mean"] == 3 / 12


@stepped_both_ways
def test_tailwater_and_price_by_season():
    study = powered([10, 10], 10, tailwater=[90, 110] * 6, price=[1, 5] * 6).replace(objective="revenue")
    assert resjax.simulate(study).objective == approx(-9.81 * 0.9 * 10 / 3.6 * (30 + 5 * 10))


@stepped_both_ways
def test_under_the_power_pool_no_water_is_released_for_power():
    result = resjax.simulate(powered([0, 0], 3, 30, target=8, min_level={"value": 110 / 0.3048, "unit": "ft"}))
    assert result.series.release.tolist() == approx([8, 3])
    assert (result.series.energy > 0).tolist() == [True, True]
    assert resjax.simulate(powered([0], 3, 20, target=8, min_level=110)).series.energy.tolist() == [0]


def test_a_target_out_of_reach_is_named():
    assert "Reservoir: the plant cannot reach" in powered(target={"value": 60, "unit": "MW"}).notices[0]


@pytest.mark.parametrize(
    ("below", "demand", "keys", "words"),
    [
        ("A", ("J", 1), {}, "loop: . -> . -> ."),
        ("X", ("J", 1), {}, "junction 'J': unknown downstream 'X'"),
        (None, ("X", 1), {}, "demand 'use 0': unknown place 'X'"),
        (None, ("J", 1, {"returns": 1.2}), {}, "demand 'use 0'.returns"),
        (None, ("J", 1), {"transfer": {"from": "A", "to": "X", "limit": 1}}, "unknown place 'X'"),
        (None, ("J", 1), {"transfer": {"from": "J", "to": "A", "limit": 1}}, "take different times"),
    ],
)
def test_refusals(below, demand, keys, words):
    with pytest.raises(resjax.InputError, match=words):
        river(dam("A", 1, "J", [0], travel_steps=1), dam("J", None, below), demands=[demand], **keys)


@stepped_both_ways
def test_your_own_objective_counts_a_junctions_deficit_but_not_its_flow_as_spill():
    places = dam("A", 100, "J", [30, 0], outlet_limit=1), dam("J", None)
    study = river(*places, demands=[("J", 4)], objective=lambda step: step.spill + 100 * step.deficit)
    assert resjax.simulate(study).objective == approx(30 + 100 * 3)
    assert "also summed at the junctions with demands (J)" in " ".join(study.notices)

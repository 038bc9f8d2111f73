"""The water model, against cases solved on paper and against a plain loop."""

import json

import numpy as np
import pytest
from helpers import ZONES, assert_balances, plain_loop, random_case, reference, shared, small, stepped_both_ways
from pytest import approx

import resjax
from resjax._model.indices import Failures, group_sustainability, indices

LAKE = {"area": {"intercept": 2}}


def step_of(study, curves=None):
    return resjax.simulate(study, curves).series.iloc[0]


@stepped_both_ways
def test_dead_storage_stops_releases_and_not_evaporation():
    step = step_of(small([0], 5, initial_storage=20, dead_storage=20, net_evaporation_mm=500, **LAKE))
    assert (step.release, step.storage) == (0, 19)


@stepped_both_ways
def test_the_release_comes_before_the_loss():
    step = step_of(small([0], 1, initial_storage=1, net_evaporation_mm=100, **LAKE))
    assert (step.release, step.evaporation, step.storage) == approx((1, 0, 0))


@stepped_both_ways
def test_initial_storage_is_always_a_volume():
    assert step_of(small([0], 0, capacity=200, initial_storage=0.5)).storage == 0.5
    with pytest.raises(resjax.InputError, match="initial_storage"):
        small([0], 0, capacity=200, initial_storage=250)


@pytest.mark.parametrize(("storage", "spill"), [(90, 10), (70, 0)])
@stepped_both_ways
def test_the_upper_curve_triggers_spill(storage, spill):
    assert step_of(small([0], 0, initial_storage=storage), {"upper": 80, "lower": 0}).spill == spill


@stepped_both_ways
def test_round_off_at_empty_is_no_failure():
    study = small([0, 0, 0], 0.1, initial_storage=0.3)
    result = resjax.simulate(study)
    assert result.series.storage.min() >= 0
    assert result.indices.time_reliability.item() == 1
    assert np.sqrt(resjax.evaluate(study, study.curves.T.to_numpy())) < 1e-6 * 0.1


@stepped_both_ways
def test_evaporation_is_from_the_mean_area():
    # k = 0.1 * 0.2 / 2 = 0.01, so S' = (50 * 0.99 + 10 - 5 - 0.4) / 1.01.
    step = step_of(small([10], 5, area={"slope": 0.1, "intercept": 2}, net_evaporation_mm=200))
    assert step.storage == approx(54.1 / 1.01)
    assert step.evaporation == approx(0.2 * (0.1 * (50 + 54.1 / 1.01) / 2 + 2))


@pytest.mark.parametrize(("policy", "release"), [("two-curve", 0), ("ramp", 15)])
@stepped_both_ways
def test_ramp_releases_below_the_lower_curve(policy, release):
    assert step_of(small([5], 20, keys={"policy": policy}), {"upper": 100, "lower": 60}).release == release


@pytest.mark.parametrize(("storage", "release"), [(60, 20), (59, 15), (30, 15), (29, 10), (4, 4)])
@stepped_both_ways
def test_zones_go_by_the_storage_at_the_start(storage, release):
    study = small([0], {"volume": 20, "supply": [1, 0.75, 0.5]}, keys={"policy": ZONES}, initial_storage=storage)
    assert step_of(study, {"upper": 100, "lower": 60, "critical": 30}).release == release


@stepped_both_ways
def test_round_off_at_dead_storage_does_not_change_the_zone():
    for dead in np.linspace(1.1, 9.9, 23):  # January draws the lake down to dead storage, where February begins
        study = small([0.7, 80], {"volume": 70, "supply": [1, 1, 0]}, keys={"policy": ZONES}, dead_storage=dead)
        curves = np.repeat([[100], [30], [dead]], 12, axis=1)
        assert resjax.simulate(study, curves).series.release.iloc[1] == 70
        assert resjax.evaluate(study, curves) == approx((19.3 + dead) ** 2, rel=1e-5)


@stepped_both_ways
def test_ordinates_are_joined_across_the_new_year():
    study = small([100] * 3, 0, "2001-12", {"step": "10-day"})
    result = resjax.simulate(study, {"upper": [32] * 11 + [62], "lower": 0})
    assert result.series.storage.tolist() == approx([62, 52, 42])


@stepped_both_ways
def test_outlet_and_canal_limits():
    demands = {"name": "a", "volume": 10, "canal_limit": 6}, {"name": "b", "volume": 10}
    step = step_of(small([0], demands, outlet_limit={"value": 5, "unit": "m3/s"}))
    assert (step.release, step["deficit.a"], step["deficit.b"]) == approx((13.392, 4, 2.608))


@stepped_both_ways
def test_side_streams_serve_before_the_dam():
    demands = {"name": "a", "volume": 10}, {"name": "b", "volume": 10, "canal_limit": 8}
    stream = {"name": "brook", "values": [5, 30], "start": "2001-01", "serves": ["b"]}
    series = resjax.simulate(small([0, 0], demands, keys={"side_stream": stream})).series
    assert series.release.tolist() == [13, 10]
    assert series["deficit.b"].tolist() == [2, 2]


PLANT = {"capacity_mw": 100, "efficiency": 0.9, "tailwater": 60}
GEOMETRY = {"level": [100, 110, 130], "storage": [0, 20, 100]}


@pytest.mark.parametrize(
    ("plant", "gwh"),
    [
        ({}, 9.81 * 0.9 * 55 * 20 / 3600),  # the mean storage of 40 is at 115 m
        ({"turbine_limit": 12}, 9.81 * 0.9 * 55 * 12 / 3600),
        ({"capacity_mw": 2}, 2 * 744 / 1000),
        ({"target": 30}, 9.81 * 0.9 * 53.75 * 30 / 3600),
    ],
)
@stepped_both_ways
def test_energy_by_hand(plant, gwh):
    study = small([0], 20, keys={"hydropower": PLANT | plant, "objective": "energy"}, geometry=GEOMETRY)
    assert resjax.simulate(study).objective == approx(-gwh)
    assert resjax.evaluate(study, study.curves.T.to_numpy()) == approx(-gwh, rel=1e-5)


@pytest.mark.parametrize(("storage", "release"), [(80, 20), (50, 16), (25, 5)])
@stepped_both_ways
def test_the_power_target_is_cut_by_zone(storage, release):
    keys = {"hydropower": PLANT | {"target": 20, "supply": [1, 0.8, 0]}, "policy": ZONES}
    step = step_of(small([0], 5, keys=keys, geometry=GEOMETRY, initial_storage=storage), [[100], [60], [30]])
    assert (step.release, step.deficit) == (release, 0)


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("squared-deficit", 20**2),
        ("squared-deviation", 40**2 + 20**2),
        ("shortage-index", 100 / 3 * (20 / 60) ** 2),
        ("mean-shortage", 20 * 12 / 3),
        ("flood", 30**2),
        ("benefit", -2 * 160),
        ({"weights": {"flood": 2, "mean-shortage": 0.5}}, 1840),
    ],
)
@stepped_both_ways
def test_objectives_by_hand(objective, value):
    # Releases are 60, 60 and 40, and the first month spills 40.
    study = small([150, 0, 0], 60, keys={"objective": objective}, safe_release=70, benefit=2)
    assert resjax.simulate(study).objective == approx(value)
    assert resjax.evaluate(study, study.curves.T.to_numpy()) == approx(value, rel=1e-6)


@pytest.mark.parametrize("step", ["month", "10-day"])
@pytest.mark.parametrize("policy", ["two-curve", "ramp", "zones"])
@stepped_both_ways
def test_equals_a_plain_loop_and_balances(policy, step):
    for seed in range(25):
        case, study, curves = random_case(seed, policy, step, first_month=4 if seed else 12)
        result, plain = resjax.simulate(study, curves), plain_loop(case, curves)
        for name, expected in plain.items():
            np.testing.assert_allclose(result.series[name], expected, atol=1e-9, err_msg=name)
        assert result.series.storage.between(0, 100).all()
        assert (result.series[["release", "spill", "deficit"]] >= 0).all(axis=None)
        assert_balances(result, case["initial"])


@stepped_both_ways
def test_indices_by_hand():
    result = resjax.simulate(small([10, 5, 0, 10, 8, 10], 10, initial_storage=0))
    expected = [0.5, 1 - 17 / 60, 2 / 3, 1.7 / 3, (0.5 * 2 / 3 * 1.3 / 3) ** (1 / 3), 100 / 6 * 1.29]
    assert result.indices.iloc[0].tolist() == approx(expected)
    flawless = resjax.simulate(small([10], 10)).summary["indices"]["demand"]
    assert (flawless["resilience"], flawless["vulnerability"], flawless["sustainability"]) == (None, 0, 1)


@pytest.mark.parametrize(
    ("others_fail", "vulnerability", "irrigation", "group"), [(1, 0.330, 0.390, 0.292), (0, 0.305, 0.395, 0.546)]
)
def test_table_5_of_the_ubonratana_paper(others_fail, vulnerability, irrigation, group):
    others = [Failures(*[np.float64(others_fail)] * 3, 0, 0, volume) for volume in (357.16, 7179.81)]
    farms = Failures(np.float64(11), 1, 11 * vulnerability, 0, 236.81, 22603.01)
    assert indices(farms, 384)["sustainability"] == approx(irrigation, abs=1e-3)
    assert group_sustainability([*others, farms], 384) == approx(group, abs=1e-3)


def assert_holds(found, expected):
    for key, value in expected.items():
        if isinstance(value, dict):
            assert_holds(found[key], value)
        else:
            assert found[key] == approx(value, rel=1e-6, abs=6e-7), key  # the file has six decimals


def test_the_reference_simulations(cli, monkeypatch):
    monkeypatch.chdir(shared("reference"))
    for command, expected in json.loads(shared("reference/expected.json").read_text()).items():
        assert_holds(json.loads(cli(*command.split(), "--json")[1]), expected)


def test_folsom_without_losses_equals_pywr():
    study = reference("folsom").replace(reservoir={"net_evaporation_mm": 0, "flood_curve": None})
    assert resjax.simulate(study).objective == approx(460_968.29, abs=0.01)


@pytest.mark.parametrize(("millimetres", "rows"), [(200, 11), (-150, 11), (200, 301)])
@stepped_both_ways
def test_evaporation_follows_a_table_of_areas(millimetres, rows):
    """A cone, beside a loop that finds each step's end by halving."""
    depths = np.linspace(0, 10, rows)
    table = {"level": depths, "storage": depths**3, "area": depths**2}
    flows = np.random.default_rng(0).lognormal(1, 3, 60)
    study = small(flows, 40, capacity=1000, initial_storage=8, geometry=table, net_evaporation_mm=millimetres)
    storage, expected = 8, []
    for inflow in flows:
        water, low, high = max(storage + inflow - 40, 0), 0, 1000
        for _ in range(60):
            end = (low + high) / 2
            lost = millimetres / 1000 * np.interp((storage + end) / 2, table["storage"], table["area"])
            low, high = (end, high) if end + lost < water else (low, end)
        expected.append([storage := end, min(lost, water)])
    result = resjax.simulate(study)
    np.testing.assert_allclose(result.series[["storage", "evaporation"]], expected, atol=1e-9)
    assert resjax.evaluate(study, study.curves.T.to_numpy()) == pytest.approx(result.objective, rel=1e-4)


@stepped_both_ways
def test_a_tank_is_printed_with_digits_that_suit_it():
    study = small([1e-4, 0, 0], 3.1e-4, capacity=5e-4, initial_storage=5e-4)
    assert all(text in repr(resjax.simulate(study)) for text in ("capacity 0.0005 Mm3", "9.65e-08"))

"""Several reservoirs, and irrigation demand from the weather."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_balances, example, shared, small, stepped_both_ways
from pytest import approx

import resjax
from experiments.reservoirs import colorado
from resjax._study.irrigation import reference_evapotranspiration


def dam(name, inflow=None, start="2001-01", **keys):
    source = {} if inflow is None else {"inflow": {"values": inflow, "start": start}}
    return {"name": name, "capacity": 100, "initial_storage": 50} | source | keys


@stepped_both_ways
def test_upper_dams_release_towards_the_need_below():
    reservoirs = [
        dam("low", [4], initial_storage=6),
        dam("a", [0], downstream="low", share=1),
        dam("b", [58], downstream="low", share=3),
    ]
    study = resjax.Study(reservoir=reservoirs, demand={"volume": 30, "reservoir": "low"})
    step = resjax.simulate(study).series.iloc[0]
    # It lacks 20, of which b spills 8 anyway. They share the other 12, and b must release what it would have spilt too.
    names = ["a.release", "b.release", "b.spill", "low.inflow", "low.release", "low.storage"]
    assert step[names].tolist() == [3, 8 + 9, 0, 24, 30, 0]


def test_the_four_reservoir_problem():
    benefits = [
        [1.1, 1, 1, 1.2, 1.8, 2.5, 2.2, 2, 1.8, 2.2, 1.8, 1.4],
        [1.4, 1.1, 1, 1, 1.2, 1.8, 2.5, 2.2, 2, 1.8, 2.2, 1.8],
        [1, 1, 1.2, 1.8, 2.5, 2.2, 2, 1.8, 2.2, 1.8, 1.4, 1.1],
        [2.6, 2.9, 3.6, 4.4, 4.2, 4, 3.8, 4.1, 3.6, 3.1, 2.7, 2.5],
    ]
    rows = zip(
        "1234",
        [[2] * 12, [3] * 12, None, None],
        ["4", "3", "4", None],
        [10, 10, 10, 15],
        [3, 4, 4, 7],
        [5, 5, 5, 7],
        benefits,
        strict=True,
    )
    reservoirs = [
        dam(
            name,
            inflow,
            downstream=below,
            capacity=size,
            outlet_limit=outlet,
            initial_storage=5,
            end_storage=end,
            benefit=benefit,
            spillway=False,
        )
        for name, inflow, below, size, outlet, end, benefit in rows
    ]
    result = resjax.schedule(resjax.Study(reservoir=reservoirs, objective="benefit"))
    assert result.objective == approx(-401.3, rel=1e-6)
    assert list(result.final_storage.values()) == approx([5, 5, 5, 7], abs=1e-5)


def random_network(seed):
    random = np.random.default_rng(seed)
    lake = {
        "area": {"slope": 0.05, "intercept": 2},
        "net_evaporation_mm": random.uniform(-50, 200, 12),
        "dead_storage": 5,
    }
    links = {"low": None, "middle": "low", "top": "middle", "beside": "low"}
    reservoirs = [
        dam(name, random.lognormal(1.5, 1.5, 30) - 1, downstream=below, **lake) for name, below in links.items()
    ]
    demands = [
        {"name": f"at {name}", "reservoir": name, "volume": random.uniform(0, 45, 12)} for name in ("low", "middle")
    ]
    return resjax.Study(reservoir=reservoirs, demand=demands), np.sort(random.uniform(5, 100, (4, 2, 12)), axis=1)[
        :, ::-1
    ].reshape(8, 12)


@pytest.mark.slow
def test_water_balances_across_a_network():
    for seed in range(12):
        study, curves = random_network(seed)
        for result in (resjax.simulate(study, curves), resjax.schedule(study)):
            assert_balances(result, 200)
            assert result.totals["inflow"] == approx(study.inflow.sum().sum())
            series = result.series
            for name in result.reservoirs:
                gain = series[f"{name}.inflow"] - series[
                    [f"{name}.{out}" for out in ("release", "spill", "evaporation")]
                ].sum(axis=1)
                np.testing.assert_allclose(50 + gain.cumsum(), series[f"{name}.storage"], atol=1e-8)
                assert series[f"{name}.storage"].between(0, 100).all()
            np.testing.assert_allclose(
                series["middle.inflow"], study.inflow.middle + series["top.release"] + series["top.spill"], atol=1e-9
            )


@pytest.mark.slow
def test_curves_of_all_reservoirs_are_optimised_together(tmp_path):
    study = example("mahanadi")
    result = resjax.optimize(study, generations=60, out=tmp_path)
    assert result.bound < result.objective < result.baseline
    assert resjax.simulate(study, tmp_path / "curves.csv").objective == result.objective


@pytest.mark.slow
def test_targets_are_split_by_the_shares():
    """Twelve months ask for 10 each and bring 4 each, so the dams above must give 72, split 40:60."""
    above = [dam(name, [0] * 12, downstream="low", initial_storage=90) for name in "ab"]
    study = resjax.Study(
        reservoir=[*above, dam("low", [4] * 12, initial_storage=0)], demand={"volume": 10, "reservoir": "low"}
    )
    result = resjax.schedule(study, "targets", shares=[40, 60])
    assert_balances(result, 180)
    assert [sum(result.releases[name]) for name in ("a", "b", "low")] == approx([28.8, 43.2, 120], rel=0.01)
    assert result.exact == approx(0, abs=1e-6)


@pytest.mark.slow
def test_the_colorado_above_lake_powell():
    study = colorado(shared("data"))
    lees_ferry = resjax.read(shared("data/colorado/natural-flow-monthly.csv"), column="lees_ferry_af", unit="af")
    result = resjax.simulate(study)
    assert result.totals["inflow"] == approx(lees_ferry.sum())
    assert_balances(result, 0.8 * sum(limits["capacity"] for limits in result.reservoirs.values()))
    lines = {name: {"area": {"slope": 0.02, "intercept": 20}} for name in result.reservoirs}  # quicker than tables
    study = study.replace(reservoir=lines)
    assert resjax.schedule(study).objective < resjax.simulate(study).objective


@pytest.mark.parametrize(
    ("reservoirs", "words"),
    [
        ([dam("a", [1], downstream="b"), dam("b", downstream="a")], "loop: . -> . -> ."),
        ([dam("a", [1], downstream="lakes"), dam("lake")], "'a': unknown downstream 'lakes'; did you mean 'lake'"),
        ([dam("a", [1]), dam("b", [1], "1990-01")], "do not overlap: 'a' runs from 2001"),
        ([dam("a", [1]), dam("a")], "named 'a'"),
    ],
)
def test_refusals(reservoirs, words):
    with pytest.raises(resjax.InputError, match=words):
        resjax.Study(reservoir=reservoirs, demand={"volume": 1, "reservoir": "a"})


BRUSSELS = {"min_temperature": 12.3, "max_temperature": 21.5, "humidity": 70.56, "wind": 2.078, "sunshine_hours": 9.25}


def test_example_18_of_fao_56():
    weather = {name: np.array(value) for name, value in BRUSSELS.items()}  # that humidity gives its 1.409 kPa
    assert reference_evapotranspiration(weather, np.array(187), 50.8, 100) == approx(3.88, abs=0.01)


def test_evapotranspiration_equals_pyet():
    pyet = pytest.importorskip("pyet")
    random, days = np.random.default_rng(0), pd.date_range("2001-01-01", "2001-12-31")
    ranges = {
        "min_temperature": (10, 22),
        "max_temperature": (25, 40),
        "humidity": (20, 90),
        "wind": (0.5, 5),
        "sunshine_hours": (2, 10),
    }
    weather = pd.DataFrame({name: random.uniform(*span, 365) for name, span in ranges.items()}, days)
    low, high, humidity, wind, sunshine = (weather[name] for name in ranges)
    theirs = pyet.pm_fao56(
        (low + high) / 2, wind, tmax=high, tmin=low, rh=humidity, n=sunshine, elevation=320, lat=np.radians(20.6)
    )
    np.testing.assert_allclose(
        reference_evapotranspiration(dict(weather.items()), days.dayofyear.to_numpy(), 20.6, 320), theirs, rtol=2e-3
    )


def test_irrigation_demand_by_hand(tmp_path):
    crop = {
        "area_ha": 1000,
        "planted": "07-01",
        "stage_days": [7, 8, 8, 8],
        "coefficients": [1.2] * 3,
        "percolation_mm_day": 1,
    }
    site = {"latitude": 50.8, "elevation": 100, "efficiency": 0.5, "crop": crop}
    grass = reference_evapotranspiration(
        {name: np.array(value) for name, value in BRUSSELS.items()}, np.arange(182, 213), 50.8, 100
    )
    expected = [0, (1.2 * grass.sum() + 31 - 50 * (1 - 0.2 * 50 / 125)) * 0.01 / 0.5, 0]
    listed = small([1] * 3, {"irrigation": site | BRUSSELS | {"rain_mm": 50}}, "2001-06")
    assert listed.demand.iloc[:, 0].tolist() == approx(expected)
    pd.DataFrame(BRUSSELS | {"rain_mm": 50 / 31}, pd.date_range("2001-06-01", "2001-08-31")).to_csv(
        tmp_path / "weather.csv"
    )
    columns = {name: name for name in [*BRUSSELS, "rain_mm"]} | {"file": tmp_path / "weather.csv"}
    assert small([1] * 3, {"irrigation": site | columns}, "2001-06").demand.iloc[:, 0].tolist() == approx(expected)


@pytest.mark.parametrize(
    ("above", "released"),
    [
        ([{"initial_storage": 0}, {}], [0, 12]),
        ([{"outlet_limit": 2}, {}], [2, 10]),
        ([{"share": 0}, {"share": 1, "initial_storage": 9}], [3, 9]),
        ([{"share": 4, "initial_storage": 2}, {"share": 1}, {"share": 4}], [2, 2, 8]),
        ([{"initial_storage": s} for s in (0, 1, 2, 50, 50, 50)], [0, 1, 2, 3, 3, 3]),
        ([{"initial_storage": 100, "inflow": {"values": [4], "start": "2001-01"}}, {}], [4 + 4, 4]),
    ],
)
@stepped_both_ways
def test_what_one_dam_cannot_give_the_others_do(above, released):
    dams = [dam(str(at), downstream="low") | keys for at, keys in enumerate(above)]
    study = resjax.Study(
        reservoir=[*dams, dam("low", [0], initial_storage=0)], demand={"volume": 12, "reservoir": "low"}
    )
    result = resjax.simulate(study)
    assert [result.series[f"{at}.release"].item() for at in range(len(above))] == approx(released)
    assert (result.objective, result.final_storage["low"]) == (0, approx(0, abs=1e-9))


@stepped_both_ways
def test_a_dam_that_wants_no_release_calls_for_nothing():
    reservoirs = [dam("a", [0], downstream="low"), dam("low", initial_storage=5, dead_storage=20)]
    study = resjax.Study(reservoir=reservoirs, demand={"volume": 2, "reservoir": "a"})
    assert resjax.simulate(study).final_storage == {"a": 48, "low": 5}


@stepped_both_ways
def test_a_ramp_weighs_a_call_as_it_does_a_demand():
    reservoirs = [dam("a", [0], downstream="low"), dam("low", initial_storage=0)]
    study = resjax.Study(reservoir=reservoirs, demand={"volume": 10, "reservoir": "low"}, policy="ramp")
    curves = np.array([[100], [54], [100], [0]]) * np.ones(12)
    assert resjax.simulate(study, curves).series["low.release"].item() == 10 - 4

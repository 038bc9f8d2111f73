"""Daily steps, outlets, drawdown and routing."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import example, reference, shared, small, stepped_both_ways
from pytest import approx

import resjax

DAILY = {"step": "day"}
POINTS = {"10-01": 90, "11-20": 40}


def daily(days, demand=0, start="2003-01-01", flow=0.0, keys=None, **reservoir):
    return small(np.broadcast_to(flow, days), demand, start, DAILY | (keys or {}), **reservoir)


def test_the_reference_figures():
    expected = json.loads(shared("reference/expected-next.json").read_text())
    result = resjax.simulate(reference("folsom-daily"), shared("reference/folsom-daily.csv"))
    known, standard = (expected[f"simulate folsom-daily.toml{curves}"] for curves in (" --curves folsom-daily.csv", ""))
    assert (result.objective, result.steps, result.final_storage) == approx(tuple(known.values())[:3])
    assert {name: result.totals[name] for name in known["totals"]} == approx(known["totals"])
    # The standard policy swings on the steep foot of the outlet table. A plain loop gives 5,845 to 5,997 by round-off.
    assert result.compared["standard policy"] == approx(standard["objective"], rel=0.015)
    assert result.comparison.loc["release (Mm3)", "standard policy"] == approx(standard["totals"]["release"])
    assert "'standard policy', the release of 'Folsom by days' swings" in result.findings[0]


@pytest.mark.parametrize(
    ("volume", "february", "leap_day"),
    [
        ([29] * 12, 29, 1),
        (list(range(365)), sum(range(31, 59)) + 58, 58),
        (list(range(366)), sum(range(31, 60)), 59),
        ({"02-01": 0, "03-01": 28}, sum(range(28)) + 27, 27),
    ],
)
def test_seasonal_volumes_in_a_leap_year(volume, february, leap_day):
    days = daily(366, {"volume": volume}, "2004-01-01")
    assert days.demand.loc["2004-02-29"].item() == approx(leap_day)
    for study in (days, small([0] * 12, {"volume": volume}, "2004-01")):
        assert study.demand.loc["2004-02"].sum().item() == approx(february)


@stepped_both_ways
def test_curves_are_joined_by_days_and_cut_to_the_flood_curve():
    study = daily(500, start="2003-10-01", flow=50, flood_curve=POINTS)
    storage = resjax.simulate(study, {"upper": [100, 28, 0, *[100] * 9], "lower": 0}).series.storage
    assert storage[["2003-10-11", "2004-02-15", "2004-02-28", "2004-02-29", "2004-03-01"]].tolist() == approx(
        [80, 14, 1, 1, 0]
    )
    by_months = small([999] * 2, 0, "2003-10", flood_curve=POINTS)
    assert resjax.simulate(by_months).series.storage.tolist() == approx([60, 40 + 50 * 10 / 315])


@pytest.mark.parametrize("step", ["day", "month"])
@stepped_both_ways
def test_the_flood_curve_and_evaporation_as_records(step):
    dates = pd.date_range("2003-01-01", "2003-02-28")
    study = resjax.Study(
        step=step,
        reservoir={
            "capacity": 100, "flood_curve": pd.Series(100.0 - np.arange(59), dates), "area": {"intercept": 10},
            "net_evaporation_mm": {"values": pd.Series(0.1, dates), "unit": "in"},
        },
        inflow=pd.Series(5.0, dates),
        demand={"volume": 0},
    )  # fmt: skip
    result = resjax.simulate(study)
    assert (result.final_storage, result.totals["evaporation"]) == approx((42, 59 * 0.0254))


def flood_loop(flows, storage, demand, lower):
    for flow in flows:
        wanted = min(max(storage + flow - lower, 0), demand)
        release = min(max(wanted, min(0.3 * (storage + flow - 60), 9)), np.interp(storage, [10, 50, 100], [0, 4, 20]))
        spill = max(storage + flow - release - 100, 0)
        storage += flow - release - spill
        yield storage, release, spill, max(demand - release, 0)


@pytest.mark.slow
def test_drawdown_and_outlets_agree_with_a_plain_loop():
    flows, table = np.random.default_rng(0).lognormal(0, 1.6, 800), {"level": [0, 1, 2], "storage": [0, 50, 100]}
    outlets = {"level": [0.2, 1, 2], "value": [0, 4, 20]}
    study = daily(
        800, 2.5, flow=flows, flood_curve=60, drawdown=0.3, safe_release=9, outlet_limit=outlets, geometry=table
    )
    result = resjax.simulate(study, {"upper": 100, "lower": 20})
    expected = np.array(list(flood_loop(flows, 50, 2.5, 20)))
    assert expected.any(axis=0).all()
    np.testing.assert_allclose(result.series[["storage", "release", "spill", "deficit"]], expected, atol=1e-9)
    assert resjax.evaluate(study, [[100] * 12, [20] * 12]) == approx(result.objective, rel=1e-4)
    exact = resjax.schedule(study)
    assert exact.objective < resjax.simulate(study).objective
    start = np.append(50, exact.series.storage[:-1])
    limit = np.interp(start, [10, 50, 100], [0, 4, 20])
    assert (exact.series.release <= limit + 1e-9).all()
    assert (exact.series.release >= np.minimum(np.minimum(0.3 * (start + flows - 60), 9), limit) - 1e-9).all()


@pytest.mark.slow
def test_a_front_of_supply_against_the_flood_peak():
    result = resjax.optimize(example("flood"), "nsga2", population=16, generations=20, evidence=False)
    assert result.front.columns.tolist() == ["squared-deficit", "peak-outflow"]
    calmest = resjax.simulate(example("flood"), result.curves_at(len(result.front))).series
    assert result.front.iloc[-1, 1] == approx((calmest.release + calmest.spill).max() / 0.0864)
    assert result.front.iloc[-1, 1] < 0.9 * result.front.iloc[0, 1]


@pytest.mark.slow
def test_generated_days_keep_the_calendar_and_the_peaks():
    study = example("flood")
    result = resjax.generate(study, 60, years=8)
    assert len(result.inflows) == 8 * 365 + 2
    months = study.replace(step="month", curves=None)
    by_months = resjax.generate(months, 60, years=8).inflows
    np.testing.assert_allclose(result.inflows.resample("MS").sum(), by_months, rtol=1e-4)
    for name in ("one-day peak", "seven-day peak", "seven-day low"):
        row = result.check.loc[f"yearly {name} (Mm3 a day)"]
        assert row["sets_5%"] < row["record"] < row["sets_95%"]
    one = study.replace(inflow=result.inflows.set1)
    trial = resjax.monte_carlo(study, inflows=result).by_set.iloc[0]
    assert trial["curves in use.objective"] == approx(resjax.simulate(one).objective)


def test_yield_by_days():
    study = daily(730, 1, flow=np.resize([*[2.0] * 200, *[0] * 165], 730))
    result = resjax.storage_yield(study, storages=[50])
    assert (result.sequent_peak, result.yield_now["100%"]) == approx((165, 365 * 100 / 165), rel=1e-5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: resjax.load_study("mula", step="day"), "monthly, too coarse"),
        (lambda: daily(9, flood_curve={"02-30": 5}), "'02-30' is no date"),
        (lambda: daily(9, {"volume": {"spring": 5}}), "'spring' is no date"),
        (lambda: daily(9, outlet_limit={"storage": [0, 9, 5], "value": [0, 1, 2]}), "not monotone"),
        (lambda: daily(9, keys={"period": ["2002-01-01", "2003-01-05"]}), "outside the record"),
        (lambda: resjax.schedule(daily(9, 1), "dp"), "daily steps"),
        (lambda: resjax.stochastic_dp(daily(9, 1)), "daily steps"),
        (lambda: resjax.schedule(small([1], 1, drawdown=0.5), "dp"), "cannot honour reservoir.drawdown"),
        (lambda: resjax.simulate(reference("cherry")), "inflow. is required"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(resjax.InputError, match=words):
        make()


def test_routing_gives_what_hec_hms_does(cli, tmp_path):
    path = shared("data/hec-hms/cherry-hms.csv")
    flood = ["--hydrograph", path, "--column", "inflow_cfs", "--unit", "cfs", "--level", 5565, "--out", tmp_path]
    assert "5,572.94 ft" in cli("route", shared("reference/cherry.toml"), *flood)[1]
    ours, theirs = resjax.load_result(tmp_path).hydrograph, pd.read_csv(path)
    np.testing.assert_allclose(ours.level / 0.3048, theirs.elevation_ft, atol=1e-3)
    np.testing.assert_allclose(ours.outflow / 0.3048**3, theirs.outflow_cfs, atol=1e-2)


def linear_lake(**keys):
    table = {"level": [0, 10], "storage": [0, 36], "outflow": [0, 1000], "outflow_unit": "m3/s"}
    return resjax.Study(reservoir={"capacity": 18, "geometry": table}, **keys)


def test_routing_from_each_months_top_curve(tmp_path):
    moments = pd.date_range("2001-05-01", periods=201, freq="6min")
    pd.Series(800.0, moments, name="q").to_csv(path := tmp_path / "flood.csv")
    result = resjax.route(linear_lake(), path, unit="m3/s", curves={"upper": [0] * 11 + [18], "lower": 0})
    first_outflows = np.array([500 * 30 / 31, 0, 500])  # on 1 January, the curve is a day below December's ordinate
    assert result.peaks.peak_outflow[["January", "February", "December"]].tolist() == approx(
        800 - (800 - first_outflows) * np.exp(-2), rel=1e-5
    )
    assert (result.label, "still rising" in result.findings[0]) == ("December", True)


def test_a_flood_that_leaves_the_table_is_refused():
    with pytest.raises(resjax.InputError, match="rises above the geometry"):
        resjax.route(linear_lake(), pd.Series([9000] * 9), unit="m3/s")

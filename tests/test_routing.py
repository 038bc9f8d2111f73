"""Routing floods: steps that are too long, and the starts on the top curve."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import resjax
from resjax._planning import level_pool

GATED = {"level": [100, 110, 110.1, 120], "storage": [0, 10, 10.36, 46], "outflow": [0, 0, 500, 1000]}
WEIR = {"level": [0, 8, 12], "storage": [0, 8, 12], "outflow": [0, 0, 400]}
FLOOD = pd.Series([0, 100, 200, 100, 0, 0, 0])


def lake(table, keys=None, **reservoir):
    geometry = table | {"outflow_unit": "m3/s"}
    return resjax.Study(reservoir={"capacity": table["storage"][1], "geometry": geometry} | reservoir, **(keys or {}))


def integrated(table, flood, level):
    """Return the storages at the rows in Mm3, and the peak storage, from SciPy's solution of dS/dt = I − O(S)."""
    hours = flood.index.to_numpy(float)

    def gain(hour, storage):
        return (
            np.interp(hour, hours, flood.to_numpy()) - np.interp(storage, table["storage"], table["outflow"])
        ) * 36e-4

    storages = [np.interp(level, table["level"], table["storage"])]
    peak = storages[0]
    for span in pairwise(hours):
        within = np.linspace(*span, 2001)
        course = solve_ivp(gain, span, storages[-1:], "LSODA", within, rtol=1e-11, atol=1e-12).y[0]
        storages.append(course[-1])
        peak = max(peak, course.max())
    return np.array(storages), peak


def random_flood(seed):
    """Return a table with flat and steep parts, a ragged flood with uneven steps, and a level to start from."""
    random = np.random.default_rng(seed)
    storages = np.append(0, np.cumsum(10 ** random.uniform(-2.5, 1, 5)))
    outflows = np.append(0, np.cumsum(random.uniform(0, 200, 5) * (random.random(5) > 0.3)))
    table = {"level": np.arange(7), "storage": np.append(storages, 500), "outflow": np.append(outflows, 3000)}
    hours = np.cumsum(10 ** random.uniform(-1, 1, 12))
    return table, pd.Series(random.uniform(0, 600, 12) * (random.random(12) > 0.3), hours), random.uniform(0, 5)


def test_a_gated_lake_gives_the_peak_of_five_second_steps():
    result = resjax.route(lake(GATED), pd.Series([0, 100, 200, 300, 200, 100, 0, 0]), unit="m3/s", level=110)
    assert result.peak_outflow == approx(286.2, abs=0.1)
    assert result.hydrograph.index.tolist() == list(range(8))
    assert "hour 3.14, between two rows" in result.findings[0]  # 3 + 0.2 · ln 2, as the lake responds in 0.2 hours


@pytest.mark.parametrize("seed", range(8))
def test_random_floods_agree_with_a_fine_integration(seed):
    table, flood, level = random_flood(seed)
    result = resjax.route(lake(table), flood, unit="m3/s", level=level)
    storages, peak = integrated(table, flood, level)
    peak_outflow = np.interp(peak, table["storage"], table["outflow"])
    assert result.peak_outflow == approx(peak_outflow, rel=0.01)
    assert result.peak_storage - storages[0] == approx(peak - storages[0], rel=0.01, abs=1e-9)
    outflows = np.interp(storages, table["storage"], table["outflow"])
    np.testing.assert_allclose(result.hydrograph.outflow, outflows, atol=0.05 * peak_outflow)


@pytest.mark.parametrize(("hours", "peak"), [(3, 144.70), (6, 201.19), (16, 256.94)])
def test_the_floods_own_step_is_kept_if_its_peak_is_a_little_high_but_not_if_it_is_low(hours, peak):
    """In closed form the peaks are 144.70, 198.85 and 256.94. By hand, the steps give 142.66, 201.19 and 248.62."""
    table = {"level": [0, 20], "storage": [0, 72], "outflow": [0, 2000]}
    flood = pd.Series([0, 100, 200, 300, 200, 100, 0, 0], index=hours * np.arange(8))
    assert resjax.route(lake(table), flood, unit="m3/s", level=0).peak_outflow == approx(peak, abs=0.01)


def test_a_peak_between_two_rows_counts_though_the_step_is_stable():
    # A linear lake that responds in one step, under an inflow that falls from 100 to 0 in that step:
    # O = 100 · (2 − t − 2·exp(−t)), which is highest at t = ln 2. One step of the method gives 33.3.
    table = {"level": [0, 1], "storage": [0, 3.6], "outflow": [0, 1000]}
    result = resjax.route(lake(table), pd.Series([100, 0, 0]), unit="m3/s", level=0)
    assert result.peak_outflow == approx(100 * (1 - np.log(2)), rel=1e-3)
    assert result.peak_level == approx(0.1 * (1 - np.log(2)), rel=1e-3)


def test_steps_that_are_short_enough_are_not_subdivided():
    outflows = [0]
    for before, after in pairwise(FLOOD):  # the lake responds in 10,000 s
        outflows.append(outflows[-1] + (before + after - 2 * outflows[-1]) * 3600 / 23_600)
    result = resjax.route(lake(WEIR), FLOOD, unit="m3/s", level=8)
    assert result.hydrograph.outflow.tolist() == approx(outflows, rel=1e-10)
    assert result.findings == []


def test_a_lake_that_responds_at_once_passes_its_inflow_and_rests_on_the_foot_of_its_table():
    table = {"level": [0, 1], "storage": [0, 1e-4], "outflow": [0, 1000]}
    result = resjax.route(lake(table), pd.Series(FLOOD.to_numpy(), 24 * FLOOD.index), unit="m3/s", level=0)
    assert result.hydrograph.outflow.tolist() == approx(FLOOD.tolist(), abs=0.05)
    assert result.hydrograph.outflow.min() >= 0


@pytest.mark.parametrize(
    ("outflows", "flood", "words"),
    [([0, 20], [0, 0, 24, 0], None), ([0, 20], [0, 60, 0, 0], "rises above"), ([5, 20], [0, 0], "falls below")],
)
def test_only_the_true_course_can_leave_the_table(outflows, flood, words):
    study = lake({"level": [0, 1], "storage": [0, 0.03], "outflow": outflows})
    if words is None:
        assert resjax.route(study, pd.Series(flood), unit="m3/s", level=0.2).peak_level < 1
    else:
        with pytest.raises(resjax.InputError, match=words):
            resjax.route(study, pd.Series(flood), unit="m3/s", level=0.2)


def test_the_work_is_limited(monkeypatch):
    monkeypatch.setattr(level_pool, "MAX_HALVINGS", 5)
    with pytest.raises(resjax.InputError, match="must be halved more than the limit"):
        resjax.route(lake(GATED), FLOOD, unit="m3/s", level=110)
    assert "too long to be subdivided" in resjax.route(lake(WEIR), FLOOD, unit="m3/s", level=8).findings[0]


def test_a_lake_that_has_kept_the_whole_flood_is_not_still_rising():
    result = resjax.route(lake(WEIR), FLOOD[:5], unit="m3/s", level=0)
    assert (result.peak_storage, result.findings) == (approx(1.44), [])


POINTS = {"04-01": 4, "06-15": 8, "07-15": 4}
BY_DAY = np.interp(range(365), [90, 165, 195], [4, 8, 4])
STEPS = ["month", "10-day", "day"]


def starts(study, **arguments):
    return resjax.route(study, FLOOD, unit="m3/s", **arguments).peaks.start_level


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("form", ["flood curve", "365", "record", "in use", "own levels", "argument"])
def test_a_flood_starts_from_the_highest_point_of_each_month(step, form):
    keys = {"step": step}
    days = pd.date_range("2001-01-01", "2001-12-31")
    studies = {
        "flood curve": lambda: lake(WEIR, keys, flood_curve=POINTS),
        "365": lambda: lake(WEIR, keys, flood_curve=BY_DAY),
        "record": lambda: lake(WEIR, keys, flood_curve={"values": pd.Series(BY_DAY, days)}),
        "in use": lambda: lake(WEIR, keys | {"curves": {"upper": POINTS, "lower": 0}}),
        "own levels": lambda: lake(WEIR, keys, curves={"upper": POINTS, "lower": 0, "unit": "m"}),
        "argument": lambda: lake(WEIR, keys),
    }
    curves = {"upper": BY_DAY, "lower": 0} if form == "argument" else None
    result = resjax.route(studies[form](), FLOOD, unit="m3/s", curves=curves)
    highest = [4, 4 + 4 * 29 / 75, 4 + 4 * 60 / 75, 8, 8 - 4 * 16 / 30, 4]  # 30 April, 31 May, 15 June and 1 July
    assert result.peaks.start_level["March":"August"].tolist() == approx(highest)
    assert (result.label, result.peak_level) == ("June", approx(8.8493, abs=1e-4))


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(("day", "highest"), [("first", [4 + 4 * 30 / 31, 8, 4]), ("last", [4, 8, 8 - 4 / 31])])
def test_twelve_ordinates_stand_on_the_day_that_the_study_names(step, day, highest):
    study = lake(WEIR, {"step": step, "ordinates_on": day}, flood_curve=[4] * 5 + [8] + [4] * 6)
    assert starts(study)["May":"July"].tolist() == approx(highest)


@pytest.mark.parametrize(("step", "default"), [("month", "last"), ("10-day", "first"), ("day", "first")])
def test_stating_the_default_day_of_ordinates_changes_nothing(step, default):
    unset, stated = (
        resjax.route(lake(WEIR, {"step": step, "ordinates_on": day}, flood_curve=[8] + [4] * 11), FLOOD, unit="m3/s")
        for day in (None, default)
    )
    pd.testing.assert_frame_equal(unset.peaks, stated.peaks)
    assert unset.findings == stated.findings
    assert f"on the {default} day of their months" in unset.findings[-1]
    assert unset.peaks.start_level["February"] == approx(8 - 4 / 28 if default == "last" else 4)


@pytest.mark.parametrize("step", STEPS[1:])
def test_a_curve_of_36_ordinates_rises_to_the_end_of_a_month(step):
    study = lake(WEIR, {"step": step}, flood_curve=[4] * 15 + [8] + [4] * 20)  # 1 June, 11 days after 21 May
    assert starts(study)["May":"July"].tolist() == approx([8 - 4 / 11, 8, 4])


def test_the_top_curve_is_cut_to_the_flood_curve_day_by_day():
    study = lake(WEIR, flood_curve=POINTS)
    early_peak = np.interp(range(365), [150, 155, 160], [4, 8, 4])  # 5 June, when the flood curve is still rising
    assert starts(study, curves={"upper": early_peak, "lower": 0})["June"] == approx(4 + 4 * 65 / 75)


def test_a_study_that_is_only_for_routing_keeps_its_notices(tmp_path):
    (path := tmp_path / "lake.csv").write_text("level (ft),storage,outflow\n0,0,0\n8,8,0\n12,12,400\n")
    geometry = {"file": path, "level_unit": "m", "outflow": "outflow", "outflow_unit": "m3/s"}
    result = resjax.route(resjax.Study(reservoir={"capacity": 8, "geometry": geometry}), FLOOD, unit="m3/s")
    (notice,) = result.notices
    assert "says 'ft', but level_unit is 'm'" in notice

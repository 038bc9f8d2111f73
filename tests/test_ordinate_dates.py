"""`ordinates_on` says on which day of its month each of twelve ordinates stands."""

import numpy as np
import pandas as pd
import pytest
from helpers import slow, small, stepped_both_ways
from pytest import approx

import resjax

only_in_numpy = pytest.mark.parametrize("stepping", ["numpy"], indirect=True)  # where the engine plays no part

HEIGHTS = [100, 71, 40, 55, 85, 100, 50, 50, 62, 93, 80, 38]
LASTS = pd.date_range("2001-01-01", periods=12, freq="ME")


def flooded(step, steps, start, ordinates_on, **reservoir):
    """Return a study whose lake ends every step on its top curve."""
    return small([500] * steps, 1, start, {"step": step, "ordinates_on": ordinates_on}, **reservoir)


def storages(study, curves=None):
    return resjax.simulate(study, curves).series.storage.to_numpy()


@stepped_both_ways
@pytest.mark.parametrize(
    ("step", "start", "on", "expected"),
    [
        ("month", "2003-11", None, [80, 38, 100, 71]),
        ("month", "2003-11", "last", [80, 38, 100, 71]),
        ("month", "2003-11", "first", [38, 100, 71, 40]),  # November ends where December begins
        ("10-day", "2003-12-11", None, [38 + 62 / 3, 38 + 124 / 3, 100, 100 - 29 / 3]),
        ("10-day", "2003-12-11", "last", [52, 38, 38 + 62 / 3, 38 + 124 / 3]),
        ("day", "2004-02-27", "first", [71 - 31 * 26 / 28, 71 - 31 * 27 / 28, 71 - 31 * 27 / 28, 40]),
        ("day", "2004-02-27", "last", [71 + 29 / 28, 71, 71, 70]),
        ("day", "2003-12-30", "last", [38 + 42 / 31, 38, 40, 42]),
    ],
)
def test_a_step_reads_a_rule_curve_and_a_flood_curve_by_their_dates(step, start, on, expected):
    assert storages(flooded(step, 4, start, on), {"upper": HEIGHTS, "lower": 0}) == approx(expected)
    assert storages(flooded(step, 4, start, on, flood_curve=HEIGHTS)) == approx(expected)


@stepped_both_ways
@pytest.mark.parametrize("step", ["month", "10-day", "day"])
@only_in_numpy
def test_curves_with_dates_of_their_own_do_not_move_and_are_named(step):
    points = {"01-10": 90, "03-20": 40}
    runs = {}
    for on in (None, "first", "last"):
        curves = {"upper": {"01-01": 60, "04-01": 100}, "lower": 0}
        study = flooded(step, 4, "2001-01-01", on, flood_curve=points)
        under_curves = flooded(step, 4, "2001-01-01", on, curves=curves)
        runs[on] = [*storages(study), *storages(under_curves)]
        for each, name in ((study, "the flood curve of 'Reservoir'"), (under_curves, "the curve 'upper'")):
            assert any(f"no effect on {name}, which has dates" in notice for notice in each.notices) == bool(on)
    assert runs["first"] == runs[None] == runs["last"]


@stepped_both_ways
@only_in_numpy
def test_twelve_ordinates_keep_their_dates_beside_36():
    study = flooded("10-day", 4, "2003-12-11", "last")
    result = resjax.simulate(study, {"upper": HEIGHTS, "lower": np.linspace(0, 5, 36)})
    assert result.series.storage.tolist() == approx([52, 38, 38 + 62 / 3, 38 + 124 / 3])
    assert any("no effect on the curve 'lower', which has a value for each ten-day" in each for each in result.notices)
    daily = flooded("day", 3, "2003-12-30", "last")
    assert storages(daily, {"upper": HEIGHTS, "lower": np.zeros(36)}) == approx([38 + 42 / 31, 38, 40])


def test_the_bounds_of_36_searched_ordinates_follow_the_flood_curve():
    keys = {"step": "10-day", "ordinates_on": "last", "policy": {"ordinates": 36}}
    study = small([5] * 4, 1, keys=keys, flood_curve=HEIGHTS)
    _, upper = study.bounds
    assert upper[0, 2::3] == approx(HEIGHTS)
    assert any("no effect on a curve that a search finds" in notice for notice in study.notices)


def test_a_lake_starts_full_on_the_flood_curve_of_its_first_step():
    study = flooded("10-day", 4, "2003-12-01", "last", flood_curve=HEIGHTS, initial_storage=None)
    assert any("starts full, at 66 Mm3" in notice for notice in study.notices)  # a third of the way from 80 to 38


def river(step, steps, on, curve):
    """Return a river with travel time and a transfer, in which every curve is written by `curve`."""
    random = np.random.default_rng(0)

    def dam(name, **more):
        inflow = {"values": random.lognormal(2, 1.5, steps), "start": "2003-12-21" if step == "day" else "2003-12"}
        curves = {"upper": curve(0.9), "lower": curve(0.3)}
        return {"name": name, "capacity": 100, "initial_storage": 30, "inflow": inflow, "curves": curves} | more

    return resjax.Study(
        step=step,
        ordinates_on=on,
        reservoir=[dam("top", downstream="low", travel_steps=2, flood_curve=curve(1)), dam("low"), dam("side")],
        transfer={"from": "side", "to": "low", "limit": 30, "fill_to": curve(0.6)},
        demand={
            "at": "low",
            "values": random.uniform(0, 40, steps),
            "start": "2003-12-21" if step == "day" else "2003-12",
        },
    )


def twelve(share):
    return share * np.array(HEIGHTS)


def rolled(share):
    return np.roll(twelve(share), -1)


def at_month_ends(share):
    return dict(zip(LASTS.strftime("%m-%d"), twelve(share), strict=True))


def by_periods(share):
    return np.interp(range(36), range(2, 36, 3), twelve(share), period=36)


MOVED = [("month", "first", rolled), ("10-day", "last", by_periods), ("day", "last", at_month_ends)]


@stepped_both_ways
@pytest.mark.parametrize(("step", "on", "written_out"), MOVED)
def test_every_curve_of_a_river_moves_alike(step, on, written_out):
    result = resjax.simulate(river(step, 14, on, twelve))
    expected = resjax.simulate(river(step, 14, None, written_out))
    assert result.series.to_numpy() == approx(expected.series.to_numpy())


def lone(step, on, curve):
    steps = {"month": 48, "10-day": 108}[step]
    inflow = np.random.default_rng(1).lognormal(2, 1.2, steps)
    return small(
        inflow,
        14,
        "2003-01-01",
        {"step": step, "ordinates_on": on},
        flood_curve=curve(1),
    )


@pytest.mark.parametrize(("step", "on", "written_out"), [slow(*case) for case in MOVED[:2]])
def test_every_command_reads_the_same_dates(step, on, written_out):
    def figures(study, curve):
        rule = {"upper": curve(0.9), "lower": curve(0.3)}
        beside = {"rule": rule, "finer": {"upper": np.full(12 if step == "month" else 36, 30), "lower": 0}}
        trial = resjax.monte_carlo(study, beside, inflows=study.inflow.to_numpy().T[None])
        return [
            resjax.schedule(study).objective,
            resjax.stochastic_dp(study, classes=2, storages=11).objective,
            trial.policies[0]["objective"]["mean"],
            float(np.squeeze(resjax.evaluate(study, rule))),
        ]

    expected = figures(lone(step, None, written_out), written_out)
    assert figures(lone(step, on, twelve), twelve) == approx(expected, rel=1e-5)
    assert figures(lone(step, None, twelve), twelve)[0] != approx(expected[0], rel=1e-3)


@stepped_both_ways
@only_in_numpy
@pytest.mark.slow
def test_a_rule_run_on_other_dates_gets_a_notice(tmp_path):
    first = flooded("month", 4, "2001-01", "first")
    last = flooded("month", 4, "2001-01", None)
    result = resjax.simulate(first, {"upper": HEIGHTS, "lower": 0})
    assert result.curves.upper.tolist() == HEIGHTS
    result.save(tmp_path)
    moved = "made with their ordinates on the first day of each month, but this study reads them on the last"
    for curves in (result, result.curves, resjax.load_result(tmp_path).curves, tmp_path / "curves.csv"):
        assert any(moved in notice for notice in resjax.simulate(last, curves).notices)
        assert not any("ordinates" in notice for notice in resjax.simulate(first, curves).notices)
    assert any(moved in notice for notice in last.replace(curves=tmp_path / "curves.csv").notices)
    flat = resjax.simulate(first, {"upper": 90, "lower": 0})
    assert not any("ordinates" in notice for notice in resjax.simulate(last, flat).notices)


@stepped_both_ways
@pytest.mark.parametrize(("step", "on", "steps"), [("month", "first", 12), ("10-day", "last", 36)])
@only_in_numpy
def test_the_plot_draws_the_curves_through_the_storages_that_they_hold(step, on, steps):
    result = resjax.simulate(flooded(step, steps, "2001-01", on, flood_curve=HEIGHTS))
    lines = {line.get_label(): line.get_xydata() for line in result.plot("curves").get_lines()}
    assert lines["upper"] == approx(lines["median storage"])
    assert lines["flood curve; dead storage"] == approx(lines["median storage"])

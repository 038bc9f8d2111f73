"""The operator's table is the whole rule."""

import html
import io

import numpy as np
import openpyxl
import operators_table
import pytest
from helpers import ROOT, ZONES, slow, small
from operators_table import block
from pytest import approx

import resjax
from resjax._report.workbook import workbook

# What a table says does not depend on the engine, so these runs are only stepped in NumPy.
pytestmark = [pytest.mark.usefixtures("stepping"), pytest.mark.parametrize("stepping", ["numpy"], indirect=True)]


def table_of(result, name="Reservoir"):
    """Return the printed rows, each as its cells by its date, and the whole block as one paragraph."""
    lines, words = block(repr(result), f"How to operate {name}")
    cells = [line.split() for line in lines[1:] if line.split()[0].isdigit() and line.split()[1].istitle()]
    return {f"{day} {month}": rest for day, month, *rest in cells}, words


@pytest.mark.parametrize("seed", [3, *map(slow, (0, 1, 2, 5, 13))])
def test_followed_as_printed_it_gives_the_run(seed):
    operators_table.the_table_gives_the_run(seed)


@pytest.mark.parametrize(
    ("step", "on", "dates", "sentence"),
    [
        ("month", None, ["31 Jan", "28 Feb"], "Each month goes by its last day."),
        ("month", "first", ["1 Jan", "1 Feb"], "Each month goes by the first day of the next month"),
        ("10-day", None, ["1 Jan", "1 Feb"], "Each ten-day period goes by the date that falls in it"),
        ("day", "last", ["31 Jan", "28 Feb"], "Each day goes by its own date; between dates, interpolate"),
    ],
)
def test_it_gives_the_dates_of_the_ordinates(step, on, dates, sentence):
    study = small([5, 5], 1, "2001-01-01", {"step": step, "ordinates_on": on})
    rows, words = table_of(resjax.simulate(study, {"upper": np.arange(80, 92), "lower": 7.5}))
    assert list(rows.items())[:2] == [(dates[0], ["80.0", "7.5"]), (dates[1], ["81.0", "7.5"])]
    assert sentence in words


def test_on_daily_steps_the_curves_and_the_flood_curve_are_given_apart():
    study = small([5, 5], 1, "2001-01-01", {"step": "day"}, flood_curve={"01-01": 60, "06-15": 100})
    rows, words = table_of(resjax.simulate(study, {"upper": 90, "lower": 70}))
    assert rows["1 Jan"] == ["90", "70"]
    assert "The flood curve takes the place of any curve that is above it in a step." in words
    assert "The flood curve is 60 Mm3 on 1 Jan; 100 Mm3 on 15 Jun." in words


def test_dated_points_are_printed_on_their_own_dates():
    study = small([5, 5], 1, "2001-01-01", {"step": "day"}, curves={"upper": {"03-17": 95, "09-05": 55}, "lower": 7})
    assert table_of(resjax.simulate(study))[0] == {"17 Mar": ["95", "7"], "5 Sep": ["55", "7"]}


def test_every_share_is_given_in_full_and_the_demands_in_their_order():
    demands = [{"name": f"farm{number}", "volume": 1, "supply": [1, 0.625, 0.004]} for number in range(8)]
    demands[7]["priority"] = 1
    demands[2]["priority"] = demands[4]["priority"] = 2
    plant = {"capacity_mw": 9, "efficiency": 0.9, "head": 50, "target": 20, "supply": [1, 0.8, 0]}
    _, words = table_of(resjax.simulate(small([5, 5], tuple(demands), keys={"policy": ZONES}, hydropower=plant)))
    order = [7, 2, 4, 0, 1, 3, 5, 6]
    assert f"lower: below it, {', '.join(f'farm{number} 62.5%' for number in order)}, power target 80%." in words
    assert "farm6 0.4%, power target 0%." in words
    assert "Serve farm7, then farm2 together with farm4, then farm0, then farm1," in words


def test_under_system_storage_a_lake_spills_by_its_own_storage():
    def dam(name, inflow, **more):
        return {
            "name": name,
            "capacity": 100,
            "initial_storage": 80,
            "inflow": {"values": inflow, "start": "2001-01"},
        } | more

    dams = [dam("high", [0, 0], downstream="low"), dam("low", [0, 50])]
    policy = {"kind": "zones", "storage": "system"}
    study = resjax.Study(reservoir=dams, demand={"at": "low", "volume": 1}, policy=policy)
    result = resjax.simulate(study, {"high.upper": 100, "high.lower": 0, "low.upper": 120, "low.lower": 0})
    # The two hold 159 in January, over the curve of 120, and nothing spills. In February the lake alone is over 100.
    assert result.series["low.spill"].tolist() == approx([0, 28])
    _, words = table_of(result, "low")
    assert "upper: when this lake alone is above it, spill;" in words
    assert "It spills above its own capacity, 100 Mm3, however high the top curve is." in words
    assert "together with those above it: high." in words


@pytest.mark.parametrize(("lower", "printed"), [(50.0004, "50.0004"), (49.9996, "50"), (61.23456, "61.23")])
def test_a_curve_has_more_digits_only_where_rounding_would_change_the_run(lower, printed):
    # The lake starts at 50: under a curve at 50.0004, but on one at 50, where the demand is not halved.
    study = small([0, 0], {"volume": 10, "supply": [1, 0.5]}, keys={"policy": "zones"})
    rows, _ = table_of(resjax.simulate(study, {"upper": 100, "lower": lower}))
    assert rows["31 Jan"][1] == printed


def test_the_study_takes_the_printed_storages_and_levels():
    geometry = {"level": [200, 230], "storage": [0, 120], "area": [0, 9]}
    study = small([80, 0, 0], 5, capacity=99.999, dead_storage=10.001, geometry=geometry)
    rows, _ = table_of(resjax.simulate(study))
    upper_level, upper, lower_level, lower = (float(cell.strip("()")) for cell in rows["31 Jan"])
    assert (upper, lower) == (99.99, 10.01)  # the nearest figures, 100 and 10, would be refused
    for curves in ({"upper": upper, "lower": lower}, {"upper_m": upper_level, "lower_m": lower_level}):
        assert resjax.simulate(study, curves).final_storage == approx(89.999, abs=0.09)


@pytest.mark.slow
def test_the_page_the_workbook_and_a_stored_result_have_the_same_tables(tmp_path):
    inflow = {"values": [5, 5], "start": "2001-01"}
    study = resjax.Study(
        reservoir={"name": "lake", "capacity": 100, "initial_storage": 50, "inflow": inflow, "downstream": "weir"},
        junction={"name": "weir"},
        demand=[
            {"name": "farms", "at": "lake", "volume": 3},
            {"name": "city", "at": "weir", "volume": 9, "priority": 1},
        ],
        policy={"priorities": "river"},
    )
    result = resjax.simulate(study, {"upper": 91.25, "lower": 20})
    result.save(tmp_path)
    stored = resjax.load_result(tmp_path)
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(stored)))["how to operate"]
    in_sheet = " ".join(cell for row in sheet.values for cell in row if cell)
    for text in (
        " ".join(repr(stored).split()),
        html.unescape((tmp_path / "report.html").read_text("utf-8")),
        in_sheet,
    ):
        assert "91.25" in text
        assert "Priority holds along the whole river: city (at weir), then farms (at lake)." in text
        assert "Answer a call from below in its turn along the river, from the water above the bottom curve." in text


def dry_lake(name, storage, **keys):
    inflow = {"values": [0], "start": "2001-01"}
    return {"name": name, "capacity": 100, "initial_storage": storage, "inflow": inflow} | keys


def test_under_a_ramp_a_call_raises_the_release_and_is_served_last():
    study = resjax.Study(
        reservoir=[dry_lake("lake", 45, downstream="weir")],
        junction=[{"name": "weir"}],
        demand=[{"name": "farms", "at": "lake", "volume": 10}, {"name": "city", "at": "weir", "volume": 10}],
        policy={"kind": "ramp"},
    )
    result = resjax.simulate(study, {"upper": 100, "lower": 50})
    _, words = table_of(result, "lake")
    assert "after the demands here, out of a release that you work out with the call added to the demand" in words
    # The lake is 5 under its curve, so it releases 10 + 10 − 5, and the farms have their 10 first.
    assert result.indices.volume_reliability[["farms", "city"]].tolist() == approx([1, 0.5])


@pytest.mark.parametrize(
    ("fill_to", "aim", "filled"),
    [(None, "to its top curve.", 79), (60, "to its top curve or, if lower, to 60 Mm3 all year.", 60)],
)
def test_a_transfer_into_a_bare_junction_is_said_to_fill_the_lake_below(fill_to, aim, filled):
    study = resjax.Study(
        reservoir=[dry_lake("A", 100), dry_lake("B", 50)],
        junction=[{"name": "J", "downstream": "B"}],
        demand=[{"name": "town", "at": "B", "volume": 1}],
        transfer=[{"from": "A", "to": "J", "limit": 30, "fill_to": fill_to}],
    )
    result = resjax.simulate(study)
    _, words = block(repr(result), "How the places work together")
    assert f"From A to J, within the limit of 30 Mm3 in a step, to fill B, further down the river, {aim}" in words
    assert result.series["B.storage"].tolist() == approx([filled])


def test_water_that_is_released_for_power_is_said_to_pass_a_rationed_demand():
    plant = {"capacity_mw": 100, "efficiency": 0.9, "head": 50, "target": 20}
    study = small(
        [20],
        {"volume": 10, "supply": [1, 0.5]},
        keys={"policy": {"kind": "zones"}},
        hydropower=plant,
        initial_storage=30,
    )
    result = resjax.simulate(study, {"upper": 100, "lower": 60})
    assert "The demands take no more than they are offered, and the rest flows on." in table_of(result)[1]
    assert (result.totals["release"], result.totals["deficit"]) == approx((20, 5))


def test_a_result_stored_without_the_table_says_that_it_is_not_whole():
    result = resjax.load_result(ROOT / "tests/stored/days/result")
    rows, words = table_of(result, next(iter(result.reservoirs)))
    assert len(rows) == 12
    assert "Simulate its curves.csv for the whole rule." in words


def test_a_heading_that_overrules_the_unit_of_a_file_of_curves_is_named(tmp_path):
    path = tmp_path / "curves in use.csv"
    path.write_text("month,upper_af,lower\n" + "".join(f"{month},70000,10\n" for month in range(1, 13)))
    (notice,) = (each for each in small([5, 5], 1, curves={"file": path, "unit": "Mm3"}).notices if "heading" in each)
    assert "unit is 'Mm3', but the heading of 'upper' says 'af'" in notice
    with pytest.raises(resjax.InputError, match="unknown unit 'cfs'"):
        small([5, 5], 1, curves={"upper": {"value": 90, "unit": "cfs"}, "lower": 10})

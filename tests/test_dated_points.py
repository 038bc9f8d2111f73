"""A file of dated points gives what the same points give when they are written in the study."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import resjax

POINTS = {"01-01": 60, "03-10": 60, "05-20": 95, "09-15": 95, "11-01": 65}
TWELVE = {f"{month:02}-{day}": 50 + 3 * month + int(day) for month in range(1, 7) for day in ("01", "15")}
MID_MONTHS = {f"{month:02}-15": 50 + 4 * month for month in range(1, 13)}
FIRSTS = {f"{month:02}-01": 50 + 4 * month for month in range(1, 13)}


def study(step="day", reservoir=None, **keys):
    inflow = {"values": [1.0] * 365, "start": "2023-01-01", "interval": "day"}
    keys = {"demand": {"volume": 1}} | keys
    return resjax.Study(step=step, reservoir={"capacity": 100, **(reservoir or {})}, inflow=inflow, **keys)


def flood_curve(value, step):
    system = study(step, {"flood_curve": value})._system
    return system.reservoirs[0].flood_over(system.calendar)


@pytest.fixture
def points_file(tmp_path):
    def write(points, form="%d-%b", head="Date,Storage", unit="Mm3"):
        rows = [f"{pd.Timestamp(f'2001-{day}').strftime(form)},{value}" for day, value in points.items()]
        (path := tmp_path / "points.csv").write_text("\n".join([head, *rows]))
        return {"file": path, "unit": unit}

    return write


@pytest.mark.parametrize("step", ["day", "month"])
@pytest.mark.parametrize("points", [POINTS, TWELVE, MID_MONTHS, FIRSTS], ids=["five", "twelve", "mid", "first"])
@pytest.mark.parametrize(
    ("form", "head"),
    [
        *((form, "Date,Storage") for form in ("%d-%b", "%B %d", "%b-%d", "%m-%d", "%d/%m", "%d.%m.", "%m월 %d일")),
        ("%m,%d", "Month,Day,Storage"),
        ("%d,%b", "Day,Month,Storage"),
        ("%j", "Day of year,Storage"),
    ],
)
def test_each_form_of_points_gives_their_curve(points_file, points, form, head, step):
    np.testing.assert_allclose(flood_curve(points_file(points, form, head), step), flood_curve(points, step))


def test_points_may_begin_with_the_water_year(points_file):
    from_october = dict(sorted(POINTS.items(), key=lambda point: point[0] < "09"))
    np.testing.assert_allclose(flood_curve(points_file(from_october), "day"), flood_curve(POINTS, "day"))


def test_rule_curves_as_dated_points(points_file):
    path = points_file({day: f"{value},{value / 2}" for day, value in POINTS.items()}, head="Date,upper,lower")["file"]
    curves = study(curves={"file": path}).curves
    assert curves.iloc[[0, 139]].to_numpy() == approx(np.array([[60, 30], [95, 47.5]]))


def test_each_curve_may_have_dates_of_its_own(tmp_path):
    (path := tmp_path / "curves.csv").write_text("Date,upper,lower\n1-Jan,60,10\n11-Jan,80,\n21-Jan,60,30\n")
    assert study(curves={"file": path}).curves.iloc[10].tolist() == approx([80, 20])


@pytest.mark.parametrize("is_across", [True, False])
def test_ten_day_periods_under_or_beside_their_months(tmp_path, is_across):
    rows = ["Month,I,II,III" if is_across else "Month,Period,Demand"]
    for day in pd.date_range("2001-06", periods=12, freq="MS"):
        first, second, third = 3 * day.month + np.arange(-2, 1)
        rows.append(
            f"{day:%b},{first},{second},{third}" if is_across else f"{day:%b},I,{first}\n,II,{second}\n,III,{third}"
        )
    (path := tmp_path / "demand.csv").write_text("\n".join(rows))
    assert study("10-day", demand={"file": path, "unit": "Mm3"}).demand.iloc[:, 0].tolist() == list(range(1, 37))


def test_days_of_a_water_year_are_not_taken_for_days_from_january(tmp_path, read):
    (path := tmp_path / "demand.csv").write_text("dowy,Q\n" + "".join(f"{day},1.5\n" for day in range(1, 366)))
    with pytest.raises(resjax.InputError, match="water year"):
        study(demand={"file": path, "unit": "Mm3", "column": "Q"})
    with pytest.raises(resjax.InputError, match="water year"):
        read("WY,DOY,Q\n" + "".join(f"2001,{day},1.5\n" for day in range(1, 366)))


def test_a_demand_as_dated_points_must_be_a_rate(points_file):
    demand = study(demand=points_file(POINTS, head="Date,Demand", unit="ML/d")).demand
    assert demand.loc["2023-05-20"].item() == approx(0.095)
    with pytest.raises(resjax.InputError, match='dated points.*unit = "ML/day"'):
        study(demand=points_file(MID_MONTHS, head="Date,Demand", unit="ML"))


def test_volumes_that_are_dated_on_the_first_are_those_of_their_months(points_file):
    demand = study("month", demand=points_file(FIRSTS, head="Date,Demand")).demand
    assert demand.iloc[:, 0].tolist() == list(FIRSTS.values())


def test_the_lengths_of_months_are_no_dates(tmp_path):
    lengths = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    rows = [f"{month},{days},{month}" for month, days in enumerate(lengths, 1)]
    (path := tmp_path / "demand.csv").write_text("\n".join(["Month,Day,Demand", *rows]))
    assert study("month", demand={"file": path, "unit": "Mm3"}).demand.iloc[:, 0].tolist() == list(range(1, 13))


@pytest.mark.parametrize("months", [12, 14, 36])
def test_months_with_short_years_are_still_a_record(tmp_path, months):
    dates = pd.date_range("2022-12", periods=months, freq="MS")
    (path := tmp_path / "demand.csv").write_text("\n".join(dates.strftime("%b-%y,%m")))
    demand = study("month", demand={"file": path, "unit": "Mm3"}).demand
    assert demand.iloc[:, 0].tolist() == list(range(1, min(months, 13)))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1-Jan,60\n30-Feb,70\n1-Oct,60", "line 3: '30-Feb' is not a day of the year"),
        ("1-Jan,60\n1-Apr,60\n1-Apr,90\n1-Oct,60", "line 3 comes twice"),
        ("1-Jan,31-Mar,60\n1-Apr,31-Dec,90", "from one date to another"),
        ("01/02,60\n03/04,70\n05/09,60", "two ways; set date_order"),
    ],
)
def test_points_that_are_wrong_or_unclear_are_refused(tmp_path, rows, words):
    (path := tmp_path / "points.csv").write_text(("From,To,Storage\n" if "31-Mar" in rows else "Date,Storage\n") + rows)
    with pytest.raises(resjax.InputError, match=words):
        flood_curve({"file": path, "unit": "Mm3"}, "day")


def test_points_are_not_read_as_a_record(read):
    with pytest.raises(resjax.InputError, match="dated points of any year"):
        read("Date,Flow\n1-Jan,60\n10-Mar,60\n20-May,95\n15-Sep,95\n1-Nov,60")

"""A flood's times are read on evidence, or refused. Nothing is taken for hours because it comes first."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest
from forms import LAKE, workbook
from pytest import approx

import resjax

FLOWS = [5, 120, 340, 510, 280, 130, 40, 8]
HOURS = 6 * np.arange(8)
TIMES = pd.Timestamp("2010-03-01") + pd.to_timedelta(HOURS, "h")
DAY_NUMBERS = 40238 + HOURS / 24


def text(head, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([head] * bool(head) + rows) + "\n"


@pytest.fixture
def route(tmp_path):
    def route(content, unit="m3/s", **settings):
        (path := tmp_path / "flood.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        return resjax.route(resjax.Study(**LAKE), path, unit=unit, level=0, **settings)

    return route


def assert_the_flood(result, hours=HOURS):
    assert result.hydrograph.index.tolist() == approx(list(hours))
    assert result.hydrograph.inflow.tolist() == approx(FLOWS)


FORMS = {
    "hours": text("hour,inflow", HOURS, FLOWS),
    "row numbers first": text("No,Time (h),Flow", range(1, 9), HOURS, FLOWS),
    "an index from pandas": text(",time_hr,q", range(8), HOURS, FLOWS),
    "minutes": text("Tiempo (minutos),Caudal", 60 * HOURS, FLOWS),
    "seconds": text("t [s];Q [m3/s]", 3600 * HOURS, FLOWS, separator=";"),
    "days": text("Elapsed days,Flow", HOURS / 24, FLOWS),
    "a row of units": text("Time,Flow\nmin,m3/s", 60 * HOURS, FLOWS),
    "a stroke before the unit": text("t/h,Q", HOURS, FLOWS),
    "hours since": text("hours since 2010-03-01,Q", HOURS + 40000, FLOWS),
    "hours and minutes, each whole": text("Time (h),Time (min),Q", HOURS, 60 * HOURS, FLOWS),
    "a day and an hour": text("Day,Hour,Q", HOURS // 24 + 1, HOURS % 24, FLOWS),
    "a clock that runs on": text("Time,Q", [f"{hour}:00" for hour in HOURS], FLOWS),
    "a clock that starts again": text("Time,Q", TIMES.strftime("%H:%M"), FLOWS),
    "a day and a clock": text("Day,Time,Q", HOURS // 24 + 1, TIMES.strftime("%H:%M"), FLOWS),
    "day numbers": text("time,inflow", DAY_NUMBERS, FLOWS),
    "flows first": text("inflow,time", FLOWS, TIMES),
    "flows before hours": text("inflow,hours", FLOWS, HOURS),
    "newest first": text("time,inflow", TIMES[::-1], FLOWS[::-1]),
    "days first": text("", TIMES.strftime("%d/%m/%Y %H:%M"), FLOWS),
    "months first": text("", TIMES.strftime("%m/%d/%Y %I:%M %p"), FLOWS),
    "as HEC-HMS has it": text("Ordinate,Date,Time,Flow", range(1, 9), TIMES.strftime("%d%b%Y,%H:%M"), FLOWS),
    "the time before the date": text("Time,Date,Flow", TIMES.strftime("%H:%M,%Y-%m-%d"), FLOWS),
    "dates and hours from the start": text("When,Elapsed (h),Flow", TIMES, HOURS, FLOWS),
    "parts": text("Year,Month,Day,Hour,Minute,Flow", TIMES.strftime("%Y,%m,%d,%H,%M"), FLOWS),
    "compact": text("time,flow", TIMES.strftime("%Y%m%d%H"), FLOWS),
    "Korean": text("일시,유입량", TIMES.strftime("%Y년 %m월 %d일 %H시"), FLOWS),
    "hours across": "date,0h,6h,12h,18h\n2010-03-01,5,120,340,510\n2010-03-02,280,130,40,8\n",
    "text columns": "Design flood\n\n" + text("Time (hrs)   Inflow (m3/s)", HOURS, FLOWS, separator="      "),
    "as HEC-DSS has it": text(
        "C,,,FLOW\nF,,,RUN:PMF\nUnits,,,M3/S\nType,,,INST-VAL", range(1, 9), TIMES.strftime("%d%b%Y,%H%M"), FLOWS
    ),
    "a workbook's clock that runs past a day": workbook(
        [
            ["Time", "Flow"],
            *(
                [datetime.time(hour) if hour < 24 else datetime.datetime(1900, 1, 1, hour - 24), flow]
                for hour, flow in zip(HOURS, FLOWS, strict=True)
            ),
        ]
    ),
    "a workbook": workbook([["Date", "Flow"], *zip(TIMES.to_pydatetime(), FLOWS, strict=True)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_flood(route, form):
    result = route(FORMS[form])
    assert_the_flood(result)
    assert "the rows are 6 hours apart, and the flood lasts 42 hours" in result.understood


def test_parts_of_a_time_are_added_though_one_of_them_rises(route):
    hours = HOURS / 4
    assert_the_flood(route(text("Hour,Minute,Q", hours.astype(int), (60 * (hours % 1)).astype(int), FLOWS)), hours)
    assert_the_flood(route(text("Day,Hour,Q", range(8), [0, 18, 6, 12] * 2, FLOWS)), 4 * HOURS + [0, 18, 6, 12] * 2)


def test_uneven_hours_with_a_long_tail(route):
    hours = [0, 6, 12, 18, 24, 48, 120, 240]
    assert_the_flood(route(text("Time (h),Q", hours, FLOWS)), hours)


def test_a_few_daily_rows_are_days_and_not_months(route):
    days = pd.date_range("2010-03-01", periods=8)
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        assert_the_flood(route(text("date,flow", days.strftime(form), FLOWS)), 4 * HOURS)


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M %Z", "%Y-%m-%d %H:%M,%Z", "%Y-%m-%d %H:%M"])
def test_a_flood_on_the_night_that_summer_time_ends(route, form):
    times = pd.date_range("2022-10-29 22:00", periods=8, freq="h", tz="Europe/Vienna")
    assert_the_flood(route(text("", times.strftime(form), FLOWS)), range(8))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text("time,flow", HOURS, FLOWS), "the first column, 'time' are.*time_unit"),
        (text("", HOURS, FLOWS), "the first column are.*time_unit"),
        (text("No,flow", range(1, 9), FLOWS), "the first column, 'No', counts the rows"),
        (text("time,flow", 400 + 10 * np.arange(8), FLOWS), "time_unit"),
        (text("time,flow", 20000 + HOURS, FLOWS), "time_unit"),
        (text("Time step (6 h),flow", range(8), FLOWS), "counts the rows"),
        (text("h,flow", HOURS, FLOWS), "time_unit"),
        (text("hour,flow", [f"{300 * row:04}" for row in range(8)], FLOWS), "may be a time of day"),
        (text("hour,flow", [0, 30, 100, 130, 200, 230, 300, 330], FLOWS), "may be a time of day"),
        (text("Time,flow", TIMES.strftime("%H:%M")[::-1], FLOWS), "does not come after"),
        (text("Time (mm:ss),flow", [f"{hour}:00" for hour in HOURS], FLOWS), "minutes and seconds"),
        (text("Day,Hour,flow", range(8), HOURS // 2, FLOWS), "different times"),
        (text("time,flow", TIMES.strftime("%d-%b %H:%M"), FLOWS), "lack a day or a year"),
        (text("time,flow", TIMES, FLOWS).replace("2010-03-02 18", "2011-03-02 18"), "line 9 comes 365 days after"),
        (text("date,flow", TIMES.date, FLOWS), "line 3: the time does not come after"),
        (text("hour,inflow,outflow", HOURS, FLOWS, FLOWS), "inflow, outflow; set column"),
        (text("hour,flow", HOURS, [*FLOWS[:7], 9999]), "9999 looks like a mark"),
        (text("hour,flow,units", HOURS, FLOWS, ["cfs"] * 8), "says 'cfs'"),
        (text("station,hour,flow", "AAAABBBB", HOURS, FLOWS), "tells 2 series apart"),
        (text("No,flow,date", [1, 2, 3, 4, "", 6, 7, 8], FLOWS, DAY_NUMBERS), "line 6"),
        (text("Time,flow", [f"{hour}:00" for hour in HOURS], ["~5", *FLOWS[1:]]), "line 2: '~5'"),
        (text("No,flow,hours", [1, 2, 3, "", 5, 6, 7, 8], FLOWS, HOURS), "line 5 lacks a cell"),  # 18 = 0 + 6 + 12
        (text("flow,time", FLOWS, TIMES).replace("\n40,", "\ngauge,moved\n40,"), "another table"),
        (text("flow", FLOWS), "needs a column of times"),
    ],
    ids=lambda value: value[:30],
)
def test_what_would_be_another_flood_is_refused(route, content, words):
    with pytest.raises(resjax.InputError, match=words):
        route(content)


def test_time_unit_settles_plain_numbers(route):
    assert_the_flood(route(text("", HOURS, FLOWS), time_unit="hours"))
    assert_the_flood(route(text("No,time,flow", range(8), 60 * HOURS, FLOWS), time_unit="minutes"))
    assert_the_flood(route(text("flow,x", FLOWS, HOURS / 24), time_unit="days", date_column="x"))
    with pytest.raises(resjax.InputError, match="is in minutes, but time_unit is 'hours'"):
        route(FORMS["minutes"], time_unit="hours")
    with pytest.raises(resjax.InputError, match="may be a time of day"):
        route(text("Time,Q", [f"{hour:02}00" for hour in HOURS], FLOWS), time_unit="minutes")
    with pytest.raises(resjax.InputError, match="these rows have dates"):
        route(FORMS["flows first"], time_unit="hours")


def test_a_unit_in_the_title_and_a_setting_without_effect_get_notices(route):
    notices = route("Flows in cubic feet per second\n" + FORMS["hours"], fill="zero").notices
    assert ["fill has no effect" in notices[0], "cubic feet per second" in notices[1]] == [True, True]


def test_the_index_of_a_series_may_name_its_unit():
    flood = pd.Series(FLOWS, pd.Index(60 * HOURS, name="minutes"))
    assert_the_flood(resjax.route(resjax.Study(**LAKE), flood, unit="m3/s", level=0))


def test_the_command_says_how_it_understood_the_file(cli, tmp_path):
    resjax.init(tmp_path, "flood")
    (tmp_path / "flood.csv").write_text(text("t,q", 10 * np.arange(8), FLOWS))
    command = "route", tmp_path / "study.toml", "--hydrograph", tmp_path / "flood.csv", "--unit", "m3/s"
    understood = "minutes from 't'; 8 flows in m3/s from 'q'; the rows are 10 minutes apart"
    assert understood in " ".join(cli(*command, "--time-unit", "minutes")[1].split())
    assert understood in json.loads(cli(*command, "--time-unit", "minutes", "--json")[1])["understood"]

"""Other calendars, weeks and summer time, against sums that can be done by hand."""

import calendar

import cftime
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import resjax

DAY = 0.0864  # Mm3 in a day of 1 m3/s
MODEL_DAYS = {"360-day": [30] * 12, "no-leap": calendar.mdays[1:]}
PERSIAN = "Farvardin Ordibehesht Khordad Tir Mordad Shahrivar Mehr Aban Azar Dey Bahman Esfand".split()  # noqa: SIM905


def model_run(name, years=(2051, 2052), form="{year}-{month:02}-{day:02}", head="date,flow"):
    """Return a daily run whose flow is the month's number plus the day's."""
    rows = [head]
    for year in years:
        days = [(month, day) for month, count in enumerate(MODEL_DAYS[name], 1) for day in range(1, count + 1)]
        for number, (month, day) in enumerate(days, 1):
            rows.append(form.format(year=year, month=month, day=day, number=number) + f",{month + day}")
    return "\n".join(rows)


def mean_flows(name):
    return [month + (count + 1) / 2 for month, count in enumerate(MODEL_DAYS[name], 1)] * 2


@pytest.mark.parametrize("step", ["month", "10-day", "day"])
@pytest.mark.parametrize(("unit", "size"), [("m3/s", DAY), ("Mm3", 1)])
@pytest.mark.parametrize("name", MODEL_DAYS)
def test_months_keep_their_mean_flows(read, name, unit, size, step):
    months = read(model_run(name), unit=unit, calendar=name, step=step).resample("MS").sum()
    assert months.index[[0, -1]].tolist() == [pd.Timestamp("2051-01"), pd.Timestamp("2052-12")]
    assert (months / months.index.days_in_month / size).tolist() == approx(mean_flows(name))


def test_a_short_month_keeps_its_days_and_gains_one_at_its_mean(read):
    days = read(model_run("360-day"), calendar="360-day", step="day")
    assert days["2051-01"].tolist() == approx([*range(2, 32), 16.5])
    assert days["2051-04"].tolist() == approx(list(range(5, 35)))
    assert days["2051-02-01"] == approx((3 + 4 / 14) * 14 / 15)  # a day and a fourteenth of the model's
    assert read(model_run("no-leap"), calendar="no-leap", step="day")["2052-02"].tolist() == approx(
        [*range(3, 31), 16.5]
    )


@pytest.mark.parametrize(
    ("unit", "january"), [("m3/s", 31 * DAY), ("Mm3", 31 / 30), ("Mm3/month", 31 / 30), ("Mm3/yr", 31 / 360)]
)
def test_monthly_rows_of_a_360_day_run(read, unit, january):
    record = read(f"date,flow ({unit})\n2051-01,1\n2051-02,1\n", unit=unit, calendar="360-day")
    assert record.tolist() == approx([january, january * 28 / 31])
    assert len(record.attrs["notices"]) == 1


BY_NUMBER = {"form": "{year},{number}", "head": "year,doy,flow"}


@pytest.mark.parametrize("settings", [{}, {"start": "2052-01"}])
@pytest.mark.parametrize("form", [{}, BY_NUMBER, {"form": "{year},{month},{day}", "head": ""}])
@pytest.mark.parametrize("name", MODEL_DAYS)
def test_a_model_calendar_is_asked_for_by_name_and_never_slips(read, name, form, settings):
    with pytest.raises(resjax.InputError, match=f'set calendar = "{name}"'):
        read(model_run(name, (2052, 2053), **form), **settings)
    months = read(model_run(name, (2052, 2053), **form), calendar=name, **settings)
    assert (months / months.index.days_in_month).tolist() == approx(mean_flows(name))


def test_filling_does_not_hide_a_year_of_360_days(read):
    with pytest.raises(resjax.InputError, match='calendar = "360-day"'):
        read(model_run("360-day", **BY_NUMBER), fill="linear")


@pytest.mark.parametrize("name", MODEL_DAYS)
def test_undated_rows_that_fill_model_years_get_a_notice(read, name):
    column = model_run(name, form="", head="flow").replace(",", "")
    settings = {"start": "2051-01", "interval": "day"}
    assert f'set calendar = "{name}"' in read(column, **settings).attrs["notices"][0]
    months = read(column, calendar=name, **settings)
    assert (months / months.index.days_in_month).tolist() == approx(mean_flows(name))


def test_a_period_of_a_model_run_is_in_real_dates(read):
    whole = read(model_run("360-day"), calendar="360-day", step="day")
    part = read(model_run("360-day"), calendar="360-day", step="day", period=["2051-01-31", "2052-02-29"])
    assert part.tolist() == approx(whole["2051-01-31":"2052-02-29"].tolist())


def test_a_date_that_the_stated_calendar_lacks_is_refused(read):
    with pytest.raises(resjax.InputError, match="line 32: .*day 31 in the 360-day calendar"):
        read(model_run("no-leap"), calendar="360-day")


def test_a_series_from_xarray_brings_its_calendar():
    index = cftime.num2date(np.arange(60), "days since 2051-01-01", "360_day")
    inflow = {"values": pd.Series(1.0, index), "unit": "m3/s"}
    study = resjax.Study(reservoir={"capacity": 9}, inflow=inflow, demand={"volume": 1})
    assert study.inflow.iloc[:, 0].tolist() == approx([31 * DAY, 28 * DAY])


@pytest.mark.parametrize(
    ("persian", "standard"),
    [
        ("1400/01/01", "2021-03-21"),
        ("1403/12/30", "2025-03-20"),
        ("1357/11/22", "1979-02-11"),
        ("1399/06/31", "2020-09-21"),
    ],
)
def test_persian_days_fall_on_their_true_dates(read, persian, standard):
    record = read(f"date,flow\n{persian},7\n", calendar="persian", interval="day", step="day")
    assert record.to_dict() == {pd.Timestamp(standard): 7}


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("year,month,q\n" + "".join(f"1400,{month},{month}\n" for month in range(1, 13)), {"calendar": "persian"}),
        ("q\n" + "\n".join(map(str, range(1, 13))), {"calendar": "persian", "start": "1400-01"}),
        ("Year," + ",".join(PERSIAN) + "\n1400," + ",".join(map(str, range(1, 13))), {}),
        ("سال,ماه,دبی\n۱۴۰۰,فروردین,۱\n۱۴۰۰,اردیبهشت,۲\n۱۴۰۰,خرداد,۳\n", {}),
    ],
)
def test_persian_months_are_shared_by_their_days(read, text, settings):
    record = read(text, unit="m3/s", **settings)  # month 1 runs to 20 April, and month 2 to 21 May
    assert record.index[0] == pd.Timestamp("2021-04")
    assert record.tolist()[:2] == approx([(20 * 1 + 10 * 2) * DAY, (21 * 2 + 10 * 3) * DAY])


def test_a_persian_water_year_begins_in_mehr(read):
    text = "Year," + ",".join(PERSIAN[6:] + PERSIAN[:6]) + "\n45-46" + ",1" * 12
    assert read(text).index[0] == pd.Timestamp("1966-10")  # 1 Mehr 1345 is 23 September


@pytest.mark.parametrize(("text", "settings"), [("m,q\n1400-01,1\n1400-02,1", {}), ("q\n1\n1", {"start": "1400-01"})])
def test_persian_years_are_not_taken_for_the_middle_ages(read, text, settings):
    with pytest.raises(resjax.InputError, match='calendar = "persian"'):
        read(text, **settings)
    assert read(text, calendar="standard", **settings).index[0].year == 1400


def water_months(head, days=False):
    """Return two water years from November 2011. The flow is the calendar month's number, and a half."""
    rows = [head] * bool(head)
    for date in pd.date_range("2011-11", "2013-10-31", freq="D" if days else "MS"):
        parts = [date.year + (date.month > 10), (date.month + 1) % 12 + 1, *[date.day] * days]
        rows.append(",".join(map(str, [*parts, date.month + 0.5, date.month])))
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (water_months("hydrological year,hydrological month,flow,calendar month"), None),
        (water_months("year,month,flow,calendar month"), None),
        (water_months("rok hydrologiczny,wskaznik,flow,miesiac"), "flow"),
        (water_months("", days=True), None),
    ],
    ids=lambda value: str(value)[:30],
)
def test_months_that_are_counted_from_november(read, text, column):
    record = read(text, unit="Mm3/d", column=column)
    assert record.index[0] == pd.Timestamp("2011-11")
    assert (record / record.index.days_in_month).tolist() == approx((record.index.month + 0.5).tolist())


@pytest.mark.parametrize(
    "text",
    [
        water_months(""),
        "water year,month,q\n" + "".join(f"2012,{month},1.5\n" for month in range(1, 13)),
        "hyd_year,month,q\n" + "".join(f"2012,{month},1.5\n" for month in range(1, 13)),
        "year,water month,q\n2012,1,5\n2012,2,5\n",
        "year,month,q\n" + "".join(f"2011/12,{month},1.5\n" for month in range(1, 13)),
        "WY," + ",".join(map(str, range(1, 13))) + "".join(f"\n{year}" + ",1.5" * 12 for year in (2012, 2013)),
    ],
    ids=lambda text: text[:25],
)
def test_counted_months_without_their_calendar_months_are_refused(read, text):
    with pytest.raises(resjax.InputError, match="calendar month"):
        read(text)


def weeks(dates, head="date,flow"):
    return "\n".join([head, *(f"{date:%Y-%m-%d},{number}" for number, date in enumerate(dates, 1))])


SUNDAYS = pd.date_range("2023-01-01", periods=9, freq="7D")
BY_MONTH = [7 * (1 + 2 + 3 + 4) + 3 * 5, 4 * 5 + 7 * (6 + 7 + 8) + 3 * 9]  # days times flows


def test_a_weeks_mean_holds_for_its_seven_days(read):
    record = read(weeks(SUNDAYS), unit="Mm3/d")
    assert record.tolist() == approx(BY_MONTH)
    assert "week-ending" in record.attrs["notices"][0]
    assert (7 * read(weeks(SUNDAYS))).tolist() == approx(BY_MONTH)
    assert read(weeks(SUNDAYS), unit="Mm3/d", period=["2023-02", "2023-02"]).tolist() == approx(BY_MONTH[1:])
    assert "peaks of floods" in read(weeks(SUNDAYS), step="day").attrs["notices"][-1]


def test_weeks_that_are_dated_by_their_last_day(read):
    saturdays = SUNDAYS + pd.Timedelta(days=6)
    assert read(weeks(saturdays), unit="Mm3/d", interval="week-ending").tolist() == approx(BY_MONTH)
    assert read(weeks(saturdays, "Week ending,flow"), unit="Mm3/d").tolist() == approx(BY_MONTH)


def test_weeks_that_start_afresh_each_year(read):
    dates = [date for year in (2023, 2024) for date in pd.date_range(str(year), periods=52, freq="7D")]
    assert read(weeks(dates)).resample("YS").sum().tolist() == approx([sum(range(1, 53)), sum(range(53, 105))])


def test_a_week_on_another_weekday_is_refused(read):
    with pytest.raises(resjax.InputError, match="line 4: .*another weekday"):
        read(weeks(SUNDAYS).replace("01-15", "01-16"))


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M %Z", "%Y-%m-%d %H:%M,%Z", "%Y-%m-%d,%H:%M", None])
@pytest.mark.parametrize(
    ("zone", "frequency"), [("Europe/Vienna", "h"), ("America/Denver", "30min"), ("Australia/Sydney", "h")]
)
def test_summer_time_gives_days_of_23_and_25_hours(read, zone, frequency, form):
    times = pd.date_range("2022-03-01", "2022-12-01", freq=frequency, tz=zone, inclusive="left")
    flows = pd.Series(times.day.astype(float), times)
    expected = flows.groupby(times.date).sum() * pd.Timedelta(times.freq).total_seconds() / 1e6
    if form is None:
        keys = {"step": "day", "reservoir": {"capacity": 90}, "demand": {"volume": 1}}
        days = resjax.Study(inflow={"values": flows, "unit": "m3/s"}, **keys).inflow.iloc[:, 0]
    else:
        days = read("\n".join(times.strftime(form) + "," + times.day.astype(str)), unit="m3/s", step="day")
    assert (days.index.date.tolist(), days.tolist()) == (expected.index.tolist(), approx(expected.tolist()))


def test_readings_every_six_hours_by_the_clock_stay_as_they_are(read):
    times = pd.date_range("2022-10-01", "2022-10-31 18:00", freq="6h").tz_localize("Europe/Vienna")
    assert read("\n".join(times.strftime("%Y-%m-%d %H:%M%z,1"))).tolist() == [4 * 31]


def test_an_hour_that_is_repeated_on_a_monday_is_no_summer_time(read):
    times = pd.date_range("2022-10-01", "2022-10-31 23:00", freq="h")
    with pytest.raises(resjax.InputError, match="2022-10-31T02:00 is repeated"):
        read("\n".join(times.insert(722, times[722]).strftime("%Y-%m-%d %H:%M,1")))


def test_one_missing_hour_in_two_years_is_a_gap(read):
    times = pd.date_range("2019", "2020-12-31 23:00", freq="h").drop(pd.Timestamp("2019-09-08 03:00"))
    text = "\n".join(times.strftime("%Y-%m-%d %H:%M,1"))
    with pytest.raises(resjax.InputError, match="no value for 2019-09-08T03:00"):
        read(text)
    assert read(text, fill="linear", step="day")["2019-09-08"] == 24

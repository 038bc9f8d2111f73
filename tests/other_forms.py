"""Random floods, seasons, inflow sets and records of other calendars, in the random forms of `forms.py`.

Each is read right when it is whole. Damaged, it is read right or refused in a line; garbled, it gives no other error.
`python tests/other_forms.py 0 2000` tries many seeds.
"""

import random
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cftime
import jdatetime
import numpy as np
import pandas as pd
from forms import ENGLISH, UNITS, damaged, garbled, try_seeds, written

import resjax
from resjax._files.hydrograph import HydrographOptions, read_hydrograph
from resjax._inflows.files import read_sets

DAY = 0.0864  # Mm3 in a day of 1 m3/s


class Case(NamedTuple):
    table: list  # the rows of cells
    read: Callable  # from a path to a Series or a DataFrame
    expected: pd.Series | pd.DataFrame
    may_lose_a_row: bool = False  # without any trace, as its rows need not be evenly spaced


def flows(pick, count):
    return [round(pick.lognormvariate(4, 1), 2) for _ in range(count)]


def flood(pick):
    gaps = [pick.choice([5, 15, 60, 180, 360, 1440])] * pick.randint(9, 40)
    if pick.random() < 0.3:
        gaps = [gap * pick.choice([1, 2]) for gap in gaps]
    minutes = np.cumsum([0, *gaps])
    times = pd.Timestamp(pick.randint(1950, 2025), pick.randint(1, 12), pick.randint(1, 28)) + pd.to_timedelta(
        minutes, "min"
    )
    dates = pick.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y"])
    day_numbers = (times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    columns = pick.choice(
        [
            {pick.choice(["Time(min)", "minutes", "t_min", "Tiempo(minutos)"]): minutes},
            {pick.choice(["Time(h)", "hours", "time_hr", "Zeit[h]"]): [f"{each / 60:.6f}" for each in minutes]},
            {"Seconds": 60 * minutes},
            {"Time": [f"{each // 60}:{each % 60:02}" for each in minutes]},
            {"Date": [f"{each:.6f}" for each in day_numbers]},
            {"Date": times.strftime(f"{dates} %H:%M")},
            {"Date": times.strftime(dates), "Time": times.strftime("%H:%M")},
            {"Year": times.year, "Month": times.month, "Day": times.day, "Time": times.strftime("%H:%M")},
        ]
    )
    values = flows(pick, len(minutes))
    columns = {name: list(map(str, cells)) for name, cells in columns.items()}
    columns = {"Flow": values} | columns if pick.random() < 0.2 else columns | {"Flow": values}
    if pick.random() < 0.3:
        columns = {"No": [str(row + 1) for row in range(len(values))]} | columns

    def read(path):
        flood, _ = read_hydrograph(path, None, "m3/s", HydrographOptions(), [])
        return pd.Series(flood.flows, np.round(60 * flood.hours).astype(int))

    table = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return Case(table, read, pd.Series(values, minutes), may_lose_a_row=True)


def seasons(pick):
    year = pd.date_range("2001", "2001-12-31")
    is_by_month = pick.random() < 0.3
    days = (
        year[year.day == 1] if is_by_month else year[sorted(pick.sample(range(365), pick.choice([5, 7, 12, 12, 36])))]
    )
    values = flows(pick, len(days))
    if is_by_month:
        head, form = ["Month"], pick.choice(["%b", "%B", "%m"])
        expected = np.array(values)[year.month - 1]
    else:
        named = [(["Date"], form) for form in ("%d-%b", "%d %B", "%B %d", "%d%b")]
        head, form = pick.choice([*named, (["Month", "Day"], "%m,%d"), (["Day", "Month"], "%d,%b"), (["DOY"], "%j")])
        expected = np.interp(year.day_of_year, days.day_of_year, values, period=365)
    rows = [[*day.strftime(form).split(","), value] for day, value in zip(days, values, strict=True)]
    first = pick.choice([0, 0, pick.randrange(len(rows))])

    def read(path):
        inflow = {"values": [1] * 365, "start": "2001-01"}
        demand = {"file": path, "unit": "Mm3/d"}
        return resjax.Study(step="day", reservoir={"capacity": 9}, inflow=inflow, demand=demand).demand.iloc[:, 0]

    return Case([[*head, "Demand"], *rows[first:], *rows[:first]], read, pd.Series(expected, year), not is_by_month)


def other_calendar(pick, count=1):
    """Return the rows of a record in another calendar, its name, and the mean flows that each real month keeps."""
    name = pick.choice(["360-day", "no-leap", "persian"])
    is_daily = pick.random() < 0.6
    if name == "persian":
        first = jdatetime.date(pick.randint(1330, 1403), pick.choice([1, 7]), 1)
        last = first.replace(year=first.year + 2)
        days = [first + jdatetime.timedelta(days=day) for day in range((last - first).days)]
    else:
        origin = f"days since {pick.randint(1950, 2098)}-01-01"
        days = cftime.num2date(
            range(720 if name == "360-day" else 730), origin, {"360-day": "360_day"}.get(name, "noleap")
        )
    starts = [is_daily or day.day == 1 for day in days]
    rows = np.array([flows(pick, count) for _ in range(sum(starts))])
    by_day = pd.DataFrame(rows[np.cumsum(starts) - 1])
    if name == "persian":
        real = pd.DatetimeIndex([day.togregorian() for day in days])
        means = by_day.set_axis(real).resample("MS").mean()[1:-1]
    else:
        means = by_day.groupby([pd.Timestamp(day.year, day.month, 1) for day in days]).mean()

    forms = [(["Date"], "{y}-{m:02}-{d:02}"), (["Date"], "{d}/{m}/{y}"), (["Year", "Month", "Day"], "{y},{m},{d}")]
    forms += (
        [(["Date"], "{y}{m:02}{d:02}")] if is_daily else [(["Year", "Month"], "{y},{m}"), (["Month"], "{y}/{m:02}")]
    )
    head, form = pick.choice(forms)
    labels = [form.format(y=day.year, m=day.month, d=day.day).split(",") for day in np.array(days)[starts]]
    table = [[*label, *values] for label, values in zip(labels, rows.tolist(), strict=True)]
    return [[*head, *(f"Run{run}" for run in range(count))], *table], name, means


def calendars(pick):
    table, name, means = other_calendar(pick)
    return Case(
        table, lambda path: resjax.read(path, unit="m3/s", calendar=name), DAY * means[0] * means.index.days_in_month
    )


@cache
def system_from(month):
    inflow = {"values": [99] * 12, "start": f"2001-{month:02}"}
    return resjax.Study(reservoir={"capacity": 900}, inflow=inflow, demand={"volume": 90})._system


def sets(pick):
    count = pick.choice([1, 2, 5, 12])
    if pick.random() < 0.5:
        table, name, means = other_calendar(pick, count)
        keys = {"unit": "m3/s", "calendar": name}
        expected = DAY * means.mul(means.index.days_in_month, axis=0)
    else:
        months = pd.date_range(f"{pick.randint(1950, 2090)}-{pick.choice([1, 10]):02}", periods=36, freq="MS")
        values = pd.DataFrame([flows(pick, count) for _ in months], months)
        keys = {"unit": pick.choice(sorted(UNITS))}
        expected = values * UNITS[keys["unit"]]
        head, form = pick.choice([(["Date"], "%Y-%m"), (["Date"], "%d/%m/%Y"), (["Year", "Month"], "%Y,%b")])
        first = pick.choice([1, 1981])
        names = [pick.choice(["Run", ""]) * (first == 1) + str(first + run) for run in range(count)]
        table = [[*head, *names], *([*day.strftime(form).split(","), *row] for day, row in values.iterrows())]
        if count == 1 and months[0].month == 1 and pick.random() < 0.5:
            table = [["Year", *ENGLISH], *([str(year), *row[0]] for year, row in values.groupby(months.year))]

    def read(path):
        found = read_sets(system_from(expected.index[0].month), {"file": path, **keys})
        return pd.DataFrame(found.flows.T, found.calendar.index)

    return Case(table, read, expected)


def outcome(case, content, folder):
    (path := Path(folder) / "flow.dat").write_bytes(content)
    return case.read(path)


def is_same(found, expected):
    return (
        found.index.tolist() == expected.index.tolist()
        and found.shape == expected.shape
        and np.allclose(found, expected)
    )


def checks_of(make_case):
    def whole(seed, folder):
        pick = random.Random(seed)
        case = make_case(pick)
        assert is_same(outcome(case, written(pick, case.table), folder), case.expected)

    def with_damage(seed, folder):
        """A row at either end may be trimmed, once its value reads as missing."""
        pick = random.Random(seed)
        case = make_case(pick)
        table = damaged(pick, case.table)
        has_another_good_date = str(table).count("Jul") > str(case.table).count("Jul") and len(table) == len(case.table)
        if case.may_lose_a_row and (len(table) < len(case.table) or has_another_good_date):
            return
        try:
            found = outcome(case, written(pick, table), folder)
        except resjax.InputError as error:
            assert "\n" not in str(error)
        else:
            may_be_trimmed = any(cell in ("", "?") for row in (table[1], table[-1]) for cell in row)
            assert is_same(found, case.expected.reindex(found.index) if may_be_trimmed else case.expected)

    def with_junk(seed, folder):
        pick = random.Random(seed)
        case = make_case(pick)
        try:
            assert np.isfinite(outcome(case, garbled(pick, written(pick, case.table)), folder)).all(axis=None)
        except resjax.InputError as error:
            assert "\n" not in str(error)

    for check, state in ((whole, "whole"), (with_damage, "damaged"), (with_junk, "garbled")):
        check.__name__ = f"check_{state}_{make_case.__name__}"
        yield check


CHECKS = [check for make_case in (flood, seasons, calendars, sets) for check in checks_of(make_case)]

if __name__ == "__main__":
    try_seeds(CHECKS)

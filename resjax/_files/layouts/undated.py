"""This module dates rows by counting on from the setting `start`. How long each row lasts must be beyond doubt."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from resjax._calendar import PERIODS, first_day, step_of
from resjax._errors import InputError
from resjax._files.calendars import ONE_DAY, calendar_named, calendar_that_lacks, refuse_persian_years
from resjax._files.date_formats import match_date
from resjax._files.dates import GAP_TOLERANCE, Dates, gaps_in_days, parse_dates
from resjax._files.errors import OtherCalendarError
from resjax._files.intervals import WEEK, Intervals, interval_lasting
from resjax._files.labels import DATE_HEADINGS, is_date_heading, parse_month, plain_word
from resjax._files.layouts.dated import DatedValues
from resjax._files.layouts.down import MAX_DATE_COLUMNS
from resjax._files.numbers import is_number
from resjax._files.options import RecordOptions
from resjax._files.table import Table
from resjax._units import DAY

_INTERVAL_ADVICE = 'say how long a row lasts, with interval = "day", "week", "10-day" or "month"'
_DAYS_IN_YEAR = {"360-day": 360, "no-leap": 365}
_SHORT_YEARS = {  # for each interval, the rows in a year that is too short, and what to do about it
    "day": {days: f'set calendar = "{name}"' for name, days in _DAYS_IN_YEAR.items()},
    "week": {52: "give the rows dates"},
}
_SAMPLE_ROWS = 800
# Dates with mistakes are read in small groups from the top of their column, in the hope that one group has none.
_GROUP_SIZE = 5
_GROUPED_ROWS = 60
_TIME_UNIT_HEADINGS = DATE_HEADINGS["day"] | DATE_HEADINGS["day of year"] | DATE_HEADINGS["year"] | {"week", "hour"}
_MIN_SEASONAL_POWER = 20  # of the yearly cycle, as a multiple of that of the cycles near it


def parse_start(options: RecordOptions) -> np.datetime64:
    """Return the moment that the setting `start` names. It must begin with a year of four digits."""
    text = options.start or ""
    date_format = match_date(text)
    if date_format is None or len(text[slice(*date_format.spans["a"])]) != 4:
        raise InputError(f"start '{options.start!s:.40}' should be a date like 1990-01 or 1990-01-11")
    no_lines = np.zeros(1, int)
    as_written = RecordOptions(era=options.era or "common", calendar=options.calendar)
    return parse_dates([text], no_lines, as_written, notices=[]).moments[0]


def date_from_start(
    dated: DatedValues, own_dates: Dates | None, options: RecordOptions, default_interval: str, notices: list[str]
) -> DatedValues:
    """Give the rows dates that are counted on from `start`.

    Any dates of their own tell only how long a row lasts, and whether the newest comes first.
    """
    interval: str | None = options.interval or default_interval
    usual_gap = 0.0
    if own_dates is not None and len(dated.lines) > 1:
        usual_gap = _usual_gap(own_dates.moments)
        days = abs(usual_gap)
        if own_dates.calendar.is_assumed and days <= 1:
            _refuse_short_years(own_dates.moments)
        _report_uneven_dates(own_dates, dated.lines, usual_gap, notices)
        interval = options.interval or (None if days < 1 else interval_lasting(days))
        may_be_52_in_a_year = interval == "week" and not options.interval
        if may_be_52_in_a_year or (interval is None and not 0 < days < 1):
            raise InputError(
                f"the dates are {days:.3g} days apart; to count the rows on from start, {_INTERVAL_ADVICE}"
            )

    if own_dates is not None and not own_dates.calendar.is_standard:  # as a NetCDF file states it
        options = options.model_copy(update={"calendar": own_dates.calendar.name})
    start = parse_start(options)
    calendar = calendar_named(options.calendar)
    count = np.arange(len(dated.lines))
    if interval is None:  # parts of a day
        moments = start + (count * round(DAY * abs(usual_gap))).astype("m8[s]")
    elif interval in ("month", "10-day"):
        intervals = Intervals(PERIODS[interval], calendar=calendar)
        moments = intervals.start(intervals.number_of(np.asarray(start)) + count)
    else:
        moments = start + (count * (DAY if interval == "day" else WEEK)).astype("m8[s]")
    if calendar.is_assumed and not options.era:
        refuse_persian_years(calendar.month_of(moments[[0, -1]]) // 12)
    if usual_gap < 0:
        dated = dated._replace(values=dated.values[::-1], lines=dated.lines[::-1])
    return dated._replace(dates=Dates(moments, interval, calendar), layout=f"dates counted on from {options.start}")


def _refuse_short_years(moments: np.ndarray) -> None:
    """Refuse to count real days through a climate model's years, as the seasons would slip further with each."""
    days = np.unique(moments.astype("M8[D]"))
    span = np.arange(days[0], days[-1] + ONE_DAY)
    if suspected := calendar_that_lacks(np.setdiff1d(span, days), span):
        raise OtherCalendarError(
            f"the dates are those of a {suspected} calendar, and counting on from start would shift the seasons; "
            f'set calendar = "{suspected}", or calendar = "standard" to count real days'
        )


def _report_uneven_dates(dates: Dates, lines: np.ndarray, usual_gap: float, notices: list[str]) -> None:
    is_uneven = np.abs(gaps_in_days(dates.moments) - usual_gap) > GAP_TOLERANCE * abs(usual_gap)
    if is_uneven.any():
        line = lines[is_uneven.argmax() + 1]
        notices.append(f"the dates skip or repeat at line {line}, but start overrides them: rows follow on")


def _usual_gap(moments: np.ndarray) -> float:
    """Return the median gap in days, which is negative if the newest date comes first."""
    gaps = gaps_in_days(moments)
    return float(np.median(gaps)) if gaps.size else 0.0


def find_unread_date_columns(table: Table, value_columns: set[int]) -> list[int]:
    """Return the columns that seem to date the rows, in a way that was not understood."""
    columns = range(min(len(table.names), MAX_DATE_COLUMNS))
    return [column for column in columns if column not in value_columns and _seems_to_date_rows(table, column)]


def _seems_to_date_rows(table: Table, column: int) -> bool:
    """Tell whether a column is headed like dates, mixes digits with other signs, or has numbers that keep rising."""
    cells = [cell for cell in table.columns[column][:_SAMPLE_ROWS] if cell]
    if len(set(cells)) < 2:
        return False
    name = table.names[column]
    numbers = _as_numbers(cells)
    if numbers is None:
        mixed = [cell for cell in cells if not is_number(cell) and re.search(r"\d", cell)]
        return 2 * len(mixed) > len(cells) or is_date_heading(name)
    steps = np.diff(numbers)
    starts_small = numbers[0] < 1000
    if starts_small and (steps == 1).all():  # a count of the rows, unless its heading says of what
        return plain_word(name) in _TIME_UNIT_HEADINGS
    if is_date_heading(name):
        return True
    nearly_always_rises = (steps >= 0).mean() > 0.9
    rises_like_dates = not starts_small or ((steps == 0) | (steps == 1)).mean() > 0.9
    is_beyond_chance = len(steps) > 2 or 1800 < numbers[0] < 2100
    stands_like_dates = column < 4 or not plain_word(name)
    return bool(nearly_always_rises and rises_like_dates and is_beyond_chance and stands_like_dates)


def _as_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """Return cells as numbers if they are all plain numbers or names of months."""
    numbers: list[float] = []
    for cell in cells:
        if month := parse_month(cell):
            numbers.append(month)
        elif re.fullmatch(r"\d{1,14}(\.\d+)?", cell):
            numbers.append(float(cell))
        else:
            return None
    return np.array(numbers, float)


def infer_row_interval(
    table: Table, columns: list[int], values: np.ndarray, options: RecordOptions, step: str, notices: list[str]
) -> str:
    """Return how long a row without dates lasts. That is the study's `step`, unless anything speaks against it."""
    interval = _find_row_interval(table, columns, values, options, step, notices)
    if options.calendar is None:
        _report_short_years(len(values), interval, parse_start(options), notices)
    return interval


def _report_short_years(row_count: int, interval: str, start: np.datetime64, notices: list[str]) -> None:
    """Give a notice if the rows would fill whole years, were those shorter than real ones."""
    for rows_in_year, remedy in _SHORT_YEARS.get(interval, {}).items():
        years, spare_rows = divmod(row_count, rows_in_year)
        if years > 1 and not spare_rows and not _days_fill_months(row_count, start, interval):
            notices.append(
                f"the {row_count:,} rows would be {years} years of {rows_in_year} {interval}s, but were counted on "
                f"through real years; if each year has {rows_in_year}, {remedy}"
            )
            return


def _days_fill_months(row_count: int, start: np.datetime64, interval: str = "day") -> bool:
    """Tell whether so many days, or weeks, end with a month."""
    end = start.astype("M8[D]") + np.timedelta64(row_count, "D" if interval == "day" else "W")
    return bool(end.astype("M8[M]") == end)


def _find_row_interval(
    table: Table, columns: list[int], values: np.ndarray, options: RecordOptions, step: str, notices: list[str]
) -> str:
    """Return the interval that the user states, or that a column shows, or else the study's step."""
    unread = find_unread_date_columns(table, set(columns))
    if options.interval:
        if unread:
            notices.append(f"did not read '{table.label(unread[0])}', so any gap in it is closed: rows follow on")
        return options.interval
    for column in unread:
        if interval := _interval_of_cycle(table, column) or _interval_of_some_dates(table, column, options):
            return interval
    if unread:
        example = f"'{table.label(unread[0])}', such as '{table.sample(unread[0])[0][:30]}'"
        raise InputError(
            f"the rows seem to be dated by {example}, which is not understood; to go by start, {_INTERVAL_ADVICE}"
        )
    if step != "day" and not _is_seasonal(values[:, 0], PERIODS[step]):
        _check_rows_are_not_days(len(values), parse_start(options), step, notices)
        if options.calendar in _DAYS_IN_YEAR and len(values) % _DAYS_IN_YEAR[options.calendar] == 0:
            raise InputError(f"{len(values):,} rows without dates may well be days; {_INTERVAL_ADVICE}")
    return step


def _interval_of_cycle(table: Table, column: int) -> str | None:
    """Return the interval of a column of months or dekads that go round the year, though they make no dates."""
    numbers = _as_numbers(table.columns[column][:_SAMPLE_ROWS])
    if numbers is None:
        return None
    steps = np.diff(numbers)
    for name, count in (("month", 12), ("10-day", 36)):
        if numbers.min() >= 1 and numbers.max() <= count and (steps % count == 1).all():
            return name
    every_third_row = np.arange(len(steps)) % 3 == 2
    has_each_month_thrice = numbers.max() <= 12 and len(numbers) > 3 and (steps % 12 == every_third_row).all()
    return "10-day" if has_each_month_thrice else None


def _interval_of_some_dates(table: Table, column: int, options: RecordOptions) -> str | None:
    """Return the interval of a column of dates that has a few mistakes in it."""
    cells = table.columns[column]
    for first in range(0, min(len(cells), _GROUPED_ROWS), _GROUP_SIZE):
        try:
            dates = parse_dates(cells[first : first + _GROUP_SIZE], table.lines, options, notices=[])
        except InputError:
            continue
        interval = interval_lasting(_usual_gap(dates.moments))
        if interval in PERIODS:
            return interval
    return None


def _check_rows_are_not_days(row_count: int, start: np.datetime64, step: str, notices: list[str]) -> None:
    """Refuse, or doubt in a notice, a number of rows that suits days better than it does the study's step."""
    periods = PERIODS[step]
    end_year = first_day(step_of(start, periods) + row_count, periods).astype("M8[Y]").astype(int) + 1970
    ends_in_future = end_year > datetime.date.today().year + 1
    is_over_a_century = row_count > 100 * periods
    days_fill_months = _days_fill_months(row_count, start)
    days_fill_a_year = row_count >= 365
    steps_fill_years = row_count % periods == 0
    if (ends_in_future and is_over_a_century) or (days_fill_months and days_fill_a_year and not steps_fill_years):
        raise InputError(
            f"{row_count:,} rows without dates may well be days, and as {step}s run to {end_year}; {_INTERVAL_ADVICE}"
        )
    if ends_in_future and days_fill_a_year:
        notices.append(
            f"took each of the {row_count:,} rows for a {step}, which runs to {end_year}; if not, set interval"
        )


def _is_seasonal(values: np.ndarray, periods: int) -> bool:
    """Tell whether values rise and fall with the year, far more than by chance, if a year has `periods` of them."""
    year_count = len(values) // periods
    if year_count < 3:
        return False
    by_year = np.nan_to_num(values[: year_count * periods]).reshape(year_count, periods)
    variance_between_years = (by_year - by_year.mean(axis=1, keepdims=True)).var(axis=0, ddof=1).mean()
    if not variance_between_years:  # every year has the same pattern
        return True
    power = np.abs(np.fft.rfft(by_year.ravel() - by_year.mean())) ** 2  # element k is for k cycles in the record
    nearby_power = power[max(1, year_count // 2) : year_count * 3 // 2 + 1]
    return bool(power[year_count] > _MIN_SEASONAL_POWER * np.median(nearby_power))

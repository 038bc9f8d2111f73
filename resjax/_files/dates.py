"""This module reads a column of dates. The order of day and month, the century and the era come from all of it."""

import datetime
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from resjax._calendar import MONTHS
from resjax._errors import InputError
from resjax._files.calendars import (
    PERSIAN_ERA_OFFSET,
    STANDARD,
    FileCalendar,
    calendar_named,
    refuse_long_februaries,
    refuse_persian_years,
)
from resjax._files.clocks import ZONE_HOURS
from resjax._files.date_formats import DateFormat, match_date, match_time
from resjax._files.errors import FaultyLinesError
from resjax._files.labels import digit_shapes
from resjax._files.options import RecordOptions
from resjax._units import DAY, HOUR

# The shortest and the longest that a row can last, in days.
DEKAD_DAYS = (8, 11)
MONTH_DAYS = (28, 31)
GAP_TOLERANCE = 0.3  # in an even run of dates, no gap differs from the usual one by more than this share of it

_NOT_A_TIME = "is not a time of day; write it like 13:00"
_DATE_ORDERS = ("day-first", "month-first", "year-first")
_BUDDHIST_ERA_OFFSET = 543  # years ahead of the common era
_MIN_BUDDHIST_YEAR = 2400
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "s")
_DAYS_FROM_1900_TO_1904 = 1462
_FALSE_LEAP_DAY = 60  # the day number of 29 February 1900, in which spreadsheets believe
_MINUTES_IN_DAY = 1440
LONGEST_GAP_IN_EVENT = 20  # days


class Dates(NamedTuple):
    """The dates of a table's rows."""

    moments: np.ndarray  # datetime64[s], one for each row, as the calendar counts them
    interval: str | None = None  # how long a row lasts, where the way in which the dates are written tells it
    calendar: FileCalendar = STANDARD
    offsets: np.ndarray | None = None  # the seconds by which each time is ahead of UTC, if the file says

    def select_rows(self, rows: np.ndarray) -> "Dates":
        """Return some of the rows, by a mask or by their indexes."""
        return self._replace(moments=self.moments[rows], offsets=None if self.offsets is None else self.offsets[rows])


class DateFields(NamedTuple):
    """The numbers in a column of dates, before their meaning is known. -1 stands where a cell has none."""

    a: np.ndarray  # the first number of the date, as it is written
    b: np.ndarray  # the second
    c: np.ndarray  # the third
    hour: np.ndarray
    minute: np.ndarray
    second: np.ndarray
    offset_hour: np.ndarray  # from UTC, as it is written
    offset_minute: np.ndarray
    offset: np.ndarray  # in seconds, with its sign and any named zone
    month: np.ndarray  # where it is written as a word
    dekad: np.ndarray
    starts_long: np.ndarray  # 1 if the first number has three digits or more, so that it must be the year, or else 0
    ends_long: np.ndarray  # the same for the last number


class _Reading(NamedTuple):
    """What a column of dates comes to in one order of day, month and year."""

    dates: Dates
    notices: list[str]


def parse_dates(cells: Sequence[str], lines: np.ndarray, options: RecordOptions, notices: list[str]) -> Dates:
    """Read a column of written dates, in the order of day, month and year that makes the most even run of them."""
    fields = split_dates(cells, lines)
    seconds = _seconds_since_midnight(fields, cells, lines)
    offsets = None if (fields.offset == -1).any() else fields.offset
    calendar = calendar_named(options.calendar)
    orders: Sequence[str] = _DATE_ORDERS
    if fields.starts_long.all():
        orders = ["year-first"]
    elif options.date_order:
        orders = [options.date_order]

    readings = {}
    failures = []
    for order in orders:
        year, month, day = _apply_order(fields, order)
        order_notices: list[str] = []
        try:
            _check_written_alike(fields, year, day, cells, lines)
            interval = _interval_of_format(day[0], fields.dekad[0])
            start_day = np.maximum(first_day_of_dekad(fields.dekad), 1) if interval else day
            moments = dates_from_parts(settle_years(year, options, order_notices), month, start_day, lines, calendar)
            readings[order] = _Reading(Dates(moments + seconds, interval, calendar, offsets), order_notices)
        except InputError as error:
            impossible_count = int((month > 12).sum() + (day > 31).sum())
            failures.append((impossible_count, error))
    if not readings:  # the order with the fewest impossible dates is the one that was meant
        _, likeliest_error = min(failures, key=lambda failure: failure[0])
        raise likeliest_error
    best = _best_reading(readings, example=cells[0], is_one_event=options.is_one_event)
    notices += best.notices
    return best.dates


def parse_times(cells: Sequence[str], lines: np.ndarray) -> np.ndarray:
    """Read a column of times of day, as timedelta64[s] since midnight."""
    fields = _split_cells(cells, lines, match_time, _NOT_A_TIME)
    return _seconds_since_midnight(fields, cells, lines)


def split_dates(cells: Sequence[str], lines: np.ndarray) -> DateFields:
    """Take each date of a column apart into its numbers."""
    return _split_cells(cells, lines, match_date, "is not a date; write it like 1990-01-31")


def _faulty_cells(cells: Sequence[str], lines: np.ndarray, rows: np.ndarray, complaint: str) -> FaultyLinesError:
    """Return the refusal of some rows, which quotes the first."""
    return FaultyLinesError(f"line {lines[rows[0]]}: '{cells[rows[0]][:40]}' {complaint}", lines[rows])


def _split_cells(
    cells: Sequence[str],
    lines: np.ndarray,
    match_format: Callable[[str], DateFormat | None],
    complaint: str,
) -> DateFields:
    """Take cells apart. One cell of each shape is matched, and the digits of all the others are read as an array."""
    fields = {name: np.full(len(cells), -1, np.int32) for name in DateFields._fields}
    cell_array = np.array(cells, object)
    for rows in _group_by_shape(cells):
        example = cells[rows[0]]
        date_format = match_format(example)
        if date_format is None:
            raise _faulty_cells(cells, lines, rows, complaint)
        code_points = cell_array[rows].astype(f"U{len(example)}").view(np.uint32).reshape(len(rows), -1)
        for name, (start, end) in date_format.spans.items():
            if example[start:end].isascii():
                digits = (code_points[:, start:end] - ord("0")).astype(np.int32)
                fields[name][rows] = digits @ 10 ** np.arange(end - start)[::-1]
            else:
                fields[name][rows] = [int(cell[start:end]) for cell in cell_array[rows]]
        if date_format.am_or_pm:
            first_hour = 12 if date_format.am_or_pm == "pm" else 0
            fields["hour"][rows] = first_hour + fields["hour"][rows] % 12
        if date_format.zone or date_format.offset_sign:
            figures = HOUR * np.maximum(fields["offset_hour"][rows], 0) + 60 * np.maximum(
                fields["offset_minute"][rows], 0
            )
            fields["offset"][rows] = HOUR * ZONE_HOURS.get(date_format.zone, 0) + date_format.offset_sign * figures
        fields["month"][rows] = date_format.month or -1
        fields["dekad"][rows] = date_format.dekad or -1
        lengths = [end - start for name, (start, end) in date_format.spans.items() if name in ("a", "b", "c")] or [0]
        fields["starts_long"][rows] = lengths[0] > 2
        fields["ends_long"][rows] = lengths[-1] > 2
    return DateFields(**fields)


def _group_by_shape(cells: Sequence[str]) -> list[np.ndarray]:
    """Return the rows that have each shape, in the order in which the shapes first appear."""
    groups, _ = pd.factorize(np.array(digit_shapes(cells), object))
    rows = np.argsort(groups, kind="stable")
    return np.split(rows, np.flatnonzero(np.diff(groups[rows])) + 1)


def _seconds_since_midnight(fields: DateFields, cells: Sequence[str], lines: np.ndarray) -> np.ndarray:
    """Return the time of day of each cell, as timedelta64[s]."""
    hour = np.maximum(fields.hour, 0)
    minute = np.maximum(fields.minute, 0)
    second = np.maximum(fields.second, 0)
    seconds = HOUR * hour + 60 * minute + second
    is_impossible = (seconds > DAY) | (minute > 59) | (second > 60)
    if is_impossible.any():
        raise _faulty_cells(cells, lines, np.flatnonzero(is_impossible), _NOT_A_TIME)
    if seconds.max() == DAY:
        # 24:00 belongs to the day that it ends, and then every time marks the end of its row.
        seconds = np.maximum(seconds - 1, 0)
    return seconds.astype("m8[s]")


def _apply_order(fields: DateFields, order: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the year, month and day that the numbers mean in one order. The day is -1 where none is written."""
    a = fields.a.astype(int)
    b = fields.b.astype(int)
    c = fields.c.astype(int)
    has_one_number = b < 0
    has_three_numbers = c >= 0

    # A long number is the year, whatever the order, and so is a number by itself. The year is first or last.
    year_leads = (fields.starts_long > 0) | has_one_number
    if order == "year-first":
        year_leads |= fields.ends_long < 1
    last_number = np.where(has_three_numbers, c, b)
    year = np.where(year_leads, a, last_number)

    # Up to two numbers are left.
    earlier = np.where(year_leads, b, a)
    later = np.where(has_three_numbers & ~year_leads, b, c)
    month_leads = year_leads | ~has_three_numbers | (order == "month-first")
    month = np.where(month_leads, earlier, later)
    day = np.where(month_leads, later, earlier)

    has_month_name = fields.month > 0
    return year, np.where(has_month_name, fields.month, month), np.where(has_month_name, earlier, day)


def _check_written_alike(
    fields: DateFields, year: np.ndarray, day: np.ndarray, cells: Sequence[str], lines: np.ndarray
) -> None:
    """Refuse a date that lacks a part which most have, or the reverse, and a short year among long ones."""
    style = (day < 0) + 2 * (fields.dekad > 0)  # a number for each combination of the two
    is_odd = style != np.bincount(style).argmax()
    if is_odd.any():
        raise _faulty_cells(cells, lines, np.flatnonzero(is_odd), "is not written like the other dates")
    if year.min() < 100 <= year.max() and not fields.starts_long.all():
        raise _faulty_cells(cells, lines, np.flatnonzero(year < 100), "has a short year among long ones; write it out")


def _interval_of_format(day: int, dekad: int) -> str | None:
    """Return how long a row lasts, if its date has no day and so tells it."""
    if day >= 0:
        return None
    return "10-day" if dekad > 0 else "month"


def _best_reading(readings: dict[str, _Reading], example: str, *, is_one_event: bool) -> _Reading:
    """Return the reading that is most like a record, or a flood. Refuse if another with other dates is as good."""
    score = _unlikeness_to_event if is_one_event else _unevenness
    if len(readings) == 1:
        return next(iter(readings.values()))
    best, *others = sorted(readings.values(), key=score)
    for other in others:
        shifts = other.dates.moments - best.dates.moments
        if is_one_event:  # only the time from its start counts
            shifts = shifts - shifts[0]
        if score(other) == score(best) and shifts.any():
            raise InputError(f"'{example}' can be read in two ways; set date_order to {' or '.join(readings)}")
    return best


def _unevenness(reading: _Reading) -> tuple[int, bool]:
    """Score how far dates are from an even run. Between two even runs, one too short to fill a month loses."""
    gaps = gaps_in_days(reading.dates.moments)
    if not gaps.size:
        return 0, False
    usual = np.median(gaps)
    faults = int((np.abs(gaps - usual) > GAP_TOLERANCE * abs(usual)).sum())
    if abs(usual) > 40:  # no row lasts longer than a month, so every gap is wrong
        faults += len(gaps)
    is_too_short = bool(abs(gaps.sum()) < 27)
    return faults, is_too_short


def _unlikeness_to_event(reading: _Reading) -> tuple[int, bool]:
    """Score how far dates are from those of one flood, which run one way and are never weeks apart."""
    gaps = gaps_in_days(reading.dates.moments)
    turns = min((gaps < 0).sum(), (gaps > 0).sum())
    return int(turns), bool((np.abs(gaps) > LONGEST_GAP_IN_EVENT).any())


def gaps_in_days(moments: np.ndarray) -> np.ndarray:
    """Return the days from each moment to the next."""
    return np.diff(moments).astype(float) / DAY


def first_day_of_dekad(dekad: np.ndarray) -> np.ndarray:
    """Return the day of the month, 1, 11 or 21, on which each ten-day period starts."""
    return 10 * dekad - 9


def split_dekad_of_year(number: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the month, and the dekad within it, of ten-day periods that are numbered from 1 to 36."""
    month, dekad = np.divmod(number - 1, 3)
    return month + 1, dekad + 1


def try_dates_from_parts(
    year: np.ndarray, month: np.ndarray, day: np.ndarray, calendar: FileCalendar = STANDARD
) -> tuple[np.ndarray, np.ndarray]:
    """Return the moment at which each day starts, and whether there is such a day."""
    month_number = year * 12 + month - 1
    moments = calendar.month_start(month_number) + (day - 1).astype("m8[D]")
    is_in_month = (day >= 1) & (moments < calendar.month_start(month_number + 1))
    return moments, (year > 0) & (month >= 1) & (month <= 12) & is_in_month


def dates_from_parts(
    year: np.ndarray, month: np.ndarray, day: np.ndarray, lines: np.ndarray, calendar: FileCalendar
) -> np.ndarray:
    """Return the moment at which each day starts, and refuse a day that does not exist."""
    moments, exists = try_dates_from_parts(year, month, day, calendar)
    if exists.all():
        return moments
    if calendar.is_assumed and (day[~exists] <= 30).all():
        refuse_long_februaries(year, month, day, lines)
    row = exists.argmin()
    message = f"line {lines[row]}: there is no date with year {year[row]}, month {month[row]}, day {day[row]}"
    if not calendar.is_standard:
        message += f" in the {calendar.name} calendar"
    raise FaultyLinesError(message, lines[~exists])


def dates_from_serials(serials: np.ndarray, notices: list[str], *, counts_from_1904: bool) -> Dates:
    """Read a spreadsheet's day numbers, to the nearest minute. They count from 1900 or from 1904."""
    if counts_from_1904:
        days = serials + _DAYS_FROM_1900_TO_1904
    else:
        days = np.where(serials < _FALSE_LEAP_DAY, serials + 1, serials)
    minutes = np.round(days * _MINUTES_IN_DAY).astype("int64")
    moments = _SPREADSHEET_EPOCH + (minutes * 60).astype("m8[s]")
    notices.append(f"took the dates for spreadsheet day numbers, with {serials[0]:g} as {moments[0].astype('M8[D]')}")
    return Dates(moments, calendar=calendar_named(None))


def settle_years(year: np.ndarray, options: RecordOptions, notices: list[str]) -> np.ndarray:
    """Return whole years of the file's calendar, from years that may have two digits or be of the Buddhist era."""
    this_year = datetime.date.today().year
    if year.max() < 100:
        year = _add_centuries(year, this_year - PERSIAN_ERA_OFFSET if options.calendar == "persian" else this_year)
        remedy = options.advice("start", "set start", otherwise="write them out")
        notices.append(f"took the two-digit years for {year.min()} to {year.max()}; {remedy} if that is wrong")
    if not (options.calendar or options.era or options.start):
        refuse_persian_years(year)
    if options.era == "buddhist":
        return year - _BUDDHIST_ERA_OFFSET
    looks_buddhist = year.min() >= _MIN_BUDDHIST_YEAR and year.max() <= this_year + _BUDDHIST_ERA_OFFSET
    if options.era is None and looks_buddhist:
        notices.append(
            f"took the years {year.min()} to {year.max()} for the Buddhist era, that is from "
            f'{year.min() - _BUDDHIST_ERA_OFFSET}; set era = "common" to keep them as they are'
        )
        return year - _BUDDHIST_ERA_OFFSET
    return year


def _add_centuries(year: np.ndarray, this_year: int) -> np.ndarray:
    """Follow two-digit years across each turn of a century, and end the record no later than this year."""
    unwrapped = np.unwrap(year, period=100).astype(int)
    centuries = (this_year - unwrapped.max()) // 100
    return unwrapped + 100 * centuries


def water_to_calendar_years(
    year: np.ndarray,
    month: np.ndarray,
    first_month: int,
    named_for: str | None,
    calendar: str | None,
    notices: list[str],
) -> np.ndarray:
    """Return the calendar year of each month of water years that begin in `first_month`.

    A water year is `named_for` the calendar year of its "start" or its "end". If that is not said, it is taken to be
    the one that holds most of its months.
    """
    if first_month == 1:
        return year
    if named_for is None:
        named_for = "end" if first_month >= 7 else "start"
        other = "start" if named_for == "end" else "end"
        month_name = f"month {first_month}" if calendar == "persian" else MONTHS[first_month - 1]
        notices.append(
            f"took each water year from {month_name} to be named for the year in which it {named_for}s; "
            f'set water_year = "{other}" if it is named for its {other}'
        )
    start_year = year - 1 if named_for == "end" else year
    return np.where(month < first_month, start_year + 1, start_year)

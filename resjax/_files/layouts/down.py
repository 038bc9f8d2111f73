"""This module finds and reads a column of whole dates, and a column of times beside it.

Throughout, `taken` are the columns that are known to hold something else.
"""

import re
from collections.abc import Sequence

import numpy as np

from resjax._errors import InputError
from resjax._files.clocks import ZONE_HOURS
from resjax._files.date_formats import is_date, match_date, match_time
from resjax._files.dates import DEKAD_DAYS, MONTH_DAYS, Dates, dates_from_serials, parse_dates, parse_times
from resjax._files.labels import DATE_HEADINGS, parse_month, plain_word
from resjax._files.layouts.part_columns import holds_year_spans
from resjax._files.multiple_series import SERIES_HEADING
from resjax._files.options import RecordOptions
from resjax._files.table import Table
from resjax._units import HOUR

MAX_DATE_COLUMNS = 20  # from the left, among which dates are looked for
_SERIAL = re.compile(r"\d{1,5}([.,]\d+)?")  # a spreadsheet's day number
# Small numbers are more likely to be days of the year or a count of the rows, above all without a heading.
_MIN_HEADED_SERIAL = 366
_MIN_UNHEADED_SERIAL = 3000
_MINUTE = re.compile(r"[0-5]?\d")
_MINUTE_HEADINGS = ("minute", "minutes", "min", "mi", "mn", "minuto")
_NAME_AND_NUMBER = re.compile(r"[^\W\d]+\d\d?")  # such as `MAR01`, which is also March 2001
_TIME_SAMPLE = 48  # rows, which is two days of hours


def find_date_column(table: Table, taken: set[int], options: RecordOptions) -> int | None:
    """Return the column of whole dates, where there is no doubt of it."""
    if options.date_column is not None:
        return table.find(options.date_column)
    free = _free_columns(table, taken)
    has_month_heading = table.holding("month") is not None or table.holding("period") is not None
    has_months = has_month_heading or any(table.is_mostly(column, parse_month) for column in free[:4])
    candidates = [column for column in free if table.is_mostly(column, is_date)]
    if has_months:  # beside a column of months, 2001-02 is a water year
        candidates = [column for column in candidates if not holds_year_spans(table, column)]
    for column in candidates:
        sample = table.sample(column)
        may_be_station = len(set(sample)) == 1 and (sample[0].isdecimal() or _NAME_AND_NUMBER.fullmatch(sample[0]))
        if not may_be_station and not SERIES_HEADING.fullmatch(plain_word(table.names[column])):
            return column
    if candidates and len(table) == 1:  # in a single row, a date cannot vary either
        return candidates[0]
    return None


def guess_date_column(table: Table, taken: set[int]) -> int | None:
    """Return a column that is headed as dates, or whose bare numbers are like `199001` or are day numbers."""
    free = _free_columns(table, taken)
    date_words = DATE_HEADINGS["date"] | DATE_HEADINGS["month"] | DATE_HEADINGS["day"]
    for column in free:
        is_headed = plain_word(table.names[column]) in date_words
        if is_headed and (_looks_like_dates(table, column) or not table.is_mostly(column, _SERIAL.fullmatch)):
            return column
    if free and len(table.names) > 1 and _looks_like_dates(table, free[0]):
        return free[0]
    return None


def _free_columns(table: Table, taken: set[int]) -> list[int]:
    return [column for column in range(min(len(table.names), MAX_DATE_COLUMNS)) if column not in taken]


def _looks_like_dates(table: Table, column: int) -> bool:
    """Tell whether nearly all of a column fits a format of date, or is day numbers a usual interval apart."""
    sample = table.sample(column)
    if len(set(sample)) > 1 and sum(match_date(cell) is None for cell in sample) <= len(sample) // 10:
        return True
    cells = table.columns[column]
    if len(cells) < 2 or not all(map(_SERIAL.fullmatch, cells)):
        return False
    serials = _parse_serials(cells)
    usual_gap = abs(np.median(np.diff(serials)))
    if MONTH_DAYS[0] <= usual_gap <= MONTH_DAYS[1]:
        return True
    may_be_years = serials.min() >= 1800 and serials.max() < 2100 and len(cells) < 300
    min_serial = _MIN_HEADED_SERIAL if table.names[column] else _MIN_UNHEADED_SERIAL
    return bool(0 < usual_gap <= DEKAD_DAYS[1] and serials.min() > min_serial and not may_be_years)


def _parse_serials(cells: Sequence[str]) -> np.ndarray:
    return np.array([float(cell.replace(",", ".")) for cell in cells])


def read_date_column(table: Table, column: int, options: RecordOptions, notices: list[str]) -> Dates:
    """Read a column of written dates, or of a spreadsheet's day numbers."""
    cells = table.columns[column]
    if all(map(_SERIAL.fullmatch, cells)) and not all(map(match_date, cells)):
        if options.calendar not in (None, "standard"):
            raise InputError(f"a spreadsheet's day numbers cannot be of the {options.calendar} calendar")
        return dates_from_serials(_parse_serials(cells), notices, counts_from_1904=table.counts_from_1904)
    return parse_dates(cells, table.lines, options, notices)


def find_times(table: Table, after_dates: int, taken: set[int]) -> tuple[np.ndarray | None, set[int]]:
    """Return the times of day and their columns: the one after the dates, or else one that is headed as times.

    A column of hours may have one of minutes after it.
    """
    column = after_dates
    times = read_time_column(table, column, taken)
    headed = table.holding("time")
    if times is None and headed is not None and table.is_mostly(headed, _is_clock_time):
        column = headed
        times = read_time_column(table, column, taken)
    if times is None:
        return None, set()
    following = column + 1
    has_hours_alone = all(len(cell) <= 2 for cell in table.sample(column))
    if has_hours_alone and following < len(table.names) - 1 and following not in taken:
        minutes = table.columns[following]
        if plain_word(table.names[following]) in _MINUTE_HEADINGS and all(map(_MINUTE.fullmatch, minutes)):
            clock_times = [f"{hour}:{minute:0>2}" for hour, minute in zip(table.columns[column], minutes, strict=True)]
            return parse_times(clock_times, table.lines), {column, following}
    return times, {column}


def find_zones(table: Table) -> np.ndarray | None:
    """Return the seconds by which each row is ahead of UTC, if a column names the time zones, as the USGS's does."""
    for column in range(min(len(table.names), MAX_DATE_COLUMNS)):
        cells = table.columns[column]
        if cells[0].lower() in ZONE_HOURS and all(cell.lower() in ZONE_HOURS for cell in set(cells)):
            return HOUR * np.array([ZONE_HOURS[cell.lower()] for cell in cells])
    return None


def _is_clock_time(cell: str) -> bool:
    return re.search("[:시時时]", cell) is not None and match_time(cell) is not None


def read_time_column(table: Table, column: int, taken: set[int]) -> np.ndarray | None:
    """Return the times of day in a column that follows the dates, or None if it holds something else."""
    if column >= len(table.names) or column in taken:
        return None
    cells = table.columns[column]
    sample = table.sample(column)
    if not sample:
        return None
    if not all(cell.isdecimal() and len(cell) <= 4 for cell in sample):
        return parse_times(cells, table.lines) if table.is_mostly(column, _is_clock_time) else None

    # Bare numbers may as well be values.
    name = table.names[column]
    if plain_word(name) not in DATE_HEADINGS["time"]:
        is_last = column == len(table.names) - 1
        if is_last or not _look_like_times(cells[:_TIME_SAMPLE], has_heading=bool(name)):
            return None
    if max(map(len, sample)) <= 2:
        return parse_times([f"{hour}:00" for hour in cells], table.lines)
    return parse_times([cell.zfill(4) for cell in cells], table.lines)


def _look_like_times(cells: Sequence[str], *, has_heading: bool) -> bool:
    """Tell whether numbers are like `0600` or `2400`, or are hours that go evenly round the clock."""
    if all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d", cell) for cell in cells):
        has_leading_zero = any(cell.startswith("0") for cell in cells)
        return has_leading_zero or (len(set(cells)) == 1 and not has_heading)
    if len(cells) < _TIME_SAMPLE or not all(cell.isdecimal() and len(cell) <= 2 for cell in cells):
        return False
    hours = np.array([int(cell) for cell in cells])
    return 12 <= hours.max() <= 24 and set(np.diff(hours) % 24) in ({1}, {2}, {3}, {6}, {12})

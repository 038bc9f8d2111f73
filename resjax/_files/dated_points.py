"""This module recognises dated points: rows for some days of any year, such as `15-Jan` and `1-Mar`."""

import re
from typing import NamedTuple

import numpy as np

from resjax._calendar import DAYS, LEAP_DAYS, season_of, season_starts
from resjax._errors import InputError
from resjax._files.dates import DEKAD_DAYS, try_dates_from_parts
from resjax._files.labels import PERSIAN_MONTHS, is_date_heading, parse_month, without_footnote
from resjax._files.table import Table

_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|[일日.])?"
_MONTH = r"(?P<month>[^-\s/,\d]+|\d\d?[월月])"
_GAP = r"(?: de | of |[-\s/,]*)"
_DAY_THEN_MONTH = re.compile(_DAY + _GAP + _MONTH, re.IGNORECASE)
_MONTH_THEN_DAY = re.compile(_MONTH + _GAP + _DAY, re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"(\d\d?)[-/.](\d\d?)\.?")
_MONTHS_IN_CENTURY = 1200
DATE_LABEL_COLUMNS = 4  # from the left, among which the dates are looked for
_A_LEAP_YEAR = 2000
_LEAP_DAY = 59  # with 1 January as 0


class DatedPoints(NamedTuple):
    """These are the dates of a table's rows within any year."""

    days: np.ndarray  # from 0 in a year of 365. 29 February lies halfway between its neighbours.
    columns: set[int]  # from which they were read

    @property
    def are_monthly(self) -> bool:
        """Tell whether there is one row in each month."""
        months = np.searchsorted(season_starts(12), np.sort(self.days), side="right")
        return np.array_equal(months, range(1, 13))

    @property
    def are_seasons(self) -> bool:
        """Tell whether there is a row for every day, or for the start of every ten-day period."""
        has_every_day = np.isin(np.arange(DAYS), self.days).all()
        return bool(has_every_day or np.array_equal(np.sort(self.days), season_starts(36)))


def refuse_persian_seasons(table: Table) -> None:
    """Refuse values for any year that are given by Persian months, which would be taken for January onwards."""
    if table.names_months_of(PERSIAN_MONTHS) or table.options.setting("calendar") == "persian":
        raise InputError("values for any year must be for the months of the standard calendar, not for Persian ones")


def by_day(days: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return a value for each of 365 days, from points that are joined by straight lines round the year.

    A point whose value is NaN is left out.
    """
    is_given = ~np.isnan(values)
    return np.interp(range(DAYS), days[is_given], values[is_given], period=DAYS)


def find_dated_points(table: Table, value_columns: set[int]) -> DatedPoints | None:
    """Return the dates of the rows if they are days without a year, and otherwise None."""
    if len(table) > LEAP_DAYS or table.holding("year") is not None:
        return None
    points = _read_month_and_day(table, value_columns) or _read_day_of_year(table, value_columns)
    if points is None:
        columns = [column for column in range(min(len(table.names), DATE_LABEL_COLUMNS)) if column not in value_columns]
        points = _read_labels(table, columns)
    if points is None:
        return None
    refuse_persian_seasons(table)
    distinct, first_rows, counts = np.unique(points.days, return_index=True, return_counts=True)
    if len(distinct) < len(table):
        line = table.lines[first_rows[counts.argmax()]]
        raise InputError(f"the dated point on line {line} comes twice; for a sudden change, use two days in a row")
    return points


def _read_labels(table: Table, columns: list[int]) -> DatedPoints | None:
    """Read the first of some columns that has days and months. Refuse a second, as its rows are then spans of time."""
    for index, column in enumerate(columns):
        points = _read_named_months(table, column) or _read_two_numbers(table, column)
        if points is None:
            continue
        are_whole_seasons = len(table) in (12, 36) and np.array_equal(np.sort(points.days), season_starts(len(table)))
        if not are_whole_seasons and _read_labels(table, columns[index + 1 :]):
            raise InputError(
                "each row runs from one date to another, but dated points are joined by straight lines; "
                "write two rows for each span, with its first and its last day in one column"
            )
        return points
    return None


def _days_of(month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return the day of the year of each month and day, with NaN where there is no such date."""
    moments, exists = try_dates_from_parts(np.full(len(month), _A_LEAP_YEAR), month, day)
    in_leap_year = season_of(moments, LEAP_DAYS)
    days = in_leap_year - np.select([in_leap_year > _LEAP_DAY, in_leap_year == _LEAP_DAY], [1, 0.5])
    return np.where(exists, days, np.nan)


def _existing(table: Table, days: np.ndarray, columns: set[int]) -> DatedPoints:
    """Return dated points, and refuse one that is no date."""
    if np.isnan(days).any():
        row = int(np.isnan(days).argmax())
        label = " ".join(table.columns[column][row][:30] for column in sorted(columns))
        raise InputError(f"line {table.lines[row]}: '{label}' is not a day of the year like the other dated points")
    return DatedPoints(days, columns)


def _whole_numbers(table: Table, column: int) -> np.ndarray:
    """Return each cell as a number or a month's number, or as 0 if it is neither."""
    cells = table.columns[column]
    return np.array([int(cell) if re.fullmatch(r"\d{1,3}", cell) else parse_month(cell) for cell in cells])


def _read_month_and_day(table: Table, value_columns: set[int]) -> DatedPoints | None:
    """Read a column of months beside one of days. A row for every day is left to the reader of seasons."""
    month_column = table.holding("month")
    day_column = table.holding("day")
    if month_column is None or day_column is None or day_column in value_columns or len(table) >= DAYS:
        return None
    day = _whole_numbers(table, day_column)
    has_fractions = any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in table.columns[day_column])  # such as 28.25
    are_lengths = has_fractions or (len(table) == 36 and day.max() <= DEKAD_DAYS[1] and day.min() >= DEKAD_DAYS[0])
    if are_lengths or not day.any() or day.max() > 31:
        return None
    return _existing(table, _days_of(_whole_numbers(table, month_column), day), {month_column, day_column})


def _read_day_of_year(table: Table, value_columns: set[int]) -> DatedPoints | None:
    """Read a column that has the numbers of some days of the year."""
    column = table.holding("day of year")
    if column is None:
        column = table.holding("day")
    if column is None or column in value_columns or len(table) >= DAYS:
        return None
    day = _whole_numbers(table, column)
    counts_the_rows = np.abs(np.diff(day)).max(initial=0) <= 1
    if counts_the_rows or not 31 < day.max() <= DAYS or day.min() < 1:
        return None
    return DatedPoints(day - 1.0, {column})


def _read_named_months(table: Table, column: int) -> DatedPoints | None:
    """Read labels like `15-Jan` and `January 15`, unless their numbers are more likely the years of a record."""
    month = np.zeros(len(table), int)
    number = np.zeros(len(table), int)
    may_be_years = True  # as in `Jan-15`; a record is seldom written `15-Jan`, and then it is long
    for row, cell in enumerate(map(without_footnote, table.columns[column])):
        match = _MONTH_THEN_DAY.fullmatch(cell) or _DAY_THEN_MONTH.fullmatch(cell)
        if match:
            month[row] = parse_month(match["month"])
            number[row] = int(match["day"])
            may_be_years &= len(match["day"]) == 2 and (match.re is _MONTH_THEN_DAY or len(table) > 12)
    is_named = month > 0
    if 2 * is_named.sum() <= len(table) or _are_periods(month, number):
        return None
    if may_be_years and _run_like_a_record(month[is_named], number[is_named]):
        return None
    return _existing(table, _days_of(month, number), {column})


def _are_periods(month: np.ndarray, number: np.ndarray) -> bool:
    """Tell whether labels like `Jan 2` number the three ten-day periods of each month."""
    return len(month) == 36 and set(number) == {1, 2, 3}


def _run_like_a_record(month: np.ndarray, number: np.ndarray) -> bool:
    """Tell whether labels like `Jan-15` are months with their years. `Jan-15` to `Dec-15` are taken for the 15ths."""
    if number.max() > 31 or number.min() == 0:
        return bool((number > 31).mean() > 0.5 or len(month) > 12 or _mostly_a_month_apart(month, number))
    if len(month) == 12 and len(set(number)) == 1:
        return False
    return _mostly_a_month_apart(month, number)


def _mostly_a_month_apart(month: np.ndarray, year: np.ndarray) -> bool:
    """Tell whether most rows are within a month of the one before, if their years have two digits."""
    gaps = np.abs(np.diff(12 * year + month))
    gaps = np.minimum(gaps, _MONTHS_IN_CENTURY - gaps)  # 99 is followed by 00
    return bool(gaps.size and (gaps <= 1).mean() >= 0.8)


def _read_two_numbers(table: Table, column: int) -> DatedPoints | None:
    """Read labels like `10-01` and `15/1`, in the one order in which they run round the year."""
    matches = [_TWO_NUMBERS.fullmatch(cell) for cell in table.columns[column]]
    may_be_values = table.has_numbers(column) and not is_date_heading(table.names[column])
    if may_be_values or not all(matches):
        return None
    first, second = np.array([(int(match[1]), int(match[2])) for match in matches if match]).T
    readings = {"month-first": _days_of(first, second), "day-first": _days_of(second, first)}
    stated_order = table.options.setting("date_order")
    if stated_order in readings:
        return _existing(table, readings[stated_order], {column})
    if _run_like_a_record(first, second) or len(set(zip(first, second, strict=True))) < len(first):
        return None
    possible = [days for days in readings.values() if not np.isnan(days).any()]
    likely = [days for days in possible if _go_round_the_year(days)] or possible
    if len(likely) == 2 and not np.array_equal(likely[0], likely[1]):
        advice = table.options.advice(
            "date_order", "set date_order to day-first or month-first", otherwise="give the months their names"
        )
        raise InputError(f"the dated points, such as '{table.columns[column][-1]}', can be read in two ways; {advice}")
    return DatedPoints(likely[0], {column}) if likely else None


def _go_round_the_year(days: np.ndarray) -> bool:
    """Tell whether days are in order from some day of the year, and are not all within a month."""
    gaps = np.diff(days, append=days[0]) % DAYS
    return bool(gaps.sum() <= DAYS and gaps.max() < DAYS - 31)

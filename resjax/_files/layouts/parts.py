"""This module puts dates together from their parts, such as a year and a month that stand in different places."""

from typing import NamedTuple

import numpy as np

from resjax._files.calendars import FileCalendar
from resjax._files.dates import Dates, dates_from_parts, first_day_of_dekad, settle_years, water_to_calendar_years
from resjax._files.errors import FaultyLinesError
from resjax._files.options import RecordOptions

# Arrays of whole numbers, of one length, under some of the names "year", "month", "dekad", "day" and "day of year".
DateParts = dict[str, np.ndarray]


class PartsDown(NamedTuple):
    """The parts of dates that a table has in its rows."""

    parts: DateParts  # with a value for each row
    columns: set[int]  # from which they were read
    years_are_spans: bool = False  # whether they are written like 1990/91
    first_month: int | None = None  # of the years, where the columns themselves tell it


def year_and_month(dates: Dates) -> DateParts:
    """Return the year and the month of each date."""
    year, months_gone = np.divmod(dates.calendar.month_of(dates.moments), 12)
    return {"year": year, "month": months_gone + 1}


def are_month_starts(dates: Dates) -> bool:
    """Tell whether every date is the first moment of a month, as it is when only a month is written."""
    return bool((dates.moments == dates.calendar.month_start(dates.calendar.month_of(dates.moments))).all())


def day_of_month(parts: DateParts) -> np.ndarray:
    """Return the day on which each day, ten-day period or month starts."""
    if "day" in parts:
        return parts["day"]
    if "dekad" in parts:
        return first_day_of_dekad(parts["dekad"])
    return np.ones_like(parts["year"])


def assemble_dates(parts: DateParts, lines: np.ndarray, calendar: FileCalendar) -> Dates:
    """Make dates from parts whose years are calendar years, and refuse one that does not exist."""
    if "day of year" in parts:
        return Dates(_dates_from_day_of_year(parts["year"], parts["day of year"], lines, calendar), None, calendar)
    moments = dates_from_parts(parts["year"], parts["month"], day_of_month(parts), lines, calendar)
    if "day" in parts:
        return Dates(moments, None, calendar)
    return Dates(moments, "10-day" if "dekad" in parts else "month", calendar)


def _dates_from_day_of_year(year: np.ndarray, day: np.ndarray, lines: np.ndarray, calendar: FileCalendar) -> np.ndarray:
    ones = np.ones_like(lines)
    moments = dates_from_parts(year, ones, ones, lines, calendar) + (day - 1).astype("m8[D]")
    is_outside = calendar.month_of(moments) // 12 != year
    if is_outside.any():
        row = is_outside.argmax()
        raise FaultyLinesError(f"line {lines[row]}: the year {year[row]} has no day {day[row]}", lines[is_outside])
    return moments


def with_calendar_years(
    parts: DateParts, first_month: int | None, options: RecordOptions, notices: list[str], *, years_are_spans: bool
) -> DateParts:
    """Return the parts with whole calendar years, in place of water years from `first_month` or years of two digits."""
    year = parts["year"]
    if first_month is not None and 1 <= first_month <= 12:
        has_two_digits = year.max() < 100
        named_for = "start" if years_are_spans else options.water_year
        year = water_to_calendar_years(year, parts["month"], first_month, named_for, options.calendar, notices)
        if has_two_digits:
            year = year % 100
    return parts | {"year": settle_years(year, options, notices)}


def first_month_of_water_year(as_written: DateParts) -> int | None:
    """Return the month in which the years of a table begin, if they run on from December into January.

    `as_written` has the months in the order of the file, with their years if those run in the same direction.
    """
    if "month" not in as_written:
        return None
    month = as_written["month"]
    month_steps = np.diff(month)
    year_steps = np.diff(as_written.get("year", np.zeros_like(month)))
    new_year_steps = month_steps[(np.abs(month_steps) == 11) & (year_steps == 0)]
    is_in_order = "year" in as_written or np.isin(month_steps % 12, (0, 1, 11)).all()
    if not new_year_steps.size or not is_in_order:
        return None

    # Where the year changes, the row with the later year has its first month. Two digits go from 99 round to 00.
    is_rising = np.where(np.abs(year_steps) > 50, -year_steps, year_steps) > 0
    first_months = {int(month[row + 1] if is_rising[row] else month[row]) for row in np.flatnonzero(year_steps)}
    if len(first_months) > 1:
        return None
    if first_months:
        return first_months.pop()
    runs_forward = new_year_steps[0] < 0
    return int(month[0] if runs_forward else month[-1])

"""This module reads a wide table, in which a row holds several dates and the headings say which."""

import re

import numpy as np

from resjax._errors import InputError
from resjax._files.calendars import FileCalendar, calendar_named
from resjax._files.dates import try_dates_from_parts
from resjax._files.labels import parse_month_and_dekad, parse_year
from resjax._files.layouts.across import PartsAcross
from resjax._files.layouts.dated import DatedValues
from resjax._files.layouts.down import find_date_column, read_date_column
from resjax._files.layouts.part_columns import add_unheaded_parts, read_day_and_month, read_evident_parts
from resjax._files.layouts.parts import (
    DateParts,
    PartsDown,
    are_month_starts,
    assemble_dates,
    day_of_month,
    first_month_of_water_year,
    with_calendar_years,
    year_and_month,
)
from resjax._files.layouts.title_years import add_years_from_titles
from resjax._files.layouts.undated import parse_start
from resjax._files.layouts.water_years import refuse_counted_months
from resjax._files.multiple_series import refuse_multiple_series
from resjax._files.numbers import is_number
from resjax._files.options import RecordOptions
from resjax._files.table import Table

_PART_NAMES = {"day": "days", "dekad": "ten-day periods", "month": "months", "year": "years"}  # the finest first


def read_wide_table(
    table: Table, across: PartsAcross, columns: list[int], options: RecordOptions, notices: list[str]
) -> DatedValues | None:
    """Return the cells of a wide table as one column of values, or None if the table is not wide after all."""
    # A user who names a column means that column, unless it is one of the months or one of the years.
    is_one_year = bool(columns) and "year" in across.parts and columns[0] in across.columns
    if columns and "month" not in across.parts and not is_one_year:
        if columns[0] in across.columns and "day" in across.parts and _has_short_months(table, across):
            notices.append(f"'{table.label(columns[0])}' is only one day of a month; without column, all are read")
        return None
    date_notices: list[str] = []
    down = _read_row_parts(table, across, options, date_notices)
    if down is None:
        return None
    if len(columns) > 1:
        raise InputError(f"a table with {across.name} across holds one record, so nothing can be subtracted from it")
    refuse_multiple_series(table, down.columns, across.columns, moments=None)

    # From here on, arrays have an element for each cell, row by row.
    calendar = calendar_named(options.calendar)
    years_are_spans = across.years_are_spans or down.years_are_spans
    row_count = len(table)
    column_count = len(across.columns)
    parts = {name: np.repeat(part, column_count) for name, part in down.parts.items()}
    parts |= {name: np.tile(part, row_count) for name, part in across.parts.items()}
    first_month = first_month_of_water_year(across.parts if "month" in across.parts else down.parts)
    if first_month in (None, 1) and _has_numbered_months(table, across, down):
        refuse_counted_months(table, down._replace(years_are_spans=years_are_spans), parts["month"], options)
    parts = with_calendar_years(parts, first_month, options, date_notices, years_are_spans=years_are_spans)
    values = table.numbers(across.columns, notices, dash_is_zero=options.dash == "zero").reshape(-1, 1)
    lines = np.repeat(table.lines, column_count)
    notices += date_notices

    # A table has a place for 30 February, and must leave it empty or zero.
    is_kept = ~_is_past_month_end(parts, calendar) | (values[:, 0] > 0)
    if is_one_year:
        is_kept &= np.tile(np.array(across.columns) == columns[0], row_count)
    dates = assemble_dates({name: part[is_kept] for name, part in parts.items()}, lines[is_kept], calendar)
    row_name = next(name for part, name in _PART_NAMES.items() if part in down.parts)
    layout = f"a table of {row_name} by {across.name}"
    return DatedValues(dates, values[is_kept], lines[is_kept], [""], layout, tuple(across.columns))


def _has_short_months(table: Table, across: PartsAcross) -> bool:
    """Tell whether the last of the days across has no number in some rows, as in months that lack it."""
    return not all(map(is_number, table.columns[across.columns[-1]]))


def _has_numbered_months(table: Table, across: PartsAcross, down: PartsDown) -> bool:
    """Tell whether the months are given only by numbers, in the headings or in a column."""
    if "month" in across.parts:
        return table.names[across.columns[0]].isdecimal()
    return all(table.is_mostly(column, lambda cell: not re.search(r"[^\W\d]", cell)) for column in down.columns)


def _is_past_month_end(parts: DateParts, calendar: FileCalendar) -> np.ndarray:
    """Tell which dates are a 29th, a 30th or a 31st that their month does not have."""
    day = day_of_month(parts)
    _, exists = try_dates_from_parts(parts["year"], parts["month"], day, calendar)
    return (day >= 29) & (day <= 31) & ~exists


def _read_row_parts(table: Table, across: PartsAcross, options: RecordOptions, notices: list[str]) -> PartsDown | None:
    """Return the parts of dates that the rows add to the headings, or None if they do not complete them."""
    value_columns = set(across.columns)
    has_months_across = "month" in across.parts
    date_column = find_date_column(table, value_columns, options)
    if date_column is None or (has_months_across and table.is_mostly(date_column, parse_year)):
        return _read_part_columns(table, across, options, notices)
    if "year" in across.parts:  # the dates must be days or ten-day periods of any year
        if table.is_mostly(date_column, parse_month_and_dekad):
            return read_evident_parts(table, value_columns, ignored={"year"})
        return read_day_and_month(table, date_column)
    if has_months_across:
        return None
    dates = read_date_column(table, date_column, options, notices)  # they must be months
    return PartsDown(year_and_month(dates), {date_column}) if are_month_starts(dates) else None


def _read_part_columns(
    table: Table, across: PartsAcross, options: RecordOptions, notices: list[str]
) -> PartsDown | None:
    """Return the parts that the headings lack, from columns of years, months or days, or years from elsewhere."""
    wanted = [part for part in ("year", "month") if part not in across.parts]
    ignored = set(across.parts)
    if "day" in across.parts or "dekad" in across.parts:
        ignored |= {"day", "period"}
    else:
        wanted.append("day")
    down = read_evident_parts(table, set(across.columns), ignored)
    columns_on_the_left = list(range(min(across.columns)))
    down = add_unheaded_parts(table, down, columns_on_the_left, wanted)
    if "year" in across.parts:
        return down if "month" in down.parts else None

    start = parse_start(options) if options.start else None
    if down.parts:
        down = add_years_from_titles(table, down, notices)
        if "year" not in down.parts and start is not None:
            years = np.full(len(table), calendar_named(options.calendar).month_of(start) // 12)
            down = PartsDown(down.parts | {"year": years}, down.columns, years_are_spans=True)  # named for its start
    if "year" in down.parts:
        return down if "month" in across.parts or "month" in down.parts else None
    if down.parts or "month" in across.parts:
        layout = "days by months" if "day" in down.parts else f"{across.name} across"
        advice = "head their column 'year'"
        if down.parts:
            advice = options.advice("start", "set start to its first month", otherwise="name the year in its title")
        raise InputError(f"this is a table of {layout}, but its years are not clear; {advice}")
    return None

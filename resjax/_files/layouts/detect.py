"""This module pairs a table's values with their dates, whichever way it is laid out."""

from typing import TypeVar

import numpy as np

from resjax._errors import InputError
from resjax._files.dates import gaps_in_days
from resjax._files.errors import OtherCalendarError
from resjax._files.labels import PERSIAN_MONTHS
from resjax._files.layouts.across import find_parts_across
from resjax._files.layouts.dated import DatedValues
from resjax._files.layouts.hours import find_hours_across, one_row_for_each_hour
from resjax._files.layouts.long import read_long_table
from resjax._files.layouts.parts import are_month_starts
from resjax._files.layouts.undated import date_from_start
from resjax._files.layouts.wide import read_wide_table
from resjax._files.options import RecordOptions
from resjax._files.table import Table

_Options = TypeVar("_Options", bound=RecordOptions)


def extract_values(
    table: Table, columns: list[int], options: RecordOptions, step: str, notices: list[str], *, many: bool = False
) -> DatedValues:
    """Return the values of some columns with their dates.

    With no `columns`, it takes the only column of values, or with `many` all of them. `step` is the study's, and is
    taken for the length of a row if nothing else tells it.
    """
    options = with_evident_calendar(table, options)
    if many and not columns:
        return _extract_many(table, options, step, notices)
    hours = find_hours_across(table)
    if hours and not columns:
        by_day = read_long_table(table, list(hours), options, "day", notices, many=False)
        return one_row_for_each_hour(by_day, list(hours.values()))
    if columns and columns[0] in hours:
        notices.append(f"'{table.label(columns[0])}' is only one time of day; without column, all of them are read")
    wide = _read_if_wide(table, columns, options, step, notices)
    return wide or read_long_table(table, columns, options, step, notices, many=False)


def with_evident_calendar(table: Table, options: _Options) -> _Options:
    """Return the options with the Persian calendar, if the table has the names of its months."""
    if not table.names_months_of(PERSIAN_MONTHS):
        return options
    if options.calendar not in (None, "persian"):
        raise OtherCalendarError(f"the months have Persian names, but calendar is '{options.calendar}'")
    return options.model_copy(update={"calendar": "persian"})


def _extract_many(table: Table, options: RecordOptions, step: str, notices: list[str]) -> DatedValues:
    """Return a series for each column, or else the one series of a wide table.

    A column for each series comes first, as their headings may well be numbers or years.
    """
    long_notices: list[str] = []
    try:
        dated = read_long_table(table, [], options, step, long_notices, many=True)
    except InputError:
        if wide := _read_if_wide(table, [], options, step, notices):
            return wide
        raise
    if parts := _parts_of_each_row(table, dated):
        notices.append(f"took the columns for the {parts} of one set; if each is a set, head them set1, set2 and so on")
        return extract_values(table, [], options, step, notices)
    notices += long_notices
    return dated


def _parts_of_each_row(table: Table, dated: DatedValues) -> str | None:
    """Return what the columns are, if they divide up the day or the month of each row."""
    if find_hours_across(table):
        gaps = gaps_in_days(dated.dates.moments)
        return "hours" if gaps.size and abs(np.median(gaps)) == 1 else None
    across = find_parts_across(table)
    if across is None or not are_month_starts(dated.dates):
        return None
    has_short_months = "day" in across.parts and np.isnan(dated.values[:, -1]).any()
    has_dekads_of_months = set(across.parts) == {"dekad"} and dated.dates.interval == "month"
    return across.name if has_short_months or has_dekads_of_months else None


def _read_if_wide(
    table: Table, columns: list[int], options: RecordOptions, step: str, notices: list[str]
) -> DatedValues | None:
    """Return the cells of a table that has parts of dates for headings, or None if it is no such table."""
    across = find_parts_across(table)
    dated = None if across is None else read_wide_table(table, across, columns, options, notices)
    if dated is None or options.start is None:
        return dated
    in_order = dated.select_rows(np.argsort(dated.dates.moments, kind="stable"))
    return date_from_start(in_order, in_order.dates, options, step, notices)

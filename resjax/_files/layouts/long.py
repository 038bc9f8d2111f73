"""This module reads a long table, which has one row for each date."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, listing
from resjax._files.calendars import calendar_named
from resjax._files.dates import Dates
from resjax._files.errors import OtherCalendarError
from resjax._files.grid import UncalculatedFormula
from resjax._files.labels import fill_forward, heading_stem, simplify_heading
from resjax._files.layouts.dated import DatedValues
from resjax._files.layouts.down import (
    find_date_column,
    find_times,
    find_zones,
    guess_date_column,
    read_date_column,
    read_time_column,
)
from resjax._files.layouts.part_columns import (
    HEADED_PARTS,
    add_unheaded_parts,
    infer_parts_from_order,
    read_evident_parts,
)
from resjax._files.layouts.parts import PartsDown, are_month_starts, assemble_dates, with_calendar_years, year_and_month
from resjax._files.layouts.title_years import add_years_from_titles
from resjax._files.layouts.undated import date_from_start, find_unread_date_columns, infer_row_interval
from resjax._files.layouts.water_years import with_calendar_months
from resjax._files.multiple_series import SERIES_HEADING, refuse_multiple_series
from resjax._files.numbers import is_missing
from resjax._files.options import RecordOptions
from resjax._files.table import Table

_COUNTER_HEADINGS = ("step", "index", "no", "no.", "nr", "row", "ordinate", "id", "duration")
_WEEK_ENDING = re.compile(r"week[ -]?end|end of (?:the )?week|\bw/e\b")
_MIN_NUMBERED_COLUMNS = 8
_REPEAT_SAMPLE = 40  # rows, in which a date that is written once for several rows would show


class RowDates(NamedTuple):
    """The dates of the rows, with the columns from which they came."""

    dates: Dates
    columns: set[int]


def read_long_table(
    table: Table, columns: list[int], options: RecordOptions, step: str, notices: list[str], *, many: bool
) -> DatedValues:
    """Return the values of some columns with their dates. The arguments are those of `detect.extract_values`."""
    date_notices: list[str] = []
    dates, date_columns = _find_dates(table, set(columns), options, date_notices)
    columns = columns or find_value_columns(table, date_columns, many=many)
    refuse_multiple_series(table, date_columns, columns, moments=None if dates is None else dates.moments)
    values = table.numbers(columns, notices, dash_is_zero=options.dash == "zero")
    dated = DatedValues(
        dates=dates or Dates(table.lines),  # without dates, a stand-in until `start` gives them
        values=values,
        lines=table.lines,
        headings=[table.heading(column) for column in columns],
        layout=describe_date_columns(table, date_columns),
        columns=tuple(columns),
    )
    if options.start is None:
        notices += date_notices
        return dated
    if dates is not None:
        return date_from_start(dated, dates, options, step, notices)
    if len(table.names) == 1:
        dated = _with_blank_lines(dated)
    interval = infer_row_interval(table, columns, values, options, step, notices)
    return date_from_start(dated, None, options, interval, notices)


def describe_date_columns(table: Table, columns: set[int]) -> str:
    """Say which columns the dates came from."""
    return f"dates from {listing(repr(table.label(column)) for column in sorted(columns))}"


def _with_blank_lines(dated: DatedValues) -> DatedValues:
    """Add a missing value for each blank line, which is what one means in a column with nothing beside it."""
    lines = np.arange(dated.lines[0], dated.lines[-1] + 1)
    values = np.full((len(lines), 1), np.nan)
    values[dated.lines - lines[0]] = dated.values
    return dated._replace(values=values, lines=lines)


def _find_dates(
    table: Table, taken: set[int], options: RecordOptions, notices: list[str]
) -> tuple[Dates | None, set[int]]:
    """Return the dates of the rows, and their columns. With `start`, dates that cannot be read are None."""
    try:
        row_dates = read_row_dates(table, taken, options, notices)
    except InputError as error:
        if options.start is None or isinstance(error, OtherCalendarError):
            raise
        row_dates = None
    if row_dates is not None:
        return row_dates
    unread = find_unread_date_columns(table, taken)
    if options.start is not None:
        return None, set(unread[: len(table.names) - 1])  # one column must be left for the values
    if unread:
        raise InputError(
            f"no dates were found; '{table.label(unread[0])}' holds the like of '{table.sample(unread[0])[0][:30]}', "
            "so write dates like 1990-01-31, or head the columns year, month and day, or with the months"
        )
    remedy = options.advice(
        "start", "set start (such as 1990-01) together with interval (day, 10-day or month)", otherwise="add them"
    )
    raise InputError(f"no dates were found; set date_column, or if the rows have none, {remedy}")


def read_row_dates(table: Table, taken: set[int], options: RecordOptions, notices: list[str]) -> RowDates | None:
    """Read the dates from a column that surely has them, or else from their parts, or else from a likely column.

    `taken` are the columns that are known to hold something else.
    """
    column = find_date_column(table, taken, options)
    if column is None:
        if down := _find_date_parts(table, taken, options, notices):
            down = with_calendar_months(table, down, taken, options)
            parts = with_calendar_years(
                down.parts, down.first_month, options, notices, years_are_spans=down.years_are_spans
            )
            dates = assemble_dates(parts, table.lines, calendar_named(options.calendar))
            return _add_times(table, RowDates(dates, down.columns), taken)
        column = guess_date_column(table, taken)
    if column is None:
        return None
    dates, columns = _add_times(table, _read_dates_and_days(table, column, taken, options, notices), taken)
    if _WEEK_ENDING.search(simplify_heading(table.heading(column))):
        dates = dates._replace(interval="week-ending")
    # Columns that repeat a part of the date hold no values.
    part_columns = {part_column for part_column in map(table.holding, HEADED_PARTS) if part_column is not None}
    return RowDates(dates, columns | (part_columns - taken))


def _find_date_parts(table: Table, taken: set[int], options: RecordOptions, notices: list[str]) -> PartsDown | None:
    """Return enough parts to date every row, or None if the table does not have them."""
    down = read_evident_parts(table, taken)
    if "year" not in down.parts:
        down = infer_parts_from_order(table, taken) or down
    if "year" not in down.parts and "month" in down.parts:
        columns_on_the_left = [column for column in range(max(down.columns)) if column not in taken]
        down = add_unheaded_parts(table, down, columns_on_the_left, wanted=["year"])
        if options.start is None:
            down = add_years_from_titles(table, down, notices)
    if "year" in down.parts and ("month" in down.parts or "day of year" in down.parts):
        return down
    return infer_parts_from_order(table, taken)


def _read_dates_and_days(
    table: Table, column: int, taken: set[int], options: RecordOptions, notices: list[str]
) -> RowDates:
    """Read a column of dates. Months that each stand for several rows take their days or dekads from another column."""
    cells = table.columns[column]
    head = cells[:_REPEAT_SAMPLE]
    finer = PartsDown({}, set())
    if "" in head or len(set(head)) < len(head):
        finer = read_evident_parts(table, {*taken, column}, ignored={"year", "month"})
        if finer.parts or read_time_column(table, column + 1, taken) is not None:
            table = table.with_column(column, fill_forward(cells))
    dates = read_date_column(table, column, options, notices)
    if ("day" in finer.parts or "dekad" in finer.parts) and are_month_starts(dates):
        dates = assemble_dates(finer.parts | year_and_month(dates), table.lines, dates.calendar)
        return RowDates(dates, {column, *finer.columns})
    return RowDates(dates, {column})


def _add_times(table: Table, row_dates: RowDates, taken: set[int]) -> RowDates:
    """Add the times of day and their zones, where other columns have them."""
    dates, columns = row_dates
    times, time_columns = find_times(table, max(columns) + 1, taken | columns)
    if times is not None:
        dates = dates._replace(moments=dates.moments.astype("M8[D]") + times)
    offsets = find_zones(table)
    return RowDates(dates if offsets is None else dates._replace(offsets=offsets), columns | time_columns)


def find_value_columns(table: Table, date_columns: set[int], *, many: bool = False) -> list[int]:
    """Return the only column of values, or with `many` every column but those of dates, labels and remarks."""
    others = [column for column in range(len(table.names)) if column not in date_columns]
    others = [column for column in others if not _is_identifier(table, column, date_columns)] or others
    if many:
        columns = [column for column in others if table.has_numbers(column) or not any(table.columns[column])]
    else:
        formula = UncalculatedFormula()
        columns = [column for column in others if table.has_numbers(column) or formula in table.columns[column]]
        if not columns:  # a column with every value missing gets a better message later
            columns = [column for column in others if all(map(is_missing, set(table.columns[column])))][:1]
        if len(columns) > 1:
            raise _several_columns_error([table.label(column) for column in columns])
    if not columns:
        raise InputError("no column of numbers was found beside the dates")
    return columns


def _several_columns_error(labels: list[str]) -> InputError:
    """Ask for one column, but warn against that where they are numbered as the parts of a day or a month would be."""
    advice = "set column to one"
    pattern, count = Counter(re.sub(r"\d+", "9", label) for label in labels).most_common(1)[0]
    if "9" in pattern and count >= _MIN_NUMBERED_COLUMNS:
        advice = (
            "if they are the hours of a day, head them 1h to 24h; if they are other parts of each row's time, write a "
            "row for each; and only if they are separate series, set column to one"
        )
    return InputError(f"several columns hold numbers: {listing(labels)}; {advice}")


def _is_identifier(table: Table, column: int, date_columns: set[int]) -> bool:
    """Tell whether a column holds a station's number, a count of the rows or the like."""
    name = heading_stem(table.names[column])
    cells = table.columns[column]
    is_before_dates = column < min(date_columns, default=0)
    if name:
        if name in _COUNTER_HEADINGS or table.names[column] in (table.options.where or ()):
            return True
        if SERIES_HEADING.fullmatch(name):
            return len(set(cells)) <= 1 + len(cells) // 12
        if not is_before_dates:
            return False
    elif len(set(cells)) == 1 and (is_before_dates or re.fullmatch(r"0\d", cells[0])):  # a station, or a fixed hour
        return True
    if column > 0 or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(count) for count, cell in enumerate(cells, int(cells[0])))

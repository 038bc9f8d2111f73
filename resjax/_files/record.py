"""This module makes a record, a volume for each step, from a file or from values in Python."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from resjax._errors import MAX_MAGNITUDE, InputError, about, listing, one_of
from resjax._files.choosing import parse_table, read_table
from resjax._files.dates import Dates, parse_dates
from resjax._files.errors import MissingValueError, RepeatedDateError
from resjax._files.intervals import detect_intervals
from resjax._files.labels import DATE_HEADINGS, plain_word
from resjax._files.layouts.dated import DatedValues
from resjax._files.layouts.detect import extract_values
from resjax._files.layouts.undated import date_from_start
from resjax._files.numbers import DASHES, parse_numbers
from resjax._files.options import RecordOptions
from resjax._files.sentinels import remove_sentinels
from resjax._files.steps import Period, Record, sum_into_steps
from resjax._files.table import Table
from resjax._files.text import read_bytes
from resjax._files.unit_check import GivenUnit, ValueColumns, check_unit
from resjax._files.workbook import is_workbook
from resjax._units import find_unit, flow_unit, stated_in

_LARGE_FILE_BYTES = 16 * 2**20
_PREVIEW_BYTES = 2**20
_MIN_PREVIEW_LINES = 400
_DASH_HINT = 'if a dash stands for zero, set dash = "zero"'
_USGS_DISCHARGE_CODE = "_00060_"


def read_record(
    path: Path,
    columns: Sequence[str | int],
    unit: str,
    step: str,
    options: RecordOptions,
    period: Period | None = None,
    *,
    many: bool = False,
    written_in: GivenUnit | None = None,
) -> Record:
    """Read a record from a file.

    Parameters
    ----------
    columns
        Headings, or places from 1. With none, the only column of values is read, or with `many` all of them.
    unit
        A volume for each row, or a mean rate.
    step
        The step of the record that is returned: "month", "10-day" or "day".
    period
        The part of the file to keep, which it must cover.
    written_in
        For what is no flow, such as levels, prices or weather: its true unit, to be checked against any that the file
        states. Such values are not checked for sentinels, and negative ones get no notice.
    """
    parsed_unit = flow_unit(unit)
    is_flow = written_in is None
    given = written_in or GivenUnit(unit, factor=getattr(options, "factor", 1))  # only a study's keys have a factor

    def parse_record(data: bytes) -> Record:
        table = parse_table(data, options, columns[0] if columns else None)
        notices = list(table.notices)
        dated = extract_values(table, [table.find(column) for column in columns], options, step, notices, many=many)
        if is_flow and not many:
            dated = dated._replace(values=remove_sentinels(dated.values, dated.lines, options.missing))
        headings = dated.headings[:1] if many else dated.headings  # the first of many sets stands for all
        seconds = _first_row_seconds(dated, options)
        check_unit(table, ValueColumns(dated.columns, headings, dated.dates.moments[:1], seconds), given, notices)
        try:
            record = sum_into_steps(dated, parsed_unit, step, options, period, notices, is_flow=is_flow)
        except MissingValueError as error:
            if _has_unexplained_dashes(table, dated, options):
                raise InputError(f"{error}; {_DASH_HINT}") from None
            raise
        if record.is_trimmed and _has_unexplained_dashes(table, dated, options):
            record.notices.append(_DASH_HINT)
        return record._replace(understood=_describe_reading(table, dated, record, unit))

    with about(path):
        data = read_bytes(path)
        if preview := _preview_of_large_file(data):
            try:  # the first rows may show that the rest need not be parsed
                parse_record(preview)
            except RepeatedDateError:
                raise
            except InputError:
                pass  # the rest of the file may mend any other fault
        record = parse_record(data)
    return record._replace(notices=[f"{path.name}: {notice}" for notice in record.notices])


def _preview_of_large_file(data: bytes) -> bytes | None:
    """Return the first lines of a large text file, or None for any other file."""
    if len(data) <= _LARGE_FILE_BYTES or is_workbook(data) or data[:_PREVIEW_BYTES].count(b"\n") <= _MIN_PREVIEW_LINES:
        return None
    return data[: data.rindex(b"\n", 0, _PREVIEW_BYTES)]


def _first_row_seconds(dated: DatedValues, options: RecordOptions) -> float:
    intervals = detect_intervals(dated.dates, options.interval)
    return intervals.duration(intervals.number_of(dated.dates.moments[:1]))[0]


def _has_unexplained_dashes(table: Table, dated: DatedValues, options: RecordOptions) -> bool:
    """Tell whether dashes were read as missing values, with no setting to say that they are."""
    if options.dash or options.fill or not np.isnan(dated.values).any():
        return False
    return any(dash in table.columns[column] for column in dated.columns for dash in DASHES)


def _describe_reading(table: Table, dated: DatedValues, record: Record, unit: str) -> str:
    """Say in a line where the table was, where its dates were, and what its values were taken for."""
    place = f"lines {table.lines.min():,} to {table.lines.max():,}"
    if table.sheet:
        place = f"sheet '{table.sheet}', {place}"
    values = f"{record.understood} in {unit}"
    if any(dated.headings):
        values += f" from {listing(map(repr, dated.headings))}"
    return f"{place}; {dated.layout}; {values}"


def read_stated_unit(path: Path, column: str | int | None) -> str | None:
    """Return the unit that a file states in the heading of its values, or by the USGS code for a discharge."""
    options = RecordOptions()
    table = read_table(path, options, column)
    columns = [] if column is None else [table.find(column)]
    heading = extract_values(table, columns, options, "month", notices=[]).headings[0]
    statement = stated_in(heading, find_unit)
    if statement.unit:
        return statement.text
    return "cfs" if _USGS_DISCHARGE_CODE in heading else None


def record_from_values(
    values: object,
    unit: str,
    step: str,
    options: RecordOptions,
    period: Period | None = None,
    column: str | int | None = None,
    *,
    is_flow: bool = True,
) -> Record:
    """Make a record from a pandas Series or DataFrame, or from a list that is dated by `start`.

    It passes the same checks of its dates as a file does. `column` picks one column of a DataFrame, and the other
    arguments are those of `read_record`.
    """
    notices: list[str] = []
    if isinstance(values, pd.DataFrame):
        values = _select_dates_and_column(values, column, options)
    try:
        frame = pd.DataFrame(values)
        numbers = frame.astype("float64").to_numpy()
    except (TypeError, ValueError, OverflowError):
        raise InputError("the values should all be numbers") from None
    if not numbers.size or (np.abs(numbers) > MAX_MAGNITUDE).any():
        raise InputError("the values should be finite numbers, and at least one")
    lines = np.arange(1, len(frame) + 1)
    numbers = _blank_missing_marks(numbers, lines, options, notices)
    dates = _dates_of_index(frame.index, lines, options, notices)
    headings = [str(name) for name in frame.columns]
    dated = DatedValues(dates or Dates(lines), numbers, lines, headings)  # lines stand in until `start` gives dates
    if options.start:
        dated = date_from_start(dated, dates, options, step, notices)
    return sum_into_steps(dated, flow_unit(unit), step, options, period, notices, is_flow=is_flow)


def _select_dates_and_column(frame: pd.DataFrame, column: str | int | None, options: RecordOptions) -> pd.DataFrame:
    """Index a DataFrame by its column of dates, if it has one, and keep only `column` if there is a choice."""
    labels = {str(label): label for label in frame.columns}
    date_names = [
        name
        for name, label in labels.items()
        if plain_word(name) in DATE_HEADINGS["date"] or frame[label].dtype.kind == "M"
    ]
    if date_name := options.date_column or next(iter(date_names), None):
        frame = frame.set_index(labels.pop(one_of("date_column", str(date_name), labels)))
    if column is None or len(labels) == 1:
        return frame
    return frame[[labels[one_of("column", str(column), labels)]]]


def _blank_missing_marks(
    numbers: np.ndarray, lines: np.ndarray, options: RecordOptions, notices: list[str]
) -> np.ndarray:
    """Return a copy with NaN for the numbers that mark a missing value, by reading them as a file's would be read."""
    may_be_mark = np.ones(numbers.shape, bool) if options.missing else numbers <= -999
    cells = ["" if np.isnan(number) else repr(number) for number in numbers[may_be_mark].tolist()]
    numbers = numbers.copy()
    numbers[may_be_mark] = parse_numbers(cells, lines, ".", options.missing, notices)
    return numbers


def _dates_of_index(index: pd.Index, lines: np.ndarray, options: RecordOptions, notices: list[str]) -> Dates | None:
    """Return the dates in a pandas index, or None if it has no ready ones and `start` is there to give them."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        return Dates(index.tz_localize(None).to_numpy().astype("datetime64[s]"))
    if options.start is not None:
        return None
    if pd.api.types.is_numeric_dtype(index):
        raise InputError("the values have no dates; index them by date, or set start (such as 1990-01) and interval")
    return parse_dates([str(label) for label in index], lines, options, notices)

"""This module reads a flood's hydrograph: instantaneous flows, each with its time.

Its table, its dates and its unit are read as a record's are. Times without dates are read in `elapsed.py`.
"""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from resjax._errors import InputError, about
from resjax._files.choosing import choose_table, parse_grids
from resjax._files.clocks import find_summer_time, on_steady_clock
from resjax._files.date_formats import is_date, match_date
from resjax._files.dates import LONGEST_GAP_IN_EVENT, Dates
from resjax._files.elapsed import HOURS_IN, Times, likely_time_column, read_elapsed, refuse_false_times, time_unit_in
from resjax._files.labels import DATE_HEADINGS, plain_word
from resjax._files.layouts.dated import DatedValues
from resjax._files.layouts.detect import extract_values, with_evident_calendar
from resjax._files.layouts.down import find_date_column, guess_date_column
from resjax._files.layouts.hours import find_hours_across
from resjax._files.layouts.long import describe_date_columns, find_value_columns, read_row_dates
from resjax._files.multiple_series import refuse_multiple_series
from resjax._files.netcdf import is_netcdf, read_variables
from resjax._files.numbers import is_number
from resjax._files.options import RecordOptions
from resjax._files.record import describe_reading
from resjax._files.sentinels import remove_sentinels
from resjax._files.table import Table
from resjax._files.text import read_bytes
from resjax._files.unit_check import GivenUnit, ValueColumns, check_attribute, check_unit
from resjax._units import HOUR, rate_size

MAX_ORDINATES = 200_000
_IDLE_SETTINGS = ("start", "interval", "fill", "dash")  # of a record, which mean nothing here
_MIN_DAY_NUMBER = 10_000  # of a spreadsheet, which is in 1927. A smaller number is more likely a time from the start.
_ANY_MOMENT = np.array(["2001-01-01"], "M8[s]")


class HydrographOptions(RecordOptions):
    """These settings say how a hydrograph is read."""

    time_unit: Literal["seconds", "minutes", "hours", "days"] | None = None  # of times that are plain numbers

    withheld = _IDLE_SETTINGS
    is_one_event = True


class Hydrograph(NamedTuple):
    """A hydrograph has the flow at each of a rising series of times."""

    hours: np.ndarray  # from the first
    flows: np.ndarray  # m3/s


class _Rows(NamedTuple):
    """These are the rows of a hydrograph as they were read, before they are checked."""

    hours: np.ndarray
    flows: np.ndarray  # in the user's unit
    lines: np.ndarray
    understood: str  # how they were read, in words


def read_hydrograph(
    source: Path | pd.Series, column: str | int | None, unit: str, options: HydrographOptions, notices: list[str]
) -> tuple[Hydrograph, str]:
    """Return the flood in a file or a Series, whose flows are in `unit`, and say in a line how it was understood."""
    unit_size = rate_size(unit)  # m3/s
    notices += [f"{name} has no effect on a hydrograph" for name in _IDLE_SETTINGS if getattr(options, name)]
    options = options.model_copy(update=dict.fromkeys(_IDLE_SETTINGS))
    with about("the hydrograph" if isinstance(source, pd.Series) else source):
        if isinstance(source, pd.Series):
            rows = _rows_of_series(source, unit, options)
        else:
            data = read_bytes(source)
            read_rows = _read_netcdf if is_netcdf(data) else _read_table
            rows = read_rows(data, column, unit, options, notices)
            rows = rows._replace(flows=remove_sentinels(rows.flows[:, None], rows.lines, options.missing)[:, 0])
        flood = _checked(rows._replace(flows=unit_size * rows.flows))
    return flood, f"{rows.understood}; {_describe_times(flood.hours)}"


def _checked(rows: _Rows) -> Hydrograph:
    """Make a hydrograph, and refuse times that do not rise and flows that are negative or missing."""
    hours, flows, lines, _ = rows
    if not 2 <= len(hours) <= MAX_ORDINATES:
        raise InputError(f"a hydrograph needs from 2 to {MAX_ORDINATES:,} rows, and this has {len(hours):,}")
    is_later = np.diff(hours) > 0
    if not is_later.all():
        raise InputError(f"line {lines[is_later.argmin() + 1]}: the time does not come after that of the row before")
    is_valid = np.isfinite(flows) & (flows >= 0)
    if not is_valid.all():
        raise InputError(f"line {lines[is_valid.argmin()]}: the flow is negative or missing")
    return Hydrograph(hours - hours[0], flows)


def _describe_times(hours: np.ndarray) -> str:
    """Say how far apart the rows are, and how long the flood lasts."""

    def in_words(span: float) -> str:
        figure, unit = (60 * span, "minute") if span < 0.999 else (span, "hour")
        text = f"{figure:,.3f}".rstrip("0").rstrip(".")
        return f"{text} {unit}" if text == "1" else f"{text} {unit}s"

    gaps = np.diff(hours)
    spacing = " to ".join(dict.fromkeys([in_words(gaps.min()), in_words(gaps.max())]))
    return f"the rows are {spacing} apart, and the flood lasts {in_words(hours[-1])}"


def _rows_of_series(flows: pd.Series, unit: str, options: HydrographOptions) -> _Rows:
    """Read a Series whose index is dates and times, spans of time, or else numbers, which are hours unless it says."""
    times = flows.index.to_timestamp() if isinstance(flows.index, pd.PeriodIndex) else flows.index
    if times.dtype.kind in "Mm" and len(times):
        hours = np.asarray((times - times[0]).total_seconds() / HOUR)
        layout = "times from the index"
    else:
        time_unit = options.time_unit or time_unit_in(str(times.name or ""))
        hours = HOURS_IN[time_unit or "hours"] * pd.to_numeric(np.asarray(times), errors="coerce").astype(float)
        layout = f"{time_unit or 'hours'} from the index"
    rates = pd.to_numeric(np.asarray(flows), errors="coerce").astype(float)
    return _Rows(hours, rates, np.arange(len(rates)) + 1, f"{layout}; {len(rates):,} flows in {unit}")


def _read_netcdf(
    data: bytes, column: str | int | None, unit: str, options: HydrographOptions, notices: list[str]
) -> _Rows:
    dated, stated_units = read_variables(data, [] if column is None else [column], options, notices)
    for name, stated in stated_units.items():
        check_attribute(name, stated, ValueColumns((), (), _ANY_MOMENT, HOUR), GivenUnit(unit), notices)
    hours = _hours_of(dated.dates, dated.lines, notices)
    return _Rows(hours, dated.values[:, 0], dated.lines, f"{dated.layout}; {len(hours):,} flows in {unit}")


def _read_table(
    data: bytes, column: str | int | None, unit: str, options: HydrographOptions, notices: list[str]
) -> _Rows:
    table = choose_table(parse_grids(data, options, column), options, column)
    notices += table.notices
    _refuse_skipped_rows(table)
    named = [] if column is None else [table.find(column)]
    if find_hours_across(table) and not named:
        dated = extract_values(table, [], options, "day", notices)
        hours = _hours_of(dated.dates, dated.lines, notices)
    else:
        times = _read_times(table, set(named), with_evident_calendar(table, options), notices)
        columns = named or find_value_columns(table, times.columns)
        refuse_multiple_series(table, times.columns, columns, moments=np.round(HOUR * times.hours))
        headings = [table.heading(columns[0])]
        flows = table.filled(columns, notices)
        dated = DatedValues(Dates(table.lines), flows, table.lines, headings, times.layout, tuple(columns))
        hours = times.hours
    check_unit(table, ValueColumns(dated.columns, dated.headings, _ANY_MOMENT, HOUR), GivenUnit(unit), notices)
    understood = describe_reading(table, dated, f"{len(hours):,} flows in {unit}")
    in_order = slice(None, None, -1 if len(hours) > 1 and (np.diff(hours) < 0).all() else 1)
    return _Rows(hours[in_order], dated.values[in_order, 0], dated.lines[in_order], understood)


def _refuse_skipped_rows(table: Table) -> None:
    """Refuse a line of numbers among the rows that was taken for a total. In a flood, no gap would show it."""
    for line, text in table.titles.items():
        if line > table.lines[0] and any(map(is_number, text.split())) and not re.search(r"[^\W\d]{3}", text):
            raise InputError(f"line {line} lacks a cell that the rows around it have; correct or remove it")


def _read_times(table: Table, taken: set[int], options: HydrographOptions, notices: list[str]) -> Times:
    """Read the times from written dates, or else from numbers that have a unit, or else from numbers that are dates."""
    date_column = find_date_column(table, taken, options)
    if _has_written_dates(table, date_column):
        if options.time_unit is not None:
            raise InputError("time_unit is for times that are plain numbers, and these rows have dates")
        return _read_dates(table, taken, options, notices)

    candidates = _free_columns(table, taken) if date_column is None else [date_column]
    if times := read_elapsed(table, candidates, options.time_unit, notices):
        return times

    # The reader of records would take any evenly rising numbers for a spreadsheet's days.
    guessed = guess_date_column(table, taken) if date_column is None else date_column
    if guessed is not None and not _may_hold_dates(table, guessed):
        raise _no_times_error(table, guessed)
    return _read_dates(table, taken, options, notices)


def _free_columns(table: Table, taken: set[int]) -> list[int]:
    return [column for column in range(len(table.names)) if column not in taken]


def _has_written_dates(table: Table, date_column: int | None) -> bool:
    """Tell whether the rows have dates that can be nothing else: whole, or under the headings of their parts."""
    if date_column is not None:
        return table.is_mostly(date_column, is_date)
    return all(table.holding(part) is not None for part in ("year", "month", "day"))


def _read_dates(table: Table, taken: set[int], options: HydrographOptions, notices: list[str]) -> Times:
    """Read the times as a record's dates are read."""
    free = _free_columns(table, taken)
    row_dates = read_row_dates(table, taken, options, notices)
    if row_dates is None:
        raise _no_times_error(table, likely_time_column(table, free))
    dates, columns = row_dates
    from_the_start = {column for column in free if time_unit_in(table.heading(column))}  # these hold no flows either
    hours = _hours_of(dates, table.lines, notices)
    return Times(hours, columns | from_the_start, describe_date_columns(table, columns))


def _may_hold_dates(table: Table, column: int) -> bool:
    """Tell whether a column's numbers are surely a spreadsheet's days, and not minutes or hours from some origin."""
    cells = table.sample(column)
    if not all(map(is_number, cells)) or all(len(cell) >= len("19900131") and match_date(cell) for cell in cells):
        return True
    numbers = table.filled([column], notices=[])
    is_headed_as_dates = plain_word(table.names[column]) in DATE_HEADINGS["date"] - DATE_HEADINGS["time"]
    return bool(numbers.min() >= _MIN_DAY_NUMBER and (is_headed_as_dates or (numbers % 1).any()))


def _no_times_error(table: Table, column: int | None) -> InputError:
    if column is None or len(table.names) < 2:
        return InputError("no times were found; a hydrograph needs a column of times beside its flows")
    place = "the first column" if column == 0 else f"column {table.offset + column + 1}"
    if table.names[column]:
        place += f", '{table.heading(column)}',"
    if not table.is_mostly(column, is_number):
        return InputError(f"no times were found, and {place} has none; write them like 1990-01-31 06:00, or as hours")
    refuse_false_times(table, column)
    return InputError(
        f"nothing says what the numbers in {place.rstrip(',')} are; if they are times and not a count of the rows, set "
        "time_unit to hours, minutes, seconds or days, and if another column has the times, set date_column to it"
    )


def _hours_of(dates: Dates, lines: np.ndarray, notices: list[str]) -> np.ndarray:
    """Return the hours from the first of some dates, and refuse those that cannot be of one flood."""
    if dates.interval is not None:
        raise InputError("the dates lack a day or a year; write them whole, like 1990-01-31 06:00")
    moments = dates.moments
    if dates.offsets is not None:
        moments = moments - dates.offsets.astype("m8[s]")
    elif len(moments) > 1:
        moments, _ = on_steady_clock(moments, None, notices, may_have_gaps=True)
        if (skips := np.diff(find_summer_time(moments))).any():
            notices.append(
                f"line {lines[np.abs(skips).argmax() + 1]} is taken to come an hour later than usual; if the clock "
                "went forward for summer time, write the times with their offsets, like 03:00+02:00"
            )
    seconds = (moments - moments[0]).astype(float)
    whole_minutes = 60 * np.round(seconds / 60)
    if (np.abs(seconds - whole_minutes) <= 1).all():  # 24:00 is held as the second before it
        seconds = whole_minutes
    gap_days = np.abs(np.diff(seconds)) / HOUR / 24
    if gap_days.size and gap_days.max() > LONGEST_GAP_IN_EVENT:
        raise InputError(
            f"line {lines[gap_days.argmax() + 1]} comes {gap_days.max():,.0f} days after the row before it, "
            "which is too long for one flood; check the dates"
        )
    return seconds / HOUR

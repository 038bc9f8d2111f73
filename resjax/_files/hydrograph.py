"""This module reads a flood's hydrograph: instantaneous flows, by hours or by dates and times."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, about, listing
from resjax._files.choosing import read_table
from resjax._files.date_formats import is_date
from resjax._files.dates import parse_dates
from resjax._files.labels import simplify_heading
from resjax._files.layouts.down import read_time_column
from resjax._files.options import RecordOptions
from resjax._files.table import Table
from resjax._units import find_unit, rate_size, stated_in

MAX_ORDINATES = 200_000
_HOUR_WORDS = {"hour", "hours", "hr", "time"}
_OTHER_TIME_WORDS = {"min", "mins", "minute", "minutes", "s", "sec", "seconds", "d", "day", "days"}
_M3_IN_MM3 = 1e6


class Hydrograph(NamedTuple):
    """A hydrograph has the flow at each of a rising series of times."""

    hours: np.ndarray  # from the first
    flows: np.ndarray  # m3/s


def make_hydrograph(hours: np.ndarray, flows: np.ndarray, lines: np.ndarray) -> Hydrograph:
    """Make a hydrograph, and refuse times that do not rise and flows that are negative or missing."""
    if not 2 <= len(hours) <= MAX_ORDINATES:
        raise InputError(f"a hydrograph needs from 2 to {MAX_ORDINATES:,} rows, and this has {len(hours):,}")
    is_later = np.diff(hours) > 0
    if not is_later.all():
        raise InputError(f"line {lines[is_later.argmin() + 1]}: the time does not come after that of the row before")
    is_valid = np.isfinite(flows) & (flows >= 0)
    if not is_valid.all():
        raise InputError(f"line {lines[is_valid.argmin()]}: the flow is negative or missing")
    return Hydrograph(hours - hours[0], flows)


def read_hydrograph(
    path: Path, column: str | int | None, unit: str, options: RecordOptions, notices: list[str]
) -> Hydrograph:
    """Read a file that has the time first, and flows in `unit` in `column` or in its only other column of numbers."""
    unit_size = rate_size(unit)  # m3/s
    with about(path):
        table = read_table(path, options, column)
        notices += table.notices
        named_columns = [] if column is None else [table.find(column)]
        hours, time_width = _read_hours(table, options, set(named_columns), notices)
        flow_column = _choose_flow_column(table, named_columns, time_width)
        stated = stated_in(table.heading(flow_column), find_unit)
        if stated.unit and not np.isclose(stated.unit.size * _M3_IN_MM3, unit_size, atol=0):
            notices.append(f"the column's heading says '{stated.text}', but it is read as '{unit}'; check the unit")
        flows = unit_size * table.filled([flow_column], notices)[:, 0]
        return make_hydrograph(hours, flows, table.lines)


def _read_hours(table: Table, options: RecordOptions, taken: set[int], notices: list[str]) -> tuple[np.ndarray, int]:
    """Return the time of each row in hours, and the number of columns that the times take."""
    if not is_date(table.columns[0][0]):
        words = re.sub(r"[()\[\],]", " ", simplify_heading(table.heading(0))).split()
        if _OTHER_TIME_WORDS & set(words):
            raise InputError(f"the first column should be hours, or dates and times, and is '{table.heading(0)}'")
        return table.filled([0], notices)[:, 0], 1
    moments = parse_dates(table.columns[0], table.lines, options, notices).moments
    time_width = 1
    times = read_time_column(table, 1, taken)
    if times is not None:
        moments = moments.astype("M8[D]") + times
        time_width = 2
    minutes = np.round((moments - moments[0]).astype(float) / 60)
    return minutes / 60, time_width


def _choose_flow_column(table: Table, named_columns: list[int], time_width: int) -> int:
    """Return the column that the user named, or else the only one with numbers after the times."""
    columns = named_columns or [column for column in range(time_width, len(table.names)) if table.has_numbers(column)]
    if columns:
        name = table.names[columns[0]]
        first_word = re.search(r"[a-z]+", simplify_heading(name))
        if first_word and first_word[0] in _HOUR_WORDS:
            raise InputError(f"the first column should be the time, but '{name}' comes later")
    if len(columns) != 1 or columns[0] < time_width:
        raise InputError(f"set column to that of the flows: one of {listing(table.names[time_width:]) or 'none'}")
    return columns[0]

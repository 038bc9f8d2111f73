"""A flood's instantaneous flows, by hours or by dates and times."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, about, listing
from resjax._files.choosing import read_table
from resjax._files.dates import from_text
from resjax._files.labels import simplified
from resjax._files.layouts.down import times_beside
from resjax._files.options import RecordOptions
from resjax._files.stamps import is_date
from resjax._files.table import Table
from resjax._units import find_unit, rate_size, stated_in

MOST_ORDINATES = 200_000
_HOURS = {"hour", "hours", "hr", "time"}
_OTHER_TIMES = {"min", "mins", "minute", "minutes", "s", "sec", "seconds", "d", "day", "days"}


class Hydrograph(NamedTuple):
    hours: np.ndarray  # from the first
    flows: np.ndarray  # m3/s


def checked_hydrograph(hours: np.ndarray, flows: np.ndarray, lines: np.ndarray) -> Hydrograph:
    if not 2 <= len(hours) <= MOST_ORDINATES:
        raise InputError(f"a hydrograph needs from 2 to {MOST_ORDINATES:,} rows, and this has {len(hours):,}")
    for at in np.flatnonzero(~(np.diff(hours) > 0))[:1]:
        raise InputError(f"line {lines[at + 1]}: the time does not come after that of the row before")
    for at in np.flatnonzero(~(np.isfinite(flows) & (flows >= 0)))[:1]:
        raise InputError(f"line {lines[at]}: the flow is negative or missing")
    return Hydrograph(hours - hours[0], flows)


def _hours(table: Table, options: RecordOptions, taken: set[int], notices: list[str]) -> tuple[np.ndarray, int]:
    """And how many columns they take."""
    if not is_date(table.columns[0][0]):
        words = simplified(table.heading(0)).translate(str.maketrans("()[],", "     ")).split()
        if _OTHER_TIMES & set(words):
            raise InputError(f"the first column should be hours, or dates and times, and is '{table.heading(0)}'")
        return table.filled([0], notices)[:, 0], 1
    moments, times = from_text(table.columns[0], table.lines, options, notices).moments, times_beside(table, 1, taken)
    moments = moments if times is None else moments.astype("M8[D]") + times
    return np.round((moments - moments[0]).astype(float) / 60) / 60, 1 + (times is not None)


def read_hydrograph(
    path: Path, column: str | int | None, unit: str, options: RecordOptions, notices: list[str]
) -> Hydrograph:
    size = rate_size(unit)
    with about(path):
        table = read_table(path, options, column)
        notices += table.notices
        chosen = set() if column is None else {table.find(column)}
        hours, used = _hours(table, options, chosen, notices)
        numeric = sorted(chosen) or [at for at in range(used, len(table.names)) if table.has_numbers(at)]
        if any(_HOURS & set(re.findall(r"[a-z]+", simplified(table.names[at]))[:1]) for at in numeric[:1]):
            raise InputError(f"the first column should be the time, but '{table.names[numeric[0]]}' comes later")
        if len(numeric) != 1 or numeric[0] < used:
            raise InputError(f"set column to that of the flows: one of {listing(table.names[used:]) or 'none'}")
        text, stated = stated_in(table.heading(numeric[0]), find_unit)
        if stated and not np.isclose(stated.size * 1e6, size, atol=0):
            notices.append(f"the column's heading says '{text}', but it is read as '{unit}'; check the unit")
        return checked_hydrograph(hours, size * table.filled(numeric, notices)[:, 0], table.lines)

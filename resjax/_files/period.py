"""This module finds the part of a record that is asked for, and tells whether a faulty line lies outside it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, listing
from resjax._files.calendars import STANDARD, FileCalendar
from resjax._files.clocks import Clock
from resjax._files.errors import FaultyLinesError
from resjax._files.intervals import Intervals

_SECOND = np.timedelta64(1, "s")


class Period(NamedTuple):
    """A period is the part of a record that is asked for, in the standard calendar."""

    start: np.datetime64  # its first moment
    end: np.datetime64  # the first moment after it
    must_be_covered: bool = True  # otherwise a record may have only a part of it

    def __str__(self) -> str:
        return f"the period {self.start.astype('M8[D]')} to {(self.end - _SECOND).astype('M8[D]')}"


def parse_period(period: Sequence[object]) -> Period:
    """Read the setting `period`, of which each end is a year, a month or a day."""
    first, last = _parse_period_ends([str(end).strip().removesuffix(" 00:00:00") for end in period])
    start = first.astype("M8[s]")
    after = np.int64(last.astype(int) + 1).astype(last.dtype).astype("M8[s]")  # the next year, month or day
    if after <= start:
        raise InputError(f"the period ends, at {last}, before it starts, at {first}")
    return Period(start, after)


def _parse_period_ends(ends: list[str]) -> tuple[np.datetime64, np.datetime64]:
    """Read the two ends of a period, each in the unit in which it is written."""
    if len(ends) == 2 and all(re.fullmatch(r"\d{4}(-\d\d){0,2}", end) for end in ends):
        with suppress(ValueError):
            return np.datetime64(ends[0]), np.datetime64(ends[1])
    raise InputError(f"period should be two dates, like 1995-10-01 or 1995-10, not {listing(ends):.60}")


def intervals_in(period: Period, intervals: Intervals, clock: Clock) -> range:
    """Return the numbers of the intervals that make up a period."""
    start, end = clock.to_steady(_in_calendar(period, intervals.calendar))
    first, last = intervals.number_of(np.array([start, end - _SECOND])).tolist()
    # A week that is partly in the period has days of whole steps. A month that is partly in it is of no use.
    if intervals.fit_in_months:
        first += int(intervals.start(first) < start)
        last -= int(intervals.start(last + 1) > end)
    return range(first, last + 1)


def intervals_needed(period: Period, intervals: Intervals, clock: Clock, present: np.ndarray) -> range | None:
    """Return the numbers of the intervals that are to be read, and refuse a record that does not cover its period.

    `present` are the numbers of those that have values. None stands for the whole record.
    """
    if not present.size:  # this is refused later, in words of its own
        return None
    needed = intervals_in(period, intervals, clock)
    if not period.must_be_covered:
        inside = present[(present >= needed.start) & (present < needed.stop)]
        return range(inside.min(), inside.max() + 1) if inside.size else None
    start, end = clock.to_steady(_in_calendar(period, intervals.calendar))
    if start < intervals.start(present.min()) or end > intervals.start(present.max() + 1):
        extent = f"{intervals.name(present.min())} to {intervals.name(present.max())}"
        remark = "; a period is always in the standard calendar" if intervals.calendar.name == "persian" else ""
        raise InputError(f"{period} is outside the record, which runs from {extent}{remark}")
    if not needed:
        raise InputError(f"in {period}, the record has no whole row")
    return needed


def _in_calendar(period: Period, calendar: FileCalendar) -> np.ndarray:
    """Return the two ends of a period as a calendar counts them.

    In a climate model's calendar they take in whole months, as the days of a month are made to keep its mean.
    """
    ends = np.array([period.start, period.end])
    if calendar.has_real_days:
        return ends
    first_month, last_month = STANDARD.month_of(np.array([period.start, period.end - _SECOND]))
    return calendar.month_start([first_month, last_month + 1])


def refuse_faults_inside(
    needed: range, numbers: np.ndarray, lines: np.ndarray, faults: Sequence[FaultyLinesError]
) -> None:
    """Raise the first fault that may lie among the `needed` intervals.

    `numbers` and `lines` are those of the sound rows. A faulty line is taken to lie between its neighbours in time.
    """
    order = np.lexsort((numbers, lines))
    as_written = numbers[order]
    gaps = np.diff(as_written)
    # Where lines are not in the order of time, as with years across, one may have held dates from anywhere.
    is_in_order = (gaps >= 0).all() or (gaps <= 0).all()
    if not is_in_order and not np.isin(np.arange(needed.start, needed.stop), numbers).all():
        raise faults[0]

    beyond_the_end = np.inf if gaps.sum() >= 0 else -np.inf
    padded = np.concatenate([[-beyond_the_end], as_written, [beyond_the_end]])
    for fault in faults:
        rows_above = np.searchsorted(lines[order], fault.lines)
        earlier, later = np.sort([padded[rows_above], padded[rows_above + 1]], axis=0)
        if ((earlier < needed.stop - 1) & (later > needed.start)).any():
            raise fault

"""This module sums dated values into the steps of a study.

Every record passes through it, and so has no repeated date, no gap, and no step that is only partly covered.
"""

from typing import NamedTuple

import numpy as np

from resjax._calendar import PERIODS, STEP_NAMES, Calendar, first_day, step_of
from resjax._errors import MAX_STEPS, InputError
from resjax._files.clocks import Clock, on_steady_clock
from resjax._files.gaps import make_unbroken
from resjax._files.intervals import Intervals, detect_intervals
from resjax._files.layouts.dated import DatedValues
from resjax._files.options import RecordOptions
from resjax._files.period import Period, intervals_needed
from resjax._files.spans import Spans, in_real_time
from resjax._units import Unit

_CALENDAR_NOTICES = {
    "360-day": "gave the months of the 360-day calendar their real lengths; each keeps its mean flow",
    "no-leap": "gave each leap year of the no-leap calendar its 29 February; the month keeps its mean flow",
}


class Record(NamedTuple):
    """A record has a volume for each of an unbroken run of steps."""

    calendar: Calendar
    volumes: np.ndarray  # [steps, columns], Mm3
    headings: list[str]  # of the columns
    interval: str | None  # of the rows, where they were months or ten-day periods
    notices: list[str]
    understood: str = ""  # how it was read, in words
    is_trimmed: bool = False  # whether rows without values were dropped from either end


class TimedRows(NamedTuple):
    """These are dated values of which it is known how long each row lasts, and which rows are needed."""

    dated: DatedValues  # on a steady clock
    intervals: Intervals
    clock: Clock  # on which the dates were written
    period: Period | None
    needed: range | None  # the numbers of the intervals that the period needs; None for the whole record

    @property
    def numbers(self) -> np.ndarray:
        """Return the number of each row's interval."""
        return self.intervals.number_of(self.dated.dates.moments)

    @property
    def are_needed(self) -> np.ndarray:
        """Tell which rows are needed."""
        if self.needed is None:
            return np.ones(len(self.dated.lines), bool)
        numbers = self.numbers
        return (numbers >= self.needed.start) & (numbers < self.needed.stop)


def time_rows(dated: DatedValues, options: RecordOptions, period: Period | None, notices: list[str]) -> TimedRows:
    """Find how long the rows last, and which of them a period needs."""
    dates = dated.dates
    clock = Clock()
    if dates.calendar.has_real_days and not options.interval:
        moments, clock = on_steady_clock(dates.moments, dates.offsets, notices, may_have_gaps=bool(options.fill))
        dates = dates._replace(moments=moments, offsets=None)
    intervals = detect_intervals(dates, dated.lines, options.interval)
    if intervals.are_weeks and not (options.interval or dates.interval):
        notices.append('took each date for the first day of its week; set interval = "week-ending" if it is the last')
    needed = None
    if period is not None:
        has_value = ~np.isnan(dated.values).all(axis=1)
        needed = intervals_needed(period, intervals, clock, intervals.number_of(dates.moments[has_value]))
    return TimedRows(dated._replace(dates=dates), intervals, clock, period, needed)


def sum_into_steps(
    rows: TimedRows, unit: Unit, step: str, fill: str | None, notices: list[str], *, is_flow: bool
) -> Record:
    """Return the volume in each whole step, within the period if there is one.

    Negative values get a notice only if `is_flow`, as a temperature or a price may well be negative.
    """
    intervals = rows.intervals
    row_step = STEP_NAMES.get(intervals.periods)
    if row_step and intervals.periods < PERIODS[step]:
        kind = "monthly" if intervals.periods == 12 else "ten-day periods"
        raise InputError(f'the rows are {kind}, too coarse for step = "{step}"; use step = "{row_step}" or daily rows')
    series = make_unbroken(rows.dated, intervals, rows.needed, fill, notices)
    spans = in_real_time(series, intervals, unit, is_flow=is_flow)
    calendar = _whole_steps(spans, rows, step, notices)
    volumes = spans.amounts_between(rows.clock.to_steady(calendar.edges))

    notices += _notices_of_sharing(intervals, step)
    negative_count = int((series.values < 0).sum())
    if is_flow and negative_count:
        notices.append(f"kept {negative_count:,} negative values, the lowest {series.values.min():g}")
    understood = f"{len(series.numbers):,} {intervals}"
    if not intervals.calendar.is_standard:
        understood += f" of the {intervals.calendar.name} calendar"
    return Record(calendar, volumes, rows.dated.headings, row_step, notices, understood, series.is_trimmed)


def _whole_steps(spans: Spans, rows: TimedRows, step: str, notices: list[str]) -> Calendar:
    """Return the steps that the spans cover wholly, within the period. A notice names each that they cover in part."""
    start, end = spans.edges[[0, -1]]
    if rows.period is not None and rows.needed is not None:
        period_start, period_end = rows.clock.to_steady(np.array([rows.period.start, rows.period.end]))
        start = max(start, period_start)
        end = min(end, period_end)
    periods = PERIODS[step]
    first, last = step_of(np.array([start, end]), periods).tolist()
    nearby = Calendar(periods, first, last - first + 2)  # summer time may put the end in the next step
    edges = rows.clock.to_steady(nearby.edges)
    is_touched = (edges[1:] > start) & (edges[:-1] < end)
    is_whole = (edges[:-1] >= start) & (edges[1:] <= end)
    whole_count = int(is_whole.sum())
    if not whole_count:
        raise InputError(f"the record does not cover one whole {step} step")
    if whole_count > MAX_STEPS:
        raise InputError(f"the record has {whole_count:,} steps, more than the limit of {MAX_STEPS:,}")
    for number in nearby.numbers[is_touched & ~is_whole]:
        name = Intervals(periods).name(number) if periods == 12 else first_day(number, periods)
        notices.append(f"left out {name}, which is incomplete")
    return Calendar(periods, int(nearby.numbers[is_whole][0]), whole_count)


def _notices_of_sharing(intervals: Intervals, step: str) -> list[str]:
    """Say how rows that do not fit the steps were shared among them."""
    name = intervals.calendar.name
    if name in _CALENDAR_NOTICES:
        return [_CALENDAR_NOTICES[name]]
    if name == "persian" and intervals.periods:
        return [f"shared the {intervals} of the Persian calendar among the standard ones, by their days"]
    if intervals.are_weeks and step == "day":
        return ["each week's mean holds for all its days, so the peaks of floods are too low"]
    return []

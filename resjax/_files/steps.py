"""This module sums dated values into the steps of a study.

Every record passes through it, and so has no repeated date, no gap, and no step that is only partly covered.
"""

from typing import NamedTuple

import numpy as np

from resjax._calendar import PERIODS, STEP_NAMES, Calendar, step_of
from resjax._errors import MAX_STEPS, InputError
from resjax._files.errors import MissingValueError
from resjax._files.gaps import UnbrokenSeries, make_unbroken
from resjax._files.intervals import Intervals, detect_intervals
from resjax._files.layouts.dated import DatedValues
from resjax._files.options import RecordOptions
from resjax._units import DAY, Unit

Period = tuple[np.datetime64, np.datetime64]  # its first moment, and the first after it
_SECOND = np.timedelta64(1, "s")


class Record(NamedTuple):
    """A record has a volume for each of an unbroken run of steps."""

    calendar: Calendar
    volumes: np.ndarray  # [steps, columns], Mm3
    headings: list[str]  # of the columns
    interval: str | None  # of the rows, where they were months or ten-day periods
    notices: list[str]
    understood: str = ""  # how it was read, in words
    is_trimmed: bool = False  # whether rows without values were dropped from either end


def sum_into_steps(
    dated: DatedValues,
    unit: Unit,
    step: str,
    options: RecordOptions,
    period: Period | None,
    notices: list[str],
    *,
    is_flow: bool,
) -> Record:
    """Return the volume in each whole step, within `period` if there is one.

    Negative values get a notice only if `is_flow`, as a temperature or a price may well be negative.
    """
    intervals = detect_intervals(dated.dates, options.interval)
    if 0 < intervals.periods < PERIODS[step]:
        rows = "monthly" if intervals.periods == 12 else "ten-day periods"
        row_step = STEP_NAMES[intervals.periods]
        raise InputError(f'the rows are {rows}, too coarse for step = "{step}"; use step = "{row_step}" or daily rows')
    series = _unbroken_in_period(dated, intervals, period, options.fill, notices)
    calendar, volumes = _sum_whole_steps(series, intervals, unit, step, notices)
    negative_count = int((series.values < 0).sum())
    if is_flow and negative_count:
        notices.append(f"kept {negative_count:,} negative values, the lowest {series.values.min():g}")
    return Record(
        calendar=calendar,
        volumes=volumes,
        headings=dated.headings,
        interval=STEP_NAMES.get(intervals.periods),
        notices=notices,
        understood=f"{len(series.numbers):,} {intervals}",
        is_trimmed=series.is_trimmed,
    )


def _unbroken_in_period(
    dated: DatedValues, intervals: Intervals, period: Period | None, fill: str | None, notices: list[str]
) -> UnbrokenSeries:
    """Return the unbroken series of the rows that lie in the period."""
    if period is None:
        return make_unbroken(dated, intervals, fill, notices)
    if fill is None:  # the period is cut out first, as a gap or a repeat outside it does no harm
        is_inside = _find_rows_in_period(intervals.number_of(dated.dates.moments), dated.values, intervals, period)
        return make_unbroken(dated.select_rows(is_inside), intervals, fill, notices)
    series = make_unbroken(dated, intervals, fill, notices)  # values outside the period help to fill it
    is_inside = _find_rows_in_period(series.numbers, series.values, intervals, period)
    return series._replace(numbers=series.numbers[is_inside], values=series.values[is_inside])


def _find_rows_in_period(numbers: np.ndarray, values: np.ndarray, intervals: Intervals, period: Period) -> np.ndarray:
    """Tell which rows lie wholly in the period, and refuse a record that does not cover it."""
    has_value = ~np.isnan(values).all(axis=1)
    if not has_value.any():  # this is refused later, in words of its own
        return np.ones(len(numbers), bool)
    period_start, period_end = period
    period_name = f"the period {period_start.astype('M8[D]')} to {(period_end - _SECOND).astype('M8[D]')}"
    starts = intervals.start(numbers)
    ends = intervals.start(numbers + 1)
    if starts[has_value].min() > period_start or ends[has_value].max() < period_end:
        extent = f"{intervals.name(numbers[has_value].min())} to {intervals.name(numbers[has_value].max())}"
        raise InputError(f"{period_name} is outside the record, which runs from {extent}")

    # A missing value at either end of the period would otherwise be trimmed, and the period shortened.
    is_inside = (starts >= period_start) & (ends <= period_end)
    before, after = intervals.number_of(np.array([period_start - _SECOND, period_end]))
    first = before + 1
    last = after - 1
    if first > last:
        raise InputError(f"in {period_name}, the record has no whole row")
    for number in (first, last):
        if not (is_inside & has_value & (numbers == number)).any():
            raise MissingValueError(f"in {period_name}, the record has no value for {intervals.name(number)}")
    return is_inside


def _sum_whole_steps(
    series: UnbrokenSeries, intervals: Intervals, unit: Unit, step: str, notices: list[str]
) -> tuple[Calendar, np.ndarray]:
    """Return the steps that the rows cover wholly, and the volumes in them in Mm3."""
    periods = PERIODS[step]
    starts = intervals.start(series.numbers)
    seconds = intervals.duration(series.numbers)
    row_volumes = series.values * unit.over(starts, seconds)[:, None]

    step_numbers = step_of(starts, periods)
    first_rows = np.flatnonzero(np.diff(step_numbers, prepend=-1))  # of each step
    touched = Calendar(periods, int(step_numbers[0]), len(first_rows))
    is_whole = np.add.reduceat(seconds, first_rows) == touched.days * DAY
    whole_count = int(is_whole.sum())
    if not whole_count:
        raise InputError(f"the record does not cover one whole {step} step")
    if whole_count > MAX_STEPS:
        raise InputError(f"the record has {whole_count:,} steps, more than the limit of {MAX_STEPS:,}")
    for number in touched.numbers[~is_whole]:
        notices.append(f"left out {Intervals(periods).name(number)}, which is incomplete")
    calendar = Calendar(periods, int(touched.numbers[is_whole][0]), whole_count)
    return calendar, np.add.reduceat(row_volumes, first_rows)[is_whole]

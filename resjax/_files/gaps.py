"""This module makes dated values into an unbroken series. It refuses a repeated date, and refuses or fills a gap."""

from typing import NamedTuple

import numpy as np

from resjax._calendar import MONTHS
from resjax._errors import MAX_CELLS, InputError, listing
from resjax._files.calendars import calendar_that_lacks
from resjax._files.errors import MissingValueError, OtherCalendarError, RepeatedDateError
from resjax._files.intervals import Intervals
from resjax._files.layouts.dated import DatedValues
from resjax._units import DAY

_MAX_GAPS_IN_ERROR = 5
_MAX_GAPS_IN_NOTICE = 200
_FILL_ADVICE = 'supply it, or set fill = "linear", "seasonal" or "zero"'


class UnbrokenSeries(NamedTuple):
    """This has a value for every interval from its first to its last."""

    numbers: np.ndarray  # of the intervals, consecutive
    values: np.ndarray  # [intervals, columns]
    is_trimmed: bool  # whether rows without values were dropped from either end


def make_unbroken(
    dated: DatedValues, intervals: Intervals, needed: range | None, fill: str | None, notices: list[str]
) -> UnbrokenSeries:
    """Return a value for each `needed` interval. A gap among them is filled by the method `fill`, or else refused.

    With no intervals named, all are needed but for missing values at the two ends. Other rows only help to fill gaps.
    """
    row_numbers = intervals.number_of(dated.dates.moments)
    rows = np.argsort(row_numbers, kind="stable")
    rows = rows[_are_unrepeated(row_numbers[rows], dated.lines[rows], intervals, needed)]
    row_numbers = row_numbers[rows]
    row_values = dated.values[rows]

    is_trimmed = False
    if needed is None:
        needed = _trim_missing_ends(row_numbers, row_values, intervals, notices)
        is_trimmed = row_numbers[0] < needed[0] or row_numbers[-1] > needed[-1]
    if (len(needed) - 1) * row_values.shape[1] > MAX_CELLS:
        raise InputError(
            f"the dates run from {intervals.name(needed[0])} to {intervals.name(needed[-1])}, "
            "too long a span to be right"
        )
    numbers = np.arange(needed.start, needed.stop)
    values = np.full((len(numbers), row_values.shape[1]), np.nan)
    is_needed = (row_numbers >= needed.start) & (row_numbers < needed.stop)
    values[row_numbers[is_needed] - needed.start] = row_values[is_needed]

    missing = numbers[np.isnan(values).any(axis=1)]
    if missing.size:
        line = dated.lines[rows[min(np.searchsorted(row_numbers, missing[0]), len(rows) - 1)]]
        _refuse_gaps(missing, numbers, line, intervals, fill)
        for column, known in zip(values.T, row_values.T, strict=True):
            is_known = ~np.isnan(known)
            gaps = np.isnan(column)
            column[gaps] = _estimates(numbers[gaps], row_numbers[is_known], known[is_known], intervals, str(fill))
        notices.append(
            f"filled {missing.size:,} missing values ({fill}): {_list_gaps(missing, intervals, _MAX_GAPS_IN_NOTICE)}"
        )
    return UnbrokenSeries(numbers, values, bool(is_trimmed))


def _are_unrepeated(numbers: np.ndarray, lines: np.ndarray, intervals: Intervals, needed: range | None) -> np.ndarray:
    """Tell which of some sorted rows have an interval to themselves, and refuse a needed one that is repeated."""
    repeats = np.flatnonzero(np.diff(numbers) == 0)
    harmful = repeats
    if needed is not None:
        harmful = repeats[(numbers[repeats] >= needed.start) & (numbers[repeats] < needed.stop)]
    if harmful.size:
        row = harmful[0]
        raise RepeatedDateError(
            f"{intervals.name(numbers[row])} is repeated, on lines {lines[row]} and {lines[row + 1]}; "
            "keep one row for each date"
        )
    return ~np.isin(numbers, numbers[repeats])


def _trim_missing_ends(numbers: np.ndarray, values: np.ndarray, intervals: Intervals, notices: list[str]) -> range:
    """Return the intervals from the first of some sorted rows that has a value to the last."""
    has_value = ~np.isnan(values).all(axis=1)
    if not has_value.any():
        raise InputError("every value is missing, so there is no complete step to read")
    first, last = numbers[has_value][[0, -1]]
    trimmed_before = int((numbers < first).sum())
    trimmed_after = int((numbers > last).sum())
    if trimmed_before:
        notices.append(f"trimmed {trimmed_before:,} missing values before {intervals.name(first)}")
    if trimmed_after:
        notices.append(f"trimmed {trimmed_after:,} missing values after {intervals.name(last)}")
    return range(first, last + 1)


def _refuse_gaps(missing: np.ndarray, numbers: np.ndarray, line: int, intervals: Intervals, fill: str | None) -> None:
    """Refuse gaps unless there is a method to fill them, and even then those that come of a year of 360 days."""
    hole = f"the record has a hole at line {line}: no value for {_list_gaps(missing, intervals, _MAX_GAPS_IN_ERROR)}"
    suspected = None
    if intervals.calendar.is_assumed and 0 < intervals.seconds <= DAY:
        absent, span = (np.unique(intervals.start(each).astype("M8[D]")) for each in (missing, numbers))
        suspected = calendar_that_lacks(absent, span)
    if suspected == "360-day":
        raise OtherCalendarError(
            f'{hole}; set calendar = "360-day" if its years have 360 days, as in some climate models, '
            'or else calendar = "standard"'
        )
    if fill is not None:
        return
    if suspected == "no-leap":
        advice = f'set calendar = "no-leap" if every year has 365 days, as in some climate models; or {_FILL_ADVICE}'
    elif 2 * missing.size < numbers.size or numbers.size <= 2:
        advice = _FILL_ADVICE
    else:
        advice = "most of it is absent, so check the dates"
    raise MissingValueError(f"{hole}; {advice}")


def _list_gaps(missing: np.ndarray, intervals: Intervals, max_named: int) -> str:
    """Name the first runs of missing intervals, and count the rest."""
    runs = np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1)
    names = [""] * len(runs)  # naming is slow, and those past the limit are only counted
    for index, run in enumerate(runs[:max_named]):
        names[index] = intervals.name(run[0])
        if len(run) > 1:
            names[index] += f" to {intervals.name(run[-1])}"
    return listing(names, max_named)


def _estimates(gaps: np.ndarray, known: np.ndarray, values: np.ndarray, intervals: Intervals, fill: str) -> np.ndarray:
    """Return a value for each interval of `gaps`, from the `values` of the `known` intervals.

    It is interpolated along a straight line, or zero, or the mean of its calendar month.
    """
    if not known.size:
        raise InputError("a column has no value to fill its holes from")
    if fill == "linear":
        return np.interp(gaps, known, values)
    if fill == "zero":
        return np.zeros(len(gaps))
    gap_months, known_months = (intervals.calendar.month_of(intervals.start(each)) % 12 for each in (gaps, known))
    counts = np.bincount(known_months, minlength=12)
    empty_months = gap_months[counts[gap_months] == 0]
    if empty_months.size:
        month = f"month {empty_months[0] + 1}" if intervals.calendar.name == "persian" else MONTHS[empty_months[0]]
        raise InputError(f'no {month} has a value to fill from; use fill = "linear"')
    monthly_means = np.bincount(known_months, weights=values, minlength=12) / np.maximum(counts, 1)
    return monthly_means[gap_months]

"""This module makes dated values into an unbroken series. It refuses a repeated date, and refuses or fills a gap."""

from typing import NamedTuple

import numpy as np

from resjax._calendar import MONTHS, step_of
from resjax._errors import MAX_CELLS, InputError, listing
from resjax._files.errors import MissingValueError, RepeatedDateError
from resjax._files.intervals import Intervals
from resjax._files.layouts.dated import DatedValues

_MAX_GAPS_IN_ERROR = 5
_MAX_GAPS_IN_NOTICE = 200


class UnbrokenSeries(NamedTuple):
    """This has a value for every interval from its first to its last."""

    numbers: np.ndarray  # of the intervals, consecutive
    values: np.ndarray  # [intervals, columns]
    is_trimmed: bool  # whether rows without values were dropped from either end


def make_unbroken(dated: DatedValues, intervals: Intervals, fill: str | None, notices: list[str]) -> UnbrokenSeries:
    """Sort the rows, trim missing values from both ends, and fill the gaps by the method `fill` or refuse them."""
    row_numbers = intervals.number_of(dated.dates.moments)
    order = np.argsort(row_numbers, kind="stable")
    row_numbers = row_numbers[order]
    row_values = dated.values[order]
    lines = dated.lines[order]
    _refuse_repeats(row_numbers, lines, intervals)

    has_value = ~np.isnan(row_values).all(axis=1)
    if not has_value.any():
        raise InputError("every value is missing, so there is no complete step to read")
    first, last = row_numbers[has_value][[0, -1]]
    trimmed_before = int((row_numbers < first).sum())
    trimmed_after = int((row_numbers > last).sum())
    if trimmed_before:
        notices.append(f"trimmed {trimmed_before:,} missing values before {intervals.name(first)}")
    if trimmed_after:
        notices.append(f"trimmed {trimmed_after:,} missing values after {intervals.name(last)}")

    column_count = row_values.shape[1]
    if (last - first) * column_count > MAX_CELLS:
        raise InputError(
            f"the dates run from {intervals.name(first)} to {intervals.name(last)}, too long a span to be right"
        )
    numbers = np.arange(first, last + 1)
    values = np.full((len(numbers), column_count), np.nan)
    values[row_numbers[has_value] - first] = row_values[has_value]

    missing = numbers[np.isnan(values).any(axis=1)]
    if missing.size:
        if fill is None:
            line = lines[np.searchsorted(row_numbers, missing[0])]
            raise _gap_error(missing, len(numbers), line, intervals)
        months = step_of(intervals.start(numbers), 12) % 12
        values = np.stack([_fill_column(column, months, fill) for column in values.T], axis=1)
        gaps = _list_gaps(missing, intervals, _MAX_GAPS_IN_NOTICE)
        notices.append(f"filled {missing.size:,} missing values ({fill}): {gaps}")
    return UnbrokenSeries(numbers, values, is_trimmed=trimmed_before + trimmed_after > 0)


def _refuse_repeats(sorted_numbers: np.ndarray, lines: np.ndarray, intervals: Intervals) -> None:
    is_repeated = np.diff(sorted_numbers) == 0
    if is_repeated.any():
        row = is_repeated.argmax()
        raise RepeatedDateError(
            f"{intervals.name(sorted_numbers[row])} is repeated, on lines {lines[row]} and {lines[row + 1]}; "
            "keep one row for each date"
        )


def _gap_error(missing: np.ndarray, interval_count: int, line: int, intervals: Intervals) -> MissingValueError:
    if 2 * missing.size < interval_count:
        advice = 'supply it, or set fill = "linear", "seasonal" or "zero"'
    else:
        advice = "most of it is absent, so check the dates"
    gaps = _list_gaps(missing, intervals, _MAX_GAPS_IN_ERROR)
    return MissingValueError(f"the record has a hole at line {line}: no value for {gaps}; {advice}")


def _list_gaps(missing: np.ndarray, intervals: Intervals, max_named: int) -> str:
    """Name the first runs of missing intervals, and count the rest."""
    runs = np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1)
    names = [""] * len(runs)  # naming is slow, and those past the limit are only counted
    for index, run in enumerate(runs[:max_named]):
        names[index] = intervals.name(run[0])
        if len(run) > 1:
            names[index] += f" to {intervals.name(run[-1])}"
    return listing(names, max_named)


def _fill_column(values: np.ndarray, months: np.ndarray, fill: str) -> np.ndarray:
    """Replace each NaN by linear interpolation, by zero, or by the mean of its calendar month, counted from 0."""
    is_known = ~np.isnan(values)
    if not is_known.any():
        raise InputError("a column has no value to fill its holes from")
    if fill == "linear":
        return np.interp(np.arange(len(values)), np.flatnonzero(is_known), values[is_known])
    if fill == "zero":
        return np.where(is_known, values, 0)
    counts = np.bincount(months[is_known], minlength=12)
    empty_months = months[counts[months] == 0]
    if empty_months.size:
        raise InputError(f'no {MONTHS[empty_months[0]]} has a value to fill from; use fill = "linear"')
    monthly_means = np.bincount(months[is_known], weights=values[is_known], minlength=12) / np.maximum(counts, 1)
    return np.where(is_known, values, monthly_means[months])

"""This module looks among flows for sentinels, the numbers that an agency writes where a value is missing.

Net inflows can be negative, but they vary. A sentinel is always the same, and stands apart from the rest. The
commonest, such as -999, are known to `numbers.py` and never come this far.
"""

import re

import numpy as np

from resjax._errors import InputError

_NO_SENTINELS = "none"  # as the setting `missing`, it says that every number is real
_HEC_DSS_SENTINELS = (-901, -902)
_TYPICAL_DIGITS = re.compile(r"-(?:9{2,}8?|8{3,}|7{3,}|32767|32768)")
_MIN_HIGH_SENTINEL = 9.999
_APART = 3  # a value stands apart if it is more than so many times the next
_FEW_NEGATIVES = 2  # different values
# The rows for which a negative value must repeat unchanged.
# Among many other negative values, as when flows are rounded, it takes more.
_MIN_RUN_AMONG_FEW = 5
_MIN_RUN_AMONG_MANY = 32


def remove_sentinels(
    values: np.ndarray, lines: np.ndarray, missing: tuple[str, ...], are_needed: np.ndarray | bool = True
) -> np.ndarray:
    """Return flows, `[rows, columns]`, with NaN for the sentinels of HEC-DSS.

    Any other likely sentinel is refused in a row that is needed, and is NaN elsewhere.
    """
    if _NO_SENTINELS in missing:
        return values
    values = values.copy()
    may_have_one = ((values < 0) | (values >= _MIN_HIGH_SENTINEL)).any(axis=0)  # a file of sets has many columns
    for column in np.flatnonzero(may_have_one):
        flows = values[:, column]
        negatives, counts = np.unique(flows[flows < 0], return_counts=True)
        other_negatives = negatives[~np.isin(negatives, _HEC_DSS_SENTINELS)]
        if not other_negatives.size or other_negatives.min() > _HEC_DSS_SENTINELS[0] / _APART:
            flows[np.isin(flows, _HEC_DSS_SENTINELS)] = np.nan
        min_run = _MIN_RUN_AMONG_FEW if len(negatives) <= _FEW_NEGATIVES else _MIN_RUN_AMONG_MANY
        suspects = [*_long_negative_runs(flows, min_run), *_isolated_negatives(negatives, counts), *_high_nines(flows)]
        for suspect in dict.fromkeys(suspects):
            rows = np.flatnonzero((flows == suspect) & are_needed)
            if rows.size:
                raise InputError(
                    f"line {lines[rows[0]]}: {suspect:.10g} looks like a mark for a missing value, and comes "
                    f"{rows.size:,} times; set missing = {suspect:.10g} if it is, "
                    f'or missing = "{_NO_SENTINELS}" if it is a flow'
                )
            flows[flows == suspect] = np.nan
    return values


def _long_negative_runs(flows: np.ndarray, min_run: int) -> list[float]:
    """Return the negative values that repeat unchanged for at least `min_run` rows."""
    starts = np.flatnonzero(np.diff(flows, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(flows))
    return flows[starts[(lengths >= min_run) & (flows[starts] < 0)]].tolist()


def _isolated_negatives(negatives: np.ndarray, counts: np.ndarray) -> list[float]:
    """Return those of the two lowest values that stand apart, and that recur or have the digits of a sentinel."""
    suspects = []
    for index, value in enumerate(negatives[:2]):
        stands_apart = len(negatives) <= _FEW_NEGATIVES or value < _APART * negatives[index + 1]
        is_recurring_integer = counts[index] > 2 and value == round(value)
        if stands_apart and (is_recurring_integer or _TYPICAL_DIGITS.fullmatch(_digits(value))):
            suspects.append(value)
    return suspects


def _high_nines(flows: np.ndarray) -> list[float]:
    """Return the highest value, in a list, if it is like 9999 and stands apart."""
    highest = np.fmax.reduce(flows)
    if not re.fullmatch("9{4,}", _digits(highest)):
        return []
    next_highest = np.max(flows[flows < highest], initial=0)
    return [highest] if 0 < _APART * next_highest < highest else []


def _digits(value: float) -> str:
    """Write a number without its decimal point."""
    return f"{value:.10g}".replace(".", "")

"""Arithmetic for NumPy and JAX alike, in which None stands for a limit or a term that a study does not have.

A NaN in the first argument is kept.
"""

import operator
from collections.abc import Iterable
from functools import reduce
from types import ModuleType

import numpy as np

from resjax._model.arrays import Value

_NUMPY_TYPES = (float, np.ndarray, np.generic, int)


def library_of(*values: Value) -> ModuleType:
    """Return NumPy, unless one of the values belongs to another array library."""
    for value in values:
        if not isinstance(value, _NUMPY_TYPES):
            return value.__array_namespace__()
    return np


def where(condition: Value, if_true: Value, if_false: Value) -> Value:
    """Choose between two values. A step has no `if` on a number, as it runs for many candidates at once."""
    return library_of(condition, if_true, if_false).where(condition, if_true, if_false)


def in_precision_of(value: Value, other: Value) -> Value:
    """Return `value` in the precision of `other`."""
    return library_of(value, other).asarray(value, other.dtype)


def minimum(value: Value, limit: Value | None) -> Value:
    """Return the smaller of the two, or `value` where there is no limit."""
    return value if limit is None else where(limit < value, limit, value)


def maximum(value: Value, limit: Value) -> Value:
    """Return the larger of the two."""
    return where(value < limit, limit, value)


def clip(value: Value, low: Value, high: Value | None) -> Value:
    """Return `value`, held between `low` and `high`."""
    return minimum(maximum(value, low), high)


def total(values: Iterable[Value | None]) -> Value:
    """Add up the values that are not None."""
    present = [value for value in values if value is not None]
    return reduce(operator.add, present) if present else 0.0


def divide(value: Value, divisor: Value) -> Value:
    """Divide by something that all candidates share, such as a demand.

    Division is slow. Written as a product, the engine divides once for each step and not once for each candidate.
    """
    return value * (1 / divisor)


def share_of(part: Value, whole: Value) -> Value:
    """Return `part / whole`, or 0 where the whole is nothing."""
    return divide(part, where(whole > 0, whole, np.inf))


def relative_round_off(value: Value) -> float:
    """Return a generous bound on the relative error of a few sums, in the precision of `value`."""
    return 1e-6 if getattr(value, "dtype", None) == np.float32 else 1e-12


def round_off(size: Value) -> Value:
    """Return that bound for numbers that are as large as `size`."""
    return size * relative_round_off(size)

"""Arithmetic in which None stands for a limit or a term that a study has not. A NaN in the first argument is kept."""

import operator
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np

from resjax._model.arrays import Value


def _library(*values: Value) -> Any:
    """NumPy, unless one of the values is another library's."""
    foreign = (value for value in values if not isinstance(value, int | float | np.ndarray | np.generic))
    return next((value.__array_namespace__() for value in foreign), np)


def where(condition: Value, chosen: Value, other: Value) -> Value:
    return _library(condition, chosen, other).where(condition, chosen, other)


def like(value: Value, other: Value) -> Value:
    """`value` in the precision of `other`."""
    return _library(value, other).asarray(value, other.dtype)


def least(value: Value, limit: Value | None) -> Value:
    return value if limit is None else where(limit < value, limit, value)


def most(value: Value, limit: Value) -> Value:
    return where(value < limit, limit, value)


def clip(value: Value, low: Value, high: Value) -> Value:
    return least(most(value, low), high)


def total(values: Iterable[Value | None]) -> Value:
    present = [value for value in values if value is not None]
    return reduce(operator.add, present) if present else 0.0

"""Minimum, maximum and sum in the forms that compile best. A NaN in the first argument is kept."""

import operator
from collections.abc import Iterable
from functools import reduce

import jax.numpy as jnp

from resjax._model.arrays import Value


def least(value: Value, limit: Value | None) -> Value:
    # `where` becomes one instruction; `jnp.minimum` pays for handling NaN on both sides.
    return value if limit is None else jnp.where(limit < value, limit, value)


def most(value: Value, limit: Value) -> Value:
    return jnp.where(value < limit, limit, value)


def clip(value: Value, low: Value, high: Value) -> Value:
    return least(most(value, low), high)


def total(values: Iterable[Value | None]) -> Value:
    """The sum of those that are not None, without the `0 +` that the compiler may not drop."""
    present = [value for value in values if value is not None]
    return reduce(operator.add, present) if present else 0.0

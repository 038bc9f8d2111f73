"""Tables that are read along straight lines, such as head by storage."""

from collections.abc import Callable

import numpy as np

from resjax._model.arrays import Value
from resjax._model.elementwise import clip, least, most, total, where

SHORT = 12  # rows; a longer table is slow to compile as a sum of bends, if it is read often


def read_off(xs: Value, ys: Value, x: Value, short: int = SHORT) -> Value:
    """`ys` at `x`, flat beyond the ends. `xs` must rise.

    >>> [float(read_off(np.array([0.0, 1, 3]), np.array([0.0, 4, 6]), x)) for x in (-1, 0.5, 2, 9)]
    [0.0, 2.0, 5.0, 6.0]
    """
    if len(xs) <= short:
        return by_bends(list(xs), list(ys), x)
    return by_halving(lambda row: (xs[row], ys[row]), len(xs), x)


def by_bends(xs: list[Value], ys: list[Value], x: Value) -> Value:
    """Down from the top, so that the steep foot of a lake's table adds no round-off above it."""
    slopes = [(ys[row] - ys[row - 1]) / (xs[row] - xs[row - 1]) for row in range(1, len(xs))]
    bends = [above - below for below, above in zip(slopes, [*slopes[1:], 0], strict=True)]
    x = most(x, xs[0])
    return total([ys[-1], *(bend * most(knot - x, 0) for knot, bend in zip(xs[1:], bends, strict=True))])


def by_halving(point: Callable[[Value], tuple[Value, Value]], rows: int, x: Value) -> Value:
    """For a long table, of which it asks for few points."""
    row, last = 0, rows - 2
    for power in reversed(range(last.bit_length())):
        trial = least(row + 2**power, last)
        row = where(x >= point(trial)[0], trial, row)
    (left, below), (right, above) = point(row), point(row + 1)
    return below + clip((x - left) / (right - left), 0, 1) * (above - below)


def thinned(xs: np.ndarray, ys: np.ndarray, error: Value, most_rows: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
    """Few of the rows, whose lines pass within `error` of all the others if `most_rows` allow.

    >>> thinned(np.arange(5.0), np.array([0, 1, 2.001, 2, 2]), 0.01)[0]
    array([0., 2., 4.])
    """
    kept = np.isin(np.arange(len(xs)), [0, len(xs) - 1])
    while (misses := np.abs(np.interp(xs, xs[kept], ys[kept]) - ys) - error).max() > 0 and kept.sum() < most_rows:
        kept[misses.argmax()] = True
    return xs[kept], ys[kept]

"""Linear interpolation in tables, such as that of head by storage."""

from collections.abc import Callable

import numpy as np

from resjax._model.arrays import Value
from resjax._model.elementwise import clip, maximum, minimum, total, where

SHORT_TABLE = 12  # rows; a longer table is slow to compile as a sum of bends, if it is read often


def interpolate(xs: Value, ys: Value, x: Value, short: int = SHORT_TABLE) -> Value:
    """Return `ys` at `x`, flat beyond the ends. `xs` must rise.

    >>> [float(interpolate(np.array([0.0, 1, 3]), np.array([0.0, 4, 6]), x)) for x in (-1, 0.5, 2, 9)]
    [0.0, 2.0, 5.0, 6.0]
    """
    if len(xs) <= short:
        return interpolate_by_bends(list(xs), list(ys), x)
    return interpolate_by_bisection(lambda row: (xs[row], ys[row]), len(xs), x)


def interpolate_by_bends(xs: list[Value], ys: list[Value], x: Value) -> Value:
    """Interpolate without a look-up, as a sum with one term for each change of slope.

    The sum runs down from the top, so that the steep foot of a lake's table adds no round-off above it.
    """
    slopes = [(ys[row] - ys[row - 1]) / (xs[row] - xs[row - 1]) for row in range(1, len(xs))]
    bends = [above - below for below, above in zip(slopes, [*slopes[1:], 0], strict=True)]
    x = maximum(x, xs[0])
    return total([ys[-1], *(bend * maximum(knot - x, 0) for knot, bend in zip(xs[1:], bends, strict=True))])


def interpolate_by_bisection(point: Callable[[Value], tuple[Value, Value]], rows: int, x: Value) -> Value:
    """Interpolate in a long table, asking `point` for only a few of its rows."""
    last_interval = rows - 2
    row = 0
    for power in reversed(range(last_interval.bit_length())):
        trial = minimum(row + 2**power, last_interval)
        row = where(x >= point(trial)[0], trial, row)
    left_x, left_y = point(row)
    right_x, right_y = point(row + 1)
    return left_y + clip((x - left_x) / (right_x - left_x), 0, 1) * (right_y - left_y)


def thinned(xs: np.ndarray, ys: np.ndarray, error: Value, max_rows: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
    """Return a few of the rows, whose lines pass within `error` of all the others if `max_rows` allows.

    >>> thinned(np.arange(5.0), np.array([0, 1, 2.001, 2, 2]), 0.01)[0]
    array([0., 2., 4.])
    """
    kept = np.isin(np.arange(len(xs)), [0, len(xs) - 1])
    while kept.sum() < max_rows:
        misses = np.abs(np.interp(xs, xs[kept], ys[kept]) - ys) - error
        if not misses.max() > 0:
            break
        kept[misses.argmax()] = True
    return xs[kept], ys[kept]

"""A batch is cut into parts of one shape, so that one compiled program serves them all.

A batch is a pytree whose leaves all have the same first axis. One index of that axis is a row.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._engine.aliases import PyTree


def divide_rounding_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def count_rows(rows: PyTree) -> int:
    """Return how many rows a batch has."""
    return len(jax.tree.leaves(rows)[0])


def pad_rows(rows: PyTree, multiple: int) -> PyTree:
    """Repeat the last row until the number of rows is a multiple of `multiple`. NumPy arrays stay NumPy arrays."""

    def pad(leaf: np.ndarray | Array) -> np.ndarray | Array:
        missing = -len(leaf) % multiple
        if missing == 0:
            return leaf
        xp = np if isinstance(leaf, np.ndarray) else jnp
        return xp.concatenate([leaf, xp.repeat(leaf[-1:], missing, axis=0)])

    return jax.tree.map(pad, rows)


def in_tiles(function: Callable[[PyTree], PyTree], rows: PyTree, max_rows: int) -> PyTree:
    """Return `function(rows)`, worked out for at most `max_rows` rows at a time so as to bound its memory."""
    row_count = count_rows(rows)
    tile_count = divide_rounding_up(row_count, max(max_rows, 1))
    if tile_count == 1:
        return function(rows)
    tiles = jax.tree.map(lambda leaf: leaf.reshape(tile_count, -1, *leaf.shape[1:]), pad_rows(rows, tile_count))
    results = jax.lax.map(function, tiles)
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:row_count], results)

"""Cutting a batch into parts of one shape, so that one compiled program serves them all."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np


def count_rows(rows: Any) -> int:
    return len(jax.tree.leaves(rows)[0])


def padded(rows: Any, multiple: int) -> Any:
    """Repeat the last row until the rows divide evenly. Takes NumPy or JAX arrays."""

    def pad(leaf: Any) -> Any:
        extra, xp = -len(leaf) % multiple, np if isinstance(leaf, np.ndarray) else jax.numpy
        return xp.concatenate([leaf, xp.repeat(leaf[-1:], extra, axis=0)]) if extra else leaf

    return jax.tree.map(pad, rows)


def in_tiles(function: Callable[[Any], Any], rows: Any, most: int) -> Any:
    """`function(rows)`, taking at most `most` rows at a time."""
    count = count_rows(rows)
    tiles = -(-count // max(most, 1))
    if tiles == 1:
        return function(rows)
    tiled = jax.tree.map(lambda leaf: leaf.reshape(tiles, -1, *leaf.shape[1:]), padded(rows, tiles))
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:count], jax.lax.map(function, tiled))

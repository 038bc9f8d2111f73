"""The operators from which every optimiser is made. Each takes uniform draws in place of a key."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._search.interface import Bounds

SELECTIONS = ("roulette", "remainder", "tournament")
CROSSOVERS = ("scattered", "one-point", "multi-point", "blend")


def draws(key: Array, *shapes: tuple[int, ...]) -> list[Array]:
    """Uniform numbers in [0, 1), from one call of the generator: each call is slow to compile and to start."""
    sizes = [math.prod(shape) for shape in shapes]
    flat = jax.random.uniform(key, (sum(sizes),), jnp.float32)
    return [part.reshape(shape) for part, shape in zip(jnp.split(flat, np.cumsum(sizes)[:-1]), shapes, strict=True)]


def index_below(count: int | Array, draw: Array) -> Array:
    return jnp.minimum((draw * count).astype(jnp.int32), count - 1)


def within(bounds: Bounds, draw: Array) -> Array:
    return bounds.lower + draw * (bounds.upper - bounds.lower)


def others(draw: Array) -> list[Array]:
    """For each member, `draw.shape[1]` other members, all different."""
    count, wanted = draw.shape
    offsets: list[Array] = []
    ascending: list[Array] = []
    for at in range(wanted):
        offset = 1 + index_below(count - 1 - at, draw[:, at])
        for taken in ascending:
            offset += offset >= taken
        offsets.append(offset)
        for place, taken in enumerate(ascending):
            ascending[place], offset = jnp.minimum(taken, offset), jnp.maximum(taken, offset)
        ascending.append(offset)
    return [(jnp.arange(count, dtype=jnp.int32) + offset) % count for offset in offsets]


def tournament(costs: Array, draw: Array) -> Array:
    """For each row of draws, the best of as many members."""
    entrants = index_below(len(costs), draw)
    winner = entrants[:, 0]
    for rival in entrants.T[1:]:
        winner = jnp.where(costs[rival] < costs[winner], rival, winner)
    return winner


def wheel(ranked: Array, draw: Array, remainder: bool) -> Array:
    """Roulette on 1/√rank, which unlike 1/cost serves costs of any sign and size.

    With `remainder` each member first gets the whole number of places that it expects, and only
    the fractions are left to the wheel.
    """
    weights = 1 / np.sqrt(np.arange(1, len(ranked) + 1))
    expected = len(draw) * weights / weights.sum()
    sure = np.repeat(np.arange(len(ranked)), expected.astype(int) if remainder else 0)
    chances = expected % 1 if remainder else expected
    edges = np.cumsum(chances / max(chances.sum(), 1e-9)).astype(np.float32)
    places = jnp.minimum(jnp.searchsorted(edges, draw[len(sure) :, 0], method="scan_unrolled"), len(ranked) - 1)
    if remainder:
        places = jnp.concatenate([sure.astype(np.int32), places])[jnp.argsort(draw[:, 1])]
    return ranked[places]


def cross(kind: str, first: Array, second: Array, draw: Array, cuts: Array, blend: Array | float) -> Array:
    """One child for each pair of parents. `cuts` has a column of draws for each crossing point."""
    if kind == "blend":  # BLX-α
        return first + ((1 + 2 * blend) * draw - blend) * (second - first)
    if kind == "scattered":
        return jnp.where(draw < 0.5, first, second)
    length = first.shape[-1]
    points = 1 + index_below(max(length - 1, 1), cuts[:, :1] if kind == "one-point" else cuts)
    passed = (jnp.arange(length)[None, :, None] >= points[:, None, :]).sum(axis=-1)
    return jnp.where(passed % 2 == 0, first, second)


def jump(genes: Array, rate: Array | float, bounds: Bounds, draw: Array) -> Array:
    """Redraw each gene with probability `rate`. A draw that falls under the rate is uniform under it."""
    return jnp.where(draw < rate, within(bounds, draw / jnp.maximum(rate, 1e-30)), genes)


def binomial(parent: Array, mutant: Array, rate: Array | float, draw: Array, forced: Array) -> Array:
    """DE's crossover, in which at least one gene comes from the mutant."""
    length = parent.shape[-1]
    return jnp.where((draw < rate) | (jnp.arange(length)[None] == index_below(length, forced)[:, None]), mutant, parent)


def bounce(trial: Array, parent: Array, bounds: Bounds) -> Array:
    """Go half way to a bound that was crossed. Clipping would pile the members up on it, with no difference left."""
    inside = jnp.clip(trial, bounds.lower, bounds.upper)
    return jnp.where(trial == inside, trial, (parent + inside) / 2)


def to_bits(genes: Array, bounds: Bounds, bits: int) -> Array:
    span = bounds.upper - bounds.lower
    codes = jnp.round((genes - bounds.lower) / jnp.where(span > 0, span, 1) * (2**bits - 1)).astype(jnp.int32)
    return ((codes[..., None] >> jnp.arange(bits - 1, -1, -1)) & 1).reshape(len(genes), -1)


def from_bits(string: Array, bounds: Bounds, bits: int) -> Array:
    codes = (string.reshape(len(string), -1, bits) << jnp.arange(bits - 1, -1, -1)).sum(axis=-1)
    return within(bounds, codes.astype(jnp.float32) / (2**bits - 1))

"""The optimisers are made from these operators. Each takes uniform draws in place of a key."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax.optimizers._interface import AnyArray, Bounds

SELECTIONS = ("roulette", "remainder", "tournament")
CROSSOVERS = ("scattered", "one-point", "multi-point", "blend")
TINY = 1e-30  # stands in for a divisor of zero


def uniform_draws(key: Array, *shapes: tuple[int, ...]) -> list[Array]:
    """Draw an array of uniform numbers in [0, 1) for each shape.

    They come from one call of the generator, as each call is slow to compile and to start.
    """
    sizes = [math.prod(shape) for shape in shapes]
    flat = jax.random.uniform(key, (sum(sizes),), jnp.float32)
    parts = jnp.split(flat, np.cumsum(sizes)[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]


def random_index(count: int | Array, draws: Array) -> Array:
    """Turn each draw into an index from 0 to `count` − 1."""
    return jnp.minimum((draws * count).astype(jnp.int32), count - 1)


def scale_to_bounds(bounds: Bounds, fractions: Array) -> Array:
    """Return the genes that lie these fractions of the way from the lower bounds to the upper."""
    return jnp.asarray(bounds.lower + fractions * (bounds.upper - bounds.lower))


def pick_others(draws: Array) -> list[Array]:
    """Pick other members for each member, all different: one array of indexes for each column of draws."""
    members, picks = draws.shape
    offsets: list[Array] = []  # from each member to its pick, round the population
    sorted_offsets: list[Array] = []
    for column in range(picks):
        # Draw among the offsets that are left, and then step over those that are taken.
        offset = 1 + random_index(members - 1 - column, draws[:, column])
        for taken in sorted_offsets:
            offset += offset >= taken
        offsets.append(offset)
        # An insertion sort, for all members at once.
        for index, taken in enumerate(sorted_offsets):
            sorted_offsets[index] = jnp.minimum(taken, offset)
            offset = jnp.maximum(taken, offset)
        sorted_offsets.append(offset)
    return [(jnp.arange(members, dtype=jnp.int32) + offset) % members for offset in offsets]


def select_by_tournament(costs: AnyArray, draws: Array) -> Array:
    """Return the winner of one tournament for each row of draws, which has a column for each entrant."""
    entrants = random_index(len(costs), draws)
    winner = entrants[:, 0]
    for rival in entrants.T[1:]:
        winner = jnp.where(costs[rival] < costs[winner], rival, winner)
    return winner


def select_by_roulette(ranked: Array, draws: Array, *, remainder: bool) -> Array:
    """Pick one of the `ranked` members, who come best first, for each row of two draws.

    The wheel weighs them by 1/√rank, which unlike 1/cost serves costs of any sign and size. With `remainder` each
    member first gets the whole number of places that it expects, and only the fractions are left to the wheel.
    """
    weights = 1 / np.sqrt(np.arange(1, len(ranked) + 1))
    expected_places = len(draws) * weights / weights.sum()
    if not remainder:
        return ranked[_spin_wheel(expected_places, draws[:, 0])]
    certain = np.repeat(np.arange(len(ranked)), expected_places.astype(int))
    by_chance = _spin_wheel(expected_places % 1, draws[len(certain) :, 0])
    ranks = jnp.concatenate([certain.astype(np.int32), by_chance])
    shuffle = jnp.argsort(draws[:, 1])
    return ranked[ranks[shuffle]]


def _spin_wheel(weights: np.ndarray, draws: Array) -> Array:
    """Turn each draw into an index, with chances in proportion to the weights."""
    edges = np.cumsum(weights / max(weights.sum(), 1e-9)).astype(np.float32)
    return jnp.minimum(jnp.searchsorted(edges, draws, method="scan_unrolled"), len(weights) - 1)


def crossover(kind: str, first: Array, second: Array, draws: Array, cuts: Array, blend: Array | float) -> Array:
    """Make one child from each pair of parents.

    `draws` has a column for each gene, and `cuts` a column of draws for each crossing point.
    """
    if kind == "blend":  # BLX-α: anywhere between the parents, or up to α of their distance beyond either
        return first + ((1 + 2 * blend) * draws - blend) * (second - first)
    if kind == "scattered":
        return jnp.where(draws < 0.5, first, second)
    if kind == "one-point":
        cuts = cuts[:, :1]
    length = first.shape[-1]
    points = 1 + random_index(max(length - 1, 1), cuts)
    points_passed = (jnp.arange(length)[None, :, None] >= points[:, None, :]).sum(axis=-1)
    return jnp.where(points_passed % 2 == 0, first, second)


def uniform_mutation(genes: Array, rate: Array | float, bounds: Bounds, draws: Array) -> Array:
    """Redraw each gene with probability `rate`. A draw that falls under the rate is uniform under it, so one serves."""
    return jnp.where(draws < rate, scale_to_bounds(bounds, draws / jnp.maximum(rate, TINY)), genes)


def binomial_crossover(parent: AnyArray, mutant: AnyArray, rate: Array | float, draws: Array, forced: Array) -> Array:
    """Take each gene from the mutant with probability `rate`, and in any case the one that `forced` draws."""
    length = parent.shape[-1]
    is_drawn = draws < rate
    is_forced = jnp.arange(length)[None] == random_index(length, forced)[:, None]
    return jnp.where(is_drawn | is_forced, mutant, parent)


def bounce_back(trial: Array, parent: AnyArray, bounds: Bounds) -> Array:
    """Go half way to a bound that was crossed. Clipping would pile the members up on it, with no difference left."""
    clipped = jnp.clip(trial, bounds.lower, bounds.upper)
    return jnp.where(trial == clipped, trial, (parent + clipped) / 2)


def to_bits(genes: AnyArray, bounds: Bounds, bits: int) -> Array:
    """Write each member as one string, with `bits` for each gene and the highest bit first."""
    span = bounds.upper - bounds.lower
    fractions = (genes - bounds.lower) / jnp.where(span > 0, span, 1)
    codes = jnp.round(fractions * (2**bits - 1)).astype(jnp.int32)
    return ((codes[..., None] >> jnp.arange(bits - 1, -1, -1)) & 1).reshape(len(genes), -1)


def from_bits(strings: Array, bounds: Bounds, bits: int) -> Array:
    """Read the genes back from the strings of `to_bits`."""
    codes = (strings.reshape(len(strings), -1, bits) << jnp.arange(bits - 1, -1, -1)).sum(axis=-1)
    return scale_to_bounds(bounds, codes.astype(jnp.float32) / (2**bits - 1))

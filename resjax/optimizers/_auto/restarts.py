"""This module says where the members of `auto` begin a round: at random, or among the winners of earlier rounds."""

import numpy as np

from resjax.optimizers._auto.moves import GeneLayout
from resjax.optimizers._interface import Bounds
from resjax.optimizers._operators import TINY

_LEAN_HIGH = 0.7  # a power of uniform draws
_MAX_WINNERS = 400  # the best so many are considered
_MAX_PARENTS = 4  # of all the heirs of a rugged layout
_MIN_PARENT_DISTANCE = 0.03  # the mean over their genes, as a share of the range
_FAVOUR_THE_BEST = 1.5  # a power of uniform draws


def draw_at_random(
    random: np.random.Generator, bounds: Bounds, layout: GeneLayout, shape: tuple[int, int]
) -> np.ndarray:
    """Draw genes for `(islands, population)` members that know nothing of earlier rounds."""
    lower, upper = bounds
    shares = random.random((*shape, len(lower)))
    if not layout.is_rugged:
        # They lean high: an ordinate too low to matter gives no sign of where it should be.
        return lower + (upper - lower) * shares**_LEAN_HIGH
    # One high curve can trap all the others, so each curve has a height of its own, which is often low.
    curve = np.arange(len(lower)) // layout.seasons
    heights = np.minimum(2 * random.random((*shape, curve[-1] + 1)) ** 2, 1)
    return lower + (upper - lower) * np.where(np.isin(curve, layout.idle), 1, shares * heights[..., curve])


def inherit_from_all(
    random: np.random.Generator, genes: np.ndarray, costs: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Draw a winner for each of `(islands, population)` members.

    Each distinct winner is as likely to be inherited as the best. Favouring the best finds less.
    """
    _, distinct = np.unique(costs, return_index=True)
    winners = genes[distinct[:_MAX_WINNERS]]
    return winners[random.integers(len(winners), size=shape)]


def inherit_from_best(
    random: np.random.Generator, genes: np.ndarray, costs: np.ndarray, bounds: Bounds, layout: GeneLayout, islands: int
) -> np.ndarray:
    """Draw one start for each island, `[islands, 1, genes]`, from a few of the best winners.

    Half of the islands take about half of their groups, whole, from a second winner.
    """
    parents = _best_unlike(genes, costs, bounds)
    first_draws, second_draws = random.random((2, islands))
    first = parents[(first_draws**_FAVOUR_THE_BEST * len(parents)).astype(int)]
    second = parents[(second_draws * len(parents)).astype(int)]
    group_is_drawn = random.random((islands, layout.groups)) < 0.5
    island_is_crossed = random.random((islands, 1)) < 0.5
    group = np.minimum(np.arange(genes.shape[1]) // (layout.curves * layout.seasons), layout.groups - 1)
    return np.where((group_is_drawn & island_is_crossed)[:, group], second, first)[:, None]


def _best_unlike(genes: np.ndarray, costs: np.ndarray, bounds: Bounds) -> np.ndarray:
    """Return a few winners, the best first, passing over any that is close to a better one."""
    span = np.maximum(bounds.upper - bounds.lower, TINY)
    parents: list[np.ndarray] = []
    for winner in genes[np.argsort(costs, kind="stable")[:_MAX_WINNERS]]:
        if all(np.abs((winner - parent) / span).mean() > _MIN_PARENT_DISTANCE for parent in parents):
            parents.append(winner)
        if len(parents) == _MAX_PARENTS:
            break
    return np.array(parents)

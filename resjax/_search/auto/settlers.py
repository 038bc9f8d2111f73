"""Where the members of `auto` begin a round: anywhere, or among the winners of earlier rounds."""

import numpy as np

from resjax._search.auto.moves import Layout
from resjax._search.interface import Bounds

_FEW, _UNLIKE = 4, 0.03  # how many of the best are inherited, and how far apart they are, as a share of the range


def anywhere(random: np.random.Generator, bounds: Bounds, layout: Layout, islands: int, population: int) -> np.ndarray:
    (lower, upper), curve = bounds, np.arange(len(bounds.lower)) // layout.seasons
    shares = random.random((islands, population, len(lower)))
    if not layout.is_rugged:  # they lean high: an ordinate too low to matter gives no sign of where it should be
        return lower + (upper - lower) * shares**0.7
    heights = np.minimum(2 * random.random((islands, population, curve[-1] + 1)) ** 2, 1)  # one high curve can trap all
    return lower + (upper - lower) * np.where(np.isin(curve, layout.idle), 1, shares * heights[..., curve])


def among_all(random: np.random.Generator, genes: np.ndarray, costs: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Each distinct winner is as likely to be inherited as the best. Favouring the best finds less."""
    winners = genes[np.unique(costs, return_index=True)[1][:400]]
    return winners[random.integers(len(winners), size=shape)]


def among_the_best(
    random: np.random.Generator, genes: np.ndarray, costs: np.ndarray, bounds: Bounds, layout: Layout, islands: int
) -> np.ndarray:
    """One start for each island, from a few winners that are unlike. Some take whole groups from a second."""
    span, best = np.maximum(bounds.upper - bounds.lower, 1e-30), list[np.ndarray]()
    for winner in genes[np.argsort(costs, kind="stable")[:400]]:
        if len(best) < _FEW and all(np.abs((winner - other) / span).mean() > _UNLIKE for other in best):
            best.append(winner)
    first, second = np.array(best)[(random.random((2, islands)) ** [[1.5], [1]] * len(best)).astype(int)]
    group = np.minimum(np.arange(len(span)) // (layout.curves * layout.seasons), layout.groups - 1)
    crossed = (random.random((islands, layout.groups)) < 0.5) & (random.random((islands, 1)) < 0.5)
    return np.where(crossed[:, group], second, first)[:, None]

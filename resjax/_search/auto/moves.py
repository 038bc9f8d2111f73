"""The ways in which `auto` changes a set of curves, drawn ahead as a deck of cards.

A generation deals itself a stretch of the deck. That costs next to nothing to compile or to run, where
drawing and shaping each move in the loop would cost more than simulating it.
"""

from typing import Any, NamedTuple

import numpy as np

DECK = 2**14  # places at which a stretch may begin
_NUDGE = 0.03, 1.2  # the median as a share of the range, and the spread of its logarithm

# Which seasons change, on which curves and in what way; then how often: in haste, with patience, on rugged ground.
# Water held back in one month is there in the next, so the ordinates of a good curve hang together, and most
# moves take a stretch of them along. In haste an island's members are too alike to have much to copy.
_MOVES = {
    ("one", "one", "nudge"): (1.0, 2.0, 2.0),
    ("one", "one", "jump"): (13.0, 4.0, 4.0),
    ("one", "one", "level"): (2.0, 1.2, 1.2),
    ("one", "one", "copy"): (0.4, 1.5, 1.5),
    ("two near", "one", "nudge"): (1.2, 3.0, 3.0),
    ("two", "two", "nudge"): (1.2, 2.5, 2.5),
    ("stretch", "one", "nudge"): (6.5, 2.5, 2.5),
    ("peak", "one", "nudge"): (8.0, 3.0, 3.0),
    ("stretch", "one", "lift"): (3.5, 2.0, 2.0),
    ("stretch", "one", "bound"): (0.4, 0.6, 0.6),
    ("stretch", "one", "copy"): (1.2, 4.5, 4.5),
    ("stretch", "one", "difference"): (0.2, 1.5, 1.5),
    ("stretch", "one", "onward"): (8.0, 2.5, 2.5),
    ("stretch", "all", "nudge"): (0.2, 0.4, 0.4),
    ("stretch", "all", "copy"): (0.5, 1.2, 1.2),
    ("all", "all", "difference"): (1.2, 0.6, 0.6),
    ("one", "one", "bound"): (0.0, 0.0, 6.0),
}


class Layout(NamedTuple):
    """The genes are curves of `seasons` ordinates, of which the last may be short."""

    seasons: int = 12
    groups: int = 1  # of `curves` each, which belong together
    curves: int = 1
    idle: tuple[int, ...] = ()  # curves that are seldom better anywhere than on their upper bound

    @property
    def is_rugged(self) -> bool:
        """Groups can make up for each other in very many ways, and each is a local optimum."""
        return self.groups > 1


class Cards(NamedTuple):
    """One move in each row."""

    shift: Any  # for each gene, in shares of the range
    weights: Any  # for each gene; they multiply the next three
    onward: Any  # a multiple of the way that the member has lately come, which follows a narrow valley
    to_donor: Any  # the share of the way to another member of the island
    to_level: Any  # and to a level
    level: Any  # a share of the range
    neighbour: Any  # the gene that gives the level instead, or −1
    least: Any  # 0 where ordinates only rise to the level, else −∞


def _cards(random: np.random.Generator, count: int, genes: int, layout: Layout, hasty: bool) -> Cards:
    shares = np.array(list(_MOVES.values()))[:, 0 if hasty else 2 if layout.is_rugged else 1]
    seasons = layout.seasons
    kinds = random.choice(len(shares), (count, 1), p=shares / shares.sum())

    def having(part: int, *names: str) -> np.ndarray:
        return np.array([move[part] in names for move in _MOVES])[kinds]

    def uniform() -> np.ndarray:
        return random.random((count, 1))

    def below(limit: Any) -> np.ndarray:
        return (uniform() * limit).astype(int)

    def nudge() -> np.ndarray:
        return np.sign(uniform() - 0.5) * random.lognormal(np.log(_NUDGE[0]), _NUDGE[1], (count, 1))

    attention = np.cumsum(np.where(np.isin(np.arange(genes) // seasons, layout.idle), 0.2, 1))
    curve, first = np.divmod(np.searchsorted(attention, uniform() * attention[-1]), seasons)
    every_curve = np.arange(-(-genes // seasons))
    second_curve = having(1, "two") & (every_curve == below(len(every_curve)))
    curves = np.where((every_curve == curve) | having(1, "all"), 1, second_curve * np.sign(nudge()))

    stretch = 2 + (uniform() ** 1.4 * 0.46 * seasons).astype(int)
    length = np.select([having(0, "all"), having(0, "stretch", "peak")], [seasons, stretch], 1)
    along, apex = (np.arange(seasons) - first) % seasons, below(length)
    peak = np.minimum((along + 1) / (apex + 1), (length - along) / (length - apex))
    weights = (along < length) * np.where(having(0, "peak"), peak, 1)
    near, anywhere = 1 + (3 * uniform() ** 3).astype(int), below(seasons)
    second = having(0, "two near", "two") & (along == np.where(having(0, "two"), anywhere, near))

    beside = curve * seasons + (first + np.sign(nudge()).astype(int)) % seasons
    shift = weights * (having(2, "nudge") * nudge() + having(2, "bound") * 100 * np.sign(nudge())) + second * nudge()

    def on_curves(seasons: np.ndarray) -> np.ndarray:
        return (curves.astype(np.float32)[:, :, None] * seasons.astype(np.float32)[:, None]).reshape(count, -1)[
            :, :genes
        ]

    cards = Cards(
        shift=on_curves(shift),
        weights=on_curves(weights),
        onward=having(2, "onward") * random.lognormal(np.log(1.7), 1, (count, 1)),
        to_donor=having(2, "copy") + having(2, "difference") * 1.4 * (2 * uniform() - 1),
        to_level=having(2, "jump", "lift", "level"),
        level=uniform(),
        neighbour=None,
        least=np.where(having(2, "lift"), 0, -np.inf),
    )
    neighbour = np.where(having(2, "level") & (beside < genes), beside, -1).astype(np.int32)
    return Cards(*(np.asarray(part, np.float32) for part in cards))._replace(neighbour=neighbour)


class Lots(NamedTuple):
    """The chance in choosing, for one member in each row."""

    donor: Any  # a place on the island
    rival: Any
    challenge: Any  # uniform: the rival is met if this is under the island's pressure
    slack: Any  # exponential: how much worse a trial may be, at a temperature of 1


class Deck(NamedTuple):
    cards: Cards
    lots: Lots


def draw_deck(random: np.random.Generator, shape: tuple[int, int, int], layout: Layout, hasty: bool) -> Deck:
    islands, population, genes = shape
    count = DECK + islands * population
    donor, rival = random.integers(population, size=(2, count), dtype=np.int32)
    lots = Lots(donor, rival, random.random(count, np.float32), random.standard_exponential(count, np.float32))
    return Deck(_cards(random, count, genes, layout, hasty), lots)

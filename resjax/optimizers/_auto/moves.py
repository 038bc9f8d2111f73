"""This module draws the ways in which `auto` changes a set of curves, ahead of time, as a table of moves.

A generation takes a stretch of the table's rows. That costs next to nothing to compile or to run, where drawing and
shaping each move in the loop would cost more than simulating it.

A seed's answer depends on the order of the draws in this file.
"""

from typing import NamedTuple

import numpy as np

from resjax.optimizers._interface import AnyArray

TABLE_STARTS = 2**14  # rows at which a generation's stretch may begin

_NUDGE_MEDIAN = 0.03  # as a share of the range
_NUDGE_LOG_SPREAD = 1.2
_ONWARD_MEDIAN = 1.7  # as a multiple of the way that a member has lately come
_MAX_DIFFERENCE = 1.4  # as a multiple of the way to the donor, in either direction
_PAST_THE_BOUND = 100  # a shift of so many ranges is always clipped
_IDLE_CURVE_WEIGHT = 0.2  # how often an idle curve is moved, beside any other
_MAX_STRETCH = 0.46  # as a share of the seasons, beyond the two that every stretch has
_SHORT_STRETCH_BIAS = 1.4


class GeneLayout(NamedTuple):
    """A layout tells that the genes are curves of `seasons` ordinates, of which the last curve may be short."""

    seasons: int = 12
    groups: int = 1  # of `curves` each, which belong together
    curves: int = 1
    idle: tuple[int, ...] = ()  # curves that are seldom better anywhere than on their upper bound

    @property
    def is_rugged(self) -> bool:
        """Say whether there are several groups. They make up for each other in many ways, each a local optimum."""
        return self.groups > 1


class _MoveKind(NamedTuple):
    """A kind of move says which ordinates change and in what way, and how often it is drawn."""

    seasons: str  # one, two near each other, two anywhere, a stretch, a stretch that rises to a peak, or all
    curves: str  # one, two or all
    change: str
    greedy_weight: float  # in a greedy round
    patient_weight: float  # in any other
    rugged_weight: float  # in any other, if the layout is rugged


# The changes are these:
#   nudge       a small step up or down
#   bound       to the upper or the lower bound
#   jump        to a random level
#   lift        up to a random level, where they are under it
#   level       to the level of the ordinate before or after
#   copy        to the donor's ordinates
#   difference  towards the donor or away from it
#   onward      further along the way that the member has lately come
# Water held back in one month is there in the next, so the ordinates of a good curve hang together, and most moves
# take a stretch of them along. In a greedy round an island's members are too alike to have much to copy.
_MOVE_KINDS = (
    _MoveKind("one", "one", "nudge", 1.0, 2.0, 2.0),
    _MoveKind("one", "one", "jump", 13.0, 4.0, 4.0),
    _MoveKind("one", "one", "level", 2.0, 1.2, 1.2),
    _MoveKind("one", "one", "copy", 0.4, 1.5, 1.5),
    _MoveKind("two near", "one", "nudge", 1.2, 3.0, 3.0),
    _MoveKind("two", "two", "nudge", 1.2, 2.5, 2.5),
    _MoveKind("stretch", "one", "nudge", 6.5, 2.5, 2.5),
    _MoveKind("peak", "one", "nudge", 8.0, 3.0, 3.0),
    _MoveKind("stretch", "one", "lift", 3.5, 2.0, 2.0),
    _MoveKind("stretch", "one", "bound", 0.4, 0.6, 0.6),
    _MoveKind("stretch", "one", "copy", 1.2, 4.5, 4.5),
    _MoveKind("stretch", "one", "difference", 0.2, 1.5, 1.5),
    _MoveKind("stretch", "one", "onward", 8.0, 2.5, 2.5),
    _MoveKind("stretch", "all", "nudge", 0.2, 0.4, 0.4),
    _MoveKind("stretch", "all", "copy", 0.5, 1.2, 1.2),
    _MoveKind("all", "all", "difference", 1.2, 0.6, 0.6),
    _MoveKind("one", "one", "bound", 0.0, 0.0, 6.0),
)


class Moves(NamedTuple):
    """Moves hold one change of a member's genes in each row. `annealing._apply_moves` has their equation."""

    shift: AnyArray  # [rows, genes], in shares of the range
    weights: AnyArray  # [rows, genes]; they multiply the next three
    onward: AnyArray  # [rows, 1], a multiple of the way that the member has lately come, which follows a narrow valley
    to_donor: AnyArray  # [rows, 1], the share of the way to another member of the island
    to_level: AnyArray  # [rows, 1], the share of the way to a level
    level: AnyArray  # [rows, 1], as a share of the range
    neighbour: AnyArray  # [rows, 1], the gene that gives the level instead, or −1
    min_rise: AnyArray  # [rows, 1], 0 where ordinates only rise to the level, else −∞


class SelectionDraws(NamedTuple):
    """These draws decide, for one member in each row, whom it meets and what it accepts. Each is `[rows]`."""

    donor: AnyArray  # the index on the island of the member that it may borrow from
    rival: AnyArray  # and of the one that may displace it
    challenge: AnyArray  # uniform: the rival is met if this is under the island's pressure
    slack: AnyArray  # exponential: how much worse a trial may be, at a temperature of 1


class MoveTable(NamedTuple):
    """A move table holds all the chance that the generations of a few rounds need."""

    moves: Moves
    selection: SelectionDraws


def draw_move_table(
    random: np.random.Generator, shape: tuple[int, int, int], layout: GeneLayout, *, greedy: bool
) -> MoveTable:
    """Draw a table for members of the shape `(islands, population, genes)`."""
    islands, population, genes = shape
    rows = TABLE_STARTS + islands * population
    donor, rival = random.integers(population, size=(2, rows), dtype=np.int32)
    challenge = random.random(rows, np.float32)
    slack = random.standard_exponential(rows, np.float32)
    weights = _kind_weights(layout, greedy=greedy)
    kinds = random.choice(len(weights), (rows, 1), p=weights / weights.sum())
    moves = _draw_moves(_Rows(random, kinds), genes, layout)
    return MoveTable(moves, SelectionDraws(donor, rival, challenge, slack))


def _kind_weights(layout: GeneLayout, *, greedy: bool) -> np.ndarray:
    if greedy:
        return np.array([kind.greedy_weight for kind in _MOVE_KINDS])
    if layout.is_rugged:
        return np.array([kind.rugged_weight for kind in _MOVE_KINDS])
    return np.array([kind.patient_weight for kind in _MOVE_KINDS])


class _Rows(NamedTuple):
    """These are the rows of a table that is being drawn. Each method returns a column, `[rows, 1]`."""

    random: np.random.Generator
    kinds: np.ndarray  # [rows, 1], indexes of `_MOVE_KINDS`

    def seasons_are(self, *names: str) -> np.ndarray:
        return np.array([kind.seasons in names for kind in _MOVE_KINDS])[self.kinds]

    def curves_are(self, *names: str) -> np.ndarray:
        return np.array([kind.curves in names for kind in _MOVE_KINDS])[self.kinds]

    def change_is(self, *names: str) -> np.ndarray:
        return np.array([kind.change in names for kind in _MOVE_KINDS])[self.kinds]

    def draw_uniform(self) -> np.ndarray:
        return self.random.random(self.kinds.shape)

    def draw_index(self, count: int | np.ndarray) -> np.ndarray:
        return (self.draw_uniform() * count).astype(int)

    def draw_lognormal(self, median: float, log_spread: float) -> np.ndarray:
        return self.random.lognormal(np.log(median), log_spread, self.kinds.shape)

    def draw_nudge(self) -> np.ndarray:
        return np.sign(self.draw_uniform() - 0.5) * self.draw_lognormal(_NUDGE_MEDIAN, _NUDGE_LOG_SPREAD)

    def draw_sign(self) -> np.ndarray:
        return np.sign(self.draw_nudge())


def _draw_moves(rows: _Rows, genes: int, layout: GeneLayout) -> Moves:
    """Draw where each row's move falls, and then how far it goes."""
    seasons = layout.seasons
    curve, first_season = np.divmod(_draw_first_gene(rows, genes, layout), seasons)
    curve_weights = _draw_curve_weights(rows, curve, curves=-(-genes // seasons))
    seasons_on = (np.arange(seasons) - first_season) % seasons  # from the first, round the year
    season_weights = _draw_season_weights(rows, seasons_on)
    is_second_season = _draw_second_season(rows, seasons_on)
    neighbour = curve * seasons + (first_season + rows.draw_sign().astype(int)) % seasons

    nudge = np.where(rows.change_is("nudge"), rows.draw_nudge(), 0)
    to_bound = np.where(rows.change_is("bound"), _PAST_THE_BOUND * rows.draw_sign(), 0)
    second_nudge = np.where(is_second_season, rows.draw_nudge(), 0)
    shift = season_weights * (nudge + to_bound) + second_nudge
    onward = np.where(rows.change_is("onward"), rows.draw_lognormal(_ONWARD_MEDIAN, 1), 0)
    difference = np.where(rows.change_is("difference"), _MAX_DIFFERENCE * (2 * rows.draw_uniform() - 1), 0)
    return Moves(
        shift=_spread_over_genes(curve_weights, shift, genes),
        weights=_spread_over_genes(curve_weights, season_weights, genes),
        onward=onward.astype(np.float32),
        to_donor=np.where(rows.change_is("copy"), 1, difference).astype(np.float32),
        to_level=rows.change_is("jump", "lift", "level").astype(np.float32),
        level=rows.draw_uniform().astype(np.float32),
        neighbour=np.where(rows.change_is("level") & (neighbour < genes), neighbour, -1).astype(np.int32),
        min_rise=np.where(rows.change_is("lift"), 0, -np.inf).astype(np.float32),
    )


def _draw_first_gene(rows: _Rows, genes: int, layout: GeneLayout) -> np.ndarray:
    """Draw the gene at which each move begins."""
    is_idle = np.isin(np.arange(genes) // layout.seasons, layout.idle)
    edges = np.cumsum(np.where(is_idle, _IDLE_CURVE_WEIGHT, 1))
    return np.searchsorted(edges, rows.draw_uniform() * edges[-1])


def _draw_curve_weights(rows: _Rows, first_curve: np.ndarray, curves: int) -> np.ndarray:
    """Draw how each curve takes part, `[rows, curves]`: 1, 0, or −1 for a second that goes against the first."""
    curve = np.arange(curves)
    is_second = rows.curves_are("two") & (curve == rows.draw_index(curves))
    second_weights = np.where(is_second, rows.draw_sign(), 0)
    return np.where((curve == first_curve) | rows.curves_are("all"), 1, second_weights)


def _draw_season_weights(rows: _Rows, seasons_on: np.ndarray) -> np.ndarray:
    """Draw how much each season takes part, `[rows, seasons]`, from 0 to 1."""
    seasons = seasons_on.shape[1]
    stretch = 2 + (rows.draw_uniform() ** _SHORT_STRETCH_BIAS * _MAX_STRETCH * seasons).astype(int)
    length = np.select([rows.seasons_are("all"), rows.seasons_are("stretch", "peak")], [seasons, stretch], 1)
    apex = rows.draw_index(length)
    peak = np.minimum((seasons_on + 1) / (apex + 1), (length - seasons_on) / (length - apex))
    return np.where(seasons_on < length, np.where(rows.seasons_are("peak"), peak, 1), 0)


def _draw_second_season(rows: _Rows, seasons_on: np.ndarray) -> np.ndarray:
    """Draw which season, if any, gets a nudge of its own, `[rows, seasons]`."""
    near = 1 + (3 * rows.draw_uniform() ** 3).astype(int)  # up to three on, and mostly the next
    anywhere = rows.draw_index(seasons_on.shape[1])
    distance = np.where(rows.seasons_are("two"), anywhere, near)
    return rows.seasons_are("two near", "two") & (seasons_on == distance)


def _spread_over_genes(by_curve: np.ndarray, by_season: np.ndarray, genes: int) -> np.ndarray:
    """Multiply each curve's factor by each season's, to give `[rows, genes]` in float32."""
    product = by_curve.astype(np.float32)[:, :, None] * by_season.astype(np.float32)[:, None]
    return product.reshape(len(product), -1)[:, :genes]

"""Differential evolution: the classic rand/1/bin, and the self-adapting kind that `auto` runs on its islands."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._search import operators as op
from resjax._search.interface import STATIC, Bounds, Population, unevaluated

_RATES = Bounds(np.array([0.3, 0], np.float32), 1)  # of F and CR
_GAIN = 1e-5  # a smaller share of the cost is no gain


def _survivors(state: Any, genes: Array, costs: Array) -> Population:
    wins = costs <= state.costs  # a tie moves on, so that a population can cross a plateau
    return Population(jnp.where(wins[:, None], genes, state.genes), jnp.where(wins, costs, state.costs))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Differential:
    population: int = field(default=240, metadata=STATIC)
    differential_weight: float = 0.8  # F
    crossover_rate: float = 0.9  # CR

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> Population:
        return unevaluated(genes)

    def ask(self, state: Population, key: Array, bounds: Bounds) -> tuple[Array, Population]:
        picks, forced, crosses = op.draws(key, (self.population, 3), (self.population,), state.genes.shape)
        base, plus, minus = (state.genes[index] for index in op.others(picks))
        mutant = base + self.differential_weight * (plus - minus)
        return op.bounce(
            op.binomial(state.genes, mutant, self.crossover_rate, crosses, forced), state.genes, bounds
        ), state

    def tell(self, state: Population, genes: Array, costs: Array, bounds: Bounds) -> Population:
        return _survivors(state, genes, costs)

    def finished(self, state: Population) -> bool:
        return False


class AdaptiveState(NamedTuple):
    genes: Any
    costs: Any
    rates: Any  # [population, 2]: each member's F and CR
    tried: Any  # those behind the candidates now out
    mark: Any  # the best cost when it last gained
    idle: Any  # generations since then


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Adaptive:
    """Members move towards a tournament's winner. Each has its own F and CR, and keeps those that worked."""

    population: int = field(default=32, metadata=STATIC)
    cycle: int = field(default=12, metadata=STATIC)  # genes this far apart belong together
    patience: int = 30  # generations without a gain before it has finished
    local_share: float = 0.2  # of the trials, which change only a few genes

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> AdaptiveState:
        rates = np.tile(np.array([0.6, 0.9], np.float32), (len(genes), 1))
        return AdaptiveState(*unevaluated(genes), rates, rates, np.float32(np.inf), np.int32(0))

    def ask(self, state: AdaptiveState, key: Array, bounds: Bounds) -> tuple[Array, AdaptiveState]:
        genes, (count, length) = state.genes, state.genes.shape
        picks, entrants, changes, choices, crosses = op.draws(
            key, (count, 2), (count, 4), (count, 2), (count, 4), genes.shape
        )
        kind, place, size, local = jnp.split(choices, 4, axis=1)
        rates = op.jump(state.rates, 0.2, _RATES, changes)
        plus, minus = (genes[index] for index in op.others(picks))
        mutant = genes + rates[:, :1] * (genes[op.tournament(state.costs, entrants)] - genes + plus - minus)
        # A gene that no longer matters stops varying, and only a jump finds where it would matter again.
        from_place = jnp.arange(length)[None] - op.index_below(length, place)
        wide = op.binomial(genes, mutant, rates[:, 1:], crosses, place[:, 0])
        wide = jnp.where((from_place == 0) & (kind < 0.1), op.within(bounds, size), wide)
        # Where the cost changes in steps, a settled population needs moves of its own: a nudge of any size to
        # a gene or two, or a short stretch of the cycle taken from the mutant or from another member.
        nudged = genes + 0.3 * (2 * size - 1) ** 3 * (bounds.upper - bounds.lower)
        stretch = from_place % self.cycle <= op.index_below(self.cycle * 5 // 12, size)
        changed = jnp.where(kind < 0.55, (from_place == 0) | (crosses < 1 / length), stretch)
        narrow = jnp.where(changed, jnp.where(kind < 0.55, nudged, jnp.where(kind < 0.8, mutant, plus)), genes)
        trial = op.bounce(jnp.where(local < self.local_share, narrow, wide), genes, bounds)
        rates = jnp.where(local < self.local_share, state.rates, rates)
        return trial, state._replace(tried=rates)

    def tell(self, state: AdaptiveState, genes: Array, costs: Array, bounds: Bounds) -> AdaptiveState:
        rates = jnp.where((costs < state.costs)[:, None], state.tried, state.rates)
        survivors = _survivors(state, genes, costs)
        best = survivors.costs.min()
        gained = best + _GAIN * jnp.abs(best) < state.mark
        return AdaptiveState(
            *survivors, rates, rates, jnp.where(gained, best, state.mark), jnp.where(gained, 0, state.idle + 1)
        )

    def finished(self, state: AdaptiveState) -> Array:
        return state.idle >= self.patience

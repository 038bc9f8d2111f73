"""Differential evolution: the classic rand/1/bin, and the self-adapting kind that `auto` runs on its islands."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._search import operators as op
from resjax._search.interface import STATIC, Bounds, Population, unevaluated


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
    mark: Any  # the best cost when it last fell by more than the tolerance
    idle: Any  # generations since then


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Adaptive:
    """Members move towards a tournament's winner. Each has its own F and CR, and keeps those that worked."""

    population: int = field(default=32, metadata=STATIC)
    tournament_size: int = field(default=4, metadata=STATIC)
    tolerance: float = 1e-5  # relative
    patience: int = 30
    jump_rate: float = 0.1
    least_weight: float = 0.3
    change: float = 0.2

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> AdaptiveState:
        rates = np.tile(np.float32([0.6, 0.9]), (len(genes), 1))
        return AdaptiveState(*unevaluated(genes), rates, rates, np.float32(np.inf), np.int32(0))

    def ask(self, state: AdaptiveState, key: Array, bounds: Bounds) -> tuple[Array, AdaptiveState]:
        count, length = state.genes.shape
        picks, entrants, changes, single, crosses = op.draws(
            key, (count, 2), (count, self.tournament_size), (count, 2), (count, 2), state.genes.shape
        )
        least = jnp.stack([self.least_weight, 0])
        rates = op.jump(state.rates, self.change, Bounds(least, 1), changes)
        plus, minus = (state.genes[index] for index in op.others(picks))
        leader = state.genes[op.tournament(state.costs, entrants)]
        mutant = state.genes + rates[:, :1] * (leader - state.genes + plus - minus)
        trial = op.bounce(op.binomial(state.genes, mutant, rates[:, 1:], crosses, single[:, 0]), state.genes, bounds)
        # An ordinate that no longer matters stops varying, and only a jump finds where it would matter again.
        jumps = (single[:, 1:] < self.jump_rate) & (jnp.arange(length)[None] == op.index_below(length, single[:, :1]))
        trial = jnp.where(jumps, op.within(bounds, single[:, 1:] / self.jump_rate), trial)
        return trial, state._replace(tried=rates)

    def tell(self, state: AdaptiveState, genes: Array, costs: Array, bounds: Bounds) -> AdaptiveState:
        rates = jnp.where((costs < state.costs)[:, None], state.tried, state.rates)
        survivors = _survivors(state, genes, costs)
        best = survivors.costs.min()
        gained = best + self.tolerance * jnp.abs(best) < state.mark
        return AdaptiveState(
            *survivors, rates, rates, jnp.where(gained, best, state.mark), jnp.where(gained, 0, state.idle + 1)
        )

    def finished(self, state: AdaptiveState) -> Array:
        return state.idle >= self.patience  # type: ignore[no-any-return]

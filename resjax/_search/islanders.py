"""The optimisers that `auto` runs on its islands. Each finishes when it stops gaining."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._search import operators as op
from resjax._search.differential import survivors
from resjax._search.genetic import Genetic
from resjax._search.interface import STATIC, Bounds, Population, unevaluated

_RATES = Bounds(np.array([0.3, 0], np.float32), 1)  # of F and CR
_GAIN = 1e-5  # a smaller share of the cost is no gain


class Stall(NamedTuple):
    cost: Any = np.float32(np.inf)  # the best when it last gained
    generations: Any = np.int32(0)  # since then

    def after(self, best: Array) -> "Stall":
        gained = best + _GAIN * jnp.abs(best) < self.cost
        return Stall(jnp.where(gained, best, self.cost), jnp.where(gained, 0, self.generations + 1))


class AdaptiveState(NamedTuple):
    genes: Any
    costs: Any
    rates: Any  # [population, 2]: each member's F and CR
    tried: Any  # those behind the candidates now out
    stall: Stall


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
        return AdaptiveState(*unevaluated(genes), rates, rates, Stall())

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
        # A settled population needs moves of its own: a nudge of any size to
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
        kept = survivors(state, genes, costs)
        return AdaptiveState(*kept, rates, rates, state.stall.after(kept.costs.min()))

    def thorough(self) -> "Adaptive":
        return replace(self, patience=100, local_share=0.8)

    def finished(self, state: AdaptiveState) -> Array:
        return state.stall.generations >= self.patience


class DriftingState(NamedTuple):
    genes: Any
    costs: Any
    stall: Stall


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Drifting:
    """A real GA, for costs that change in steps. Its children replace their parents even when they are worse,
    and so cross ridges at which DE stops."""

    population: int = field(default=32, metadata=STATIC)
    patience: int = 100

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> DriftingState:
        return DriftingState(*unevaluated(genes), Stall())

    def ask(self, state: DriftingState, key: Array, bounds: Bounds) -> tuple[Array, DriftingState]:
        genetic = Genetic(self.population, "tournament", "blend", crossover_rate=0.9, mutation_rate=0.02)
        return genetic.ask(Population(state.genes, state.costs), key, bounds)[0], state

    def tell(self, state: DriftingState, genes: Array, costs: Array, bounds: Bounds) -> DriftingState:
        return DriftingState(genes, costs, state.stall.after(costs.min()))

    def thorough(self) -> "Drifting":
        return self

    def finished(self, state: DriftingState) -> Array:
        return state.stall.generations >= self.patience

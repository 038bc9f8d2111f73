"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002): a front of trade-offs between several objectives."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._search.interface import STATIC, Bounds, Population
from resjax._search.papers import operators as op


def dominance(costs: Any) -> Any:
    """Whether row i is nowhere worse than row j, and somewhere better. Takes NumPy or JAX arrays."""
    no_worse = (costs[:, None] <= costs[None]).all(axis=-1)
    return no_worse & ~no_worse.T


def _ranks(costs: Array, needed: int) -> Array:
    """The front of each member, from 0, until `needed` have one. A repeat of another member's costs goes last."""
    count = len(costs)
    repeats = jnp.triu((costs[:, None] == costs[None]).all(axis=-1), 1).any(axis=0)
    beats = dominance(costs)

    def peel(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        front, ranks, left = carry
        leading = left & ~(beats & left[:, None]).any(axis=0)
        return front + 1, jnp.where(leading, front, ranks), left & ~leading

    start = jnp.int32(0), jnp.full(count, count, jnp.int32), ~repeats
    return lax.while_loop(lambda carry: carry[2].any() & ((carry[1] < count).sum() < needed), peel, start)[1]


def _crowding(costs: Array, ranks: Array) -> Array:
    """The room around each member within its front; infinite at the ends."""
    together = ranks[:, None] == ranks[None]
    room = jnp.zeros(len(costs), costs.dtype)
    for values in jnp.nan_to_num(costs, posinf=1e37).T:
        above = jnp.where(together & (values[None] > values[:, None]), values[None], jnp.inf).min(axis=1)
        below = jnp.where(together & (values[None] < values[:, None]), values[None], -jnp.inf).max(axis=1)
        span = jnp.where(together, values[None], -jnp.inf).max(axis=1) - jnp.where(together, values[None], jnp.inf).min(
            axis=1
        )
        room += jnp.where(span > 0, (above - below) / jnp.where(span > 0, span, 1), 0)
    return room


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Nsga2:
    """The population is kept sorted, best first, so that a member's place is its standing in a tournament."""

    objectives: int = field(default=2, metadata=STATIC)
    population: int = field(default=128, metadata=STATIC)
    crossover_rate: float = 0.9
    crossover_index: float = 15
    mutation_index: float = 20

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> Population:
        return Population(genes, np.full((len(genes), self.objectives), np.inf, np.float32))

    def ask(self, state: Population, key: Array, bounds: Bounds) -> tuple[Array, Population]:
        count, length = shape = state.genes.shape
        picks, crosses, moves, spreads, kinds, mutates = op.draws(
            key, (2 * count, 2), (count, 1), (count, 4), shape, shape, shape
        )
        parents = state.genes[op.tournament(jnp.arange(count), picks)]
        first, second = parents[:count], parents[count:]
        # Simulated binary crossover on half of the genes, each landing near either parent.
        spread = jnp.where(spreads < 0.5, 2 * spreads, 1 / (2 - 2 * spreads)) ** (1 / (self.crossover_index + 1))
        crossed = (first + second) / 2 + jnp.where(kinds < 0.25, spread, -spread) * (first - second) / 2
        children = jnp.where((crosses < self.crossover_rate) & (kinds < 0.5), crossed, first)
        # Polynomial mutation, of one gene in each child on average.
        draw, power = jnp.minimum(mutates * length, 1), 1 / (self.mutation_index + 1)
        shift = jnp.where(draw < 0.5, (2 * draw) ** power - 1, 1 - (2 - 2 * draw) ** power)
        children += jnp.where(draw < 1, shift, 0) * (bounds.upper - bounds.lower)
        # A quarter take a step of DE instead. Neighbouring ordinates must move together, which the above cannot do.
        plus, minus = (state.genes[index] for index in op.others(moves[:, :2]))
        children = jnp.where(moves[:, 2:3] < 0.25, first + moves[:, 3:] * (plus - minus), children)
        return jnp.clip(children, bounds.lower, bounds.upper), state

    def tell(self, state: Population, genes: Array, costs: Array, bounds: Bounds) -> Population:
        genes, costs = jnp.concatenate([genes, state.genes]), jnp.concatenate([costs, state.costs])
        ranks = _ranks(costs, self.population)
        kept = jnp.lexsort((-_crowding(costs, ranks), ranks))[: self.population]
        return Population(genes[kept], costs[kept])

    def finished(self, state: Population) -> bool:
        return False

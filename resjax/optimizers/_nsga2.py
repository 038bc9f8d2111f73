"""NSGA-II finds a front of trade-offs between several objectives.

Deb, Pratap, Agarwal and Meyarivan (2002), "A fast and elitist multiobjective genetic algorithm: NSGA-II".

Unlike the paper's, some children take a step of differential evolution. Neighbouring ordinates of a curve must move
together, which its crossover and mutation cannot do.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax.optimizers import _operators as operators
from resjax.optimizers._interface import STATIC, Bounds, Population

_CROSSED_GENES = 0.5  # the share of a crossed child's genes that are crossed
_DE_CHILDREN = 0.25  # the share of the children that take a step of differential evolution
_HUGE = 1e37  # stands in for an infinite cost, so that differences are numbers

_Costs = TypeVar("_Costs", np.ndarray, Array)


def dominance(costs: _Costs) -> _Costs:
    """Return whether row i is nowhere worse than row j, and somewhere better, as a matrix `[i, j]`."""
    is_no_worse: _Costs = (costs[:, None] <= costs[None]).all(axis=-1)  # type: ignore[assignment]
    return is_no_worse & ~is_no_worse.T


class _Sorting(NamedTuple):
    """A sorting is the state of the loop that peels off one front after another."""

    front: Array  # the number of the next
    ranks: Array  # [members]; the number of members for one that has no front yet
    is_left: Array  # [members]


def _rank_by_front(costs: Array, needed: int) -> Array:
    """Return the front of each member, from 0, until `needed` have one. A repeat of another's costs goes last."""
    members = len(costs)
    is_repeat = jnp.triu((costs[:, None] == costs[None]).all(axis=-1), 1).any(axis=0)
    dominates = dominance(costs)

    def needs_another_front(sorting: _Sorting) -> Array:
        return sorting.is_left.any() & ((sorting.ranks < members).sum() < needed)

    def peel_front(sorting: _Sorting) -> _Sorting:
        is_dominated = (dominates & sorting.is_left[:, None]).any(axis=0)
        is_in_front = sorting.is_left & ~is_dominated
        ranks = jnp.where(is_in_front, sorting.front, sorting.ranks)
        return _Sorting(sorting.front + 1, ranks, sorting.is_left & ~is_in_front)

    start = _Sorting(jnp.int32(0), jnp.full(members, members, jnp.int32), ~is_repeat)
    return lax.while_loop(needs_another_front, peel_front, start).ranks


def _crowding_distance(costs: Array, ranks: Array) -> Array:
    """Return the room around each member within its front, which is infinite at the front's ends."""
    same_front = ranks[:, None] == ranks[None]
    distance = jnp.zeros(len(costs), costs.dtype)
    for objective in jnp.nan_to_num(costs, posinf=_HUGE).T:
        others = objective[None]
        next_above = jnp.where(same_front & (others > objective[:, None]), others, jnp.inf).min(axis=1)
        next_below = jnp.where(same_front & (others < objective[:, None]), others, -jnp.inf).max(axis=1)
        front_maximum = jnp.where(same_front, others, -jnp.inf).max(axis=1)
        front_minimum = jnp.where(same_front, others, jnp.inf).min(axis=1)
        span = front_maximum - front_minimum
        distance += jnp.where(span > 0, (next_above - next_below) / jnp.where(span > 0, span, 1), 0)
    return distance


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class NSGA2:
    """NSGA-II keeps its population sorted, best first, so that a member's index is its standing in a tournament."""

    objectives: int = field(default=2, metadata=STATIC)
    population: int = field(default=128, metadata=STATIC)
    crossover_rate: float = 0.9
    crossover_index: float = 15  # the higher, the nearer a child is to a parent
    mutation_index: float = 20  # the higher, the smaller a mutation

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> Population:
        return Population(genes, np.full((len(genes), self.objectives), np.inf, np.float32))

    def ask(self, state: Population, key: Array, bounds: Bounds) -> tuple[Array, Population]:
        """Breed as many children as there are members."""
        genes = jnp.asarray(state.genes)
        count = len(genes)
        selection_draws, crossover_draws, de_draws, spread_draws, gene_draws, mutation_draws = operators.uniform_draws(
            key, (2 * count, 2), (count, 1), (count, 4), genes.shape, genes.shape, genes.shape
        )
        parents = genes[operators.select_by_tournament(jnp.arange(count), selection_draws)]
        first = parents[:count]
        second = parents[count:]

        crossed = self._simulated_binary_crossover(first, second, spread_draws, gene_draws)
        is_crossed = (crossover_draws < self.crossover_rate) & (gene_draws < _CROSSED_GENES)
        children = jnp.where(is_crossed, crossed, first)
        children += self._polynomial_mutation(mutation_draws) * (bounds.upper - bounds.lower)

        plus, minus = (genes[index] for index in operators.pick_others(de_draws[:, :2]))
        takes_de_step = de_draws[:, 2:3] < _DE_CHILDREN
        differential_weight = de_draws[:, 3:]
        children = jnp.where(takes_de_step, first + differential_weight * (plus - minus), children)
        return jnp.clip(children, bounds.lower, bounds.upper), state

    def _simulated_binary_crossover(self, first: Array, second: Array, draws: Array, gene_draws: Array) -> Array:
        """Return genes that land near either parent. Half of those that will be crossed are near the first."""
        spread = jnp.where(draws < 0.5, 2 * draws, 1 / (2 - 2 * draws)) ** (1 / (self.crossover_index + 1))
        is_near_first = gene_draws < _CROSSED_GENES / 2
        return (first + second) / 2 + jnp.where(is_near_first, spread, -spread) * (first - second) / 2

    def _polynomial_mutation(self, draws: Array) -> Array:
        """Return each gene's shift as a share of its range. On average one gene of each child has any."""
        draws = jnp.minimum(draws * draws.shape[1], 1)  # uniform again where they are under 1
        power = 1 / (self.mutation_index + 1)
        shift = jnp.where(draws < 0.5, (2 * draws) ** power - 1, 1 - (2 - 2 * draws) ** power)
        return jnp.where(draws < 1, shift, 0)

    def tell(self, state: Population, genes: Array, costs: Array, bounds: Bounds) -> Population:
        """Keep the best of the children and their parents, by front and then by the room around them."""
        genes = jnp.concatenate([genes, state.genes])
        costs = jnp.concatenate([costs, state.costs])
        ranks = _rank_by_front(costs, self.population)
        survivors = jnp.lexsort((-_crowding_distance(costs, ranks), ranks))[: self.population]
        return Population(genes[survivors], costs[survivors])

    def finished(self, state: Population) -> bool:
        return False

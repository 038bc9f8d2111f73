"""The genetic algorithm breeds real or binary strings. Each paper's GA is this one with its own settings.

- `ga` is the standard GA of Chiamsathit, Adeloye and Soundharajan, "A new dynamic genetic algorithm for optimising
  the reservoir operating rule curves: a case study of the Ubonrantana reservoir, Thailand".
- `binary-ga` and `real-ga`: Chang, Chen and Chang (2005), "Optimizing the reservoir operating rule curves by genetic
  algorithms".
- `cga` is the GA with which the paper of `_de.py` compares its own method.
- The schedules `ga` and `dp-ga`: Rani and Srivastava (online 2015), "Optimal operation of Mula reservoir with
  combined use of dynamic programming and genetic algorithm".
- The schedule `targets`: Chauhan and Shrivastava, "Optimal operation of a three-reservoir system - a case study".
"""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax.optimizers import _operators as operators
from resjax.optimizers._interface import STATIC, AnyArray, Bounds, Population, new_population


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class GA:
    """A GA keeps its elites, and replaces all other members by selection, crossover and mutation."""

    population: int = field(default=200, metadata=STATIC)
    selection: str = field(default="roulette", metadata=STATIC)  # one of `operators.SELECTIONS`
    crossover: str = field(default="scattered", metadata=STATIC)  # one of `operators.CROSSOVERS`
    elites: int = field(default=1, metadata=STATIC)  # how many of the best go on unchanged
    tournament_size: int = field(default=2, metadata=STATIC)
    crossover_points: int = field(default=2, metadata=STATIC)  # of the multi-point crossover
    bits: int = field(default=0, metadata=STATIC)  # for each gene; 0 keeps genes real
    crossover_rate: float = 0.8  # the chance that a child is crossed, and not a copy of its first parent
    mutation_rate: float = 0.01  # for each gene, or each bit
    blend: float = 0.5  # α of the blend crossover

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> Population:
        """Start from these genes, which a binary GA rounds to what its bits can hold."""
        if self.bits:
            step = np.maximum(bounds.upper - bounds.lower, operators.TINY) / (2**self.bits - 1)
            genes = np.minimum(bounds.lower + np.round((genes - bounds.lower) / step) * step, bounds.upper)
        return new_population(genes)

    def ask(self, state: Population, key: Array, bounds: Bounds) -> tuple[Array, Population]:
        """Breed the next generation, with the elites first."""
        strings = operators.to_bits(state.genes, bounds, self.bits) if self.bits else jnp.asarray(state.genes)
        count = self.population - self.elites
        length = strings.shape[1]
        mixed_genes = length if self.crossover in ("scattered", "blend") else 0
        selection_draws, crossover_draws, cut_draws, mixing_draws, mutation_draws = operators.uniform_draws(
            key,
            (2 * count, max(2, self.tournament_size)),
            (count, 1),
            (count, self.crossover_points),
            (count, mixed_genes),
            (count, length),
        )
        ranked = self._rank(state.costs)
        parents = self._select(state.costs, ranked, selection_draws)
        first = strings[parents[:count]]
        second = strings[parents[count:]]
        crossed = operators.crossover(self.crossover, first, second, mixing_draws, cut_draws, self.blend)
        children = jnp.where(crossover_draws < self.crossover_rate, crossed, first)
        children = jnp.clip(self._mutate(children, bounds, mutation_draws), bounds.lower, bounds.upper)
        return jnp.concatenate([state.genes[ranked[: self.elites]], children]), state

    def _rank(self, costs: AnyArray) -> Array:
        """Return the members' indexes, the best first. Sorting is slow, so only the best if no more are needed."""
        if self.selection == "tournament" and self.elites <= 1:
            return jnp.argmin(costs)[None]
        return jnp.argsort(costs)

    def _select(self, costs: AnyArray, ranked: Array, draws: Array) -> Array:
        """Return the index of one parent for each row of draws."""
        if self.selection == "tournament":
            return operators.select_by_tournament(costs, draws[:, : self.tournament_size])
        return operators.select_by_roulette(ranked, draws, remainder=self.selection == "remainder")

    def _mutate(self, strings: Array, bounds: Bounds, draws: Array) -> Array:
        """Flip some bits or redraw some genes, and return real genes."""
        if self.bits:
            return operators.from_bits(strings ^ (draws < self.mutation_rate), bounds, self.bits)
        return operators.uniform_mutation(strings, self.mutation_rate, bounds, draws)

    def tell(self, state: Population, genes: Array, costs: Array, bounds: Bounds) -> Population:
        return Population(genes, costs)

    def finished(self, state: Population) -> bool:
        return False

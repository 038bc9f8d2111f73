"""Differential evolution, in the form rand/1/bin, moves each member by the difference between two others.

- The method: Storn and Price (1997), "Differential evolution - a simple and efficient heuristic for global
  optimization over continuous spaces".
- Its defaults, and `cde`: Hormwichian, Kangrang, Lamom, Chaleeraktragoon and Patamatamkul (2012),
  "Coupled-operations model and a conditional differential evolution algorithm for improving reservoir management".
  The condition of `cde` is met by the problem's repair, so the optimiser is the same.
"""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax.optimizers import _operators as operators
from resjax.optimizers._interface import STATIC, Bounds, Population, new_population


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class DE:
    """DE makes one trial for each member, which takes the member's place if it is no worse."""

    population: int = field(default=240, metadata=STATIC)
    differential_weight: float = 0.8  # F
    crossover_rate: float = 0.9  # CR

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> Population:
        return new_population(genes)

    def ask(self, state: Population, key: Array, bounds: Bounds) -> tuple[Array, Population]:
        """Cross each member with a mutant that is made from three others."""
        member_draws, forced_draws, crossover_draws = operators.uniform_draws(
            key, (self.population, 3), (self.population,), state.genes.shape
        )
        base, plus, minus = (state.genes[index] for index in operators.pick_others(member_draws))
        mutants = base + self.differential_weight * (plus - minus)
        trials = operators.binomial_crossover(state.genes, mutants, self.crossover_rate, crossover_draws, forced_draws)
        return operators.bounce_back(trials, state.genes, bounds), state

    def tell(self, state: Population, genes: Array, costs: Array, bounds: Bounds) -> Population:
        """Keep the better of each member and its trial."""
        trial_wins = costs <= state.costs  # a tie moves on, so that a population can cross a plateau
        return Population(jnp.where(trial_wins[:, None], genes, state.genes), jnp.where(trial_wins, costs, state.costs))

    def finished(self, state: Population) -> bool:
        return False

"""Differential evolution, rand/1/bin."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._search.interface import STATIC, Bounds, Population, unevaluated
from resjax._search.papers import operators as op


def survivors(state: Any, genes: Array, costs: Array) -> Population:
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
        return survivors(state, genes, costs)

    def finished(self, state: Population) -> bool:
        return False

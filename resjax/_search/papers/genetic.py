"""The genetic algorithm, real or binary. Each paper's GA is this one with its own settings."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._search.interface import STATIC, Bounds, Population, unevaluated
from resjax._search.papers import operators as op


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Genetic:
    population: int = field(default=200, metadata=STATIC)
    selection: str = field(default="roulette", metadata=STATIC)
    crossover: str = field(default="scattered", metadata=STATIC)
    elites: int = field(default=1, metadata=STATIC)
    tournament_size: int = field(default=2, metadata=STATIC)
    crossover_points: int = field(default=2, metadata=STATIC)
    bits: int = field(default=0, metadata=STATIC)  # for each gene; 0 keeps genes real
    crossover_rate: float = 0.8
    mutation_rate: float = 0.01
    blend: float = 0.5

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> Population:
        if self.bits:
            level = np.maximum(bounds.upper - bounds.lower, 1e-30) / (2**self.bits - 1)
            genes = np.minimum(bounds.lower + np.round((genes - bounds.lower) / level) * level, bounds.upper)
        return unevaluated(genes)

    def ask(self, state: Population, key: Array, bounds: Bounds) -> tuple[Array, Population]:
        strings = op.to_bits(state.genes, bounds, self.bits) if self.bits else state.genes
        count, length = self.population - self.elites, strings.shape[1]
        mixes = length if self.crossover in ("scattered", "blend") else 0
        picks, crosses, cuts, mix, mutates = op.draws(
            key,
            (2 * count, max(2, self.tournament_size)),
            (count, 1),
            (count, self.crossover_points),
            (count, mixes),
            (count, length),
        )
        only_the_best = self.selection == "tournament" and self.elites <= 1  # sorting is slow
        ranked = state.costs.argmin()[None] if only_the_best else jnp.argsort(state.costs)
        if self.selection == "tournament":
            parents = op.tournament(state.costs, picks[:, : self.tournament_size])
        else:
            parents = op.wheel(ranked, picks, remainder=self.selection == "remainder")
        first, second = strings[parents[:count]], strings[parents[count:]]
        crossed = op.cross(self.crossover, first, second, mix, cuts, self.blend)
        children = jnp.where(crosses < self.crossover_rate, crossed, first)
        if self.bits:
            children = op.from_bits(children ^ (mutates < self.mutation_rate), bounds, self.bits)
        else:
            children = op.jump(children, self.mutation_rate, bounds, mutates)
        children = jnp.clip(children, bounds.lower, bounds.upper)
        return jnp.concatenate([state.genes[ranked[: self.elites]], children]), state

    def tell(self, state: Population, genes: Array, costs: Array, bounds: Bounds) -> Population:
        return Population(genes, costs)

    def finished(self, state: Population) -> bool:
        return False

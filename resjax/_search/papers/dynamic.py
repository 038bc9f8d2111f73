"""The dynamic GA of Chiamsathit, Adeloye and Soundharajan: sets of short runs, in bounds that close in."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._search.interface import STATIC, Bounds, Population, unevaluated
from resjax._search.papers import operators as op
from resjax._search.papers.genetic import Genetic


class State(NamedTuple):
    genes: Any  # [repeats × population, genes]
    costs: Any
    age: Any  # generations evaluated in this set
    sets: Any  # completed
    bounds: Bounds  # of this set
    last_range: Any  # of the last set's best strings
    best_genes: Any  # of all sets; of the last one under the paper's rule
    best_cost: Any
    idle_sets: Any  # in a row


def next_bounds(strings: Array, best: Array, last_range: Array, first_set: Any, initial: Bounds) -> Bounds:
    """Equations 16 to 19, from the best string of each run of a set."""
    lower = jnp.where(first_set, strings.min(axis=0), best - last_range / 2)
    upper = jnp.where(first_set, strings.max(axis=0), best + last_range / 2)
    return Bounds(jnp.clip(lower, *initial), jnp.clip(upper, *initial))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Dynamic:
    genetic: Genetic = field(default_factory=Genetic)
    repeats: int = field(default=7, metadata=STATIC)  # r
    stop_rule: str = field(default="patient", metadata=STATIC)
    set_generations: int = 2  # g
    tolerance: float = 0.05  # β
    patience: int = 5
    least_share: float = np.inf  # of the cost; such a gain counts too, however small

    @property
    def width(self) -> int:
        return self.repeats * self.genetic.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> State:
        zero, infinity = np.int32(0), np.float32(np.inf)
        return State(*unevaluated(genes), zero, zero, bounds, bounds.upper - bounds.lower, genes[0], infinity, zero)

    def _by_run(self, state: State) -> Population:
        return Population(
            state.genes.reshape(self.repeats, self.genetic.population, -1), state.costs.reshape(self.repeats, -1)
        )

    def ask(self, state: State, key: Array, bounds: Bounds) -> tuple[Array, State]:
        keys = jax.random.split(key, self.repeats + 1)
        bred, _ = jax.vmap(self.genetic.ask, (0, 0, None))(self._by_run(state), keys[1:], state.bounds)
        fresh = op.within(state.bounds, *op.draws(keys[0], state.genes.shape))
        if self.stop_rule == "patient":
            fresh = fresh.at[0].set(state.best_genes)
        return jnp.where(state.age == 0, fresh, bred.reshape(fresh.shape)), state

    def tell(self, state: State, genes: Array, costs: Array, bounds: Bounds) -> State:
        state = state._replace(genes=genes, costs=costs, age=state.age + 1)
        runs = self._by_run(state)
        strings = runs.genes[jnp.arange(self.repeats), runs.costs.argmin(axis=1)]
        best, cost = genes[costs.argmin()], costs.min()
        closed = state._replace(
            age=jnp.zeros_like(state.age),
            sets=state.sets + 1,
            bounds=next_bounds(strings, best, state.last_range, state.sets == 0, bounds),
            last_range=jnp.ptp(strings, axis=0),
            best_genes=best,
            best_cost=cost,
            idle_sets=jnp.where(
                state.best_cost - cost > jnp.fmin(self.tolerance, self.least_share * abs(cost)), 0, state.idle_sets + 1
            ),
        )
        return jax.tree.map(lambda new, old: jnp.where(state.age > self.set_generations, new, old), closed, state)

    def finished(self, state: State) -> Array:
        return state.idle_sets >= (self.patience if self.stop_rule == "patient" else 1)

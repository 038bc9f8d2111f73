"""The dynamic GA makes sets of short runs of a GA, within bounds that close in on the best strings of each set.

Chiamsathit, Adeloye and Soundharajan, "A new dynamic genetic algorithm for optimising the reservoir operating rule
curves: a case study of the Ubonrantana reservoir, Thailand".

The paper stops after the first set that gains no more than β, which a set that is merely worse also does. That is
the stop rule "paper". The rule "patient" carries the best string into each new set, and allows several such sets.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax.optimizers import _operators as operators
from resjax.optimizers._ga import GA
from resjax.optimizers._interface import STATIC, AnyArray, Bounds, Population, Scalar, new_population


class DGAState(NamedTuple):
    """The state of a dynamic GA holds the runs of the current set, and what is kept from earlier sets."""

    genes: AnyArray  # [repeats × population, genes]
    costs: AnyArray  # [repeats × population]
    age: Scalar  # the generations evaluated in this set
    sets: Scalar  # the sets completed
    bounds: Bounds  # of this set
    last_range: AnyArray  # [genes], of the last set's best strings
    best_genes: AnyArray  # [genes], of all sets; of the last one under the paper's rule
    best_cost: Scalar
    idle_sets: Scalar  # the sets in a row that have gained too little


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class DGA:
    """A dynamic GA runs the `repeats` of one set side by side, as one wide generation."""

    genetic: GA = field(default_factory=GA)
    repeats: int = field(default=7, metadata=STATIC)  # r, the runs in a set
    stop_rule: str = field(default="patient", metadata=STATIC)
    set_generations: int = 2  # g
    tolerance: float = 0.05  # β, in the unit of the cost: a set must gain more to count
    patience: int = 5  # the sets in a row without such a gain that end a patient search
    relative_tolerance: float = np.inf  # a gain of more than this share of the cost counts too, however small

    @property
    def width(self) -> int:
        return self.repeats * self.genetic.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> DGAState:
        return DGAState(
            genes=genes,
            costs=new_population(genes).costs,
            age=np.int32(0),
            sets=np.int32(0),
            bounds=bounds,
            last_range=bounds.upper - bounds.lower,
            best_genes=genes[0],
            best_cost=np.float32(np.inf),
            idle_sets=np.int32(0),
        )

    def ask(self, state: DGAState, key: Array, bounds: Bounds) -> tuple[Array, DGAState]:
        """Breed each run's next generation, or begin a set with random strings within its bounds."""
        keys = jax.random.split(key, self.repeats + 1)
        breed_each_run = jax.vmap(self.genetic.ask, in_axes=(0, 0, None))
        bred, _ = breed_each_run(self._split_into_runs(state), keys[1:], state.bounds)
        (fractions,) = operators.uniform_draws(keys[0], state.genes.shape)
        fresh = operators.scale_to_bounds(state.bounds, fractions)
        if self.stop_rule == "patient":
            fresh = fresh.at[0].set(state.best_genes)
        return jnp.where(state.age == 0, fresh, bred.reshape(fresh.shape)), state

    def tell(self, state: DGAState, genes: Array, costs: Array, bounds: Bounds) -> DGAState:
        """Take in a generation, and end the set if it was the set's last."""
        state = state._replace(genes=genes, costs=costs, age=state.age + 1)
        ended = self._end_set(state, bounds)
        is_over = state.age > self.set_generations
        return jax.tree.map(lambda new, old: jnp.where(is_over, new, old), ended, state)

    def finished(self, state: DGAState) -> np.bool_ | AnyArray:
        allowed_sets = self.patience if self.stop_rule == "patient" else 1
        return state.idle_sets >= allowed_sets

    def _split_into_runs(self, state: DGAState) -> Population:
        return Population(
            state.genes.reshape(self.repeats, self.genetic.population, -1), state.costs.reshape(self.repeats, -1)
        )

    def _end_set(self, state: DGAState, first_bounds: Bounds) -> DGAState:
        """Return the state from which the next set would begin."""
        runs = self._split_into_runs(state)
        best_strings = runs.genes[jnp.arange(self.repeats), runs.costs.argmin(axis=1)]
        best_genes = state.genes[state.costs.argmin()]
        best_cost = state.costs.min()
        minimum_gain = jnp.fmin(self.tolerance, self.relative_tolerance * abs(best_cost))
        has_gained = state.best_cost - best_cost > minimum_gain
        return state._replace(
            age=jnp.zeros_like(state.age),
            sets=state.sets + 1,
            bounds=_next_bounds(state, best_strings, best_genes, first_bounds),
            last_range=jnp.ptp(best_strings, axis=0),
            best_genes=best_genes,
            best_cost=best_cost,
            idle_sets=jnp.where(has_gained, 0, state.idle_sets + 1),
        )


def _next_bounds(state: DGAState, best_strings: AnyArray, best_genes: AnyArray, first_bounds: Bounds) -> Bounds:
    """Return the next set's bounds by equations 16 to 19, from the best string of each run of this set."""
    is_first_set = state.sets == 0
    lower = jnp.where(is_first_set, best_strings.min(axis=0), best_genes - state.last_range / 2)
    upper = jnp.where(is_first_set, best_strings.max(axis=0), best_genes + state.last_range / 2)
    return Bounds._make(jnp.clip(end, first_bounds.lower, first_bounds.upper) for end in (lower, upper))

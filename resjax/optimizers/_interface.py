"""This module says what an optimiser is, and what it is given to minimise."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeVar

import jax
import numpy as np
from jax import Array

STATIC = {"static": True}  # marks a field that sets a shape or picks code; every other field is traced

# A state is made of NumPy arrays on the host, and of JAX arrays inside a compiled block.
AnyArray = np.ndarray | Array
Scalar = np.integer | np.floating | AnyArray
State = TypeVar("State")


class Bounds(NamedTuple):
    """Bounds hold the minimum and the maximum of each gene."""

    lower: np.ndarray  # [genes]
    upper: np.ndarray  # [genes]


class Problem(Protocol):
    """A problem gives candidates their costs. It is a pytree, so its numbers can change without compiling again."""

    @property
    def bounds(self) -> Bounds: ...

    @property
    def work(self) -> int:
        """Return roughly how many simulated steps one candidate costs."""

    def assess(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        """Return the candidates `[count, genes]` as repaired, and their costs `[count]` or `[count, objectives]`.

        `noise` is uniform and shaped like `genes`, for repairs that draw. It costs nothing if unused.
        """


class Optimizer(Protocol[State]):
    """An optimiser proposes candidates, and learns from their costs.

    It is a pytree of settings. Its state is a NamedTuple with `genes`, which holds the first candidates at the
    start. Checkpoints store the state by the names of its fields.
    """

    @property
    def width(self) -> int:
        """Return the number of candidates in one generation."""

    def init(self, genes: np.ndarray, bounds: Bounds) -> State:
        """Return the state before anything is evaluated. It runs on the host, and so needs no compiling."""

    def ask(self, state: State, key: Array, bounds: Bounds) -> tuple[Array, State]:
        """Propose the next candidates, `[width, genes]`."""

    def tell(self, state: State, genes: Array, costs: Array, bounds: Bounds) -> State:
        """Take in the repaired candidates and their costs, among which NaN has already become infinity.

        An optimiser that has `uses_gradients` is also handed the gradient of each cost.
        """

    def finished(self, state: State) -> bool | np.bool_ | AnyArray:
        """Say whether the optimiser's own rule for stopping is met."""


class Population(NamedTuple):
    """A population is the state of an optimiser that remembers nothing but its members."""

    genes: AnyArray  # [population, genes]
    costs: AnyArray  # [population] or [population, objectives]


def new_population(genes: np.ndarray) -> Population:
    """Return a population that has not been evaluated, and so loses to any that has."""
    return Population(genes, np.full(len(genes), np.inf, np.float32))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Function:
    """This problem is any JAX function of a `[population, genes]` array, within bounds."""

    bounds: Bounds
    cost: Callable[[Array], Array] = field(metadata=STATIC)
    work: int = field(default=100, metadata=STATIC)

    def assess(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        return genes, self.cost(genes)

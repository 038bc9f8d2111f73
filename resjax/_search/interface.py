"""What an optimiser is, and what it is given to minimise."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
from jax import Array

STATIC = {"static": True}  # marks a field that sets a shape or picks code; every other field is traced


class Bounds(NamedTuple):
    lower: Any  # [genes]
    upper: Any


class Problem(Protocol):
    """A pytree, so that its numbers can change without compiling again."""

    @property
    def bounds(self) -> Bounds: ...

    @property
    def work(self) -> int:
        """Roughly how many simulated steps one candidate costs."""

    def assess(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        """The candidates `[count, genes]` as repaired, and their costs `[count]` or `[count, objectives]`.

        `noise` is uniform and shaped like `genes`, for repairs that draw. It costs nothing if unused.
        """


class Optimizer(Protocol):
    """A pytree of settings. Its state is a NamedTuple with `genes`, which holds the first candidates at the start."""

    @property
    def width(self) -> int:
        """Candidates in one generation."""

    def init(self, genes: np.ndarray, bounds: Bounds) -> Any:
        """The state before anything is evaluated. It runs on the host, and so needs no compiling."""

    def ask(self, state: Any, key: Array, bounds: Bounds) -> tuple[Array, Any]: ...

    def tell(self, state: Any, genes: Array, costs: Array, bounds: Bounds) -> Any:
        """Take in the costs, among which NaN has already become infinity.

        One that has `follows_slopes` is also handed the gradient of each cost.
        """

    def finished(self, state: Any) -> Any: ...


class Population(NamedTuple):
    genes: Any  # [population, genes]
    costs: Any


def unevaluated(genes: np.ndarray) -> Population:
    return Population(genes, np.full(len(genes), np.inf, np.float32))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Function:
    """Any JAX function of a `[population, genes]` array, within bounds."""

    bounds: Bounds
    cost: Callable[[Array], Array] = field(metadata=STATIC)
    work: int = field(default=100, metadata=STATIC)

    def assess(self, genes: Array, noise: Array) -> tuple[Array, Array]:
        return genes, self.cost(genes)

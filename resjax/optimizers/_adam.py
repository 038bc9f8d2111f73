"""Adam follows the gradient down from many starts side by side, within the bounds. It suits costs without jumps.

Kingma and Ba (2015), "Adam: a method for stochastic optimization". The steps are optax's.
"""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax.optimizers._interface import STATIC, AnyArray, Bounds, Scalar, new_population
from resjax.optimizers._operators import TINY

_CYCLE = 100  # generations over which the steps shrink. Then the worse half starts again from the better
_LAST_STEP = 1e-3  # of a cycle, as a share of its first
_RESTART_SPREAD = 0.1  # the standard deviation of a new start about a better member, as a share of the range
_SQUARE_DECAY = 0.99  # β₂


class AdamState(NamedTuple):
    """Adam's state holds where each member is, and the moving averages of its gradient."""

    genes: AnyArray  # [population, genes]
    costs: AnyArray  # [population], before the last step
    mean: AnyArray  # [population, genes], of the gradient
    square: AnyArray  # [population, genes], the mean of its square
    count: Scalar  # type: ignore[assignment]  # the steps taken; the name, which hides a tuple's method, is stored


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Adam:
    """Adam descends in cycles, each of which begins with a smaller step than the last."""

    population: int = field(default=32, metadata=STATIC)
    learning_rate: float = 0.05  # the first step, as a share of each gene's range

    uses_gradients: ClassVar[bool] = True

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> AdamState:
        return AdamState(genes, new_population(genes).costs, mean=0 * genes, square=0 * genes, count=np.int32(0))

    def ask(self, state: AdamState, key: Array, bounds: Bounds) -> tuple[Array, AdamState]:
        """Bring the members within the bounds. As a cycle begins, move the worse half near to the better."""
        ranked = jnp.argsort(state.costs)
        half = self.population // 2
        spread = _RESTART_SPREAD * (bounds.upper - bounds.lower)
        offsets = spread * jax.random.normal(key, (half, len(bounds.lower)), jnp.float32)
        restarted = jnp.asarray(state.genes).at[ranked[-half:]].set(state.genes[ranked[:half]] + offsets)
        genes = jnp.where(state.count % _CYCLE == 0, restarted, state.genes)
        genes = jnp.clip(genes, bounds.lower, bounds.upper)
        return genes, state._replace(genes=genes)

    def tell(
        self, state: AdamState, genes: Array, costs: Array, bounds: Bounds, gradients: Array | None = None
    ) -> AdamState:
        """Take one step down from each member."""
        import optax  # slow to import

        assert gradients is not None
        span = bounds.upper - bounds.lower
        gradients = jnp.nan_to_num(gradients * span, nan=0, posinf=0, neginf=0)
        steepest = jnp.maximum(jnp.abs(gradients).max(axis=1, keepdims=True), TINY)
        gradients = gradients / steepest  # so that the scale of the cost does not matter
        moments = optax.ScaleByAdamState(state.count, state.mean, state.square)
        steps, moments = optax.scale_by_adam(b2=_SQUARE_DECAY).update(gradients, moments)
        completed_cycles = jnp.floor(state.count / _CYCLE)
        decay = optax.cosine_decay_schedule(1, _CYCLE, _LAST_STEP)(state.count % _CYCLE) / (1 + completed_cycles)
        genes = genes - self.learning_rate * decay * span * steps
        return AdamState(genes, costs, mean=moments.mu, square=moments.nu, count=moments.count)

    def finished(self, state: AdamState) -> bool:
        return False

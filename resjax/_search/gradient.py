"""Projected gradient descent by optax's Adam, from many starts side by side. It suits costs without jumps."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._search.interface import STATIC, Bounds

_CYCLE = 100  # generations over which the steps shrink. Then the worse half starts again from the better


class Descent(NamedTuple):
    genes: Any
    costs: Any
    mean: Any  # of the slopes
    square: Any
    count: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Adam:
    population: int = field(default=32, metadata=STATIC)
    learning_rate: float = 0.05  # the first step, as a share of each gene's range

    @property
    def width(self) -> int:
        return self.population

    def init(self, genes: np.ndarray, bounds: Bounds) -> Descent:
        return Descent(genes, np.full(len(genes), np.inf, np.float32), 0 * genes, 0 * genes, np.int32(0))

    def ask(self, state: Descent, key: Array, bounds: Bounds) -> tuple[Array, Descent]:
        order, half = jnp.argsort(state.costs), self.population // 2
        shaken = 0.1 * (bounds.upper - bounds.lower) * jax.random.normal(key, (half, len(bounds.lower)), jnp.float32)
        renewed = state.genes.at[order[-half:]].set(state.genes[order[:half]] + shaken)
        genes = jnp.clip(jnp.where(state.count % _CYCLE == 0, renewed, state.genes), *bounds)
        return genes, state._replace(genes=genes)

    def tell(self, state: Descent, genes: Array, costs: Array, bounds: Bounds, slopes: Array | None = None) -> Descent:
        import optax  # slow to import

        span, cycles = bounds.upper - bounds.lower, state.count / _CYCLE
        slopes = jnp.nan_to_num(slopes * span, nan=0, posinf=0, neginf=0)  # type: ignore[operator]
        slopes = slopes / jnp.maximum(jnp.abs(slopes).max(axis=1, keepdims=True), 1e-30)  # so that no scale matters
        moments = optax.ScaleByAdamState(state.count, state.mean, state.square)
        steps, moments = optax.scale_by_adam(b2=0.99).update(slopes, moments)
        rate = optax.cosine_decay_schedule(1, _CYCLE, 1e-3)(state.count % _CYCLE) / (1 + jnp.floor(cycles))
        return Descent(genes - self.learning_rate * rate * span * steps, costs, moments.mu, moments.nu, moments.count)

    def finished(self, state: Descent) -> bool:
        return False

    follows_slopes = True

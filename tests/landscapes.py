"""Functions to minimise that know no water."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from resjax.optimizers._interface import Bounds

TRACES = []  # grows by one whenever a bowl is traced


def unit(genes):
    """Return bounds from 0 to 1 for this many genes."""
    return Bounds(np.zeros(genes, np.float32), np.ones(genes, np.float32))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Bowl:
    """A bowl is one compiled problem for many tests. Anything out of bounds would win at once, and so be seen."""

    centre: float = 0.3
    depth: float = 1.0
    nan_below: float = -1.0
    bounds = unit(12)
    work = 100

    def assess(self, genes, noise):
        TRACES.append(1)
        costs = self.depth * ((genes - self.centre) ** 2).sum(axis=1)
        costs = jnp.where(genes[:, 0] < self.nan_below, jnp.nan, costs)
        return genes, jnp.where(((genes < 0) | (genes > 1)).any(axis=1), -1.0, costs)

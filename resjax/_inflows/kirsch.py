"""The bootstrap of Kirsch, Characklis and Zeff (2013)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._inflows.monthly import Monthly, matrix_root, standardised


class Kirsch(NamedTuple):
    """Months are counted from the record's first whole one."""

    mean: Any  # [12, sites], of log flow
    deviation: Any
    increment: Any
    deviates: Any  # [years, 12, sites]
    roots: Any  # [2, sites, 12, 12]: of the correlation between months, for years as they are and shifted by half

    def draw(self, key: Array, first_month: int, months: int) -> Array:
        """`[months, sites]`, starting in `first_month`."""
        years, sites = -(-months // 12) + 1, self.mean.shape[1]
        draws = jax.random.uniform(key, (years, 12), jnp.float32)  # `randint` here takes seconds to compile
        picks = jnp.minimum(draws * len(self.deviates), len(self.deviates) - 1).astype(jnp.int32)
        # The same years at every site, which keeps the sites in step.
        drawn = jax.lax.optimization_barrier(self.deviates[picks, np.arange(12)])
        shifted = drawn.reshape(-1, sites)[6:-6].reshape(years - 1, 12, sites)
        plain, across = (
            jnp.einsum("smk,yks->yms", root[:, 6:], values, precision="highest")
            for root, values in zip(self.roots, (drawn[1:], shifted), strict=True)
        )
        # Each half year is the second half of a correlated year, so that the correlation crosses the years' ends.
        deviates = jnp.concatenate([across, plain], axis=1)
        flows = jnp.exp(self.mean[None] + self.deviation[None] * deviates) - self.increment[None]
        return flows.reshape(-1, sites)[:months]


def fit_kirsch(record: Monthly, first_month: int) -> Kirsch:
    order = (first_month + np.arange(12)) % 12
    start = int(np.argmax(record.months == first_month))
    whole = slice(start, start + (len(record.months) - start) // 12 * 12)
    mean, deviation, deviates = standardised(record.logs[whole], record.months[whole])
    sites = deviates.shape[1]

    def root(values: np.ndarray) -> np.ndarray:
        years = standardised(values.reshape(-1, 12), np.zeros(len(values) // 12, int))[2]
        return matrix_root(years.T @ years / (len(years) - 1))

    roots = np.array([[root(values[:, site]) for site in range(sites)] for values in (deviates, deviates[6:-6])])
    return Kirsch(mean[order], deviation[order], record.increment[order], deviates.reshape(-1, 12, sites), roots)

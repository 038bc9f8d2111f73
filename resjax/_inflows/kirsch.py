"""The bootstrap of Kirsch, Characklis and Zeff (2013)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._inflows.monthly import Monthly, matrix_root, standardised


class Kirsch(NamedTuple):
    mean: Any  # [12, sites], of log flow, January first
    deviation: Any
    observed: Any  # deviates [years, 12, sites], from the month in which sets begin
    roots: Any  # [2, sites, 12, 12]: of the correlation between months, for years as they are and shifted by half

    def deviates(self, key: Array, first_month: int, months: int) -> Array:
        """`[months, sites]`, starting in `first_month`."""
        years, sites = -(-months // 12) + 1, self.mean.shape[1]
        draws = jax.random.uniform(key, (years, 12), jnp.float32)  # `randint` here takes seconds to compile
        picks = jnp.minimum(draws * len(self.observed), len(self.observed) - 1).astype(jnp.int32)
        # The same years at every site, which keeps the sites in step.
        drawn = jax.lax.optimization_barrier(self.observed[picks, np.arange(12)])
        shifted = drawn.reshape(-1, sites)[6:-6].reshape(years - 1, 12, sites)
        plain, across = (
            jnp.einsum("smk,yks->yms", root[:, 6:], values, precision="highest")
            for root, values in zip(self.roots, (drawn[1:], shifted), strict=True)
        )
        # Each half year is the second half of a correlated year, so that the correlation crosses the years' ends.
        return jnp.concatenate([across, plain], axis=1).reshape(-1, sites)[:months]

    def sample(self, random: np.random.Generator, years: int) -> np.ndarray:
        """Deviates `[years, 12, sites]` with each month's own distribution."""
        drawn = self.observed[random.integers(len(self.observed), size=(years, 12)), np.arange(12)]
        pairs = zip(self.roots, (drawn, np.roll(drawn, 6, axis=1)), strict=True)
        return np.concatenate([np.einsum("smk,yks->yms", root[:, 6:], values) for root, values in pairs][::-1], axis=1)

    def log_flows(self, deviates: Any, months: np.ndarray) -> Any:
        return self.mean[months] + self.deviation[months] * deviates


def fit_kirsch(record: Monthly, first_month: int) -> Kirsch:
    start = int(np.argmax(record.months == first_month))
    whole = slice(start, start + (len(record.months) - start) // 12 * 12)
    mean, deviation, deviates = standardised(record.logs[whole], record.months[whole])
    sites = deviates.shape[1]

    def root(values: np.ndarray) -> np.ndarray:
        years = standardised(values.reshape(-1, 12), np.zeros(len(values) // 12, int))[2]
        return matrix_root(years.T @ years / (len(years) - 1))

    roots = np.array([[root(values[:, site]) for site in range(sites)] for values in (deviates, deviates[6:-6])])
    return Kirsch(mean, deviation, deviates.reshape(-1, 12, sites), roots)

"""The Kirsch generator resamples the record's log flows, and then restores the correlation between months.

Each month's deviate is taken from a random year of the record. A year of such deviates is multiplied by the Cholesky
factor of the correlation between months. Doing that a second time for years shifted by six months, and keeping the
second half of each, carries the correlation across the ends of the years.

Source
------
Kirsch, Characklis and Zeff (2013). Evaluating the impact of alternative hydro-climate scenarios on transfer
agreements: practical improvement for generating synthetic streamflows.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._inflows.monthly import (
    MonthlyRecord,
    Values,
    cholesky_factor,
    standardise_by_month,
    standardise_columns,
)

_HALF_YEAR = 6  # months
_CORRELATE = "smk,yks->yms"  # for each site s and year y, month m is a weighted sum of the year's months k


class Kirsch(NamedTuple):
    """A Kirsch model holds the record's deviates, and the factors that correlate a year of them."""

    mean: Values  # [12, sites], of log flow, January first
    deviation: Values  # [12, sites]: the standard deviation of log flow
    observed: Values  # [years, 12, sites]: the record's deviates, from the month in which the sets begin
    year_factor: Values  # [sites, 12, 12]: the Cholesky factor of the correlation between the months of a year
    shifted_factor: Values  # [sites, 12, 12]: the same for years that begin six months later

    def draw_deviates(self, key: Array, first_month: int, count: int) -> Array:
        """Draw deviates for `count` consecutive months, `[count, sites]`. The fit has already set the first month."""
        years = -(-count // 12) + 1  # rounded up, and one more to begin the first shifted year
        sites = self.mean.shape[1]
        record_years = len(self.observed)
        uniform = jax.random.uniform(key, (years, 12), jnp.float32)  # `randint` here takes seconds to compile
        source_years = jnp.minimum(uniform * record_years, record_years - 1).astype(jnp.int32)

        # Every site takes the same years, which keeps the sites in step.
        resampled = jax.lax.optimization_barrier(self.observed[source_years, np.arange(12)])
        shifted = resampled.reshape(-1, sites)[_HALF_YEAR:-_HALF_YEAR].reshape(years - 1, 12, sites)

        # Each half year is the second half of a correlated year, so that the correlation crosses the years' ends.
        second_halves = jnp.einsum(_CORRELATE, self.year_factor[:, _HALF_YEAR:], resampled[1:], precision="highest")
        first_halves = jnp.einsum(_CORRELATE, self.shifted_factor[:, _HALF_YEAR:], shifted, precision="highest")
        return jnp.concatenate([first_halves, second_halves], axis=1).reshape(-1, sites)[:count]

    def sample_marginals(self, random: np.random.Generator, years: int) -> np.ndarray:
        """Draw deviates `[years, 12, sites]` that have each month's distribution, without regard to their order."""
        source_years = random.integers(len(self.observed), size=(years, 12))
        resampled = self.observed[source_years, np.arange(12)]
        shifted = np.roll(resampled, _HALF_YEAR, axis=1)
        second_halves = np.einsum(_CORRELATE, self.year_factor[:, _HALF_YEAR:], resampled)
        first_halves = np.einsum(_CORRELATE, self.shifted_factor[:, _HALF_YEAR:], shifted)
        return np.concatenate([first_halves, second_halves], axis=1)

    def to_log_flows(self, deviates: Values, months: np.ndarray) -> Values:
        """Turn deviates into log flows with each month's mean and standard deviation."""
        return self.mean[months] + self.deviation[months] * deviates

    def with_unit_variance(self, at_sites: np.ndarray) -> "Kirsch":
        """Return the model with the deviates at some sites scaled so that resampling them gives a variance of 1.

        A bootstrap has the standard deviation of its sample, which is a little under 1.
        """
        observed = np.asarray(self.observed)
        varies = observed.any(axis=0)
        return self._replace(observed=observed / np.where(at_sites & varies, observed.std(axis=0), 1))


def fit_kirsch(record: MonthlyRecord, log_flows: np.ndarray, first_month: int) -> Kirsch:
    """Fit the model to the record's whole years, counted from the calendar month in which the sets begin."""
    start = int(np.argmax(record.months == first_month))
    years = (len(record.months) - start) // 12
    rows = slice(start, start + 12 * years)
    mean, deviation, deviates = standardise_by_month(log_flows[rows], record.months[rows])
    return Kirsch(
        mean=mean,
        deviation=deviation,
        observed=deviates.reshape(years, 12, -1),
        year_factor=_correlation_factors(deviates),
        shifted_factor=_correlation_factors(deviates[_HALF_YEAR:-_HALF_YEAR]),
    )


def _correlation_factors(deviates: np.ndarray) -> np.ndarray:
    """Return each site's Cholesky factor of the correlation between months, from whole years `[months, sites]`."""
    factors = []
    for site_deviates in deviates.T:
        by_year = standardise_columns(site_deviates.reshape(-1, 12))
        factors.append(cholesky_factor(by_year.T @ by_year / (len(by_year) - 1)))
    return np.array(factors)

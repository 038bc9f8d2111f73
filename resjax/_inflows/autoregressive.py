"""The HEC-4 and Thomas–Fiering generators regress each month's normal deviates of log flow on the month before.

Sources
-------
Hydrologic Engineering Center, U.S. Army Corps of Engineers (1971). HEC-4 Monthly Streamflow Simulation.

Thomas and Fiering (1962). Mathematical synthesis of streamflow sequences for the analysis of river basins by
simulation. In Maass and others, Design of Water-Resource Systems.

Wilson and Hilferty (1931). The distribution of chi-square. HEC-4 passes between Pearson III deviates and normal
ones by their transform.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._inflows.monthly import (
    MonthlyRecord,
    Values,
    cholesky_factor,
    standardise_by_month,
    standardise_columns,
)

_WARM_UP_MONTHS = 24  # drawn and dropped, so that a set does not start from the mean
_MAX_SKEW = 2  # beyond this, the Wilson–Hilferty transform does not keep the mean and the standard deviation
_MIN_SKEW = 1e-6  # in size, since the transform to normal deviates divides by it
_SINGULAR_VALUE_CUTOFF = 1e-3  # as a share of the largest, for sites whose flows are nearly in proportion


class Autoregressive(NamedTuple):
    """An autoregressive model makes each month's deviates from those of the month before.

        deviates[t] = lag_coefficients[month] @ deviates[t - 1] + noise_factor[month] @ independent normal numbers

    Every field starts with the calendar month, January first.
    """

    mean: Values  # [12, sites], of log flow
    deviation: Values  # [12, sites]: the standard deviation of log flow
    skew: Values  # [12, sites], of log flow
    lag_coefficients: Values  # [12, sites, sites]
    noise_factor: Values  # [12, sites, sites]: the Cholesky factor of the residuals' covariance

    def draw_deviates(self, key: Array, first_month: int, count: int) -> Array:
        """Draw normal deviates for `count` consecutive months, `[count, sites]`."""
        months = (first_month + np.arange(-_WARM_UP_MONTHS, count)) % 12
        sites = self.mean.shape[1]
        independent = jax.random.normal(key, (len(months), 1, sites), jnp.float32)
        residuals = (self.noise_factor[months] * independent).sum(axis=-1)

        def next_month(previous: Array, month: tuple[Values, Values]) -> tuple[Array, Array]:
            coefficients, residual = month
            deviates = jnp.sum(coefficients * previous[None], axis=-1) + residual
            return deviates, deviates

        _, deviates = lax.scan(next_month, jnp.zeros_like(residuals[0]), (self.lag_coefficients[months], residuals))
        return deviates[_WARM_UP_MONTHS:]

    def sample_marginals(self, random: np.random.Generator, years: int) -> np.ndarray:
        """Draw deviates `[years, 12, sites]` that have each month's distribution, without regard to their order."""
        return random.standard_normal((years, *self.mean.shape))

    def to_log_flows(self, deviates: Values, months: np.ndarray) -> Values:
        """Turn normal deviates into log flows with each month's mean, standard deviation and skew."""
        skew = self.skew[months]
        # This is the Wilson–Hilferty transform, multiplied out so that it holds at a skew of 0.
        shifted = deviates - skew / 6
        pearson = shifted + skew / 6 * shifted**2 + skew**2 / 108 * shifted**3
        return self.mean[months] + self.deviation[months] * pearson


def fit_hec4(record: MonthlyRecord, log_flows: np.ndarray) -> Autoregressive:
    """Fit log-Pearson III flows, with each site regressed on the month before at all sites.

    HEC-4 regresses each site on the last month and on the sites before it. That is the same as one regression on the
    last month whose residuals keep their covariance, which is how it is done here.
    """
    mean, deviation, pearson = standardise_by_month(log_flows, record.months)
    years = np.bincount(record.months)[:, None]
    sum_of_cubes = record.by_month(lambda deviates: (deviates**3).sum(axis=0), pearson)
    skew = np.clip(sum_of_cubes * years / ((years - 1) * (years - 2)), -_MAX_SKEW, _MAX_SKEW)
    normal = _pearson_to_normal(pearson, skew, record.months)
    lag_coefficients, noise_factor = _fit_lag_one(normal, record.months, _regress_on_all_sites)
    return Autoregressive(mean, deviation, skew, lag_coefficients, noise_factor)


def fit_thomas_fiering(record: MonthlyRecord, log_flows: np.ndarray) -> Autoregressive:
    """Fit log-normal flows with the record's mean and standard deviation, each site regressed on its own last month."""
    mean, deviation, _ = standardise_by_month(record.flows + record.increment[record.months], record.months)
    log_variance = np.log1p((deviation / mean) ** 2)
    lag_coefficients, noise_factor = _fit_lag_one(log_flows, record.months, _regress_on_same_site)
    return Autoregressive(
        mean=np.log(mean) - log_variance / 2,
        deviation=np.sqrt(log_variance),
        skew=np.zeros_like(mean),
        lag_coefficients=lag_coefficients,
        noise_factor=noise_factor,
    )


def _pearson_to_normal(pearson: np.ndarray, monthly_skew: np.ndarray, months: np.ndarray) -> np.ndarray:
    """Turn Pearson III deviates `[months, sites]` into normal ones, by the Wilson–Hilferty transform."""
    skew = np.where(np.abs(monthly_skew) < _MIN_SKEW, _MIN_SKEW, monthly_skew)[months]
    cube = skew * pearson / 2 + 1
    normal = 6 / skew * (np.cbrt(cube) - 1) + skew / 6

    # Past the distribution's bound the transform has no meaning, and would make an outlier. Such a deviate takes the
    # value of the most extreme one of its month that is within the bound.
    normal = np.where(cube > 0, normal, np.nan)
    for month, site in np.ndindex(monthly_skew.shape):
        values = normal[months == month, site]
        is_bounded_below = monthly_skew[month, site] > 0
        extreme = np.nanmin(values) if is_bounded_below else np.nanmax(values)
        normal[months == month, site] = np.nan_to_num(values, nan=extreme)
    return normal


def _regress_on_all_sites(previous: np.ndarray, current: np.ndarray) -> np.ndarray:
    """Return the least-squares coefficients of each site's deviate on last month's at every site."""
    return np.linalg.lstsq(previous, current, rcond=_SINGULAR_VALUE_CUTOFF)[0].T


def _regress_on_same_site(previous: np.ndarray, current: np.ndarray) -> np.ndarray:
    """Return each site's correlation with its own last month, as a diagonal matrix."""
    return np.diag((previous * current).sum(axis=0) / (len(current) - 1))


def _fit_lag_one(
    values: np.ndarray, months: np.ndarray, regress: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Regress each calendar month on the one before. Return the lag coefficients and the noise factors."""
    deviates = standardise_by_month(values, months).deviates
    lag_coefficients = []
    noise_factors = []
    for month in range(12):
        rows = np.flatnonzero(months[1:] == month) + 1  # the record's first row has no month before it
        pairs = standardise_columns(np.hstack([deviates[rows - 1], deviates[rows]]))
        previous, current = np.hsplit(pairs, 2)
        coefficients = regress(previous, current)
        explained = previous @ coefficients.T
        residual_covariance = (current.T @ current - explained.T @ explained) / (len(rows) - 1)
        lag_coefficients.append(coefficients)
        noise_factors.append(cholesky_factor(residual_covariance))
    return np.array(lag_coefficients), np.array(noise_factors)

"""HEC-4 and Thomas–Fiering: normal deviates of log flow, each month's regressed on the month before."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._inflows.monthly import Monthly, matrix_root, standardised

_WARM_UP = 24  # months drawn and dropped, so that a set does not start from the mean


class Autoregressive(NamedTuple):
    """Leaves start with the calendar month, January first, and then the site."""

    mean: Any  # of log flow
    deviation: Any
    skew: Any
    carry: Any  # [12, sites, sites]: on last month's deviates
    noise: Any  # [12, sites, sites]: on fresh ones

    def deviates(self, key: Array, first_month: int, months: int) -> Array:
        """`[months, sites]`, normal."""
        season = (first_month + np.arange(-_WARM_UP, months)) % 12
        fresh = jax.random.normal(key, (len(season), 1, self.mean.shape[1]), jnp.float32)

        def following(last: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
            deviates = (now[0] * last[None]).sum(axis=-1) + now[1]
            return deviates, deviates

        shocks = (self.noise[season] * fresh).sum(axis=-1)
        return lax.scan(following, jnp.zeros_like(shocks[0]), (self.carry[season], shocks))[1][_WARM_UP:]

    def sample(self, random: np.random.Generator, years: int) -> np.ndarray:
        """Deviates `[years, 12, sites]` with each month's own distribution."""
        return random.standard_normal((years, *self.mean.shape))

    def log_flows(self, normal: Any, months: np.ndarray) -> Any:
        mean, deviation, skew = (leaf[months] for leaf in self[:3])
        # Wilson–Hilferty, multiplied out so that it holds at a skew of 0.
        shifted = normal - skew / 6
        pearson = shifted + skew / 6 * shifted**2 + skew**2 / 108 * shifted**3
        return mean + deviation * pearson


def fit_hec4(record: Monthly) -> Autoregressive:
    """Log-Pearson III flows. Regressing each site on the last month and on the sites before it, as HEC-4 does,
    is the same as one regression on the last month whose residuals keep their covariance."""
    mean, deviation, deviates = standardised(record.logs, record.months)
    counts = np.bincount(record.months)[:, None]
    skew = record.by_month(lambda values: (values**3).sum(axis=0), deviates) * counts / ((counts - 1) * (counts - 2))
    skew = np.clip(skew, -2, 2)  # beyond which Wilson–Hilferty no longer keeps the mean and the deviation
    each = np.where(np.abs(skew) < 1e-6, 1e-6, skew)[record.months]
    normal = 6 / each * (np.cbrt(each * deviates / 2 + 1) - 1) + each / 6
    # Past the distribution's own bound the transform has no meaning, and would make an outlier.
    normal = np.where(each * deviates / 2 + 1 > 0, normal, np.nan)
    for month in range(12):
        for column in range(normal.shape[1]):
            values = normal[record.months == month, column]
            edge = np.nanmin(values) if skew[month, column] > 0 else np.nanmax(values)
            normal[record.months == month, column] = np.nan_to_num(values, nan=edge)
    return Autoregressive(mean, deviation, skew, *_regression(normal, record.months, every_site=True))


def fit_thomas_fiering(record: Monthly) -> Autoregressive:
    """Log-normal flows with the record's own mean and deviation, each site regressed on its own last month."""
    mean, deviation, _ = standardised(record.flows + record.increment[record.months], record.months)
    variance = np.log1p((deviation / mean) ** 2)
    carry, noise = _regression(record.logs, record.months, every_site=False)
    return Autoregressive(np.log(mean) - variance / 2, np.sqrt(variance), np.zeros_like(mean), carry, noise)


def _regression(values: np.ndarray, months: np.ndarray, every_site: bool) -> tuple[np.ndarray, np.ndarray]:
    deviates = standardised(values, months)[2]
    carries, noises = [], []
    for month in range(12):
        now = np.flatnonzero(months[1:] == month) + 1
        pairs = standardised(np.hstack([deviates[now - 1], deviates[now]]), np.zeros(len(now), int))[2]
        before, after = np.hsplit(pairs, 2)
        if every_site:
            carry = np.linalg.lstsq(before, after, rcond=1e-3)[0].T
        else:
            carry = np.diag((before * after).sum(axis=0) / (len(now) - 1))
        carried = before @ carry.T
        carries.append(carry)
        noises.append(matrix_root((after.T @ after - carried.T @ carried) / (len(now) - 1)))
    return np.array(carries), np.array(noises)

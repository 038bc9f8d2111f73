"""This module draws flows by their rank in the record, at a site whose logarithms would lose its mean or its spread.

That happens on a river that is often dry, or that has one year without flow. There the generator is fitted to normal
scores in place of log flows, and its deviates are turned into flows by each month's empirical distribution.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from resjax._inflows.monthly import MonthlyRecord, Values

# How far a fit may be from the record, as a share of the record's figure, before the site is drawn by rank.
_MEAN_TOLERANCE = 0.03
_SPREAD_TOLERANCE_IF_EVER_DRY = 0.15
_SPREAD_TOLERANCE = 0.3  # with no dry month on record, the tail may well be wider than was seen
_ROUND_OFF = 1e-6  # as a share of the mean, for a river that never varies

_RAMP = 0.4  # the share of the way between two ranks over which the flow moves; more would shrink the spread


class RankedFlows(NamedTuple):
    """Ranked flows are each calendar month's flows on record in rising order: its empirical distribution."""

    is_used: Values  # [sites]: 1 at a site that is drawn by rank, and 0 elsewhere
    flows: Values  # [12, years, sites], with the last repeated where a month has a year fewer
    years: Values  # [12]: how many times each calendar month is on record

    def to_flows(self, deviates: Array, months: np.ndarray) -> Array:
        """Turn normal deviates `[months, sites]` into the flows that have the same probability on record."""
        last_rank = self.years[months, None] - 1
        position = jnp.clip(ndtr(deviates) * (last_rank + 1) - 0.5, 0, last_rank)
        rank = jnp.minimum(jnp.floor(position), last_rank - 1)
        index = rank.astype(jnp.int32)
        sites = np.arange(deviates.shape[1])
        below = self.flows[months[:, None], index, sites]
        above = self.flows[months[:, None], index + 1, sites]
        weight = jnp.clip((position - rank - 0.5) / _RAMP + 0.5, 0, 1)
        return jnp.asarray(below + (above - below) * weight)


def poorly_fitted_sites(record: MonthlyRecord, sample: np.ndarray) -> np.ndarray:
    """Return whether a generator misses each site's mean or spread, from a sample `[years, 12, sites]` of its flows."""
    record_mean = record.by_month(lambda flows: flows.mean(axis=0)).sum(axis=0)
    sample_mean = sample.mean(axis=0).sum(axis=0)
    misses_mean = np.abs(sample_mean - record_mean) > _MEAN_TOLERANCE * record_mean

    record_spread = np.sqrt(record.by_month(lambda flows: flows.var(axis=0)).sum(axis=0))
    sample_spread = np.sqrt(sample.var(axis=0).sum(axis=0))
    is_ever_dry = (record.flows < record.increment[record.months]).any(axis=0)
    tolerance = np.where(is_ever_dry, _SPREAD_TOLERANCE_IF_EVER_DRY, _SPREAD_TOLERANCE)
    misses_spread = np.abs(sample_spread - record_spread) > tolerance * record_spread + _ROUND_OFF * record_mean
    return misses_mean | misses_spread


def with_normal_scores(record: MonthlyRecord, at_sites: np.ndarray) -> np.ndarray:
    """Return the record's log flows, with normal scores in their place at the sites that are marked."""
    from scipy.special import ndtri

    values = record.log_flows
    for site in np.flatnonzero(at_sites):
        for month in range(12):
            flows = record.flows[record.months == month, site]
            ranks = np.argsort(np.argsort(flows))
            scores = ndtri((ranks + 0.5) / len(flows))
            # Equal flows, such as those of dry months, share the mean of their scores.
            values[record.months == month, site] = [scores[flows == flow].mean() for flow in flows]
    return values


def rank_flows(record: MonthlyRecord, at_sites: np.ndarray) -> RankedFlows:
    """Sort each calendar month's flows, for use at the sites that are marked."""
    years = np.bincount(record.months)

    def sort_and_pad(flows: np.ndarray) -> np.ndarray:
        rows = np.minimum(np.arange(years.max()), len(flows) - 1)
        return np.sort(flows, axis=0)[rows]

    return RankedFlows(at_sites, record.by_month(sort_and_pad), years)

"""Flows by their rank in the record, for a site whose logarithms would lose its mean or its spread.

That happens on a river that is often dry, or has one year without flow.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from resjax._inflows.monthly import Monthly

_MEAN_MISS = 0.03
_SPREAD_MISS = 0.15, 0.3  # with a dry month on record, and without: there the tail may well be wider than was seen
_RAMP = 0.4  # the share of the way between two ranks over which the flow moves; more would shrink the spread


class Ranked(NamedTuple):
    applies: Any  # [sites]
    flows: Any  # [12, years, sites], rising, with the last repeated where a month has a year fewer
    years: Any  # [12]

    def flows_at(self, deviates: Array, months: np.ndarray) -> Array:
        """From normal deviates `[months, sites]`."""
        last = self.years[months, None] - 1
        place = jnp.clip(ndtr(deviates) * (last + 1) - 0.5, 0, last)
        rank = jnp.minimum(jnp.floor(place), last - 1)
        sites = np.arange(deviates.shape[1])
        below, above = (self.flows[months[:, None], rank.astype(jnp.int32) + up, sites] for up in (0, 1))
        return below + (above - below) * jnp.clip((place - rank - 0.5) / _RAMP + 0.5, 0, 1)


def missed(record: Monthly, sample: np.ndarray) -> np.ndarray:
    """Which sites a generator gets wrong, from `[draws, 12, sites]` of its flows."""
    mean, variance = record.by_month(lambda flows: flows.mean(axis=0)), record.by_month(lambda flows: flows.var(axis=0))
    volume, spread = mean.sum(axis=0), np.sqrt(variance.sum(axis=0))
    allowed = np.where((record.flows < record.increment[record.months]).any(axis=0), *_SPREAD_MISS)
    too_far = np.abs(sample.mean(axis=0).sum(axis=0) - volume) > _MEAN_MISS * volume
    return too_far | (np.abs(np.sqrt(sample.var(axis=0).sum(axis=0)) - spread) > allowed * spread + 1e-6 * volume)


def by_rank(record: Monthly, applies: np.ndarray) -> tuple[Monthly, Ranked]:
    """The record with normal scores in place of those sites' logarithms, and the way back to flows."""
    from scipy.special import ndtri

    logs, years = record.logs.copy(), np.bincount(record.months)
    for month, site in np.ndindex(12, len(applies)):
        if applies[site]:
            flows = record.flows[record.months == month, site]
            scores = ndtri((np.argsort(np.argsort(flows)) + 0.5) / len(flows))
            logs[record.months == month, site] = [scores[flows == flow].mean() for flow in flows]
    rising = record.by_month(lambda flows: np.sort(flows, axis=0)[np.minimum(np.arange(years.max()), len(flows) - 1)])
    return record._replace(logs=logs), Ranked(applies, rising, years)

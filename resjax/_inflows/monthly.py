"""This module turns the record into whole months, to which every generator is fitted, and holds their shared sums."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array

from resjax._calendar import step_of
from resjax._study.parts import System

# A generator's parameters are NumPy arrays when they are fitted, and JAX arrays while sets are drawn.
Values = np.ndarray | Array

_INCREMENT_SHARE = 0.01  # of a calendar month's mean flow
_NEGLIGIBLE_SHARE = 1e-14  # of the largest flow; it stands in for no flow where zero would not do
_CONSTANT_SHARE = 1e-9  # of the mean: a standard deviation under this is only round-off
_MIN_EIGENVALUE = 1e-9
_MAX_DAYS_IN_MONTH = 31


class MonthlyRecord(NamedTuple):
    """A monthly record holds the inflows of the study's whole calendar months."""

    flows: np.ndarray  # [months, sites], Mm3, with negative flows taken as none
    months: np.ndarray  # [months]: the calendar month of each row, with January as 0
    fragments: np.ndarray  # [months, steps in a month, sites]: the share of the month's flow in each of its steps

    def by_month(self, statistic: Callable[[np.ndarray], np.ndarray], values: np.ndarray | None = None) -> np.ndarray:
        """Apply a statistic to each calendar month's rows of `values`, or else of the flows. January comes first."""
        if values is None:
            values = self.flows
        return np.array([statistic(values[self.months == month]) for month in range(12)])

    @property
    def increment(self) -> np.ndarray:
        """Return what is added to flows so that a dry month has a logarithm: 1% of the month's mean, `[12, sites]`."""
        means = self.by_month(lambda flows: flows.mean(axis=0))
        return np.maximum(_INCREMENT_SHARE * means, _negligible_flow(self.flows))

    @property
    def log_flows(self) -> np.ndarray:
        """Return the logarithm of each flow with its increment, `[months, sites]`."""
        return np.log(self.flows + self.increment[self.months])


def _negligible_flow(flows: np.ndarray) -> float:
    """Return a positive flow that is too small to matter beside these."""
    largest = np.abs(flows).max(initial=0)
    return _NEGLIGIBLE_SHARE * (largest if largest else 1)


def whole_months(system: System, without: slice | None = None) -> MonthlyRecord:
    """Add the record's steps up into whole calendar months.

    The months that touch the steps `without` are left out, with as many more as keep the rest in calendar order.
    """
    calendar = system.calendar
    starts = calendar.month_starts
    lengths = np.diff(starts)[:, None]
    positions = np.arange(_MAX_DAYS_IN_MONTH if calendar.is_daily else calendar.periods // 12)

    # A short month is padded with its last day. The padding is left out of its total, but has a fragment, since a
    # February of 28 days may have to lend its pattern to one of 29.
    steps = system.inflows.T[starts[:-1, None] + np.minimum(positions, lengths - 1)]
    is_in_month = (positions < lengths)[..., None]
    positive = np.maximum(steps, 0) + _negligible_flow(steps)
    record = MonthlyRecord(
        flows=np.maximum((steps * is_in_month).sum(axis=1), 0),
        months=step_of(calendar.starts[starts[:-1]], 12) % 12,
        fragments=positive / (positive * is_in_month).sum(axis=1, keepdims=True),
    )
    if without is None:
        return record

    touched = np.flatnonzero((starts[1:] > without.start) & (starts[:-1] < without.stop))
    years_left_out = -(-len(touched) // 12)  # rounded up
    left_out = touched[0] + np.arange(12 * years_left_out)
    is_kept = ~np.isin(np.arange(len(record.months)), left_out)
    return MonthlyRecord(record.flows[is_kept], record.months[is_kept], record.fragments[is_kept])


class Standardised(NamedTuple):
    """Standardised values are split into each month's mean and standard deviation, and deviates from them."""

    mean: np.ndarray  # [calendar months, columns]
    deviation: np.ndarray  # [calendar months, columns]: the sample standard deviation
    deviates: np.ndarray  # [rows, columns]: (value - mean) / deviation, or 0 in a month that never varies


def standardise_by_month(values: np.ndarray, months: np.ndarray) -> Standardised:
    """Standardise each column of `values` within each calendar month."""
    groups = [values[months == month] for month in range(months.max() + 1)]
    mean = np.array([group.mean(axis=0) for group in groups])
    deviation = np.array([group.std(axis=0, ddof=1) for group in groups])
    deviation[deviation < _CONSTANT_SHARE * np.abs(mean)] = 0
    divisor = np.where(deviation > 0, deviation, np.inf)
    return Standardised(mean, deviation, (values - mean[months]) / divisor[months])


def standardise_columns(values: np.ndarray) -> np.ndarray:
    """Return each column as deviates from its mean over all rows."""
    return standardise_by_month(values, np.zeros(len(values), int)).deviates


def cholesky_factor(covariance: np.ndarray) -> np.ndarray:
    """Return the lower triangular root of a covariance matrix, even if a short record or dry month made it singular."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    return np.linalg.cholesky((eigenvectors * np.maximum(eigenvalues, _MIN_EIGENVALUE)) @ eigenvectors.T)

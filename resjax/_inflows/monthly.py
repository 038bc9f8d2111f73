"""The record as whole months, which is what every generator is fitted to."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from resjax._calendar import step_of
from resjax._study.parts import System


class Monthly(NamedTuple):
    flows: np.ndarray  # [months, sites], with negative flows taken as none
    months: np.ndarray  # of the calendar, January as 0
    fragments: np.ndarray  # [months, parts, sites]: the share of the month in each of its steps
    logs: Any = None

    def by_month(self, statistic: Callable[[np.ndarray], np.ndarray], values: np.ndarray | None = None) -> np.ndarray:
        values = self.flows if values is None else values
        return np.array([statistic(values[self.months == month]) for month in range(12)])

    @property
    def increment(self) -> np.ndarray:
        """1% of each calendar month's mean, added so that a month without flow has a logarithm."""
        return np.maximum(0.01 * self.by_month(lambda flows: flows.mean(axis=0)), 1e-14 * (self.flows.max() or 1))


def whole_months(system: System, without: slice | None = None) -> Monthly:
    """`without` are steps to leave out, with as many more as keep the months in their order."""
    calendar, starts = system.calendar, system.calendar.month_starts
    lengths, parts = np.diff(starts), np.arange(31 if calendar.is_daily else calendar.periods // 12)
    steps = system.inflows.T[starts[:-1, None] + np.minimum(parts, lengths[:, None] - 1)]  # a last day stands in
    inside, months = (parts < lengths[:, None])[..., None], step_of(calendar.starts[starts[:-1]], 12) % 12
    wet = np.maximum(steps, 0) + 1e-14 * (np.abs(steps).max(initial=0) or 1)
    record = Monthly(
        np.maximum((steps * inside).sum(axis=1), 0), months, wet / (wet * inside).sum(axis=1, keepdims=True)
    )
    if without is not None:
        touched = np.flatnonzero((starts[1:] > without.start) & (starts[:-1] < without.stop))
        kept = ~np.isin(np.arange(len(months)), touched[0] + np.arange(-(-len(touched) // 12) * 12))
        record = Monthly(*(part[kept] for part in record[:3]))
    months, count = record.months, len(record.months)
    return record._replace(logs=np.log(record.flows + record.increment[months])) if count >= 12 else record


def standardised(values: np.ndarray, months: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each month's mean and sample deviation, and the values as deviates; 0 in a month that never varies."""
    groups = [values[months == month] for month in range(months.max() + 1)]
    mean, deviation = np.array([g.mean(axis=0) for g in groups]), np.array([g.std(axis=0, ddof=1) for g in groups])
    deviation[deviation < 1e-9 * np.abs(mean)] = 0
    return mean, deviation, (values - mean[months]) / np.where(deviation > 0, deviation, np.inf)[months]


def matrix_root(covariance: np.ndarray) -> np.ndarray:
    """Lower triangular, and defined also where a short record or a dry month makes the matrix singular."""
    variances, axes = np.linalg.eigh(covariance)
    return np.linalg.cholesky((axes * np.maximum(variances, 1e-9)) @ axes.T)

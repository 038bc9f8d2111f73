"""This module compares generated inflow sets with the record, in tables and in findings.

A statistic here is a function from flows `[series, steps]` to one figure for each series. It is applied alike to the
sets and to the record, which is a single series.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from resjax._calendar import Calendar, reduce_between
from resjax._inflows import statistics
from resjax._inflows.monthly import MonthlyRecord
from resjax._quantities import VOLUME, Message, Quantity

StatisticFunction = Callable[[np.ndarray], np.ndarray]

MIN_YEARS_TO_COMPARE = 3

_PERCENTILES = (5, 50, 95)  # over the sets
_COLUMNS = ["record", "sets_5%", "sets_median", "sets_95%"]
_EXCEEDANCES = (1, 2, 5, *range(10, 100, 10), 95, 98, 99)  # percent of the time, for the flow-duration curve
_MAX_DROUGHT_YEARS = 10
_MIN_SHARE_AS_DRY = 1 / 3  # of the sets; if fewer match the record's worst drought, they are called milder

# How far the sets' yearly flow may be from the record's, as a share of the record's figure, without a finding.
_MEAN_TOLERANCE = 0.05
_DEVIATION_TOLERANCE = 0.2
_ROUND_OFF = 1e-5  # as a share of the yearly flow, for a river that never varies

_CONSTANT_SHARE = 1e-20  # a spread under this share of the values' size is only round-off


class RecordAndSets(NamedTuple):
    """This pair holds the flows that are compared, with all sites added together. Both begin in the same season."""

    record: np.ndarray  # [1, steps]
    sets: np.ndarray  # [sets, steps]

    def table(
        self, index_name: str, rows: Mapping[str, StatisticFunction] | Mapping[int, StatisticFunction]
    ) -> pd.DataFrame:
        """Return a row for each statistic, with the record's figure and the percentiles of the sets' figures."""
        figures = [
            [statistic(self.record)[0], *np.percentile(statistic(self.sets), _PERCENTILES)]
            for statistic in rows.values()
        ]
        return pd.DataFrame(figures, pd.Index(list(rows), name=index_name), _COLUMNS)

    def drought_lengths(self) -> range:
        """Return the lengths of drought, in years, that fit within both the monthly record and the monthly sets."""
        years = min(self.record.shape[1], self.sets.shape[1]) // 12
        return range(1, min(years, _MAX_DROUGHT_YEARS) + 1)


def monthly_tables(record: MonthlyRecord, sets: np.ndarray) -> dict[str, pd.DataFrame]:
    """Return the tables that set monthly sets `[sets, months]` beside the record."""
    flows = RecordAndSets(record.flows.sum(axis=1)[None], sets)
    first_month = record.months[0]
    increments = np.roll(record.increment.sum(axis=1), -first_month)

    def by_month(statistic: Callable[..., np.ndarray]) -> pd.DataFrame:
        offsets = {month: (month - 1 - first_month) % 12 for month in range(1, 13)}
        return flows.table("month", {month: partial(statistic, offset=offset) for month, offset in offsets.items()})

    droughts = {years: partial(_driest_run, years=years) for years in flows.drought_lengths()}
    overall: dict[str, StatisticFunction] = {
        statistics.YEARLY_MEAN.label: _yearly_mean,
        statistics.YEARLY_DEVIATION.label: _yearly_deviation,
        statistics.YEARLY_CORRELATION.label: _yearly_correlation,
    }
    for years, statistic in statistics.DRIEST_RUNS.items():
        if years in droughts:
            overall[statistic.label] = droughts[years]
    exceeded = {percent: partial(_flow_exceeded, percent=percent) for percent in _EXCEEDANCES}
    return {
        "check": flows.table("statistic", overall),
        "monthly_mean": by_month(_monthly_mean),
        "monthly_spread": by_month(_monthly_deviation),
        "lag_correlation": by_month(partial(_monthly_correlation, increments=increments)),
        "flow_duration": flows.table("exceeded", exceeded),
        "droughts": flows.table("years", droughts),
    }


def daily_extremes(record: np.ndarray, sets: np.ndarray, calendar: Calendar) -> pd.DataFrame:
    """Return the further rows of the table `check` for a daily record `[days]` and daily sets `[sets, days]`."""
    yearly_extreme = partial(_mean_yearly_extreme, calendar=calendar)
    rows = {
        statistics.ONE_DAY_PEAK.label: partial(yearly_extreme, days=1, extreme=np.maximum),
        statistics.SEVEN_DAY_PEAK.label: partial(yearly_extreme, days=7, extreme=np.maximum),
        statistics.SEVEN_DAY_LOW.label: partial(yearly_extreme, days=7, extreme=np.minimum),
    }
    return RecordAndSets(record[None], sets).table("statistic", rows)


def drought_findings(record: MonthlyRecord, sets: np.ndarray) -> list[str]:
    """Return a finding if few of the monthly sets `[sets, months]` have a drought as dry as the record's worst."""
    flows = RecordAndSets(record.flows.sum(axis=1)[None], sets)
    shortfalls = []
    for years in statistics.DRIEST_RUNS:
        if years in flows.drought_lengths():
            share_as_dry = (_driest_run(flows.sets, years) <= _driest_run(flows.record, years)).mean()
            if share_as_dry < _MIN_SHARE_AS_DRY:
                shortfalls.append(f"{share_as_dry:.0%} for {years}-year droughts")
    if not shortfalls:
        return []
    finding = f"The sets are milder than the record: few match its worst ({', '.join(shortfalls)})"
    if sets.shape[1] < len(record.months) - 12:
        finding += "; they are also shorter than the record"
    return [f"{finding}."]


def yearly_flow_mismatch(record: np.ndarray, sets: np.ndarray, calendar: Calendar) -> Message | None:
    """Say how the yearly flow of sets `[sets, steps]` differs from the record's `[steps]`, if it differs by much."""
    record_years = reduce_between(record, calendar.lasting(len(record)).year_starts)
    set_years = reduce_between(sets, calendar.lasting(sets.shape[1]).year_starts).ravel()
    if len(set_years) < 2:
        return None
    season_means = calendar.season_means(record)
    round_off = _ROUND_OFF * np.abs(season_means).sum()

    mismatches = []
    for name, in_sets, in_record, tolerance in (
        ("mean", set_years.mean(), season_means.sum(), _MEAN_TOLERANCE),
        ("standard deviation", set_years.std(ddof=1), record_years.std(ddof=1), _DEVIATION_TOLERANCE),
    ):
        if abs(in_sets - in_record) > tolerance * abs(in_record) + round_off:
            mismatch = Message(
                "a {name} of {in_sets} where the record has {in_record}",
                name=name,
                in_sets=Quantity(in_sets, VOLUME, digits=4),
                in_record=Quantity(in_record, VOLUME, digits=4),
            )
            mismatches.append(mismatch)
    if len(mismatches) == 2:
        return Message("{mean} and {deviation}", mean=mismatches[0], deviation=mismatches[1])
    return mismatches[0] if mismatches else None


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the correlation along the last axis, or 0 where either series never varies."""
    size = np.abs(first * second).sum(axis=-1)
    first = first - first.mean(axis=-1, keepdims=True)
    second = second - second.mean(axis=-1, keepdims=True)
    spread = np.sqrt((first**2).sum(axis=-1) * (second**2).sum(axis=-1))
    return (first * second).sum(axis=-1) / np.where(spread > _CONSTANT_SHARE * size, spread, np.inf)


def _yearly_totals(flows: np.ndarray) -> np.ndarray:
    """Add monthly flows up into whole years, `[series, years]`."""
    years = flows.shape[1] // 12
    return flows[:, : 12 * years].reshape(len(flows), years, 12).sum(axis=2)


def _yearly_mean(flows: np.ndarray) -> np.ndarray:
    return _yearly_totals(flows).mean(axis=1)


def _yearly_deviation(flows: np.ndarray) -> np.ndarray:
    return _yearly_totals(flows).std(axis=1, ddof=1)


def _yearly_correlation(flows: np.ndarray) -> np.ndarray:
    """Return the correlation of each year's flow with that of the year before."""
    totals = _yearly_totals(flows)
    return _correlation(totals[:, :-1], totals[:, 1:])


def _monthly_mean(flows: np.ndarray, offset: int) -> np.ndarray:
    """Return the mean flow of the calendar month that comes `offset` months after the first."""
    return flows[:, offset::12].mean(axis=1)


def _monthly_deviation(flows: np.ndarray, offset: int) -> np.ndarray:
    """Return the standard deviation of the calendar month that comes `offset` months after the first."""
    return flows[:, offset::12].std(axis=1, ddof=1)


def _monthly_correlation(flows: np.ndarray, offset: int, increments: np.ndarray) -> np.ndarray:
    """Return the correlation of a calendar month's log flow with that of the month before.

    Both `offset` and the 12 `increments`, which give a dry month a logarithm, count from the first month of the flows.
    """
    first_column = offset if offset > 0 else 12  # the very first month has none before it
    columns = np.arange(first_column, flows.shape[1], 12)
    previous = np.log(flows[:, columns - 1] + increments[offset - 1])
    current = np.log(flows[:, columns] + increments[offset])
    return _correlation(previous, current)


def _flow_exceeded(flows: np.ndarray, percent: int) -> np.ndarray:
    """Return the flow that is exceeded in this percentage of the months."""
    return np.percentile(flows, 100 - percent, axis=1)


def _driest_run(flows: np.ndarray, years: int) -> np.ndarray:
    """Return the mean yearly flow of the driest run of so many years, which may start in any month."""
    months = 12 * years
    cumulative = np.cumsum(np.pad(flows, ((0, 0), (1, 0))), axis=1)
    return (cumulative[:, months:] - cumulative[:, :-months]).min(axis=1) / years


def _mean_yearly_extreme(flows: np.ndarray, days: int, extreme: np.ufunc, calendar: Calendar) -> np.ndarray:
    """Return the mean over the years of each year's highest or lowest flow, averaged over so many days."""
    cumulative = np.cumsum(np.pad(flows, ((0, 0), (days, 0)), mode="edge"), axis=1)
    moving_means = (cumulative[:, days:] - cumulative[:, :-days]) / days
    return reduce_between(moving_means, calendar.lasting(flows.shape[1]).year_starts, extreme).mean(axis=1)

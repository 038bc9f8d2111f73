"""Generated sets beside the record, with all sites added together."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from resjax._calendar import Calendar, between
from resjax._inflows.monthly import Monthly

_DROUGHT_YEARS = (1, 3, 5)
_COLUMNS = ["record", "sets_5%", "sets_median", "sets_95%"]


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Along the last axis; 0 where either never varies."""
    size = np.abs(first * second).sum(axis=-1)
    first, second = (values - values.mean(axis=-1, keepdims=True) for values in (first, second))
    spread = np.sqrt((first**2).sum(axis=-1) * (second**2).sum(axis=-1))
    return (first * second).sum(axis=-1) / np.where(spread > 1e-20 * size, spread, np.inf)


def _driest(flows: np.ndarray, years: int) -> np.ndarray:
    """The mean yearly flow of the driest run of so many years, starting in any month."""
    running = np.cumsum(np.pad(flows, ((0, 0), (1, 0))), axis=1)
    return (running[:, 12 * years :] - running[:, : -12 * years]).min(axis=1) / years


def misses(record: np.ndarray, sets: np.ndarray, calendar: Calendar) -> Iterator[str]:
    """Of the yearly flow at one site, from its steps `[steps]` and `[sets, steps]`."""
    theirs, ours = (between(flows, calendar.lasting(flows.shape[-1]).year_starts).ravel() for flows in (record, sets))
    if len(ours) < 2:
        return
    means = calendar.season_means(record)
    for what, found, known, allowed in (
        ("mean", ours.mean(), means.sum(), 0.05),
        ("standard deviation", ours.std(ddof=1), theirs.std(ddof=1), 0.2),
    ):
        if abs(found - known) > allowed * abs(known) + 1e-5 * np.abs(means).sum():
            yield f"{what} of {found:,.4g} Mm3 where the record has {known:,.4g} Mm3"


def extremes(record: np.ndarray, sets: np.ndarray, calendar: Calendar) -> pd.DataFrame:
    """Rows for the check, from daily flows: the mean over the years of each one's extreme."""

    def yearly(flows: np.ndarray, days: int, extreme: np.ufunc) -> np.ndarray:
        running = np.cumsum(np.pad(flows, ((0, 0), (days, 0)), mode="edge"), axis=1)
        means = (running[:, days:] - running[:, :-days]) / days
        return between(means, calendar.lasting(flows.shape[1]).year_starts, extreme).mean(axis=1)

    kinds = {"one-day peak": (1, np.maximum), "seven-day peak": (7, np.maximum), "seven-day low": (7, np.minimum)}
    rows = {
        f"yearly {name} (Mm3 a day)": [*yearly(record[None], *kind), *np.percentile(yearly(sets, *kind), [5, 50, 95])]
        for name, kind in kinds.items()
    }
    return pd.DataFrame(rows, _COLUMNS).T.rename_axis("statistic")


def check(record: Monthly, sets: np.ndarray) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Tables, and warnings where the sets are milder. `sets` are `[sets, months]`, starting with the record."""
    observed, first, years = record.flows.sum(axis=1)[None], record.months[0], sets.shape[1] // 12
    if years < 3:
        return {}, ["sets of under three years are too short to check against the record"]
    increment = record.increment.sum(axis=1)

    def compared(name: str, labels: Sequence[Any], statistic: Callable[[np.ndarray, Any], np.ndarray]) -> pd.DataFrame:
        rows = [[statistic(observed, at)[0], *np.percentile(statistic(sets, at), [5, 50, 95])] for at in labels]
        return pd.DataFrame(rows, pd.Index(list(labels), name=name), _COLUMNS)

    def by_month(statistic: Callable[[np.ndarray, int], np.ndarray]) -> pd.DataFrame:
        return compared("month", range(1, 13), lambda flows, month: statistic(flows, (month - 1 - first) % 12))

    def yearly(flows: np.ndarray) -> np.ndarray:
        return flows[:, : flows.shape[1] // 12 * 12].reshape(len(flows), -1, 12).sum(axis=2)

    def lag(flows: np.ndarray, offset: int) -> np.ndarray:
        now = np.arange(offset or 12, flows.shape[1], 12)
        return _correlation(*(np.log(flows[:, at] + increment[(first + at[0]) % 12]) for at in (now - 1, now)))

    spans = [span for span in range(1, 11) if span <= min(years, observed.shape[1] // 12)]
    exceeded = [1, 2, 5, *range(10, 100, 10), 95, 98, 99]
    overall: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "mean yearly flow (Mm3)": lambda flows: yearly(flows).mean(axis=1),
        "its standard deviation (Mm3)": lambda flows: yearly(flows).std(axis=1, ddof=1),
        "its lag-one correlation": lambda flows: _correlation(yearly(flows)[:, :-1], yearly(flows)[:, 1:]),
        **{
            f"driest {span}-year run (Mm3 a year)": partial(_driest, years=span)
            for span in _DROUGHT_YEARS
            if span in spans
        },
    }
    tables = {
        "check": compared("statistic", list(overall), lambda flows, name: overall[name](flows)),
        "monthly_mean": by_month(lambda flows, offset: flows[:, offset::12].mean(axis=1)),
        "monthly_spread": by_month(lambda flows, offset: flows[:, offset::12].std(axis=1, ddof=1)),
        "lag_correlation": by_month(lag),
        "flow_duration": compared("exceeded", exceeded, lambda flows, share: np.percentile(flows, 100 - share, axis=1)),
        "droughts": compared("years", spans, _driest),
    }
    shares = {span: (_driest(sets, span) <= _driest(observed, span)).mean() for span in _DROUGHT_YEARS if span in spans}
    milder = [f"{share:.0%} for {span}-year droughts" for span, share in shares.items() if share < 1 / 3]
    shorter = "; they are also shorter than the record" * (sets.shape[1] < observed.shape[1] - 12)
    return tables, [f"the sets are milder than the record: few match its worst ({', '.join(milder)}){shorter}"] * bool(
        milder
    )

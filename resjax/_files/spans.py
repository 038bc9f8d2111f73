"""This module lays the rows of a record on real time, whatever their calendar, and cuts them where steps begin."""

from typing import NamedTuple

import numpy as np

from resjax._files.calendars import STANDARD, FileCalendar
from resjax._files.gaps import UnbrokenSeries
from resjax._files.intervals import Intervals
from resjax._units import Unit

_MONTHS_IN = {"month": 1, "year": 12}


class Spans(NamedTuple):
    """These are spans of time, one after another, each with a value that holds evenly over it."""

    edges: np.ndarray  # datetime64[s]: the start of each span, and the end of the last
    values: np.ndarray  # [spans, columns]
    unit: Unit  # a rate, or an amount in each span

    @property
    def seconds(self) -> np.ndarray:
        """Return how long each span lasts."""
        return np.diff(self.edges).astype(float)

    def cut_at(self, moments: np.ndarray) -> "Spans":
        """Return the spans cut in two at each of some rising moments. An amount is shared out by time."""
        within = moments[(moments > self.edges[0]) & (moments < self.edges[-1])]
        places = np.searchsorted(self.edges, within)
        is_new = self.edges[places] != within
        if not is_new.any():
            return self
        edges = np.insert(self.edges, places[is_new], within[is_new])
        source = np.searchsorted(self.edges, edges[:-1], side="right") - 1
        values = self.values[source]
        if not self.unit.per:
            values = values * (np.diff(edges).astype(float) / self.seconds[source])[:, None]
        return Spans(edges, values, self.unit)

    def amounts_between(self, moments: np.ndarray) -> np.ndarray:
        """Return the amount from each moment to the next, `[moments - 1, columns]`. The spans must cover them."""
        pieces = self.cut_at(moments)
        amounts = pieces.values * pieces.unit.over(pieces.edges[:-1], pieces.seconds)[:, None]
        firsts = np.searchsorted(pieces.edges, moments)
        return np.add.reduceat(amounts[: firsts[-1]], firsts[:-1])


def in_real_time(series: UnbrokenSeries, intervals: Intervals, unit: Unit, *, is_flow: bool) -> Spans:
    """Return the rows of a series as spans of real time."""
    edges = intervals.start(np.append(series.numbers, series.numbers[-1] + 1))
    spans = Spans(edges, series.values, unit)
    calendar = intervals.calendar
    if calendar.is_standard:
        return spans
    first_month, last_month = calendar.month_of(edges[[0, -1]])
    rates = _as_rates(spans.cut_at(calendar.month_start(np.arange(first_month, last_month + 1))), calendar)
    return rates if calendar.has_real_days else _with_real_months(rates, calendar, is_flow=is_flow)


def _as_rates(spans: Spans, calendar: FileCalendar) -> Spans:
    """Return spans with their values as rates for each second, by the calendar's own months and years."""
    per = spans.unit.per
    if per == "second":
        return spans
    seconds = spans.seconds
    if per:
        count = _MONTHS_IN[per]
        seconds = calendar.month_seconds(calendar.month_of(spans.edges[:-1]) // count * count, count)
    return Spans(spans.edges, spans.values / seconds[:, None], spans.unit._replace(per="second"))


def _with_real_months(rates: Spans, calendar: FileCalendar, *, is_flow: bool) -> Spans:
    """Give each month of a climate model its real length, and keep its mean flow. No span may lie in two months.

    A month that is too short keeps its days as they are, so that no flood is flattened, and gains one with its mean
    flow. What is no flow, such as a level, gains a day like its last. A month that is too long is squeezed evenly.
    """
    edge_months = calendar.month_of(rates.edges)
    squeeze = np.minimum(STANDARD.month_seconds(edge_months) / calendar.month_seconds(edge_months), 1)
    seconds_gone = (rates.edges - calendar.month_start(edge_months)).astype(float)
    edges = STANDARD.month_start(edge_months) + np.round(seconds_gone * squeeze).astype("m8[s]")

    months, first_spans = np.unique(edge_months[:-1], return_index=True)
    next_spans = np.append(first_spans[1:], len(rates.values))
    if is_flow:
        amounts = np.add.reduceat(rates.values * rates.seconds[:, None], first_spans)
        added_values = amounts / np.add.reduceat(rates.seconds, first_spans)[:, None]
    else:
        added_values = rates.values[next_spans - 1]
    own_seconds = calendar.month_seconds(months)
    gains_a_day = (own_seconds < STANDARD.month_seconds(months)) & (months < edge_months[-1])
    added_starts = STANDARD.month_start(months) + own_seconds.astype("m8[s]")
    places = next_spans[gains_a_day]
    return Spans(
        np.insert(edges, places, added_starts[gains_a_day]),
        np.insert(rates.values, places, added_values[gains_a_day], axis=0),
        rates.unit,
    )

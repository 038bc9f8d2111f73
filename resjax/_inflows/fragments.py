"""This module splits generated months into ten-day periods or days, by the method of fragments.

A generated month falls into steps as did the record's month of the same name that is nearest to it in volume. All
sites take their fragments from that one month, so that their floods come together.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._calendar import Calendar, first_day, step_of
from resjax._inflows.monthly import MonthlyRecord, Values


class Fragments(NamedTuple):
    """Fragments say how each month of the record fell into steps."""

    totals: Values  # [12, years]: each calendar month's flows, all sites together, in rising order
    shares: Values  # [12, years, steps in a month, sites]: the share of that month's flow in each of its steps

    def disaggregate(self, flows: Array, calendar: Calendar) -> Array:
        """Split the flows `[months, sites]` of the months that a calendar touches into its steps, `[steps, sites]`."""
        count = len(flows)
        steps_in_month = self.shares.shape[2]
        if steps_in_month == 1:
            return flows

        month_of_step = step_of(calendar.starts, 12)
        months = (month_of_step[0] + np.arange(count)) % 12
        nearest = jnp.abs(self.totals[months] - flows.sum(axis=1, keepdims=True)).argmin(axis=1)
        shares = self.shares[months, nearest]
        if calendar.is_daily:  # of two Februaries, one may be longer
            days = Calendar(12, int(month_of_step[0]), count).days
            is_in_month = np.arange(steps_in_month) < days[:, None]
            shares = shares * is_in_month[..., None]
            shares = shares / shares.sum(axis=1, keepdims=True)

        padded = (flows[:, None] * shares).reshape(count * steps_in_month, -1)
        position_in_month = calendar.numbers - step_of(first_day(month_of_step, 12), calendar.periods)
        return padded[(month_of_step - month_of_step[0]) * steps_in_month + position_in_month]


def collect_fragments(record: MonthlyRecord) -> Fragments:
    """Gather the fragments of the record's whole years, by calendar month."""
    years = len(record.months) // 12
    totals = record.flows.sum(axis=1)

    def in_rising_order(rows: np.ndarray) -> np.ndarray:
        rows = rows[:years]
        return rows[np.argsort(totals[rows])]

    rows = record.by_month(in_rising_order, np.arange(len(totals)))
    return Fragments(totals[rows], record.fragments[rows])

"""Months and ten-day periods, numbered from the start of year 0 so that any year can be held."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

PERIODS = {"month": 12, "10-day": 36}  # steps in a year
STEP_NAMES = {periods: name for name, periods in PERIODS.items()}
MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_EPOCH_MONTH = 1970 * 12


def first_day(step: Any, periods: int) -> np.ndarray:
    month, part = np.divmod(np.asarray(step), periods // 12)
    return (month - _EPOCH_MONTH).astype("datetime64[M]").astype("datetime64[D]") + (10 * part).astype("timedelta64[D]")


def step_of(day: Any, periods: int) -> np.ndarray:
    month = day.astype("datetime64[M]")
    part = np.minimum((day.astype("datetime64[D]") - month).astype(int) // 10, periods // 12 - 1)
    return (month.astype(int) + _EPOCH_MONTH) * (periods // 12) + part


def season_name(season: int, periods: int) -> str:
    return MONTHS[season] if periods == 12 else f"period {season + 1} ({MONTHS[season // 3]})"


def join_ordinates(ordinates: Any, periods: int) -> Any:
    """A curve for each period of the year, from one for each month.

    >>> join_ordinates(np.array([32.0] * 11 + [62.0]), 36)[-3:]
    array([62., 52., 42.])
    """
    if ordinates.shape[-1] == periods:
        return ordinates
    month, part = np.divmod(np.arange(periods), 3)
    return ordinates[..., month] + (ordinates[..., (month + 1) % 12] - ordinates[..., month]) * (part / 3)


@dataclass(frozen=True)
class Calendar:
    """A run of consecutive steps."""

    periods: int
    first: int
    steps: int

    @property
    def first_season(self) -> int:
        return self.first % self.periods

    @property
    def years(self) -> float:
        return self.steps / self.periods

    @cached_property
    def numbers(self) -> np.ndarray:
        return self.first + np.arange(self.steps)

    @cached_property
    def seasons(self) -> np.ndarray:
        return self.numbers % self.periods

    @cached_property
    def year_starts(self) -> np.ndarray:
        """The step at which each whole year from the first step begins, and that after the last."""
        return np.arange(0, self.steps + 1, self.periods)

    @cached_property
    def starts(self) -> np.ndarray:
        return first_day(self.numbers, self.periods)

    @cached_property
    def days(self) -> np.ndarray:
        return (first_day(self.numbers + 1, self.periods) - self.starts).astype(float)

    @cached_property
    def month_days(self) -> np.ndarray:
        month = step_of(self.starts, 12)
        return (first_day(month + 1, 12) - first_day(month, 12)).astype(float)

    @property
    def index(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.starts.astype("datetime64[s]"), name="date")

    def lasting(self, steps: int) -> "Calendar":
        return replace(self, steps=steps)

    def season_means(self, values: np.ndarray) -> np.ndarray:
        """The mean of `values` in each season, January first; 0 for a season that never comes."""
        counts = np.bincount(self.seasons, minlength=self.periods)
        return np.bincount(self.seasons, values, self.periods) / np.maximum(counts, 1)

    def __str__(self) -> str:
        last = first_day(self.first + self.steps, self.periods) - np.timedelta64(1, "D")
        return f"{self.starts[0]} to {last}"

"""Months, ten-day periods and days, numbered from the start of year 0 so that any year can be held."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

DAYS, LEAP_DAYS = 365, 366
PERIODS = {"month": 12, "10-day": 36, "day": DAYS}  # seasons in a year
STEP_NAMES = {periods: name for name, periods in PERIODS.items()}
MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_EPOCH_MONTH, _EPOCH_DAY = 1970 * 12, 719_528
_LAST_OF_FEBRUARY = 58


def first_day(step: Any, periods: int) -> np.ndarray:
    if periods == DAYS:
        return (np.asarray(step) - _EPOCH_DAY).astype("datetime64[D]")
    month, part = np.divmod(np.asarray(step), periods // 12)
    return (month - _EPOCH_MONTH).astype("datetime64[M]").astype("datetime64[D]") + (10 * part).astype("timedelta64[D]")


def step_of(day: Any, periods: int) -> np.ndarray:
    if periods == DAYS:
        return day.astype("datetime64[D]").astype(int) + _EPOCH_DAY
    month = day.astype("datetime64[M]")
    part = np.minimum((day.astype("datetime64[D]") - month).astype(int) // 10, periods // 12 - 1)
    return (month.astype(int) + _EPOCH_MONTH) * (periods // 12) + part


def season_starts(count: int) -> np.ndarray:
    """The day on which each of so many seasons begins, in a year of 365 from 0. 29 February is the 28th."""
    if count >= DAYS:
        return np.arange(count) - (np.arange(count) > _LAST_OF_FEBRUARY) * (count - DAYS)
    return first_day(1970 * count + np.arange(count), count).astype(int)


def season_of(day: Any, count: int) -> np.ndarray:
    if count < DAYS:
        return step_of(day, count) % count
    month, number = step_of(day, 12) % 12, (day.astype("M8[D]") - day.astype("M8[M]")).astype(int)
    in_leap_year = season_starts(12)[month] + (month > 1) + number
    return in_leap_year if count == LEAP_DAYS else season_starts(LEAP_DAYS)[in_leap_year]


def season_name(season: int, count: int) -> str:
    if count >= DAYS:
        day = pd.Timestamp(2000 if count == LEAP_DAYS else 2001, 1, 1) + pd.Timedelta(days=season)
        return f"{day.day} {MONTHS[day.month - 1]}"
    return MONTHS[season] if count == 12 else f"period {season + 1} ({MONTHS[season // 3]})"


def places_among(ordinates: int, count: int) -> np.ndarray:
    """Where each of `count` seasons begins. 1.25 is a quarter of the way from ordinate 1 to ordinate 2."""
    if count == ordinates or max(count, ordinates) < DAYS:
        return np.arange(count) * ordinates / count
    days = season_starts(count)
    if ordinates == LEAP_DAYS:
        return 1.0 * days + (days > _LAST_OF_FEBRUARY)
    return np.interp(days, [*season_starts(ordinates), DAYS], range(ordinates + 1))


def join_ordinates(ordinates: Any, count: int) -> Any:
    """A curve for each of `count` seasons, along straight lines round the year.

    >>> join_ordinates(np.array([32.0] * 11 + [62.0]), 36)[-3:]
    array([62., 52., 42.])
    """
    if (known := ordinates.shape[-1]) == count:
        return ordinates
    before, share = np.divmod(places_among(known, count), 1)
    here, share = ordinates[..., before.astype(int)], np.arange(36) % 3 / 3 if (known, count) == (12, 36) else share
    return here + (ordinates[..., (before.astype(int) + 1) % known] - here) * share


def common_count(counts: Iterable[int], periods: int) -> int:
    """The ordinates to which several curves can be joined without changing any."""
    distinct = set(counts)
    return LEAP_DAYS if periods == DAYS and len(distinct) > 1 else max(distinct, default=12)


@dataclass(frozen=True)
class Calendar:
    """A run of consecutive steps."""

    periods: int
    first: int
    steps: int

    @property
    def is_daily(self) -> bool:
        return self.periods == DAYS

    @property
    def first_season(self) -> int:
        return int(season_of(first_day(self.first, self.periods), self.periods))

    @cached_property
    def years(self) -> float:
        if not self.is_daily:
            return self.steps / self.periods
        whole = self.steps // DAYS - (self._anniversaries(self.steps // DAYS) > self.steps)
        last, following = self._anniversaries(whole + np.arange(2))
        return float(whole + (self.steps - last) / (following - last))

    def _anniversaries(self, years: Any) -> Any:
        """The step that begins so many years after the first."""
        if not self.is_daily:
            return years * self.periods
        day = first_day(self.first, DAYS)
        month = step_of(day, 12)
        return step_of(first_day(month + 12 * years, 12) + (day - first_day(month, 12)), DAYS) - self.first

    @cached_property
    def numbers(self) -> np.ndarray:
        return self.first + np.arange(self.steps)

    @cached_property
    def seasons(self) -> np.ndarray:
        return season_of(self.starts, self.periods)

    @cached_property
    def year_starts(self) -> np.ndarray:
        """The step at which each whole year from the first step begins, and that after the last."""
        return self._anniversaries(np.arange(int(self.years) + 1))

    @cached_property
    def month_starts(self) -> np.ndarray:
        """The same for each whole month of the calendar."""
        days = first_day(self.first + np.arange(self.steps + 1), self.periods)
        return np.flatnonzero(days == days.astype("M8[M]"))

    @cached_property
    def starts(self) -> np.ndarray:
        return first_day(self.numbers, self.periods)

    @cached_property
    def days(self) -> np.ndarray:
        return (first_day(self.numbers + 1, self.periods) - self.starts).astype(float)

    def days_of(self, periods: int) -> np.ndarray:
        """The length of the month, or of the ten-day period, in which each step begins."""
        number = step_of(self.starts, periods)
        return (first_day(number + 1, periods) - first_day(number, periods)).astype(float)

    @property
    def by_days(self) -> "Calendar":
        return Calendar(DAYS, int(step_of(self.starts[0], DAYS)), int(self.days.sum()))

    @property
    def index(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.starts.astype("datetime64[s]"), name="date")

    def lasting(self, steps: int) -> "Calendar":
        return replace(self, steps=steps)

    def for_years(self, years: int) -> "Calendar":
        return self.lasting(int(self._anniversaries(years)))

    def alike(self, steps: np.ndarray, years: np.ndarray) -> np.ndarray:
        """For some steps, that of the same time of year in `years`. They take turns, from the first step's year."""
        starts = self.year_starts
        year = np.searchsorted(starts, steps, side="right") - 1
        donor = years[(year - year[0]) % len(years)]
        return np.minimum(starts[donor] + steps - starts[year], starts[donor + 1] - 1)

    def season_means(self, values: np.ndarray) -> np.ndarray:
        """The mean of `values` in each season, January first; 0 for a season that never comes."""
        counts = np.bincount(self.seasons, minlength=self.periods)
        return np.bincount(self.seasons, values, self.periods) / np.maximum(counts, 1)

    def __str__(self) -> str:
        last = first_day(self.first + self.steps, self.periods) - np.timedelta64(1, "D")
        return f"{self.starts[0]} to {last}"


def between(values: np.ndarray, starts: np.ndarray, by: np.ufunc = np.add) -> np.ndarray:
    """The sums, or the like, along the last axis from each of `starts` to the next."""
    if len(starts) < 2:
        return values[..., :0].astype(float)
    return by.reduceat(values[..., : starts[-1]], starts[:-1], axis=-1, dtype=float)

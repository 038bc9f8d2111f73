"""This module numbers months, ten-day periods and days from the start of year 0, so that any year can be held.

Three words are used throughout:

- A *step* is one month, ten-day period or day of a particular year, and `periods` says which: 12, 36 or 365.
- A *season* is a step's place within the year, with 0 for the one that begins on 1 January.
- An *ordinate* is the value of a curve in one season. A curve may have fewer or more of them than the study has
  seasons.

A step reads a curve once, and what it reads holds for the whole step. Twelve ordinates stand on the first or on the
last day of their months. On steps shorter than a month, the step that holds that day reads the ordinate itself. A
monthly step reads the curve where the month ends, which is the next month's ordinate if they stand on the first.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Protocol, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

DAYS = 365
LEAP_DAYS = 366
PERIODS = {"month": 12, "10-day": 36, "day": DAYS}  # seasons in a year
STEP_NAMES = {periods: name for name, periods in PERIODS.items()}
MONTHS = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)

# NumPy counts dates from 1 January 1970. These are the numbers of that month and of that day, counted from year 0.
_EPOCH_YEAR = 1970
_EPOCH_MONTH = _EPOCH_YEAR * 12
_EPOCH_DAY = 719_528

_FEBRUARY = 1  # with January as 0
_FEBRUARY_28 = 58  # with 1 January as 0
_A_LEAP_YEAR = 2000
_A_COMMON_YEAR = 2001

OrdinateDay = Literal["first", "last"]  # the day of its month on which each of twelve ordinates stands
_Datetimes = np.ndarray | np.datetime64


class _Indexable(Protocol):
    """An array of NumPy or of JAX, which this module does not import."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, index: Any, /) -> Any: ...


ArrayT = TypeVar("ArrayT", bound=_Indexable)


def first_day(step: ArrayLike, periods: int) -> np.ndarray:
    """Return the date on which each step begins."""
    if periods == DAYS:
        return (np.asarray(step) - _EPOCH_DAY).astype("datetime64[D]")
    month, part_of_month = np.divmod(np.asarray(step), periods // 12)
    start_of_month = (month - _EPOCH_MONTH).astype("datetime64[M]").astype("datetime64[D]")
    return start_of_month + (10 * part_of_month).astype("timedelta64[D]")


def step_of(day: _Datetimes, periods: int) -> np.ndarray:
    """Return the number of the step in which each date falls."""
    if periods == DAYS:
        return _as_days(day).astype(int) + _EPOCH_DAY
    steps_in_month = periods // 12
    month = np.asarray(day).astype("datetime64[M]").astype(int) + _EPOCH_MONTH
    part_of_month = np.minimum(_days_into_month(day) // 10, steps_in_month - 1)  # the last runs to the month's end
    return month * steps_in_month + part_of_month


def _as_days(day: _Datetimes) -> np.ndarray:
    return np.asarray(day).astype("datetime64[D]")


def _days_into_month(day: _Datetimes) -> np.ndarray:
    """Return each date's day of the month, with the first as 0."""
    days = _as_days(day)
    return (days - days.astype("datetime64[M]")).astype(int)


def season_starts(count: int) -> np.ndarray:
    """Return the day on which each of `count` seasons begins, from 0 in a year of 365. 29 February is the 28th."""
    seasons = np.arange(count)
    if count >= DAYS:
        return np.where(seasons > _FEBRUARY_28, seasons - (count - DAYS), seasons)
    return first_day(_EPOCH_YEAR * count + seasons, count).astype(int)


def season_of(day: _Datetimes, count: int) -> np.ndarray:
    """Return the season in which each date falls, in a year of `count` seasons."""
    if count < DAYS:
        return step_of(day, count) % count
    month = step_of(day, 12) % 12
    leap_day = np.where(month > _FEBRUARY, 1, 0)
    day_of_leap_year = season_starts(12)[month] + leap_day + _days_into_month(day)
    if count == LEAP_DAYS:
        return day_of_leap_year
    return season_starts(LEAP_DAYS)[day_of_leap_year]


def season_name(season: int, count: int) -> str:
    """Return a season's name, for a message.

    >>> season_name(3, 12), season_name(3, 36), season_name(3, DAYS)
    ('April', 'period 4 (February)', '4 January')
    """
    if count == 12:
        return MONTHS[season]
    if count < DAYS:
        return f"period {season + 1} ({MONTHS[season // 3]})"
    year = _A_LEAP_YEAR if count == LEAP_DAYS else _A_COMMON_YEAR
    day = pd.Timestamp(year, 1, 1) + pd.Timedelta(days=season)
    return f"{day.day} {MONTHS[day.month - 1]}"


def default_ordinate_day(periods: int) -> OrdinateDay:
    """Return the day on which twelve ordinates stand in a study that does not say."""
    return "last" if periods == 12 else "first"


def ordinate_days(ordinates: int, on: OrdinateDay) -> np.ndarray:
    """Return the day on which each ordinate stands, from 0 in a year of 365. Only twelve can stand on the last.

    >>> ordinate_days(12, "first")[:3], ordinate_days(12, "last")[:3]
    (array([ 0, 31, 59]), array([30, 58, 89]))
    """
    starts = season_starts(ordinates)
    if ordinates == 12 and on == "last":
        return np.append(starts[1:], DAYS) - 1
    return starts


def positions_among_ordinates(ordinates: int, count: int, on: OrdinateDay) -> np.ndarray:
    """Return where each of `count` seasons lies among a curve's ordinates.

    A position of 1.25 is a quarter of the way from ordinate 1 to ordinate 2.
    """
    seasons = np.arange(count)
    if count == ordinates:
        return seasons.astype(float)
    if max(count, ordinates) < DAYS:  # between months and ten-day periods
        period_of_month = 2 if on == "last" and {ordinates, count} == {12, 36} else 0  # that holds a month's ordinate
        if (ordinates, count) == (36, 12):
            return 3.0 * seasons + period_of_month
        return (seasons - period_of_month) % count * ordinates / count
    days = ordinate_days(count, on)
    if ordinates == LEAP_DAYS:
        return np.where(days > _FEBRUARY_28, days + 1, days).astype(float)
    if ordinates == 12 and on == "last":  # January lies between December's ordinate, on day -1, and its own
        return np.interp(days, [-1, *ordinate_days(12, on)], range(-1, 12)) % 12
    return np.interp(days, [*season_starts(ordinates), DAYS], range(ordinates + 1))


def interpolate_ordinates(ordinates: ArrayT, count: int, on: OrdinateDay) -> ArrayT:
    """Interpolate curves to `count` ordinates, along straight lines round the year. The last axis is the season.

    >>> interpolate_ordinates(np.array([32.0] * 11 + [62.0]), 36, "first")[-3:]
    array([62., 52., 42.])
    >>> interpolate_ordinates(np.array([32.0] * 11 + [62.0]), 36, "last")[-3:]
    array([42., 52., 62.])
    """
    known = ordinates.shape[-1]
    if known == count:
        return ordinates
    index, weight = np.divmod(positions_among_ordinates(known, count, on), 1)
    if known == 12 and count == 36:
        weight = np.rint(3 * weight) / 3  # the same thirds in every month, without the round-off of the positions
    before = ordinates[..., index.astype(int)]
    after = ordinates[..., (index.astype(int) + 1) % known]
    return before + (after - before) * weight


def _ordinates_ahead(periods: int, on: OrdinateDay) -> int:
    """Return 1 if each step reads the next one's ordinate, as a month does that ends where the next begins, else 0."""
    return 1 if periods == 12 and on == "first" else 0


def ordinates_to_steps(ordinates: np.ndarray, periods: int, on: OrdinateDay) -> np.ndarray:
    """Return what each step of a year reads, from one ordinate for each. The last axis is the season."""
    return np.roll(ordinates, -_ordinates_ahead(periods, on), axis=-1)


def steps_to_ordinates(by_step: np.ndarray, periods: int, on: OrdinateDay) -> np.ndarray:
    """Return the ordinates from which the steps of a year read these values. It undoes `ordinates_to_steps`."""
    return np.roll(by_step, _ordinates_ahead(periods, on), axis=-1)


def curves_by_season(ordinates: np.ndarray, periods: int, on: OrdinateDay) -> np.ndarray:
    """Return what each step of a year of `periods` steps reads from curves. The last axis is the season.

    >>> curves_by_season(np.arange(1, 13), 12, "first")
    array([ 2,  3,  4,  5,  6,  7,  8,  9, 10, 11, 12,  1])
    """
    return ordinates_to_steps(interpolate_ordinates(ordinates, periods, on), periods, on)


def common_count(counts: Iterable[int], periods: int) -> int:
    """Return the number of ordinates to which curves with these `counts` can be interpolated without changing any."""
    distinct = set(counts)
    if periods == DAYS and len(distinct) > 1:
        return LEAP_DAYS
    return max(distinct, default=12)


@dataclass(frozen=True)
class Calendar:
    """A calendar is a run of consecutive steps."""

    periods: int  # seasons in a year: 12, 36 or 365
    first: int  # the number of the first step, counted from the start of year 0
    steps: int  # how many there are
    stated_ordinate_day: OrdinateDay | None = None  # the study's `ordinates_on`

    @property
    def ordinates_on(self) -> OrdinateDay:
        """Return the day of the month on which twelve ordinates stand."""
        return self.stated_ordinate_day or default_ordinate_day(self.periods)

    @property
    def is_daily(self) -> bool:
        return self.periods == DAYS

    @property
    def first_season(self) -> int:
        """Return the season of the first step."""
        return int(season_of(first_day(self.first, self.periods), self.periods))

    @cached_property
    def years(self) -> float:
        """Return the length in years, which is a whole number if the calendar ends on an anniversary of its start."""
        if not self.is_daily:
            return self.steps / self.periods
        whole_years = self.steps // DAYS
        if self._anniversaries(whole_years) > self.steps:  # leap days have made the count one too many
            whole_years -= 1
        last, following = self._anniversaries([whole_years, whole_years + 1])
        return float(whole_years + (self.steps - last) / (following - last))

    def _anniversaries(self, years: ArrayLike) -> np.ndarray:
        """Return the index of the step that begins so many years after the first."""
        if not self.is_daily:
            return np.asarray(years) * self.periods
        start = first_day(self.first, DAYS)
        month = step_of(start, 12)
        into_month = start - first_day(month, 12)
        return step_of(first_day(month + 12 * np.asarray(years), 12) + into_month, DAYS) - self.first

    @cached_property
    def numbers(self) -> np.ndarray:
        """Return each step's number, counted from the start of year 0."""
        return self.first + np.arange(self.steps)

    @cached_property
    def seasons(self) -> np.ndarray:
        """Return each step's season."""
        return season_of(self.starts, self.periods)

    @cached_property
    def year_starts(self) -> np.ndarray:
        """Return the index at which each whole year from the first step begins, and the index after the last."""
        return self._anniversaries(np.arange(int(self.years) + 1))

    @cached_property
    def month_starts(self) -> np.ndarray:
        """Return the index at which each whole calendar month begins, and the index after the last."""
        return np.flatnonzero(_days_into_month(self.edges) == 0)

    @cached_property
    def starts(self) -> np.ndarray:
        """Return each step's first day."""
        return first_day(self.numbers, self.periods)

    @property
    def edges(self) -> np.ndarray:
        """Return the moment at which each step starts, and that at which the last ends."""
        return first_day(self.first + np.arange(self.steps + 1), self.periods).astype("M8[s]")

    @cached_property
    def days(self) -> np.ndarray:
        """Return each step's length in days."""
        return (first_day(self.numbers + 1, self.periods) - self.starts).astype(float)

    def days_of(self, periods: int) -> np.ndarray:
        """Return the length in days of the month, or of the ten-day period, in which each step begins."""
        numbers = step_of(self.starts, periods)
        return (first_day(numbers + 1, periods) - first_day(numbers, periods)).astype(float)

    @property
    def by_days(self) -> "Calendar":
        """Return the same span of time in daily steps."""
        return Calendar(DAYS, int(step_of(self.starts[0], DAYS)), int(self.days.sum()))

    @property
    def index(self) -> pd.DatetimeIndex:
        """Return the steps' first days as the index of a table."""
        return pd.DatetimeIndex(self.starts.astype("datetime64[s]"), name="date")

    def lasting(self, steps: int) -> "Calendar":
        """Return a calendar with the same start and so many steps."""
        return replace(self, steps=steps)

    def for_years(self, years: int) -> "Calendar":
        """Return a calendar with the same start and so many whole years."""
        return self.lasting(int(self._anniversaries(years)))

    def alike(self, steps: np.ndarray, years: np.ndarray) -> np.ndarray:
        """Return, for the indexes `steps`, those of the same time of year in other `years`.

        The first of `years` stands in for the first step's year, the second for the next, and so on in turn.
        """
        starts = self.year_starts
        year = np.searchsorted(starts, steps, side="right") - 1
        donor = years[(year - year[0]) % len(years)]
        last_of_donor = starts[donor + 1] - 1  # a leap year may be stood in for by a shorter one
        return np.minimum(starts[donor] + steps - starts[year], last_of_donor)

    def same_dates(self, other: "Calendar") -> np.ndarray:
        """Return the index here of each day of a daily calendar that starts on the same date in another year.

        29 February is the 28th in a year that has none.
        """
        months = step_of(other.starts, 12)
        own_months = months - months[0] + step_of(self.starts[0], 12)
        last_days = first_day(own_months + 1, 12) - np.timedelta64(1, "D")
        days = np.minimum(first_day(own_months, 12) + (other.starts - first_day(months, 12)), last_days)
        return np.maximum(step_of(days, DAYS) - self.first, 0)

    def read_curves(self, ordinates: np.ndarray) -> np.ndarray:
        """Return what each step reads from curves, from `[..., ordinates]` to `[..., steps]`."""
        count = LEAP_DAYS if ordinates.shape[-1] == LEAP_DAYS and self.is_daily else self.periods
        return curves_by_season(ordinates, count, self.ordinates_on)[..., season_of(self.starts, count)]

    def season_means(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of `values` in each season, January first, and 0 for a season that never comes."""
        counts = np.bincount(self.seasons, minlength=self.periods)
        totals = np.bincount(self.seasons, weights=values, minlength=self.periods)
        return totals / np.maximum(counts, 1)

    @property
    def last_day(self) -> np.ndarray:
        """Return the date on which the last step ends."""
        return first_day(self.first + self.steps, self.periods) - np.timedelta64(1, "D")

    def __str__(self) -> str:
        return f"{self.starts[0]} to {self.last_day}"


def reduce_between(values: np.ndarray, starts: np.ndarray, by: np.ufunc = np.add) -> np.ndarray:
    """Reduce `values` along the last axis from each of `starts` to the next. By default that gives their sums.

    >>> reduce_between(np.arange(7), np.array([0, 3, 6]))
    array([ 3., 12.])
    """
    if len(starts) < 2:
        return values[..., :0].astype(float)
    return by.reduceat(values[..., : starts[-1]], starts[:-1], axis=-1, dtype=float)

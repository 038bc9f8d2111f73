"""This module holds quantities that change with time, and lays them over the record or over inflow sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from resjax._calendar import DAYS, LEAP_DAYS, Calendar, OrdinateDay, season_of, steps_to_ordinates
from resjax._errors import InputError
from resjax._units import DAY, Unit

# How a value carries over to a step of another length:
#   amount  is shared out by days, or summed, as a volume in a month is;
#   rate    is multiplied by the length of the step;
#   state   is the mean over the step's days, as a price is;
#   curve   is that of the step's last day, as a storage is. Twelve or 36 ordinates are joined by straight lines.
SeriesKind = Literal["amount", "rate", "state", "curve"]
StateKind = Literal["state", "curve"]

COMMON_YEAR = 2001  # any year of 365 days


def seasonal(values: Sequence[float] | np.ndarray, periods: int) -> np.ndarray:
    """Return a seasonal list as an array, or refuse it if its length does not suit a year of `periods` steps."""
    if len(values) not in (1, 12, min(periods, 36), DAYS, LEAP_DAYS):
        wanted = "1 or 12" if periods == 12 else "1, 12 or 36"
        raise InputError(f"{len(values)} values were given, but {wanted} are needed, starting in January; or 365 days")
    return np.asarray(values, float)


@dataclass(frozen=True)
class Seasonal:
    """A seasonal quantity is the same every year."""

    values: np.ndarray  # 1, 12, 36, 365 or 366 of them, January first
    kind: SeriesKind = "amount"
    per: str = "second"  # or "month" or "year": the time of a rate

    @classmethod
    def flow(cls, values: np.ndarray, unit: Unit) -> Self:
        """Make a flow in Mm3 from values in `unit`, which is a volume or a rate."""
        return cls(values * unit.size, "rate" if unit.per else "amount", unit.per)

    def over(self, calendar: Calendar) -> np.ndarray:
        """Return the value in each step of a calendar. A rate becomes the amount in the step."""
        count = len(self.values)
        if count >= DAYS and not calendar.is_daily:
            return days_to_steps(self.over(calendar.by_days), calendar, self.kind)
        if self.kind == "curve" and 1 < count < DAYS:
            return calendar.read_curves(self.values)

        seasons = season_of(calendar.starts, count) if count > 1 else np.zeros(calendar.steps, int)
        values = self.values[seasons]
        if self.kind == "rate":
            if self.per == "second":
                return values * calendar.days * DAY
            return values * Unit(1, self.per).over(calendar.starts, calendar.days * DAY)
        has_longer_seasons = 1 < count < calendar.periods
        if self.kind == "amount" and has_longer_seasons:
            return values * (calendar.days / calendar.days_of(count))
        return values


@dataclass(frozen=True)
class Recorded:
    """A recorded quantity has one value for each step of the study's record."""

    values: np.ndarray
    calendar: Calendar  # of the record

    def over(self, calendar: Calendar) -> np.ndarray:
        """Return the value in each step of a calendar, whose first year stands for the record's first.

        On a longer one, the record's whole years come round again.
        """
        if calendar.is_daily and calendar.first != self.calendar.first:  # the two have their leap days in other years
            days = self.calendar.same_dates(calendar)
            return self.over(self.calendar.lasting(days[-1] + 1))[days]
        if calendar.steps <= len(self.values):
            return self.values[: calendar.steps]
        whole_years = int(calendar.lasting(len(self.values)).years)
        if not whole_years:
            raise InputError("a demand recorded for less than a year cannot be repeated over longer inflows")
        return self.values[calendar.alike(np.arange(calendar.steps), np.arange(whole_years))]


Series = Seasonal | Recorded


def days_to_steps(daily: np.ndarray, calendar: Calendar, kind: SeriesKind) -> np.ndarray:
    """Return a value for each step of a calendar, from one for each of its days."""
    ends = np.cumsum(calendar.days).astype(int)
    if kind == "curve":
        return daily[ends - 1]
    sums = np.add.reduceat(daily, np.append(0, ends[:-1]))
    return sums / calendar.days if kind == "state" else sums


def as_ordinates(values: np.ndarray, periods: int, on: OrdinateDay) -> np.ndarray:
    """Return a seasonal curve with 12 ordinates at least, and no more than a year of `periods` steps can read."""
    if len(values) >= DAYS and periods < DAYS:
        by_season = Seasonal(values, "curve").over(Calendar(periods, COMMON_YEAR * periods, periods))
        return steps_to_ordinates(by_season, periods, on)
    return np.resize(values, max(12, len(values)))


def notices_of_own_dates(name: str, curve: Series, calendar: Calendar) -> list[str]:
    """Return a notice if the study sets `ordinates_on`, and the curve of this name has other than twelve ordinates."""
    is_seasonal = isinstance(curve, Seasonal)
    if calendar.stated_ordinate_day is None or (is_seasonal and len(curve.values) in (1, 12)):
        return []
    form = "a value for each ten-day period" if is_seasonal and len(curve.values) == 36 else "dates of its own"
    return [f"ordinates_on is for twelve ordinates, and has no effect on {name}, which has {form}"]

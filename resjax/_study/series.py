"""Quantities that change with time, laid over any calendar that starts where the record does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from resjax._calendar import DAYS, LEAP_DAYS, Calendar, join_ordinates, season_of
from resjax._errors import InputError
from resjax._units import DAY, Unit


def seasonal(values: Sequence[float] | np.ndarray, periods: int) -> np.ndarray:
    """A seasonal list of a length that suits the step."""
    if len(values) not in (1, 12, min(periods, 36), DAYS, LEAP_DAYS):
        wanted = "1 or 12" if periods == 12 else "1, 12 or 36"
        raise InputError(f"{len(values)} values were given, but {wanted} are needed, starting in January; or 365 days")
    return np.asarray(values, float)


@dataclass(frozen=True)
class Seasonal:
    """The same every year. An amount is shared out by days; a rate is multiplied by them; a state is neither.

    Over a step of several days, a state is their mean, and a curve that of the last.
    """

    values: np.ndarray  # 1, 12, 36, 365 or 366, January first
    kind: Literal["amount", "rate", "state", "curve"] = "amount"
    per: str = "second"  # of a rate

    @classmethod
    def flow(cls, values: np.ndarray, unit: Unit) -> "Seasonal":
        return cls(values * unit.size, "rate" if unit.per else "amount", unit.per)

    def over(self, calendar: Calendar) -> np.ndarray:
        count = len(self.values)
        if count >= DAYS and not calendar.is_daily:
            return in_steps(self.over(calendar.by_days), calendar, self.kind)
        if self.kind == "curve" and 1 < count < calendar.periods:
            return join_ordinates(self.values, calendar.periods)[calendar.seasons]
        values = self.values[season_of(calendar.starts, count) if count > 1 else np.zeros(calendar.steps, int)]
        if self.kind == "rate":
            if self.per == "second":
                return values * calendar.days * DAY
            return values * Unit(1, self.per).over(calendar.starts, calendar.days * DAY)
        if self.kind == "amount" and 1 < count < calendar.periods:
            return values * (calendar.days / calendar.days_of(count))
        return values


def in_steps(daily: np.ndarray, calendar: Calendar, kind: str) -> np.ndarray:
    ends = np.cumsum(calendar.days).astype(int)
    sums = np.add.reduceat(daily, np.append(0, ends[:-1]))
    return daily[ends - 1] if kind == "curve" else sums / calendar.days if kind == "state" else sums


def as_ordinates(values: np.ndarray, periods: int) -> np.ndarray:
    """A curve with 12 ordinates at least, and no more than the steps can read."""
    if len(values) >= DAYS > periods:
        return Seasonal(values, "curve").over(Calendar(periods, 2001 * periods, periods))
    return np.resize(values, max(12, len(values)))


@dataclass(frozen=True)
class Recorded:
    """One value for each step of the record. On a longer calendar its whole years come round again."""

    values: np.ndarray

    def over(self, calendar: Calendar) -> np.ndarray:
        if calendar.steps <= len(self.values):
            return self.values[: calendar.steps]
        whole_years = int(calendar.lasting(len(self.values)).years)
        if not whole_years:
            raise InputError("a demand recorded for less than a year cannot be repeated over longer inflows")
        return self.values[calendar.alike(np.arange(calendar.steps), np.arange(whole_years))]


Series = Seasonal | Recorded

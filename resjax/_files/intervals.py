"""This module finds how long the rows of a record last, and numbers the intervals of that length."""

from typing import NamedTuple

import numpy as np

from resjax._calendar import MONTHS, first_day, step_of
from resjax._errors import InputError
from resjax._files.dates import DEKAD_DAYS, MONTH_DAYS, Dates
from resjax._units import DAY


class Intervals(NamedTuple):
    """Months, ten-day periods, days or equal parts of a day, numbered consecutively through all time.

    Each row of a record then has a number, and a gap is a number that is passed over.
    """

    periods: int = 0  # in a year, for months and ten-day periods
    seconds: int = 0  # in each, for days and parts of a day

    def number_of(self, moments: np.ndarray) -> np.ndarray:
        """Return the number of the interval in which each moment lies."""
        if self.periods:
            return step_of(moments, self.periods)
        return moments.astype("int64") // self.seconds

    def start(self, numbers: np.ndarray | int) -> np.ndarray:
        """Return the first moment of each interval."""
        if self.periods:
            return first_day(numbers, self.periods).astype("M8[s]")
        return (np.asarray(numbers) * self.seconds).astype("M8[s]")

    def duration(self, numbers: np.ndarray) -> np.ndarray:
        """Return the seconds that each interval lasts."""
        return (self.start(numbers + 1) - self.start(numbers)).astype(float)

    def name(self, number: int) -> str:
        """Name one interval for a message."""
        start = self.start(number)
        if self.periods == 12:
            return f"{MONTHS[number % 12]} {number // 12} ({start.astype('M8[M]')})"
        return str(start.astype("M8[m]" if 0 < self.seconds < DAY else "M8[D]"))

    def __str__(self) -> str:
        if self.periods == 12:
            return "months"
        if self.periods == 36:
            return "ten-day periods"
        return "days" if self.seconds == DAY else f"steps of {self.seconds / 60:g} minutes"


_NAMED_INTERVALS = {"day": Intervals(seconds=DAY), "10-day": Intervals(periods=36), "month": Intervals(periods=12)}
_GAP_DAYS = {"day": (0.9, 1.1), "10-day": DEKAD_DAYS, "month": MONTH_DAYS}  # the shortest and the longest
_USUAL_GAP_QUANTILE = 0.4  # below the median, as missing rows only lengthen gaps


def detect_intervals(dates: Dates, stated_interval: str | None) -> Intervals:
    """Return the intervals that the user states, or that the format of the dates tells, or that their gaps show."""
    if interval := stated_interval or dates.interval:
        return _NAMED_INTERVALS[interval]
    gaps = np.diff(np.sort(dates.moments.astype("int64")))
    gaps = gaps[gaps > 0]
    if not gaps.size:
        raise InputError("one date does not tell how long a row lasts; set interval to day, 10-day or month")
    seconds = int(np.quantile(gaps, _USUAL_GAP_QUANTILE, method="lower"))
    if seconds < DAY and DAY % seconds == 0:
        return Intervals(seconds=seconds)
    days = seconds / DAY
    for name, (shortest, longest) in _GAP_DAYS.items():
        if shortest <= days <= longest:
            return _NAMED_INTERVALS[name]
    raise InputError(
        f"the rows are {days:.3g} days apart; they must be months, ten-day periods, days or even parts of a day"
    )

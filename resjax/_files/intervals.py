"""This module finds how long the rows of a record last, and numbers the intervals of that length."""

from typing import NamedTuple

import numpy as np

from resjax._calendar import MONTHS
from resjax._errors import InputError
from resjax._files.calendars import ONE_DAY, STANDARD, FileCalendar
from resjax._files.dates import DEKAD_DAYS, MONTH_DAYS, Dates
from resjax._files.errors import FaultyLinesError
from resjax._units import DAY

WEEK = 7 * DAY
_WEEKS_IN_YEAR = 52


class Intervals(NamedTuple):
    """Months, ten-day periods, weeks, days or equal parts of a day, numbered consecutively through all time.

    Each row of a record then has a number, and a gap is a number that is passed over.
    """

    periods: int = 0  # in a year: 12, 36, or 52 weeks that start afresh each year, of which the last is longer
    seconds: int = 0  # in each, for other weeks, days and parts of a day
    calendar: FileCalendar = STANDARD
    origin: int = 0  # the second at which interval 0 starts, which sets the day on which weeks do

    @property
    def are_weeks(self) -> bool:
        return self.seconds == WEEK or self.periods == _WEEKS_IN_YEAR

    @property
    def fit_in_months(self) -> bool:
        """Tell whether each interval is one stretch of real time within a month of the standard calendar."""
        if self.calendar.is_standard:
            return not self.are_weeks
        return self.calendar.has_real_days and 0 < self.seconds <= DAY

    @property
    def _division(self) -> tuple[int, int, int]:
        """Return how many months are divided into how many parts, and the days in each part but the last."""
        return {12: (1, 1, 31), 36: (1, 3, 10), _WEEKS_IN_YEAR: (12, _WEEKS_IN_YEAR, 7)}[self.periods]

    def number_of(self, moments: np.ndarray) -> np.ndarray:
        """Return the number of the interval in which each moment lies."""
        if not self.periods:
            return (moments.astype("int64") - self.origin) // self.seconds
        months, parts, days = self._division
        whole = self.calendar.month_of(moments) // months
        days_gone = (moments - self.calendar.month_start(whole * months)) // ONE_DAY
        return whole * parts + np.minimum(days_gone // days, parts - 1)

    def start(self, numbers: np.ndarray | int) -> np.ndarray:
        """Return the first moment of each interval."""
        if not self.periods:
            return (np.asarray(numbers) * self.seconds + self.origin).astype("M8[s]")
        months, parts, days = self._division
        whole, part = np.divmod(numbers, parts)
        return self.calendar.month_start(whole * months) + part * days * ONE_DAY

    def duration(self, numbers: np.ndarray) -> np.ndarray:
        """Return the seconds that each interval lasts."""
        return (self.start(numbers + 1) - self.start(numbers)).astype(float)

    def name(self, number: int) -> str:
        """Name one interval for a message, as the file's calendar has it."""
        start = self.start(number)
        day = self.calendar.day_name(start)
        if self.periods == 12:
            month = day.rpartition("-")[0]
            return month if self.calendar.name == "persian" else f"{MONTHS[number % 12]} {number // 12} ({month})"
        if 0 < self.seconds < DAY:
            return day + str(start.astype("M8[m]"))[-len("T00:00") :]
        return day

    def __str__(self) -> str:
        if self.are_weeks:
            return "weeks"
        if self.periods:
            return "months" if self.periods == 12 else "ten-day periods"
        return "days" if self.seconds == DAY else f"steps of {self.seconds / 60:g} minutes"


_NAMED_INTERVALS = {"day": Intervals(seconds=DAY), "10-day": Intervals(periods=36), "month": Intervals(periods=12)}
# The shortest and the longest gap between the dates of such rows.
_GAP_DAYS = {"day": (0.9, 1.1), "week": (6.9, 7.1), "10-day": DEKAD_DAYS, "month": MONTH_DAYS}
_USUAL_GAP_QUANTILE = 0.4  # below the median, as missing rows only lengthen gaps


def interval_lasting(days: float) -> str | None:
    """Return the name of the interval that lasts so many days."""
    return next((name for name, (shortest, longest) in _GAP_DAYS.items() if shortest <= days <= longest), None)


def detect_intervals(dates: Dates, lines: np.ndarray, stated_interval: str | None) -> Intervals:
    """Return the intervals that the user states, or that the format of the dates tells, or that their gaps show."""
    name = stated_interval or dates.interval
    if name is None:
        seconds = _usual_gap(dates.moments)
        if seconds < DAY and DAY % seconds == 0:
            return Intervals(seconds=seconds, calendar=dates.calendar)
        name = interval_lasting(seconds / DAY)
        if name is None:
            raise InputError(
                f"the rows are {seconds / DAY:.3g} days apart; they must be months, ten-day periods, weeks, days or "
                "even parts of a day"
            )
    if name in _NAMED_INTERVALS:
        return _NAMED_INTERVALS[name]._replace(calendar=dates.calendar)
    return _find_weeks(dates, lines, days_into_week=6 if name == "week-ending" else 0)


def _usual_gap(moments: np.ndarray) -> int:
    """Return the seconds from one date to the next where no row is missing."""
    gaps = np.diff(np.sort(moments.astype("int64")))
    gaps = gaps[gaps > 0]
    if not gaps.size:
        raise InputError("one date does not tell how long a row lasts; set interval to day, week, 10-day or month")
    return int(np.quantile(gaps, _USUAL_GAP_QUANTILE, method="lower"))


def _find_weeks(dates: Dates, lines: np.ndarray, days_into_week: int) -> Intervals:
    """Return the weeks that the dates stand for. They keep to one weekday, or else start afresh with each year."""
    first_days = dates.moments.astype("M8[D]") - days_into_week * ONE_DAY
    weekdays = first_days.astype(int) % 7
    weekday = int(np.bincount(weekdays).argmax())
    is_off = weekdays != weekday
    if not is_off.any():
        return Intervals(seconds=WEEK, calendar=dates.calendar, origin=weekday * DAY)
    of_the_year = Intervals(periods=_WEEKS_IN_YEAR, calendar=dates.calendar)
    numbers = of_the_year.number_of(dates.moments)
    marks = of_the_year.start(numbers + 1) - ONE_DAY if days_into_week else of_the_year.start(numbers)
    if (marks == dates.moments.astype("M8[D]")).all():
        return of_the_year
    raise FaultyLinesError(
        f"line {lines[is_off.argmax()]}: the rows are weeks, but this one is dated on another weekday than most",
        lines[is_off],
    )

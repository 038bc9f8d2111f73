"""This module defines the calendars in which a file may be dated, and notices dates that are not of the standard one.

Each calendar counts its own days without a break, and that count is held in NumPy's type for dates. So the gap from
30 February to 1 March is one day in the 360-day calendar. The Persian calendar counts real days. The counts of the
climate models' calendars are no real dates, and only their calendar can name them.

A month is numbered `12 * year + month - 1`, with the year and the month of its own calendar.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from resjax._calendar import first_day, step_of
from resjax._files.errors import OtherCalendarError

PERSIAN_ERA_OFFSET = 621  # years behind the common era
_LIKELY_PERSIAN_YEARS = range(1300, 1480)  # from 1921 to 2100
_MONTH_DAYS = {
    "360-day": [30] * 12,
    "no-leap": [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31],
    "persian": [31] * 6 + [30] * 5 + [29],  # the last month has 30 in a leap year
}
_MODEL_YEARS = range(0, 10_001)  # that can be dated
_PERSIAN_YEARS = range(1000, 1701)
_EPOCH_YEAR = 1970
ONE_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class FileCalendar:
    """A calendar says where each month begins in its count of days."""

    name: str = "standard"  # or a key of `_MONTH_DAYS`
    is_assumed: bool = False  # whether nobody named it, so that dates which do not fit it raise a doubt

    @property
    def is_standard(self) -> bool:
        return self.name == "standard"

    @property
    def has_real_days(self) -> bool:
        """Tell whether each of its days is a real one. A climate model's year has too few for that."""
        return self.name in ("standard", "persian")

    def month_start(self, month: ArrayLike) -> np.ndarray:
        """Return the first moment of each month. One that the calendar cannot date is given no days."""
        if self.is_standard:
            return first_day(month, 12).astype("M8[s]")
        first_month, starts = _month_starts(self.name)
        return starts[np.clip(np.asarray(month) - first_month, 0, len(starts) - 1)]

    def month_of(self, moments: np.ndarray | np.datetime64) -> np.ndarray:
        """Return the month in which each moment lies."""
        if self.is_standard:
            return step_of(moments, 12)
        first_month, starts = _month_starts(self.name)
        return np.asarray(first_month + np.searchsorted(starts, moments, side="right") - 1)

    def month_seconds(self, month: np.ndarray, count: int = 1) -> np.ndarray:
        """Return how long `count` months last, from the start of each month."""
        return (self.month_start(month + count) - self.month_start(month)).astype(float)

    def day_name(self, moment: np.ndarray) -> str:
        """Write one day as the calendar has it, such as 2051-02-30."""
        month = int(self.month_of(moment))
        day = (moment - self.month_start(month)) // ONE_DAY + 1
        return f"{month // 12:04}-{month % 12 + 1:02}-{day:02}"


STANDARD = FileCalendar()


def calendar_named(name: str | None) -> FileCalendar:
    """Return the calendar that the setting `calendar` names. Without one, the standard calendar is assumed."""
    return FileCalendar(name or "standard", is_assumed=name is None)


@cache
def _month_starts(name: str) -> tuple[int, np.ndarray]:
    """Return the number of the first month that a calendar can date, and the start of every month from it."""
    month_days = np.array(_MONTH_DAYS[name])
    if name == "persian":
        import jdatetime

        years = _PERSIAN_YEARS
        new_years = np.array([jdatetime.date(year, 1, 1).togregorian() for year in years], "M8[D]")
    else:
        years = _MODEL_YEARS
        new_years = ((np.array(years) - _EPOCH_YEAR) * month_days.sum()).astype("M8[D]")
    days_before_month = (np.cumsum(month_days) - month_days).astype("m8[D]")
    return 12 * years[0], (new_years[:, None] + days_before_month).ravel().astype("M8[s]")


def refuse_persian_years(year: np.ndarray) -> None:
    """Refuse years that are all likely to be Persian. Nothing else tells them from those of the Middle Ages."""
    if year.min() in _LIKELY_PERSIAN_YEARS and year.max() in _LIKELY_PERSIAN_YEARS:
        raise OtherCalendarError(
            f'the years begin with {year.min()}; set calendar = "persian" if that is the Persian (solar Hijri) year '
            f'from March {year.min() + PERSIAN_ERA_OFFSET}, or calendar = "standard" if it is in the Middle Ages'
        )


def refuse_long_februaries(year: np.ndarray, month: np.ndarray, day: np.ndarray, lines: np.ndarray) -> None:
    """Refuse dates in which one February has both a 29th and a 30th, which is more than a slip of the finger."""
    is_29th = (month == 2) & (day == 29)
    is_30th = (month == 2) & (day == 30) & np.isin(year, year[is_29th])
    if is_30th.any():
        row = is_30th.argmax()
        raise OtherCalendarError(
            f"line {lines[row]}: there is no date with year {year[row]}, month 2, day 30; "
            'if every month has 30 days, as in some climate models, set calendar = "360-day"'
        )


def calendar_that_lacks(absent: np.ndarray, span: np.ndarray) -> str | None:
    """Return the climate models' calendar that would leave just these days of a span without rows, if one would.

    Its rows may be dated by month and day, or by the day of the year.
    """
    if not absent.size:
        return None
    day_of_month = (span - span.astype("M8[M]")).astype(int) + 1
    day_of_year = (span - span.astype("M8[Y]")).astype(int) + 1
    is_absent = np.isin(span, absent)
    is_leap_day = (day_of_year == 60) & (day_of_month == 29)
    if any(np.array_equal(is_absent, lacks) for lacks in (is_leap_day, day_of_year == 366)):
        return "no-leap"
    if is_absent.sum() > 2 and any(
        np.array_equal(is_absent, lacks) for lacks in (day_of_month == 31, day_of_year > 360)
    ):
        return "360-day"
    return None

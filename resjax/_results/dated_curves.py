"""This module tells on which dates a curve is printed, and how a step reads the curve from those."""

import numpy as np

from resjax._calendar import DAYS, LEAP_DAYS, MONTHS, Calendar, OrdinateDay, ordinate_days, season_starts

_LEAP_DAY = 59  # among 366 ordinates
_ROUND_OFF = 1e-11  # of the highest ordinate


def printed_ordinates(curves: np.ndarray) -> np.ndarray:
    """Return the indexes to print of `[curves, ordinates]`: all 12 or 36, or the days on which a curve bends.

    >>> printed_ordinates(np.interp(range(DAYS), [10, 200], [5, 9], period=DAYS)[None])
    array([ 10, 200])
    """
    count = curves.shape[1]
    if count < DAYS:
        return np.arange(count)
    round_off = _ROUND_OFF * np.abs(curves).max()
    common_days = np.arange(count) if count == DAYS else np.delete(np.arange(count), _LEAP_DAY)
    heights = curves[:, common_days]
    changes_of_slope = np.roll(heights, 1, axis=1) - 2 * heights + np.roll(heights, -1, axis=1)
    printed = common_days[(np.abs(changes_of_slope) > round_off).any(axis=0)]
    if count == LEAP_DAYS and np.abs(curves[:, _LEAP_DAY] - curves[:, _LEAP_DAY - 1]).max() > round_off:
        printed = np.union1d(printed, [_LEAP_DAY - 1, _LEAP_DAY])
    return printed if len(printed) else np.array([0])


def interpolate_printed(values: np.ndarray, printed: np.ndarray, count: int) -> np.ndarray:
    """Return all `count` ordinates of curves, from their `values[curves, printed]`."""
    if len(printed) == count:
        return values
    days = season_starts(count)
    is_common_day = (printed != _LEAP_DAY) | (count == DAYS)
    curves = np.array(
        [np.interp(days, days[printed[is_common_day]], row[is_common_day], period=DAYS) for row in values]
    )
    curves[:, printed] = values
    return curves


def date_labels(printed: np.ndarray, count: int, on: OrdinateDay) -> list[str]:
    """Return the date of each of the printed ordinates, of a curve that has `count`.

    >>> date_labels(np.array([0, 1]), 12, "last"), date_labels(np.array([59]), LEAP_DAYS, "last")
    (['31 Jan', '28 Feb'], ['29 Feb'])
    """
    if count == LEAP_DAYS:
        dates = np.datetime64("2000-01-01") + printed.astype("m8[D]")
    else:
        dates = np.datetime64("2001-01-01") + ordinate_days(count, on)[printed].astype("m8[D]")
    return [f"{date.day} {MONTHS[date.month - 1][:3]}" for date in dates.tolist()]


def how_steps_read(count: int, calendar: Calendar) -> str:
    """Tell an operator which figure holds in a step, of a curve that has `count` ordinates."""
    if calendar.is_daily or count >= DAYS:
        opening = "Each day goes by its own date" if calendar.is_daily else "Each step goes by its last day"
        leap_day = ", unless it is listed" if count == LEAP_DAYS else ""
        return f"{opening}; between dates, interpolate the storage linearly, with 29 February as the 28th{leap_day}."
    if calendar.periods == 12:
        if calendar.ordinates_on == "first":
            return "Each month goes by the first day of the next month, where it ends."
        return "Each month goes by its last day."
    if count == 36:
        return "Each ten-day period goes by its first day."
    return (
        "Each ten-day period goes by the date that falls in it; for the two periods between dates, interpolate the "
        "storage linearly, one third and two thirds of the way."
    )

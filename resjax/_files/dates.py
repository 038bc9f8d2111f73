"""A column of dates as moments in time, with day, month, century and era settled from all of it."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resjax._calendar import MONTHS, first_day, step_of
from resjax._errors import InputError
from resjax._files.options import RecordOptions
from resjax._files.stamps import Stamp, stamp
from resjax._units import DAY

_BUDDHIST_LEAD = 543
_ALL_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d)++", re.ASCII)
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}  # where year, month, day stand


class Dates(NamedTuple):
    moments: np.ndarray  # datetime64[s], one for each row
    interval: str | None = None  # where the form of the dates tells it


def from_parts(
    year: np.ndarray, month: np.ndarray, day: np.ndarray | None, lines: Sequence[int], options: RecordOptions,
    notices: list[str],
) -> Dates:  # fmt: skip
    this_year = datetime.date.today().year
    if year.max() < 100:
        year = _with_centuries(year, this_year)
        notices.append(f"took the two-digit years for {year.min()} to {year.max()}; set start if that is wrong")
    looks_buddhist = year.min() >= 2400 and year.max() <= this_year + _BUDDHIST_LEAD
    if options.era == "buddhist" or (options.era is None and looks_buddhist):
        if options.era is None:
            notices.append(
                f"took the years {year.min()} to {year.max()} for the Buddhist era, that is from "
                f'{year.min() - _BUDDHIST_LEAD}; set era = "common" to keep them as they are'
            )
        year = year - _BUDDHIST_LEAD
    days = np.ones_like(year) if day is None else day
    months = year * 12 + month - 1
    moments = first_day(months, 12) + (days - 1).astype("timedelta64[D]")
    wrong = np.flatnonzero((year < 1) | (month < 1) | (month > 12) | (step_of(moments, 12) != months))
    for at in wrong[:1]:
        raise InputError(f"line {lines[at]}: there is no date with year {year[at]}, month {month[at]}, day {days[at]}")
    return Dates(moments.astype("datetime64[s]"), "month" if day is None else None)


def _with_centuries(year: np.ndarray, this_year: int) -> np.ndarray:
    """Follow the years across each turn of a century, and end the record no later than this year."""
    unwrapped = np.unwrap(year, period=100).astype(int)
    return unwrapped + (this_year - unwrapped.max()) // 100 * 100


def from_water_years(
    year: np.ndarray, month: np.ndarray, first_month: int, convention: str | None, notices: list[str]
) -> np.ndarray:
    """Calendar years, for years that begin in `first_month` and are named for their start or their end."""
    if first_month == 1:
        return year
    taken = convention or ("end" if first_month >= 7 else "start")
    if convention is None:
        other = "start" if taken == "end" else "end"
        notices.append(
            f"took each water year from {MONTHS[first_month - 1]} to be named for the year in which it {taken}s; "
            f'set water_year = "{other}" if it is named for its {other}'
        )
    return year + (month < first_month) - (taken == "end")


def from_serials(serials: np.ndarray, notices: list[str]) -> Dates:
    """Spreadsheets count days from 1900, and believe in a 29 February of that year."""
    seconds = np.round((serials + (serials < 60)) * 1440).astype("int64") * 60
    moments = np.datetime64("1899-12-30", "s") + seconds.astype("timedelta64[s]")
    notices.append(f"took the dates for spreadsheet day numbers, with {serials[0]:g} as {moments[0].astype('M8[D]')}")
    return Dates(moments)


def from_text(cells: Sequence[str], lines: Sequence[int], options: RecordOptions, notices: list[str]) -> Dates:
    if len(cells) > 1000 and _ALL_ISO.fullmatch(joined := "".join(cells)) and set(map(len, cells)) == {10}:
        digits = (np.frombuffer(joined.encode(), np.uint8).reshape(-1, 10) - ord("0")).astype(int)  # far quicker
        year, month, day = (digits[:, a:b] @ 10 ** np.arange(b - a)[::-1] for a, b in ((0, 4), (5, 7), (8, 10)))
        return from_parts(year, month, day, lines, options, notices)
    stamps = []
    for cell, line in zip(cells, lines, strict=True):
        if (found := stamp(cell)) is None:
            raise InputError(f"line {line}: '{cell[:40]}' is not a date; write dates like 1990-01-31")
        stamps.append(found)
    seconds = np.array([found.seconds for found in stamps]).astype("timedelta64[s]")
    readings, refusals = {}, []
    settled = all(len(found.parts[0]) > 2 for found in stamps)
    for order in ["year-first"] if settled else [options.date_order] if options.date_order else _ORDERS:
        said: list[str] = []
        year, month, day = np.array([_ordered(found, order) for found in stamps]).T
        try:
            if (day < 0).any() and (day >= 0).any():
                odd = np.flatnonzero((day < 0) != (day[0] < 0))[0]
                raise InputError(f"line {lines[odd]}: '{cells[odd]}' is not written like the dates before it")
            if year.min() < 100 <= year.max() and not settled:
                odd = year.argmin()
                raise InputError(f"line {lines[odd]}: '{cells[odd]}' has a short year among long ones; write it out")
            dates = from_parts(year, month, None if day[0] < 0 else day, lines, options, said)
            readings[order] = dates._replace(moments=dates.moments + seconds), said
        except InputError as refusal:
            refusals.append((int((month > 12).sum() + (day > 31).sum()), refusal))
    if not readings:
        raise min(refusals, key=lambda refusal: refusal[0])[1]
    ranked = sorted(readings.values(), key=lambda reading: _untidiness(reading[0].moments))
    (best, said), *others = ranked
    for other, _ in others:
        if _untidiness(other.moments) == _untidiness(best.moments) and (other.moments != best.moments).any():
            raise InputError(f"'{cells[0]}' can be read in two ways; set date_order to {' or '.join(readings)}")
    notices += said
    return best


def _ordered(found: Stamp, order: str) -> tuple[int, int, int]:
    """Year, month and day; the day is -1 where none is written."""
    numbers = [int(part) for part in found.parts]
    year_leads = len(found.parts[0]) > 2 or (order == "year-first" and len(found.parts[-1]) <= 2)
    if len(numbers) == 3:
        year, month, day = _ORDERS["year-first" if year_leads else "day-first" if order == "year-first" else order]
        return numbers[year], numbers[month], numbers[day]
    if len(numbers) == 1:
        return numbers[0], found.month, -1
    first, second = numbers if year_leads else numbers[::-1]
    return (first, found.month, second) if found.month else (first, second, -1)


def _untidiness(moments: np.ndarray) -> tuple[int, bool]:
    """How far dates are from an even run. Between two even runs, one too short to fill a month loses."""
    gaps = np.diff(moments).astype(float) / DAY
    if not gaps.size:
        return 0, False
    usual = np.median(gaps)
    uneven = np.abs(gaps - usual) > 0.3 * abs(usual)
    return int(uneven.sum()) + (abs(usual) > 40) * len(gaps), bool(abs(gaps.sum()) < 27)

"""A column of dates as moments in time, with day, month, century and era settled from all of it."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from resjax._calendar import MONTHS, first_day, step_of
from resjax._errors import InputError, listing
from resjax._files.labels import shapes
from resjax._files.options import RecordOptions
from resjax._files.stamps import CLOCK, Stamp, stamp, stamp_of
from resjax._units import DAY

_BUDDHIST_LEAD = 543
_ORDERS = ("day-first", "month-first", "year-first")


class Dates(NamedTuple):
    moments: np.ndarray  # datetime64[s], one for each row
    interval: str | None = None  # where the form of the dates tells it


def common_years(year: np.ndarray, options: RecordOptions, notices: list[str]) -> np.ndarray:
    """Whole years of the common era."""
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
    return year


def days_of(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The moment at which each day starts, and whether there is such a day."""
    months = year * 12 + month - 1
    days = first_day(months, 12) + (day - 1).astype("timedelta64[D]")
    return days.astype("M8[s]"), (year > 0) & (month > 0) & (month < 13) & (step_of(days, 12) == months)


def from_parts(year: np.ndarray, month: np.ndarray, day: np.ndarray, lines: np.ndarray) -> np.ndarray:
    moments, exists = days_of(year, month, day)
    for at in np.flatnonzero(~exists)[:1]:
        raise InputError(f"line {lines[at]}: there is no date with year {year[at]}, month {month[at]}, day {day[at]}")
    return moments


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


def from_serials(serials: np.ndarray, counts_from_1904: bool, notices: list[str]) -> Dates:
    """Spreadsheets count days from 1904, or from 1900, in which they believe in a 29 February."""
    days = serials + (1462 if counts_from_1904 else serials < 60)
    moments = np.datetime64("1899-12-30", "s") + (np.round(days * 1440).astype("int64") * 60).astype("m8[s]")
    notices.append(f"took the dates for spreadsheet day numbers, with {serials[0]:g} as {moments[0].astype('M8[D]')}")
    return Dates(moments)


def taken_apart(
    cells: Sequence[str], lines: np.ndarray, parse: Callable[[str], Stamp | None] = stamp, what: str = "date"
) -> dict[str, np.ndarray]:
    """Each part of each cell, and -1 where it has none. `long` marks a first number of three figures or more."""
    groups, _ = pd.factorize(np.array(shapes(cells), object))
    order = np.argsort(groups, kind="stable")
    names = ("a", "b", "c", "hour", "minute", "second", "month", "third", "long", "ends long")
    parts, held = {name: np.full(len(cells), -1, np.int32) for name in names}, np.array(cells, object)
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        if (found := parse(cell := cells[rows[0]])) is None:
            raise InputError(_not_a_date(cell, lines[rows[0]], what))
        codes = held[rows].astype(f"U{len(cell)}").view(np.uint32).reshape(len(rows), -1)
        for name, (start, end) in found.places.items():
            digits = (codes[:, start:end] - ord("0")).astype(np.int32) @ 10 ** np.arange(end - start)[::-1]
            parts[name][rows] = digits if cell[start:end].isascii() else [int(c[start:end]) for c in held[rows]]
        if found.half:
            parts["hour"][rows] = parts["hour"][rows] % 12 + 12 * (found.half == "pm")
        sizes = [end - start for name, (start, end) in found.places.items() if name in "abc"] or [0]
        parts["month"][rows], parts["third"][rows] = found.month or -1, found.third or -1
        parts["long"][rows], parts["ends long"][rows] = sizes[0] > 2, sizes[-1] > 2
    return parts


def _not_a_date(cell: str, line: int, what: str) -> str:
    return f"line {line}: '{cell[:40]}' is not a {what}; write it like {'1990-01-31' if what == 'date' else '13:00'}"


def _seconds(parts: dict[str, np.ndarray], cells: Sequence[str], lines: np.ndarray) -> np.ndarray:
    """Since midnight. 24:00 belongs to the day that it ends, and then every time marks the end of its row."""
    hour, minute, second = (np.maximum(parts[name], 0) for name in ("hour", "minute", "second"))
    seconds = 3600 * hour + 60 * minute + second
    for at in np.flatnonzero((seconds > DAY) | (minute > 59) | (second > 60))[:1]:
        raise InputError(_not_a_date(cells[at], lines[at], "time of day"))
    return (seconds - ((seconds > 0) & (seconds.max() == DAY))).astype("m8[s]")


def times_of_day(cells: Sequence[str], lines: np.ndarray) -> np.ndarray:
    def parse(cell: str) -> Stamp | None:
        return stamp_of(found) if (found := CLOCK.fullmatch(cell)) else None

    return _seconds(taken_apart(cells, lines, parse, "time of day"), cells, lines)


def from_text(cells: Sequence[str], lines: np.ndarray, options: RecordOptions, notices: list[str]) -> Dates:
    parts = taken_apart(cells, lines)
    seconds, readings, refusals = _seconds(parts, cells, lines), {}, []
    settled = bool(parts["long"].all())
    for order in ["year-first"] if settled else [options.date_order] if options.date_order else _ORDERS:
        said: list[str] = []
        year, month, day = _ordered(parts, order)
        try:
            form = (day < 0) + 2 * (parts["third"] > 0)
            for odd in np.flatnonzero(form != np.bincount(form).argmax())[:1]:
                raise InputError(f"line {lines[odd]}: '{cells[odd]}' is not written like the other dates")
            if year.min() < 100 <= year.max() and not settled:
                odd = int(year.argmin())
                raise InputError(f"line {lines[odd]}: '{cells[odd]}' has a short year among long ones; write it out")
            interval = (None, "month", None, "10-day")[form[0]]
            first = np.maximum(10 * parts["third"] - 9, 1) if interval else day
            moments = from_parts(common_years(year, options, said), month, first, lines)
            readings[order] = Dates(moments + seconds, interval), said
        except InputError as refusal:
            refusals.append((int((month > 12).sum() + (day > 31).sum()), refusal))
    if not readings:
        raise min(refusals, key=lambda refusal: refusal[0])[1]
    (best, said), *others = readings.values()
    if others:
        (best, said), *others = sorted(readings.values(), key=lambda reading: untidiness(reading[0].moments))
    for other, _ in others:
        if untidiness(other.moments) == untidiness(best.moments) and (other.moments != best.moments).any():
            raise InputError(f"'{cells[0]}' can be read in two ways; set date_order to {' or '.join(readings)}")
    notices += said
    return best


def _ordered(parts: dict[str, np.ndarray], order: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Year, month and day; the day is -1 where none is written."""
    a, b, c, named = (parts[name].astype(int) for name in ("a", "b", "c", "month"))
    year_leads = (parts["long"] > 0) | ((order == "year-first") & (parts["ends long"] < 1)) | (b < 0)
    year, other = np.where(year_leads, a, np.where(c < 0, b, c)), np.where(year_leads, b, a)
    month_leads = year_leads | (order == "month-first")
    month = np.where(named > 0, named, np.where((c < 0) | month_leads, other, b))
    day = np.where(named > 0, other, np.where(year_leads | (c < 0), c, np.where(month_leads, b, a)))
    return year, month, day


def untidiness(moments: np.ndarray) -> tuple[int, bool]:
    """How far dates are from an even run. Between two even runs, one too short to fill a month loses."""
    gaps = np.diff(moments).astype(float) / DAY
    if not gaps.size:
        return 0, False
    usual = np.median(gaps)
    uneven = np.abs(gaps - usual) > 0.3 * abs(usual)
    return int(uneven.sum() + (abs(usual) > 40) * len(gaps)), bool(abs(gaps.sum()) < 27)


def period_between(period: Sequence[object]) -> tuple[np.datetime64, np.datetime64]:
    """The first moment of a period, and the first after it. Each end is a year, a month or a day."""
    written = [str(end).strip().removesuffix(" 00:00:00") for end in period]
    try:
        if len(written) != 2 or not all(re.fullmatch(r"\d{4}(-\d\d){0,2}", end) for end in written):
            raise ValueError
        first, last = np.datetime64(written[0]), np.datetime64(written[1])
    except ValueError:
        raise InputError(
            f"period should be two dates, like 1995-10-01 or 1995-10, not {listing(written):.60}"
        ) from None
    after = np.int64(last.astype(int) + 1).astype(last.dtype).astype("M8[s]")
    if after <= first.astype("M8[s]"):
        raise InputError(f"the period ends, at {last}, before it starts, at {first}")
    return first.astype("M8[s]"), after

"""The one check that every record passes: no repeat, no hole, and no step half covered."""

from typing import Any, NamedTuple

import numpy as np

from resjax._calendar import MONTHS, PERIODS, STEP_NAMES, Calendar, first_day, step_of
from resjax._errors import MAX_CELLS, MAX_STEPS, InputError, listing
from resjax._files.dates import Dates
from resjax._files.layouts.dated import Dated
from resjax._files.options import RecordOptions
from resjax._units import DAY, Unit

_SECOND = np.timedelta64(1, "s")
Period = tuple[np.datetime64, np.datetime64]  # its first moment, and the first after it


class Record(NamedTuple):
    calendar: Calendar
    volumes: np.ndarray  # [steps, columns], Mm3
    headings: list[str]
    interval: str | None  # of the rows, where they were months or ten-day periods
    notices: list[str]
    understood: str = ""


class Repeated(InputError):
    """No later row can mend this."""


class Slots(NamedTuple):
    """Equal shares of time, numbered so that a row has one and a hole is a number passed over."""

    periods: int  # in a year, for months and ten-day periods
    seconds: int = 0  # for days and parts of a day

    def of(self, moments: np.ndarray) -> np.ndarray:
        return step_of(moments, self.periods) if self.periods else moments.astype("int64") // self.seconds

    def start(self, slots: Any) -> np.ndarray:
        return (first_day(slots, self.periods) if self.periods else np.asarray(slots) * self.seconds).astype("M8[s]")

    def __str__(self) -> str:
        named = {12: "months", 36: "ten-day periods"}.get(self.periods)
        return named or ("days" if self.seconds == DAY else f"steps of {self.seconds / 60:g} minutes")

    def name(self, slot: int) -> str:
        if self.periods == 12:
            return f"{MONTHS[slot % 12]} {slot // 12} ({self.start(slot).astype('M8[M]')})"
        return str(self.start(slot).astype("M8[m]" if 0 < self.seconds < DAY else "M8[D]"))


def to_steps(
    dated: Dated, unit: Unit, step: str, options: RecordOptions, period: Period | None, notices: list[str]
) -> Record:
    slots, periods = slots_of(dated.dates, options.interval), PERIODS[step]
    if 0 < slots.periods < periods:
        own = STEP_NAMES[slots.periods]
        rows = "monthly" if own == "month" else "ten-day periods"
        raise InputError(f'the rows are {rows}, too coarse for step = "{step}"; use step = "{own}" or daily rows')
    if period and not options.fill:  # a hole or a repeat outside it does no harm
        dated = _within(dated, slots, period)
    numbers, values = _without_holes(dated, slots, options.fill, notices)
    if period and options.fill:
        dated = _within(dated._replace(dates=Dates(slots.start(numbers)), values=values, lines=numbers), slots, period)
        numbers, values = dated.lines, dated.values
    seconds = (slots.start(numbers + 1) - slots.start(numbers)).astype(float)
    volumes = values * unit.over(slots.start(numbers), seconds)[:, None]

    steps = step_of(slots.start(numbers), periods)
    openings = np.flatnonzero(np.diff(steps, prepend=-1))
    calendar = Calendar(periods, int(steps[0]), len(openings))
    whole = np.add.reduceat(seconds, openings) == calendar.days * DAY
    if not whole.any():
        raise InputError(f"the record does not cover one whole {step} step")
    if whole.sum() > MAX_STEPS:
        raise InputError(f"the record has {whole.sum():,} steps, more than the limit of {MAX_STEPS:,}")
    notices += [f"left out {Slots(periods).name(number)}, which is incomplete" for number in calendar.numbers[~whole]]
    kept = Calendar(periods, int(calendar.numbers[whole][0]), int(whole.sum()))
    if negative := int((values < 0).sum()):
        notices.append(f"kept {negative:,} negative values, the lowest {values.min():g}")
    totals, understood = np.add.reduceat(volumes, openings)[whole], f"{len(numbers):,} {slots}"
    return Record(kept, totals, dated.headings, STEP_NAMES.get(slots.periods), notices, understood)


def _within(dated: Dated, slots: Slots, period: Period) -> Dated:
    """The rows that lie wholly in the period, which the record must cover."""
    numbers = slots.of(dated.dates.moments)
    starts, ends, known = slots.start(numbers), slots.start(numbers + 1), ~np.isnan(dated.values).all(axis=1)
    if not known.any():
        return dated
    first, last = (moment.astype("M8[D]") for moment in (period[0], period[1] - _SECOND))
    if starts[known].min() > period[0] or ends[known].max() < period[1]:
        runs = f"{slots.name(numbers[known].min())} to {slots.name(numbers[known].max())}"
        raise InputError(f"the period {first} to {last} is outside the record, which runs from {runs}")
    kept = (starts >= period[0]) & (ends <= period[1])
    low, high = slots.of(np.array([period[0] - _SECOND, period[1]])) + np.array([1, -1])
    for edge in (low, high):
        if not (kept & known & (numbers == edge)).any():
            fault = f"has no value for {slots.name(edge)}" if low <= high else "has no whole row"
            raise InputError(f"in the period {first} to {last}, the record {fault}")
    moments = dated.dates.moments[kept]
    return dated._replace(
        dates=dated.dates._replace(moments=moments), values=dated.values[kept], lines=dated.lines[kept]
    )


def slots_of(dates: Dates, stated: str | None) -> Slots:
    known = {"month": Slots(12), "10-day": Slots(36), "day": Slots(0, DAY)}
    if interval := stated or dates.interval:
        return known[interval]
    gaps = np.diff(np.sort(dates.moments.astype("int64")))
    gaps = gaps[gaps > 0]
    if not gaps.size:
        raise InputError("one date does not tell how long a row lasts; set interval to day, 10-day or month")
    usual = int(np.quantile(gaps, 0.4, method="lower"))
    if usual < 0.9 * DAY and DAY % usual == 0:
        return Slots(0, usual)
    for name, (shortest, longest) in {"day": (0.9, 1.1), "10-day": (8, 11), "month": (28, 31)}.items():
        if shortest <= usual / DAY <= longest:
            return known[name]
    raise InputError(
        f"the rows are {usual / DAY:.3g} days apart; they must be months, ten-day periods, days or even parts of a day"
    )


def _without_holes(dated: Dated, slots: Slots, fill: str | None, notices: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Consecutive slot numbers, and their values."""
    numbers = slots.of(dated.dates.moments)
    order = np.argsort(numbers, kind="stable")
    numbers, values = numbers[order], dated.values[order]
    for at in np.flatnonzero(np.diff(numbers) == 0)[:1]:
        lines = f"lines {dated.lines[order[at]]} and {dated.lines[order[at + 1]]}"
        raise Repeated(f"{slots.name(numbers[at])} is repeated, on {lines}; keep one row for each date")
    present = ~np.isnan(values).all(axis=1)
    if not present.any():
        raise InputError("every value is missing, so there is no complete step to read")
    first, last = numbers[present][[0, -1]]
    if before := int((numbers < first).sum()):
        notices.append(f"trimmed {before:,} missing values before {slots.name(first)}")
    if after := int((numbers > last).sum()):
        notices.append(f"trimmed {after:,} missing values after {slots.name(last)}")
    if (last - first) * values.shape[1] > MAX_CELLS:
        raise InputError(f"the dates run from {slots.name(first)} to {slots.name(last)}, too long a span to be right")
    dense = np.full((last - first + 1, values.shape[1]), np.nan)
    dense[numbers[present] - first] = values[present]
    written, numbers = numbers, np.arange(first, last + 1)
    holes = numbers[np.isnan(dense).any(axis=1)]
    if holes.size:
        runs = np.split(holes, np.flatnonzero(np.diff(holes) > 1) + 1)
        named = [slots.name(run[0]) + (f" to {slots.name(run[-1])}" if len(run) > 1 else "") for run in runs[:200]]
        named += [""] * (len(runs) - len(named))
        if fill is None:
            line = dated.lines[order[np.searchsorted(written, holes[0])]]
            advice = 'supply it, or set fill = "linear", "seasonal" or "zero"'
            advice = advice if 2 * holes.size < len(numbers) else "most of it is absent, so check the dates"
            raise InputError(f"the record has a hole at line {line}: no value for {listing(named, 5)}; {advice}")
        months = step_of(slots.start(numbers), 12) % 12
        dense = np.stack([_filled(column, months, fill) for column in dense.T], axis=1)
        notices.append(f"filled {holes.size:,} missing values ({fill}): {listing(named, 200)}")
    return numbers, dense


def _filled(values: np.ndarray, months: np.ndarray, fill: str) -> np.ndarray:
    known = ~np.isnan(values)
    if not known.any():
        raise InputError("a column has no value to fill its holes from")
    if fill == "linear":
        return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    if fill == "zero":
        return np.where(known, values, 0)
    counts = np.bincount(months[known], minlength=12)
    for month in months[counts[months] == 0][:1]:
        raise InputError(f'no {MONTHS[month]} has a value to fill from; use fill = "linear"')
    return np.where(known, values, (np.bincount(months[known], values[known], 12) / np.maximum(counts, 1))[months])

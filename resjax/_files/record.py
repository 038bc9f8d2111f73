"""Dated values as a volume for each step: no repeat, no hole, and no step half covered."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resjax._calendar import MONTHS, PERIODS, STEP_NAMES, Calendar, first_day, step_of
from resjax._errors import MAX_CELLS, MAX_MAGNITUDE, MAX_STEPS, InputError, about, listing
from resjax._files.dates import Dates, from_text
from resjax._files.layouts import Dated, dated_values, redated
from resjax._files.numbers import to_numbers
from resjax._files.options import RecordOptions
from resjax._files.table import read_table
from resjax._units import DAY, find_unit, flow_unit, unit_in_heading


class Record(NamedTuple):
    calendar: Calendar
    volumes: np.ndarray  # [steps, columns], Mm3
    headings: list[str]
    interval: str | None  # of the rows, where they were months or ten-day periods
    notices: list[str]


class _Slots(NamedTuple):
    """Equal shares of time, numbered so that a row has one and a hole is a number passed over."""

    periods: int  # in a year, for months and ten-day periods
    seconds: int = 0  # for days and parts of a day

    def of(self, moments: np.ndarray) -> np.ndarray:
        return step_of(moments, self.periods) if self.periods else moments.astype("int64") // self.seconds

    def start(self, slots: Any) -> np.ndarray:
        return (first_day(slots, self.periods) if self.periods else np.asarray(slots) * self.seconds).astype("M8[s]")

    def name(self, slot: int) -> str:
        if self.periods == 12:
            return f"{MONTHS[slot % 12]} {slot // 12} ({self.start(slot).astype('M8[M]')})"
        return str(self.start(slot).astype("M8[m]" if 0 < self.seconds < DAY else "M8[D]"))


def read_record(
    path: Path, columns: Sequence[str | int], unit: str, step: str, options: RecordOptions, many: bool = False
) -> Record:
    """Read the named columns. With none named: the only column of values, or with `many` all of them."""
    flow_unit(unit)
    with about(path):
        notices: list[str] = []
        table = read_table(path, options, columns[0] if columns else None)
        dated = dated_values(table, [table.find(column) for column in columns] or None, options, step, notices, many)
        stated = unit_in_heading(dated.headings[0])
        if _contradicts(stated, unit):
            notices.append(f"the column's heading says '{stated}', but it is read as '{unit}'; check the unit")
        record = _to_steps(dated, unit, step, options, notices)
    return record._replace(notices=[f"{path.name}: {notice}" for notice in notices])


def _contradicts(stated: str, unit: str) -> bool:
    found, given = find_unit(stated), flow_unit(unit)
    if found is None or len(stated) < 2:
        return False
    return not any(np.isclose(found.size, given.size * factor, atol=0) for factor in (1, DAY, 1 / DAY))


def record_of(values: Any, unit: str, step: str, options: RecordOptions) -> Record:
    """The same checks for a pandas Series or DataFrame, or for a list dated by `start`."""
    notices: list[str] = []
    try:
        frame = pd.DataFrame(values)
        cells = frame.astype("float64").to_numpy()
    except (TypeError, ValueError, OverflowError):
        raise InputError("the values should all be numbers") from None
    if not cells.size or (np.abs(cells) > MAX_MAGNITUDE).any():
        raise InputError("the values should be finite numbers, and at least one")
    lines = list(range(1, len(frame) + 1))
    marked = (cells <= -999) | bool(options.missing)
    cells = cells.copy()
    cells[marked] = to_numbers(
        ["" if np.isnan(v) else repr(v) for v in cells[marked].tolist()], lines, ".", options.missing
    )
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        dates = Dates(index.tz_localize(None).to_numpy().astype("datetime64[s]"))
    elif options.start is not None:
        dates = Dates(np.array([]))
    elif pd.api.types.is_numeric_dtype(index):
        raise InputError('the values have no dates; index them by date, or set start = "1990-01"')
    else:
        dates = from_text([str(label) for label in index], lines, options, notices)
    dated = Dated(dates, cells, lines, [str(name) for name in frame.columns])
    return _to_steps(redated(dated, options, step, notices) if options.start else dated, unit, step, options, notices)


def _to_steps(dated: Dated, unit: str, step: str, options: RecordOptions, notices: list[str]) -> Record:
    slots, periods = _slots(dated.dates, options.interval), PERIODS[step]
    if 0 < slots.periods < periods:
        raise InputError(f'the rows are monthly, too coarse for step = "{step}"; use step = "month" or daily rows')
    numbers, values = _without_holes(dated, slots, options.fill, notices)
    seconds = (slots.start(numbers + 1) - slots.start(numbers)).astype(float)
    size, is_rate = flow_unit(unit)
    volumes = values * (size * seconds[:, None] if is_rate else size)

    steps = step_of(slots.start(numbers), periods)
    openings = np.flatnonzero(np.diff(steps, prepend=-1))
    calendar = Calendar(periods, int(steps[0]), len(openings))
    whole = np.add.reduceat(seconds, openings) == calendar.days * DAY
    if not whole.any():
        raise InputError(f"the record does not cover one whole {step} step")
    if whole.sum() > MAX_STEPS:
        raise InputError(f"the record has {whole.sum():,} steps, more than the limit of {MAX_STEPS:,}")
    notices += [f"left out {_Slots(periods).name(number)}, which is incomplete" for number in calendar.numbers[~whole]]
    kept = Calendar(periods, int(calendar.numbers[whole][0]), int(whole.sum()))
    if negative := int((values < 0).sum()):
        notices.append(f"kept {negative:,} negative values, the lowest {values.min():g}")
    return Record(
        kept, np.add.reduceat(volumes, openings)[whole], dated.headings, STEP_NAMES.get(slots.periods), notices
    )


def _slots(dates: Dates, stated: str | None) -> _Slots:
    known = {"month": _Slots(12), "10-day": _Slots(36), "day": _Slots(0, DAY)}
    if interval := stated or dates.interval:
        return known[interval]
    gaps = np.diff(np.unique(dates.moments)).astype("int64")
    if not gaps.size:
        raise InputError("one date does not tell how long a row lasts; set interval to day, 10-day or month")
    usual = int(np.quantile(gaps, 0.4, method="lower"))
    if usual < 0.9 * DAY and DAY % usual == 0:
        return _Slots(0, usual)
    for name, (shortest, longest) in {"day": (0.9, 1.1), "10-day": (8, 11), "month": (28, 31)}.items():
        if shortest <= usual / DAY <= longest:
            return known[name]
    raise InputError(
        f"the rows are {usual / DAY:.3g} days apart; they must be months, ten-day periods, days or even parts of a day"
    )


def _without_holes(dated: Dated, slots: _Slots, fill: str | None, notices: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Consecutive slot numbers, and their values."""
    numbers = slots.of(dated.dates.moments)
    order = np.argsort(numbers, kind="stable")
    numbers, values = numbers[order], dated.values[order]
    for at in np.flatnonzero(np.diff(numbers) == 0)[:1]:
        lines = f"lines {dated.lines[order[at]]} and {dated.lines[order[at + 1]]}"
        raise InputError(f"{slots.name(numbers[at])} is repeated, on {lines}; keep one row for each date")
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
    numbers = np.arange(first, last + 1)
    holes = numbers[np.isnan(dense).any(axis=1)]
    if holes.size:
        runs = np.split(holes, np.flatnonzero(np.diff(holes) > 1) + 1)
        named = [slots.name(run[0]) + (f" to {slots.name(run[-1])}" if len(run) > 1 else "") for run in runs]
        if fill is None:
            raise InputError(
                f'the record has a hole: no value for {listing(named, 5)}; supply it, or set fill = "linear", '
                '"seasonal" or "zero"'
            )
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

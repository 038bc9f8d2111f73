"""Rows that are dated by `start`. How long each lasts must be beyond doubt."""

import datetime
import re
from contextlib import suppress

import numpy as np

from resjax._calendar import PERIODS, first_day, step_of
from resjax._errors import InputError
from resjax._files.dates import Dates, from_text
from resjax._files.labels import HEADINGS, month_named, plain_word
from resjax._files.numbers import is_number
from resjax._files.options import RecordOptions
from resjax._files.stamps import stamp
from resjax._files.table import Table
from resjax._units import DAY

_SAY = 'say how long a row lasts, with interval = "day", "10-day" or "month"'


def first_moment(options: RecordOptions) -> np.datetime64:
    found = stamp(options.start or "")
    if found is None or found.places["a"][1] - found.places["a"][0] != 4:
        raise InputError(f"start '{options.start!s:.40}' should be a date like 1990-01 or 1990-01-11")
    return from_text([options.start or ""], np.zeros(1, int), RecordOptions(era=options.era or "common"), []).moments[0]


def _usual_gap(moments: np.ndarray) -> float:
    """In days."""
    gaps = np.diff(moments).astype(float) / DAY
    return float(np.median(gaps)) if gaps.size else 0.0


def _interval_of(days: float) -> str | None:
    return "month" if 28 <= days <= 31 else "10-day" if 8 <= days <= 11 else "day" if days == 1 else None


def from_start(
    dates: Dates | None, lines: np.ndarray, options: RecordOptions, interval: str, notices: list[str]
) -> tuple[Dates, slice]:
    """Count the rows on from `start`, and give their order. Dates that they have tell only that, and their interval."""
    usual, count = _usual_gap(dates.moments) if dates else 0.0, np.arange(len(lines))
    if dates and len(lines) > 1:
        gaps = np.diff(dates.moments).astype(float) / DAY
        for at in np.flatnonzero(np.abs(gaps - usual) > 0.3 * abs(usual))[:1]:
            notices.append(
                f"the dates skip or repeat at line {lines[at + 1]}, but start overrides them: rows follow on"
            )
        if not options.interval and not _interval_of(abs(usual)) and not 0 < abs(usual) < 1:
            raise InputError(f"the dates are {abs(usual):.3g} days apart; to count the rows on from start, {_SAY}")
    told = options.interval or _interval_of(abs(usual)) or (None if usual else interval)
    if told in (None, "day"):
        moments = first_moment(options) + (count * round(DAY * (1 if told else abs(usual)))).astype("m8[s]")
    else:
        periods = PERIODS[told or ""]
        moments = first_day(step_of(first_moment(options), periods) + count, periods).astype("M8[s]")
    return Dates(moments, told), slice(None, None, -1 if usual < 0 else 1)


def unread_labels(table: Table, values: set[int]) -> list[int]:
    """Columns that seem to date the rows, in a way that was not understood."""
    return [at for at in range(min(len(table.names), 20)) if at not in values and _is_label(table, at)]


def _numbers(cells: list[str]) -> np.ndarray | None:
    numbers = [
        month_named(cell) or (float(cell) if re.fullmatch(r"\d{1,14}(\.\d+)?", cell) else None) for cell in cells
    ]
    return None if None in numbers else np.array(numbers, float)


def _is_label(table: Table, column: int) -> bool:
    cells, word = [cell for cell in table.columns[column][:800] if cell], plain_word(table.names[column])
    if len(set(cells)) < 2:
        return False
    numbers = _numbers(cells)
    if numbers is None:
        worded = [cell for cell in cells if not is_number(cell) and re.search(r"\d", cell)]
        return 2 * len(worded) > len(cells) or any(word in words for words in HEADINGS.values())
    steps = np.diff(numbers)
    if (steps == 1).all() and numbers[0] < 1000:  # a count of the rows, unless it says of what
        return any(word in HEADINGS[part] for part in ("day", "day of year", "year")) or word in ("week", "hour")
    runs_on = (steps >= 0).mean() > 0.9 and (numbers[0] >= 1000 or ((steps == 0) | (steps == 1)).mean() > 0.9)
    return bool(runs_on and (len(steps) > 2 or 1800 < numbers[0] < 2100) and (column < 4 or not word)) or any(
        word in words for words in HEADINGS.values()
    )


def _interval_in(table: Table, column: int, options: RecordOptions) -> str | None:
    """What labels tell though they make no dates: months or periods that go round, or dates with a few mistakes."""
    cells = list(table.columns[column][:800])
    if (numbers := _numbers(cells)) is not None:
        for name, count in (("month", 12), ("10-day", 36)):
            if numbers.min() >= 1 and numbers.max() <= count and (np.diff(numbers) % count == 1).all():
                return name
        if (
            numbers.max() <= 12
            and len(numbers) > 3
            and (np.diff(numbers) % 12 == np.arange(len(numbers) - 1) % 3 // 2).all()
        ):
            return "10-day"
    for first in range(0, min(len(cells), 60), 5):
        with suppress(InputError):
            dates = from_text(cells[first : first + 5], table.lines, options, [])
            if found := _interval_of(_usual_gap(dates.moments)):
                return found
    return None


def interval_of_rows(
    table: Table, columns: list[int], values: np.ndarray, options: RecordOptions, step: str, notices: list[str]
) -> str:
    """That of the study, unless anything speaks against it."""
    labels = unread_labels(table, set(columns))
    if options.interval:
        notices += [
            f"did not read '{table.label(at)}', so any gap in it is closed: rows follow on" for at in labels[:1]
        ]
        return options.interval
    if told := next(filter(None, (_interval_in(table, at, options) for at in labels)), None):
        return told
    for at in labels[:1]:
        example = f"'{table.label(at)}', such as '{table.sample(at)[0][:30]}'"
        raise InputError(f"the rows seem to be dated by {example}, which is not understood; to go by start, {_SAY}")
    if step != "day" and not _has_seasons(values[:, 0], PERIODS[step]):
        first, rows, periods = first_moment(options), len(values), PERIODS[step]
        end = first_day(step_of(first, periods) + rows, periods).astype("M8[Y]").astype(int) + 1970
        after = first.astype("M8[D]") + np.timedelta64(rows, "D")
        as_days = after.astype("M8[M]") == after
        is_ahead = end > datetime.date.today().year + 1
        if (is_ahead and rows > 100 * periods) or (as_days and rows >= 365 and rows % periods):
            raise InputError(f"{rows:,} rows without dates may well be days, and as {step}s run to {end}; {_SAY}")
        if is_ahead and rows >= 365:
            notices.append(f"took each of the {rows:,} rows for a {step}, which runs to {end}; if not, set interval")
    return step


def _has_seasons(values: np.ndarray, periods: int) -> bool:
    """Whether values rise and fall with the year, far more than by chance, if each is one of its periods."""
    years = np.nan_to_num(values[: len(values) // periods * periods]).reshape(-1, periods)
    if len(years) < 3:
        return False
    within = (years - years.mean(axis=1, keepdims=True)).var(axis=0, ddof=1).mean()
    spectrum = np.abs(np.fft.rfft(years.ravel() - years.mean())) ** 2
    around = spectrum[max(1, len(years) // 2) : len(years) * 3 // 2 + 1]
    return bool(not within or spectrum[len(years)] > 20 * np.median(around))

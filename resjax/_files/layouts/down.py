"""Columns that hold dates, or their parts."""

import re
from collections.abc import Callable, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._files.dates import Dates, days_of, from_serials, from_text, taken_apart, times_of_day
from resjax._files.grid import UNWORKED, Formula
from resjax._files.labels import (
    HEADINGS,
    carried_on,
    month_and_third,
    month_named,
    months_by_initials,
    plain_word,
    third_named,
    without_footnote,
    year_named,
)
from resjax._files.options import RecordOptions
from resjax._files.stamps import CLOCK, is_date, stamp
from resjax._files.table import Table

_SERIAL = re.compile(r"\d{1,5}([.,]\d+)?")
_PARTS = ("year", "month", "day", "period", "day of year")


class Down(NamedTuple):
    parts: dict[str, np.ndarray]  # `year`, `month`, `third` and `day`, as far as the rows have them
    columns: set[int]
    spans: bool = False  # the years are written like 1990/91


def mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    sample = table.sample(column)
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


def _whole(cell: str) -> int | None:
    whole = re.fullmatch(r"(\d{1,5})(?:[.,]0*)?", without_footnote(cell))
    return int(whole[1]) if whole else None


def _read(table: Table, column: int, parse: Callable[[str], int | None], carry: bool = False) -> np.ndarray:
    cells = carried_on(table.columns[column]) if carry else table.columns[column]
    known = {cell: parse(cell) for cell in set(cells)}
    if None in known.values():
        at = next(at for at, cell in enumerate(cells) if known[cell] is None)
        fault = f"'{cells[at][:40]}' cannot be the {table.label(column)} of a date"
        raise InputError(f"line {table.lines[at]}: {UNWORKED if isinstance(cells[at], Formula) else fault}")
    return np.array([known[cell] for cell in cells])


def _year(cell: str) -> int | None:
    return named[0] if (named := year_named(cell)) else _whole(cell)


def _month(cell: str) -> int | None:
    return month_named(cell) or _whole(cell)


def parts_down(table: Table, taken: set[int], known: set[str]) -> Down:
    """From columns that are headed as parts, or that can hold nothing else. `known` parts are not looked for."""
    found = {part: at for part in _PARTS if (at := table.holding(part)) is not None and at not in taken}
    found = {part: at for part, at in found.items() if part not in known}
    tests: dict[str, Callable[[str], object]] = {"month": month_named, "third": third_named, "both": month_and_third}
    for column in (at for at in range(min(len(table.names), 8)) if at not in taken and table.sample(at)):
        for part, test in tests.items():
            if part not in found and mostly(table, column, test):
                found = {other: at for other, at in found.items() if at != column} | {part: column}
    parts = {}
    if "year" in found:
        parts["year"] = _read(table, found["year"], _year, carry=len(found) > 1)
    if "both" in found:
        both = _read(
            table, found["both"], lambda cell: ((pair := month_and_third(cell)) and 4 * pair[0] + pair[1]) or None
        )
        parts["month"], parts["third"] = np.divmod(both, 4)
    elif "month" in found:
        initials = months_by_initials(table.columns[found["month"]])
        is_finer = bool(found.keys() & {"day", "third", "period"})
        parts["month"] = np.array(initials) if initials else _read(table, found["month"], _month, carry=is_finer)
    if "day" in found:
        parts["day"] = _read(table, found["day"], _whole)
    elif "third" in found:
        parts["third"] = _read(table, found["third"], lambda cell: third_named(cell) or None)
    elif "period" in found:
        month, third = np.divmod(_read(table, found["period"], _whole) + 2, 3)
        parts = {"month": month} | parts | {"third": third + 1}
    elif "day of year" in found and "month" not in parts:
        parts["day of year"] = _read(table, found["day of year"], _whole)
    return Down(parts, set(found.values()), "year" in found and _are_spans(table, found["year"]))


def _are_spans(table: Table, column: int) -> bool:
    return all((year_named(cell) or (0, False))[1] for cell in table.sample(column))


def unheaded_parts(table: Table, free: list[int], wanted: list[str], have: Down) -> Down:
    """Columns beside a wide table's values that can only be the year, the month or the day."""
    parts, used, spans = dict(have.parts), set(have.columns), have.spans
    for column in (at for at in free if at not in used and table.sample(at)):
        cells = {cell for cell in table.columns[column] if cell}
        numbers = {_whole(cell) or 0 for cell in cells}
        years = [year_named(cell) for cell in cells]
        if "month" in wanted and "month" not in parts and (initials := months_by_initials(table.columns[column])):
            parts["month"] = np.array(initials)
        elif "month" in wanted and "month" not in parts and numbers == set(range(1, 13)):
            parts["month"] = _read(table, column, _whole, carry="day" in wanted)
        elif "day" in wanted and not {"day", "third"} & parts.keys() and numbers == set(range(1, 32)):
            parts["day"] = _read(table, column, _whole)
        elif (
            "year" in wanted
            and "year" not in parts
            and _run_on([year[0] for year in years if year], len(cells), len(table))
        ):
            parts["year"], spans = _read(table, column, _year, carry=True), _are_spans(table, column)
        else:
            continue
        used.add(column)
    return Down(parts, used, spans)


def _run_on(years: list[int], cells: int, rows: int) -> bool:
    """Whether numbers are years, and not a station's number, a count of the rows or a total."""
    steps = np.diff(sorted(years))
    if 2 * len(years) <= cells or (cells == 1 and not 1800 <= years[0] < 2600):
        return False
    return bool(2 * (steps == 1).sum() >= len(steps) and (min(years) > 1 or max(years) != rows))


def day_and_month(table: Table, column: int) -> Down | None:
    """From labels like `1 Jan`, under years that run across."""
    if not mostly(table, column, lambda cell: (found := stamp(cell)) and found.month and len(found.places) == 1):
        return None
    parts = taken_apart(table.columns[column], table.lines)
    return Down({"month": parts["month"], "day": parts["a"]}, {column}) if parts["a"].max() <= 31 else None


def parts_by_their_run(table: Table, taken: set[int]) -> Down | None:
    """Neighbouring columns of small whole numbers, in the one order in which they make an even run of dates."""
    head = table.only(np.arange(len(table)) < 800) if len(table) > 800 else table
    numbers = {}
    for column in (at for at in range(min(len(table.names) - 1, 8)) if at not in taken):
        cells = [_month(cell) for cell in carried_on(head.columns[column])]
        if cells.count(None) <= len(cells) // 10:
            numbers[column] = np.array([cell or 0 for cell in cells])
    readings = []
    for first in numbers:
        for names in [*permutations(("year", "month", "day")), *permutations(("year", "month"))]:
            if all(first + n in numbers for n in range(len(names))):
                parts = {name: numbers[first + n] for n, name in enumerate(names)}
                hourly = len(names) == 3 and first + 3 in numbers and numbers[first + 3].max() in range(12, 25)
                if (share := _evenness(parts, hourly)) >= 0.8:
                    readings.append((-share, -len(names), first, names))
    if not readings:
        return None
    *_, first, names = min(readings)
    parts = {
        name: _read(table, first + n, _month, carry=name != "day" and n < len(names) - 1)
        for n, name in enumerate(names)
    }
    if "day" in parts and parts["day"].max() == 3:
        parts["third"] = parts.pop("day")
    return Down(parts, set(range(first, first + len(names))))


def _evenness(parts: dict[str, np.ndarray], hourly: bool) -> float:
    year, month = parts["year"], parts["month"]
    day = parts.get("day", np.ones_like(year))
    if len(year) < 3 or not (
        1000 <= np.median(year) < 3000 or (year.max() < 100 and len(year) > 27 and day.max() > 27)
    ):
        return 0
    days, exists = days_of(
        year + 1900 * (year < 100) + 100 * (year < 50), month, 10 * day - 9 if day.max() == 3 else day
    )
    gaps = np.abs(np.diff(days).astype(float)) / 86_400
    gaps = gaps[gaps > 0] if hourly else gaps
    if not gaps.size or exists.mean() < 0.9 or np.ptp(days).astype(float) < 27 * 86_400 * (not hourly):
        return 0
    return max(float(((gaps >= low) & (gaps <= high)).mean()) for low, high in ((1, 1), (8, 11), (28, 31)))


def date_column(table: Table, taken: set[int], options: RecordOptions) -> int | None:
    """The column of whole dates, where there is no doubt of it."""
    if options.date_column is not None:
        return table.find(options.date_column)
    free = [at for at in range(min(len(table.names), 20)) if at not in taken]
    written = [at for at in free if mostly(table, at, is_date)]
    has_months = any(table.holding(part) is not None for part in ("month", "period")) or any(
        mostly(table, at, month_named) for at in free[:4]
    )
    written = [at for at in written if not (has_months and mostly(table, at, year_named) and _are_spans(table, at))]
    varied = [at for at in written if len(set(table.sample(at))) > 1 or not table.sample(at)[0].isdecimal()]
    return next(iter(varied or written[: len(table) == 1]), None)


def likely_date_column(table: Table, taken: set[int]) -> int | None:
    """One that is headed as dates, or whose bare numbers are `199001` or spreadsheet day numbers."""
    free = [at for at in range(min(len(table.names), 20)) if at not in taken]
    named = [
        at for at in free if any(plain_word(table.names[at]) in HEADINGS[part] for part in ("date", "month", "day"))
    ]
    for column in [*named, *free[: len(table.names) > 1]]:
        if _like_dates(table, column) or (column in named and not mostly(table, column, _SERIAL.fullmatch)):
            return column
    return None


def _like_dates(table: Table, column: int) -> bool:
    cells = table.columns[column]
    if (
        len(set(sample := table.sample(column))) > 1
        and sum(stamp(cell) is None for cell in sample) <= len(sample) // 10
    ):
        return True
    if len(cells) < 2 or not all(map(_SERIAL.fullmatch, cells)):
        return False
    serials = np.array([float(cell.replace(",", ".")) for cell in cells])
    gap, is_years = (
        abs(np.median(np.diff(serials))),
        serials.min() >= 1800 and serials.max() < 2100 and len(cells) < 300,
    )
    return bool(
        28 <= gap <= 31 or (0 < gap <= 11 and serials.min() > (366 if table.names[column] else 3000) and not is_years)
    )


def dates_in(table: Table, column: int, options: RecordOptions, notices: list[str]) -> Dates:
    cells = table.columns[column]
    if _SERIAL.fullmatch(cells[0]) and all(map(_SERIAL.fullmatch, cells)) and not all(map(stamp, cells)):
        serials = np.array([float(cell.replace(",", ".")) for cell in cells])
        return from_serials(serials, table.counts_from_1904, notices)
    return from_text(cells, table.lines, options, notices)


def times_beside(table: Table, column: int, taken: set[int]) -> np.ndarray | None:
    """The times of day in a column that follows the dates."""
    if column >= len(table.names) or column in taken or not (sample := table.sample(column)):
        return None
    cells = table.columns[column]
    if all(cell.isdecimal() and len(cell) <= 4 for cell in sample):
        is_named = plain_word(table.names[column]) in HEADINGS["time"]
        if not is_named and not (column + 1 < len(table.names) and _like_times(cells[:48], bool(table.names[column]))):
            return None
        cells = [f"{cell}:00" for cell in cells] if max(map(len, sample)) <= 2 else [cell.zfill(4) for cell in cells]
    elif not mostly(table, column, lambda cell: ":" in cell and CLOCK.fullmatch(cell)):
        return None
    return times_of_day(cells, table.lines)


def _like_times(cells: Sequence[str], has_heading: bool) -> bool:
    """Like `0600` or `2400`, or hours that go evenly round the clock."""
    if all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d", cell) for cell in cells):
        return min(cells) < "1" or (len(set(cells)) == 1 and not has_heading)
    hours = np.array([int(cell) if cell.isdecimal() and len(cell) < 3 else 99 for cell in cells])
    return len(hours) == 48 and 12 <= hours.max() <= 24 and set(np.diff(hours) % 24) in ({1}, {2}, {3}, {6}, {12})

"""This module recognises headings that are parts of dates. To add a kind, write a function for `RECOGNISERS`."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._files.date_formats import is_date, match_date
from resjax._files.dates import split_dekad_of_year
from resjax._files.grid import Row
from resjax._files.labels import (
    fill_forward,
    heading_stem,
    parse_dekad,
    parse_month,
    parse_month_and_dekad,
    parse_month_initials,
    parse_year,
)
from resjax._files.layouts.parts import DateParts
from resjax._files.table import Table

_MAX_COLUMNS = 2999  # a wider table is taken to have a series in each column
_MAX_DATE_COLUMNS = 5  # before the first column of values
_FULL_YEAR = re.compile(r"\d{4}")


class PartsAcross(NamedTuple):
    """The parts of dates that a table has in its headings."""

    columns: list[int]
    parts: DateParts  # with a value for each of those columns
    name: str  # what the headings are, for messages
    years_are_spans: bool = False  # whether they are written like 1990/91


def find_parts_across(table: Table) -> PartsAcross | None:
    """Return the parts of dates in a table's headings, or None if it is not a wide table."""
    if len(table.names) > _MAX_COLUMNS:
        return None
    for recognise in RECOGNISERS:
        if across := recognise(table):
            return across
    return None


def _recognise_dekads(table: Table) -> PartsAcross | None:
    """Recognise the 36 ten-day periods of a year, by name or by number, or the three of a month."""
    name = "ten-day periods"
    candidates = (table.names, _join_headings(table.names, table.units), _join_headings(table.above_names, table.names))
    for row in candidates:
        labels = {column: label for column, label in enumerate(map(parse_month_and_dekad, row)) if label}
        if len(labels) == len(set(labels.values())) == 36:
            month, dekad = np.array(list(labels.values())).T
            return PartsAcross(list(labels), {"month": month, "dekad": dekad}, name)
    if numbers := _find_numbered_columns(table, 36):
        month, dekad = split_dekad_of_year(np.array(list(numbers.values())))
        return PartsAcross(list(numbers), {"month": month, "dekad": dekad}, name)
    dekads = {column: number for column, number in enumerate(map(parse_dekad, table.names)) if number}
    has_a_fourth = any(heading in ("D4", "4th", "IV") for heading in table.names)  # then they are something else
    if list(dekads.values()) == [1, 2, 3] and not has_a_fourth:
        return _one_part_across(dekads, "dekad", name)
    return None


def _join_headings(months: Row, dekads: Row) -> Row:
    """Join two rows of headings, in which each month may be written once above its ten-day periods."""
    return tuple(f"{month} {dekad}" for month, dekad in zip(fill_forward(months), dekads, strict=True))


def _recognise_months(table: Table) -> PartsAcross | None:
    """Recognise the twelve months by their names, their initials or their numbers."""
    parsed = [parse_month(heading_stem(name)) for name in table.names]
    months = {column: month for column, month in enumerate(parsed) if month}
    if sorted(months.values()) == list(range(1, 13)):
        return _one_part_across(months, "month", "months")
    if len(months) >= 6:
        raise InputError("a table with months across needs one column for each of the twelve")
    for first in range(1, min(len(table.names) - 12, _MAX_DATE_COLUMNS) + 1):
        if by_initials := parse_month_initials(table.names[first : first + 12]):
            return _one_part_across(dict(enumerate(by_initials, first)), "month", "months")
    if numbers := _find_numbered_columns(table, 12):
        return _one_part_across(numbers, "month", "months")
    return None


def _recognise_days(table: Table) -> PartsAcross | None:
    """Recognise days that are headed `1` to `31`, or with one word before each number, as in `FLOW1`."""
    has_short_months = table.options.setting("calendar") == "360-day"
    count = 30 if has_short_months and not any(name.endswith("31") for name in table.names) else 31
    prefixes = dict.fromkeys(name[:-2] for name in table.names if name.endswith(str(count)))
    for prefix in prefixes:
        if numbers := _find_numbered_columns(table, count, prefix):
            return _one_part_across(numbers, "day", "days")
    return None


def _recognise_years(table: Table) -> PartsAcross | None:
    """Recognise years of four digits, or spans like `90/91`, and refuse a heading among them that is mistyped."""
    labels = {}
    for column, name in enumerate(table.names[1:], 1):
        label = parse_year(heading_stem(name))
        if label and (label.is_span or label.year >= 1000):
            labels[column] = label
    years = np.array([label.year for label in labels.values()])
    if not labels or not _run_like_years(years) or _rows_have_years(table, min(labels)):
        return None
    for column in range(min(labels), len(table.names)):
        name = table.names[column]
        if column not in labels and len(name) <= len("1990/91") and re.search(r"\d.*\d", name):
            raise InputError(f"the heading '{name}' is not a year like those beside it; correct it")
    are_spans = all(label.is_span for label in labels.values())
    return PartsAcross(list(labels), {"year": years}, "years", are_spans)


def _run_like_years(numbers: np.ndarray) -> bool:
    """Tell whether at least half of some numbers follow on from another, as those of stations seldom do."""
    following = (numbers + 1) % 100 if numbers.max() < 100 else numbers + 1  # 99 is followed by 00
    return bool(2 * np.isin(following, numbers).sum() >= len(set(numbers)) - 1)


def _rows_have_years(table: Table, column_count: int) -> bool:
    """Tell whether one of the first columns gives each row its year, by itself or in a whole date."""

    def has_year(cell: str) -> bool:
        date_format = match_date(cell)
        if date_format is not None and len(date_format.spans) + bool(date_format.month) >= 3:
            return True
        return bool(_FULL_YEAR.search(cell))

    columns = range(min(column_count, _MAX_DATE_COLUMNS))
    return any(
        table.is_mostly(column, has_year) and (table.holding("year") == column or table.is_mostly(column, is_date))
        for column in columns
    )


RECOGNISERS: tuple[Callable[[Table], PartsAcross | None], ...] = (
    _recognise_dekads,
    _recognise_months,
    _recognise_days,
    _recognise_years,
)


def _find_numbered_columns(table: Table, count: int, prefix: str = "") -> dict[int, int]:
    """Return the number of each column, if columns after the first are headed 1 to `count` in any order."""
    pattern = re.compile(re.escape(prefix) + r"(\d\d?)")
    numbers = {column: int(match[1]) for column, match in enumerate(map(pattern.fullmatch, table.names)) if match}
    if 0 in numbers or sorted(numbers.values()) != list(range(1, count + 1)):
        return {}
    return numbers


def _one_part_across(value_by_column: dict[int, int], part: str, name: str) -> PartsAcross:
    return PartsAcross(list(value_by_column), {part: np.array(list(value_by_column.values()))}, name)

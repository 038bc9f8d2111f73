"""Headings that are parts of dates. To add a kind, write a recogniser and put it in `RECOGNISERS`."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._files.labels import (
    carried_on,
    month_and_third,
    month_named,
    months_by_initials,
    stem,
    third_named,
    year_named,
)
from resjax._files.table import Table


class Across(NamedTuple):
    columns: list[int]
    parts: dict[str, np.ndarray]  # `year`, `month`, `third` or `day`, for each of those columns
    name: str
    spans: bool = False  # the years are written like 1990/91


def _across(found: dict[int, int], part: str, name: str) -> Across:
    return Across(list(found), {part: np.array(list(found.values()))}, name)


def _numbered(table: Table, count: int, word: str = "") -> dict[int, int]:
    """Columns headed 1 to `count`, in any order."""
    found = {at: int(n[1]) for at, name in enumerate(table.names) if (n := re.fullmatch(word + r"(\d\d?)", name))}
    return found if sorted(found.values()) == list(range(1, count + 1)) and min(found) > 0 else {}


def _ten_days(table: Table) -> Across | None:
    """In one row of headings, or with each month written once above its periods."""
    rows = [table.names]
    for upper, lower in ((table.names, table.units), (table.over, table.names)):
        months = carried_on(upper)
        rows.append(tuple(f"{month} {third}" for month, third in zip(months, lower, strict=True)))
    for row in rows:
        found = {at: parts for at, name in enumerate(row) if (parts := month_and_third(name))}
        if len(found) == len(set(found.values())) == 36:
            month, third = np.array(list(found.values())).T
            return Across(list(found), {"month": month, "third": third}, "ten-day periods")
    if numbered := _numbered(table, 36):
        month, third = np.divmod(np.array(list(numbered.values())) + 2, 3)
        return Across(list(numbered), {"month": month, "third": third + 1}, "ten-day periods")
    thirds = {at: third for at, name in enumerate(table.names) if (third := third_named(name))}
    only = list(thirds.values()) == [1, 2, 3] and not any(re.fullmatch(r"D4|4th|IV", name) for name in table.names)
    return _across(thirds, "third", "ten-day periods") if only else None


def _months(table: Table) -> Across | None:
    named = {at: month for at, name in enumerate(table.names) if (month := month_named(stem(name)))}
    if sorted(named.values()) == list(range(1, 13)):
        return _across(named, "month", "months")
    if len(named) >= 6:
        raise InputError("a table with months across needs one column for each of the twelve")
    for first in range(1, min(len(table.names) - 11, 6)):
        if initials := months_by_initials(table.names[first : first + 12]):
            return _across(dict(enumerate(initials, first)), "month", "months")
    return _across(numbered, "month", "months") if (numbered := _numbered(table, 12)) else None


def _days(table: Table) -> Across | None:
    """Headed `1` to `31`, or with one word before each number, as in `FLOW1`."""
    for word in dict.fromkeys(name[:-2] for name in table.names if name.endswith("31")):
        if numbered := _numbered(table, 31, re.escape(word)):
            return _across(numbered, "day", "days")
    return None


def _years(table: Table) -> Across | None:
    found = {at: year for at, name in enumerate(table.names) if (year := year_named(stem(name)))}
    found = {at: (year, span) for at, (year, span) in found.items() if at and (span or year > 999)}
    if not found:
        return None
    for at in range(min(found), len(table.names)):
        if at not in found and re.search(r"\d.*\d", table.names[at]) and len(table.names[at]) < 8:
            raise InputError(f"the heading '{table.names[at]}' is not a year like those beside it; correct it")
    years, spans = zip(*found.values(), strict=True)
    return Across(list(found), {"year": np.array(years)}, "years", all(spans))


RECOGNISERS: tuple[Callable[[Table], Across | None], ...] = (_ten_days, _months, _days, _years)


def parts_across(table: Table) -> Across | None:
    return (
        next(filter(None, (recognise(table) for recognise in RECOGNISERS)), None) if len(table.names) < 3000 else None
    )

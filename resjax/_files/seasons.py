"""A file with a row for each month, ten-day period or day of any year."""

import re
from pathlib import Path

import numpy as np

from resjax._errors import InputError, about, listing
from resjax._files.choosing import read_table
from resjax._files.labels import month_named, names_time, simplified
from resjax._files.layouts.across import parts_across
from resjax._files.options import FileOptions
from resjax._files.table import Table

KEYS = {12: "month", 36: "period", 365: "day", 366: "day"}


def season_order(seasons: list[object], label: str) -> np.ndarray:
    if len(seasons) not in KEYS:
        raise InputError(f"{len(seasons)} rows were given, but 12 months, 36 periods, or 365 or 366 days are needed")
    written = [str(season) for season in seasons]
    if absent := [season for season in range(1, len(seasons) + 1) if str(season) not in written]:
        raise InputError(f"there is no row for {label} {listing(absent)}")
    return np.argsort([int(season) for season in written])


def seasons_in(table: Table, column: int) -> list[object]:
    return [month_named(cell) or cell.split(".")[0].lstrip("0") for cell in table.columns[column]]


def _order(table: Table, values: int) -> np.ndarray:
    """January first."""
    month, day, key = table.holding("month"), table.holding("day"), table.holding(KEYS[len(table)])
    key = table.holding("day of year") if key is None else key
    if any(re.search("water|hydro", simplified(name)) for at, name in enumerate(table.names) if at != values):
        raise InputError("the rows seem to follow a water year; start them in January, or give their months and days")
    if len(table) > 12 and month is not None and (within := day if len(table) > 36 else key) is not None:
        pairs = zip(seasons_in(table, month), seasons_in(table, within), strict=True)
        written = [str(month).zfill(2) + str(part).zfill(3) for month, part in pairs]
        if len(set(written)) == len(written):
            return np.argsort(written)
    if key is None and len(table) == 12 and values and all(map(month_named, table.columns[0])):
        key = 0
    if key is not None:
        return season_order(seasons_in(table, key), table.label(key))
    first = table.columns[0][0]
    opening = {month_named(word) for word in re.findall(r"[^\W\d]+", first)} | set(map(int, re.findall(r"\d+", first)))
    if values and not opening <= {0, 1} and len(table.names) == 2:
        raise InputError(f"the rows should start in January, and the first is '{first[:30]}'")
    return np.arange(len(table))


def read_seasons(path: Path, column: str | int | None, options: FileOptions, notices: list[str]) -> np.ndarray | None:
    """None if the file is of another kind."""
    with about(path):
        table = read_table(path, options, column)
        if len(table) not in KEYS or parts_across(table) or table.holding("year") is not None:
            return None
        numeric = [at for at, name in enumerate(table.names) if table.has_numbers(at) and not names_time(name)]
        if column is None and len(numeric) != 1:
            return None
        at = numeric[0] if column is None else table.find(column)
        if at and any(re.search(r"\d{4}|\d[-/.]\d+[-/.]\d", cell) for cell in table.columns[0]):
            return None
        return table.filled([at], notices)[_order(table, at), 0]

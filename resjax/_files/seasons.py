"""This module reads seasonal values: a row for each month, ten-day period or day of any year."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from resjax._errors import InputError, about, listing
from resjax._files.choosing import read_table
from resjax._files.labels import is_date_heading, parse_month, simplify_heading
from resjax._files.layouts.across import find_parts_across
from resjax._files.options import FileOptions
from resjax._files.table import Table
from resjax._files.unit_check import GivenUnit, ValueColumns, check_unit
from resjax._units import DAY

SEASON_NAMES = {12: "month", 36: "period", 365: "day", 366: "day"}  # what a season is called, by their number in a year
_FIRST_SEASON_DAYS = {12: 31, 36: 10, 365: 1, 366: 1}
_NEW_YEAR = np.array(["2001-01-01"], "datetime64[s]")  # of any year
_YEAR_OR_DATE = re.compile(r"\d{4}|\d[-/.]\d+[-/.]\d")


def read_seasons(
    path: Path, column: str | int | None, options: FileOptions, unit: GivenUnit | None, notices: list[str]
) -> np.ndarray | None:
    """Return the value of each season, January first, or None if the file is of another kind, such as a record.

    The values are as they are written. Any unit that the file states is checked against `unit`.
    """
    with about(path):
        table = read_table(path, options, column)
        if len(table) not in SEASON_NAMES or find_parts_across(table) or table.holding("year") is not None:
            return None
        value_column = _only_value_column(table) if column is None else table.find(column)
        if value_column is None:
            return None
        if value_column > 0 and any(map(_YEAR_OR_DATE.search, table.columns[0])):
            return None
        own_notices = list(table.notices)
        values = table.filled([value_column], own_notices)[:, 0]
        if unit is not None:
            seconds = DAY * _FIRST_SEASON_DAYS[len(table)]
            columns = ValueColumns([value_column], [table.heading(value_column)], _NEW_YEAR, seconds)
            check_unit(table, columns, unit, own_notices)
        notices += [f"{path.name}: {notice}" for notice in own_notices]
        return values[_calendar_order(table, value_column)]


def read_season_labels(table: Table, column: int) -> list[int | str]:
    """Return the season in each cell of a column: a month's number, or else the text without leading zeros or `.0`."""
    return [parse_month(cell) or cell.split(".")[0].lstrip("0") for cell in table.columns[column]]


def season_order(seasons: Sequence[object], label: str) -> np.ndarray:
    """Return the indexes that sort seasons, which must be numbered from 1 with none left out. `label` names them."""
    if len(seasons) not in SEASON_NAMES:
        raise InputError(f"{len(seasons)} rows were given, but 12 months, 36 periods, or 365 or 366 days are needed")
    texts = [str(season) for season in seasons]
    absent = [season for season in range(1, len(seasons) + 1) if str(season) not in texts]
    if absent:
        raise InputError(f"there is no row for {label} {listing(absent)}")
    return np.argsort([int(text) for text in texts])


def _only_value_column(table: Table) -> int | None:
    """Return the column of numbers that is not headed as a part of a date, if there is just one."""
    columns = [
        column for column, name in enumerate(table.names) if table.has_numbers(column) and not is_date_heading(name)
    ]
    return columns[0] if len(columns) == 1 else None


def _calendar_order(table: Table, value_column: int) -> np.ndarray:
    """Return the indexes that put the rows in order from January."""
    other_names = [name for column, name in enumerate(table.names) if column != value_column]
    if any(re.search("water|hydro", simplify_heading(name)) for name in other_names):
        raise InputError("the rows seem to follow a water year; start them in January, or give their months and days")
    season_column = table.holding(SEASON_NAMES[len(table)])
    if season_column is None:
        season_column = table.holding("day of year")

    if len(table) > 12:
        part_column = table.holding("day") if len(table) > 36 else season_column
        order = _order_by_month_and_part(table, table.holding("month"), part_column)
        if order is not None:
            return order
    elif season_column is None and value_column > 0 and all(map(parse_month, table.columns[0])):
        season_column = 0
    if season_column is not None:
        return season_order(read_season_labels(table, season_column), table.label(season_column))
    if value_column > 0 and len(table.names) == 2:
        _check_starts_in_january(table.columns[0][0])
    return np.arange(len(table))


def _order_by_month_and_part(table: Table, month_column: int | None, part_column: int | None) -> np.ndarray | None:
    """Return the order by month and then by day or period, or None if those do not tell every row apart."""
    if month_column is None or part_column is None:
        return None
    pairs = zip(read_season_labels(table, month_column), read_season_labels(table, part_column), strict=True)
    sort_keys = [str(month).zfill(2) + str(part).zfill(3) for month, part in pairs]
    return np.argsort(sort_keys) if len(set(sort_keys)) == len(sort_keys) else None


def _check_starts_in_january(first_label: str) -> None:
    """Refuse a first label that names another month than January, or has a number above 1."""
    months = [parse_month(word) for word in re.findall(r"[^\W\d]+", first_label)]
    numbers = [int(digits) for digits in re.findall(r"\d+", first_label)]
    if any(number > 1 for number in months + numbers):
        raise InputError(f"the rows should start in January, and the first is '{first_label[:30]}'")

"""This module reads seasonal values: a row for each month, ten-day period or day of any year, or dated points."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resjax._calendar import LEAP_DAYS
from resjax._errors import InputError, about, listing
from resjax._files.choosing import choose_table, parse_grids
from resjax._files.date_formats import is_date
from resjax._files.dated_points import DATE_LABEL_COLUMNS, DatedPoints, find_dated_points, refuse_persian_seasons
from resjax._files.errors import FaultyLinesError
from resjax._files.labels import (
    WATER_YEAR,
    fill_forward,
    is_date_heading,
    parse_month,
    parse_month_and_dekad,
    plain_word,
)
from resjax._files.layouts.across import PartsAcross, find_parts_across
from resjax._files.netcdf import is_netcdf
from resjax._files.options import FileOptions
from resjax._files.table import Table
from resjax._files.text import read_bytes
from resjax._files.unit_check import GivenUnit, ValueColumns, check_unit
from resjax._units import DAY

SEASON_NAMES = {12: "month", 36: "period", 365: "day", 366: "day"}  # what a season is called, by their number in a year
_FIRST_SEASON_DAYS = {12: 31, 36: 10, 365: 1, 366: 1}
_NEW_YEAR = np.array(["2001-01-01"], "datetime64[s]")  # of any year
_YEAR_OR_DATE = re.compile(r"\d{4}|\d[-/.]\d+[-/.]\d")


class Seasons(NamedTuple):
    """These are the values of a file of seasons, January first and as they are written."""

    values: np.ndarray
    days: np.ndarray | None = None  # on which they stand, from 0, if they are dated points and not one for each season


def read_seasons(
    path: Path, column: str | int | None, options: FileOptions, unit: GivenUnit | None, notices: list[str]
) -> Seasons | None:
    """Return the values of any year, or None if the file is of another kind, such as a record.

    Any unit that the file states is checked against `unit`.
    """
    with about(path):
        data = read_bytes(path)
        if is_netcdf(data):
            return None
        try:
            table = choose_table(parse_grids(data, options, column), options, column)
        except FaultyLinesError:  # the reader of records says the same, unless the lines are outside its period
            return None
        if len(table) > LEAP_DAYS or table.holding("year") is not None:
            return None
        if across := find_parts_across(table):
            if not _is_months_by_dekads(table, across):
                return None
            values = _read_values(path, table, across.columns, unit, notices)
            return Seasons(values[season_order(read_season_labels(table, 0), "month")].ravel())
        named = set() if column is None else {table.find(column)}
        points = find_dated_points(table, named)
        value_columns = list(named) or _value_columns(table, points)
        if points is not None and len(value_columns) != 1:
            labels = listing(map(table.label, value_columns)) or "none"
            raise InputError(f"beside the dated points, the columns of numbers are {labels}; set column to one")
        if len(value_columns) != 1 or (points is None and not _has_seasons(table, value_columns[0])):
            return None

        values = _read_values(path, table, value_columns, unit, notices)[:, 0]
        if points is None:
            return Seasons(values[_calendar_order(table, value_columns[0])])
        order = np.argsort(points.days)
        return Seasons(values[order], None if points.are_seasons else points.days[order])


def _read_values(
    path: Path, table: Table, columns: list[int], unit: GivenUnit | None, notices: list[str]
) -> np.ndarray:
    """Return the values of some columns, and check any unit that the table states for them."""
    own_notices = list(table.notices)
    values = table.filled(columns, own_notices)
    if unit is not None:
        seconds = DAY * _FIRST_SEASON_DAYS.get(values.size, 1)
        check_unit(table, ValueColumns(columns, [table.heading(columns[0])], _NEW_YEAR, seconds), unit, own_notices)
    notices += [f"{path.name}: {notice}" for notice in own_notices]
    return values


def _is_months_by_dekads(table: Table, across: PartsAcross) -> bool:
    """Tell whether a table has the twelve months down and their ten-day periods across, and no year anywhere."""
    has_year = any(_YEAR_OR_DATE.search(title) for title in (table.sheet, *table.titles.values()))
    if set(across.parts) != {"dekad"} or len(table) != 12 or has_year or across.columns[0] != 1:
        return False
    refuse_persian_seasons(table)
    return all(parse_month(cell) or re.fullmatch(r"\d\d?", cell) for cell in table.columns[0])


def _has_seasons(table: Table, value_column: int) -> bool:
    """Tell whether a table has a row for each season, and no years."""
    other_columns = [column for column in range(min(len(table.names), DATE_LABEL_COLUMNS)) if column != value_column]
    has_dates = any(table.is_mostly(column, is_date) for column in other_columns)
    has_years = value_column > 0 and any(map(_YEAR_OR_DATE.search, table.columns[0]))
    if len(table) not in SEASON_NAMES or has_years or (has_dates and not _has_named_periods(table)):
        return False
    refuse_persian_seasons(table)
    return True


def _has_named_periods(table: Table) -> bool:
    return all(map(parse_month_and_dekad, table.columns[0]))


def read_season_labels(table: Table, column: int) -> list[int | str]:
    """Return the season in each cell of a column: a month's number, or else the text without leading zeros or `.0`."""
    return [parse_month(cell) or cell.split(".")[0].lstrip("0") for cell in table.columns[column]]


def season_order(seasons: Sequence[object] | np.ndarray, label: str) -> np.ndarray:
    """Return the indexes that sort seasons, which must be numbered from 1 with none left out. `label` names them."""
    if len(seasons) not in SEASON_NAMES:
        raise InputError(f"{len(seasons)} rows were given, but 12 months, 36 periods, or 365 or 366 days are needed")
    texts = [str(season) for season in seasons]
    absent = [season for season in range(1, len(seasons) + 1) if str(season) not in texts]
    if absent:
        raise InputError(f"there is no row for {label} {listing(absent)}")
    return np.argsort([int(text) for text in texts])


def _value_columns(table: Table, points: DatedPoints | None) -> list[int]:
    """Return the columns of numbers that are not parts of dates."""
    return [
        column
        for column, name in enumerate(table.names)
        if table.has_numbers(column) and not is_date_heading(name) and not (points and column in points.columns)
    ]


def _calendar_order(table: Table, value_column: int) -> np.ndarray:
    """Return the indexes that put the rows in order from January."""
    other_names = [name for column, name in enumerate(table.names) if column != value_column]
    if any(WATER_YEAR.search(plain_word(name)) for name in other_names):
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
    if _has_named_periods(table):
        month, dekad = np.array([parse_month_and_dekad(cell) for cell in table.columns[0]]).T
        return season_order(3 * (month - 1) + dekad, "period")
    has_labels = len(table.names) == 2 or not table.has_numbers(0)
    if value_column > 0 and has_labels:
        _check_starts_in_january(table.columns[0][0])
    return np.arange(len(table))


def _order_by_month_and_part(table: Table, month_column: int | None, part_column: int | None) -> np.ndarray | None:
    """Return the order by month and then by day or period, or None if those do not tell every row apart."""
    if month_column is None or part_column is None:
        return None
    table = table.with_column(month_column, fill_forward(table.columns[month_column]))
    pairs = zip(read_season_labels(table, month_column), read_season_labels(table, part_column), strict=True)
    sort_keys = [str(month).zfill(2) + str(part).zfill(3) for month, part in pairs]
    return np.argsort(sort_keys) if len(set(sort_keys)) == len(sort_keys) else None


def _check_starts_in_january(first_label: str) -> None:
    """Refuse a first label that names another month than January, or has a number above 1."""
    months = [parse_month(word) for word in re.findall(r"[^\W\d]+", first_label)]
    numbers = [int(digits) for digits in re.findall(r"\d+", first_label)]
    if any(number > 1 for number in months + numbers):
        raise InputError(f"the rows should start in January, and the first is '{first_label[:30]}'")

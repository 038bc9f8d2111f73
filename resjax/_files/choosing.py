"""This module picks the table of a file that the user means, and the rows of it that `where` asks for."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, about, listing
from resjax._files.delimited import split_rows
from resjax._files.errors import FaultyTableError
from resjax._files.framing import find_tables
from resjax._files.grid import Grid
from resjax._files.labels import comparison_key
from resjax._files.netcdf import is_netcdf
from resjax._files.options import FileOptions
from resjax._files.table import Table
from resjax._files.text import decode, read_bytes
from resjax._files.workbook import is_workbook, read_sheets

_SAVE_APART = "save the one to read in a file of its own"
_MIN_SHEET_ROWS = 6  # beside a longer table, a shorter one is taken for a cover sheet


class _RefusedSheet(NamedTuple):
    """This records why a sheet gave no table."""

    error: InputError
    row_count: int  # of the rows that are not blank
    has_faulty_table: bool  # as against having no table, or not the column that is wanted


def read_table(path: Path, options: FileOptions, column: str | int | None = None) -> Table:
    """Read the one table that is meant in a text file or a workbook.

    `column` is one that the table should have. It helps to pick the table, and the encoding.
    """
    return choose_table(parse_grids(read_bytes(path), options, column), options, column)


def parse_grids(data: bytes, options: FileOptions, column: str | int | None) -> list[Grid]:
    """Return the cells in the bytes of a text file, or of each sheet of a workbook."""
    if is_netcdf(data):
        raise InputError("a NetCDF file can hold only what is dated; save this table as CSV")
    if variable := options.setting("variable"):
        raise InputError(f"variable is for NetCDF files, and this is a table; set column to '{variable}' instead")
    if is_workbook(data):
        return read_sheets(data, options.sheet)
    return [split_rows(decode(data, options.encoding, expected_word=str(column)))]


def choose_table(
    grids: list[Grid], options: FileOptions, column: str | int | None, without_lines: Collection[int] = ()
) -> Table:
    """Return the one table that is meant in a file's grids, as if some lines were blank."""
    if without_lines:
        grids = [
            grid._replace(rows=[() if line in without_lines else row for line, row in enumerate(grid.rows, 1)])
            for grid in grids
        ]
    is_text = len(grids) == 1 and not grids[0].sheet
    table = _choose_in_grid(grids[0], options, column) if is_text else _choose_sheet(grids, options, column)
    return _filter_rows(table)


def _choose_sheet(grids: list[Grid], options: FileOptions, column: str | int | None) -> Table:
    """Return the table of the only sheet that has one."""
    tables = []
    refused = []
    for grid in grids:
        try:
            tables.append(_choose_in_grid(grid, options, column))
        except InputError as error:
            error.args = (f"sheet '{grid.sheet}': {error}",)  # `about` would not keep the kind of the error
            refused.append(_RefusedSheet(error, sum(map(any, grid.rows)), isinstance(error, FaultyTableError)))

    longest = max(map(len, tables), default=0)
    tables = [table for table in tables if len(table) >= min(longest, _MIN_SHEET_ROWS)]
    if len(tables) > 1:
        advice = options.advice("sheet", "set sheet to the one to read", otherwise=_SAVE_APART)
        raise InputError(f"sheets {listing(table.sheet for table in tables)} each hold a table; {advice}")
    # A mistake in the main sheet must not lead to a smaller sheet being read in its place.
    faulty = [sheet for sheet in refused if sheet.has_faulty_table and sheet.row_count > longest]
    if tables and not faulty:
        return tables[0]
    if not refused:
        raise InputError("the workbook is empty")
    raise max(faulty or refused, key=lambda sheet: sheet.row_count).error


def _choose_in_grid(grid: Grid, options: FileOptions, column: str | int | None) -> Table:
    """Return the only table of a grid that has the column. The parts of one table, side by side, are joined."""
    tables = []
    errors = []
    all_tables = find_tables(grid, options)
    for table in all_tables:
        try:
            table.find(table.offset + 1 if column is None else column)
        except InputError as error:
            errors.append(error)
        else:
            tables.append(table)
    if not tables:
        raise errors[0]
    if len(tables) == 1:
        (table,) = tables
        if any(
            other.offset != table.offset and other.names == table.names and any(table.names) for other in all_tables
        ):
            notice = (
                "read only one of the tables that stand side by side; if they are one, name the column by its heading"
            )
            return replace(table, notices=(*table.notices, notice))
        return table
    is_one_above_another = len({table.offset for table in tables}) < len(tables)
    if is_one_above_another:
        advice = options.advice(
            "column", "if column cannot name the one to read, save it in a file of its own", otherwise=_SAVE_APART
        )
        raise FaultyTableError(
            f"another table begins at line {tables[1].lines[0]}, under another title or other headings; {advice}"
        )
    if not _are_parts_of_one(tables):
        advice = options.advice(
            "column", "set column to the heading or the number of the values to read", otherwise=_SAVE_APART
        )
        raise InputError(
            f"tables stand side by side, from columns {listing(table.offset + 1 for table in tables)}; {advice}"
        )
    return _join_tables(tables)


def _are_parts_of_one(tables: list[Table]) -> bool:
    """Tell whether tables side by side are parts of one: titles differ only in the year, or the rest have none."""
    if len({(table.names, table.units) for table in tables}) > 1:
        return False
    first_title, *other_titles = map(_title_without_years, tables)
    if len(set(other_titles)) > 1:
        return False
    second = tables[1]
    heading_rows = 2 if any(second.units) else 1
    return first_title == other_titles[0] or len(second.titles) <= heading_rows


def _title_without_years(table: Table) -> str:
    """Return the last three lines of text over a table, without years, spaces or punctuation."""
    last_lines = list(table.titles.values())[-3:]
    return re.sub(r"\b[12]\d{3}\b|\W", "", "".join(last_lines))


def _join_tables(tables: list[Table]) -> Table:
    """Put the rows of each table under those of the one to its left."""
    first = tables[0]
    notice = f"joined {len(tables)} tables that stand side by side under the same headings"
    return replace(
        first,
        columns=[list(chain(*parts)) for parts in zip(*(table.columns for table in tables), strict=True)],
        lines=np.concatenate([table.lines for table in tables]),
        notices=(*first.notices, notice),
    )


def _filter_rows(table: Table) -> Table:
    """Keep the rows that meet every condition of the setting `where`."""
    for name, wanted in (table.options.where or {}).items():
        with about("where"):
            cells = table.columns[table.find(name)]
            distinct = dict.fromkeys(cells)
            wanted_keys = set(map(comparison_key, wanted))
            matching = {cell for cell in distinct if comparison_key(cell) in wanted_keys}
            if not matching:
                raise InputError(
                    f"no row has {name} = {listing(wanted)}; it holds {listing(cell[:30] for cell in distinct)}"
                )
        table = table.select_rows(np.array([cell in matching for cell in cells]))
    return table

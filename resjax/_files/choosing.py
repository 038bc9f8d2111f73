"""This module picks the table of a file that the user means, and the rows of it that `where` asks for."""

import re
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
from resjax._files.labels import simplify_heading
from resjax._files.options import FileOptions
from resjax._files.table import Table
from resjax._files.text import decode, read_bytes
from resjax._files.workbook import is_workbook, read_sheets

_MIN_SHEET_ROWS = 6  # beside a longer table, a shorter one is taken for a cover sheet


class _RefusedSheet(NamedTuple):
    """This records why a sheet gave no table."""

    error: InputError
    row_count: int  # of the rows that are not blank
    has_faulty_table: bool  # as against having no table, or not the column that is wanted


def read_table(path: Path, options: FileOptions, column: str | int | None = None) -> Table:
    """Read the table in a file. See `parse_table`."""
    return parse_table(read_bytes(path), options, column)


def parse_table(data: bytes, options: FileOptions, column: str | int | None = None) -> Table:
    """Return the one table that is meant in the bytes of a text file or a workbook.

    `column` is one that the table should have. It helps to pick the table, and the encoding.
    """
    if is_workbook(data):
        table = _choose_sheet(read_sheets(data, options.sheet), options, column)
    else:
        text = decode(data, options.encoding, expected_word=str(column))
        table = _choose_table(split_rows(text), options, column)
    return _filter_rows(table)


def _choose_sheet(grids: list[Grid], options: FileOptions, column: str | int | None) -> Table:
    """Return the table of the only sheet that has one."""
    tables = []
    refused = []
    for grid in grids:
        is_faulty = False
        try:
            with about(f"sheet '{grid.sheet}'"):
                try:
                    tables.append(_choose_table(grid, options, column))
                except FaultyTableError:  # `about` does not keep the kind of an error
                    is_faulty = True
                    raise
        except InputError as error:
            refused.append(_RefusedSheet(error, sum(map(any, grid.rows)), is_faulty))

    longest = max(map(len, tables), default=0)
    tables = [table for table in tables if len(table) >= min(longest, _MIN_SHEET_ROWS)]
    if len(tables) > 1:
        raise InputError(
            f"sheets {listing(table.sheet for table in tables)} each hold a table; set sheet to the one to read"
        )
    # A mistake in the main sheet must not lead to a smaller sheet being read in its place.
    faulty = [sheet for sheet in refused if sheet.has_faulty_table and sheet.row_count > longest]
    if tables and not faulty:
        return tables[0]
    if not refused:
        raise InputError("the workbook is empty")
    raise max(faulty or refused, key=lambda sheet: sheet.row_count).error


def _choose_table(grid: Grid, options: FileOptions, column: str | int | None) -> Table:
    """Return the only table of a grid that has the column. The parts of one table, side by side, are joined."""
    tables = []
    errors = []
    for table in find_tables(grid, options):
        try:
            table.find(table.offset + 1 if column is None else column)
        except InputError as error:
            errors.append(error)
        else:
            tables.append(table)
    if not tables:
        raise errors[0]
    if len(tables) == 1:
        return tables[0]
    is_one_above_another = len({table.offset for table in tables}) < len(tables)
    if is_one_above_another:
        raise FaultyTableError(
            f"another table begins at line {tables[1].lines[0]}, under another title or other headings; if column "
            "cannot name the one to read, save it in a file of its own"
        )
    if not _are_parts_of_one(tables):
        raise InputError(
            f"tables stand side by side, from columns {listing(table.offset + 1 for table in tables)}; "
            "set column to the heading or the number of the values to read"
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
            wanted_keys = set(map(_comparison_key, wanted))
            matching = {cell for cell in distinct if _comparison_key(cell) in wanted_keys}
            if not matching:
                raise InputError(
                    f"no row has {name} = {listing(wanted)}; it holds {listing(cell[:30] for cell in distinct)}"
                )
        table = table.select_rows(np.array([cell in matching for cell in cells]))
    return table


def _comparison_key(cell: str) -> str | float:
    """Return a form of a cell in which `007` equals `7.0`, and case and spacing do not count."""
    if re.fullmatch(r"-?\d{1,15}(\.\d*)?", cell.strip()):
        return float(cell)
    return simplify_heading(cell)

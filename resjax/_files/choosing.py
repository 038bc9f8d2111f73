"""Which table of a file is meant, and which of its rows."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from resjax._errors import InputError, about, listing
from resjax._files.delimited import split_rows
from resjax._files.framing import tables_in
from resjax._files.grid import Grid
from resjax._files.labels import simplified
from resjax._files.options import FileOptions
from resjax._files.table import Table
from resjax._files.text import decode, read_bytes
from resjax._files.workbook import is_workbook, read_sheets


def read_table(path: Path, options: FileOptions, column: str | int | None = None) -> Table:
    return table_in(read_bytes(path), options, column)


def table_in(data: bytes, options: FileOptions, column: str | int | None = None) -> Table:
    """`column` is one that the table should have, which helps to pick it, and the encoding."""
    if not is_workbook(data):
        return _where(_chosen(split_rows(decode(data, options.encoding, str(column))), options, column))
    tables, refusals = [], []
    for grid in read_sheets(data, options.sheet):
        try:
            with about(f"sheet '{grid.sheet}'"):
                tables.append(_chosen(grid, options, column))
        except InputError as refusal:
            refusals.append((sum(map(any, grid.rows)), refusal))
    longest = max(map(len, tables), default=0)
    tables = [table for table in tables if len(table) >= min(longest, 6)]  # not a cover sheet
    faulty = [(size, refusal) for size, refusal in refusals if size > longest and "line " in str(refusal)]
    if len(tables) > 1:
        raise InputError(
            f"sheets {listing(table.sheet for table in tables)} each hold a table; set sheet to the one to read"
        )
    if faulty or not tables:
        raise (
            max(faulty or refusals, key=lambda fault: fault[0])[1] if refusals else InputError("the workbook is empty")
        )
    return _where(tables[0])


def _chosen(grid: Grid, options: FileOptions, column: str | int | None) -> Table:
    tables, refusals = [], []
    for table in tables_in(grid, options):
        try:
            table.find(table.offset + 1 if column is None else column)
            tables.append(table)
        except InputError as refusal:
            refusals.append(refusal)
    if not tables:
        raise refusals[0]
    first, *others = tables
    if not others:
        return first
    if len({table.offset for table in tables}) < len(tables):
        raise InputError(
            f"another table begins at line {others[0].lines[0]}, under another title or other headings; if column "
            "cannot name the one to read, save it in a file of its own"
        )
    if not _go_on(tables):
        raise InputError(
            f"tables stand side by side, from columns {listing(table.offset + 1 for table in tables)}; "
            "set column to the heading or the number of the values to read"
        )
    columns = [list(chain(*parts)) for parts in zip(*(table.columns for table in tables), strict=True)]
    notice = f"joined {len(tables)} tables that stand side by side under the same headings"
    lines = np.concatenate([table.lines for table in tables])
    return replace(first, columns=list(columns), lines=lines, notices=(*first.notices, notice))


def _go_on(tables: list[Table]) -> bool:
    """Whether tables side by side are parts of one: only a year tells them apart, or just the first has a title."""
    titles = [re.sub(r"\b[12]\d{3}\b|\W", "", "".join(list(table.titles.values())[-3:])) for table in tables]
    same = len({(table.names, table.units) for table in tables}) == 1
    return (
        same
        and len(set(titles[1:])) == 1
        and (titles[0] == titles[1] or len(tables[1].titles) <= 1 + any(tables[1].units))
    )


def _same(cell: str) -> str | float:
    return float(cell) if re.fullmatch(r"-?\d{1,15}(\.\d*)?", cell.strip()) else simplified(cell)


def _where(table: Table) -> Table:
    for name, wanted in (table.options.where or {}).items():
        with about("where"):
            cells = table.columns[table.find(name)]
            seen, keys = Counter(cells), set(map(_same, wanted))
            kept = {cell for cell in seen if _same(cell) in keys}
            if not kept:
                raise InputError(
                    f"no row has {name} = {listing(wanted)}; it holds {listing(cell[:30] for cell in seen)}"
                )
        table = table.only(np.array([cell in kept for cell in cells]))
    return table

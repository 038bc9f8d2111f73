"""This module cuts the tables out of a grid, without the titles, totals and notes around them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from resjax._errors import MAX_CELLS, InputError, listing
from resjax._files.blocks import (
    MAX_TITLE_LENGTH,
    MAX_TITLE_ROWS,
    Block,
    drop_note_blocks,
    find_side_by_side,
    split_into_blocks,
)
from resjax._files.errors import FaultyLinesError, FaultyTableError
from resjax._files.grid import Grid, Row, row_width
from resjax._files.headings import find_headings
from resjax._files.notes import check_notes
from resjax._files.numbers import is_number
from resjax._files.options import FileOptions
from resjax._files.rows import (
    NO_DATA_MESSAGE,
    KeyColumn,
    find_data_rows,
    find_key_column,
    has_content,
    is_numbered_footnote,
    is_numbered_title,
    sample_rows,
)
from resjax._files.table import Table

_MAX_FOOTNOTES = 9


def find_tables(grid: Grid, options: FileOptions) -> list[Table]:
    """Return every table of a grid, from left to right and then from top to bottom."""
    sample = sample_rows(grid.rows)
    key = find_key_column(sample)
    starts = find_side_by_side(grid.rows, key, sample)
    if not starts:
        return _find_stacked_tables(grid, key, sample, options)
    tables = []
    for left, right in pairwise([None, *starts, None]):
        panel = grid._replace(rows=[row[left:right] if has_content(row) else () for row in grid.rows])
        panel_sample = sample_rows(panel.rows)
        for table in _find_stacked_tables(panel, find_key_column(panel_sample), panel_sample, options):
            tables.append(replace(table, offset=left or 0))
    return tables


def _find_stacked_tables(grid: Grid, key: KeyColumn, sample: list[Row], options: FileOptions) -> list[Table]:
    """Return the tables of a grid in which they can only stand one above another."""
    rows = grid.rows
    data_rows = find_data_rows(rows, key, sample, missing_marks={mark.casefold() for mark in options.missing})
    if len(data_rows) > 1 and is_numbered_title(rows[data_rows[0]], rows[data_rows[1]], key):
        data_rows = data_rows[1:]
    data_rows = _without_footnotes(rows, data_rows, key)
    if not data_rows.size:
        raise InputError(NO_DATA_MESSAGE)
    notices: list[str] = []
    blocks = drop_note_blocks(split_into_blocks(rows, data_rows, key), rows, key, notices)
    return [_build_table(grid, block, key, options, notices) for block in blocks]


def _without_footnotes(rows: list[Row], data_rows: np.ndarray, key: KeyColumn) -> np.ndarray:
    """Return the rows of data without any at their end that are numbered footnotes."""
    for count in range(min(_MAX_FOOTNOTES, len(data_rows) - 1), 0, -1):
        last_data = rows[data_rows[-count - 1]]
        if all(is_numbered_footnote(rows[index], last_data, key) for index in data_rows[-count:]):
            return data_rows[:-count]
    return data_rows


def _build_table(grid: Grid, block: Block, key: KeyColumn, options: FileOptions, grid_notices: list[str]) -> Table:
    """Make a block into a table, with a heading for every column and a cell in every row."""
    indexes = np.concatenate(block.runs)
    lines = indexes + 1
    rows = [grid.rows[index] for index in indexes.tolist()]
    notices = (*grid_notices, *check_notes(grid.rows, block, key))
    usual_width = Counter(map(row_width, sample_rows(rows))).most_common(1)[0][0]
    headings = find_headings([grid.rows[index] for index in block.above], usual_width, grid.separator, key.column)
    heading_width = max(row_width(headings.names), row_width(headings.units))
    if strays := _check_wide_rows(rows, lines, grid, heading_width, usual_width):
        notices += (f"passed over what stands to the right of the table, on line {listing(lines[strays], 3)}",)
        rows = [row[: heading_width or usual_width] for row in rows]
    columns = _transpose(rows, lines)

    data_width = max(column + 1 for column, cells in enumerate(columns) if any(cells))
    width = max(data_width, heading_width)
    blank_columns = [[""] * len(rows) for _ in range(width - len(columns))]

    title_rows = chain(block.above[-MAX_TITLE_ROWS:], *block.between)
    return Table(
        names=_fit_to_width(headings.names, width),
        units=_fit_to_width(headings.units, width),
        above_names=_fit_to_width(headings.above_names, width),
        columns=[*columns[:width], *blank_columns],
        lines=lines,
        separator=grid.separator,
        options=options,
        titles={index + 1: " ".join(grid.rows[index]).strip()[:MAX_TITLE_LENGTH] for index in title_rows},
        heading_line=next((index + 1 for index in block.above if grid.rows[index] is headings.names), 0),
        notices=notices,
        sheet=grid.sheet,
        counts_from_1904=grid.counts_from_1904,
    )


def _fit_to_width(row: Row, width: int) -> Row:
    """Cut a row, or pad it with blank cells."""
    return row[:width] + ("",) * (width - len(row))


def _transpose(rows: list[Row], lines: np.ndarray) -> list[Sequence[str]]:
    """Turn rows into columns, with blank cells where a row is short."""
    width = max(map(len, rows))
    if width * len(rows) > 2 * MAX_CELLS:
        widest = np.argmax([len(row) for row in rows])
        raise FaultyTableError(f"line {lines[widest]} has far more cells than the others")
    if min(map(len, rows)) < width:
        rows = [row + ("",) * (width - len(row)) for row in rows]
    cells = list(chain.from_iterable(rows))
    return [cells[column::width] for column in range(width)]


def _check_wide_rows(rows: list[Row], lines: np.ndarray, grid: Grid, heading_width: int, usual_width: int) -> list[int]:
    """Return the indexes of the few rows that have a stray number beside the table, and refuse one that is shifted.

    A remark may stand past the last heading. `heading_width` is 0 without headings.
    """
    width = heading_width or usual_width
    has_commas = grid.separator == ","
    wide_rows = [index for index, row in enumerate(rows) if len(row) > width and any(row[width:])]
    if not heading_width and (not has_commas or 10 * len(wide_rows) >= len(rows)):
        return []  # they make a column that is often blank

    def has_extra_number(row: Row) -> bool:
        may_be_cut_at_comma = has_commas and re.search(r",-?\d+,\d", ",".join(row)) is not None
        return may_be_cut_at_comma or (heading_width > 0 and any(map(is_number, row[width:])))

    suspects = [index for index in wide_rows if has_extra_number(rows[index])]
    are_few = len(wide_rows) <= max(2, len(rows) // 10) and 2 * len(wide_rows) < len(rows)
    # A spreadsheet gives every line as many cells as the longest, whereas a comma in a number adds one to its own.
    is_from_spreadsheet = bool(suspects) and (bool(grid.sheet) or len(set(map(len, rows))) == 1)
    for index in suspects:
        row = rows[index]
        stands_apart = not row[width]
        is_stray = stands_apart or (is_from_spreadsheet and not _may_be_shifted(row, width, has_commas=has_commas))
        if not (are_few and is_stray):
            expected = "there are headings" if heading_width else "the others"
            advice = "remove the last, or give its column a heading"
            if has_commas:
                advice = f"if its numbers have commas in them, put them in quotes, and otherwise {advice}"
            raise FaultyLinesError(f"line {lines[index]} has more values than {expected}; {advice}", lines[index])
    return suspects


def _may_be_shifted(row: Row, width: int, *, has_commas: bool) -> bool:
    """Tell whether the cell just past a table's `width` may belong in it: after a blank, or as a number's thousands."""
    return not row[width - 1] or (has_commas and re.search(r",-?[1-9]\d{0,2},\d{3}(?!\d)", ",".join(row)) is not None)

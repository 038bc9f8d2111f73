"""This module checks the rows around and among a table's data, which are about to be passed over.

Such a row must be a title, a heading, a total or a note. One that holds data is a mistake, and is refused.
"""

from collections.abc import Iterator

import numpy as np

from resjax._files.blocks import MAX_TITLE_ROWS, Block, title_pattern
from resjax._files.errors import FaultyLinesError, FaultyTableError
from resjax._files.grid import UNCALCULATED_MESSAGE, Row, UncalculatedFormula, get_cell, row_width
from resjax._files.labels import parse_year
from resjax._files.numbers import is_number
from resjax._files.rows import (
    KeyColumn,
    has_content,
    has_total_label,
    has_values,
    is_heading,
    is_mistyped,
    is_numbered_footnote,
    is_numbered_title,
    is_rule,
    is_unlabelled_total,
)

_MAX_NOTICES = 3
_MAX_ROWS_SUMMED = 50_000
_MAX_GRAND_TOTAL_DISTANCE = 3  # a row that is no further below the table may be the total of all of it
_MAX_MISTYPED_DISTANCE = 199  # a row that is further from the data is not taken for a part of it
_MAX_FOOTER_ROWS = 3  # of numbers, under headings of their own below the table, that need no notice


def check_notes(rows: list[Row], block: Block, key: KeyColumn) -> list[str]:
    """Refuse a row of a block that is mistyped data. Return notices of the doubtful rows that are passed over."""
    above = [index for index in block.above[-MAX_TITLE_ROWS:] if _has_text(rows[index])]
    doubtful = [
        *_check_above(rows, block, key, above),
        *_check_between(rows, block, key, titles={title_pattern(rows[index]) for index in above}),
        *_check_below(rows, block, key),
    ]
    return [
        f"passed over line {index + 1}, '{' '.join(rows[index]).strip()[:40]}', as a note"
        for index in doubtful[:_MAX_NOTICES]
    ]


def _check_above(rows: list[Row], block: Block, key: KeyColumn, above: list[int]) -> Iterator[int]:
    """Check the rows between the headings and the data, or else the one row above it. Yield those with values."""
    first_data = rows[block.first_row]
    heading = next((index for index in reversed(above) if is_heading(rows[index], key.column)), None)
    suspects = above[-1:] if heading is None else [index for index in above if index > heading]
    for index in suspects:
        row = rows[index]
        cells = row[key.column + 1 : row_width(row)]
        has_measurements = heading is not None and all(map(is_number, cells)) and not all(map(str.isdecimal, cells))
        is_lone_year = not any(cells) and parse_year(get_cell(row, key.column)) is not None
        is_title = is_lone_year and row_width(first_data) > key.column + 1
        could_be_data = not is_title and not has_total_label(row, key.column)
        if could_be_data and (has_measurements or is_mistyped(row, key.column, first_data)):
            if not is_numbered_title(row, first_data, key):
                raise _mistyped_row_error(rows, index, key)
        elif heading is not None and has_values(row, key.column):
            yield index


def _check_between(rows: list[Row], block: Block, key: KeyColumn, titles: set[str]) -> Iterator[int]:
    """Check the rows that break the data, and yield all but totals, years and repeats of the `titles` above."""
    is_lone_column = _is_lone_column(rows, block)
    for run, between in zip(block.runs[:-1], block.between, strict=True):
        for index in between:
            row = rows[index]
            if _stands_beside(row, rows[run[-1]]):
                yield index
                continue
            if not _has_text(row) or title_pattern(row) in titles:
                continue
            if _is_total(row, key, rows, summed=run) or (not is_lone_column and _is_year(row)):
                continue
            if is_lone_column or has_values(row, key.column) or _continues_run(rows, index, run, key):
                raise _mistyped_row_error(rows, index, key)
            yield index


def _check_below(rows: list[Row], block: Block, key: KeyColumn) -> Iterator[int]:
    """Check the rows under the data. Yield one with values that comes right after it, or deep in a further table."""
    is_lone_column = _is_lone_column(rows, block)
    last_run = block.runs[-1]
    for index in block.below:
        row = rows[index]
        if not _has_text(row):
            continue
        if _stands_beside(row, rows[block.last_row]) or is_numbered_footnote(row, rows[block.last_row], key):
            continue
        if is_heading(row, key.column) and not is_mistyped(row, key.column, rows[block.last_row]):
            footer = [later for later in block.below if later > index and has_values(rows[later], key.column)]
            if len(footer) > _MAX_FOOTER_ROWS:
                yield footer[_MAX_FOOTER_ROWS]
            return
        distance = index - block.last_row
        summed = np.concatenate(block.runs) if distance <= _MAX_GRAND_TOTAL_DISTANCE else last_run
        if _is_total(row, key, rows, summed) or (not is_lone_column and _is_year(row)):
            continue
        if _continues_run(rows, index, last_run, key):
            raise _mistyped_row_error(rows, index, key)
        if distance == 1 and has_values(row, key.column):
            yield index


def _has_text(row: Row) -> bool:
    return has_content(row) and not is_rule(row)


def _stands_beside(row: Row, data_row: Row) -> bool:
    """Tell whether all that a row holds is to the right of the table, with a blank column between."""
    return not any(row[: row_width(data_row) + 1])


def _is_year(row: Row) -> bool:
    return parse_year(" ".join(row).strip()) is not None


def _is_lone_column(rows: list[Row], block: Block) -> bool:
    return row_width(rows[block.first_row]) == 1


def _is_total(row: Row, key: KeyColumn, rows: list[Row], summed: np.ndarray) -> bool:
    """Tell whether a row is a total or a mean: by its label, or by adding up the rows with the indexes `summed`."""
    if has_total_label(row, key.column):
        return True
    if not has_values(row, key.column):
        return False
    return is_unlabelled_total(row, key.column, [rows[index] for index in summed[-_MAX_ROWS_SUMMED:]])


def _continues_run(rows: list[Row], index: int, run: np.ndarray, key: KeyColumn) -> bool:
    """Tell whether a row looks like more of the run of data before it."""
    return index - run[-1] <= _MAX_MISTYPED_DISTANCE and is_mistyped(rows[index], key.column, rows[run[-1]])


def _mistyped_row_error(rows: list[Row], index: int, key: KeyColumn) -> FaultyTableError:
    cell = get_cell(rows[index], key.column)
    if isinstance(cell, UncalculatedFormula):
        return FaultyTableError(f"line {index + 1}: {UNCALCULATED_MESSAGE}")
    wanted = {"date": "date", "time": "time", "dekad": "ten-day period"}.get(key.kind, "year, month or number")
    return FaultyLinesError(
        f"line {index + 1}: '{cell[:40]}' is not a {wanted} like those around it; correct or remove it", index + 1
    )

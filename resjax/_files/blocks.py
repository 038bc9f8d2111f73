"""This module finds where each table of a grid starts and ends. They may be side by side or one above another."""

import re
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from resjax._errors import InputError
from resjax._files.dates import gaps_in_days, parse_dates
from resjax._files.grid import Row, get_cell, row_width
from resjax._files.labels import is_date_heading, parse_year, simplify_heading
from resjax._files.numbers import is_number
from resjax._files.options import RecordOptions
from resjax._files.rows import KeyColumn, cell_kind, has_content, has_total_label, has_values, is_heading

MAX_TITLE_ROWS = 60  # only so many rows above a table are taken to be about it
MAX_TITLE_LENGTH = 300
_MAX_NOTE_ROWS = 11  # so few rows of data, beside a far longer table, are notes
_TOP_ROWS = 300  # among which the first row of data is looked for
_MAX_COLUMNS = 500  # among which another table is looked for
_STATION_NUMBER = re.compile(r"\b(?:station|site|gau?ge)\W*(?:no|id)?\W*\d{4}\W*$")
_YEAR_OR_PAGE = re.compile(r"(?<!\d)(?:1[89]|2[05])\d\d(?:[-/–]\d\d)?(?!\d)|(?<=page )\d+")
_COMMENT_CHARACTERS = "#/%! "


@dataclass
class Block:
    """A block lists the rows that make up one table, by their indexes in the grid. Its length counts rows of data."""

    above: list[int]  # titles and headings
    runs: list[np.ndarray]  # each an unbroken run of rows of data
    between: list[list[int]] = field(default_factory=list)  # the rows that part each run from the next
    below: list[int] = field(default_factory=list)  # totals and footnotes

    def __len__(self) -> int:
        return sum(map(len, self.runs))

    @property
    def first_row(self) -> int:
        """Return the index of the first row of data."""
        return int(self.runs[0][0])

    @property
    def last_row(self) -> int:
        """Return the index of the last row of data."""
        return int(self.runs[-1][-1])


def find_side_by_side(rows: list[Row], key: KeyColumn, sample: list[Row]) -> list[int]:
    """Return the columns where further tables begin: the key's heading recurs, or dates follow a blank column."""
    top = [row for row in rows[:_TOP_ROWS] if has_content(row)]
    is_data = (cell_kind(get_cell(row, key.column)) == key.kind for row in top)
    first_data = next((index for index, fits in enumerate(is_data) if fits), len(top))
    headings = top[max(first_data - 3, 0) : first_data]

    starts = set()
    for row in headings:
        starts.update(_find_repeated_heading(row, key))
    if key.kind == "date" and first_data < len(top):
        starts.update(_find_dates_after_blank(top[first_data], [*headings[-1:], *sample], key))

    # A column that only repeats the first, as at the right edge of a wide table, begins no table.
    first_column = key.column
    if key.kind != "date":
        first_column = min(_first_filled_column(sample[-1]), key.column)
    return [
        column
        for column in sorted(starts)
        if any(get_cell(row, column) != get_cell(row, first_column) for row in sample if has_values(row, 0))
    ]


def _first_filled_column(row: Row) -> int:
    return next((column for column, cell in enumerate(row) if cell), 0)


def _find_repeated_heading(row: Row, key: KeyColumn) -> list[int]:
    """Return the columns at which a row of headings starts over again."""
    first = _first_filled_column(row)
    name = row[first]
    if first > key.column or len(name) <= 1 or not is_heading(row, key.column):
        return []
    columns = range(first + 2, min(len(row), _MAX_COLUMNS))
    repeats = [column for column in columns if row[column] == name and get_cell(row, column + 1)]
    return [column for column in repeats if is_date_heading(name) or row[column + 1] == row[first + 1]]


def _find_dates_after_blank(data_row: Row, other_rows: list[Row], key: KeyColumn) -> list[int]:
    """Return the columns in which a row has a date and then a value, after a column that the other rows leave blank."""
    columns = []
    for column in range(key.column + 2, min(len(data_row), _MAX_COLUMNS)):
        follows_blank = not any(get_cell(row, column - 1) for row in other_rows)
        if follows_blank and cell_kind(data_row[column]) == "date" and get_cell(data_row, column + 1):
            columns.append(column)
    return columns


def split_into_blocks(rows: list[Row], data_rows: np.ndarray, key: KeyColumn) -> list[Block]:
    """Group the rows of data into tables. A break starts a new table only if it holds new headings or a new title."""

    def filled_rows(start: int, end: int) -> list[int]:
        return [index for index in range(start, end) if any(rows[index])]

    def title_patterns(indexes: list[int]) -> set[str]:
        return {title_pattern(rows[index]) for index in indexes[-MAX_TITLE_ROWS:]}

    first_run, *later_runs = np.split(data_rows, np.flatnonzero(np.diff(data_rows) > 1) + 1)
    blocks = [Block(above=filled_rows(0, first_run[0]), runs=[first_run])]
    titles = title_patterns(blocks[0].above)
    for run in later_runs:
        block = blocks[-1]
        between = filled_rows(block.last_row + 1, run[0])
        new_rows = [rows[index] for index in between[-MAX_TITLE_ROWS:] if title_pattern(rows[index]) not in titles]
        if any(_opens_table(row, key.column, titles) for row in new_rows):
            # The totals of one table come before the title of the next.
            totals = next((count for count, index in enumerate(between) if not has_values(rows[index], key.column)), 0)
            block.below = between[:totals]
            blocks.append(Block(above=between[totals:], runs=[run]))
            titles = title_patterns(between)
        else:
            block.runs.append(run)
            block.between.append(between)
    blocks[-1].below = filled_rows(data_rows[-1] + 1, len(rows))
    return blocks


def title_pattern(row: Row) -> str:
    """Return a title without the year or the page number, in which the parts of one table may differ."""
    text = simplify_heading(" ".join(row)[:MAX_TITLE_LENGTH])
    if _STATION_NUMBER.search(text):  # it may look like a year
        return text
    return _YEAR_OR_PAGE.sub("#", text)


def _opens_table(row: Row, key_column: int, earlier_titles: set[str]) -> bool:
    """Tell whether a row has other headings, or is a title like an earlier one with another name in it."""
    text = title_pattern(row).lstrip(_COMMENT_CHARACTERS)
    if is_heading(row, key_column) or (text.endswith(":") and has_content(row)):
        return True
    first_word = re.match(r"[^\W\d]{3,}", text)
    if first_word is None or has_total_label(row, key_column):
        return False
    return any(title.lstrip(_COMMENT_CHARACTERS).startswith(first_word[0]) for title in earlier_titles)


def drop_note_blocks(blocks: list[Block], rows: list[Row], key: KeyColumn, notices: list[str]) -> list[Block]:
    """Return the blocks that are tables, without those that are a few dated notes before or after the longest."""
    main = max(blocks, key=len)
    tables = []
    for block in blocks:
        if not _is_note_block(block, main, rows, key):
            tables.append(block)
            continue
        if _starts_with_values(block, rows, key):
            notices.append(f"passed over lines {block.first_row + 1} to {block.last_row + 1} as notes")
        if block.first_row < main.first_row:  # its titles are those of the main table, but its headings are not
            titles = [index for index in block.above if not is_heading(rows[index], key.column)]
            main.above = titles + main.above
    return tables


def _starts_with_values(block: Block, rows: list[Row], key: KeyColumn) -> bool:
    """Tell whether a block's first row has numbers beside its key. They may stand on either side of a date."""
    row = rows[block.first_row]
    return has_values(row, key.column) or (key.kind == "date" and any(map(is_number, row[: key.column])))


def _is_note_block(block: Block, main: Block, rows: list[Row], key: KeyColumn) -> bool:
    """Tell whether a block is only notes. A short one is, unless it and the main table carry on from each other."""
    if len(block) > _MAX_NOTE_ROWS or 3 * len(block) > len(main):
        return False
    is_after_main = block.first_row > main.first_row
    upper, lower = (main, block) if is_after_main else (block, main)
    upper_row = rows[upper.last_row]
    lower_row = rows[lower.first_row]
    if key.kind == "date":
        is_close = _are_within_a_month(upper_row[key.column], lower_row[key.column])
        return not (is_close and _starts_with_values(block, rows, key))
    upper_year = parse_year(upper_row[key.column])
    lower_year = parse_year(lower_row[key.column])
    carries_on = abs(upper_year.year - lower_year.year) <= 1 if upper_year and lower_year else is_after_main
    return not (carries_on and _have_like_widths(upper_row, lower_row))


def _are_within_a_month(date: str, other_date: str) -> bool:
    """Tell whether two dates differ by no more than a month, in any calendar and order of day and month."""
    no_lines = np.zeros(2, int)
    for order, calendar in product(("day-first", "month-first"), ("standard", "360-day", "persian")):
        options = RecordOptions.checked({"date_order": order, "calendar": calendar})
        try:
            dates = parse_dates([date, other_date], no_lines, options, notices=[])
        except InputError:
            continue
        if 0 < abs(gaps_in_days(dates.moments)[0]) <= 31:
            return True
    return False


def _have_like_widths(row: Row, other_row: Row) -> bool:
    """Tell whether two rows could be of one table. Rows that each hold the days of a month differ by up to three."""
    short, long = sorted([row_width(row), row_width(other_row)])
    if short > 28:
        return long - short <= 3
    return short == long and short > 1

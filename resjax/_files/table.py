"""This module defines a table as it was found in a file: its headings, its columns of text, and the notes around it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from resjax._errors import InputError, listing, suggest
from resjax._files.grid import PaddedDash, Row
from resjax._files.labels import DATE_HEADINGS, heading_stem, plain_word, simplify_heading
from resjax._files.numbers import DASHES, detect_decimal_mark, is_number, parse_numbers
from resjax._files.options import FileOptions

MAX_LABEL_COLUMNS = 50  # only so many columns, from the left, are searched for a heading such as `year` or `unit`

# The sample of a long column is its first cells, and some more from all along it.
_LONG_COLUMN = 400
_SAMPLE_HEAD = 40
_SAMPLE_SPREAD = 60
_MONTH_COLUMNS = 8  # from the left, in which the names of months are looked for
_DECIMAL_SAMPLE = 500  # cells of each other column, which may show the decimal mark


@dataclass(frozen=True)
class Table:
    """A table holds its rows of data as columns of text. Its length is the number of those rows."""

    names: Row  # the heading of each column, blank where it has none
    units: Row  # from the rows under the names
    above_names: Row  # the row above the names
    columns: list[Sequence[str]]
    lines: np.ndarray  # where each row stands in the file
    separator: str
    options: FileOptions
    titles: dict[int, str] = field(default_factory=dict)  # by line: the text above the rows of data and among them
    heading_line: int = 0  # on which the names stand, which is among the titles; 0 without names
    notices: tuple[str, ...] = ()  # about how it was found
    sheet: str = ""
    offset: int = 0  # the number of columns to its left, which belong to another table
    counts_from_1904: bool = False  # as in `Grid`

    def __len__(self) -> int:
        return len(self.lines)

    def label(self, column: int) -> str:
        """Return what a message calls a column: its name, or else its place in the file."""
        return self.names[column] or f"column {self.offset + column + 1}"

    def heading(self, column: int) -> str:
        """Return the label of a column, with any unit that stands under it."""
        return f"{self.label(column)} {self.units[column]}".strip()

    def sample(self, column: int) -> list[str]:
        """Return cells that are not blank, from all along a column."""
        cells = self.columns[column]
        if len(cells) >= _LONG_COLUMN:
            stride = (len(cells) // _SAMPLE_SPREAD) | 1  # odd, so as not to fall in step with rows that alternate
            cells = [*cells[:_SAMPLE_HEAD], *cells[_SAMPLE_HEAD::stride]]
        return list(filter(None, cells))

    def is_mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Tell whether more than half of the cells in a column's sample pass a test."""
        sample = self.sample(column)
        return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)

    def has_numbers(self, column: int) -> bool:
        """Tell whether any cell of a column is a number."""
        return any(map(is_number, self.sample(column))) or any(map(is_number, set(self.columns[column])))

    def names_months_of(self, months: Mapping[str, int]) -> bool:
        """Tell whether the headings or the first columns name two or more of these months, which are plain words."""
        first_columns = range(min(len(self.names), _MONTH_COLUMNS))
        texts = {*self.names[:MAX_LABEL_COLUMNS], *self.above_names[:MAX_LABEL_COLUMNS]}
        texts.update(cell for column in first_columns for cell in self.sample(column))
        words = {plain_word(word) for text in texts for word in re.findall(r"[^\W\d_]+", text[:60])}
        return len({months[word] for word in words if word in months}) >= 2

    def holding(self, part: str) -> int | None:
        """Return the first column that is headed as this part of a date, which is a key of `DATE_HEADINGS`."""
        for column, name in enumerate(self.names[:MAX_LABEL_COLUMNS]):
            if plain_word(name) in DATE_HEADINGS[part]:
                return column
        return None

    def find(self, column: str | int) -> int:
        """Return the index of a column that the user names by its heading, however loosely, or by its place from 1."""
        wanted = str(column)
        if isinstance(column, str):
            matches = self._match_heading(wanted)
            if len(matches) > 1:
                places = listing(self.offset + match + 1 for match in matches)
                raise InputError(f"columns {places} are all named '{wanted}'; set column to one of those numbers")
            if matches:
                return matches[0]
        if wanted.isdecimal() and len(wanted) < 9:
            index = int(wanted) - self.offset - 1
            if 0 <= index < len(self.names):
                return index
        if not any(self.names):
            raise InputError(f"no column '{wanted}': the file has no headings, so give the column's number")
        choices = [name[:60] for name in self.names[:999] if name]
        raise InputError(f"no column '{wanted}'; {suggest(wanted, choices)}")

    def _match_heading(self, wanted: str) -> list[int]:
        """Return the columns that match a name, by the strictest comparison under which any does."""
        loosely = simplify_heading(wanted)
        comparisons: list[tuple[Row, Callable[[str], str], str]] = [
            (self.names, str, wanted),
            (self.names, simplify_heading, loosely),
            (self.names, heading_stem, loosely),
            (self.units, heading_stem, loosely),
        ]
        for headings, normalize, target in comparisons:
            matches = [column for column, name in enumerate(headings) if name and normalize(name) == target]
            if matches:
                return matches
        return []

    def with_column(self, column: int, cells: Sequence[str]) -> "Table":
        """Return a copy with other cells in one column."""
        columns = list(self.columns)
        columns[column] = cells
        return replace(self, columns=columns)

    def select_rows(self, is_kept: np.ndarray) -> "Table":
        """Return a copy with only the rows for which `is_kept` is true."""
        rows = np.flatnonzero(is_kept).tolist()
        return replace(self, columns=[[cells[row] for row in rows] for cells in self.columns], lines=self.lines[rows])

    def numbers(
        self,
        columns: Sequence[int],
        notices: list[str],
        *,
        dash_is_zero: bool = False,
        report_padded_dashes: bool = True,
    ) -> np.ndarray:
        """Return the values of some columns as `[rows, columns]`, with NaN for a missing one.

        A plain dash is a missing value unless `dash_is_zero`. One that is padded as a spreadsheet pads it is read as
        zero, with a notice if `report_padded_dashes`.
        """
        if len(columns) == 1:
            cells = self.columns[columns[0]]
        else:  # row by row
            cells = list(chain.from_iterable(zip(*(self.columns[column] for column in columns), strict=True)))
        if dash_is_zero:
            cells = ["0" if cell in DASHES else cell for cell in cells]
        elif self.options.setting("dash") == "missing":
            cells = ["" if isinstance(cell, PaddedDash) else cell for cell in cells]
        other_columns = sorted(set(range(len(self.names))) - set(columns))
        other_cells = (cell for column in other_columns for cell in self.columns[column][:_DECIMAL_SAMPLE])
        decimal = self.options.decimal or detect_decimal_mark(cells, other_cells, self.separator, self.options, notices)
        lines = np.repeat(self.lines, len(columns))
        values = parse_numbers(cells, lines, decimal, self.options, notices, report_padded_dashes=report_padded_dashes)
        return values.reshape(len(self), len(columns))

    def filled(
        self,
        columns: Sequence[int],
        notices: list[str],
        *,
        dash_is_zero: bool = False,
        report_padded_dashes: bool = True,
    ) -> np.ndarray:
        """Return the values of some columns as `numbers` does, and refuse a missing one."""
        values = self.numbers(columns, notices, dash_is_zero=dash_is_zero, report_padded_dashes=report_padded_dashes)
        missing = np.argwhere(np.isnan(values))
        if missing.size:
            row, index = missing[0]
            raise InputError(f"line {self.lines[row]} has no value for '{self.label(columns[index])}'")
        return values

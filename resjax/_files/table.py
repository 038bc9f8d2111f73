"""A table as it was found in a file: its headings, its columns of text, and the notes around it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from resjax._errors import InputError, listing, suggest
from resjax._files.grid import Nought, Row
from resjax._files.labels import HEADINGS, plain_word, simplified, stem
from resjax._files.numbers import DASHES, decimal_mark, is_number, to_numbers
from resjax._files.options import FileOptions


@dataclass(frozen=True)
class Table:
    names: Row  # blank where a column has none
    units: Row  # from the rows under the names
    over: Row  # the row above the names
    columns: list[Sequence[str]]
    lines: np.ndarray  # where each row stands in the file
    separator: str
    options: FileOptions
    titles: dict[int, str] = field(default_factory=dict)  # by line: the notes above the rows and among them
    notices: tuple[str, ...] = ()
    sheet: str = ""
    offset: int = 0  # the columns to its left, which belong to another table
    counts_from_1904: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def label(self, column: int) -> str:
        return self.names[column] or f"column {self.offset + column + 1}"

    def heading(self, column: int) -> str:
        """With any unit that stands under it."""
        unit = self.units[column]
        return f"{self.label(column)} {unit}".strip()

    def sample(self, column: int) -> list[str]:
        """Cells that are not blank, from all along a column."""
        cells = self.columns[column]
        return list(filter(None, cells if len(cells) < 400 else chain(cells[:40], cells[40 :: len(cells) // 60 | 1])))

    def holding(self, part: str) -> int | None:
        """The first column that is headed as this part of a date."""
        return next((at for at, name in enumerate(self.names[:50]) if plain_word(name) in HEADINGS[part]), None)

    def find(self, column: str | int) -> int:
        """A column by its heading, however loosely typed, or by its place from 1."""
        wanted = str(column)
        if isinstance(column, str):
            for names, key in ((self.names, str), (self.names, simplified), (self.names, stem), (self.units, stem)):
                typed = wanted if key is str else simplified(wanted)
                found = [at for at, name in enumerate(names) if name and key(name) == typed]
                if len(found) > 1:
                    places = listing(self.offset + at + 1 for at in found)
                    raise InputError(f"columns {places} are all named '{wanted}'; set column to one of those numbers")
                if found:
                    return found[0]
        if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) - self.offset <= len(self.names):
            return int(wanted) - self.offset - 1
        if not any(self.names):
            raise InputError(f"no column '{wanted}': the file has no headings, so give the column's number")
        raise InputError(f"no column '{wanted}'; {suggest(wanted, (name[:60] for name in self.names[:999] if name))}")

    def with_column(self, column: int, cells: Sequence[str]) -> "Table":
        return replace(self, columns=[cells if at == column else old for at, old in enumerate(self.columns)])

    def only(self, rows: np.ndarray) -> "Table":
        kept = np.flatnonzero(rows).tolist()
        return replace(self, columns=[[cells[at] for at in kept] for cells in self.columns], lines=self.lines[kept])

    def has_numbers(self, column: int) -> bool:
        return any(map(is_number, self.sample(column))) or any(map(is_number, set(self.columns[column])))

    def numbers(self, columns: Sequence[int], notices: list[str], dash_is_zero: bool = False) -> np.ndarray:
        """`[rows, columns]`, with NaN for a missing value."""
        chosen = [self.columns[at] for at in columns]
        cells = chosen[0] if len(chosen) == 1 else list(chain.from_iterable(zip(*chosen, strict=True)))
        if dash_is_zero:
            cells = ["0" if cell in DASHES else cell for cell in cells]
        elif getattr(self.options, "dash", None) == "missing":
            cells = ["" if isinstance(cell, Nought) else cell for cell in cells]
        others = sorted(set(range(len(self.names))) - set(columns))
        neighbours = (cell for at in others for cell in self.columns[at][:500])
        decimal = self.options.decimal or decimal_mark(cells, neighbours, self.separator, notices)
        lines = np.repeat(self.lines, len(columns))
        return to_numbers(cells, lines, decimal, self.options.missing, notices).reshape(len(self), len(columns))

    def filled(self, columns: Sequence[int], notices: list[str], dash_is_zero: bool = False) -> np.ndarray:
        """As `numbers`, for tables in which nothing may be missing."""
        values = self.numbers(columns, notices, dash_is_zero)
        for row, column in np.argwhere(np.isnan(values))[:1]:
            raise InputError(f"line {self.lines[row]} has no value for '{self.label(columns[column])}'")
        return values

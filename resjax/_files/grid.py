"""This module defines the grid, the rows of text into which every kind of file is first made."""

from typing import NamedTuple

Row = tuple[str, ...]
TEXT_COLUMNS = " "  # the separator of a grid whose columns were lined up with spaces
COMMENT_MARKS = ("#", "//", "%", "!")
SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?")
UNCALCULATED_MESSAGE = "a formula has no stored value; open the workbook in a spreadsheet and save it again"


class Grid(NamedTuple):
    """A grid holds the cells of a text file, or of one sheet of a workbook."""

    rows: list[Row]  # one for each line, so that row i is line i + 1
    separator: str
    sheet: str = ""  # its name, in a workbook
    counts_from_1904: bool = False  # whether the workbook numbers its days from 1904, and not from 1900


class StoredNumber(str):
    """This cell was held by a workbook as a number, so its point is surely a decimal point."""


class UncalculatedFormula(str):
    """This cell is a workbook's formula whose value was never worked out."""

    def __new__(cls) -> "UncalculatedFormula":
        return super().__new__(cls, "=formula")


class PaddedDash(str):
    """This cell is the padded dash with which a spreadsheet's accounting format shows zero."""


def row_width(row: Row) -> int:
    """Count the cells of a row, up to the last that is not blank."""
    if row and row[-1]:
        return len(row)
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)


def get_cell(row: Row, column: int) -> str:
    """Return a cell, which is blank if the row ends before it."""
    return row[column] if column < len(row) else ""


def is_comment(text: str) -> bool:
    """Tell whether a line is a comment. A spreadsheet's `#N/A` is not one."""
    text = text.lstrip()
    return text.startswith(COMMENT_MARKS) and not text.startswith(SPREADSHEET_ERRORS)

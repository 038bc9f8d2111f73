"""What every kind of file is first made into: rows of text."""

from typing import NamedTuple

Row = tuple[str, ...]


class Grid(NamedTuple):
    rows: list[Row]  # one for each line
    separator: str  # a space stands for text columns
    sheet: str = ""
    counts_from_1904: bool = False


class Exact(str):
    """A number that a workbook held as a number, so that its point is surely a decimal point."""


class Formula(str):
    """A workbook's formula whose value was never worked out."""

    def __new__(cls) -> "Formula":
        return super().__new__(cls, "=formula")


class Nought(str):
    """The padded dash with which a spreadsheet's accounting format shows zero."""


UNWORKED = "a formula has no stored value; open the workbook in a spreadsheet and save it again"


def width_of(row: Row) -> int:
    return len(row) if row and row[-1] else max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def cell_of(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""

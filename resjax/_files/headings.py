"""This module finds which of the rows above a table name its columns, and which give their units."""

import re
from typing import NamedTuple

from resjax._files.grid import COMMENT_MARKS, TEXT_COLUMNS, Row, get_cell, row_width
from resjax._files.labels import WORD_FOR_UNIT, is_date_heading, plain_word
from resjax._files.numbers import is_number
from resjax._files.rows import has_content, is_rule
from resjax._units import find_area, find_length, find_unit

_PROSE = re.compile(r" (?:at|the|of|near|de|del|am|bei) ")
_LIKE_UNIT = re.compile(r"\w{1,4}/\w+|units?\s*[:=].*", re.IGNORECASE)
_IN_PLACE_OF_UNIT = re.compile(r"[-/.: dmyhs]+|date|units?:?|text|iso.*|%|°c", re.IGNORECASE)  # such as dd/mm/yy
_LABELLED_DATE = re.compile(r"\D+ [12]\d{3} [01]?\d [0-3]?\d\b")  # such as `end 2005 12 31`
_MAX_ROWS_SEARCHED = 40
_MAX_SUBHEADINGS = 3  # rows under the names
_MAX_UNIT_LENGTH = 59
_MAX_UNKNOWN_UNIT_LENGTH = 12


class Headings(NamedTuple):
    """The headings of a table. A row is empty if the table has no such row."""

    names: Row = ()
    units: Row = ()  # all the rows under the names, joined
    above_names: Row = ()


def find_headings(rows_above: list[Row], width: int, separator: str, key_column: int) -> Headings:
    """Pick the headings from the rows above a table whose rows of data have `width` cells."""
    rows = [row for row in rows_above[-_MAX_ROWS_SEARCHED:] if has_content(row) and not is_rule(row)]
    rows = [row for row in rows if row_width(row) > 1 or width == 1 or _is_row_of_units(row)]
    if not rows:
        return Headings(_names_in_comment(rows_above, width, separator))
    subheadings: list[Row] = []
    while len(rows) > 1 and len(subheadings) < _MAX_SUBHEADINGS and _is_subheading(rows[-1], rows[-2], key_column):
        subheadings.insert(0, rows.pop())
    names = rows[-1]
    if separator == TEXT_COLUMNS:
        if not subheadings and _is_split_title(names, width):
            return Headings()
        # Blanks among spaces are lost. It is the dates, on the left, that have no unit.
        subheadings = [("",) * (row_width(names) - row_width(row)) + row for row in subheadings]
    return Headings(names, _join_rows(subheadings), above_names=rows[-2] if len(rows) > 1 else ())


def _names_in_comment(rows_above: list[Row], width: int, separator: str) -> Row:
    """Return the names in a comment like `# date,flow` right above the data, if there is one for each column."""
    first_cell, *other_cells = next((row for row in reversed(rows_above) if any(row)), ("",))
    first_cell = first_cell.lstrip("".join(COMMENT_MARKS) + " ")
    names = tuple(first_cell.split()) if separator == TEXT_COLUMNS else (first_cell, *other_cells)
    return names if len(names) == width else ()


def _is_split_title(row: Row, width: int) -> bool:
    """Tell whether a row of text columns is only a title that was split at its spaces."""
    if len(row) < width or _LABELLED_DATE.match(" ".join(row)):
        return True
    return not any(map(is_date_heading, row)) and _PROSE.search(" ".join(row)) is not None


def _join_rows(rows: list[Row]) -> Row:
    """Join the cells that stand one under another."""
    width = max(map(len, rows), default=0)
    return tuple(" ".join(get_cell(row, column) for row in rows).strip() for column in range(width))


def _is_subheading(row: Row, above: Row, key_column: int) -> bool:
    """Tell whether a row only adds to the headings above it."""
    if _is_row_of_units(row):
        return row_width(above) >= row_width(row) or _is_row_of_units(above)
    if _has_units_for(row, above):
        return True
    only_above_names_key = bool(get_cell(above, key_column)) and not get_cell(row, key_column)
    above_is_wide_enough = row_width(above) >= max(row_width(row) - 2, 2)
    is_sparser = sum(map(bool, row)) < sum(map(bool, above)) - 1
    repeats_itself = len(set(row)) < len(row) - 2  # as do I, II and III under each month
    return only_above_names_key and above_is_wide_enough and (is_sparser or repeats_itself)


def _is_row_of_units(row: Row) -> bool:
    return all(_is_unit(cell) for cell in row if cell)


def _has_units_for(row: Row, above: Row) -> bool:
    """Tell whether a row holds the units of the names above it, though some of those units are not known."""
    cells = [cell for cell in row if cell]
    if row_width(above) < max(row_width(row), 2) or any(map(is_number, cells)):
        return False
    label = plain_word(cells[0])
    if re.fullmatch(WORD_FOR_UNIT, label):
        return not any(map(is_date_heading, cells[1:]))  # or else it is the name of a column of units
    if re.fullmatch(WORD_FOR_UNIT, plain_word(above[0])) and label == "type":  # as HEC-DSS has them
        return True
    is_under_names = any(map(is_date_heading, above)) and not any(map(_is_name_of_dates, cells))
    known = [cell for cell in cells if find_unit(cell) or _LIKE_UNIT.fullmatch(cell) or cell.startswith(("(", "["))]
    return (
        is_under_names
        and bool(known)
        and all(len(cell) <= _MAX_UNKNOWN_UNIT_LENGTH or _is_unit(cell) for cell in cells)
    )


def _is_name_of_dates(cell: str) -> bool:
    return is_date_heading(cell) and not _IN_PLACE_OF_UNIT.fullmatch(cell)


def _is_unit(cell: str) -> bool:
    """Tell whether a cell is a unit, or is what a row of units has under a date or a remark."""
    if len(cell) > _MAX_UNIT_LENGTH:
        return False
    if cell.startswith(("(", "[")) or _LIKE_UNIT.fullmatch(cell) or _IN_PLACE_OF_UNIT.fullmatch(cell):
        return True
    return bool(find_unit(cell) or find_length(cell) or find_area(cell))

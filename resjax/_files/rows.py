"""This module judges what a row of a file is: data, a heading, a total, a note, or data with a mistake in it.

Rows of data are known by one column, the key column, in which they all have the same kind of cell, such as a date.
"""

import re
from difflib import SequenceMatcher
from typing import Literal, NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._files.date_formats import is_date
from resjax._files.grid import UNCALCULATED_MESSAGE, Row, UncalculatedFormula, get_cell, is_comment, row_width
from resjax._files.labels import (
    digit_shapes,
    is_date_heading,
    is_statistic,
    is_total,
    parse_dekad,
    parse_month,
    parse_month_and_dekad,
    parse_year,
)
from resjax._files.numbers import is_missing, is_number

CellKind = Literal["date", "year", "month", "dekad", "number", "time"]

NO_DATA_MESSAGE = "no rows of dates or numbers were found"
# The kinds of cell that a key column of each kind may hold. 1990 is a number, and 1990/91 may pass for a date.
_COMPATIBLE_KINDS = {"date": ("date", "year"), "year": ("year", "date", "number"), "number": ("number", "year")}
_RULE = re.compile(r"\d+[sdn]|[-=_+ ]+")  # the USGS format row, or a line drawn under the headings
_NUMBERED_SENTENCE = re.compile(r"\d{1,3}[.)]? [^\W\d]{3,} [^\W\d]{2,}(?!.*\d)")  # such as `3 driest years`
_TIME = re.compile(r"\d{1,4}:\d\d(?::\d\d)?")  # of day, or from the start of a flood
_TIME_AT_END = re.compile(r" +\d\d?:\d\d.*")
_MONTH_INITIALS = "JFMASOND"
_MAX_KEY_LENGTH = 60
_MAX_KEY_COLUMNS = 20  # among which the key column is looked for
_MAX_CELLS_JUDGED = 50  # of one row
_SAMPLE_ROWS = 60
_ROWS_IN_YEAR = (12, 36, 365, 366)
_TOTAL_TOLERANCE = 2e-3  # relative, as the figures are rounded
# How alike in shape, from 0 to 1, a row must be to its neighbour to be taken for mistyped data.
_MIN_LABEL_SIMILARITY = 0.6
_MIN_ROW_SIMILARITY = 0.7


class KeyColumn(NamedTuple):
    """The column that tells rows of data from the rest."""

    column: int
    kind: CellKind
    shapes: set[str]  # of its cells of that kind, in a sample of the rows


def cell_kind(cell: str) -> CellKind | None:
    """Return the kind of a cell, or None if it is blank or is only text."""
    if not cell or len(cell) > _MAX_KEY_LENGTH:
        return None
    if parse_dekad(cell):
        return "dekad"
    if is_date(cell):
        return "date"
    if is_number(cell):
        return "number"
    if parse_year(cell):
        return "year"
    if parse_month(cell) or parse_month_and_dekad(cell) or cell in _MONTH_INITIALS:
        return "month"
    return "time" if _TIME.fullmatch(cell) else None


def has_content(row: Row) -> bool:
    """Tell whether a row is neither blank nor a comment."""
    return any(row) and not is_comment(row[0])


def sample_rows(rows: list[Row]) -> list[Row]:
    """Return some rows that have content, from all along a grid."""
    content = [row for row in _spread_out(rows) if has_content(row)]
    if len(content) <= _SAMPLE_ROWS // 2:
        content = [row for row in rows if has_content(row)]
    return _spread_out(content)


def _spread_out(rows: list[Row]) -> list[Row]:
    stride = max(1, len(rows) // _SAMPLE_ROWS) | 1  # odd, as every other row may be blank
    return rows[::stride]


def find_key_column(sample: list[Row]) -> KeyColumn:
    """Return the first column with dates, or else the first with any kind of cell that most rows share."""
    cells_by_place: dict[tuple[int, CellKind], list[str]] = {}
    for row in sample:
        for column, cell in enumerate(row[:_MAX_KEY_COLUMNS]):
            if kind := cell_kind(cell):
                cells_by_place.setdefault((column, kind), []).append(cell)
    if not cells_by_place:
        has_formulas = any(isinstance(cell, UncalculatedFormula) for row in sample for cell in row)
        raise InputError(UNCALCULATED_MESSAGE if has_formulas else NO_DATA_MESSAGE)
    max_count = max(map(len, cells_by_place.values()))
    candidates = [
        KeyColumn(column, kind, set(digit_shapes(cells)))
        for (column, kind), cells in cells_by_place.items()
        if 2 * len(cells) > max_count
    ]
    return min(candidates, key=lambda candidate: (candidate.kind != "date", candidate.column))


def find_data_rows(rows: list[Row], key: KeyColumn, sample: list[Row], missing_marks: set[str]) -> np.ndarray:
    """Return the indexes of the rows that have what the key column should, and are not titles or totals."""
    one_cell_rows = [row for row in sample if sum(map(bool, row)) == 1]
    is_lone_column = key.kind == "number" and 2 * len(one_cell_rows) > len(sample)

    def fits_key(cell: str) -> bool:
        # A lone column has no date to mark its rows, so a missing value is a row too.
        if is_lone_column and _marks_missing_value(cell, missing_marks):
            return True
        return cell_kind(cell) in _COMPATIBLE_KINDS.get(key.kind, [key.kind])

    cells = [row[key.column] if key.column < len(row) else "" for row in rows]  # `get_cell`, without its cost
    shapes = digit_shapes(cells)
    example_by_shape = dict(zip(shapes, cells, strict=True))
    data_shapes = key.shapes | {shape for shape, cell in example_by_shape.items() if fits_key(cell)}
    is_data = np.array([shape in data_shapes for shape in shapes])
    if key.column > 0:  # the first character is tested only for speed
        is_data &= np.array([not (row and row[0][:1] in "#/%!" and is_comment(row[0])) for row in rows])
    if key.kind != "date" and not is_lone_column:
        for index in np.flatnonzero(is_data).tolist():
            is_data[index] = not _is_year_title(rows[index], key.column)
    for column in _date_part_columns(key, sample):
        labels = {get_cell(row, column) for row in rows}
        totals = {label for label in labels if label[:1].isalpha() and is_total(label)}
        if totals:
            is_data &= np.array([get_cell(row, column) not in totals for row in rows])
    return np.flatnonzero(is_data)


def _marks_missing_value(cell: str, missing_marks: set[str]) -> bool:
    """Tell whether a cell is a mark for a missing value. Dashes are one as `-` or `---`, and otherwise a rule."""
    if not cell:
        return False
    return cell.casefold() in missing_marks or (is_missing(cell) and cell.count("-") in (0, 1, 3))


def _is_year_title(row: Row, key_column: int) -> bool:
    """Tell whether a row's key is a year that is a title, by itself or at the head of a row of months."""
    label = row[key_column]
    if not any(row[key_column + 1 :]):
        return len(label) > 3 and not any(row[:key_column]) and parse_year(label) is not None
    if len(row) <= 12 or not row[key_column + 1][:1].isalpha():
        return False
    month_count = sum(bool(parse_month(cell)) for cell in row[:15])
    return month_count >= 6


def _date_part_columns(key: KeyColumn, sample: list[Row]) -> list[int]:
    """Return the columns near the key in which `Total` may stand in place of a month or a day."""
    kinds = ("dekad",) if key.kind == "date" else ("dekad", "month", "number")
    nearby = [column for column in range(key.column + 3) if column != key.column]
    return [
        column
        for column in nearby
        if 2 * sum(cell_kind(get_cell(row, column)) in kinds for row in sample) > len(sample)
    ]


def is_rule(row: Row) -> bool:
    """Tell whether a row only draws a line, or is the row of formats in a USGS file."""
    return all(_RULE.fullmatch(cell) for cell in row if cell)


def has_values(row: Row, key_column: int) -> bool:
    """Tell whether a row has a number to the right of the key column."""
    return any(is_number(cell) for cell in row[key_column + 1 : key_column + _MAX_CELLS_JUDGED])


def is_heading(row: Row, key_column: int) -> bool:
    """Tell whether a row has words over the columns, or the numbers of months, days or years."""
    cells = [cell for cell in row[:_MAX_CELLS_JUDGED] if cell]
    if len(cells) < 2 or is_comment(row[0]) or is_rule(row):
        return False
    label = get_cell(row, key_column)
    if not has_values(row, key_column):
        return not re.search(r"\d", label) and not all(map(is_missing, cells[1:]))
    beside_key = row[key_column + 1 : key_column + _MAX_CELLS_JUDGED]
    numbers = [int(cell) for cell in beside_key if cell.isdecimal() and len(cell) <= 4]
    return _are_consecutive(numbers) and (len(numbers) > 2 or not label or is_date_heading(label))


def _are_consecutive(numbers: list[int]) -> bool:
    """Tell whether most numbers go up or down by one. The months of a water year go from 12 to 1 on the way."""
    if len(numbers) < 2:
        return False
    steps_of_one = int((np.abs(np.diff(numbers)) == 1).sum())
    return steps_of_one >= max(1, 0.7 * len(numbers) - 1)


def is_numbered_title(row: Row, next_row: Row, key: KeyColumn) -> bool:
    """Tell whether a row is a title that opens with a number, such as `1020,Mura,Cmurek`, above a row of data."""
    if key.kind == "date":
        return False
    pairs = zip(row[key.column + 1 :], next_row[key.column + 1 :], strict=False)
    over_numbers = [cell for cell, below in pairs if is_number(below)]
    return len(over_numbers) > 1 and all(map(_is_word, over_numbers))


def is_numbered_footnote(row: Row, row_above: Row, key: KeyColumn) -> bool:
    """Tell whether a row is a footnote that opens with its number, such as `1,Estimated`, under a row of data."""
    label, *others = [cell for cell in row if cell]
    is_small = key.kind != "date" and re.fullmatch(r"\d\d?[.)]?", label) is not None
    has_words = bool(others) and _is_word(others[0]) and sum(map(is_number, others)) <= 1
    return is_small and has_words and len(row_above[key.column]) > 2


def _is_word(cell: str) -> bool:
    return len(cell) > 2 and not cell.startswith("=") and not cell_kind(cell) and not is_missing(cell)


def has_total_label(row: Row, key_column: int) -> bool:
    """Tell whether a row is labelled as a total, a mean or the like."""
    labels = [cell for cell in row[: key_column + 3] if not is_number(cell)]
    return is_statistic(get_cell(row, key_column)) or any(map(is_total, labels))


def is_unlabelled_total(row: Row, key_column: int, rows_before: list[Row]) -> bool:
    """Tell whether a row, labelled by no more than a year, holds the sum or the mean of the rows before it."""
    label = get_cell(row, key_column)
    if label and not parse_year(label) and not is_date_heading(label):
        return False
    from_the_right = range(row_width(row) - 1, key_column, -1)
    column = next((column for column in from_the_right if is_number(row[column])), None)
    if column is None:
        return False
    total = _rough_value(row[column])
    latest_first = np.array([_rough_value(get_cell(earlier, column)) for earlier in reversed(rows_before)])
    for count in (*_ROWS_IN_YEAR, len(rows_before)):
        if 2 < count <= len(rows_before):
            values = latest_first[:count]
            # The next of some slowly rising numbers is near their mean too, but lies beyond them all.
            expected = [values.sum(), values.mean()] if values.min() <= total <= values.max() else [values.sum()]
            if any(abs(each - total) <= _TOTAL_TOLERANCE * abs(total) for each in expected):
                return True
    return False


def _rough_value(cell: str) -> float:
    """Read a number before the decimal mark of its table is known. Anything else counts as zero."""
    text = cell.replace(",", "") if "." in cell else cell.replace(",", ".")
    return float(text) if re.fullmatch(r"-?\d{1,20}(\.\d*)?", text) else 0.0


def is_mistyped(row: Row, key_column: int, neighbour: Row) -> bool:
    """Tell whether a row beside a row of data, its `neighbour`, is data too, and must not be dropped as a note."""
    label = get_cell(row, key_column)
    if isinstance(label, UncalculatedFormula):
        return True
    if has_values(row, key_column):
        if _NUMBERED_SENTENCE.match(label):
            return False
        starts_like_date = label[:1].isdigit() or any(is_date(label[:end]) for end in range(6, min(len(label), 30)))
        neighbour_labels = [neighbour[key_column], _TIME_AT_END.sub("", neighbour[key_column])]
        is_wordless = len(label) < 3 or not re.search(r"[^\W\d]", label)
        return (
            starts_like_date
            or is_wordless
            or _has_same_date_parts(row, neighbour, key_column)
            or any(_similarity(label, other) >= _MIN_LABEL_SIMILARITY for other in neighbour_labels)
        )
    if row_width(row) == 1 < row_width(neighbour) and is_number(row[0]) and not row[0].isdecimal():
        return True  # a value that has lost its date
    text = ",".join(row[: row_width(row)])
    neighbour_text = ",".join(neighbour[: row_width(neighbour)])
    return bool(re.search(r"\d", text)) and _similarity(text, neighbour_text) >= _MIN_ROW_SIMILARITY


def _has_same_date_parts(row: Row, neighbour: Row, key_column: int) -> bool:
    """Tell whether two rows have the same mixture of kinds after the key, such as a month and then a number."""
    kinds = [cell_kind(cell) for cell in row[key_column + 1 : row_width(row)]]
    neighbour_kinds = [cell_kind(cell) for cell in neighbour[key_column + 1 : row_width(neighbour)]]
    return kinds == neighbour_kinds and len(set(kinds)) > 1 and all(kinds)


def _similarity(text: str, other: str) -> float:
    """Score from 0 to 1 how alike two texts are, if all digits count as one character and all letters as another."""
    shape, other_shape = (re.sub(r"[^\W\d]", "a", shape[:80]) for shape in digit_shapes([text, other]))
    return SequenceMatcher(None, shape, other_shape, autojunk=False).ratio()

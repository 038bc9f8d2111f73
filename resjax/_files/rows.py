"""What a row of a file is: data, a heading, a total, a note, or data with a mistake in it."""

import re
from collections import Counter
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._files.delimited import is_comment
from resjax._files.grid import UNWORKED, Formula, Row, cell_of, width_of
from resjax._files.labels import is_total, month_and_third, month_named, names_time, shapes, third_named, year_named
from resjax._files.numbers import is_missing, is_number
from resjax._files.stamps import is_date

_RULE = re.compile(r"\d+[sdn]|[-=_+ ]+")  # the USGS format row, or a rule under the headings
_ALIKE = {"date": ("date", "year"), "year": ("year", "date", "number"), "number": ("number", "year")}


class Key(NamedTuple):
    """The column that tells rows of data from the rest."""

    column: int
    kind: str
    shapes: set[str]


def kind_of(cell: str) -> str:
    if len(cell) > 60 or not cell:
        return ""
    if third_named(cell):
        return "third"
    if is_date(cell):
        return "date"
    if is_number(cell):
        return "number"
    return (
        "year"
        if year_named(cell)
        else "month"
        if month_named(cell) or month_and_third(cell) or cell in "JFMASOND"
        else ""
    )


def has_content(row: Row) -> bool:
    return any(row) and not is_comment(row[0])


def sample_of(rows: list[Row]) -> list[Row]:
    spaced = [row for row in rows[:: max(1, len(rows) // 60) | 1] if has_content(row)]
    content = spaced if len(spaced) > 30 else [row for row in rows if has_content(row)]
    return content[:: max(1, len(content) // 60) | 1]


def key_column(sample: list[Row]) -> Key:
    """The first column with dates, or else with anything that tells rows apart."""
    kinds = [(at, kind, cell) for row in sample for at, cell in enumerate(row[:20]) if (kind := kind_of(cell))]
    counts = Counter((at, kind) for at, kind, _ in kinds)
    if not counts:
        unworked = any(isinstance(cell, Formula) for row in sample for cell in row)
        raise InputError(UNWORKED if unworked else "no rows of dates or numbers were found")
    common = [key for key, count in counts.items() if 2 * count > max(counts.values())]
    column, kind = min(common, key=lambda key: (key[1] != "date", key[0]))
    return Key(column, kind, set(shapes([cell for *key, cell in kinds if key == [column, kind]])))


def data_rows(rows: list[Row], key: Key, sample: list[Row], own_marks: set[str]) -> np.ndarray:
    """The rows that have what the key column should."""
    cells = [row[key.column] if key.column < len(row) else "" for row in rows]
    shaped = shapes(cells)
    is_lone = key.kind == "number" and 2 * sum(sum(map(bool, row)) == 1 for row in sample) > len(sample)

    def fits(cell: str) -> bool:
        if is_lone and cell and (cell.casefold() in own_marks or (is_missing(cell) and cell.count("-") in (0, 1, 3))):
            return True  # a lone column has no date to mark its rows
        return kind_of(cell) in _ALIKE.get(key.kind, [key.kind])

    fitting = key.shapes | {shape for shape, cell in dict(zip(shaped, cells, strict=True)).items() if fits(cell)}
    found = np.array([shape in fitting for shape in shaped])
    if key.column:
        found &= np.array([not (row and row[0][:1] in "#/%!" and is_comment(row[0])) for row in rows])
    if key.kind != "date" and not is_lone:
        for at in np.flatnonzero(found).tolist():
            found[at] = not _is_disguised(rows[at], key.column)
    for column in _label_columns(key, sample):
        totals = {cell for cell in {cell_of(row, column) for row in rows} if cell[:1].isalpha() and is_total(cell)}
        if totals:
            found &= np.array([cell_of(row, column) not in totals for row in rows])
    return np.flatnonzero(found)


def _is_disguised(row: Row, key: int) -> bool:
    """A year that is a title, by itself or at the head of a row of months."""
    if not any(row[key + 1 :]):
        return len(row[key]) > 3 and not any(row[:key]) and year_named(row[key]) is not None
    return len(row) > 12 and row[key + 1][:1].isalpha() and sum(map(bool, map(month_named, row[:15]))) > 5


def _label_columns(key: Key, sample: list[Row]) -> list[int]:
    """Those beside the key in which `Total` stands in place of a month or a day."""
    kinds = ("third",) if key.kind == "date" else ("third", "month", "number")
    beside = [column for column in range(key.column + 3) if column != key.column]
    return [at for at in beside if 2 * sum(kind_of(cell_of(row, at)) in kinds for row in sample) > len(sample)]


def is_rule(row: Row) -> bool:
    return all(_RULE.fullmatch(cell) for cell in row if cell)


def has_values(row: Row, key: int) -> bool:
    return any(is_number(cell) for cell in row[key + 1 : key + 50])


def is_heading(row: Row, key: int) -> bool:
    """Words over the columns, or the numbers of months, days or years."""
    cells = [cell for cell in row[:50] if cell]
    if len(cells) < 2 or is_comment(row[0]) or is_rule(row):
        return False
    if not has_values(row, key):
        return not re.search(r"\d", cell_of(row, key)) and not all(map(is_missing, cells[1:]))
    numbers = [int(cell) for cell in row[key + 1 : key + 50] if cell.isdecimal() and len(cell) < 5]
    counts_on = len(numbers) > 1 and sum(abs(step) == 1 for step in np.diff(numbers)) >= max(1, 0.7 * len(numbers) - 1)
    return counts_on and (len(numbers) > 2 or not cell_of(row, key) or names_time(row[key]))


def is_summary(row: Row, key: int, before: list[Row]) -> bool:
    """A total or a mean: by its label, or by adding up the rows before it if it has only a year or nothing."""
    label = cell_of(row, key)
    if any(is_total(cell) for cell in row[: key + 3] if not is_number(cell)):
        return True
    if label and not year_named(label) and not names_time(label):
        return False
    column = next((at for at in range(width_of(row) - 1, key, -1) if is_number(row[at])), 0)
    total, *parts = (_loosely(cell_of(each, column)) for each in [row, *before])
    sums = np.cumsum(parts[::-1])
    tried = [sums[n - 1] / by for n in (12, 36, 365, 366, len(parts)) if 2 < n <= len(parts) for by in (1, n)]
    return bool(column) and any(abs(each - total) <= 2e-3 * abs(total) for each in tried)


def _loosely(cell: str) -> float:
    for text in (cell, cell.replace(",", "") if "." in cell else cell.replace(",", ".")):
        if re.fullmatch(r"-?\d{1,20}(\.\d*)?", text):
            return float(text)
    return 0.0


def _likeness(text: str, other: str) -> float:
    text, other = (re.sub(r"[^\W\d]", "a", shape[:80]) for shape in shapes([text, other]))
    return SequenceMatcher(None, text, other, autojunk=False).ratio()


def is_mistyped(row: Row, key: int, neighbour: Row) -> bool:
    """Whether a row at either end of the data is data too, which must not be dropped as a note."""
    label = cell_of(row, key)
    if isinstance(label, Formula):
        return True
    if has_values(row, key):
        is_dated = label[:1].isdigit() or any(is_date(label[:end]) for end in range(6, min(len(label), 30)))
        is_wordless = len(label) < 3 or not re.search(r"[^\W\d]", label)
        kinds = [[kind_of(cell) for cell in each[key + 1 : width_of(each)]] for each in (row, neighbour)]
        has_date_parts = len(kinds[0]) > 1 and kinds[0] == kinds[1] and len(set(kinds[0])) > 1 and all(kinds[0])
        return is_dated or is_wordless or has_date_parts or _likeness(label, neighbour[key]) >= 0.6
    written, other = (",".join(each[: width_of(each)]) for each in (row, neighbour))
    if width_of(row) == 1 < width_of(neighbour) and is_number(row[0]) and not row[0].isdecimal():
        return True  # a value that has lost its date
    return bool(re.search(r"\d", written)) and _likeness(written, other) >= 0.7


def mistake(line: int, row: Row, key: Key) -> InputError:
    cell = cell_of(row, key.column)
    if isinstance(cell, Formula):
        return InputError(f"line {line}: {UNWORKED}")
    wanted = {"date": "date", "third": "ten-day period"}.get(key.kind, "year, month or number")
    return InputError(f"line {line}: '{cell[:40]}' is not a {wanted} like those around it; correct or remove it")

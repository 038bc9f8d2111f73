"""The table inside a file: its headings and its rows, without the titles and notes around them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from resjax._errors import InputError, about, listing, suggest
from resjax._files.delimited import COMMENT, is_comment, split_rows
from resjax._files.numbers import decimal_mark, is_missing, is_number, to_numbers
from resjax._files.options import FileOptions
from resjax._files.stamps import is_date, month_named
from resjax._files.text import decode, read_bytes
from resjax._files.workbook import read_sheets
from resjax._units import AREAS, LENGTHS, find_unit, squeeze

YEAR_SPAN = re.compile(r"(\d{4})\s?[-/–]\s?(\d\d|\d{4})")
_DECORATION = re.compile(r"\d+[sdn]|[-=_+ ]+")  # the USGS format row, or a rule under the headings
_DATE_FORMAT = re.compile(r"[-/.: dmyhs]+|date|unit?s?|text|iso.*", re.IGNORECASE)


def simplified(name: str) -> str:
    """A heading without the case, spacing and spreadsheet quote in which people's spellings differ."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split()).lstrip("'")


def stem(name: str) -> str:
    """A heading without its bracketed unit and footnote marks."""
    return simplified(re.sub(r"[(\[].*?[)\]]|[*^#]", " ", name))


@dataclass(frozen=True)
class Table:
    names: list[str]  # blank where a column has none
    units: list[str]  # from a row of units, if there is one
    rows: list[list[str]]  # as wide as `names`
    lines: list[int]  # where each row stands in the file
    separator: str
    options: FileOptions

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def named(self, *stems: str) -> int | None:
        """The first column with one of these headings."""
        return next((at for at, name in enumerate(self.names) if stem(name) in stems), None)

    def find(self, column: str | int) -> int:
        """A column by its heading, however loosely typed, or by its place from 1."""
        wanted = str(column)
        if isinstance(column, str):
            for names, key in ((self.names, str), (self.names, simplified), (self.names, stem), (self.units, stem)):
                typed = wanted if key is str else simplified(wanted)
                found = [at for at, name in enumerate(names) if name and key(name) == typed]
                if len(found) > 1:
                    places = listing(at + 1 for at in found)
                    raise InputError(f"columns {places} are all named '{wanted}'; set column to one of those numbers")
                if found:
                    return found[0]
        if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        if not any(self.names):
            raise InputError(f"no column '{wanted}': the file has no headings, so give the column's number")
        raise InputError(f"no column '{wanted}'; {suggest(wanted, filter(None, self.names))}")

    def numbers(self, columns: Sequence[int], notices: list[str]) -> np.ndarray:
        """`[rows, columns]`, with NaN for a missing value."""
        cells = [row[at] for row in self.rows for at in columns]
        others = sorted(set(range(len(self.names))) - set(columns))
        neighbours = (row[at] for row in self.rows[:500] for at in others)
        decimal = self.options.decimal or decimal_mark(cells, neighbours, self.separator, notices)
        lines = np.repeat(self.lines, len(columns))
        return to_numbers(cells, lines, decimal, self.options.missing).reshape(len(self.rows), len(columns))  # type: ignore[arg-type]

    def filled(self, columns: Sequence[int], notices: list[str]) -> np.ndarray:
        """As `numbers`, for tables in which nothing may be missing."""
        values = self.numbers(columns, notices)
        for row, column in np.argwhere(np.isnan(values))[:1]:
            raise InputError(f"line {self.lines[row]} has no value for '{self.label(columns[column])}'")
        return values


def read_table(path: Path, options: FileOptions, column: str | int | None = None) -> Table:
    """`column` is one that the table should have, which helps to pick the sheet and the encoding."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or a locked Excel file; save it as xlsx or CSV, without a password")
    if not data.startswith(b"PK\x03\x04"):
        return _find_table(*split_rows(decode(data, options.encoding, str(column))), options)
    tables, refusals = {}, []
    for name, rows in read_sheets(data, options.sheet).items():
        try:
            with about(f"sheet '{name}'"):
                table = _find_table(rows, "\t", options)
                if column is not None:
                    table.find(column)
            tables[name] = table
        except InputError as refusal:
            refusals.append((len(rows), refusal))
    longest = max((len(table.rows) for table in tables.values()), default=0)
    tables = {name: table for name, table in tables.items() if len(table.rows) >= min(longest, 6)}  # not a cover sheet
    if len(tables) > 1:
        raise InputError(f"sheets {listing(tables)} each hold a table; set sheet to the one to read")
    if not tables:
        raise max(refusals, key=lambda refusal: refusal[0])[1] if refusals else InputError("the workbook is empty")
    return tables.popitem()[1]


def _kind(cell: str) -> str:
    if is_date(cell):
        return "date"
    return (
        "span" if YEAR_SPAN.fullmatch(cell) else "number" if is_number(cell) else "month" if month_named(cell) else ""
    )


def _key_column(rows: list[list[str]]) -> tuple[int, str]:
    """The column that tells rows of data from the rest: the first with dates, or else with numbers."""
    sample = rows[:: max(1, len(rows) // 200)]
    counts = Counter((at, kind) for row in sample for at, cell in enumerate(row[:20]) if (kind := _kind(cell)))
    if not counts:
        raise InputError("no rows of dates or numbers were found")
    common = [key for key, count in counts.items() if 2 * count > max(counts.values())]
    return min(common, key=lambda key: (key[1] != "date", key[0]))


def _find_table(grid: list[list[str]], separator: str, options: FileOptions) -> Table:
    content = {line: row for line, row in enumerate(grid, 1) if any(row) and not is_comment(row[0])}
    key, kind = _key_column(list(content.values()))
    own_marks = {mark.casefold() for mark in options.missing}

    def is_data(row: list[str]) -> bool:
        cell = row[key] if key < len(row) else ""
        if kind == "number" and not any(row[:key] + row[key + 1 :]):  # a lone column has no date to mark its rows
            return (
                is_number(cell)
                or cell.casefold() in own_marks
                or (is_missing(cell) and set(cell) != {"-"})
                or cell == "---"
            )
        found = _kind(cell)
        return found == kind or {found, kind} == {"span", "date"}

    lines = [line for line, row in content.items() if is_data(row)]
    if len(lines) > 1 and _is_numbered_heading(grid[lines[0] - 1], grid[lines[1] - 1], key):
        del lines[0]
    if not lines:
        raise InputError("no rows of dates or numbers were found")
    rows = [grid[line - 1] for line in lines]
    widths = Counter(map(_width, rows))
    width = max(widths)
    above = [row for line, row in content.items() if line < lines[0]]
    names, units = _headings(above, grid[: lines[0] - 1], widths.most_common(1)[0][0], separator)
    _refuse_strays(content, lines, key, kind, above)
    if names and width > _width(names):
        _refuse_split_numbers(rows, lines, _width(names), separator)
    width = max(width, _width(names))

    def padded(row: list[str]) -> list[str]:
        return row if len(row) == width else (row + [""] * width)[:width]

    return Table(padded(names), padded(units), [padded(row) for row in rows], lines, separator, options)


def _width(row: list[str]) -> int:
    return len(row) if row and row[-1] else max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _is_numbered_heading(row: list[str], following: list[str], key: int) -> bool:
    """A title that opens with a number, such as `1020,Mura,Cmurek`."""
    pairs = list(zip(row[key + 1 :], following[key + 1 :], strict=False))
    worded = [len(cell) > 2 and not _kind(cell) and not is_missing(cell) for cell, below in pairs if is_number(below)]
    return not is_date(row[key]) and len(worded) > 1 and all(worded)


def _headings(
    above: list[list[str]], everything_above: list[list[str]], width: int, separator: str
) -> tuple[list[str], list[str]]:
    rows = [row for row in above if not all(_DECORATION.fullmatch(cell) for cell in row if cell)]
    rows = [row for row in rows if _width(row) > 1 or width == 1 or _is_units(row)]
    if len(rows) > 1 and _is_units(rows[-1]) and (_width(rows[-2]) >= _width(rows[-1])):
        blanks = [""] * (_width(rows[-2]) - _width(rows[-1]) if separator == " " else 0)
        return rows[-2], blanks + rows[-1]
    if rows:
        fits = separator != " " or len(rows[-1]) >= width  # else a title, split at its spaces
        return (rows[-1] if fits else []), []
    commented = next((row for row in reversed(everything_above) if any(row)), [""])
    names = [commented[0].lstrip("".join(COMMENT) + " "), *commented[1:]]
    names = names[0].split() if separator == " " else names
    return (names if len(names) == width else []), []


def _is_units(row: list[str]) -> bool:
    def is_unit(cell: str) -> bool:
        known = find_unit(cell) or squeeze(cell) in {*LENGTHS, *AREAS, "mm", "cm", "%", "°c", ""}
        return bool(known or cell[0] in "([" or re.fullmatch(r"\w{1,4}/\w+", cell) or _DATE_FORMAT.fullmatch(cell))

    return all(is_unit(cell) for cell in row if cell)


def _refuse_split_numbers(rows: list[list[str]], lines: list[int], headings: int, separator: str) -> None:
    """A remark may stand past the last heading. A number there, or one cut at its comma, would shift the columns."""
    for line, row in zip(lines, rows, strict=True):
        if _width(row) > headings:
            cut = separator == "," and re.search(r",-?\d+,\d", ",".join(row))
            if cut or any(map(is_number, row[headings:])):
                raise InputError(
                    f"line {line} has more values than there are headings; if its numbers have commas in them, "
                    "put them in quotes or separate the columns with semicolons"
                )


def _refuse_strays(
    content: dict[int, list[str]], lines: list[int], key: int, kind: str, above: list[list[str]]
) -> None:
    """A row that is not data must be a note. One that holds values is a mistake, not to be passed over."""
    data = set(lines)
    for line, row in content.items():
        if line in data or line < lines[0] - 1:
            continue
        cell = row[key] if key < len(row) else ""
        has_values = any(map(is_number, row[key + 1 :]))
        inside = lines[0] < line < lines[-1]
        lone_column = not any(content[lines[0]][key + 1 :]) and key == 0
        mistyped = cell[:1].isdigit() and (has_values or (lone_column and " " not in cell))
        # Under a row of headings, a row of numbers is data, whatever stands in its first cell.
        headed = len(above) > 1 and row is above[-1] and _width(above[-2]) >= _width(row)
        numbers = row[key + 1 : _width(row)]
        mistyped |= (
            headed and len(numbers) > 1 and all(map(is_number, numbers)) and not all(map(str.isdecimal, numbers))
        )
        if mistyped or (inside and row not in above and (has_values or lone_column or re.search(r"\d", cell))):
            wanted = "date" if kind == "date" else "year, month or number"
            raise InputError(f"line {line}: '{cell[:40]}' is not a {wanted} like those around it; correct or remove it")

"""Text split into rows of cells, by whichever separator it uses."""

import csv
import re

from resjax._errors import MAX_CELLS, InputError
from resjax._files.numbers import SPREADSHEET_ERRORS
from resjax._files.stamps import MONTH_NAMES, is_date

COMMENT = ("#", "//", "%", "!")
_QUOTED = re.compile(r'"[^"]*"')
_PROSE = re.compile(r"[^\W\d]{3,} [^\W\d]{2,} ")
_MONTH = "(?:" + "|".join(sorted(map(re.escape, MONTH_NAMES), key=len, reverse=True)) + r")\.?"
_TIME = r"(?: +\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m\b)?)?"
# Cells of text columns that have spaces inside: quotes, dates in words, a date and its time, a name and its unit.
_CELL = re.compile(
    rf'"[^"]*"|^ *(?:\d{{1,2}} {_MONTH} \d{{2,4}}|{_MONTH} (?:\d{{1,2}},? (?=\d{{4}} ))?\d{{4}})(?!\S){_TIME}'
    rf"|[^\s(\[]+ [(\[][^)\]]*[)\]](?!\S)|\d+[-/.]\S+[-/.]\d+{_TIME}(?!\S)|\S+",
    re.IGNORECASE,
)


def is_comment(text: str) -> bool:
    return text.lstrip().startswith(COMMENT) and not text.lstrip().startswith(SPREADSHEET_ERRORS)


def split_rows(text: str) -> tuple[list[list[str]], str]:
    """One row for each line, and the separator; a space stands for text columns."""
    lines = text.split("\n")
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    if stated:
        lines[0] = ""
    separator = stated[1] if stated else _separator(lines)
    if text.count(separator) + len(lines) > MAX_CELLS * (4 if separator == " " else 1):
        raise InputError(f"the table has more than the limit of {MAX_CELLS:,} cells")
    if separator == " ":
        return _text_columns(lines), separator
    rows: list[list[str]] = []
    for line in _joined(lines):
        try:
            cells = _cells(line, separator)
        except csv.Error as error:
            raise InputError(f"line {len(rows) + 1}: {error}") from None
        rows.append([cell.strip() for cell in cells])
    return rows, separator


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _joined(lines: list[str]) -> list[str]:
    """Join a quoted heading that wraps over lines. A stray quote must not swallow the rows after it."""
    lines = list(lines)
    for at, line in enumerate(lines):
        if line.count('"') % 2 and not is_comment(line):
            for end in range(at + 1, min(at + 4, len(lines))):
                if lines[end][:1].isdigit() and '"' not in lines[end]:
                    break
                if lines[end].count('"') % 2:
                    lines[at : end + 1] = [""] * (end - at) + [" ".join(lines[at : end + 1])]
                    break
    return lines


def _separator(lines: list[str]) -> str:
    content = [line for line in lines if line.strip() and not is_comment(line)]
    spaced_out = content[:: max(1, len(content) // 200)]
    numeric = [line for line in spaced_out if re.search(r"\d", line) and not _PROSE.search(line)]
    sample = [_QUOTED.sub("q", line) for line in numeric or spaced_out]

    def mostly(found: list[bool]) -> bool:
        return 2 * sum(found) > len(found)

    for separator in "\t;|":
        if mostly([separator in line for line in sample]):
            tabs_pad_commas = separator == "\t" and mostly([",\t" in line for line in sample])
            return "," if tabs_pad_commas else separator
    if not mostly(["," in line for line in sample]):
        return " "
    # A comma inside a number is no separator: `1990-01 12,5`, or one column of `12,5` under one name.
    before = [line.split(",")[0].strip() for line in sample]
    spaced = [" " in cell and not is_date(cell) and bool(re.search(r"\d\s+[-\d.]+$", cell)) for cell in before]
    worded = [bool(re.match(rf"\s*{_MONTH} \d{{1,2}}, \d{{4}} ", line, re.IGNORECASE)) for line in sample]
    headings = [line for line in content[:50] if not re.match(r"\s*[-\d]", line)]
    lone = [bool(re.fullmatch(r"\s*-?[\d.]+(,[\d.]+)?\s*", line)) for line in sample]
    one_column = mostly(lone) and bool(headings) and "," not in headings[-1] and not mostly(list(map(is_date, before)))
    return " " if mostly(spaced) or mostly(worded) or one_column else ","


def _text_columns(lines: list[str]) -> list[list[str]]:
    found = [[] if is_comment(line) else list(_CELL.finditer(line)) for line in lines]
    numeric = [any(cell[0].strip()[:1].isdigit() for cell in cells[:3]) for cells in found]
    counts = [len(cells) for cells, is_numeric in zip(found, numeric, strict=True) if is_numeric]
    width = max(set(counts), key=lambda count: (counts.count(count), count), default=1)
    full = [cells for cells, is_numeric in zip(found, numeric, strict=True) if is_numeric and len(cells) == width]
    spans = [(min(c[at].start() for c in full), max(c[at].end() for c in full)) for at in range(width if full else 0)]
    rows = []
    for number, (line, cells, is_numeric) in enumerate(zip(lines, found, numeric, strict=True), 1):
        row = [cell[0].strip().strip('"') for cell in cells]
        if not cells:
            row = [line.strip()]
        elif not is_numeric and len(row) != width:
            wide = [line.strip().strip('"')] if width == 1 else re.split(r"\s{2,}", line.strip())
            row = wide if len(wide) == width else row
        elif is_numeric and 1 < len(row) < width and all(not cell.isalpha() for cell in row[1:]):
            row = _aligned(cells, spans, number)
        rows.append(row)
    return rows


def _aligned(cells: list[re.Match[str]], spans: list[tuple[int, int]], number: int) -> list[str]:
    """Place the cells of a short row by position, as a blank among spaces leaves no other trace."""
    row = [""] * len(spans)
    for cell in cells:
        under = [at for at, (start, end) in enumerate(spans) if cell.start() < end and cell.end() > start]
        if len(under) != 1 or row[under[0]]:
            raise InputError(
                f"line {number} has {len(cells)} of {len(spans)} values, and which are absent is unclear; "
                "write NA for each missing value"
            )
        row[under[0]] = cell[0].strip()
    return row

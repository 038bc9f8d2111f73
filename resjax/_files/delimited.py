"""Text split into rows of cells, by whichever separator it uses."""

import csv
import re
from collections import Counter
from itertools import islice

from resjax._errors import MAX_CELLS, MAX_ROWS, InputError
from resjax._files.grid import Grid, Nought, Row
from resjax._files.labels import MONTH_SPELLINGS, plain_word, shapes
from resjax._files.numbers import SPREADSHEET_ERRORS, is_flag, is_number
from resjax._files.stamps import is_date

Spans = list[tuple[int, int]]
COMMENT = ("#", "//", "%", "!")
_QUOTED = re.compile(r'"[^"]*"')
_PROSE = re.compile(r"[^\W\d]{3,} [^\W\d]{2,} ")
_SPELLINGS = sorted({*MONTH_SPELLINGS, *map(plain_word, MONTH_SPELLINGS)}, key=lambda name: (-len(name), name))
_MONTH = "(?:" + "|".join(_SPELLINGS) + r")\.?"
_YEARS = re.compile(r"^\D*(?:[12]\d{3} +)+[12]\d{3}\D*$")
_TIME = r"(?: +\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m\b)?)?"
# Cells of text columns that have spaces inside: quotes, dates in words, a date and its time, a name and its unit.
_IN_WORDS = rf"^ *(?:\d{{1,2}} {_MONTH} \d{{2,4}}|{_MONTH} (?:\d{{1,2}},? (?=\d{{4}} ))?\d{{4}})\*?(?!\S){_TIME}|"
_CELL = rf'"[^"]*"|[^\s(\[]{{1,80}} [(\[][^)\]]{{0,80}}[)\]](?!\S)|\d{{1,5}}[-/.]\S{{1,12}}[-/.]\d+{_TIME}(?!\S)|\S+'


def is_comment(text: str) -> bool:
    return text.lstrip().startswith(COMMENT) and not text.lstrip().startswith(SPREADSHEET_ERRORS)


def split_rows(text: str) -> Grid:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"the file has more than the limit of {MAX_ROWS:,} lines")
    lines = text.split("\n")
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    if stated:
        lines[0] = ""
    separator = stated[1] if stated else _separator(lines)
    cells = sum(len(line.split(None, MAX_CELLS)) for line in lines) if separator == " " else text.count(separator)
    if cells + len(lines) * (separator != " ") > MAX_CELLS:
        raise InputError(f"the table has more than the limit of {MAX_CELLS:,} cells")
    if separator == " ":
        return Grid(_text_columns(lines), separator)
    lines, pad = _joined(lines) if '"' in text else lines, " " if separator == "\t" else "\t"
    rows = [  # most lines need no more than splitting
        _cells(line, separator, at)
        if " " in line or '"' in line or pad in line or not line.isascii()
        else tuple(line.split(separator))
        for at, line in enumerate(lines)
    ]
    return Grid(rows, separator)


def _cells(line: str, separator: str, at: int) -> Row:
    cells = line.split(separator)
    if '"' in line:
        padded = line if separator == "\t" else line.replace(f"{separator}\t", f"{separator} ")
        try:
            cells = next(csv.reader([padded], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {at + 1}: {error}") from None
    return tuple([Nought("-") if cell in (" -   ", "-   ") else cell.strip() for cell in cells])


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


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not is_comment(line)


def _separator(lines: list[str]) -> str:
    content = [line[:2000] for line in lines[:: max(1, len(lines) // 1000) | 1] if _has_content(line)]
    content = content if len(content) > 100 else [line[:2000] for line in lines if _has_content(line)]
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
    worded = [bool(re.match(r"\s*[^\W\d]+\.? \d\d?, \d{4} ", line)) for line in sample]
    headings = [line for line in islice(filter(_has_content, lines), 50) if not re.match(r"\s*[-\d]", line)]
    lone = [bool(re.fullmatch(r"\s*-?([\d.]+(,\d+)?|\d{1,3},\d{3}\.\d*)\s*", line)) for line in sample]
    one_column = mostly(lone) and bool(headings) and "," not in headings[-1] and not mostly(list(map(is_date, before)))
    return " " if mostly(spaced) or mostly(worded) or one_column else ","


def _text_columns(lines: list[str]) -> list[Row]:
    under_years = any(_YEARS.match(line[:2000]) and not line.strip()[0].isdigit() for line in lines[:50])
    under_years = under_years and not any(
        is_date(" ".join(line.split()[:2])) for line in lines[:50] if _YEARS.match(line[:2000])
    )
    pattern = re.compile(_CELL if under_years else _IN_WORDS + _CELL, re.IGNORECASE)  # there `Jan 1250` is no date
    shaped = shapes(lines)
    uses = Counter(shaped)
    found = {shape: _spans(shape, pattern) for shape in uses}
    numeric = {shape for shape, spans in found.items() if any(shape[a:b].strip()[:1] == "9" for a, b in spans[:3])}
    counts = Counter[int]()
    for shape in numeric:
        counts[len(found[shape])] += uses[shape]
    width = max(counts, key=lambda count: (counts[count], count), default=1)
    full = [found[shape] for shape in numeric if len(found[shape]) == width]
    columns = [(min(a for a, _ in spans), max(b for _, b in spans)) for spans in zip(*full, strict=True)]
    rows = []
    for number, (line, shape) in enumerate(zip(lines, shaped, strict=True), 1):
        row = [line[a:b].strip().strip('"') for a, b in found[shape]]
        if not row:
            row = [line.strip()]
        elif shape not in numeric and len(row) != width:
            wide = [line.strip().strip('"')] if width == 1 else re.split(r"\s{2,}", line.strip())
            row = wide if len(wide) == width else row
        elif 1 < len(row) < width and all(not cell.isalpha() for cell in row[1:]):
            row = _aligned(line, found[shape], columns, number)
        rows.append(tuple(row))
    return rows


def _spans(shape: str, pattern: re.Pattern[str]) -> Spans:
    """Where the cells of a line stand. A flag goes with its value, as most rows have none."""
    spans: Spans = []
    for cell in () if is_comment(shape) else pattern.finditer(shape):
        if spans and cell.start() == spans[-1][1] + 1 and is_flag(cell[0]) and is_number(shape[slice(*spans[-1])]):
            spans[-1] = (spans[-1][0], cell.end())
        else:
            spans.append(cell.span())
    return spans


def _aligned(line: str, spans: Spans, columns: Spans, number: int) -> list[str]:
    """Place the cells of a short row by position, as a blank among spaces leaves no other trace."""
    row = [""] * len(columns)
    for a, b in spans:
        under = [at for at, (start, end) in enumerate(columns) if a < end and b > start]
        if len(under) != 1 or row[under[0]]:
            if not line.lstrip()[0].isdigit():
                return [line[a:b].strip() for a, b in spans]  # a title or a total, which framing judges
            raise InputError(
                f"line {number} has {len(spans)} of {len(columns)} values, and which are absent is unclear; "
                "write NA for each missing value"
            )
        row[under[0]] = line[a:b].strip()
    return row

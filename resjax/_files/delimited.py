"""This module splits text into rows of cells, by whichever separator it uses."""

import csv
import re
from itertools import islice

from resjax._errors import MAX_CELLS, MAX_ROWS, InputError
from resjax._files.date_formats import is_date
from resjax._files.grid import TEXT_COLUMNS, Grid, PaddedDash, Row, is_comment
from resjax._files.text_columns import split_text_columns

_QUOTED = re.compile(r'"[^"]*"')
_PROSE = re.compile(r"[^\W\d]{3,} [^\W\d]{2,} ")
_STARTS_LIKE_DATA = re.compile(r"\s*[-\d]")
_PADDED_DASHES = (" -   ", "-   ")
_MAX_WRAPPED_LINES = 4  # of one quoted heading
_SAMPLE_LINE_LENGTH = 2000
_TOP_LINES = 50  # among which a heading is looked for


def split_rows(text: str) -> Grid:
    """Split a text into a grid, with one row for each line."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"the file has more than the limit of {MAX_ROWS:,} lines")
    lines = text.split("\n")
    declaration = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)  # Excel's way to state the separator
    if declaration:
        separator = declaration[1]
        lines[0] = ""
    else:
        separator = _detect_separator(lines)
    _check_cell_count(text, lines, separator)
    if separator == TEXT_COLUMNS:
        return Grid(split_text_columns(lines), separator)
    if '"' in text:
        lines = _join_wrapped_headings(lines)
    padding = " " if separator == "\t" else "\t"
    rows = []
    for index, line in enumerate(lines):
        if " " in line or '"' in line or padding in line or not line.isascii():
            rows.append(_split_line(line, separator, line_number=index + 1))
        else:  # most lines need no more than this, which is far quicker
            rows.append(tuple(line.split(separator)))
    return Grid(rows, separator)


def _check_cell_count(text: str, lines: list[str], separator: str) -> None:
    """Refuse a text that has too many cells, before any memory is spent on them."""
    if separator == TEXT_COLUMNS:
        count = sum(len(line.split(None, MAX_CELLS)) for line in lines)
    else:
        count = text.count(separator) + len(lines)
    if count > MAX_CELLS:
        raise InputError(f"the table has more than the limit of {MAX_CELLS:,} cells")


def _split_line(line: str, separator: str, line_number: int) -> Row:
    """Split a line whose cells may be quoted or padded."""
    if '"' in line:
        if separator != "\t":  # the CSV reader skips a space before a quote, but not a tab
            line = line.replace(f"{separator}\t", f"{separator} ")
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {line_number}: {error}") from None
    else:
        cells = line.split(separator)
    return tuple([PaddedDash("-") if cell in _PADDED_DASHES else cell.strip() for cell in cells])


def _join_wrapped_headings(lines: list[str]) -> list[str]:
    """Join each quoted heading that wraps over lines. Blank lines are left, so that the rest keep their numbers."""
    lines = list(lines)
    for first, line in enumerate(lines):
        if line.count('"') % 2 == 0 or is_comment(line):
            continue
        for last in range(first + 1, min(first + _MAX_WRAPPED_LINES, len(lines))):
            if lines[last][:1].isdigit() and '"' not in lines[last]:
                break  # a stray quote must not swallow the rows of data after it
            if lines[last].count('"') % 2:
                lines[first : last + 1] = [""] * (last - first) + [" ".join(lines[first : last + 1])]
                break
    return lines


def _detect_separator(lines: list[str]) -> str:
    """Return the separator that most lines of data have."""
    sample = _sample_data_lines(lines)
    for separator in ("\t", ";", "|"):
        if _is_majority([separator in line for line in sample]):
            tabs_pad_commas = separator == "\t" and _is_majority([",\t" in line for line in sample])
            return "," if tabs_pad_commas else separator
    if _is_majority(["," in line for line in sample]) and not _are_commas_inside_cells(sample, lines):
        return ","
    return TEXT_COLUMNS


def _sample_data_lines(lines: list[str]) -> list[str]:
    """Return about 200 lines of data from all along the text, with each quoted cell replaced by one letter."""
    stride = max(1, len(lines) // 1000) | 1  # odd, as every other line may be blank
    content = [line[:_SAMPLE_LINE_LENGTH] for line in lines[::stride] if _has_content(line)]
    if len(content) <= 100:
        content = [line[:_SAMPLE_LINE_LENGTH] for line in lines if _has_content(line)]
    sample = content[:: max(1, len(content) // 200)]
    numeric = [line for line in sample if re.search(r"\d", line) and not _PROSE.search(line)]
    return [_QUOTED.sub("q", line) for line in numeric or sample]


def _are_commas_inside_cells(sample: list[str], lines: list[str]) -> bool:
    """Tell whether the commas belong to numbers or dates, and so separate nothing."""
    before_comma = [line.split(",")[0].strip() for line in sample]
    if _is_majority([_ends_in_spaced_number(text) for text in before_comma]):  # 1990-01 12,5
        return True
    if _is_majority([bool(re.match(r"\s*[^\W\d]+\.? \d\d?, \d{4} ", line)) for line in sample]):  # Jan 1, 1990 12.5
        return True
    # What is left is one column of numbers like 12,5 under one name.
    is_one_number = [bool(re.fullmatch(r"\s*-?([\d.]+(,\d+)?|\d{1,3},\d{3}\.\d*)\s*", line)) for line in sample]
    top_lines = list(islice(filter(_has_content, lines), _TOP_LINES))
    last_data = max((index for index, line in enumerate(top_lines) if _STARTS_LIKE_DATA.match(line)), default=0)
    headings = [line for line in top_lines[:last_data] if not _STARTS_LIKE_DATA.match(line)]  # and no footer
    has_one_name = bool(headings) and "," not in headings[-1]
    return _is_majority(is_one_number) and has_one_name and not _is_majority([is_date(text) for text in before_comma])


def _ends_in_spaced_number(text: str) -> bool:
    """Tell whether a text ends in two numbers with spaces between them, and is not just a date."""
    return " " in text and not is_date(text) and bool(re.search(r"\d\s+[-\d.]+$", text))


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not is_comment(line)


def _is_majority(votes: list[bool]) -> bool:
    return 2 * sum(votes) > len(votes)

"""This module reads text as numbers, with their decimal marks, thousands separators, flags and missing values."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from resjax._errors import MAX_MAGNITUDE, InputError
from resjax._files.errors import FaultyLinesError
from resjax._files.grid import SPREADSHEET_ERRORS, UNCALCULATED_MESSAGE, PaddedDash, StoredNumber, UncalculatedFormula
from resjax._files.options import FileOptions

DASHES = ("-", "–", "—")
_MISSING = re.compile(
    r"-*|[–—?.]|\*{1,3}|n/?a|n\.a\.|<na>|nan|null|none|nd|n\.d\.|m|missing|ice|eqp|ssn|bkw|dis|mnt|rat", re.IGNORECASE
)
_MISSING_NUMBERS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)

# A flag says that a value is estimated, provisional, approved, revised or under ice.
# No letter that could be a magnitude or a slip of the finger is taken for one.
_FLAG = r"[*†‡#]+|[EePpAR]|A:e|[(\[][A-Za-z]{1,4}\.?[)\]]|[Ee]st\.?|[Pp]rov\.?|(?<= )[BCDS]"
_FLAGGED = re.compile(rf"(?:[Ee*] ?(?P<after_flag>[\d.,]+)|(?P<before_flag>[+-]?[\d.,]+) *(?:{_FLAG}))")

_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[ \u00a0\u202f\u2009'’]\d{3})+(?:[.,]\d*)?")
_ANY_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_TO_ASCII = str.maketrans("−－．٫，０１２３４５６７８９๐๑๒๓๔๕๖๗๘๙", "--..,01234567890123456789")
_DELETE_PLAIN_CHARACTERS = str.maketrans("", "", "0123456789+-.eE")
_THOUSANDS_SEPARATOR = {".": ",", ",": "."}  # for each decimal mark


def _compile_number(decimal: str) -> re.Pattern[str]:
    """Return the pattern of a well-formed number that has this decimal mark."""
    point = re.escape(decimal)
    separator = re.escape(_THOUSANDS_SEPARATOR[decimal])
    in_threes = rf"(?:{separator}\d{{3}})+"
    in_lakhs = rf"(?:{separator}\d\d)+{separator}\d{{3}}"  # as in India: 12,34,567
    whole_part = rf"\d+|[1-9]\d{{0,2}}(?:{in_threes}|{in_lakhs})"
    return re.compile(rf"[+-]?(?:(?:{whole_part})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?")


_WELL_FORMED = {decimal: _compile_number(decimal) for decimal in _THOUSANDS_SEPARATOR}


def is_missing(cell: str) -> bool:
    """Tell whether a cell is blank, or holds one of the usual words or signs for a missing value."""
    return bool(_MISSING.fullmatch(cell)) or cell in SPREADSHEET_ERRORS


def is_flag(cell: str) -> bool:
    """Tell whether a cell of text columns can only be a flag on the value before it."""
    return cell in ("E", "e", "P", "p", "(e)", "(E)", "(p)", "(P)")


def is_number(cell: str) -> bool:
    """Tell whether a cell looks like a number, with either decimal mark and with or without a flag."""
    return bool(_ANY_NUMBER.fullmatch(cell) or _ANY_NUMBER.fullmatch(_clean_number(cell)))


def _clean_number(cell: str) -> str:
    """Return a number in ASCII digits, without its flag or the spaces between its thousands."""
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    if flagged := _FLAGGED.fullmatch(cell):
        return flagged["before_flag"] or flagged["after_flag"]
    if _SPACED_THOUSANDS.fullmatch(cell):
        return re.sub(r"[^-+\d.,]", "", cell)
    return cell


def detect_decimal_mark(
    cells: Sequence[str], other_cells: Iterable[str], separator: str, options: FileOptions, notices: list[str]
) -> str:
    """Settle what `1,234` means from the whole column, then from the rest of the table, or refuse to guess."""

    def advice(setting: str) -> str:
        return options.advice("decimal", f"set decimal {setting}", otherwise="write it like 1234.0 or 1.2340")

    marks = _possible_decimal_marks(cells)
    if len(marks) == 1:
        return marks.pop()
    example = next(filter(is_number, _cells_with_marks(cells)), None)
    if example is None:
        return "."
    mark = "," if "," in example else "."
    if mark == "." and separator in (",", " "):
        return "."
    marks = _possible_decimal_marks(other_cells)
    if len(marks) == 1:
        return marks.pop()
    # Beside 987, 1,234 is likely to be in the thousands. A column with three decimals would have 987,000.
    has_small_integers = any(re.fullmatch(r"[1-9]\d{1,2}", cell) for cell in cells)
    if mark == "," and separator != ";" and has_small_integers:
        remedy = advice('= ","')
        notices.append(f"took the comma in '{example}' to mark thousands; {remedy} if it is a decimal comma")
        return "."
    if not has_small_integers and (mark == "." or separator == ";"):
        remedy = advice(f'= "{_THOUSANDS_SEPARATOR[mark]}"')
        notices.append(f"took '{example}' to have three decimals; {remedy} if it is thousands")
        return mark
    remedy = advice('to "." or ","')
    raise InputError(f"'{example}' may have decimals or thousands; {remedy} to say which")


def _possible_decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal mark of the first number that can have only one, or else both marks."""
    for cell in _cells_with_marks(cells):
        marks = {mark for mark, pattern in _WELL_FORMED.items() if pattern.fullmatch(cell)}
        if len(marks) == 1:
            return marks
        if scientific := re.fullmatch(r"[+-]?\d([.,])\d+[eE][+-]?\d+", cell):  # which never has thousands
            return {scientific[1]}
    return set(_WELL_FORMED)


def _cells_with_marks(cells: Iterable[str]) -> Iterator[str]:
    """Yield, cleaned, the cells with a point or a comma that a person or a program wrote as text."""
    for cell in cells:
        if cell and not cell.isdecimal() and not isinstance(cell, StoredNumber) and re.search("[.,．，]", cell):
            yield _clean_number(cell)


def parse_numbers(
    cells: Sequence[str],
    lines: np.ndarray,
    decimal: str,
    options: FileOptions,
    notices: list[str],
    *,
    report_padded_dashes: bool = True,
) -> np.ndarray:
    """Return the value of each cell, with NaN for a missing one."""
    missing_marks = {mark.strip().casefold() for mark in options.missing}
    values = _parse_plain_numbers(cells) if decimal == "." else None
    if values is None:
        values, dash_count, unread = _parse_cell_by_cell(cells, lines, decimal, missing_marks, notices)
        if unread:
            raise _faulty_values(cells, lines, unread, f"is not a number with '{decimal}' as its decimal mark", options)
        if dash_count and report_padded_dashes:
            notices.append(
                f'took {dash_count:,} padded dashes for zero, as spreadsheets write it; else set missing = "-"'
            )
    missing_numbers = [float(mark) for mark in missing_marks if re.fullmatch(r"[+-]?\d+(\.\d*)?", mark)]
    values[np.isin(values, [*_MISSING_NUMBERS, *missing_numbers])] = np.nan
    is_huge = np.abs(values) > MAX_MAGNITUDE
    if is_huge.any():
        raise _faulty_values(cells, lines, np.flatnonzero(is_huge).tolist(), "is too large to be real", options)
    return values


def _faulty_values(
    cells: Sequence[str], lines: np.ndarray, indexes: list[int], complaint: str, options: FileOptions
) -> FaultyLinesError:
    """Return the refusal of some cells, which quotes the first."""
    advice = "correct it" + options.advice(
        "missing", ", or list it under `missing` if it marks a missing value", otherwise=""
    )
    first = indexes[0]
    return FaultyLinesError(f"line {lines[first]}: '{cells[first][:40]}' {complaint}; {advice}", lines[indexes])


def blank_missing_marks(values: np.ndarray, lines: np.ndarray, options: FileOptions) -> np.ndarray:
    """Return numbers `[rows, columns]` with NaN for those that mark a missing value, as a file's text would have."""
    may_be_mark = np.ones(values.shape, bool) if options.missing else (values <= -999) | (values > MAX_MAGNITUDE)
    distinct, firsts, places = np.unique(values[may_be_mark], return_index=True, return_inverse=True)
    cells = ["" if np.isnan(number) else StoredNumber(repr(number)) for number in distinct.tolist()]
    values = values.copy()
    values[may_be_mark] = parse_numbers(cells, lines[np.nonzero(may_be_mark)[0][firsts]], ".", options, [])[places]
    return values


def _parse_plain_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """Read a column of plain numbers and blanks, or return None. Most columns are such, and this is far quicker."""
    if "".join(cells).translate(_DELETE_PLAIN_CHARACTERS):
        return None
    try:
        return np.array([cell or "nan" for cell in cells], float)
    except ValueError:
        return None


def _parse_cell_by_cell(
    cells: Sequence[str], lines: np.ndarray, decimal: str, missing_marks: set[str], notices: list[str]
) -> tuple[np.ndarray, int, list[int]]:
    """Return the values of any column, the number of padded dashes read as zero, and the cells that are no numbers."""
    is_well_formed = _WELL_FORMED[decimal].fullmatch
    thousands = _THOUSANDS_SEPARATOR[decimal]
    values = np.full(len(cells), np.nan)
    flagged = []
    unread = []
    dash_count = 0
    for index, cell in enumerate(cells):
        if isinstance(cell, UncalculatedFormula):
            raise InputError(f"line {lines[index]}: {UNCALCULATED_MESSAGE}")
        if isinstance(cell, StoredNumber):
            values[index] = float(cell)
        elif cell.casefold() in missing_marks:
            continue
        elif isinstance(cell, PaddedDash):
            values[index] = 0
            dash_count += 1
        elif is_well_formed(cell):
            values[index] = float(cell.replace(thousands, "").replace(decimal, "."))
        else:
            cleaned = _clean_number(cell)
            if is_well_formed(cleaned):
                values[index] = float(cleaned.replace(thousands, "").replace(decimal, "."))
                if _FLAGGED.fullmatch(cell):
                    flagged.append(index)
            elif not is_missing(cell):
                unread.append(index)
    if flagged:
        first = flagged[0]
        notices.append(f"kept {len(flagged):,} flagged values, such as '{cells[first]}' on line {lines[first]}")
    return values, dash_count, unread

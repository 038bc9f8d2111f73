"""A column of text as numbers: decimal marks, thousands separators and marks for a missing value."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from resjax._errors import MAX_MAGNITUDE, InputError
from resjax._files.workbook import Exact

_MISSING = frozenset(
    [
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "nan",
        "null",
        "none",
        "nd",
        "n.d.",
        "m",
        "missing",
        "ice",
        "eqp",
        "ssn",
        "bkw",
        "dis",
        "mnt",
        "rat",
        "***",
        "**",
        "*",
        "?",
        ".",
        "–",
        "—",
    ]
)
SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?")
_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ \u00a0\u202f\u2009'’]\d{3})+(?:[.,]\d*)?")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_TO_ASCII = str.maketrans("−－．，０１２３４５６７８９๐๑๒๓๔๕๖๗๘๙", "--.,01234567890123456789")
_OTHER = {".": ",", ",": "."}
_GROUPED = {mark: rf"[1-9]\d{{0,2}}(?:(?:\{mark}\d{{3}})+|(?:\{mark}\d\d)+\{mark}\d{{3}})" for mark in _OTHER}
_WRITTEN_WITH = {
    mark: re.compile(rf"[+-]?(?:(?:\d+|{_GROUPED[other]})(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d+)?")
    for mark, other in _OTHER.items()
}


def is_missing(cell: str) -> bool:
    return not cell.strip("-") or cell.casefold() in _MISSING or cell in SPREADSHEET_ERRORS


def _plain(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(_TO_ASCII)
    return re.sub(r"[^-+\d.,]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_plain(cell)))


def _marks_that_fit(cells: Iterable[str]) -> set[str]:
    """The decimal marks under which every number is well formed."""
    marks = set(_OTHER)
    for cell in cells:
        fits = {mark for mark in marks if _WRITTEN_WITH[mark].fullmatch(cell)}
        marks = fits or marks
        if len(marks) == 1:
            break
    return marks


def decimal_mark(cells: Sequence[str], neighbours: Iterable[str], separator: str, notices: list[str]) -> str:
    """Settle `1,234` from the whole column, then from the rest of the table, or refuse to guess."""
    written = [_plain(cell) for cell in cells if not isinstance(cell, Exact)]
    marks = _marks_that_fit(written)
    doubtful = next((cell for cell in written if ("," in cell or "." in cell) and is_number(cell)), None)
    if len(marks) == 1 or doubtful is None:
        return max(marks)
    seen = "," if "," in doubtful else "."
    if seen == "." and separator in (",", " "):
        return "."
    marks = _marks_that_fit(_plain(cell) for cell in neighbours if not isinstance(cell, Exact))
    if len(marks) == 1:
        return marks.pop()
    small_whole_numbers = any(re.fullmatch(r"[1-9]\d{1,2}", cell) for cell in written)
    if seen == "," and separator != ";" and small_whole_numbers:
        notices.append(
            f"took the comma in '{doubtful}' to mark thousands; set decimal = \",\" if it is a decimal comma"
        )
        return "."
    if not small_whole_numbers and (seen == "." or separator == ";"):
        notices.append(f"took '{doubtful}' to have three decimals; set decimal = \"{_OTHER[seen]}\" if it is thousands")
        return seen
    raise InputError(f'\'{doubtful}\' may have decimals or thousands; set decimal to "." or "," to say which')


def to_numbers(cells: Sequence[str], lines: Sequence[int], decimal: str, missing: Sequence[str] = ()) -> np.ndarray:
    """NaN stands for a missing value. `missing` adds the user's own marks."""
    own = {mark.strip().casefold() for mark in missing}
    well_formed, thousands = _WRITTEN_WITH[decimal].fullmatch, _OTHER[decimal]
    values = np.full(len(cells), np.nan)
    for at, cell in enumerate(cells):
        if isinstance(cell, Exact):
            values[at] = float(cell)
        elif well_formed(cell) or well_formed(cell := _plain(cell)):
            values[at] = float(cell.replace(thousands, "").replace(decimal, "."))
        elif not is_missing(cell) and cell.casefold() not in own:
            raise InputError(
                f"line {lines[at]}: '{cell[:40]}' is not a number with '{decimal}' as its decimal mark; "
                "correct it, or list it under `missing` if it marks a missing value"
            )
    own_numbers = [float(mark) for mark in own if re.fullmatch(r"[+-]?\d+(\.\d*)?", mark)]
    values[np.isin(values, [*_SENTINELS, *own_numbers])] = np.nan
    huge = np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)
    if huge.size:
        raise InputError(
            f"line {lines[huge[0]]}: '{cells[huge[0]][:40]}' is too large to be real; "
            "correct it, or list it under `missing` if it marks a missing value"
        )
    return values

"""A column of text as numbers: decimal marks, thousands separators and marks for a missing value."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from resjax._errors import MAX_MAGNITUDE, InputError
from resjax._files.grid import UNWORKED, Exact, Formula, Nought

DASHES = ("-", "–", "—")
_MISSING = re.compile(
    r"-*|[–—?.]|\*{1,3}|n/?a|n\.a\.|<na>|nan|null|none|nd|n\.d\.|m|missing|ice|eqp|ssn|bkw|dis|mnt|rat", re.IGNORECASE
)
# Estimated, provisional, approved, revised or under ice. No letter that could be a magnitude or a slip.
_FLAG = r"[*†‡#]+|[EePpAR]|A:e|[(\[][A-Za-z]{1,4}\.?[)\]]|[Ee]st\.?|[Pp]rov\.?|(?<= )[BCDS]"
_FLAGGED = re.compile(rf"(?:[Ee*] ?(?P<after>[\d.,]+)|(?P<before>[+-]?[\d.,]+) *(?:{_FLAG}))")
SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?")
_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ \u00a0\u202f\u2009'’]\d{3})+(?:[.,]\d*)?")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_TO_ASCII = str.maketrans("−－．，０１２３４５６７８９๐๑๒๓๔๕๖๗๘๙", "--.,01234567890123456789")
_FIGURES = str.maketrans("", "", "0123456789+-.eE")
_OTHER = {".": ",", ",": "."}
_GROUPED = {mark: rf"[1-9]\d{{0,2}}(?:(?:\{mark}\d{{3}})+|(?:\{mark}\d\d)+\{mark}\d{{3}})" for mark in _OTHER}
_WRITTEN_WITH = {
    mark: re.compile(rf"[+-]?(?:(?:\d+|{_GROUPED[other]})(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d+)?")
    for mark, other in _OTHER.items()
}


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell)) or cell in SPREADSHEET_ERRORS


def is_flag(cell: str) -> bool:
    """Whether a cell of text columns can only be a flag on the value before it."""
    return cell in ("E", "e", "P", "p", "(e)", "(E)", "(p)", "(P)")


def _plain(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(_TO_ASCII)
    if flagged := _FLAGGED.fullmatch(cell):
        return flagged["before"] or flagged["after"]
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


def _marked(cells: Iterable[str]) -> Iterator[str]:
    return (
        _plain(c) for c in cells if not c.isdecimal() and c and not isinstance(c, Exact) and re.search("[.,．，]", c)
    )


def decimal_mark(cells: Sequence[str], neighbours: Iterable[str], separator: str, notices: list[str]) -> str:
    """Settle `1,234` from the whole column, then from the rest of the table, or refuse to guess."""
    marks = _marks_that_fit(_marked(cells))
    doubtful = next(filter(is_number, _marked(cells)), None)
    if len(marks) == 1 or doubtful is None:
        return max(marks)
    seen = "," if "," in doubtful else "."
    if seen == "." and separator in (",", " "):
        return "."
    marks = _marks_that_fit(_marked(neighbours))
    if len(marks) == 1:
        return marks.pop()
    small_whole_numbers = any(re.fullmatch(r"[1-9]\d{1,2}", cell) for cell in cells)
    if seen == "," and separator != ";" and small_whole_numbers:
        notices.append(
            f"took the comma in '{doubtful}' to mark thousands; set decimal = \",\" if it is a decimal comma"
        )
        return "."
    if not small_whole_numbers and (seen == "." or separator == ";"):
        notices.append(f"took '{doubtful}' to have three decimals; set decimal = \"{_OTHER[seen]}\" if it is thousands")
        return seen
    raise InputError(f'\'{doubtful}\' may have decimals or thousands; set decimal to "." or "," to say which')


def _as_they_stand(cells: Sequence[str]) -> np.ndarray | None:
    """Most columns need no thought, and this is far quicker."""
    if "".join(cells).translate(_FIGURES):
        return None
    try:
        return np.array([cell or "nan" for cell in cells], float)
    except ValueError:
        return None


def _one_by_one(cells: Sequence[str], lines: np.ndarray, decimal: str, own: set[str], notices: list[str]) -> np.ndarray:
    well_formed, thousands = _WRITTEN_WITH[decimal].fullmatch, _OTHER[decimal]
    values, flagged, noughts = np.full(len(cells), np.nan), [], 0
    for at, cell in enumerate(cells):
        if isinstance(cell, Formula):
            raise InputError(f"line {lines[at]}: {UNWORKED}")
        if isinstance(cell, Exact):
            values[at] = float(cell)
        elif cell.casefold() in own:
            continue
        elif isinstance(cell, Nought):
            values[at], noughts = 0, noughts + 1
        elif well_formed(plain := cell) or well_formed(plain := _plain(cell)):
            values[at] = float(plain.replace(thousands, "").replace(decimal, "."))
            flagged += [at] if plain is not cell and _FLAGGED.fullmatch(cell) else []
        elif not is_missing(cell):
            raise InputError(
                f"line {lines[at]}: '{cell[:40]}' is not a number with '{decimal}' as its decimal mark; "
                "correct it, or list it under `missing` if it marks a missing value"
            )
    if flagged:
        notices.append(
            f"kept {len(flagged):,} flagged values, such as '{cells[flagged[0]]}' on line {lines[flagged[0]]}"
        )
    if noughts:
        notices.append(f'took {noughts:,} padded dashes for zero, as spreadsheets write it; else set missing = "-"')
    return values


def to_numbers(
    cells: Sequence[str], lines: np.ndarray, decimal: str, missing: Sequence[str], notices: list[str]
) -> np.ndarray:
    """NaN stands for a missing value. `missing` adds the user's own marks."""
    own = {mark.strip().casefold() for mark in missing}
    values = _as_they_stand(cells) if decimal == "." else None
    if values is None:
        values = _one_by_one(cells, lines, decimal, own, notices)
    own_numbers = [float(mark) for mark in own if re.fullmatch(r"[+-]?\d+(\.\d*)?", mark)]
    values[np.isin(values, [*_SENTINELS, *own_numbers])] = np.nan
    huge = np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)
    if huge.size:
        raise InputError(
            f"line {lines[huge[0]]}: '{cells[huge[0]][:40]}' is too large to be real; "
            "correct it, or list it under `missing` if it marks a missing value"
        )
    return values

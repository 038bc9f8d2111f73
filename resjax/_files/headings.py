"""Which of the rows above a table name its columns, and which give their units."""

import re
from typing import NamedTuple

from resjax._files.delimited import COMMENT
from resjax._files.grid import Row, cell_of, width_of
from resjax._files.labels import names_time
from resjax._files.rows import has_content, is_rule
from resjax._units import find_area, find_length, find_unit

_PROSE = re.compile(r" (?:at|the|of|near|de|del|am|bei) ")
_DATE_FORMAT = re.compile(r"[-/.: dmyhs]+|date|units?:?|text|iso.*|%|°c", re.IGNORECASE)


class Headings(NamedTuple):
    names: Row = ()
    units: Row = ()
    over: Row = ()


def headings_in(above: list[Row], width: int, separator: str, key: int) -> Headings:
    rows = [row for row in above[-40:] if has_content(row) and not is_rule(row)]
    rows = [row for row in rows if width_of(row) > 1 or width == 1 or _is_units(row)]
    if not rows:
        commented = next((row for row in reversed(above) if any(row)), ("",))
        names = (commented[0].lstrip("".join(COMMENT) + " "), *commented[1:])
        names = tuple(names[0].split()) if separator == " " else names
        return Headings(names if len(names) == width else ())
    under: list[Row] = []
    while len(rows) > 1 and len(under) < 3 and _is_under(rows[-1], rows[-2], key):
        under.insert(0, rows.pop())
    names = rows[-1]
    if separator == " ":
        is_prose = len(names) >= width and not any(map(names_time, names)) and _PROSE.search(" ".join(names))
        if (len(names) < width or is_prose) and not under:  # a title, split at its spaces
            return Headings()
        under = [("",) * (width_of(names) - width_of(row)) + row for row in under]
    units = (" ".join(cell_of(row, at) for row in under).strip() for at in range(max(map(len, under), default=0)))
    return Headings(names, tuple(units), rows[-2] if len(rows) > 1 else ())


def _is_under(row: Row, above: Row, key: int) -> bool:
    """Whether a row only adds to the headings above it."""
    if _is_units(row):
        return width_of(above) >= width_of(row) or _is_units(above)
    return not cell_of(row, key) and bool(cell_of(above, key)) and width_of(above) >= max(width_of(row) - 2, 2) and (
        sum(map(bool, row)) < sum(map(bool, above)) - 1 or len(set(row)) < len(row) - 2
    )  # fmt: skip


def _is_units(row: Row) -> bool:
    def is_unit(cell: str) -> bool:
        if cell[0] in "([" or re.fullmatch(r"\w{1,4}/\w+|units?\s*[:=].*", cell, re.IGNORECASE):
            return True
        return bool(_DATE_FORMAT.fullmatch(cell) or find_unit(cell) or find_length(cell) or find_area(cell))

    return all(len(cell) < 60 and is_unit(cell) for cell in row if cell)

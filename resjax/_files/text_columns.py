"""This module splits text whose columns are lined up with spaces.

Spaces are a poor separator: some cells have spaces inside, and a blank cell leaves no trace but its position.
"""

import re
from collections import Counter
from itertools import pairwise

from resjax._errors import InputError
from resjax._files.date_formats import is_date
from resjax._files.grid import Row, is_comment
from resjax._files.labels import DATE_HEADINGS, MONTH_SPELLINGS, digit_shapes, plain_word
from resjax._files.numbers import is_flag, is_number

Span = tuple[int, int]  # where a cell starts and ends in its line

_SPELLINGS = sorted({*MONTH_SPELLINGS, *map(plain_word, MONTH_SPELLINGS)}, key=lambda name: (-len(name), name))
_MONTH = "(?:" + "|".join(_SPELLINGS) + r")\.?"
_TIME = r"(?: +\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m\b)?)?"
_DATE_IN_WORDS = rf"^ *(?:\d{{1,2}} {_MONTH} \d{{2,4}}|{_MONTH} (?:\d{{1,2}},? (?=\d{{4}} ))?\d{{4}})\*?(?!\S){_TIME}"
_QUOTED = r'"[^"]*"'
_NAME_AND_UNIT = r"[^\s(\[]{1,80} [(\[][^)\]]{0,80}[)\]](?!\S)"
_DATE_AND_TIME = rf"\d{{1,5}}[-/.]\S{{1,12}}[-/.]\d+{_TIME}(?!\S)"
_MARKED_DATE = rf"\d{{4}}[년年.] \d\d?[월月.](?: \d\d?[일日.])?(?: \d\d?[시時时](?: \d\d[분分])?)?{_TIME}(?!\S)"
_CELL = rf"{_QUOTED}|{_NAME_AND_UNIT}|{_MARKED_DATE}|{_DATE_AND_TIME}|\S+"
_LINE_OF_YEARS = re.compile(r"^\D*(?:[12]\d{3} +)+[12]\d{3}\D*$")
_MAX_DATE_COLUMNS = 4  # from the left, among which dates are looked for
_TOP_LINES = 50  # among which a heading is looked for


def split_text_columns(lines: list[str]) -> list[Row]:
    """Split each line into cells. The work is done once for each shape of line."""
    # Under a heading of years, `Jan 1250` is a month and a value, and no date.
    cell_pattern = re.compile(_CELL if _has_years_across(lines) else f"{_DATE_IN_WORDS}|{_CELL}", re.IGNORECASE)
    shapes = digit_shapes(lines)
    line_counts = Counter(shapes)
    spans_by_shape = {shape: _find_spans(shape, cell_pattern) for shape in line_counts}
    data_shapes = {shape for shape, spans in spans_by_shape.items() if _starts_like_data(shape, spans)}

    width_counts = Counter[int]()
    for shape in data_shapes:
        width_counts[len(spans_by_shape[shape])] += line_counts[shape]
    width = max(width_counts, key=lambda cells: (width_counts[cells], cells), default=1)
    columns = _column_extents([spans_by_shape[shape] for shape in data_shapes if len(spans_by_shape[shape]) == width])

    has_times_in_dates = any(
        ":" in shape[start:end] and is_date(shape[start:end])
        for shape in data_shapes
        for start, end in spans_by_shape[shape][:_MAX_DATE_COLUMNS]
    )

    rows = []
    for line_number, (line, shape) in enumerate(zip(lines, shapes, strict=True), 1):
        cells = [line[start:end].strip().strip('"') for start, end in spans_by_shape[shape]]
        if not cells:
            cells = [line.strip()]
        elif shape not in data_shapes and len(cells) != width:
            cells = _split_heading(line, width) or cells
            if has_times_in_dates and len(cells) > width:
                cells = _join_date_and_time(cells, line, width)
        elif 1 < len(cells) < width and not any(cell.isalpha() for cell in cells[1:]):
            cells = _place_by_position(line, spans_by_shape[shape], columns, line_number)
        rows.append(tuple(cells))
    return rows


def _has_years_across(lines: list[str]) -> bool:
    """Tell whether a line near the top is a heading made of years."""
    candidates = [line for line in lines[:_TOP_LINES] if _LINE_OF_YEARS.match(line[:2000])]
    if any(is_date(" ".join(line.split()[:2])) for line in candidates):
        return False
    return any(not line.strip()[0].isdigit() for line in candidates)


def _find_spans(shape: str, cell_pattern: re.Pattern[str]) -> list[Span]:
    """Find where the cells of a line stand. A flag goes with its value, as most rows have none."""
    if is_comment(shape):
        return []
    spans: list[Span] = []
    for cell in cell_pattern.finditer(shape):
        if spans:
            start, end = spans[-1]
            if cell.start() == end + 1 and is_flag(cell[0]) and is_number(shape[start:end]):
                spans[-1] = (start, cell.end())
                continue
        spans.append(cell.span())
    return spans


def _starts_like_data(shape: str, spans: list[Span]) -> bool:
    """Tell whether one of the first three cells of a line starts with a digit."""
    return any(shape[start:end].strip().startswith("9") for start, end in spans[:3])


def _column_extents(full_rows: list[list[Span]]) -> list[Span]:
    """Return how far left and right each column reaches, in the rows that have every cell."""
    return [(min(start for start, _ in spans), max(end for _, end in spans)) for spans in zip(*full_rows, strict=True)]


def _split_heading(line: str, width: int) -> list[str] | None:
    """Split a line of words at its wide gaps only, if that gives one name to each column."""
    if width == 1:
        return [line.strip().strip('"')]
    names = re.split(r"\s{2,}", line.strip())
    return names if len(names) == width else None


def _join_date_and_time(cells: list[str], line: str, width: int) -> list[str]:
    """Join the headings `Date` and `Time` as the cells under them are joined, or the rest would name other columns."""
    names = _split_heading(line, width + 1) or cells
    for column, (name, following) in enumerate(pairwise(names)):
        if plain_word(name) in DATE_HEADINGS["date"] and plain_word(following) in DATE_HEADINGS["time"]:
            return [*names[:column], name, *names[column + 2 :]]
    return cells


def _place_by_position(line: str, spans: list[Span], columns: list[Span], line_number: int) -> list[str]:
    """Put each cell of a short row in the column under which it stands, and leave the others blank."""
    cells = [""] * len(columns)
    for start, end in spans:
        overlapping = [column for column, (left, right) in enumerate(columns) if start < right and end > left]
        if len(overlapping) == 1 and not cells[overlapping[0]]:
            cells[overlapping[0]] = line[start:end].strip()
        elif line.lstrip()[0].isdigit():
            raise InputError(
                f"line {line_number} has {len(spans)} of {len(columns)} values, and which are absent is unclear; "
                "write NA for each missing value"
            )
        else:  # a title or a total, which a later stage judges
            return [line[left:right].strip() for left, right in spans]
    return cells

"""This module finds the columns that hold parts of dates: by their headings, their words, or how their numbers run."""

import re
from collections.abc import Callable, Collection
from itertools import permutations

import numpy as np

from resjax._errors import InputError
from resjax._files.date_formats import match_date
from resjax._files.dates import (
    DEKAD_DAYS,
    MONTH_DAYS,
    first_day_of_dekad,
    gaps_in_days,
    split_dates,
    split_dekad_of_year,
    try_dates_from_parts,
)
from resjax._files.errors import FaultyLinesError
from resjax._files.grid import UNCALCULATED_MESSAGE, UncalculatedFormula
from resjax._files.labels import (
    fill_forward,
    parse_dekad,
    parse_month,
    parse_month_and_dekad,
    parse_month_initials,
    parse_year,
    without_footnote,
)
from resjax._files.layouts.parts import DateParts, PartsDown
from resjax._files.table import Table
from resjax._units import DAY

HEADED_PARTS = ("year", "month", "day", "period", "day of year")  # keys of `DATE_HEADINGS`
_PARTS_IN_WORDS: dict[str, Callable[[str], object]] = {
    "month": parse_month,
    "dekad": parse_dekad,
    "month and dekad": parse_month_and_dekad,
}
_PART_ORDERS = [*permutations(("year", "month", "day")), *permutations(("year", "month"))]
_MAX_COLUMNS = 8  # from the left, among which parts without headings are looked for
_MAX_ROWS_TRIED = 800
_MIN_EVENNESS = 0.8
_MIN_DAYS_SPANNED = 27


def read_evident_parts(table: Table, taken: set[int], ignored: Collection[str] = ()) -> PartsDown:
    """Read the columns that are headed as parts of dates, or that hold words which can be nothing else.

    `taken` are the columns that hold something else. Headings of the `ignored` parts are not looked for.
    """
    columns = _locate_parts(table, taken, ignored)
    parts: DateParts = {}
    if "year" in columns:
        parts["year"] = _read_part(table, columns["year"], _year_number, fill_blanks=len(columns) > 1)

    if "month and dekad" in columns:
        pairs = _read_part(table, columns["month and dekad"], parse_month_and_dekad)
        parts["month"], parts["dekad"] = pairs.T
    elif "month" in columns:
        if by_initials := parse_month_initials(table.columns[columns["month"]]):
            parts["month"] = np.array(by_initials)
        else:
            has_finer_part = bool(columns.keys() & {"day", "dekad", "period"})
            parts["month"] = _read_part(table, columns["month"], _month_number, fill_blanks=has_finer_part)

    if "day" in columns:
        parts["day"] = _read_part(table, columns["day"], _whole_number)
    elif "dekad" in columns:
        parts["dekad"] = _read_part(table, columns["dekad"], lambda cell: parse_dekad(cell) or None)
    elif "period" in columns:  # from 1 to 36, or from 1 to 3 beside a month
        month, parts["dekad"] = split_dekad_of_year(_read_part(table, columns["period"], _whole_number))
        parts.setdefault("month", month)
    elif "day of year" in columns and "month" not in parts:
        parts["day of year"] = _read_part(table, columns["day of year"], _whole_number)

    years_are_spans = "year" in columns and holds_year_spans(table, columns["year"])
    return PartsDown(parts, set(columns.values()), years_are_spans)


def _locate_parts(table: Table, taken: set[int], ignored: Collection[str]) -> dict[str, int]:
    """Return the column of each part. The words in a column overrule its heading."""
    columns = {}
    for part in HEADED_PARTS:
        column = table.holding(part)
        if column is not None and column not in taken and part not in ignored:
            columns[part] = column
    for column in range(min(len(table.names), _MAX_COLUMNS)):
        is_constant_beside_months = columns.get("month", column) != column and len(set(table.sample(column))) == 1
        if column in taken or is_constant_beside_months:  # such as a station that is named `Out1`
            continue
        for part, parse in _PARTS_IN_WORDS.items():
            if part not in columns and table.is_mostly(column, parse):
                columns = {name: other for name, other in columns.items() if other != column}
                columns[part] = column
    return columns


def holds_year_spans(table: Table, column: int) -> bool:
    """Tell whether a column's years are all written like 1990/91."""
    return all(label is not None and label.is_span for label in map(parse_year, table.sample(column)))


def add_unheaded_parts(table: Table, known: PartsDown, candidates: list[int], wanted: list[str]) -> PartsDown:
    """Add to the `known` parts those `wanted` ones that are in `candidates`, columns which can hold nothing else."""
    parts = dict(known.parts)
    columns = set(known.columns)
    years_are_spans = known.years_are_spans
    for column in candidates:
        if column in columns or not table.sample(column):
            continue
        distinct = {cell for cell in table.columns[column] if cell}
        numbers = {_whole_number(cell) or 0 for cell in distinct}
        needs_year = "year" in wanted and "year" not in parts
        needs_month = "month" in wanted and "month" not in parts
        needs_day = "day" in wanted and "day" not in parts and "dekad" not in parts
        by_initials = parse_month_initials(table.columns[column])
        if needs_month and by_initials:
            parts["month"] = np.array(by_initials)
        elif needs_month and numbers == set(range(1, 13)):
            parts["month"] = _read_part(table, column, _whole_number, fill_blanks="day" in wanted)
        elif needs_day and numbers == set(range(1, 32)):
            parts["day"] = _read_part(table, column, _whole_number)
        elif needs_year and _are_years(distinct, row_count=len(table)):
            parts["year"] = _read_part(table, column, _year_number, fill_blanks=True)
            years_are_spans = holds_year_spans(table, column)
        else:
            continue
        columns.add(column)
    return PartsDown(parts, columns, years_are_spans)


def _are_years(distinct_cells: set[str], row_count: int) -> bool:
    """Tell whether a column holds years, and not a station's number, a count of the rows or a total."""
    years = sorted(label.year for label in map(parse_year, distinct_cells) if label)
    if 2 * len(years) <= len(distinct_cells):
        return False
    if len(distinct_cells) == 1 and not 1800 <= years[0] < 2600:  # which takes in the Buddhist era
        return False
    steps = np.diff(years)
    are_mostly_consecutive = bool(2 * (steps == 1).sum() >= len(steps))
    counts_the_rows = years[0] <= 1 and years[-1] == row_count
    return are_mostly_consecutive and not counts_the_rows


def read_day_and_month(table: Table, column: int) -> PartsDown | None:
    """Read labels like `1 Jan`, which a table has when its years run across. Return None for any others."""

    def is_number_and_month(cell: str) -> bool:
        date_format = match_date(cell)
        return date_format is not None and date_format.month > 0 and len(date_format.spans) == 1

    if not table.is_mostly(column, is_number_and_month):
        return None
    fields = split_dates(table.columns[column], table.lines)
    if fields.a.max() > 31:
        return None
    return PartsDown({"month": fields.month, "day": fields.a}, {column})


def infer_parts_from_order(table: Table, taken: set[int]) -> PartsDown | None:
    """Read neighbouring columns of small whole numbers, in the one order in which they make an even run of dates."""
    numbers = _find_whole_number_columns(table, taken)
    readings = []
    for first in numbers:
        for names in _PART_ORDERS:
            after = first + len(names)
            if any(column not in numbers for column in range(first, after)):
                continue
            trial = {name: numbers[column] for column, name in enumerate(names, first)}
            has_hours = "day" in names and after in numbers and 12 <= numbers[after].max() <= 24
            evenness = _evenness(trial, has_hours=has_hours)
            if evenness >= _MIN_EVENNESS:  # the most even wins, then that with most parts, then the leftmost
                readings.append((-evenness, -len(names), first, names))
    if not readings:
        return None

    _, _, first, names = min(readings)
    parts = {}
    for column, name in enumerate(names, first):
        may_be_written_once = name not in ("day", names[-1])
        parts[name] = _read_part(table, column, _month_number, fill_blanks=may_be_written_once)
    if "day" in parts and parts["day"].max() == 3:
        parts["dekad"] = parts.pop("day")
    return PartsDown(parts, set(range(first, first + len(names))))


def _find_whole_number_columns(table: Table, taken: set[int]) -> dict[int, np.ndarray]:
    """Return the first rows of each column that is nearly all whole numbers or months. The last is left for values."""
    numbers = {}
    for column in range(min(len(table.names) - 1, _MAX_COLUMNS)):
        if column in taken:
            continue
        parsed = [_month_number(cell) for cell in fill_forward(table.columns[column][:_MAX_ROWS_TRIED])]
        if parsed.count(None) <= len(parsed) // 10:
            numbers[column] = np.array([number or 0 for number in parsed])
    return numbers


def _evenness(parts: DateParts, *, has_hours: bool) -> float:
    """Return the share of the gaps between dates that are a day, ten days or a month, whichever is commonest."""
    year = parts["year"]
    day = parts.get("day", np.ones_like(year))
    if len(year) < 3:
        return 0
    has_full_years = 1000 <= np.median(year) < 3000
    # Years of two digits are believed only beside a whole month of days.
    has_short_years = year.max() < 100 and len(year) > _MIN_DAYS_SPANNED and day.max() > _MIN_DAYS_SPANNED
    if not has_full_years and not has_short_years:
        return 0
    century = np.select([year < 50, year < 100], [2000, 1900], default=0)
    if day.max() == 3:
        day = first_day_of_dekad(day)
    moments, exists = try_dates_from_parts(century + year, parts["month"], day)
    gaps = np.abs(gaps_in_days(moments))
    if has_hours:
        gaps = gaps[gaps > 0]
    elif np.ptp(moments).astype(float) < _MIN_DAYS_SPANNED * DAY:
        return 0
    if not gaps.size or exists.mean() < 0.9:
        return 0
    return max(float(((gaps >= low) & (gaps <= high)).mean()) for low, high in ((1, 1), DEKAD_DAYS, MONTH_DAYS))


def _read_part(
    table: Table, column: int, parse: Callable[[str], int | tuple[int, int] | None], *, fill_blanks: bool = False
) -> np.ndarray:
    """Parse every cell of a column, and refuse one for which `parse` gives None."""
    cells = fill_forward(table.columns[column]) if fill_blanks else table.columns[column]
    parsed = {cell: parse(cell) for cell in set(cells)}
    if None not in parsed.values():
        return np.array([parsed[cell] for cell in cells])
    row = next(row for row, cell in enumerate(cells) if parsed[cell] is None)
    if isinstance(cells[row], UncalculatedFormula):
        raise InputError(f"line {table.lines[row]}: {UNCALCULATED_MESSAGE}")
    raise FaultyLinesError(
        f"line {table.lines[row]}: '{cells[row][:40]}' cannot be the {table.label(column)} of a date",
        table.lines[[parsed[cell] is None for cell in cells]],
    )


def _whole_number(cell: str) -> int | None:
    match = re.fullmatch(r"(\d{1,5})(?:[.,]0*)?", without_footnote(cell))
    return int(match[1]) if match else None


def _year_number(cell: str) -> int | None:
    label = parse_year(cell)
    return label.year if label else _whole_number(cell)


def _month_number(cell: str) -> int | None:
    return parse_month(cell) or _whole_number(cell)

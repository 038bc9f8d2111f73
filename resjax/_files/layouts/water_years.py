"""This module tells calendar months from months that are counted from the start of a water year.

Both run from 1 to 12, so only a heading, a second column of months or the lengths of the months can tell them apart.
"""

import re
from collections.abc import Iterable

import numpy as np

from resjax._errors import InputError
from resjax._files.calendars import calendar_named
from resjax._files.dates import try_dates_from_parts, water_to_calendar_years
from resjax._files.labels import DATE_HEADINGS, WATER_YEAR, parse_month, plain_word
from resjax._files.layouts.parts import PartsDown, first_month_of_water_year
from resjax._files.options import RecordOptions
from resjax._files.table import Table

_MAX_COLUMNS = 20  # from the left, among which a second column of months is looked for
_MIN_MONTHS = 3  # in step with the first column's, for a column without a heading to be one of months too


def with_calendar_months(table: Table, down: PartsDown, taken: set[int], options: RecordOptions) -> PartsDown:
    """Return the parts with the month in which their years begin, and with calendar months for any others."""
    if "month" not in down.parts:
        if down.years_are_spans or _is_about_water(table, down.columns):
            raise InputError("days of a water year may be counted from its start or from January; write whole dates")
        return down
    month = down.parts["month"]
    second_column = _find_second_months(table, down, taken)
    first_month = first_month_of_water_year(down.parts)
    as_read = down._replace(first_month=first_month)
    if second_column is not None:
        as_read = as_read._replace(columns={*down.columns, second_column})

    # Months are the calendar's if they have names, or run on from 12 to 1 within a year.
    if first_month not in (None, 1) or any(table.is_mostly(column, parse_month) for column in down.columns):
        return as_read
    if second_column is None:
        refuse_counted_months(table, down, month, options)
        return as_read

    second_month = _months_in(table, second_column)
    assert second_month is not None
    by_second = as_read._replace(
        parts=down.parts | {"month": second_month}, first_month=int(second_month[0] - month[0]) % 12 + 1
    )
    return _choose_months(table, as_read, by_second, second_column, options)


def _choose_months(
    table: Table, by_first: PartsDown, by_second: PartsDown, second_column: int, options: RecordOptions
) -> PartsDown:
    """Tell which of two columns has the calendar's months: by the headings, or else by the lengths of the months."""
    if _is_about_water(table, [second_column]):
        return by_first
    is_named = table.is_mostly(second_column, parse_month) or "calendar" in plain_word(table.names[second_column])
    if is_named or by_first.years_are_spans or _is_about_water(table, by_first.columns):
        return by_second
    fitting = [parts for parts in (by_first, by_second) if _has_real_days(parts, options)]
    if len(fitting) != 1:
        raise InputError(
            f"two columns hold months, and they differ; if '{table.label(second_column)}' is the calendar month, head "
            "it 'calendar month', and if it is counted from the start of a water year, head it 'water month'"
        )
    return fitting[0]


def refuse_counted_months(table: Table, down: PartsDown, month: np.ndarray, options: RecordOptions) -> None:
    """Refuse months that run from 1 to 12 within a water year, since its first is seldom January."""
    headed_as_months = [column for column in down.columns if "month" in plain_word(table.names[column])]
    has_water_years = down.years_are_spans or _is_about_water(table, down.columns)
    is_counted = _is_about_water(table, headed_as_months) or (
        has_water_years and month.min() == 1 and month.max() == 12
    )
    if is_counted and options.start is None:
        advice = options.advice("start", ", or set start to the first row's month", otherwise="")
        raise InputError(
            "the months seem to be counted from the start of a water year, so month 1 may not be January; "
            f"give the months their names, or add a column headed 'calendar month'{advice}"
        )


def _is_about_water(table: Table, columns: Iterable[int]) -> bool:
    """Tell whether the heading of any of some columns speaks of water years, or of fiscal ones, which are alike."""
    return any(WATER_YEAR.search(plain_word(table.names[column])) for column in columns)


def _find_second_months(table: Table, down: PartsDown, taken: set[int]) -> int | None:
    """Return another column of months, which is always the same number of months ahead of the parts'."""
    month = down.parts["month"]
    free = [column for column in range(min(len(table.names), _MAX_COLUMNS)) if column not in taken | down.columns]
    for column in free:
        other_month = _months_in(table, column)
        if other_month is None:
            continue
        ahead = (other_month - month) % 12
        is_headed = any(word in DATE_HEADINGS["month"] for word in plain_word(table.names[column]).split())
        may_be_the_values = not taken and not any(table.has_numbers(other) for other in free if other != column)
        is_evident = is_headed or (len(set(month)) >= _MIN_MONTHS and not may_be_the_values)
        if is_evident and ahead[0] and (ahead == ahead[0]).all():
            return column
    return None


def _months_in(table: Table, column: int) -> np.ndarray | None:
    """Return the month in every row of a column, or None if some row has none."""

    def month_in(cell: str) -> int:
        return int(cell) if re.fullmatch(r"0?[1-9]|1[0-2]", cell) else parse_month(cell)

    if not all(map(month_in, table.sample(column))):
        return None
    by_cell = {cell: month_in(cell) for cell in set(table.columns[column])}
    return np.array([by_cell[cell] for cell in table.columns[column]]) if all(by_cell.values()) else None


def _has_real_days(down: PartsDown, options: RecordOptions) -> bool:
    """Tell whether the parts have days, and each of them is in its month."""
    if "day" not in down.parts:
        return False
    month = down.parts["month"]
    year = water_to_calendar_years(down.parts["year"], month, down.first_month or 1, options.water_year, None, [])
    _, exists = try_dates_from_parts(year, month, down.parts["day"], calendar_named(options.calendar))
    return bool(exists.all())

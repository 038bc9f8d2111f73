"""Where a table keeps its dates: in one column, in columns of year and month, or as years by months."""

import re
from typing import NamedTuple

import numpy as np

from resjax._calendar import first_day, step_of
from resjax._errors import InputError, listing
from resjax._files.dates import Dates, from_parts, from_serials, from_text, from_water_years
from resjax._files.numbers import is_missing, is_number
from resjax._files.options import RecordOptions
from resjax._files.stamps import is_date, month_named, stamp, time_of_day
from resjax._files.table import YEAR_SPAN, Table, stem

_WATER_YEAR = ("water year", "wateryear", "wy", "hydrological year", "hydro year")
_YEAR = ("year", "yr", "yyyy", "yy", "year nu", "jahr", "année", "año", "ano", "anno", "ปี", "年", *_WATER_YEAR)
_MONTH = ("month", "mon", "mo", "mm", "month nu", "monat", "mois", "mes", "mês", "mese", "เดือน", "月")
_DAY = ("day", "dd", "dy", "day nu", "tag", "jour", "día", "dia", "giorno", "วัน", "日")
_PERIOD = ("period", "dekad", "decade", "10-day")
_DATE = ("date", "datetime", "date time", "timestamp", "time", "datum", "fecha", "data", "วันที่", "日期", "yyyymm")
_LABELS = ("site no", "site", "station", "station id", "id", "step", "index", "no", "parameter cd", "ts id")


class Dated(NamedTuple):
    dates: Dates
    values: np.ndarray  # [rows, columns]
    lines: list[int]
    headings: list[str]  # of the columns of values, with their units where the table has a row of them


def dated_values(
    table: Table, columns: list[int] | None, options: RecordOptions, step: str, notices: list[str], many: bool = False
) -> Dated:
    """The given columns with their dates. Without `columns`: the only column of values, or with `many` all of them."""
    months = _month_columns(table)
    if months and not many:
        return _year_by_month(table, months, options, step, notices)
    taken = set(columns or ())
    try:
        said: list[str] = []
        dates, used = _find_dates(table, taken, options, said)
    except InputError:
        if options.start is None:
            raise
        dates, used = None, {at for at, cell in enumerate(table.rows[0]) if is_date(cell)}
    if dates is None and options.start is None:
        raise InputError('no dates were found; set date_column, or date an undated column with start = "1990-01"')
    columns = columns or _value_columns(table, used, many)
    if not columns:
        raise InputError("no column of numbers was found beside the dates")
    values, lines = table.numbers(columns, notices), table.lines
    headings = [f"{table.label(at)} {table.units[at]}".strip() for at in columns]
    if options.start is None and dates is not None:
        notices += said
        return Dated(dates, values, lines, headings)
    if dates is None and len(table.names) == 1:  # with nothing beside it, a blank line is a missing value
        lines = list(range(lines[0], lines[-1] + 1))
        values, written = np.full((len(lines), 1), np.nan), values
        values[np.array(table.lines) - lines[0]] = written
    return redated(Dated(dates or Dates(np.array([])), values, lines, headings), options, step, notices)


def redated(dated: Dated, options: RecordOptions, step: str, notices: list[str]) -> Dated:
    """Count the rows on from `start`. Dates that the file has only tell their order and their interval."""
    dates, values, lines, _ = dated
    gaps = np.diff(dates.moments).astype(float) / 86_400
    usual = float(np.median(gaps)) if gaps.size else 0.0
    for at in np.flatnonzero(np.abs(gaps - usual) > 0.3 * abs(usual))[:1]:
        notices.append(f"the dates skip or repeat at line {lines[at + 1]}, but start overrides them: rows follow on")
    if usual < 0:
        values, lines = values[::-1], lines[::-1]
    told = "month" if 28 <= abs(usual) <= 31 else "10-day" if 8 <= abs(usual) <= 11 else None
    interval = options.interval or told or (None if 0 < abs(usual) <= 1 else step)
    found = stamp(options.start or "")
    if found is None or len(found.parts[0]) != 4:
        raise InputError(f"start '{options.start}' should be a date like 1990-01 or 1990-01-11")
    first = from_text([options.start or ""], [0], RecordOptions(era=options.era or "common"), []).moments[0]
    count = np.arange(len(values))
    if interval in (None, "day"):
        moments = first + (count * round(86_400 * (1 if interval else abs(usual)))).astype("timedelta64[s]")
    else:
        periods = 12 if interval == "month" else 36
        moments = first_day(step_of(first, periods) + count, periods).astype("datetime64[s]")
    return dated._replace(dates=Dates(moments, interval), values=values, lines=lines)


def _value_columns(table: Table, used: set[int], many: bool) -> list[int]:
    others = [at for at in range(len(table.names)) if at not in used]
    if many:  # all but columns of remarks
        return [at for at in others if any(is_number(row[at]) for row in table.rows) or not any(table.cells(at))]
    others = [at for at in others if stem(table.names[at]) not in _LABELS and not _counts_rows(table, at)] or others
    numeric = [at for at in others if any(is_number(row[at]) for row in table.rows)]
    numeric = numeric or [at for at in others if all(is_missing(row[at]) for row in table.rows)][:1]
    if len(numeric) > 1:
        raise InputError(f"several columns hold numbers: {listing(map(table.label, numeric))}; set column to one")
    return numeric


def _counts_rows(table: Table, column: int) -> bool:
    first = table.rows[0][column]
    unnamed = column == 0 and not table.names[0] and first in ("0", "1")
    return unnamed and all(row[0] == str(int(first) + at) for at, row in enumerate(table.rows))


def _whole_numbers(table: Table, column: int, months: bool = False) -> np.ndarray:
    numbers = []
    for cell, line in zip(table.cells(column), table.lines, strict=True):
        whole = re.fullmatch(r"(\d{1,5})(?:[.,]0*)?", cell)
        if not whole and not (months and month_named(cell)):
            raise InputError(f"line {line}: '{cell[:40]}' cannot be the {table.label(column)} of a date")
        numbers.append(int(whole[1]) if whole else month_named(cell))
    return np.array(numbers)


def _years(table: Table, column: int, options: RecordOptions) -> tuple[np.ndarray, str | None]:
    """Years, and the convention by which they name water years; `1990/91` leaves no doubt."""
    spans = [span[1] for cell in table.cells(column) if (span := YEAR_SPAN.fullmatch(cell))]
    if len(spans) == len(table.rows):
        return np.array(spans, int), "start"
    return _whole_numbers(table, column), options.water_year


def _find_dates(
    table: Table, taken: set[int], options: RecordOptions, said: list[str]
) -> tuple[Dates | None, set[int]]:
    free = [at for at in range(min(len(table.names), 20)) if at not in taken]
    sample = table.rows[:: max(1, len(table.rows) // 20)]
    parts = {at for names in (_YEAR, _MONTH, _DAY, _PERIOD) if (at := table.named(*names)) is not None} - taken
    written = [at for at in free if 2 * sum(is_date(row[at]) for row in sample) > len(sample)]
    written = [at for at in written if at not in parts or not parts - {at} or stem(table.names[at]) not in _YEAR]
    if options.date_column is not None:
        column = table.find(options.date_column)
    elif written:
        column = written[0]
    elif (found := _from_columns(table, taken, options, said)) is not None:
        return found
    else:
        named = [at for at in free if stem(table.names[at]) in (*_DATE, *_MONTH, *_DAY)]
        unnamed = [at for at in free[:1] if len(table.names) > 1 and _like_dates(table, at)]
        if not named + unnamed:
            return None, set()
        column = (named + unnamed)[0]
    cells = table.cells(column)
    if all(re.fullmatch(r"\d{1,5}([.,]\d+)?", cell) for cell in cells) and not all(map(stamp, cells)):
        if options.date_column is None and not _like_dates(table, column):
            return None, {column}
        dates = from_serials(np.array([float(cell.replace(",", ".")) for cell in cells]), said)
    else:
        dates = from_text(cells, table.lines, options, said)
    return _with_times(table, dates, column + 1, taken, {column, *parts, *written})


def _like_dates(table: Table, column: int) -> bool:
    """Whether bare numbers are `199001` or spreadsheet day numbers, and not a mere count of rows."""
    cells = table.cells(column)
    if all(map(stamp, cells)):
        return True
    if len(cells) < 2 or not all(re.fullmatch(r"\d{1,5}([.,]\d+)?", cell) for cell in cells):
        return False
    serials = np.array([float(cell.replace(",", ".")) for cell in cells])
    gap = abs(np.median(np.diff(serials)))
    return bool(28 <= gap <= 31 or (0 < gap <= 11 and serials.min() > (366 if table.names[column] else 3000)))


def _with_times(table: Table, dates: Dates, column: int, taken: set[int], used: set[int]) -> tuple[Dates, set[int]]:
    """Add the column after the dates, if it holds times of day."""
    if column >= len(table.names) or column in taken or column in used:
        return dates, used
    cells = table.cells(column)
    followed = column + 1 < len(table.names)
    if followed and all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d", cell) for cell in cells) and min(cells) < "1":
        cells = [f"{cell[:2]}:{cell[2:]}" for cell in cells]
    elif stem(table.names[column]) in ("hour", "hr", "hh"):
        cells = [f"{cell}:00" for cell in cells]
    if not all(":" in cell for cell in cells):
        return dates, used
    seconds = np.array([time_of_day(cell)[1] for cell in cells]).astype("timedelta64[s]")
    return dates._replace(moments=dates.moments + seconds), {*used, column}


def _from_columns(
    table: Table, taken: set[int], options: RecordOptions, said: list[str]
) -> tuple[Dates, set[int]] | None:
    year_at, month_at, day_at, period_at = (
        None if (at := table.named(*names)) in taken else at for names in (_YEAR, _MONTH, _DAY, _PERIOD)
    )
    if not any(table.names) and len(table.names) > 2 and all(re.fullmatch(r"[12]\d{3}", row[0]) for row in table.rows):
        repeats_months = len({tuple(row[:2]) for row in table.rows}) * 20 < len(table.rows)
        year_at, month_at, day_at = 0, 1, 2 if len(table.names) > 3 and repeats_months else None
    if year_at is None or (month_at is None and period_at is None):
        return None
    year, convention = _years(table, year_at, options)
    day = None if day_at is None else _whole_numbers(table, day_at)
    if period_at is not None and day is None:
        period = _whole_numbers(table, period_at) - 1
        month, day = period // 3 + 1, period % 3 * 10 + 1
    if month_at is not None:
        month = _whole_numbers(table, month_at, months=True)
    turns = np.flatnonzero(np.diff(year))
    opening = {int(month[at + (year[at + 1] > year[at])]) for at in turns}  # the months in which a new year begins
    goes_round = bool(((np.abs(np.diff(month)) == 11) & (np.diff(year) == 0)).any())
    if goes_round and len(opening) <= 1 and 1 <= (first_month := opening.pop() if opening else int(month[0])) <= 12:
        year = from_water_years(year, month, first_month, convention, said)
    used = {at for at in (year_at, month_at, day_at, period_at) if at is not None}
    return _with_times(table, from_parts(year, month, day, table.lines, options, said), max(used) + 1, taken, used)


def _month_columns(table: Table) -> dict[int, int]:
    """The month of each column, if twelve are headed by months."""
    named = {at: month for at, name in enumerate(table.names) if (month := month_named(stem(name)))}
    numbered = {at: int(name) for at, name in enumerate(table.names) if re.fullmatch(r"0?[1-9]|1[0-2]", name)}
    if len(named) >= 6 and sorted(named.values()) != list(range(1, 13)):
        raise InputError("a table of years by months needs one column for each of the twelve months")
    months = named if len(named) == 12 else numbered
    return months if sorted(months.values()) == list(range(1, 13)) and min(months) > 0 else {}


def _year_by_month(
    table: Table, months: dict[int, int], options: RecordOptions, step: str, notices: list[str]
) -> Dated:
    order = np.array(list(months.values()))
    year_at = table.named(*_YEAR)
    year, convention = _years(table, min(months) - 1 if year_at is None else year_at, options)
    first_month = int(order[0]) if (np.diff(order) % 12 == 1).all() else 1  # months sorted by name are no water year
    month = np.tile(order, len(year))
    year = from_water_years(np.repeat(year, 12), month, first_month, convention, notices)
    lines = np.repeat(table.lines, 12).tolist()
    dates = from_parts(year % 100 if year.max() <= 100 else year, month, None, lines, options, notices)
    values = table.numbers(list(months), notices).reshape(-1, 1)
    if options.start is None:
        return Dated(dates, values, lines, [""])
    by_date = np.argsort(dates.moments, kind="stable")
    return redated(Dated(Dates(dates.moments[by_date]), values[by_date], lines, [""]), options, step, notices)

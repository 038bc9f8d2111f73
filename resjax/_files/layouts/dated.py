"""A table's values with their dates, whichever way it is laid out."""

import re
from typing import NamedTuple

import numpy as np

from resjax._calendar import step_of
from resjax._errors import InputError, listing
from resjax._files.dates import Dates, common_years, days_of, from_parts, from_water_years
from resjax._files.grid import Formula
from resjax._files.labels import carried_on, month_and_third, stem, year_named
from resjax._files.layouts import down, undated
from resjax._files.layouts.across import Across, parts_across
from resjax._files.layouts.down import Down
from resjax._files.numbers import is_missing
from resjax._files.options import RecordOptions
from resjax._files.series import NAMES_SERIES, refuse_several
from resjax._files.table import Table

_COUNTS = ("step", "index", "no", "id", "duration")
Parts = dict[str, np.ndarray]


class Dated(NamedTuple):
    dates: Dates
    values: np.ndarray  # [rows, columns]
    lines: np.ndarray
    headings: list[str]  # of the columns of values, with their units where the table has a row of them
    layout: str = ""  # how the table was understood, in words
    columns: tuple[int, ...] = ()  # that hold the values


def dated_values(
    table: Table, columns: list[int] | None, options: RecordOptions, step: str, notices: list[str], many: bool = False
) -> Dated:
    """The given columns with their dates. Without `columns`: the only column of values, or with `many` all of them."""
    across = None if many else parts_across(table)
    dated = across and _wide(table, across, columns, options, notices)
    if not dated:
        return _long(table, columns, options, step, notices, many)
    if options.start is None:
        return dated
    order = np.argsort(dated.dates.moments, kind="stable")
    dated = dated._replace(values=dated.values[order], lines=dated.lines[order])
    return started(dated, dated.dates._replace(moments=dated.dates.moments[order]), options, step, notices)


def started(dated: Dated, dates: Dates | None, options: RecordOptions, interval: str, notices: list[str]) -> Dated:
    counted, order = undated.from_start(dates, dated.lines, options, interval, notices)
    layout = f"dates counted on from {options.start}"
    return dated._replace(dates=counted, values=dated.values[order], lines=dated.lines[order], layout=layout)


def _long(
    table: Table, columns: list[int] | None, options: RecordOptions, step: str, notices: list[str], many: bool
) -> Dated:
    """One row for each date."""
    said: list[str] = []
    try:
        dates, used = _row_dates(table, set(columns or ()), options, said)
    except InputError:
        if options.start is None:
            raise
        dates, used = None, set()
    if dates is None:
        labels = undated.unread_labels(table, set(columns or ()))
        if options.start is None:
            raise InputError(_no_dates(table, labels))
        used = set(labels[: len(table.names) - 1])
    columns = columns or _value_columns(table, used, many)
    refuse_several(table, used, columns, None if dates is None else dates.moments)
    values, lines = table.numbers(columns, notices, options.dash == "zero"), table.lines
    layout = f"dates from {listing(repr(table.label(at)) for at in sorted(used))}"
    dated = Dated(dates or Dates(lines), values, lines, [table.heading(at) for at in columns], layout, tuple(columns))
    if options.start is None:
        notices += said
        return dated
    if dates is None and len(table.names) == 1:  # with nothing beside it, a blank line is a missing value
        spread = np.full((lines[-1] + 1 - lines[0], 1), np.nan)
        spread[lines - lines[0]] = values
        dated = dated._replace(values=spread, lines=np.arange(lines[0], lines[-1] + 1))
    interval = step if dates else undated.interval_of_rows(table, columns, values, options, step, notices)
    return started(dated, dates, options, interval, notices)


def _no_dates(table: Table, labels: list[int]) -> str:
    if labels:
        return (
            f"no dates were found; '{table.label(labels[0])}' holds the like of '{table.sample(labels[0])[0][:30]}', "
            "so write dates like 1990-01-31, or head the columns year, month and day, or with the months"
        )
    return (
        "no dates were found; set date_column, or if the rows have none, set start (such as 1990-01) together "
        "with interval (day, 10-day or month)"
    )


def _row_dates(table: Table, taken: set[int], options: RecordOptions, said: list[str]) -> tuple[Dates | None, set[int]]:
    column = down.date_column(table, taken, options)
    if column is None:
        found = down.parts_down(table, taken, set())
        if "year" not in found.parts:
            found = down.parts_by_their_run(table, taken) or found
        if "year" not in found.parts and "month" in found.parts:
            found = down.unheaded_parts(
                table, [at for at in range(max(found.columns)) if at not in taken], ["year"], found
            )
            found = _with_titled_years(table, found, None, said) if options.start is None else found
        if "year" not in found.parts or not found.parts.keys() & {"month", "day of year"}:
            found = down.parts_by_their_run(table, taken) or Down({}, set())
        if found.parts:
            parts = _in_calendar_years(found.parts, found.parts, found.spans, options, said)
            return _with_times(table, _dates(parts, table.lines), found.columns, taken)
        if (column := down.likely_date_column(table, taken)) is None:
            return None, set()
    dates, used = _dates_and_finer(table, column, taken, options, said)
    dates, used = _with_times(table, dates, used, taken)
    parts_too = {
        at for part in ("year", "month", "day", "period", "day of year") if (at := table.holding(part)) is not None
    }
    return dates, used | (parts_too - taken)


def _dates_and_finer(
    table: Table, column: int, taken: set[int], options: RecordOptions, said: list[str]
) -> tuple[Dates, set[int]]:
    """A month that is written again, or once, over its days or ten-day periods takes them from their column."""
    cells, finer = table.columns[column], Down({}, set())
    if "" in cells[:40] or len(set(cells[:40])) < len(cells[:40]):
        finer = down.parts_down(table, {*taken, column}, {"year", "month"})
        if finer.parts or down.times_beside(table, column + 1, taken) is not None:
            table = table.with_column(column, carried_on(cells))
    dates = down.dates_in(table, column, options, said)
    if not finer.parts.keys() & {"day", "third"} or (dates.moments != dates.moments.astype("M8[M]")).any():
        return dates, {column}
    return _dates(finer.parts | _months_of(dates), table.lines), {column, *finer.columns}


def _months_of(dates: Dates) -> Parts:
    year, month = np.divmod(step_of(dates.moments, 12), 12)
    return {"year": year, "month": month + 1}


def _with_times(table: Table, dates: Dates, used: set[int], taken: set[int]) -> tuple[Dates, set[int]]:
    times = down.times_beside(table, max(used) + 1, taken)
    if times is None:
        return dates, used
    return dates._replace(moments=dates.moments.astype("M8[D]") + times), {*used, max(used) + 1}


def _in_calendar_years(parts: Parts, order: Parts, spans: bool, options: RecordOptions, said: list[str]) -> Parts:
    """`order` has the months as they are written, with their years if those run the same way."""
    year = parts["year"]
    if "month" in parts:
        month = order["month"]
        turns = np.diff(order.get("year", np.zeros_like(month)))
        rising = np.where(np.abs(turns) > 50, -turns, turns) > 0  # two figures go round at the century
        opening = {int(month[at + rising[at]]) for at in np.flatnonzero(turns)}
        round_the_year = np.diff(month)[(np.abs(np.diff(month)) == 11) & (turns == 0)]
        in_order = "year" in order or np.isin(np.diff(month) % 12, (0, 1, 11)).all()
        if round_the_year.size and len(opening) <= 1 and in_order:
            first = opening.pop() if opening else int(month[0 if round_the_year[0] < 0 else -1])
            if 1 <= first <= 12:
                shifted = from_water_years(year, parts["month"], first, "start" if spans else options.water_year, said)
                year = shifted % 100 if year.max() < 100 else shifted
    return parts | {"year": common_years(year, options, said)}


def _days(parts: Parts) -> np.ndarray:
    return parts["day"] if "day" in parts else 10 * parts.get("third", np.ones_like(parts["year"])) - 9


def _dates(parts: Parts, lines: np.ndarray) -> Dates:
    if "day of year" in parts:
        first = from_parts(parts["year"], np.ones_like(lines), np.ones_like(lines), lines)
        moments = first + (parts["day of year"] - 1).astype("m8[D]")
        for at in np.flatnonzero(moments.astype("M8[Y]") != first)[:1]:
            raise InputError(f"line {lines[at]}: the year {parts['year'][at]} has no day {parts['day of year'][at]}")
        return Dates(moments)
    interval = None if "day" in parts else "10-day" if "third" in parts else "month"
    return Dates(from_parts(parts["year"], parts["month"], _days(parts), lines), interval)


def _with_titled_years(table: Table, found: Down, start: int | None, said: list[str]) -> Down:
    """The year in the title over each part of a table. Titles that name two leave it in doubt."""
    if "year" in found.parts:
        return found
    named: dict[int, set[tuple[int, bool]]] = {}
    for line, title in ({0: table.sheet} | table.titles).items():
        title = re.sub(r"\d+[-/.]\d+[-/.]\d+|(?:station|site|gau?ge|no)\W*\d+", "", title, flags=re.IGNORECASE)
        title = re.sub(r"(\d{4}) to \D*\d\d(\d\d)\b", r"\1/\2", title)
        years = re.findall(r"(?<![\d.,])(?:1[89]|2[05])\d\d(?:[-/–]\d{2,4})?(?![.,]?\d)", title)
        if not re.search(r"\d[.,]\d.*\d[.,]\d", title):  # a row of totals
            named.setdefault(int(np.searchsorted(table.lines, line)), set()).update(
                filter(None, map(year_named, years))
            )
    named = {row: years for row, years in named.items() if years}
    for row in list(named)[:1] if len(named) > 1 else ():  # what else the file's own title says is of no account
        later = min(named[list(named)[1]])[0]
        named[row] = {year for year in named[row] if abs(year[0] - later) == 1}
    if 0 not in named or any(len(years) != 1 for years in named.values()):
        return (
            found
            if start is None
            else found._replace(parts=found.parts | {"year": np.full(len(table), start)}, spans=True)
        )
    titled, spans = zip(*(min(years) for years in named.values()), strict=True)
    said.append(f"took the year{'s' * (len(titled) > 1)} {listing(titled, 3)} from the title over the table")
    year = np.repeat(titled, np.diff([*named, len(table)]))
    return Down(found.parts | {"year": year}, found.columns, all(spans))


def _beside(table: Table, across: Across, options: RecordOptions, said: list[str]) -> Down | None:
    """What the rows of a wide table add to its headings; None if the rows have whole dates."""
    taken, known = set(across.columns), set(across.parts)
    free = [at for at in range(min(len(table.names), min(taken) + 20)) if at not in taken]
    column = down.date_column(table, taken, options)
    if column is not None and not ("month" in known and down.mostly(table, column, year_named)):
        if known == {"year"}:
            return (
                down.parts_down(table, taken, known)
                if down.mostly(table, column, month_and_third)
                else down.day_and_month(table, column)
            )
        if "month" in known:
            return None
        dates = down.dates_in(table, column, options, said)
        return Down(_months_of(dates), {column}) if (dates.moments == dates.moments.astype("M8[M]")).all() else None
    wanted = [part for part in ("year", "month") if part not in known] + ["day"] * (not known & {"day", "third"})
    found = down.parts_down(table, taken, known | ({"day", "period"} if "day" not in wanted else set()))
    found = down.unheaded_parts(table, [at for at in free if at < min(taken)], wanted, found)
    if "year" in known:
        return found if "month" in found.parts else None
    start = undated.first_moment(options).astype("M8[Y]").astype(int) + 1970 if options.start else None
    if found.parts:
        found = _with_titled_years(table, found, start, said)
    if "year" not in found.parts and (found.parts or "month" in known):
        what = "days by months" if "day" in found.parts else f"{across.name} across"
        how = "set start to its first month" if found.parts else "head their column 'year'"
        raise InputError(f"this is a table of {what}, but its years are not clear; {how}")
    return found if "year" in found.parts and "month" in {*known, *found.parts} else None


def _wide(
    table: Table, across: Across, columns: list[int] | None, options: RecordOptions, notices: list[str]
) -> Dated | None:
    """A row holds several dates, whose headings say which."""
    if columns and "month" not in across.parts and (across.name != "years" or columns[0] not in across.columns):
        return None
    said: list[str] = []
    if (beside := _beside(table, across, options, said)) is None:
        return None
    if columns and len(columns) > 1:
        raise InputError(f"a table with {across.name} across holds one record, so nothing can be subtracted from it")
    refuse_several(table, beside.columns, across.columns, None)
    shape = (len(table), len(across.columns))
    parts = {name: np.broadcast_to(part[:, None], shape).ravel() for name, part in beside.parts.items()}
    parts |= {name: np.broadcast_to(part, shape).ravel() for name, part in across.parts.items()}
    order = across.parts if "month" in across.parts else beside.parts
    parts = _in_calendar_years(parts, order, across.spans or beside.spans, options, said)
    values = table.numbers(across.columns, notices, options.dash == "zero").reshape(-1, 1)
    lines = np.repeat(table.lines, shape[1])
    is_padding = (_days(parts) > 28) & (_days(parts) < 32) & ~days_of(parts["year"], parts["month"], _days(parts))[1]
    kept = ~(is_padding & ~(values[:, 0] > 0))  # a table has a place for 30 February, and must leave it empty
    if columns and across.name == "years":
        kept &= np.tile(np.array(across.columns) == columns[0], shape[0])
    notices += said
    dates = _dates({name: part[kept] for name, part in parts.items()}, lines[kept])
    rows = next(name for name in ("day", "third", "month", "year") if name in beside.parts)
    layout = f"a table of {rows.replace('third', 'ten-day period')}s by {across.name}"
    return Dated(dates, values[kept], lines[kept], [""], layout, tuple(across.columns))


def _value_columns(table: Table, used: set[int], many: bool) -> list[int]:
    others = [at for at in range(len(table.names)) if at not in used]
    if many:  # all but columns of remarks
        numeric = [at for at in others if table.has_numbers(at) or not any(table.columns[at])]
    else:
        others = [at for at in others if not _is_label(table, at, used)] or others
        numeric = [at for at in others if table.has_numbers(at) or Formula() in table.columns[at]]
        numeric = numeric or [at for at in others if all(map(is_missing, set(table.columns[at])))][:1]
    if not numeric:
        raise InputError("no column of numbers was found beside the dates")
    if len(numeric) > 1 and not many:
        raise InputError(f"several columns hold numbers: {listing(map(table.label, numeric))}; set column to one")
    return numeric


def _is_label(table: Table, column: int, dates: set[int]) -> bool:
    """A station's number, or a count of the rows."""
    name, cells = stem(table.names[column]), table.columns[column]
    if name:
        return (
            name in _COUNTS
            or bool(NAMES_SERIES.fullmatch(name) and len(set(cells)) <= 1 + len(cells) // 12)
            or table.names[column] in (table.options.where or ())
        )
    if column < min(dates, default=0) and len(set(cells)) == 1:
        return True
    return (
        column == 0 and cells[0] in ("0", "1") and all(cell == str(at) for at, cell in enumerate(cells, int(cells[0])))
    )

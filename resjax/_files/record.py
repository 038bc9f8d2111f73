"""A record from a file, or from values in Python, as a volume for each step."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resjax._errors import MAX_MAGNITUDE, InputError, about, listing, one_of
from resjax._files.choosing import table_in
from resjax._files.dates import Dates, from_text
from resjax._files.labels import HEADINGS, plain_word
from resjax._files.layouts.dated import Dated, dated_values, started
from resjax._files.marks import without_marks
from resjax._files.numbers import DASHES, to_numbers
from resjax._files.options import RecordOptions
from resjax._files.stated import check_unit
from resjax._files.steps import Period, Record, Repeated, slots_of, to_steps
from resjax._files.text import read_bytes
from resjax._files.workbook import is_workbook
from resjax._units import find_unit, flow_unit, stated_in

_FIRST_LOOK = 2**20  # bytes


def read_record(
    path: Path, columns: Sequence[str | int], unit: str, step: str, options: RecordOptions,
    period: Period | None = None, many: bool = False, is_flow: bool = True,
) -> Record:  # fmt: skip
    """Read the named columns. With none named: the only column of values, or with `many` all of them."""
    size = flow_unit(unit)

    def read(data: bytes) -> Record:
        table = table_in(data, options, columns[0] if columns else None)
        notices = list(table.notices)
        dated = dated_values(table, [table.find(column) for column in columns] or None, options, step, notices, many)
        if is_flow and not many:
            dated = dated._replace(values=without_marks(dated.values, dated.lines, options.missing))
        slots = slots_of(dated.dates, options.interval)
        if is_flow:
            seconds = np.diff(slots.start(slots.of(dated.dates.moments[:1]) + np.arange(2))).astype(float)[0]
            check_unit(table, dated, unit, getattr(options, "factor", 1), seconds, notices)
        dashes = bool(np.isnan(dated.values).any()) and not options.dash and not options.fill
        dashes = dashes and any(dash in table.columns[at] for at in dated.columns for dash in DASHES)
        hint = 'if a dash stands for zero, set dash = "zero"'
        try:
            record = to_steps(dated, size, step, options, period, notices)
        except InputError as error:
            raise InputError(f"{error}; {hint}") if dashes and "no value" in str(error) else error from None
        notices += [hint] * (dashes and any("trimmed" in notice for notice in notices))
        parts = [
            f"sheet '{table.sheet}', " * bool(table.sheet) + f"lines {table.lines.min():,} to {table.lines.max():,}",
            dated.layout,
            f"{record.understood} in {unit}" + f" from {listing(map(repr, dated.headings))}" * any(dated.headings),
        ]
        return record._replace(understood="; ".join(parts))

    with about(path):
        data = read_bytes(path)
        if len(data) > 16 * _FIRST_LOOK and not is_workbook(data) and data[:_FIRST_LOOK].count(b"\n") > 400:
            try:  # a large file's first rows may show that the rest need not be loaded
                read(data[: data.rindex(b"\n", 0, _FIRST_LOOK)])
            except InputError as error:
                if isinstance(error, Repeated):
                    raise
        record = read(data)
    return record._replace(notices=[f"{path.name}: {notice}" for notice in record.notices])


def unit_stated_in(path: Path, column: str | int | None) -> str | None:
    """By the heading of its values, or by the code with which the USGS heads a discharge."""
    table = table_in(read_bytes(path), RecordOptions(), column)
    dated = dated_values(table, None if column is None else [table.find(column)], RecordOptions(), "month", [])
    text, unit = stated_in(dated.headings[0], find_unit)
    return text if unit else "cfs" if "_00060_" in dated.headings[0] else None


def _dated_column(frame: pd.DataFrame, column: Any, options: RecordOptions) -> pd.DataFrame:
    """Indexed by its column of dates, if it has one."""
    names = {str(name): name for name in frame.columns}
    dated = [text for text in names if plain_word(text) in HEADINGS["date"] or frame[names[text]].dtype.kind == "M"]
    if date := options.date_column or next(iter(dated), None):
        frame = frame.set_index(names.pop(one_of("date_column", str(date), names)))
    return frame if column is None or len(names) == 1 else frame[[names[one_of("column", str(column), names)]]]


def record_of(
    values: Any, unit: str, step: str, options: RecordOptions, period: Period | None = None, column: Any = None
) -> Record:
    """The same checks for a pandas Series or DataFrame, or for a list dated by `start`."""
    notices: list[str] = []
    if isinstance(values, pd.DataFrame):
        values = _dated_column(values, column, options)
    try:
        frame = pd.DataFrame(values)
        cells = frame.astype("float64").to_numpy()
    except (TypeError, ValueError, OverflowError):
        raise InputError("the values should all be numbers") from None
    if not cells.size or (np.abs(cells) > MAX_MAGNITUDE).any():
        raise InputError("the values should be finite numbers, and at least one")
    lines = np.arange(1, len(frame) + 1)
    marked = (cells <= -999) | bool(options.missing)
    cells = cells.copy()
    written = ["" if np.isnan(value) else repr(value) for value in cells[marked].tolist()]
    cells[marked] = to_numbers(written, lines, ".", options.missing, notices)
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    dates = None
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        dates = Dates(index.tz_localize(None).to_numpy().astype("datetime64[s]"))
    elif options.start is None and pd.api.types.is_numeric_dtype(index):
        raise InputError("the values have no dates; index them by date, or set start (such as 1990-01) and interval")
    elif options.start is None:
        dates = from_text([str(label) for label in index], lines, options, notices)
    dated = Dated(dates or Dates(lines), cells, lines, [str(name) for name in frame.columns])
    dated = started(dated, dates, options, step, notices) if options.start else dated
    return to_steps(dated, flow_unit(unit), step, options, period, notices)

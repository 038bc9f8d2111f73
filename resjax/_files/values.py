"""This module makes a record from values in Python: a pandas Series or DataFrame, an array or a list."""

import numpy as np
import pandas as pd

from resjax._errors import MAX_MAGNITUDE, InputError, one_of
from resjax._files.calendars import calendar_named
from resjax._files.dates import Dates, parse_dates
from resjax._files.labels import DATE_HEADINGS, plain_word
from resjax._files.layouts.dated import DatedValues
from resjax._files.layouts.undated import date_from_start
from resjax._files.netcdf import dates_from_cftime
from resjax._files.numbers import blank_missing_marks
from resjax._files.options import RecordOptions
from resjax._files.period import Period
from resjax._files.steps import Record, sum_into_steps, time_rows
from resjax._units import flow_unit


def record_from_values(
    values: object,
    unit: str,
    step: str,
    options: RecordOptions,
    period: Period | None = None,
    column: str | int | None = None,
    *,
    is_flow: bool = True,
) -> Record:
    """Make a record from a pandas Series or DataFrame, or from a list that is dated by `start`.

    It passes the same checks of its dates as a file does. `column` picks one column of a DataFrame, and the other
    arguments are those of `read_record`.
    """
    notices: list[str] = []
    if isinstance(values, pd.DataFrame):
        values = _select_dates_and_column(values, column, options)
    try:
        frame = pd.DataFrame(values)
        numbers = frame.astype("float64").to_numpy()
    except (TypeError, ValueError, OverflowError):
        raise InputError("the values should all be numbers") from None
    if not numbers.size or (np.abs(numbers) > MAX_MAGNITUDE).any():
        raise InputError("the values should be finite numbers, and at least one")
    lines = np.arange(1, len(frame) + 1)
    dates = _dates_of_index(frame.index, lines, options, notices)
    headings = [str(name) for name in frame.columns]
    numbers = blank_missing_marks(numbers, lines, options)
    dated = DatedValues(dates or Dates(lines), numbers, lines, headings)  # lines stand in until `start` gives dates
    if options.start:
        dated = date_from_start(dated, dates, options, step, notices)
    rows = time_rows(dated, options, period, notices)
    return sum_into_steps(rows, flow_unit(unit), step, options.fill, notices, is_flow=is_flow)


def _select_dates_and_column(frame: pd.DataFrame, column: str | int | None, options: RecordOptions) -> pd.DataFrame:
    """Index a DataFrame by its column of dates, if it has one, and keep only `column` if there is a choice."""
    labels = {str(label): label for label in frame.columns}
    date_names = [
        name
        for name, label in labels.items()
        if plain_word(name) in DATE_HEADINGS["date"] or frame[label].dtype.kind == "M"
    ]
    if date_name := options.date_column or next(iter(date_names), None):
        frame = frame.set_index(labels.pop(one_of("date_column", str(date_name), labels)))
    if column is None or len(labels) == 1:
        return frame
    return frame[[labels[one_of("column", str(column), labels)]]]


def _dates_of_index(index: pd.Index, lines: np.ndarray, options: RecordOptions, notices: list[str]) -> Dates | None:
    """Return the dates in a pandas index, or None if it has no ready ones and `start` is there to give them."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if hasattr(index[0], "calendar"):  # as xarray dates a climate run
        return dates_from_cftime(index.to_numpy(), options)
    has_real_dates = isinstance(index, pd.DatetimeIndex) and not index.hasnans
    if has_real_dates and options.calendar in (None, "standard"):
        written = index.tz_localize(None).to_numpy().astype("M8[s]")
        offsets = None
        if index.tz is not None:
            offsets = (written - index.tz_convert(None).to_numpy().astype("M8[s]")).astype(int)
        return Dates(written, None, calendar_named(options.calendar), offsets)
    if options.start is not None and not has_real_dates:
        return None
    if pd.api.types.is_numeric_dtype(index):
        remedy = options.advice("start", ", or set start (such as 1990-01) and interval", otherwise="")
        raise InputError(f"the values have no dates; index them by date{remedy}")
    return parse_dates([str(label) for label in index], lines, options, notices)

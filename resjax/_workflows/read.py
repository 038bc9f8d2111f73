"""Reading a record."""

from typing import Any

import pandas as pd

from resjax._calendar import PERIODS
from resjax._errors import PathLike, as_path, log, one_of
from resjax._files.options import RecordOptions
from resjax._files.record import read_record


def read(
    file: PathLike, *, unit: str, column: str | int | None = None, step: str = "month", **settings: Any
) -> pd.Series:
    """A record as resjax understands it: Mm3 for each step, indexed by the step's first day.

    Parameters
    ----------
    file : path
        CSV, TSV, text columns or xlsx.
    unit : str
        A volume for each row, such as ``"Mm3"``, or a mean rate, such as ``"m3/s"``.
    column : str or int, optional
        Its heading, or its place from 1. Needed when several columns hold numbers.
    step : {"month", "10-day"}
    **settings
        Keys of ``[inflow]`` that settle how a file is read, such as ``sheet``, ``decimal`` and ``fill``.
    """
    options = RecordOptions.checked({name: value for name, value in settings.items() if value is not None})
    columns = [] if column is None else [column]
    record = read_record(as_path("the file", file), columns, unit, one_of("step", step, PERIODS), options)
    for notice in record.notices:
        log.warning(notice)
    return pd.Series(record.volumes[:, 0], record.calendar.index, name="volume")

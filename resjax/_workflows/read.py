"""Reading a record."""

from typing import Any

import pandas as pd

from resjax._calendar import PERIODS
from resjax._errors import PathLike, as_path, log, one_of
from resjax._files.dates import period_between
from resjax._files.options import RecordOptions, as_list
from resjax._files.record import read_record


def read(
    file: PathLike, *, unit: str, column: str | int | None = None, step: str = "month", **settings: Any
) -> pd.Series:
    """A record as resjax understands it: Mm3 for each step, indexed by the step's first day.

    Its ``attrs`` hold ``understood``, which says in a line how the file was read, and the ``notices``.

    Parameters
    ----------
    file : path
        CSV, TSV, text columns, xlsx or xls.
    unit : str
        A volume for each row, such as ``"Mm3"``, or a mean rate, such as ``"m3/s"``.
    column : str or int, optional
        Its heading, or its place from 1. Needed when several columns hold numbers.
    step : {"month", "10-day", "day"}
    **settings
        ``period``, and the keys of ``[inflow]`` that settle how a file is read, such as ``sheet`` and ``where``.
    """
    period = settings.pop("period", None)
    options = RecordOptions.checked({name: value for name, value in settings.items() if value is not None})
    columns, step = [] if column is None else [column], one_of("step", step, PERIODS)
    between = None if period is None else period_between(as_list(period))
    record = read_record(as_path("the file", file), columns, unit, step, options, between)
    for notice in record.notices:
        log.warning(notice)
    volumes = pd.Series(record.volumes[:, 0], record.calendar.index, name="volume")
    volumes.attrs = {"understood": f"{record.understood}; {record.calendar}", "notices": record.notices}
    return volumes

"""This module reads a record of flows from a file."""

import pandas as pd

from resjax._calendar import PERIODS
from resjax._errors import PathLike, as_path, log, one_of
from resjax._files.options import RecordOptions, as_list
from resjax._files.period import parse_period
from resjax._files.record import read_record


def read(
    file: PathLike, *, unit: str, column: str | int | None = None, step: str = "month", **settings: object
) -> pd.Series:
    """Read a record of flows as a study would, and return its volume in each step.

    Parameters
    ----------
    file : path
        A CSV, TSV, xlsx, xls or NetCDF file, or text in columns.
    unit : str
        The unit of the flows in the file: a volume for each row, such as ``"Mm3"``, or a mean rate, such as ``"m3/s"``.
    column : str or int, optional
        The heading of the column of flows, or its number from 1. It is needed when several columns hold numbers.
    step : {"month", "10-day", "day"}, default "month"
        The step of the result. Finer rows are summed to it.
    **settings
        ``period``, the first and last date or month to take, such as ``["1995-10", "2016-09"]``. Also the keys of a
        study's ``[inflow]`` that settle how a file is read: ``sheet``, ``encoding``, ``decimal``, ``missing``,
        ``dash``, ``where``, ``fill``, ``start``, ``interval``, ``date_column``, ``date_order``, ``calendar``, ``era``,
        ``water_year`` and ``variable``. Few files need any, and a refusal names the one that is needed.

    Returns
    -------
    pandas.Series
        The volume in Mm3 of each step, indexed by the step's first day. Its ``attrs`` hold ``understood``, which says
        in a line how the file was read, and the list of ``notices``.

    Raises
    ------
    InputError
        If the file cannot be read with certainty. The message names the line at fault or the setting to give.

    Examples
    --------
    >>> import pathlib, tempfile, resjax
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "gauge.csv")
    ...     _ = file.write_text("month,flow\\n2020-01,10\\n2020-02,20\\n2020-03,5\\n")
    ...     volumes = resjax.read(file, unit="m3/s")
    >>> volumes.round(2).tolist()
    [26.78, 50.11, 13.39]
    """
    period = settings.pop("period", None)
    options = RecordOptions.checked({name: value for name, value in settings.items() if value is not None})
    columns = [] if column is None else [column]
    step = one_of("step", step, PERIODS)
    dates = None if period is None else parse_period(as_list(period))
    record = read_record(as_path("the file", file), columns, unit, step, options, dates)
    for notice in record.notices:
        log.warning(notice)
    volumes = pd.Series(record.volumes[:, 0], record.calendar.index, name="volume")
    volumes.attrs = {"understood": f"{record.understood}; {record.calendar}", "notices": record.notices}
    return volumes

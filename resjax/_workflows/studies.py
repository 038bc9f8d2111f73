"""Loading a study, starting a new one, and reading a record."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from resjax import _examples
from resjax._calendar import PERIODS
from resjax._errors import InputError, OutputError, as_path, log, one_of, suggest
from resjax._files.options import RecordOptions
from resjax._files.record import read_record
from resjax._files.writing import write_whole
from resjax._study.study import Study, read_study

PathLike = str | os.PathLike[str]


def load_study(study: PathLike, /, **changes: Any) -> Study:
    """Read a study file, or take a bundled example by its name.

    Parameters
    ----------
    study : path or str
        The examples are ``ubonratana``, ``shihmen``, ``lampao``, ``mula``, ``mahanadi`` and ``folsom``.
    **changes
        Keys to change, as in `Study.replace`.
    """
    path = as_path("the study", study)
    if str(study) in _examples.NAMES and not os.path.isfile(path):  # noqa: PTH113  (never raises)
        return read_study(_examples.study_file(str(study)), _examples.with_download(str(study), changes))
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{study}: there is no such study file or bundled example; {suggest(study, _examples.NAMES)}")
    return read_study(path, changes)


def init(folder: PathLike, example: str = "ubonratana") -> Path:
    """Write a commented study and its inflows into a folder, to edit. Returns the study file's path."""
    files = _examples.files(one_of("example", example, _examples.NAMES))
    target = as_path("the folder", folder)
    for name in files:
        if os.path.lexists(target / name):
            raise OutputError(f"{target / name} exists already, and is left as it is; choose another folder")
    write_whole(target, files)
    return target / "study.toml"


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

"""This module starts a new study in a folder."""

import os
from pathlib import Path

from resjax import _examples
from resjax._errors import OutputError, PathLike, as_path, one_of
from resjax._examples.blank import STUDY_FILE_NAME, blank_files
from resjax._files.folders import write_whole
from resjax._files.options import RecordOptions


def init(
    folder: PathLike,
    example: str | None = "ubonratana",
    *,
    inflow: PathLike | None = None,
    column: str | int | None = None,
    unit: str | None = None,
    **settings: object,
) -> Path:
    """Write a commented study and its inflows into a folder, to edit.

    Parameters
    ----------
    folder : path
        The folder to write into. It is made if it does not exist.
    example : str or None, default "ubonratana"
        The bundled example to copy; `load_study` names them. ``None`` writes a blank study under the folder's name, as
        the command ``resjax init`` does.
    inflow : path, optional
        A record of your own. A blank study is then written round a copy of it, and `example` is not used.
    column : str or int, optional
        The heading of that record's column of flows, or its number from 1, if several columns hold numbers.
    unit : str, optional
        The unit of that record's flows, such as ``"m3/s"``. By default it is taken from their heading.
    **settings
        The settings of `read` that say how that record is read, such as ``calendar``. They are written into the study.

    Returns
    -------
    pathlib.Path
        The path of the study file, ``study.toml``.

    Raises
    ------
    OutputError
        If the folder already holds one of the files. Nothing is ever written over.

    Examples
    --------
    >>> import pathlib, tempfile, resjax
    >>> with tempfile.TemporaryDirectory() as parent:
    ...     path = resjax.init(pathlib.Path(parent, "Mill pond"), example=None)
    ...     sorted(file.name for file in path.parent.iterdir())
    ['inflow.csv', 'study.toml']
    """
    target = as_path("the folder", folder)
    record = None if inflow is None else as_path("inflow", inflow)
    describes_record = record is not None or column is not None or unit is not None or settings
    if example is None or describes_record:
        files = blank_files(target.absolute().name, record, column, unit, RecordOptions.checked(settings))
    else:
        files = _examples.files(one_of("example", example, _examples.NAMES))

    if record is not None and _is_in_folder(record, target):
        files.pop(record.name, None)  # it needs no copy
    for name in files:
        if os.path.lexists(target / name):
            raise OutputError(f"{target / name} exists already, and is left as it is; choose another folder")
    write_whole(target, files)
    return target / STUDY_FILE_NAME


def _is_in_folder(file: Path, folder: Path) -> bool:
    """Return whether a folder holds this very file under its name."""
    namesake = folder / file.name
    return namesake.exists() and file.samefile(namesake)

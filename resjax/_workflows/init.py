"""Starting a new study."""

import os
from pathlib import Path

from resjax import _examples
from resjax._errors import OutputError, PathLike, as_path, one_of
from resjax._examples.blank import blank_files
from resjax._files.folders import write_whole


def init(
    folder: PathLike,
    example: str | None = "ubonratana",
    *,
    inflow: PathLike | None = None,
    column: str | int | None = None,
    unit: str | None = None,
) -> Path:
    """Write a commented study and its inflows into a folder, to edit. Returns the study file's path.

    Parameters
    ----------
    folder : path
    example : str or None
        The example to copy. ``None`` writes a blank study under the folder's name, as the command does.
    inflow : path, optional
        Write a blank study round a copy of this record. `column` and `unit` are as for `read`.
    """
    target, record = as_path("the folder", folder), None if inflow is None else as_path("inflow", inflow)
    if example is None or any(each is not None for each in (record, column, unit)):
        files = blank_files(target.absolute().name, record, column, unit)
    else:
        files = _examples.files(one_of("example", example, _examples.NAMES))
    if record and (target / record.name).exists() and record.samefile(target / record.name):
        files.pop(record.name, None)
    for name in files:
        if os.path.lexists(target / name):
            raise OutputError(f"{target / name} exists already, and is left as it is; choose another folder")
    write_whole(target, files)
    return target / "study.toml"

"""Starting a new study."""

import os
from pathlib import Path

from resjax import _examples
from resjax._errors import OutputError, PathLike, as_path, one_of
from resjax._files.folders import write_whole


def init(folder: PathLike, example: str = "ubonratana") -> Path:
    """Write a commented study and its inflows into a folder, to edit. Returns the study file's path."""
    files = _examples.files(one_of("example", example, _examples.NAMES))
    target = as_path("the folder", folder)
    for name in files:
        if os.path.lexists(target / name):
            raise OutputError(f"{target / name} exists already, and is left as it is; choose another folder")
    write_whole(target, files)
    return target / "study.toml"

"""Reading a study file, or a bundled example."""

import os
from typing import Any

from resjax import _examples
from resjax._errors import InputError, PathLike, as_path, suggest
from resjax._study.study import Study, read_study


def load_study(study: PathLike, /, **changes: Any) -> Study:
    """Read a study file, or take a bundled example by its name.

    Parameters
    ----------
    study : path or str
        The examples are ``ubonratana``, ``shihmen``, ``lampao``, ``mula``, ``mahanadi``, ``flood`` and ``folsom``.
    **changes
        Keys to change, as in `Study.replace`.
    """
    path = as_path("the study", study)
    if str(study) in _examples.NAMES and not os.path.isfile(path):  # noqa: PTH113  (never raises)
        return read_study(_examples.study_file(str(study)), _examples.with_download(str(study), changes))
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{study}: there is no such study file or bundled example; {suggest(study, _examples.NAMES)}")
    return read_study(path, changes)

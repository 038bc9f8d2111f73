"""This module reads a study file, or a bundled example."""

import os

from resjax import _examples
from resjax._errors import InputError, PathLike, as_path, suggest
from resjax._study.study import Study, read_study


def load_study(study: PathLike, /, **changes: object) -> Study:
    """Read a study file, or take a bundled example by its name.

    Parameters
    ----------
    study : path or str
        A TOML file, or one of the examples ``ubonratana``, ``shihmen``, ``lampao``, ``mula``, ``mahanadi``, ``flood``
        and ``folsom``. The last downloads its record the first time. A file that has an example's name comes first.
    **changes
        Keys of the study to change, as in `Study.replace`.

    Returns
    -------
    Study
        The study, checked and with its records read.

    Raises
    ------
    InputError
        If there is no such study, or it or one of its files cannot be used. The message names the cause.

    Examples
    --------
    >>> import resjax
    >>> study = resjax.load_study("ubonratana")
    >>> thirsty = resjax.load_study("ubonratana", demand={"irrigation": {"factor": 1.5}})
    >>> round(float(thirsty.demand["irrigation"].sum() / study.demand["irrigation"].sum()), 6)
    1.5
    """
    path = as_path("the study", study)
    name = str(study)
    # Unlike the methods of `Path`, the functions of `os.path` never raise, even for a name that is too long.
    if name in _examples.NAMES and not os.path.isfile(path):  # noqa: PTH113
        return read_study(_examples.study_file(name), _examples.with_download(name, changes))
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{study}: there is no such study file or bundled example; {suggest(study, _examples.NAMES)}")
    return read_study(path, changes)

"""A digest of a study's keys and files, by which a checkpoint knows the study.

It does not change when the study is renamed or moved, or when a later release adds keys that the study does not use.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from resjax._calendar import PERIODS, default_ordinate_day
from resjax._files.options import Keys
from resjax._study.schema import StudyKeys

_ONLY_SHOWN = ("format", "name", "note")  # at the top of a study
_NEVER_SEARCHED = ("observed",)  # anywhere in it


def study_digest(keys: StudyKeys, file_digest: Callable[[Path], str]) -> str:
    """Return the SHA-256 of the keys that are set, with each file standing for its contents."""
    plain = {name: value for name, value in _set_keys(keys).items() if name not in _ONLY_SHOWN}
    if keys.ordinates_on == default_ordinate_day(PERIODS[keys.step]):  # a search is then as if it were not set
        del plain["ordinates_on"]

    def encode(value: object) -> object:
        """Turn what JSON cannot hold into something that it can."""
        if isinstance(value, Keys):
            return _set_keys(value)
        if isinstance(value, Path):
            return file_digest(value)
        if isinstance(value, pd.DataFrame):
            return [[str(name), column] for name, column in value.items()]
        if isinstance(value, pd.Series):
            return [list(map(str, value.index)), value.tolist()]
        if isinstance(value, Mapping):
            return dict(value)
        if callable(value):
            return getattr(value, "__qualname__", type(value).__name__)
        return np.asarray(value).tolist() if hasattr(value, "__array__") else str(value)

    return hashlib.sha256(json.dumps(plain, default=encode).encode()).hexdigest()


def _set_keys(keys: Keys) -> dict[str, object]:
    """Return the keys of a table that differ from their defaults, in the order of their names."""
    chosen = {}
    for name, field in sorted(type(keys).model_fields.items()):
        value = getattr(keys, name)
        default = field.get_default(call_default_factory=True)
        is_default = value is None if default is None else value == default
        if not is_default and name not in _NEVER_SEARCHED:
            chosen[name] = value
    return chosen

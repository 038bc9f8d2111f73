"""Merging changes into a study's keys."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from resjax._errors import MAX_DEPTH, InputError, one_of

_LISTS = ("reservoir", "demand", "side_stream", "junction")
# Within a table each of these keys stands instead of the others, so that setting one drops them.
_ALTERNATIVES = (
    {"file", "values", "value", "volume", "irrigation"},
    {"at", "reservoir"},
    {"kind", "weights", "function"},
)


def copied(keys: Any, depth: int = 0) -> Any:
    """A copy that later changes to the caller's lists and tables do not reach."""
    if depth > MAX_DEPTH:
        raise InputError(f"tables or lists are nested more than {MAX_DEPTH} deep")
    if isinstance(keys, Mapping):
        return {key: copied(value, depth + 1) for key, value in keys.items()}
    if isinstance(keys, list | tuple):
        return [copied(item, depth + 1) for item in keys]
    return keys.copy() if hasattr(keys, "copy") else keys


def merged(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(keys)
    for key, change in changes.items():
        old = keys.get(key)
        if key in _LISTS and old and isinstance(change, Mapping):
            result[key] = _by_name(old if isinstance(old, list) else [old], change)
        elif key in ("policy", "objective") and isinstance(old, str):
            result[key] = _table({"kind": old}, change)
        else:
            result[key] = change if key in ("curves", "limit", "transfer") else _table(old, change)
    return {key: value for key, value in result.items() if value is not None}


def _by_name(tables: list[Any], changes: Mapping[str, Any]) -> list[Any]:
    names = [str(table.get("name")) if isinstance(table, Mapping) else "" for table in tables]
    if len(tables) == 1 and names[0] not in changes:
        return [_table(tables[0], changes)]
    for name in changes:
        one_of("name", name, names)
    pairs = [(table, changes.get(name, {})) for name, table in zip(names, tables, strict=True)]
    return [_table(table, change) for table, change in pairs if change is not None]


def _table(old: Any, new: Any) -> Any:
    """Dated points are one value, and so are not merged."""
    old = {"values": old} if isinstance(old, pd.Series | pd.DataFrame) else old
    if not all(isinstance(each, Mapping) and not any(str(key)[:1].isdigit() for key in each) for each in (old, new)):
        return new
    dropped = {key for group in _ALTERNATIVES if group & set(new) for key in group - set(new)}
    result = {key: value for key, value in old.items() if key not in dropped}
    result |= {key: value if key == "weights" else _table(old.get(key), value) for key, value in new.items()}
    return {key: value for key, value in result.items() if value is not None}

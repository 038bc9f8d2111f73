"""This module merges changes into a study's keys, while those are still plain dictionaries and lists."""

from collections.abc import Mapping
from typing import TypeGuard

import pandas as pd

from resjax._errors import MAX_DEPTH, InputError, one_of

TOO_DEEP = f"tables or lists are nested more than {MAX_DEPTH} deep"

_NAMED_LISTS = ("reservoir", "demand", "side_stream", "junction")  # whose tables a change may reach by name
_WITH_KIND = ("policy", "objective")  # tables that may be written as their `kind` alone
_REPLACED_WHOLE = ("curves", "limit", "transfer")
# Within a table each of these keys stands instead of the others, so that setting one drops them.
_ALTERNATIVES = (
    {"file", "values", "value", "volume", "irrigation"},
    {"at", "reservoir"},
    {"kind", "weights", "function"},
)


def copy_keys(keys: Mapping[str, object], depth: int = 0) -> dict[str, object]:
    """Return a copy of a table that later changes to the caller's lists and tables do not reach."""
    return {key: _copy_value(value, depth + 1) for key, value in keys.items()}


def _copy_value(value: object, depth: int) -> object:
    if depth > MAX_DEPTH:
        raise InputError(TOO_DEEP)
    if callable(value):  # a user's function is read afresh at each call, so it must stay the user's own object
        return value
    if isinstance(value, Mapping):
        return copy_keys(value, depth)
    if isinstance(value, list | tuple):
        return [_copy_value(item, depth + 1) for item in value]
    return value.copy() if hasattr(value, "copy") else value


def merge_keys(keys: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, object]:
    """Return a study's keys with the changes made. A change of None removes its key.

    >>> merge_keys({"policy": "zones", "note": "old"}, {"policy": {"balance": True}, "note": None})
    {'policy': {'kind': 'zones', 'balance': True}}
    """
    merged = dict(keys)
    for key, change in changes.items():
        old = keys.get(key)
        if key in _NAMED_LISTS and old and isinstance(change, Mapping):
            merged[key] = _merge_by_name(old if isinstance(old, list) else [old], change)
        elif key in _WITH_KIND and isinstance(old, str):
            merged[key] = _merge_value({"kind": old}, change)
        elif key in _REPLACED_WHOLE:
            merged[key] = change
        else:
            merged[key] = _merge_value(old, change)
    return _without_none(merged)


def _merge_by_name(tables: list[object], changes: Mapping[str, object]) -> list[object]:
    """Change or remove the tables that are named. The only table of a list need not be named."""
    names = [str(table.get("name")) if isinstance(table, Mapping) else "" for table in tables]
    if len(tables) == 1 and names[0] not in changes:
        return [_merge_value(tables[0], changes)]
    for name in changes:
        one_of("name", name, names)
    merged = []
    for name, table in zip(names, tables, strict=True):
        change = changes.get(name, {})
        if change is not None:
            merged.append(_merge_value(table, change))
    return merged


def _merge_value(old: object, new: object) -> object:
    """Merge two tables key by key. Any other new value takes the place of the old."""
    if isinstance(old, pd.Series | pd.DataFrame):
        old = {"values": old}
    if not _is_table(old) or not _is_table(new):
        return new
    displaced = {key for group in _ALTERNATIVES if group & set(new) for key in group - set(new)}
    merged = {key: value for key, value in old.items() if key not in displaced}
    for key, value in new.items():
        merged[key] = value if key == "weights" else _merge_value(old.get(key), value)
    return _without_none(merged)


def _is_table(value: object) -> TypeGuard[Mapping[str, object]]:
    """Tell a table of keys from dated points such as `{"10-01": 975}`, which together are one value."""
    return isinstance(value, Mapping) and not any(str(key)[:1].isdigit() for key in value)


def _without_none(table: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in table.items() if value is not None}

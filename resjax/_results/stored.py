"""This module turns a result into its summary and its tables, which are what is stored, and those into a result."""

import csv
import io
import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from resjax._errors import InputError, about, as_path, one_of
from resjax._files.folders import INDEX, current_path, locked
from resjax._files.text import decode, read_bytes
from resjax._files.writing import from_text
from resjax._results.kinds import KINDS
from resjax._results.kinds.rules import RecommendationResult, SimulationResult
from resjax._results.legend import ordinate_day
from resjax._results.older import with_current_keys
from resjax._results.result import FORMAT, Contents, Result

AnyResult = TypeVar("AnyResult", bound=Result)
Summary = dict[str, Any]  # as JSON holds it
Tables = dict[str, pd.DataFrame]

_LAST_KEYS = ("notices", "reservoirs", "places", "shown_in", "provenance", "legend")  # so that the answer comes first
_INDEXES_OF_TEXT = ("demand", "measure", "name", "statistic")


def is_table(declared: Field) -> bool:
    """Tell whether a field of a result is a table, and not a figure."""
    return "layout" in declared.metadata


def _key_of(declared: Field) -> str:
    """Return the name under which a field is stored. A figure has another name where a table has taken its key."""
    return declared.metadata.get("key", declared.name)


def table_names(result_type: type[Result]) -> list[str]:
    """Return the names of all the tables that a kind of result may have."""
    return [declared.name for declared in fields(result_type) if is_table(declared)]


def _applies(declared: Field, value: Any) -> bool:
    """Tell whether a field has been given a value, or needs one."""
    if is_table(declared):
        return declared.metadata["may_be_empty"] or not value.empty
    if declared.default_factory is not MISSING:
        return len(value) > 0
    return declared.default is MISSING or value is not None


def tables_of(result: Result) -> Tables:
    """Return the tables that apply, of an unfinished result or of one that `restore` made."""
    tables = {declared: getattr(result, declared.name) for declared in fields(result) if is_table(declared)}
    return {declared.name: table for declared, table in tables.items() if _applies(declared, table)}


def _summary_of(result: Result) -> Summary:
    """Return the figures that apply, of an unfinished result. One that applies but is NaN becomes None."""
    summary: Summary = {"format": result.format, "kind": result.kind}
    for declared in fields(result):
        value = getattr(result, declared.name)
        if not is_table(declared) and _applies(declared, value):
            summary[_key_of(declared)] = value
    for key in _LAST_KEYS:
        summary[key] = summary.pop(key)
    return _as_plain(summary | {"tables": list(tables_of(result))})


def _as_plain(value: Any) -> Any:
    """Return a value in the types that JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_as_plain(inner) for inner in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(summary: Mapping[str, object]) -> str:
    """Return the text of `result.json`."""
    return json.dumps(summary, indent=2, allow_nan=False)


def restore(result_type: type[AnyResult], summary: Summary, tables: Tables) -> AnyResult:
    """Make a result in which every field can be read. Those that do not apply are None or empty."""
    figures = with_current_keys(summary, tables)
    values = {}
    for declared in fields(result_type):
        source = tables if is_table(declared) else figures
        if _key_of(declared) in source:
            values[declared.name] = source[_key_of(declared)]
    return result_type(**values)


def finish(result: AnyResult, inputs: Sequence[Path]) -> AnyResult:
    """Make the result that a user is handed from one whose fields have been filled in."""
    return _for_user(type(result), _summary_of(result), tables_of(result), inputs)


def _for_user(result_type: type[AnyResult], summary: Summary, tables: Tables, inputs: Sequence[Path]) -> AnyResult:
    """Make a result whose attributes are just the keys of this summary and these tables."""
    result = restore(result_type, summary, tables)
    if isinstance(result, SimulationResult):
        _mark_policies(result)
    # A program may change the summary or the tables, and its attributes must then agree with what is shown and saved.
    stored_fields = frozenset(
        declared.name
        for declared in fields(result_type)
        if _key_of(declared) == declared.name or _key_of(declared) not in summary
    )
    for name in stored_fields:
        delattr(result, name)
    result._contents = Contents(summary, tables, stored_fields, tuple(inputs))
    return result


def _mark_policies(result: SimulationResult) -> None:
    """Let each table of curves tell its policy and its dates, so that running it under others gives a notice."""
    result.curves.attrs["policy"] = result.legend["rule"]["policy"]
    result.curves.attrs["ordinates_on"] = ordinate_day(result.legend["rule"], result.step)
    baseline = result.legend.get("baseline")
    if baseline and baseline["policy"]:
        result.baseline_curves.attrs["ordinates_on"] = ordinate_day(baseline, result.step)
        result.baseline_curves.attrs["policy"] = baseline["policy"]


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result from the folder that it was saved in. Neither the study nor its files are needed.

    Parameters
    ----------
    folder : path
        The folder, or the ``result.json`` in it.

    Returns
    -------
    Result
        Of the same class as the one that was saved, with the same figures, tables and plots. Only the
        ``population`` of a search is not kept.

    Examples
    --------
    >>> import resjax
    >>> resjax.simulate(resjax.load_study("lampao"), out="results")  # doctest: +SKIP
    >>> resjax.load_result("results").objective  # doctest: +SKIP
    """
    path = as_path("the folder", folder)
    if path.name == INDEX:
        path = path.parent
    with locked(path):
        return _read_result(path)


def _read_result(folder: Path) -> Result:
    """Read a result's files, and refuse them if anything is missing."""
    path = index_path = current_path(folder, INDEX)
    try:
        with about(path):
            summary = json.loads(decode(read_bytes(path)))
            if summary["format"] != FORMAT:
                raise InputError(f"it has format {summary['format']}, and this resjax reads format {FORMAT}")
            result_type = RecommendationResult if "recommended" in summary else KINDS[summary["kind"]]
            names = [one_of("table", name, table_names(result_type)) for name in summary["tables"]]
        tables = {}
        for name in names:
            path = current_path(folder, f"{name}.csv")
            with about(path):
                tables[name] = _table_from_csv(decode(read_bytes(path)))
        path = index_path
        result = _for_user(result_type, summary, tables, inputs=())
        repr(result)  # which reads every figure that a result must have
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, StopIteration, csv.Error) as error:
        raise InputError(f"{path}: this is not a whole resjax result ({type(error).__name__}: {error})") from None
    return result


def _table_from_csv(text: str) -> pd.DataFrame:
    """Read one of a result's tables. A column may have the same heading as the index, which comes first."""
    header, *rows = (row for row in csv.reader(io.StringIO(text, newline="")) if row)
    columns = list(zip(*rows, strict=True)) if rows else [()] * len(header)
    index_name, *labels = map(from_text, header)
    if index_name == "date":
        index = pd.DatetimeIndex(np.array(columns[0], "datetime64[s]"), name=index_name)
    elif index_name in _INDEXES_OF_TEXT:
        index = pd.Index([from_text(cell) for cell in columns[0]], name=index_name)
    else:
        index = pd.Index(_as_numbers(columns[0]), name=index_name)
    return pd.DataFrame(dict(zip(labels, map(_as_numbers, columns[1:]), strict=True)), index)


def _as_numbers(cells: Sequence[str]) -> list[int] | list[float]:
    """Read a column with Python's own parser, which loses no digit."""
    if all(map(str.isdecimal, cells)):
        return [int(cell) for cell in cells]
    return [float(cell or "nan") for cell in cells]

"""This module puts a result in the units of its study, by the dimensions that its figures and tables declare.

That is only for people to read. JSON, CSV files and DataFrames stay in Mm3, metres and m3/s.
"""

from dataclasses import fields
from functools import cache
from types import UnionType
from typing import Annotated, Any, NotRequired, Union, get_args, get_origin, get_type_hints, is_typeddict

import pandas as pd

from resjax._quantities import Dimension, Units
from resjax._results.layouts import Layout
from resjax._results.result import Result, units_of
from resjax._results.stored import AnyResult, is_table, restore, tables_of


def in_users_units(result: AnyResult) -> AnyResult:
    """Return a copy of a result for showing, in which whatever does not apply is None or empty.

    Its tables keep their labels, so that their layouts still find them.
    """
    shown = restore(type(result), result.summary, result.tables)
    units = units_of(shown)
    if units == Units():
        return shown
    for name, table in tables_of(shown).items():
        setattr(shown, name, _convert_table(table, layout_of(shown, name), units))
    result_type: type = type(shown)
    hints = _hints_of(result_type)
    for declared in fields(shown):
        if not is_table(declared):
            setattr(shown, declared.name, _convert(getattr(shown, declared.name), hints[declared.name], shown, None))
    return shown


def layout_of(result: Result, table: str) -> Layout:
    """Return the layout that one of a result's tables is declared with."""
    (layout,) = (declared.metadata["layout"] for declared in fields(result) if declared.name == table)
    return layout if isinstance(layout, Layout) else layout(result)


def _convert_table(table: pd.DataFrame, layout: Layout, units: Units) -> pd.DataFrame:
    """Convert each row or column by its heading's dimension. Columns of counts stay whole numbers."""
    sizes = [units.size(heading.dimension) for heading in layout.headings_of(table)]
    if layout.along == "rows":
        return table.div(sizes, axis="index")
    counts = {label: dtype for (label, dtype), size in zip(table.dtypes.items(), sizes, strict=True) if size == 1}
    converted = table.div(sizes, axis="columns").astype(counts)
    if units.size(layout.index) != 1:
        converted.index = converted.index / units.size(layout.index)
    return converted


@cache
def _hints_of(record: type) -> dict[str, Any]:
    return get_type_hints(record, include_extras=True)


def _convert(value: Any, hint: Any, result: Result, key: str | int | None) -> Any:
    """Convert a figure by the dimensions in its type, `hint`. It stands under `key` in a mapping or a list."""
    if value is None:
        return None
    origin = get_origin(hint)
    arguments = get_args(hint)
    if origin is Annotated:
        declared = arguments[1]
        dimension = declared if isinstance(declared, Dimension) else declared(result.legend, key)
        return _divide(value, units_of(result).size(dimension))
    if origin in (NotRequired, Union, UnionType):  # where a figure may be None, its own type comes first
        return _convert(value, arguments[0], result, key)
    if origin is list:
        return [_convert(item, arguments[0], result, index) for index, item in enumerate(value)]
    if origin is dict:
        return {name: _convert(item, arguments[1], result, name) for name, item in value.items()}
    if is_typeddict(hint):
        hints = _hints_of(hint)
        return {name: _convert(item, hints.get(name), result, key) for name, item in value.items()}
    return value


def _divide(value: Any, size: float) -> Any:
    """Divide every number in a figure."""
    if value is None or size == 1:
        return value
    if isinstance(value, dict):
        return {name: _divide(item, size) for name, item in value.items()}
    if isinstance(value, list):
        return [_divide(item, size) for item in value]
    return value / size

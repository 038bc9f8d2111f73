"""This module defines the forms of one value in a study: plain, with a unit, by seasons, as dated points, or in a file.

The names, types and defaults of the fields are a stored format, as those of `schema.py` are.
"""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from resjax._errors import MAX_MAGNITUDE, number
from resjax._files.dated_points import by_day
from resjax._files.options import Keys, RecordOptions, as_list
from resjax._study.series import COMMON_YEAR

_SEASONAL_LENGTHS = (1, 12, 36)  # a pandas Series of such a length is seasonal, even if it has dates


def refuse_boolean(value: object) -> object:
    """Refuse true and false, which pydantic would take for 1 and 0."""
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}")
    return value


def _day_of_year(point: object) -> int:
    """Return the day of the year, from 0, of a date that is written MM-DD."""
    match = re.fullmatch(r"(?P<month>\d\d)-(?P<day>\d\d)", str(point))
    if match:
        with suppress(ValueError):
            date = datetime.date(COMMON_YEAR, int(match["month"]), int(match["day"]))
            return (date - datetime.date(COMMON_YEAR, 1, 1)).days
    raise ValueError(f"'{point!s:.30}' is no date in a year of 365 days; write MM-DD, as in 10-01")


def as_seasonal_list(value: object) -> object:
    """Return a list, from one number too. Dated points are joined by straight lines round the year.

    >>> as_seasonal_list({"01-01": 0, "01-05": 8})[:3]
    [0.0, 2.0, 4.0]
    """
    if not isinstance(value, Mapping) or not value:
        return as_list(value)
    days = [_day_of_year(point) for point in value]
    heights = [number(f"'{point}'", height, -MAX_MAGNITUDE, MAX_MAGNITUDE) for point, height in value.items()]
    return by_day(np.array(days), np.array(heights)).tolist()


def _with_forward_slashes(path: object) -> object:
    """Make a path that was written on Windows work anywhere."""
    return path.replace("\\", "/") if isinstance(path, str) else path


Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE), BeforeValidator(refuse_boolean)]
Amount = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE), BeforeValidator(refuse_boolean)]
Positive = Annotated[float, Field(ge=1e-9, le=MAX_MAGNITUDE), BeforeValidator(refuse_boolean)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(refuse_boolean)]
Numbers = Annotated[list[Number], BeforeValidator(as_seasonal_list)]
Amounts = Annotated[list[Amount], BeforeValidator(as_seasonal_list)]
Column = str | int  # its heading, or its place from 1
File = Annotated[Path, BeforeValidator(_with_forward_slashes)]


def is_percentage(value: object) -> bool:
    """Tell whether a value is text such as "60%"."""
    return isinstance(value, str) and value.rstrip().endswith("%")


def _as_value_table(value: object) -> dict[str, object]:
    """Return the table for which a bare value stands. Percentages give it the unit "%"."""
    items = as_list(value)
    if not items or not all(map(is_percentage, items)):
        return {"value": value}
    figures = [item.rstrip("% ") for item in items]
    return {"value": figures[0] if isinstance(value, str) else figures, "unit": "%"}


class ScalarKeys(Keys):
    """These keys give one number with its unit: `3490`, or `{ value = 3490, unit = "ft" }`, or `"60%"`."""

    value: Number
    unit: str | None = None

    @classmethod
    def _expand(cls, value: object) -> object:
        return value if isinstance(value, Mapping | Keys) else _as_value_table(value)


class NonNegativeScalarKeys(ScalarKeys):
    """These keys give one number that may not be negative, with its unit."""

    value: Amount


class SourceKeys(RecordOptions):
    """These keys point to a record, in a file or in `values`. A pandas or NumPy object stands for `values`."""

    file: File | None = None
    column: Column | None = None
    subtract: Annotated[list[Column], BeforeValidator(as_list)] = Field(default_factory=list)  # from `column`
    values: Any = None  # a list, an array, a Series or a DataFrame, which is checked when it is read
    unit: str | None = None
    factor: Amount = 1  # multiplies every value

    @classmethod
    def _expand(cls, value: object) -> object:
        return {"values": value} if isinstance(value, pd.Series | pd.DataFrame | np.ndarray) else value


class SeriesKeys(SourceKeys):
    """These keys give a quantity that changes with time: a seasonal `value`, a file of seasons, or a record."""

    value: Numbers | None = None

    @classmethod
    def _expand(cls, value: object) -> object:
        if isinstance(value, pd.Series):
            is_dated = isinstance(value.index, pd.DatetimeIndex | pd.PeriodIndex)
            if is_dated and len(value) not in _SEASONAL_LENGTHS:
                return {"values": value}
        is_table = isinstance(value, Mapping) and any(key in cls.model_fields for key in value)  # not dated points
        return value if is_table or isinstance(value, Keys) else _as_value_table(value)


class FlowKeys(SeriesKeys):
    """These keys give a flow or a storage that changes with time, and whose `value` may not be negative."""

    value: Amounts | None = None

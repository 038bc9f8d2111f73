"""The forms in which a number is written in a study: plain, with a unit, by seasons, as dated points, or in a file."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from resjax._calendar import DAYS
from resjax._errors import MAX_MAGNITUDE, number
from resjax._files.options import Keys, RecordOptions, as_list


def not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}")
    return value


def _day_of(point: Any) -> int:
    found = re.fullmatch(r"(\d\d)-(\d\d)", str(point))
    try:
        return (datetime.date(2001, *map(int, found.groups() if found else "00")) - datetime.date(2001, 1, 1)).days
    except ValueError:
        raise ValueError(f"'{point!s:.30}' is no date in a year of 365 days; write MM-DD, as in 10-01") from None


def by_seasons(given: Any) -> Any:
    """A list, from one number or from dated points too.

    >>> by_seasons({"01-01": 0, "01-05": 8})[:3]
    [0.0, 2.0, 4.0]
    """
    if not isinstance(given, Mapping) or not given:
        return as_list(given)
    days = [_day_of(point) for point in given]
    values = [number(f"'{point}'", value, -MAX_MAGNITUDE, MAX_MAGNITUDE) for point, value in given.items()]
    return np.interp(range(DAYS), days, values, period=DAYS).tolist()


Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE), BeforeValidator(not_a_switch)]
Amount = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE), BeforeValidator(not_a_switch)]
Positive = Annotated[float, Field(ge=1e-9, le=MAX_MAGNITUDE), BeforeValidator(not_a_switch)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(not_a_switch)]
Numbers = Annotated[list[Number], BeforeValidator(by_seasons)]
Amounts = Annotated[list[Amount], BeforeValidator(by_seasons)]
Column = str | int
File = Annotated[Path, BeforeValidator(lambda path: path.replace("\\", "/") if isinstance(path, str) else path)]


def is_percentage(given: Any) -> bool:
    return isinstance(given, str) and given.rstrip().endswith("%")


def _with_unit(given: Any) -> dict[str, Any]:
    cells = as_list(given)
    if not cells or not all(map(is_percentage, cells)):
        return {"value": given}
    bare = [cell.rstrip("% ") for cell in cells]
    return {"value": bare[0] if isinstance(given, str) else bare, "unit": "%"}


class MeasureKeys(Keys):
    """One number, or `{ value = 3490, unit = "ft" }`, or `"60%"`."""

    value: Number
    unit: str | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | Keys) else _with_unit(given)


class SizeKeys(MeasureKeys):
    value: Amount


class SourceKeys(RecordOptions):
    """A record, from a file or from values."""

    file: File | None = None
    column: Column | None = None
    subtract: Annotated[list[Column], BeforeValidator(as_list)] = Field(default_factory=list)
    values: Any = None
    unit: str | None = None
    factor: Amount = 1

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"values": given} if isinstance(given, pd.Series | pd.DataFrame | np.ndarray) else given


class SeriesKeys(SourceKeys):
    """A seasonal `value`, a file of seasons, or a record."""

    value: Numbers | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        is_record = isinstance(given, pd.Series) and isinstance(given.index, pd.DatetimeIndex | pd.PeriodIndex)
        if is_record and len(given) not in (1, 12, 36):
            return {"values": given}
        is_table = isinstance(given, Mapping) and any(key in cls.model_fields for key in given)
        return given if is_table or isinstance(given, Keys) else _with_unit(given)


class FlowKeys(SeriesKeys):
    value: Amounts | None = None

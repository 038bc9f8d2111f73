"""This module defines the settings that say how a file is read, and the base of every table of keys in a study."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from resjax._errors import InputError, suggest

_MAX_FAULTS_SHOWN = 5


def as_list(value: object) -> list[Any] | tuple[Any, ...]:
    """Return a list or a tuple as it is, an array as a list, and anything else as a list of one."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return value if isinstance(value, list | tuple) else [value]


class Keys(BaseModel):
    """A table of keys is frozen, and refuses a key that it does not know by suggesting the nearest."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: object) -> object:
        table = cls._expand(value)
        if isinstance(table, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known:
                    raise ValueError(f"unknown key '{key}'; {suggest(key, known)}")
        return table

    @classmethod
    def _expand(cls, value: object, /) -> object:
        """Turn a short form, such as a bare number, into the full table. A table that has one overrides this."""
        return value

    @classmethod
    def checked(cls, table: Mapping[str, object]) -> Self:
        """Build the keys from what the user wrote, or raise an `InputError` with a line for each fault."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            faults = error.errors()[:_MAX_FAULTS_SHOWN]
            raise InputError("\n".join(_describe_fault(fault, table) for fault in faults)) from None


def _describe_fault(fault: ErrorDetails, table: object) -> str:
    """Word one of pydantic's faults for the user."""
    place = _describe_place(fault, table)
    if fault["type"] == "missing":
        return f"{place} is required"
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    else:
        wanted = "should be a table of keys" if fault["type"] == "model_type" else fault["msg"].removeprefix("Input ")
        message = f"{wanted}, not {str(fault['input'])[:40]!r}"
    return f"{place}: {message}" if place else message


def _describe_place(fault: ErrorDetails, table: object) -> str:
    """Name the place of a fault as the user would: `demand 'towns'.volume`.

    Pydantic's path is followed through what the user wrote. Its other parts, such as names of types, are left out.
    """
    place = ""
    value = table
    for part in fault["loc"]:
        if isinstance(part, int):
            if isinstance(value, list | tuple) and part < len(value):
                value = value[part]
                if isinstance(value, Mapping) and "name" in value:
                    place += f" '{value['name']}'"
                else:
                    place += f" (item {part + 1})"
        elif (isinstance(value, Mapping) and part in value) or fault["type"] == "missing":
            value = value.get(part) if isinstance(value, Mapping) else None
            place += f".{part}" if place else part
    return place


def _as_texts(values: object) -> list[str]:
    return [str(value) for value in as_list(values)]


def _as_optional_text(value: object) -> str | None:
    return None if value is None else str(value)


class FileOptions(Keys):
    """These settings apply to any table that is read from a file. None leaves a setting to be worked out."""

    sheet: str | int | None = None  # its name, or its place from 1
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None  # the decimal mark
    missing: Annotated[tuple[str, ...], BeforeValidator(_as_texts)] = ()  # more marks for a missing value
    # For each column named, the cells whose rows are to be kept.
    where: dict[str | int, Annotated[list[str], BeforeValidator(_as_texts)]] | None = None

    # The settings that a user has no way to give where these keys are used.
    withheld: ClassVar[tuple[str, ...]] = ("column", "date_order")

    def setting(self, name: str) -> Any:
        """Return a setting that only some tables of keys have, or None if these do not."""
        return getattr(self, name, None)

    def advice(self, setting: str, advice: str, *, otherwise: str) -> str:
        """Return some advice to use a setting, or other advice if the user has no way to give that setting."""
        return otherwise if setting in self.withheld else advice


class NoOptions(FileOptions):
    """These stand for the settings of a file that is given by its name alone, as `--curves` is."""

    withheld = (*FileOptions.withheld, *FileOptions.model_fields)


class RecordOptions(FileOptions):
    """These further settings apply to a table of dated values."""

    start: Annotated[str | None, BeforeValidator(_as_optional_text)] = None  # dates the rows, overriding the file
    interval: Literal["day", "week", "week-ending", "10-day", "month"] | None = None  # how long a row lasts
    date_column: str | int | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    calendar: Literal["standard", "360-day", "no-leap", "persian"] | None = None
    era: Literal["common", "buddhist"] | None = None
    water_year: Literal["start", "end"] | None = None  # the calendar year for which a water year is named
    dash: Literal["zero", "missing"] | None = None  # what a dash stands for
    fill: Literal["linear", "seasonal", "zero"] | None = None  # how to fill gaps, which are otherwise refused
    variable: str | None = None  # of a NetCDF file

    withheld: ClassVar[tuple[str, ...]] = ()
    is_one_event: ClassVar[bool] = False  # whether the dates are those of a flood, which is short and may be uneven

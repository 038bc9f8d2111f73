"""The settings that settle how a file is read, and the base of every table of keys in a study."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from resjax._errors import InputError, suggest


def as_list(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple) else [value]


class Keys(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls._expand(given)
        for key in given if isinstance(given, Mapping) else ():
            if key not in (known := [field.alias or name for name, field in cls.model_fields.items()]):
                raise ValueError(f"unknown key '{key}'; {suggest(key, known)}")
        return given

    @classmethod
    def _expand(cls, given: Any) -> Any:
        """Turn a short form into the full table."""
        return given

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError("\n".join(_worded(fault, given) for fault in error.errors()[:5])) from None


def _worded(fault: Any, given: Any) -> str:
    """A fault with its place as the user would name it: `demand 'towns'.volume`."""
    place = ""
    for part in fault["loc"]:
        if isinstance(part, int) and isinstance(given, list | tuple) and part < len(given):
            given = given[part]
            named = isinstance(given, Mapping) and "name" in given
            place += f" '{given['name']}'" if named else f" (item {part + 1})"
        elif isinstance(part, str) and ((isinstance(given, Mapping) and part in given) or fault["type"] == "missing"):
            given = given.get(part) if isinstance(given, Mapping) else None
            place += f".{part}" if place else part
    if fault["type"] == "missing":
        return f"{place} is required"
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    else:
        wanted = "should be a table of keys" if fault["type"] == "model_type" else fault["msg"].removeprefix("Input ")
        message = f"{wanted}, not {str(fault['input'])[:40]!r}"
    return f"{place}: {message}" if place else message


class FileOptions(Keys):
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: Annotated[tuple[str, ...], BeforeValidator(lambda marks: [str(mark) for mark in as_list(marks)])] = ()
    where: dict[str | int, Annotated[list[str], BeforeValidator(lambda cells: [*map(str, as_list(cells))])]] | None = (
        None
    )


class RecordOptions(FileOptions):
    start: Annotated[str | None, BeforeValidator(lambda date: None if date is None else str(date))] = None
    interval: Literal["day", "10-day", "month"] | None = None
    date_column: str | int | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    era: Literal["common", "buddhist"] | None = None
    water_year: Literal["start", "end"] | None = None
    dash: Literal["zero", "missing"] | None = None
    fill: Literal["linear", "seasonal", "zero"] | None = None

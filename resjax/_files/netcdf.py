"""This module reads dated values from a NetCDF file that follows the CF conventions.

It needs netCDF4 and cftime, which are in the extra `netcdf`. A "line" of such a file is a place along its time axis.
"""

import math
import warnings
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from resjax._errors import MAX_CELLS, MAX_ROWS, InputError, about, listing, suggest
from resjax._files.calendars import calendar_named
from resjax._files.dates import Dates, dates_from_parts
from resjax._files.labels import comparison_key, simplify_heading
from resjax._files.layouts.dated import DatedValues
from resjax._files.netcdf_trial import opens_safely
from resjax._files.numbers import blank_missing_marks
from resjax._files.options import RecordOptions
from resjax._units import HOUR

_Dataset: TypeAlias = Any  # the library is optional, and is not imported for its types
_Variable: TypeAlias = Any

DIMENSION_SEPARATOR = " × "  # between the labels in the heading of a series that several dimensions pick out
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"  # of NetCDF-4
_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", _HDF5_SIGNATURE)
_CALENDARS = {  # by their names in the CF conventions
    "standard": "standard",
    "gregorian": "standard",
    "proleptic_gregorian": "standard",
    "noleap": "no-leap",
    "365_day": "no-leap",
    "360_day": "360-day",
}


class _Choice(NamedTuple):
    """These are the places along one dimension that are read."""

    dimension: str
    indexes: list[int]
    labels: list[str]
    is_asked_for: bool  # by `where`


def is_netcdf(data: bytes) -> bool:
    """Tell whether a file is NetCDF, by its first bytes and whatever its name."""
    return data.startswith(_SIGNATURES)


def read_variables(
    data: bytes, columns: Sequence[str | int], options: RecordOptions, notices: list[str], *, many: bool = False
) -> tuple[DatedValues, dict[str, str]]:
    """Return the values of the variables that `columns` or `variable` name, and the units that each one states.

    With none named, it takes the only one that varies with time. The setting `where` must leave one series,
    unless there may be `many`.
    """
    try:
        import netCDF4
    except ImportError:
        raise InputError(
            'this is a NetCDF file; to read one, install the extra netcdf: `pip install ".[netcdf]"` in a clone of '
            "resjax, or `pip install netCDF4`"
        ) from None
    names = [str(column) for column in columns]
    if options.variable and names[:1] not in ([], [options.variable]):
        raise InputError(f"variable is '{options.variable}' and column is '{names[0]}'; give only one of them")
    if data.startswith(_HDF5_SIGNATURE) and not opens_safely(data):
        raise _damaged_error("the library that reads it hangs or crashes")
    try:
        with warnings.catch_warnings(), netCDF4.Dataset("in memory", memory=data) as dataset:
            warnings.simplefilter("ignore")  # about attributes that it cannot use
            return _read_dataset(dataset, names or [options.variable], options, notices, many=many)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the library
        raise _damaged_error(str(getattr(error, "strerror", None) or error)) from None


def _damaged_error(cause: str) -> InputError:
    return InputError(
        f"the NetCDF file is damaged or cut short ({' '.join(cause.split())[:80]}); fetch or write it again"
    )


def _read_dataset(
    dataset: _Dataset, names: Sequence[str | None], options: RecordOptions, notices: list[str], *, many: bool
) -> tuple[DatedValues, dict[str, str]]:
    variables = [_find_variable(dataset, name) for name in names]
    first = variables[0]
    if any(variable.dimensions != first.dimensions for variable in variables):
        raise InputError(f"the variables {listing(names)} do not have the same dimensions")
    time = _time_axis(dataset, first)
    (time_dimension,) = time.dimensions
    if not 0 < time.size <= MAX_ROWS:
        raise InputError(f"'{time.name}' has {time.size:,} times, and the limit is from 1 to {MAX_ROWS:,}")
    choices = _choose_series(dataset, first, time_dimension, options, notices)
    several = [choice for choice in choices if len(choice.indexes) > 1]
    if several and not many:
        raise _several_series_error(first, several[0])
    _check_size(first, time.size * math.prod(len(choice.indexes) for choice in choices))

    lines = np.arange(1, time.size + 1)
    values = np.hstack([_read_values(variable, time_dimension, choices) for variable in variables])
    headings = [DIMENSION_SEPARATOR.join(labels) for labels in product(*(choice.labels for choice in several))]
    layout = f"NetCDF variable {listing(repr(variable.name) for variable in variables)}"
    for choice in choices:
        layout += f", {choice.dimension} {listing(choice.labels, 3)}"
    dated = DatedValues(
        dates=_read_dates(dataset, time, options),
        values=blank_missing_marks(values, lines, options),
        lines=lines,
        headings=headings if several else [variable.name for variable in variables],
        layout=layout,
    )
    return dated, {variable.name: str(getattr(variable, "units", ""))[:60] for variable in variables}


def _time_axes(dataset: _Dataset, variable: _Variable) -> list[_Variable]:
    """Return the variables that give times along a dimension of this one. The one that is named for it comes first."""
    axes = [
        axis
        for axis in dataset.variables.values()
        if axis.ndim == 1 and axis.dimensions[0] in variable.dimensions and " since " in str(getattr(axis, "units", ""))
    ]
    return sorted(axes, key=lambda axis: (axis.name not in axis.dimensions, -axis.size))


def _time_axis(dataset: _Dataset, variable: _Variable) -> _Variable:
    axes = _time_axes(dataset, variable)
    if not axes:
        raise InputError(f"'{variable.name}' has no time axis, with units such as 'days since 1950-01-01'")
    return axes[0]


def _find_variable(dataset: _Dataset, name: str | None) -> _Variable:
    """Return the variable of this name, or else the only one of numbers that varies with time."""
    bounds = {getattr(variable, "bounds", "") for variable in dataset.variables.values()}
    candidates = {
        variable.name: variable
        for variable in dataset.variables.values()
        if variable.name not in bounds and np.dtype(variable.dtype).kind in "fiu"
        if " since " not in str(getattr(variable, "units", "")) and _time_axes(dataset, variable)
    }
    if not candidates:
        raise InputError("no variable has a time axis, with units such as 'days since 1950-01-01'")
    if name is None:
        if len(candidates) > 1:
            raise InputError(f"several variables vary with time: {listing(candidates)}; set variable to one")
        return next(iter(candidates.values()))
    if name not in candidates and name.isdecimal():
        raise InputError(
            f"a NetCDF variable is known by its name, and not by a number; choose from {listing(candidates)}"
        )
    matches = [other for other in candidates if simplify_heading(other) == simplify_heading(name)]
    if name not in candidates and len(matches) != 1:
        raise InputError(f"no variable '{name}' varies with time; {suggest(name, candidates)}")
    return candidates[name if name in candidates else matches[0]]


def _check_size(variable: _Variable, count: int) -> None:
    """Refuse to read so many values of a variable, or to unpack so many for any of them, before memory is spent."""
    chunk = variable.chunking()
    if max(count, math.prod(chunk) if isinstance(chunk, list) else 0) > MAX_CELLS:
        raise InputError(f"reading '{variable.name}' would take more than the limit of {MAX_CELLS:,} values")


def _choose_series(
    dataset: _Dataset, variable: _Variable, time_dimension: str, options: RecordOptions, notices: list[str]
) -> list[_Choice]:
    """Return the places that the setting `where` leaves along each dimension but time."""
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    del sizes[time_dimension]
    if max(sizes.values(), default=0) > MAX_ROWS:
        raise InputError(f"'{variable.name}' has a dimension that is longer than the limit of {MAX_ROWS:,}")
    dimension_by_key = {
        name: dimension for dimension in sizes for name in (dimension, *_coordinates(dataset, dimension))
    }
    choices = {}
    for dimension, size in sizes.items():
        choices[dimension] = _Choice(
            dimension, list(range(size)), _labels(dataset, dimension, dimension), is_asked_for=False
        )

    for key, wanted in (options.where or {}).items():
        with about("where"):
            if key not in dimension_by_key:
                raise InputError(f"'{variable.name}' has no dimension '{key}'; {suggest(key, dimension_by_key)}")
            dimension = dimension_by_key[str(key)]
            labels = _labels(dataset, dimension, str(key))
            wanted_keys = set(map(comparison_key, wanted))
            indexes = [index for index in choices[dimension].indexes if comparison_key(labels[index]) in wanted_keys]
            if not wanted_keys <= {comparison_key(labels[index]) for index in indexes}:
                raise InputError(f"no series has {key} = {listing(wanted)}; it holds {listing(labels)}")
        if not _coordinates(dataset, dimension):
            notices.append(f"'{dimension}' has no labels, so its places are counted from 1")
        choices[dimension] = _Choice(dimension, indexes, [labels[index] for index in indexes], is_asked_for=True)
    return list(choices.values())


def _coordinates(dataset: _Dataset, dimension: str) -> list[str]:
    """Return the names of the variables that label a dimension: its own first, then those that name, then the rest."""
    variables = [
        variable
        for variable in dataset.variables.values()
        if variable.dimensions[:1] == (dimension,) and variable.ndim == (2 if variable.dtype == "S1" else 1)
    ]

    def rank(variable: _Variable) -> tuple[bool, bool, bool]:
        is_text = variable.dtype in (str, "S1")
        return variable.name != dimension, getattr(variable, "cf_role", "") != "timeseries_id", not is_text

    return [variable.name for variable in sorted(variables, key=rank)]


def _labels(dataset: _Dataset, dimension: str, key: str) -> list[str]:
    """Return the label of each place along a dimension: by the coordinate `key`, or the first one, or else from 1."""
    coordinates = _coordinates(dataset, dimension)
    if not coordinates:
        return [str(place) for place in range(1, len(dataset.dimensions[dimension]) + 1)]
    variable = dataset.variables[key if key in coordinates else coordinates[0]]
    _check_size(variable, variable.size)
    variable.set_auto_chartostring(False)
    values = np.ma.getdata(variable[:])
    if variable.dtype == "S1":
        return [row.tobytes().decode(errors="replace").strip("\0 ") for row in values]
    return [str(value).strip() for value in values]


def _several_series_error(variable: _Variable, choice: _Choice) -> InputError:
    example = choice.labels[0][:30]
    return InputError(
        f"'{variable.name}' has {len(choice.indexes):,} series along '{choice.dimension}' "
        f"({listing(choice.labels, 4)}); "
        f'choose one with where = {{ "{choice.dimension}" = "{example}" }}, or --where "{choice.dimension}={example}"'
    )


def _read_values(variable: _Variable, time_dimension: str, choices: list[_Choice]) -> np.ndarray:
    """Return `[times, series]`, with NaN for a missing value. The library unpacks and masks them as CF says."""
    selection: dict[str, slice | list[int]] = dict.fromkeys(variable.dimensions, slice(None))
    selection |= {choice.dimension: choice.indexes for choice in choices if choice.is_asked_for}
    values = np.ma.filled(variable[tuple(selection.values())].astype(float), np.nan)
    by_time = np.moveaxis(values, variable.dimensions.index(time_dimension), 0)
    return by_time.reshape(len(by_time), -1)


def _read_dates(dataset: _Dataset, time: _Variable, options: RecordOptions) -> Dates:
    """Return the date of each time. Its bounds come first, as some models date a month's mean by the end of it."""
    import cftime

    bounds = dataset.variables.get(getattr(time, "bounds", ""))
    source = bounds if bounds is not None and bounds.shape == (time.size, 2) else time
    _check_size(source, source.size)
    numbers = np.ma.filled(source[:].astype(float), np.nan).reshape(time.size, -1).min(axis=1)
    if not np.isfinite(numbers).all():
        raise InputError(f"'{source.name}' has no value at place {np.isfinite(numbers).argmin() + 1:,}")
    calendar = str(getattr(time, "calendar", "standard")).lower()
    try:
        moments = cftime.num2date(numbers, time.units, calendar)
    except (ValueError, OverflowError) as error:
        raise InputError(f"the times in '{time.units!s:.60}' cannot be read: {error!s:.120}") from None
    return dates_from_cftime(moments, options)


def dates_from_cftime(moments: np.ndarray, options: RecordOptions) -> Dates:
    """Return the dates of cftime's objects, to the nearest minute. The setting `calendar` may not contradict theirs."""
    stated = moments[0].calendar
    if stated not in _CALENDARS:
        raise InputError(f"the calendar '{stated}' cannot be read; convert the times to {listing(_CALENDARS)}")
    name = _CALENDARS[stated]
    # A run without leap days is often stored under real dates, of which 29 February is then absent.
    if options.calendar not in (None, name) and (name, options.calendar) != ("standard", "no-leap"):
        raise InputError(f"the times are in the {name} calendar, but calendar is '{options.calendar}'; leave it out")
    calendar = calendar_named(options.calendar or (None if name == "standard" else name))
    parts = [(each.year, each.month, each.day, HOUR * each.hour + 60 * each.minute + each.second) for each in moments]
    year, month, day, seconds = np.array(parts).T
    days = dates_from_parts(year, month, day, np.arange(1, len(year) + 1), calendar)
    return Dates(days + ((seconds + 30) // 60).astype("m8[m]"), None, calendar)

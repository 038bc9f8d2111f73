"""This module reads a reservoir's table of level, storage and area, and turns levels into storages."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, about
from resjax._files.choosing import read_table
from resjax._files.labels import simplify_heading
from resjax._files.table import Table
from resjax._files.unit_check import unit_of_whole_table
from resjax._model.arrays import AreaTable
from resjax._quantities import Message
from resjax._study.figures import as_written, level_in, shown_level_unit
from resjax._study.schema import GeometryKeys
from resjax._study.sources import Sources
from resjax._units import (
    Unit,
    area_size,
    find_area,
    find_length,
    find_unit,
    find_volume,
    length_size,
    rate_size,
    stated_in,
    volume_size,
)

NO_OUTFLOW_UNIT = 'outflow_unit is required, such as "m3/s"'

_LEVEL_ROUND_OFF = 1e-6  # m
_STORAGE_ROUND_OFF = 1e-6  # as a share of the capacity
_MIN_RISE = 1e-12  # as a share of a column's largest value
_MAX_ROUNDING = 0.01  # of a storage, as a share of the largest
_FIT_POINTS = 201  # storages at which a straight line is fitted to the areas


@dataclass(frozen=True)
class Geometry:
    """A reservoir's elevation–storage–area table, lowest row first. It is linear between its rows."""

    levels: np.ndarray  # m
    storages: np.ndarray  # Mm3
    areas: np.ndarray  # km2
    level_unit: str = "m"  # or "ft": the unit in which its levels are shown
    outflows: np.ndarray | None = None  # m3/s, the total at each level, for routing floods
    bed_level: float = np.inf  # m: the lowest that was written, which is under the first row if several had its storage

    def level_at(self, storage: np.ndarray) -> np.ndarray:
        """Return the level in metres at each storage."""
        return np.interp(storage, self.storages, self.levels)

    def storage_at(self, level: np.ndarray, written_in: str | None = None) -> np.ndarray:
        """Return the storage in Mm3 at each level in metres, and refuse a level outside the table.

        `written_in` is the unit in which the user gave the levels, if it may differ from the table's.
        """
        lowest = min(self.levels[0], self.bed_level)
        highest = self.levels[-1]
        outside = level[(level < lowest - _LEVEL_ROUND_OFF) | (level > highest + _LEVEL_ROUND_OFF)]
        if outside.size:
            raise InputError(
                Message(
                    "level {level} is outside the geometry table, which runs from {lowest} to {highest}",
                    level=level_in(outside[0], written_in or self.level_unit),
                    lowest=level_in(lowest, self.level_unit),
                    highest=level_in(highest, self.level_unit),
                )
            )
        return np.interp(level, self.levels, self.storages)

    def covers(self, dead_storage: float, capacity: float) -> bool:
        """Tell whether the table runs from dead storage to the capacity, but for round-off."""
        starts_low = self.storages[0] <= dead_storage + _STORAGE_ROUND_OFF * capacity
        ends_high = self.storages[-1] >= capacity * (1 - _STORAGE_ROUND_OFF)
        return bool(starts_low and ends_high)

    def area_table(self, capacity: float) -> AreaTable:
        """Return the table of areas, up to the capacity."""
        storages = np.append(self.storages[self.storages < capacity * (1 - _STORAGE_ROUND_OFF)], capacity)
        return AreaTable(storages, np.interp(storages, self.storages, self.areas))

    def area_line(self, dead_storage: float, capacity: float) -> tuple[float, float]:
        """Return the slope and intercept of the straight line that best gives the area over the active storage."""
        storages = np.linspace(dead_storage, capacity, _FIT_POINTS)
        areas = np.interp(storages, self.storages, self.areas)
        slope, intercept = np.polyfit(storages, areas, 1)
        if intercept < 0:  # an empty lake must not have a negative area, so the line is fitted through the origin
            return float(areas @ storages / (storages @ storages)), 0.0
        return float(slope), float(intercept)


def as_storage(values: np.ndarray, unit: str, capacity: float | None, geometry: Geometry | None) -> np.ndarray:
    """Return storages in Mm3, from volumes, levels or percentages of the capacity."""
    if unit.strip() == "%":
        if not capacity:
            raise InputError("a percentage is of the capacity, and cannot give it")
        return values / 100 * capacity
    metres = None if find_volume(unit) else find_length(unit)
    if metres is None:
        return values * volume_size(unit)
    if geometry is None:
        raise InputError("storages given as levels need the reservoir's geometry table")
    return geometry.storage_at(values * metres, written_in=unit)


class WrittenColumn(NamedTuple):
    """One column of a table, as the user wrote it."""

    values: np.ndarray
    unit: str


def check_rising(columns: Mapping[str, WrittenColumn], strictly: Collection[str]) -> None:
    """Refuse a table in which a column falls. The columns named in `strictly` may not repeat a value either."""
    lengths = {len(column.values) for column in columns.values()}
    if len(lengths) > 1 or min(lengths) < 2:
        raise InputError(f"{', '.join(columns)} need the same number of values, and at least two")
    for name, (values, unit) in columns.items():
        rises = np.diff(values)
        is_faulty = rises <= _MIN_RISE * np.abs(values).max() if name in strictly else rises < 0
        if is_faulty.any():
            row = is_faulty.argmax()
            raise InputError(
                Message(
                    "the table is not monotone: {name} goes from {first} to {second} and should rise",
                    name=name,
                    first=as_written(values[row], unit),
                    second=as_written(values[row + 1], unit),
                )
            )


class _ColumnKind(NamedTuple):
    """This says how one column of a geometry file is recognised."""

    heading_words: tuple[str, ...]  # one of which is in its heading; with none, it is read only where it is named
    find_size: Callable[[str], float | None]  # of a unit


def _find_flow_size(spelling: str) -> float | None:
    unit = find_unit(spelling)
    return unit.size if unit else None


# For each of these, `GeometryKeys` has a key of the same name, and another with `_unit` after it.
_COLUMN_KINDS = {
    "level": _ColumnKind(("level", "elev", "stage"), find_length),
    "storage": _ColumnKind(("stor", "vol", "capacity"), find_volume),
    "area": _ColumnKind(("area", "surface"), find_area),
    "outflow": _ColumnKind((), _find_flow_size),
}


def build_geometry(keys: GeometryKeys, sources: Sources) -> Geometry:
    """Build a geometry table from its lists and its file. Its rows may run up or down."""
    default_units = _default_units(sources)
    columns = {
        name: WrittenColumn(values, unit or default_units[name])
        for name, (values, unit) in (_listed_columns(keys) | _read_file_columns(keys, sources)).items()
    }
    for name in ("level", "storage"):
        if name not in columns:
            raise InputError(f"{name} is required, as a list or as the name of a column in `file`")
    for name in ("area", "outflow"):
        if getattr(keys, f"{name}_unit") and name not in columns:
            sources.notices.append(f"geometry.{name}_unit has no effect: no {name} is listed, or found in a file")
    written_levels = columns["level"].values
    if len(written_levels) and written_levels[0] > written_levels[-1]:
        columns = {name: WrittenColumn(values[::-1], unit) for name, (values, unit) in columns.items()}
    check_rising(columns, strictly=("level",))
    bed_level = columns["level"].values[0] * length_size(columns["level"].unit)
    columns = _merge_equal_storages(columns, sources.notices)
    check_rising(columns, strictly=("storage",))

    levels = columns["level"].values * length_size(columns["level"].unit)
    storages = columns["storage"].values * volume_size(columns["storage"].unit)
    if "area" in columns:
        areas = columns["area"].values * area_size(columns["area"].unit)
    else:
        areas = np.gradient(storages, levels)  # Mm3 for each metre is km2
    outflows = None
    if "outflow" in columns:
        if not columns["outflow"].unit:
            raise InputError(NO_OUTFLOW_UNIT)
        outflows = columns["outflow"].values * rate_size(columns["outflow"].unit)
    return Geometry(levels, storages, areas, shown_level_unit(columns["level"].unit), outflows, bed_level)


def _default_units(sources: Sources) -> dict[str, str]:
    return {"level": "m", "storage": sources.volume_unit, "area": "km2", "outflow": ""}


def _merge_equal_storages(columns: dict[str, WrittenColumn], notices: list[Message | str]) -> dict[str, WrittenColumn]:
    """Make one row of those that have the same storage through rounding. Any other repeat is left to be refused.

    At either end of the table the highest of them is kept. Elsewhere their mean is where that storage truly lies.
    """
    storages, first_rows, counts = np.unique(columns["storage"].values, return_index=True, return_counts=True)
    if counts.max() == 1 or len(storages) < 2:
        return columns
    rises = np.diff(storages)
    least_rise = np.minimum(np.append(rises, np.inf), np.append(np.inf, rises))
    is_rounded = np.minimum(least_rise, storages) <= _MAX_ROUNDING * storages[-1]
    if not is_rounded[counts > 1].all():
        return columns
    notices.append(f"geometry: merged {counts[counts > 1].sum():,} rows whose storages are equal through rounding")
    merged = {}
    for name, (values, unit) in columns.items():
        means = np.add.reduceat(values, first_rows) / counts
        means[[0, -1]] = values[[counts[0] - 1, -1]]
        merged[name] = WrittenColumn(storages if name == "storage" else np.maximum.accumulate(means), unit)
    return merged


def _listed_columns(keys: GeometryKeys) -> dict[str, WrittenColumn]:
    """Return the columns that are given as lists. A unit that is not given is blank."""
    return {
        name: WrittenColumn(np.array(getattr(keys, name), float), getattr(keys, f"{name}_unit") or "")
        for name in _COLUMN_KINDS
        if isinstance(getattr(keys, name), list)
    }


def _read_file_columns(keys: GeometryKeys, sources: Sources) -> dict[str, WrittenColumn]:
    """Read from the file, if there is one, the columns that are not given as lists."""
    if keys.file is None:
        return {}
    path = sources.locate(keys.file)
    columns = {}
    with about(path):
        table = read_table(path, keys)
        notices = list(table.notices)
        for name in _COLUMN_KINDS:
            setting = getattr(keys, name)
            if isinstance(setting, list):
                continue
            column = _guess_column(table, name) if setting is None else table.find(setting)
            if column is None:
                continue
            # A dash in the lowest row is the usual way to write no storage, area or outflow.
            values = table.filled([column], notices, dash_is_zero=name != "level", report_padded_dashes=False)
            unit = _column_unit(table, column, name, getattr(keys, f"{name}_unit"), notices)
            if not unit:
                _check_unit_in_title(table, name, _default_units(sources)[name])
            columns[name] = WrittenColumn(values[:, 0], unit)
    sources.notices += [f"{path.name}: {notice}" for notice in notices]
    return columns


def _check_unit_in_title(table: Table, name: str, default: str) -> None:
    """Refuse to read a column in its default unit if the table's title gives another of that kind."""
    find_size = _COLUMN_KINDS[name].find_size

    def find(spelling: str) -> Unit | None:
        size = find_size(spelling)
        return None if size is None else Unit(size)

    if default and (stated := unit_of_whole_table(table, find)):
        place, (text, unit) = stated
        if unit != find(default):
            raise InputError(f"{place} says '{text}', but the {name} would be read in {default}; set {name}_unit")


def _guess_column(table: Table, name: str) -> int | None:
    """Return the index of the column that has one of the usual headings for `name`, if there is one."""
    words = _COLUMN_KINDS[name].heading_words
    matches = [
        column for column, heading in enumerate(table.names) if any(word in simplify_heading(heading) for word in words)
    ]
    if len(matches) > 1:
        raise InputError(f"several columns could be the {name}; set {name} to the heading of one")
    return matches[0] if matches else None


def _column_unit(table: Table, column: int, name: str, key_unit: str | None, notices: list[str]) -> str:
    """Return the unit that the keys give, or else that of the heading, or else a blank. A clash gets a notice."""
    find_size = _COLUMN_KINDS[name].find_size
    heading = table.names[column]
    unit_row = table.units[column]
    full_heading = f"{heading} ({unit_row.strip('()[]')})" if unit_row else heading
    heading_unit, heading_size = stated_in(full_heading, find_size)
    heading_unit = heading_unit or _unit_of_another_kind(full_heading)
    if heading_unit and heading_size is None and key_unit is None:
        raise InputError(f"the unit '{heading_unit}' in the heading '{heading}' is not understood; set {name}_unit")
    if not key_unit:
        return heading_unit
    if heading_unit and heading_size is None and _unit_of_another_kind(full_heading):
        notices.append(f"the heading '{heading}' says '{heading_unit}', which is no unit of {name}; check the column")
    key_size = find_size(key_unit) if heading_size else None
    if heading_size and key_size and not np.isclose(heading_size, key_size, atol=0):
        notices.append(f"the heading '{heading}' says '{heading_unit}', but {name}_unit is '{key_unit}'; check it")
    return key_unit


def _unit_of_another_kind(heading: str) -> str:
    """Return a unit that any column of a geometry table could have, if a heading ends in one, and else a blank."""
    for kind in _COLUMN_KINDS.values():
        text, size = stated_in(heading, kind.find_size)
        if size and len(text) > 1 and heading.rstrip(")] ").endswith(text):
            return text
    return ""

"""The table of level, storage and area."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from resjax._errors import InputError, about
from resjax._files.choosing import read_table
from resjax._files.labels import simplified
from resjax._files.table import Table
from resjax._model.arrays import Lake
from resjax._study.schema import GeometryKeys
from resjax._units import (
    FOOT,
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

_HEADINGS: dict[str, tuple[str, ...]] = {
    "level": ("level", "elev", "stage"),
    "storage": ("stor", "vol", "capacity"),
    "area": ("area", "surface"),
}
_HEADINGS["outflow"] = ()  # it is read only where it is named

_FINDERS: dict[str, Callable[[str], float | None]] = {
    "level": find_length, "storage": find_volume, "area": find_area,
    "outflow": lambda text: unit.size if (unit := find_unit(text)) else None,
}  # fmt: skip


@dataclass(frozen=True)
class Geometry:
    levels: np.ndarray
    storages: np.ndarray
    areas: np.ndarray
    level_unit: str = "m"
    outflows: np.ndarray | None = None  # m3/s

    def level_at(self, storage: np.ndarray) -> np.ndarray:
        return np.interp(storage, self.storages, self.levels)

    def storage_at(self, level: np.ndarray) -> np.ndarray:
        low, high = self.levels[[0, -1]]
        for outside in level[(level < low - 1e-6) | (level > high + 1e-6)][:1]:
            raise InputError(
                f"level {outside:g} m is outside the geometry table, which runs from {low:g} to {high:g} m"
            )
        return np.interp(level, self.levels, self.storages)

    def lake(self, capacity: float) -> Lake:
        """The table of areas, up to the capacity."""
        storages = np.append(self.storages[self.storages < capacity * (1 - 1e-6)], capacity)
        return Lake(storages, np.interp(storages, self.storages, self.areas))

    def area_line(self, dead_storage: float, capacity: float) -> tuple[float, float]:
        """The slope and intercept of the straight line that best gives the area over the active storage."""
        storage = np.linspace(dead_storage, capacity, 201)
        area = np.interp(storage, self.storages, self.areas)
        slope, intercept = np.polyfit(storage, area, 1)
        if intercept < 0:  # an empty lake must not have a negative area
            return float(area @ storage / (storage @ storage)), 0.0
        return float(slope), float(intercept)


def as_storage(values: np.ndarray, unit: str, capacity: float | None, geometry: Geometry | None) -> np.ndarray:
    """In Mm3, from volumes, levels or percentages of the capacity."""
    if unit.strip() == "%":
        if not capacity:
            raise InputError("a percentage is of the capacity, and cannot give it")
        return values / 100 * capacity
    if find_volume(unit) or (metres := find_length(unit)) is None:
        return values * volume_size(unit)
    if geometry is None:
        raise InputError("storages given as levels need the reservoir's geometry table")
    return geometry.storage_at(values * metres)


def check_rising(columns: dict[str, np.ndarray], strictly: str) -> None:
    """The rows of a table. Those that are named in `strictly` may not stay level."""
    if len({len(column) for column in columns.values()}) > 1 or min(map(len, columns.values())) < 2:
        raise InputError(f"{', '.join(columns)} need the same number of values, and at least two")
    for name, values in columns.items():
        steps = np.diff(values)
        for at in np.flatnonzero(steps <= 1e-12 * np.abs(values).max() if name in strictly else steps < 0)[:1]:
            raise InputError(
                f"the table is not monotone: {name} goes from {values[at]:g} to {values[at + 1]:g} and should rise"
            )


def build_geometry(keys: GeometryKeys, path: Path | None, volume_unit: str, notices: list[str]) -> Geometry:
    given = {"level": keys.level, "storage": keys.storage, "area": keys.area, "outflow": keys.outflow}
    columns = {name: np.array(values, float) for name, values in given.items() if isinstance(values, list)}
    units = {
        "level": keys.level_unit,
        "storage": keys.storage_unit,
        "area": keys.area_unit,
        "outflow": keys.outflow_unit,
    }
    if path is not None:
        with about(path):
            table = read_table(path, keys)
            said = list(table.notices)
            for name, column in given.items():
                if not isinstance(column, list) and (at := _column(table, name, column)) is not None:
                    columns[name] = table.filled([at], said, dash_is_zero=name != "level")[:, 0]
                    units[name] = _unit(name, table, at, units[name], said)
            notices += [f"{path.name}: {notice}" for notice in said if "padded" not in notice]
    for name in ("level", "storage"):
        if name not in columns:
            raise InputError(f"{name} is required, as a list or as the name of a column in `file`")
    if len(columns["level"]) and columns["level"][0] > columns["level"][-1]:
        columns = {name: values[::-1] for name, values in columns.items()}
    check_rising(columns, strictly="level storage")
    levels = columns["level"] * length_size(units["level"] or "m")
    storages = columns["storage"] * volume_size(units["storage"] or volume_unit)
    # Mm3 a metre is km2.
    areas = columns["area"] * area_size(units["area"] or "km2") if "area" in columns else np.gradient(storages, levels)
    if "outflow" in columns and not units["outflow"]:
        raise InputError('outflow_unit is required, such as "m3/s"')
    outflows = columns["outflow"] * rate_size(units["outflow"] or "") if "outflow" in columns else None
    return Geometry(levels, storages, areas, "ft" if length_size(units["level"] or "m") == FOOT else "m", outflows)


def _unit(name: str, table: Table, column: int, given: str | None, notices: list[str]) -> str | None:
    """The unit given, or else that of the heading."""
    find, under = _FINDERS[name], table.units[column]
    text, size = stated_in(table.names[column] + (f" ({under.strip('()[]')})" if under else ""), find)
    if text and size is None and given is None:
        raise InputError(f"the unit '{text}' in the heading '{table.names[column]}' is not understood; set {name}_unit")
    if given and size and find(given) and not np.isclose(size, find(given) or 0, atol=0):
        notices.append(f"the heading '{table.names[column]}' says '{text}', but {name}_unit is '{given}'; check it")
    return given or text or None


def _column(table: Table, name: str, column: str | int | None) -> int | None:
    if column is not None:
        return table.find(column)
    found = [
        at for at, heading in enumerate(table.names) if any(word in simplified(heading) for word in _HEADINGS[name])
    ]
    if len(found) > 1:
        raise InputError(f"several columns could be the {name}; set {name} to the heading of one")
    return found[0] if found else None

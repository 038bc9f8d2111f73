"""A power plant, from its keys."""

from dataclasses import replace

import numpy as np

from resjax._errors import InputError, about
from resjax._study.geometry import Geometry, check_rising
from resjax._study.parts import Hydropower
from resjax._study.quantities import MeasureKeys
from resjax._study.schema import HydropowerKeys, TailwaterKeys
from resjax._study.series import Series
from resjax._study.sources import Sources
from resjax._units import find_length, length_size, power_size, rate_size


def _metres(keys: MeasureKeys) -> float:
    return keys.value * length_size(keys.unit or "m")


def build_plant(
    keys: HydropowerKeys, geometry: Geometry | None, capacity: float, supply: tuple[float, ...], sources: Sources
) -> Hydropower:
    tailwater, table, min_storage, megawatts = None, None, None, None
    if keys.head is not None:
        if not keys.head.value:
            raise InputError("head should be greater than 0")
        storages, heads = np.array([0, capacity]), np.full(2, _metres(keys.head))
    elif geometry is None or keys.tailwater is None:
        raise InputError("give a fixed head, or the tailwater level together with the reservoir's geometry")
    else:
        with about("tailwater"):
            tailwater, table = _tailwater(keys.tailwater, sources)
        levels, storages, heads = tailwater.values if tailwater else table[1], geometry.storages, geometry.levels  # type: ignore[index]
        if levels.min() >= heads[-1]:
            raise InputError(f"tailwater ({levels.min():g} m) is above the highest level in the geometry table")
        if not np.ptp(levels):
            tailwater, table, heads = None, None, heads - levels[0]
    if keys.min_level is not None:
        with about("min_level"):
            if geometry is None:
                raise InputError("it needs the reservoir's geometry table")
            min_storage = float(geometry.storage_at(np.array([_metres(keys.min_level)]))[0])
    if keys.target is not None and (size := power_size(keys.target.unit)):
        with about("target"):
            megawatts = sources.state(keys.target)
            megawatts = replace(megawatts, values=size * megawatts.values)
    with about("price"):
        price = sources.state(keys.price) if keys.price else None
    return Hydropower(
        keys.capacity_mw, keys.efficiency, storages, heads, sources.flow("turbine_limit", keys.turbine_limit),
        None if megawatts else sources.flow("target", keys.target), supply, megawatts, price, tailwater, table,
        min_storage,
    )  # fmt: skip


def _tailwater(keys: TailwaterKeys, sources: Sources) -> tuple[Series | None, tuple[np.ndarray, np.ndarray] | None]:
    """Metres by season, or by outflow in m3/s. The `unit` of a table may be that of either of its rows."""
    if keys.outflow is None:
        levels = sources.state(keys)
        return replace(levels, values=levels.values * length_size(sources.unit_of(keys, "m"))), None
    is_length = keys.unit is None or find_length(keys.unit) is not None
    rate = keys.outflow_unit or (None if is_length else keys.unit)
    if rate is None:
        raise InputError('outflow_unit is required, such as "m3/s"')
    columns = {"outflow": np.array(keys.outflow), "level": np.array(keys.level or keys.value or [])}
    check_rising(columns, strictly="outflow")
    metres = length_size(keys.unit or "m") if is_length else 1
    return None, (columns["outflow"] * rate_size(rate), columns["level"] * metres)

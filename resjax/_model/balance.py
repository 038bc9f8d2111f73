"""The water balance of one reservoir over one step. Every simulation and every plan goes through it.

The lake evaporates from its area at the step's mean storage. That area lies on a straight line, which `Losses` has
folded in, or else in the table of a `Lake`.
"""

from typing import NamedTuple

from resjax._model.arrays import Lake, Losses, Value
from resjax._model.elementwise import clip, least, most, where
from resjax._model.tables import SHORT, by_bends, by_halving, read_off


class Balance(NamedTuple):
    storage: Value  # at the end of the step
    spill: Value
    evaporation: Value


def balance(
    lake: Lake | None, losses: Losses, storage: Value, inflow: Value, release: Value, top: Value,
    further: Value | None = None,
) -> Balance:  # fmt: skip
    """Release, evaporate, and spill down to `top`. At empty, evaporation is cut to what was there.

    `further` leaves after the spill, and so adds to it in full.

    >>> from resjax._model.arrays import losses_from
    >>> [float(x) for x in balance(None, losses_from(0.0, 1.0), 90.0, 10.0, 5.0, 80.0)]
    [80.0, 14.0, 1.0]
    """
    if lake is not None:
        return _by_table(lake, losses, storage, storage + inflow - release, top, further)
    free = storage * losses.keep + (inflow - losses.base) * losses.scale - release * losses.scale
    spill = most(free - top, 0) * (1 + losses.half)
    left = least(free, top) if further is None else least(free, top) - further * losses.scale
    end = most(left, 0)
    return Balance(end, spill, losses.half * (storage + end) + losses.base - most(-left, 0) * (1 + losses.half))


def _by_table(lake: Lake, losses: Losses, storage: Value, water: Value, top: Value, further: Value | None) -> Balance:
    def end_with(water: Value) -> Value:
        return clip(water - _evaporated(lake, losses.depth, storage + water), 0, top)

    end, spill = end_with(water), most(outflow_between(lake, losses, storage, water - storage, top), 0)
    if further is None:
        return Balance(end, spill, water - spill - end)
    end = where(further > 0, end_with(water - spill - further), end)
    return Balance(end, spill, water - spill - further - end)


def _evaporated(lake: Lake, depth: Value, indication: Value) -> Value:
    """From twice the mean storage plus the evaporation, which is known before either is."""
    if (rows := len(lake.areas)) > SHORT:
        return depth * by_halving(
            lambda row: (2 * lake.storages[row] + depth * lake.areas[row], lake.areas[row]), rows, indication
        )
    storages, volumes = list(lake.storages), [depth * area for area in lake.areas]
    knots = [2 * storages[0] + volumes[0]]
    for row in range(1, len(storages)):  # rain on a lake that widens very fast must not make the table fall
        knots.append(most(2 * storages[row] + volumes[row], knots[-1] + 0.1 * (storages[row] - storages[row - 1])))
    return by_bends(knots, volumes, indication)


def outflow_between(lake: Lake | None, losses: Losses, storage: Value, inflow: Value, end: Value) -> Value:
    """The release and spill that take `storage` to `end`: the same balance, solved the other way."""
    if lake is not None:
        return storage + inflow - end - losses.depth * read_off(lake.storages, lake.areas, (storage + end) / 2)
    return storage * (1 - losses.half) + inflow - losses.base - end * (1 + losses.half)


def storage_needed(lake: Lake | None, losses: Losses, inflow: Value, end: Value) -> Value:
    """The storage from which a step without outflow ends at `end`."""
    if lake is not None:
        return end - inflow - _evaporated(lake, -losses.depth, 2 * end - inflow)
    return -outflow_between(None, losses, 0, inflow, end) / (1 - losses.half)

"""The water balance of one reservoir over one step. Every simulation and every plan goes through it."""

from typing import NamedTuple

from resjax._model.arrays import Losses, Value
from resjax._model.elementwise import least, most


class Balance(NamedTuple):
    storage: Value  # at the end of the step
    spill: Value
    evaporation: Value


def balance(
    losses: Losses, storage: Value, inflow: Value, release: Value, top: Value, further: Value | None = None
) -> Balance:
    """Release, evaporate from the mean area, and spill down to `top`. At empty, evaporation is cut to what was there.

    `further` leaves after the spill, and so adds to it in full.

    >>> from resjax._model.arrays import losses_from
    >>> [float(x) for x in balance(losses_from(0.0, 1.0), 90.0, 10.0, 5.0, 80.0)]
    [80.0, 14.0, 1.0]
    """
    free = storage * losses.keep + (inflow - losses.base) * losses.scale - release * losses.scale
    spill = most(free - top, 0) * (1 + losses.half)
    left = least(free, top) if further is None else least(free, top) - further * losses.scale
    end = most(left, 0)
    evaporation = losses.half * (storage + end) + losses.base - most(-left, 0) * (1 + losses.half)
    return Balance(end, spill, evaporation)


def outflow_between(losses: Losses, storage: Value, inflow: Value, end: Value) -> Value:
    """The release and spill that take `storage` to `end`: the same balance, solved the other way."""
    return storage * (1 - losses.half) + inflow - losses.base - end * (1 + losses.half)


def storage_needed(losses: Losses, inflow: Value, end: Value) -> Value:
    """The storage from which a step without outflow ends at `end`."""
    return -outflow_between(losses, 0, inflow, end) / (1 - losses.half)

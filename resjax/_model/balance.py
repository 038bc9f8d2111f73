"""The water balance of one reservoir over one step. Every simulation and every schedule goes through it.

With storage S at the start, inflow Q, release R, net evaporation depth e, a lake area of a·S + b, and k = a·e / 2:

    S'    = (S·(1 − k) + (Q − b·e) − R) / (1 + k),  cut to at most the top curve and at least 0
    E     = k·(S + S') + b·e
    spill = S + Q − R − E − S'

Where the area comes from a table, E is e times the table's area at (S + S')/2, and the balance is solved for that.
"""

from typing import NamedTuple

from resjax._model.arrays import AreaTable, Losses, Value
from resjax._model.elementwise import clip, divide, maximum, minimum, where
from resjax._model.tables import SHORT_TABLE, interpolate, interpolate_by_bends, interpolate_by_bisection

_MIN_INDICATION_SLOPE = 0.1  # of the storage-indication curve, S + S' + E against the mean storage


class Balance(NamedTuple):
    """Where the water that was not released has gone."""

    storage: Value  # at the end of the step
    spill: Value
    evaporation: Value


def balance(
    table: AreaTable | None,
    losses: Losses,
    storage: Value,
    inflow: Value,
    release: Value,
    top: Value,
    called_release: Value | None = None,
) -> Balance:
    """Release, evaporate, and spill down to `top`. At empty, evaporation is cut to the water that was there.

    `called_release` answers a call from below. It leaves after the spill, and so adds to the outflow in full.

    >>> [float(volume) for volume in balance(None, Losses(0.0, 1.0), 90.0, 10.0, 5.0, 80.0)]
    [80.0, 14.0, 1.0]
    """
    if table is not None:
        return _balance_by_table(table, losses, storage, storage + inflow - release, top, called_release)
    k = losses.k
    unspilled = divide(storage * (1 - k) + (inflow - losses.base) - release, 1 + k)
    spill = maximum(unspilled - top, 0) * (1 + k)
    remaining = minimum(unspilled, top)
    if called_release is not None:
        remaining = remaining - divide(called_release, 1 + k)
    end = maximum(remaining, 0)
    not_there_to_evaporate = maximum(-remaining, 0) * (1 + k)
    return Balance(end, spill, evaporation_between(None, losses, storage, end) - not_there_to_evaporate)


def _balance_by_table(
    table: AreaTable, losses: Losses, storage: Value, water: Value, top: Value, called_release: Value | None
) -> Balance:
    """Close the balance of a lake with a table of areas. `water` is S + Q − R."""

    def end_storage(water: Value) -> Value:
        return clip(water - _evaporation(table, losses.depth, storage + water), 0, top)

    end = end_storage(water)
    spill = maximum(outflow_between(table, losses, storage, water - storage, top), 0)
    if called_release is None:
        return Balance(end, spill, water - spill - end)
    end = where(called_release > 0, end_storage(water - spill - called_release), end)
    return Balance(end, spill, water - spill - called_release - end)


def _evaporation(table: AreaTable, depth: Value, indication: Value) -> Value:
    """Return E from S + S' + E, which is known before either S' or E is, as in storage-indication routing."""
    rows = len(table.areas)
    if rows > SHORT_TABLE:

        def point(row: Value) -> tuple[Value, Value]:
            return 2 * table.storages[row] + depth * table.areas[row], table.areas[row]

        return depth * interpolate_by_bisection(point, rows, indication)
    storages = list(table.storages)
    volumes = [depth * area for area in table.areas]
    indications = [2 * storages[0] + volumes[0]]
    for row in range(1, rows):
        # Rain on a lake that widens very fast must not make the indications fall.
        lowest = indications[-1] + _MIN_INDICATION_SLOPE * (storages[row] - storages[row - 1])
        indications.append(maximum(2 * storages[row] + volumes[row], lowest))
    return interpolate_by_bends(indications, volumes, indication)


def is_too_steep_for_rain(table: AreaTable, depth: Value) -> Value:
    """Tell whether rain on some row of a table could fill the lake in more than one way, so that E is approximate."""
    widening = (table.areas[1:] - table.areas[:-1]) / (table.storages[1:] - table.storages[:-1])
    return 2 + depth * widening.max() < _MIN_INDICATION_SLOPE


def evaporation_between(table: AreaTable | None, losses: Losses, storage: Value, end: Value) -> Value:
    """Return the evaporation of a step that takes `storage` to `end`, if the lake does not run dry."""
    if table is not None:
        return losses.depth * interpolate(table.storages, table.areas, (storage + end) / 2)
    return losses.k * (storage + end) + losses.base


def outflow_between(table: AreaTable | None, losses: Losses, storage: Value, inflow: Value, end: Value) -> Value:
    """Return the release and spill that take `storage` to `end`: the same balance, solved for the outflow."""
    if table is not None:
        return storage + inflow - end - evaporation_between(table, losses, storage, end)
    return storage * (1 - losses.k) + inflow - losses.base - end * (1 + losses.k)


def storage_needed(table: AreaTable | None, losses: Losses, inflow: Value, end: Value) -> Value:
    """Return the storage from which a step without outflow ends at `end`."""
    if table is not None:
        return end - inflow - _evaporation(table, -losses.depth, 2 * end - inflow)
    return -outflow_between(None, losses, 0, inflow, end) / (1 - losses.k)

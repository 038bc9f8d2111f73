"""This module reads the active set of a schedule: which case of the model holds at each place in each step.

The cases are whether a lake is full, under dead storage or empty, and on which straight part of its tables it lies.
With them fixed the model is linear, so a programme finds the best schedule that has the same cases.
"""

from typing import Literal

import numpy as np

from resjax._model.arrays import AreaTable, Dam, Forcing, Losses
from resjax._model.balance import outflow_between
from resjax._model.elementwise import minimum
from resjax._model.floods import outlet_limit_at
from resjax._model.step import Step
from resjax._planning.foresight import Foresight
from resjax._planning.formulation import PlaceConstraints, StraightLine, typical_volumes
from resjax._planning.relaxation import spill_differs_from_release
from resjax._simulation.runs import start_storages

VOLUME_TOLERANCE = 1e-6  # of a place's typical volume: within it a constraint is kept, or a storage is on its bound
_LOSS_TOLERANCE_SHARE = 1e-3  # of that tolerance: a step with a smaller loss has none to be spared


def active_set(foresight: Foresight, place: int, step: Step, *, ties_are_active: bool) -> PlaceConstraints:
    """Return constraints that keep a place in the cases that it had in `step`, a replay with leaves `[steps]`.

    A step on the edge of being full, empty or under dead storage counts as such only if `ties_are_active`.
    """
    dam = foresight.model.dams[place]
    now = foresight.model.forcing[place]
    max_storage = foresight.max_storage[place]
    start = start_storages(dam.initial_storage, step.storage)
    tolerance = VOLUME_TOLERANCE * typical_volumes(foresight)[place]
    margin = tolerance if ties_are_active else -tolerance

    is_full = step.storage > max_storage - tolerance if ties_are_active else step.spill > tolerance
    may_spill = is_full & spill_differs_from_release(foresight, place)

    is_under_dead = (dam.dead_storage > 0) & (step.storage < dam.dead_storage + margin) & (step.release < tolerance)
    min_storage = np.maximum(foresight.reserve[place], np.where(is_under_dead, 0, dam.dead_storage))
    min_storage = np.where(may_spill, max_storage, min_storage)

    spared_losses = step.release - outflow_between(dam.area_table, now.losses, start, step.inflow, 0)
    has_losses = step.evaporation + spared_losses > _LOSS_TOLERANCE_SHARE * tolerance
    is_spared = (spared_losses > tolerance) | (has_losses & (spared_losses > -margin))
    is_empty = is_spared & (min_storage <= 0)
    cannot_release = is_under_dead | (is_empty & (start + step.inflow < 0))

    losses = None
    if dam.area_table is not None:
        losses = _linear_losses(dam.area_table, now.losses.depth, (start + step.storage) / 2)
    return PlaceConstraints(
        min_storage=min_storage,
        max_storage=np.where(is_empty, 0, max_storage),
        max_release=np.where(cannot_release, 0, np.inf),
        max_spill=np.where(may_spill, np.inf, 0),
        max_spared_losses=np.where(is_empty, np.inf, 0),
        ends_empty=is_empty & ~cannot_release,
        losses=losses,
        outlet_line=_outlet_line(dam, now, start),
        drawdown_line=_drawdown_line(dam, now, foresight.flood_curves[place], start, step.inflow),
    )


def _table_slope(
    storages: np.ndarray, values: np.ndarray, storage: np.ndarray, side: Literal["left", "right"]
) -> np.ndarray:
    """Return a table's slope at each storage, which is 0 outside it. On a row, it is the slope to that `side`."""
    slopes = np.pad(np.diff(values) / np.diff(storages), 1)
    return slopes[np.searchsorted(storages, storage, side)]


def _linear_losses(table: AreaTable, depth: np.ndarray, mean_storage: np.ndarray) -> Losses:
    """Return the losses of the straight part of the table of areas on which each step lies."""
    slope = _table_slope(table.storages, table.areas, mean_storage, "left")
    intercept = np.interp(mean_storage, table.storages, table.areas) - slope * mean_storage
    return Losses(k=depth * slope / 2, base=depth * intercept)


def _outlet_line(dam: Dam, now: Forcing, start: np.ndarray) -> StraightLine | None:
    """Return the straight part of the table of outlets on which each step starts."""
    if dam.outlets is None:
        return None
    storages, rates = dam.outlets
    slope = _table_slope(storages, rates, start, "right") * now.outlet_limit
    return StraightLine(outlet_limit_at(dam, now, start) - slope * start, slope)


def _drawdown_line(
    dam: Dam, now: Forcing, flood_curve: np.ndarray, start: np.ndarray, inflow: np.ndarray
) -> StraightLine | None:
    """Return the straight part of `flood_release` on which each step lies: in proportion to the water, or capped."""
    if dam.drawdown is None:
        return None
    uncapped = dam.drawdown * (start + inflow - flood_curve)
    capped = minimum(minimum(uncapped, now.safe_release), outlet_limit_at(dam, now, start))
    is_proportional = capped == uncapped
    return StraightLine(
        intercept=np.where(is_proportional, -dam.drawdown * flood_curve, capped),
        slope=np.where(is_proportional, dam.drawdown, 0),
    )

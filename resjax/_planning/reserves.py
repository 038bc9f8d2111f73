"""This module finds the reserve: the minimum storage that a schedule must keep at the end of each step."""

from collections.abc import Sequence

import numpy as np

from resjax._model.arrays import Losses, Model
from resjax._model.balance import outflow_between, storage_needed
from resjax._model.step import Step
from resjax._planning.foresight import Foresight, Plan
from resjax._planning.replay import replay
from resjax._simulation.runs import Trace, start_storages

_BELOW_EMPTY = -1  # a floor that lets a release take even what would evaporate


def replay_without_releases(foresight: Foresight) -> Trace:
    """Return what happens if every place holds back all that it can."""
    zeros = np.zeros_like(foresight.max_storage)
    nothing = zeros[0]
    plans = [Plan((nothing,) * len(now.demands), nothing) for now in foresight.model.forcing]
    return replay(foresight._replace(reserve=zeros, spared_losses=zeros, floor=zeros), plans)


def with_reserves(
    foresight: Foresight, end_storages: Sequence[float | None], *, may_drain: bool = False
) -> tuple[Foresight, list[float]]:
    """Return the foresight with its reserves and floors, and the maximum storage that each place can end with.

    The reserve is dead storage, unless even holding everything back cannot keep the lake there. In the last step it
    is the end storage, as far as that can be reached. With `may_drain`, a lake without dead storage need keep nothing
    for its losses.
    """
    model = foresight.model
    reserves = []
    floors = []
    spared_losses = []
    max_end_storages = []
    held_back = replay_without_releases(foresight).places
    for place, (held, end_storage) in enumerate(zip(held_back, end_storages, strict=True)):
        dam = model.dams[place]
        max_storage = foresight.max_storage[place]
        drains = may_drain and not dam.dead_storage
        spared = _spared_losses(model, place, held)
        # A place that others feed may get more than it does when they hold everything back.
        max_end_storage = float(max_storage[-1] if model.is_fed(place) else held.storage[-1])

        reserve = np.minimum(held.storage, dam.dead_storage)
        reserve[-1] = max(reserve[-1], min(end_storage or 0, max_end_storage))
        if not model.is_fed(place):
            reserve = _raise_for_later_steps(model, place, reserve, held.inflow + spared, drains=drains)
        reserve = np.minimum(reserve, max_storage)

        reserves.append(reserve)
        floors.append(np.where(drains & (reserve <= 0), _BELOW_EMPTY, np.maximum(reserve, dam.dead_storage)))
        spared_losses.append(spared)
        max_end_storages.append(max_end_storage)
    bounded = foresight._replace(
        reserve=np.array(reserves), spared_losses=np.array(spared_losses), floor=np.array(floors)
    )
    return bounded, max_end_storages


def _spared_losses(model: Model, place: int, held: Step) -> np.ndarray:
    """Return the losses that find a lake empty even though it releases nothing."""
    dam = model.dams[place]
    start = start_storages(dam.initial_storage, held.storage)
    outflow_to_empty = outflow_between(dam.area_table, model.forcing[place].losses, start, held.inflow, 0)
    return np.maximum(-outflow_to_empty, 0)


def _raise_for_later_steps(
    model: Model, place: int, reserve: np.ndarray, inflow: np.ndarray, *, drains: bool
) -> np.ndarray:
    """Work backwards, and raise each reserve to the storage from which the next can be met without any release."""
    table = model.dams[place].area_table
    losses = model.forcing[place].losses
    reserve = reserve.copy()
    for step in range(model.steps - 1, 0, -1):
        if reserve[step] > 0 or not drains:
            step_losses = Losses._make(None if series is None else series[step] for series in losses)
            needed = storage_needed(table, step_losses, inflow[step], reserve[step])
            reserve[step - 1] = max(reserve[step - 1], needed)
    return reserve

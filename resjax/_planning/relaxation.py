"""This module relaxes what is not convex in the model, so that a programme's optimum is a lower bound on the cost."""

import numpy as np

from resjax._model.step import Step
from resjax._planning.foresight import Foresight
from resjax._planning.formulation import PlaceConstraints
from resjax._planning.programme import PerStep

_SPILL_MARGIN = 1 + 1e-9  # for round-off


def relaxation_for_rules(foresight: Foresight, place: int) -> PlaceConstraints:
    """Return constraints that allow all that any rule can do at a place.

    Evaporation takes a rule below dead storage, so storage may go down to empty. At empty a rule is spared losses, so
    they are spared wherever a rule could be empty. A rule's top curve lets it spill at any storage.
    """
    return PlaceConstraints(
        min_storage=0,
        max_storage=foresight.max_storage[place],
        max_release=np.inf,
        max_spill=np.inf,
        max_spared_losses=_max_spared_losses(foresight, place),
    )


def relaxation_for_schedules(foresight: Foresight, place: int, held: Step) -> PlaceConstraints:
    """Return constraints that allow all that any schedule can do. `held` is what happens if nothing is released."""
    model = foresight.model
    dam = model.dams[place]
    max_spill: PerStep
    if not spill_differs_from_release(foresight, place):
        max_spill = 0
    elif model.is_fed(place) or dam.drawdown is not None:
        max_spill = np.inf
    else:  # no schedule spills more than one that releases nothing
        max_spill = held.spill * _SPILL_MARGIN
    return PlaceConstraints(
        min_storage=foresight.reserve[place],
        max_storage=foresight.max_storage[place],
        max_release=np.inf,
        max_spill=max_spill,
        max_spared_losses=foresight.spared_losses[place] if dam.dead_storage else _max_spared_losses(foresight, place),
    )


def spill_differs_from_release(foresight: Foresight, place: int) -> bool:
    """Tell whether a place needs a variable for its spill. If not, a release does all that spill could."""
    now = foresight.model.forcing[place]
    return bool(foresight.has_spillway[place]) and (now.outlet_limit is not None or now.benefit is not None)


def _max_spared_losses(foresight: Foresight, place: int) -> np.ndarray:
    """Return an upper bound on the losses that find a lake empty in each step, whatever is released.

    No release goes below dead storage, but losses do. So this follows a lower bound on the storage: that of a lake
    which is drawn to dead storage in each step, and then suffers the largest loss that any storage could bring.
    """
    dam = foresight.model.dams[place]
    losses = foresight.model.forcing[place].losses
    if dam.area_table is None:
        fullest = max(foresight.max_storage[place].max(), dam.initial_storage)
        max_losses = np.maximum(losses.k, 0) * fullest + losses.base
        end_coefficients = losses.k  # the loss on the end storage is not yet in `max_losses`
    else:
        areas = dam.area_table.areas
        max_losses = np.maximum(areas.min() * losses.depth, areas.max() * losses.depth)  # rain makes a depth negative
        end_coefficients = np.zeros_like(losses.k)

    dead_storage = float(dam.dead_storage)
    storage = float(dam.initial_storage)
    spared = []
    steps = zip(foresight.inflows[place].tolist(), end_coefficients.tolist(), max_losses.tolist(), strict=True)
    for inflow, k, max_loss in steps:
        remaining = min(storage + inflow, dead_storage) - max_loss
        spared.append(max(-remaining, 0))
        storage = min(max(remaining / (1 + k), 0), dead_storage)
    return np.array(spared)

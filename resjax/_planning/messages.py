"""This module words the parts that several refusals of this package share."""

from collections.abc import Iterable

from resjax._errors import listing
from resjax._model.objectives import Objective
from resjax._quantities import VOLUME, Message, Quantity, Units

ARGUMENT_UNITS = Units()  # `end_storage` and `grid_step` are in Mm3 as arguments, whatever the study's unit is


def argument_volume(volume: float, units: Units) -> Message | Quantity:
    """State the volume of an argument in Mm3, and beside it in the study's unit if that is another.

    >>> argument_volume(2500, Units("km3")).text(Units("km3"))
    '2,500 Mm3 (2.5 km3)'
    """
    quantity = Quantity(volume, VOLUME)
    if units.volume == ARGUMENT_UNITS.volume:
        return quantity
    return Message("{as_argument} ({as_in_study})", as_argument=quantity.text(ARGUMENT_UNITS), as_in_study=quantity)


def objective_names(objectives: Iterable[Objective]) -> str:
    """List objectives by the names that results show."""
    return listing(f"'{objective.name}'" for objective in objectives)

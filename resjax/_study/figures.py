"""This module makes the figures of a message that keep a unit of their own, whatever the study's units are.

A study has one unit of volume, but each geometry table and each level may have its own unit of length. And a user
finds a faulty cell of a table most easily when it is quoted as it was written.
"""

from resjax._quantities import Dimension, Quantity
from resjax._units import FOOT, length_size


def as_written(value: float, unit: str, digits: int = 6) -> Quantity:
    """Return a figure that is in `unit` already, and is shown so."""
    return Quantity(value, Dimension(suffix=unit), digits)


def shown_level_unit(spelling: str) -> str:
    """Return the unit in which levels are shown to a user who wrote `spelling`: "ft" for feet, and else "m"."""
    return "ft" if length_size(spelling) == FOOT else "m"


def level_in(metres: float, spelling: str, digits: int = 6) -> Quantity:
    """Return a level as it is shown to a user who wrote it in the unit `spelling`.

    >>> from resjax._quantities import Units
    >>> level_in(30.48, "feet msl").text(Units())
    '100 ft'
    """
    unit = shown_level_unit(spelling)
    return as_written(metres / length_size(unit), unit, digits)

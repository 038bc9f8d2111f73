"""Figures that know their dimension, and sentences that hold such figures until they are shown.

Inside resjax, volumes are in Mm3, levels in metres and flows in m3/s. A figure is put in the user's units once, by
`Units`, at the moment when it becomes text. Nothing reads a unit back from text.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, Self

from resjax._errors import InputError
from resjax._units import FOOT, is_imperial, length_size, volume_size


@dataclass(frozen=True)
class Dimension:
    """What a figure measures. Only volumes, levels and flows change with the user's units."""

    base: Literal["volume", "level", "flow", "share", "number"] = "number"
    power: int = 1
    suffix: str = ""  # the rest of its unit, which is the same for every user: "a year", "squared" or "GWh"


VOLUME = Dimension("volume")
SQUARED_VOLUME = Dimension("volume", 2, "squared")
YEARLY_VOLUME = Dimension("volume", suffix="a year")
STEP_VOLUME = Dimension("volume", suffix="in a step")
LEVEL = Dimension("level")
FLOW = Dimension("flow")
SHARE = Dimension("share")  # from 0 to 1
NUMBER = Dimension()
ENERGY = Dimension(suffix="GWh")
YEARLY_ENERGY = Dimension(suffix="GWh a year")


@dataclass(frozen=True)
class Units:
    """The units in which a user reads figures. The default is resjax's own.

    >>> Units("km3").convert(2e6, SQUARED_VOLUME), Units("af").name(FLOW), Units("af").name(YEARLY_VOLUME)
    (2.0, 'cfs', 'af a year')
    """

    volume: str = "Mm3"
    level: str = "m"

    @property
    def flow(self) -> str:
        return "cfs" if is_imperial(self.volume) else "m3/s"

    def size(self, dimension: Dimension) -> float:
        """Return how many of resjax's own units make one of the user's."""
        if dimension.base == "volume":
            return volume_size(self.volume) ** dimension.power
        if dimension.base == "level":
            return length_size(self.level) ** dimension.power
        if dimension.base == "flow" and self.flow == "cfs":
            return FOOT ** (3 * dimension.power)
        return 1.0

    def convert(self, value: float, dimension: Dimension) -> float:
        """Return a value in the user's units."""
        return value / self.size(dimension)

    def name(self, dimension: Dimension) -> str:
        """Return the unit as it is written after a figure. It is empty for a plain number or a share."""
        base = {"volume": self.volume, "level": self.level, "flow": self.flow}.get(dimension.base, "")
        return f"{base} {dimension.suffix}".strip()


@dataclass(frozen=True)
class Quantity:
    """A figure in resjax's own units, with its dimension."""

    value: float
    dimension: Dimension
    digits: int = 6  # significant; a figure with more than these before its decimal point is written whole

    def text(self, units: Units) -> str:
        """Write the figure with its unit.

        >>> Quantity(1234.5, VOLUME).text(Units("km3")), Quantity(1234.5, VOLUME).text(Units("af"))
        ('1.2345 km3', '1,000,825 af')
        """
        value = units.convert(float(self.value), self.dimension)
        is_large = 10**self.digits - 0.5 <= abs(value) < 1e15
        figure = f"{value:,.0f}" if is_large else f"{value:,.{self.digits}g}"
        return f"{figure} {units.name(self.dimension)}".strip()


class Message:
    """A finding, a notice or an error, as a template with the quantities and names that go in it.

    The template is resjax's own text, so never build it from an f-string that holds a user's name.

    >>> message = Message("'{name}' holds {size}", name="{5 Mm3}", size=Quantity(2500, VOLUME))
    >>> message.text(Units("km3"))
    "'{5 Mm3}' holds 2.5 km3"
    """

    def __init__(self, template: str, /, **parts: object) -> None:
        self.template = template
        self.parts: Mapping[str, object] = parts

    def text(self, units: Units) -> str:
        """Write the message in the user's units."""
        written = {
            name: part.text(units) if isinstance(part, Quantity | Message) else part
            for name, part in self.parts.items()
        }
        return self.template.format(**written)

    def about(self, subject: object) -> Self:
        """Return the message with the file, key or place that it concerns in front."""
        return type(self)("{subject}: {message}", subject=subject, message=self)

    def __str__(self) -> str:
        return self.text(Units())


def as_text(message: Message | str, units: Units) -> str:
    """Write a message in the user's units. One without quantities may be a plain string."""
    return message if isinstance(message, str) else message.text(units)


@contextmanager
def errors_in(units: Units) -> Iterator[None]:
    """Put the quantities of any refusal that is raised inside into the user's units."""
    try:
        yield
    except InputError as error:
        if error.args and isinstance(error.args[0], Message):
            error.args = (error.args[0].text(units),)
        raise

"""This module knows the units that each kind of key may be in, to check a file's heading against the key's."""

import re
from collections.abc import Callable
from typing import NamedTuple

from resjax._errors import InputError
from resjax._files.unit_check import GivenUnit, QuantityKind
from resjax._units import (
    PriceUnit,
    Unit,
    find_depth,
    find_energy,
    find_length,
    find_price,
    find_unit,
    find_volume,
    normalise,
    power_size,
)


def _find_level(spelling: str) -> Unit | None:
    metres = find_length(spelling)
    return None if metres is None else Unit(metres, kind="length")


def _find_storage(spelling: str) -> Unit | None:
    if spelling.strip() == "%":
        return Unit(0.01, kind="capacity")
    volume = find_volume(spelling)
    return _find_level(spelling) if volume is None else Unit(volume)


def _find_power(spelling: str) -> Unit | None:
    megawatts = power_size(spelling)
    return find_unit(spelling) if megawatts is None else Unit(megawatts, kind="power")


LEVELS = QuantityKind("a level", _find_level)
STORAGES = QuantityKind("a storage", _find_storage)
DEPTHS = QuantityKind("a depth", find_depth)
POWERS = QuantityKind("a power", _find_power)


class PaidFor(NamedTuple):
    """What a price is for, such as energy."""

    noun: str  # of the price, for messages
    base_unit: str  # of what is paid for
    find_size: Callable[[str], float | None]


ENERGY = PaidFor("a price of energy", "MWh", find_energy)
WATER = PaidFor("a price of water", "Mm3", find_volume)


def price_unit(spelling: str | None, paid_for: PaidFor, factor: float) -> tuple[PriceUnit, GivenUnit]:
    """Return the unit of a key's prices, and the same as it is checked against a file. An unknown one is refused."""
    default = f"money/{paid_for.base_unit}"
    price = find_price(spelling or default, paid_for.find_size)
    if price is None:
        raise InputError(f"unknown unit '{spelling:.40}'; use {paid_for.noun}, as in {default}, with any currency")

    def find(text: str) -> Unit | None:
        stated = find_price(text, paid_for.find_size)
        if stated is None or re.fullmatch("[A-Za-z]", text):  # as in `Price C`, which names a scenario
            return None
        if " " in stated.label and text != spelling:  # the first words are the heading's own
            return None
        # Where the key names no money, the file's is as good as any. A bare currency may be for any quantity.
        money = stated.money if spelling else 1
        return Unit(money / (stated.quantity or price.quantity or 1), kind="price")

    remedy = "" if spelling else "set unit to that of the file"
    return price, GivenUnit(spelling or default, QuantityKind(paid_for.noun, find), factor, remedy)


def _weather_unit(noun: str, spelling: str, same: str, others: str) -> GivenUnit:
    """Return the fixed unit of an element of the weather. The patterns match its spellings, and other units'."""

    def find(text: str) -> Unit | None:
        if re.fullmatch(same, normalise(text)):
            return Unit(1, kind="weather")
        return Unit(1, kind="unconverted") if re.fullmatch(others, normalise(text)) else None

    return GivenUnit(spelling, QuantityKind(noun, find), remedy=f"convert the column to {spelling}")


_DEGREES = "(?:°|o|deg(?:ree)?s?)?"
_TEMPERATURE = _weather_unit("a temperature", "°C", f"{_DEGREES}(?:c|celsius)", f"{_DEGREES}(?:f|fahrenheit|k|kelvin)")
WEATHER_UNITS = {
    "min_temperature": _TEMPERATURE,
    "max_temperature": _TEMPERATURE,
    "humidity": _weather_unit("a relative humidity", "%", "%|percent|pct", "fraction|[hk]pa|mb|g/kg"),
    "wind": _weather_unit(
        "a speed", "m/s", "m/?s(?:ec)?|mps", "(?:km|mi|miles?|ft)/?(?:s|hr?|d|day)|[km]ph|knots?|kts?"
    ),
    "sunshine_hours": _weather_unit("a time", "hours", "(?:h|hrs?|hours?)(?:/d(?:ay)?)?", "%|fraction|minutes|mins?"),
    "radiation": _weather_unit(
        "a radiation", "MJ/m2/day", "mj(?:/?m2(?:/?d(?:ay)?1?)?)?", "(?:k?wh?|k?j|k?cal)/?c?m2.*|langleys?.*|ly(?:/.*)?"
    ),
    "rain_mm": GivenUnit("mm", DEPTHS, remedy="convert the column to mm in each row"),
}

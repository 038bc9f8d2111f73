"""This module knows the units that each kind of key may be in, to check a file's heading against the key's."""

import re
from collections.abc import Callable

from resjax._files.unit_check import GivenUnit, QuantityKind
from resjax._units import (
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
    return None if metres is None else Unit(metres, of="length")


def _find_storage(spelling: str) -> Unit | None:
    if spelling.strip() == "%":
        return Unit(0.01, of="capacity")
    volume = find_volume(spelling)
    return _find_level(spelling) if volume is None else Unit(volume)


def _find_power(spelling: str) -> Unit | None:
    megawatts = power_size(spelling)
    return find_unit(spelling) if megawatts is None else Unit(megawatts, of="power")


def _price_finder(find_size: Callable[[str], float | None]) -> Callable[[str], Unit | None]:
    """Return what finds a price for each unit of energy, or for each unit of volume."""

    def find(spelling: str) -> Unit | None:
        price = find_price(spelling, find_size)
        return None if price is None else Unit(price.size, of="money")

    return find


LEVELS = QuantityKind("a level", _find_level)
STORAGES = QuantityKind("a storage", _find_storage)
DEPTHS = QuantityKind("a depth", find_depth)
POWERS = QuantityKind("a power", _find_power)
ENERGY_PRICES = QuantityKind("a price of energy", _price_finder(find_energy))
WATER_PRICES = QuantityKind("a price of water", _price_finder(find_volume))


def _weather_unit(noun: str, spelling: str, same: str, others: str) -> GivenUnit:
    """Return the fixed unit of an element of the weather. The patterns match its spellings, and other units'."""

    def find(text: str) -> Unit | None:
        if re.fullmatch(same, normalise(text)):
            return Unit(1, of=spelling)
        return Unit(1, of="another") if re.fullmatch(others, normalise(text)) else None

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

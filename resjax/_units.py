"""Units in their usual spellings, and their size in Mm3, metres and km2."""

import re
import unicodedata
from typing import NamedTuple

from resjax._errors import InputError

DAY = 86_400  # seconds
_ACRE_FOOT = 1233.48183754752e-6
_CUBIC_FOOT = 0.028316846592e-6

_VOLUMES = {
    spelling: size
    for size, spellings in {
        1.0: "mm3 mcm hm3 gl millionm3 miom3 106m3 1e6m3 gigalitre gigaliter",
        1e-6: "m3 cum",
        1e-3: "ml dam3 1000m3 103m3 megalitre megaliter",
        1e3: "km3 bcm",
        _ACRE_FOOT: "af acft acreft acrefeet acrefoot",
        _ACRE_FOOT * 1e3: "taf kaf thousandacrefeet",
        _ACRE_FOOT * 1e6: "maf millionacrefeet",
        _CUBIC_FOOT: "ft3 cuft",
        _CUBIC_FOOT * 1e9: "tmc tmcft",
        1e-9: "l litre liter",
        3785.411784e-6: "mg mgal milliongallon",
    }.items()
    for spelling in spellings.split()
}
_SECONDS = {"s": 1, "sec": 1, "second": 1, "h": 3600, "hr": 3600, "hour": 3600, "d": DAY, "day": DAY}
_RATES = {"cms": "m3/s", "cumec": "m3/s", "m3s": "m3/s", "cfs": "ft3/s", "cusec": "ft3/s", "mgd": "mg/d", "mld": "ml/d"}
LENGTHS = {"m": 1.0, "masl": 1.0, "metres": 1.0, "meters": 1.0, "ft": 0.3048, "feet": 0.3048}
AREAS = {"km2": 1.0, "ha": 0.01, "m2": 1e-6, "acre": 0.0040468564224, "acres": 0.0040468564224}


class Unit(NamedTuple):
    size: float  # Mm3, or Mm3 a second for a rate
    is_rate: bool


def squeeze(spelling: str) -> str:
    """A unit without the case, spaces and superscripts in which its spellings differ."""
    text = unicodedata.normalize("NFKC", spelling).lower().replace("−", "-")
    text = re.sub(r"[\s.·*]*(?<![a-z])(s|d)\^?-1$", r"/\1", text.strip()).replace(" per ", "/")
    text = re.sub(r"[\s.^*_()\[\]-]", "", text)
    return re.sub("cubicf(ee|oo)t", "ft3", re.sub("cubicmet(re|er)s?", "m3", text))


def find_unit(spelling: str) -> Unit | None:
    text = squeeze(spelling)
    volume, _, time = _RATES.get(text, _RATES.get(text.removesuffix("s"), text)).partition("/")
    size = _VOLUMES.get(volume, _VOLUMES.get(volume.removesuffix("s")))
    if size is None or (time and time not in _SECONDS):
        return None
    return Unit(size / _SECONDS[time], True) if time else Unit(size, False)


def flow_unit(spelling: str) -> Unit:
    """A volume for each row, or a mean rate.

    >>> round(flow_unit("m³/s").size * 31 * DAY, 4)
    2.6784
    """
    unit = find_unit(spelling) if isinstance(spelling, str) else None
    if unit is None:
        raise InputError(
            f"unknown unit '{spelling}'; use a volume for each row (Mm3, MCM, hm3, m3, ML, GL, af, TAF) "
            "or a mean rate (m3/s, cfs, MGD, ML/d)"
        )
    return unit


def volume_size(spelling: str) -> float:
    unit = flow_unit(spelling)
    if unit.is_rate:
        raise InputError(f"'{spelling}' is a rate, and a volume is needed here, such as Mm3 or af")
    return unit.size


def size_in(sizes: dict[str, float], spelling: str) -> float:
    """The size of a length or an area."""
    if squeeze(spelling) not in sizes:
        raise InputError(f"unknown unit '{spelling}'; choose from {', '.join(sizes)}")
    return sizes[squeeze(spelling)]


def unit_in_heading(heading: str) -> str:
    """What may be a unit at the end of a heading: `cfs` in `Inflow (cfs)` and in `inflow_cfs`."""
    bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]\W*$", heading)
    return bracketed[1] if bracketed else re.split(r"[_\s]", heading.strip())[-1]

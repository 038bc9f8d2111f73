"""Units as hydrologists write them, and their size in Mm3, metres and km2.

A unit is a magnitude, a quantity and perhaps a time: `10^4 m3`, `thousand acre-feet`, `MCM/month`, `cusec-day`.
A general library would take `Mm3` for cubic megametres, and knows few of these.
"""

import re
import unicodedata
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from resjax._errors import InputError

DAY = 86_400  # seconds
FOOT = 0.3048
_ACRE = 0.0040468564224
_ACRE_FOOT = 1233.48183754752e-6
_CUBIC_FOOT = 0.028316846592e-6
T = TypeVar("T")


def _spellings(sizes: dict[float, str]) -> dict[str, float]:
    return {unicodedata.normalize("NFKC", word): size for size, words in sizes.items() for word in words.split()}


_MAGNITUDES = _spellings({
    1e2: "hundred", 1e3: "thousand 000 千 พัน тыс", 1e4: "tenthousand tensofthousand 万 萬", 1e5: "lakh", 1e7: "crore",
    1e6: "million mio mill mln millones millonesde milhõesde juta 百万 百萬 ล้าน млн", 1e8: "亿 億", 1e9: "billion",
})  # fmt: skip
_VOLUMES = _spellings({
    1.0: "mm3 mcm mcum hm3 gl gigalitre gigaliter", 1e-6: "m3 cum kl ลบม 立方米 м3", 1e3: "km3 bcm",
    1e-3: "ml dam3 megalitre megaliter", 1e-9: "l lt litre liter", 1e-2: "ham hectaremetre hectaremeter", 1e4: "mham",
    _ACRE_FOOT: "af acft acreft acrefeet acrefoot", _ACRE_FOOT * 1e3: "taf kaf kacft", _ACRE_FOOT * 1e6: "maf",
    _CUBIC_FOOT: "ft3 cuft cft", _CUBIC_FOOT * 1e6: "mcft mft3 mcuft", _CUBIC_FOOT * 1e9: "tmc tmcft",
    _CUBIC_FOOT * DAY: "sfd dsf secondfootday", _CUBIC_FOOT * DAY * 1e3: "ksfd",
    3785.411784e-6: "mg mgal", 3785.411784e-12: "gal gallon usgal usgallon",
})  # fmt: skip
_RATES = {
    "cms": "m3/s", "cumec": "m3/s", "m3s": "m3/s", "cfs": "ft3/s", "cusec": "ft3/s", "kcfs": "1000ft3/s",
    "mgd": "mg/d", "mld": "ml/d", "lps": "l/s", "gpm": "gal/min",
}  # fmt: skip
_SECONDS = _spellings({1: "s sec second วินาที с", 60: "min minute", 3600: "h hr hour", DAY: "d day วัน"})
_LONGER = dict.fromkeys(("month", "mon", "mo"), "month") | dict.fromkeys(("year", "yr", "y", "a", "annum"), "year")
_LENGTHS = _spellings({1.0: "m metre meter", FOOT: "ft feet foot", 0.01: "cm", 1e-3: "mm", 0.0254: "in inch inches"})
_DATUM = re.compile(r"(?:a?msl|asl|ngvd|navd|ahd|aod|snm|rl|above\w+)\d*$")
_AREAS = _spellings({
    1.0: "km2 sqkm squarekilometre squarekilometer", 0.01: "ha hectare", 1e-6: "m2 sqm squaremetre squaremeter",
    _ACRE: "acre ac", _ACRE * 640: "mi2 sqmi sqmile squaremile", FOOT**2 * 1e-6: "ft2 sqft squarefeet", 0.0016: "rai",
})  # fmt: skip
_NO_UNIT = re.compile(  # what else is put in brackets
    r"(?:1[89]|20)\d\d|\d|\W*|in|of|mean|av(?:era)?ge?|daily|monthly|total|net|gross|live|active|obs(?:erved)?|sim\w*"
    r"|provisional|est(?:imated)?|natural\w*|computed|measured|survey|surface|water|a?msl|asl|ngvd\d*|navd\d*|[a-e]",
    re.IGNORECASE,
)


class Unit(NamedTuple):
    size: float  # Mm3, or Mm3 in each `per`
    per: str = ""  # "second", "month" or "year", for a rate

    def over(self, starts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """The Mm3 that a value of 1 stands for, in spans of time that lie within a month."""
        if self.per in ("", "second"):
            return self.size * (seconds if self.per else np.ones_like(seconds))
        whole = starts.astype(f"M8[{self.per[0].upper()}]")
        following = (whole.astype(int) + 1).astype(whole.dtype)
        return self.size * (seconds / (following.astype("M8[s]") - whole.astype("M8[s]")).astype(float))


def squeeze(spelling: str) -> str:
    """A unit without the case, spaces and superscripts in which its spellings differ."""
    text = unicodedata.normalize("NFKC", spelling).lower().replace("−", "-").replace("_", " ")
    text = re.sub(r"[\s.·*]*(?<![a-z])(s|d)\^?-1$", r"/\1", text.strip()).replace(" per ", "/")
    text = re.sub(r"[\s.,'’·^*()\[\]-]", "", re.sub(r"(?<=10)\^?-(?=\d)|(?<=\d)\.(?=\d)", "?", text))
    text = re.sub("cubicf(ee|oo)t", "ft3", re.sub("cubicmet(re|er)s?", "m3", text))
    return re.sub(r"^(.+?)[x×](10+|10\d)$", r"\2\1", text)


def _size(text: str, sizes: dict[str, float]) -> float | None:
    """Of a squeezed quantity, with any magnitude before it. Squeezing has made `10^4` into `104`."""
    scaled = [(1.0, text)]
    if figures := re.fullmatch(r"[x×]?(?:(?:1e|10)([1-9]\d?)|(10+))[x×]?(\D.*)", text):
        scaled.append((10.0 ** int(figures[1]) if figures[1] else float(figures[2]), figures[3]))
    for word, size in _MAGNITUDES.items():
        scaled += [(size, text[len(word + end) :]) for end in ("", "s", "sof") if text.startswith(word + end)]
    found = (times * sizes[word] for times, rest in scaled for word in (rest, rest.removesuffix("s")) if word in sizes)
    return next(found, None)


def find_unit(spelling: str) -> Unit | None:
    text = re.sub(f"({'|'.join(_RATES)})s?(?=(d|days?|h|hours?)?$)", lambda rate: _RATES[rate[1]], squeeze(spelling))
    volume, slash, time = text.partition("/")
    if (size := _size(volume, _VOLUMES)) is None:
        return None
    if not slash:
        return Unit(size)
    if time in _SECONDS:
        return Unit(size / _SECONDS[time], "second")
    if lasting := re.fullmatch(r"s(?:ec)?(d|day|h|hour)s?", time):  # a cumec-day is a volume
        return Unit(size * _SECONDS[lasting[1]])
    return Unit(size, _LONGER[time]) if time in _LONGER else None


def find_volume(spelling: str) -> float | None:
    unit = find_unit(spelling)
    return None if unit is None or unit.per else unit.size


def find_length(spelling: str) -> float | None:
    return _size(_DATUM.sub("", squeeze(spelling)), _LENGTHS)


def find_area(spelling: str) -> float | None:
    return _size(squeeze(spelling), _AREAS)


def _known(find: Callable[[str], T | None], spelling: str, choices: str) -> T:
    found = find(spelling) if isinstance(spelling, str) and len(spelling) < 100 else None
    if found is None:
        raise InputError(f"unknown unit '{spelling!s:.40}'; use {choices}")
    return found


def flow_unit(spelling: str) -> Unit:
    """A volume for each row, or a mean rate.

    >>> round(flow_unit("m³/s").size * 31 * DAY, 4)
    2.6784
    """
    volumes, rates = "Mm3, MCM, 10^4 m3, ML, ha-m, af, TAF, MCft, cumec-day", "m3/s, l/s, cfs, MGD, MCM/month"
    return _known(find_unit, spelling, f"a volume for each row ({volumes}) or a mean rate ({rates})")


def volume_size(spelling: str) -> float:
    unit = flow_unit(spelling)
    if unit.per:
        raise InputError(f"'{spelling}' is a rate, and a volume is needed here, such as Mm3 or af")
    return unit.size


def length_size(spelling: str) -> float:
    return _known(find_length, spelling, "m, cm, mm, ft or in")


def area_size(spelling: str) -> float:
    return _known(find_area, spelling, "km2, ha, m2, acres or mi2")


def is_imperial(spelling: str) -> bool:
    """Whether a volume is counted in feet or gallons."""
    return not np.isclose(np.log10(volume_size(spelling)), round(np.log10(volume_size(spelling))))


def in_unit(text: str, unit: str) -> str:
    """A sentence with its volumes in another unit.

    >>> in_unit("it starts at 1,234.5 Mm3", "km3")
    'it starts at 1.2345 km3'
    """

    def converted(found: re.Match[str]) -> str:
        volume = float(found[1].replace(",", "")) / volume_size(unit)
        return f"{volume:,.0f} {unit}" if abs(volume) >= 1000 else f"{volume:.5g} {unit}"

    return text if unit == "Mm3" else re.sub(r"(\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?) Mm3", converted, text)


def rate_size(spelling: str) -> float:
    """In m3/s."""
    unit = flow_unit(spelling)
    if unit.per != "second":
        raise InputError(f"a rate is needed here, such as m3/s or cfs, and '{spelling}' is none")
    return unit.size * 1e6


def power_size(spelling: str | None) -> float | None:
    """In MW; None for any other unit."""
    return {"kw": 1e-3, "mw": 1.0, "gw": 1e3}.get(squeeze(spelling or ""))


def depth_unit(spelling: str) -> tuple[float, str]:
    """Its metres, and any time after it, as in `/day`."""
    length, slash, time = squeeze(spelling).partition("/")
    if slash and time not in {*_SECONDS, *_LONGER}:
        raise InputError(f"unknown unit '{spelling:.40}'; use mm, in, mm/day or in/month")
    return length_size(length), slash + time


class Stated(NamedTuple, Generic[T]):
    text: str  # blank if no unit is stated
    unit: T | None  # None if it is not understood


def stated_in(heading: str, find: Callable[[str], T | None]) -> Stated[T]:
    """The unit in a heading, as in `Inflow (cfs)`, `inflow_cfs` or `Area, thousands of acres`.

    >>> stated_in("Level (ft msl)", find_length), stated_in("Area (morgen)", find_area)
    (Stated(text='ft msl', unit=0.3048), Stated(text='morgen', unit=None))
    """
    heading = heading[-120:]
    words = list(re.finditer(r"(?:[^\s_,()\[\]:=]|(?<=\d),(?=\d))+", heading))[-12:]
    brackets = [found.span() for found in re.finditer(r"[(\[][^()\[\]]*[)\]]", heading)]
    unknown = [w for w in words if any(a < w.start() < b for a, b in brackets) and not _NO_UNIT.fullmatch(w[0])]
    runs = [(first, last) for first in range(len(words)) for last in range(first, len(words))]
    for first, last in sorted(runs, key=lambda run: (run[0] - run[1], -run[0])):
        start, end = words[first].start(), words[last].end()
        text = " ".join(word[0] for word in words[first : last + 1])
        stands_out = last == len(words) - 1 or any(a < end < b for a, b in brackets) or len(text) > 2
        if not stands_out or (text.lower() == "in" and not brackets) or (unit := find(text)) is None:
            continue
        before = words[first - 1][0] if first else ""
        scaled = re.match(r"[x×]?\d", before) and not _NO_UNIT.fullmatch(before)
        left = [word for word in unknown if word.end() <= start or (word.start() >= end and find is not find_length)]
        if not scaled and not left:
            return Stated(text, unit)
        if not unknown:
            return Stated(f"{before} {text}", None)
    return Stated(heading[unknown[0].start() : unknown[-1].end()] if unknown else "", None)

"""This module reads units as hydrologists write them, and gives their sizes in Mm3, metres and km2.

A unit is a magnitude, a quantity and perhaps a time: `10^4 m3`, `thousand acre-feet`, `MCM/month`, `cusec-day`.
A general library would take `Mm3` for cubic megametres, and knows few of these.

The functions named `find_...` return None for a spelling that they do not know. The others refuse it.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np

from resjax._errors import InputError

T = TypeVar("T")

HOUR = 3600  # seconds
DAY = 24 * HOUR
FOOT = 0.3048  # m
_ACRE = 0.0040468564224  # km2
_ACRE_FOOT = 1233.48183754752e-6  # Mm3
_CUBIC_FOOT = 0.028316846592e-6  # Mm3

_MAX_SPELLING_LENGTH = 99
_MAX_HEADING_LENGTH = 120  # a unit is sought only in the end of a longer heading
_MAX_HEADING_WORDS = 12


def _by_spelling(spellings_by_size: Mapping[float, Sequence[str]]) -> dict[str, float]:
    """Turn a table of each size's spellings into one of each spelling's size."""
    return {
        unicodedata.normalize("NFKC", spelling): size
        for size, spellings in spellings_by_size.items()
        for spelling in spellings
    }


# The spellings in these tables are as `normalise` leaves them.
_MAGNITUDES = _by_spelling(
    {
        1e2: ["hundred"],
        1e3: ["thousand", "000", "千", "천", "พัน", "тыс"],
        1e4: ["tenthousand", "tensofthousand", "万", "萬"],
        1e5: ["lakh"],
        1e7: ["crore"],
        1e6: [
            "million",
            "mio",
            "mill",
            "mln",
            "millones",
            "millonesde",
            "milhõesde",
            "juta",
            "百万",
            "百萬",
            "백만",
            "ล้าน",
            "млн",
        ],
        1e8: ["亿", "億"],
        1e9: ["billion"],
    }
)
_VOLUMES = _by_spelling(  # in Mm3
    {
        1.0: ["mm3", "mcm", "mcum", "hm3", "gl", "gigalitre", "gigaliter"],
        1e-6: ["m3", "cum", "kl", "ลบม", "立方米", "м3"],
        1e3: ["km3", "bcm"],
        1e-3: ["ml", "dam3", "megalitre", "megaliter"],
        1e-9: ["l", "lt", "litre", "liter"],
        1e-2: ["ham", "hectaremetre", "hectaremeter"],
        1e4: ["mham"],
        _ACRE_FOOT: ["af", "acft", "acreft", "acrefeet", "acrefoot"],
        _ACRE_FOOT * 1e3: ["taf", "kaf", "kacft"],
        _ACRE_FOOT * 1e6: ["maf"],
        _CUBIC_FOOT: ["ft3", "cuft", "cft"],
        _CUBIC_FOOT * 1e6: ["mcft", "mft3", "mcuft", "mmcf"],
        _CUBIC_FOOT * 1e9: ["tmc", "tmcft"],
        _CUBIC_FOOT * DAY: ["sfd", "dsf", "secondfootday"],
        _CUBIC_FOOT * DAY * 1e3: ["ksfd"],
        3785.411784e-6: ["mg", "mgal"],
        3785.411784e-12: ["gal", "gallon", "usgal", "usgallon"],
    }
)
_TIMES = _by_spelling(  # in seconds
    {
        1: ["s", "sec", "second", "วินาที", "с"],
        60: ["min", "minute"],
        HOUR: ["h", "hr", "hour"],
        DAY: ["d", "day", "วัน"],
        7 * DAY: ["week", "wk"],
    }
)
_LENGTHS = _by_spelling(  # in metres
    {
        1.0: ["m", "metre", "meter", "mètre", "metro", "mtr", "เมตร", "米"],
        FOOT: ["ft", "feet", "foot"],
        0.01: ["cm"],
        1e-3: ["mm"],
        0.0254: ["in", "inch", "inches"],
    }
)
_AREAS = _by_spelling(  # in km2
    {
        1.0: ["km2", "sqkm", "squarekilometre", "squarekilometer"],
        0.01: ["ha", "hectare"],
        1e-6: ["m2", "sqm", "squaremetre", "squaremeter"],
        _ACRE: ["acre", "ac"],
        _ACRE * 640: ["mi2", "sqmi", "sqmile", "squaremile"],
        FOOT**2 * 1e-6: ["ft2", "sqft", "squarefeet"],
        0.0016: ["rai"],
    }
)
_POWERS = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}  # in MW
_ENERGIES = _by_spelling(  # in MWh
    {
        1e-6: ["wh"],
        1e-3: ["kwh", "kwhr", "kilowatthour"],
        1.0: ["mwh", "mwhr", "mwhe", "megawatthour"],
        1e3: ["gwh", "gwhr", "gigawatthour"],
        1e6: ["twh"],
    }
)
# The codes are those of ISO 4217.
_CURRENCY_CODES = """
    aed afn amd aoa ars aud azn bam bdt bgn bhd bif bob brl btn bwp byn bzd cad cdf chf clp cny cop crc czk djf dkk
    dop dzd egp ern etb eur fjd gbp gel ghs gmd gnf gtq gyd hkd hnl htg huf idr ils inr iqd irr isk jmd jod jpy kes
    kgs khr kpw krw kwd kzt lak lbp lkr lrd lsl lyd mad mdl mga mkd mmk mnt mru mur mwk mxn myr mzn nad ngn nio nok
    npr nzd omr pab pen pgk php pkr pln pyg qar ron rsd rub rwf sar sdg sek sgd sle srd ssp syp szl thb tjs tmt tnd
    try ttd twd tzs uah ugx usd uyu uzs ves vnd xaf xof yer zar zmw
""".split()  # noqa: SIM905
_CURRENCY_WORDS = """
    $ us$ a$ c$ r$ nz$ nt$ € £ ¥ ₹ ฿ ₩ ₫ ₱ ₺ ₽ 元 บาท rs rp rm rmb kr money currency
    dollar euro pound yen yuan rupee rupiah baht peso franc rand won dong lira real reais birr shilling
    zloty krona krone kronor kroner ruble rouble ringgit dinar dirham rial riyal naira taka kip kyat sol soles
    afghani ariary balboa bolivar boliviano cedi cfa colon cordoba dalasi denar dram escudo fcfa forint gourde guarani
    hryvnia koruna kwacha kwanza lari lek lempira leone leu lei lev leva lilangeni loti maloti manat metical nakfa
    ngultrum ouguiya pula quetzal renminbi riel shekel som somoni sterling tenge tugrik usdollar
""".split()  # noqa: SIM905
_MINOR_UNIT = 0.01
_MONEY = {  # in the main unit of its currency. A bare `p` is left out, as it is pesos or pula as often as pence.
    **dict.fromkeys(_CURRENCY_CODES + _CURRENCY_WORDS, 1.0),
    **dict.fromkeys(("cent", "ct", "c", "¢", "pence", "paise"), _MINOR_UNIT),
}

# Months and years have no fixed number of seconds.
_CALENDAR_TIMES = {
    **dict.fromkeys(("month", "mon", "mo"), "month"),
    **dict.fromkeys(("year", "yr", "y", "a", "annum", "an", "año"), "year"),
}
_RATE_ABBREVIATIONS = {
    "cms": "m3/s",
    "cumec": "m3/s",
    "m3s": "m3/s",
    "kcms": "1000m3/s",
    "cfs": "ft3/s",
    "ft3s": "ft3/s",
    "cusec": "ft3/s",
    "kcfs": "1000ft3/s",
    "mgd": "mg/d",
    "mld": "ml/d",
    "afy": "af/yr",
    "lps": "l/s",
    "gpm": "gal/min",
}
_ABBREVIATED_RATE = re.compile(f"(?P<rate>{'|'.join(_RATE_ABBREVIATIONS)})s?(?P<duration>d|days?|h|hours?|)")
# After these volumes, an `s` may as well mean "a second" as a plural, so neither is believed.
_NEVER_PLURAL = {"l", "lt", "kl", "cum", "cuft", "cft", "mcm", *(name for name in _VOLUMES if name.endswith("3"))}
_NUMERIC_MAGNITUDE = re.compile(r"[x×]?(?:(?:1e|10)(?P<exponent>[1-9]\d?)|(?P<written_out>10+))[x×]?(?P<rest>\D.*)")
_INVERSE_TIME = re.compile(r"[\s.·*]*(?<![a-z])(s|sec|h|d|day|month|yr|year)(?:\^|\*\*)?-1$")  # `s-1` is `/s`
_PRICE_BASIS = re.compile(r"[\s,]*\(?(?:\s*\b(?:real|nominal|constant|prices|(?:19|20)\d\d)\b)+\)?$")  # `(real 2020)`
_STROKE = re.compile(r"/|[\s_]per[\s_]", re.IGNORECASE)
_DATUM = re.compile(r"(?:a?msl|asl|ngvd|navd|ahd|aod|snm|rl|above\w+)\d*$")  # as in `ft msl`

_HEADING_WORD = re.compile(r"(?:[^\s_,()\[\]:=]|(?<=\d),(?=\d))+")  # a comma may stand within a figure
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_NOT_A_UNIT = re.compile(  # what else is put in a heading's brackets
    r"(?:1[89]|20)\d\d|\d|\W*|in|of|mean|av(?:era)?ge?|daily|monthly|total|net|gross|live|active|obs(?:erved)?|sim\w*"
    r"|provisional|est(?:imated)?|natural\w*|computed|measured|survey|surface|water|a?msl|asl|ngvd\d*|navd\d*|[a-e]",
    re.IGNORECASE,
)


UnitKind = Literal[
    "volume",  # whose base unit is the Mm3
    "length",  # the metre
    "capacity",  # the whole of a reservoir's capacity
    "power",  # the MW
    "price",  # the main unit of a currency, for each MWh or Mm3
    "weather",  # the one unit in which that element of the weather is read
    "unconverted",  # any other unit of the weather, which is recognised only to be refused
]


class Unit(NamedTuple):
    """The size of a unit of an amount, or of a rate."""

    size: float  # in the base unit of its kind; for a rate, in each `per`
    per: str = ""  # "second", "month" or "year", for a rate
    kind: UnitKind = "volume"

    def over(self, starts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """Return the amount that a value of 1 stands for, in spans of time that each lie within a month."""
        if not self.per:
            return self.size * np.ones_like(seconds)
        if self.per == "second":
            return self.size * seconds
        period = starts.astype("datetime64[M]" if self.per == "month" else "datetime64[Y]")
        next_period = (period.astype(int) + 1).astype(period.dtype)
        period_seconds = (next_period.astype("datetime64[s]") - period.astype("datetime64[s]")).astype(float)
        return self.size * (seconds / period_seconds)


def normalise(spelling: str) -> str:
    """Return a unit without the case, spaces and superscripts in which its spellings differ.

    >>> normalise("m³ s⁻¹"), normalise("Cubic feet per second"), normalise("m3 x 10^4")
    ('m3/s', 'ft3/second', '104m3')
    """
    text = unicodedata.normalize("NFKC", spelling).lower().replace("−", "-").replace("_", " ")
    text = _INVERSE_TIME.sub(r"/\1", text.strip())
    text = text.replace(" per ", "/")
    text = re.sub(r"^([^/]*[^\s/])\s+(s|sec)$", r"\1/\2", text)  # a heading such as `flow_l_s` has no stroke
    # Without their punctuation, `10^-3` and `1.06` would pass for `10^3` and `10^6`, so they are spoilt first.
    text = re.sub(r"(?<=10)\^?-(?=\d)|(?<=\d)\.(?=\d)", "?", text)
    text = re.sub(r"[\s.,'’·^*()\[\]-]", "", text)
    text = re.sub("cubicmet(re|er)s?|(?<![a-z])met(re|er)s?3", "m3", text)
    text = re.sub("cubicf(ee|oo)t", "ft3", text)
    return re.sub(r"^(.+?)[x×](10+|10\d)$", r"\2\1", text)  # a magnitude after the quantity goes before it


def _split_magnitude(text: str) -> Iterator[tuple[float, str]]:
    """Yield each way to read normalised text as a magnitude and a quantity. Normalising has made `10^4` into `104`."""
    yield 1.0, text
    if match := _NUMERIC_MAGNITUDE.fullmatch(text):
        magnitude = 10.0 ** int(match["exponent"]) if match["exponent"] else float(match["written_out"])
        yield magnitude, match["rest"]
    for word, magnitude in _MAGNITUDES.items():
        for prefix in (word, f"{word}s", f"{word}sof"):  # as in `thousands of acres`
            if text.startswith(prefix):
                yield magnitude, text.removeprefix(prefix)


def _find_size(text: str, sizes: Mapping[str, float], never_plural: Collection[str] = ()) -> float | None:
    """Return the size of a normalised quantity, which may be a plural and may have a magnitude before it."""
    for magnitude, quantity in _split_magnitude(text):
        singular = quantity.removesuffix("s")
        if quantity in sizes:
            return magnitude * sizes[quantity]
        if singular in sizes and singular not in never_plural:
            return magnitude * sizes[singular]
    return None


def _expand_abbreviated_rate(text: str) -> tuple[float, str]:
    """Return the magnitude before a rate such as `cfs`, and the rate written out. Any other text is left as it is.

    The whole of the text must be accounted for, or the `k` of `kcumec` would join its `m3/s` to make km3/s.
    """
    for magnitude, rest in _split_magnitude(text):
        if match := _ABBREVIATED_RATE.fullmatch(rest):
            return magnitude, _RATE_ABBREVIATIONS[match["rate"]] + match["duration"]
    return 1.0, text


def find_unit(spelling: str) -> Unit | None:
    """Return the volume or the rate that a spelling names."""
    magnitude, text = _expand_abbreviated_rate(normalise(spelling))
    volume, slash, time = text.partition("/")
    size = _find_size(volume, _VOLUMES, _NEVER_PLURAL)
    if size is None:
        return _find_rate_without_stroke(spelling)
    size *= magnitude
    if not slash:
        return Unit(size)
    if time in _TIMES:
        return Unit(size / _TIMES[time], "second")
    if duration := re.fullmatch(r"s(?:ec)?(d|day|h|hour)s?", time):  # a cumec-day is a volume
        return Unit(size * _TIMES[duration[1]])
    if time in _CALENDAR_TIMES:
        return Unit(size, _CALENDAR_TIMES[time])
    return None


def _find_rate_without_stroke(spelling: str) -> Unit | None:
    """Return the rate that a heading such as `MCM_day` names."""
    match = re.fullmatch(r"([^/]+)[\s_](?:d|day)", spelling, re.IGNORECASE)
    volume = find_volume(match[1]) if match else None
    return None if volume is None else Unit(volume / DAY, "second")


def find_volume(spelling: str) -> float | None:
    """Return the size of a unit of volume, in Mm3. A rate gives None."""
    unit = find_unit(spelling)
    if unit is None or unit.per:
        return None
    return unit.size


def find_length(spelling: str) -> float | None:
    """Return the size of a unit of length, in metres. A datum after it is passed over."""
    return _find_size(_DATUM.sub("", normalise(spelling)), _LENGTHS)


def find_area(spelling: str) -> float | None:
    """Return the size of a unit of area, in km2."""
    return _find_size(normalise(spelling), _AREAS)


def find_depth(spelling: str) -> Unit | None:
    """Return the depth of rain or evaporation that a spelling names, which may be a rate."""
    length, slash, time = normalise(spelling).partition("/")
    metres = find_length(length)
    in_time = find_unit(f"Mm3{slash}{time}")
    if metres is None or in_time is None or (slash and not in_time.per):
        return None
    return Unit(metres * in_time.size, in_time.per, kind="length")


def find_energy(spelling: str) -> float | None:
    """Return the size of a unit of energy, in MWh."""
    return _find_size(normalise(spelling), _ENERGIES)


class PriceUnit(NamedTuple):
    """A unit of money for each unit of energy or of water."""

    money: float  # in the currency's main unit
    quantity: float | None  # MWh or Mm3 that the money is for; None if it does not say, and that is then 1
    code: str = ""  # of the currency, such as "USD"; blank if it is named in another way
    label: str = ""  # the money as it is written, if it is not known; it is then counted as it stands

    @property
    def size(self) -> float:
        """Return the size in the currency's main unit for each MWh or Mm3."""
        return self.money / (self.quantity or 1)

    @property
    def is_minor(self) -> bool:
        """Tell whether the money is cents or the like."""
        return self.money == _MINOR_UNIT


def find_price(spelling: str, find_size: Callable[[str], float | None]) -> PriceUnit | None:
    """Return the price that a spelling names. `find_size` knows the units of what is paid for.

    Before a stroke and a known quantity, any word that is no physical unit is taken for money.

    >>> find_price("cents per m3", find_volume).size, find_price("P/kWh", find_energy)
    (10000.0, PriceUnit(money=1.0, quantity=0.001, code='', label='P'))
    """
    if len(spelling) > _MAX_SPELLING_LENGTH:
        return None
    spelling = _PRICE_BASIS.sub("", spelling)
    text = normalise(spelling)
    if find_size(text) == 1:  # a bare `MWh` or `Mm3` says what a price is for anyway
        return PriceUnit(1.0, 1.0)
    for split in range(len(text), -1, -1):  # a heading may have nothing between the two, as in `usd_kwh`
        money = text[:split]
        quantity = re.sub("^(?:/|per)", "", text[split:])
        is_money_left_out = not money and quantity != text
        money_size = 1.0 if is_money_left_out else _find_size(money, _MONEY)
        quantity_size = find_size(quantity)
        if money_size and (quantity_size or split == len(text)):
            code = money[-3:].upper() if money[-3:] in _CURRENCY_CODES else ""
            return PriceUnit(money_size, quantity_size, code)

    label, *quantities = (part.strip() for part in _STROKE.split(spelling))
    quantity_size = find_size(quantities[0]) if len(quantities) == 1 else None
    # One letter may be a currency's, as the L of lempiras and the M of maloti are.
    is_physical = label == "%" or (len(label) > 1 and any(find(label) for find in (find_unit, find_energy, power_size)))
    return None if quantity_size is None or is_physical else PriceUnit(1.0, quantity_size, label=label)


def _find_or_refuse(find: Callable[[str], T | None], spelling: str, choices: str) -> T:
    """Return what `find` makes of a user's spelling, or refuse it and name the choices."""
    if isinstance(spelling, str) and len(spelling) <= _MAX_SPELLING_LENGTH:
        unit = find(spelling)
        if unit is not None:
            return unit
    raise InputError(f"unknown unit '{spelling!s:.40}'; use {choices}")


def flow_unit(spelling: str) -> Unit:
    """Return the unit of a column of flows, which is a volume for each row or a mean rate.

    >>> round(flow_unit("m³/s").size * 31 * DAY, 4)
    2.6784
    """
    choices = (
        "a volume for each row (Mm3, MCM, 10^4 m3, ML, ha-m, af, TAF, MCft, cumec-day) "
        "or a mean rate (m3/s, l/s, cfs, MGD, MCM/month)"
    )
    return _find_or_refuse(find_unit, spelling, choices)


def volume_size(spelling: str) -> float:
    """Return the size of a unit of volume, in Mm3."""
    unit = flow_unit(spelling)
    if unit.per:
        raise InputError(f"'{spelling}' is a rate, and a volume is needed here, such as Mm3 or af")
    return unit.size


def length_size(spelling: str) -> float:
    """Return the size of a unit of length, in metres."""
    return _find_or_refuse(find_length, spelling, "m, cm, mm, ft or in")


def area_size(spelling: str) -> float:
    """Return the size of a unit of area, in km2."""
    return _find_or_refuse(find_area, spelling, "km2, ha, m2, acres or mi2")


def is_imperial(spelling: str) -> bool:
    """Return whether a volume is counted in feet or gallons. Every metric unit is a power of ten times an Mm3."""
    exponent = np.log10(volume_size(spelling))
    return not np.isclose(exponent, round(exponent))


def rate_size(spelling: str) -> float:
    """Return the size of a unit of instantaneous flow, in m3/s."""
    unit = flow_unit(spelling)
    if unit.per != "second":
        raise InputError(f"a rate is needed here, such as m3/s or cfs, and '{spelling}' is none")
    return unit.size * 1e6


def power_size(spelling: str | None) -> float | None:
    """Return the size of a unit of power, in MW, or None for any other unit."""
    if not spelling:
        return None
    return _POWERS.get(normalise(spelling))


def depth_unit(spelling: str) -> tuple[float, str]:
    """Return the size in metres of a unit of rain or evaporation, and any time that follows it.

    >>> depth_unit("mm per day")
    (0.001, '/day')
    """
    length, slash, time = normalise(spelling).partition("/")
    if slash and time not in _TIMES and time not in _CALENDAR_TIMES:
        raise InputError(f"unknown unit '{spelling:.40}'; use mm, in, mm/day or in/month")
    return length_size(length), slash + time


class Stated(NamedTuple, Generic[T]):
    """The unit that a column's heading states."""

    text: str  # blank if no unit is stated
    unit: T | None  # None if it is not understood


def stated_in(heading: str, find: Callable[[str], T | None]) -> Stated[T]:
    """Return the unit in a heading, as in `Inflow (cfs)`, `inflow_cfs` or `Area, thousands of acres`.

    A unit is not taken if a figure before it, or an unknown word in brackets, may be a magnitude that would be lost.

    >>> stated_in("Level (ft msl)", find_length), stated_in("Area (morgen)", find_area)
    (Stated(text='ft msl', unit=0.3048), Stated(text='morgen', unit=None))
    """
    heading = heading[-_MAX_HEADING_LENGTH:]
    words = list(_HEADING_WORD.finditer(heading))[-_MAX_HEADING_WORDS:]
    brackets = [match.span() for match in _BRACKETS.finditer(heading)]

    def is_in_brackets(position: int) -> bool:
        return any(opening < position < closing for opening, closing in brackets)

    # A word in brackets is taken for a part of the unit, unless it is known to be something else.
    unit_words = [word for word in words if is_in_brackets(word.start()) and not _NOT_A_UNIT.fullmatch(word[0])]

    for first, last in _runs_of_words(len(words)):
        start = words[first].start()
        end = words[last].end()
        text = " ".join(word[0] for word in words[first : last + 1])
        # One or two letters in the midst of a heading, and a bare `in` there, are more likely to be ordinary words.
        stands_out = last == len(words) - 1 or is_in_brackets(end) or len(text) > 2
        is_preposition = text.lower() == "in" and not brackets and last < len(words) - 1
        if not stands_out or is_preposition:
            continue
        unit = find(text)
        if unit is None:
            continue

        previous_word = words[first - 1][0] if first > 0 else ""
        follows_figure = bool(re.match(r"[x×]?\d", previous_word)) and not _NOT_A_UNIT.fullmatch(previous_word)
        unexplained = [word for word in unit_words if word.end() <= start]
        if find is not find_length:  # any datum may follow a length
            unexplained += [word for word in unit_words if word.start() >= end]
        if not follows_figure and not unexplained:
            return Stated(text, unit)
        if not unit_words:
            return Stated(f"{previous_word} {text}", None)

    if unit_words:
        return Stated(heading[unit_words[0].start() : unit_words[-1].end()], None)
    return Stated("", None)


def _runs_of_words(count: int) -> Iterator[tuple[int, int]]:
    """Yield the first and last index of every run of `count` words: the longest first, and of those the latest."""
    for length in range(count, 0, -1):
        for first in range(count - length, -1, -1):
            yield first, first + length - 1

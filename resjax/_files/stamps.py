"""The forms in which one date is written. What its numbers mean is settled for a whole column, in `dates`.

To add a form, add a row to `FORMS`. `a`, `b` and `c` are its numbers in the order written.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from resjax._files.labels import month_named, third_named, without_footnote

_CLOCK = (
    r"(?P<hour>\d\d?(?=:)|\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:\.\d+)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?"
)
_PIECES = {
    "<time>": rf"(?:[T\s,/:_-]+{_CLOCK})?",
    "<clock>": rf"(?:[T\s,]+(?=\d\d?:){_CLOCK})?",  # after less than a whole date, four figures are no time
    "<mark>": r"\s?[-/.年月M]\s?",
    "<gap>": r"(?:(?<=\d)(?:st|nd|rd|th))?(?: de |[-\s/,.]*)",
    "<month>": r"(?P<month>[^-\s/,\d]+?)",
    "<third>": r"[-\s/_]+(?P<third>I{1,3}|D[123])",
}
FORMS = {
    "1990-01-31, 31/1/90": r"(?P<a>\d{1,5})<mark>(?P<b>\d{1,4})<mark>(?P<c>\d{1,4})[日.]?<time>",
    "1990-01": r"(?P<a>\d{4})<mark>(?P<b>0?[1-9]|1[0-2])[月.]?(?:<third>)?<clock>",
    "1/1990": r"(?P<a>0?[1-9]|1[0-2])<mark>(?P<b>\d{4})\.?(?:<third>)?<clock>",
    "199001": r"(?P<a>[12]\d{3})(?P<b>0[1-9]|1[0-2])(?:<third>)?",
    "19900131, 19900131/1200": r"(?P<a>[12]\d{3})(?P<b>0[1-9]|1[0-2])(?P<c>[0-3]\d)<time>",
    "199001311200": r"(?P<a>(?:1[6-9]|2[0-5])\d\d)(?P<b>0[1-9]|1[0-2])(?P<c>[0-3]\d)"
    r"(?P<hour>[0-2]\d)(?:(?P<minute>[0-5]\d)(?P<second>[0-5]\d)?)?",
    "31 Jan 1990, 01Jan1990 2400": r"(?P<a>\d{1,5})<gap><month><gap>(?P<b>\d{1,5})(?:st|nd|rd|th|\.)?<time>",
    "January 31, 1990": r"<month><gap>(?P<a>\d{1,5})(?!\d)<gap>(?P<b>\d{1,5})<time>",
    "Jan 1990, Jan-90 II": r"<month><gap>(?P<a>\d{1,5})\.?(?:<third>)?<clock>",
    "1990-Jan": r"(?P<a>\d{1,5})<gap><month>(?:<third>)?<clock>",
    "Jan II 1990": r"<month><third><gap>(?P<a>\d{1,5})",
}
_WEEKDAY = r"'?(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? +)?"
_PATTERNS = [
    re.compile(_WEEKDAY + re.sub(r"(?<!P)<\w+>", lambda piece: _PIECES[piece[0]], form), re.IGNORECASE)
    for form in FORMS.values()
]
CLOCK = re.compile(_CLOCK, re.IGNORECASE)


class Stamp(NamedTuple):
    places: dict[str, tuple[int, int]]  # of each number in the text, which any text of the same shape shares
    month: int = 0  # when it was written in words
    third: int = 0
    half: str = ""


def stamp_of(found: re.Match[str]) -> Stamp:
    parts = {name: text for name, text in found.groupdict().items() if text}
    places = {name: found.span(name) for name, text in parts.items() if text.isdecimal()}
    month, third = month_named(parts.get("month", "")), third_named(parts.get("third", ""))
    return Stamp(places, month, third, parts.get("half", "").lower())


@lru_cache(4096)
def stamp(text: str) -> Stamp | None:
    if len(text) > 60:
        return None
    text = without_footnote(text)
    matches = (pattern.fullmatch(text) for pattern in _PATTERNS)
    return next(
        (stamp_of(m) for m in matches if m and ("month" not in m.re.groupindex or month_named(m["month"]))), None
    )


def is_date(text: str) -> bool:
    """Whether a cell can only be a date; `1990.01` and `199001` may as well be flows."""
    return len(text) <= 60 and not re.fullmatch(r"\d+\.\d+|\d{1,6}", without_footnote(text)) and stamp(text) is not None

"""This module takes one written date apart. What its numbers mean is settled for a whole column, in `dates.py`.

To add a format, add a row to `FORMATS`: an example, and a regular expression. Its groups `a`, `b` and `c` are the
date's numbers in the order written, and a name in angle brackets stands for one of `_PIECES`.
"""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from resjax._files.clocks import ZONE_HOURS
from resjax._files.labels import parse_dekad, parse_month, without_footnote

_MAX_DATE_LENGTH = 60
_CLOCK = (
    r"(?P<hour>\d\d?(?=[:시時时])|\d\d)(?:[시時时] ?|:?(?=\d))"
    r"(?:(?P<minute>\d\d)[분分]?(?::?(?P<second>\d\d)(?:\.\d+)?)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>[a-z]{1,4})?"
    r"(?:(?P<sign>[+-])(?P<offset_hour>\d\d?)(?::?(?P<offset_minute>\d\d))?)?"
)
_PIECES = {
    "<time>": rf"(?:[T\s,/:_-]+{_CLOCK})?",
    "<clock>": rf"(?:[T\s,]+(?=\d\d?:){_CLOCK})?",  # after less than a whole date, four figures are no time
    "<mark>": r"\s?[-/.年月년월M]\s?",
    "<gap>": r"(?:(?<=\d)(?:st|nd|rd|th))?(?: de |[-\s/,.]*)",
    "<month>": r"(?P<month>[^-\s/,\d]+?)",
    "<dekad>": r"[-\s/_]+(?P<dekad>I{1,3}|D[123])",
}
FORMATS = {
    "1990-01-31, 31/1/90": r"(?P<a>\d{1,5})<mark>(?P<b>\d{1,4})<mark>(?P<c>\d{1,4})[日일.]?(?: ?\(\D\))?<time>",
    "1990-01": r"(?P<a>\d{4})<mark>(?P<b>0?[1-9]|1[0-2])[月월.]?(?:<dekad>)?<clock>",
    "1/1990": r"(?P<a>0?[1-9]|1[0-2])<mark>(?P<b>\d{4})\.?(?:<dekad>)?<clock>",
    "199001": r"(?P<a>[12]\d{3})(?P<b>0[1-9]|1[0-2])(?:<dekad>)?",
    "19900131, 19900131/1200": r"(?P<a>[12]\d{3})(?P<b>0[1-9]|1[0-2])(?P<c>[0-3]\d)<time>",
    "199001311200": r"(?P<a>(?:1[6-9]|2[0-5])\d\d)(?P<b>0[1-9]|1[0-2])(?P<c>[0-3]\d)"
    r"(?P<hour>[0-2]\d)(?:(?P<minute>[0-5]\d)(?P<second>[0-5]\d)?)?",
    "31 Jan 1990, 01Jan1990 2400": r"(?P<a>\d{1,5})<gap><month><gap>(?P<b>\d{1,5})(?:st|nd|rd|th|\.)?<time>",
    "January 31, 1990": r"<month><gap>(?P<a>\d{1,5})(?!\d)<gap>(?P<b>\d{1,5})<time>",
    "Jan 1990, Jan-90 II": r"<month><gap>(?P<a>\d{1,5})\.?(?:<dekad>)?<clock>",
    "1990-Jan": r"(?P<a>\d{1,5})<gap><month>(?:<dekad>)?<clock>",
    "Jan II 1990": r"<month><dekad><gap>(?P<a>\d{1,5})",
}
_WEEKDAY = r"'?(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? +)?"
_TIME_OF_DAY = re.compile(_CLOCK, re.IGNORECASE)


@cache  # compiling all of them takes longer than reading a small file, and most files need only the first
def _compile_format(expression: str) -> re.Pattern[str]:
    """Compile a row of `FORMATS`, with its pieces written out and any weekday allowed before it."""
    expanded = re.sub(r"(?<!P)<\w+>", lambda piece: _PIECES[piece[0]], expression)
    return re.compile(_WEEKDAY + expanded, re.IGNORECASE)


class DateFormat(NamedTuple):
    """This says how a date or a time is written. All texts of one shape share it."""

    spans: dict[str, tuple[int, int]]  # where each number, such as `a` or `hour`, starts and ends in the text
    month: int = 0  # from 1, if it is written as a word
    dekad: int = 0  # from 1, if one is named
    am_or_pm: str = ""
    zone: str = ""  # a key of `ZONE_HOURS`, if one is named
    offset_sign: int = 0  # 1 or -1, if an offset from UTC is written in figures


@lru_cache(4096)
def match_date(text: str) -> DateFormat | None:
    """Return the first format that fits a text, or None if it is no date."""
    if len(text) > _MAX_DATE_LENGTH or not re.search(r"\d", text):
        return None
    text = without_footnote(text)
    for pattern in map(_compile_format, FORMATS.values()):
        match = pattern.fullmatch(text)
        if match and _has_known_words(match):
            return _describe_match(match)
    return None


def match_time(text: str) -> DateFormat | None:
    """Return the format of a time of day, or None if the text is not one."""
    match = _TIME_OF_DAY.fullmatch(text)
    return _describe_match(match) if match and _has_known_words(match) else None


def _has_known_words(match: re.Match[str]) -> bool:
    """Tell whether any words that stand where a month and a time zone would are truly those."""
    groups = match.groupdict()
    is_month = "month" not in groups or parse_month(groups["month"]) > 0
    return is_month and (groups.get("zone") or "utc").lower() in ZONE_HOURS


def _describe_match(match: re.Match[str]) -> DateFormat:
    groups = {name: text for name, text in match.groupdict().items() if text}
    return DateFormat(
        spans={name: match.span(name) for name, text in groups.items() if text.isdecimal()},
        month=parse_month(groups.get("month", "")),
        dekad=parse_dekad(groups.get("dekad", "")),
        am_or_pm=groups.get("half", "").lower(),
        zone=groups.get("zone", "").lower(),
        offset_sign={"+": 1, "-": -1, "": 0}[groups.get("sign", "")],
    )


def is_date(text: str) -> bool:
    """Tell whether a cell can only be a date. `1990.01` and `199001` may as well be flows."""
    if len(text) > _MAX_DATE_LENGTH or re.fullmatch(r"\d+\.\d+|\d{1,6}", without_footnote(text)):
        return False
    return match_date(text) is not None

"""One date as written, taken apart. What the parts mean is settled for a whole column, in `dates`."""

import re
from typing import NamedTuple

_NAMES = """
january jan januar janvier janv enero ene janeiro gennaio gen มกราคม มค
february feb februar février févr fév febrero fevereiro fev febbraio กุมภาพันธ์ กพ
march mar märz mär mrz mars marzo março มีนาคม มีค
april apr avril avr abril abr aprile เมษายน เมย
may mai mayo maio maggio mag พฤษภาคม พค
june jun juni juin junio junho giugno giu มิถุนายน มิย
july jul juli juillet juil julio julho luglio lug กรกฎาคม กค
august aug août agosto ago สิงหาคม สค
september sep sept septembre septiembre setembro set settembre กันยายน กย
october oct oktober okt octobre octubre outubro out ottobre ott ตุลาคม ตค
november nov novembre noviembre novembro พฤศจิกายน พย
december dec dezember dez décembre déc diciembre dic dezembro dicembre ธันวาคม ธค
"""
MONTH_NAMES = {name: month for month, line in enumerate(_NAMES.split("\n")) for name in line.split()}

_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_TIME = re.compile(r"(?:^|[T\s,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([ap]m)?\s*(?:Z|UTC|[+-]\d\d:?\d\d)?$", re.I)
_NUMERIC = re.compile(r"(\d{1,5})\s?[-/.年M]\s?(\d{1,4})(?:\s?[-/.月]\s?(\d{1,4}))?[日月.]?")
_COMPACT = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?", re.ASCII)


class Stamp(NamedTuple):
    parts: tuple[str, ...]  # the numbers in the order written; a month in words is not among them
    month: int = 0  # when it was written in words
    seconds: int = 0


def month_named(text: str) -> int:
    """The month from 1 that a word names, or 0."""
    return MONTH_NAMES.get(text.strip().casefold().replace(".", ""), 0)


def time_of_day(text: str) -> tuple[str, int]:
    """The text before a closing time of day, and that time in seconds."""
    time = _TIME.search(text) if ":" in text else None
    if not time:
        return text, 0
    hour = int(time[1]) % 12 + 12 * (time[4].lower() == "pm") if time[4] else int(time[1])
    return text[: time.start()], 3600 * hour + 60 * int(time[2]) + int(time[3] or 0)


def stamp(text: str) -> Stamp | None:
    if iso := _ISO.fullmatch(text):
        return Stamp(iso.groups())
    if len(text) > 60:
        return None
    text, seconds = time_of_day(text.lstrip("'"))
    if numeric := _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text):
        parts = tuple(part for part in numeric.groups() if part)
        sizes = [len(part) for part in parts]
        month_and_year = sizes in ([4, 2], [2, 4], [4, 1], [1, 4]) and 1 <= int(min(parts, key=len)) <= 12
        return Stamp(parts, 0, seconds) if len(parts) == 3 or month_and_year else None
    words = [word for word in re.split(r"[-\s/,]+|(\d{1,5})(?:st|nd|rd|th|\.)?", text) if word]
    parts = tuple(word for word in words if word.isdecimal())
    months = [month_named(word) for word in words if not word.isdecimal()]
    return Stamp(parts, months[0], seconds) if len(months) == 1 and months[0] and 1 <= len(parts) <= 2 else None


def is_date(text: str) -> bool:
    """Whether a cell can only be a date; `1990.01` and `199001` may as well be flows."""
    return bool(_ISO.fullmatch(text) or (stamp(text) and not re.fullmatch(r"\d+\.\d+|\d{6}", text)))

"""This module reads a table that has a row for each day, and a column for each hour or other part of it."""

import re

import numpy as np

from resjax._errors import InputError
from resjax._files.labels import heading_stem
from resjax._files.layouts.dated import DatedValues
from resjax._files.table import Table
from resjax._units import DAY, HOUR

_WORD = r"(?:h|hr|he|hour|hora|heure|std|uhr|時|时|시)"
_HOUR = re.compile(
    rf"{_WORD} ?(?P<after_word>\d\d?)|(?P<before_word>\d\d?) ?{_WORD}"
    r"|(?P<on_clock>\d\d?(?=[:h])|\d\d)[:h]?(?P<minute>\d\d)(?::00)?(?: ?- ?\d\d?:\d\d)?"
)
_MIN_COLUMNS = 3
_MAX_COLUMNS = 300


def find_hours_across(table: Table) -> dict[int, int]:
    """Return the second of the day for each column that is headed by a time of day, if several are."""
    seconds = {}
    for column, name in enumerate(table.names[:_MAX_COLUMNS]):
        if match := _HOUR.fullmatch(heading_stem(name)):
            hour = int(match["after_word"] or match["before_word"] or match["on_clock"])
            seconds[column] = HOUR * hour + 60 * int(match["minute"] or 0)
    if len(seconds) < _MIN_COLUMNS or max(seconds.values()) > DAY:
        return {}
    first = table.names[min(seconds)]
    may_be_gauges = first.isdecimal() or not first[0].isdigit()  # as 0100 or H1 may
    return {} if may_be_gauges and not _divide_the_day(list(seconds.values())) else seconds


def _divide_the_day(seconds: list[int]) -> bool:
    """Tell whether times are evenly spaced through a whole day."""
    return bool((np.diff(seconds) * len(seconds) == DAY).all())


def one_row_for_each_hour(by_day: DatedValues, seconds: list[int]) -> DatedValues:
    """Turn rows of days into rows of parts of days. A column stands for one part, whichever end it is named for."""
    count = len(seconds)
    if not _divide_the_day(seconds):
        raise InputError(
            f"the {count} columns are hours, but do not divide the day evenly from midnight to midnight; "
            "write one row for each date and time, or add a column with each day's mean and set column to it"
        )
    parts = (np.arange(count) * DAY // count).astype("m8[s]")
    moments = by_day.dates.moments.astype("M8[D]")[:, None] + parts
    return by_day._replace(
        dates=by_day.dates._replace(moments=moments.ravel(), interval=None, offsets=None),
        values=by_day.values.reshape(-1, 1),
        lines=np.repeat(by_day.lines, count),
        headings=[""],
        layout=f"a table of days by hours, with {by_day.layout}",
    )

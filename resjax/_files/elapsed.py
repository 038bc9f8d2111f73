"""This module reads the times of a hydrograph that has no dates: hours or minutes from its start, or times of day.

Bare numbers could as well be minutes, days or a count of the rows, so a heading or the user must give their unit.
"""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, listing
from resjax._files.labels import plain_word, simplify_heading
from resjax._files.layouts.down import MAX_DATE_COLUMNS
from resjax._files.numbers import is_number
from resjax._files.table import Table

HOURS_IN = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0, "days": 24.0}
_UNIT_SPELLINGS = {
    "seconds": "s sec secs second seconds seg segundos secondes sekunden secondi с сек 秒 초",
    "minutes": "min mins minute minutes minuto minutos minuten minuti menit мин นาที 分 分钟 분",
    "hours": "h hh hr hrs hour hours hora horas heure heures std stunde stunden ora ore jam saat ч час ชั่วโมง 小时",
    "days": "d day days día días jour jours tag tage giorno giorni hari сут сутки วัน 天 일",
}
_UNIT_BY_WORD = {plain_word(word): unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}
_TIME_WORDS = {
    plain_word(word)
    for word in "time t elapsed duration tiempo temps tempo zeit tijd waktu zaman время เวลา 时间 時間 시간".split()  # noqa: SIM905
}
_FROM_THE_START = {"since", "from", "after"}  # as in `hours since the storm began`
_COUNTING_WORDS = {"step", "steps", "no", "number", "index", "interval", "increment"}
_TIME_OF_DAY = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_ROUNDING = 0.02  # as a share of the whole time, by which two columns of the same times may differ


class Times(NamedTuple):
    """These are the times of a hydrograph's rows."""

    hours: np.ndarray  # from any origin
    columns: set[int]  # from which they were read
    layout: str  # how they were understood, in words


def time_unit_in(heading: str) -> str | None:
    """Return the unit of time that a heading names, as in `Time (min)`, `time_hr` or `Hours`.

    >>> [time_unit_in(heading) for heading in ("t/h", "Tiempo (minutos)", "Q (m3/h)", "h", "Time step (6 h)")]
    ['hours', 'minutes', None, None, None]
    """
    text = simplify_heading(heading)
    words = _words_in(text)
    units = {_UNIT_BY_WORD[word] for word in words if word in _UNIT_BY_WORD}
    origin = next((index for index, word in enumerate(words) if word in _FROM_THE_START), len(words))
    if len(units) != 1 or any(word in _COUNTING_WORDS or re.search(r"\d", word) for word in words[:origin]):
        return None
    others = {word for word in words[:origin] if word not in _UNIT_BY_WORD}
    is_bare_letter = len(text) == 1 and text.isascii()  # `h` is as often a level
    is_time = bool(others & _TIME_WORDS) or not (others or is_bare_letter)
    return units.pop() if is_time else None


def _words_in(heading: str) -> list[str]:
    return [plain_word(word) for word in re.findall(r"[^\s()\[\],/:=*-]+", simplify_heading(heading)[:100])]


def read_elapsed(table: Table, candidates: list[int], time_unit: str | None, notices: list[str]) -> Times | None:
    """Read times from the `candidates` that have a unit of time or hold times of day, or return None."""
    numeric = [column for column in candidates[:MAX_DATE_COLUMNS] if table.is_mostly(column, is_number)]
    units = {column: unit for column in numeric if (unit := time_unit_in(_heading(table, column)))}
    if time_unit is not None:
        units = _with_stated_unit(table, numeric, units, time_unit)
    hours = {column: _read_hours(table, column, unit, notices) for column, unit in units.items()}
    words = {column: f"{unit} from '{table.label(column)}'" for column, unit in units.items()}
    on_clock = next((column for column in candidates if table.is_mostly(column, _TIME_OF_DAY.fullmatch)), None)
    if on_clock is not None and time_unit is None:
        units[on_clock] = "hours"
        hours[on_clock] = _read_clock(table, on_clock, may_pass_midnight=not hours)
        words[on_clock] = f"hours and minutes from '{table.label(on_clock)}'"
    if not hours:
        return None

    columns = sorted(hours, key=lambda column: -HOURS_IN[units[column]])  # the longest unit first
    rising = [column for column in columns if (np.diff(hours[column]) > 0).all()]
    are_parts = len(columns) > 1 and all(
        _is_part_of(hours[finer], hours[coarser], HOURS_IN[units[coarser]]) for coarser, finer in pairwise(columns)
    )
    if are_parts and columns[-1] not in rising:
        return Times(np.sum(list(hours.values()), axis=0), set(hours), " plus ".join(map(words.__getitem__, columns)))

    # Each column that rises is the whole time. If it might as well be a part, the other parts must not change.
    compared = [column for column in columns if np.ptp(hours[column])] if are_parts else rising
    spans = [np.ptp(hours[column]) for column in compared] or [0]
    if np.ptp(spans) > _ROUNDING * max(spans):
        labels = listing(repr(table.label(column)) for column in compared)
        raise InputError(f"{labels} give different times; set date_column to one that holds the whole time")
    finest = (rising or columns)[-1]
    return Times(hours[finest], set(hours), words[finest])


def _is_part_of(finer: np.ndarray, coarser: np.ndarray, coarser_unit: float) -> bool:
    """Tell whether some times lie within the whole units of others, as the hours of numbered days do."""
    counts = coarser / coarser_unit
    return bool(finer.max() <= coarser_unit and np.allclose(counts, counts.round()))


def _heading(table: Table, column: int) -> str:
    """Return a column's name with its unit. One from a row of units is put in brackets, as it is surely a unit."""
    return f"{table.names[column]} ({table.units[column]})" if table.units[column] else table.names[column]


def likely_time_column(table: Table, candidates: list[int]) -> int | None:
    """Return the column that is headed as time, or else the first."""
    headed = (column for column in candidates if _TIME_WORDS & set(_words_in(table.names[column])))
    return next(headed, candidates[0] if candidates else None)


def _with_stated_unit(table: Table, numeric: list[int], units: dict[int, str], time_unit: str) -> dict[int, str]:
    """Return the one column that the setting `time_unit` is for, and refuse it if the heading names another unit."""
    column = next((column for column, unit in units.items() if unit == time_unit), None)
    if column is None and units:
        column, unit = next(iter(units.items()))
        raise InputError(f"'{table.heading(column)}' is in {unit}, but time_unit is '{time_unit}'")
    if column is not None:
        return units
    column = likely_time_column(table, numeric)
    if column is None:
        raise InputError("time_unit is for times that are plain numbers, and no column has those")
    return {column: time_unit}


def refuse_false_times(table: Table, column: int) -> None:
    """Refuse numbers that no unit would make into times: a count of the steps, or times of day such as `0630`."""
    cells = table.sample(column)
    if _COUNTING_WORDS & set(_words_in(table.names[column])):
        place = "the first column" if column == 0 else "the column"
        raise InputError(
            f"{place}, '{table.heading(column)}', counts the rows; "
            "add a column of their times, headed like 'Time (min)'"
        )
    if all(re.fullmatch(r"\d\d[0-5]\d", cell) for cell in cells) and any(cell.startswith("0") for cell in cells):
        raise _clock_error(table, column)


def _clock_error(table: Table, column: int) -> InputError:
    return InputError(
        f"'{table.label(column)}' holds the like of {table.sample(column)[-1]}, which may be a time of day; "
        "write such times like 06:00, and plain numbers like 600.0"
    )


def _read_hours(table: Table, column: int, unit: str, notices: list[str]) -> np.ndarray:
    """Read a column of numbers in a unit of time as hours."""
    refuse_false_times(table, column)
    values = table.filled([column], notices)[:, 0]
    if unit == "hours" and all(map(str.isdecimal, table.sample(column))) and _go_evenly_round_the_clock(values):
        raise _clock_error(table, column)
    return HOURS_IN[unit] * values


def _go_evenly_round_the_clock(numbers: np.ndarray) -> bool:
    """Tell whether numbers such as 30, 100 and 130 are evenly spaced times of day."""
    hours, minutes = np.divmod(numbers, 100)
    gaps = np.diff(60 * hours + minutes) % (24 * 60)
    return bool(len(set(gaps)) == 1 and 1 <= hours.max() <= 24 and minutes.max() < 60)


def _read_clock(table: Table, column: int, *, may_pass_midnight: bool) -> np.ndarray:
    """Read times like `06:30` as hours. They may go on past 24:00, or start again if they do so at an even pace."""
    units = {_UNIT_BY_WORD.get(word) for word in _words_in(table.heading(column).replace("mm:ss", "min:s"))}
    has_no_hours = table.columns[column][0].count(":") == 1 and "hours" not in units
    if has_no_hours and units & {"minutes", "seconds"}:
        raise InputError(f"'{table.heading(column)}' has minutes and seconds; write the times with their hours")
    hours = []
    for cell, line in zip(table.columns[column], table.lines, strict=True):
        match = _TIME_OF_DAY.fullmatch(cell)
        if match is None:
            raise InputError(f"line {line}: '{cell[:40]}' is not a time like those around it")
        hours.append(int(match[1]) + int(match[2]) / 60 + int(match[3] or 0) / 3600)
    gaps = np.diff(hours) % 24
    if may_pass_midnight and max(hours) <= 24 and gaps.size and np.allclose(gaps, gaps[0]) and gaps[0] <= 12:
        return np.append(0, np.cumsum(gaps))
    return np.array(hours)

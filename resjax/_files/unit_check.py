"""This module compares what a file says of its own unit with the unit that the user gave."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._files.labels import plain_word
from resjax._files.layouts.dated import DatedValues
from resjax._files.table import MAX_LABEL_COLUMNS, Table
from resjax._units import DAY, Stated, Unit, find_unit, flow_unit, stated_in

_WORD_FOR_UNIT = r"(?:units?|unidade?s?|unite|einheit|uom|unit of measure|unit name)"
_UNIT_IN_TITLE = re.compile(rf"\W*{_WORD_FOR_UNIT}\b[^:=]{{0,12}}?[:=\s]\W*(.+)", re.IGNORECASE)
_TOLERANCE = 2e-3  # relative, as a factor may be rounded


class _UserUnit(NamedTuple):
    """This is the user's unit, with what is needed to compare another with it over the first row."""

    unit: Unit
    factor: float
    start: np.ndarray  # the first moment, as an array of one
    seconds: float  # that the row lasts

    def agrees_with(self, stated: Unit) -> bool:
        """Tell whether a stated unit gives the same volume, with the factor or without, as that may be to convert."""
        durations = [self.seconds]
        is_same_kind = bool(stated.per) == bool(self.unit.per)  # both rates, or both volumes
        if self.seconds >= DAY and is_same_kind:  # a rate by the day may be summed into months
            durations.append(DAY)
        for duration in durations:
            seconds = np.array([duration], float)
            stated_volume = stated.over(self.start, seconds)[0]
            volume = self.unit.over(self.start, seconds)[0]
            if np.isclose(stated_volume, [volume, volume * self.factor], rtol=_TOLERANCE, atol=0).any():
                return True
        return False


def check_unit(
    table: Table, dated: DatedValues, unit: str, factor: float, row_seconds: float, notices: list[str]
) -> None:
    """Check the user's `unit` against a column of units, the heading of the values, or else the title.

    A heading or a title may be out of date, and gets a notice. A unit that every row repeats is not to be overruled.
    """
    user_unit = _UserUnit(flow_unit(unit), factor, dated.dates.moments[:1], row_seconds)
    statements = {}  # by the place, in words, at which each is made
    for name, statement in _units_in_columns(table, dated):
        if statement.unit and not user_unit.agrees_with(statement.unit):
            raise InputError(
                f"the column '{name}' says '{statement.text}', but unit is '{unit}'; set unit = \"{statement.text}\""
            )
        statements[f"the column '{name}'"] = statement
    if in_heading := _unit_in_heading(table, dated):
        statements["the column's heading"] = in_heading
    is_only_series = len(table.names) <= 2 or not dated.headings[0]  # otherwise the title may be about another
    if not statements and is_only_series and (in_title := _unit_in_title(table)):
        statements["the title"] = in_title

    for place, statement in statements.items():
        if statement.unit is None:
            notices.append(f"{place} says '{statement.text}', which is not known as a flow; it is read as '{unit}'")
        elif not user_unit.agrees_with(statement.unit):
            notices.append(f"{place} says '{statement.text}', but it is read as '{unit}'; check the unit")


def _units_in_columns(table: Table, dated: DatedValues) -> Iterator[tuple[str, Stated[Unit]]]:
    """Yield the name of each column that is headed `unit` or the like, with the first unit in it."""
    for column, name in enumerate(table.names[:MAX_LABEL_COLUMNS]):
        if re.fullmatch(_WORD_FOR_UNIT, plain_word(name)) and column not in dated.columns and table.sample(column):
            text = table.sample(column)[0][:60]
            yield name, Stated(text, find_unit(text))


def _unit_in_heading(table: Table, dated: DatedValues) -> Stated[Unit] | None:
    """Return what the heading of the values states. A unit of one letter may be there by chance, and is ignored."""
    statement = stated_in(dated.headings[0] or table.heading(dated.columns[0]), find_unit)
    min_length = 1 if statement.unit is None else 2
    return statement if len(statement.text) >= min_length else None


def _unit_in_title(table: Table) -> Stated[Unit] | None:
    """Return the last statement of a unit above the table: after the word `unit`, or a known one of three letters."""
    titles = [title for line, title in table.titles.items() if line < table.lines[0]]
    for title in reversed(titles):
        if labelled := _UNIT_IN_TITLE.match(title):
            statement = stated_in(f"({labelled[1]})", find_unit)
            if statement.text:
                return statement
        else:
            statement = stated_in(title, find_unit)
            if statement.unit and len(statement.text) >= 3:
                return statement
    return None

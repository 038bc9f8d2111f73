"""This module compares what a file says of its own unit with the unit that the user gave."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._files.labels import WORD_FOR_UNIT, is_date_heading, plain_word
from resjax._files.table import MAX_LABEL_COLUMNS, Table
from resjax._units import DAY, Stated, Unit, find_depth, find_unit, stated_in

_UNIT_IN_TITLE = re.compile(rf"\W*{WORD_FOR_UNIT}\b[^:=]{{0,12}}?[:=\s]\W*(.+)", re.IGNORECASE)
_ENDS_IN_A_LETTER = re.compile(r" [^\W\d]$")  # as in `Station F`
_BETWEEN_CLAUSES = re.compile(r"[;,] | and ")
_TOLERANCE = 2e-3  # relative, as a factor may be rounded

_Find = Callable[[str], Unit | None]  # returns the unit that a spelling names, if it knows it


class QuantityKind(NamedTuple):
    """What a column holds, such as flows or levels."""

    noun: str  # for messages, such as "a flow"
    find: _Find


FLOWS = QuantityKind("a flow", find_unit)


class GivenUnit(NamedTuple):
    """The unit in which a column is read."""

    spelling: str
    kind: QuantityKind = FLOWS
    factor: float = 1  # that multiplies the values
    remedy: str = ""  # for a unit that the user did not state: what to do if the heading names another


class ValueColumns(NamedTuple):
    """The columns of a table that are read, and the time that their first row covers."""

    indexes: Sequence[int]
    headings: Sequence[str]  # one blank if the table has dates for headings
    start: np.ndarray  # the first moment, as an array of one
    seconds: float  # that the row lasts


def check_unit(table: Table, columns: ValueColumns, given: GivenUnit, notices: list[str]) -> None:
    """Check the unit in which values are read against a column of units, their headings, or else the title.

    A heading or a title may be out of date, and gets a notice. A unit that every row repeats is not to be overruled,
    and nor is a heading by a unit that the user never stated.
    """
    find = given.kind.find
    unit = given.spelling
    statements = {}  # by the place, in words, at which each is made
    for column, statement in _units_in_columns(table, columns.indexes, find):
        name = table.names[column]
        is_binding = given.kind is FLOWS or not _follows_other_values(table, column, columns)
        if is_binding and _contradicts(statement, given, columns):
            remedy = given.remedy or f'set unit = "{statement.text}"'
            raise InputError(f"the column '{name}' says '{statement.text}', but unit is '{unit}'; {remedy}")
        statements[f"the column '{name}'"] = statement
    for place, statement in _units_in_headings(table, columns, find):
        may_be_a_name = (
            any(_ENDS_IN_A_LETTER.search(heading) for heading in columns.headings) and len(statement.text) == 1
        )
        if given.remedy and not may_be_a_name and _contradicts(statement, given, columns):
            raise InputError(f"{place} says '{statement.text}', but it would be read as '{unit}'; {given.remedy}")
        statements[place] = statement
    in_title = None if statements else _unit_in_title(table, find, above_line=table.lines[0])
    if in_title and _is_title_about(table, columns, in_title, given):
        statements["the title"] = in_title

    for place, statement in statements.items():
        if statement.unit is None:
            noun = given.kind.noun
            notices.append(f"{place} says '{statement.text}', which is not known as {noun}; it is read as '{unit}'")
        elif _contradicts(statement, given, columns):
            notices.append(f"{place} says '{statement.text}', but it is read as '{unit}'; check the unit")


def unit_of_whole_table(table: Table, find: _Find) -> tuple[str, Stated[Unit]] | None:
    """Return a known unit that a column of units or else the title states, with its place in words."""
    places = [(f"the column '{table.names[column]}'", said) for column, said in _units_in_columns(table, (), find)]
    if in_title := _unit_in_title(table, find, above_line=table.heading_line or table.lines[0]):
        places.append(("the title", in_title))
    return next(((place, said) for place, said in places if said.unit), None)


def check_attribute(variable: str, text: str, columns: ValueColumns, given: GivenUnit, notices: list[str]) -> None:
    """Check the unit in which a NetCDF variable is read against its `units`, which are not to be overruled."""
    statement = Stated(text, given.kind.find(text))
    if _contradicts(statement, given, columns):
        remedy = given.remedy or f'set unit = "{text}"'
        raise InputError(f"the variable '{variable}' says '{text}', but unit is '{given.spelling}'; {remedy}")
    if text and statement.unit is None:
        if given.factor == 1 and given.kind is FLOWS and (find_depth(text) or text.startswith("kg")):
            raise InputError(f"the variable '{variable}' is in '{text}', which is no flow; convert it to one first")
        notices.append(
            f"the variable '{variable}' says '{text}', which is not known as {given.kind.noun}; "
            f"it is read as '{given.spelling}'"
        )


def _contradicts(statement: Stated[Unit], given: GivenUnit, columns: ValueColumns) -> bool:
    """Tell whether a stated unit gives another amount, both with the factor and without, as that may be to convert."""
    stated = statement.unit
    unit = given.kind.find(given.spelling)
    if stated is None or unit is None:  # a unit that is given and not known is refused where it is used
        return False
    if stated.kind != unit.kind:
        return True
    durations = [columns.seconds]
    is_same_kind = bool(stated.per) == bool(unit.per)  # both rates, or both volumes
    if columns.seconds >= DAY and is_same_kind:  # a rate by the day may be summed into months
        durations.append(DAY)
    for duration in durations:
        seconds = np.array([duration], float)
        stated_amount = stated.over(columns.start, seconds)[0]
        amount = unit.over(columns.start, seconds)[0]
        if np.isclose(stated_amount, [amount, amount * given.factor], rtol=_TOLERANCE, atol=0).any():
            return False
    return True


def _is_title_about(table: Table, columns: ValueColumns, in_title: Stated[Unit], given: GivenUnit) -> bool:
    """Tell whether a title's unit is that of the values: they are the only ones, or it is a rate as theirs is."""
    unit = given.kind.find(given.spelling)
    if unit and in_title.unit and unit.per and in_title.unit.per:
        return True
    others = set(range(min(len(table.names), MAX_LABEL_COLUMNS))) - set(columns.indexes)
    has_other_values = any(table.has_numbers(column) and not is_date_heading(table.names[column]) for column in others)
    return len(table.names) <= 2 or not columns.headings[0] or not has_other_values


def _follows_other_values(table: Table, column: int, columns: ValueColumns) -> bool:
    """Tell whether a column of units comes just after values that are not read, so that it may be theirs."""
    before = column - 1
    if before < 1 or before in columns.indexes:
        return False
    return table.has_numbers(before) and not is_date_heading(table.names[before])


def _units_in_columns(table: Table, value_columns: Sequence[int], find: _Find) -> Iterator[tuple[int, Stated[Unit]]]:
    """Yield the index of each column that is headed `unit` or the like, with the first unit in it."""
    for column, name in enumerate(table.names[:MAX_LABEL_COLUMNS]):
        if re.fullmatch(WORD_FOR_UNIT, plain_word(name)) and column not in value_columns and table.sample(column):
            text = table.sample(column)[0][:60]
            if not text.isdecimal():  # a model may call its reaches units, and number them
                yield column, Stated(text, find(text))


def _units_in_headings(table: Table, columns: ValueColumns, find: _Find) -> Iterator[tuple[str, Stated[Unit]]]:
    """Yield what each heading of the values states, with its place in words. Later ones are of columns to subtract."""
    for number, heading in enumerate(columns.headings):
        statement = stated_in(heading or table.heading(columns.indexes[0]), find)
        is_volume = statement.unit is not None and statement.unit.kind == "volume"
        min_length = 2 if is_volume else 1  # the `l` of litres may be there by chance
        if len(statement.text) >= min_length:
            yield (f"the heading '{heading}'" if number else "the column's heading"), statement


def _unit_in_title(table: Table, find: _Find, above_line: int) -> Stated[Unit] | None:
    """Return the last statement of a unit above a line. One that is known comes before any that is not.

    It follows the word `unit`, or is in brackets, or has three letters or more.
    """
    titles = [title for line, title in table.titles.items() if line < above_line]
    unknown = None
    for title in reversed(titles):
        labelled = _UNIT_IN_TITLE.match(title)
        for clause in [f"({labelled[1]})"] if labelled else [title, *_BETWEEN_CLAUSES.split(title)]:
            statement = stated_in(clause, find)
            stands_out = len(statement.text) >= 3 or f"({statement.text})" in clause
            if statement.unit and (labelled or stands_out):
                return statement
        if labelled and re.search(r"[^\W\d]", statement.text):  # `Unit number: 12` states none
            unknown = unknown or statement
    return unknown

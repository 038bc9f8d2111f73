"""This module declares the options that say how a file is read.

A refusal may advise any of them, so every command that reads a file of flows takes all that can apply to it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import click

from resjax._cli.help import InWords, Rank
from resjax._cli.options import INFLOW_SETS, CommaSeparated, Decorator, OptionHeading, together
from resjax._cli.running import Arguments, without_unset


class _Setting(NamedTuple):
    """This describes one option for `--help`."""

    text: str
    default: str
    metavar: str = "NAME"
    may_repeat: bool = False


_SETTINGS = {
    "column": _Setting(
        "Take the flows from this column, by its heading or its number from 1.", "the only one with numbers"
    ),
    "sheet": _Setting("Read this sheet of a workbook, by its name or number.", "the only one with a table"),
    "variable": _Setting("Read this variable of a NetCDF file.", "the only one that varies with time"),
    "decimal": _Setting("Decimal mark of the numbers: '.' or ','.", "detected", "MARK"),
    "encoding": _Setting("Encoding of the text, such as utf-8 or cp874.", "detected"),
    "where": _Setting(
        "Take only the rows that have this value in this column, or this place along a dimension of a NetCDF file. "
        "It may be repeated.",
        "all rows",
        "COLUMN=VALUE",
        may_repeat=True,
    ),
    "start": _Setting(
        "Give the first row this date, such as 1990-01, whatever the file says.", "the file's dates", "DATE"
    ),
    "interval": _Setting(
        "Time that one row covers: day, week, week-ending (if dated by its last day), 10-day or month.",
        "as the dates tell, or else the step",
    ),
    "date-column": _Setting(
        "Take the dates from this column, by its heading or its number from 1.", "the first with dates"
    ),
    "date-order": _Setting(
        "Read dates such as 01/02/03 as day-first, month-first or year-first.", "the order that spaces them evenly"
    ),
    "calendar": _Setting(
        "Calendar of the dates: standard, 360-day, no-leap or persian.", "standard, or that of a NetCDF file"
    ),
    "era": _Setting(
        "Read the years as those of the common or the buddhist era.",
        "buddhist if all lie between 2400 and the present Buddhist year",
    ),
    "water-year": _Setting(
        "Whether a water year is named for the calendar year of its start or of its end.",
        "end if it begins in July or later, or else start",
    ),
    "period": _Setting("Take only this part of the file, such as 1995-10,2016-09.", "all of it", "FIRST,LAST"),
    "time-unit": _Setting(
        "Unit of times that are plain numbers: hours, minutes, seconds or days.", "the unit in their heading"
    ),
    "missing": _Setting(
        "Take this mark for a missing value too. It may be repeated.",
        "only the usual marks, such as NA and -999",
        "MARK",
        may_repeat=True,
    ),
    "dash": _Setting(
        "Whether a dash stands for zero or for missing.", "missing, but zero in a spreadsheet's accounting format"
    ),
    "fill": _Setting(
        "Fill gaps with a straight line (linear), the mean of that calendar month (seasonal) or no flow (zero).",
        "refuse a record with gaps",
    ),
}
OF_THE_FILE = ("sheet", "variable", "decimal", "encoding", "where")
OF_DATES = ("date-column", "date-order", "calendar", "era", "water-year")
OF_MISSING_VALUES = ("missing", "dash", "fill")
_OF_SETS = (*OF_THE_FILE, "interval", *OF_DATES, "period", *OF_MISSING_VALUES)
_SETS = OptionHeading("Reading your own sets", Rank.FOR_SOME_METHODS)


def settings(heading: OptionHeading, *names: str) -> Decorator:
    """Declare some of the options under a heading."""
    return together(*(_declare(heading, name) for name in names))


def _declare(heading: OptionHeading, name: str) -> Decorator:
    setting = _SETTINGS[name]
    attributes: dict[str, Any] = {"metavar": setting.metavar, "multiple": setting.may_repeat}
    if name == "where":
        attributes["callback"] = _parse_conditions
    kind = CommaSeparated(str) if name == "period" else str
    return heading.option(name, kind, setting.text, default=InWords(setting.default), **attributes)


def _parse_conditions(_: click.Context, __: click.Parameter, conditions: Sequence[str]) -> dict[str, list[str]] | None:
    """Turn the conditions of `--where` into the values that are wanted in each column."""
    values_by_column: dict[str, list[str]] = {}
    for condition in conditions:
        column, equals_sign, value = condition.partition("=")
        if not equals_sign:
            raise click.UsageError(f"--where takes COLUMN=VALUE, not '{condition}'")
        values_by_column.setdefault(column.strip(), []).append(value)
    return values_by_column or None


def own_sets(purpose: str, default: str) -> Decorator:
    """Declare `--inflows` and the options that say how its files are read. `with_own_sets` gathers them."""
    text = (
        f"{purpose}: a file with dates and a column for each set. For a file for each set, repeat it, or give a "
        'pattern in quotes such as "runs/*.csv".'
    )
    return together(
        INFLOW_SETS.option("inflows", str, text, default=InWords(default), metavar="FILE", multiple=True),
        _SETS.option(
            "unit",
            str,
            "Unit of the flows in --inflows: a volume for each row (Mm3, af, ...) or a mean rate (m3/s, cfs, ...).",
            default=InWords("the one that the file states, or else Mm3"),
            metavar="UNIT",
        ),
        _SETS.option("column", str, _SETTINGS["column"].text, default=InWords("every column of numbers is a set")),
        settings(_SETS, *_OF_SETS),
    )


def with_own_sets(arguments: Arguments) -> Arguments:
    """Return a command's arguments with those of `own_sets` gathered into the library's one argument `inflows`."""
    others = dict(arguments)
    files = others.pop("inflows")
    keys = without_unset(
        {key: others.pop(key) for key in (name.replace("-", "_") for name in ("unit", "column", *_OF_SETS))}
    )
    if keys and not files:
        raise click.UsageError(f"--{next(iter(keys)).replace('_', '-')} says how --inflows is read, and none is given")
    return others | {"inflows": {"file": list(files), **keys} if files else None}

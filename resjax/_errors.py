"""This module holds the exceptions that resjax raises, the limits that it keeps, and checks that word a refusal."""

import difflib
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from typing import Any

log = logging.getLogger("resjax")  # notices are its warnings
PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 256 * 2**20
MAX_WORKBOOK_BYTES = 256 * 2**20  # unpacked
MAX_STUDY_BYTES = 16 * 2**20
MAX_ROWS = 4_000_000  # of one table
MAX_CELLS = 25_000_000  # of one table, and of one record with its holes counted
MAX_WORKBOOK_CELLS = 5_000_000
MAX_WRITTEN = 50_000_000  # values in one table of inflow sets
MAX_DEPTH = 32  # of the tables and lists within a study
MAX_STEPS = 360_000
MAX_SETS = 2_000_000
MAX_POPULATION = 4_000_000  # all runs together
MAX_VALUES = 500_000_000  # of any one array that is held whole
MAX_MAGNITUDE = 1e15  # of any number in a file

_MAX_SEED = 2**32 - 1
_MAX_LIST_LENGTH = 100  # of an argument that is a list of numbers
_MAX_CHOICES_SHOWN = 30


class ResjaxError(Exception):
    """This is the base of every error that resjax raises on purpose."""


class InputError(ResjaxError, ValueError):
    """A study, a file or an argument cannot be used. The message names the cause."""


class OutputError(ResjaxError, OSError):
    """A result cannot be written. Earlier results are left as they were.

    Attributes
    ----------
    result : Result or None
        What the workflow had found, so that it is not lost.
    """

    result: Any = None  # this module lies under that of `Result`, and cannot name it


def suggest(word: object, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the nearest known word, or else the choices.

    >>> suggest("kirsh", ["hec4", "kirsch"]), suggest("arma", ["hec4", "kirsch"])
    ("did you mean 'kirsch'?", 'choose from hec4, kirsch')
    """
    choices = list(known)
    if not choices:
        return "there is none to choose from"
    nearest = difflib.get_close_matches(str(word), choices, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"choose from {listing(choices, _MAX_CHOICES_SHOWN)}"


def listing(items: Iterable[object], max_items: int = 8) -> str:
    """Return items with commas between them, and a count in place of those beyond `max_items`.

    >>> listing(range(5), 3)
    '0, 1, 2 and 2 more'
    """
    words = [str(item) for item in items]
    shown = ", ".join(words[:max_items])
    if len(words) > max_items:
        return f"{shown} and {len(words) - max_items} more"
    return shown


def one_of(name: str, value: object, known: Iterable[str]) -> str:
    """Return the argument `name` if it is one of the known words, or else refuse it."""
    choices = list(known)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} '{value}'; {suggest(value, choices)}")
    return value


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return the argument `name` if it is a whole number from `low` to `high`, or else refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def number(name: str, value: object, low: float, high: float) -> float:
    """Return the argument `name` if it is a number from `low` to `high`, or else refuse it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def numbers(name: str, values: object, low: float, high: float) -> list[float]:
    """Return the argument `name` without repeats if it is a short list of such numbers, or else refuse it."""
    if hasattr(values, "tolist"):  # an array or a Series
        values = values.tolist()
    if not isinstance(values, list | tuple | range) or not 1 <= len(values) <= _MAX_LIST_LENGTH:
        raise InputError(f"{name} should be a list of 1 to {_MAX_LIST_LENGTH} numbers")
    checked = [number(name, value, low, high) for value in values]
    return list(dict.fromkeys(checked))


def as_path(name: str, path: object) -> Path:
    """Return the argument `name` as a path, or refuse it if it cannot be one."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{name} should be a path, not {path!r}")
    return Path(path)


def check_seed(seed: object) -> int:
    """Return a seed if it is a whole number that fits in 32 bits, or else refuse it."""
    return whole_number("seed", seed, 0, _MAX_SEED)


@contextmanager
def notices_suppressed() -> Iterator[None]:
    """Keep back the notices of work that the user did not ask for by name."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    log.addFilter(drop)
    try:
        yield
    finally:
        log.removeFilter(drop)


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the file or key in front of any refusal that is raised inside."""
    try:
        yield
    except InputError as error:
        message = error.args[0]
        # A `Message` keeps its quantities, so that they can still be put in the user's units.
        if hasattr(message, "about"):
            raise InputError(message.about(subject)) from None
        raise InputError(f"{subject}: {message}") from None

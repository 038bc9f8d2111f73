"""The exceptions that resjax raises, the limits it keeps, and helpers that word a refusal."""

import difflib
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from typing import Any

log = logging.getLogger("resjax")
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


class ResjaxError(Exception):
    """The base of every error that resjax raises on purpose."""


class InputError(ResjaxError, ValueError):
    """A study, a file or an argument cannot be used. The message names the cause."""


class OutputError(ResjaxError, OSError):
    """A result cannot be written. Earlier results are left as they were."""

    result: Any = None  # what a workflow had found, so that it is not lost


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the choices."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(word), choices, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"choose from {listing(choices, 30)}" if choices else "there is none to choose from"


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def one_of(name: str, value: Any, known: Iterable[str]) -> str:
    choices = list(known)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} '{value}'; {suggest(value, choices)}")
    return value


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def numbers(name: str, values: Any, low: float, high: float) -> list[float]:
    """A short list of numbers, without repeats."""
    values = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(values, list | tuple | range) or not 1 <= len(values) <= 100:
        raise InputError(f"{name} should be a list of 1 to 100 numbers")
    return list(dict.fromkeys(number(name, value, low, high) for value in values))


def as_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{name} should be a path, not {path!r}")
    return Path(path)


def check_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0, 2**32 - 1)


@contextmanager
def hushed() -> Iterator[None]:
    """Keep back the notices of work that the user did not ask for by name."""

    def refuse(_: logging.LogRecord) -> bool:
        return False

    log.addFilter(refuse)
    try:
        yield
    finally:
        log.removeFilter(refuse)


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the file or key in front of any refusal raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None

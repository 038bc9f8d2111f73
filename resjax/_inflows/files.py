"""This module reads a user's own inflow sets from files or from a dated table, and makes sets into such a table."""

import glob
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from resjax._calendar import STEP_NAMES, Calendar, season_name, step_of
from resjax._errors import MAX_VALUES, InputError, about, as_path, listing, log
from resjax._files.labels import simplify_heading
from resjax._files.options import RecordOptions, as_list
from resjax._files.period import parse_period
from resjax._files.record import read_record
from resjax._files.steps import Record
from resjax._files.values import record_from_values
from resjax._inflows.sites import columns_as_sets
from resjax._study.parts import System
from resjax._study.sources import values_over
from resjax._study.value_keys import Amount, Column

_NOT_A_SET = re.compile(
    r"\b(?:days|mean|median|average|total|cd|code|quality|flag|qc|rain|precip\w*|temp\w*|stage|level)\b"
)
_MAX_FILES = 10_000
_ORDINARY_YEARS = range(1480, 2400)  # which are neither Persian nor Buddhist
_LIKELY_WRONG_UNIT = 3  # the sets' mean flow is so many times the record's, or so many times less


class SetKeys(RecordOptions):
    """These keys point to a user's own inflow sets, as a record's keys point to a record."""

    file: Annotated[list[Any], BeforeValidator(as_list)] = Field(default_factory=list)  # paths, or patterns with `*`
    values: Any = None  # a dated DataFrame, in place of files
    unit: str | None = None
    column: Column | None = None
    factor: Amount = 1  # multiplies every value
    period: Annotated[list[Any], BeforeValidator(as_list)] | None = None

    withheld = ("start",)  # on the command line, `optimize` has its own use for that name


class DatedSets(NamedTuple):
    """These are inflow sets that have dates of their own."""

    flows: np.ndarray  # Mm3, `[sets, sites, steps]`, or `[sets, steps]` if they give only a lone reservoir's inflow
    calendar: Calendar
    files: tuple[Path, ...]
    notices: list[str]  # already logged
    understood: str | None  # how the files were read, in words


def sets_table(system: System, sets: np.ndarray) -> pd.DataFrame:
    """Return sets `[sets, sites, steps]` as a dated table, with columns such as `set1` or `set1.upper`."""
    count, sites, steps = sets.shape
    headings = [f"set{number}" for number in range(1, count + 1)]
    if sites > 1:
        headings = [f"{heading}.{site}" for heading in headings for site in system.sites]
    return pd.DataFrame(sets.reshape(-1, steps).T.astype(float), system.calendar.lasting(steps).index, headings)


def read_sets(system: System, source: object) -> DatedSets | None:
    """Return the sets in files, a result of `generate` or a dated table, or None for what has no dates."""
    keys = _keys_of(source)
    if keys is None:
        return None
    files = _find_files(keys)
    records = _read_records(system, keys, files)
    notices = _merge_notices(records)
    calendar = _common_calendar(system, records, notices)
    by_file = []
    for name, record in records.items():
        with about(name):
            sets = columns_as_sets(system, record.headings, values_over(record, calendar))
            if len(records) > 1 and len(sets) > 1:
                raise InputError(
                    f"each of several files is one set, and this has {len(sets):,} ({listing(record.headings, 4)}); "
                    "set column or where to pick one"
                )
        by_file.append(sets)
    if len({sets.ndim for sets in by_file}) > 1:
        raise InputError("some files of sets name the side streams, and some do not; give all of them alike")
    flows = np.concatenate(by_file)
    flows *= keys.factor  # in place, as the sets may fill much of the memory
    if files:
        notices += _notices_of_other_columns(next(iter(records.values())).headings)
        notices += _notices_of_wrong_unit(system, flows, calendar)
    for notice in notices:
        log.warning(notice)
    return DatedSets(
        flows, calendar, tuple(file.absolute() for file in files), notices, _describe(files, records, calendar)
    )


def _keys_of(source: object) -> SetKeys | None:
    """Return the keys for which a user's argument stands, or None if it has no dates."""
    if not isinstance(source, pd.DataFrame):  # in which `inflows` could be a column
        source = getattr(source, "inflows", source)
    if isinstance(source, pd.DataFrame):
        source = {"values": source}
    elif isinstance(source, str | os.PathLike | list | tuple):
        paths = as_list(source)
        source = {"file": paths} if paths and isinstance(paths[0], str | os.PathLike) else None
    if not isinstance(source, Mapping):
        return None
    with about("inflows"):
        keys = SetKeys.checked(source)
        if bool(keys.file) == (keys.values is not None):
            raise InputError("give either file or values")
    return keys


def _find_files(keys: SetKeys) -> list[Path]:
    """Return the files that the keys name. Those that match a pattern come in order, with `run2` before `run10`."""

    def natural_order(name: str) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)

    files: list[Path] = []
    for item in keys.file:
        path = as_path("a file of inflows", item)
        is_pattern = re.search(r"[*?]", str(path)) and not os.path.lexists(path)
        matches = sorted(glob.glob(str(path)), key=natural_order) if is_pattern else [path]  # noqa: PTH207
        if not matches:
            raise InputError(f"{path}: no file has such a name")
        files += map(Path, matches)
    if len(files) > _MAX_FILES:
        raise InputError(f"{len(files):,} files of inflows are more than the limit of {_MAX_FILES:,}")
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("a file of inflows is named twice, and its set would count twice")
    return files


def _read_records(system: System, keys: SetKeys, files: list[Path]) -> dict[str, Record]:
    """Read each file, or else the table, as a record with any number of columns. Return them by name."""
    step = STEP_NAMES[system.calendar.periods]
    period = None if keys.period is None else parse_period(keys.period)
    first_year = int(step_of(system.calendar.starts[0], 12)) // 12
    # `generate` gives its sets the record's years, which are then meant as they are written.
    if first_year not in _ORDINARY_YEARS:
        keys = keys.model_copy(update={"era": keys.era or "common"})
    if not files:
        with about("inflows"):
            record = record_from_values(keys.values, keys.unit or "Mm3", step, keys, period, keys.column)
            if record.interval not in (step, None):  # it was most likely generated for another study
                raise InputError(f"the sets have {record.interval} steps, and the study has {step} steps")
        return {"inflows": record}

    columns = [] if keys.column is None else [keys.column]
    records = {}
    for file in files:
        record = records[str(file)] = read_record(file, columns, keys.unit, step, keys, period, many=True)
        if record.volumes.size * len(files) > MAX_VALUES:
            raise InputError(f"the files of inflows hold more than the limit of {MAX_VALUES:,} values")
    return records


def _merge_notices(records: Mapping[str, Record]) -> list[str]:
    """Return the notices of the records, with one for all the files that gave the same."""
    files_by_text: dict[str, list[str]] = {}
    for name, record in records.items():
        file_name = Path(name).name
        for notice in record.notices:
            files_by_text.setdefault(notice.removeprefix(f"{file_name}: "), []).append(file_name)
    return [f"{listing(names, 2)}: {text}" for text, names in files_by_text.items()]


def _common_calendar(system: System, records: Mapping[str, Record], notices: list[str]) -> Calendar:
    """Return the steps that all the sets cover, which must start at the time of year at which the record does."""
    last_to_start = max(records, key=lambda name: records[name].calendar.first)
    first_to_end = min(records, key=lambda name: records[name].calendar.first + records[name].calendar.steps)
    first = records[last_to_start].calendar.first
    steps = records[first_to_end].calendar.first + records[first_to_end].calendar.steps - first
    spans = "; ".join(
        f"{name} runs from {records[name].calendar}" for name in dict.fromkeys([first_to_end, last_to_start])
    )
    if steps < 1:
        raise InputError(f"the sets have no dates in common, so run each period by itself: {spans}")
    calendar = replace(system.calendar, first=first, steps=steps)
    if any(record.calendar.steps != steps for record in records.values()):
        notices.append(f"used {calendar}, which all the sets cover: {spans}")

    if calendar.first_season != system.calendar.first_season:
        sets_start = season_name(calendar.first_season, calendar.periods)
        study_start = season_name(system.calendar.first_season, calendar.periods)
        message = (
            f"{last_to_start}: the sets start in {sets_start}, and must start as the record does, in {study_start}"
        )
        fitting = np.flatnonzero(calendar.seasons == system.calendar.first_season)
        if fitting.size:
            message += (
                f"; set period to {calendar.starts[fitting[0]]},{calendar.last_day} to leave out the steps before that"
            )
        raise InputError(message)
    return calendar


def _notices_of_other_columns(headings: list[str]) -> list[str]:
    """Return a notice if some columns are headed like what stands beside flows, such as their mean or their codes."""
    doubtful = [heading for heading in headings if _NOT_A_SET.search(simplify_heading(heading))]
    if not doubtful or len(doubtful) == len(headings):
        return []
    return [f"read {listing(map(repr, doubtful))} as inflow sets too; remove any column that is not a set"]


def _notices_of_wrong_unit(system: System, flows: np.ndarray, calendar: Calendar) -> list[str]:
    """Return a notice if the sets are far wetter or drier than the record."""
    record = system.inflows.sum(axis=0) if flows.ndim == 3 else system.inflows[0]
    record_mean = record.sum() / system.calendar.days.sum()
    if record_mean <= 0:
        return []
    ratio = flows.sum() / len(flows) / calendar.days.sum() / record_mean
    if 1 / _LIKELY_WRONG_UNIT < ratio < _LIKELY_WRONG_UNIT:
        return []
    return [f"the mean flow of the sets is {ratio:.3g} times that of the record; check their unit"]


def _describe(files: list[Path], records: Mapping[str, Record], calendar: Calendar) -> str | None:
    """Say in a line how files of sets were read."""
    if not files:
        return None
    first = f"{files[0].name}: {next(iter(records.values())).understood}"
    if len(files) > 1:
        first = f"a set from each of {listing((file.name for file in files), 4)}; {first}"
    return f"{first}; {calendar}"

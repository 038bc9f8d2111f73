"""This module converts inflow sets to and from a table: `date`, then a column for each set, or each set and site."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from resjax._calendar import STEP_NAMES, season_name
from resjax._errors import InputError, about, log
from resjax._files.labels import simplify_heading
from resjax._files.options import RecordOptions
from resjax._files.record import read_record, record_from_values
from resjax._files.steps import Record
from resjax._study.parts import System


def sets_table(system: System, sets: np.ndarray) -> pd.DataFrame:
    """Return sets `[sets, sites, steps]` as a dated table, with columns such as `set1` or `set1.upper`."""
    count, sites, steps = sets.shape
    headings = [f"set{number}" for number in range(1, count + 1)]
    if sites > 1:
        headings = [f"{heading}.{site}" for heading in headings for site in system.sites]
    return pd.DataFrame(sets.reshape(-1, steps).T.astype(float), system.calendar.lasting(steps).index, headings)


def read_sets(system: System, source: object) -> object:
    """Return the sets in a file, a result of `generate` or a dated table, as an array.

    Anything else is returned as it is, for `checked_sets` to judge.
    """
    source = getattr(source, "inflows", source)
    step = STEP_NAMES[system.calendar.periods]
    if isinstance(source, str | os.PathLike):
        name = str(source)
        record = read_record(Path(source), [], "Mm3", step, RecordOptions(era="common"), many=True)
    elif isinstance(source, pd.DataFrame):
        name = "inflows"
        record = record_from_values(source, "Mm3", step, RecordOptions())
    else:
        return source
    for notice in record.notices:
        log.warning(notice)
    with about(name):
        _check_calendar(system, record)
        return _columns_as_sets(system, record)


def _check_calendar(system: System, record: Record) -> None:
    """Refuse sets whose steps or first season are not those of the study."""
    step = STEP_NAMES[system.calendar.periods]
    if record.interval not in (step, None):
        raise InputError(f"the sets have {record.interval} steps, and the study has {step} steps")
    if record.calendar.first_season != system.calendar.first_season:
        sets_start = season_name(record.calendar.first_season, record.calendar.periods)
        study_start = season_name(system.calendar.first_season, system.calendar.periods)
        raise InputError(f"the sets start in {sets_start}, and must start in the record's first month, {study_start}")


def _columns_as_sets(system: System, record: Record) -> np.ndarray:
    """Return the columns as `[sets, sites, steps]` if their headings name the sites, or else as `[sets, steps]`."""
    sites = len(system.sites)
    count, spare_columns = divmod(len(record.headings), sites)
    endings = [simplify_heading(f".{site}") for site in system.sites] * count
    names_its_site = [
        simplify_heading(heading).endswith(ending) for heading, ending in zip(record.headings, endings, strict=False)
    ]
    if sites > 1 and spare_columns == 0 and all(names_its_site):
        return record.volumes.T.reshape(-1, sites, record.calendar.steps)
    if len(system.places) > 1 or (sites > 1 and any(names_its_site)):
        first_set = ", ".join(f"set1.{site}" for site in system.sites)
        raise InputError(f"each set needs a column for each site, in order: {first_set}, and so on")
    return record.volumes.T

"""Inflow sets as a table: `date`, then a column for each set, or for each set and site."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resjax._calendar import STEP_NAMES, season_name
from resjax._errors import InputError, about, log
from resjax._files.labels import simplified
from resjax._files.options import RecordOptions
from resjax._files.record import read_record, record_of
from resjax._study.parts import System


def sets_table(system: System, sets: np.ndarray) -> pd.DataFrame:
    count, sites, steps = sets.shape
    names = [f"set{number + 1}" + f".{site}" * (sites > 1) for number in range(count) for site in system.sites]
    return pd.DataFrame(sets.reshape(-1, steps).T.astype(float), system.calendar.lasting(steps).index, names)


def read_sets(system: System, source: Any) -> Any:
    """From a file, a result of `generate` or a dated table. Anything else is returned as it is."""
    source, step = getattr(source, "inflows", source), STEP_NAMES[system.calendar.periods]
    if isinstance(source, str | os.PathLike):
        record, name = read_record(Path(source), [], "Mm3", step, RecordOptions(era="common"), many=True), str(source)
    elif isinstance(source, pd.DataFrame):
        record, name = record_of(source, "Mm3", step, RecordOptions()), "inflows"
    else:
        return source
    for notice in record.notices:
        log.warning(notice)
    with about(name):
        if record.interval not in (step, None):
            raise InputError(f"the sets have {record.interval} steps, and the study has {step} steps")
        starts = [
            season_name(calendar.first_season, calendar.periods) for calendar in (record.calendar, system.calendar)
        ]
        if starts[0] != starts[1]:
            raise InputError(f"the sets start in {starts[0]}, and must start in the record's first month, {starts[1]}")
        sites = len(system.sites)
        wanted = [simplified(f".{site}") for site in system.sites] * (len(record.headings) // sites)
        named = [simplified(heading).endswith(site) for heading, site in zip(record.headings, wanted, strict=False)]
        if sites > 1 and len(wanted) == len(record.headings) and all(named):
            return record.volumes.T.reshape(-1, sites, record.calendar.steps)
        if len(system.places) > 1 or (sites > 1 and any(named)):
            raise InputError(
                f"each set needs a column for each site, in order: set1.{', set1.'.join(system.sites)}, and so on"
            )
    return record.volumes.T

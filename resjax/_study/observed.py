"""This module reads the records of what a reservoir's operators really did."""

from dataclasses import replace

import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError, about
from resjax._files.period import Period
from resjax._files.steps import Record
from resjax._study.geometry import as_storage
from resjax._study.key_units import STORAGES
from resjax._study.parts import Observed, Reservoir
from resjax._study.schema import ObservedKeys
from resjax._study.sources import Sources, given_unit


def build_observed(keys: ObservedKeys, reservoir: Reservoir, sources: Sources) -> Observed:
    """Lay the observed storage and release over the study's steps, which they need not cover."""
    storage_keys = keys.storage or keys.level
    if (keys.storage and keys.level) or not (storage_keys or keys.release):
        raise InputError("give storage or level, or release, or both")
    calendar = sources.calendar
    start, end = calendar.edges[[0, -1]]
    # This copy shares the lists of notices and files.
    any_period = replace(sources, period=Period(start, end, must_be_covered=False))

    storage = np.full(calendar.steps, np.nan)
    if storage_keys:
        with about("storage" if keys.storage else "level"):
            unit = given_unit(storage_keys, STORAGES, default=sources.volume_unit if keys.storage else "m")
            values = _values_or_nan(any_period.read_state_record(storage_keys, unit, "curve"), calendar)
            storage = as_storage(values, unit.spelling, reservoir.capacity, reservoir.geometry)
    release = np.full(calendar.steps, np.nan)
    if keys.release:
        with about("release"):
            release = _values_or_nan(any_period.read_flow_record(keys.release), calendar)
    return Observed(storage, release)


def _values_or_nan(record: Record, calendar: Calendar) -> np.ndarray:
    """Return a record's value in each step of a calendar, with NaN outside the record."""
    rows = calendar.numbers - record.calendar.first
    is_known = (rows >= 0) & (rows < record.calendar.steps)
    if not is_known.any():
        raise InputError(f"it runs from {record.calendar}, and has no step of the inflows, {calendar}")
    values = np.full(calendar.steps, np.nan)
    values[is_known] = record.volumes[rows[is_known]]
    return values

"""What the operators really did."""

from dataclasses import replace

import numpy as np

from resjax._errors import InputError, about
from resjax._files.steps import Record
from resjax._study.geometry import Geometry, as_storage
from resjax._study.parts import Observed
from resjax._study.quantities import SourceKeys
from resjax._study.schema import ObservedKeys
from resjax._study.sources import Sources


def _laid_over(record: Record, sources: Sources) -> np.ndarray:
    """NaN outside the record."""
    places = sources.calendar.numbers - record.calendar.first
    known = (places >= 0) & (places < record.calendar.steps)
    if not known.any():
        raise InputError(f"it runs from {record.calendar}, and has no step of the inflows, {sources.calendar}")
    return np.where(known, record.volumes[np.where(known, places, 0)], np.nan)


def build_observed(keys: ObservedKeys, capacity: float, geometry: Geometry | None, sources: Sources) -> Observed:
    """These records need not cover the study's."""
    whole, held = replace(sources, period=None), keys.storage or keys.level
    if (keys.storage and keys.level) or not (held or keys.release):
        raise InputError("give storage or level, or release, or both")
    storage = release = np.full(sources.calendar.steps, np.nan)
    if isinstance(held, SourceKeys):
        with about("storage" if keys.storage else "level"):
            unit = sources.unit_of(held, sources.volume_unit if keys.storage else "m")
            storage = as_storage(_laid_over(whole.states(held, "curve"), sources), unit, capacity, geometry)
    if keys.release:
        with about("release"):
            release = _laid_over(whole.record(keys.release), sources)
    return Observed(storage, release)

"""What a result keeps of its study, and of where it came from."""

import datetime
from collections.abc import Iterable

import numpy as np

from resjax._calendar import STEP_NAMES
from resjax._model.objectives import kind_name
from resjax._model.tables import thinned
from resjax._results.parts import Limits, Place, Provenance, Source, Summary, Units
from resjax._study.curves import flood_by_season
from resjax._study.parts import Reservoir, System
from resjax._version import __version__


def heading_of(system: System, kind: str, record: str) -> Summary:
    return Summary(
        kind=kind, name=system.name, note=system.note, record=record, step=STEP_NAMES[system.calendar.periods],
        policy=kind_name(system.policy),
        objective_weights={kind_name(kind): weight for kind, weight in system.objective},
    )  # fmt: skip


def _place(system: System, place: Reservoir) -> Place:
    calendar, names = system.calendar, [each.name for each in system.places]
    found = Place(
        downstream=None if place.downstream is None else names[place.downstream],
        travel_steps=place.travel_steps,
        transfers_to=[names[each.end] for each in system.transfers if names[each.start] == place.name],
        yearly_inflow=system.inflows[names.index(place.name)].sum() / calendar.years,
        yearly_demands={demand.name: demand.volume.over(calendar).sum() / calendar.years for demand in place.demands},
        initial_storage=place.initial_storage,
        reads_system=bool(place.room_above),
        has_drawdown=place.drawdown is not None,
    )
    if table := place.geometry:
        storages, levels = thinned(table.storages, table.levels, 1e-4 * np.ptp(table.levels))
        found["storages"], found["levels"] = storages.tolist(), levels.tolist()
    return found


def figures_of(system: System) -> Summary:
    reservoirs = {
        dam.name: Limits(
            capacity=dam.capacity, dead_storage=dam.dead_storage, flood_curve=flood_by_season(system, dam).tolist()
        )
        for dam in system.reservoirs
    }
    return Summary(
        reservoirs=reservoirs,
        places={place.name: _place(system, place) for place in system.places},
        shown_in=Units(volume=system.volume_unit, level=system.level_unit),
    )


def provenance_of(command: str, files: Iterable[Source]) -> Provenance:
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    return Provenance(version=__version__, command=command, time=now, files=list(files))

"""This module makes the part of a result that describes its study and tells where it came from."""

import datetime
from collections.abc import Iterable

import numpy as np

from resjax._calendar import STEP_NAMES
from resjax._engine.devices import Execution
from resjax._labels import unique_labels
from resjax._model.tables import thinned
from resjax._quantities import Message, as_text
from resjax._results.figures import InputFile, PlaceFigures, Provenance, ReservoirBounds, ShownUnits
from resjax._results.legend import Legend, describe_objective, store_dimension
from resjax._results.result import FORMAT, Result, units_of
from resjax._study.curves import flood_by_season
from resjax._study.parts import System
from resjax._version import __version__

_LEVEL_TOLERANCE = 1e-4  # of a geometry's range of levels; rows that add less than this are not kept


def describe_study(system: System, record: str, ran: Execution, notices: list[str], provenance: Provenance) -> Result:
    """Return the figures that every result has."""
    objective_names = unique_labels(objective.name for objective in system.objectives)
    legend = Legend(
        objectives=dict(zip(objective_names, map(describe_objective, system.objectives), strict=True)),
        limits=[store_dimension(constraint.measure.dimension) for constraint in system.constraints],
        roles={},
    )
    reservoirs = {
        reservoir.name: ReservoirBounds(
            capacity=reservoir.capacity,
            dead_storage=reservoir.dead_storage,
            flood_curve=flood_by_season(system, reservoir).tolist(),
        )
        for reservoir in system.reservoirs
    }
    return Result(
        format=FORMAT,
        name=system.name,
        note=system.note,
        record=record,
        step=STEP_NAMES[system.calendar.periods],
        policy=system.policy.name,
        rule_policy=system.policy.identity,
        objective_weights=dict(zip(objective_names, system.weights, strict=True)),
        device=ran.device,
        engine=ran.engine,
        findings=[],
        notices=notices,
        reservoirs=reservoirs,
        places={place.name: _describe_place(system, index) for index, place in enumerate(system.places)},
        shown_in=ShownUnits(volume=system.units.volume, level=system.units.level),
        provenance=provenance,
        legend=legend,
    )


def _describe_place(system: System, index: int) -> PlaceFigures:
    """Return what a report tells of one reservoir or junction."""
    calendar = system.calendar
    place = system.places[index]
    description = PlaceFigures(
        downstream=None if place.downstream is None else system.places[place.downstream].name,
        travel_steps=place.travel_steps,
        transfers_to=[system.places[transfer.end].name for transfer in system.transfers if transfer.start == index],
        yearly_inflow=system.inflows[index].sum() / calendar.years,
        yearly_demands={demand.name: demand.volume.over(calendar).sum() / calendar.years for demand in place.demands},
        initial_storage=place.initial_storage,
        reads_system=bool(place.room_above),
        has_drawdown=place.drawdown is not None,
    )
    geometry = place.geometry
    if geometry:
        storages, levels = thinned(geometry.storages, geometry.levels, _LEVEL_TOLERANCE * np.ptp(geometry.levels))
        description["storages"] = storages.tolist()
        description["levels"] = levels.tolist()
    return description


def provenance_of(command: str, files: Iterable[InputFile]) -> Provenance:
    """Return the provenance of a run that starts at this moment."""
    time = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    return Provenance(version=__version__, command=command, time=time, files=list(files))


def add_findings(result: Result, findings: Iterable[Message | str]) -> None:
    """Write findings in the user's units, and add them to an unfinished result."""
    result.findings.extend(as_text(finding, units_of(result)) for finding in findings)

"""This module finds where a run takes an outlet beyond its table: below the first row, or under the sill."""

from collections.abc import Iterator, Mapping

import numpy as np

from resjax._model.step import Step
from resjax._quantities import LEVEL, VOLUME, Message, Quantity
from resjax._results.traces import SimulatedPeriod
from resjax._simulation.runs import Trace, start_storages
from resjax._study.parts import Reservoir

_ROUND_OFF = 1e-6  # of the capacity


def outlets_beyond_their_tables(record: SimulatedPeriod, traces: Mapping[str, Trace]) -> Iterator[Message]:
    """Yield a finding for each outlet that runs below its table, or draws its lake under its sill.

    Each tells of the first of the runs in which it happens.
    """
    for index, reservoir in enumerate(record.system.reservoirs):
        if reservoir.outlets is None:
            continue
        storages, flows = reservoir.outlets
        for label, run in traces.items():
            if flows[0] > 0:
                finding = _below_table(record, reservoir, run.places[index], first_row=storages[0])
            else:
                finding = _under_sill(record, reservoir, run.places[index], sill=storages[flows == 0][-1])
            if finding is not None:
                yield Message("Under '{label}', {finding}", label=label, finding=finding)
                break


def _below_table(record: SimulatedPeriod, reservoir: Reservoir, steps: Step, first_row: float) -> Message | None:
    """Tell of the steps that release water while the lake is under the first row of its outlet table."""
    round_off = _ROUND_OFF * reservoir.capacity
    start = start_storages(reservoir.initial_storage, steps.storage)
    is_below = (np.minimum(start, steps.storage) < first_row - round_off) & (steps.release > round_off)
    if not is_below.any():
        return None
    return Message(
        "the outlet of '{name}' runs below its table in {when}. The table begins at {first_row}, and the flow of that "
        "row is assumed under it, which may be too much. Extend the table down to where the outlet passes nothing.",
        name=reservoir.name,
        when=_count_and_first(record, is_below),
        first_row=_storage_and_level(reservoir, first_row),
    )


def _under_sill(record: SimulatedPeriod, reservoir: Reservoir, steps: Step, sill: float) -> Message | None:
    """Tell of the steps that release water from under the highest storage at which the outlet passes nothing."""
    other_losses = steps.spill + np.maximum(steps.evaporation, 0) + np.maximum(-steps.inflow, 0)
    overdrawn = np.minimum(steps.release, sill - (steps.storage + other_losses))
    is_overdrawn = overdrawn > _ROUND_OFF * reservoir.capacity
    if not is_overdrawn.any():
        return None
    return Message(
        "the outlet of '{name}' draws the lake under its sill in {when}, by up to {overdrawn}. The sill is at {sill}, "
        "but the outlet's limit is read at the start of a step. Use a shorter step, or raise dead_storage to the sill.",
        name=reservoir.name,
        when=_count_and_first(record, is_overdrawn),
        overdrawn=Quantity(overdrawn.max(), VOLUME, digits=4),
        sill=_storage_and_level(reservoir, sill),
    )


def _count_and_first(record: SimulatedPeriod, is_counted: np.ndarray) -> str:
    """Return words such as `3 steps, first on 2001-04-01`."""
    first = record.calendar.starts[is_counted.argmax()]
    count = int(is_counted.sum())
    return f"the step of {first}" if count == 1 else f"{count:,} steps, first on {first}"


def _storage_and_level(reservoir: Reservoir, storage: float) -> Message:
    volume = Quantity(storage, VOLUME)
    if reservoir.geometry is None:
        return Message("{volume}", volume=volume)
    level = Quantity(float(reservoir.geometry.level_at(np.array(storage))), LEVEL)
    return Message("{volume} (level {level})", volume=volume, level=level)

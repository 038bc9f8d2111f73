"""This module finds where a run's figures rest on what the model assumes: beyond an outlet table, and at the start."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import jax
import numpy as np

from resjax._model.arrays import Model
from resjax._model.indices import fails
from resjax._model.measures import Constraint, Observation
from resjax._model.rule import Rule
from resjax._model.step import Step
from resjax._quantities import LEVEL, VOLUME, Message, Quantity
from resjax._results.traces import SimulatedPeriod
from resjax._simulation.runs import Trace, trace
from resjax._study.parts import Reservoir

_ROUND_OFF = 1e-6  # of the capacity
_MIN_SHARE_SAVED = 0.5  # of a shortage; if a river without travel time saves less, it has only put the shortage off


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
    start = np.append(reservoir.initial_storage, steps.storage[:-1])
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


def shortages_from_dry_start(record: SimulatedPeriod, rule: Rule, run: Trace) -> Iterator[Message]:
    """Yield a finding for each shortage, and each broken limit, that comes only from reaches that start dry.

    No water is on its way when the record begins. To tell that from any other cause, the rule is run again on a river
    without travel time.
    """
    model = record.model
    waits = [_steps_until_wet(model, index) for index in range(len(model.dams))]
    short_at_first = [
        (index, number)
        for index, (steps, forcing) in enumerate(zip(run.places, model.forcing, strict=True))
        for number, demand in enumerate(forcing.demands)
        if fails(steps.deficits[number], demand)[: waits[index]].any()
    ]
    if not short_at_first:
        return
    dams_at_once = tuple(replace(dam, travel_steps=0, lag=0) for dam in model.dams)
    at_once = trace(replace(model, dams=dams_at_once), rule, record.inflows)

    for index, number in short_at_first:
        wait = waits[index]
        deficit = run.places[index].deficits[number]
        deficit_at_once = at_once.places[index].deficits[number]
        lacking = deficit[:wait].sum()
        avoided = lacking - deficit_at_once[:wait].sum()
        put_off = (deficit_at_once - deficit)[wait : 2 * wait].sum()
        if avoided <= 0 or put_off > (1 - _MIN_SHARE_SAVED) * avoided:
            continue
        name = record.system.places[index].demands[number].name
        opening = "the first step" if wait == 1 else f"the first {wait:,} steps"
        if not fails(deficit_at_once, model.forcing[index].demands[number])[:wait].any():
            yield Message(
                "The demand '{name}' lacks {lacking} in {opening} only because the river above it starts dry: with "
                "travel time, no water is on its way when the record begins. That is how the model starts, and no "
                "fault of the rule.",
                name=name,
                lacking=Quantity(lacking, VOLUME, digits=4),
                opening=opening,
            )
        wet_deficit = np.concatenate([deficit_at_once[:wait], deficit[wait:]])
        for constraint in model.constraints:
            if (constraint.reservoir, constraint.demand) != (index, number):
                continue
            if not _is_met(constraint, record, run, deficit) and _is_met(constraint, record, run, wet_deficit):
                yield Message(
                    "On the record, the limit on {measure} of '{name}' is broken only because the river starts dry. "
                    "It would be met if water did not have to travel in {opening}.",
                    measure=constraint.measure.name,
                    name=name,
                    opening=opening,
                )


def _steps_until_wet(model: Model, index: int) -> int:
    """Return the longest travel time to a place, from any whose water can reach it by the river or by transfers."""
    feeders = {index}
    to_visit = [index]
    while to_visit:
        place = to_visit.pop()
        sources = {source for source, target in model.transfers if target == place}
        found = (sources | set(model.above(place))) - feeders
        feeders |= found
        to_visit += found
    return max(model.dams[feeder].lag for feeder in feeders) - model.dams[index].lag


def _is_met(constraint: Constraint, record: SimulatedPeriod, run: Trace, deficit: np.ndarray) -> bool:
    """Tell whether a limit on a demand would be met if that demand had these deficits in a run."""
    index = constraint.reservoir
    steps = run.places[index]
    forcing = record.model.forcing[index]
    assert constraint.demand is not None
    leaves, structure = jax.tree.flatten(Observation(steps, forcing, deficit, forcing.demands[constraint.demand]))
    sums = constraint.initial_sums(np.float64(0))
    for values in zip(*leaves, strict=True):
        sums = constraint.measure.update(sums, jax.tree.unflatten(structure, values))
    return not constraint.violation(np.float64(constraint.measure.value(sums, len(deficit), record.calendar.years)))

"""This module finds the shortages that come only from reaches that hold no water when the record begins."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from resjax._model.arrays import Model
from resjax._model.indices import fails
from resjax._model.measures import Constraint
from resjax._model.rule import Rule
from resjax._quantities import VOLUME, Message, Quantity
from resjax._results.traces import SimulatedPeriod
from resjax._simulation.runs import Trace, trace
from resjax._simulation.scores import score_of

_MAX_SHARE_POSTPONED = 0.5  # of the shortage that a river without travel time avoids at first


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
        # If the river without travel time lacks most of that water in the next `wait` steps instead, it has only
        # postponed the shortage. Then there is too little water, and the dry start is not to blame.
        postponed = (deficit_at_once - deficit)[wait : 2 * wait].sum()
        if avoided <= 0 or postponed > _MAX_SHARE_POSTPONED * avoided:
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
        for constraint in _limits_met_only_with(model, run, index, number, wet_deficit):
            yield Message(
                "On the record, the limit on {measure} of '{name}' is broken only because the river starts dry. "
                "It would be met if water did not have to travel in {opening}.",
                measure=constraint.measure.name,
                name=name,
                opening=opening,
            )


def _steps_until_wet(model: Model, index: int) -> int:
    """Return the longest travel time to a place, from any whose water can reach it by the river or by transfers."""
    feeders = {index} | model.places_that_feed(index)
    return max(model.dams[feeder].lag for feeder in feeders) - model.dams[index].lag


def _limits_met_only_with(model: Model, run: Trace, place: int, demand: int, deficit: np.ndarray) -> list[Constraint]:
    """Return the limits on one demand that a run breaks, and would meet if that demand had these deficits instead."""
    if all((limit.reservoir, limit.demand) != (place, demand) for limit in model.constraints):
        return []
    deficits = list(run.places[place].deficits)
    deficits[demand] = deficit
    places = list(run.places)
    places[place] = places[place]._replace(deficits=tuple(deficits))
    as_run = score_of(model, run).constraints
    instead = score_of(model, run._replace(places=tuple(places))).constraints
    return [
        limit
        for limit, old, new in zip(model.constraints, as_run, instead, strict=True)
        if new.is_met and not old.is_met
    ]

"""This module carries out a schedule on the river, by the same step as a rule."""

import graphlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from jax import lax

from resjax._engine.entry import jit64_unfused
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.balance import outflow_between
from resjax._model.demands import offers_to
from resjax._model.elementwise import maximum, minimum, total, where
from resjax._model.floods import spill_storage
from resjax._model.river import move_water, start_step
from resjax._model.step import Place, Release, Step
from resjax._planning.foresight import Foresight, Plan
from resjax._simulation.runs import Trace, costs_of
from resjax._simulation.travel_time import by_steps, by_turns, inputs_by_turns

# From the release that is wanted, the water that is available, and a note for the step, to the release that is made.
ReleaseRepair = Callable[[Value, Value, Value], Value]


def _cut_to_available(wanted: Value, available: Value, note: Value) -> Value:
    return minimum(wanted, available)


class _PlaceInputs(NamedTuple):
    """These are the inputs that a schedule holds for one place."""

    plan: Plan
    top: Value  # the flood curve
    floor: Value  # the storage that a release must leave; below 0 where it may take even what would evaporate
    note: Value | None  # for the repair


class _PlannedOrders(NamedTuple):
    """These are the `Orders` of a schedule: each planned volume, as far as the water above the floor goes."""

    places: Sequence[Place]
    inputs: Sequence[_PlaceInputs]
    transfers: Sequence[Value]
    has_spillway: Value
    repair: ReleaseRepair

    def _outflow_to(self, index: int, inflow: Value, end: Value) -> Value:
        place = self.places[index]
        return outflow_between(place.dam.area_table, place.now.losses, place.storage, inflow, end)

    def _above_floor(self, place: int, inflow: Value) -> Value:
        return maximum(self._outflow_to(place, inflow, maximum(self.inputs[place].floor, 0)), 0)

    def transfer_limit(self, place: int, inflow: Value) -> Value:
        return self._above_floor(place, inflow)

    def release(self, place: int, inflow: Value) -> Release:
        start = self.places[place]
        plan, top, floor, note = self.inputs[place]
        available = self._above_floor(place, inflow)
        available = where(floor < 0, maximum(available, start.storage + inflow), available)
        # A dam without a spillway must release what would spill.
        overflow = self._outflow_to(place, inflow, spill_storage(start.dam, top))
        wanted = maximum(total([*plan.deliveries, plan.extra]), where(self.has_spillway[place] > 0, 0, overflow))
        volume = self.repair(minimum(wanted, start.now.outlet_limit), available, note)
        offers = list(map(minimum, plan.deliveries, offers_to(start.now, start.side)))
        return Release(volume, offers, total(offers))


def planning_order(model: Model) -> tuple[int, ...]:
    """Return the places with each after all that send it water. Raises `graphlib.CycleError` for a loop."""
    if not model.transfers:
        return model.order
    senders = {
        place: [*model.above(place), *(model.transfers[number][0] for number in model.entering(place))]
        for place in model.order
    }
    return tuple(graphlib.TopologicalSorter(senders).static_order())


def follow(
    foresight: Foresight, plans: Sequence[Plan], repair: ReleaseRepair = _cut_to_available, notes: Value | None = None
) -> Trace:
    """Carry out a plan for each place. `notes`, with leaves `[steps]`, are handed to `repair` step by step."""
    # A transfer is cut to what its source has, so the source must be made before the target.
    model = replace(foresight.model, order=planning_order(foresight.model))
    inputs = [
        _PlaceInputs(plan, foresight.flood_curves[place], foresight.floor[place], notes)
        for place, plan in enumerate(plans)
    ]

    def advance(
        storages: list[Value], turn: tuple[Sequence[Forcing], Value, Sequence[_PlaceInputs]]
    ) -> tuple[list[Value], tuple[Step, ...]]:
        forcing, flows, inputs = turn
        places = start_step(model, storages, [place.top for place in inputs], forcing, flows)
        transfers = [0.0] * len(model.transfers)
        for place, place_inputs in enumerate(inputs):
            for number, volume in zip(model.leaving(place), place_inputs.plan.sent, strict=False):
                transfers[number] = volume
        steps = move_water(model, places, _PlannedOrders(places, inputs, transfers, foresight.has_spillway, repair))
        return [step.storage for step in steps], steps

    forcing, inflows = inputs_by_turns(model, foresight.inflows)
    start = [dam.initial_storage for dam in model.dams]
    _, steps = lax.scan(advance, start, (forcing, inflows.T, by_turns(model, inputs)))
    return costs_of(model, by_steps(model, steps))


replay = jit64_unfused()(follow)

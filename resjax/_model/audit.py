"""The audit: checks that a step made no water, lost none, and kept within the works.

A balance that closes proves little, as evaporation is what is left over in it. So each figure is checked here against
what the study says that it must be. The checks take one step's numbers, or whole series of them.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from resjax._model.arrays import Forcing, Model, Value
from resjax._model.balance import evaporation_between, is_too_steep_for_rain
from resjax._model.demands import unserved
from resjax._model.elementwise import maximum, minimum, total, where
from resjax._model.step import Place, Step, place_at_start

_TOLERANCE = 1e-9  # as a share of all the water on the river in the step


class Breach(NamedTuple):
    """By how much one place breaks one law in a step. A volume of 0 or less is no breach."""

    place: int
    law: str  # words that follow the place's name, with a gap for the volume
    volume: Value


def breaches(
    model: Model, storages: Sequence[Value], steps: Sequence[Step], forcing: Sequence[Forcing], flows: Sequence[Value]
) -> Iterator[Breach]:
    """Yield every check of one step of the river, which began with these `storages`."""
    sent = {
        number: volume
        for at, step in enumerate(steps)
        for number, volume in zip(model.leaving(at), step.sent, strict=True)
    }
    for index in model.order:
        now = forcing[index]
        step = steps[index]
        place = place_at_start(model.dams[index], now, storages[index], None, flows, index)
        arriving = [steps[other].passed_on for other in model.above(index)]
        arriving += [sent[number] for number in model.entering(index)]
        for law, volume in _checks_at(place, step, arriving):
            yield Breach(index, law, volume if now.active is None else where(now.active > 0, volume, 0))


def tolerance(model: Model, storages: Sequence[Value], steps: Sequence[Step], forcing: Sequence[Forcing]) -> Value:
    """Return the largest breach that round-off could explain. Even an empty lake has some, in its evaporation."""
    sizes = [*storages]
    for dam, step, now in zip(model.dams, steps, forcing, strict=True):
        evaporation = now.losses.base if dam.area_table is None else now.losses.depth * dam.area_table.areas.max()
        sizes += [dam.dead_storage, abs(evaporation), step.demand, abs(step.inflow), *step.sent]
    return _TOLERANCE * total(sizes)


def fails_audit(
    model: Model, storages: Sequence[Value], steps: Sequence[Step], forcing: Sequence[Forcing], flows: Sequence[Value]
) -> Value:
    """Return 1 for a step that fails the audit, and else 0, so that such steps can be counted."""
    largest = reduce(maximum, (breach.volume for breach in breaches(model, storages, steps, forcing, flows)))
    return where(largest > tolerance(model, storages, steps, forcing), 1, 0 * storages[0])


def _checks_at(place: Place, step: Step, arriving: Sequence[Value]) -> Iterator[tuple[str, Value]]:
    """Yield each law with the volume by which one place breaks it."""
    dam = place.dam
    now = place.now
    sent = total(step.sent)
    evaporation = evaporation_between(dam.area_table, now.losses, place.storage, step.storage)

    # A negative inflow is a loss, which an empty lake cannot always give. The rest is booked as negative evaporation.
    minimum_when_empty = minimum(evaporation, 0) + minimum(place.local_inflow, 0)
    lowest_allowed = where(step.storage > 0, evaporation, minimum_when_empty)
    highest_allowed = evaporation
    if dam.area_table is not None:  # where the balance is approximate, rain is only held to that on the largest area
        is_approximate = is_too_steep_for_rain(dam.area_table, now.losses.depth)
        lowest_allowed = where(
            is_approximate, minimum(lowest_allowed, now.losses.depth * dam.area_table.areas.max()), lowest_allowed
        )
        highest_allowed = where(is_approximate, 0, highest_allowed)
    yield "gains {volume} from nowhere, as negative evaporation", lowest_allowed - step.evaporation
    yield "evaporates {volume} more than its area allows", step.evaporation - highest_allowed

    water = place.storage + step.inflow
    above_dead_storage = water + sent + maximum(-evaporation, 0) - dam.dead_storage
    yield "gives {volume} from under its dead storage", step.release + sent - maximum(above_dead_storage, 0)
    if now.outlet_limit is not None:
        yield "releases {volume} more than its outlets can pass", step.release - now.outlet_limit
    for volume, conveyance in zip(step.sent, now.transfers, strict=True):
        yield "sends a transfer that is {volume} outside its limits", maximum(volume - conveyance.limit, -volume)

    smallest = reduce(minimum, [step.release, step.spill, step.storage])
    yield "has a negative release, spill or storage, of {volume}", -smallest

    outflow = step.release + step.spill
    yield "is {volume} out of balance", abs(water - outflow - step.evaporation - step.storage)
    delivered = total(unserved(now, place.side)) - step.deficit
    yield "delivers {volume} more than it releases", delivered - step.release
    yield "passes on {volume} too much or too little", abs(outflow - delivered + step.returned - step.passed_on)
    if arriving or step.sent:
        expected = total([place.local_inflow, *arriving]) - sent
        yield "receives {volume} more or less than is sent to it", abs(step.inflow - expected)

"""One step of a river under its policy. One reservoir is the simplest river, and compiles to no more.

Each place first works out what it would do unasked. Calls then travel up the river, and water comes down it. Across a
travel time, each place takes the step on which that water passes it, so nothing here knows of delays.
"""

from collections.abc import Sequence

from resjax._model.arrays import Model, Value
from resjax._model.calls import balanced_call, shared_call
from resjax._model.elementwise import least, most, total, where
from resjax._model.places import Operation, Place, Unasked, place_at, unasked_at
from resjax._model.policies import policy_of_kind, two_curve
from resjax._model.step import Step
from resjax._model.transfers import moved_at, transferred


def _bent(model: Model, places: dict[int, Place], unasked: dict[int, Unasked]) -> None:
    """For a policy that weighs a call as it does a demand: what it will do if asked for all that is lacking below."""
    lacks = dict[int | None, Value]()
    for at in reversed(model.order):
        place, lack = places[at], lacks.get(places[at].dam.downstream)
        if lack is not None and place.policy.weighs_calls:
            step = unasked[at].step
            call = where(lack > 0, lack + step.passed_on - step.returned, 0)
            called = place.policy.intend(place.dam, place.now, place.seen._replace(call=call))
            own = least(two_curve(place.dam, place.now, place.seen).want, called.want)
            places[at] = place._replace(intent=called._replace(want=own), limit=called.want)
            lack = least(lack, called.want - own)
        lacks[at] = unasked[at].lack(places[at], lack)
    for at in model.order:
        unasked[at] = unasked_at(places[at], unasked)


def _called(given: Operation, sent: Sequence[Value]) -> tuple[dict[int, Place], dict[int, Unasked], dict[int, Value]]:
    """Each place, what it does unasked, and what it is to give beyond that."""
    model, places, unasked, gives = given.model, dict[int, Place](), dict[int, Unasked](), dict[int, Value]()
    for at in model.order:
        arriving = [unasked[each].step.passed_on for each in model.above(at)]
        places[at] = place_at(given, at, arriving, *moved_at(model, sent, at))
        unasked[at] = unasked_at(places[at], unasked)
    if policy_of_kind(model.policy).weighs_calls:
        _bent(model, places, unasked)

    for at in reversed(model.order):
        if above := places[at].above:
            lack, spare = unasked[at].lack(places[at], gives.get(at)), [unasked[each].spare for each in above]
            shares = [model.dams[each].share for each in above]
            parts = balanced_call(lack, spare) if model.is_balanced else shared_call(lack, shares, spare)
            gives |= zip(above, parts, strict=True)
    return places, unasked, gives


def _answered(place: Place, unasked: Step, inflow: Value, given: Value | None) -> Step:
    if given is None or place.dam.is_junction:
        return place.step(inflow)
    further = given
    if place.above:  # what was called from above may already have run over
        further = where(given > 0, most(unasked.passed_on + given - place.step(inflow).passed_on, 0), 0)
    step = place.step(inflow, further=further)
    opened = where(given > 0, step.spill, 0)
    return step._replace(release=step.release + opened, spill=step.spill - opened)


def operate(given: Operation) -> tuple[Step, ...]:
    model = given.model
    if len(model.dams) == 1:
        return (place_at(given, 0, (), None, None).step(given.flows[0]),)
    sent = transferred(model, *_called(given, ())) if model.transfers else []
    places, unasked, gives = _called(given, sent)

    steps: dict[int, Step] = {}
    for at in model.order:
        # A place with none above it passes on just what it gives, beyond what was counted already.
        more = [
            steps[above].passed_on - unasked[above].step.passed_on if places[above].above else gives[above]
            for above in places[at].above
        ]
        step = _answered(places[at], unasked[at].step, total([unasked[at].step.inflow, *more]), gives.get(at))
        steps[at] = step._replace(sent=tuple(sent[number] for number in model.leaving(at)))
    return tuple(steps[at] for at in range(len(places)))

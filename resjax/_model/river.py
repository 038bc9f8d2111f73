"""One step of a river under its policy. One reservoir is the simplest river, and compiles to no more.

Each dam first works out what it would do unasked. Calls then travel up the river, and water comes down it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from resjax._model.arrays import Dam, Forcing, Model, Value
from resjax._model.calls import shared_call
from resjax._model.demands import from_side_streams
from resjax._model.elementwise import clip, least, most, total, where
from resjax._model.policies import Intent, Policy, Situation, policy_of_kind, two_curve
from resjax._model.step import Step, settle


class _Place(NamedTuple):
    dam: Dam
    now: Forcing
    local: Value  # its own inflow
    seen: Situation
    intent: Intent
    limit: Value | None  # the most that it will release, whatever the call
    above: list[int]

    def water(self, inflow: Value) -> Value:
        """What lies over its floor, which may be less than nothing."""
        return self.seen.storage + (inflow - self.intent.floor)

    def step(self, inflow: Value, callable_water: Value | None = None, further: Value | None = None) -> Step:
        seen, release = self.seen, clip(total([self.water(inflow), callable_water]), 0, self.intent.want)
        return settle(
            self.dam, self.now, seen.storage, inflow, seen.side, self.intent.offers, release, seen.curves[0],
            all_for_demands=self.now.power_target is None, further=further, offered=self.intent.offered,
        )  # fmt: skip


class _Unasked(NamedTuple):
    step: Step
    spare: Value  # how much more it could pass on, with the help of the dams above it

    def lack(self, place: _Place, given: Value | None) -> Value:
        """What it calls for if it is to give this much. To add to its spill, it must release that too."""
        want = place.intent.want
        if given is not None:
            want = where(given > 0, want + self.step.spill + given, want)
        return where(want > 0, most(want - place.water(self.step.inflow), 0), 0)


def _unasked(place: _Place, found: Mapping[int, _Unasked]) -> _Unasked:
    """`found` has the dams above it."""
    inflow = total([place.local, *(found[above].step.passed_on for above in place.above)])
    callable_water = total(found[above].spare for above in place.above) if place.above else None
    step = place.step(inflow, callable_water)
    utmost = least(total([place.water(inflow), callable_water]), place.limit)
    return _Unasked(step, most(utmost - step.release - step.spill, 0))


def _bent(model: Model, policy: Policy, places: dict[int, _Place], unasked: dict[int, _Unasked]) -> None:
    """For a policy that weighs a call as it does a demand: what it will do if asked for all that is lacking below."""
    lacks = dict[int | None, Value]()
    for at in reversed(model.order):
        place, lack = places[at], lacks.get(places[at].dam.downstream)
        if lack is not None:
            call = where(lack > 0, lack + unasked[at].step.passed_on, 0)
            called = policy.intend(place.dam, place.now, place.seen._replace(call=call))
            own = least(two_curve(place.dam, place.now, place.seen).want, called.want)
            places[at] = place._replace(intent=called._replace(want=own), limit=called.want)
            lack = least(lack, called.want - own)
        lacks[at] = unasked[at].lack(places[at], lack)
    for at in model.order:
        unasked[at] = _unasked(places[at], unasked)


def _answered(place: _Place, unasked: Step, inflow: Value, given: Value | None) -> Step:
    if given is None:
        return place.step(inflow)
    further = given
    if place.above:  # what was called from above may already have run over
        further = where(given > 0, most(unasked.passed_on + given - place.step(inflow).passed_on, 0), 0)
    step = place.step(inflow, further=further)
    opened = where(given > 0, step.spill, 0)
    return step._replace(release=step.release + opened, spill=step.spill - opened)


def _shares(model: Model, forcing: Sequence[Forcing], supply: Any, at: int) -> tuple[Any, Any]:
    """Of a dam's demands and of its power target: the rule's, as far as it has them, and else the study's."""
    dam, counts = model.dams[at], [len(now.demands) for now in forcing]
    power = () if dam.plant is None else dam.plant.supply
    if supply is None:
        return dam.supply, power
    if dam.plant is not None and len(supply) > sum(counts):
        power = supply[sum(counts) + sum(earlier.plant is not None for earlier in model.dams[:at])]
    return supply[sum(counts[:at]) : sum(counts[: at + 1])], power


def operate(
    model: Model, storages: Sequence[Value], forcing: Sequence[Forcing], flows: Sequence[Value],
    curves: Sequence[Value], supply: Sequence[Sequence[Value]] | None,
) -> tuple[Step, ...]:  # fmt: skip
    """`curves` are this season's ordinates for all reservoirs, and `flows` are for all sites.

    `supply` has a row for each demand, and may have one more for each plant.
    """
    policy, count = policy_of_kind(model.policy), len(curves) // len(model.dams)
    places, unasked, given = dict[int, _Place](), dict[int, _Unasked](), dict[int, Value]()
    for at in model.order:
        dam, now, above = model.dams[at], forcing[at], model.above(at)
        arriving = [unasked[each].step.passed_on for each in above if policy.sees_river]
        shares, power = _shares(model, forcing, supply, at)
        own, side = curves[at * count : (at + 1) * count], from_side_streams(dam, now, flows)
        seen = Situation(storages[at], total([flows[at], *arriving]), own, shares, side, power)
        places[at] = _Place(dam, now, flows[at], seen, policy.intend(dam, now, seen), now.outlet_limit, above)
        if len(model.dams) == 1:
            return (places[0].step(flows[0]),)
        unasked[at] = _unasked(places[at], unasked)
    if policy.weighs_calls:
        _bent(model, policy, places, unasked)
    for at in reversed(model.order):
        if above := places[at].above:
            shares, spare = [model.dams[each].share for each in above], [unasked[each].spare for each in above]
            given |= zip(above, shared_call(unasked[at].lack(places[at], given.get(at)), shares, spare), strict=True)
    steps: dict[int, Step] = {}
    for at in model.order:
        # A dam with none above it passes on just what it gives, beyond what was counted already.
        more = [
            steps[above].passed_on - unasked[above].step.passed_on if places[above].above else given[above]
            for above in places[at].above
        ]
        inflow = total([unasked[at].step.inflow, *more])
        steps[at] = _answered(places[at], unasked[at].step, inflow, given.get(at))
    return tuple(steps[at] for at in range(len(places)))

"""One step of a river under its policy. One reservoir is the simplest river, and compiles to no more.

Each dam first works out what it would do unasked. Calls then travel up the river, and water comes down it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from resjax._model.arrays import Dam, Forcing, Model, Value
from resjax._model.calls import shared_call
from resjax._model.demands import from_side_streams
from resjax._model.elementwise import clip, least, most, total, where
from resjax._model.policies import Intent, Policy, Situation, policy_of_kind, two_curve
from resjax._model.step import Step, settle


class _Place(NamedTuple):
    dam: Dam
    now: Forcing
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


def _unasked(model: Model, places: Sequence[_Place]) -> dict[int, _Unasked]:
    found: dict[int, _Unasked] = {}
    for at in model.order:
        place = places[at]
        inflow = total([place.seen.inflow, *(found[above].step.passed_on for above in place.above)])
        callable_water = total(found[above].spare for above in place.above) if place.above else None
        step = place.step(inflow, callable_water)
        utmost = least(total([place.water(inflow), callable_water]), place.limit)
        found[at] = _Unasked(step, most(utmost - step.release - step.spill, 0))
    return found


def _bent(model: Model, policy: Policy, places: list[_Place]) -> list[_Place]:
    """For a policy that weighs a call as it does a demand: what it will do if asked for all that is lacking below."""
    unasked, places, lacks = _unasked(model, places), list(places), dict[int | None, Value]()
    for at in reversed(model.order):
        place, lack = places[at], lacks.get(places[at].dam.downstream)
        if lack is not None:
            call = where(lack > 0, lack + unasked[at].step.passed_on, 0)
            called = policy.intend(place.dam, place.now, place.seen._replace(call=call))
            own = least(two_curve(place.dam, place.now, place.seen).want, called.want)
            places[at] = place._replace(intent=called._replace(want=own), limit=called.want)
            lack = least(lack, called.want - own)
        lacks[at] = unasked[at].lack(places[at], lack)
    return places


def _answered(place: _Place, unasked: Step, inflow: Value, given: Value | None) -> Step:
    if given is None:
        return place.step(inflow)
    further = given
    if place.above:  # what was called from above may already have run over
        further = where(given > 0, most(unasked.passed_on + given - place.step(inflow).passed_on, 0), 0)
    step = place.step(inflow, further=further)
    opened = where(given > 0, step.spill, 0)
    return step._replace(release=step.release + opened, spill=step.spill - opened)


def operate(
    model: Model, storages: Sequence[Value], forcing: Sequence[Forcing], flows: Sequence[Value],
    curves: Sequence[Value], supply: Sequence[Sequence[Value]] | None,
) -> tuple[Step, ...]:  # fmt: skip
    """`curves` are this season's ordinates for all reservoirs, and `flows` are for all sites."""
    policy, count, places = policy_of_kind(model.policy), len(curves) // len(model.dams), list[_Place]()
    for at, (dam, now) in enumerate(zip(model.dams, forcing, strict=True)):
        first = sum(len(earlier.demands) for earlier in forcing[:at])
        shares = dam.supply if supply is None else supply[first : first + len(now.demands)]
        side = from_side_streams(dam, now, flows)
        seen = Situation(storages[at], flows[at], curves[at * count : (at + 1) * count], shares, side)
        places.append(_Place(dam, now, seen, policy.intend(dam, now, seen), now.outlet_limit, model.above(at)))
    if len(places) == 1:
        return (places[0].step(flows[0]),)
    places = _bent(model, policy, places) if policy.weighs_calls else places
    unasked, given = _unasked(model, places), dict[int, Value]()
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

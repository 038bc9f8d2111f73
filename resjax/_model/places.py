"""A reservoir or a junction within one step: what it sees, what it intends, and what follows from an inflow."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from resjax._model.arrays import Dam, Forcing, Model, Value
from resjax._model.demands import from_side_streams
from resjax._model.elementwise import clip, least, most, total, where
from resjax._model.floods import at_storage, drawn_down, raised_offers, spill_level
from resjax._model.hydropower import water_for_power
from resjax._model.policies import POLICIES, Intent, Policy, Situation, policy_of_kind
from resjax._model.step import Step, idle, settle


class Operation(NamedTuple):
    """All that one step of a river starts from."""

    model: Model
    storages: Sequence[Value]
    forcing: Sequence[Forcing]
    flows: Sequence[Value]  # for all sites
    curves: Sequence[Value]  # this season's ordinates, for all reservoirs
    supply: Sequence[Sequence[Value]] | None  # a row for each demand at a reservoir, and perhaps for each plant


class Place(NamedTuple):
    dam: Dam
    now: Forcing
    policy: Policy
    local: Value  # its own inflow, with any transfers
    top: Value
    seen: Situation
    intent: Intent
    limit: Value | None  # the most that it will release, whatever the call
    above: list[int]

    def water(self, inflow: Value) -> Value:
        """What lies over its floor, which may be less than nothing."""
        return self.seen.storage + (inflow - self.intent.floor)

    def step(self, inflow: Value, callable_water: Value | None = None, further: Value | None = None) -> Step:
        dam, now, seen, (want, _, offers, offered) = self.dam, self.now, self.seen, self.intent
        release = clip(total([self.water(inflow), callable_water]), 0, want)
        if dam.drawdown is not None:
            release = drawn_down(dam, now, seen.storage + inflow, self.top, release)
            offers, offered = tuple(raised_offers(dam, now, seen.side, offers, release)), None
        step = settle(
            dam, now, seen.storage, inflow, seen.side, offers, release, spill_level(dam, self.top),
            all_for_demands=now.power_target is None and dam.drawdown is None, further=further, offered=offered,
        )  # fmt: skip
        return step if now.is_on is None else idle(step, now.is_on > 0, seen.storage)


def _shares(given: Operation, at: int) -> tuple[Any, Any]:
    """Of a dam's demands and of its power target: the rule's, as far as it has them, and else the study's."""
    model, supply = given.model, given.supply
    dam, counts = model.dams[at], [len(now.demands) for now in given.forcing[: model.lakes]]
    power = () if dam.plant is None else dam.plant.supply
    if supply is None or dam.is_junction:
        return dam.supply, power
    if dam.plant is not None and len(supply) > sum(counts):
        power = supply[sum(counts) + sum(earlier.plant is not None for earlier in model.dams[:at])]
    return supply[sum(counts[:at]) : sum(counts[: at + 1])], power


def place_at(given: Operation, at: int, arriving: Sequence[Value], moved_in: Value, moved_out: Value) -> Place:
    """`arriving` is what the places above pass on unasked. Either transfer may be None."""
    model, storage = given.model, given.storages[at]
    dam, count = model.dams[at], len(given.curves) // model.lakes
    now, local = at_storage(dam, given.forcing[at], storage), total([given.flows[at], moved_in])
    policy = POLICIES["two-curve"] if dam.is_junction else policy_of_kind(model.policy)
    curves = (0.0, 0.0) if dam.is_junction else given.curves[at * count : (at + 1) * count]
    top, upstream = least(curves[0], now.flood), None
    if now.flood is not None:
        curves = [least(curve, total([now.flood, dam.room_above])) for curve in curves]
    if dam.room_above is not None:
        upstream = total(given.storages[each] for each in model.upstream(at))

    inflow = total([local, *arriving])
    now = now._replace(power_target=water_for_power(dam, now, storage, inflow, spill_level(dam, top)))
    (shares, power), side = _shares(given, at), from_side_streams(dam, now, given.flows)
    seen = Situation(storage, inflow if policy.sees_river else local, curves, shares, side, power, upstream=upstream)
    local = local if moved_out is None else local - moved_out
    return Place(dam, now, policy, local, top, seen, policy.intend(dam, now, seen), now.outlet_limit, model.above(at))


class Unasked(NamedTuple):
    step: Step
    spare: Value  # how much more it could pass on, with the help of the dams above it

    def lack(self, place: Place, given: Value | None) -> Value:
        """What it calls for if it is to give this much. To add to its spill, it must release that too."""
        want = place.intent.want
        if given is not None:
            released = want if place.dam.drawdown is None else most(want, self.step.release)
            want = where(given > 0, released + self.step.spill + given, want)
        return where(want > 0, most(want - place.water(self.step.inflow), 0), 0)


def unasked_at(place: Place, found: Mapping[int, Unasked]) -> Unasked:
    """`found` has the places above it."""
    inflow = total([place.local, *(found[above].step.passed_on for above in place.above)])
    callable_water = total(found[above].spare for above in place.above) if place.above else None
    step = place.step(inflow, callable_water)
    spare = most(least(total([place.water(inflow), callable_water]), place.limit) - step.release - step.spill, 0)
    return Unasked(step, spare if place.now.is_on is None else spare * place.now.is_on)

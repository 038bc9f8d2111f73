"""Local operation: what each place would do under its policy if nothing below called on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from resjax._model.arrays import Forcing, Model, Value
from resjax._model.elementwise import clip, maximum, minimum, total
from resjax._model.floods import spill_storage
from resjax._model.hydropower import water_for_power
from resjax._model.policies import two_curve
from resjax._model.policies.policy import Decision, Memory, Parameters, Policy, Situation
from resjax._model.rule import Rule
from resjax._model.step import Place, Release, Step, complete_step


class LocalRule(NamedTuple):
    """The rule of one place in one step."""

    policy: Policy
    parameters: Parameters
    top: Value  # its own top curve, which is no higher than its flood curve
    memory: Memory

    def decide(self, seen: Situation, ending_at: Value | None = None) -> Decision:
        """Ask the policy, and hold its decision to the outlet limit and to the water above dead storage."""
        if ending_at is None:
            decision = self.policy.decide(self.parameters, seen)
        else:
            decision = self.policy.decide_if_ending_at(self.parameters, seen, ending_at)
        if self.policy.keeps_within_limits:
            return decision
        target = clip(decision.target, 0, seen.now.outlet_limit)
        return decision._replace(target=target, floor=maximum(decision.floor, seen.dam.dead_storage))


def local_rule(model: Model, rule: Rule, index: int, now: Forcing, memory: Memory) -> LocalRule:
    """Return one place's part of the rule, with its curves cut to this step's flood curve."""
    dam = model.dams[index]
    if dam.is_junction:  # it holds nothing back, as a dam does whose curves both lie at empty
        return LocalRule(two_curve.POLICY, Parameters((0.0, 0.0)), 0.0, memory)
    parameters = rule.at_reservoir(model, index)
    top = minimum(parameters.curves[0], now.flood)
    if now.flood is not None:
        highest = total([now.flood, dam.room_above])
        parameters = parameters._replace(curves=[minimum(curve, highest) for curve in parameters.curves])
    return LocalRule(rule.policy, parameters, top, memory)


@dataclass(frozen=True, eq=False)
class LocalOperation:
    """One place's decision, and what would follow from it if nothing below called."""

    place: Place
    rule: LocalRule
    seen: Situation
    decision: Decision
    max_release: Value | None  # the most that it will let out, whatever the call
    own_inflow: Value  # its local inflow, plus transfers to it and less transfers from it
    above: tuple["LocalOperation", ...]  # of the places that flow straight into it
    transfer_available: Value | None = None  # set by `transfers.py`, to ask what it would do with that much more water
    is_allocated: bool = False  # whether priority along the river has fixed its offers (`allocation.py`)
    allocated_transfers: Value | None = None  # what transfers then take from it, which may be more than it has

    @cached_property
    def inflow(self) -> Value:
        """Its own inflow, and what the places above pass on without being called."""
        return total([self.own_inflow, *(other.step.passed_on for other in self.above)])

    @cached_property
    def spare_above(self) -> Value | None:
        """What it could get by calling on the places above, or from a transfer that is being chosen."""
        if not self.above:
            return self.transfer_available
        return total([*(other.spare for other in self.above), self.transfer_available])

    @cached_property
    def step(self) -> Step:
        """Its step without a call from below. It counts on calling for whatever it lacks itself."""
        return complete_step(self.place, self.inflow, self.release(self.inflow, self.spare_above))

    @cached_property
    def spare(self) -> Value:
        """How much more it could pass on if it were called, with the help of the places above."""
        reachable = minimum(total([self.available(self.inflow), self.spare_above]), self.max_release)
        spare = maximum(reachable - self.step.release - self.step.spill, 0)
        return spare if self.place.now.active is None else spare * self.place.now.active

    def available(self, inflow: Value) -> Value:
        """Return the water above its floor, S + Q − floor, which may be less than nothing."""
        return self.place.storage + (inflow - self.decision.floor)

    def release(self, inflow: Value, from_above: Value | None = None) -> Release:
        """Return its release for its own demands and turbines: clip(S + Q + from_above − floor, 0, target)."""
        decision = self.decision
        volume = clip(total([self.available(inflow), from_above]), 0, decision.target)
        if self.is_allocated:
            return Release(volume, decision.offers, decision.offered, may_raise_offers=False)
        is_within_offers = self.rule.policy.keeps_within_limits and self.seen.power_release is None
        return Release(volume, decision.offers, decision.offered, is_within_offers)


def operate_place(
    place: Place,
    rule: LocalRule,
    above: Sequence[LocalOperation],
    storage_above: Value | None,
    transferred: Value | None = None,
    transferred_above: Value | None = None,
) -> LocalOperation:
    """Let one place decide. It sees what the places above pass on, and what it gains or loses by transfers."""
    own_inflow = total([place.local_inflow, transferred])
    inflow = total([own_inflow, *(other.step.passed_on for other in above)])
    seen = Situation(
        dam=place.dam,
        now=place.now,
        storage=place.storage,
        local_inflow=own_inflow,
        inflow=inflow,
        side=place.side,
        power_release=water_for_power(place.dam, place.now, place.storage, inflow, spill_storage(place.dam, place.top)),
        storage_above=storage_above,
        memory=rule.memory,
        transferred_above=transferred_above,
    )
    return LocalOperation(place, rule, seen, rule.decide(seen), place.now.outlet_limit, own_inflow, tuple(above))


def operate_locally(model: Model, places: Sequence[Place], rules: Sequence[LocalRule]) -> list[LocalOperation]:
    """Let each place decide, upstream first, as it would in a step without transfers."""
    operations: dict[int, LocalOperation] = {}
    for index in model.order:
        storage_above = None
        if places[index].dam.room_above is not None:
            storage_above = total(places[other].storage for other in model.upstream(index))
        above = [operations[other] for other in model.above(index)]
        operations[index] = operate_place(places[index], rules[index], above, storage_above)
    return [operations[index] for index in range(len(places))]


def with_updated_upstream(model: Model, operations: Sequence[LocalOperation]) -> list[LocalOperation]:
    """Let each place see the new outflow of those above it, after some of them have changed their decisions."""
    joined = list(operations)
    for index in model.order:
        above = tuple(joined[other] for other in model.above(index))
        if above != joined[index].above:
            joined[index] = replace(joined[index], above=above)
    return joined

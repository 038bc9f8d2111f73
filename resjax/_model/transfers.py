"""Transfers: canals and pumps from one place to another.

They are chosen one at a time, in the order listed, each on the river as the earlier ones left it. Each moves

    clip(min(surplus of its source, room at its target), 0, limit)

and is then cut so as to leave the water that an earlier one takes further down the river. That cut is found by trial,
and may be somewhat larger than it need be.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from resjax._model.arrays import Conveyance, Model, Value
from resjax._model.balance import balance, outflow_between
from resjax._model.calls import call_on, reoperate_for_calls, weighs_calls
from resjax._model.elementwise import clip, maximum, minimum, round_off, total, where
from resjax._model.hydropower import water_for_power_ending_at
from resjax._model.operation import LocalOperation, operate_place, with_updated_upstream
from resjax._model.step import Place


def net_transfer(model: Model, volumes: Sequence[Value | None], place: int) -> Value:
    """Return what a place gains by transfers. One that is not yet chosen has None for its volume."""
    return total(volumes[number] for number in model.entering(place)) - sent_from(model, volumes, place)


def sent_from(model: Model, volumes: Sequence[Value | None], place: int) -> Value:
    """Return what transfers take from a place."""
    return total(volumes[number] for number in model.leaving(place))


def conveyance_of(model: Model, operations: Sequence[LocalOperation], number: int) -> Conveyance:
    """Return what one transfer may do in this step."""
    source, _ = model.transfers[number]
    return operations[source].place.now.transfers[model.leaving(source).index(number)]


def bottom_storage(source: LocalOperation) -> Value:
    """Return the storage under which no transfer draws a lake: its bottom curve.

    Where the curves are of the whole system, the dams above hold a part of that.
    """
    bottom = source.rule.parameters.curves[-1]
    if source.seen.storage_above is not None:
        bottom = bottom - total([source.seen.storage_above, source.seen.transferred_above])
    return maximum(minimum(bottom, source.place.top), source.place.dam.dead_storage)


def choose_transfers(model: Model, operations: Sequence[LocalOperation]) -> tuple[list[LocalOperation], list[Value]]:
    """From each place's operation without transfers, return its operation with them, and what each one moves."""
    river = _River(model, operations, operations, (None,) * len(model.transfers))
    for number in range(len(model.transfers)):
        river = _make_transfer(river, number)
    return river.operations, list(river.volumes)


@dataclass(frozen=True, eq=False)
class _River:
    """How the step would go with the transfers that are chosen so far."""

    model: Model
    without_transfers: Sequence[LocalOperation]
    # A change to the river is made in these, as a policy that weighs calls must then weigh them afresh.
    before_calls: Sequence[LocalOperation]
    volumes: tuple[Value | None, ...]  # None for those that are still to be chosen

    @cached_property
    def operations(self) -> list[LocalOperation]:
        """What each place would do, once its policy has weighed what is lacking below."""
        return reoperate_for_calls(self.model, self.before_calls)

    def after(self, number: int, volume: Value) -> "_River":
        """Return the river with `volume` more in one transfer. Its two ends, and all below them, decide again."""
        model = self.model
        volumes = (*self.volumes[:number], total([self.volumes[number], volume]), *self.volumes[number + 1 :])
        reached = _places_reached_by(model, number)
        operations = list(self.before_calls)
        for index in model.order:
            if index in reached:
                original = self.without_transfers[index]
                operations[index] = operate_place(
                    original.place,
                    original.rule,
                    above=[operations[other] for other in model.above(index)],
                    storage_above=original.seen.storage_above,
                    transferred=net_transfer(model, volumes, index),
                    transferred_above=self._storage_gained_above(operations, index),
                )
        return replace(self, before_calls=operations, volumes=volumes)

    def unused_limit(self, number: int) -> Value:
        """Return how much more a transfer can carry."""
        return conveyance_of(self.model, self.before_calls, number).limit - total([self.volumes[number]])

    def _storage_gained_above(self, operations: Sequence[LocalOperation], index: int) -> Value | None:
        """Return what transfers add to the storage of the dams above a place, if its curves count that storage."""
        if self.without_transfers[index].seen.storage_above is None:
            return None
        pairs = [(operations[other], self.without_transfers[other]) for other in self.model.upstream(index)]
        return total(new.step.storage - old.step.storage for new, old in pairs if new is not old)


def _places_reached_by(model: Model, number: int) -> set[int]:
    """Return the places whose inflow a transfer can change."""
    return {place for end in model.transfers[number] for place in (end, *model.places_below(end))}


def _make_transfer(river: _River, number: int, chain: tuple[int, ...] = ()) -> _River:
    """Move what one transfer can. `chain` has those that led to it, so that a loop of canals is not followed."""
    source, _ = river.model.transfers[number]
    available = clip(_surplus(river.operations[source]), 0, river.unused_limit(number))
    wanted = clip(_room(river, number, available, chain=()), 0, available)
    river = river.after(number, _leaving_enough_below(river, number, wanted))
    # A junction cannot keep what it is brought for a transfer that is listed earlier, so that one goes again.
    for onward in _onward_transfers(river.model, number, chain):
        if river.volumes[onward] is not None:
            river = _make_transfer(river, onward, (*chain, number))
    return river


def _onward_transfers(model: Model, number: int, chain: tuple[int, ...]) -> list[int]:
    """Return the transfers that can carry on, in the same step, what one transfer brings to a junction."""
    receiver = model.receivers[number]
    if not model.dams[receiver].is_junction:
        return []
    return [onward for onward in model.leaving(receiver) if onward not in (*chain, number)]


# What a source can give


def _surplus(source: LocalOperation) -> Value:
    """Return the water that a place has left above its bottom curve, after the release that it would make there.

    Evaporation comes afterwards, as it does after a release.
    """
    place = source.place
    bottom = bottom_storage(source)
    seen = source.seen
    if seen.power_release is not None:  # the turbines need more water as the head falls
        end = _storage_after_evaporation(place, bottom)
        at_bottom = water_for_power_ending_at(place.dam, place.now, place.storage, end)
        seen = seen._replace(power_release=maximum(seen.power_release, at_bottom))
    return place.storage + source.inflow - source.rule.decide(seen, ending_at=bottom).target - bottom


def _storage_after_evaporation(place: Place, before_evaporation: Value) -> Value:
    """Return where a lake ends, if its inflows and outflows alone would take it to some storage."""
    net_inflow = before_evaporation - place.storage
    return balance(place.dam.area_table, place.now.losses, place.storage, net_inflow, 0, place.top).storage


def _leaving_enough_below(river: _River, number: int, wanted: Value) -> Value:
    """Cut a transfer, so that every intake further down the river still has the water that is taken there.

    The lakes in between follow their policies, so no formula tells how much of this water would have reached those
    intakes. Up to three volumes are tried, and the first that overdraws none is taken.

    1. `wanted`, less the overdraft that it causes. If 14 flows to an intake that takes 10, a transfer of 10 above it
       overdraws it by 6, and so moves 4.
    2. The smallest surplus that those intakes have left. This is right where a lake in between loses its spill, and
       makes up the rest from storage.
    3. Nothing.
    """
    sources = _sources_at_risk(river, number)
    if not sources:
        return wanted
    model = river.model
    surpluses = {source: _surplus(river.operations[source]) for source in sources}
    spare_at_earlier_intakes = [
        where(sent_from(model, river.volumes, source) > 0, maximum(surplus, 0), wanted)
        for source, surplus in surpluses.items()
        if any(river.volumes[other] is not None for other in model.leaving(source))
    ]
    fallbacks = [reduce(minimum, spare_at_earlier_intakes, wanted), 0] if spare_at_earlier_intakes else [0]
    tolerance = round_off(
        total(each.place.storage + abs(each.inflow) + abs(each.own_inflow) for each in river.operations)
    )

    volume = maximum(wanted - _overdraft(river.after(number, wanted), surpluses), 0)
    for fallback in fallbacks:
        volume = where(_overdraft(river.after(number, volume), surpluses) > tolerance, fallback, volume)
    return volume


def _overdraft(river: _River, surpluses_before: dict[int, Value]) -> Value:
    """Return the most that any of some sources, of those that send anything, has been drawn beyond its surplus."""
    overdraft = 0
    for source, before in surpluses_before.items():
        lacking = minimum(before, 0) - _surplus(river.operations[source])  # what it lacked already does not count
        overdraft = maximum(where(sent_from(river.model, river.volumes, source) > 0, lacking, 0), overdraft)
    return overdraft


def _sources_at_risk(river: _River, number: int) -> list[int]:
    """Return the sources to which a transfer could cause less water to flow: those of earlier ones, and its own.

    Its own is at risk where it pumps into a lake above, whose turbines then need less water.
    """
    model = river.model
    chosen = [other for other, volume in enumerate(river.volumes) if volume is not None]
    sources = sorted({model.transfers[other][0] for other in (*chosen, number)})
    reached = _places_reached_by(model, number)
    if weighs_calls(river.before_calls):
        reached |= {other for place in reached for other in model.upstream(place)}
    return [source for source in sources if reached.intersection(model.above(source))]


# What a target can take


def _room(river: _River, number: int, available: Value, chain: tuple[int, ...]) -> Value:
    """Return what a transfer's receiver, and any transfers from it, can take when there is up to `available`."""
    model = river.model
    fill_to = conveyance_of(model, river.before_calls, number).fill_to
    room = _room_at(river, model.receivers[number], fill_to, available)
    for onward in _onward_transfers(model, number, chain):
        can_carry = minimum(available, river.unused_limit(onward))
        room = room + clip(_room(river, onward, can_carry, (*chain, number)), 0, can_carry)
    return _with_losses_on_the_way(river, number, room)


def _with_losses_on_the_way(river: _River, number: int, room: Value) -> Value:
    """Add the negative inflows of the junctions between a transfer's target and its receiver, which it must make up."""
    _, target = river.model.transfers[number]
    receiver = river.model.receivers[number]
    if target == receiver:
        return room
    way_down = [target, *river.model.places_below(target)]
    losses = total(maximum(-river.operations[junction].inflow, 0) for junction in way_down[: way_down.index(receiver)])
    active = river.operations[receiver].place.now.active
    if active is not None:  # nothing is sent that would arrive after the end of the record
        room = room * active
    return where(room > 0, room + losses, 0)


def _room_at(river: _River, index: int, fill_to: Value | None, available: Value) -> Value:
    """Return the extra inflow that would leave a place at `fill_to`, after its releases and its evaporation."""
    model = river.model
    receiver = river.before_calls[index]
    place = receiver.place
    end = minimum(place.top, fill_to)
    power_release = water_for_power_ending_at(place.dam, place.now, place.storage, end)
    decision = receiver.rule.decide(receiver.seen._replace(power_release=power_release), ending_at=end)

    # The places below would call on it for more if it had the water, so ask them as if it had.
    supplied = list(river.before_calls)
    supplied[index] = replace(receiver, decision=decision, transfer_available=available)
    supplied = reoperate_for_calls(model, with_updated_upstream(model, supplied))
    call = call_on(model, supplied, index)
    called_release = None if call is None else where(call > 0, call + supplied[index].step.spill, 0)

    release = where(end >= supplied[index].decision.floor, total([decision.target, called_release]), 0)
    return release - outflow_between(place.dam.area_table, place.now.losses, place.storage, supplied[index].inflow, end)

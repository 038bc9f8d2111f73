"""Transfers: canals and pumps from one place to another.

They are chosen one at a time, in the order listed. Each moves

    clip(min(surplus of its source, room at its target), 0, limit)

on the river as the earlier ones left it, and takes none of the water that an earlier one counts on.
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
    local: Sequence[LocalOperation]  # with them, but before any policy has weighed a call
    volumes: tuple[Value | None, ...]  # None for those that are still to be chosen

    @cached_property
    def operations(self) -> list[LocalOperation]:
        """What each place would do."""
        return reoperate_for_calls(self.model, self.local)

    def after(self, number: int, volume: Value) -> "_River":
        """Return the river with `volume` more in one transfer. Its two ends, and all below them, decide again."""
        model = self.model
        volumes = (*self.volumes[:number], total([self.volumes[number], volume]), *self.volumes[number + 1 :])
        changed = _places_reached_by(model, number)
        local = list(self.local)
        for index in (index for index in model.order if index in changed):
            before = self.without_transfers[index]
            transferred_above = None
            if before.seen.storage_above is not None:
                transferred_above = total(
                    local[other].step.storage - self.without_transfers[other].step.storage
                    for other in model.upstream(index)
                    if local[other] is not self.without_transfers[other]
                )
            above = [local[other] for other in model.above(index)]
            transferred = net_transfer(model, volumes, index)
            local[index] = operate_place(
                before.place, before.rule, above, before.seen.storage_above, transferred, transferred_above
            )
        return replace(self, local=local, volumes=volumes)

    def unused_limit(self, number: int) -> Value:
        """Return how much more a transfer can carry."""
        return conveyance_of(self.model, self.local, number).limit - total([self.volumes[number]])


def _places_reached_by(model: Model, number: int) -> set[int]:
    """Return the places whose inflow a transfer can change."""
    return {place for end in model.transfers[number] for place in (end, *model.downstream(end))}


def _make_transfer(river: _River, number: int, fed_by: tuple[int, ...] = ()) -> _River:
    """Move what one transfer can. `fed_by` has the transfers whose water it is passing on."""
    model = river.model
    source, target = model.transfers[number]
    available = clip(_surplus(river.operations[source]), 0, river.unused_limit(number))
    wanted = clip(_room(river, number, available), 0, available)
    river = river.after(number, _leaving_enough_below(river, number, wanted))
    # A junction cannot keep what it is brought for a transfer that has already had its turn, so that one goes again.
    for onward in _onward_transfers(model, target):
        if river.volumes[onward] is not None and onward not in (*fed_by, number):
            river = _make_transfer(river, onward, (*fed_by, number))
    return river


# What a source can give


def _surplus(source: LocalOperation) -> Value:
    """Return the water that a place has left above its bottom curve, after the release that it would make there."""
    place = source.place
    bottom = bottom_storage(source)
    seen = source.seen
    if seen.power_release is not None:  # the turbines need more water as the head falls
        end = balance(place.dam.area_table, place.now.losses, place.storage, bottom - place.storage, 0, place.top)
        at_bottom = water_for_power_ending_at(place.dam, place.now, place.storage, end.storage)
        seen = seen._replace(power_release=maximum(seen.power_release, at_bottom))
    return place.storage + source.inflow - source.rule.decide(seen, ending_at=bottom).target - bottom


def _leaving_enough_below(river: _River, number: int, wanted: Value) -> Value:
    """Cut a transfer, so that every source further down the river keeps the water that is already taken from it."""
    model = river.model
    sources = _sources_at_risk(river, number)
    if not sources:
        return wanted
    surpluses = [_surplus(river.operations[source]) for source in sources]
    water = total(each.place.storage + abs(each.inflow) + abs(each.own_inflow) for each in river.operations)

    def overdraft(volume: Value) -> Value:
        after = river.after(number, volume)
        lacking = (
            where(
                sent_from(model, after.volumes, source) > 0, minimum(before, 0) - _surplus(after.operations[source]), 0
            )
            for source, before in zip(sources, surpluses, strict=True)
        )
        return reduce(maximum, lacking, 0 * volume)

    # The lakes on the way follow their policies, so the loss below is found by trial. The first trial is right if all
    # of the last water taken would have reached those sources, the second if all of the first would, and 0 is safe.
    volume = maximum(wanted - overdraft(wanted), 0)
    earlier_surpluses = [
        where(sent_from(model, river.volumes, source) > 0, maximum(surplus, 0), wanted)
        for source, surplus in zip(sources, surpluses, strict=True)
        if any(river.volumes[other] is not None for other in model.leaving(source))
    ]
    fallbacks = [reduce(minimum, earlier_surpluses, wanted), 0] if earlier_surpluses else [0]
    for fallback in fallbacks:
        volume = where(overdraft(volume) > round_off(water), fallback, volume)
    return volume


def _sources_at_risk(river: _River, number: int) -> list[int]:
    """Return the sources, of this transfer and of earlier ones, to which it could cause less water to flow."""
    model = river.model
    chosen = [other for other, volume in enumerate(river.volumes) if volume is not None]
    sources = sorted({model.transfers[other][0] for other in (*chosen, number)})
    reached = _places_reached_by(model, number)
    if weighs_calls(river.local):
        reached |= {other for place in reached for other in model.upstream(place)}
    return [source for source in sources if reached.intersection(model.above(source))]


# What a target can take


def _room(river: _River, number: int, available: Value, fed_by: tuple[int, ...] = ()) -> Value:
    """Return what a transfer's target can take, when there is up to `available` for it."""
    model = river.model
    _, target = model.transfers[number]
    *passed, receiver = _way_from(model, target)
    room = _room_at(river, receiver, conveyance_of(model, river.local, number).fill_to, available)
    for onward in _onward_transfers(model, target):
        if onward not in (*fed_by, number):
            most = minimum(available, river.unused_limit(onward))
            room = room + clip(_room(river, onward, most, (*fed_by, number)), 0, most)
    if not passed:
        return room
    losses = total(maximum(-river.operations[junction].inflow, 0) for junction in passed)
    active = river.local[receiver].place.now.active
    return where(room > 0 if active is None else room * active > 0, room + losses, 0)


def _way_from(model: Model, place: int) -> list[int]:
    """Return the places from this one down to the first that is more than a point in a reach."""
    dam = model.dams[place]
    if not dam.is_junction or len(dam.supply) or model.leaving(place) or dam.downstream is None:
        return [place]
    return [place, *_way_from(model, dam.downstream)]


def _onward_transfers(model: Model, target: int) -> list[int]:
    """Return the transfers that can carry on, in the same step, what is brought to a junction."""
    receiver = _way_from(model, target)[-1]
    return model.leaving(receiver) if model.dams[receiver].is_junction else []


def _room_at(river: _River, index: int, fill_to: Value | None, available: Value) -> Value:
    """Return the extra inflow that would leave a place at `fill_to`, after the releases that it would then make."""
    model = river.model
    target = river.local[index]
    place = target.place
    end = minimum(place.top, fill_to)
    power_release = water_for_power_ending_at(place.dam, place.now, place.storage, end)
    decision = target.rule.decide(target.seen._replace(power_release=power_release), ending_at=end)

    # The places below would call on it for more if it had the water, so ask them as if it had.
    supplied = list(river.local)
    supplied[index] = replace(target, decision=decision, on_offer=available)
    supplied = reoperate_for_calls(model, with_updated_upstream(model, supplied))
    call = call_on(model, supplied, index)
    called_release = None if call is None else where(call > 0, call + supplied[index].step.spill, 0)

    release = where(end >= supplied[index].decision.floor, total([decision.target, called_release]), 0)
    return release - outflow_between(place.dam.area_table, place.now.losses, place.storage, supplied[index].inflow, end)

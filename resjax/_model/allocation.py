"""Priority along the whole river: in order, each demand takes the most that it can without taking from one before it.

The policies have already decided what each demand is offered, and how far each lake may be drawn down. This phase only
cuts the offers, and changes the transfers, so that the calls that follow can bring every demand what it is allocated.

Two passes over the river tell how much a demand can take.

- Downstream (`_Allocation.flows`): the most that could leave each place, after all that is allocated so far.
- Upstream (`_Allocation.slack`): how far each place's inflow could fall, before a senior demand there or below would go
  short.

Say that a lake can give 14 and flows to a weir, and the weir to a town that is allocated 8. Then 14 could reach the
town, so its slack is 6, and so is the weir's. Junior farms at the lake that ask for 10 are allocated 6.

Each pass follows two volumes: what would come if every dam above were called on for all that it can give, and what
comes without a call. Only the second can make a lake spill, so only it gets past a dam whose outlets run full.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from resjax._model.arrays import Claim, Model, Move, Value
from resjax._model.balance import outflow_between
from resjax._model.demands import return_flow, share_out, unserved
from resjax._model.elementwise import clip, maximum, minimum, relative_round_off, total, where
from resjax._model.floods import flood_release, spill_storage
from resjax._model.operation import LocalOperation, with_updated_upstream
from resjax._model.step import with_drawdown
from resjax._model.transfers import bottom_storage, conveyance_of, net_transfer, sent_from

_UNLIMITED = 1e30


class _Volumes(NamedTuple):
    """A volume with a call from below for all that can be given, and without any call."""

    called: Value
    uncalled: Value

    @property
    def smaller(self) -> Value:
        return minimum(self.called, self.uncalled)


class _Flows(NamedTuple):
    """What could pass one place."""

    inflow: _Volumes
    outflow: _Volumes  # release and spill
    passed_on: _Volumes  # that, less what its demands are allocated and do not return


def allocate_by_priority(
    model: Model, operations: Sequence[LocalOperation], transfers: Sequence[Value]
) -> tuple[list[LocalOperation], list[Value]]:
    """Return the operations with each offer cut to what its demand is allocated, and the transfers that this needs."""
    operations = list(map(_with_offers_it_can_meet, operations))
    if any(claim.transfer_paths for claim in model.claims):
        transfers = _transfers_by_priority(model, operations, transfers)
    # With the transfers settled, start again: what a junior demand draws may flow round a loop to a senior one.
    allocation = _Allocation(model, operations, transfers)
    for claim in model.claims:
        allocation.allocate(claim, allocation.share_within_reach(claim))
    allocated = [allocation.operation_at(place) for place in range(len(operations))]
    return with_updated_upstream(model, allocated), allocation.transfers


def _transfers_by_priority(
    model: Model, operations: Sequence[LocalOperation], transfers: Sequence[Value]
) -> list[Value]:
    """Return the transfers after each demand in order has drawn through them for what its own river cannot give."""
    allocation = _Allocation(model, operations, transfers)
    for claim in model.claims:
        allocation.allocate(claim, allocation.share_within_reach(claim))
        for path in claim.transfer_paths:
            allocation.draw_through(path, claim)
    return allocation.transfers


def _with_offers_it_can_meet(operation: LocalOperation) -> LocalOperation:
    """Cut a place's offers to the release that it means to make.

    A flood first raises the offers, and the target with them, as its water leaves anyway.
    """
    decision = operation.decision
    dam = operation.place.dam
    if dam.drawdown is not None:
        flood = with_drawdown(operation.place, operation.inflow, operation.release(operation.inflow))
        target = maximum(decision.target, minimum(flood.volume, flood.offered))
        decision = decision._replace(target=target, offers=flood.offers)
    offers = share_out(decision.target, decision.offers, dam.ranks)
    # A policy that weighs calls has capped the release without knowing of the flood.
    max_release = None if operation.max_release is None else maximum(operation.max_release, decision.target)
    return replace(operation, decision=decision._replace(offers=offers), max_release=max_release)


class _Allocation:
    """The water that is allocated so far in one step, and what is left for the next demand."""

    def __init__(self, model: Model, operations: Sequence[LocalOperation], transfers: Sequence[Value]) -> None:
        self.model = model
        self.operations = operations
        self.transfers = list(transfers)
        self._shares: dict[Claim, Value] = {}  # of its offers, for each claim that has been served
        self._flows: dict[int, _Flows] = {}  # kept until something at or above the place changes

    # What is allocated

    def allocate(self, claim: Claim, share: Value) -> None:
        """Allocate to a claim one more share of its offers."""
        self._shares[claim] = total([self._shares.get(claim), share])
        self._forget_flows_from(claim.place)

    def allocated_at(self, place: int) -> list[Value]:
        """Return what each demand of a place is allocated."""
        offers = self.operations[place].decision.offers
        shares = {
            each: share for claim, share in self._shares.items() if claim.place == place for each in claim.demands
        }
        return [offer * shares[each] if each in shares else 0.0 for each, offer in enumerate(offers)]

    def operation_at(self, place: int) -> LocalOperation:
        """Return a place's operation under the allocation.

        Its target stands, so the water that a demand there must do without is still released, and flows on.
        """
        operation = self.operations[place]
        allocated = self.allocated_at(place)
        return replace(
            operation,
            decision=operation.decision._replace(offers=allocated, offered=total(allocated)),
            own_inflow=self._own_inflow(place),
            is_allocated=True,
            allocated_transfers=sent_from(self.model, self.transfers, place) if self.model.leaving(place) else None,
        )

    def share_within_reach(self, claim: Claim) -> Value:
        """Return the further share of its offers that a claim can have from its own river."""
        operation = self.operations[claim.place]
        dam = operation.place.dam
        offers = {each: operation.decision.offers[each] for each in claim.demands}
        share = 1 - self._shares.get(claim, 0)
        at_hand = operation.available(self.flows(claim.place).inflow.called) - total(self.allocated_at(claim.place))
        share = _cut_to_fit(share, total(offers.values()), maximum(at_hand, 0))
        if dam.downstream is None:
            return share
        used_up = total(
            offer if dam.returns is None else offer * (1 - dam.returns[each]) for each, offer in offers.items()
        )
        return _cut_to_fit(share, used_up, self.slack(dam.downstream).smaller)

    # Transfers

    def draw_through(self, path: Sequence[Move], claim: Claim) -> None:
        """Let a claim take what it still lacks through one chain of transfers."""
        before = list(self.transfers)

        # Bring all the water that the chain can, and let the claim take what it needs of that.
        volumes = []
        for move in path:
            volumes.append(self._most_movable(move))
            self._move(move, volumes[-1])
        share = self.share_within_reach(claim)
        is_useful = share > relative_round_off(share)
        self.allocate(claim, where(is_useful, share, 0))

        # Send back what no one has taken.
        for move, volume in zip(reversed(path), reversed(volumes), strict=True):
            opposite = move._replace(is_increase=not move.is_increase)
            self._move(opposite, minimum(volume, self._most_movable(opposite)))

        # Where the claim gained nothing, leave the transfers exactly as they were, without the round-off of all that.
        for move in path:
            self.transfers[move.transfer] = where(is_useful, self.transfers[move.transfer], before[move.transfer])
            self._forget_flows_from(*self.model.transfers[move.transfer])

    def _most_movable(self, move: Move) -> Value:
        """Return how far a transfer can be increased or decreased, without taking what is allocated."""
        source, target = self.model.transfers[move.transfer]
        volume = self.transfers[move.transfer]
        if not move.is_increase:
            return minimum(volume, self.slack(target).smaller)
        operation = self.operations[source]
        water = operation.place.storage + self.flows(source).inflow.called
        surplus = water - total(self.allocated_at(source)) - bottom_storage(operation)
        unused_limit = conveyance_of(self.model, self.operations, move.transfer).limit - volume
        return maximum(minimum(minimum(surplus, unused_limit), self.slack(source).smaller), 0)

    def _move(self, move: Move, volume: Value) -> None:
        self.transfers[move.transfer] = self.transfers[move.transfer] + (volume if move.is_increase else -volume)
        self._forget_flows_from(*self.model.transfers[move.transfer])

    # The two passes

    def flows(self, index: int) -> _Flows:
        """Return the most that could pass a place."""
        if index not in self._flows:
            operation = self.operations[index]
            place = operation.place
            above = [self.flows(other).passed_on for other in self.model.above(index)]
            inflow = _Volumes(
                called=total([self._own_inflow(index), *(each.called for each in above)]),
                uncalled=total([self._own_inflow(index), *(each.uncalled for each in above)]),
            )
            forced = _forced_outflow(operation, inflow.uncalled)
            outflow = _Volumes(*(maximum(release, forced) for release in _releases(operation, inflow)))

            allocated = self.allocated_at(index)
            deficits = [need - volume for need, volume in zip(unserved(place.now, place.side), allocated, strict=True)]
            returned = return_flow(place.dam, place.now, deficits)
            passed_on = _Volumes(*(total([volume - total(allocated), returned]) for volume in outflow))
            if place.now.active is not None:
                passed_on = _Volumes(*(volume * place.now.active for volume in passed_on))
            self._flows[index] = _Flows(inflow, outflow, passed_on)
        return self._flows[index]

    def slack(self, index: int) -> _Volumes:
        """Return how far a place's inflow could fall, before something that is allocated there or below went short."""
        operation = self.operations[index]
        flows = self.flows(index)
        allocated = total(self.allocated_at(index))
        is_drawn_on = allocated + sent_from(self.model, self.transfers, index) > 0
        left_here = operation.available(flows.inflow.called) - allocated
        limits = [_Volumes(called=where(is_drawn_on, left_here, _UNLIMITED), uncalled=_UNLIMITED)]

        downstream = operation.place.dam.downstream
        if downstream is not None:
            # The places below count on a part of each of its two outflows, and both parts must still leave it.
            slack_below = self.slack(downstream)
            releases = _releases(operation, flows.inflow)
            limits += [
                _slack_for(operation, flows.inflow, flows.outflow.called - slack_below.called, releases.called),
                _slack_for(operation, flows.inflow, flows.outflow.uncalled - slack_below.uncalled, releases.uncalled),
            ]
        return _Volumes(
            called=maximum(reduce(minimum, (limit.called for limit in limits)), 0),
            uncalled=maximum(reduce(minimum, (limit.uncalled for limit in limits)), 0),
        )

    def _own_inflow(self, place: int) -> Value:
        return self.operations[place].place.local_inflow + net_transfer(self.model, self.transfers, place)

    def _forget_flows_from(self, *places: int) -> None:
        for place in places:
            for changed in (place, *self.model.places_below(place)):
                self._flows.pop(changed, None)


def _cut_to_fit(share: Value, whole: Value, room: Value) -> Value:
    """Return `share`, or as much less as makes that share of `whole` fit into `room`."""
    return where(share * whole > room, room / where(whole > 0, whole, 1), share)


def _releases(operation: LocalOperation, inflow: _Volumes) -> _Volumes:
    """Return what a place could release if it were called on, and what it would release if not."""
    # Even when nothing calls on it, it calls on the dams above for its own target. So both count the called inflow.
    available = operation.available(inflow.called)
    return _Volumes(clip(available, 0, operation.max_release), clip(available, 0, operation.decision.target))


def _slack_for(operation: LocalOperation, inflow: _Volumes, needed: Value, release: Value) -> _Volumes:
    """Return how far a place's inflow could fall, while an outflow of `needed` still left it.

    If its `release` is enough, that depends on the water that it can call for. If more is needed, the rest must spill,
    which depends on what comes without a call.
    """
    if operation.place.now.active is not None:
        needed = needed * operation.place.now.active
    is_released = (needed > 0) & (needed <= release)
    return _Volumes(
        called=where(is_released, operation.available(inflow.called) - needed, _UNLIMITED),
        uncalled=where(needed > release, _slack_of_forced_outflow(operation, inflow.uncalled, needed), _UNLIMITED),
    )


def _overflow(operation: LocalOperation, inflow: Value) -> Value:
    """Return the outflow that leaves a place just full."""
    place = operation.place
    top = spill_storage(place.dam, place.top)
    return outflow_between(place.dam.area_table, place.now.losses, place.storage, inflow, top)


def _forced_outflow(operation: LocalOperation, inflow: Value) -> Value:
    """Return what must leave a place, whatever its policy wants: its spill, or the drawdown of a flood."""
    place = operation.place
    overflow = _overflow(operation, inflow)
    if place.dam.drawdown is None:
        return overflow
    return maximum(overflow, flood_release(place.dam, place.now, place.storage + inflow - place.top, 0 * inflow))


def _slack_of_forced_outflow(operation: LocalOperation, inflow: Value, needed: Value) -> Value:
    """Return how far the inflow could fall before less than `needed` was forced out."""
    place = operation.place
    slack = _overflow(operation, inflow) - needed
    if place.dam.drawdown is None:
        return slack
    above_top = place.storage + inflow - place.top
    is_drawn_down = flood_release(place.dam, place.now, above_top, 0 * inflow) >= needed
    return where(is_drawn_down, maximum(slack, above_top - needed / place.dam.drawdown), slack)

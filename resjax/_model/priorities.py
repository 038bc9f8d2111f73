"""Priority along the whole river: in order, each demand takes the most that it can without taking from one before it.

The policies have already decided what each demand is offered, and how far each lake may be drawn down. This phase only
cuts the offers, and changes the transfers, so that the calls that follow can bring every demand what it is allotted.

Two passes over the river tell how much a demand can take.

- Downstream (`_Allotment.flows`): the most that could leave each place, after all that is allotted so far.
- Upstream (`_Allotment.slack`): how far each place's inflow could fall, before something allotted there or below
  would go short.

Each pass follows two flows. One is what would come if every dam above were called for all that it can give. The other
is what comes without a call. Only that can spill, so only that gets past a dam whose outlets are running full.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from resjax._model.arrays import Claim, Model, Move, Value
from resjax._model.balance import outflow_between
from resjax._model.demands import return_flow, share_out, unserved
from resjax._model.elementwise import clip, maximum, minimum, round_off, total, where
from resjax._model.floods import flood_release, spill_storage
from resjax._model.operation import LocalOperation, with_updated_upstream
from resjax._model.step import with_drawdown
from resjax._model.transfers import bottom_storage, conveyance_of, net_transfer, sent_from

_UNLIMITED = 1e30


class _Pair(NamedTuple):
    """A volume in each of the two flows."""

    called: Value
    uncalled: Value

    @property
    def smaller(self) -> Value:
        return minimum(self.called, self.uncalled)


class _Flows(NamedTuple):
    """What could pass one place."""

    inflow: _Pair
    outflow: _Pair  # release and spill
    passed_on: _Pair  # that, less what its demands are allotted and do not return


def allot_by_priority(
    model: Model, operations: Sequence[LocalOperation], transfers: Sequence[Value]
) -> tuple[list[LocalOperation], list[Value]]:
    """Return the operations with each offer cut to what its demand is allotted, and the transfers that this needs."""
    allotment = _Allotment(model, list(map(_with_offers_it_can_meet, operations)), transfers)
    for claim in model.claims:
        allotment.allot(claim, allotment.share_within_reach(claim))
        for route in claim.routes:
            allotment.draw_through(route, claim)
    allotted = [allotment.operation_at(place) for place in range(len(operations))]
    return with_updated_upstream(model, allotted), allotment.transfers


def _with_offers_it_can_meet(operation: LocalOperation) -> LocalOperation:
    """Cut a place's offers to the release that it means to make, after a flood has raised both."""
    decision = operation.decision
    dam = operation.place.dam
    if dam.drawdown is not None:
        flood = with_drawdown(operation.place, operation.inflow, operation.release(operation.inflow))
        target = maximum(decision.target, minimum(flood.volume, flood.offered))
        decision = decision._replace(target=target, offers=flood.offers)
    offers = share_out(decision.target, decision.offers, dam.ranks)
    max_release = None if operation.max_release is None else maximum(operation.max_release, decision.target)
    return replace(operation, decision=decision._replace(offers=offers), max_release=max_release)


class _Allotment:
    """The water that is allotted so far in one step, and what is left for the next demand."""

    def __init__(self, model: Model, operations: Sequence[LocalOperation], transfers: Sequence[Value]) -> None:
        self.model = model
        self.operations = operations
        self.transfers = list(transfers)
        self._shares: dict[Claim, Value] = {}  # of its offers, for each claim that has had its turn
        self._flows: dict[int, _Flows] = {}  # kept until something at or above the place changes

    # What is allotted

    def allot(self, claim: Claim, share: Value) -> None:
        """Allot a claim one more share of its offers."""
        self._shares[claim] = total([self._shares.get(claim), share])
        self._forget_flows_from(claim.place)

    def allotted_at(self, place: int) -> list[Value]:
        """Return what each demand of a place is allotted."""
        offers = self.operations[place].decision.offers
        shares = {
            each: share for claim, share in self._shares.items() if claim.place == place for each in claim.demands
        }
        return [offer * shares[each] if each in shares else 0.0 for each, offer in enumerate(offers)]

    def operation_at(self, place: int) -> LocalOperation:
        """Return a place's operation under the allotment.

        Its target stands, so the water that a demand there must do without is still released, and flows on.
        """
        operation = self.operations[place]
        allotted = self.allotted_at(place)
        return replace(
            operation,
            decision=operation.decision._replace(offers=allotted, offered=total(allotted)),
            own_inflow=self._own_inflow(place),
            is_allotted=True,
            allotted_transfers=sent_from(self.model, self.transfers, place) if self.model.leaving(place) else None,
        )

    def share_within_reach(self, claim: Claim) -> Value:
        """Return the further share of its offers that a claim can have from its own river."""
        operation = self.operations[claim.place]
        dam = operation.place.dam
        offers = {each: operation.decision.offers[each] for each in claim.demands}
        share = 1 - self._shares.get(claim, 0)
        at_hand = operation.available(self.flows(claim.place).inflow.called) - total(self.allotted_at(claim.place))
        share = _cut_to_fit(share, total(offers.values()), maximum(at_hand, 0))
        if dam.downstream is None:
            return share
        used_up = total(
            offer if dam.returns is None else offer * (1 - dam.returns[each]) for each, offer in offers.items()
        )
        return _cut_to_fit(share, used_up, self.slack(dam.downstream).smaller)

    # Transfers

    def draw_through(self, route: Sequence[Move], claim: Claim) -> None:
        """Bring all the water that a route can, let a claim take what it lacks, and send back the rest."""
        before = list(self.transfers)
        volumes = []
        for move in route:
            volumes.append(self._most_movable(move))
            self._move(move, volumes[-1])

        share = self.share_within_reach(claim)
        is_useful = share > round_off(1 + 0 * share)
        self.allot(claim, where(is_useful, share, 0))

        for move, volume in zip(reversed(route), reversed(volumes), strict=True):
            source, target = self.model.transfers[move.transfer]
            self._move(move, -minimum(volume, self.slack(target if move.is_increase else source).smaller))
        for move in route:
            self.transfers[move.transfer] = where(is_useful, self.transfers[move.transfer], before[move.transfer])
            self._forget_flows_from(*self.model.transfers[move.transfer])

    def _most_movable(self, move: Move) -> Value:
        """Return how far a transfer can be increased or decreased, without taking what is allotted."""
        source, target = self.model.transfers[move.transfer]
        volume = self.transfers[move.transfer]
        if not move.is_increase:
            return minimum(volume, self.slack(target).smaller)
        operation = self.operations[source]
        water = operation.place.storage + self.flows(source).inflow.called
        surplus = water - total(self.allotted_at(source)) - bottom_storage(operation)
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
            inflow = _Pair(*(total([self._own_inflow(index), *(each[flow] for each in above)]) for flow in (0, 1)))
            forced = _forced_outflow(operation, inflow.uncalled)
            outflow = _Pair(*(maximum(release, forced) for release in _releases(operation, inflow)))

            allotted = self.allotted_at(index)
            deficits = [need - volume for need, volume in zip(unserved(place.now, place.side), allotted, strict=True)]
            returned = return_flow(place.dam, place.now, deficits)
            passed_on = _Pair(*(total([volume - total(allotted), returned]) for volume in outflow))
            if place.now.active is not None:
                passed_on = _Pair(*(volume * place.now.active for volume in passed_on))
            self._flows[index] = _Flows(inflow, outflow, passed_on)
        return self._flows[index]

    def slack(self, index: int) -> _Pair:
        """Return how far a place's inflow could fall, before something that is allotted there or below went short."""
        operation = self.operations[index]
        place = operation.place
        flows = self.flows(index)
        available = operation.available(flows.inflow.called)
        allotted = total(self.allotted_at(index))
        is_drawn_on = allotted + sent_from(self.model, self.transfers, index) > 0
        called = where(is_drawn_on, available - allotted, _UNLIMITED)
        uncalled = _UNLIMITED
        if place.dam.downstream is not None:
            slack_below = self.slack(place.dam.downstream)
            for outflow, release, spare in zip(
                flows.outflow, _releases(operation, flows.inflow), slack_below, strict=True
            ):
                needed = outflow - spare if place.now.active is None else (outflow - spare) * place.now.active
                called = where((needed > 0) & (needed <= release), minimum(called, available - needed), called)
                forced_slack = _slack_of_forced_outflow(operation, flows.inflow.uncalled, needed)
                uncalled = where(needed > release, minimum(uncalled, forced_slack), uncalled)
        return _Pair(maximum(called, 0), maximum(uncalled, 0))

    def _own_inflow(self, place: int) -> Value:
        return self.operations[place].place.local_inflow + net_transfer(self.model, self.transfers, place)

    def _forget_flows_from(self, *places: int) -> None:
        for place in places:
            for changed in (place, *self.model.downstream(place)):
                self._flows.pop(changed, None)


def _cut_to_fit(share: Value, whole: Value, room: Value) -> Value:
    """Return `share`, or as much less as makes that share of `whole` fit into `room`."""
    return where(share * whole > room, room / where(whole > 0, whole, 1), share)


def _releases(operation: LocalOperation, inflow: _Pair) -> _Pair:
    """Return what a place could release if it were called, and what it would if not. Either way it may call itself."""
    available = operation.available(inflow.called)
    return _Pair(clip(available, 0, operation.max_release), clip(available, 0, operation.decision.target))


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

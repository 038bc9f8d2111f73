"""Calls: a place that lacks water for its release asks the places above it for the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations

from resjax._model.arrays import Model, Value
from resjax._model.elementwise import divide, maximum, minimum, round_off, total, where
from resjax._model.operation import LocalOperation, with_updated_upstream
from resjax._model.policies.policy import target_for
from resjax._model.step import Release, Step, complete_step

_LAST_RESORT = 1e-12  # stands for a share of 0, so that such a dam gives only what the others cannot
_FEW_DAMS = 4  # up to this many, trying every combination is quicker than iterating


def pass_calls_upstream(model: Model, operations: Sequence[LocalOperation]) -> Mapping[int, Value]:
    """Return the call on each place that has one below it: what it is to pass on beyond its local operation."""
    calls: dict[int, Value] = {}
    for index in reversed(model.order):
        if model.above(index):
            calls |= _calls_from(model, operations, index, calls.get(index))
    return calls


def call_on(model: Model, operations: Sequence[LocalOperation], place: int) -> Value | None:
    """Return the call on one place, or None at the end of a river."""
    below = model.dams[place].downstream
    if below is None:
        return None
    return _calls_from(model, operations, below, call_on(model, operations, below))[place]


def _calls_from(model: Model, operations: Sequence[LocalOperation], place: int, call: Value | None) -> dict[int, Value]:
    """Divide what one place lacks, for itself and for the call on it, among the places that flow straight into it."""
    above = model.above(place)
    lacking = _shortfall(operations[place], operations[place].step, call)
    spare = [operations[other].spare for other in above]
    if model.is_balanced:
        parts = divide_by_spare(lacking, spare)
    else:
        parts = divide_by_shares(lacking, [model.dams[other].share for other in above], spare)
    return dict(zip(above, parts, strict=True))


def _shortfall(operation: LocalOperation, uncalled: Step, call: Value | None) -> Value:
    """Return what a place lacks for its own target and a call on it: max(target + call − (S + Q − floor), 0)."""
    needed = operation.decision.target
    if call is not None:
        # The call comes on top of all that would have left anyway, spill and flood release included.
        released = needed if operation.place.dam.drawdown is None else maximum(needed, uncalled.release)
        needed = where(call > 0, released + uncalled.spill + call, needed)
    # A need that is only round-off must not fill a lake that stands under its floor.
    is_wanted = needed > round_off(operation.decision.floor)
    if operation.allocated_transfers is not None:  # it also calls for what it must send, if it releases nothing itself
        is_wanted = is_wanted | (operation.allocated_transfers > 0)
    return where(is_wanted, maximum(needed - operation.available(uncalled.inflow), 0), 0)


def weighs_calls(operations: Sequence[LocalOperation]) -> bool:
    """Tell whether what is lacking low on a river can change a decision higher up."""
    return len(operations) > 1 and any(operation.rule.policy.weighs_calls for operation in operations)


def reoperate_for_calls(model: Model, operations: Sequence[LocalOperation]) -> list[LocalOperation]:
    """Ask each policy that weighs a call as it does a demand what it would give of all that is lacking below."""
    revised = list(operations)
    if not weighs_calls(operations):
        return revised
    lacking: dict[int | None, Value] = {}
    for index in reversed(model.order):
        operation = operations[index]
        lacking_below = lacking.get(operation.place.dam.downstream)
        if lacking_below is not None and operation.rule.policy.weighs_calls:
            revised[index] = _reoperate_for_call(operation, lacking_below)
            lacking_below = minimum(lacking_below, revised[index].max_release - revised[index].decision.target)
        lacking[index] = _shortfall(revised[index], operation.step, lacking_below)
    return with_updated_upstream(model, revised)


def _reoperate_for_call(operation: LocalOperation, lacking_below: Value) -> LocalOperation:
    """Decide again with the call among the demands. The dam's own demands get the first of what it then allows."""
    seen = operation.seen
    uncalled = operation.step
    # What is lacking was worked out with this dam's outflow counted on, so the whole call on it is
    # lacking below + what it passes on anyway − its return flow, which is no release.
    call = where(lacking_below > 0, lacking_below + uncalled.passed_on - uncalled.returned, 0)
    decision = operation.rule.decide(seen._replace(call=call))
    own_target = minimum(target_for(seen, decision.offers), decision.target)
    return replace(operation, decision=decision._replace(target=own_target), max_release=decision.target)


def answer_call(operation: LocalOperation, inflow: Value, call: Value | None) -> Release:
    """Return a place's release, now that its inflow holds what the places above gave to its own call."""
    release = operation.release(inflow)
    if call is None or operation.place.dam.is_junction:  # a junction passes on whatever it does not take
        return release
    called_release = call
    if operation.above:  # what it called from above may already run over its spillway
        runs_on = complete_step(operation.place, inflow, release).passed_on
        called_release = where(call > 0, maximum(operation.step.passed_on + call - runs_on, 0), 0)
    # A call that is only round-off must not turn the dam's spill into a release.
    is_called = call > round_off(operation.place.storage + abs(inflow))
    return release._replace(called_release=called_release, is_called=is_called)


def divide_by_spare(call: Value, spare: Sequence[Value]) -> list[Value]:
    """Divide a call so that each dam gives the same share of what it can spare."""
    all_spare = total(spare)
    share = minimum(call, all_spare) / where(all_spare > 0, all_spare, 1)
    return [share * volume for volume in spare]


def divide_by_shares(call: Value, shares: Sequence[Value], spare: Sequence[Value]) -> list[Value]:
    """Divide a call by the dams' shares. What one cannot spare, the others give, by their shares.

    Each gives min(rate · share, spare), at the one rate that meets the call.

    >>> [float(given) for given in divide_by_shares(10.0, [0.5, 0.125, 0.375], [2.0, 99.0, 99.0])]
    [2.0, 2.0, 6.0]
    """
    if len(spare) == 1:
        return [minimum(call, spare[0])]
    shares = [maximum(share, _LAST_RESORT) for share in shares]
    find_rate = _rate_by_combinations if len(spare) <= _FEW_DAMS else _rate_by_iteration
    rate = find_rate(call, shares, spare)
    return [minimum(rate * share, limit) for share, limit in zip(shares, spare, strict=True)]


def _rate_by_combinations(call: Value, shares: Sequence[Value], spare: Sequence[Value]) -> Value:
    """Find the rate by trying each guess at which dams give their all. A wrong guess makes the rate too low."""
    dams = range(len(spare))
    rates = [call]  # if none gives its all, as the shares add up to 1
    for count in dams[1:]:
        for exhausted in combinations(dams, count):
            remaining = call
            for dam in exhausted:
                remaining = remaining - spare[dam]
            rates.append(divide(remaining, total(shares[dam] for dam in dams if dam not in exhausted)))
    return reduce(maximum, rates)


def _rate_by_iteration(call: Value, shares: Sequence[Value], spare: Sequence[Value]) -> Value:
    """Find the rate by rounds, each of which finds at least one more dam that gives its all."""
    dams = range(len(spare))
    rate = call
    for _ in dams[1:]:
        is_exhausted = [spare[dam] < rate * shares[dam] for dam in dams]
        remaining = call - total(where(is_exhausted[dam], spare[dam], 0) for dam in dams)
        remaining_shares = total(where(is_exhausted[dam], 0, shares[dam]) for dam in dams)
        rate = maximum(rate, remaining / maximum(remaining_shares, _LAST_RESORT))
    return rate

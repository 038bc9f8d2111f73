"""One step of a river. A single reservoir is the simplest river, and compiles to no more than it needs.

S is a place's storage at the start, Q its inflow and R its release. A step under a rule has seven phases.

1. Start (`step.py`). The outlet limit follows from S, and side streams serve their demands.
2. Local operation (`operation.py`), upstream first. Each policy sets a target and a floor. If nothing below called,
   the place would release R = clip(S + Q + spare above − floor, 0, target), and could spare the rest of that water.
   A policy that weighs a call as it does a demand decides again, with all that is lacking below as one more demand.
3. Transfers (`transfers.py`), in the order listed. Each moves clip(min(surplus of its source, room at its target), 0,
   limit). Phase 2 is made again after each, so that the next one, and every policy, sees the river as it then stands.
4. Priority (`allocation.py`), only where it holds along the whole river. In order of priority, each demand is allocated
   as much of its offer as it can have without taking from one before it.
5. Calls (`calls.py`), downstream first. A place lacks max(target + call on it − (S + Q − floor), 0), and divides that
   among the places above it, as far as they can spare it.
6. Flow (`move_water` here, and `step.py`), upstream first. Q = local inflow + transfers + what the places above pass
   on. The place releases R and any call, draws a flood down, closes its balance S' = S + Q − R − E − spill
   (`balance.py`), serves its demands in order of priority, and passes on the rest.
7. Memory. Each policy notes what it needs for the next step.

Phases 2 to 5 only choose the orders, and no water moves until phase 6. A schedule has its orders already, so it makes
phases 1 and 6 alone (`_planning/replay.py`).

Nothing here knows of travel time. Across a delay, each place is handed the step on which that water passes it
(`_simulation/travel_time.py`).
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from resjax._model.allocation import allocate_by_priority
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.calls import answer_call, pass_calls_upstream
from resjax._model.elementwise import in_precision_of, minimum, total, where
from resjax._model.operation import LocalOperation, local_rule, operate_locally
from resjax._model.policies.policy import Memory, Policy
from resjax._model.rule import Rule
from resjax._model.step import Place, Release, Step, complete_step, place_at_start
from resjax._model.transfers import choose_transfers


class RiverState(NamedTuple):
    """All that one step hands to the next, for each place."""

    storages: tuple[Value, ...]
    memories: tuple[Memory, ...]


class Orders(Protocol):
    """What a rule or a schedule tells the places to do in one step."""

    @property
    def transfers(self) -> Sequence[Value]:
        """The volume wanted of each transfer."""

    def transfer_limit(self, place: int, inflow: Value) -> Value | None:
        """Return the most that a transfer may still take from a place, or None if `transfers` allow for that."""

    def release(self, place: int, inflow: Value) -> Release:
        """Return a place's release, once its inflow is known."""


def initial_state(model: Model, policy: Policy) -> RiverState:
    """Return the storages and memories before the first step."""
    memories = []
    for dam in model.dams:
        memory = {} if dam.is_junction else policy.initial_memory(dam)
        memories.append({name: in_precision_of(value, dam.initial_storage) for name, value in memory.items()})
    return RiverState(tuple(dam.initial_storage for dam in model.dams), tuple(memories))


def step_river(
    model: Model, rule: Rule, state: RiverState, forcing: Sequence[Forcing], flows: Sequence[Value]
) -> tuple[RiverState, tuple[Step, ...]]:
    """Make one step under a rule. `flows` has the inflow of each place, and then of each side stream."""
    rules = [local_rule(model, rule, index, now, state.memories[index]) for index, now in enumerate(forcing)]
    places = start_step(model, state.storages, [each.top for each in rules], forcing, flows)  # phase 1
    operations, transfers = choose_transfers(model, operate_locally(model, places, rules))  # phases 2 and 3
    if model.claims:
        operations, transfers = allocate_by_priority(model, operations, transfers)  # phase 4
    orders = _RuleOrders(operations, pass_calls_upstream(model, operations), transfers)  # phase 5
    steps = move_water(model, places, orders)  # phase 6
    memories = tuple(map(_next_memory, orders.operations, steps))  # phase 7
    return RiverState(tuple(step.storage for step in steps), memories), steps


def start_step(
    model: Model, storages: Sequence[Value], tops: Sequence[Value], forcing: Sequence[Forcing], flows: Sequence[Value]
) -> list[Place]:
    """Make phase 1: return each place as it stands at the start of the step."""
    return [
        place_at_start(dam, forcing[index], storages[index], tops[index], flows, index)
        for index, dam in enumerate(model.dams)
    ]


class _RuleOrders(NamedTuple):
    """The `Orders` of a rule."""

    operations: Sequence[LocalOperation]
    calls: Mapping[int, Value]
    transfers: Sequence[Value]

    def transfer_limit(self, place: int, inflow: Value) -> None:
        return None

    def release(self, place: int, inflow: Value) -> Release:
        return answer_call(self.operations[place], inflow, self.calls.get(place))


def move_water(model: Model, places: Sequence[Place], orders: Orders) -> tuple[Step, ...]:
    """Make phase 6: carry out the orders, upstream first, and return what happened at each place."""
    transfers = list(orders.transfers)
    steps: dict[int, Step] = {}
    for index in model.order:
        transferred_in = [transfers[number] for number in model.entering(index)]
        from_above = [steps[other].passed_on for other in model.above(index)]
        inflow = total([places[index].local_inflow, *transferred_in, *from_above])
        for number in model.leaving(index):
            transfers[number] = minimum(transfers[number], orders.transfer_limit(index, inflow))
            inflow = inflow - transfers[number]
        step = complete_step(places[index], inflow, orders.release(index, inflow))
        steps[index] = step._replace(sent=tuple(transfers[number] for number in model.leaving(index)))
    return tuple(steps[index] for index in range(len(places)))


def _next_memory(operation: LocalOperation, step: Step) -> Memory:
    """Make phase 7 at one place. Its memory stays as it is in the turns that travel time adds."""
    rule = operation.rule
    active = operation.place.now.active
    remembered = rule.policy.remember(rule.parameters, operation.seen, step)
    memory = {name: in_precision_of(remembered[name], before) for name, before in rule.memory.items()}
    if active is None:
        return memory
    return {name: where(active > 0, memory[name], before) for name, before in rule.memory.items()}

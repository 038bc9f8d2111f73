"""Transfers: canals and pumps from one place to another."""

from collections.abc import Mapping, Sequence

from resjax._model.arrays import Model, Value
from resjax._model.balance import outflow_between
from resjax._model.elementwise import clip, maximum, minimum, total, where
from resjax._model.operation import LocalOperation


def net_transfer(model: Model, volumes: Sequence[Value], place: int) -> Value:
    """Return what a place gains by transfers. `volumes` may be those of only the first few."""
    gained = total(volumes[number] for number in model.entering(place) if number < len(volumes))
    lost = total(volumes[number] for number in model.leaving(place) if number < len(volumes))
    return gained - lost


def choose_transfers(model: Model, operations: Sequence[LocalOperation], calls: Mapping[int, Value]) -> list[Value]:
    """Return what each transfer moves, clip(min(surplus of its source, room at its target), 0, limit).

    They are chosen in the order listed, from how the step would go without any.
    """
    volumes: list[Value] = []
    for number, (source, target) in enumerate(model.transfers):
        limit, fill_to = operations[source].place.now.transfers[model.leaving(source).index(number)]
        surplus = _surplus(operations[source]) + net_transfer(model, volumes, source)
        room = _room(operations[target], calls.get(target), fill_to) - net_transfer(model, volumes, target)
        volumes.append(clip(minimum(surplus, room), 0, limit))
    return volumes


def _surplus(source: LocalOperation) -> Value:
    """Return the water that a place has left above its bottom curve, after its own target."""
    place = source.place
    bottom = maximum(minimum(source.rule.parameters.curves[-1], place.top), place.dam.dead_storage)
    return place.storage + source.step.inflow - source.decision.target - bottom


def _room(target: LocalOperation, call: Value | None, fill_to: Value | None) -> Value:
    """Return the extra inflow that would leave a place at `fill_to`, after the releases that it would then make."""
    place = target.place
    end = minimum(place.top, fill_to)
    decision = target.rule.decide(target.seen, ending_at=end)
    release = where(end >= decision.floor, decision.target, 0)
    called_release = None if call is None else where(call > 0, call + target.step.spill, 0)
    affordable = outflow_between(place.dam.area_table, place.now.losses, place.storage, target.step.inflow, end)
    return total([release, called_release]) - affordable

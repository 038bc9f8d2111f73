"""Canals and pumps, from one place to another."""

from collections.abc import Mapping, Sequence

from resjax._model.arrays import Model, Value
from resjax._model.balance import outflow_between
from resjax._model.elementwise import clip, least, most, total, where
from resjax._model.places import Place, Unasked
from resjax._model.step import Step


def moved_at(model: Model, sent: Sequence[Value], at: int) -> tuple[Value | None, Value | None]:
    """In and out, by the first transfers or by all. None where there is no such transfer."""
    into, out = ([each for ends, each in zip(model.transfers, sent, strict=False) if ends[end] == at] for end in (1, 0))
    return total(into) if into else None, total(out) if out else None


def _room(place: Place, unasked: Step, given: Value | None, fill_to: Value) -> Value:
    """What would leave a place at `fill_to`, after the release that it then makes."""
    intent = place.policy.intend(place.dam, place.now, place.seen._replace(ends_at=fill_to))
    release = where(fill_to >= intent.floor, intent.want, 0)
    called = None if given is None else where(given > 0, given + unasked.spill, 0)
    surplus = outflow_between(place.dam.lake, place.now.losses, place.seen.storage, unasked.inflow, fill_to)
    return total([release, called]) - surplus


def transferred(
    model: Model, places: Mapping[int, Place], unasked: Mapping[int, Unasked], given: Mapping[int, Value]
) -> list[Value]:
    """What each moves, in the order listed, from how the step would go without any."""
    sent: list[Value] = []

    def gained(at: int) -> Value:
        into, out = moved_at(model, sent, at)
        return total([into]) - total([out])

    for number, (start, end) in enumerate(model.transfers):
        source, target = places[start], places[end]
        limit, fill_to = source.now.transfers[model.leaving(start).index(number)]
        bottom = most(least(source.seen.curves[-1], source.top), source.dam.dead_storage)
        left = source.seen.storage + unasked[start].step.inflow + gained(start) - source.intent.want - bottom
        room = _room(target, unasked[end].step, given.get(end), least(target.top, fill_to)) - gained(end)
        sent.append(clip(least(left, room), 0, limit))
    return sent

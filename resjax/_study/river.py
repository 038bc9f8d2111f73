"""How the places of a study are joined: who flows into whom, after how long, and who answers a call."""

import graphlib
from collections.abc import Sequence
from dataclasses import replace

from resjax._errors import InputError, about, one_of
from resjax._study.parts import Reservoir, Transfer
from resjax._study.reservoirs import storages_over_time
from resjax._study.schema import MOST_TRAVEL, PlaceKeys, ReservoirKeys, TransferKeys
from resjax._study.sources import Sources


def title(keys: PlaceKeys) -> str:
    return f"{'reservoir' if isinstance(keys, ReservoirKeys) else 'junction'} '{keys.name}'"


def links(places: Sequence[PlaceKeys]) -> tuple[list[int | None], tuple[int, ...]]:
    """The place below each, and all of them upstream first."""
    names, below = [place.name or "" for place in places], list[int | None]()
    for place in places:
        with about(title(place)):
            below.append(
                None if place.downstream is None else names.index(one_of("downstream", place.downstream, names))
            )
    above = {at: [up for up, down in enumerate(below) if down == at] for at in range(len(places))}
    try:
        return below, tuple(graphlib.TopologicalSorter(above).static_order())
    except graphlib.CycleError as error:
        raise InputError(f"the network has a loop: {' -> '.join(names[at] for at in error.args[1])}") from None


def with_shares(places: list[Reservoir], keys: Sequence[PlaceKeys]) -> list[Reservoir]:
    """Dams divide a call by `share`, or else by their active storage. A junction counts as the dams above it."""

    def dams(at: int) -> list[int]:
        return [at] if isinstance(keys[at], ReservoirKeys) else [dam for each in above(at) for dam in dams(each)]

    def above(at: int | None) -> list[int]:
        return [] if at is None else [each for each, place in enumerate(places) if place.downstream == at]

    def weight(at: int) -> float:
        stated = [getattr(keys[dam], "share", None) for dam in dams(at)]
        active = [places[dam].capacity - places[dam].dead_storage for dam in dams(at)]
        return sum(size if share is None else share for share, size in zip(stated, active, strict=True))

    for at, place in enumerate(places):
        if len({getattr(keys[dam], "share", None) is None for each in above(at) for dam in dams(each)}) > 1:
            raise InputError(f"give a share to all the reservoirs above '{place.name}', or to none")
    totals = [sum(map(weight, above(place.downstream))) for place in places]
    return [replace(place, share=totals[at] and weight(at) / totals[at]) for at, place in enumerate(places)]


def transfers_of(given: Sequence[TransferKeys], places: list[Reservoir], sources: Sources) -> tuple[Transfer, ...]:
    names, found = [place.name for place in places], list[Transfer]()
    for keys in given:
        with about(f"transfer from '{keys.source}' to '{keys.to}'"):
            start, end = (names.index(one_of("place", name, names)) for name in (keys.source, keys.to))
            if start == end or any((start, end) == (each.start, each.end) for each in found):
                raise InputError("it should join two places that no other transfer joins that way")
            target, limit = places[end], sources.flow("limit", keys.limit)
            with about("fill_to"):
                fill_to = (
                    storages_over_time(keys.fill_to, target.capacity, target.geometry, sources)
                    if keys.fill_to
                    else None
                )
                if fill_to and fill_to.values.max() > target.capacity * (1 + 1e-9):
                    raise InputError(f"it is above what '{target.name}' can hold, {target.capacity:g} Mm3")
            assert limit is not None
            found.append(Transfer(start, end, limit, fill_to))
    return tuple(found)


def with_waits(places: list[Reservoir], transfers: Sequence[Transfer]) -> list[Reservoir]:
    """A place waits as many turns more than the next below as its water takes. A transfer takes no time."""
    ties = [(at, each.downstream, each.travel_steps) for at, each in enumerate(places) if each.downstream is not None]
    ties += [(each.start, each.end, 0) for each in transfers]
    ties += [(second, first, -steps) for first, second, steps in ties]
    waits: dict[int, int] = {}
    for first in (at for at in range(len(places)) if at not in waits):
        joined, reached = {first: 0}, [first]
        for at in reached:
            for _, other, steps in (tie for tie in ties if tie[0] == at):
                reached += [other] * (other not in joined)
                if joined.setdefault(other, joined[at] - steps) != joined[at] - steps:
                    raise InputError(
                        f"'{places[at].name}' and '{places[other].name}' are joined by the river and by transfers in "
                        "ways that take different times, which resjax cannot model; leave out travel_steps there"
                    )
        waits |= {at: wait - min(joined.values()) for at, wait in joined.items()}
    if max(waits.values()) > MOST_TRAVEL:
        name = places[max(waits, key=waits.__getitem__)].name
        raise InputError(f"the water of '{name}' travels for more than the limit of {MOST_TRAVEL} steps")
    return [replace(place, wait=waits[at]) for at, place in enumerate(places)]

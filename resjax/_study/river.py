"""This module joins the places of a study: which flows into which, after how long, and who answers a call."""

import graphlib
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from resjax._errors import InputError, about, one_of
from resjax._quantities import VOLUME, Message, Quantity
from resjax._study.parts import Reservoir, Transfer
from resjax._study.reservoirs import read_storage_series
from resjax._study.schema import MAX_TRAVEL_STEPS, PlaceKeys, ReservoirKeys, TransferKeys
from resjax._study.series import Series
from resjax._study.sources import Sources
from resjax._study.value_keys import FlowKeys

_ROUND_OFF = 1e-9  # as a share of the capacity


def describe_place(keys: PlaceKeys) -> str:
    """Return a place as a refusal names it, such as `junction 'Forks'`."""
    kind = "reservoir" if isinstance(keys, ReservoirKeys) else "junction"
    return f"{kind} '{keys.name}'"


def downstream_indexes(places: Sequence[PlaceKeys]) -> list[int | None]:
    """Return the index of the place that each place flows into, or None at the end of a river."""
    names = [place.name or "" for place in places]
    indexes: list[int | None] = []
    for place in places:
        if place.downstream is None:
            indexes.append(None)
        else:
            with about(describe_place(place)):
                indexes.append(names.index(one_of("downstream", place.downstream, names)))
    return indexes


def upstream_first(downstream: Sequence[int | None], names: Sequence[str]) -> tuple[int, ...]:
    """Return the indexes of the places, each after all that flow into it. A loop is refused."""
    places = range(len(downstream))
    above = {place: [other for other in places if downstream[other] == place] for place in places}
    try:
        return tuple(graphlib.TopologicalSorter(above).static_order())
    except graphlib.CycleError as error:
        loop = " -> ".join(names[place] for place in error.args[1])
        raise InputError(f"the network has a loop: {loop}") from None


def _places_above(places: Sequence[Reservoir], index: int) -> list[int]:
    """Return the indexes of the places that flow straight into one."""
    return [other for other, place in enumerate(places) if place.downstream == index]


def capacity_above(places: Sequence[Reservoir], index: int) -> float:
    """Return the capacity in Mm3 of all the reservoirs upstream of a place."""
    return sum(places[other].capacity + capacity_above(places, other) for other in _places_above(places, index))


def with_call_shares(places: Sequence[Reservoir], keys: Sequence[PlaceKeys]) -> list[Reservoir]:
    """Give each place its share of what the place below it calls for.

    Reservoirs divide a call by their `share` keys, or else by their active storage. A junction counts as the
    reservoirs above it.
    """
    stated_shares = {index: table.share for index, table in enumerate(keys) if isinstance(table, ReservoirKeys)}

    def answering_reservoirs(index: int) -> list[int]:
        """Return the reservoirs that answer a call on a place."""
        if index in stated_shares:
            return [index]
        return [reservoir for other in _places_above(places, index) for reservoir in answering_reservoirs(other)]

    def reservoir_weight(index: int) -> float:
        share = stated_shares[index]
        return places[index].capacity - places[index].dead_storage if share is None else share

    shares = [0.0] * len(places)
    for index, place in enumerate(places):
        branches = {other: answering_reservoirs(other) for other in _places_above(places, index)}
        is_stated = [stated_shares[reservoir] is not None for branch in branches.values() for reservoir in branch]
        if any(is_stated) and not all(is_stated):
            raise InputError(f"give a share to all the reservoirs above '{place.name}', or to none")
        weights = {other: sum(map(reservoir_weight, branch)) for other, branch in branches.items()}
        total = sum(weights.values())
        if total:
            for other, weight in weights.items():
                shares[other] = weight / total
    return [replace(place, share=share) for place, share in zip(places, shares, strict=True)]


def build_transfers(
    transfer_keys: Sequence[TransferKeys], places: Sequence[Reservoir], sources: Sources
) -> tuple[Transfer, ...]:
    """Build the canals and tunnels between places."""
    names = [place.name for place in places]
    transfers: list[Transfer] = []
    for keys in transfer_keys:
        with about(f"transfer from '{keys.source}' to '{keys.to}'"):
            start = names.index(one_of("place", keys.source, names))
            end = names.index(one_of("place", keys.to, names))
            if start == end or any(other.start == start and other.end == end for other in transfers):
                raise InputError("it should join two places that no other transfer joins that way")
            limit = sources.read_flow("limit", keys.limit)
            receiver = _receiver(places, end, intakes={other.source for other in transfer_keys})
            with about("fill_to"):
                fill_to = _read_fill_to(keys.fill_to, places[receiver], sources) if keys.fill_to else None
        transfers.append(Transfer(start, end, receiver, limit, fill_to))
    return tuple(transfers)


def _receiver(places: Sequence[Reservoir], target: int, intakes: Collection[str]) -> int:
    """Return the place that a transfer's water is for. It flows past junctions that have no demands and no intake."""
    place = places[target]
    if place.capacity or place.demands or place.name in intakes or place.downstream is None:
        return target
    return _receiver(places, place.downstream, intakes)


def _read_fill_to(keys: FlowKeys, target: Reservoir, sources: Sources) -> Series:
    """Return the storage up to which a transfer fills its receiver."""
    storages = read_storage_series(keys, target, sources)
    if storages.values.max() > target.capacity * (1 + _ROUND_OFF):
        capacity = Quantity(target.capacity, VOLUME)
        raise InputError(Message("it is above what '{name}' can hold, {capacity}", name=target.name, capacity=capacity))
    return storages


class _Link(NamedTuple):
    """Water takes `steps` from one place to another. Against the flow, they are negative."""

    start: int
    end: int
    steps: int


def with_lags(places: Sequence[Reservoir], transfers: Sequence[Transfer]) -> list[Reservoir]:
    """Give each place its lag, which exceeds that of the next place below by the travel time between them.

    A transfer takes no time, so its two ends have the same lag. The smallest lag among joined places is 0.
    """
    links = [
        _Link(index, place.downstream, place.travel_steps)
        for index, place in enumerate(places)
        if place.downstream is not None
    ]
    links += [_Link(transfer.start, transfer.end, steps=0) for transfer in transfers]
    links += [_Link(link.end, link.start, -link.steps) for link in links]

    lags: dict[int, int] = {}
    for index in range(len(places)):
        if index not in lags:
            relative_lags = _lags_relative_to(index, links, places)
            smallest = min(relative_lags.values())
            lags |= {place: lag - smallest for place, lag in relative_lags.items()}
    farthest = max(lags, key=lambda place: lags[place])
    if lags[farthest] > MAX_TRAVEL_STEPS:
        raise InputError(
            f"the water of '{places[farthest].name}' travels for more than the limit of {MAX_TRAVEL_STEPS} steps"
        )
    return [replace(place, lag=lags[index]) for index, place in enumerate(places)]


def _lags_relative_to(origin: int, links: Sequence[_Link], places: Sequence[Reservoir]) -> dict[int, int]:
    """Return the lag of every place that is joined to `origin`, whose own is taken as 0."""
    lags = {origin: 0}
    to_visit = deque([origin])
    while to_visit:
        place = to_visit.popleft()
        for link in links:
            if link.start != place:
                continue
            lag = lags[place] - link.steps
            if link.end not in lags:
                lags[link.end] = lag
                to_visit.append(link.end)
            elif lags[link.end] != lag:
                raise InputError(
                    f"'{places[place].name}' and '{places[link.end].name}' are joined by the river and by transfers in "
                    "ways that take different times, which resjax cannot model; leave out travel_steps there"
                )
    return lags

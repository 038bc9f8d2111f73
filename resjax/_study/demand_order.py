"""This module puts the demands of a whole river in order of priority, for `policy.priorities = "river"`."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice

import numpy as np

from resjax._errors import InputError
from resjax._model.arrays import Claim, Move
from resjax._study.parts import Reservoir, Transfer

MAX_PATHS = 200  # of all the demands together; each is a piece of the compiled step


def _places_below(places: Sequence[Reservoir], index: int) -> list[int]:
    """Return the places that one's water reaches, the nearest first."""
    below = places[index].downstream
    return [] if below is None else [below, *_places_below(places, below)]


def claims_in_order(places: Sequence[Reservoir], transfers: Sequence[Transfer]) -> tuple[Claim, ...]:
    """Return the demands in the order in which they are served. A single place needs no such order.

    Of equals at different places the upper goes first, and on separate branches the place that is listed first.
    """
    if len(places) < 2:
        return ()
    mouths = [[index, *_places_below(places, index)][-1] for index in range(len(places))]
    ranked = []
    for index in _upper_first(places):
        paths = tuple(islice(_paths_to(mouths[index], transfers, mouths), MAX_PATHS + 1))
        ranked += [(priority, Claim(index, demands, paths)) for priority, demands in _equal_demands(places[index])]
    claims = tuple(claim for _, claim in sorted(ranked, key=lambda pair: pair[0]))
    if sum(len(claim.transfer_paths) for claim in claims) > MAX_PATHS:
        raise InputError(
            f'with priorities = "river", transfers may reach the demands in {MAX_PATHS} ways in all, and this study '
            "has more; join some demands or transfers"
        )
    return claims


def _upper_first(places: Sequence[Reservoir]) -> list[int]:
    """Return the places that have demands, as they are listed, but each after all those above it."""
    waiting = [index for index, place in enumerate(places) if place.demands]
    ordered = []
    while waiting:
        lower = {below for index in waiting for below in _places_below(places, index)}
        ordered.append(next(index for index in waiting if index not in lower))
        waiting.remove(ordered[-1])
    return ordered


def _equal_demands(place: Reservoir) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Yield each priority at a place with its demands. Those without one come last, one by one as they are listed."""
    for priority, indexes in groupby(range(len(place.demands)), lambda index: place.demands[index].priority):
        if priority is None:
            yield from ((np.inf, (index,)) for index in indexes)
        else:
            yield priority, tuple(indexes)


def _paths_to(
    mouth: int, transfers: Sequence[Transfer], mouths: Sequence[int], passed: tuple[int, ...] = ()
) -> Iterator[tuple[Move, ...]]:
    """Yield each chain of changes in the transfers that brings water to a river, and passes no river twice.

    A river is known by its mouth, and `mouths` has that of each place.
    """
    for number, transfer in enumerate(transfers):
        for is_increase, giver, taker in ((True, transfer.start, transfer.end), (False, transfer.end, transfer.start)):
            if mouths[taker] != mouth or mouths[giver] in passed:
                continue
            move = Move(number, is_increase)
            yield (move,)
            if mouths[giver] != mouth:
                yield from ((*path, move) for path in _paths_to(mouths[giver], transfers, mouths, (*passed, mouth)))

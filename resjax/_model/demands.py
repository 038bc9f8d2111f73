"""What the demands at a place ask of it, and how a release is shared among them."""

from collections.abc import Sequence
from itertools import groupby

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.elementwise import clip, maximum, minimum, total, where

SideSupply = tuple[Value | None, ...]  # what side streams give each demand; None where none serves it


def from_side_streams(dam: Dam, now: Forcing, flows: Sequence[Value]) -> SideSupply:
    """Let side streams serve their demands, in order of priority, as far as the canals allow."""
    served: list[Value | None] = [None] * len(now.demands)
    for stream in dam.side_streams:
        needs = [_less(minimum(now.demands[index], now.canal_limits[index]), served[index]) for index in stream.serves]
        ranks = [dam.ranks[index] for index in stream.serves] if dam.ranks else ()
        for index, taken in zip(stream.serves, share_out(flows[stream.site], needs, ranks), strict=True):
            served[index] = total([served[index], taken])
    return tuple(served)


def offers_to(now: Forcing, side: SideSupply, shares: Sequence[Value] | None = None) -> tuple[Value, ...]:
    """Return what the dam offers each demand: min(share · demand, canal limit) less what side streams give it."""
    wanted = now.demands
    if shares is not None:
        wanted = tuple(share * demand for share, demand in zip(shares, now.demands, strict=True))
    return tuple(
        _less(minimum(volume, canal_limit), from_side)
        for volume, canal_limit, from_side in zip(wanted, now.canal_limits, side, strict=True)
    )


def unserved(now: Forcing, side: SideSupply) -> tuple[Value, ...]:
    """Return each demand, less what side streams give it."""
    return tuple(map(_less, now.demands, side))


def share_out(volume: Value, claims: Sequence[Value], ranks: Sequence[int] = ()) -> tuple[Value, ...]:
    """Meet claims in the order given. Neighbours of the same rank get the same share of their claims."""

    def rank(index: int) -> int:
        return ranks[index] if index < len(ranks) else -1 - index  # a claim without a rank equals no other

    parts = []
    for _, indexes in groupby(range(len(claims)), rank):
        equals = [claims[index] for index in indexes]
        claimed = total(equals)
        granted = clip(volume, 0, claimed)
        volume = volume - claimed
        if len(equals) == 1:
            parts.append(granted)
        else:
            parts += [granted * (claim / where(claimed > 0, claimed, 1)) for claim in equals]
    return tuple(parts)


def deficits_of(dam: Dam, needs: Sequence[Value], offers: Sequence[Value], undelivered: Value) -> tuple[Value, ...]:
    """Return each demand's deficit: what it was not offered, and its part of the offers that were not delivered.

    The last in priority goes without first.
    """
    unranked = range(-1, len(dam.ranks) - len(offers) - 1, -1)
    ranks = [*dam.ranks, *unranked]
    cuts = share_out(undelivered, offers[::-1], ranks[::-1])[::-1]
    return tuple((need - offer) + cut for need, offer, cut in zip(needs, offers, cuts, strict=True))


def return_flow(dam: Dam, now: Forcing, deficits: Sequence[Value]) -> Value | None:
    """Return the water that the demands give back to the river."""
    if dam.returns is None:
        return None
    return total(
        (demand - deficit) * share for demand, deficit, share in zip(now.demands, deficits, dam.returns, strict=True)
    )


def _less(volume: Value, taken: Value | None) -> Value:
    return volume if taken is None else maximum(volume - taken, 0)

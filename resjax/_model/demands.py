"""What the demands below a dam ask of it, and how its release is shared among them."""

from collections.abc import Sequence
from itertools import groupby

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.elementwise import clip, least, most, total, where

FromSide = tuple[Value | None, ...]  # for each demand; None where no side stream serves it


def from_side_streams(dam: Dam, now: Forcing, flows: Sequence[Value]) -> FromSide:
    """Side streams serve their demands first, in order of priority, as far as the canals allow."""
    served: list[Value | None] = [None] * len(now.demands)
    for stream in dam.side_streams:
        rooms = [_less(least(now.demands[at], now.canal_limits[at]), served[at]) for at in stream.serves]
        ranks = [dam.ranks[at] for at in stream.serves] if dam.ranks else ()
        for at, taken in zip(stream.serves, shared_out(flows[stream.site], rooms, ranks), strict=True):
            served[at] = total([served[at], taken])
    return tuple(served)


def offered(now: Forcing, side: FromSide, shares: Sequence[Value] | None = None) -> tuple[Value, ...]:
    """What the dam would send to each demand, given its share of the demand."""
    wanted = now.demands if shares is None else [share * d for share, d in zip(shares, now.demands, strict=True)]
    return tuple(_less(least(*pair), taken) for *pair, taken in zip(wanted, now.canal_limits, side, strict=True))


def unserved(now: Forcing, side: FromSide) -> tuple[Value, ...]:
    """Each demand, less what side streams give it."""
    return tuple(map(_less, now.demands, side))


def shared_out(release: Value, offers: Sequence[Value], ranks: Sequence[int] = ()) -> tuple[Value, ...]:
    """In the order given. Neighbours of the same rank get the same share of their offers."""
    deliveries = []
    for _, places in groupby(range(len(offers)), lambda at: ranks[at] if at < len(ranks) else -1 - at):
        equals = [offers[at] for at in places]
        whole = total(equals)
        given, release = clip(release, 0, whole), release - whole
        deliveries += [given] if len(equals) == 1 else [given * (each / where(whole > 0, whole, 1)) for each in equals]
    return tuple(deliveries)


def _less(volume: Value, taken: Value | None) -> Value:
    return volume if taken is None else most(volume - taken, 0)

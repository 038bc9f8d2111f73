"""What the demands below a dam ask of it, and how its release is shared among them."""

from collections.abc import Sequence

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.elementwise import clip, least, most

FromSide = tuple[Value | None, ...]  # for each demand; None where no side stream serves it


def from_side_streams(dam: Dam, now: Forcing, flows: Sequence[Value]) -> FromSide:
    """Side streams serve their demands first, in order of priority, as far as the canals allow."""
    served: list[Value | None] = [None] * len(now.demands)
    for stream in dam.side_streams:
        left = most(flows[stream.site], 0)
        for at in stream.serves:
            already = served[at]
            taken = least(left, _less(least(now.demands[at], now.canal_limits[at]), already))
            served[at] = taken if already is None else already + taken
            left = left - taken
    return tuple(served)


def offered(now: Forcing, side: FromSide, shares: Sequence[Value] | None = None) -> tuple[Value, ...]:
    """What the dam would send to each demand, given its share of the demand."""
    wanted = now.demands if shares is None else [share * d for share, d in zip(shares, now.demands, strict=True)]
    return tuple(_less(least(*pair), taken) for *pair, taken in zip(wanted, now.canal_limits, side, strict=True))


def unserved(now: Forcing, side: FromSide) -> tuple[Value, ...]:
    """Each demand, less what side streams give it."""
    return tuple(map(_less, now.demands, side))


def shared_out(release: Value, offers: Sequence[Value]) -> tuple[Value, ...]:
    deliveries = []
    for offer in offers:
        deliveries.append(clip(release, 0, offer))
        release = release - offer
    return tuple(deliveries)


def _less(volume: Value, taken: Value | None) -> Value:
    return volume if taken is None else most(volume - taken, 0)

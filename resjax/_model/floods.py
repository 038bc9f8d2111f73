"""What the outlets can pass, and what must leave a lake that stands above its top curve."""

from collections.abc import Sequence

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.demands import SideSupply, offers_to, share_out
from resjax._model.elementwise import maximum, minimum, total
from resjax._model.tables import interpolate


def outlet_limit_at(dam: Dam, now: Forcing, storage: Value) -> Value | None:
    """Return the most that the outlets can pass in a step that starts from this storage."""
    if dam.outlets is None:
        return now.outlet_limit
    return maximum(interpolate(*dam.outlets, storage), 0) * now.outlet_limit


def spill_storage(dam: Dam, top: Value) -> Value:
    """Return the storage above which water spills: the top curve, or with drawdown the capacity."""
    return top if dam.drawdown is None else dam.capacity


def flood_release(dam: Dam, now: Forcing, above_top: Value, release: Value) -> Value:
    """Raise a release R to min(max(R, min(drawdown · (S + Q − top), safe release)), outlet limit)."""
    drawn = minimum(dam.drawdown * above_top, now.safe_release)
    return minimum(maximum(release, drawn), now.outlet_limit)


def raised_offers(
    dam: Dam, now: Forcing, side: SideSupply, offers: Sequence[Value], release: Value
) -> tuple[Value, ...]:
    """Raise the offers, so that flood water which leaves anyway serves the demands as far as they need it."""
    held_back = [whole - offer for whole, offer in zip(offers_to(now, side), offers, strict=True)]
    additions = share_out(release - total(offers), held_back, dam.ranks)
    return tuple(offer + addition for offer, addition in zip(offers, additions, strict=True))

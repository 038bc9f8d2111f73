"""What the outlets can pass, and what must leave a lake that stands above its top curve."""

from collections.abc import Sequence

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.demands import FromSide, offered, shared_out
from resjax._model.elementwise import least, most, total
from resjax._model.tables import read_off


def at_storage(dam: Dam, now: Forcing, storage: Value) -> Forcing:
    """With the outlet limit of a step that starts from this storage."""
    if dam.outlets is None:
        return now
    return now._replace(outlet_limit=most(read_off(*dam.outlets, storage), 0) * now.outlet_limit)


def drawn_down(dam: Dam, now: Forcing, water: Value, top: Value, release: Value) -> Value:
    """The release, raised to take a share of the `water` that lies over the top curve."""
    return least(most(release, least(dam.drawdown * (water - top), now.safe_release)), now.outlet_limit)


def spill_level(dam: Dam, top: Value) -> Value:
    return top if dam.drawdown is None else dam.capacity


def raised_offers(dam: Dam, now: Forcing, side: FromSide, offers: Sequence[Value], release: Value) -> list[Value]:
    """Water that leaves anyway serves the demands as far as they need it."""
    held_back = [whole - offer for whole, offer in zip(offered(now, side), offers, strict=True)]
    more = shared_out(release - total(offers), held_back, dam.ranks)
    return [offer + added for offer, added in zip(offers, more, strict=True)]

"""Policies. Each says what a dam wants to release, and the storage below which it will not go to do so."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.demands import FromSide, offered
from resjax._model.elementwise import clip, least, like, most, total, where
from resjax._model.own import called

_NO_WIDTH = 1e-18  # only to keep from dividing by nothing


class Situation(NamedTuple):
    """What an operator knows at the start of a step."""

    storage: Value
    inflow: Value  # the local inflow; for a policy that `sees_river`, with what the dams above pass on unasked
    curves: Sequence[Value]  # this season's ordinates, the top curve first
    supply: Sequence[Sequence[Value]]  # for each demand, its share in each zone
    side: FromSide
    power_supply: Sequence[Value] = ()  # the share of the power target in each zone
    call: Value | None = None  # what is lacking below, for a policy that `weighs_calls`
    upstream: Value | None = None  # the storage above, where it counts
    ends_at: Value | None = None  # a storage at which a transfer will leave the lake


class Intent(NamedTuple):
    """The release will be `clip(storage + inflow − floor, 0, want)`."""

    want: Value
    floor: Value
    offers: tuple[Value, ...]  # to each demand
    offered: Value  # their sum


def _want(now: Forcing, offers: Sequence[Value], call: Value | None = None, power_share: Value = 1) -> Value:
    """Turbines use the water on its way to the demands, so their target is a least release and not one more."""
    want = total([*offers, call])
    return least(want if now.power_target is None else most(want, power_share * now.power_target), now.outlet_limit)


def two_curve(dam: Dam, now: Forcing, seen: Situation) -> Intent:
    offers = offered(now, seen.side)
    return Intent(_want(now, offers, seen.call), seen.curves[-1], offers, total(offers))


def ramp(dam: Dam, now: Forcing, seen: Situation) -> Intent:
    intent = two_curve(dam, now, seen)
    return intent._replace(floor=most(intent.floor - intent.want, dam.dead_storage))


def zones(dam: Dam, now: Forcing, seen: Situation) -> Intent:
    # A lake drawn down to dead storage is there only to round-off, which must not decide its zone.
    dead = dam.dead_storage
    edges = [where(curve <= dead * (1 + 1e-6), dead * (1 - 1e-4), curve) for curve in seen.curves[:0:-1]]

    def in_zone(choices: Sequence[Value]) -> Value:
        chosen = choices[-1]
        for choice, curve in zip(choices[-2::-1], edges, strict=True):
            chosen = where(total([seen.storage, seen.upstream]) >= curve, choice, chosen)
        return chosen

    count = len(seen.curves)
    offers = [offered(now, seen.side, [shares[zone] for shares in seen.supply]) for zone in range(count)]
    power = [1 if dam.plant is None else seen.power_supply[zone] for zone in range(count)]
    wants = [_want(now, offers[zone], power_share=power[zone]) for zone in range(count)]
    each = tuple(map(in_zone, zip(*offers, strict=True)))
    return Intent(in_zone(wants), dam.dead_storage, each, in_zone([total(in_one) for in_one in offers]))


def hedging(dam: Dam, now: Forcing, seen: Situation) -> Intent:
    """The offers at each curve are those of a step that ends on it, and straight lines join them."""
    count, water = len(seen.curves), total([seen.storage, seen.inflow, seen.upstream])
    offers = [offered(now, seen.side, [shares[at] for shares in seen.supply]) for at in range(count)]
    wants = sums = [total(each) for each in offers]
    if now.power_target is not None:
        wants = [most(sums[at], seen.power_supply[at] * now.power_target) for at in range(count)]
    knots = [curve + want for curve, want in zip(seen.curves, wants, strict=True)]
    if seen.ends_at is not None:
        knots, water = list(seen.curves), total([seen.ends_at, seen.upstream])
    fallen = [  # the share of the way down from each knot to the next
        clip((high - water) * (1 / where(high - low > _NO_WIDTH, high - low, 1)), 0, 1) for high, low in pairwise(knots)
    ]

    def read(values: Sequence[Value]) -> Value:
        return values[0] - total(
            (high - low) * share for (high, low), share in zip(pairwise(values), fallen, strict=True)
        )

    each = tuple(most(read(own), 0) for own in zip(*offers, strict=True))
    return Intent(least(most(read(wants), 0), now.outlet_limit), dam.dead_storage, each, most(read(sums), 0))


def _users_own(function: Callable[..., Any], dam: Dam, now: Forcing, seen: Situation) -> Intent:
    intent = two_curve(dam, now, seen)
    release = like(called(function, seen.storage, seen.inflow, intent.want, tuple(seen.curves)), seen.storage)
    return intent._replace(want=clip(release, 0, intent.want), floor=dam.dead_storage)


class Policy(NamedTuple):
    intend: Callable[[Dam, Forcing, Situation], Intent]
    least_curves: int = 2
    most_curves: int = 2
    has_shares: bool = False  # whether demands take a `supply` share for each curve
    weighs_calls: bool = False  # as it does demands; else a call gets all that lies over the floor
    jumps: bool = False  # whether round-off can tip a step from one release to quite another
    sees_river: bool = False
    shares_are_the_rule: bool = False  # they are searched with the curves, and the standard policy has its own


POLICIES = {
    "two-curve": Policy(two_curve),
    "ramp": Policy(ramp, weighs_calls=True),
    "zones": Policy(zones, most_curves=12, has_shares=True, jumps=True),
    "hedging": Policy(hedging, most_curves=12, has_shares=True, sees_river=True, shares_are_the_rule=True),
}
WITH_SHARES = " or ".join(f"'{name}'" for name, policy in POLICIES.items() if policy.has_shares)


def policy_of_kind(kind: str | Callable[..., Any]) -> Policy:
    return POLICIES[kind] if isinstance(kind, str) else Policy(partial(_users_own, kind), 1, 12, weighs_calls=True)

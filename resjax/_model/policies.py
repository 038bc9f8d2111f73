"""Policies. Each says what a dam wants to release, and the storage below which it will not go to do so."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.demands import FromSide, offered
from resjax._model.elementwise import clip, least, like, most, total, where


class Situation(NamedTuple):
    """What an operator knows at the start of a step."""

    storage: Value
    inflow: Value  # the local inflow; what comes from dams above is not yet known
    curves: Sequence[Value]  # this season's ordinates, the top curve first
    supply: Sequence[Sequence[Value]]  # for each demand, its share in each zone
    side: FromSide
    call: Value | None = None  # what is lacking below, for a policy that `weighs_calls`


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
            chosen = where(seen.storage >= curve, choice, chosen)
        return chosen

    count = len(seen.curves)
    offers = [offered(now, seen.side, [shares[zone] for shares in seen.supply]) for zone in range(count)]
    power = [1 if dam.plant is None else dam.plant.supply[zone] for zone in range(count)]
    wants = [_want(now, offers[zone], power_share=power[zone]) for zone in range(count)]
    each = tuple(map(in_zone, zip(*offers, strict=True)))
    return Intent(in_zone(wants), dam.dead_storage, each, in_zone([total(in_one) for in_one in offers]))


def _users_own(function: Callable[..., Any], dam: Dam, now: Forcing, seen: Situation) -> Intent:
    intent = two_curve(dam, now, seen)
    release = like(function(seen.storage, seen.inflow, intent.want, tuple(seen.curves)), seen.storage)
    return intent._replace(want=clip(release, 0, intent.want), floor=dam.dead_storage)


class Policy(NamedTuple):
    intend: Callable[[Dam, Forcing, Situation], Intent]
    least_curves: int = 2
    most_curves: int = 2
    has_shares: bool = False  # whether demands take a `supply` share for each curve
    weighs_calls: bool = False  # as it does demands; else a call gets all that lies over the floor
    jumps: bool = False  # whether round-off can tip a step from one release to quite another


POLICIES = {
    "two-curve": Policy(two_curve),
    "ramp": Policy(ramp, weighs_calls=True),
    "zones": Policy(zones, most_curves=12, has_shares=True, jumps=True),
}
WITH_SHARES = " or ".join(f"'{name}'" for name, policy in POLICIES.items() if policy.has_shares)


def policy_of_kind(kind: str | Callable[..., Any]) -> Policy:
    return POLICIES[kind] if isinstance(kind, str) else Policy(partial(_users_own, kind), 1, 12, weighs_calls=True)

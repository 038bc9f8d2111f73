"""Policies. Each says what a dam wants to release, and the storage below which it will not go to do so."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.demands import FromSide, offered
from resjax._model.elementwise import clip, least, most, total


class Situation(NamedTuple):
    """What an operator knows at the start of a step."""

    storage: Value
    inflow: Value  # the local inflow; what comes from dams above is not yet known
    curves: Sequence[Value]  # this season's ordinates, the top curve first
    supply: Sequence[Sequence[Value]]  # for each demand, its share in each zone
    side: FromSide
    call: Value | None  # what the reservoir below needs from this one


class Intent(NamedTuple):
    """The release will be `clip(storage + inflow − floor, 0, want)`."""

    want: Value
    floor: Value
    offers: tuple[Value, ...]  # to each demand
    is_demand: bool = False  # whether `want` is known, without computing, to be just what the demands lack


def _want(now: Forcing, offers: Sequence[Value], call: Value | None, power_share: Value = 1) -> Value:
    """Turbines use the water on its way to the demands, so their target is a least release and not one more."""
    want = total([*offers, call])
    return least(want if now.power_target is None else most(want, power_share * now.power_target), now.outlet_limit)


def two_curve(dam: Dam, now: Forcing, seen: Situation) -> Intent:
    offers = offered(now, seen.side)
    is_demand = all(other is None for other in (seen.call, now.power_target, now.outlet_limit, *now.canal_limits))
    return Intent(_want(now, offers, seen.call), seen.curves[-1], offers, is_demand)


def ramp(dam: Dam, now: Forcing, seen: Situation) -> Intent:
    intent = two_curve(dam, now, seen)
    return intent._replace(floor=most(intent.floor - intent.want, dam.dead_storage))


def zones(dam: Dam, now: Forcing, seen: Situation) -> Intent:
    # A lake drawn down to dead storage is there only to round-off, which must not decide its zone.
    dead = dam.dead_storage
    edges = [jnp.where(curve <= dead * (1 + 1e-6), dead * (1 - 1e-4), curve) for curve in seen.curves[:0:-1]]

    def in_zone(choices: Sequence[Value]) -> Value:
        chosen = choices[-1]
        for choice, curve in zip(choices[-2::-1], edges, strict=True):
            chosen = jnp.where(seen.storage >= curve, choice, chosen)
        return chosen

    # Each zone's release is worked out before choosing, as it is mostly the same for a whole population.
    count = len(seen.curves)
    offers = [offered(now, seen.side, [shares[zone] for shares in seen.supply]) for zone in range(count)]
    power = [1 if dam.plant is None else dam.plant.supply[zone] for zone in range(count)]
    wants = [_want(now, offers[zone], seen.call, power[zone]) for zone in range(count)]
    return Intent(in_zone(wants), dam.dead_storage, tuple(map(in_zone, zip(*offers, strict=True))))


POLICIES = {"two-curve": two_curve, "ramp": ramp, "zones": zones}


def intend(policy: str | Callable[..., Any], dam: Dam, now: Forcing, seen: Situation) -> Intent:
    if isinstance(policy, str):
        return POLICIES[policy](dam, now, seen)
    demand, _, offers, _ = two_curve(dam, now, seen)
    release = jnp.asarray(policy(seen.storage, seen.inflow, demand, tuple(seen.curves)), seen.storage.dtype)
    return Intent(clip(release, 0, demand), dam.dead_storage, offers)

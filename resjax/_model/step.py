"""One step at one reservoir, once its release is known."""

from collections.abc import Sequence
from typing import NamedTuple

from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.balance import balance
from resjax._model.demands import FromSide, shared_out, unserved
from resjax._model.elementwise import least, most, total, where
from resjax._model.hydropower import energy


class Step(NamedTuple):
    """What happened at one reservoir in one step, in Mm3."""

    storage: Value  # at the end
    inflow: Value  # with what came from dams above
    demand: Value
    release: Value
    deficit: Value
    spill: Value
    evaporation: Value
    energy: Value  # GWh
    passed_on: Value  # spill, returns, and release that no demand here took
    deficits: tuple[Value, ...]  # for each demand
    returned: Value = 0.0
    sent: tuple[Value, ...] = ()  # by each transfer from here. `inflow` is net of transfers
    season: Value | None = None  # these two are given only to an objective of the user's own
    level: Value | None = None


def idle(step: Step, is_on: Value, storage: Value) -> Step:
    """Unless it is on, a step in which nothing happens."""
    flows = ("inflow", "release", "spill", "evaporation", "energy", "passed_on")
    stopped: dict[str, Value] = {name: where(is_on, getattr(step, name), 0 * storage) for name in flows}
    return step._replace(storage=where(is_on, step.storage, storage), **stopped)


def returned_from(dam: Dam, now: Forcing, deficits: Sequence[Value]) -> Value | None:
    if dam.returns is None:
        return None
    return total(
        (demand - lack) * share for demand, lack, share in zip(now.demands, deficits, dam.returns, strict=True)
    )


def settle(
    dam: Dam, now: Forcing, storage: Value, inflow: Value, side: FromSide, offers: Sequence[Value], release: Value,
    top: Value, all_for_demands: bool = False, further: Value | None = None, offered: Value | None = None,
) -> Step:  # fmt: skip
    """Share the release out among the offers, which are no more than the demands lack, and close the balance.

    `further` is released for a call from below, over and above the release and the spill.
    """
    needs, offered = unserved(now, side), total(offers) if offered is None else offered
    if dam.is_junction:
        end, spill, evaporation = storage, most(inflow - release, 0), least(inflow - release, 0)
    else:
        end, spill, evaporation = balance(dam.lake, now.losses, storage, inflow, release, top, further)
    delivered = release if all_for_demands else least(release, offered)
    deficit, outflow = total(needs) - delivered, total([release, spill, further])
    ranks = [*dam.ranks, *range(-1, len(dam.ranks) - len(offers) - 1, -1)][::-1]
    short = shared_out(offered - delivered, offers[::-1], ranks)[::-1]  # the last in priority goes without first
    deficits = tuple(
        deficit if len(needs) == 1 else (need - offer) + lack
        for need, offer, lack in zip(needs, offers, short, strict=True)
    )
    returned = returned_from(dam, now, deficits)
    return Step(
        storage=end,
        inflow=inflow,
        demand=total(now.demands),
        release=total([release, further]),
        deficit=deficit,
        spill=spill,
        evaporation=evaporation,
        energy=0.0 if dam.plant is None else energy(dam.plant, now, (storage + end) / 2, outflow),
        passed_on=total([None if all_for_demands else release - delivered, spill, further, returned]),
        deficits=deficits,
        returned=total([returned]),
    )

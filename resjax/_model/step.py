"""One step of a network of reservoirs. One reservoir is the simplest network, and compiles to no more."""

from collections.abc import Sequence
from typing import NamedTuple

from resjax._model.arrays import Dam, Forcing, Model, Value
from resjax._model.balance import balance
from resjax._model.demands import FromSide, from_side_streams, shared_out, unserved
from resjax._model.elementwise import clip, least, most, total
from resjax._model.hydropower import energy
from resjax._model.policies import Intent, Situation, policy_of_kind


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
    passed_on: Value  # spill, and release that no demand here took
    deficits: tuple[Value, ...]  # for each demand


def settle(
    dam: Dam, now: Forcing, storage: Value, inflow: Value, side: FromSide, offers: Sequence[Value], release: Value,
    top: Value, all_for_demands: bool = False,
) -> Step:  # fmt: skip
    """Share the release out among the offers, which are no more than the demands lack, and close the balance."""
    needs = unserved(now, side)
    end, spill, evaporation = balance(now.losses, storage, inflow, release, top)
    delivered = release if all_for_demands else least(release, total(offers))
    deficit = total(needs) - delivered
    short = shared_out(total(offers) - delivered, offers[::-1])[::-1]  # the last in priority is the first to go without
    return Step(
        storage=end,
        inflow=inflow,
        demand=total(now.demands),
        release=release,
        deficit=deficit,
        spill=spill,
        evaporation=evaporation,
        energy=0.0 if dam.plant is None else energy(dam.plant, now, (storage + end) / 2, release + spill),
        passed_on=spill if all_for_demands else release - delivered + spill,
        deficits=tuple(
            deficit if len(needs) == 1 else (need - offer) + lack
            for need, offer, lack in zip(needs, offers, short, strict=True)
        ),
    )


def from_upstream(model: Model, at: int, steps: dict[int, Step]) -> list[Value]:
    return [step.passed_on for above, step in steps.items() if model.dams[above].downstream == at]


def operate(
    model: Model, storages: Sequence[Value], forcing: Sequence[Forcing], flows: Sequence[Value],
    curves: Sequence[Value], supply: Sequence[Sequence[Value]] | None,
) -> tuple[Step, ...]:  # fmt: skip
    """Follow the policy. `curves` are this season's ordinates for all reservoirs, and `flows` are for all sites."""
    count, dams = len(curves) // len(model.dams), model.dams
    seen: dict[int, Situation] = {}
    intents: dict[int, Intent] = {}
    for at in reversed(model.order):  # needs travel up the river
        dam, below, call = dams[at], dams[at].downstream, None
        if below is not None:
            call = dam.share * most(intents[below].want + intents[below].floor - storages[below] - flows[below], 0)
        first = sum(len(earlier.demands) for earlier in forcing[:at])
        shares = dam.supply if supply is None else supply[first : first + len(forcing[at].demands)]
        side = from_side_streams(dam, forcing[at], flows)
        seen[at] = Situation(storages[at], flows[at], curves[at * count : (at + 1) * count], shares, side, call)
        intents[at] = policy_of_kind(model.policy).intend(dam, forcing[at], seen[at])
    steps: dict[int, Step] = {}
    for at in model.order:  # and water comes down it
        now, intent = forcing[at], intents[at]
        inflow = total([flows[at], *from_upstream(model, at, steps)])
        release = clip(storages[at] + (inflow - intent.floor), 0, intent.want)
        all_for_demands = seen[at].call is None and now.power_target is None
        steps[at] = settle(
            dams[at],
            now,
            storages[at],
            inflow,
            seen[at].side,
            intent.offers,
            release,
            seen[at].curves[0],
            all_for_demands,
        )
    return tuple(steps[at] for at in range(len(dams)))

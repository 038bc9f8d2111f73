"""Conditions on an answer. Each measure is a few numbers that build up step by step."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from resjax._model.arrays import Forcing, Limit, Value
from resjax._model.elementwise import least, most, total, where
from resjax._model.step import Step
from resjax._model.tallies import fails

Sums = tuple[Value, ...]


class Measure(NamedTuple):
    of: Literal["demand", "reservoir"]
    kind: Literal["share", "storage", "flow", "energy"]
    after: Callable[[Sums, Step, Forcing, Any], Sums]  # the last is the place of the demand
    value: Callable[[Sums, Value, Value], Value] = lambda sums, steps, years: sums[0]
    start: tuple[float, ...] = (0.0,)


def _worst_share(sums: Sums, step: Step, now: Forcing, at: int) -> Sums:
    return (most(sums[0], step.deficits[at] * (1 / where(now.demands[at] > 0, now.demands[at], np.inf))),)


def _peak(sums: Sums, step: Step, now: Forcing, _: None) -> Sums:
    outflow = step.release + step.spill
    return most(sums[0], outflow), most(sums[1], outflow * now.to_flow)


MEASURES = {
    "time_reliability": Measure(
        "demand", "share", lambda sums, step, now, at: (sums[0] + fails(step.deficits[at], now.demands[at]),),
        lambda sums, steps, years: 1 - sums[0] / steps,
    ),
    "volume_reliability": Measure(
        "demand", "share", lambda sums, step, now, at: (sums[0] + step.deficits[at], sums[1] + now.demands[at]),
        lambda sums, steps, years: 1 - sums[0] / where(sums[1] > 0, sums[1], 1), (0.0, 0.0),
    ),
    "worst_deficit": Measure("demand", "share", _worst_share),
    "lowest_storage": Measure(
        "reservoir", "storage", lambda sums, step, now, _: (least(sums[0], step.storage),), start=(1e30,)
    ),
    "final_storage": Measure("reservoir", "storage", lambda sums, step, now, _: (step.storage,)),
    "peak_outflow": Measure("reservoir", "flow", _peak, start=(0.0, 0.0)),  # as a volume, and as a rate
    "energy": Measure(
        "reservoir", "energy", lambda sums, step, now, _: (sums[0] + step.energy,),
        lambda sums, steps, years: sums[0] / years,
    ),
}  # fmt: skip


def begun(limits: Sequence[Limit], zero: Value) -> tuple[Sums, ...]:
    return tuple(tuple(zero + start for start in MEASURES[limit.measure].start) for limit in limits)


def advanced(
    limits: Sequence[Limit], sums: Sequence[Sums], steps: Sequence[Step], forcing: Sequence[Forcing]
) -> tuple[Sums, ...]:
    def after(limit: Limit, own: Sums) -> Sums:
        now = forcing[limit.reservoir]
        new = MEASURES[limit.measure].after(own, steps[limit.reservoir], now, limit.demand)
        return new if now.is_on is None else tuple(where(now.is_on > 0, *pair) for pair in zip(new, own, strict=True))

    return tuple(map(after, limits, sums))


def values(limits: Sequence[Limit], sums: Sequence[Sums], steps: Value, years: Value) -> tuple[Value, ...]:
    pairs = zip(limits, sums, strict=True)
    return tuple(own[1] if limit.is_rate else MEASURES[limit.measure].value(own, steps, years) for limit, own in pairs)


def miss(limit: Limit, value: Value, margin: float = 0) -> Value:
    """How far a value lies outside its limit, as a share of the limit's scale. Round-off is no miss."""
    slack = (1e-6 if value.dtype == np.float32 else 1e-9) - margin
    return most(most(limit.low - value, value - limit.high) / limit.scale - slack, 0)


def total_miss(limits: Sequence[Limit], found: Sequence[Value], margin: float = 0) -> Value:
    return total(miss(limit, value, margin) for limit, value in zip(limits, found, strict=True))

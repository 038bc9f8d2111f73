"""The measures that a `[[limit]]` can constrain. Each keeps a few running sums from step to step.

To add one, add a `Measure` to `_BUILT_IN`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from resjax._model.arrays import STATIC, Forcing, Value
from resjax._model.elementwise import maximum, minimum, share_of, total, where
from resjax._model.indices import fails
from resjax._model.step import Step
from resjax._quantities import FLOW, SHARE, STEP_VOLUME, VOLUME, YEARLY_ENERGY, Dimension

Sums = tuple[Value, ...]

# A limit is met within these shares of its scale. A measure gathers the round-off of a whole run, not of one step.
_TOLERANCE_IN_FLOAT32 = 1e-6
_TOLERANCE_IN_FLOAT64 = 1e-9


class Observation(NamedTuple):
    """What a measure is shown of one step."""

    step: Step  # at its place
    now: Forcing
    deficit: Value  # of its demand; for a measure of a reservoir, of all the demands there
    demand: Value


def _first_sum(sums: Sums, steps: Value, years: Value) -> Value:
    return sums[0]


@dataclass(frozen=True)
class Measure:
    """A figure of a whole run, for one demand or one reservoir."""

    name: str
    of: Literal["demand", "reservoir"]
    dimension: Dimension  # a limit on it is read in the user's unit of this dimension
    update: Callable[[Sums, Observation], Sums]
    value: Callable[[Sums, Value, Value], Value] = _first_sum  # of the last sums, the steps and the years
    start: tuple[float, ...] = (0.0,)
    is_storage: bool = False  # so that a limit may be a level or a percentage, and is at most the capacity
    needs_hydropower: bool = False
    suits_junctions: bool = False
    favours_full_lake: bool = False  # whether a high top curve never harms it, so that a search may hold that curve
    as_rate: "Measure | None" = None  # takes its place where the limit is given as a rate, such as m3/s


_BUILT_IN = (
    Measure(
        "time_reliability",
        of="demand",
        dimension=SHARE,
        update=lambda sums, seen: (sums[0] + fails(seen.deficit, seen.demand),),
        value=lambda sums, steps, years: 1 - sums[0] / steps,
        favours_full_lake=True,
    ),
    Measure(
        "volume_reliability",
        of="demand",
        dimension=SHARE,
        start=(0.0, 0.0),
        update=lambda sums, seen: (sums[0] + seen.deficit, sums[1] + seen.demand),
        value=lambda sums, steps, years: 1 - sums[0] / where(sums[1] > 0, sums[1], 1),
        favours_full_lake=True,
    ),
    Measure(
        "worst_deficit",
        of="demand",
        dimension=SHARE,
        update=lambda sums, seen: (maximum(sums[0], share_of(seen.deficit, seen.demand)),),
        favours_full_lake=True,
    ),
    Measure(
        "lowest_storage",
        of="reservoir",
        dimension=VOLUME,
        is_storage=True,
        start=(1e30,),
        update=lambda sums, seen: (minimum(sums[0], seen.step.storage),),
        favours_full_lake=True,
    ),
    Measure(
        "final_storage",
        of="reservoir",
        dimension=VOLUME,
        is_storage=True,
        update=lambda sums, seen: (seen.step.storage,),
        favours_full_lake=True,
    ),
    Measure(
        "peak_outflow",
        of="reservoir",
        dimension=STEP_VOLUME,
        update=lambda sums, seen: (maximum(sums[0], seen.step.outflow),),
        suits_junctions=True,
        as_rate=Measure(
            "peak_outflow",
            of="reservoir",
            dimension=FLOW,
            update=lambda sums, seen: (maximum(sums[0], seen.step.outflow * seen.now.to_flow),),
        ),
    ),
    Measure(
        "energy",
        of="reservoir",
        dimension=YEARLY_ENERGY,
        update=lambda sums, seen: (sums[0] + seen.step.energy,),
        value=lambda sums, steps, years: sums[0] / years,
        needs_hydropower=True,
    ),
)
MEASURES = {measure.name: measure for measure in _BUILT_IN}


@dataclass(frozen=True)
class Constraint:
    """A `[[limit]]`: the bounds within which one measure must stay."""

    at_least: Value | None
    at_most: Value | None
    scale: Value  # a violation is counted as a share of this
    measure: Measure = field(metadata=STATIC)
    reservoir: int = field(metadata=STATIC)  # the index of its place
    demand: int | None = field(metadata=STATIC)  # the index of its demand among that place's

    @property
    def favours_full_lake(self) -> bool:
        """Whether a high top curve can never be what breaks it."""
        return self.measure.favours_full_lake and (self.demand is not None or self.at_most is None)

    def initial_sums(self, zero: Value) -> Sums:
        """Return the sums before the first step, in the precision of `zero`."""
        return tuple(zero + start for start in self.measure.start)

    def next_sums(self, sums: Sums, steps: Sequence[Step], forcing: Sequence[Forcing]) -> Sums:
        """Take one step of the river into the sums."""
        step = steps[self.reservoir]
        now = forcing[self.reservoir]
        if self.demand is None:
            seen = Observation(step, now, step.deficit, step.demand)
        else:
            seen = Observation(step, now, step.deficits[self.demand], now.demands[self.demand])
        updated = self.measure.update(sums, seen)
        if now.active is None:
            return updated
        return tuple(where(now.active > 0, new, old) for new, old in zip(updated, sums, strict=True))

    def violation(self, value: Value) -> Value:
        """Return how far a value lies outside the bounds, as a share of the scale. Round-off is no violation."""
        under = -np.inf if self.at_least is None else self.at_least - value
        over = -np.inf if self.at_most is None else value - self.at_most
        outside = over if self.at_least is None else maximum(under, over)
        tolerance = _TOLERANCE_IN_FLOAT32 if value.dtype == np.float32 else _TOLERANCE_IN_FLOAT64
        return maximum(outside / self.scale - tolerance, 0)


def total_violation(constraints: Sequence[Constraint], values: Sequence[Value]) -> Value:
    """Add up the violations of several constraints."""
    return total(constraint.violation(value) for constraint, value in zip(constraints, values, strict=True))

"""The objectives. Each is a cost for one place and one step, and all are minimised.

To add one, add an `Objective` to `_BUILT_IN`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Literal

import numpy as np

from resjax._model.arrays import Forcing, Model, Value
from resjax._model.elementwise import in_precision_of, maximum, share_of, total, where
from resjax._model.step import Step
from resjax._model.tables import interpolate
from resjax._model.user_functions import UserFunction, call_user_function, name_of
from resjax._quantities import ENERGY, FLOW, NUMBER, SQUARED_VOLUME, YEARLY_VOLUME, Dimension


def _unscaled(steps: int, years: float) -> float:
    return 1.0


@dataclass(frozen=True)
class Objective:
    """A cost to minimise, over the whole river or at one of its places."""

    kind: str  # as a study names it; for a function of the user's own, the function's name
    aim: str  # what it judges, in words that follow "Judged by"
    dimension: Dimension  # of its total
    terms: Callable[[Step, Forcing], Sequence[Value]]  # in one step at one place; none where it does not apply
    form: Literal["sum", "squares", "squared excess", "peak"]  # how the terms add up; excess and peak are over 0
    needs: Literal["demands", "safe_release", "hydropower", "price", "benefit"] | None = None  # at some place
    scale: Callable[[int, float], float] = _unscaled  # of the steps and the years; it multiplies the total
    # Whether the terms are linear in storage, release, spill and deficits, which gives a bound and an exact schedule.
    is_convex: bool = False
    is_shortage: bool = False  # whether deficits are all that it sees; it must then have a term for each demand
    is_negated: bool = False  # whether it is a gain, with its sign turned so that it is minimised
    volume_power: int = 1  # of the volumes in a term, which tells how large its round-off is
    separates_demands: bool = False  # whether it can count each demand on its own, with its weight
    counts_junctions: bool = True  # or else only one that a study names; a junction's storage is always 0
    is_function: bool = False  # of the user's own

    # A study may narrow an objective to one reservoir or one demand.
    place_name: str = ""
    reservoir: int | None = None
    demand: int | None = None  # its index among that reservoir's demands

    def __post_init__(self) -> None:
        if self.form == "peak" and (self.is_convex or self.is_negated):
            raise ValueError("a peak is the highest of 0 and its terms, and no schedule can minimise it")

    @property
    def name(self) -> str:
        """The name that results show, such as `energy` or `Powell.energy`."""
        return f"{self.place_name}.{self.kind}" if self.place_name else self.kind

    @property
    def can_be_negative(self) -> bool:
        return self.form == "sum" and not self.is_shortage

    @property
    def values_energy(self) -> bool:
        return self.needs in ("hydropower", "price")

    def accumulate(self, so_far: Value, cost: Value) -> Value:
        """Take one more cost into a running total."""
        return maximum(cost, so_far) if self.form == "peak" else so_far + cost

    def over_steps(self, costs: Value) -> Value:
        """Return the total of an array with the cost of each step."""
        return costs.max() if self.form == "peak" else costs.sum()


def _deficits(step: Step, now: Forcing) -> Sequence[Value]:
    return step.deficits


def _deficit_shares(step: Step, now: Forcing) -> list[Value]:
    if len(step.deficits) < 2:
        return [step.deficit * now.per_demand]
    return [share_of(deficit, demand) for deficit, demand in zip(step.deficits, now.demands, strict=True)]


def _deviation(step: Step, now: Forcing) -> list[Value]:
    """Return demand − release − spill, at a place with a demand."""
    return [step.deficit - step.passed_on + step.returned] if now.demands else []


def _above_safe_release(step: Step, now: Forcing) -> list[Value]:
    return [] if now.safe_release is None else [step.outflow - now.safe_release]


_BUILT_IN = (
    Objective(
        "squared-deficit",
        aim="shortage, with deep deficits counting most",
        dimension=SQUARED_VOLUME,
        terms=_deficits,
        form="squares",
        needs="demands",
        is_convex=True,
        is_shortage=True,
        separates_demands=True,
    ),
    Objective(
        "shortage-index",
        aim="shortage, with deep deficits counting most",
        dimension=NUMBER,
        terms=_deficit_shares,
        form="squares",
        needs="demands",
        scale=lambda steps, years: 100 / steps,
        is_convex=True,
        is_shortage=True,
        volume_power=0,
        separates_demands=True,
    ),
    Objective(
        "mean-shortage",
        aim="the volume of shortage",
        dimension=YEARLY_VOLUME,
        terms=_deficits,
        form="sum",
        needs="demands",
        scale=lambda steps, years: 1 / years,
        is_convex=True,
        is_shortage=True,
        separates_demands=True,
    ),
    Objective(
        "squared-deviation",
        aim="how far the outflow strays from the demand",
        dimension=SQUARED_VOLUME,
        terms=_deviation,
        form="squares",
        needs="demands",
        is_convex=True,
    ),
    Objective(
        "flood",
        aim="outflow above the safe release",
        dimension=SQUARED_VOLUME,
        terms=_above_safe_release,
        form="squared excess",
        needs="safe_release",
        is_convex=True,
    ),
    Objective(
        "energy",
        aim="energy",
        dimension=ENERGY,
        terms=lambda step, now: [-step.energy],
        form="sum",
        needs="hydropower",
        is_negated=True,
    ),
    Objective(
        "revenue",
        aim="revenue",
        dimension=NUMBER,
        terms=lambda step, now: [] if now.price is None else [step.energy * -now.price],
        form="sum",
        needs="price",
        is_negated=True,
    ),
    Objective(
        "peak-outflow",
        aim="the highest outflow",
        dimension=FLOW,
        terms=lambda step, now: [step.outflow * now.to_flow],
        form="peak",
        counts_junctions=False,
    ),
    Objective(
        "benefit",
        aim="benefit",
        dimension=NUMBER,
        terms=lambda step, now: [] if now.benefit is None else [step.release * -now.benefit],
        form="sum",
        needs="benefit",
        is_convex=True,
        is_negated=True,
    ),
)
OBJECTIVES = {objective.kind: objective for objective in _BUILT_IN}


@dataclass(frozen=True)
class _FunctionTerms:
    """The terms of a user's objective. Two are equal if their functions are, so compiled code is used again."""

    function: UserFunction = field(hash=False)  # a callable dataclass has no hash

    def __call__(self, step: Step, now: Forcing) -> list[Value]:
        return [in_precision_of(call_user_function(self.function, step), step.storage)]


def function_objective(function: UserFunction) -> Objective:
    """Make an objective from a user's function of a `Step`. Its unit is not known, so its total is never converted."""
    name = name_of(function)
    return Objective(name, name, NUMBER, _FunctionTerms(function), "sum", is_function=True)


def scales(model: Model) -> tuple[float, ...]:
    """Return the factor on each objective's total, for the length of this model's record."""
    return tuple(objective.scale(model.steps, model.calendar.years) for objective in model.objectives)


def tells_demands_apart(model: Model) -> bool:
    """Tell whether it matters to the objective which of a place's demands goes short."""
    return model.by_demand or any(objective.demand is not None for objective in model.objectives)


def terms_at(model: Model, objective: Objective, place: int, step: Step, now: Forcing) -> Sequence[Value]:
    """Return an objective's terms at one place. Unless the study keeps them apart, its demands count as one."""
    dam = model.dams[place]
    if objective.reservoir not in (None, place):
        return []
    if objective.is_function:
        if dam.is_junction and not now.demands:  # a junction put into a reach changes nothing
            return []
        if dam.is_junction:  # what flows past it is its outflow, and would count again as spill at each junction
            step = step._replace(spill=0 * step.spill)
        level = np.nan if dam.levels is None else interpolate(*dam.levels, step.storage)
        return objective.terms(step._replace(season=now.season, level=level), now)
    if dam.is_junction and not objective.counts_junctions and objective.reservoir is None:
        return []
    if not model.by_demand and objective.demand is None:
        return objective.terms(step._replace(deficits=(step.deficit,)), now)
    terms = objective.terms(step, now)
    if dam.root_weights is not None and objective.separates_demands:
        factors = [root * root if objective.form == "sum" else root for root in dam.root_weights]
        terms = [term * factor for term, factor in zip(terms, factors, strict=True)]
    return terms if objective.demand is None else [terms[objective.demand]]


def step_costs(model: Model, steps: Sequence[Step], forcing: Sequence[Forcing]) -> tuple[Value, ...]:
    """Return each objective's cost in one step, over all places, before it is scaled or weighted."""
    costs = []
    for objective in model.objectives:
        terms = [
            term if now.active is None else where(now.active > 0, term, 0)  # nothing counts outside the record
            for place, (step, now) in enumerate(zip(steps, forcing, strict=True))
            for term in terms_at(model, objective, place, step, now)
        ]
        if objective.form == "squares":
            terms = [term**2 for term in terms]
        elif objective.form == "squared excess":
            terms = [maximum(term, 0) ** 2 for term in terms]
        costs.append(reduce(objective.accumulate, terms) if terms else 0.0)
    return tuple(costs)


def weighted(model: Model, costs: Sequence[Value], factors: Sequence[Value] | None = None) -> Value:
    """Return the weighted sum of the costs of one step, or of their totals. `factors` are by default the `scales`."""
    parts = zip(model.weights, factors or scales(model), costs, strict=True)
    return total(weight * factor * cost for weight, factor, cost in parts)

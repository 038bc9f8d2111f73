"""Objectives, each a cost for one reservoir and one step. All are minimised."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, Literal, NamedTuple

import numpy as np

from resjax._model.arrays import Forcing, Model, Value
from resjax._model.elementwise import like, most, total, where
from resjax._model.own import called
from resjax._model.step import Step
from resjax._model.tables import read_off


class Placed(NamedTuple):
    """An objective of one reservoir, or of one of its demands."""

    name: str
    kind: str
    reservoir: int
    demand: int | None


Kind = str | Placed | Callable[..., Any]  # the last is the user's own function


class Objective(NamedTuple):
    unit: str
    terms: Callable[[Step, Forcing], Sequence[Value]]  # none at a reservoir that it does not concern
    form: Literal["sum", "squares", "squared excess", "peak"]  # how the terms make the cost; an excess is over 0
    needs: str | None = "demands"  # what one of the reservoirs must have
    scale: Callable[[int, float], float] = lambda steps, years: 1.0  # multiplies the sum over the steps
    is_convex: bool = False  # whether the terms are linear in the flows, which gives a bound and an exact schedule
    is_shortage: bool = False  # whether deficits are all that it sees
    can_be_negative: bool = False
    power: int = 1  # of the volumes in a term
    heeds_by_demand: bool = False


def _shares_short(step: Step, now: Forcing) -> list[Value]:
    if len(step.deficits) < 2:
        return [step.deficit * now.per_demand]
    return [
        lack * (1 / where(demand > 0, demand, np.inf)) for lack, demand in zip(step.deficits, now.demands, strict=True)
    ]


OBJECTIVES = {
    "squared-deficit": Objective(
        "Mm3 squared", lambda step, now: step.deficits, "squares", is_convex=True, is_shortage=True,
        heeds_by_demand=True,
    ),
    "shortage-index": Objective(
        "no unit", _shares_short, "squares", power=0,
        scale=lambda steps, years: 100 / steps, is_convex=True, is_shortage=True, heeds_by_demand=True,
    ),
    "mean-shortage": Objective(
        "Mm3 a year", lambda step, now: step.deficits, "sum",
        scale=lambda steps, years: 1 / years, is_convex=True, is_shortage=True, heeds_by_demand=True,
    ),
    "squared-deviation": Objective(
        "Mm3 squared", lambda step, now: [step.deficit - step.passed_on + step.returned] if now.demands else [],
        "squares", is_convex=True,
    ),
    "flood": Objective(
        "Mm3 squared",
        lambda step, now: [] if now.safe_release is None else [step.release + step.spill - now.safe_release],
        "squared excess", "safe_release", is_convex=True,
    ),
    "energy": Objective("GWh, negated", lambda step, now: [-step.energy], "sum", "hydropower", can_be_negative=True),
    "revenue": Objective(
        "negated", lambda step, now: [] if now.price is None else [step.energy * -now.price], "sum", "price",
        can_be_negative=True,
    ),
    "peak-outflow": Objective("m3/s", lambda step, now: [(step.release + step.spill) * now.to_flow], "peak", None),
    "benefit": Objective(
        "negated", lambda step, now: [] if now.benefit is None else [step.release * -now.benefit], "sum", "benefit",
        is_convex=True, can_be_negative=True,
    ),
}  # fmt: skip


def objective_of_kind(kind: Kind) -> Objective:
    if not callable(kind):
        return OBJECTIVES[kind.kind if isinstance(kind, Placed) else kind]
    return Objective("", lambda step, now: [like(called(kind, step), step.storage)], "sum", None, can_be_negative=True)


def kind_name(kind: Kind) -> str:
    if isinstance(kind, Placed):
        return kind.name
    return kind if isinstance(kind, str) else getattr(kind, "__name__", "function")


def scales(model: Model) -> tuple[float, ...]:
    return tuple(objective_of_kind(kind).scale(model.steps, model.calendar.years) for kind in model.objectives)


def tells_demands_apart(model: Model) -> bool:
    return model.by_demand or any(isinstance(kind, Placed) and kind.demand is not None for kind in model.objectives)


def terms(model: Model, kind: Kind, at: int, step: Step, now: Forcing) -> Sequence[Value]:
    """At one reservoir. Unless the study asks to keep them apart, its demands count as one."""
    objective, emphasis = objective_of_kind(kind), model.dams[at].emphasis
    only = kind.demand if isinstance(kind, Placed) else None
    if isinstance(kind, Placed) and kind.reservoir != at:
        return []
    if callable(kind):
        levels = model.dams[at].levels
        step = step._replace(season=now.season, level=np.nan if levels is None else read_off(*levels, step.storage))
        return [term if now.is_on is None else where(now.is_on > 0, term, 0) for term in objective.terms(step, now)]
    if objective.form == "peak" and model.dams[at].is_junction and not isinstance(kind, Placed):
        return []
    if not model.by_demand and only is None:
        return objective.terms(step._replace(deficits=(step.deficit,)), now)
    found = objective.terms(step, now)
    if emphasis is not None and objective.heeds_by_demand:
        found = [
            term * (root * root if objective.form == "sum" else root)
            for term, root in zip(found, emphasis, strict=True)
        ]
    return found if only is None else [found[only]]


def step_costs(model: Model, steps: Sequence[Step], forcing: Sequence[Forcing]) -> tuple[Value, ...]:
    """Each of the model's objectives over all reservoirs, neither weighted nor scaled."""

    def cost(kind: Kind) -> Value:
        form, places = objective_of_kind(kind).form, enumerate(zip(steps, forcing, strict=True))
        found = [term for at, pair in places for term in terms(model, kind, at, *pair)]
        if form not in ("sum", "peak"):
            found = [(term if form == "squares" else most(term, 0)) ** 2 for term in found]
        return reduce(partial(added, kind), found) if found else 0.0

    return tuple(map(cost, model.objectives))


def added(kind: Kind, so_far: Value, cost: Value) -> Value:
    return most(cost, so_far) if objective_of_kind(kind).form == "peak" else so_far + cost


def over_steps(kind: Kind, costs: Value) -> Value:
    return costs.max() if objective_of_kind(kind).form == "peak" else costs.sum()


def weighted(model: Model, costs: Sequence[Value], factors: Sequence[Value] | None = None) -> Value:
    """The objective, from the costs of one step or from their sums. `factors` are by default the `scales`."""
    parts = zip(model.weights, factors or scales(model), costs, strict=True)
    return total(weight * factor * cost for weight, factor, cost in parts)

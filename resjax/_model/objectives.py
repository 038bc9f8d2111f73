"""Objectives, each a cost for one reservoir and one step. All are minimised."""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp

from resjax._model.arrays import Forcing, Model, Value
from resjax._model.elementwise import most, total
from resjax._model.step import Step

_COSTS: dict[str, Callable[[Step, Forcing], Value | None]] = {
    "squared-deficit": lambda step, now: step.deficit**2,
    "squared-deviation": lambda step, now: (step.deficit - step.passed_on) ** 2 if now.demands else None,
    "shortage-index": lambda step, now: (step.deficit * now.per_demand) ** 2,
    "mean-shortage": lambda step, now: step.deficit,
    "flood": lambda step, now: (
        None if now.safe_release is None else most(step.release + step.spill - now.safe_release, 0) ** 2
    ),
    "energy": lambda step, now: -step.energy,
    "benefit": lambda step, now: None if now.benefit is None else -now.benefit * step.release,
}


def normaliser(model: Model, kind: str | Callable[..., Any]) -> float:
    """What an objective's sum over the steps is multiplied by."""
    factors: dict[Any, float] = {"shortage-index": 100 / model.steps, "mean-shortage": model.periods / model.steps}
    return factors.get(kind, 1.0)


def step_costs(model: Model, steps: Sequence[Step], forcing: Sequence[Forcing]) -> tuple[Value, ...]:
    """Each of the model's objectives over all reservoirs, neither weighted nor normalised."""

    def cost(kind: str | Callable[..., Any], step: Step, now: Forcing) -> Value | None:
        if not isinstance(kind, str):
            return jnp.asarray(kind(step), step.storage.dtype)
        if kind == "squared-deficit" and model.by_demand:
            return total(deficit**2 for deficit in step.deficits)
        return _COSTS[kind](step, now)

    return tuple(total(cost(kind, *pair) for pair in zip(steps, forcing, strict=True)) for kind in model.objectives)


def weighted(model: Model, costs: Sequence[Value]) -> Value:
    """The objective, from the costs of one step or from their sums."""
    parts = zip(model.objectives, model.weights, costs, strict=True)
    return total(weight * normaliser(model, kind) * cost for kind, weight, cost in parts)

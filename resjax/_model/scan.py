"""The plain scan over time, for one rule and one inflow set. It is general, and quick to compile.

Populations go through `yearwise.py`, or through `stepwise.py` if their study does not suit that.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from resjax._calendar import join_ordinates
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.objectives import step_costs
from resjax._model.step import Step, operate
from resjax._study.parts import Rule

Observer = Callable[[Any, tuple[Step, ...], Sequence[Forcing], Array], tuple[Any, Any]]


def fold(model: Model, rule: Rule, inflows: Array, observe: Observer, kept: Any) -> tuple[Any, Any]:
    """Simulate, calling `kept, output = observe(kept, steps, forcing, step number)` after each step."""
    by_season = join_ordinates(rule.curves, model.periods).T

    def advance(carry: Any, now: Any) -> tuple[Any, Any]:
        (storages, kept), (forcing, flows, number) = carry, now
        curves = list(by_season[(number + model.first_season) % model.periods])
        steps = operate(model, storages, forcing, list(flows), curves, rule.supply)
        kept, output = observe(kept, steps, forcing, number)
        return (tuple(step.storage for step in steps), kept), output

    start = tuple(dam.initial_storage for dam in model.dams)
    (_, kept), outputs = lax.scan(advance, (start, kept), (model.forcing, inflows.T, jnp.arange(model.steps)))
    return kept, outputs


def no_costs(model: Model) -> tuple[Array, ...]:
    return tuple(jnp.zeros_like(model.dams[0].initial_storage) for _ in model.objectives)


def add_costs(
    model: Model, sums: Sequence[Value], steps: Sequence[Step], forcing: Sequence[Forcing]
) -> tuple[Value, ...]:
    return tuple(a + b for a, b in zip(sums, step_costs(model, steps, forcing), strict=True))


def cost_sums(model: Model, rule: Rule, inflows: Array) -> tuple[Array, ...]:
    """Each objective's costs, summed over the steps."""
    return fold(
        model, rule, inflows, lambda sums, steps, now, _: (add_costs(model, sums, steps, now), None), no_costs(model)
    )[0]


def forcing_table(model: Model) -> tuple[Array, Callable[[Any], Sequence[Forcing]]]:
    """All forcing as `[steps, quantities]`, and how to read a row: one slice a turn, not one for each quantity."""
    leaves, structure = jax.tree.flatten(model.forcing)
    return jnp.stack(leaves, axis=-1), lambda row: jax.tree.unflatten(structure, list(row))


class Trace(NamedTuple):
    """Every step, with leaves `[steps]`."""

    reservoirs: tuple[Step, ...]
    costs: tuple[Value, ...]  # for each objective


def trace(model: Model, rule: Rule, inflows: Array) -> Trace:
    return fold(
        model, rule, inflows, lambda _, steps, now, __: (None, Trace(steps, step_costs(model, steps, now))), None
    )[1]

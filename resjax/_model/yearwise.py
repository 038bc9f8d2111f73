"""The fastest scan for a population: a year at a time, so that a season is a static index and a year one kernel."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from resjax._calendar import within_month
from resjax._model.arrays import Model
from resjax._model.objectives import step_costs, weighted
from resjax._model.scan import forcing_table, no_costs
from resjax._model.step import operate
from resjax._study.parts import Rule

_KERNEL_STEPS = 12  # a longer kernel is slow to compile, and may not be vectorised at all


def suits_years(model: Model) -> bool:
    """Whether a year can be one kernel: the carry must be two numbers, and the step short and free of look-ups."""
    return len(model.dams) == 1 and "energy" not in model.objectives and not model.dams[0].side_streams


def _in_place(rows: Array, year: Any, at: int) -> Array:
    # Asked for one by one, numbers are read where they lie. A whole year's would be copied out first.
    return lax.dynamic_index_in_dim(rows[:, at], year, keepdims=False, allow_negative_indices=False)


def _in_season(curves: Array, season: int, periods: int) -> list[Array]:
    count, ordinates = curves.shape
    ordinate, part = divmod(season, periods // ordinates)
    here, following = ([curves[curve, at % ordinates] for curve in range(count)] for at in (ordinate, ordinate + 1))
    return [within_month(*pair, part) for pair in zip(here, following, strict=True)] if part else here


def _year(model: Model, periods: int, given: Callable[[int], Any], carry: Array, rule: Rule) -> Array:
    """The first `periods` of a year for one candidate. `given(period)` is the forcing and the flows."""
    # Given two outputs XLA's CPU back end makes two loops, and computes the year twice. So storage and
    # the running cost travel as one complex number.
    storage, running = carry.real, carry.imag
    supply = None if rule.supply is None else [list(shares) for shares in rule.supply]
    for period in range(periods):
        if period and period % _KERNEL_STEPS == 0:
            carry = lax.optimization_barrier(lax.complex(storage, running))
            storage, running = carry.real, carry.imag
        forcing, flows = given(period)
        curves = _in_season(rule.curves, (model.first_season + period) % model.periods, model.periods)
        steps = operate(model, [storage], forcing, flows, curves, supply)
        costs = step_costs(model, steps, forcing)
        storage, running = steps[0].storage, running + (costs[0] if len(costs) == 1 else weighted(model, costs))
    return lax.complex(storage, running)


def yearwise_objective(model: Model, rules: Rule, inflows: Array) -> Array:
    """The objective of each candidate."""
    years, left = divmod(model.steps, model.periods)
    table, forcing_in = forcing_table(model)
    width, whole = table.shape[1], years * model.periods
    by_year = jnp.pad(table, ((0, -model.steps % model.periods), (0, 0))).reshape(-1, model.periods * width)
    # Each ordinate becomes a contiguous row. Without the barrier XLA folds this into the loop, as strided loads.
    across = lax.optimization_barrier(jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), rules))

    def through(carry: Array, now: tuple[Any, Array]) -> tuple[Array, None]:
        year, flows = now

        def given(period: int) -> Any:
            row = [_in_place(by_year, year, period * width + at) for at in range(width)]
            return forcing_in(row), [flows[period, site] for site in range(len(inflows))]

        return jax.vmap(partial(_year, model, len(flows), given), (0, -1))(carry, across), None

    carry = jnp.broadcast_to(lax.complex(model.dams[0].initial_storage, no_costs(model)[0]), len(rules.curves))
    if years:
        carry, _ = lax.scan(through, carry, (jnp.arange(years), inflows.T[:whole].reshape(years, model.periods, -1)))
    if left:
        carry, _ = through(carry, (years, inflows.T[whole:]))
    return weighted(model, [carry.imag]) if len(model.objectives) == 1 else carry.imag  # a lone weight can wait

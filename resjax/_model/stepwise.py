"""The scan for a population of any study: one step at a time, with the candidates side by side within the step."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from resjax._calendar import join_ordinates
from resjax._model.arrays import Model, Value
from resjax._model.scan import add_costs, forcing_table, no_costs
from resjax._model.step import operate
from resjax._study.parts import Rule


def stepwise_costs(model: Model, rules: Rule, inflows: Array) -> tuple[Array, ...]:
    """Each objective's costs for each candidate, summed over the steps.

    `vmap` goes inside the scan. Outside, it would put the candidates first and so make every load strided.
    """
    curves = join_ordinates(rules.curves, model.periods)
    by_season = [curves[:, curve].T for curve in range(curves.shape[1])]
    supply = None if rules.supply is None else [list(shares) for shares in jnp.moveaxis(rules.supply, 0, -1)]
    table, forcing_in = forcing_table(model)

    def advance(carry: Any, now: tuple[Array, Array, Array]) -> tuple[Any, None]:
        forcing, flows, season = forcing_in(now[0]), list(now[1]), now[2]

        def one(storages: Sequence[Value], sums: Sequence[Value], ordinates: Sequence[Value], shares: Any) -> Any:
            steps = operate(model, storages, forcing, flows, ordinates, shares)
            return tuple(step.storage for step in steps), add_costs(model, sums, steps, forcing)

        ordinates = [lax.dynamic_index_in_dim(curve, season, keepdims=False) for curve in by_season]
        return jax.vmap(one)(carry[0], carry[1], ordinates, supply), None

    start = tuple(dam.initial_storage for dam in model.dams), no_costs(model)
    seasons = (jnp.arange(model.steps, dtype=jnp.uint32) + model.first_season) % model.periods
    start = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, len(curves)), start)
    return lax.scan(advance, start, (table, inflows.T, seasons))[0][1]

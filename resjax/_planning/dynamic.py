"""Deterministic dynamic programming for one reservoir: backward recursion over a grid of storages."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._engine.entry import precise
from resjax._errors import InputError
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.balance import outflow_between
from resjax._model.demands import from_side_streams, offered
from resjax._model.elementwise import least, most
from resjax._model.objectives import step_costs, weighted
from resjax._model.step import Step, settle
from resjax._planning.outlook import Outlook, Plan, as_plan, by_priority, needs, starts

DEFAULT_INTERVALS = 300
_MOST_STATES, _MOST_CHOICES = 10_000, 2 * 10**8  # the second is states × steps


def release_step(
    model: Model, now: Forcing, flows: Value, storage: Value, release: Value, top: Value
) -> tuple[Step, Value]:
    """One step of a lone reservoir with a chosen release, and its cost."""
    side = from_side_streams(model.dams[0], now, flows)
    step = settle(model.dams[0], now, storage, flows[0], side, offered(now, side), release, top)
    return step, weighted(model, step_costs(model, [step], [now]))


@precise()
def _best_path(outlook: Outlook, grid: Array) -> Array:
    """The storage at the end of each step."""
    model, lake, spacing = outlook.model, outlook.model.dams[0].lake, grid[-1] - grid[-2]
    tolerance = 1e-6 * spacing + 1e-13 * grid[-1]
    # Each step has the grid cut to its own limits, which puts those limits exactly on it.
    ends = jnp.clip(grid[None], outlook.reserve[0][:, None], outlook.flood[0][:, None])
    begins = jnp.concatenate([jnp.full_like(ends[:1], model.dams[0].initial_storage), ends[:-1]])

    def backward(to_go: Array, at_step: Any) -> tuple[Array, Array]:
        now, flows, forgiven, flood, begin, end = at_step

        def cost(begin: Array, end: Array) -> Array:
            outflow = outflow_between(lake, now.losses, begin, flows[0] + forgiven, end)
            _, cost = release_step(model, now, flows, begin, least(most(outflow, 0), now.outlet_limit), end)
            # Only a full lake spills. What is over the outlets by less than the grid can tell is kept in replaying.
            fits = True if now.outlet_limit is None else (outflow < now.outlet_limit + spacing) | (end >= flood)
            return jnp.where((outflow >= -tolerance) & fits, cost, jnp.inf)

        totals = jax.vmap(jax.vmap(cost, (None, 0)), (0, None))(begin, end) + to_go[None]
        return totals.min(axis=1), (len(end) - 1 - totals[:, ::-1].argmin(axis=1)).astype(
            jnp.int16
        )  # a tie stores more

    steps = model.forcing[0], outlook.inflows.T, outlook.forgiven[0], outlook.flood[0], begins, ends
    _, choices = lax.scan(backward, jnp.zeros_like(grid), steps, reverse=True)
    _, path = lax.scan(lambda state, choice: (choice[state],) * 2, jnp.int16(0), choices)
    return ends[jnp.arange(len(path)), path]


def default_grid_step(outlook: Outlook) -> float:
    return (
        float(outlook.flood.max() - outlook.model.dams[0].dead_storage or outlook.flood.max() or 1) / DEFAULT_INTERVALS
    )


def dp_plan(outlook: Outlook, grid_step: float) -> Plan:
    model = outlook.model
    dam, now = model.dams[0], model.forcing[0]
    states = int(np.ceil((outlook.flood.max() - dam.dead_storage) / grid_step - 1e-9)) + 2
    if states > _MOST_STATES or states * model.steps > _MOST_CHOICES:
        most_states = min(_MOST_STATES, _MOST_CHOICES // model.steps)
        raise InputError(
            f"grid_step {grid_step:g} is too fine for memory: it makes {states:,} states, of {most_states:,} allowed"
        )
    storage = _best_path(outlook, np.append(0, dam.dead_storage + grid_step * np.arange(max(states - 1, 2))))
    outflow = np.maximum(
        outflow_between(dam.lake, now.losses, starts(dam.initial_storage, storage), outlook.inflows[0], storage), 0
    )
    deliveries = by_priority(least(outflow, now.outlet_limit), needs(outlook)[0][0], dam.ranks)
    return as_plan(outlook, 0, deliveries, outflow - deliveries.sum(axis=0), storage)

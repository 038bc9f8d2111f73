"""This module plans one reservoir by deterministic dynamic programming, backwards over a grid of storages.

Rani and Srivastava (online 2015), "Optimal operation of Mula reservoir with combined use of dynamic programming and
genetic algorithm".

The cost-to-go from storage S in step t is f(t, S) = min over S' of [cost(t, S, S') + f(t + 1, S')], where the water
balance gives the outflow that leads from S to S'. The paper counts spill as release, which is the objective
`squared-deviation`. Here the cost is the study's objective, whichever that is.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._engine.entry import jit64
from resjax._errors import InputError
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.balance import outflow_between
from resjax._model.demands import offers_to
from resjax._model.elementwise import clip, minimum, total
from resjax._model.objectives import step_costs, weighted
from resjax._model.step import Release, Step, complete_step, place_at_start
from resjax._planning.foresight import Foresight, Plan, needs_at, plan_from_flows, share_by_priority
from resjax._planning.messages import argument_volume
from resjax._quantities import Message, Units
from resjax._simulation.runs import start_storages

_DEFAULT_INTERVALS = 300
_MAX_STATES = 10_000
_MAX_DECISIONS = 2 * 10**8  # states × steps
# An outflow may be negative by round-off, up to these shares of the grid step and of the highest storage.
_STEP_ROUND_OFF = 1e-6
_STORAGE_ROUND_OFF = 1e-13
_INTERVAL_ROUND_OFF = 1e-9  # so that a grid step that divides the active storage adds no state


class _Stage(NamedTuple):
    """A stage holds the inputs of one step of the recursion."""

    now: Forcing
    flows: Array  # [sites]
    spared_losses: Array
    max_storage: Array
    start_storages: Array  # [states]
    end_storages: Array  # [states]


def step_with_release(
    model: Model, now: Forcing, flows: Value, storage: Value, release: Value, top: Value
) -> tuple[Step, Value]:
    """Make one step of a lone reservoir with a chosen release, and return it with its cost."""
    place = place_at_start(model.dams[0], now, storage, top, flows, site=0)
    offers = offers_to(now, place.side)
    step = complete_step(place, place.local_inflow, Release(release, offers, total(offers)))
    return step, weighted(model, step_costs(model, [step], [now]))


def default_grid_step(foresight: Foresight) -> float:
    """Return a fixed share of the active storage, or of the whole storage if none of it is active."""
    highest = foresight.max_storage.max()
    active_storage = highest - foresight.model.dams[0].dead_storage
    return float(active_storage or highest or 1) / _DEFAULT_INTERVALS


def dp_plan(foresight: Foresight, grid_step: float, units: Units) -> Plan:
    """Return the best plan whose storages lie on the grid. `units` are the user's, for a refusal."""
    dam = foresight.model.dams[0]
    now = foresight.model.forcing[0]
    storage = _best_path(foresight, _storage_grid(foresight, grid_step, units))
    start = start_storages(dam.initial_storage, storage)
    outflow = np.maximum(outflow_between(dam.area_table, now.losses, start, foresight.inflows[0], storage), 0)
    release = minimum(outflow, now.outlet_limit)
    deliveries = share_by_priority(release, needs_at(foresight, 0).deliverable, dam.ranks)
    return plan_from_flows(foresight, 0, deliveries, outflow - deliveries.sum(axis=0), storage)


def _storage_grid(foresight: Foresight, grid_step: float, units: Units) -> np.ndarray:
    """Return the states: empty, and then every `grid_step` from dead storage until the highest storage is covered."""
    dead_storage = foresight.model.dams[0].dead_storage
    intervals = int(np.ceil((foresight.max_storage.max() - dead_storage) / grid_step - _INTERVAL_ROUND_OFF))
    states = intervals + 2
    max_states = min(_MAX_STATES, _MAX_DECISIONS // foresight.model.steps)
    if states > max_states:
        message = Message(
            "grid_step {grid_step} is too fine for memory: it makes {states:,} states, of {max_states:,} allowed",
            grid_step=argument_volume(grid_step, units),
            states=states,
            max_states=max_states,
        )
        raise InputError(message.text(units))
    return np.append(0, dead_storage + grid_step * np.arange(max(intervals, 1) + 1))


@jit64()
def _best_path(foresight: Foresight, grid: Array) -> Array:
    """Return the storage at the end of each step of the cheapest path over the grid."""
    model = foresight.model
    dam = model.dams[0]
    grid_step = grid[-1] - grid[-2]
    tolerance = _STEP_ROUND_OFF * grid_step + _STORAGE_ROUND_OFF * grid[-1]

    def transition_cost(stage: _Stage, start: Array, end: Array) -> Array:
        now = stage.now
        outflow = outflow_between(dam.area_table, now.losses, start, stage.flows[0] + stage.spared_losses, end)
        _, cost = step_with_release(model, now, stage.flows, start, clip(outflow, 0, now.outlet_limit), top=end)
        is_feasible = outflow >= -tolerance
        if now.outlet_limit is not None:
            # Only a full lake spills. What is over the outlets by less than the grid can tell is kept in replaying.
            is_feasible &= (outflow < now.outlet_limit + grid_step) | (end >= stage.max_storage)
        return jnp.where(is_feasible, cost, jnp.inf)

    def step_backward(cost_to_go: Array, stage: _Stage) -> tuple[Array, Array]:
        def costs_from(start: Array) -> Array:
            return jax.vmap(lambda end: transition_cost(stage, start, end))(stage.end_storages)

        totals = jax.vmap(costs_from)(stage.start_storages) + cost_to_go[None]  # [start states, end states]
        best_end = len(grid) - 1 - totals[:, ::-1].argmin(axis=1)  # from the top, so that a tie stores more
        return totals.min(axis=1), best_end.astype(jnp.int16)

    def step_forward(state: Array, best_end: Array) -> tuple[Array, Array]:
        return best_end[state], best_end[state]

    # Each step has the grid cut to its own bounds, which puts those bounds exactly on it.
    ends = jnp.clip(grid[None], foresight.reserve[0][:, None], foresight.max_storage[0][:, None])
    stages = _Stage(
        now=model.forcing[0],
        flows=foresight.inflows.T,
        spared_losses=foresight.spared_losses[0],
        max_storage=foresight.max_storage[0],
        start_storages=jnp.concatenate([jnp.full_like(ends[:1], dam.initial_storage), ends[:-1]]),
        end_storages=ends,
    )
    _, decisions = lax.scan(step_backward, jnp.zeros_like(grid), stages, reverse=True)
    _, path = lax.scan(step_forward, jnp.int16(0), decisions)  # in the first step, every state is the initial storage
    return ends[jnp.arange(len(path)), path]

"""NumPy loops that stand in for the compiled runs of `simulate` and `evaluate`.

Compiling a study of a few steps takes far longer than stepping it. The river's step, and all that is kept of it, is
the package's own: only the engine's loop is replaced. The fixture `stepping` puts these loops in place.
"""

from dataclasses import replace
from itertools import islice
from unittest import mock

import jax
import numpy as np

from resjax._engine.recurrence import Inputs
from resjax._model.objectives import step_costs
from resjax._model.river import initial_state
from resjax._simulation import runs
from resjax._simulation.travel_time import by_steps

_SWEEPING_ENTRY_POINTS = ("_constraint_values", "_objectives")


def launch(launch_compiled, compiled, *arguments):
    """Run an entry point of `simulate` or `evaluate` in NumPy, and leave any other to `launch_compiled`."""
    if compiled.__name__ == "_padded_run":
        return _single_run(*arguments)
    if compiled.__name__ in _SWEEPING_ENTRY_POINTS:
        with mock.patch.object(runs, "sweep", _sweep):
            return compiled.__wrapped__(*jax.device_get(arguments))
    return launch_compiled(compiled, *arguments)


def _select(tree, index):
    return jax.tree.map(lambda leaf: leaf[index], tree)


def _stack(trees):
    return jax.tree.map(lambda *leaves: np.array(leaves), *trees)


def _each_step(inputs, cycle):
    """Yield what each step is handed, from the inputs of one candidate on one set."""
    inputs = jax.device_get(inputs)
    curves_by_season = np.asarray(cycle.read(inputs.curves)).T
    for index, season in enumerate(inputs.seasons):
        curves = tuple(curves_by_season[season])
        flows = tuple(inputs.flows[:, index])
        yield Inputs(inputs.fixed, _select(inputs.rows, index), inputs.own, curves, flows, seasons=None)


# A step works out both sides of each `where`, and compiled code does not warn of the side that is dropped.
_quietly = np.errstate(all="ignore")


@_quietly
def _single_run(inputs, cycle, forcing, steps):
    """Return what `runs._padded_run` does, without the padding."""
    fixed = inputs.fixed
    model = replace(fixed.model, forcing=_select(forcing, slice(steps)))
    state = initial_state(model, fixed.bare_rule.policy)
    turns = []
    for now in islice(_each_step(inputs, cycle), steps + model.longest_lag):
        state, turn = runs._step(state, now)
        turns.append(turn)
    places = by_steps(model, _stack(turns))
    costs = []
    sums = tuple(constraint.initial_sums(np.float64(0)) for constraint in model.constraints)
    for index in range(steps):
        step = _select((places, model.forcing), index)
        costs.append(step_costs(model, *step))
        sums = runs._next_sums(model, sums, *step)
    return runs._SingleRun(runs.Trace(places, _stack(costs)), runs._measure_values(fixed, sums))


@_quietly
def _sweep(recurrence, inputs, cycle):
    """Return what the engine's `sweep` does: the outputs of every candidate on every set."""

    def run_pair(candidate, flows):
        pair = inputs._replace(own=_select(inputs.own, candidate), curves=inputs.curves[candidate], flows=flows)
        carry = jax.device_get(recurrence.start(inputs.fixed))
        for now in _each_step(pair, cycle):
            carry = recurrence.advance(carry, now)
        return recurrence.finish(carry, inputs.fixed)

    inputs = jax.device_get(inputs)
    candidates = range(len(inputs.curves))
    return _stack([_stack([run_pair(candidate, flows) for flows in inputs.flows]) for candidate in candidates])

"""NumPy loops that stand in for the compiled runs of `simulate` and `evaluate`.

Compiling a study of a few steps takes far longer than stepping it. The river's step, and all that is kept of it, is
the package's own: only the engine's loop is replaced. The fixture `stepping` puts these loops in place.
"""

from dataclasses import replace
from functools import partial
from unittest import mock

import jax
import numpy as np

from resjax._engine import entry
from resjax._engine.recurrence import Inputs
from resjax._model.objectives import step_costs
from resjax._model.river import initial_state
from resjax._simulation import runs
from resjax._simulation.travel_time import by_steps


def put_in_place(monkeypatch):
    """Have `simulate` and `evaluate` step in NumPy, and without padding, which only saves compiling."""
    monkeypatch.setattr(entry, "_launch", partial(launch, entry._launch))
    monkeypatch.setattr(runs, "_padded_length", lambda steps: steps)


def launch(launch_compiled, compiled, *arguments):
    """Run an entry point of `simulate` or `evaluate` in NumPy, and leave any other to `launch_compiled`."""
    if compiled.__name__ == "_padded_run":
        return _single_run(*arguments)
    if compiled.__name__ == "_padded_measures":
        return _measures(*arguments)
    if compiled.__name__ == "_objectives":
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
def _single_run(inputs, cycle, forcing):
    """Return what `runs._padded_run` does."""
    fixed = inputs.fixed
    model = replace(fixed.model, forcing=forcing)
    state = initial_state(model, fixed.bare_rule.policy)
    turns = []
    for now in _each_step(inputs, cycle):
        state, turn = runs._step(state, now)
        turns.append(turn)
    places = by_steps(model, _stack(turns))
    costs = [step_costs(model, *_select((places, forcing), index)) for index in range(model.steps)]
    return runs.Trace(places, _stack(costs))


@_quietly
def _measures(constraints, places, forcing, length):
    """Return what `runs._padded_measures` does."""
    sums = tuple(constraint.initial_sums(np.float64(0)) for constraint in constraints)
    for index in range(int(length[0])):
        sums = runs._next_sums(constraints, sums, *_select((places, forcing), index))
    return runs._measure_values(constraints, sums, length)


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

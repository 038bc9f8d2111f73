"""Rules tried on many inflow sets, a chunk of sets at a time, so that memory does not grow with their number."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from resjax._calendar import common_count, join_ordinates
from resjax._engine.devices import Ran, device_name, sized
from resjax._engine.entry import precise, seldom
from resjax._engine.spreading import devices_for, on_devices
from resjax._errors import MAX_VALUES, InputError
from resjax._inflows.sets import Sets
from resjax._model.arrays import Model
from resjax._model.elementwise import total
from resjax._model.own import ADVICE
from resjax._model.tallies import Tally
from resjax._rules import runs
from resjax._rules.arrays import build_model
from resjax._search.conduct import progress_bar
from resjax._study.parts import Rule, System


class Trials(NamedTuple):
    """Each leaf is `[sets, rules, demand factors, inflow factors]`."""

    objective: np.ndarray
    limits: tuple[np.ndarray, ...]
    tally: Tally
    ran: Ran


def _stacked(system: System, rules: Mapping[str, Rule]) -> Rule:
    count = common_count((rule.curves.shape[-1] for rule in rules.values()), system.calendar.periods)
    curves = np.array([join_ordinates(rule.curves, count) for rule in rules.values()])
    if all(rule.supply is None for rule in rules.values()):
        return Rule(curves)
    given = np.array(list(system.suppliers.values()))
    return Rule(curves, np.array([given if rule.supply is None else rule.supply for rule in rules.values()]))


@precise("devices")
def _tallies(model: Model, rules: Rule, factors: Array, sets: Array, devices: int) -> runs.Measured:
    """Leaves `[sets, candidates]`."""

    def part(shared: tuple[Model, Rule, Array], sets: Array) -> runs.Measured:
        return jax.tree.map(lambda leaf: leaf.T, runs.run(runs.TALLY, shared[0], shared[1], sets, shared[2]))

    return on_devices(part, (model, rules, factors), sets.astype(float), devices)


def try_rules(
    system: System, rules: Mapping[str, Rule], sets: Sets, progress: bool | None,
    demand_factors: Sequence[float] = (1,), inflow_factors: Sequence[float] = (1,),
) -> Trials:  # fmt: skip
    cases = len(rules) * len(demand_factors) * len(inflow_factors)
    if cases * sets.number * (15 + 6 * len(system.demands)) > MAX_VALUES:
        raise InputError(f"{cases:,} cases on {sets.number:,} sets give more than the limit of {MAX_VALUES:,} figures")
    models = [build_model(system, system.calendar.lasting(sets.steps), factor) for factor in demand_factors]
    candidates = _stacked(system, rules).part(np.repeat(range(len(rules)), len(inflow_factors)))
    factors = np.tile(np.array(inflow_factors, float), len(rules))
    chunks = -(-sets.number // max(1, 2**22 // (sets.steps * len(system.sites))))
    size, parts = -(-sets.number // chunks), []

    def gridded(*by_demand: np.ndarray) -> np.ndarray:
        return np.stack([leaf.reshape(size, len(rules), -1) for leaf in by_demand], axis=2)

    with sized(len(factors) * size, sets.steps), progress_bar(sets.number, "sets", progress) as bar:
        devices = devices_for(len(factors) * size * sets.steps, size, 2e5)
        for first in range(0, sets.number, size):
            chunk = sets.take(range(first, first + size))
            found = [_tallies(model, candidates, factors, chunk, devices) for model in models]
            parts.append(jax.tree.map(gridded, *found))
            bar.update(min(size, sets.number - first))
        own = np.broadcast_to(0.0, (-(-size // devices), *chunk.shape[1:]))
        ran = Ran(device_name(), runs.engine_for(runs.TALLY, models[0], candidates, own, factors))
    objective, _, limits, tally = jax.tree.map(lambda *leaves: np.concatenate(leaves)[: sets.number], *parts)
    if not np.isfinite(objective).any():
        raise InputError(f"the objective is NaN or infinite on every set; {ADVICE}")
    return Trials(objective, limits, tally, ran)


@seldom()
def _storages(model: Model, rules: Rule, sets: Array) -> Array:
    def one(rule: Rule, inflows: Array) -> Array:
        return total(step.storage for step in runs.watch(model, rule, inflows))

    return jax.lax.map(lambda rule: jax.vmap(one, (None, 0))(rule, sets.astype(float)), rules)


def storage_percentiles(
    system: System, rules: Mapping[str, Rule], sets: np.ndarray, percentiles: Sequence[int]
) -> np.ndarray:
    """`[rules, percentiles, steps]`, of all reservoirs together."""
    model = build_model(system, system.calendar.lasting(sets.shape[-1]))
    return np.percentile(_storages(model, _stacked(system, rules), sets), percentiles, axis=1).transpose(1, 0, 2)

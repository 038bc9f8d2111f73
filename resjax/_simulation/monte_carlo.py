"""Rules tried on many inflow sets, a chunk of sets at a time, so that memory does not grow with their number."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, NoReturn

import jax
import numpy as np
from jax import Array

from resjax._calendar import Calendar, common_count, interpolate_ordinates
from resjax._engine.devices import Execution, device_name, work_size
from resjax._engine.entry import jit64, jit64_unfused
from resjax._engine.spreading import devices_for, on_devices
from resjax._errors import MAX_VALUES, InputError
from resjax._inflows.sets import InflowSets
from resjax._model.arrays import Model
from resjax._model.elementwise import total
from resjax._model.rule import Rule
from resjax._model.tallies import Tally
from resjax._model.user_functions import NAN_ADVICE
from resjax._progress import progress_bar
from resjax._simulation import runs
from resjax._simulation.audit import NO_RESULT, AuditError, audit
from resjax._simulation.model import build_model
from resjax._study.parts import System

_CHUNK_VALUES = 2**22  # inflows held at once
_STEPS_WORTH_A_DEVICE = 2e5
_FIGURES_FOR_A_SET = 15
_FIGURES_FOR_A_DEMAND = 6


class MonteCarloRuns(NamedTuple):
    """What the rules did on each set. Each array is `[sets, rules, demand factors, inflow factors]`."""

    objective: np.ndarray
    constraints: tuple[np.ndarray, ...]  # the value of each one's measure
    tally: Tally
    ran: Execution


def try_rules(
    system: System,
    rules: Mapping[str, Rule],
    sets: InflowSets,
    progress: bool | None,
    demand_factors: Sequence[float] = (1,),
    inflow_factors: Sequence[float] = (1,),
) -> MonteCarloRuns:
    """Run each rule on each set in float64, under each pair of a factor on the demands and one on the inflows."""
    cases = len(rules) * len(demand_factors) * len(inflow_factors)
    if cases * sets.number * (_FIGURES_FOR_A_SET + _FIGURES_FOR_A_DEMAND * len(system.demands)) > MAX_VALUES:
        raise InputError(f"{cases:,} cases on {sets.number:,} sets give more than the limit of {MAX_VALUES:,} figures")
    models = [build_model(system, sets.calendar, factor) for factor in demand_factors]
    # To the engine, each pair of a rule and an inflow factor is one candidate.
    candidates = _as_population(system, rules).select(np.repeat(range(len(rules)), len(inflow_factors)))
    factors = np.tile(np.array(inflow_factors, float), len(rules))
    chunk_count = -(-sets.number // max(1, _CHUNK_VALUES // (sets.steps * len(system.sites))))
    chunk_size = -(-sets.number // chunk_count)

    def as_grid(*by_demand_factor: np.ndarray) -> np.ndarray:
        return np.stack([leaf.reshape(chunk_size, len(rules), -1) for leaf in by_demand_factor], axis=2)

    chunks = []
    with work_size(len(factors) * chunk_size, sets.steps), progress_bar(sets.number, "sets", progress) as bar:
        devices = devices_for(len(factors) * chunk_size * sets.steps, chunk_size, _STEPS_WORTH_A_DEVICE)
        for first in range(0, sets.number, chunk_size):
            inflows = sets.take(range(first, first + chunk_size))
            by_demand_factor = [_tallies(model, candidates, factors, inflows, devices) for model in models]
            chunks.append(jax.tree.map(as_grid, *by_demand_factor))
            bar.update(min(chunk_size, sets.number - first))
        one_devices_sets = np.broadcast_to(0.0, (-(-chunk_size // devices), *inflows.shape[1:]))
        ran = Execution(
            device_name(), runs.engine_for(runs.WITH_TALLY, models[0], candidates, one_devices_sets, factors)
        )
    measured = jax.tree.map(lambda *leaves: np.concatenate(leaves)[: sets.number], *chunks)
    if not np.isfinite(measured.objective).any():
        raise InputError(f"the objective is NaN or infinite on every set; {NAN_ADVICE}")
    if measured.breaches.any():
        # The kernel only counts the steps at fault, so the first such run is made again to find the step.
        number, rule, demand_factor, inflow_factor = np.argwhere(measured.breaches)[0].tolist()
        label = list(rules)[rule]
        inflows = np.asarray(sets.take(range(number, number + 1))[0], float) * inflow_factors[inflow_factor]
        which_run = f"under '{label}' on set {number + 1:,}"
        _refuse_run(system, sets.calendar, models[demand_factor], rules[label], inflows, which_run)
    return MonteCarloRuns(measured.objective, measured.constraints, measured.tally, ran)


def _refuse_run(
    system: System, calendar: Calendar, model: Model, rule: Rule, inflows: np.ndarray, which_run: str
) -> NoReturn:
    """Raise the error of a run that failed its audit on the kernel."""
    audit(system, calendar, model, runs.trace(model, rule, inflows), inflows, which_run)
    raise AuditError(f"the run {which_run} failed its audit, but passed it when it was made alone. {NO_RESULT}")


def _as_population(system: System, rules: Mapping[str, Rule]) -> Rule:
    """Stack rules that may differ in their number of ordinates, and in whether they have shares of their own."""
    members = list(rules.values())
    ordinates = common_count((rule.curves.shape[-1] for rule in members), system.calendar.periods)
    curves = np.array([interpolate_ordinates(rule.curves, ordinates, system.calendar.ordinates_on) for rule in members])
    supply = None
    if any(rule.supply is not None for rule in members):
        supply = np.array([system.stated_shares if rule.supply is None else rule.supply for rule in members])
    free = {name: np.array([rule.free[name] for rule in members]) for name in members[0].free}
    return Rule(system.policy, curves, supply, free)


@jit64("devices")
def _tallies(model: Model, rules: Rule, factors: Array, sets: Array, devices: int) -> runs.Measured:
    """Share the sets among the devices, and return leaves `[sets, candidates]`."""

    def some_sets(shared: tuple[Model, Rule, Array], sets: Array) -> runs.Measured:
        model, rules, factors = shared
        return jax.tree.map(lambda leaf: leaf.T, runs.run(runs.WITH_TALLY, model, rules, sets, factors))

    return on_devices(some_sets, (model, rules, factors), sets.astype(float), devices)


@jit64_unfused()
def _storages(model: Model, rules: Rule, sets: Array) -> Array:
    def storage(rule: Rule, inflows: Array) -> Array:
        return total(steps.storage for steps in runs.every_step(model, rule, inflows))

    return jax.lax.map(lambda rule: jax.vmap(storage, (None, 0))(rule, sets.astype(float)), rules)


def storage_percentiles(
    system: System, rules: Mapping[str, Rule], calendar: Calendar, sets: np.ndarray, percentiles: Sequence[int]
) -> np.ndarray:
    """Return `[rules, percentiles, steps]` over the sets, of the storage of all reservoirs together."""
    model = build_model(system, calendar)
    storages = _storages(model, _as_population(system, rules), sets)
    return np.percentile(storages, percentiles, axis=1).transpose(1, 0, 2)

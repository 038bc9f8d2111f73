"""The river's step handed to the engine, with what is kept of each run: its costs, its tallies, or every step.

`run` is the way to the kernel. It sorts a model, rules and inflows into the engine's `Inputs`, and calls `sweep` with
one of four recurrences. Each of those wraps `step_river` and keeps more than the one before it:

    OBJECTIVE → EACH_OBJECTIVE → WITH_CONSTRAINTS → WITH_TALLY

`trace` keeps every step of a single run, on a plain scan. Its dates are traced and its length is padded to one of a few
sizes, so that a loop over windows of a record compiles only a few programs. `measure_constraints` pads in the same way.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._engine.aliases import PyTree
from resjax._engine.entry import jit64_unfused
from resjax._engine.recurrence import Cycle, Inputs, Recurrence
from resjax._engine.scans import scan_one_run
from resjax._engine.sweep import engine_of_sweep, sweep
from resjax._engine.tiles import divide_rounding_up
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.audit import fails_audit
from resjax._model.elementwise import total
from resjax._model.measures import Constraint, Sums
from resjax._model.objectives import scales, step_costs, weighted
from resjax._model.river import RiverState, initial_state, step_river
from resjax._model.rule import Rule
from resjax._model.step import Step
from resjax._model.tallies import Tally, YearEnd
from resjax._simulation.travel_time import by_steps, inputs_by_turns, seasons_of

_MIN_PADDED_STEPS = 128
_PADDING_BLOCK = 8192  # steps

_Length = tuple[Value, Value]  # of a run, in steps and in years

# What a step is handed, by the way in which it varies.


class _Fixed(NamedTuple):
    """What is the same in every step of every run."""

    model: Model  # without its forcing
    bare_rule: Rule  # without its parameters, so it only tells the policy
    scales: tuple[Value, ...]  # of the objectives
    yearly_demand: Value | None  # for the tallies
    length: _Length | None  # for the constraints
    power_targets: tuple[None, ...]  # one for each target in MW, as a count that is not traced


class _Row(NamedTuple):
    """What changes from step to step, apart from the inflows."""

    forcing: tuple[Forcing, ...]
    year_ends: Value


class _Candidate(NamedTuple):
    """What changes from candidate to candidate, apart from the curves, which the engine reads by season."""

    rule: Rule
    inflow_factor: Value | None


def _inputs(
    model: Model, rules: Rule, inflows: Value, inflow_factors: Value | None = None, *, with_tally: bool = False
) -> tuple[Inputs, Cycle]:
    """Sort the arguments of a run into the engine's inputs, and say where each season reads the curves."""
    calendar = model.calendar
    number = model.dams[0].initial_storage.dtype.type
    yearly_demand = None
    if with_tally:
        demands = [demand for now in model.forcing for demand in now.demands]
        yearly_demand = sum((demand.sum() / calendar.years for demand in demands), number(0))
    fixed = _Fixed(
        model=replace(model, forcing=(), first=0),
        bare_rule=Rule(rules.policy, None),
        scales=tuple(map(number, scales(model))),
        yearly_demand=yearly_demand,
        length=(number(model.steps), number(calendar.years)) if model.constraints else None,
        power_targets=tuple(None for now in model.forcing if now.energy_target is not None),
    )
    curves, ordinates = rules.curves.shape[-2:]
    lags = tuple(dam.lag for dam in model.dams[: model.reservoirs] for _ in range(curves // model.reservoirs))
    turns = model.steps + model.longest_lag
    seasons, cycle = seasons_of(calendar.lasting(turns), lags, ordinates)
    forcing, inflows = inputs_by_turns(model, inflows)
    year_ends = np.isin(np.arange(turns), calendar.year_starts[1:] - 1 + model.longest_lag)
    candidates = _Candidate(replace(rules, curves=None), inflow_factors)
    return Inputs(fixed, _Row(forcing, year_ends), candidates, rules.curves, inflows, seasons), cycle


def _step(state: RiverState, now: Inputs) -> tuple[RiverState, tuple[Step, ...]]:
    """Make one step of the river for one candidate on one inflow set."""
    rule = replace(now.own.rule, curves=now.curves)
    return step_river(now.fixed.model, rule, state, now.rows.forcing, _flows(now))


def _flows(now: Inputs) -> Sequence[Value]:
    factor = now.own.inflow_factor
    return now.flows if factor is None else [flow * factor for flow in now.flows]


# The recurrences.


class _Carry(NamedTuple):
    """What a run hands from one step to the next."""

    river: RiverState
    costs: tuple[Value, ...]  # so far, for each objective
    sums: tuple[Sums, ...] | None = None  # for each constraint
    tally: Tally | None = None
    breaches: Value | None = None  # steps that failed the audit, which is made wherever a tally is


class Measured(NamedTuple):
    """All that is kept of a run with constraints or a tally."""

    objective: Value
    objectives: list[Value]  # each one's total over the record, before weighting
    constraints: tuple[Value, ...]  # the value of each one's measure
    tally: Tally | None
    breaches: Value | None


def _start(fixed: _Fixed) -> _Carry:
    return _Carry(initial_state(fixed.model, fixed.bare_rule.policy), tuple(map(jnp.zeros_like, fixed.scales)))


def _start_with_constraints(fixed: _Fixed) -> _Carry:
    carry = _start(fixed)
    zero = carry.costs[0]
    return carry._replace(sums=tuple(constraint.initial_sums(zero) for constraint in fixed.model.constraints))


def _start_with_tally(fixed: _Fixed) -> _Carry:
    carry = _start_with_constraints(fixed)
    indexed = sum(len(dam.supply) for dam in fixed.model.dams) + len(fixed.power_targets)
    zero = carry.costs[0]
    return carry._replace(tally=Tally.empty(indexed, fixed.model.longest_lag, zero), breaches=zero)


def _advance(carry: _Carry, now: Inputs) -> _Carry:
    """Make one step, and take it into whatever this run keeps."""
    model = now.fixed.model
    forcing = now.rows.forcing
    river, steps = _step(carry.river, now)
    parts = zip(model.objectives, carry.costs, step_costs(model, steps, forcing), strict=True)
    following = _Carry(river, tuple(objective.accumulate(so_far, cost) for objective, so_far, cost in parts))
    if carry.sums is not None:
        following = following._replace(sums=_next_sums(model.constraints, carry.sums, steps, forcing))
    if carry.tally is not None:
        year = YearEnd(now.rows.year_ends, now.fixed.yearly_demand, room=total(now.curves))
        breaches = carry.breaches + fails_audit(model, carry.river.storages, steps, forcing, _flows(now))
        following = following._replace(tally=carry.tally.after_step(model, steps, forcing, year), breaches=breaches)
    return following


def _next_sums(
    constraints: Sequence[Constraint], sums: tuple[Sums, ...], steps: Sequence[Step], forcing: Sequence[Forcing]
) -> tuple[Sums, ...]:
    """Take one step into the sums of each constraint."""
    return tuple(each.next_sums(before, steps, forcing) for each, before in zip(constraints, sums, strict=True))


def _objective(carry: _Carry, fixed: _Fixed) -> Value:
    """Return the weighted sum of the objectives' totals."""
    return weighted(fixed.model, carry.costs, fixed.scales)


def _each_objective(carry: _Carry, fixed: _Fixed) -> list[Value]:
    """Return each objective's total over the record, before weighting."""
    return [scale * cost for scale, cost in zip(fixed.scales, carry.costs, strict=True)]


def _measure_values(constraints: Sequence[Constraint], sums: tuple[Sums, ...], length: _Length) -> tuple[Value, ...]:
    """Return the value of each constraint's measure, from its sums after the last step."""
    return tuple(constraint.measure.value(last, *length) for constraint, last in zip(constraints, sums, strict=True))


def _everything(carry: _Carry, fixed: _Fixed) -> Measured:
    values = () if fixed.length is None else _measure_values(fixed.model.constraints, carry.sums or (), fixed.length)
    return Measured(_objective(carry, fixed), _each_objective(carry, fixed), values, carry.tally, carry.breaches)


OBJECTIVE = Recurrence(_start, _advance, _objective)
EACH_OBJECTIVE = Recurrence(_start, _advance, _each_objective)
WITH_CONSTRAINTS = Recurrence(_start_with_constraints, _advance, _everything)
WITH_TALLY = Recurrence(_start_with_tally, _advance, _everything)


def run(kept: Recurrence, model: Model, rules: Rule, inflows: Array, inflow_factors: Value | None = None) -> Any:
    """Run every rule on every one of the `inflows[sets, sites, steps]`, which a factor for each rule may scale.

    Returns what the recurrence `kept` finishes with, with leaves `[candidates, sets]`.
    """
    return sweep(kept, *_inputs(model, rules, inflows, inflow_factors, with_tally=kept is WITH_TALLY))


def engine_for(
    kept: Recurrence, model: Model, rules: Rule, inflows: np.ndarray, inflow_factors: np.ndarray | None = None
) -> str:
    """Tell whether `run` takes the "kernel" or the "scan", from NumPy arguments in the precision that it will have."""
    with jax.enable_x64(inflows.dtype == np.float64):
        return engine_of_sweep(kept, *_inputs(model, rules, inflows, inflow_factors, with_tally=kept is WITH_TALLY))


# Single runs.


def every_step(model: Model, rule: Rule, inflows: Array) -> tuple[Step, ...]:
    """Run one rule on one inflow set, and return each place's steps, with leaves `[steps]`."""
    inputs, cycle = _inputs(model, rule, inflows)
    _, steps = scan_one_run(_step, initial_state(model, rule.policy), inputs, cycle)
    return by_steps(model, steps)


class Trace(NamedTuple):
    """Every step of one run, with leaves `[steps]`."""

    places: tuple[Step, ...]  # the reservoirs, and then the junctions
    costs: tuple[Value, ...]  # for each objective

    def objective_totals(self, model: Model) -> list[float]:
        """Return each objective's total over the record, before weighting."""
        parts = zip(model.objectives, scales(model), self.costs, strict=True)
        return [float(objective.over_steps(costs) * scale) for objective, scale, costs in parts]

    def objective(self, model: Model) -> float:
        """Return the weighted sum of the objectives' totals."""
        return float(np.dot(model.weights, self.objective_totals(model)))


def start_storages(initial_storage: Value, end_storages: np.ndarray) -> np.ndarray:
    """Return the storage at the start of each step, given that at the end of each."""
    return np.append(initial_storage, end_storages[:-1])


def costs_of(model: Model, steps: tuple[Step, ...]) -> Trace:
    """Put the cost of each step beside the steps of a run."""
    return Trace(steps, jax.vmap(lambda step, now: step_costs(model, step, now))(steps, model.forcing))


def trace(model: Model, rule: Rule, inflows: np.ndarray) -> Trace:
    """Run one rule on one inflow set `[sites, steps]` in float64, and keep every step.

    Steps are added after the last, run, and dropped. No step depends on a later one.
    """
    # The padding follows the turns that travel time adds, so no place answers a call from beyond the record.
    inputs, cycle = _inputs(model, rule, inflows)
    rows, flows, seasons, forcing = _padded((inputs.rows, inputs.flows, inputs.seasons, model.forcing), model.steps)
    padded = _padded_run(inputs._replace(rows=rows, flows=flows, seasons=seasons), cycle, forcing)
    return jax.tree.map(lambda series: series[: model.steps], padded)


def _padded(series: PyTree, steps: int) -> PyTree:
    """Repeat the last value of each series, as often as takes a run of so many `steps` to its padded length."""
    added = _padded_length(steps) - steps
    return jax.tree.map(lambda leaf: np.pad(leaf, [(0, 0)] * (leaf.ndim - 1) + [(0, added)], mode="edge"), series)


def _padded_length(steps: int) -> int:
    """Return the next power of two, or for a long record the next multiple of a block.

    >>> [_padded_length(steps) for steps in (1, 128, 129, 8192, 40_908)]
    [128, 128, 256, 8192, 40960]
    """
    if steps > _PADDING_BLOCK:
        return divide_rounding_up(steps, _PADDING_BLOCK) * _PADDING_BLOCK
    return max(_MIN_PADDED_STEPS, 2 ** (steps - 1).bit_length())


@jit64_unfused("cycle")
def _padded_run(inputs: Inputs, cycle: Cycle, forcing: tuple[Forcing, ...]) -> Trace:
    """Make every step of the padded inputs."""
    fixed = inputs.fixed
    model = replace(fixed.model, forcing=forcing)
    _, turns = scan_one_run(_step, initial_state(fixed.model, fixed.bare_rule.policy), inputs, cycle)
    return costs_of(model, by_steps(model, turns))


class ConstraintValue(NamedTuple):
    """The value of one constraint's measure under a rule, and whether that meets the constraint."""

    value: float
    is_met: bool


def measure_constraints(model: Model, places: tuple[Step, ...]) -> list[ConstraintValue]:
    """Measure the steps of a run against each constraint, in float64."""
    if not model.constraints:
        return []
    length = (np.float64(model.steps), np.float64(model.calendar.years))
    values = _padded_measures(model.constraints, *_padded((places, model.forcing), model.steps), length)
    return [
        ConstraintValue(float(value), not constraint.violation(value))
        for constraint, value in zip(model.constraints, values, strict=True)
    ]


@jit64_unfused()
def _padded_measures(
    constraints: tuple[Constraint, ...], places: tuple[Step, ...], forcing: tuple[Forcing, ...], length: _Length
) -> tuple[Value, ...]:
    """Return the value of each constraint's measure, over the steps that are no padding."""

    def take_in(sums: tuple[Sums, ...], step: tuple[tuple[Step, ...], list[Forcing]]) -> tuple[tuple[Sums, ...], None]:
        return _next_sums(constraints, sums, *step), None

    steps, _ = length
    is_in_record = jnp.arange(len(places[0].storage)) < steps
    marked_forcing = [now._replace(active=is_in_record) for now in forcing]
    start = tuple(constraint.initial_sums(jnp.zeros_like(steps)) for constraint in constraints)
    sums, _ = jax.lax.scan(take_in, start, (places, marked_forcing))
    return _measure_values(constraints, sums, length)

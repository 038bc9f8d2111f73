"""The model's step handed to the engine, with what is kept of it: costs, tallies or every step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._engine.entry import precise, seldom
from resjax._engine.recurrence import Cycle, Inputs, Recurrence
from resjax._engine.scans import follow
from resjax._engine.sweep import path_of, sweep
from resjax._model import limits
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.elementwise import total
from resjax._model.objectives import added, kind_name, over_steps, scales, step_costs, weighted
from resjax._model.places import Operation
from resjax._model.river import operate
from resjax._model.step import Step
from resjax._model.tallies import Tally
from resjax._rules.clocks import by_steps, seasons_of, staggered
from resjax._study.parts import Rule


class _Fixed(NamedTuple):
    model: Model  # without its forcing
    scales: tuple[Value, ...]
    yearly_demand: Value | None  # for the tallies
    span: tuple[Value, Value] | None  # steps and years, for the limits
    targets: tuple[None, ...]  # one for each in MW


class _Row(NamedTuple):
    forcing: tuple[Forcing, ...]
    year_ends: Value


class _Own(NamedTuple):
    supply: Value | None
    inflow_factor: Value | None = None


class _Carry(NamedTuple):
    storages: tuple[Value, ...]
    costs: tuple[Value, ...]  # so far, for each objective


def _given(
    model: Model, rules: Rule, inflows: Any, inflow_factors: Any = None, tallied: bool = False
) -> tuple[Inputs, Cycle]:
    calendar, dtype, late = model.calendar, model.dams[0].initial_storage.dtype, model.longest_wait
    yearly = sum((demand.sum() / calendar.years for now in model.forcing for demand in now.demands), dtype.type(0))
    fixed = _Fixed(
        replace(model, forcing=(), first=0),
        tuple(np.array(scales(model), dtype)),
        yearly if tallied else None,
        (dtype.type(model.steps), dtype.type(calendar.years)) if model.limits else None,
        tuple(None for now in model.forcing if now.energy_target is not None),
    )
    count, ordinates = rules.curves.shape[-2:]
    waits = tuple(dam.wait for dam in model.dams[: model.lakes] for _ in range(count // model.lakes))
    seasons, cycle = seasons_of(calendar.lasting(model.steps + late), waits, ordinates)
    forcing, inflows = staggered(model, inflows)
    rows = _Row(forcing, np.isin(np.arange(len(seasons)), calendar.year_starts[1:] - 1 + late))
    return Inputs(fixed, rows, _Own(rules.supply, inflow_factors), rules.curves, inflows, seasons), cycle


def _operated(storages: Sequence[Value], now: Inputs) -> tuple[Step, ...]:
    factor = now.own.inflow_factor
    flows = now.flows if factor is None else [flow * factor for flow in now.flows]
    return operate(Operation(now.fixed.model, storages, now.rows.forcing, flows, now.curves, now.own.supply))


def _start(fixed: _Fixed) -> _Carry:
    return _Carry(tuple(dam.initial_storage for dam in fixed.model.dams), tuple(map(jnp.zeros_like, fixed.scales)))


def _advanced(carry: _Carry, now: Inputs) -> tuple[_Carry, tuple[Step, ...]]:
    steps = _operated(carry.storages, now)
    model = now.fixed.model
    costs = map(added, model.objectives, carry.costs, step_costs(model, steps, now.rows.forcing))
    return _Carry(tuple(step.storage for step in steps), tuple(costs)), steps


def _objective(carry: _Carry, fixed: _Fixed) -> Value:
    return weighted(fixed.model, carry.costs, fixed.scales)


def _each_objective(carry: _Carry, fixed: _Fixed) -> list[Value]:
    """Not weighted."""
    return [scale * cost for scale, cost in zip(fixed.scales, carry.costs, strict=True)]


class _Watched(NamedTuple):
    carry: _Carry
    sums: tuple[limits.Sums, ...]
    tally: Tally | None = None


class Measured(NamedTuple):
    objective: Value
    objectives: list[Value]
    limits: tuple[Value, ...]  # the value of each one's measure
    tally: Tally | None


def _start_limits(fixed: _Fixed) -> _Watched:
    carry = _start(fixed)
    return _Watched(carry, limits.begun(fixed.model.limits, carry.costs[0]))


def _start_tally(fixed: _Fixed) -> _Watched:
    watched = _start_limits(fixed)
    demands = sum(len(dam.supply) for dam in fixed.model.dams) + len(fixed.targets)
    return watched._replace(tally=Tally.empty(demands, fixed.model.longest_wait, watched.carry.costs[0]))


def _advance_watched(watched: _Watched, now: Inputs) -> _Watched:
    (carry, steps), model, rows = _advanced(watched.carry, now), now.fixed.model, now.rows
    tally = watched.tally and watched.tally.after(
        model, steps, rows.forcing, rows.year_ends, now.fixed.yearly_demand, total(now.curves)
    )
    return _Watched(carry, limits.advanced(model.limits, watched.sums, steps, rows.forcing), tally)


def _finish_watched(watched: _Watched, fixed: _Fixed) -> Measured:
    values = limits.values(fixed.model.limits, watched.sums, *fixed.span) if fixed.span else ()
    return Measured(_objective(watched.carry, fixed), _each_objective(watched.carry, fixed), values, watched.tally)


OBJECTIVE = Recurrence(_start, lambda carry, now: _advanced(carry, now)[0], _objective)
EACH_OBJECTIVE = OBJECTIVE._replace(finish=_each_objective)
LIMITS = Recurrence(_start_limits, _advance_watched, _finish_watched)
TALLY = LIMITS._replace(start=_start_tally)


def run(what: Recurrence, model: Model, rules: Rule, inflows: Array, inflow_factors: Any = None) -> Any:
    """Leaves `[candidates, sets]`, from `inflows[sets, sites, steps]` and a factor on them for each candidate."""
    return sweep(what, *_given(model, rules, inflows, inflow_factors, what is TALLY))


def engine_for(what: Recurrence, model: Model, rules: Rule, inflows: Any, inflow_factors: Any = None) -> str:
    """Whether `run` takes the "kernel" or the "scan", from NumPy arguments in the precision that it will have."""
    with jax.enable_x64(inflows.dtype == np.float64):
        return path_of(what, *_given(model, rules, inflows, inflow_factors, what is TALLY))


def watch(model: Model, rule: Rule, inflows: Array) -> tuple[Step, ...]:
    """Every step of one rule on one inflow set, with leaves `[steps]`. Only what is used of them is worked out."""

    def advance(storages: tuple[Value, ...], now: Inputs) -> tuple[tuple[Value, ...], Any]:
        steps = _operated(storages, now)
        return tuple(step.storage for step in steps), steps

    inputs, cycle = _given(model, rule, inflows)
    return by_steps(model, follow(advance, _start(inputs.fixed).storages, inputs, cycle)[1])


class Trace(NamedTuple):
    """Every step, with leaves `[steps]`."""

    reservoirs: tuple[Step, ...]  # and then the junctions
    costs: tuple[Value, ...]  # for each objective

    def objective_parts(self, model: Model) -> dict[str, float]:
        parts = zip(model.objectives, scales(model), self.costs, strict=True)
        return {kind_name(kind): float(over_steps(kind, costs) * scale) for kind, scale, costs in parts}

    def objective(self, model: Model) -> float:
        return float(np.dot(model.weights, list(self.objective_parts(model).values())))


@seldom()
def trace(model: Model, rule: Rule, inflows: Array) -> Trace:
    steps = watch(model, rule, inflows)
    return Trace(steps, jax.vmap(lambda *now: step_costs(model, *now))(steps, model.forcing))


def over_counted(values: Array, objective: Array, worst: int) -> Array:
    """The mean over the `worst` sets by the objective. The sets run along axis 1."""
    if worst < objective.shape[1]:
        values = jnp.take_along_axis(values, jax.lax.top_k(objective, worst)[1], axis=1)
    return values.mean(axis=1)


@precise("worst")
def _limit_values(model: Model, rules: Rule, inflows: Array, worst: int) -> list[Array]:
    found = run(LIMITS, model, rules, inflows)
    return [over_counted(values, found.objective, worst)[0] for values in found.limits]


def measured(model: Model, rule: Rule, inflows: np.ndarray, worst: int = 1) -> list[tuple[float, bool]]:
    """The value of each limit's measure in float64, and whether the limit is met."""
    found = _limit_values(model, rule.part(None), inflows, worst) if model.limits else []
    return [(float(value), not limits.miss(limit, value)) for limit, value in zip(model.limits, found, strict=True)]

"""This module makes the results of schedules and of stochastic dynamic programming."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from resjax._advice import reported_gain
from resjax._planning.planner import Planner, Schedules
from resjax._planning.stochastic import StochasticPolicy
from resjax._quantities import Message
from resjax._results.kinds.plans import RELEASE_TABLE_LAYOUT, ScheduleResult, StochasticDPResult
from resjax._results.legend import objective_dimension
from resjax._results.outlet_findings import outlets_beyond_their_tables
from resjax._results.result import Result, fields_of
from resjax._results.roles import baseline_role
from resjax._results.searches import history_table, spread_of
from resjax._results.studies import add_findings
from resjax._results.traces import SimulatedPeriod, by_reservoir, objective_of, record_result
from resjax._simulation.runs import trace
from resjax._study.curves import baseline_rule
from resjax._study.parts import System

_WHY_UNPROVEN = (
    "spill only from a full lake, no release from under dead storage, evaporation that stops at empty, "
    "drawdown, and tables of areas or outlets make the problem not convex"
)


def schedule_result(study: Result, planner: Planner, schedules: Schedules) -> ScheduleResult:
    """Return the result of a schedule, with the exact one beside it where there is one."""
    system = planner.system
    record = SimulatedPeriod(system, planner.calendar, planner.foresight.model, planner.foresight.inflows)
    label = f"{planner.method}, yearly" if planner.horizon == "yearly" else planner.method
    traces = {label: schedules.own}
    exact = None
    if schedules.exact is not None:
        traces["exact"] = schedules.exact.trace
        exact = objective_of(record, schedules.exact.trace)
    run = record_result(study, record, traces)
    steps = schedules.own.places
    result = ScheduleResult(
        **fields_of(run),
        method=planner.method,
        horizon=planner.horizon,
        exact=exact,
        gap=(run.objective - exact) / abs(exact) if exact else None,
        releases=by_reservoir(system, [step.release for step in steps]),
        spills=by_reservoir(system, [step.spill for step in steps]),
        storages=by_reservoir(system, [step.storage for step in steps]),
    )
    _add_method(result, planner, schedules)
    add_findings(result, _unproven(result, system, schedules))
    add_findings(result, outlets_beyond_their_tables(record, traces))
    return result


def _add_method(result: ScheduleResult, planner: Planner, schedules: Schedules) -> None:
    """Fill in the grid of dynamic programming, and the settings and the history of a search."""
    if planner.method in ("dp", "dp-ga"):
        result.grid_step = planner.grid_step
    if planner.settings:
        result.seed = planner.seed
        result.settings = dict(planner.settings)
        result.evaluations = schedules.evaluations
    is_single_search = planner.horizon != "yearly" and planner.method != "targets"
    if schedules.last_search and is_single_search:
        progress, costs = schedules.last_search
        result.history = history_table(progress)
        if len(costs) > 1:
            result.runs = spread_of(costs)


def _unproven(result: ScheduleResult, system: System, schedules: Schedules) -> Iterator[Message]:
    """Yield a finding wherever a schedule is not proven best."""
    if schedules.exact is not None and schedules.exact.at_least is not None:
        bound = schedules.exact.at_least
        if not system.cost_can_be_negative:
            bound = max(bound, 0)
        yield Message(
            "The exact schedule can be carried out, but is not proven best: {why}. None can beat {bound:,.6g}.",
            why=_WHY_UNPROVEN,
            bound=system.units.convert(bound, objective_dimension(result.legend)),  # bare, as objectives are shown
        )
    if schedules.unproven_years:
        template = "In {years} of the years the schedule is not proven best: {why}."
        yield Message(template, years=schedules.unproven_years, why=_WHY_UNPROVEN)


def stochastic_dp_result(
    study: Result, system: System, solved: StochasticPolicy, bound: float | None
) -> StochasticDPResult:
    """Return the result of the policy that stochastic dynamic programming found, beside the baseline."""
    record = SimulatedPeriod(system, system.calendar, solved.record.model, system.inflows)
    baseline_label, baseline = baseline_rule(system)
    study.legend["roles"] = {baseline_label: baseline_role(system)}
    traces = {"stochastic DP": solved.trace, baseline_label: trace(record.model, baseline, system.inflows)}
    run = record_result(study, record, traces)
    compared = {label: objective_of(record, steps) for label, steps in traces.items()}
    return StochasticDPResult(
        **fields_of(run),
        baseline=compared[baseline_label],
        baseline_label=baseline_label,
        gain=reported_gain(compared[baseline_label], run.objective),
        bound=bound,
        compared=compared,
        release_table=_release_table(system, solved),
    )


def _release_table(system: System, solved: StochasticPolicy) -> pd.DataFrame:
    """Return a row for each season, class of inflow and storage."""
    calendar = system.calendar
    season, inflow_class, storage = np.indices(solved.releases.shape).reshape(3, -1)
    columns = {
        "class": inflow_class + 1,
        "inflow": solved.chain.flows[season, inflow_class, 0],
        "storage": solved.grid.storages[storage],
        "release": solved.releases.ravel(),
    }
    index = pd.Index(calendar.seasons[season] + 1, name="month" if calendar.periods == 12 else "period")
    return RELEASE_TABLE_LAYOUT.from_columns(columns, index)

"""Schedules, and the classic yardsticks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from resjax._planning.planner import Planner, Schedules
from resjax._planning.stochastic import Solved
from resjax._planning.storage_yield import Yields
from resjax._results.parts import Parts, Summary, Tables, joined
from resjax._results.searches import history_table, spread_of
from resjax._results.traces import by_reservoir, compared, of_traces, performance, standing
from resjax._rules.runs import trace
from resjax._study.curves import baseline_rule
from resjax._study.parts import System


def of_schedules(planner: Planner, made: Schedules) -> Parts:
    system, model, method, horizon = planner.system, planner.outlook.model, planner.method, planner.horizon
    traces = {method if horizon != "yearly" else f"{method}, yearly": made.own}
    if made.exact is not None:
        traces["exact"] = made.exact.trace
    parts = of_traces(system, planner.calendar, model, traces, planner.outlook.inflows)
    exact = made.exact and performance(system, model, made.exact.trace, planner.outlook.inflows).objective
    gap = (parts.summary.objective - exact) / abs(exact) if exact else None
    summary, tables = (
        Summary(method=method, horizon=horizon, exact=exact, gap=gap, findings=list(_doubts(system, made))),
        Tables(),
    )
    if method in ("dp", "dp-ga"):
        summary.grid_step = planner.grid_step
    if planner.settings:
        summary.seed, summary.settings, summary.evaluations = planner.seed, planner.settings, planner.evaluations
    if planner.last_search and horizon != "yearly" and method != "targets":
        progress, costs = planner.last_search
        tables.history = history_table(progress)
        if len(costs) > 1:
            summary.runs = spread_of(costs)
    summary.releases, summary.spills, summary.storages = (
        by_reservoir(system, [getattr(step, name) for step in made.own.reservoirs])
        for name in ("release", "spill", "storage")
    )
    return joined(parts, Parts(summary, tables))


def _doubts(system: System, made: Schedules) -> Iterator[str]:
    causes = (
        "spill only from a full lake, no release from under dead storage, evaporation that stops at empty, "
        "drawdown, and tables of areas or outlets make the problem not convex"
    )
    if made.exact is not None and (least := made.exact.at_least) is not None:
        least = least if any(objective.can_be_negative for objective in system.objectives) else max(least, 0)
        yield f"The exact schedule keeps every limit, but is not proven best: {causes}. None can beat {least:,.6g}."
    if made.unproven_years:
        yield f"In {made.unproven_years} of the years the schedule is not proven best: {causes}."


def of_stochastic_dp(system: System, solved: Solved, bound: float | None) -> Parts:
    calendar, model, (label, rule) = system.calendar, solved.record.model, baseline_rule(system)
    parts = of_traces(
        system,
        calendar,
        model,
        {"stochastic DP": solved.trace, label: trace(model, rule, system.inflows)},
        system.inflows,
    )
    season, group, storage = np.indices(solved.releases.shape).reshape(3, -1)
    columns = {
        "class": group + 1,
        "inflow": solved.chain.flows[season, group, 0],
        "storage": solved.grid.storages[storage],
        "release": solved.releases.ravel(),
    }
    seasons = pd.Index(calendar.seasons[season] + 1, name="month" if calendar.periods == 12 else "period")
    table = Tables(release_table=pd.DataFrame(columns, seasons))
    return joined(parts, Parts(compared(parts), table), standing(parts, label, bound))


def of_yields(found: Yields) -> Parts:
    names = [f"{100 * share:g}%" for share in found.reliabilities]
    summary = Summary(
        active_storage=found.active_storage,
        yearly_demand=found.yearly_demand,
        sequent_peak=found.sequent_peak,
        yield_now=dict(zip(names, found.now, strict=True)),
    )
    return Parts(
        summary, Tables(yields=pd.DataFrame(found.table, pd.Index(found.storages, name="active_storage"), names))
    )

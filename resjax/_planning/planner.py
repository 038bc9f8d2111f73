"""This module makes a schedule by any method, over the whole horizon or a year at a time.

A `Planner` is a frozen request, and `Schedules` is its outcome.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError, log
from resjax._planning.dynamic import dp_plan
from resjax._planning.exact import Infeasible, Schedule, exact_schedule, reachable_end_storages
from resjax._planning.foresight import Foresight, Plan
from resjax._planning.messages import ARGUMENT_UNITS, argument_volume
from resjax._planning.programme import SolverFailed
from resjax._planning.releases import SearchEffort, corridor_problem, evolve_plan, release_problem
from resjax._planning.replay import replay
from resjax._planning.reserves import with_reserves
from resjax._planning.targets import target_plans
from resjax._planning.tie_breaking import served_in_order
from resjax._progress import progress_bar
from resjax._quantities import VOLUME, Message, Quantity
from resjax._simulation.runs import Trace, trace
from resjax._study.curves import standard_rule
from resjax._study.parts import System
from resjax.optimizers._campaigns import Progress
from resjax.optimizers._methods import method_named
from resjax.optimizers._search import Controls, SearchSpec
from resjax.optimizers._settings import Settings

_REACHABLE_MARGIN = 1 + 1e-9  # for round-off
_END_TOLERANCE = 1e-5  # of the active storage: an end storage that is missed by less is met


class Schedules(NamedTuple):
    """This is the outcome of a request: the method's schedule, and the exact one to compare it with."""

    own: Trace  # of the method that was asked for
    exact: Schedule | None  # over the whole horizon, where the objective allows it
    unproven_years: int = 0  # in which `exact`, year by year, could not prove its schedule best
    evaluations: int = 0  # of all GA searches
    last_search: tuple[Progress, np.ndarray] | None = None  # with the cost of each of its runs


@dataclass(frozen=True, eq=False, kw_only=True)
class Planner:
    """A planner is a checked request for a schedule. `planner_for` makes it."""

    system: System
    method: str
    horizon: str
    foresight: Foresight  # of the record, or of its average year
    calendar: Calendar  # of that foresight
    end_storages: tuple[float | None, ...]  # the minimum for each place
    is_end_storage_an_argument: bool  # and so was given in Mm3, and not in the study's unit
    settings: Settings  # of the GA; empty for a method that has none
    seed: int
    grid_step: float  # of `dp` and `dp-ga`
    narrow: bool  # the corridor of `dp-ga`
    shares: tuple[float, ...]  # of the target, for each reservoir above the lowest

    def schedules(self, show_progress: bool | None) -> Schedules:
        """Make the schedule, and the exact one to compare it with."""
        if self.horizon == "yearly":
            return _year_by_year(self, show_progress)
        return _all_at_once(self, show_progress)


def _all_at_once(planner: Planner, show_progress: bool | None) -> Schedules:
    """Plan the whole horizon, and refuse an end storage that is not reached."""
    is_exact = planner.method == "exact"
    foresight, max_end_storages = with_reserves(planner.foresight, planner.end_storages, may_drain=is_exact)
    _check_reachable(planner, max_end_storages)
    if is_exact:
        exact = exact_schedule(foresight, _traces_of_rules(planner))
        exact = exact._replace(trace=served_in_order(foresight, exact.trace))
        return Schedules(exact.trace, exact)

    plans, effort = _approximate_plans(planner, foresight, Controls(show_progress=show_progress))
    run = replay(foresight, plans)
    if any(_misses_end_storage(planner, run, place) for place in range(len(plans))):
        raise InputError(f"'{planner.method}' found no schedule that reaches the end_storage; use the method exact")
    run = served_in_order(foresight, run)
    return Schedules(run, _yardstick(planner, run), evaluations=effort.evaluations, last_search=effort.last_search)


def _year_by_year(planner: Planner, show_progress: bool | None) -> Schedules:
    """Plan each year from where the last ended. It must end with the end storage, or if it is dry as high as it can."""
    boundaries = sorted({*planner.calendar.year_starts.tolist(), planner.calendar.steps})
    _check_under_flood_curves(planner, last_step=boundaries[1] - 1)

    storages = [dam.initial_storage for dam in planner.foresight.model.dams]
    years = []
    effort = SearchEffort()
    with progress_bar(len(boundaries) - 1, "years", show_progress) as bar:
        for start, stop in pairwise(boundaries):
            year, year_effort = _plan_year(planner, planner.foresight.during(slice(start, stop), storages))
            years.append(year)
            effort = effort.followed_by(year_effort)
            storages = [step.storage[-1] for step in year.trace.places]
            bar.update()

    for place, reservoir in enumerate(planner.system.reservoirs):
        missed = sum(_misses_end_storage(planner, year.trace, place) for year in years)
        if missed:
            log.warning(
                "%s: end_storage was unreachable in %d years, which end as high as they can", reservoir.name, missed
            )
    run = jax.tree.map(lambda *series: np.concatenate(series), *(year.trace for year in years))
    return Schedules(
        own=run,
        exact=_yardstick(planner, run),
        unproven_years=sum(year.at_least is not None for year in years),
        evaluations=effort.evaluations,
        last_search=effort.last_search,
    )


def _plan_year(planner: Planner, year: Foresight) -> tuple[Schedule, SearchEffort]:
    """Plan one year. An end storage that cannot be reached is lowered to what can."""
    effort = SearchEffort()
    if planner.method == "exact":
        foresight, schedule = _exact_with_reachable_ends(year, planner.end_storages)
    else:
        foresight, _ = with_reserves(year, planner.end_storages)
        plans, effort = _approximate_plans(planner, foresight, Controls())
        schedule = Schedule(replay(foresight, plans))
    return schedule._replace(trace=served_in_order(foresight, schedule.trace, keeps_end_storage=True)), effort


def _approximate_plans(planner: Planner, foresight: Foresight, controls: Controls) -> tuple[list[Plan], SearchEffort]:
    """Return a plan for each place by the planner's method, which is any but `exact`."""
    if planner.method == "dp":
        return [dp_plan(foresight, planner.grid_step, planner.system.units)], SearchEffort()

    spec = SearchSpec(method_named("ga"), planner.settings, planner.seed)
    if planner.method == "targets":
        return target_plans(foresight, planner.end_storages, planner.shares, spec, controls)
    if planner.method == "ga":
        plan, effort = evolve_plan(spec, release_problem(foresight), controls)
    else:
        coarse = dp_plan(foresight, planner.grid_step, planner.system.units)
        problem = corridor_problem(foresight, coarse, planner.grid_step, narrow=planner.narrow)
        plan, effort = evolve_plan(spec, problem, controls, start=coarse)
    return [plan], effort


def _exact_with_reachable_ends(
    foresight: Foresight, end_storages: Sequence[float | None], rivals: Sequence[Trace] = ()
) -> tuple[Foresight, Schedule]:
    """Return the exact schedule and its reserves, with end storages that cannot be reached lowered to what can."""

    def ending_with(storages: Sequence[float | None]) -> Foresight:
        bounded, _ = with_reserves(foresight, storages, may_drain=True)
        return bounded

    bounded = ending_with(end_storages)
    try:
        return bounded, exact_schedule(bounded, rivals)
    except Infeasible:
        if not any(end_storages):
            raise
    unconstrained = ending_with([None] * len(end_storages))
    reachable = reachable_end_storages(unconstrained, [storage or 0 for storage in end_storages])
    bounded = ending_with(reachable)
    return bounded, exact_schedule(bounded, rivals)


def _yardstick(planner: Planner, run: Trace) -> Schedule | None:
    """Return the exact schedule of the whole horizon, with which `run` is compared, or None if there is none."""
    if not planner.foresight.is_convex:
        return None
    try:
        rivals = [run, *_traces_of_rules(planner)]
        foresight, exact = _exact_with_reachable_ends(planner.foresight, planner.end_storages, rivals)
    except (SolverFailed, Infeasible) as error:
        log.warning("there is no exact schedule to compare with: %s", error)
        return None
    return exact._replace(trace=served_in_order(foresight, exact.trace))


def _traces_of_rules(planner: Planner) -> list[Trace]:
    """Return the runs of the standard policy and of the curves in use, as starts for the exact method."""
    foresight = planner.foresight
    if planner.horizon == "average-year" or not foresight.is_convex:
        return []
    rules = [standard_rule(planner.system)]
    if planner.system.in_use is not None:
        rules.append(planner.system.in_use)
    return [trace(foresight.model, rule, foresight.inflows) for rule in rules]


def _misses_end_storage(planner: Planner, run: Trace, place: int) -> bool:
    reservoir = planner.system.places[place]
    tolerance = _END_TOLERANCE * (reservoir.capacity - reservoir.dead_storage)
    return bool(run.places[place].storage[-1] < (planner.end_storages[place] or 0) - tolerance)


def _check_reachable(planner: Planner, max_end_storages: Sequence[float]) -> None:
    """Refuse an end storage above the maximum that its place can end with."""
    for place, wanted, maximum in zip(planner.system.places, planner.end_storages, max_end_storages, strict=True):
        if wanted is not None and wanted > maximum * _REACHABLE_MARGIN:
            reason = Message("'{name}' can end with at most {most}", name=place.name, most=_volume(planner, maximum))
            raise _unreachable(planner, wanted, reason)


def _check_under_flood_curves(planner: Planner, last_step: int) -> None:
    """Refuse an end storage that is above the flood curve in the last step of a year."""
    maxima = planner.foresight.max_storage[:, last_step]
    for place, wanted, maximum in zip(planner.system.places, planner.end_storages, maxima, strict=True):
        if wanted is not None and wanted > maximum:
            reason = Message(
                "it is above the flood curve of '{name}', which ends the year at {curve}",
                name=place.name,
                curve=_volume(planner, maximum),
            )
            raise _unreachable(planner, wanted, reason)


def _volume(planner: Planner, volume: float) -> Message | Quantity:
    """State a volume so that it can be compared with the end storage as the user gave it."""
    if planner.is_end_storage_an_argument:
        return argument_volume(volume, planner.system.units)
    return Quantity(volume, VOLUME)


def _unreachable(planner: Planner, end_storage: float, reason: Message) -> InputError:
    """Return the refusal of an end storage. Where Mm3 is the only unit in play, the reason alone names it."""
    units = planner.system.units
    stated = f"{end_storage:g}" if units.volume == ARGUMENT_UNITS.volume else _volume(planner, end_storage)
    message = Message("end_storage {stated} is unreachable: {reason}", stated=stated, reason=reason)
    return InputError(message.text(units))

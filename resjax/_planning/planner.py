"""Making a schedule by each method, over the whole outlook or a year at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError, log
from resjax._planning.dynamic import dp_plan
from resjax._planning.exact import Exact, Infeasible, exact_schedule, highest_ends
from resjax._planning.outlook import Outlook, Plan, replay, with_reserves
from resjax._planning.programme import SolverFailed
from resjax._planning.releases import ReleaseProblem, release_problem
from resjax._planning.targets import target_plans
from resjax._rules.arrays import single
from resjax._rules.runs import Trace, trace
from resjax._search.campaigns import Progress, Repeats
from resjax._search.conduct import conduct, progress_bar
from resjax._search.interface import Bounds
from resjax._search.methods import Settings, build_optimizer
from resjax._search.papers.genetic import Genetic
from resjax._study.curves import baseline_rule, standard_rule
from resjax._study.parts import System


class Schedules(NamedTuple):
    own: Trace
    exact: Exact | None  # over the whole outlook, where the objective allows it
    unproven_years: int = 0


@dataclass
class Planner:
    system: System
    outlook: Outlook
    calendar: Calendar
    method: str
    horizon: str
    end_storages: list[float | None]
    settings: Settings
    seed: int
    grid_step: float
    narrow: bool
    shares: list[float]
    show_progress: bool | None = False  # of each GA
    evaluations: int = 0
    last_search: tuple[Progress, np.ndarray] | None = None  # with the cost of each run

    def schedules(self, show_progress: bool | None) -> Schedules:
        if self.horizon == "yearly":
            years = self._year_by_year(show_progress)
            own = jax.tree.map(lambda *leaves: np.concatenate(leaves), *(year.trace for year in years))
            return Schedules(own, self._yardstick(own), sum(year.at_least is not None for year in years))
        self.show_progress = show_progress
        if self.method == "exact":
            exact = self._made("exact", self.outlook, insist=True, rivals=self._rules())
            return Schedules(exact.trace, exact)
        own = self._made(self.method, self.outlook, insist=True).trace
        return Schedules(own, self._yardstick(own))

    def _rules(self) -> list[Trace]:
        rules = [standard_rule(self.system), *[baseline_rule(self.system)[1]] * (self.system.in_use is not None)]
        wanted = self.horizon != "average-year" and self.outlook.is_convex
        return [trace(self.outlook.model, rule, self.outlook.inflows) for rule in rules] if wanted else []

    def _yardstick(self, own: Trace) -> Exact | None:
        try:
            return self._made("exact", self.outlook, False, [own, *self._rules()]) if self.outlook.is_convex else None
        except (SolverFailed, Infeasible) as error:
            log.warning("there is no exact schedule to compare with: %s", error)
            return None

    def _made(self, method: str, given: Outlook, insist: bool, rivals: Sequence[Trace] = ()) -> Exact:
        """Without `insist`, an end storage that cannot be reached is lowered to what can."""
        outlook, highest = with_reserves(given, self.end_storages, may_drain=method == "exact")
        for reservoir, end, most in zip(self.system.places, self.end_storages, highest, strict=True):
            if insist and end is not None and end > most * (1 + 1e-9):
                raise InputError(
                    f"end_storage {end:g} is unreachable: '{reservoir.name}' can end with at most {most:g} Mm3"
                )
        if method != "exact":
            made = replay(outlook, self._plans(method, outlook))
            if insist and any(self._misses_end(made, at) for at in range(len(highest))):
                raise InputError(f"'{method}' found no schedule that reaches the end_storage; use the method exact")
            return Exact(made, None)
        try:
            return exact_schedule(outlook, rivals)
        except Infeasible:
            if insist or not any(self.end_storages):
                raise
        free = with_reserves(given, [None] * len(highest), may_drain=True)[0]
        ends = highest_ends(free, [end or 0 for end in self.end_storages])
        return exact_schedule(with_reserves(given, ends, may_drain=True)[0], rivals)

    def _misses_end(self, made: Trace, at: int) -> bool:
        reservoir = self.system.places[at]
        close = 1e-5 * (reservoir.capacity - reservoir.dead_storage)
        return bool(made.reservoirs[at].storage[-1] < (self.end_storages[at] or 0) - close)

    def _year_by_year(self, show_progress: bool | None) -> list[Exact]:
        """Each year must end with the end storage, or in a dry year with as much as it can."""
        outlook, years, edges = (
            self.outlook,
            list[Exact](),
            sorted({*self.calendar.year_starts.tolist(), self.calendar.steps}),
        )
        storages = [dam.initial_storage for dam in outlook.model.dams]
        for reservoir, end, flood in zip(self.system.places, self.end_storages, outlook.flood, strict=True):
            if end is not None and end > flood[edges[1] - 1]:
                raise InputError(
                    f"end_storage {end:g} is unreachable: it is above the flood curve of '{reservoir.name}'"
                )
        with progress_bar(len(edges) - 1, "years", show_progress) as bar:
            for first, last in pairwise(edges):
                years.append(self._made(self.method, outlook.during(slice(first, last), storages), insist=False))
                storages = [step.storage[-1] for step in years[-1].trace.reservoirs]
                bar.update()
        for at, reservoir in enumerate(self.system.reservoirs):
            if missed := sum(self._misses_end(year.trace, at) for year in years):
                log.warning(
                    "%s: end_storage was unreachable in %d years, which end as high as they can", reservoir.name, missed
                )
        return years

    def _plans(self, method: str, outlook: Outlook) -> list[Plan]:
        if method == "targets":
            return target_plans(outlook, self.end_storages, self.shares, self._towards_target)
        if method == "ga":
            return [self._evolve(release_problem(outlook), self.settings)]
        coarse = dp_plan(outlook, self.grid_step)
        if method == "dp":
            return [coarse]
        problem = release_problem(outlook)
        centre, widest = problem.genes(coarse), np.maximum(problem.bounds.upper, problem.genes(coarse))
        upper = (
            np.minimum(centre + self.grid_step, widest) if self.narrow or not outlook.only_deficits_count else widest
        )
        return [
            self._evolve(
                replace(problem, bounds=Bounds(np.maximum(centre - self.grid_step, 0), upper)), self.settings, coarse
            )
        ]

    def _towards_target(self, outlook: Outlook) -> Plan:
        population = self.settings["population" if outlook.model.by_demand else "upstream_population"]
        return self._evolve(release_problem(outlook, penalise=True), self.settings | {"population": population})

    def _evolve(self, problem: ReleaseProblem, settings: Settings, known: Plan | None = None) -> Plan:
        optimizer = build_optimizer(Genetic, settings, len(problem.bounds.lower))
        guesses = None if known is None else problem.genes(known)[None]
        campaign = Repeats(optimizer, single(problem), settings["generations"], self.seed, settings["runs"], guesses)
        outcome = conduct(campaign, generations=settings["generations"], show_progress=self.show_progress)
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        self.evaluations += outcome.evaluations

        def scored(plan: Plan) -> tuple[float, Plan]:
            return replay(problem.outlook, [plan]).objective(problem.outlook.model), plan

        plans = [problem.plan(genes.astype(float)) for genes in outcome.progress.genes]
        rivals = [] if known is None else [scored(known)]  # float32 must not cost a run the plan that it began with
        runs = [min([scored(plan), *rivals], key=lambda pair: pair[0]) for plan in plans]
        self.last_search = outcome.progress, np.array([cost for cost, _ in runs])
        return min(runs, key=lambda pair: pair[0])[1]

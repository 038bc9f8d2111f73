"""Making a schedule by each method, over the whole outlook or a year at a time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError, log
from resjax._planning.dynamic import dp_plan
from resjax._planning.exact import exact_plans
from resjax._planning.outlook import Outlook, Plan, replay, with_reserves
from resjax._planning.releases import ReleaseProblem, release_problem
from resjax._planning.targets import target_plans
from resjax._rules.arrays import single
from resjax._rules.runs import Trace
from resjax._search.campaigns import Progress, Repeats
from resjax._search.conduct import conduct, progress_bar
from resjax._search.genetic import Genetic
from resjax._search.interface import Bounds
from resjax._search.methods import Settings, build_optimizer
from resjax._study.parts import System


class Schedules(NamedTuple):
    own: Trace
    exact: Trace | None  # over the whole outlook, where the objective allows it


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
            own = self._year_by_year(self.method, self.outlook, show_progress)
        else:
            self.show_progress = show_progress
            own = self._trace(self.method, self.outlook)
            if self.method == "exact":
                return Schedules(own, own)
        return Schedules(own, self._trace("exact", self.outlook, insist=False) if self.outlook.is_convex else None)

    def _trace(self, method: str, outlook: Outlook, insist: bool = True) -> Trace:
        """Without `insist`, an end storage that cannot be reached is lowered to what can."""
        outlook, highest = with_reserves(outlook, self.end_storages)
        for reservoir, end, most in zip(self.system.reservoirs, self.end_storages, highest, strict=True):
            if insist and end is not None and end > most * (1 + 1e-9):
                raise InputError(
                    f"end_storage {end:g} is unreachable: '{reservoir.name}' can end with at most {most:g} Mm3"
                )
        return replay(outlook, self._plans(method, outlook))

    def _year_by_year(self, method: str, outlook: Outlook, show_progress: bool | None) -> Trace:
        """Each year must end with the end storage, or in a dry year with as much as it can."""
        periods, years = outlook.model.periods, []
        storages = [dam.initial_storage for dam in outlook.model.dams]
        for reservoir, end, flood in zip(self.system.reservoirs, self.end_storages, outlook.flood, strict=True):
            if end is not None and end > flood[:periods][-1]:
                raise InputError(
                    f"end_storage {end:g} is unreachable: it is above the flood curve of '{reservoir.name}'"
                )
        with progress_bar(-(-outlook.model.steps // periods), "years", show_progress) as bar:
            for first in range(0, outlook.model.steps, periods):
                years.append(self._trace(method, outlook.during(slice(first, first + periods), storages), insist=False))
                storages = [step.storage[-1] for step in years[-1].reservoirs]
                bar.update()
        for at, (reservoir, end) in enumerate(zip(self.system.reservoirs, self.end_storages, strict=True)):
            if missed := sum(year.reservoirs[at].storage[-1] < (end or 0) * (1 - 1e-6) for year in years):
                log.warning(
                    "%s: end_storage was unreachable in %d years, which end as high as they can", reservoir.name, missed
                )
        return jax.tree.map(lambda *leaves: np.concatenate(leaves), *years)

    def _plans(self, method: str, outlook: Outlook) -> list[Plan]:
        if method == "exact":
            return exact_plans(outlook, [reservoir.spillway for reservoir in self.system.reservoirs])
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

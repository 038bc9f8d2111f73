"""From the end of a search to one rule, in float64, with what can be said for it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resjax._model.policies import policy_of_kind
from resjax._rules.evidence import bands, smoothest
from resjax._rules.fronts import Front, front_of
from resjax._rules.search import Search
from resjax._search.conduct import Outcome
from resjax._study.parts import Rule

_FINALISTS = 128


class Answer(NamedTuple):
    rule: Rule
    outcome: Outcome | None = None  # None where there was nothing to search for
    flawless: str | None = None  # the known rule that left nothing to gain
    run_costs: np.ndarray | None = None  # of several runs
    front: Front | None = None
    bands: dict[str, np.ndarray] | None = None


def answer_to(search: Search, evidence: bool, folder: Path | None, resume: bool, progress: bool | None) -> Answer:
    request, problem = search.request, search.problem
    for label, rule in search.known.items() if request.is_auto and search.has_floor else ():
        if problem.precise_cost(rule) <= search.system.negligible_cost:
            return Answer(rule, flawless=label)
    outcome = search.run(folder, resume, progress)
    if request.is_front:
        front = front_of(problem, search.model, outcome.progress.runs.state.genes[0])
        return Answer(front.rules.part(front.best), outcome, front=front)
    answer = _of_islands(search, outcome, evidence) if request.is_auto else _of_runs(search, outcome)
    return answer._replace(bands=bands(search.system, problem, answer.rule)) if evidence else answer


def _ranked(search: Search, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The best of these genes, and the costs of all if there is a choice."""
    genes = search.coding.repaired(genes.astype(float))
    if len(genes) == 1:
        return genes[0], None
    costs = search.problem.precise_costs(search.coding.rules(genes))
    return genes[costs.argmin()], costs


def _of_runs(search: Search, outcome: Outcome) -> Answer:
    best, costs = _ranked(search, outcome.progress.genes)
    return Answer(search.coding.rules(best[None]).part(0), outcome, run_costs=costs)


def _of_islands(search: Search, outcome: Outcome, evidence: bool) -> Answer:
    """It is no worse than any known rule."""
    problem, progress = search.problem, outcome.progress
    may_differ = evidence or policy_of_kind(problem.model.policy).jumps
    best, _ = _ranked(search, progress.genes[np.argsort(progress.costs)[: _FINALISTS if may_differ else 1]])
    rivals = [(problem.precise_cost(rule), rule) for rule in search.known.values()]
    if evidence:
        best = smoothest(problem, best, min(cost for cost, _ in rivals))
    rule = search.coding.rules(best[None]).part(0)
    return Answer(min([(problem.precise_cost(rule), rule), *rivals], key=lambda pair: pair[0])[1], outcome)


class OnSets(NamedTuple):
    sets: int
    cost: float
    baseline: float


def on_sets(search: Search, rule: Rule) -> tuple[OnSets, OnSets]:
    """The study's objective on the sets that were searched, and on fresh ones."""
    baseline, *_ = search.known.values()
    searched, fresh = (
        OnSets(len(problem.inflows), problem.precise_cost(rule), problem.precise_cost(baseline))
        for each in (search.problem, search.on_fresh_sets())
        for problem in [replace(each, model=search.model, separately=False)]
    )
    return searched, fresh

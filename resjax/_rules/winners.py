"""From the end of a search to one rule, in float64, with what can be said for it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._model.own import ADVICE
from resjax._model.policies import policy_of_kind
from resjax._rules.evidence import TIE, bands, plainest
from resjax._rules.fronts import Front, front_of
from resjax._rules.mending import mended
from resjax._rules.problem import RuleProblem
from resjax._rules.search import Search
from resjax._search.campaigns import Progress
from resjax._search.conduct import Outcome
from resjax._study.curves import baseline_rule
from resjax._study.parts import Rule, System

_FINALISTS = 128


class Answer(NamedTuple):
    rule: Rule
    outcome: Outcome | None = None  # None where there was nothing to search for
    flawless: str | None = None  # the known rule that left nothing to gain
    run_costs: np.ndarray | None = None  # of several runs
    front: Front | None = None
    bands: dict[str, np.ndarray] | None = None


def answer_to(
    search: Search,
    evidence: bool,
    folder: Path | None,
    resume: bool,
    progress: bool | None,
    rivals: Sequence[Rule] = (),
) -> Answer:
    request, problem = search.request, search.problem
    if any(map(callable, search.system.kinds)) and not np.isfinite(problem.precise_costs(search.probes)).any():
        raise InputError(f"the objective is NaN or infinite for all the curves that were tried; {ADVICE}")
    for label, rule in search.known.items() if request.is_auto and search.has_floor else ():
        if problem.precise_cost(rule) <= search.system.negligible_cost:
            return Answer(rule, flawless=label)
    outcome = search.run(folder, resume, progress)
    answer = winner_of(
        search, problem, outcome.progress, request.smooths(evidence), [*rivals, *request.start]
    )._replace(outcome=outcome)
    return (
        answer._replace(bands=bands(search.system, problem, answer.rule)) if evidence and not answer.front else answer
    )


def winner_of(
    search: Search, problem: RuleProblem, progress: Progress, smooths: bool, others: Sequence[Rule] = ()
) -> Answer:
    """That of `auto` is no worse than any known rule that it could have found."""
    request, coding = search.request, search.coding
    if request.is_front:
        front = front_of(problem, search.model, progress.runs.state.genes[0])
        return Answer(front.rules.part(front.best), front=front)
    genes = progress.genes
    if request.is_auto:
        may_differ = smooths or search.system.limits or policy_of_kind(problem.model.policy).jumps
        genes = genes[np.argsort(progress.costs)[: _FINALISTS if may_differ else 1]]
    genes = coding.repaired(genes.astype(float))
    costs = problem.precise_costs(coding.rules(genes)) if len(genes) > 1 else None
    best = genes[0 if costs is None else costs.argmin()]
    if search.system.limits:
        best = mended(problem, best, np.concatenate([genes, search.guesses]), request.seed)
        costs = None if costs is None else np.where(problem.is_within_limits(costs), costs, np.inf)
    rivals = [(problem.precise_cost(rule), rule) for rule in _rivals(search, others)] if request.is_auto else []
    if smooths:
        in_use = search.guesses[0].astype(float) if request.prefer == "in-use" else None
        within, ceiling = TIE if request.within is None else request.within, min((c for c, _ in rivals), default=np.inf)
        best = plainest(problem, best, within, ceiling, in_use)
    rule = coding.rules(best[None]).part(0)
    if rivals:
        rule = min([(problem.precise_cost(rule), rule), *rivals], key=lambda pair: pair[0])[1]
    return Answer(rule, run_costs=None if request.is_auto else costs)


def _rivals(search: Search, others: Sequence[Rule]) -> list[Rule]:
    coding = search.coding
    is_bound = (
        coding.reach is not None or coding.flood is not None or policy_of_kind(search.system.policy).shares_are_the_rule
    )
    rules = [*search.known.values(), *others]
    return [coding.rules(coding.genes(search.system, rule)[None]).part(0) if is_bound else rule for rule in rules]


class OnSets(NamedTuple):
    sets: int
    cost: float
    baseline: float


def on_sets(search: Search, problem: RuleProblem, rule: Rule, study: System) -> OnSets:
    """The objective on a problem's sets, beside that of the `study`'s baseline."""
    models = search.model_on(problem), search.model_on(problem, study)
    new, old = (replace(problem, model=model, separately=False, ceiling=None) for model in models)
    return OnSets(len(problem.inflows), new.precise_cost(rule), old.precise_cost(baseline_rule(study)[1]))

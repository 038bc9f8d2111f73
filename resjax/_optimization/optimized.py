"""All that a result tells of a search, gathered in one place, so that results need not look into a search."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from resjax._engine.devices import Execution, device_name
from resjax._inflows.sets import findings_on_sets
from resjax._model.rule import Rule
from resjax._optimization.cross_validation import CannotValidate
from resjax._optimization.fronts import Front
from resjax._optimization.problem import RuleProblem
from resjax._optimization.search import Search, wants_full_lake
from resjax._optimization.ties import Bands, bands_of
from resjax._optimization.winners import Answer
from resjax._simulation.limits_by_set import LimitsBySet, limits_by_set
from resjax._simulation.model import build_model
from resjax._simulation.scores import Score
from resjax._study.curves import baseline_rule
from resjax._study.parts import System
from resjax.optimizers._auto.islands import MIN_AGREEING
from resjax.optimizers._campaigns import Progress
from resjax.optimizers._methods import AgreementCount
from resjax.optimizers._search import Outcome
from resjax.optimizers._settings import Settings

# Why a lone reservoir's top curve lies where it does, when the objective sees only shortage.
TopCurve = Literal["held as best", "held for simplicity", "searched in vain"]


class Scores(NamedTuple):
    """The objective and the limits' measures on some inflow sets, under a rule and under the baseline."""

    sets: int
    cost: float
    baseline: float
    limits: LimitsBySet
    baseline_limits: LimitsBySet


class EnsembleScores(NamedTuple):
    """How the rule does on the sets on which it was fitted, and on others."""

    generator: str | None  # None for the user's own sets
    worst_share: float
    searched: Scores
    fresh: Scores | None  # None for the user's own sets
    findings: list[str]  # on how well the sets match the record


class SearchSummary(NamedTuple):
    """How a search went."""

    status: str
    evaluations: int
    generations: int
    ran: Execution
    population: Rule  # the last one
    progress: Progress | None = None  # with NaN in its history until a rule is feasible; None for a front
    agreement: AgreementCount | None = None
    is_unconfirmed: bool = False  # whether independent searches were meant to agree on the answer, and did not


@dataclass(frozen=True, kw_only=True)
class Optimized:
    """A rule that a search found, with its evidence. Every objective here is in float64."""

    study: System  # as the user gave it; the baseline is this one's
    system: System  # the same under the rule's policy, which `recommend` may have changed
    rule: Rule
    method: str
    seed: int
    settings: Settings
    search: SearchSummary
    zero_cost_rule: str | None  # the label of a known rule that left nothing to gain
    wants_full_lake: bool  # whether it is of one reservoir, whose only cost is shortage
    top_curve: TopCurve | None
    run_costs: np.ndarray | None  # where there were several runs, the cost of each
    front: Front | None
    bands: Bands | None
    ensemble: EnsembleScores | None
    unseen: Score | CannotValidate | None  # on years left out of the fitting, or why there is none


def gather(search: Search, answer: Answer, unseen: Score | CannotValidate | None, study: System) -> Optimized:
    """Work out the evidence for an answer."""
    request = search.request
    problem = search.problem
    outcome = answer.outcome
    has_bands = request.evidence and outcome is not None and answer.front is None
    return Optimized(
        study=study,
        system=search.system,
        rule=answer.rule,
        method=request.spec.method.name,
        seed=request.spec.seed,
        settings=dict(request.spec.settings) if outcome is None else outcome.settings,
        search=_without_a_search(answer.rule) if outcome is None else _summary_of(search, answer, outcome),
        zero_cost_rule=answer.zero_cost_rule,
        wants_full_lake=wants_full_lake(search.searched),
        top_curve=None if outcome is None else _top_curve(search),
        run_costs=answer.run_costs,
        front=answer.front,
        bands=bands_of(search.system, problem, answer.rule) if has_bands else None,
        ensemble=_ensemble(search, answer.rule, study),
        unseen=unseen,
    )


def _without_a_search(rule: Rule) -> SearchSummary:
    return SearchSummary(
        "nothing to gain", evaluations=1, generations=0, ran=Execution(device_name()), population=rule.select(None)
    )


def _summary_of(search: Search, answer: Answer, outcome: Outcome) -> SearchSummary:
    progress = outcome.progress
    with outcome.spec.placement(search.problem):
        engine = search.problem.for_search().engine(outcome.candidates_per_device)
    summary = SearchSummary(
        status=outcome.status,
        evaluations=outcome.evaluations,
        generations=len(progress.history) - 1,
        ran=Execution(outcome.device, engine),
        population=search.encoding.rules(search.encoding.repaired(outcome.population)),
    )
    if answer.front is not None:
        return summary
    feasible_history = np.where(search.problem.is_feasible(progress.history), progress.history, np.nan)
    return summary._replace(
        progress=progress._replace(history=feasible_history),
        agreement=answer.agreement,
        is_unconfirmed=_is_unconfirmed(answer, outcome),
    )


def _is_unconfirmed(answer: Answer, outcome: Outcome) -> bool:
    if outcome.spec.method.has_separate_runs or answer.agreement is None:
        return False
    # A search may have converged on a rule that could not be made feasible.
    is_lost = outcome.status == "converged" and answer.agreement.agreeing < MIN_AGREEING
    return is_lost or outcome.status == "no more gain"


def _top_curve(search: Search) -> TopCurve | None:
    if not wants_full_lake(search.searched):
        return None
    if search.system.policy.low_top_gain == "none":
        return "held as best" if search.holds_top else "searched in vain"
    return "held for simplicity" if search.holds_top else None


def _ensemble(search: Search, rule: Rule, study: System) -> EnsembleScores | None:
    request = search.request
    if not (request.ensemble or request.inflows):
        return None
    problem = search.problem
    is_drawn = not request.inflows
    return EnsembleScores(
        generator=request.generator if is_drawn else None,
        worst_share=float(request.worst_share),
        searched=scores_on(problem, search, rule, study),
        fresh=scores_on(search.on_fresh_sets(), search, rule, study) if is_drawn else None,
        findings=findings_on_sets(search.system, problem.inflows) if is_drawn else [],
    )


def scores_on(problem: RuleProblem, search: Search, rule: Rule, study: System) -> Scores:
    """Run the rule of a search, and the `study`'s baseline, on a problem's inflow sets."""

    def run(system: System, rule: Rule) -> tuple[float, LimitsBySet]:
        model = build_model(system, search.calendar)
        cost = replace(problem.without_constraints(), model=model, keeps_objectives_apart=False).float64_cost(rule)
        return cost, limits_by_set(model, rule, problem.inflows, problem.worst)

    cost, limits = run(search.system, rule)
    baseline, baseline_limits = run(study, baseline_rule(study)[1])
    return Scores(len(problem.inflows), cost, baseline, limits, baseline_limits)

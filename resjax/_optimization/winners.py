"""Running a search, and going from its last candidates to one rule, in float64."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._model.rule import Rule
from resjax._model.user_functions import NAN_ADVICE
from resjax._optimization.feasibility_repair import Repair
from resjax._optimization.fronts import Front, front_of
from resjax._optimization.problem import RuleProblem
from resjax._optimization.search import Search
from resjax._optimization.ties import TIE, break_ties
from resjax.optimizers._auto.islands import AGREEMENT
from resjax.optimizers._methods import AgreementCount
from resjax.optimizers._search import Controls, Outcome, run

_FINALISTS = 128
_MAX_REPAIRS = 4  # among the finalists of one search


class Answer(NamedTuple):
    """The rule that a search returns."""

    rule: Rule
    outcome: Outcome | None = None  # None where nothing was searched
    zero_cost_rule: str | None = None  # the label of a known rule that left nothing to gain
    run_costs: np.ndarray | None = None  # where there were several runs, the cost of each
    agreement: AgreementCount | None = None  # where there were independent searches
    front: Front | None = None


def find_answer(search: Search, controls: Controls, rivals: Sequence[Rule] = ()) -> Answer:
    """Run the search, unless a known rule has no cost at all, and pick its winner."""
    system = search.system
    problem = search.problem
    has_function = any(objective.is_function for objective in system.objectives)
    if has_function and not np.isfinite(problem.float64_costs(search.probes)).any():
        raise InputError(f"the objective is NaN or infinite for all the curves that were tried; {NAN_ADVICE}")
    if search.spec.method.starts_from_guesses and not system.cost_can_be_negative:
        for label, rule in search.known_rules.items():
            if problem.float64_cost(rule) <= system.negligible_cost:
                return Answer(rule, zero_cost_rule=label)
    outcome = run(search.spec, problem.for_search(), controls)
    return pick_winner(search, problem, outcome, [*rivals, *search.request.starts])


def pick_winner(search: Search, problem: RuleProblem, outcome: Outcome, rivals: Sequence[Rule] = ()) -> Answer:
    """Judge a search's last candidates again in float64, make the best one feasible, and break ties.

    A method that starts from the known rules is never let return a worse one than those, or than the `rivals`.
    """
    request = search.request
    method = outcome.spec.method
    if method.gives_front:
        front = front_of(search.system, problem, _last_population(search, problem, outcome))
        return Answer(front.rules.select(front.best), outcome, front=front)

    finalists, float32_costs = _finalists(search, outcome)
    if search.system.constraints:
        finalists = _within_the_constraints(search, problem, finalists, float32_costs)
    genes = finalists[0]
    run_costs = None
    if len(finalists) > 1:
        costs = problem.float64_costs(search.encoding.rules(finalists))
        genes = finalists[costs.argmin()]
        run_costs = np.where(problem.is_feasible(costs), costs, np.inf) if method.has_separate_runs else None
    best = search.encoding.rule(genes)

    known = _within_the_search(search, [*search.known_rules.values(), *rivals]) if method.starts_from_guesses else []
    known_costs = [problem.float64_cost(rule) for rule in known]
    if request.breaks_ties:
        aim = _guesses(search)[0] if request.prefer == "in-use" else None
        within = TIE if request.within is None else request.within
        genes = break_ties(problem, genes, within, min(known_costs, default=np.inf), aim)
    rule = search.encoding.rule(genes)
    if known and min(known_costs) < problem.float64_cost(rule):
        rule = best = known[known_costs.index(min(known_costs))]
    agreement = outcome.agreement(run_costs)
    if agreement and agreement.searches and search.system.constraints:
        agreement = _agreement_under_constraints(search, problem, outcome, finalists, best)
    return Answer(rule, outcome, run_costs=run_costs, agreement=agreement)


def _guesses(search: Search) -> np.ndarray:
    guesses = search.spec.hints.guesses
    assert guesses is not None
    return guesses.astype(float)


def _repair(search: Search, problem: RuleProblem, candidates: np.ndarray) -> Repair:
    others = np.concatenate([candidates, _guesses(search)])
    return Repair(problem, others, np.random.default_rng(search.request.spec.seed))


def _last_population(search: Search, problem: RuleProblem, outcome: Outcome) -> np.ndarray:
    """Return the members from which a front is taken, with those that the search took for feasible made so."""
    genes = search.encoding.repaired(outcome.population.astype(float))
    if search.system.constraints:
        (float32_costs,) = outcome.progress.runs.state.costs.astype(float)
        is_outside = problem.float64_costs_and_violations(search.encoding.rules(genes)).violations > 0
        repair = _repair(search, problem, genes)
        for index in np.flatnonzero(is_outside & problem.is_feasible(float32_costs)):
            genes[index] = repair.repair_nearby(genes[index], float32_costs[index])
    return genes


def _finalists(search: Search, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """Return the winner of each run; or of one search, its best few where float64 could put them in another order.

    With their genes come their costs as the search saw them.
    """
    genes = outcome.progress.genes
    costs = outcome.progress.costs
    if not outcome.spec.method.has_separate_runs:
        system = search.system
        order_may_differ = search.request.breaks_ties or system.constraints or not system.policy.is_continuous
        kept = np.argsort(costs)[: _FINALISTS if order_may_differ else 1]
        genes = genes[kept]
        costs = costs[kept]
    return search.encoding.repaired(genes.astype(float)), costs.astype(float)


class _Suspect(NamedTuple):
    """A finalist that is worth a repair, should float64 not bear out what the search saw of it."""

    position: int  # among the finalists
    target_cost: np.ndarray  # without any penalty
    needs_repair: bool


def _within_the_constraints(
    search: Search, problem: RuleProblem, finalists: np.ndarray, float32_costs: np.ndarray
) -> np.ndarray:
    """Return the finalists with round-off undone. If none of them is then feasible, the nearest is moved further."""
    repair = _repair(search, problem, finalists)
    suspects = _suspects(problem, finalists, float32_costs)
    if search.spec.method.has_separate_runs:
        finalists = _repair_each_run(repair, finalists, suspects)
    else:
        finalists = _repair_best_few(repair, finalists, suspects)
    best = problem.float64_costs(search.encoding.rules(finalists)).argmin()
    finalists[best] = repair.nearest_to_feasible(finalists[best])
    return finalists


def _suspects(problem: RuleProblem, finalists: np.ndarray, float32_costs: np.ndarray) -> list[_Suspect]:
    """Return the finalists that the search took for feasible, in their order, or else the nearest to feasible."""
    costs, violations = problem.float64_costs_and_violations(problem.encoding.rules(finalists))
    seemed_feasible = problem.is_feasible(float32_costs)
    # A limit can be too narrow for float32 to meet, so the nearest is worth a try in any case.
    positions = np.flatnonzero(seemed_feasible) if seemed_feasible.any() else [float32_costs.argmin()]
    targets = np.where(seemed_feasible, float32_costs, costs)  # an infeasible rule's float32 cost is a penalty
    is_dearer = costs > targets + TIE * np.abs(targets)  # under zones, round-off can change the cost too
    return [_Suspect(int(each), targets[each], violations[each] > 0 or is_dearer[each]) for each in positions]


def _repair_each_run(repair: Repair, finalists: np.ndarray, suspects: Sequence[_Suspect]) -> np.ndarray:
    """Repair the winner of every run, since the cost of each is reported."""
    repaired = finalists.copy()
    for position, target_cost, needs_repair in suspects:
        if needs_repair:
            repaired[position] = repair.repair_nearby(finalists[position], target_cost)
    return repaired


def _repair_best_few(repair: Repair, finalists: np.ndarray, suspects: Sequence[_Suspect]) -> np.ndarray:
    """Repair the finalists of one search, the cheapest first, until the next could gain nothing that counts."""
    problem = repair.problem
    repaired = finalists.copy()
    best_cost = np.inf
    for position, target_cost, needs_repair in suspects[:_MAX_REPAIRS]:
        # The answer may be half of a tie from the best. `break_ties` spends the other half.
        if best_cost <= target_cost + TIE / 2 * abs(target_cost):
            break
        if needs_repair:
            repaired[position] = repair.repair_nearby(finalists[position], target_cost)
        best_cost = min(best_cost, problem.float64_cost(problem.encoding.rule(repaired[position])))
    return repaired


def _agreement_under_constraints(
    search: Search, problem: RuleProblem, outcome: Outcome, finalists: np.ndarray, best: Rule
) -> AgreementCount:
    """Count the independent searches that end with the objective of the `best` rule, and as near to feasible.

    Their own costs will not do: they may agree on a rule that could not be made feasible, or only on a penalty.
    """
    progress = outcome.progress
    genes = finalists
    float32_costs = progress.costs
    if not outcome.spec.method.has_separate_runs:
        genes = search.encoding.repaired(progress.found_genes[progress.found_alone].astype(float))
        float32_costs = progress.found_costs[progress.found_alone]
    costs, violations = problem.float64_costs_and_violations(search.encoding.rules(genes))
    (best_cost,), (best_violation,) = problem.float64_costs_and_violations(best.select(None))
    tolerance = AGREEMENT * abs(best_cost) + search.system.negligible_cost
    agrees = (np.abs(costs - best_cost) <= tolerance) & (np.abs(violations - best_violation) <= AGREEMENT)
    if best_violation == 0:  # round-off can move a reliability, or the cost under zones, by a whole step
        agrees |= problem.is_feasible(float32_costs) & (np.abs(float32_costs - best_cost) <= tolerance)
    return AgreementCount(len(genes), int(agrees.sum()))


def _within_the_search(search: Search, rules: list[Rule]) -> list[Rule]:
    """Return the nearest rules that the search could have found, where smoothness, constancy or shares limit it."""
    encoding = search.encoding
    if encoding.max_change is None and encoding.flood is None and not encoding.policy.always_searches_shares:
        return rules
    return [encoding.rule(encoding.genes(search.system, rule)) for rule in rules]

"""Running a search, and going from its last candidates to one rule, in float64."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError
from resjax._model.rule import Rule
from resjax._model.user_functions import NAN_ADVICE
from resjax._optimization.feasibility_repair import made_feasible
from resjax._optimization.fronts import Front, front_of
from resjax._optimization.problem import RuleProblem
from resjax._optimization.search import Search
from resjax._optimization.ties import TIE, break_ties
from resjax.optimizers._search import Controls, Outcome, run

_FINALISTS = 128


class Answer(NamedTuple):
    """The rule that a search returns."""

    rule: Rule
    outcome: Outcome | None = None  # None where nothing was searched
    zero_cost_rule: str | None = None  # the label of a known rule that left nothing to gain
    run_costs: np.ndarray | None = None  # where there were several runs, the cost of each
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
        front = front_of(search.system, problem, outcome.population)
        return Answer(front.rules.select(front.best), outcome, front=front)

    finalists = _finalists(search, outcome)
    guesses = search.spec.hints.guesses
    assert guesses is not None
    genes = finalists[0]
    costs = None
    if len(finalists) > 1:
        costs = problem.float64_costs(search.encoding.rules(finalists))
        genes = finalists[costs.argmin()]
        costs = np.where(problem.is_feasible(costs), costs, np.inf)
    if search.system.constraints:
        genes = made_feasible(problem, genes, np.concatenate([finalists, guesses]), request.spec.seed)

    known = _within_the_search(search, [*search.known_rules.values(), *rivals]) if method.starts_from_guesses else []
    known_costs = [problem.float64_cost(rule) for rule in known]
    if request.breaks_ties:
        aim = guesses[0].astype(float) if request.prefer == "in-use" else None
        within = TIE if request.within is None else request.within
        genes = break_ties(problem, genes, within, min(known_costs, default=np.inf), aim)
    rule = search.encoding.rule(genes)
    if known and min(known_costs) < problem.float64_cost(rule):
        rule = known[known_costs.index(min(known_costs))]
    return Answer(rule, outcome, run_costs=costs if method.has_separate_runs else None)


def _finalists(search: Search, outcome: Outcome) -> np.ndarray:
    """Return the winner of each run; or of one search, its best few where float64 could put them in another order."""
    genes = outcome.progress.genes
    if not outcome.spec.method.has_separate_runs:
        system = search.system
        order_may_differ = search.request.breaks_ties or system.constraints or not system.policy.is_continuous
        genes = genes[np.argsort(outcome.progress.costs)[: _FINALISTS if order_may_differ else 1]]
    return search.encoding.repaired(genes.astype(float))


def _within_the_search(search: Search, rules: list[Rule]) -> list[Rule]:
    """Return the nearest rules that the search could have found, where smoothness, constancy or shares limit it."""
    encoding = search.encoding
    if encoding.max_change is None and encoding.flood is None and not encoding.policy.always_searches_shares:
        return rules
    return [encoding.rule(encoding.genes(search.system, rule)) for rule in rules]

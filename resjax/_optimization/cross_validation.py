"""Cross-validation: how a way of fitting a rule does on years that it never saw, one fold of years at a time."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError, notices_suppressed
from resjax._inflows.generators import draw_sets, fit_generator
from resjax._optimization.problem import RuleProblem
from resjax._optimization.search import Search
from resjax._optimization.winners import Answer, pick_winner
from resjax._simulation.audit import audit
from resjax._simulation.runs import Trace, trace
from resjax._simulation.scores import Score, score_of
from resjax.optimizers._run import Pause
from resjax.optimizers._search import SearchSpec, run_parallel

FOLDS = 4
_FIRST_STREAM = 2  # of random numbers; 0 draws the search's own sets, and 1 the fresh ones


class CannotValidate(InputError):
    """No years can be left out. The message says why."""


def folds_of(calendar: Calendar) -> list[range]:
    """Divide the whole years, numbered from 0, into folds. Any part of a year at the end goes with the last."""
    years = len(calendar.year_starts) - 1
    if years < 2:
        raise CannotValidate("the record has fewer than two whole years")
    return [range(fold[0], fold[-1] + 1) for fold in np.array_split(range(years), min(FOLDS, years))]


def _steps_of(calendar: Calendar, fold: range) -> slice:
    starts = calendar.year_starts
    is_last = fold.stop == len(starts) - 1
    return slice(starts[fold.start], calendar.steps if is_last else starts[fold.stop])


def _stand_ins(calendar: Calendar, fold: range) -> np.ndarray:
    """Return the step that takes the place of each. The years after a fold stand in for it, so no shape changes."""
    steps = np.arange(calendar.steps)
    other_years = np.roll(np.arange(int(calendar.years)), -fold.stop)[: -len(fold)]
    left_out = steps[_steps_of(calendar, fold)]
    steps[left_out] = calendar.alike(left_out, other_years)
    return steps


def _training_problem(search: Search, fold: range) -> RuleProblem:
    """Return the search's problem with nothing in it of a fold's years, not even through a generator."""
    system = search.system
    problem = search.problem
    request = search.request
    steps = _stand_ins(system.calendar, fold)
    model = replace(problem.model, forcing=jax.tree.map(lambda leaf: leaf[steps], problem.model.forcing))
    inflows = _sets_without(search, fold) if request.ensemble else system.inflows[None, :, steps]
    problem = replace(problem, model=model, inflows=inflows)
    # Other years have other costs, which the ceiling must stay above.
    return problem.with_constraints(search.probes) if system.constraints else problem


def _sets_without(search: Search, fold: range) -> np.ndarray:
    """Draw an ensemble from a generator that is fitted to the other years."""
    system = search.system
    request = search.request
    assert request.ensemble is not None
    try:
        with notices_suppressed():
            generator = fit_generator(system, request.generator, _steps_of(system.calendar, fold))
    except InputError:
        raise CannotValidate("too few years would be left to draw sets from") from None
    sets = draw_sets(generator, request.spec.seed, range(request.ensemble), system.calendar, _FIRST_STREAM + fold.start)
    return sets.astype(float)


def joined_folds(calendar: Calendar, runs: Sequence[Trace]) -> Trace:
    """Piece one run together from a run of the whole record for each fold, of which only that fold's steps are kept.

    Its measures mean what they do on the record: reliabilities and energy are pooled over the folds, a lowest or
    highest figure is the worst of any fold, and the final storage is that of the last.
    """
    kept = [_steps_of(calendar, fold) for fold in folds_of(calendar)]

    def joined(*series: np.ndarray) -> np.ndarray:
        return np.concatenate([values[steps] for values, steps in zip(series, kept, strict=True)])

    return jax.tree.map(joined, *runs)


def cross_validate(search: Search, spec: SearchSpec, pause: Pause | None = None) -> Score:
    """Score the record, with each fold run under the rule that `spec` fitted without it, within the study's limits."""
    system = search.system
    problems = [_training_problem(search, fold) for fold in folds_of(system.calendar)]
    # The user's own starting rules may have seen the years that are left out.
    outcomes = run_parallel(spec.with_hints(starts=None), [problem.for_search() for problem in problems], pause)
    rules = [pick_winner(search, problem, outcome).rule for problem, outcome in zip(problems, outcomes, strict=True)]
    runs = [trace(search.model, rule, system.inflows) for rule in rules]
    for number, run in enumerate(runs, start=1):
        audit(system, system.calendar, search.model, run, system.inflows, f"for fold {number} of the cross-validation")
    return score_of(search.model, joined_folds(system.calendar, runs))


def unseen_objective(search: Search, answer: Answer) -> Score | CannotValidate | None:
    """Cross-validate the search that gave an answer, in about half as many generations in all as it made.

    Returns the score, or the reason why there is none, or None if the user ended the search.
    """
    outcome = answer.outcome
    if outcome is None:  # nothing was fitted
        return score_of(search.model, trace(search.model, answer.rule, search.system.inflows))
    if outcome.status in ("interrupted", "stopped"):
        return None
    if search.request.inflows:
        return CannotValidate("they were fitted to your own sets, which may hold any of the record's years")
    made = len(outcome.progress.history) - 1
    generations = min(outcome.spec.method.short_generations(-(-made // (2 * FOLDS))), made)
    try:
        return cross_validate(search, outcome.spec.with_settings(generations=generations))
    except CannotValidate as reason:
        return reason

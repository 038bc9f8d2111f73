"""How a way of fitting curves does on years that it never saw: each block of years is left out in turn."""

from dataclasses import replace

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError, hushed
from resjax._inflows.generators import draw, fit
from resjax._rules.problem import RuleProblem
from resjax._rules.runs import Trace, trace
from resjax._rules.search import Search
from resjax._rules.winners import Answer, winner_of
from resjax._search.auto.rounds import ended_by

FOLDS = 4


class TooShort(InputError):
    """There are too few years to leave any out."""


def blocks_of(calendar: Calendar) -> list[range]:
    """Of whole years, by their numbers from 0. Any part of a year at the end goes with the last."""
    years = len(calendar.year_starts) - 1
    if years < 2:
        raise TooShort("the record has fewer than two whole years")
    return [range(part[0], part[-1] + 1) for part in np.array_split(range(years), min(FOLDS, years))]


def _steps_of(calendar: Calendar, block: range) -> slice:
    starts = calendar.year_starts
    return slice(starts[block.start], calendar.steps if block.stop == len(starts) - 1 else starts[block.stop])


def _stand_ins(calendar: Calendar, block: range) -> np.ndarray:
    """For each step the one that takes its place. The years after a block stand in for it, so no shape changes."""
    steps, others = np.arange(calendar.steps), np.roll(np.arange(int(calendar.years)), -block.stop)[: -len(block)]
    left_out = steps[_steps_of(calendar, block)]
    steps[left_out] = calendar.alike(left_out, others)
    return steps


def _without(search: Search, block: range) -> RuleProblem:
    """The search's problem, with nothing in it of these years."""
    system, problem, request = search.system, search.problem, search.request
    steps = _stand_ins(system.calendar, block)
    model = replace(problem.model, forcing=jax.tree.map(lambda leaf: leaf[steps], problem.model.forcing))
    if not request.ensemble:
        return replace(problem, model=model, inflows=system.inflows[None, :, steps])
    try:
        with hushed():
            generator = fit(system, request.generator, _steps_of(system.calendar, block))
    except InputError:
        raise TooShort("too few years would be left to draw sets from") from None
    sets = draw(generator, request.seed, range(request.ensemble), system.calendar, 2 + block.start)
    return replace(problem, model=model, inflows=sets.astype(float))


def unseen_objective(search: Search, generations: int, smooths: bool) -> float:
    """The objective over the record, with each block run under the curves that were fitted without it."""
    system, model = search.system, search.model
    blocks = blocks_of(system.calendar)
    problems = [_without(search, block) for block in blocks]
    costs = np.zeros((len(model.objectives), model.steps))
    for block, problem, progress in zip(blocks, problems, search.abreast(problems, generations), strict=True):
        rule, steps = winner_of(search, problem, progress, smooths).rule, _steps_of(system.calendar, block)
        costs[:, steps] = np.array(trace(model, rule, system.inflows).costs)[:, steps]
    return Trace((), tuple(costs)).objective(model)


def unseen_evidence(search: Search, answer: Answer) -> float | TooShort | None:
    """The folds together get about half as many generations as the search made."""
    if answer.outcome is None:  # nothing was fitted
        return trace(search.model, answer.rule, search.system.inflows).objective(search.model)
    if answer.outcome.status in ("interrupted", "stopped"):
        return None
    if search.request.inflows:
        return TooShort("they were fitted to your own sets, which may hold any of the record's years")
    made = len(answer.outcome.progress.history) - 1
    share = -(-made // (2 * FOLDS))
    budget = ended_by(min(share, 5400)) - 1 if search.request.is_auto else max(share, 20)
    try:
        return unseen_objective(search, min(budget, made), search.request.smooths(True))
    except TooShort as reason:
        return reason

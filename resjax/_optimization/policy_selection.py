"""How `recommend` chooses among the kinds of rule that it has cross-validated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resjax._advice import LimitsMet, advise, deciding_gain, relative_gain
from resjax._errors import InputError
from resjax._model.measures import total_violation
from resjax._optimization.checkpoints import selection_fingerprint
from resjax._optimization.cross_validation import FOLDS, CannotValidate, folds_of
from resjax._optimization.fits import Fit
from resjax._optimization.kind_fitting import FoundRule, KindFitter
from resjax._optimization.optimized import Optimized, gather
from resjax._optimization.request import Request
from resjax._optimization.rule_kinds import shortlist_for
from resjax._optimization.winners import Answer
from resjax._progress import progress_bar
from resjax._simulation.scores import Score, zero_if_negligible
from resjax._study.parts import System
from resjax.optimizers._checkpoint import Checkpoint

CLOSE = 0.03  # a rule is close to the best if it is within this share of it
_CLOSE_OF_GAIN = 0.25  # and within this share of the best rule's gain over the baseline
_AS_NEAR = 1e-4  # violations of the limits that differ by less are equal


class Choice(NamedTuple):
    """The rule to recommend, beside the others."""

    tried: list[Fit]  # the baseline first
    chosen: Fit
    optimized: Optimized
    # The names of the kinds that were not tried, for each reason.
    skipped_for_shares: list[str]  # they cannot keep the study's supply shares
    skipped_for_short_record: list[str]  # no sets can be drawn from it
    not_reached: list[str]  # the user interrupted


def choose(
    system: System,
    request: Request,
    *,
    folder: Path | None = None,
    study_digest: Callable[[], str],
    resume: bool = False,
    show_progress: bool | None = False,
) -> Choice:
    """Cross-validate each kind of rule, and fit the simplest that is close to the best again, for longer.

    Ctrl-C ends it with the best of the kinds that it has tried. With a `folder`, it keeps a checkpoint there.
    """
    try:
        folds_of(system.calendar)
    except CannotValidate as reason:
        raise InputError(f"recommend tries rules on years that were left out, and {reason}") from None
    shortlist = shortlist_for(system)
    checkpoint = None if folder is None else Checkpoint(folder, selection_fingerprint(system, request, study_digest))
    fitter = KindFitter(system, request, {kind.name: kind for kind in shortlist.kinds}, checkpoint)
    baseline = fitter.baseline()
    if resume:
        fitter.resume()
    with progress_bar((FOLDS + 1) * len(shortlist.kinds) + FOLDS, "fits", show_progress) as bar:

        def announce(name: str, kinds_done: int) -> None:
            bar.set_postfix_str(name)
            bar.update((FOLDS + 1) * kinds_done - bar.n)

        is_interrupted = fitter.try_each_kind(announce)
        tried = [baseline.fit, *(_with_all_evidence(fitter, baseline.fit, fit) for fit in fitter.fits_in_order())]
        index = _index_of_choice(system, tried)
        if index == 0:
            chosen = baseline
        elif is_interrupted:
            chosen = fitter.as_tried(tried[index])
        else:
            announce(f"{tried[index].name}, again", len(shortlist.kinds))
            chosen = _last_fit(fitter, baseline.fit, tried[index])
    tried[index] = chosen.fit

    optimized = gather(chosen.search, chosen.answer, chosen.fit.unseen, system)
    if is_interrupted:
        summary = optimized.search._replace(
            status="interrupted", evaluations=chosen.fit.evaluations, generations=chosen.fit.generations
        )
        optimized = replace(optimized, search=summary)
    return Choice(
        tried,
        chosen.fit,
        optimized,
        skipped_for_shares=[kind.name for kind in shortlist.skipped_for_shares],
        skipped_for_short_record=fitter.skipped_for_short_record,
        not_reached=[name for name in fitter.kinds if name not in (*fitter.fits, *fitter.skipped_for_short_record)],
    )


def _with_all_evidence(fitter: KindFitter, baseline: Fit, fit: Fit) -> Fit:
    """Try the rule on fresh sets, which takes many runs, if any outcome there could let it replace the baseline."""
    at_best = fit._replace(gain_on_sets=math.inf, baseline_breaks_limit_on_sets=bool(fitter.system.constraints))
    return fitter.with_fresh_sets(fit) if _replaces(fitter.system, baseline, at_best) else fit


def _last_fit(fitter: KindFitter, baseline: Fit, first: Fit) -> FoundRule:
    """Fit the chosen kind for longer, but keep its first rule if the new one has lost what that was chosen for.

    A better fit to synthetic sets may do worse on the record, or on fresh sets.
    """
    system = fitter.system
    longer = fitter.fit_for_longer(first)
    fit = _with_all_evidence(fitter, baseline, longer.fit)
    has_lost_limits = first.is_feasible and not fit.is_feasible
    has_lost_gain = _replaces(system, baseline, first) and not _replaces(system, baseline, fit)
    if not (has_lost_limits or has_lost_gain):
        return longer
    outcome = longer.answer.outcome
    if outcome is not None and outcome.status == "interrupted":  # so the user wants no further search
        return FoundRule(longer.search, Answer(first.rule, outcome), first)
    return fitter.repeat_first_fit(first)


def _replaces(system: System, baseline: Fit, fit: Fit) -> bool:
    """Tell whether the advice would be to replace the baseline with this rule, on the evidence that its result has."""

    def gain(score: Score) -> float:
        costs = (zero_if_negligible(system, each.objective) for each in (baseline.fitted, score))
        return relative_gain(*costs)

    advice = advise(
        deciding_gain(gain(fit.fitted), fit.gain_on_sets),
        gain(fit.unseen),
        new=LimitsMet(in_sample=fit.is_feasible, out_of_sample=fit.unseen.is_feasible and not fit.breaks_limit_on_sets),
        baseline=LimitsMet(in_sample=baseline.is_feasible, out_of_sample=not fit.baseline_breaks_limit_on_sets),
    )
    return advice.action == "replace"


def _index_of_choice(system: System, tried: Sequence[Fit]) -> int:
    """Return which rule to recommend, of the baseline and the others in order of simplicity.

    It is one that should replace the baseline; or else the baseline, if that meets the limits; or else one of those
    that come nearest to meeting them on the record.
    """
    baseline = tried[0]
    unseen = {index: fit.unseen.objective for index, fit in enumerate(tried) if _replaces(system, baseline, fit)}
    if unseen:
        return _simplest_close_to_best(unseen, baseline.unseen.objective)
    if baseline.is_feasible:
        return 0

    def violation(fit: Fit) -> float:
        return float(total_violation(system.constraints, [np.float64(each.value) for each in fit.fitted.constraints]))

    nearest = [index for index, fit in enumerate(tried) if fit.is_feasible]
    if not nearest:
        least = min(map(violation, tried))
        nearest = [index for index, fit in enumerate(tried) if violation(fit) <= least + _AS_NEAR]
    # Their objectives on unseen years were had by breaking a limit, so only those on the record can be compared.
    fitted = {index: tried[index].fitted.objective for index in nearest}
    return _simplest_close_to_best(fitted, baseline.fitted.objective)


def _simplest_close_to_best(objectives: dict[int, float], baseline: float) -> int:
    """Return the first index whose objective is close to the best."""
    best = min(objectives.values())
    # The gain sets the scale where the objective is large whatever is done, as energy is.
    threshold = best + min(CLOSE * abs(best), _CLOSE_OF_GAIN * abs(baseline - best))
    return next(index for index, objective in objectives.items() if objective <= threshold)

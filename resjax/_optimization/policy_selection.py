"""How `recommend` chooses a kind of rule by cross-validation, and goes on from where it was interrupted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resjax._advice import LimitsMet, advise, relative_gain
from resjax._engine.cluster import gather_from_processes, is_first_process
from resjax._errors import InputError, log, notices_suppressed
from resjax._model.measures import total_violation
from resjax._optimization.checkpoints import selection_fingerprint
from resjax._optimization.cross_validation import FOLDS, CannotValidate, Score, cross_validate, folds_of, score_of
from resjax._optimization.fits import Fit, as_arrays, stored_fits
from resjax._optimization.optimized import Optimized, gather
from resjax._optimization.request import Request
from resjax._optimization.rule_kinds import RuleKind, shortlist_for, states_shares, under_kind
from resjax._optimization.search import Search
from resjax._optimization.winners import Answer, find_answer, pick_winner
from resjax._progress import progress_bar
from resjax._simulation.runs import trace
from resjax._stopping import defer_signals
from resjax._study.curves import baseline_rule
from resjax._study.parts import System
from resjax.optimizers._checkpoint import Checkpoint, count_stored_runs, read_checkpoint
from resjax.optimizers._run import Pause
from resjax.optimizers._search import Controls, SearchSpec, run_parallel

CLOSE = 0.03  # a rule is close to the best if it is within this share of it
_CLOSE_OF_GAIN = 0.25  # and within this share of the best rule's gain over the baseline
_AS_NEAR = 1e-4  # violations of the limits that differ by less are equal
_SYNTHETIC_YEARS = 600
# The steps that are simulated for one fit, and for the last, set how many generations a study gets.
_STEPS_FOR_A_FIT = 3e8
_STEPS_FOR_THE_LAST_FIT = 4e9
_MAX_GENERATIONS_CONSTANT = 600
_MAX_GENERATIONS_SEASONAL = 2100
_MAX_GENERATIONS_LAST = 30_000


class Choice(NamedTuple):
    """The rule to recommend, beside the others."""

    tried: list[Fit]  # the baseline first
    chosen: Fit
    optimized: Optimized
    # The names of the kinds that were not tried, for each reason.
    without_its_shares: list[str]  # they cannot keep the study's supply shares
    without_sets: list[str]  # the record is too short to draw sets from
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
    label, rule = baseline_rule(system)
    search = Search.checked(system, request)
    answer = Answer(rule)
    baseline = _scored(label, search, answer)

    checkpoint = None if folder is None else Checkpoint(folder, selection_fingerprint(system, request, study_digest))
    selection = _Selection(system, request, {kind.name: kind for kind in shortlist.kinds}, checkpoint)
    if resume:
        selection.resume()
    with progress_bar((FOLDS + 1) * len(shortlist.kinds) + FOLDS, "fits", show_progress) as bar:

        def announce(name: str, kinds_done: int) -> None:
            bar.set_postfix_str(name)
            bar.update((FOLDS + 1) * kinds_done - bar.n)

        is_interrupted = selection.try_each_kind(announce)
        tried = [baseline, *selection.fits_in_order()]
        index = _index_of_choice(system, tried)
        chosen = tried[index]
        if index > 0 and is_interrupted:
            search = selection.search_for(chosen.name)
            answer = Answer(chosen.rule)
        elif index > 0:
            announce(f"{chosen.name}, again", len(shortlist.kinds))
            search, answer = selection.fit_again(chosen, baseline)
            chosen = tried[index] = _scored(chosen.name, search, answer, chosen.unseen)

    optimized = gather(search, answer, chosen.unseen, system)
    if is_interrupted:
        course = optimized.course._replace(
            status="interrupted", evaluations=chosen.evaluations, generations=chosen.generations
        )
        optimized = replace(optimized, course=course)
    without_its_shares = [kind.name for kind in shortlist.without_its_shares]
    not_reached = [name for name in selection.kinds if name not in (*selection.fits, *selection.without_sets)]
    return Choice(tried, chosen, optimized, without_its_shares, selection.without_sets, not_reached)


@dataclass
class _Selection:
    """The work of `recommend` so far. Each kind is fitted from the seed alone, so a break changes no answer."""

    system: System
    request: Request
    kinds: dict[str, RuleKind]  # by name, the simplest first
    checkpoint: Checkpoint | None
    fits: dict[str, Fit] = field(default_factory=dict)
    without_sets: list[str] = field(default_factory=list)
    has_stored_search: bool = False  # whether the checkpoint holds a last fit that had begun

    def resume(self) -> None:
        """Take up the fits in the checkpoint, if there is one, and tell the user where that is."""
        assert self.checkpoint is not None
        content = read_checkpoint(self.checkpoint.folder)
        if content is None:
            log.warning("there is no checkpoint yet, so the search starts afresh")
            return
        self.fits = {fit.name: fit for fit in stored_fits(self.checkpoint, self.checkpoint.arrays_in(content))}
        self.has_stored_search = count_stored_runs(content) is not None
        log.warning(f"resuming after {len(self.fits)} of {len(self.kinds)} kinds of rule")

    def fits_in_order(self) -> list[Fit]:
        return [self.fits[name] for name in self.kinds if name in self.fits]

    def try_each_kind(self, announce: Callable[[str, int], None]) -> bool:
        """Fit and score each kind that has no fit yet, and return whether the user interrupted that."""
        with defer_signals() as signals:

            def stop_if_interrupted() -> None:
                if gather_from_processes(len(signals)).any():  # all processes of a cluster decide alike
                    raise KeyboardInterrupt

            try:
                if not self.fits:
                    self._save()  # in place of any checkpoint of other work, from which no one could go on
                for done, name in enumerate(self.kinds):
                    announce(name, done)
                    if name not in self.fits:
                        self._try_kind(name, stop_if_interrupted)
                    stop_if_interrupted()
            except KeyboardInterrupt:
                return True
        return False

    def _try_kind(self, name: str, pause: Pause) -> None:
        """Cross-validate one kind of rule, and fit it to the whole record."""
        search = self.search_for(name)
        try:
            with notices_suppressed():
                unseen = cross_validate(search, _short_spec(search), pause)
                self.fits[name] = _scored(name, search, _short_fit(search, pause), unseen)
        except InputError:
            if not self.kinds[name].on_synthetic_sets:
                raise
            self.without_sets.append(name)
        else:
            self._save()

    def _save(self) -> None:
        self.has_stored_search = False
        if self.checkpoint is not None and is_first_process():
            self.checkpoint.companions = as_arrays(self.fits_in_order())
            self.checkpoint.save(None)

    def search_for(self, name: str) -> Search:
        """Return the search for one kind of rule. It searches the shares that the study does not state."""
        kind = self.kinds[name]
        sets = max(2, round(_SYNTHETIC_YEARS / self.system.calendar.years))
        has_free_shares = not all(demand.states_supply for demand in self.system.reservoir_demands)
        request = replace(
            self.request,
            ensemble=sets if kind.on_synthetic_sets else None,
            searches_unstated_shares=kind.policy.takes_shares and has_free_shares,
        )
        return Search.checked(under_kind(self.system, kind), request)

    def fit_again(self, chosen: Fit, baseline: Fit) -> tuple[Search, Answer]:
        """Fit the chosen kind to the whole record for longer, and return that search with its answer."""
        controls = Controls()
        if self.checkpoint is not None:
            fingerprint = self.checkpoint.search
            controls = Controls(
                folder=self.checkpoint.folder,
                fingerprints=[lambda settings: fingerprint],
                companions=as_arrays(self.fits_in_order()),
                resume=self.has_stored_search,
            )
        short = self.search_for(chosen.name)
        with notices_suppressed():
            search = _longer(short)
            _ = search.problem  # drawing its sets has notices, but the checkpoint's must be heard
        answer = find_answer(search, controls, rivals=[chosen.rule])
        if answer.zero_cost_rule and states_shares(self.system):  # the standard policy need not have those shares
            return short, _short_fit(short)
        if search.request.ensemble is None or _is_interrupted(answer):
            return search, answer

        # A better fit to synthetic sets may lose on the record what the first was chosen for.
        again = _scored(chosen.name, search, answer, chosen.unseen)
        has_lost_limits = chosen.is_feasible and not again.is_feasible
        if has_lost_limits or (_replaces(baseline, chosen) and not _replaces(baseline, again)):
            return short, _short_fit(short)
        return search, answer


def _is_interrupted(answer: Answer) -> bool:
    return answer.outcome is not None and answer.outcome.status == "interrupted"


def _short_spec(search: Search) -> SearchSpec:
    return search.spec.with_settings(generations=min(_generations_for_a_fit(search), _users_limit(search)))


def _short_fit(search: Search, pause: Pause | None = None) -> Answer:
    (outcome,) = run_parallel(_short_spec(search), [search.problem.for_search()], pause)
    return pick_winner(search, search.problem, outcome)


def _scored(name: str, search: Search, answer: Answer, unseen: Score | None = None) -> Fit:
    """Score a rule on the record. One that was not fitted does as well on unseen years."""
    fitted = score_of(search.model, trace(search.model, answer.rule, search.system.inflows))
    is_feasible = fitted.is_feasible
    if search.request.ensemble and search.system.constraints:
        is_feasible &= bool(search.problem.is_feasible(search.problem.float64_cost(answer.rule)))
    fit = Fit(name, answer.rule, fitted, unseen or fitted, is_feasible)
    if answer.outcome is None:
        return fit
    return fit._replace(evaluations=answer.outcome.evaluations, generations=answer.outcome.generations)


def _users_limit(search: Search) -> int:
    return search.request.spec.settings["generations"]


def _generations_in(search: Search, steps: float) -> int:
    return int(steps / (search.problem.work * search.spec.width))


def _generations_for_a_fit(search: Search) -> int:
    limit = _MAX_GENERATIONS_CONSTANT if search.system.is_constant else _MAX_GENERATIONS_SEASONAL
    return search.spec.method.short_generations(min(_generations_in(search, _STEPS_FOR_A_FIT), limit))


def _longer(search: Search) -> Search:
    """Return the same search with the generations of the last fit."""
    affordable = max(_generations_for_a_fit(search), _generations_in(search, _STEPS_FOR_THE_LAST_FIT))
    spec = search.request.spec.with_settings(generations=min(affordable, _MAX_GENERATIONS_LAST, _users_limit(search)))
    return replace(search, request=replace(search.request, spec=spec))


def _replaces(baseline: Fit, fit: Fit) -> bool:
    """Tell whether the advice would be to replace the baseline with this rule."""
    advice = advise(
        relative_gain(baseline.fitted.objective, fit.fitted.objective),
        relative_gain(baseline.unseen.objective, fit.unseen.objective),
        new=LimitsMet(in_sample=fit.is_feasible, out_of_sample=fit.unseen.is_feasible),
        baseline=LimitsMet(in_sample=baseline.is_feasible),
    )
    return advice.action == "replace"


def _index_of_choice(system: System, tried: Sequence[Fit]) -> int:
    """Return which rule to recommend, of the baseline and the others in order of simplicity.

    It is one that should replace the baseline; or else the baseline, if that meets the limits; or else one of those
    that come nearest to meeting them on the record.
    """
    baseline = tried[0]
    unseen = {index: fit.unseen.objective for index, fit in enumerate(tried) if _replaces(baseline, fit)}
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

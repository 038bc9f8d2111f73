"""How `recommend` fits and scores each kind of rule, and goes on from where it was interrupted."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from resjax._advice import relative_gain
from resjax._engine.cluster import gather_from_processes, is_first_process
from resjax._errors import InputError, log, notices_suppressed
from resjax._optimization.cross_validation import cross_validate
from resjax._optimization.fits import Fit, as_arrays, stored_fits
from resjax._optimization.optimized import scores_on
from resjax._optimization.request import Request
from resjax._optimization.rule_kinds import RuleKind, states_shares, under_kind
from resjax._optimization.search import Search
from resjax._optimization.winners import Answer, find_answer, pick_winner
from resjax._simulation.runs import trace
from resjax._simulation.scores import Score, score_of
from resjax._stopping import defer_signals
from resjax._study.curves import baseline_rule
from resjax._study.parts import System
from resjax.optimizers._checkpoint import Checkpoint, count_stored_runs, read_checkpoint
from resjax.optimizers._run import Pause
from resjax.optimizers._search import Controls, SearchSpec, run_parallel

_SYNTHETIC_YEARS = 600
# The steps that are simulated for one fit, and for the last, set how many generations a study gets.
_STEPS_FOR_A_FIT = 3e8
_STEPS_FOR_THE_LAST_FIT = 4e9
_MAX_GENERATIONS_CONSTANT = 600
_MAX_GENERATIONS_SEASONAL = 2100
_MAX_GENERATIONS_LAST = 30_000


class FoundRule(NamedTuple):
    """A rule, with the search that it came from and its scores."""

    search: Search
    answer: Answer
    fit: Fit


@dataclass
class KindFitter:
    """The work of `recommend` so far. Each kind is fitted from the seed alone, so a break changes no answer."""

    system: System
    request: Request
    kinds: dict[str, RuleKind]  # by name, the simplest first
    checkpoint: Checkpoint | None
    fits: dict[str, Fit] = field(default_factory=dict)
    skipped_for_short_record: list[str] = field(default_factory=list)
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
                self.fits[name] = _scored(name, search, _short_fit(search, pause), unseen).fit
        except InputError:
            if not self.kinds[name].on_synthetic_sets:
                raise
            self.skipped_for_short_record.append(name)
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

    def baseline(self) -> FoundRule:
        """Return the curves in use, or else the standard policy."""
        label, rule = baseline_rule(self.system)
        return _scored(label, Search.checked(self.system, self.request), Answer(rule))

    def as_tried(self, fit: Fit) -> FoundRule:
        """Return the rule of a kind's first fit, without searching again."""
        return FoundRule(self.search_for(fit.name), Answer(fit.rule), fit)

    def with_fresh_sets(self, fit: Fit) -> Fit:
        """Run a rule fitted to synthetic sets on fresh ones, as its result would. Leave any other as it is."""
        if not self.kinds[fit.name].on_synthetic_sets:
            return fit
        search = self.search_for(fit.name)
        with notices_suppressed():
            scores = scores_on(search.on_fresh_sets(), search, fit.rule, self.system)
        return fit._replace(
            gain_on_sets=relative_gain(scores.baseline, scores.cost),
            breaks_limit_on_sets=not scores.limits.are_met(self.system.constraints),
            baseline_breaks_limit_on_sets=not scores.baseline_limits.are_met(self.system.constraints),
        )

    def repeat_first_fit(self, fit: Fit) -> FoundRule:
        """Find the rule of a kind's first fit again, since a result tells how the search went and a `Fit` does not."""
        search = self.search_for(fit.name)
        return _scored(fit.name, search, _short_fit(search), fit.unseen)

    def fit_for_longer(self, chosen: Fit) -> FoundRule:
        """Fit the chosen kind to the whole record again, with more generations."""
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
        # Build the problem now, with notices off, so that only the checkpoint's warnings reach the user.
        with notices_suppressed():
            search = _longer(short)
            _ = search.problem
        answer = find_answer(search, controls, rivals=[chosen.rule])
        if answer.zero_cost_rule and states_shares(self.system):  # the standard policy need not have those shares
            return self.repeat_first_fit(chosen)
        return _scored(chosen.name, search, answer, chosen.unseen)


def _short_spec(search: Search) -> SearchSpec:
    return search.spec.with_settings(generations=min(_generations_for_a_fit(search), _users_limit(search)))


def _short_fit(search: Search, pause: Pause | None = None) -> Answer:
    (outcome,) = run_parallel(_short_spec(search), [search.problem.for_search()], pause)
    return pick_winner(search, search.problem, outcome)


def _scored(name: str, search: Search, answer: Answer, unseen: Score | None = None) -> FoundRule:
    """Score a rule on the record. One that was not fitted does as well on unseen years."""
    fitted = score_of(search.model, trace(search.model, answer.rule, search.system.inflows))
    is_feasible = fitted.is_feasible
    if search.request.ensemble and search.system.constraints:
        is_feasible &= bool(search.problem.is_feasible(search.problem.float64_cost(answer.rule)))
    fit = Fit(name, answer.rule, fitted, unseen or fitted, is_feasible)
    if answer.outcome is not None:
        fit = fit._replace(evaluations=answer.outcome.evaluations, generations=answer.outcome.generations)
    return FoundRule(search, answer, fit)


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

"""The kinds of rule that `recommend` tries, and its choice among them by cross-validation."""

from dataclasses import replace
from typing import NamedTuple

from resjax._errors import InputError, notices_suppressed
from resjax._model.policies import POLICIES
from resjax._model.policies.policy import Policy
from resjax._model.rule import Rule
from resjax._optimization.cross_validation import FOLDS, CannotValidate, Score, cross_validate, folds_of, score_of
from resjax._optimization.optimized import Optimized, gather
from resjax._optimization.request import Request
from resjax._optimization.search import Search
from resjax._optimization.winners import Answer, find_answer, pick_winner
from resjax._progress import progress_bar
from resjax._simulation.runs import trace
from resjax._study.curves import baseline_rule
from resjax._study.parts import Reservoir, System
from resjax.optimizers._search import Controls, run_parallel

CLOSE = 0.03  # a rule is close to the best on unseen years if it is within this share of it
_CLOSE_OF_GAIN = 0.25  # and within this share of the best rule's gain over the baseline
_CURVE_NAMES = ("upper", "lower", "critical", "emergency")
_SYNTHETIC_YEARS = 600
# The steps that are simulated for one fit, and for the last, set how many generations a study gets.
_STEPS_FOR_A_FIT = 3e8
_STEPS_FOR_THE_LAST_FIT = 4e9
_MAX_GENERATIONS_CONSTANT = 600
_MAX_GENERATIONS_SEASONAL = 2100
_MAX_GENERATIONS_LAST = 30_000


class RuleKind(NamedTuple):
    """A policy, a number of curves, and a way of fitting them."""

    policy: Policy
    curves: int
    is_constant: bool = False
    on_synthetic_sets: bool = False

    @property
    def name(self) -> str:
        count = f"{self.curves} " if self.policy.max_curves > self.policy.min_curves else ""
        shape = "constant" if self.is_constant else "seasonal"
        fitting = ", fitted on synthetic sets" if self.on_synthetic_sets else ""
        return f"{self.policy.name}, {count}{shape} curves{fitting}"


# The simplest first. Of two alike, that fitted on synthetic years has had less chance to learn the record by heart.
KINDS = (
    RuleKind(POLICIES["two-curve"], 2, is_constant=True),
    RuleKind(POLICIES["zones"], 3, is_constant=True),
    RuleKind(POLICIES["hedging"], 3, is_constant=True, on_synthetic_sets=True),
    RuleKind(POLICIES["hedging"], 3, is_constant=True),
    RuleKind(POLICIES["two-curve"], 2, on_synthetic_sets=True),
    RuleKind(POLICIES["two-curve"], 2),
    RuleKind(POLICIES["hedging"], 3, on_synthetic_sets=True),
    RuleKind(POLICIES["hedging"], 3),
    RuleKind(POLICIES["hedging"], 4),
)


class Tried(NamedTuple):
    """One kind of rule, as it was fitted and scored."""

    name: str
    fitted: Score  # on the record
    unseen: Score  # in cross-validation
    rule: Rule
    search: Search


class Choice(NamedTuple):
    """The rule to recommend, beside the others."""

    tried: list[Tried]  # the baseline first
    chosen: Tried
    optimized: Optimized
    passed_over: list[str]  # the kinds that the record is too short for


def choose(system: System, request: Request, show_progress: bool | None) -> Choice:
    """Cross-validate each kind of rule, and fit the simplest that is close to the best again, for longer."""
    try:
        folds_of(system.calendar)
    except CannotValidate as reason:
        raise InputError(f"recommend tries rules on years that were left out, and {reason}") from None
    label, baseline = baseline_rule(system)
    tried = [_scored(label, Search.checked(system, request), baseline)]
    passed_over = []
    kinds = [kind for kind in KINDS if _suits(system, kind.policy)]
    with progress_bar((FOLDS + 1) * len(kinds) + FOLDS, "fits", show_progress) as bar, notices_suppressed():
        for kind in kinds:
            bar.set_postfix_str(kind.name)
            try:
                tried.append(_try_kind(system, request, kind))
            except InputError:
                if not kind.on_synthetic_sets:
                    raise
                passed_over.append(kind.name)
            bar.update(FOLDS + 1)
        index = _simplest_close_to_best(tried)
        chosen = tried[index]
        answer = Answer(baseline)
        if index > 0:
            bar.set_postfix_str(f"{chosen.name}, again")
            search = _longer(chosen.search)
            answer = find_answer(search, Controls(), rivals=[chosen.rule])
            chosen = tried[index] = _scored(chosen.name, search, answer.rule, chosen.unseen)
    return Choice(tried, chosen, gather(chosen.search, answer, chosen.unseen, system), passed_over)


def _suits(system: System, policy: Policy) -> bool:
    if policy.takes_shares and not system.reservoir_demands:
        return False
    return policy.reads_storage_above or not any(dam.room_above for dam in system.reservoirs)


def _try_kind(system: System, request: Request, kind: RuleKind) -> Tried:
    """Cross-validate one kind of rule, and fit it to the whole record."""
    sets = max(2, round(_SYNTHETIC_YEARS / system.calendar.years))
    request = replace(
        request, ensemble=sets if kind.on_synthetic_sets else None, optimize_supply=kind.policy.takes_shares
    )
    search = Search.checked(_under_kind(system, kind), request)
    spec = search.spec.with_settings(generations=min(_generations_for_a_fit(search), _users_limit(search)))
    unseen = cross_validate(search, spec)
    (outcome,) = run_parallel(spec, [search.problem.for_search()])
    return _scored(kind.name, search, pick_winner(search, search.problem, outcome).rule, unseen)


def _under_kind(system: System, kind: RuleKind) -> System:
    """Return the study under another policy, with none of its own shares or curves."""
    full_supply = (1.0,) * kind.curves

    def without_shares(dam: Reservoir) -> Reservoir:
        demands = tuple(replace(demand, supply=full_supply, states_supply=False) for demand in dam.demands)
        plant = None if dam.hydropower is None else replace(dam.hydropower, supply=full_supply)
        return replace(dam, demands=demands, hydropower=plant)

    return replace(
        system,
        reservoirs=tuple(map(without_shares, system.reservoirs)),
        policy=kind.policy,
        curve_names=system.curve_names if len(system.curve_names) == kind.curves else _CURVE_NAMES[: kind.curves],
        is_constant=kind.is_constant,
        in_use=None,
    )


def _scored(name: str, search: Search, rule: Rule, unseen: Score | None = None) -> Tried:
    """Score a rule on the record. One that was not fitted does as well on unseen years."""
    fitted = score_of(search.model, trace(search.model, rule, search.system.inflows))
    return Tried(name, fitted, unseen or fitted, rule, search)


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


def _simplest_close_to_best(tried: list[Tried]) -> int:
    """Return the index of the first rule that is close to the best, among those that are feasible if any is."""
    allowed = [index for index, each in enumerate(tried) if each.fitted.is_feasible] or range(len(tried))
    best = min(tried[index].unseen.objective for index in allowed)
    # The gain sets the scale where the objective is large whatever is done, as energy is.
    gain = abs(tried[0].unseen.objective - best)
    threshold = best + min(CLOSE * abs(best), _CLOSE_OF_GAIN * gain)
    return next(index for index in allowed if tried[index].unseen.objective <= threshold)

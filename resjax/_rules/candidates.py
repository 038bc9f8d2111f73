"""The kinds of rule that `recommend` tries, and its choice among them."""

from dataclasses import replace
from typing import Any, NamedTuple

from resjax._errors import InputError, hushed
from resjax._model.objectives import kind_name
from resjax._model.policies import POLICIES
from resjax._rules.folds import FOLDS, TooShort, blocks_of, unseen_objective
from resjax._rules.request import Request
from resjax._rules.runs import measured, trace
from resjax._rules.search import Search
from resjax._rules.winners import Answer, answer_to, winner_of
from resjax._search.auto.rounds import ended_by
from resjax._search.conduct import progress_bar
from resjax._study.curves import baseline_rule
from resjax._study.parts import Rule, System

CLOSE = 0.03  # to the best on unseen years, relatively
_NAMES = ("upper", "lower", "critical", "emergency")
_SYNTHETIC_YEARS = 600
_STEPS, _LAST_STEPS = 3e8, 4e9  # simulated for one fit, and for the last: they set how many generations a study gets


class Kind(NamedTuple):
    policy: str
    curves: int
    is_constant: bool
    is_synthetic: bool = False

    @property
    def name(self) -> str:
        count = "" if self.policy == "two-curve" else f"{self.curves} "
        return f"{self.policy}, {count}{'constant' if self.is_constant else 'seasonal'} curves" + (
            ", fitted on synthetic sets" * self.is_synthetic
        )


# The simplest first. Of two alike, that fitted on synthetic years has had less chance to learn the record by heart.
KINDS = (
    Kind("two-curve", 2, True),
    Kind("zones", 3, True),
    Kind("hedging", 3, True, True),
    Kind("hedging", 3, True),
    Kind("two-curve", 2, False, True),
    Kind("two-curve", 2, False),
    Kind("hedging", 3, False, True),
    Kind("hedging", 3, False),
    Kind("hedging", 4, False),
)


class Tried(NamedTuple):
    name: str
    fitted: float  # the objective on the record
    unseen: float
    meets_limits: bool
    search: Search | None = None  # None for the baseline
    rule: Rule | None = None


class Choice(NamedTuple):
    tried: list[Tried]
    chosen: Tried
    search: Search
    answer: Answer
    passed_over: list[str]  # and why


def as_kind(system: System, kind: Kind) -> System:
    """The study under another policy, with none of the shares or the curves of its own."""
    names = system.curve_names if len(system.curve_names) == kind.curves else _NAMES[: kind.curves]
    whole = (1.0,) * kind.curves
    reservoirs = tuple(
        replace(
            dam,
            demands=tuple(replace(demand, supply=whole, states_supply=False) for demand in dam.demands),
            hydropower=dam.hydropower and replace(dam.hydropower, supply=whole),
        )
        for dam in system.reservoirs
    )
    return replace(
        system, reservoirs=reservoirs, policy=kind.policy, curve_names=names, is_constant=kind.is_constant, in_use=None
    )


def policy_table(system: System) -> dict[str, Any]:
    ordinates = 1 if system.is_constant else system.ordinates
    table = {"kind": kind_name(system.policy), "curves": list(system.curve_names), "ordinates": ordinates}
    table |= {"storage": "system"} if any(dam.room_above for dam in system.reservoirs) else {}
    return table | ({"balance": True} if system.is_balanced else {})


def _scored(name: str, system: System, search: Search, rule: Rule, unseen: float | None) -> Tried:
    fitted = trace(search.model, rule, system.inflows).objective(search.model)
    meets = all(met for _, met in measured(search.model, rule, system.inflows[None]))
    return Tried(name, fitted, fitted if unseen is None else unseen, meets, None if unseen is None else search, rule)


def _generations(search: Search, steps: float) -> int:
    """Whole rounds of `auto`."""
    return (
        ended_by(min(int(steps / (search.problem.work * search.width)), 600 if search.system.is_constant else 2100)) - 1
    )


def choose(system: System, request: Request, progress: bool | None) -> Choice:
    try:
        blocks_of(system.calendar)
    except TooShort as reason:
        raise InputError(f"recommend tries rules on years that were left out, and {reason}") from None
    own, (label, baseline) = Search(system, request), baseline_rule(system)
    tried, passed_over = [_scored(label, system, own, baseline, None)], []
    kinds = [kind for kind in KINDS if system.hedged or not POLICIES[kind.policy].has_shares]
    if any(dam.room_above for dam in system.reservoirs):  # which only these can read
        kinds = [kind for kind in kinds if POLICIES[kind.policy].has_shares]
    sets = max(2, round(_SYNTHETIC_YEARS / system.calendar.years))
    with progress_bar((FOLDS + 1) * len(kinds) + FOLDS, "fits", progress) as bar, hushed():
        for number, kind in enumerate(kinds, 1):
            bar.set_postfix_str(kind.name)
            wanted = replace(
                request,
                ensemble=sets if kind.is_synthetic else None,
                optimize_supply=POLICIES[kind.policy].has_shares,
            )
            search = Search(as_kind(system, kind), wanted)
            try:
                generations = min(_generations(search, _STEPS), search.settings["generations"])
                unseen = unseen_objective(search, generations, True)
            except InputError:
                if not kind.is_synthetic:
                    raise
                passed_over.append(kind.name)
            else:
                bar.update(FOLDS)
                (progress_made,) = search.abreast([search.problem], generations)
                rule = winner_of(search, search.problem, progress_made, True).rule
                tried.append(_scored(kind.name, system, search, rule, unseen))
            bar.update((FOLDS + 1) * number - bar.n)
        chosen = _simplest_close(tried)
        if chosen.search is None:
            return Choice(tried, chosen, own, Answer(baseline), passed_over)
        bar.set_postfix_str(f"{chosen.name}, again")
        search = chosen.search
        most = max(_generations(search, _STEPS), int(_LAST_STEPS / (search.problem.work * search.width)))
        search.settings = search.settings | {"generations": min(most, 30_000, search.settings["generations"])}
        answer = answer_to(search, True, None, False, False, [chosen.rule] if chosen.rule else [])
    again = _scored(chosen.name, system, search, answer.rule, chosen.unseen)
    return Choice([again if each is chosen else each for each in tried], again, search, answer, passed_over)


def _simplest_close(tried: list[Tried]) -> Tried:
    """Among those that meet the limits, if any does."""
    allowed = [each for each in tried if each.meets_limits] or tried
    best = min(each.unseen for each in allowed)
    gain = abs(tried[0].unseen - best)  # it sets the scale where the objective is large whatever is done, as energy is
    return next(each for each in allowed if each.unseen <= best + min(CLOSE * abs(best), 0.25 * gain))

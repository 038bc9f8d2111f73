"""This module makes the result of `recommend`: the rule that it chose, beside the others that it tried."""

from collections.abc import Iterator

from resjax._advice import Advice, is_gain
from resjax._optimization.policy_selection import Choice
from resjax._quantities import Message
from resjax._results.advice import advice_on
from resjax._results.figures import CandidateScore
from resjax._results.kinds.rules import RecommendationResult
from resjax._results.result import Result, fields_of
from resjax._results.searches import optimization_result
from resjax._results.studies import add_findings
from resjax._study.parts import System


def recommendation_result(study: Result, choice: Choice, bound: float | None) -> RecommendationResult:
    """Return the result of the search for the chosen rule, with the score of each kind of rule."""
    optimized = choice.optimized
    study.policy = optimized.rule.policy.name
    study.rule_policy = optimized.rule.policy.identity
    add_findings(study, _kinds_passed_over(choice))
    result = RecommendationResult(
        **fields_of(optimization_result(study, optimized, bound)),
        candidates=list(_candidates(choice)),
        recommended=policy_table(optimized.system),
    )
    advice = advice_on(result)
    result.advice = advice.action
    result.legend["recommendation"] = _recommendation(choice, advice).text(optimized.study.units)
    result.findings.insert(0, result.legend["recommendation"])
    return result


def _candidates(choice: Choice) -> Iterator[CandidateScore]:
    """Yield the scores of the baseline, and of each kind of rule that was tried."""
    for tried in choice.tried:
        candidate = CandidateScore(name=tried.name, fitted=tried.fitted.objective, unseen=tried.unseen.objective)
        if choice.optimized.study.constraints:
            candidate["meets_limits"] = tried.is_feasible
            candidate["meets_limits_unseen"] = tried.unseen.is_feasible
        yield candidate


def _kinds_passed_over(choice: Choice) -> Iterator[Message]:
    """Yield a finding for each reason why some kinds of rule were passed over, which their scores do not show."""
    without_gain = [fit.name for fit in choice.tried if fit.gain_on_sets is not None and not is_gain(fit.gain_on_sets)]
    reasons = {
        "These kinds of rule cannot keep the supply shares that the study states, and were not tried: {kinds}.": (
            choice.skipped_for_shares
        ),
        "The record is too short to draw sets from, so it did not try {kinds}.": choice.skipped_for_short_record,
        "It was interrupted before it had tried these kinds of rule, of which any may be better: {kinds}.": (
            choice.not_reached
        ),
        "These kinds of rule gained nothing on synthetic sets that their fitting never saw: {kinds}.": without_gain,
        "These kinds of rule broke a limit on synthetic sets that their fitting never saw: {kinds}.": [
            fit.name for fit in choice.tried if fit.breaks_limit_on_sets
        ],
    }
    for template, names in reasons.items():
        if names:
            yield Message(template, kinds="; ".join(names))


def policy_table(system: System) -> dict[str, object]:
    """Return the `[policy]` table that gives a study this system's kind of rule."""
    table: dict[str, object] = {
        "kind": system.policy.name,
        "curves": list(system.curve_names),
        "ordinates": 1 if system.is_constant else system.ordinates,
    }
    if any(reservoir.room_above for reservoir in system.reservoirs):
        table["storage"] = "system"
    if system.is_balanced:
        table["balance"] = True
    if system.has_river_priorities:
        table["priorities"] = "river"
    return table


def _recommendation(choice: Choice, advice: Advice) -> Message:
    """Say which rule is recommended, if any, and what must change in the study to run the one that is shown."""
    study = choice.optimized.study
    is_baseline = choice.chosen is choice.tried[0]
    if advice.reason == "no rule tried":
        template = "Nothing is recommended. Shown: the {name}, which has not been compared with any other rule."
    elif advice.action == "replace":
        template = "Recommended: {name}. It is the simplest rule that is close to the best on unseen years{among}."
    elif advice.action == "neither":
        template = (
            "No rule{tried} can be recommended, as none meets every limit both on the record and on {unseen}. "
            "Shown: {name}, the simplest that is close to the best on the record, of those that "
        )
        template += "meet the limits there." if choice.chosen.is_feasible else "come nearest to the limits there."
    elif is_baseline:
        template = "On unseen years nothing clearly beats the {name}{among}, so that is what is recommended."
    else:  # the choice rests on the same evidence as the advice, so only round-off at a threshold leads here
        template = "Shown but not recommended: {name}. It falls just short of replacing the baseline."
    if not is_baseline and policy_table(choice.optimized.system) != policy_table(study):
        template += " To run its curves.csv, put its [policy] in the study"
        template += "." if study.in_use is None else ", and take out the [curves] of the old one."
    conditions = []
    if choice.not_reached:
        conditions.append("were tried")
    if study.constraints:
        conditions.append("meet the limits")
    return Message(
        template,
        name=choice.chosen.name,
        unseen="unseen years, real or synthetic"
        if any(fit.breaks_limit_on_sets for fit in choice.tried)
        else "unseen years",
        tried=" that was tried" if choice.not_reached else "",
        among=f", of the rules that {' and '.join(conditions)}" if conditions else "",
    )

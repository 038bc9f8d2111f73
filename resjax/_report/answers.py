"""This module says what a result comes to, in plain words."""

import datetime
from collections.abc import Iterator, Sequence
from functools import singledispatch

import numpy as np

from resjax._advice import Advice, relative_gain
from resjax._quantities import FLOW, VOLUME, YEARLY_VOLUME
from resjax._report.answers_on_sets import monte_carlo_answer, stress_answer
from resjax._report.limits import names_of_unmet, on_sets
from resjax._report.operation import describe_change
from resjax._report.verdicts import is_unchanged, limits_of_shown_rule, verdict
from resjax._report.wording import aim, better, figure, percent, rule_name, sets_mean, whole_percent, with_unit
from resjax._results.advice import advice_on, gain_on_sets, gain_on_unseen_years
from resjax._results.figures import CheckedLimit, Ensemble
from resjax._results.kinds.hydrology import RoutingResult, YieldResult
from resjax._results.kinds.plans import StochasticDPResult
from resjax._results.kinds.record import SERVICE_MEASURES, JudgedResult, RecordResult, users_layout
from resjax._results.kinds.rules import OptimizationResult, RecommendationResult, SimulationResult
from resjax._results.kinds.sets import MonteCarloResult, StressResult
from resjax._results.result import Result, units_of

_MAX_LISTED = 12  # users, or reservoirs
_STEPS_IN_WORDS = {"month": "months", "day": "days"}


@singledispatch
def answer(result: Result) -> Iterator[str]:
    """Yield the paragraphs of the answer, the most important first. Generated sets have none."""
    yield from ()


@answer.register
def _run(result: RecordResult) -> Iterator[str]:
    yield from _what_users_get(result)


@answer.register
def _simulation(result: SimulationResult) -> Iterator[str]:
    yield from _what_users_get(result)
    yield from _whether_limits_are_met(result, result.limits, result.label)


@answer.register
def _optimization(result: OptimizationResult) -> Iterator[str]:
    advice = advice_on(result)
    yield verdict(result, advice)
    if advice.reason != "no gain" and not result.baseline_curves.empty:
        yield from _what_changes(result)
    if isinstance(result, RecommendationResult) and not _is_outdated(result, advice):
        yield result.legend["recommendation"]
    if is_unchanged(result):
        labels = [result.baseline_label]
    else:
        labels = [result.label, result.baseline_label]
        yield from _gains(result)
    if result.ensemble:
        fresh_sets = result.ensemble.get("fresh_sets", 0)
        for index, limit in enumerate(result.limits):
            yield on_sets(result, index, limit, result.ensemble["sets"], sets_mean(result.ensemble), fresh_sets)
        yield from _what_users_get(result, labels, " on the record")
    else:
        yield from _what_users_get(result, labels)
        yield from _whether_limits_are_met(result, limits_of_shown_rule(result), labels[0])


@answer.register
def _stochastic_dp(result: StochasticDPResult) -> Iterator[str]:
    if result.objective != result.baseline:
        yield f"{_gain_on_record(result)} It was fitted to that record, and was not tried on unseen years."
    yield from _what_users_get(result)


def _is_outdated(result: RecommendationResult, advice: Advice) -> bool:
    """Tell whether a stored result of an earlier release, which has no `advice`, recommends what is not advised now."""
    if result.advice is not None or advice.action == "replace":
        return False
    return not (advice.action == "keep" and is_unchanged(result))


def _gain_on_record(result: JudgedResult) -> str:
    gain = better(relative_gain(result.baseline, result.objective))
    return f"Judged by {aim(result)}, this is {gain} than {rule_name(result, result.baseline_label)} over the record."


def _gains(result: OptimizationResult) -> Iterator[str]:
    """Yield how much better than the baseline the rule is: on the record, on any sets, and on unseen years."""
    sentences = [_gain_on_record(result)]
    if result.ensemble:
        sentences.append(_gain_on_sets(result.ensemble))
    unseen_gain = gain_on_unseen_years(result)
    if unseen_gain is not None:
        sentences.append(f"On years left out of the fitting, curves found in this way were {better(unseen_gain)}.")
    yield " ".join(sentences)


def _gain_on_sets(ensemble: Ensemble) -> str:
    if "fresh_sets" in ensemble:
        sets = f"{ensemble['fresh_sets']:,} synthetic inflow sets that the search never saw"
    else:
        sets = f"the {ensemble['sets']:,} inflow sets that it was fitted to"
    return f"By the {sets_mean(ensemble)} of {sets}, it is {better(gain_on_sets(ensemble))}."


def _what_changes(result: OptimizationResult) -> Iterator[str]:
    """Yield how the new rule differs from the baseline, if it notably does."""
    sentences = []
    for reservoir in result.reservoirs:
        change = describe_change(result, reservoir)
        if change and len(result.reservoirs) > 1:
            sentences.append(f"At {reservoir}, {change}.")
        elif change:
            sentences.append(f"{change[0].upper()}{change[1:]}.")
    if sentences:
        yield " ".join(sentences[:_MAX_LISTED])


def _what_users_get(result: RecordResult, labels: Sequence[str] = (), where: str = "") -> Iterator[str]:
    """Yield how each demand is served and how bad the worst drought is, in the runs `labels` or else the first two.

    `where` says that this is on the record, in an answer that also tells of inflow sets.
    """
    if result.users.empty:
        return
    labels = labels or list(result.users.columns[:2])
    layout = users_layout(result)
    demands = list(result.indices_by_demand)
    for demand in demands[:_MAX_LISTED]:
        service = result.users.loc[[layout.label((demand, measure)) for measure in SERVICE_MEASURES]]
        yield _service(result, f"{demand}{where}", service[labels[0]].to_numpy(), service[labels[-1]].to_numpy())
    if len(demands) > _MAX_LISTED:
        yield f"The other {len(demands) - _MAX_LISTED} demands are in the table of users."
    if any(result.worst_drought[label] for label in labels):
        yield " ".join(_drought(result, label, where) for label in labels)


def _service(result: RecordResult, demand: str, new: np.ndarray, old: np.ndarray) -> str:
    """Tell one demand's `SERVICE_MEASURES`, with those of the other run where they differ."""
    if min(new[0], old[0]) == 1:
        return f"{demand}: fully supplied throughout."

    def beside(share: float, other: float) -> str:
        return percent(share) if percent(share) == percent(other) else f"{percent(share)} (against {percent(other)})"

    in_time, in_volume, deepest = map(beside, new, old)
    steps = _STEPS_IN_WORDS.get(result.step, "ten-day periods")
    return (
        f"{demand}: fully supplied in {in_time} of the {steps}; gets {in_volume} of its demand; deepest cut {deepest}."
    )


def _drought(result: RecordResult, label: str, where: str) -> str:
    """Tell the worst drought of one run."""
    drought = result.worst_drought[label]
    if drought is None:
        return f"With {rule_name(result, label)} no demand goes short{where}."
    start = f"{datetime.date.fromisoformat(drought['start']):%B %Y}"
    end = f"{datetime.date.fromisoformat(drought['end']):%B %Y}"
    when = f"in {start}" if start == end else f"from {start} to {end}"
    lack = with_unit(drought["deficit"], VOLUME, units_of(result))
    share = whole_percent(drought["share"])
    deepest = whole_percent(drought["deepest"])
    return (
        f"With {rule_name(result, label)}, the worst drought{where} is {when}: users lack {lack}, "
        f"which is {share} of their demand then, and {deepest} at its deepest."
    )


def _whether_limits_are_met(result: SimulationResult, limits: Sequence[CheckedLimit], label: str) -> Iterator[str]:
    """Yield whether the rule named by `label` meets its `limits` on the record and on unseen years."""
    if not limits:
        return
    where = f"on the record, with {rule_name(result, label)}"
    missed = names_of_unmet(result, limits, limits)
    missed_unseen = names_of_unmet(result, limits, [limit.get("unseen", limit) for limit in limits])
    if missed:
        yield f"Not met {where}: {missed}."
    elif missed_unseen:
        yield f"Met {where}, but not on unseen years: {missed_unseen}."
    else:
        yield f"Every limit that you set is met {where}."


answer.register(MonteCarloResult, monte_carlo_answer)
answer.register(StressResult, stress_answer)


@answer.register
def _yield(result: YieldResult) -> Iterator[str]:
    units = units_of(result)
    reliability, volume = next(iter(result.yield_now.items()))
    yield (
        f"This reservoir can supply {with_unit(volume, YEARLY_VOLUME, units)} in {reliability} of the record's steps. "
        f"The demand is {with_unit(result.yearly_demand, YEARLY_VOLUME, units)}."
    )


@answer.register
def _routing(result: RoutingResult) -> Iterator[str]:
    units = units_of(result)
    start = result.label if len(result.peaks) == 1 else f"the top curve of {result.label}"
    yield (
        f"The lake peaks at {figure(result.peak_level)} {units.level}, starting from {start}. The inflow peaks at "
        f"{with_unit(result.peak_inflow, FLOW, units)}, and the outflow at "
        f"{with_unit(result.peak_outflow, FLOW, units)}."
    )

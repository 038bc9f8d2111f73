"""This module says what a result comes to, in plain words."""

import datetime
from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from resjax._errors import listing
from resjax._quantities import FLOW, VOLUME, YEARLY_VOLUME
from resjax._report.operation import describe_change, is_baseline, rule_at
from resjax._report.wording import better, figure, limit_name, percent, rule_name, with_unit
from resjax._results.kinds.hydrology import RoutingResult, YieldResult
from resjax._results.kinds.plans import StochasticDPResult
from resjax._results.kinds.record import SERVICE_MEASURES, JudgedResult, RecordResult, users_layout
from resjax._results.kinds.rules import OptimizationResult, RecommendationResult, SimulationResult
from resjax._results.kinds.sets import MonteCarloResult, StressResult, by_set_layout, grid_layout
from resjax._results.layouts import Layout
from resjax._results.result import Result, units_of

_MAX_LISTED = 12  # users, or reservoirs
_ROUND_OFF = 1e-9  # of the objective
_CLEAR_GAIN = 0.01  # over inflow sets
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
    yield from _whether_limits_are_met(result)


@answer.register
def _optimization(result: OptimizationResult) -> Iterator[str]:
    if result.users.empty:  # so it has no baseline's curves either
        return
    yield from _what_to_change(result)
    if isinstance(result, RecommendationResult):
        yield result.legend["recommendation"]
    yield from _gain(result, result.unseen_gain)
    yield from _what_users_get(result)
    yield from _whether_limits_are_met(result)


@answer.register
def _stochastic_dp(result: StochasticDPResult) -> Iterator[str]:
    yield from _gain(result, unseen_gain=None)
    yield from _what_users_get(result)


def _aim(result: Result) -> str:
    """Return the words that follow "Judged by"."""
    objectives = result.legend["objectives"]
    first, *others = objectives.values()
    return f"a weighted sum of {listing(objectives)}" if others else first["aim"]


def _gain(result: JudgedResult, unseen_gain: float | None) -> Iterator[str]:
    """Yield how much better than the baseline the result is, unless it is just as good."""
    if not result.gain:
        return
    baseline = rule_name(result, result.baseline_label)
    text = f"Judged by {_aim(result)}, this is {better(result.gain)} than {baseline} over the record."
    if unseen_gain is not None:
        text += f" On years left out of the fitting, curves found in this way were {better(unseen_gain)}."
    yield text


def _what_to_change(result: OptimizationResult) -> Iterator[str]:
    """Yield whether to keep the baseline and, unless it is plainly to be kept, how the new rule differs."""
    baseline = rule_name(result, result.baseline_label)
    is_no_better = abs(result.objective - result.baseline) <= _ROUND_OFF * abs(result.baseline)
    if is_no_better and is_baseline(result):
        yield f"Keep {baseline}: nothing better was found."
        return
    is_judged_by_record = not result.limits and not result.ensemble
    if result.objective >= result.baseline and is_judged_by_record:
        yield f"Keep {baseline}: the curves that were found, which are shown below, do no better."
        return

    count = len(rule_at(result, next(iter(result.reservoirs))).curves)
    if not all(limit["met"] for limit in result.limits):
        yield f"No curves were found that meet every limit. The {count} in the table below come nearest."
    elif (result.unseen_gain or 0) < 0 < (result.gain or 0):
        yield (
            f"Do not replace {baseline} on this evidence: the curves below gain on the record, "
            "but lost on unseen years."
        )
    else:
        yield f"Replace {baseline} with the {count} curves in the table below."

    sentences = []
    for reservoir in result.reservoirs:
        change = describe_change(result, reservoir)
        if change and len(result.reservoirs) > 1:
            sentences.append(f"At {reservoir}, {change}.")
        elif change:
            sentences.append(f"{change[0].upper()}{change[1:]}.")
    if sentences:
        yield " ".join(sentences[:_MAX_LISTED])


def _what_users_get(result: RecordResult) -> Iterator[str]:
    """Yield how each demand is served and how bad the worst drought is, beside the second run if there is one."""
    labels = list(result.users.columns[:2])
    if not labels:
        return
    layout = users_layout(result)
    demands = list(result.indices_by_demand)
    for demand in demands[:_MAX_LISTED]:
        service = result.users.loc[[layout.label((demand, measure)) for measure in SERVICE_MEASURES]]
        yield _service(result, demand, service[labels[0]].to_numpy(), service[labels[-1]].to_numpy())
    if len(demands) > _MAX_LISTED:
        yield f"The other {len(demands) - _MAX_LISTED} demands are in the table of users."
    if any(result.worst_drought[label] for label in labels):
        yield " ".join(_drought(result, label) for label in labels)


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


def _drought(result: RecordResult, label: str) -> str:
    """Tell the worst drought of one run."""
    drought = result.worst_drought[label]
    if drought is None:
        return f"With {rule_name(result, label)} no one goes short."
    start = f"{datetime.date.fromisoformat(drought['start']):%B %Y}"
    end = f"{datetime.date.fromisoformat(drought['end']):%B %Y}"
    when = f"in {start}" if start == end else f"from {start} to {end}"
    lack = with_unit(drought["deficit"], VOLUME, units_of(result))
    return (
        f"With {rule_name(result, label)}, the worst drought is {when}: users lack {lack}, "
        f"which is {drought['share']:.0%} of their demand then, and {drought['deepest']:.0%} at its deepest."
    )


def _whether_limits_are_met(result: SimulationResult) -> Iterator[str]:
    missed = [limit_name(result, index, limit) for index, limit in enumerate(result.limits) if not limit["met"]]
    if missed:
        yield f"Not met: {'; '.join(missed)}."
    elif result.limits:
        yield "Every limit that you set is met."


@answer.register
def _monte_carlo(result: MonteCarloResult) -> Iterator[str]:
    labels = [rule["name"] for rule in result.policies]
    label_by_role = {result.legend["roles"].get(label): label for label in labels}
    baseline = label_by_role.get("curves in use") or label_by_role.get("standard policy") or labels[-1]
    layout = by_set_layout(result)
    for label in labels:
        if label != baseline:
            yield _verdict_over_sets(result, layout, label, baseline)

    for rule in result.policies:
        years = result.by_set[layout.label((rule["name"], "shortage", "frequency"))]
        text = (
            f"With {rule_name(result, rule['name'])}, {years.mean():.0%} of the years have a shortage; "
            f"in one set of twenty, {years.quantile(0.95):.0%} or more do."
        )
        chances = [
            f"{limit_name(result, index, limit)}, in {percent(limit['chance'])} of the sets"
            for index, limit in enumerate(rule.get("limits", []))
        ]
        if chances:
            text += f" Limits met: {'; '.join(chances)}."
        yield text


def _verdict_over_sets(result: MonteCarloResult, layout: Layout, label: str, baseline: str) -> str:
    """Tell whether one rule beats another over the inflow sets. `layout` is that of the table `by_set`."""
    new = result.by_set[layout.label((label, "objective"))]
    old = result.by_set[layout.label((baseline, "objective"))]
    gain = (old.mean() - new.mean()) / (abs(old.mean()) or np.inf)
    wins = (old - new > _ROUND_OFF * old.abs()).mean()
    losses = (new - old > _ROUND_OFF * old.abs()).mean()
    if gain > _CLEAR_GAIN and wins > 2 * losses:
        verdict = "holds up"
    elif gain < -_CLEAR_GAIN:
        verdict = "does not hold up"
    else:
        verdict = "is no clear gain"
    return (
        f"Against {rule_name(result, baseline)}, {rule_name(result, label)} {verdict}: it is better in {wins:.0%} of "
        f"the {result.sets:,} sets and worse in {losses:.0%}. "
        f"Judged by {_aim(result)}, it is {better(gain)} on average."
    )


@answer.register
def _stress(result: StressResult) -> Iterator[str]:
    column = grid_layout(result).label(("shortage", "frequency"))
    for label, cases in result.grid.groupby("name", sort=False):
        years = cases[column]
        harshest = cases.iloc[np.argmax(years)]
        yield (
            f"With {rule_name(result, label)}, from {years.min():.0%} to {years.max():.0%} of the years have a "
            f"shortage; the most at {harshest.demand_factor:g} times the demand and "
            f"{harshest.inflow_factor:g} times the inflow."
        )


@answer.register
def _yield(result: YieldResult) -> Iterator[str]:
    units = units_of(result)
    reliability, volume = next(iter(result.yield_now.items()))
    yield (
        f"This reservoir can supply {with_unit(volume, YEARLY_VOLUME, units)} in {reliability} of the steps. "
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

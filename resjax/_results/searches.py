"""This module makes the result of a search: how it went, and what can be said for its answer."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from resjax._advice import is_gain, is_loss, reported_gain
from resjax._labels import unique_labels
from resjax._optimization.cross_validation import CannotValidate
from resjax._optimization.fronts import Front
from resjax._optimization.optimized import EnsembleScores, Optimized
from resjax._quantities import Message
from resjax._results.advice import advice_on, gain_on_record
from resjax._results.curves import curves_by_key, rule_result, rule_table, whole_record
from resjax._results.figures import Agreement, CheckedLimit, Ensemble, LimitCheckOnSets, RunSpread, on_average_over
from resjax._results.findings import demands_worse_off, flood_space_given_up, lakes_emptied
from resjax._results.kinds.rules import OptimizationResult, bands_layout
from resjax._results.legend import describe_objective
from resjax._results.limits import checked_limits, limit_check, limits_on_sets, unmet_limits
from resjax._results.power import power_given_up
from resjax._results.result import Result, fields_of
from resjax._results.roles import baseline_role
from resjax._results.storage_given_away import storage_given_away
from resjax._results.studies import add_findings
from resjax._simulation.limits_by_set import LimitsBySet
from resjax._simulation.model import build_model
from resjax._simulation.runs import ConstraintValue, trace
from resjax._simulation.scores import Score, score_of, zero_if_negligible
from resjax._study.curves import baseline_rule, curve_bounds
from resjax._study.parts import System
from resjax.optimizers._campaigns import Progress

_MAX_HISTORY_ROWS = 2000
_NEGLIGIBLE_GAIN = 1e-9
_AT_BOUND = 1e-5  # of the capacity, which allows for a search in float32
_CUT_SHORT = ("interrupted", "time limit", "stopped")  # of the statuses with which a search ends

_WANTS_HIGH_TOP = "An objective of shortage alone wants the curve '{curve}' as high as it may go."
_TOP_CURVE_FINDINGS = {
    "held as best": _WANTS_HIGH_TOP + " It is held {top}.",
    "searched in vain": _WANTS_HIGH_TOP + " Where it is not {top}, that is noise and no finding.",
    "held for simplicity": "The curve '{curve}' is held {top}, which keeps the rule simple.",
}


def optimization_result(study: Result, optimized: Optimized, bound: float | None) -> OptimizationResult:
    """Run the rule that a search found over the record, beside the baseline, and add the evidence for it."""
    system = optimized.system
    search = optimized.search
    record = whole_record(system)
    baseline_label, baseline = baseline_rule(optimized.study)
    study.legend["roles"] = {"optimised": "optimised", baseline_label: baseline_role(optimized.study)}
    new = trace(record.model, optimized.rule, system.inflows)
    old = trace(build_model(optimized.study), baseline, system.inflows)
    traces = {"optimised": new, baseline_label: old}
    on_record = score_of(record.model, new).constraints
    simulation = rule_result(study, record, optimized.rule, traces, on_record, optimized.study)

    result = OptimizationResult(
        **fields_of(simulation),
        baseline=simulation.compared[baseline_label],
        baseline_label=baseline_label,
        gain=reported_gain(simulation.compared[baseline_label], simulation.objective),
        bound=bound,
        method=optimized.method,
        seed=optimized.seed,
        settings=dict(optimized.settings),
        status=search.status,
        evaluations=search.evaluations,
        generations=search.generations,
    )
    if system.constraints:
        _add_limits(result, optimized, on_record, baseline_on_record=score_of(record.model, old).constraints)
    if optimized.front:
        _add_front(result, system, optimized.front)
    else:
        _add_history(result, optimized)
    if optimized.bands:
        _add_bands(result, system, optimized.bands.low, optimized.bands.high)
    if optimized.ensemble:
        _add_ensemble(result, optimized.ensemble)
    if optimized.unseen is not None:
        _add_unseen_gain(result, system, optimized.unseen)
    result.advice = advice_on(result).action
    add_findings(result, demands_worse_off(system, record.model, new, old, baseline_label))
    add_findings(result, power_given_up(system, record.model, new, old, baseline_label))
    add_findings(result, lakes_emptied(system, new, old, baseline_label))
    add_findings(result, storage_given_away(record, optimized.rule, new, old, optimized.study))
    add_findings(result, flood_space_given_up(system, optimized.rule, optimized.study))
    add_findings(result, _findings_on_search(result, optimized))
    return result


def _add_limits(
    result: OptimizationResult,
    optimized: Optimized,
    on_record: list[ConstraintValue],
    baseline_on_record: list[ConstraintValue],
) -> None:
    """Check both rules against the limits: on the record, on any sets, and on unseen years."""
    system = optimized.system
    study = optimized.study
    result.baseline_limits = checked_limits(study, baseline_on_record)
    with_baseline = Message("on the record with the {baseline}", baseline=result.baseline_label)
    baseline_findings = list(unmet_limits(study, result.baseline_limits, with_baseline))
    if optimized.ensemble:
        searched, fresh = optimized.ensemble.searched, optimized.ensemble.fresh
        result.limits = _limits_on_ensemble(system, searched.limits, fresh.limits if fresh else None, on_record)
        result.baseline_limits = _limits_on_ensemble(
            study, searched.baseline_limits, fresh.baseline_limits if fresh else None, baseline_on_record
        )
        add_findings(result, unmet_limits(system, result.limits, on_average_over(optimized.ensemble.worst_share)))
    if not all(limit["met"] for limit in result.limits):
        add_findings(result, ["No rule that was found meets every limit, and this is the nearest."])
    if baseline_on_record != on_record:  # or the same has been said of the result's own rule
        add_findings(result, baseline_findings)

    if isinstance(optimized.unseen, Score):
        unseen = optimized.unseen.constraints
        # The years left out make up the record, and the baseline was fitted to none of them.
        for limits, values in ((result.limits, unseen), (result.baseline_limits, baseline_on_record)):
            for limit, value in zip(limits, values, strict=True):
                limit["unseen"] = limit_check(value)
        if all(constraint.is_met for constraint in on_record):
            where = "on years left out of the fitting, by curves found in this way"
            add_findings(result, unmet_limits(system, checked_limits(system, unseen), where))


def _limits_on_ensemble(
    system: System, searched: LimitsBySet, fresh: LimitsBySet | None, on_record: list[ConstraintValue]
) -> list[CheckedLimit]:
    """Check a rule against the limits as the search did, on the mean of the sets that count, and on any fresh sets."""
    limits = limits_on_sets(system, searched.values, searched.means, on_record)
    if fresh is not None:
        for limit, check in zip(limits, limits_on_sets(system, fresh.values, fresh.means, on_record), strict=True):
            limit["fresh"] = LimitCheckOnSets(value=check["value"], met=check["met"], chance=check["chance"])
    return limits


def _add_history(result: OptimizationResult, optimized: Optimized) -> None:
    """Fill in the history of a search with one objective, and how far its runs agree."""
    search = optimized.search
    if optimized.run_costs is not None:
        result.runs = spread_of(optimized.run_costs)
    if search.agreement is not None:
        result.agreement = Agreement(searches=search.agreement.searches, agreeing=search.agreement.agreeing)
    if search.progress:
        result.history = history_table(search.progress)


def _add_front(result: OptimizationResult, system: System, front: Front) -> None:
    """Fill in the objectives and the rule of each point of a front."""
    names = unique_labels((objective.name for objective in front.objectives), reserved=["point"])
    points = pd.RangeIndex(1, len(front.costs) + 1, name="point")
    result.legend["front"] = dict(zip(names, map(describe_objective, front.objectives), strict=True))
    result.point = front.best + 1
    result.front = pd.DataFrame(front.costs, points, names)
    result.front_points = result.front.reset_index().to_dict("records")
    result.front_baseline = dict(zip(names, front.baseline_costs, strict=True))

    rules = {point: rule_table(system, front.rules.select(point - 1))[0] for point in points}
    result.front_curves = pd.concat(rules, names=["point"]).reset_index(level=1)


def _add_bands(result: OptimizationResult, system: System, low: np.ndarray, high: np.ndarray) -> None:
    """Fill in how far each ordinate can move down and up."""
    columns = {}
    for side, curves in (("low", low), ("high", high)):
        for (reservoir, name), ordinates in curves_by_key(system, curves).items():
            columns[reservoir, name, side] = ordinates
    result.bands = bands_layout(result).from_columns(columns, result.curves.index)


def _add_ensemble(result: OptimizationResult, scores: EnsembleScores) -> None:
    """Fill in the objective on the inflow sets."""
    result.ensemble = Ensemble(
        sets=scores.searched.sets,
        generator=scores.generator or "your own",
        worst_share=scores.worst_share,
        searched=scores.searched.cost,
        searched_baseline=scores.searched.baseline,
    )
    if scores.fresh:
        result.ensemble["fresh_sets"] = scores.fresh.sets
        result.ensemble["fresh"] = scores.fresh.cost
        result.ensemble["fresh_baseline"] = scores.fresh.baseline
    add_findings(result, scores.findings)


def _add_unseen_gain(result: OptimizationResult, system: System, unseen: Score | CannotValidate) -> None:
    """Fill in the gain on years left out of the fitting, from the score on them or the reason why there is none."""
    result.unseen_gain = math.nan  # it was asked for, so the summary has it even where it is undefined
    if isinstance(unseen, CannotValidate):
        add_findings(result, [Message("The curves could not be tried on unseen years: {reason}.", reason=unseen)])
        return
    result.unseen_objective = zero_if_negligible(system, unseen.objective)
    gain = reported_gain(result.baseline, result.unseen_objective)
    if gain is None:
        return
    result.unseen_gain = 0.0 if abs(gain) < _NEGLIGIBLE_GAIN else gain
    if is_loss(gain):
        template = "On years left out of the fitting, curves like these do {loss:.1%} worse than the {baseline}."
        if is_gain(gain_on_record(result)) and all(limit["met"] for limit in result.baseline_limits):
            template += " The gain on the record may be chance; `recommend` looks for a rule that holds."
        add_findings(result, [Message(template, loss=-gain, baseline=result.baseline_label)])


def _findings_on_search(result: OptimizationResult, optimized: Optimized) -> Iterator[Message | str]:
    """Yield what is to be known of how the search went."""
    system = optimized.system
    if optimized.zero_cost_rule:
        yield _nothing_to_optimise(result, optimized)
    elif optimized.top_curve and (optimized.top_curve == "searched in vain" or _is_top_at_bound(optimized)):
        reservoir = system.reservoirs[0]
        has_flood_space = reservoir.flood_over(system.calendar).min() < reservoir.capacity
        top = "on the flood curve" if has_flood_space else "at the capacity"
        yield Message(_TOP_CURVE_FINDINGS[optimized.top_curve], curve=system.curve_names[0], top=top)
    if result.status in _CUT_SHORT:
        yield Message(
            "The search was cut short ({status}), and these are the best curves so far.", status=result.status
        )
    if optimized.search.is_unconfirmed:
        yield "Few or none of the independent searches agreed on this answer, so slightly better curves may exist."
    if gain_on_record(result) < -_NEGLIGIBLE_GAIN:
        yield Message("On the record these curves do worse than the {baseline}.", baseline=result.baseline_label)


def _nothing_to_optimise(result: OptimizationResult, optimized: Optimized) -> Message:
    """Say that a known rule has an objective of 0. That is no shortage only if the objective counts every deficit."""
    if optimized.ensemble:
        state = f"the objective is 0 on all {optimized.ensemble.searched.sets:,} inflow sets"
    elif result.totals["deficit"]:
        state = "the objective is 0 on the record, which does not count the shortage that there is"
    else:
        lack = "no shortage" if optimized.wants_full_lake else "no shortage or other cost"
        state = f"there is {lack} at all on the record"
    template = "With the {rule} {state}, so there was nothing to optimise."
    return Message(template, rule=optimized.zero_cost_rule, state=state)


def _is_top_at_bound(optimized: Optimized) -> bool:
    """Tell whether the top curve is as high as it may be. A search that holds it there may return the curves in use."""
    curves = optimized.rule.curves
    _, highest = curve_bounds(optimized.system, curves.shape[1])
    return bool((curves[0] >= highest[0] - _AT_BOUND * optimized.system.reservoirs[0].capacity).all())


def history_table(progress: Progress) -> pd.DataFrame:
    """Return the best cost so far as the search saw it, in float32; with the median and the worst of several runs."""
    rows = np.unique(np.linspace(0, len(progress.history) - 1, _MAX_HISTORY_ROWS).round().astype(int))
    costs = progress.history[rows].astype(float)
    columns = {"evaluations": progress.evaluations[rows], "best": np.fmin.reduce(costs, axis=1)}
    if costs.shape[1] > 1:
        columns["median"] = np.median(costs, axis=1)
        columns["worst"] = costs.max(axis=1)
    return pd.DataFrame(columns, pd.Index(rows, name="generation"))


def spread_of(costs: np.ndarray) -> RunSpread:
    """Return the statistics of the costs with which several runs ended."""
    finite = costs[np.isfinite(costs)]
    deviation = finite.std(ddof=1) if len(finite) > 1 else None
    return RunSpread(objectives=costs.tolist(), best=costs.min(), mean=costs.mean(), worst=costs.max(), std=deviation)

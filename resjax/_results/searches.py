"""How a search went, and what can be said for its answer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from resjax._inflows.sets import doubts_about
from resjax._results.costs import costs_of_gain, flood_space_given_up, of_limits
from resjax._results.curves import of_rule
from resjax._results.parts import Agreement, Ensemble, Parts, Spread, Summary, Tables, joined
from resjax._results.traces import standing
from resjax._rules.arrays import build_model
from resjax._rules.coding import top_curve_is_idle
from resjax._rules.folds import TooShort
from resjax._rules.fronts import Front
from resjax._rules.runs import measured, trace
from resjax._rules.search import Search
from resjax._rules.winners import Answer, on_sets
from resjax._search.auto.islands import AGREEMENT
from resjax._search.campaigns import Progress
from resjax._study.curves import baseline_rule, curves_table
from resjax._study.parts import System

_MOST_HISTORY = 2000  # rows


def of_search(
    search: Search, answer: Answer, bound: float | None, unseen: float | TooShort | None, study: System | None = None
) -> Parts:
    """`unseen` is the objective on years left out. The baseline is the `study`'s, whose policy may be another."""
    system, request, problem, study = search.system, search.request, search.problem, study or search.system
    label, baseline = baseline_rule(study)
    new = trace(search.model, answer.rule, system.inflows)
    old = trace(search.model if study is system else build_model(study), baseline, system.inflows)
    simulated = of_rule(system, search.model, answer.rule, {"optimised": new, label: old}, study)
    parts = joined(
        simulated,
        Summary(method=request.method, seed=request.seed, settings=search.settings),
        _course(search, answer),
        standing(simulated, label, bound),
        of_limits(
            system, measured(search.model_on(problem), answer.rule, problem.inflows, problem.worst), was_searched=True
        ),
        _ensemble(search, answer, study) if request.ensemble or request.inflows else Summary(),
    )
    if answer.bands:
        parts.tables.bands = pd.DataFrame(answer.bands, parts.tables.curves.index)
    findings = [
        *costs_of_gain(system, search.model, new, old, label),
        *flood_space_given_up(system, answer.rule, study),
    ]
    return joined(
        parts, _unseen(parts.summary, unseen), Summary(findings=[*findings, *_findings(search, answer, parts.summary)])
    )


def _unseen(summary: Summary, objective: float | TooShort | None) -> Summary:
    if isinstance(objective, TooShort):
        return Summary(unseen_gain=None, findings=[f"The curves could not be tried on unseen years: {objective}."])
    if objective is None:
        return Summary()
    gain = (summary.baseline - objective) / abs(summary.baseline) if summary.baseline else None
    gain = 0.0 if gain is not None and abs(gain) < 1e-9 else gain
    finding = (
        f"On years left out of the fitting, curves like these do {-(gain or 0):.1%} worse than the "
        f"{summary.baseline_label}. The gain on the record may be chance; `recommend` looks for a rule that holds."
    )
    return Summary(unseen_gain=gain, findings=[finding] * (gain is not None and gain < 0))


def _course(search: Search, answer: Answer) -> Parts:
    if (outcome := answer.outcome) is None:
        return Parts(Summary(status="nothing to gain", evaluations=1, generations=0))
    progress = outcome.progress
    ending = Summary(status=outcome.status, evaluations=outcome.evaluations, generations=len(progress.history) - 1)
    if answer.front:
        return joined(_front(search, answer.front), ending)
    summary = Summary()
    if search.request.is_auto:
        summary.agreement = _agreement(progress.found_costs[progress.found_alone], outcome.best_cost)
    elif answer.run_costs is not None:
        summary.runs = spread_of(answer.run_costs)
        summary.agreement = _agreement(answer.run_costs, answer.run_costs.min())
    within = np.where(search.problem.is_within_limits(progress.history), progress.history, np.nan)
    return joined(Parts(summary, Tables(history=history_table(progress._replace(history=within)))), ending)


def _agreement(costs: np.ndarray, least: float) -> Agreement:
    return Agreement(searches=len(costs), agreeing=int((costs <= least + AGREEMENT * abs(least)).sum()))


def _front(search: Search, front: Front) -> Parts:
    system = search.system
    known = replace(search.problem, ceiling=None).precise_costs(baseline_rule(system)[1].part(None))[0]
    points = pd.RangeIndex(1, len(front.costs) + 1, name="point")
    table = pd.DataFrame(front.costs, points, front.names)
    curves = pd.concat({point: curves_table(system, front.rules.part(point - 1)) for point in points}, names=["point"])
    summary = Summary(point=front.best + 1, front=table.reset_index().to_dict("records"))
    summary.front_baseline = dict(zip(front.names, known, strict=True))
    return Parts(summary, Tables(front=table, front_curves=curves.reset_index(level=1)))


def _ensemble(search: Search, answer: Answer, study: System) -> Summary:
    request, searched = search.request, on_sets(search, search.problem, answer.rule, study)
    ensemble = Ensemble(
        sets=searched.sets, generator="your own" if request.inflows else request.generator,
        worst_share=request.worst_share, searched=searched.cost, searched_baseline=searched.baseline,
    )  # fmt: skip
    if request.inflows:
        return Summary(ensemble=ensemble)
    fresh = on_sets(search, search.on_fresh_sets(), answer.rule, study)
    ensemble.update({"fresh_sets": fresh.sets, "fresh": fresh.cost, "fresh_baseline": fresh.baseline})
    return Summary(ensemble=ensemble, findings=doubts_about(search.system, search.problem.inflows))


def history_table(progress: Progress) -> pd.DataFrame:
    """The best cost so far as the search saw it, in float32; with the median and the worst of several runs."""
    rows = np.unique(np.linspace(0, len(progress.history) - 1, _MOST_HISTORY).round().astype(int))
    costs = progress.history[rows].astype(float)
    columns = {"evaluations": progress.evaluations[rows], "best": np.fmin.reduce(costs, axis=1)}
    if costs.shape[1] > 1:
        columns |= {"median": np.median(costs, axis=1), "worst": costs.max(axis=1)}
    return pd.DataFrame(columns, pd.Index(rows, name="generation"))


def spread_of(costs: np.ndarray) -> Spread:
    finite = costs[np.isfinite(costs)]
    deviation = finite.std(ddof=1) if len(finite) > 1 else None
    return Spread(objectives=costs.tolist(), best=costs.min(), mean=costs.mean(), worst=costs.max(), std=deviation)


def _findings(search: Search, answer: Answer, summary: Summary) -> Iterator[str]:
    system = search.searched
    if answer.flawless:
        lack = "no shortage" if top_curve_is_idle(system) else "no shortage or other cost"
        yield f"With the {answer.flawless} there is {lack} at all, so there was nothing to optimise."
    elif top_curve_is_idle(system) and answer.outcome:
        dam = system.reservoirs[0]
        top = "on the flood curve" if dam.flood_over(system.calendar).min() < dam.capacity else "at the capacity"
        done = f"It is held {top}." if search.holds_top else f"Where it is not {top}, that is noise and no finding."
        name = system.curve_names[0]
        if not search.is_hedging:
            yield f"An objective of shortage alone wants the curve '{name}' as high as it may go. {done}"
        elif search.holds_top:
            yield f"The curve '{name}' is held {top}, which keeps the rule simple."
    if summary.status in ("interrupted", "time limit", "stopped"):
        yield f"The search was cut short ({summary.status}), and these are the best curves so far."
    if search.request.is_auto and summary.status == "no more gain":
        yield "Few or none of the independent searches agreed on this answer, so slightly better curves may exist."
    if summary.objective > summary.baseline:
        yield f"On the record these curves do worse than the {summary.baseline_label}."

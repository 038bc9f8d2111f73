"""From the end of a search to one rule, with what can be said for it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from resjax._model.arrays import build_model
from resjax._planning.outlook import over_record
from resjax._search.campaigns import Progress
from resjax._search.conduct import Outcome
from resjax._search.islands import AGREEMENT
from resjax._study.curves import baseline_rule
from resjax._study.parts import Rule, System
from resjax._workflows.evidence import bands, costs_by_set, precise_costs, smoothest
from resjax._workflows.outcomes import objective_of
from resjax._workflows.rule_problem import RuleProblem, top_curve_is_idle
from resjax._workflows.simulate import precise_trace

Choice = tuple[Rule, dict[str, Any], dict[str, pd.DataFrame]]
_MOST_HISTORY = 2000  # rows


def one_of_many(rules: Rule, at: int) -> Rule:
    return Rule(*(part if part is None else np.array(part[at]) for part in rules))


def cost_of(problem: RuleProblem, rule: Rule) -> float:
    if len(problem.inflows) == 1:  # the full simulation is compiled anyway
        return objective_of(problem.model, precise_trace(problem.model, rule, problem.inflows[0]))
    return float(precise_costs(problem, Rule(*(part if part is None else part[None] for part in rule)))[0])


def flawless(system: System, problem: RuleProblem, known: Sequence[Rule], never_negative: bool) -> Choice | None:
    """A known rule that leaves nothing to gain."""
    for rule, label in zip(known, (baseline_rule(system)[0], "standard policy"), strict=True) if never_negative else ():
        if cost_of(problem, rule) <= 1e-18:
            lack = "no shortage" if top_curve_is_idle(system) else "no shortage or other cost"
            finding = f"With the {label} there is {lack} at all, so there was nothing to optimise."
            return rule, {"status": "nothing to gain", "evaluations": 1, "generations": 0, "findings": [finding]}, {}
    return None


def history_table(progress: Progress) -> pd.DataFrame:
    """The best cost so far as the search saw it, in float32; with the median and the worst of several runs."""
    rows = np.unique(np.linspace(0, len(progress.history) - 1, _MOST_HISTORY).round().astype(int))
    costs = progress.history[rows].astype(float)
    columns = {"evaluations": progress.evaluations[rows], "best": costs.min(axis=1)}
    if costs.shape[1] > 1:
        columns |= {"median": np.median(costs, axis=1), "worst": costs.max(axis=1)}
    return pd.DataFrame(columns, pd.Index(rows, name="generation"))


def spread_of(costs: np.ndarray) -> dict[str, Any]:
    finite = costs[np.isfinite(costs)]
    deviation = finite.std(ddof=1) if len(finite) > 1 else None
    return {"objectives": costs, "best": costs.min(), "mean": costs.mean(), "worst": costs.max(), "std": deviation}


def chosen(system: System, problem: RuleProblem, outcome: Outcome, known: Sequence[Rule], evidence: bool) -> Choice:
    """The best of all runs in float64. It is no worse than any `known` rule, which only `auto` is given."""
    coding, progress = problem.coding, outcome.progress
    may_differ = evidence or system.policy == "zones"  # where round-off can tip a step into another zone
    finalists = np.argsort(progress.costs)[: 128 if may_differ else 1] if known else np.arange(len(progress.costs))
    genes = coding.repaired(progress.genes[finalists].astype(float))
    costs = precise_costs(problem, coding.rules(genes)) if len(genes) > 1 else np.zeros(1)
    best, summary, tables = genes[costs.argmin()], dict[str, Any](), {"history": history_table(progress)}
    rivals = [(cost_of(problem, rule), rule) for rule in known]
    if known and evidence:
        best = smoothest(problem, best, min(cost for cost, _ in rivals))
    rule = one_of_many(coding.rules(best[None]), 0)
    if known:
        rule = min([(cost_of(problem, rule), rule), *rivals], key=lambda pair: pair[0])[1]
        alone, least = progress.found_costs[progress.found_alone], outcome.best_cost
        summary["agreement"] = {"searches": len(alone), "agreeing": (alone <= least + AGREEMENT * abs(least)).sum()}
    elif len(costs) > 1:
        summary["runs"] = spread_of(costs)
        summary["agreement"] = {
            "searches": len(costs),
            "agreeing": (costs <= costs.min() + AGREEMENT * abs(costs.min())).sum(),
        }
    if evidence:
        tables["bands"] = bands(system, problem, rule)
    return rule, summary, tables


def standing(system: System, simulated: Mapping[str, Any], with_bound: bool) -> dict[str, Any]:
    """The objective on the record, between the baseline's and the best that can be."""
    label = baseline_rule(system)[0]
    baseline, least = simulated["compared"][label], None
    if with_bound:
        from resjax._planning.exact import bound  # SciPy is slow to import

        least = bound(over_record(system))
    gain = (baseline - simulated["objective"]) / abs(baseline) if baseline else None
    return {"baseline": baseline, "baseline_label": label, "gain": gain, "bound": least}


def on_sets(system: System, rule: Rule, groups: Mapping[str, tuple[np.ndarray, int]]) -> dict[str, float]:
    """The rule and the baseline on each group of inflow sets."""
    model, scores = build_model(system), {}
    for name, (sets, worst) in groups.items():
        for suffix, each in {"": rule, "_baseline": baseline_rule(system)[1]}.items():
            scores[name + suffix] = float(np.sort(costs_by_set(model, each, sets))[-worst:].mean())
    return scores


def findings(system: System, summary: Mapping[str, Any], held_top: bool) -> list[str]:
    found = []
    if top_curve_is_idle(system) and summary["evaluations"] > 1:
        done = (
            "It is held on the flood curve."
            if held_top
            else "Where it lies under the flood curve, that is noise and no finding."
        )
        found.append(
            f"An objective of shortage alone wants the curve '{system.curve_names[0]}' as high as it may go. {done}"
        )
    if summary["status"] in ("interrupted", "time limit"):
        found.append(f"The search was cut short ({summary['status']}), and these are the best curves so far.")
    if summary["method"] == "auto" and summary["status"] == "no more gain":
        found.append(
            "Few or none of the independent searches agreed on this answer, so slightly better curves may exist."
        )
    if summary["objective"] > summary["baseline"]:
        found.append(f"On the record these curves do worse than the {summary['baseline_label']}.")
    return found

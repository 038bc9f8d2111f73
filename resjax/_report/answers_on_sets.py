"""This module says in plain words how rules did on inflow sets: in Monte Carlo, and in a stress test."""

from collections.abc import Iterator, Sequence

from resjax._advice import CLEAR_GAIN, LimitsMet, advise_on_sets, relative_gain
from resjax._report.limits import limit_name, on_record, on_sets
from resjax._report.wording import aim, better, rule_name, whole_percent
from resjax._results.figures import RuleOverSets
from resjax._results.kinds.sets import MonteCarloResult, StressResult, by_set_layout

_ROUND_OFF = 1e-9  # of a figure
_SETS_FOR_A_TAIL = 20  # fewer cannot show what happens in one set of twenty


def monte_carlo_answer(result: MonteCarloResult) -> Iterator[str]:
    """Yield whether each rule beats the baseline, and then how often each is short and breaks each limit."""
    rule_by_role = {result.legend["roles"].get(rule["name"]): rule for rule in result.policies}
    baseline = rule_by_role.get("curves in use") or rule_by_role.get("standard policy") or result.policies[-1]
    for rule in result.policies:
        if rule is not baseline:
            yield _verdict(result, rule, baseline)

    layout = by_set_layout(result)
    for rule in result.policies:
        years = result.by_set[layout.label((rule["name"], "shortage", "frequency"))]
        text = (
            f"With {rule_name(result, rule['name'])}, {whole_percent(years.mean())} of the years in the "
            f"{result.sets:,} inflow sets have a shortage"
        )
        if result.sets >= _SETS_FOR_A_TAIL and years.quantile(0.95) > 0:
            tail = whole_percent(years.quantile(0.95))
            text += f"; in one set of twenty, {'all' if tail == '100%' else f'{tail} or more'} do"
        elif years.max() > years.min():
            text += f"; in the worst set, {whole_percent(years.max())} do"
        limits = [on_sets(result, index, limit, result.sets) for index, limit in enumerate(rule.get("limits", []))]
        yield " ".join([f"{text}.", *limits])


def _verdict(result: MonteCarloResult, rule: RuleOverSets, baseline: RuleOverSets) -> str:
    """Tell whether one rule beats another over the inflow sets."""
    layout = by_set_layout(result)
    new = result.by_set[layout.label((rule["name"], "objective"))]
    old = result.by_set[layout.label((baseline["name"], "objective"))]
    gain = relative_gain(old.mean(), new.mean())
    wins = (old - new > _ROUND_OFF * old.abs()).mean()
    losses = (new - old > _ROUND_OFF * old.abs()).mean()
    new_limits = _limits_met(rule)
    old_limits = _limits_met(baseline)
    advice = advise_on_sets(gain, wins, losses, new=new_limits, baseline=old_limits)
    if advice.reason == "both break a limit":
        verdict = f"cannot be advised, as both break a limit ({_where_both_break(new_limits, old_limits)})"
    elif advice.reason == "baseline breaks a limit":
        verdict = f"is the only one of the two that meets the limits {_where_broken(old_limits)}"
    elif advice.reason == "new rule breaks a limit":
        verdict = f"does not hold up, as it breaks a limit {_where_broken(new_limits)}"
    elif advice.action == "replace":
        verdict = "holds up"
    else:
        verdict = "does not hold up" if gain < -CLEAR_GAIN else "is no clear gain"
    return (
        f"Against {rule_name(result, baseline['name'])}, {rule_name(result, rule['name'])} {verdict}: it is better in "
        f"{whole_percent(wins)} of the {result.sets:,} sets and worse in {whole_percent(losses)}. "
        f"Judged by {aim(result)}, it is {better(gain)} on average over the inflow sets."
    )


def _limits_met(rule: RuleOverSets) -> LimitsMet:
    """Tell whether a rule meets the limits on the record, which an older result lacks, and on the mean of the sets."""
    limits = rule.get("limits", [])
    met_on_record = [limit["on_record"]["met"] for limit in limits if "on_record" in limit]
    return LimitsMet(
        in_sample=all(met_on_record) if len(met_on_record) == len(limits) else None,
        out_of_sample=all(limit["met"] for limit in limits),
    )


def _where_broken(limits: LimitsMet) -> str:
    """Say where a rule is known to break a limit."""
    places = {"on the record": limits.in_sample, "on average over the sets": limits.out_of_sample}
    return " and ".join(place for place, is_met in places.items() if is_met is False)


def _where_both_break(new: LimitsMet, baseline: LimitsMet) -> str:
    """Say where each rule breaks a limit, in a sentence that has named the baseline first."""
    if _where_broken(new) == _where_broken(baseline):
        return _where_broken(new)
    return f"the former {_where_broken(baseline)}, the latter {_where_broken(new)}"


def stress_answer(result: StressResult) -> Iterator[str]:
    """Yield for each rule how often it is short and breaks each limit, from its mildest case to its harshest."""
    for label in dict.fromkeys(case["name"] for case in result.cases):
        cases = [case for case in result.cases if case["name"] == label]
        years = [case["shortage"]["frequency"]["mean"] or 0.0 for case in cases]
        shortage = _range_over_cases(cases, years, f"of the years in the {result.sets:,} inflow sets have a shortage")
        sentences = [f"With {rule_name(result, label)}, {shortage}."]
        if len(_highest(cases, years)) > 1 and max(years) > 0:
            largest = _highest(cases, [case["shortage"]["mean_magnitude"]["mean"] or 0.0 for case in cases])
            if len(largest) == 1:
                sentences.append(f"The shortages are largest at {_factors(largest[0])}.")
        for index, limit in enumerate(cases[0].get("limits", [])):
            broken = _range_over_cases(cases, [1 - case["limits"][index]["chance"] for case in cases], "of the sets")
            record = on_record(result, index, limit, "the unscaled record")
            sentences.append(f"The limit on {limit_name(result, index, limit)}: broken in {broken}; {record}.")
        yield " ".join(sentences)


def _range_over_cases(cases: Sequence[RuleOverSets], shares: Sequence[float], of_what: str) -> str:
    """Tell the range of a share over the cases. It names a case as the harshest only if no other is as harsh."""
    harshest = _highest(cases, shares)
    most = whole_percent(max(shares))
    if len(cases) == 1:
        return f"{most} {of_what}, at {_factors(cases[0])}"
    if len(harshest) == len(cases):
        return f"{most} {of_what}, in every one of the {len(cases)} cases"
    where = f"at {_factors(harshest[0])}" if len(harshest) == 1 else f"in {len(harshest)} of the {len(cases)} cases"
    return f"{whole_percent(min(shares))} to {most} {of_what}, the most {where}"


def _highest(cases: Sequence[RuleOverSets], values: Sequence[float]) -> list[RuleOverSets]:
    """Return the cases whose value is the highest."""
    return [case for case, value in zip(cases, values, strict=True) if value >= (1 - _ROUND_OFF) * max(values)]


def _factors(case: RuleOverSets) -> str:
    return f"{case['demand_factor']:g} times the demand and {case['inflow_factor']:g} times the inflow"

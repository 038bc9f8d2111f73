"""This module puts into words what `advise` decides about the rule that a search found."""

from collections.abc import Sequence

from resjax._advice import Advice, is_gain, is_loss
from resjax._report.limits import names_of_unmet
from resjax._report.operation import is_baseline
from resjax._report.wording import rule_name, sets_mean
from resjax._results.advice import gain_on_sets, gain_on_unseen_years
from resjax._results.figures import CheckedLimit, on_average_over
from resjax._results.kinds.rules import OptimizationResult, RecommendationResult

_ROUND_OFF = 1e-9  # of the objective


def verdict(result: OptimizationResult, advice: Advice) -> str:
    """Return the first paragraph of the answer: which rule to use, if either, and why."""
    if advice.reason == "no rule tried":
        return "No rule is advised: the run was interrupted before any was tried."
    if is_unchanged(result) and advice.action != "replace":
        return _on_unchanged_rule(result, advice)
    text = _on_new_rule(result, advice)
    if gain_on_unseen_years(result) is None and advice.reason != "gain not tried on unseen years":
        text += " The new curves were not tried on unseen years."
    return text


def is_unchanged(result: OptimizationResult) -> bool:
    """Tell whether the search returned the baseline itself. The very first results did not store its curves."""
    is_as_good = abs(result.objective - result.baseline) <= _ROUND_OFF * abs(result.baseline)
    return is_as_good and not result.baseline_curves.empty and is_baseline(result)


def limits_of_shown_rule(result: OptimizationResult) -> list[CheckedLimit]:
    """Return the limits as checked for the rule that the result shows.

    Where that is the baseline, the result's own figures on unseen years are those of other curves, fitted in the folds.
    """
    if is_unchanged(result) and result.baseline_limits:  # which an older result lacks
        return result.baseline_limits
    return result.limits


def _on_unchanged_rule(result: OptimizationResult, advice: Advice) -> str:
    """Word the advice where the search returned the baseline, whose limits are then the result's own."""
    broken = _broken_limits(result, result.limits)
    if broken:
        return f"No rule is advised. {_baseline_breaks(result, broken)}, and the search returned no other curves."
    if isinstance(result, RecommendationResult):  # whose other rules may have been better on the record
        return f"{_keep(result, advice)}."
    return f"{_keep(result, advice)}: nothing better was found."


def _on_new_rule(result: OptimizationResult, advice: Advice) -> str:
    baseline = rule_name(result, result.baseline_label)
    count = len(next(iter(result.legend["rule"]["curves"].values())))
    curves = "curve" if count == 1 else f"{count} curves"
    replace = f"Replace {baseline} with the {curves} in the table below"
    baseline_breaks = _baseline_breaks(result, _broken_limits(result, result.baseline_limits))
    match advice.reason:
        case "both break a limit":
            neither = f"Neither {baseline} nor the new curves can be advised."
            return f"{neither} {baseline_breaks}. {_how_new_rule_breaks(result)}"
        case "baseline breaks a limit":
            return f"{replace}. {baseline_breaks}, and the new curves do not."
        case "new rule breaks a limit":
            return f"{_keep(result, advice)}. {_how_new_rule_breaks(result)}"
        case "no gain":
            return f"{_keep(result, advice)}: {_why_no_gain(result)}."
        case "no gain on unseen years":
            keep = f"Do not replace {baseline} on this evidence" if advice.action == "keep" else _keep(result, advice)
            outcome = "lost" if is_loss(gain_on_unseen_years(result) or 0) else "gained nothing"
            return f"{keep}: the curves below gain on {_fitted_to(result)}, but {outcome} on unseen years."
        case "gain not tried on unseen years":
            return f"{replace} only if you trust a gain on {_fitted_to(result)}: they were not tried on unseen years."
        case _:
            return f"{replace}."


def _fitted_to(result: OptimizationResult) -> str:
    return "the inflow sets" if result.ensemble else "the record"


def _keep(result: OptimizationResult, advice: Advice) -> str:
    """Return the words that advise the baseline."""
    keep = f"Keep {rule_name(result, result.baseline_label)}"
    if advice.action == "check baseline":
        return f"{keep} only if your limits are then met (this older result does not say, but `simulate` does)"
    return keep


def _why_no_gain(result: OptimizationResult) -> str:
    if result.ensemble and is_gain(gain_on_sets(result.ensemble)):
        return "the curves below gain on the inflow sets, but do worse on the record"
    if result.point is not None:
        return f"by the study's own objective, the front's best point does no better on {_fitted_to(result)}"
    where = " on the inflow sets" if result.ensemble else ""
    return f"the curves that were found, which are shown below, do no better{where}"


def _broken_limits(result: OptimizationResult, limits: Sequence[CheckedLimit]) -> str:
    """Tell where a rule breaks which limits, on the record or else on some sets. It is empty if it breaks none."""
    has_record = not result.ensemble or all("on_record" in limit for limit in limits)
    on_record = names_of_unmet(result, limits, [limit.get("on_record", limit) for limit in limits])
    if has_record and on_record:
        return f"on the record ({on_record})"
    on_sets = names_of_unmet(result, limits, limits)
    if on_sets:
        return f"{_on_average(result)} ({on_sets})"
    on_fresh_sets = names_of_unmet(result, limits, [limit.get("fresh", limit) for limit in limits])
    if not on_fresh_sets:
        return ""
    assert result.ensemble is not None
    return f"by the {sets_mean(result.ensemble)} of the fresh sets, which the search never saw ({on_fresh_sets})"


def _on_average(result: OptimizationResult) -> str:
    assert result.ensemble is not None
    return on_average_over(result.ensemble["worst_share"])


def _baseline_breaks(result: OptimizationResult, broken: str) -> str:
    """Return the clause that says where the baseline breaks which limits."""
    if result.legend["roles"][result.baseline_label] == "curves in use":
        return f"The curves in use break a limit {broken}"
    return f"The standard policy breaks a limit {broken}"


def _how_new_rule_breaks(result: OptimizationResult) -> str:
    """Return the sentence that says where the new rule breaks a limit."""
    limits = result.limits
    if not all(limit["met"] for limit in limits):
        where = " on the inflow sets" if result.ensemble else ""
        return f"No curves were found that meet every limit{where}; those below are the nearest that the search found."
    broken = _broken_limits(result, limits)
    if broken:
        return f"The curves below meet the limits {_on_average(result)}, but break one {broken}."
    unseen = names_of_unmet(result, limits, [limit["unseen"] for limit in limits])
    return (
        "The curves below meet every limit on the record, but curves found in this way broke one on unseen years "
        f"({unseen}). A search under a stricter limit would leave a margin."
    )

"""This module reads from a result's figures the evidence on which its advice rests, and asks `advise` for that."""

import math
from collections.abc import Sequence

from resjax._advice import NO_RULE_TRIED, Advice, LimitsMet, advise, deciding_gain, relative_gain
from resjax._results.figures import CheckedLimit, Ensemble
from resjax._results.kinds.rules import OptimizationResult, RecommendationResult


def advice_on(result: OptimizationResult) -> Advice:
    """Return what to advise about the rule that a search found."""
    if isinstance(result, RecommendationResult) and result.status == "interrupted" and len(result.candidates) == 1:
        return NO_RULE_TRIED
    on_sets = None if result.ensemble is None else gain_on_sets(result.ensemble)
    return advise(
        deciding_gain(gain_on_record(result), on_sets),
        gain_on_unseen_years(result),
        new=_limits_met(result, result.limits),
        baseline=_limits_met(result, result.baseline_limits),
    )


def gain_on_record(result: OptimizationResult) -> float:
    """Return the gain over the record, which is defined even where the baseline's objective is 0."""
    return relative_gain(result.baseline, result.objective)


def gain_on_sets(ensemble: Ensemble) -> float:
    """Return the gain on the fresh inflow sets, or else on those that were searched."""
    if "fresh" in ensemble:
        return relative_gain(ensemble["fresh_baseline"], ensemble["fresh"])
    return relative_gain(ensemble["searched_baseline"], ensemble["searched"])


def gain_on_unseen_years(result: OptimizationResult) -> float | None:
    """Return the gain on years left out of the fitting, or None if none were."""
    if result.unseen_objective is not None:
        return relative_gain(result.baseline, result.unseen_objective)
    if result.unseen_gain is None or math.isnan(result.unseen_gain):
        return None
    return result.unseen_gain  # which is all that an older result has


def _limits_met(result: OptimizationResult, limits: Sequence[CheckedLimit]) -> LimitsMet:
    """Tell whether one of the two rules meets the limits. Where sets were searched, it must meet them there too."""
    if len(limits) < len(result.limits):  # an older result did not check the baseline
        return LimitsMet(in_sample=None)
    in_sample: bool | None = all(map(_is_met_in_sample, limits))
    if in_sample and result.ensemble and not all("on_record" in limit for limit in limits):
        in_sample = None  # an older result checked the sets alone
    unseen = [limit["unseen"]["met"] for limit in limits if "unseen" in limit]
    unseen += [limit["fresh"]["met"] for limit in limits if "fresh" in limit]
    return LimitsMet(in_sample=in_sample, out_of_sample=all(unseen) if unseen else None)


def _is_met_in_sample(limit: CheckedLimit) -> bool:
    """Tell whether a limit is met on the inflows that were searched, and on the record too if those were sets."""
    return limit["met"] and ("on_record" not in limit or limit["on_record"]["met"])

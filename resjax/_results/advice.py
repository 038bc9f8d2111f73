"""This module reads from a result's figures the evidence on which its advice rests, and asks `advise` for that."""

import math
from collections.abc import Sequence

from resjax._advice import Advice, LimitsMet, advise, is_gain, relative_gain
from resjax._results.figures import CheckedLimit, Ensemble
from resjax._results.kinds.rules import OptimizationResult


def advice_on(result: OptimizationResult) -> Advice:
    """Return what to advise about the rule that a search found."""
    return advise(
        _deciding_gain(result),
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


def _deciding_gain(result: OptimizationResult) -> float:
    """Return the gain on the inflows that the rule was fitted to. No gain on sets makes up for a loss on the record."""
    on_record = gain_on_record(result)
    if result.ensemble is None or is_gain(-on_record):
        return on_record
    return gain_on_sets(result.ensemble)


def _limits_met(result: OptimizationResult, limits: Sequence[CheckedLimit]) -> LimitsMet:
    """Tell how one of the two rules stands to the limits. Where sets were searched, it must meet them there too."""
    if len(limits) < len(result.limits):  # an older result did not check the baseline
        return LimitsMet(on_record=None)
    on_record: bool | None = all(limit["met"] and limit.get("on_record", limit)["met"] for limit in limits)
    if on_record and result.ensemble and not all("on_record" in limit for limit in limits):
        on_record = None
    unseen = [limit["unseen"]["met"] for limit in limits if "unseen" in limit]
    return LimitsMet(on_record, all(unseen) if unseen else None)

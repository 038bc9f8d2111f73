"""This module decides what to advise: a new rule, the baseline, or neither. Every command takes its advice here."""

from typing import Literal, NamedTuple

LEAST_GAIN = 0.0005  # a smaller share of the baseline's objective would be written as 0.0%, and is no gain
CLEAR_GAIN = 0.01  # in Monte Carlo, a smaller one may be the chance of the draw

# Only a stored result of an earlier release gets "check baseline": it does not tell whether the baseline meets the
# limits, so that is kept only if it does. No new result has it.
Action = Literal["replace", "keep", "check baseline", "neither"]
Reason = Literal[
    "no rule tried",
    "both break a limit",
    "baseline breaks a limit",
    "new rule breaks a limit",
    "no gain",
    "no gain on unseen years",
    "gain not tried on unseen years",
    "gain holds on unseen years",
]


class LimitsMet(NamedTuple):
    """Whether a rule meets all of a study's limits, as it does if there are none. None is not known."""

    in_sample: bool | None = True  # on the record, and on the mean of any sets to which a rule was fitted
    out_of_sample: bool | None = None  # on years left out of the fitting, and on the mean of sets that it never saw

    @property
    def is_broken(self) -> bool:
        """Whether the rule is known to break a limit."""
        return any(is_met is not None and not is_met for is_met in self)


class Advice(NamedTuple):
    """What to do with the baseline, and why."""

    action: Action
    reason: Reason


NO_RULE_TRIED = Advice("neither", "no rule tried")  # where `recommend` was interrupted before it had any evidence


def advise(gain: float, unseen_gain: float | None, *, new: LimitsMet, baseline: LimitsMet) -> Advice:
    """Choose between a new rule and the baseline. Limits come first; then a gain must hold on unseen years.

    A gain is a share of the baseline's objective. `unseen_gain` is None where no years were left out of the fitting.

    >>> advise(0.48, 0.0, new=LimitsMet(), baseline=LimitsMet())
    Advice(action='keep', reason='no gain on unseen years')
    """
    if baseline.is_broken and new.is_broken:
        return Advice("neither", "both break a limit")
    if baseline.is_broken:
        return Advice("replace", "baseline breaks a limit")
    keep: Action = "check baseline" if baseline.in_sample is None else "keep"
    if new.is_broken:
        return Advice(keep, "new rule breaks a limit")
    if not is_gain(gain):
        return Advice(keep, "no gain")
    if unseen_gain is None:
        return Advice("replace", "gain not tried on unseen years")
    if not is_gain(unseen_gain):
        return Advice(keep, "no gain on unseen years")
    return Advice("replace", "gain holds on unseen years")


def advise_on_sets(gain: float, wins: float, losses: float, *, new: LimitsMet, baseline: LimitsMet) -> Advice:
    """Choose between two rules that Monte Carlo has run. `wins` and `losses` are the new rule's shares of the sets.

    The sets stand for unseen years, and the mean gain on them counts only if chance is unlikely to have made it.
    """
    clear_gain = gain if gain > CLEAR_GAIN and wins > 2 * losses else 0.0
    return advise(clear_gain, unseen_gain=clear_gain, new=new, baseline=baseline)


def deciding_gain(on_record: float, on_sets: float | None) -> float:
    """Return the gain on the inflows that a rule was fitted to. No gain on sets makes up for a loss on the record."""
    return on_record if on_sets is None or is_loss(on_record) else on_sets


def is_gain(gain: float) -> bool:
    """Tell whether a gain is large enough to count. One that is NaN is not."""
    return gain >= LEAST_GAIN


def is_loss(gain: float) -> bool:
    """Tell whether a gain is negative by enough to count. One that is NaN is not."""
    return gain <= -LEAST_GAIN


def relative_gain(baseline: float, objective: float) -> float:
    """Return how much lower an objective is than the baseline's, as a share of that. From 0, any change is infinite."""
    if objective == baseline:
        return 0.0
    if baseline == 0:
        return float("inf") if objective < 0 else -float("inf")
    return (baseline - objective) / abs(baseline)


def reported_gain(baseline: float, objective: float) -> float | None:
    """Return the gain as a result states it: None where the baseline's objective is 0, of which there is no share."""
    return relative_gain(baseline, objective) if baseline else None

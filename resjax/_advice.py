"""This module decides what to advise: a new rule, the baseline, or neither. Every command takes its advice here."""

from typing import Literal, NamedTuple

LEAST_GAIN = 0.0005  # a smaller share of the baseline's objective would be written as 0.0%, and is no gain

# "check baseline" is to keep the baseline if it meets the limits, which is not known.
Action = Literal["replace", "keep", "check baseline", "neither"]
Reason = Literal[
    "both break a limit",
    "baseline breaks a limit",
    "new rule breaks a limit",
    "no gain",
    "no gain on unseen years",
    "gain not tried on unseen years",
    "gain holds on unseen years",
]


class LimitsMet(NamedTuple):
    """This tells whether a rule meets all of a study's limits, as it does if there are none. None is not known."""

    on_record: bool | None = True
    on_unseen_years: bool | None = None

    @property
    def is_broken(self) -> bool:
        """Whether the rule is known to break a limit."""
        return any(is_met is not None and not is_met for is_met in self)


class Advice(NamedTuple):
    """This is what to do, and why."""

    action: Action
    reason: Reason


def advise(gain: float, unseen_gain: float | None, new: LimitsMet, baseline: LimitsMet) -> Advice:
    """Choose between a new rule and the baseline. Limits come first; then a gain must hold on unseen years.

    A gain is a share of the baseline's objective. `unseen_gain` is None where no years were left out of the fitting.

    >>> advise(0.48, 0.0, LimitsMet(), LimitsMet())
    Advice(action='keep', reason='no gain on unseen years')
    """
    if baseline.is_broken and new.is_broken:
        return Advice("neither", "both break a limit")
    if baseline.is_broken:
        return Advice("replace", "baseline breaks a limit")
    keep: Action = "check baseline" if baseline.on_record is None else "keep"
    if new.is_broken:
        return Advice(keep, "new rule breaks a limit")
    if not is_gain(gain):
        return Advice(keep, "no gain")
    if unseen_gain is None:
        return Advice("replace", "gain not tried on unseen years")
    if not is_gain(unseen_gain):
        return Advice(keep, "no gain on unseen years")
    return Advice("replace", "gain holds on unseen years")


def is_gain(gain: float) -> bool:
    """Tell whether a gain is large enough to count. One that is NaN is not."""
    return gain >= LEAST_GAIN


def relative_gain(baseline: float, objective: float) -> float:
    """Return how much lower an objective is than the baseline's, as a share of that. From 0, any change is infinite."""
    if objective == baseline:
        return 0.0
    if baseline == 0:
        return float("inf") if objective < 0 else -float("inf")
    return (baseline - objective) / abs(baseline)

"""The policy `ramp`: R = clip(S + Q − max(lower curve − D, dead storage), 0, D)."""

from collections.abc import Mapping, Sequence

from resjax._model.elementwise import maximum
from resjax._model.policies.policy import (
    CALLS_AS_DEMANDS,
    Decision,
    Instructions,
    Parameters,
    Policy,
    Situation,
    supply_share,
)


class Ramp(Policy):
    """Lets the release fall to nothing over one demand's depth below the lower curve."""

    kind = "ramp"
    keeps_within_limits = True
    is_continuous = True
    weighs_calls = True
    low_top_gain = "none"

    def decide(self, parameters: Parameters, seen: Situation) -> Decision:
        lower = parameters.curves[-1]
        decision = supply_share(seen, floor=lower)
        return decision._replace(floor=maximum(lower - decision.target, seen.dam.dead_storage))

    def instructions(
        self, curves: int, shares: Mapping[str, Sequence[float]], free: Mapping[str, float]
    ) -> Instructions:
        meanings = ["", "below it, cut the release by as much as the lake is under"]
        note = "Go by the storage at the start of the step plus its inflow, before anything is released."
        return Instructions(meanings, [note], CALLS_AS_DEMANDS)


POLICY = Ramp()

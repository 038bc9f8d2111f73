"""The policy `two-curve`: R = clip(S + Q − lower curve, 0, D)."""

from collections.abc import Mapping, Sequence

from resjax._model.policies.policy import Decision, Instructions, Parameters, Policy, Situation, supply_share


class TwoCurve(Policy):
    """Releases all the water above the lower curve, up to the demand."""

    kind = "two-curve"
    keeps_within_limits = True
    is_continuous = True
    low_top_gain = "none"

    def decide(self, parameters: Parameters, seen: Situation) -> Decision:
        return supply_share(seen, floor=parameters.curves[-1])

    def instructions(
        self, curves: int, shares: Mapping[str, Sequence[float]], free: Mapping[str, float]
    ) -> Instructions:
        note = "Release what is asked, as far as the storage at the start of the step plus its inflow allows."
        return Instructions(["", "release nothing that is below it"], [note], "from the water above the bottom curve")


POLICY = TwoCurve()

"""The policy `hedging`: supply falls evenly from one curve's shares to the next."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from resjax._errors import InputError
from resjax._model.arrays import Value
from resjax._model.elementwise import clip, divide, maximum, minimum, total, where
from resjax._model.policies.policy import (
    CALLS_IN_FULL,
    MAX_CURVES,
    Decision,
    Instructions,
    Parameters,
    Policy,
    Situation,
    offers_at_curve,
    shares_in_words,
)

_NO_WIDTH = 1e-18  # only to keep from dividing by nothing


class Hedging(Policy):
    """Offers a curve's shares in a step that ends on that curve, and interpolates between the curves."""

    kind = "hedging"
    keeps_within_limits = True
    is_continuous = True
    default_curves = ("upper", "lower", "critical")
    max_curves = MAX_CURVES
    takes_shares = True
    always_searches_shares = True
    reads_storage_above = True
    low_top_gain = "little"  # as it brings full supply sooner
    search_effort = 0.2

    def decide(self, parameters: Parameters, seen: Situation) -> Decision:
        # A step ends on a curve if the water at hand, S + Q, is that curve plus its release.
        targets = _targets_at_curves(parameters, seen)
        knots = [curve + target for curve, target in zip(parameters.curves, targets, strict=True)]
        water = total([seen.storage, seen.inflow, seen.storage_above, seen.transferred_above])
        return _interpolated(parameters, seen, knots, water)

    def decide_if_ending_at(self, parameters: Parameters, seen: Situation, storage: Value) -> Decision:
        water = total([storage, seen.storage_above, seen.transferred_above])
        return _interpolated(parameters, seen, parameters.curves, water)

    def standard_shares(self, stated: np.ndarray) -> np.ndarray:
        return np.ones_like(stated, float)

    def check_shares(self, shares: np.ndarray) -> None:
        super().check_shares(shares)
        if (np.diff(shares) > 0).any():
            raise InputError("the supply shares should not rise from one curve to the next below it")

    def instructions(
        self, curves: int, shares: Mapping[str, Sequence[float]], free: Mapping[str, float]
    ) -> Instructions:
        meanings = [f"at it, {shares_in_words(shares, curve)}" for curve in range(curves)]
        note = (
            "Go by the storage at which the step would end: that at its start, plus its inflow, less the release that "
            "the shares ask for. Between two curves, interpolate that release and each demand's supply linearly; "
            "beyond the top or the bottom curve, they are as at it."
        )
        return Instructions(meanings, [note], CALLS_IN_FULL)


def _targets_at_curves(parameters: Parameters, seen: Situation) -> list[Value]:
    """Return the release at each curve: the larger of its offers and its share of the power target."""
    offered = [total(offers_at_curve(parameters, seen, curve)) for curve in range(len(parameters.curves))]
    if seen.power_release is None:
        return offered
    shares = parameters.power_shares
    return [maximum(volume, shares[curve] * seen.power_release) for curve, volume in enumerate(offered)]


def _interpolated(parameters: Parameters, seen: Situation, knots: Sequence[Value], water: Value) -> Decision:
    """Read the offers at `water`, on straight lines between the knots, one for each curve. The ends are flat."""
    descents = [  # how far `water` lies down from each knot to the next, from 0 to 1
        clip(divide(high - water, where(high - low > _NO_WIDTH, high - low, 1)), 0, 1) for high, low in pairwise(knots)
    ]

    def read(at_curves: Sequence[Value]) -> Value:
        cuts = ((high - low) * descent for (high, low), descent in zip(pairwise(at_curves), descents, strict=True))
        return maximum(at_curves[0] - total(cuts), 0)

    offers = [offers_at_curve(parameters, seen, curve) for curve in range(len(knots))]
    return Decision(
        target=minimum(read(_targets_at_curves(parameters, seen)), seen.now.outlet_limit),
        floor=seen.dam.dead_storage,
        offers=[read(at_curves) for at_curves in zip(*offers, strict=True)],
        offered=read([total(at_curve) for at_curve in offers]),
    )


POLICY = Hedging()

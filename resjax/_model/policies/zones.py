"""The policy `zones`: the curves divide the lake into zones, and each demand has a share for each zone."""

from collections.abc import Mapping, Sequence

from resjax._model.arrays import Value
from resjax._model.elementwise import total, where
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
    target_for,
)

_ON_THE_CURVE = 1e-5  # of the top curve; it covers the round-off of a search, which is in float32


class Zones(Policy):
    """Offers each demand its share for the zone in which the step starts, from the water above dead storage."""

    kind = "zones"
    max_curves = MAX_CURVES
    takes_shares = True
    reads_storage_above = True
    keeps_within_limits = True
    low_top_gain = "none"

    def decide(self, parameters: Parameters, seen: Situation) -> Decision:
        storage = total([seen.storage, seen.storage_above])
        dead = seen.dam.dead_storage
        # Zone z lies under curve z and stands on curve z + 1. A lake that was drawn down to dead storage is there only
        # to round-off, which must not decide its zone.
        bottoms = [where(curve <= dead * (1 + 1e-6), dead * (1 - 1e-4), curve) for curve in parameters.curves[1:]]
        if seen.dam.has_transfers:  # the same holds for a lake that a transfer has drawn down or filled to a curve
            bottoms = [bottom - _ON_THE_CURVE * parameters.curves[0] for bottom in bottoms]

        def in_this_zone(by_zone: Sequence[Value]) -> Value:
            chosen = by_zone[-1]
            for zone in reversed(range(len(bottoms))):
                chosen = where(storage >= bottoms[zone], by_zone[zone], chosen)
            return chosen

        zones = range(len(parameters.curves))
        offers = [offers_at_curve(parameters, seen, zone) for zone in zones]
        power_shares = [1] * len(zones) if seen.dam.plant is None else parameters.power_shares
        return Decision(
            target=in_this_zone([target_for(seen, offers[zone], power_shares[zone]) for zone in zones]),
            floor=dead,
            offers=[in_this_zone(by_zone) for by_zone in zip(*offers, strict=True)],
            offered=in_this_zone([total(offers[zone]) for zone in zones]),
        )

    def instructions(
        self, curves: int, shares: Mapping[str, Sequence[float]], free: Mapping[str, float]
    ) -> Instructions:
        meanings = [f"until the lake is below the next curve down, {shares_in_words(shares, 0)}"]
        meanings += [f"below it, {shares_in_words(shares, curve)}" for curve in range(1, curves)]
        return Instructions(meanings, ["Go by the storage at the start of the step."], CALLS_IN_FULL)


POLICY = Zones()

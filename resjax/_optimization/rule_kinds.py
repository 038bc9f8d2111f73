"""The kinds of rule that `recommend` tries, and which of them suit a study."""

from dataclasses import replace
from typing import NamedTuple

from resjax._model.policies import POLICIES
from resjax._model.policies.policy import Policy
from resjax._study.parts import Reservoir, System

_CURVE_NAMES = ("upper", "lower", "critical", "emergency")
_USUAL_CURVES = 3  # of a policy with shares


class RuleKind(NamedTuple):
    """A policy, a number of curves, and a way of fitting them."""

    policy: Policy
    curves: int
    is_constant: bool = False
    on_synthetic_sets: bool = False

    @property
    def name(self) -> str:
        count = f"{self.curves} " if self.policy.max_curves > self.policy.min_curves else ""
        shape = "constant" if self.is_constant else "seasonal"
        fitting = ", fitted on synthetic sets" if self.on_synthetic_sets else ""
        return f"{self.policy.name}, {count}{shape} curves{fitting}"


# The simplest first. Of two alike, that fitted on synthetic years has had less chance to learn the record by heart.
KINDS = (
    RuleKind(POLICIES["two-curve"], 2, is_constant=True),
    RuleKind(POLICIES["zones"], 3, is_constant=True),
    RuleKind(POLICIES["hedging"], 3, is_constant=True, on_synthetic_sets=True),
    RuleKind(POLICIES["hedging"], 3, is_constant=True),
    RuleKind(POLICIES["two-curve"], 2, on_synthetic_sets=True),
    RuleKind(POLICIES["two-curve"], 2),
    RuleKind(POLICIES["hedging"], 3, on_synthetic_sets=True),
    RuleKind(POLICIES["hedging"], 3),
    RuleKind(POLICIES["hedging"], 4),
)


class Shortlist(NamedTuple):
    """The kinds of rule for one study, the simplest first."""

    kinds: list[RuleKind]
    skipped_for_shares: list[RuleKind]  # left out, as they cannot keep the supply shares that the study states


def shortlist_for(system: System) -> Shortlist:
    """Return the kinds to try. A study that states shares has one for each curve, which sets the number of curves."""
    kinds = [kind for kind in KINDS if _suits(system, kind.policy)]
    if not states_shares(system):
        return Shortlist(kinds, [])
    count = len(system.curve_names)
    with_shares = [kind for kind in kinds if kind.policy.takes_shares]
    # The kinds with the usual number of curves take the study's number. One with another is skipped, unless it is that.
    kept = [kind._replace(curves=count) for kind in with_shares if kind.curves == _USUAL_CURVES]
    without_shares = [kind for kind in kinds if not kind.policy.takes_shares]
    with_other_count = [kind for kind in with_shares if kind.curves not in (_USUAL_CURVES, count)]
    return Shortlist(kept, without_shares + with_other_count)


def states_shares(system: System) -> bool:
    """Tell whether the study gives the supply shares of any demand or power target."""
    plants = [reservoir.hydropower for reservoir in system.reservoirs if reservoir.hydropower]
    return any(plant.states_supply for plant in plants) or any(demand.states_supply for demand in system.demands)


def _suits(system: System, policy: Policy) -> bool:
    if policy.takes_shares and not (system.reservoir_demands or states_shares(system)):
        return False
    return policy.reads_storage_above or not any(dam.room_above for dam in system.reservoirs)


def under_kind(system: System, kind: RuleKind) -> System:
    """Return the study under a kind from its shortlist, without its curves in use. All else is kept."""
    system = replace(system, policy=kind.policy, is_constant=kind.is_constant, in_use=None)
    if len(system.curve_names) == kind.curves:
        return system
    full_supply = (1.0,) * kind.curves

    def with_full_supply(place: Reservoir) -> Reservoir:
        demands = tuple(replace(demand, supply=full_supply) for demand in place.demands)
        plant = None if place.hydropower is None else replace(place.hydropower, supply=full_supply)
        return replace(place, demands=demands, hydropower=plant)

    return replace(
        system,
        reservoirs=tuple(map(with_full_supply, system.reservoirs)),
        junctions=tuple(map(with_full_supply, system.junctions)),
        curve_names=_CURVE_NAMES[: kind.curves],
    )

"""What a policy is: its parameters, its memory, its decision, and its instructions for an operator."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from resjax._errors import InputError
from resjax._model.arrays import Dam, Forcing, Value
from resjax._model.demands import SideSupply, offers_to
from resjax._model.elementwise import maximum, minimum, total
from resjax._model.step import Step
from resjax._quantities import NUMBER, Dimension, Message

Memory = Mapping[str, Value]
MAX_CURVES = 12
# How a dam answers a call from below, in words that more than one policy needs.
CALLS_IN_FULL = "in full, from any water above dead storage"
CALLS_AS_DEMANDS = "out of a release that you work out with the call added to the demand"


class Parameters(NamedTuple):
    """One reservoir's part of a rule, in one step."""

    curves: Sequence[Value]  # storages, the top curve first
    shares: Sequence[Sequence[Value]] = ()  # for each demand, its share at each curve
    power_shares: Sequence[Value] = ()  # the same for the power target
    free: Mapping[str, Value] = {}  # those that `Policy.free_parameters` declares, by name


class Situation(NamedTuple):
    """What an operator knows at the start of a step."""

    dam: Dam
    now: Forcing  # the demands and limits of this step
    storage: Value
    local_inflow: Value  # from its own catchment, plus transfers to it and less transfers from it
    inflow: Value  # that, and what the places above pass on without being called
    side: SideSupply  # what side streams give its demands
    power_release: Value | None  # the release that the power target asks for
    storage_above: Value | None  # of the dams above, where the curves are of all of them together
    memory: Memory
    call: Value | None = None  # what is lacking below; given only to a policy that `weighs_calls`
    transferred_above: Value | None = None  # what this step's transfers add to the storage of the dams above


class Decision(NamedTuple):
    """What a dam means to release. With storage S and inflow Q, the release will be clip(S + Q − floor, 0, target)."""

    target: Value
    floor: Value
    offers: Sequence[Value]  # to each demand
    offered: Value  # the sum of the offers


class Lake(Protocol):
    """The sizes of a reservoir, from which a policy may take the bounds of its parameters."""

    @property
    def capacity(self) -> float: ...

    @property
    def dead_storage(self) -> float: ...


class FreeParameter(NamedTuple):
    """A number for each reservoir that a search chooses, beside the curves. It is in Mm3, metres or m3/s."""

    lower: float
    upper: float
    standard: float  # at which it cuts no supply; the standard policy has this value
    dimension: Dimension = NUMBER


class Candidates(NamedTuple):
    """The parameters that a search moves, for a whole population. Those that it holds are left out."""

    curves: Value  # [candidates, reservoirs, curves, ordinates]
    shares: Value | None  # [candidates, suppliers, curves below the top]
    free: Mapping[str, Value]  # each [candidates, reservoirs]


SortDescending = Callable[[Value, int], Value]  # of an array and an axis


class Instructions(NamedTuple):
    """How an operator follows a rule at one reservoir."""

    curves: Sequence[Message | str]  # what each curve means; that water spills above the top one is said for it
    notes: Sequence[Message | str] = ()  # whole sentences
    calls: Message | str = "from the water that the rule lets it release"  # follows "Answer a call from below"


@dataclass(frozen=True)
class Policy(ABC):
    """A way of choosing each release. A subclass gives `kind`, `decide` and `instructions`, and may change the rest.

    Every policy has a top curve, above which the lake spills. Its methods are handed scalars, and must choose with
    `where`, `minimum` and `maximum` of `elementwise.py` in place of `if`.
    """

    kind: ClassVar[str]  # as a study names it
    default_curves: ClassVar[tuple[str, ...]] = ("upper", "lower")
    min_curves: ClassVar[int] = 2
    max_curves: ClassVar[int] = 2
    takes_shares: ClassVar[bool] = False  # whether a demand may state a `supply` share for each curve
    always_searches_shares: ClassVar[bool] = False  # or else only when the user asks
    reads_storage_above: ClassVar[bool] = False  # whether its curves may be of a dam and all those above it
    weighs_calls: ClassVar[bool] = False  # as it does a demand; or else a call gets all the water above the floor
    # The step holds a target to the outlet limit and a floor to dead storage, and sends what the demands do not take
    # down the river. It skips that work for a policy which vouches that its target is never above `target_for` its
    # offers, nor its floor under dead storage.
    keeps_within_limits: ClassVar[bool] = False
    is_continuous: ClassVar[bool] = False  # whether round-off can never tip a step from one release to quite another
    # What a lower top curve does for shortage: nothing, so that a search may hold it on the flood curve; a little, so
    # that it is held only where a simple rule is wanted; or no one knows, so that it is always searched.
    low_top_gain: ClassVar[Literal["none", "little", "unknown"]] = "unknown"
    search_effort: ClassVar[float] = 1  # at a single dam; less where the objective has few local optima

    @property
    def name(self) -> str:
        """The name that results show."""
        return self.kind

    @property
    def identity(self) -> str:
        """The words by which a stored rule knows its policy. A user's function is known only by its name."""
        return self.kind

    # Its decision

    @abstractmethod
    def decide(self, parameters: Parameters, seen: Situation) -> Decision:
        """Choose this step's release. On a river it is asked several times in a step, so it must change nothing."""

    def decide_if_ending_at(self, parameters: Parameters, seen: Situation, storage: Value) -> Decision:
        """Choose the release of a step that a transfer will end at `storage`."""
        return self.decide(parameters, seen)

    # Its memory

    def initial_memory(self, dam: Dam) -> Memory:
        """Return the numbers that it carries from step to step, as they are before the first."""
        return {}

    def remember(self, parameters: Parameters, seen: Situation, step: Step) -> Memory:
        """Return the memory for the next step. It is asked once, when this step is over."""
        return seen.memory

    # Its parameters

    def free_parameters(self, lake: Lake) -> Mapping[str, FreeParameter]:
        """Declare its parameters other than curves and shares. The names must be the same for every lake."""
        return {}

    def curve_bounds(self, lake: Lake, flood_curve: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest that each ordinate may be, each as `[curves, ordinates]`."""
        return np.full((count, len(flood_curve)), lake.dead_storage), np.tile(flood_curve, (count, 1))

    def share_bounds(self, stated: np.ndarray, is_free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the bounds of the shares `[suppliers, curves]`. A free one lies between none and its top share."""
        return np.where(is_free[:, None], 0, stated), np.where(is_free[:, None], stated[:, :1], stated)

    def standard_shares(self, stated: np.ndarray) -> np.ndarray | None:
        """Return the shares of the standard policy, or None if they are the study's."""
        return None

    def check_shares(self, shares: np.ndarray) -> None:
        """Refuse shares `[suppliers, curves]` that it cannot follow."""
        if shares.min() < 0 or shares.max() > 1:
            raise InputError("each supply share should be one number from 0 to 1, the same in every row")

    def repair(self, candidates: Candidates, sort_descending: SortDescending) -> Candidates:
        """Make candidates that are within their bounds into valid rules. Valid ones must stay as they are."""
        curves = sort_descending(candidates.curves, 2)
        shares = None if candidates.shares is None else sort_descending(candidates.shares, 2)
        return candidates._replace(curves=curves, shares=shares)

    # Its description

    @abstractmethod
    def instructions(
        self, curves: int, shares: Mapping[str, Sequence[float]], free: Mapping[str, float]
    ) -> Instructions:
        """Tell an operator how to follow one reservoir's rule, from its free parameters and its shares.

        `shares` has those of each demand at each curve, and then those of any power target.
        """


def target_for(seen: Situation, offers: Sequence[Value], power_share: Value = 1) -> Value:
    """Return the release that meets some offers, any call, and a share of the power target, as far as outlets allow.

    Turbines use the water on its way to the demands, so their target is a minimum release and not an extra one.
    """
    target = total([*offers, seen.call])
    if seen.power_release is not None:
        target = maximum(target, power_share * seen.power_release)
    return minimum(target, seen.now.outlet_limit)


def supply_share(seen: Situation, floor: Value, share: Value | None = None) -> Decision:
    """Decide to offer every demand the same share, by default all of it, from the water above `floor`."""
    offers = offers_to(seen.now, seen.side, None if share is None else [share] * len(seen.now.demands))
    target = target_for(seen, offers, 1 if share is None else share)
    return Decision(target, floor, offers, total(offers))


def offers_at_curve(parameters: Parameters, seen: Situation, curve: int) -> tuple[Value, ...]:
    """Return what each demand is offered under its share for one curve."""
    return offers_to(seen.now, seen.side, [shares[curve] for shares in parameters.shares])


def above_the_top(*, has_drawdown: bool, reads_system: bool) -> str:
    """Tell an operator what the top curve means under any policy. It is always of the lake's own storage."""
    action = "draw the lake down" if has_drawdown else "spill"
    return f"when this lake alone is above it, {action}" if reads_system else f"above it, {action}"


def shares_in_words(shares: Mapping[str, Sequence[float]], curve: int) -> str:
    """List every supplier with its share for one curve, to all the digits that the share has.

    >>> shares_in_words({"town": [1, 0.9], "farms": [1, 0.625]}, 1)
    'town 90%, farms 62.5%'
    """
    return ", ".join(f"{name} {100 * own[curve]:.12g}%" for name, own in shares.items()) or "no demand of its own"

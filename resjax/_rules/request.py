"""What a user asks of a search for curves, checked before any work is done."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from resjax._errors import MAX_SETS, MAX_VALUES, InputError, check_seed, number, one_of, whole_number
from resjax._inflows.sets import Sets
from resjax._model.policies import WITH_SHARES, policy_of_kind
from resjax._search.conduct import Callback
from resjax._search.methods import METHODS, settled
from resjax._study.parts import Rule, System

LEAST_FRESH = 500  # sets on which the answer from an ensemble is tried again


@dataclass
class Request:
    """The arguments of `optimize`."""

    method: str
    seed: int
    given: Mapping[str, Any]  # the settings that the user has changed
    ensemble: int | None = None
    worst_share: float = 1.0
    generator: str = "hec4"
    objectives: Sequence[str] | None = None
    optimize_supply: bool = False
    warm_start: bool = False
    time_limit: float | None = None
    within: float | None = None
    prefer: str | None = None
    inflows: Sets | None = None
    start: Sequence[Rule] = ()
    callback: Callback | None = None
    keeps_top: bool = False  # under `hedging`, where a lower top curve brings full supply sooner

    def __post_init__(self) -> None:
        smooth = {} if self.given.get("smoothness") is None else {"smoothness": 0}  # any method takes it
        self.settings = settled(self.method, METHODS[one_of("method", self.method, METHODS)] | smooth, self.given)
        self.within = None if self.within is None else number("within", self.within, 0, 1)
        one_of("prefer", self.prefer or "smooth", ("smooth", "in-use"))
        if self.is_front and self.smooths(False):
            raise InputError("within and prefer choose among rules that tie, and a front keeps its points as they are")
        self.seed, self.worst_share = check_seed(self.seed), number("worst_share", self.worst_share, 1e-6, 1)
        self.time_limit = None if self.time_limit is None else number("time_limit", self.time_limit, 0, 1e9)
        if self.objectives is not None and not self.is_front:
            raise InputError("objectives are traded off by the method nsga2; other methods take the study's objective")
        if self.ensemble is not None and self.inflows is not None:
            raise InputError("give either inflows of your own, or an ensemble to generate")
        if self.callback is not None and not callable(self.callback):
            raise InputError("callback should be a function of the generation and the best objective")
        if self.ensemble is None and self.inflows is None and self.worst_share < 1:
            raise InputError("worst_share needs an ensemble")

    @property
    def is_auto(self) -> bool:
        return self.method == "auto"

    @property
    def is_front(self) -> bool:
        return self.method == "nsga2"

    def smooths(self, evidence: bool) -> bool:
        """The papers' methods give their own answers, unless they are asked."""
        return (evidence and self.is_auto) or self.within is not None or self.prefer is not None

    def check_against(self, system: System) -> None:
        if self.prefer == "in-use" and system.in_use is None:
            raise InputError("prefer = 'in-use' needs the curves in use, as [curves] in the study")
        if self.optimize_supply and not (policy_of_kind(system.policy).has_shares and system.hedged):
            raise InputError(f"optimize_supply needs the policy {WITH_SHARES}, and a demand")
        if self.ensemble is not None:
            most = min(MAX_SETS, max(MAX_VALUES // 4 // system.inflows.size, LEAST_FRESH))
            whole_number("ensemble", self.ensemble, 1, most)

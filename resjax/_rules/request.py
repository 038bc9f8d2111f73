"""What a user asks of a search for curves, checked before any work is done."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from resjax._errors import MAX_SETS, MAX_VALUES, InputError, check_seed, number, one_of, whole_number
from resjax._model.policies import WITH_SHARES, policy_of_kind
from resjax._search.methods import METHODS, settled
from resjax._study.parts import System

LEAST_FRESH = 500  # sets on which the answer from an ensemble is tried again


@dataclass
class Request:
    """The arguments of `optimize`."""

    method: str
    seed: int
    given: Mapping[str, Any]  # the settings that the user has changed
    ensemble: int | None
    worst_share: float
    generator: str
    objectives: Sequence[str] | None
    optimize_supply: bool
    warm_start: bool
    time_limit: float | None

    def __post_init__(self) -> None:
        self.settings = settled(self.method, METHODS[one_of("method", self.method, METHODS)], self.given)
        self.seed, self.worst_share = check_seed(self.seed), number("worst_share", self.worst_share, 1e-6, 1)
        self.time_limit = None if self.time_limit is None else number("time_limit", self.time_limit, 0, 1e9)
        if self.objectives is not None and not self.is_front:
            raise InputError("objectives are traded off by the method nsga2; other methods take the study's objective")
        if self.ensemble is None and self.worst_share < 1:
            raise InputError("worst_share needs an ensemble")

    @property
    def is_auto(self) -> bool:
        return self.method == "auto"

    @property
    def is_front(self) -> bool:
        return self.method == "nsga2"

    def check_against(self, system: System) -> None:
        if self.optimize_supply and not (policy_of_kind(system.policy).has_shares and system.demands):
            raise InputError(f"optimize_supply needs the policy {WITH_SHARES}, and a demand")
        if self.ensemble is not None:
            most = min(MAX_SETS, max(MAX_VALUES // 4 // system.inflows.size, LEAST_FRESH))
            whole_number("ensemble", self.ensemble, 1, most)

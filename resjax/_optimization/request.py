"""What a user asks of a search for a rule, checked before any work is done."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from resjax._errors import MAX_SETS, MAX_VALUES, InputError, number, one_of, whole_number
from resjax._inflows.sets import InflowSets
from resjax._model.policies import WITH_SHARES
from resjax._model.rule import Rule
from resjax._study.parts import System
from resjax.optimizers._methods import method_named
from resjax.optimizers._search import SearchSpec

MIN_FRESH_SETS = 500  # on which the answer from an ensemble is tried again


def checked_spec(method_name: str, settings: Mapping[str, object], seed: int) -> SearchSpec:
    """Check a method and its settings. Any method takes `smoothness`, as it is the encoding that honours it."""
    method = method_named(method_name)
    if settings.get("smoothness") is not None:
        method = method.with_defaults(smoothness=0)
    return SearchSpec.checked(method, settings, seed)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `optimize` that decide its answer. That function says what each means."""

    spec: SearchSpec  # the method, its settings and the seed
    ensemble: int | None = None
    worst_share: float = 1.0
    generator: str = "hec4"
    inflows: InflowSets | None = None
    objectives: Sequence[str] | None = None
    optimize_supply: bool = False
    warm_start: bool = False
    starts: Sequence[Rule] = ()
    evidence: bool = True
    within: float | None = None
    prefer: str | None = None
    searches_unstated_shares: bool = False  # as `hedging` always does, and holds those that the study states
    wants_simple_rule: bool = False  # hold the top curve, even where lowering it could gain a little

    def __post_init__(self) -> None:
        if self.within is not None:
            number("within", self.within, 0, 1)
        one_of("prefer", self.prefer or "smooth", ("smooth", "in-use"))
        number("worst_share", self.worst_share, 1e-6, 1)
        if self.spec.method.gives_front and self._asks_about_ties:
            raise InputError("within and prefer choose among rules that tie, and a front keeps its points as they are")
        if self.objectives is not None and not self.spec.method.gives_front:
            raise InputError("objectives are traded off by the method nsga2; other methods take the study's objective")
        if self.ensemble is not None and self.inflows is not None:
            raise InputError("give either inflows of your own, or an ensemble to generate")
        if self.ensemble is None and self.inflows is None and self.worst_share < 1:
            raise InputError("worst_share needs an ensemble")

    @property
    def _asks_about_ties(self) -> bool:
        return self.within is not None or self.prefer is not None

    @property
    def breaks_ties(self) -> bool:
        """Whether the plainest of the rules that tie is returned. A paper's method keeps its answer unless asked."""
        return self._asks_about_ties or (self.evidence and self.spec.method.may_be_refined)

    def counted_sets(self, sets: int) -> int:
        """Return how many of so many sets count towards the objective."""
        return max(1, round(self.worst_share * sets))

    def check_against(self, system: System) -> None:
        """Refuse what this study cannot do."""
        if self.prefer == "in-use" and system.in_use is None:
            raise InputError("prefer = 'in-use' needs the curves in use, as [curves] in the study")
        if self.optimize_supply and not (system.policy.takes_shares and system.reservoir_demands):
            raise InputError(f"optimize_supply needs the policy {WITH_SHARES}, and a demand")
        if self.ensemble is not None:
            max_sets = min(MAX_SETS, max(MAX_VALUES // 4 // system.inflows.size, MIN_FRESH_SETS))
            whole_number("ensemble", self.ensemble, 1, max_sets)

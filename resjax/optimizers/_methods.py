"""This module holds the table of methods. A method owns all that differs from one kind of search to another."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from resjax._engine.devices import candidates_to_fill_gpus, on_cpu
from resjax._errors import MAX_POPULATION, one_of
from resjax.optimizers._adam import Adam
from resjax.optimizers._auto.islands import Islands, count_agreeing
from resjax.optimizers._auto.rounds import ended_by
from resjax.optimizers._campaigns import Campaign, Progress, Repeats
from resjax.optimizers._de import DE
from resjax.optimizers._dga import DGA
from resjax.optimizers._ga import GA
from resjax.optimizers._interface import Optimizer, Problem
from resjax.optimizers._nsga2 import NSGA2
from resjax.optimizers._settings import MAX_RUNS, Settings, check_members, max_members

if TYPE_CHECKING:
    from resjax.optimizers._search import SearchSpec

_MAX_FRONT_POPULATION = 5000  # NSGA-II compares every pair of members
_MIN_SHORT_GENERATIONS = 20
_MAX_SHORT_ANNEALING = 5400  # generations, which make the first eight rounds
_DGA_RELATIVE_TOLERANCE = 1e-3


class AgreementCount(NamedTuple):
    """An agreement count tells how many independent searches found the best answer."""

    searches: int
    agreeing: int

    @classmethod
    def among(cls, costs: np.ndarray, best_cost: float) -> "AgreementCount":
        """Count the costs that are as good as the best."""
        return cls(len(costs), count_agreeing(costs, best_cost))


@dataclass(frozen=True, eq=False, kw_only=True)
class Method(ABC):
    """A method is a kind of search, with its defaults."""

    name: str
    defaults: Settings
    scale_free_defaults: Settings = field(default_factory=dict)  # replace those that assume a unit of cost
    gives_front: bool = False  # its answer is its last population, which trades off several costs
    has_known_length: bool = True  # it makes all of its `generations`

    # Whether it always takes `Hints.guesses`, so that its answer should be no worse than any of them.
    starts_from_guesses: ClassVar[bool]
    # Whether its candidates are the winners of separate runs, one for each, and not the gleanings of one search.
    has_separate_runs: ClassVar[bool]
    # Whether a caller may narrow its problem and polish its answer unasked. A published method gives its own answer.
    may_be_refined: ClassVar[bool]

    @property
    def uses_gradients(self) -> bool:
        """Say whether it differentiates the cost."""
        return False

    def with_defaults(self, **defaults: object) -> "Method":
        """Return the same method with other defaults, or with more settings that its caller will honour."""
        return replace(self, defaults=self.defaults | defaults)

    @abstractmethod
    def width(self, spec: "SearchSpec") -> int:
        """Return the number of candidates in one generation, over all runs or islands."""

    @abstractmethod
    def check_size(self, spec: "SearchSpec", genes: int) -> None:
        """Refuse a population that is too large for candidates of this many genes."""

    @abstractmethod
    def campaign(self, spec: "SearchSpec", problem: Problem) -> Campaign:
        """Build the campaign that carries out the search."""

    @abstractmethod
    def population(self, progress: Progress) -> np.ndarray:
        """Return the last population, `[members, genes]`."""

    @abstractmethod
    def agreement(self, progress: Progress, candidate_costs: np.ndarray) -> AgreementCount | None:
        """Count the independent searches that agree on the best, or return None if there was only one run."""

    @abstractmethod
    def short_generations(self, budget: int) -> int:
        """Return the `generations` for a short search that should make about `budget` of them."""

    def fitted_to_device(self, spec: "SearchSpec", genes: int, stored_runs: int | None) -> "SearchSpec":
        """Fill in the settings that depend on the device, or on a checkpoint that has `stored_runs`."""
        return spec

    def first_points(self, spec: "SearchSpec") -> np.ndarray | None:
        """Return the points that take the first places in the first population."""
        hints = spec.hints
        points = []
        if hints.starts is not None:
            points.append(hints.starts)
        if hints.guesses is not None and self.starts_from_guesses:
            points.append(hints.guesses)
        elif hints.guesses is not None and hints.warm_start:
            points.append(hints.guesses[:1])
        return np.vstack(points) if points else None


@dataclass(frozen=True, eq=False, kw_only=True)
class AnnealingMethod(Method):
    """This method anneals islands of candidates in rounds, until their answers agree."""

    starts_from_guesses = True
    has_separate_runs = False
    may_be_refined = True

    def width(self, spec: "SearchSpec") -> int:
        return spec.settings["islands"] * spec.settings["population"]

    def check_size(self, spec: "SearchSpec", genes: int) -> None:
        check_members(self.width(spec), genes)

    def campaign(self, spec: "SearchSpec", problem: Problem) -> Campaign:
        return Islands(
            problem,
            generations=spec.settings["generations"],
            seed=spec.seed,
            islands=spec.settings["islands"],
            population=spec.settings["population"],
            layout=spec.hints.layout,
            guesses=self.first_points(spec),
            floor=spec.hints.floor,
            effort=spec.hints.effort,
        )

    def population(self, progress: Progress) -> np.ndarray:
        """Return the best candidates of all rounds, the best first, since each round starts afresh."""
        members = progress.runs.best_cost.size
        return progress.genes[np.argsort(progress.costs)[:members]]

    def agreement(self, progress: Progress, candidate_costs: np.ndarray) -> AgreementCount:
        """Count the islands that started from nothing, by the costs on which the search itself decided to stop."""
        return AgreementCount.among(progress.found_costs[progress.found_alone], float(progress.costs.min()))

    def short_generations(self, budget: int) -> int:
        """Return a length that ends with a round. The first population is not counted as a generation."""
        return ended_by(min(budget, _MAX_SHORT_ANNEALING)) - 1

    def fitted_to_device(self, spec: "SearchSpec", genes: int, stored_runs: int | None) -> "SearchSpec":
        """Take as many islands as the checkpoint has, or else as fill a GPU, unless the user has chosen."""
        if "islands" in spec.user_choices:
            return spec
        if stored_runs is not None:
            return spec.with_settings(islands=stored_runs)
        if on_cpu() or spec.hints.scenarios is None:
            return spec
        members = min(candidates_to_fill_gpus() // spec.hints.scenarios, max_members(genes))
        islands = np.clip(members // spec.settings["population"], spec.settings["islands"], MAX_RUNS)
        return spec.with_settings(islands=int(islands))


@dataclass(frozen=True, eq=False, kw_only=True)
class OptimizerMethod(Method):
    """This method makes `runs` independent runs of one ask-and-tell optimiser."""

    optimizer_type: type
    max_population: int = MAX_POPULATION

    starts_from_guesses = False
    has_separate_runs = True
    may_be_refined = False

    @property
    def uses_gradients(self) -> bool:
        return getattr(self.optimizer_type, "uses_gradients", False)

    def optimizer(self, spec: "SearchSpec") -> Optimizer:
        """Build the optimiser from the settings that it has fields for."""
        settings = {**spec.settings, "objectives": spec.hints.objectives}
        if "tolerance" not in spec.user_choices:  # the paper's would be far too coarse for small costs
            settings["relative_tolerance"] = _DGA_RELATIVE_TOLERANCE
        return _from_settings(self.optimizer_type, settings)

    def width(self, spec: "SearchSpec") -> int:
        return self.optimizer(spec).width * spec.settings.get("runs", 1)

    def check_size(self, spec: "SearchSpec", genes: int) -> None:
        string_length = genes * spec.settings.get("bits", 1)
        check_members(self.width(spec), string_length, self.max_population)

    def campaign(self, spec: "SearchSpec", problem: Problem) -> Campaign:
        return Repeats(
            self.optimizer(spec),
            problem,
            generations=spec.settings["generations"],
            seed=spec.seed,
            runs=spec.settings.get("runs", 1),
            guesses=self.first_points(spec),
        )

    def population(self, progress: Progress) -> np.ndarray:
        genes = progress.runs.state.genes
        return genes.reshape(-1, genes.shape[-1])

    def agreement(self, progress: Progress, candidate_costs: np.ndarray) -> AgreementCount | None:
        if len(candidate_costs) == 1:
            return None
        return AgreementCount.among(candidate_costs, candidate_costs.min())

    def short_generations(self, budget: int) -> int:
        return max(budget, _MIN_SHORT_GENERATIONS)


def _from_settings(optimizer_type: type, settings: Mapping[str, object]) -> Optimizer:
    """Build an optimiser from the settings that are named like its fields."""
    if optimizer_type is DGA:
        settings = {**settings, "genetic": _from_settings(GA, settings)}
    names = [entry.name for entry in fields(optimizer_type)]
    return optimizer_type(**{name: settings[name] for name in names if name in settings})


AUTO_DEFAULTS: Settings = {"population": 16, "generations": 1_000_000, "islands": 8}
# The defaults of a paper's method are its paper's.
GA_DEFAULTS: Settings = {
    "population": 200,
    "generations": 1500,
    "runs": 1,
    "selection": "roulette",
    "tournament_size": 2,
    "elites": 1,
    "crossover": "scattered",
    "crossover_rate": 0.8,
    "crossover_points": 2,
    "blend": 0.5,
    "mutation_rate": 0.01,
}
_SHIHMEN_GA = GA_DEFAULTS | {"population": 100, "generations": 500, "selection": "tournament", "crossover_rate": 0.9}
_LAMPAO_GA = GA_DEFAULTS | {"population": 240, "generations": 1000}
_DGA = GA_DEFAULTS | {"repeats": 7, "set_generations": 2, "tolerance": 0.05, "stop_rule": "patient", "patience": 5}
_DE: Settings = {"population": 240, "generations": 1000, "runs": 1, "differential_weight": 0.8, "crossover_rate": 0.9}
_ADAM: Settings = {"population": 32, "generations": 500, "runs": 1, "learning_rate": 0.05}
_NSGA2: Settings = {
    "population": 128,
    "generations": 500,
    "crossover_rate": 0.9,
    "crossover_index": 15,
    "mutation_index": 20,
}

ALL_METHODS: tuple[Method, ...] = (
    AnnealingMethod(name="auto", defaults=AUTO_DEFAULTS, has_known_length=False),
    OptimizerMethod(name="ga", optimizer_type=GA, defaults=GA_DEFAULTS),
    OptimizerMethod(name="binary-ga", optimizer_type=GA, defaults=_SHIHMEN_GA | {"crossover": "one-point", "bits": 3}),
    OptimizerMethod(name="real-ga", optimizer_type=GA, defaults=_SHIHMEN_GA | {"crossover": "blend"}),
    OptimizerMethod(
        name="dga",
        optimizer_type=DGA,
        defaults=_DGA,
        scale_free_defaults={"tolerance": 0},  # the only gain that means the same at every scale and offset
        has_known_length=False,
    ),
    OptimizerMethod(name="de", optimizer_type=DE, defaults=_DE),
    OptimizerMethod(name="cde", optimizer_type=DE, defaults=_DE | {"smoothness": 0.1}),
    OptimizerMethod(name="cga", optimizer_type=GA, defaults=_LAMPAO_GA | {"smoothness": 0.1}),
    OptimizerMethod(name="adam", optimizer_type=Adam, defaults=_ADAM),
    OptimizerMethod(
        name="nsga2", optimizer_type=NSGA2, defaults=_NSGA2, gives_front=True, max_population=_MAX_FRONT_POPULATION
    ),
)
METHODS = {method.name: method.defaults for method in ALL_METHODS}


def method_named(name: object, methods: tuple[Method, ...] = ALL_METHODS) -> Method:
    """Return the method of this name, or refuse the name."""
    by_name = {method.name: method for method in methods}
    return by_name[one_of("method", name, by_name)]

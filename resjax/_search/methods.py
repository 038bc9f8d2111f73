"""Each method by name: its optimiser, its paper's settings, and which of them may be changed."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any

from resjax._errors import MAX_POPULATION, InputError, number, one_of, suggest, whole_number
from resjax._search.gradient import Adam
from resjax._search.interface import Optimizer
from resjax._search.papers.differential import Differential
from resjax._search.papers.dynamic import Dynamic
from resjax._search.papers.genetic import Genetic
from resjax._search.papers.nsga2 import Nsga2
from resjax._search.papers.operators import CROSSOVERS, SELECTIONS

Settings = dict[str, Any]

GA: Settings = {
    "population": 200, "generations": 1500, "runs": 1, "selection": "roulette", "tournament_size": 2, "elites": 1,
    "crossover": "scattered", "crossover_rate": 0.8, "crossover_points": 2, "blend": 0.5, "mutation_rate": 0.01,
}  # fmt: skip
_SHIHMEN = GA | {"population": 100, "generations": 500, "selection": "tournament", "crossover_rate": 0.9}
_DE: Settings = {"population": 240, "generations": 1000, "runs": 1, "differential_weight": 0.8, "crossover_rate": 0.9}
_DGA: Settings = {"repeats": 7, "set_generations": 2, "tolerance": 0.05, "stop_rule": "patient", "patience": 5}

AUTO: Settings = {"population": 16, "generations": 1_000_000, "islands": 8}
OPTIMIZERS: dict[str, tuple[type, Settings]] = {
    "ga": (Genetic, GA),
    "binary-ga": (Genetic, _SHIHMEN | {"crossover": "one-point", "bits": 3}),
    "real-ga": (Genetic, _SHIHMEN | {"crossover": "blend"}),
    "dga": (Dynamic, GA | _DGA),
    "de": (Differential, _DE),
    "cde": (Differential, _DE | {"smoothness": 0.1}),
    "cga": (Genetic, GA | {"population": 240, "generations": 1000, "smoothness": 0.1}),
    "adam": (Adam, {"population": 32, "generations": 500, "runs": 1, "learning_rate": 0.05}),
    "nsga2": (
        Nsga2,
        {"population": 128, "generations": 500, "crossover_rate": 0.9, "crossover_index": 15, "mutation_index": 20},
    ),
}
METHODS = {"auto": AUTO} | {name: defaults for name, (_, defaults) in OPTIMIZERS.items()}

_RATE = partial(number, low=0, high=1)
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "population": partial(whole_number, low=4, high=MAX_POPULATION),
    "upstream_population": partial(whole_number, low=4, high=MAX_POPULATION),
    "generations": partial(whole_number, low=0, high=10_000_000),
    "runs": partial(whole_number, low=1, high=10_000),
    "islands": partial(whole_number, low=1, high=10_000),
    "selection": partial(one_of, known=SELECTIONS),
    "tournament_size": partial(whole_number, low=1, high=32),
    "elites": partial(whole_number, low=0, high=MAX_POPULATION),
    "crossover": partial(one_of, known=CROSSOVERS),
    "crossover_rate": _RATE,
    "crossover_points": partial(whole_number, low=1, high=32),
    "blend": partial(number, low=0, high=2),
    "mutation_rate": _RATE,
    "bits": partial(whole_number, low=1, high=20),
    "repeats": partial(whole_number, low=2, high=10_000),
    "set_generations": partial(whole_number, low=1, high=1_000_000),
    "tolerance": partial(number, low=0, high=1e30),
    "stop_rule": partial(one_of, known=("patient", "paper")),
    "patience": partial(whole_number, low=1, high=1_000_000),
    "differential_weight": partial(number, low=0, high=2),
    "smoothness": _RATE,
    "learning_rate": _RATE,
    "crossover_index": partial(number, low=0, high=1000),
    "mutation_index": partial(number, low=0, high=1000),
}


def settled(method: str, defaults: Settings, given: Mapping[str, Any]) -> Settings:
    """The defaults with the user's changes, checked. None changes nothing."""
    changes = {name: value for name, value in given.items() if value is not None}
    for name in changes:
        if name not in defaults:
            raise InputError(f"the method '{method}' has no setting '{name}'; {suggest(name, defaults)}")
    settings = {name: _CHECKS[name](name, value) for name, value in (defaults | changes).items()}
    if settings.get("elites", 0) >= min(
        settings.get("population", 1), settings.get("upstream_population", MAX_POPULATION)
    ):
        raise InputError("elites must be fewer than the population")
    if "bits" in settings and settings["crossover"] == "blend":
        raise InputError("bits cannot be blended; choose the crossover one-point, multi-point or scattered")
    return settings


def build_optimizer(kind: type, settings: Settings, genes: int) -> Any:
    if kind is Dynamic:
        settings = settings | {"genetic": build_optimizer(Genetic, settings, genes)}
    optimizer: Optimizer = kind(
        **{field.name: settings[field.name] for field in fields(kind) if field.name in settings}
    )
    members = optimizer.width * settings.get("runs", 1)
    check_members(members, genes * settings.get("bits", 1), 5000 if kind is Nsga2 else MAX_POPULATION)
    return optimizer


def most_members(genes: int, most: int = MAX_POPULATION) -> int:
    return min(most, 10**8 // genes)


def check_members(members: int, genes: int, most: int = MAX_POPULATION) -> None:
    most = most_members(genes, most)
    if members > most:
        raise InputError(f"a population of {members:,}, counting all runs, is more than the limit of {most:,} here")

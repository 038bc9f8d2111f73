"""This module checks the settings of a search, and the size of its population."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from resjax._errors import MAX_POPULATION, InputError, number, one_of, suggest, whole_number
from resjax.optimizers._operators import CROSSOVERS, SELECTIONS

Settings = dict[str, Any]  # each name has a type of its own, which its check below ensures

MAX_RUNS = 10_000  # or islands
_MAX_GENES = 10**8  # of all members together

_fraction = partial(number, low=0, high=1)
_CHECKS: dict[str, Callable[[str, object], int | float | str]] = {
    "population": partial(whole_number, low=4, high=MAX_POPULATION),
    "upstream_population": partial(whole_number, low=4, high=MAX_POPULATION),
    "generations": partial(whole_number, low=0, high=10_000_000),
    "runs": partial(whole_number, low=1, high=MAX_RUNS),
    "islands": partial(whole_number, low=1, high=MAX_RUNS),
    "selection": partial(one_of, known=SELECTIONS),
    "tournament_size": partial(whole_number, low=1, high=32),
    "elites": partial(whole_number, low=0, high=MAX_POPULATION),
    "crossover": partial(one_of, known=CROSSOVERS),
    "crossover_rate": _fraction,
    "crossover_points": partial(whole_number, low=1, high=32),
    "blend": partial(number, low=0, high=2),
    "mutation_rate": _fraction,
    "bits": partial(whole_number, low=1, high=20),
    "repeats": partial(whole_number, low=2, high=10_000),
    "set_generations": partial(whole_number, low=1, high=1_000_000),
    "tolerance": partial(number, low=0, high=1e30),
    "stop_rule": partial(one_of, known=("patient", "paper")),
    "patience": partial(whole_number, low=1, high=1_000_000),
    "differential_weight": partial(number, low=0, high=2),
    "smoothness": _fraction,
    "learning_rate": _fraction,
    "crossover_index": partial(number, low=0, high=1000),
    "mutation_index": partial(number, low=0, high=1000),
}


def checked_settings(method: str, defaults: Mapping[str, object], changes: Mapping[str, object]) -> Settings:
    """Return the defaults with the user's changes, all checked. A change to None keeps the default."""
    changes = {name: value for name, value in changes.items() if value is not None}
    for name in changes:
        if name not in defaults:
            raise InputError(f"the method '{method}' has no setting '{name}'; {suggest(name, defaults)}")
    settings: Settings = {name: _CHECKS[name](name, value) for name, value in {**defaults, **changes}.items()}
    smallest_population = min(settings.get("population", 1), settings.get("upstream_population", MAX_POPULATION))
    if settings.get("elites", 0) >= smallest_population:
        raise InputError("elites must be fewer than the population")
    if "bits" in settings and settings["crossover"] == "blend":
        raise InputError("bits cannot be blended; choose the crossover one-point, multi-point or scattered")
    return settings


def max_members(genes: int, maximum: int = MAX_POPULATION) -> int:
    """Return how many members, of this many genes each, a search may have in all its runs."""
    return min(maximum, _MAX_GENES // genes)


def check_members(members: int, genes: int, maximum: int = MAX_POPULATION) -> None:
    """Refuse a population that would not fit in memory."""
    limit = max_members(genes, maximum)
    if members > limit:
        raise InputError(f"a population of {members:,}, counting all runs, is more than the limit of {limit:,} here")

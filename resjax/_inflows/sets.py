"""The inflow sets that a command works on: generated ones, or the user's own."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from resjax._calendar import between
from resjax._errors import MAX_SETS, MAX_STEPS, MAX_VALUES, MAX_WRITTEN, InputError, check_seed, whole_number
from resjax._inflows.check import check, extremes, misses
from resjax._inflows.files import read_sets
from resjax._inflows.generators import draw, fit
from resjax._inflows.monthly import whole_months
from resjax._study.parts import System

CHECKED_SETS = 500  # the most that are set beside the record, or drawn in a fan


class Sets(NamedTuple):
    number: int
    steps: int
    take: Callable[[range], np.ndarray]  # [sets, sites, steps]
    generator: str | None = None  # None for the user's own
    seed: int = 0
    files: tuple[Path, ...] = ()

    def sample(self) -> np.ndarray:
        return self.take(range(min(self.number, CHECKED_SETS, max(1, 2**21 // self.steps))))

    def whole(self, sites: int) -> np.ndarray:
        if self.number * self.steps * sites > MAX_WRITTEN:
            raise InputError(
                f"that is more than the limit of {MAX_WRITTEN:,} values in one table; "
                "Monte Carlo draws any number itself"
            )
        return self.take(range(self.number))


def generated(system: System, sets: int, generator: str, years: int | None, seed: int, stream: int = 0) -> Sets:
    count, periods = whole_number("sets", sets, 1, MAX_SETS), system.calendar.periods
    most_years = min(MAX_STEPS // (periods + system.calendar.is_daily), 7000)
    steps = (
        system.calendar if years is None else system.calendar.for_years(whole_number("years", years, 1, most_years))
    ).steps
    seed, fitted = check_seed(seed), fit(system, generator)
    return Sets(
        count,
        steps,
        lambda numbers: draw(fitted, seed, numbers, system.calendar.lasting(steps), stream),
        generator,
        seed,
    )


def inflow_sets(system: System, sets: int | None, inflows: Any, generator: str, years: int | None, seed: int) -> Sets:
    if inflows is None:
        return generated(system, 500 if sets is None else sets, generator, years, seed)
    if sets is not None or years is not None:
        raise InputError("give either inflows of your own, or the sets and years to generate")
    own = np.asarray(checked_sets(system, read_sets(system, inflows)))
    count, steps = len(own), own.shape[-1]
    if system.calendar.lasting(steps).years < 1:
        raise InputError(f"the sets have {steps} steps, and need at least a whole year")

    def take(numbers: range) -> np.ndarray:
        chunk = own[np.minimum(numbers, count - 1)]
        return chunk if chunk.ndim == 3 else chunk[:, None] * site_ratios(system, steps)

    return Sets(count, steps, take, files=(Path(inflows).absolute(),) if isinstance(inflows, str | os.PathLike) else ())


def finite_array(name: str, values: Any) -> Any:
    if isinstance(values, jax.Array):
        return values
    try:
        array = np.asarray(values)
        array = array if array.dtype.kind == "f" else array.astype(float)
    except jax.errors.TracerArrayConversionError:
        return jax.numpy.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} should be an array of numbers") from None
    if array.size <= MAX_VALUES and not np.isfinite(array).all():
        raise InputError(f"{name} should be finite, and hold NaN or infinity")
    return array


def checked_sets(system: System, inflows: Any) -> Any:
    """Inflow sets as `[sets, sites, steps]`, or as `[sets, steps]` for a single reservoir."""
    sets = finite_array("inflows", inflows)
    sites = len(system.sites)
    if not ((sets.ndim == 2 and len(system.places) == 1) or (sets.ndim == 3 and sets.shape[1] == sites)):
        shape = "(sets, steps)" if sites == 1 else f"(sets, {sites}, steps), for the sites {', '.join(system.sites)}"
        raise InputError(f"inflows should have the shape {shape}, not {sets.shape}")
    if not (0 < len(sets) <= MAX_SETS and 0 < sets.shape[-1] <= MAX_STEPS and sets.size <= MAX_VALUES):
        raise InputError(
            f"inflows must be 1 to {MAX_SETS:,} sets of 1 to {MAX_STEPS:,} steps, {MAX_VALUES:,} values at most"
        )
    return sets


def site_ratios(system: System, steps: int) -> np.ndarray:
    """`[sites, steps]`: each site's mean flow in the season, as a multiple of the reservoir's."""
    means = np.array([system.calendar.season_means(flows) for flows in system.inflows])
    ratios = np.divide(means, means[0], out=np.zeros_like(means), where=means[0] > 0)
    ratios[0] = 1
    return ratios[:, system.calendar.lasting(steps).seasons]


def beside_record(system: System, sets: np.ndarray) -> tuple[dict[str, pd.DataFrame], list[str]]:
    calendar, flows = system.calendar, sets[:CHECKED_SETS].sum(axis=1, dtype=float)
    tables, warnings = check(whole_months(system), between(flows, calendar.lasting(flows.shape[1]).month_starts))
    if tables and calendar.is_daily:
        tables["check"] = pd.concat([tables["check"], extremes(system.inflows.sum(axis=0), flows, calendar)])
    return tables, [*_missed(system, sets), *(f"{warning[0].upper()}{warning[1:]}." for warning in warnings)]


def _missed(system: System, sets: np.ndarray) -> Iterator[str]:
    sites = {f" at {name}": [at] for at, name in enumerate(system.sites) if len(system.sites) > 1}
    for where, rows in ({"": list(range(len(system.sites)))} | sites).items():
        pair = system.inflows[rows].sum(axis=0), sets[:CHECKED_SETS, rows].sum(axis=1)
        if found := " and a ".join(misses(*pair, system.calendar)):
            yield f"The sets miss the record{where}: their yearly flow has a {found}."


def doubts_about(system: System, sample: np.ndarray) -> list[str]:
    """Of generated sets."""
    can_check = system.calendar.lasting(sample.shape[-1]).years >= 3 + 3 / min(system.calendar.periods, 36)
    return beside_record(system, sample)[1] if can_check else list(_missed(system, sample))

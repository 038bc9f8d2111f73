"""The performance indices of a demand: reliability, resilience, vulnerability and sustainability."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resjax._model.arrays import Forcing, Value
from resjax._model.elementwise import where
from resjax._model.step import Step

FAILURE = 1e-6  # a step fails when its deficit is more than this share of the demand
_POWER_FAILURE = 1e-3  # the same for a target in MW, whose water is found by iteration


class Failures(NamedTuple):
    """The sums over the steps from which one demand's indices follow."""

    steps: Value  # that fail
    spells: Value  # runs of such steps
    share: Value  # deficit / demand, over the steps that fail
    squared_share: Value  # (deficit / demand)², over all steps
    deficit: Value
    demand: Value


def fails(deficit: Value, demand: Value) -> Value:
    """Tell whether a demand fails in a step."""
    return deficit > FAILURE * demand


def failures_in_step(deficit: Value, demand: Value, failed_before: Value) -> Failures:
    """Return what one step adds to the sums."""
    failed = fails(deficit, demand)
    share = deficit / where(demand == 0, 1, demand)
    return Failures(failed, failed & ~failed_before, where(failed, share, 0), share**2, deficit, demand)


def failures_of(deficit: np.ndarray, demand: np.ndarray) -> Failures:
    """Return the sums for whole series of deficits and demands."""
    failed_before = np.append(False, fails(deficit, demand)[:-1])
    return Failures(*(series.sum() for series in failures_in_step(deficit, demand, failed_before)))


def indices(sums: Failures, steps: int) -> dict[str, Value]:
    """Return each index by its name. Resilience is NaN where nothing failed."""
    failed_steps = np.where(sums.steps > 0, sums.steps, np.nan)
    reliability = 1 - sums.steps / steps
    resilience = sums.spells / failed_steps
    vulnerability = np.nan_to_num(sums.share / failed_steps)
    sustainability = np.cbrt(reliability * resilience * np.maximum(1 - vulnerability, 0))
    return {
        "time_reliability": reliability,
        "volume_reliability": 1 - sums.deficit / np.where(sums.demand > 0, sums.demand, 1),
        "resilience": resilience,
        "vulnerability": vulnerability,
        "sustainability": np.where(sums.steps > 0, sustainability, 1),
        "shortage_index": 100 * sums.squared_share / steps,
    }


def group_sustainability(demands: Sequence[Failures], steps: int) -> Value:
    """Return the mean sustainability of the demands, weighted by their volumes."""
    volume = sum(sums.demand for sums in demands)
    lacking = sum(sums.demand * (1 - indices(sums, steps)["sustainability"]) for sums in demands)
    return 1 - lacking / np.where(volume > 0, volume, 1)


def deficits_and_demands(steps: Sequence[Step], forcing: Sequence[Forcing]) -> list[tuple[Value, Value]]:
    """Return the deficit and the demand of each of the study's demands."""
    return [
        pair for step, now in zip(steps, forcing, strict=True) for pair in zip(step.deficits, now.demands, strict=True)
    ]


def indexed_deficits(steps: Sequence[Step], forcing: Sequence[Forcing]) -> list[tuple[Value, Value]]:
    """Return the deficit and the demand of all that has indices: the demands, then the power targets in GWh."""
    pairs = deficits_and_demands(steps, forcing)
    for step, now in zip(steps, forcing, strict=True):
        target = now.energy_target
        if target is not None:
            pairs.append((where(step.energy < (1 - _POWER_FAILURE) * target, target - step.energy, 0), target))
    return pairs

"""Mistakes that are easily made in the arrays given to `evaluate`."""

from collections.abc import Iterable, Iterator
from weakref import WeakKeyDictionary

import jax
import numpy as np

from resjax._errors import InputError, log
from resjax._inflows.sets import finite_array
from resjax._simulation.populations import AnyArray, Shape
from resjax._study.curves import curve_bounds
from resjax._study.parts import System

_MAX_INSPECTED = 4096  # candidates
_already_seen: WeakKeyDictionary[System, set[object]] = WeakKeyDictionary()  # notices given, and shapes inspected


def checked_supply(system: System, supply: object, curves: Shape) -> AnyArray:
    """Return supply shares as an array: one table for all the candidates, or one for each."""
    shares = finite_array("supply", supply)
    shape = (len(system.suppliers), len(system.curve_names))
    if not system.policy.takes_shares or shares.shape not in (shape, (*curves[:-2], *shape)):
        raise InputError(f"supply needs a policy with shares, and the shape (population, {shape[0]}, {shape[1]})")
    return shares


def warn_once(system: System, notices: Iterable[str]) -> None:
    """Log each notice that this study has not had yet, as `evaluate` is called in loops."""
    seen = _already_seen.setdefault(system, set())
    for notice in notices:
        if notice not in seen:
            log.warning(notice)
            seen.add(notice)


def warn_of_mistakes(system: System, curves: AnyArray, sets: AnyArray | None) -> None:
    """Give a notice of transposed inflows, and of curves that cross or are out of bounds."""
    if isinstance(curves, jax.core.Tracer):
        return
    sets_shape = None if sets is None else sets.shape
    if isinstance(curves, jax.Array):  # inspected once for each shape, as fetching it would slow a user's search
        seen = _already_seen.setdefault(system, set())
        if (curves.shape, sets_shape) in seen:
            return
        seen.add((curves.shape, sets_shape))
    if sets_shape is not None and _look_transposed(system, sets_shape):
        count, steps = sets_shape
        warn_once(system, [f"the inflows look transposed: they are read as {count:,} sets of {steps:,} steps"])
    if getattr(curves, "is_fully_addressable", True):
        warn_once(system, _faults_of_curves(system, np.asarray(curves)))


def _look_transposed(system: System, shape: Shape) -> bool:
    calendar = system.calendar
    if len(shape) != 2 or shape[1] == calendar.steps:
        return False
    count, steps = shape
    only_sets_make_whole_years = (
        calendar.lasting(count).years.is_integer() and not calendar.lasting(steps).years.is_integer()
    )
    return count == calendar.steps or (count > steps and only_sets_make_whole_years)


def _faults_of_curves(system: System, curves: np.ndarray) -> Iterator[str]:
    lower, upper = curve_bounds(system, curves.shape[-1])
    population = curves.reshape(-1, *curves.shape[-2:])
    sample = population[:: -(-len(population) // _MAX_INSPECTED)]
    tolerance = 1e-5 * upper.max(axis=1, keepdims=True)
    is_not_a_top = np.arange(1, len(lower))[:, None] % len(system.curve_names) > 0
    if ((np.diff(sample, axis=1) > tolerance[1:]) & is_not_a_top).any():
        yield "some curves cross, which may earn an objective that no rule can; the top goes first. See Study.repair"
    if ((sample < lower - tolerance) | (sample > upper + tolerance)).any():
        yield "some curves are out of bounds, which may earn an objective that no rule can; see Study.repair"

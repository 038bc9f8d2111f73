"""Mistakes that are easily made in the arrays given to `evaluate`."""

from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import jax
import numpy as np

from resjax._errors import InputError, log
from resjax._inflows.sets import finite_array
from resjax._model.policies import policy_of_kind
from resjax._study.curves import limits
from resjax._study.parts import System

_LOOKED_AT = 4096  # candidates
_seen: WeakKeyDictionary[System, set[Any]] = WeakKeyDictionary()


def checked_supply(system: System, supply: Any, curves: tuple[int, ...]) -> Any:
    supply, shape = finite_array("supply", supply), (len(system.suppliers), len(system.curve_names))
    if not policy_of_kind(system.policy).has_shares or supply.shape not in (shape, (*curves[:-2], *shape)):
        raise InputError(f"supply needs a policy with shares, and the shape (population, {shape[0]}, {shape[1]})")
    return supply


def warn_of_slips(system: System, curves: Any, sets: Any) -> None:
    """Each is said once. Arrays on a device are looked at once for each shape, as fetching them would slow a search."""
    seen, shapes = _seen.setdefault(system, set()), (curves.shape, None if sets is None else sets.shape)
    if isinstance(curves, jax.core.Tracer) or (isinstance(curves, jax.Array) and shapes in seen):
        return
    for slip in _slips(system, curves, shapes[1]):
        if slip not in seen:
            log.warning(slip)
        seen.add(slip)
    seen.update([shapes] * isinstance(curves, jax.Array))


def _slips(system: System, curves: Any, sets: tuple[int, ...] | None) -> Iterator[str]:
    calendar = system.calendar
    if sets is not None and len(sets) == 2 and sets[1] != calendar.steps:
        years, others = (calendar.lasting(steps).years for steps in sets)
        if sets[0] == calendar.steps or (sets[0] > sets[1] and years.is_integer() and not others.is_integer()):
            yield f"the inflows look transposed: they are read as {sets[0]:,} sets of {sets[1]:,} steps"
    if not getattr(curves, "is_fully_addressable", True):
        return
    (low, high), every = limits(system, curves.shape[-1]), np.asarray(curves).reshape(-1, *curves.shape[-2:])
    some, close = every[:: -(-len(every) // _LOOKED_AT)], 1e-5 * high.max(axis=1, keepdims=True)
    below_a_top = np.arange(1, len(low))[:, None] % len(system.curve_names) > 0
    if ((np.diff(some, axis=1) > close[1:]) & below_a_top).any():
        yield "some curves cross, which may earn an objective that no rule can; the top goes first. See Study.repair"
    if ((some < low - close) | (some > high + close)).any():
        yield "some curves are out of bounds, which may earn an objective that no rule can; see Study.repair"

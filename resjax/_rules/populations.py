"""A user's own population of curves, on the record or on their sets, wherever they call from."""

from functools import lru_cache
from typing import Any

import jax
import numpy as np
from jax import Array

from resjax._engine.devices import forces_scan, platform, platforms, sized
from resjax._engine.entry import is_traced, nestable, placed
from resjax._engine.spreading import devices_for, on_devices, resident
from resjax._errors import MAX_POPULATION, MAX_VALUES, InputError
from resjax._inflows.sets import site_ratios
from resjax._model.arrays import Model
from resjax._rules.arrays import build_model
from resjax._rules.runs import OBJECTIVE, run
from resjax._study.parts import Rule, System

_WORTH_A_DEVICE = 1e6  # steps; less is done sooner than a second device is woken


def objectives_of(system: System, curves: Any, sets: Any) -> Array:
    if len(platforms()) == 1 or is_traced(curves, sets) or _is_placed(curves) or _is_placed(sets):
        return _objectives_here(system, curves, sets)
    count, steps = _sets_and_steps(system, None if sets is None else sets.shape)
    with sized(len(curves) * count if curves.ndim == 3 else count, steps * len(system.reservoirs)), placed():
        return _objectives_here(system, curves, sets, platform())


def _is_placed(array: Any) -> bool:
    """An array that the user has placed is not ours to move."""
    return getattr(array, "committed", False)


def _objectives_here(system: System, curves: Any, sets: Any, place: str | None = None) -> Array:
    traced = is_traced(curves, sets)
    stays = traced or _is_placed(curves) or _is_placed(sets)
    dtype = jax.dtypes.canonicalize_dtype(np.float64) if curves.dtype == np.float64 else np.float32
    shapes = curves.shape, None if sets is None else sets.shape
    model, record, devices = _prepared(system, *shapes, dtype, stays, (place, forces_scan()))
    return _objectives(model, record, curves, sets, devices)


def _sets_and_steps(system: System, sets: tuple[int, ...] | None) -> tuple[int, int]:
    return (1, system.calendar.steps) if sets is None else (sets[0], sets[-1])


@lru_cache(maxsize=16)  # for a small batch, doing this again would take longer than the batch
def _prepared(
    system: System, curves: tuple[int, ...], sets: tuple[int, ...] | None, dtype: Any, one_device: bool, _where: Any
) -> tuple[Model, tuple[Array, Array], int]:
    """From the shapes of the arguments: the study on its devices, and how many those are."""
    wanted = len(system.columns)
    if len(curves) not in (2, 3) or curves[-2] != wanted or curves[-1] not in (12, system.calendar.periods):
        raise InputError(f"curves should have the shape (population, {wanted}, {system.ordinates}), not {curves}")
    population, (count, steps) = curves[0] if len(curves) == 3 else 1, _sets_and_steps(system, sets)
    if not 0 < population <= MAX_POPULATION or population * count > MAX_VALUES:
        raise InputError(
            f"the population must be from 1 to {MAX_POPULATION:,}, with at most {MAX_VALUES:,} results in all"
        )
    devices = 1 if one_device else devices_for(population * count * steps, max(population, count), _WORTH_A_DEVICE)
    arrays = build_model(system, system.calendar.lasting(steps)), (system.inflows, site_ratios(system, steps))
    model, record = resident(jax.tree.map(lambda leaf: np.asarray(leaf, dtype), arrays), devices)
    return model, record, devices


@nestable("devices")
def _objectives(model: Model, record: tuple[Array, Array], curves: Array, sets: Array | None, devices: int) -> Array:
    flows, ratios = record
    if sets is None:
        inflows = flows[None]
    elif sets.ndim == 3:
        inflows = sets
    else:
        inflows = sets[:, None] * ratios if len(ratios) > 1 else sets[:, None]
    rules, inflows = Rule(curves.astype(flows.dtype).reshape(-1, *curves.shape[-2:])), inflows.astype(flows.dtype)
    if devices == 1 or len(rules.curves) >= min(64 * devices, len(inflows)):
        result = on_devices(lambda both, part: run(OBJECTIVE, both[0], part, both[1]), (model, inflows), rules, devices)
    else:  # the sets are far more, so the devices share those
        result = on_devices(
            lambda both, part: run(OBJECTIVE, both[0], both[1], part).T, (model, rules), inflows, devices
        ).T
    return result.reshape(curves.shape[:-2] + (() if sets is None else (len(sets),)))

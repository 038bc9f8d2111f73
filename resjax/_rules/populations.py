"""A user's own population of curves, on the record or on their sets, wherever they call from."""

from functools import lru_cache
from typing import Any

import jax
import numpy as np
from jax import Array

from resjax._calendar import DAYS, LEAP_DAYS
from resjax._engine.devices import platform, platforms, sized
from resjax._engine.entry import is_traced, nestable, placed
from resjax._engine.spreading import devices_for, on_devices, resident
from resjax._errors import MAX_POPULATION, MAX_VALUES, InputError
from resjax._inflows.sets import site_ratios
from resjax._rules.arrays import build_model
from resjax._rules.runs import OBJECTIVE, run
from resjax._study.parts import Rule, System

_WORTH_A_DEVICE = 1e6  # steps; less is done sooner than a second device is woken


def objectives_of(system: System, curves: Any, sets: Any, supply: Any = None) -> Array:
    shapes = curves.shape, None if sets is None else sets.shape
    dtype = jax.dtypes.canonicalize_dtype(np.float64) if curves.dtype == np.float64 else np.float32
    # What the user has placed is not ours to move, and nor is anything inside their own jit.
    stays = is_traced(curves, sets) or getattr(curves, "committed", False) or getattr(sets, "committed", False)
    if stays or len(platforms()) == 1:
        return _objectives(*_prepared(system, *shapes, dtype, stays, None), curves, sets, supply)
    count, steps = _sets_and_steps(system, shapes[1])
    with sized(len(curves) * count if curves.ndim == 3 else count, steps * len(system.reservoirs)), placed():
        return _objectives(*_prepared(system, *shapes, dtype, stays, platform()), curves, sets, supply)


@lru_cache(maxsize=256)
class _Form:
    """What decides the compiled code. There is one for each, so that telling two apart takes no time."""

    def __init__(self, structure: Any, devices: int) -> None:
        self.structure, self.devices = structure, devices


def _sets_and_steps(system: System, sets: tuple[int, ...] | None) -> tuple[int, int]:
    return (1, system.calendar.steps) if sets is None else (sets[0], sets[-1])


@lru_cache(maxsize=16)  # for a small batch, doing this again would take longer than the batch
def _prepared(
    system: System, curves: tuple[int, ...], sets: tuple[int, ...] | None, dtype: Any, one_device: bool, _where: Any
) -> tuple[Any, tuple[Array, ...]]:
    """From the shapes of the arguments: the study's form, and its numbers on their devices."""
    wanted, ordinates = (
        len(system.columns),
        (12, 36, DAYS, LEAP_DAYS) if system.calendar.is_daily else (12, system.calendar.periods),
    )
    if len(curves) not in (2, 3) or curves[-2] != wanted or curves[-1] not in ordinates:
        turned = "; they look transposed" * (len(curves) > 1 and curves[-1] == wanted and curves[-2] in ordinates)
        raise InputError(
            f"curves should have the shape (population, {wanted}, {system.ordinates}), not {curves}{turned}"
        )
    population, (count, steps) = curves[0] if len(curves) == 3 else 1, _sets_and_steps(system, sets)
    if not 0 < population <= MAX_POPULATION or population * count > MAX_VALUES:
        raise InputError(
            f"the population must be from 1 to {MAX_POPULATION:,}, with at most {MAX_VALUES:,} results in all"
        )
    devices = 1 if one_device else devices_for(population * count * steps, max(population, count), _WORTH_A_DEVICE)
    has_side_streams = sets is not None and len(sets) == 2 and len(system.sites) > 1
    by_site = site_ratios(system, steps) if has_side_streams else system.inflows if sets is None else None
    leaves, structure = jax.tree.flatten((build_model(system, system.calendar.lasting(steps)), by_site))
    return _Form(structure, devices), resident(tuple(np.asarray(leaf, dtype) for leaf in leaves), devices)


@nestable("form")
def _objectives(form: Any, leaves: tuple[Array, ...], curves: Array, sets: Array | None, supply: Array | None) -> Array:
    (model, by_site), devices, dtype = jax.tree.unflatten(form.structure, leaves), form.devices, leaves[0].dtype
    if sets is None:
        inflows = by_site[None]
    elif sets.ndim == 3:
        inflows = sets
    else:
        inflows = sets[:, None] if by_site is None else sets[:, None] * by_site
    rules, inflows = Rule(curves.astype(dtype).reshape(-1, *curves.shape[-2:])), inflows.astype(dtype)
    if supply is not None:
        rules = rules._replace(
            supply=jax.numpy.broadcast_to(supply.astype(dtype), (len(rules.curves), *supply.shape[-2:]))
        )
    if devices == 1 or len(rules.curves) >= min(64 * devices, len(inflows)):
        result = on_devices(lambda both, part: run(OBJECTIVE, both[0], part, both[1]), (model, inflows), rules, devices)
    else:  # the sets are far more, so the devices share those
        result = on_devices(
            lambda both, part: run(OBJECTIVE, both[0], both[1], part).T, (model, rules), inflows, devices
        ).T
    return result.reshape(curves.shape[:-2] + (() if sets is None else (len(sets),)))

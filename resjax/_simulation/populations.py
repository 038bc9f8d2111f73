"""The work of `evaluate`: a user's own population of curves, on the record or on their own inflow sets."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import PyTreeDef
from numpy.typing import DTypeLike

from resjax._calendar import DAYS, LEAP_DAYS, Calendar
from resjax._engine.devices import platform, platforms, work_size
from resjax._engine.entry import is_traced, jit_nestable, on_chosen_device
from resjax._engine.spreading import copy_to_devices, devices_for, on_devices
from resjax._errors import MAX_POPULATION, MAX_VALUES, InputError
from resjax._inflows.sets import site_ratios
from resjax._model.arrays import Model
from resjax._model.rule import Rule
from resjax._simulation.model import build_model
from resjax._simulation.runs import OBJECTIVE, run
from resjax._study.curves import standard_rule
from resjax._study.parts import System
from resjax.optimizers._interface import AnyArray

Shape = tuple[int, ...]

_STEPS_WORTH_A_DEVICE = 1e6  # fewer are done sooner than a second device is woken
_RULES_WORTH_A_DEVICE = 64


def objectives_of(
    system: System,
    curves: AnyArray,
    sets: AnyArray | None,
    supply: AnyArray | None = None,
    free: Mapping[str, AnyArray] | None = None,
    calendar: Calendar | None = None,
) -> Array:
    """Return the objective of each candidate on each set.

    Free parameters are by default the standard policy's, and sets without a `calendar` start with the record.
    """
    shapes = (curves.shape, None if sets is None else sets.shape, calendar)
    dtype = jax.dtypes.canonicalize_dtype(np.float64) if curves.dtype == np.float64 else np.float32
    # What the user has placed is not ours to move, and nor is anything inside their own jit.
    must_stay = is_traced(curves, sets) or getattr(curves, "committed", False) or getattr(sets, "committed", False)
    if must_stay or len(platforms()) == 1:
        return _objectives(*_prepare(system, *shapes, dtype, must_stay, None), curves, sets, supply, free)
    count, steps = _sets_and_steps(system, shapes[1])
    runs = len(curves) * count if curves.ndim == 3 else count
    with work_size(runs, steps * len(system.reservoirs)), on_chosen_device():
        return _objectives(*_prepare(system, *shapes, dtype, must_stay, platform()), curves, sets, supply, free)


@lru_cache(maxsize=256)
class _Layout:
    """What decides the compiled code. Equal layouts are one object, so that telling two apart takes no time."""

    def __init__(self, structure: PyTreeDef, devices: int) -> None:
        self.structure = structure
        self.devices = devices


class _Study(NamedTuple):
    """The study's own part of a call."""

    model: Model
    by_site: np.ndarray | None  # the record; or for sets of one site, each site's flow as a multiple of it
    standard: Rule  # the standard policy, without its curves or shares


def _sets_and_steps(system: System, sets: Shape | None) -> tuple[int, int]:
    return (1, system.calendar.steps) if sets is None else (sets[0], sets[-1])


def _check_curves_shape(system: System, shape: Shape) -> None:
    curves = len(system.columns)
    ordinates = (12, 36, DAYS, LEAP_DAYS) if system.calendar.is_daily else (12, system.calendar.periods)
    if len(shape) in (2, 3) and shape[-2] == curves and shape[-1] in ordinates:
        return
    message = f"curves should have the shape (population, {curves}, {system.ordinates}), not {shape}"
    if len(shape) > 1 and shape[-1] == curves and shape[-2] in ordinates:
        message += "; they look transposed"
    raise InputError(message)


@lru_cache(maxsize=16)  # for a small batch, doing this again would take longer than the batch
def _prepare(
    system: System,
    curves: Shape,
    sets: Shape | None,
    calendar: Calendar | None,
    dtype: DTypeLike,
    one_device: bool,
    _platform: str | None,
) -> tuple[_Layout, tuple[Array, ...]]:
    """Check the shapes of the arguments, and return the study's layout and its numbers on their devices."""
    _check_curves_shape(system, curves)
    population = curves[0] if len(curves) == 3 else 1
    count, steps = _sets_and_steps(system, sets)
    if not 0 < population <= MAX_POPULATION or population * count > MAX_VALUES:
        raise InputError(
            f"the population must be from 1 to {MAX_POPULATION:,}, with at most {MAX_VALUES:,} results in all"
        )
    devices = 1
    if not one_device:
        devices = devices_for(population * count * steps, max(population, count), _STEPS_WORTH_A_DEVICE)
    calendar = calendar or system.calendar.lasting(steps)
    by_site = None
    if sets is None:
        by_site = system.inflows
    elif len(sets) == 2 and len(system.sites) > 1:
        by_site = site_ratios(system, calendar)
    standard = Rule(system.policy, None, free=standard_rule(system).free)
    leaves, structure = jax.tree.flatten(_Study(build_model(system, calendar), by_site, standard))
    return _Layout(structure, devices), copy_to_devices(tuple(np.asarray(leaf, dtype) for leaf in leaves), devices)


@jit_nestable("layout")
def _objectives(
    layout: _Layout,
    leaves: tuple[Array, ...],
    curves: Array,
    sets: Array | None,
    supply: Array | None,
    free: Mapping[str, Array] | None,
) -> Array:
    model, by_site, standard = jax.tree.unflatten(layout.structure, leaves)
    dtype = leaves[0].dtype
    if sets is None:
        inflows = by_site[None]
    elif sets.ndim == 3:
        inflows = sets
    else:
        inflows = sets[:, None] if by_site is None else sets[:, None] * by_site
    population = curves.astype(dtype).reshape(-1, *curves.shape[-2:])

    def for_each_candidate(values: Array, axes: int) -> Array:
        return jnp.broadcast_to(values.astype(dtype), (len(population), *values.shape[-axes:]))

    rules = Rule(
        standard.policy,
        population,
        None if supply is None else for_each_candidate(supply, axes=2),
        {name: for_each_candidate(values, axes=1) for name, values in (free or standard.free).items()},
    )
    result = _on_devices(model, rules, inflows.astype(dtype), layout.devices)
    return result.reshape(curves.shape[:-2] + (() if sets is None else (len(sets),)))


def _on_devices(model: Model, rules: Rule, inflows: Array, devices: int) -> Array:
    """Share the rules among the devices, or the sets if there are far more of those."""

    def some_rules(shared: tuple[Model, Array], rules: Rule) -> Array:
        return run(OBJECTIVE, shared[0], rules, shared[1])

    def some_sets(shared: tuple[Model, Rule], inflows: Array) -> Array:
        return run(OBJECTIVE, shared[0], shared[1], inflows).T

    if devices == 1 or len(rules.curves) >= min(_RULES_WORTH_A_DEVICE * devices, len(inflows)):
        return on_devices(some_rules, (model, inflows), rules, devices)
    return on_devices(some_sets, (model, rules), inflows, devices).T

"""The objective of many curves at once."""

from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._compiling import is_traced, resident, tuned
from resjax._errors import MAX_POPULATION, MAX_SETS, MAX_STEPS, MAX_VALUES, InputError
from resjax._model.arrays import Model, build_model
from resjax._model.sweep import devices_to_sweep, spread_objectives
from resjax._study.parts import Rule, System
from resjax._study.study import Study, system_of


def evaluate(study: Study, curves: Any, inflows: Any = None) -> Array:
    """The study's objective for a whole population of curves, on the tuned path.

    It works inside your own ``jax.jit``, ``jax.vmap`` and ``jax.grad``. It computes in float32, or in
    float64 if JAX's 64-bit mode is on and the curves are float64. Curves are not checked for order or bounds.

    Parameters
    ----------
    study : Study
    curves : array, shape (population, curves, 12)
        Mm3, the top curve first, January first. Ten-day studies also take 36 ordinates. A network takes
        the curves of its reservoirs one after another. Without the first axis, one candidate.
    inflows : array, shape (sets, steps), optional
        Mm3, starting in the record's first season; by default the record. A study with several
        sites takes (sets, sites, steps).

    Returns
    -------
    array, shape (population,) or (population, sets)

    Examples
    --------
    >>> import numpy as np, resjax
    >>> study = resjax.load_study("ubonratana")
    >>> population = np.stack([study.curves.to_numpy().T] * 3)
    >>> resjax.evaluate(study, population, np.full((5, 24), 200.0)).shape
    (3, 5)
    """
    system, curves = system_of(study), _array("curves", curves)
    sets = None if inflows is None else checked_sets(system, inflows)
    traced = is_traced(curves, sets)
    # An array that the user has placed is not ours to move.
    stays = traced or getattr(curves, "committed", False) or getattr(sets, "committed", False)
    dtype = jax.dtypes.canonicalize_dtype(np.float64) if curves.dtype == np.float64 else np.float32
    model, record, devices = _prepared(system, curves.shape, None if sets is None else sets.shape, dtype, stays)
    return (_nested if traced else _outermost)(model, record, curves, sets, devices)


@lru_cache(maxsize=16)  # for a small batch, doing this again would take a fifth of the time
def _prepared(
    system: System, curves: tuple[int, ...], sets: tuple[int, ...] | None, dtype: Any, one_device: bool
) -> tuple[Model, tuple[Array, Array], int]:
    """From the shapes of the arguments: the study on its devices, and how many those are."""
    wanted = len(system.columns)
    if len(curves) not in (2, 3) or curves[-2] != wanted or curves[-1] not in (12, system.calendar.periods):
        raise InputError(f"curves should have the shape (population, {wanted}, {system.ordinates}), not {curves}")
    population = curves[0] if len(curves) == 3 else 1
    count, steps = (1, system.calendar.steps) if sets is None else (sets[0], sets[-1])
    if not 0 < population <= MAX_POPULATION or population * count > MAX_VALUES:
        raise InputError(
            f"the population must be from 1 to {MAX_POPULATION:,}, with at most {MAX_VALUES:,} results in all"
        )
    devices = 1 if one_device else devices_to_sweep(population, count, steps)
    return *_on_device(system, steps, np.dtype(dtype), devices), devices


def _array(name: str, values: Any) -> Any:
    if isinstance(values, Array):
        return values
    try:
        array = np.asarray(values)
        array = array if array.dtype.kind == "f" else array.astype(float)
    except jax.errors.TracerArrayConversionError:
        return jnp.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} should be an array of numbers") from None
    if array.size <= MAX_VALUES and not np.isfinite(array).all():
        raise InputError(f"{name} should be finite, and hold NaN or infinity")
    return array


def checked_sets(system: System, inflows: Any) -> Any:
    """Inflow sets as `[sets, sites, steps]`, or as `[sets, steps]` for a single reservoir."""
    sets = _array("inflows", inflows)
    sites = len(system.sites)
    if not ((sets.ndim == 2 and len(system.reservoirs) == 1) or (sets.ndim == 3 and sets.shape[1] == sites)):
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


@lru_cache(maxsize=16)
def _on_device(system: System, steps: int, dtype: np.dtype, devices: int) -> tuple[Model, tuple[Array, Array]]:
    arrays = build_model(system, system.calendar.lasting(steps)), (system.inflows, site_ratios(system, steps))
    return resident(jax.tree.map(lambda leaf: np.asarray(leaf, dtype), arrays), devices)


def _evaluate(model: Model, record: tuple[Array, Array], curves: Array, sets: Array | None, devices: int) -> Array:
    flows, ratios = record
    if sets is None:
        inflows = flows[None]
    elif sets.ndim == 3:
        inflows = sets
    else:
        inflows = sets[:, None] * ratios if len(ratios) > 1 else sets[:, None]
    rules = Rule(curves.astype(flows.dtype).reshape(-1, *curves.shape[-2:]))
    result = spread_objectives(model, rules, inflows.astype(flows.dtype), devices)
    return result.reshape(curves.shape[:-2] + (() if sets is None else (len(sets),)))


_outermost = tuned("devices")(_evaluate)
_nested = jax.jit(_evaluate, static_argnames="devices")

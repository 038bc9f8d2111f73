"""Every candidate against every inflow set, in tiles that bound the memory and over all devices."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from resjax._compiling import devices_for, in_tiles, spread
from resjax._devices import compiles_whole_loops, on_cpu
from resjax._model.arrays import Model
from resjax._model.objectives import normaliser, weighted
from resjax._model.stepwise import stepwise_costs
from resjax._model.yearwise import suits_years, yearwise_objective
from resjax._study.parts import Rule

WORTH_A_DEVICE = 1e6  # steps; less is done sooner than a second device is woken
_LANES = 64  # candidates in one turn of the widest vector loop; any left over would be done one by one


def _tile(rules: int, sets: int) -> tuple[int, int]:
    """The most candidates and sets to take at once: what a core's cache holds, or what keeps a GPU busy."""
    if not on_cpu():
        candidates, pairs = 2**20, 2**24
    elif sets == 1 and compiles_whole_loops():
        candidates = pairs = 256
    else:
        candidates, pairs = 4096, 2**15
    return candidates, max(1, pairs // min(rules, candidates))


def _sweep(rules: Rule, inflows: Array, costs: Callable[[Rule, Array], Array]) -> Array:
    most_rules, most_sets = _tile(len(rules.curves), len(inflows))

    def against_sets(tile: Rule) -> Array:
        against = partial(costs, tile)
        if len(inflows) == 1:
            return against(inflows[0])[:, None]
        return jnp.moveaxis(in_tiles(jax.vmap(against), inflows, most_sets), 0, 1)  # candidates fill the vector lanes

    lanes = _LANES if len(rules.curves) > _LANES // 8 else 1
    return in_tiles(against_sets, rules, most_rules, lanes)


def objectives(model: Model, rules: Rule, inflows: Array, quick_to_compile: bool = False) -> Array:
    """`[candidates, sets]`, from `inflows[sets, sites, steps]`."""
    if suits_years(model) and not quick_to_compile:
        return _sweep(rules, inflows, partial(yearwise_objective, model))
    return _sweep(rules, inflows, lambda tile, flows: weighted(model, stepwise_costs(model, tile, flows)))


def separate_objectives(model: Model, rules: Rule, inflows: Array) -> Array:
    """`[candidates, sets, objectives]`, not weighted."""
    factors = [normaliser(model, kind) for kind in model.objectives]

    def costs(tile: Rule, flows: Array) -> Array:
        sums = stepwise_costs(model, tile, flows)
        return jnp.stack([factor * cost for factor, cost in zip(factors, sums, strict=True)], axis=1)

    return _sweep(rules, inflows, costs)


def devices_to_sweep(rules: int, sets: int, steps: int) -> int:
    return devices_for(rules * sets * steps, max(rules, sets), WORTH_A_DEVICE)


def spread_objectives(model: Model, rules: Rule, inflows: Array, devices: int) -> Array:
    """`objectives`, with the devices sharing the candidates, or the sets if those are far more."""
    if len(rules.curves) >= min(64 * devices, len(inflows)):
        return spread(lambda shared, part: objectives(shared[0], part, shared[1]), (model, inflows), rules, devices)
    return spread(lambda shared, part: objectives(shared[0], shared[1], part).T, (model, rules), inflows, devices).T

"""Rules tried on many inflow sets, a chunk of sets at a time, so that memory does not grow with their number."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from resjax._calendar import join_ordinates
from resjax._compiling import devices_for, in_tiles, precise, spread
from resjax._devices import on_cpu
from resjax._errors import MAX_SETS, MAX_VALUES, InputError, check_seed, whole_number
from resjax._inflows.files import read_sets
from resjax._inflows.generators import draw, fit
from resjax._model.arrays import Model, build_model
from resjax._model.scan import fold
from resjax._model.tallies import Tally, tally
from resjax._search.conduct import progress_bar
from resjax._study.parts import Rule, System
from resjax._workflows.evaluate import checked_sets, site_ratios
from resjax._workflows.generate import CHECKED_SETS, checked, steps_in


class Sets(NamedTuple):
    number: int
    steps: int
    take: Callable[[range], np.ndarray]  # [sets, sites, steps]
    summary: dict[str, Any]
    files: list[Path]


def inflow_sets(system: System, sets: int | None, inflows: Any, generator: str, years: int | None, seed: int) -> Sets:
    """The user's own sets, or else generated ones."""
    if inflows is None:
        count, steps = whole_number("sets", 500 if sets is None else sets, 1, MAX_SETS), steps_in(system, years)
        fitted, seed = fit(system, generator), check_seed(seed)
        summary = {"sets": count, "steps": steps, "generator": generator, "seed": seed}
        return Sets(count, steps, lambda numbers: draw(fitted, seed, numbers, steps), summary, [])
    if sets is not None or years is not None:
        raise InputError("give either inflows of your own, or the sets and years to generate")
    own = np.asarray(checked_sets(system, read_sets(system, inflows)))
    count, steps = len(own), own.shape[-1]
    if steps < system.calendar.periods:
        raise InputError(f"the sets have {steps} steps, and need at least a whole year")

    def take(numbers: range) -> np.ndarray:
        chunk = own[np.minimum(numbers, count - 1)]
        return chunk if chunk.ndim == 3 else chunk[:, None] * site_ratios(system, steps)

    files = [Path(inflows).absolute()] if isinstance(inflows, str | os.PathLike) else []
    return Sets(count, steps, take, {"sets": count, "steps": steps}, files)


def stacked(system: System, rules: Mapping[str, Rule]) -> Rule:
    curves = np.array([join_ordinates(rule.curves, system.calendar.periods) for rule in rules.values()])
    if all(rule.supply is None for rule in rules.values()):
        return Rule(curves)
    given = np.array([demand.supply for demand in system.demands])
    return Rule(curves, np.array([given if rule.supply is None else rule.supply for rule in rules.values()]))


@precise("devices")
def _tallies(model: Model, forcings: Any, factors: Array, rules: Rule, sets: Array, devices: int) -> Tally:
    """Leaves `[sets, rules, demand factors, inflow factors]`."""

    def part(shared: Any, sets: Array) -> Tally:
        model, forcings, factors, rules = shared

        def one(rule: Rule, forcing: Any, factor: Array, inflows: Array) -> Tally:
            return tally(replace(model, forcing=forcing), rule, inflows * factor)

        grid: Any = one
        for axis in (3, 2, 1, 0):  # the sets come last, and so fill the vector lanes
            grid = jax.vmap(grid, tuple(0 if at == axis else None for at in range(4)))
        cases = len(rules.curves) * len(factors) * len(forcings[0].per_demand)
        return in_tiles(
            lambda sets: jax.tree.map(lambda leaf: leaf.transpose(3, 0, 1, 2), grid(rules, forcings, factors, sets)),
            sets,
            max(64, (2048 if on_cpu() else 2**20) // cases),
        )

    return spread(part, (model, forcings, factors, rules), sets.astype(float), devices)


def try_rules(
    system: System,
    rules: Rule,
    sets: Sets,
    demand_factors: Sequence[float],
    inflow_factors: Sequence[float],
    progress: bool | None,
) -> Tally:
    cases = len(rules.curves) * len(demand_factors) * len(inflow_factors)
    if cases * sets.number * (15 + 6 * len(system.demands)) > MAX_VALUES:
        raise InputError(f"{cases:,} cases on {sets.number:,} sets give more than the limit of {MAX_VALUES:,} figures")
    models = [build_model(system, system.calendar.lasting(sets.steps), factor) for factor in demand_factors]
    forcings = jax.tree.map(lambda *leaves: np.stack(leaves), *(model.forcing for model in models))
    chunks = -(-sets.number // max(1, 2**22 // (sets.steps * len(system.sites))))
    size = -(-sets.number // chunks)
    devices, parts = devices_for(cases * size * sets.steps, size, 2e5), []
    with progress_bar(sets.number, "sets", progress) as bar:
        for first in range(0, sets.number, size):
            chunk = sets.take(range(first, first + size))
            parts.append(_tallies(models[0], forcings, np.array(inflow_factors, float), rules, chunk, devices))
            bar.update(min(size, sets.number - first))
    return jax.tree.map(lambda *leaves: np.concatenate(leaves)[: sets.number], *parts)


@precise()
def _storages(model: Model, rules: Rule, sets: Array) -> Array:
    def one(rule: Rule, inflows: Array) -> Array:
        return fold(model, rule, inflows, lambda _, steps, *__: (None, sum(step.storage for step in steps)), None)[1]

    return jax.lax.map(lambda rule: jax.vmap(one, (None, 0))(rule, sets.astype(float)), rules)


def sample(system: System, sets: Sets) -> np.ndarray:
    return sets.take(range(min(sets.number, CHECKED_SETS, max(1, 2**21 // sets.steps))))


def storage_percentiles(system: System, rules: Rule, sets: np.ndarray, percentiles: Sequence[int]) -> np.ndarray:
    """`[rules, percentiles, steps]`, of all reservoirs together."""
    model = build_model(system, system.calendar.lasting(sets.shape[-1]))
    return np.percentile(_storages(model, rules, sets), percentiles, axis=1).transpose(1, 0, 2)


def doubts_about(system: System, sets: Sets, drawn: np.ndarray) -> list[str]:
    return (
        checked(system, drawn)[1]
        if "generator" in sets.summary and sets.steps >= 3 * system.calendar.periods + 3
        else []
    )

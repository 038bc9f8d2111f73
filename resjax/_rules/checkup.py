"""One device tried on one study: its answers beside a float64 loop in NumPy, and its speed."""

import time
from typing import Any, NamedTuple

import jax
import numpy as np

from resjax._calendar import join_ordinates
from resjax._model.objectives import step_costs, weighted
from resjax._model.places import Operation
from resjax._model.river import operate
from resjax._rules.arrays import build_model, single
from resjax._rules.populations import objectives_of
from resjax._rules.runs import OBJECTIVE, engine_for
from resjax._study.curves import limits
from resjax._study.parts import Rule, System

_COMPARED = 256  # candidates
_TOLERANCES = {np.float32: 1e-3, np.float64: 1e-9}


class Checked(NamedTuple):
    engine: str
    float32_error: float  # relative, and exceeded by one candidate in fifty: round-off can tip a step into a zone
    float64_error: float
    agrees: bool
    steps_a_second: float


def _in_numpy(system: System, curves: np.ndarray) -> np.ndarray:
    model, by_season = build_model(system), join_ordinates(curves, system.calendar.periods).T
    storages, total = [dam.initial_storage for dam in model.dams], np.zeros(len(curves))
    for at, flows in enumerate(system.inflows.T):
        now = jax.tree.map(lambda leaf, at=at: leaf[at], model.forcing)
        steps = operate(Operation(model, storages, now, flows, by_season[system.calendar.seasons[at]], None))
        storages = [step.storage for step in steps]
        total += weighted(model, step_costs(model, steps, now))
    return total


def _seconds(system: System, curves: Any) -> float:
    began = time.perf_counter()
    objectives_of(system, curves, None).block_until_ready()
    return time.perf_counter() - began


def checked(system: System, device: Any, population: int) -> Checked:
    low, high = limits(system, 12)
    drawn = np.random.default_rng(0).uniform(low, high, (population, *low.shape)).astype(np.float32)
    curves = np.sort(drawn.reshape(population, len(system.reservoirs), -1, 12), axis=2)[:, :, ::-1].reshape(drawn.shape)
    expected, errors = _in_numpy(system, curves[:_COMPARED].astype(float)), []
    with jax.default_device(device):
        for dtype, count in ((np.float32, population), (np.float64, _COMPARED)):
            with jax.enable_x64(dtype is np.float64):
                found = objectives_of(system, jax.device_put(curves[:count].astype(dtype), device), None)
            misses = np.nan_to_num(np.abs(np.asarray(found)[:_COMPARED] - expected), nan=np.inf)
            errors.append(float(np.sort(misses / np.abs(expected).mean())[-_COMPARED // 50]))
        placed = jax.device_put(curves, device)
        seconds = min(_seconds(system, placed) for _ in range(5))
        engine = engine_for(OBJECTIVE, single(build_model(system)), Rule(curves), single(system.inflows[None]))
    agrees = all(error <= tolerance for error, tolerance in zip(errors, _TOLERANCES.values(), strict=True))
    steps = population * system.calendar.steps * len(system.reservoirs)
    return Checked(engine, errors[0], errors[1], agrees, steps / seconds)

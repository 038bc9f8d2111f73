"""One device tried on one study: its answers beside a float64 loop in NumPy, and its speed."""

import time
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from resjax._calendar import curves_by_season
from resjax._model.objectives import step_costs, weighted
from resjax._model.river import initial_state, step_river
from resjax._model.rule import Rule
from resjax._simulation.model import build_model, to_float32
from resjax._simulation.populations import objectives_of
from resjax._simulation.runs import OBJECTIVE, engine_for
from resjax._study.curves import curve_bounds
from resjax._study.parts import System

_COMPARED = 256  # candidates
_FLOAT32_TOLERANCE = 1e-3
_FLOAT64_TOLERANCE = 1e-9
_TIMINGS = 5


class DeviceCheck(NamedTuple):
    """How one device did on one study."""

    engine: str
    float32_error: float  # relative, and exceeded by one candidate in fifty: round-off can tip a step into a zone
    float64_error: float
    agrees: bool
    steps_a_second: float


def check_device(system: System, device: jax.Device, population: int) -> DeviceCheck:
    """Evaluate random curves on a device, compare the answers with NumPy's, and time it."""
    curves = _random_curves(system, population)
    compared = curves[:_COMPARED].astype(float)
    expected = _objectives_in_numpy(system, compared)

    def error(curves: np.ndarray) -> float:
        with jax.enable_x64(curves.dtype == np.float64):
            objectives = objectives_of(system, jax.device_put(curves, device), None)
        misses = np.nan_to_num(np.abs(np.asarray(objectives)[:_COMPARED] - expected), nan=np.inf)
        return float(np.sort(misses / np.abs(expected).mean())[-_COMPARED // 50])

    with jax.default_device(device):
        float32_error = error(curves)
        float64_error = error(compared)
        on_device = jax.device_put(curves, device)
        seconds = min(_seconds(system, on_device) for _ in range(_TIMINGS))
        model, inflows = to_float32((build_model(system), system.inflows[None]))
        engine = engine_for(OBJECTIVE, model, Rule(system.policy, curves), inflows)
    agrees = float32_error <= _FLOAT32_TOLERANCE and float64_error <= _FLOAT64_TOLERANCE
    steps = population * system.calendar.steps * len(system.reservoirs)
    return DeviceCheck(engine, float32_error, float64_error, agrees, steps / seconds)


def _random_curves(system: System, population: int) -> np.ndarray:
    lower, upper = curve_bounds(system, 12)
    drawn = np.random.default_rng(0).uniform(lower, upper, (population, *lower.shape)).astype(np.float32)
    by_reservoir = drawn.reshape(population, len(system.reservoirs), -1, 12)
    return np.sort(by_reservoir, axis=2)[:, :, ::-1].reshape(drawn.shape)


def _objectives_in_numpy(system: System, curves: np.ndarray) -> np.ndarray:
    """Step the model in NumPy, with all the candidates side by side."""
    model = build_model(system)
    by_season = curves_by_season(curves, system.calendar.periods, system.calendar.ordinates_on).T
    state = initial_state(model, system.policy)
    objectives = np.zeros(len(curves))
    for index, season in enumerate(system.calendar.seasons):
        forcing = jax.tree.map(lambda leaf, index=index: leaf[index], model.forcing)
        rule = Rule(system.policy, by_season[season])
        state, steps = step_river(model, rule, state, forcing, list(system.inflows[:, index]))
        objectives += weighted(model, step_costs(model, steps, forcing))
    return objectives


def _seconds(system: System, curves: Array) -> float:
    began = time.perf_counter()
    objectives_of(system, curves, None).block_until_ready()
    return time.perf_counter() - began

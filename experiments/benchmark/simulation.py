"""Steps a second: first that all agree, then timed in turns, each one's fastest round counting."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

import resjax
from experiments.benchmark import kernels
from experiments.reservoirs import folsom, shihmen


def drawn(population: int, sets: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
    random, dam = np.random.default_rng(0), kernels.figures()
    curves = np.sort(random.uniform(dam.dead, dam.flood, (population, 2, 12)), axis=1)[:, ::-1]
    return np.ascontiguousarray(curves, np.float32), random.lognormal(5.1, 1, (sets, steps)).astype(np.float32)


def fastest(runs: dict[str, Callable[[], Any]], rounds: int) -> pd.Series:
    seconds = dict.fromkeys(runs, np.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            began = time.perf_counter()
            jax.block_until_ready(run())
            seconds[name] = min(seconds[name], time.perf_counter() - began)
    return pd.Series(seconds)


def _beside_kernels(study: resjax.Study, shape: tuple[int, int, int], rounds: int) -> pd.Series:
    arrays = drawn(*shape)
    on_device = jax.device_put(arrays)
    runs: dict[str, Callable[[], Any]] = {
        "resjax": lambda: resjax.evaluate(study, *on_device),
        "Numba": lambda: kernels.with_numba(parallel=shape[0] > 256)(*arrays),
        "plain JAX": lambda: kernels.with_plain_jax()(*on_device),
        "NumPy": lambda: kernels.with_numpy(*arrays),
    }
    for name, run in runs.items():
        np.testing.assert_allclose(run(), runs["resjax"](), rtol=1e-3, atol=1, err_msg=name)
    return np.prod(shape) / fastest(runs, rounds)


def _beside_pywr(study: resjax.Study, data: Path, rounds: int) -> pd.Series:
    study, count = study.replace(reservoir={"net_evaporation_mm": 0, "flood_curve": None}), 256
    curves = jax.device_put(np.tile(study.curves.T.to_numpy(np.float32), (count, 1, 1)))
    runs: dict[str, Callable[[], Any]] = {
        "resjax": lambda: resjax.evaluate(study, curves),
        "Pywr": kernels.with_pywr(kernels.record(data), count),
    }
    np.testing.assert_allclose(runs["resjax"](), runs["Pywr"](), rtol=1e-4)
    return count * len(study.inflow) / fastest(runs, min(rounds, 3))


def _zones(study: resjax.Study, data: Path, population: int, rounds: int) -> pd.Series:
    ten_day = shihmen(data).replace(hydropower=None)
    curves, inflows = jax.device_put(drawn(population, 1, 1344))
    three, scaled = jax.numpy.concatenate([curves, curves[:, 1:] / 2], axis=1) / 6, inflows / 6
    runs: dict[str, Callable[[], Any]] = {
        "resjax": lambda: resjax.evaluate(study, curves, inflows),
        "zones, ten-day": lambda: resjax.evaluate(ten_day, three, scaled),
    }
    return population * 1344 / fastest(runs, 3 * rounds)


def measure(data: Path, quick: bool) -> pd.DataFrame:
    """Millions of steps a second."""
    study, rounds = folsom(data), 2 if quick else 7
    shapes = {"ensemble": (1024, 500, 384), "population": (65_536, 1, 1344), "small": (256, 1, 1344)}
    rows = {
        name: _beside_kernels(study, shape, rounds) for name, shape in shapes.items() if name == "small" or not quick
    }
    if not quick:
        rows["population, two policies"] = _zones(study, data, 65_536, rounds)
    rows["small, without losses"] = _beside_pywr(study, data, 1 if quick else rounds)
    return pd.DataFrame(rows).T / 1e6

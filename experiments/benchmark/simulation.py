"""Steps a second: first that all agree, then timed in turns, each one's fastest round counting."""

import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

import resjax
from experiments.benchmark import kernels
from experiments.reservoirs import folsom


def drawn(population: int, sets: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
    random, dam = np.random.default_rng(0), kernels.figures()
    curves = np.sort(random.uniform(dam.dead, dam.flood, (population, 2, 12)), axis=1)[:, ::-1]
    return np.ascontiguousarray(curves, np.float32), random.lognormal(5.1, 1, (sets, steps)).astype(np.float32)


def fastest(runs: dict[str, Callable[[], Any]], rounds: int) -> pd.Series:
    """A call that is short is made again for 20 ms, as in a search, so that it does not just time a cold cache."""
    seconds = dict.fromkeys(runs, np.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            began, calls = time.perf_counter(), 0
            while not calls or time.perf_counter() - began < 0.02:
                jax.block_until_ready(run())
                calls += 1
            seconds[name] = min(seconds[name], (time.perf_counter() - began) / calls)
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


def _studies(data: Path) -> dict[str, tuple[resjax.Study, int, int, Any]]:
    """Folsom made into each, with its reservoirs, the curves of each, and its Numba kernel."""
    from experiments.benchmark import more_kernels as more

    keys, inflow = tomllib.loads(kernels.STUDY.read_text()), {"values": kernels.record(data), "start": "1904-10"}
    lake, demand = keys["reservoir"], {"volume": keys["demand"][0]["volume"]}
    plant = {
        "capacity_mw": 1e4,
        "efficiency": more.EFFICIENCY,
        "tailwater": more.TAILWATER,
        "turbine_limit": more.TURBINES,
    }
    surveyed = lake | {"geometry": {"level": more.LEVELS, "storage": more.STORAGES}}
    three = {"kind": "zones", "curves": ["upper", "lower", "critical"]}
    zones = resjax.Study(reservoir=lake, inflow=inflow, demand=demand | {"supply": more.SUPPLY}, policy=three)
    energy = resjax.Study(reservoir=surveyed, inflow=inflow, demand=demand, hydropower=plant, objective="energy")
    network = resjax.Study(
        reservoir=[lake | {"name": at, "inflow": inflow} | ({} if at == "d" else {"downstream": "d"}) for at in "abcd"],
        demand=[demand | {"name": f"{at} users", "reservoir": at} for at in "abcd"],
    )
    return {
        "zones": (zones, 1, 3, more.zones),
        "hydropower": (energy, 1, 2, more.energy),
        "network": (network, 4, 2, more.network),
    }


def _beside_its_kernel(study: resjax.Study, dams: int, count: int, kernel: Any, quick: bool) -> pd.Series:
    random, dam, population = np.random.default_rng(0), kernels.figures(), 256 if quick else 65_536
    curves = np.sort(random.uniform(dam.dead, dam.flood, (population, dams, count, 12)), axis=2)[:, :, ::-1]
    arrays = curves.reshape(population, -1, 12).astype("f"), random.lognormal(5.1, 1, (1, dams, 1344)).astype("f")
    on_device = jax.device_put(arrays)
    runs = {"resjax": lambda: resjax.evaluate(study, *on_device), "Numba": lambda: kernel(not quick)(*arrays)}
    if np.isclose(runs["resjax"](), runs["Numba"](), rtol=1e-3).mean() < 0.98:  # round-off can tip a step into a zone
        raise AssertionError("the kernels disagree")
    return population * dams * 1344 / fastest(runs, 1 if quick else 15)


def measure(data: Path, quick: bool) -> pd.DataFrame:
    """Millions of steps a second."""
    study, rounds = folsom(data), 2 if quick else 7
    shapes = {"ensemble": (1024, 500, 384), "population": (65_536, 1, 1344), "small": (256, 1, 1344)}
    rows = {
        name: _beside_kernels(study, shape, rounds) for name, shape in shapes.items() if name == "small" or not quick
    }
    rows |= {name: _beside_its_kernel(*case, quick) for name, case in _studies(data).items()}
    rows["small, without losses"] = _beside_pywr(study, data, 1 if quick else rounds)
    return pd.DataFrame(rows).T / 1e6

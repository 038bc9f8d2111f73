"""This module measures how many steps a second resjax and its peers simulate.

All must first agree on the answer. They are then timed in turns, and the fastest round of each counts.
"""

import time
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, Protocol

import jax
import numpy as np
import pandas as pd

import resjax
from experiments.benchmark import kernels
from experiments.reservoirs import folsom

Task = Callable[[], object]  # work to be timed
Evaluation = Callable[[], np.ndarray | jax.Array | float]  # a task that returns objectives

FOLSOM_MONTHS = 1344
MIN_ROUND_SECONDS = 0.02
MIN_AGREEING_SHARE = 0.98  # of the candidates; not all, because round-off can tip a step into another zone
PYWR_SCENARIOS = 256
MAX_PYWR_ROUNDS = 3


class Workload(NamedTuple):
    """A workload gives the size of one call."""

    population: int
    sets: int  # of inflows
    steps: int


WORKLOADS = {
    "ensemble": Workload(population=1024, sets=500, steps=384),
    "population": Workload(population=65_536, sets=1, steps=FOLSOM_MONTHS),
    "small": Workload(population=256, sets=1, steps=FOLSOM_MONTHS),
}


class KernelBuilder(Protocol):
    """A kernel builder returns a Numba kernel for one thread or for all."""

    def __call__(self, *, parallel: bool) -> kernels.Kernel: ...


class Variant(NamedTuple):
    """A variant is Folsom made into another kind of study, with the Numba kernel that was written for it."""

    study: resjax.Study
    reservoirs: int
    curves_per_reservoir: int
    build_kernel: KernelBuilder


def _draw_curves(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Draw curves `[*shape, 12]` within Folsom's bounds. Along the last axis of `shape`, the highest is first."""
    dam = kernels.read_folsom()
    storages = random.uniform(dam.dead_storage, dam.flood_curve, (*shape, 12))
    highest_first = np.sort(storages, axis=-2)[..., ::-1, :]
    return np.ascontiguousarray(highest_first, np.float32)


def _draw_inflows(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Draw monthly inflows of about Folsom's size, in Mm3."""
    return random.lognormal(5.1, 1, shape).astype(np.float32)


def draw_curves_and_inflows(population: int, sets: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Return random curves `[population, 2, 12]` and inflows `[sets, steps]` for Folsom, the same at every call."""
    random = np.random.default_rng(0)
    curves = _draw_curves(random, (population, 2))
    inflows = _draw_inflows(random, (sets, steps))
    return curves, inflows


def fastest_seconds(tasks: Mapping[str, Task], rounds: int) -> pd.Series:
    """Time the tasks in turns, and return the seconds that a call of each took in its fastest round.

    A short call is repeated for `MIN_ROUND_SECONDS`, as in a search, so that it does not just time a cold cache.
    """
    seconds = dict.fromkeys(tasks, np.inf)
    for _ in range(rounds):
        for name, task in tasks.items():
            calls = 0
            start_time = time.perf_counter()
            while calls == 0 or time.perf_counter() - start_time < MIN_ROUND_SECONDS:
                jax.block_until_ready(task())
                calls += 1
            seconds_per_call = (time.perf_counter() - start_time) / calls
            seconds[name] = min(seconds[name], seconds_per_call)
    return pd.Series(seconds)


def _compare_two_curve_kernels(study: resjax.Study, workload: Workload, rounds: int) -> pd.Series:
    """Return the steps a second of resjax, Numba, plain JAX and NumPy, on Folsom under two curves."""
    arrays = draw_curves_and_inflows(*workload)
    device_arrays = jax.device_put(arrays)
    has_several_blocks = workload.population > kernels.BLOCK
    tasks: dict[str, Evaluation] = {
        "resjax": lambda: resjax.evaluate(study, *device_arrays),
        "Numba": lambda: kernels.build_numba_kernel(parallel=has_several_blocks)(*arrays),
        "plain JAX": lambda: kernels.build_plain_jax_kernel()(*device_arrays),
        "NumPy": lambda: kernels.numpy_kernel(*arrays),
    }
    for name, task in tasks.items():
        np.testing.assert_allclose(task(), tasks["resjax"](), rtol=1e-3, atol=1, err_msg=name)
    return np.prod(workload) / fastest_seconds(tasks, rounds)


def _compare_with_pywr(study: resjax.Study, data: Path, rounds: int) -> pd.Series:
    """Return the steps a second of resjax and Pywr, on Folsom without evaporation or a flood curve."""
    study = study.replace(reservoir={"net_evaporation_mm": 0, "flood_curve": None})
    curves = jax.device_put(np.tile(study.curves.T.to_numpy(np.float32), (PYWR_SCENARIOS, 1, 1)))
    tasks: dict[str, Evaluation] = {
        "resjax": lambda: resjax.evaluate(study, curves),
        "Pywr": kernels.build_pywr_run(kernels.read_monthly_inflow(data), PYWR_SCENARIOS),
    }
    np.testing.assert_allclose(tasks["resjax"](), tasks["Pywr"](), rtol=1e-4)
    return PYWR_SCENARIOS * len(study.inflow) / fastest_seconds(tasks, min(rounds, MAX_PYWR_ROUNDS))


def _build_variants(data: Path) -> dict[str, Variant]:
    """Return Folsom with zones, with a power plant, and as four dams in a network."""
    from experiments.benchmark import more_kernels  # this imports Numba, which other users of this module do not need

    folsom_keys = tomllib.loads(kernels.STUDY_FILE.read_text())
    reservoir = folsom_keys["reservoir"]
    demand = {"volume": folsom_keys["demand"][0]["volume"]}
    inflow = {"values": kernels.read_monthly_inflow(data), "start": "1904-10"}

    zones = resjax.Study(
        reservoir=reservoir,
        inflow=inflow,
        demand=demand | {"supply": more_kernels.ZONE_SUPPLY},
        policy={"kind": "zones", "curves": ["upper", "lower", "critical"]},
    )
    hydropower = resjax.Study(
        reservoir=reservoir
        | {"geometry": {"level": more_kernels.TABLE_LEVELS, "storage": more_kernels.TABLE_STORAGES}},
        inflow=inflow,
        demand=demand,
        hydropower={
            "capacity_mw": 1e4,  # too large ever to bind, as the Numba kernel has no such limit
            "efficiency": more_kernels.EFFICIENCY,
            "tailwater": more_kernels.TAILWATER,
            "turbine_limit": more_kernels.TURBINE_LIMIT,
        },
        objective="energy",
    )
    upper_dams = [reservoir | {"name": name, "inflow": inflow, "downstream": "d"} for name in ("a", "b", "c")]
    dams = [*upper_dams, reservoir | {"name": "d", "inflow": inflow}]
    network = resjax.Study(
        reservoir=dams,
        demand=[demand | {"name": f"{dam['name']} users", "reservoir": dam["name"]} for dam in dams],
    )
    return {
        "zones": Variant(zones, reservoirs=1, curves_per_reservoir=3, build_kernel=more_kernels.build_zones_kernel),
        "hydropower": Variant(
            hydropower, reservoirs=1, curves_per_reservoir=2, build_kernel=more_kernels.build_energy_kernel
        ),
        "network": Variant(
            network, reservoirs=4, curves_per_reservoir=2, build_kernel=more_kernels.build_network_kernel
        ),
    }


def _compare_variant(variant: Variant, *, quick: bool) -> pd.Series:
    """Return the steps a second of resjax and of the variant's own Numba kernel."""
    population = 256 if quick else 65_536
    random = np.random.default_rng(0)
    curves = _draw_curves(random, (population, variant.reservoirs, variant.curves_per_reservoir))
    inflows = _draw_inflows(random, (1, variant.reservoirs, FOLSOM_MONTHS))
    arrays = (curves.reshape(population, -1, 12), inflows)
    device_arrays = jax.device_put(arrays)
    tasks: dict[str, Evaluation] = {
        "resjax": lambda: resjax.evaluate(variant.study, *device_arrays),
        "Numba": lambda: variant.build_kernel(parallel=not quick)(*arrays),
    }
    agrees = np.isclose(tasks["resjax"](), tasks["Numba"](), rtol=1e-3)
    if agrees.mean() < MIN_AGREEING_SHARE:
        raise AssertionError("the kernels disagree")
    return population * variant.reservoirs * FOLSOM_MONTHS / fastest_seconds(tasks, rounds=1 if quick else 15)


def measure(data: Path, quick: bool) -> pd.DataFrame:
    """Return millions of steps a second, with a row for each kind of work and a column for each tool."""
    study = folsom(data)
    rounds = 2 if quick else 7
    workloads = {"small": WORKLOADS["small"]} if quick else WORKLOADS
    rows = {}
    for name, workload in workloads.items():
        rows[name] = _compare_two_curve_kernels(study, workload, rounds)
    for name, variant in _build_variants(data).items():
        rows[name] = _compare_variant(variant, quick=quick)
    rows["small, without losses"] = _compare_with_pywr(study, data, rounds=1 if quick else rounds)
    return pd.DataFrame(rows).T / 1e6

"""The two-curve objective as a careful user of each other tool would write it. Nothing here uses resjax."""

import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

STUDY = Path(__file__).parents[2] / "resjax" / "_examples" / "folsom" / "study.toml"
FIRST_MONTH = 9  # October, from 0


class Folsom(NamedTuple):
    demand: np.ndarray
    half: np.ndarray
    base: np.ndarray
    flood: np.ndarray
    dead: float
    initial: float


@cache
def figures() -> Folsom:
    keys = tomllib.loads(STUDY.read_text())
    dam, depth = keys["reservoir"], np.array(keys["reservoir"]["net_evaporation_mm"]) / 1000
    lists = (
        keys["demand"][0]["volume"],
        dam["area"]["slope"] * depth / 2,
        dam["area"]["intercept"] * depth,
        dam["flood_curve"],
    )
    demand, half, base, flood = np.array(lists, np.float32)
    return Folsom(demand, half, base, flood, dam["dead_storage"], dam["initial_storage"])


def record(data: Path) -> np.ndarray:
    daily = pd.read_csv(data / "folsom" / "folsom-daily-w2016.csv", index_col=0, parse_dates=True)["inflow"]
    return (daily.resample("MS").sum() * 1.23348183754752).to_numpy(np.float32)


def with_numpy(curves: np.ndarray, inflows: np.ndarray) -> np.ndarray:
    dam, by_month = figures(), np.ascontiguousarray(curves.T)[:, :, None]
    storage = np.full((len(inflows), len(curves)), dam.initial, np.float32)
    total = np.zeros_like(storage)
    for step, inflow in enumerate(inflows.T[..., None]):
        m = (step + FIRST_MONTH) % 12
        release = np.clip(storage + inflow - by_month[m, 1], 0, dam.demand[m])
        total += (dam.demand[m] - release) ** 2
        storage = np.clip(
            (storage * (1 - dam.half[m]) + (inflow - dam.base[m]) - release) / (1 + dam.half[m]), 0, by_month[m, 0]
        )
    return total.T


@cache
def with_numba(parallel: bool) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Blocks of candidates in the innermost loop, which LLVM vectorises."""
    import numba

    @numba.njit(parallel=parallel, fastmath=True)
    def kernel(curves: Any, inflows: Any, demand: Any, keep: Any, scale: Any, base: Any, initial: float) -> Any:
        out, zero = np.empty((len(curves), len(inflows)), np.float32), np.float32(0)
        for block in numba.prange((len(curves) + 255) // 256):
            first = 256 * block
            count = min(256, len(curves) - first)
            upper, lower = np.empty((12, count), np.float32), np.empty((12, count), np.float32)
            storage, total = np.empty(count, np.float32), np.empty(count, np.float32)
            for i in range(count):
                for m in range(12):
                    upper[m, i], lower[m, i] = curves[first + i, 0, m], curves[first + i, 1, m]
            for number in range(len(inflows)):
                for i in range(count):
                    storage[i], total[i] = initial, zero
                for step in range(inflows.shape[1]):
                    m = (step + FIRST_MONTH) % 12
                    inflow, wanted, kept, scaled, lost = inflows[number, step], demand[m], keep[m], scale[m], base[m]
                    for i in range(count):
                        release = min(max(storage[i] + inflow - lower[m, i], zero), wanted)
                        total[i] += (wanted - release) * (wanted - release)
                        storage[i] = max(min(storage[i] * kept + (inflow - lost - release) * scaled, upper[m, i]), zero)
                for i in range(count):
                    out[first + i, number] = total[i]
        return out

    dam = figures()
    return lambda curves, inflows: kernel(
        curves, inflows, dam.demand, (1 - dam.half) / (1 + dam.half), 1 / (1 + dam.half), dam.base, dam.initial
    )


@cache
def with_plain_jax() -> Callable[[Any, Any], Any]:
    import jax
    import jax.numpy as jnp

    dam = figures()

    def objective(curves: Any, inflow: Any) -> Any:
        def step(carry: Any, now: Any) -> Any:
            (storage, total), (flow, m, wanted, half, base) = carry, now
            release = jnp.clip(storage + flow - curves[1, m], 0, wanted)
            storage = jnp.clip((storage * (1 - half) + flow - release - base) / (1 + half), 0, curves[0, m])
            return (storage, total + (wanted - release) ** 2), None

        m = (np.arange(len(inflow)) + FIRST_MONTH) % 12
        return jax.lax.scan(
            step, (jnp.float32(dam.initial), jnp.float32(0)), (inflow, m, dam.demand[m], dam.half[m], dam.base[m])
        )[0][1]

    return jax.jit(jax.vmap(jax.vmap(objective, (None, 0)), (0, None)))


def with_pywr(inflow: np.ndarray, scenarios: int) -> Callable[[], float]:
    """The standard policy without evaporation or flood curve, which is what both tools can say in the same way."""
    from pywr.core import Catchment, Model, Output, Scenario, Storage
    from pywr.parameters import ArrayIndexedParameter
    from pywr.recorders import NumpyArrayNodeRecorder

    dam, months = figures(), pd.period_range("1904-10", periods=len(inflow), freq="M")
    days, demand = months.days_in_month.to_numpy(float), dam.demand[months.month - 1].astype(float)
    model = Model(start="1904-10-01", end=str(months[-1].end_time.date()), timestep="M")
    Scenario(model, "candidates", size=scenarios)
    lake = Storage(
        model, "lake", max_volume=float(dam.flood.max()), min_volume=dam.dead, initial_volume=dam.initial, cost=-1
    )
    supply = Output(model, "supply", max_flow=ArrayIndexedParameter(model, demand / days), cost=-10)
    Catchment(model, "river", flow=ArrayIndexedParameter(model, inflow / days)).connect(lake)
    lake.connect(supply)
    lake.connect(Output(model, "spill"))
    supplied = NumpyArrayNodeRecorder(model, supply)

    def run() -> float:
        model.run()
        return float(((demand - supplied.data[:, 0] * days) ** 2).sum())

    return run

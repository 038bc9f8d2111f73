"""This module writes Folsom's two-curve objective as a careful user of each other tool would.

Nothing here uses resjax. Each tool is imported only where it is used, so that a cold start pays for no other.

In each month, the demand is released as far as the lower curve allows, and what is left above the upper curve spills.
The objective is the sum of the squared deficits. Evaporation is taken from the mean of the areas at the month's start
and end, and the area is a straight line in the storage, so the water balance is

    end = start + inflow - release - fixed_loss - half_rate * (start + end)

Solved for the end storage, that is

    end = (start * (1 - half_rate) + inflow - fixed_loss - release) / (1 + half_rate)
        = start * storage_factor + (inflow - fixed_loss - release) * flow_factor

The speed of these kernels is what is measured, so a change to their operations changes the benchmark.
"""

import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from jax import Array

# From curves [candidates, curves, 12] and inflows [sets, steps], in Mm3, to objectives [candidates, sets].
Kernel = Callable[[np.ndarray, np.ndarray], np.ndarray]

STUDY_FILE = Path(__file__).parents[2] / "resjax" / "_examples" / "folsom" / "study.toml"
FIRST_MONTH = 9  # October, where January is 0
MM3_PER_TAF = 1.23348183754752
BLOCK = 256  # the candidates that a Numba kernel takes through the record together
UPPER = 0  # the index of the upper curve
LOWER = 1  # the index of the lower curve


class Folsom(NamedTuple):
    """These are Folsom's figures. Each array has twelve months, January first, in float32."""

    demand: np.ndarray  # Mm3
    half_rate: np.ndarray  # half of the evaporation that each Mm3 of storage adds
    fixed_loss: np.ndarray  # Mm3, the evaporation from the area at no storage
    flood_curve: np.ndarray  # Mm3
    dead_storage: float  # Mm3
    initial_storage: float  # Mm3

    @property
    def storage_factor(self) -> np.ndarray:
        """Return the share of the storage at a month's start that evaporation leaves."""
        return (1 - self.half_rate) / (1 + self.half_rate)

    @property
    def flow_factor(self) -> np.ndarray:
        """Return the share of a month's net inflow that evaporation leaves."""
        return 1 / (1 + self.half_rate)


@cache
def read_folsom() -> Folsom:
    """Read Folsom's figures from the bundled study file."""
    study = tomllib.loads(STUDY_FILE.read_text())
    reservoir = study["reservoir"]
    evaporation_metres = np.array(reservoir["net_evaporation_mm"]) / 1000
    return Folsom(
        demand=np.array(study["demand"][0]["volume"], np.float32),
        half_rate=np.array(reservoir["area"]["slope"] * evaporation_metres / 2, np.float32),
        fixed_loss=np.array(reservoir["area"]["intercept"] * evaporation_metres, np.float32),
        flood_curve=np.array(reservoir["flood_curve"], np.float32),
        dead_storage=reservoir["dead_storage"],
        initial_storage=reservoir["initial_storage"],
    )


def read_monthly_inflow(data: Path) -> np.ndarray:
    """Read Folsom's daily record, and return its monthly totals in Mm3."""
    daily = pd.read_csv(data / "folsom" / "folsom-daily-w2016.csv", index_col=0, parse_dates=True)["inflow"]
    return (daily.resample("MS").sum() * MM3_PER_TAF).to_numpy(np.float32)


def numpy_kernel(curves: np.ndarray, inflows: np.ndarray) -> np.ndarray:
    """Return the objectives from a Python loop over the months, with all candidates and sets in one array."""
    dam = read_folsom()
    curves_by_month = np.ascontiguousarray(curves.T)[:, :, None]  # [12, curves, 1, candidates]
    storage = np.full((len(inflows), len(curves)), dam.initial_storage, np.float32)
    total = np.zeros_like(storage)
    for step, inflow in enumerate(inflows.T[..., None]):
        month = (step + FIRST_MONTH) % 12
        release = np.clip(storage + inflow - curves_by_month[month, LOWER], 0, dam.demand[month])
        total += (dam.demand[month] - release) ** 2
        # This is one expression, so that no large temporary array outlives it.
        storage = np.clip(
            (storage * (1 - dam.half_rate[month]) + (inflow - dam.fixed_loss[month]) - release)
            / (1 + dam.half_rate[month]),
            0,
            curves_by_month[month, UPPER],
        )
    return total.T


@cache
def build_numba_kernel(*, parallel: bool) -> Kernel:
    """Return a Numba kernel with a block of candidates in its innermost loop, which LLVM vectorises."""
    import numba

    @numba.njit(parallel=parallel, fastmath=True)
    def kernel(
        curves: np.ndarray,
        inflows: np.ndarray,
        demands: np.ndarray,
        storage_factors: np.ndarray,
        flow_factors: np.ndarray,
        fixed_losses: np.ndarray,
        initial_storage: float,
    ) -> np.ndarray:
        objectives = np.empty((len(curves), len(inflows)), np.float32)
        zero = np.float32(0)
        for block in numba.prange((len(curves) + (BLOCK - 1)) // BLOCK):
            first = BLOCK * block
            count = min(BLOCK, len(curves) - first)
            upper = np.empty((12, count), np.float32)
            lower = np.empty((12, count), np.float32)
            storage = np.empty(count, np.float32)
            total = np.empty(count, np.float32)
            # Lay the curves out with the candidates side by side.
            for i in range(count):
                for month in range(12):
                    upper[month, i], lower[month, i] = curves[first + i, UPPER, month], curves[first + i, LOWER, month]
            for inflow_set in range(len(inflows)):
                for i in range(count):
                    storage[i] = initial_storage
                    total[i] = zero
                for step in range(inflows.shape[1]):
                    month = (step + FIRST_MONTH) % 12
                    inflow = inflows[inflow_set, step]
                    demand = demands[month]
                    storage_factor = storage_factors[month]
                    flow_factor = flow_factors[month]
                    fixed_loss = fixed_losses[month]
                    for i in range(count):
                        release = min(max(storage[i] + inflow - lower[month, i], zero), demand)
                        total[i] += (demand - release) * (demand - release)
                        before_spill = storage[i] * storage_factor + (inflow - fixed_loss - release) * flow_factor
                        storage[i] = max(min(before_spill, upper[month, i]), zero)
                for i in range(count):
                    objectives[first + i, inflow_set] = total[i]
        return objectives

    dam = read_folsom()
    return lambda curves, inflows: kernel(
        curves, inflows, dam.demand, dam.storage_factor, dam.flow_factor, dam.fixed_loss, dam.initial_storage
    )


@cache
def build_plain_jax_kernel() -> "Callable[[Array, Array], Array]":
    """Return a `scan` over the months, which `vmap` spreads over the candidates and the inflow sets."""
    import jax
    import jax.numpy as jnp

    dam = read_folsom()

    def objective(curves: jax.Array, inflows: jax.Array) -> jax.Array:
        def step(state: tuple[jax.Array, jax.Array], inputs: tuple) -> tuple[tuple[jax.Array, jax.Array], None]:
            storage, total = state
            inflow, month, demand, half_rate, fixed_loss = inputs
            release = jnp.clip(storage + inflow - curves[LOWER, month], 0, demand)
            before_spill = (storage * (1 - half_rate) + inflow - release - fixed_loss) / (1 + half_rate)
            storage = jnp.clip(before_spill, 0, curves[UPPER, month])
            return (storage, total + (demand - release) ** 2), None

        months = (np.arange(len(inflows)) + FIRST_MONTH) % 12
        first_state = (jnp.float32(dam.initial_storage), jnp.float32(0))
        inputs = (inflows, months, dam.demand[months], dam.half_rate[months], dam.fixed_loss[months])
        (_, total), _ = jax.lax.scan(step, first_state, inputs)
        return total

    over_sets = jax.vmap(objective, in_axes=(None, 0))
    over_candidates_and_sets = jax.vmap(over_sets, in_axes=(0, None))
    return jax.jit(over_candidates_and_sets)


def build_pywr_run(inflow: np.ndarray, scenarios: int) -> Callable[[], float]:
    """Return a function that runs Folsom in Pywr, for many equal scenarios, and returns the objective of the first.

    It is the standard policy without evaporation or a flood curve, which both tools can state in the same way.
    """
    from pywr.core import Catchment, Model, Output, Scenario, Storage
    from pywr.parameters import ArrayIndexedParameter
    from pywr.recorders import NumpyArrayNodeRecorder

    dam = read_folsom()
    months = pd.period_range("1904-10", periods=len(inflow), freq="M")
    days = months.days_in_month.to_numpy(float)  # Pywr's flows are volumes a day
    demand = dam.demand[months.month - 1].astype(float)

    model = Model(start="1904-10-01", end=str(months[-1].end_time.date()), timestep="M")
    Scenario(model, "candidates", size=scenarios)
    # Water goes where its cost is lowest: to the supply, then into storage, and only then over the spillway.
    lake = Storage(
        model,
        "lake",
        max_volume=float(dam.flood_curve.max()),
        min_volume=dam.dead_storage,
        initial_volume=dam.initial_storage,
        cost=-1,
    )
    supply = Output(model, "supply", max_flow=ArrayIndexedParameter(model, demand / days), cost=-10)
    Catchment(model, "river", flow=ArrayIndexedParameter(model, inflow / days)).connect(lake)
    lake.connect(supply)
    lake.connect(Output(model, "spill"))
    supply_recorder = NumpyArrayNodeRecorder(model, supply)

    def run() -> float:
        model.run()
        deficit = demand - supply_recorder.data[:, 0] * days
        return float((deficit**2).sum())

    return run

"""This module holds Numba kernels for zones, hydropower and a network, each written for its one study.

Nothing here uses resjax. `kernels.py` gives the water balance and the meaning of its factors. The inflows of these
kernels are `[sets, reservoirs, steps]`. Their constants are in float32, since a Python float would turn the arithmetic
into float64.

The speed of these kernels is what is measured, so a change to their operations changes the benchmark.
"""

from collections.abc import Callable
from functools import cache

import numba
import numpy as np

from experiments.benchmark.kernels import BLOCK, FIRST_MONTH, LOWER, UPPER, Kernel, read_folsom

# It takes a block of candidates through one month, and updates the state in place. Its arguments are the state
# [rows, BLOCK], the month's curves [curves, BLOCK], its inflows [reservoirs], and its row of the table of seasons.
MonthStep = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], None]

ZONE_SUPPLY = (1, 0.8, 0.5)  # the share of the demand that is offered in each zone, from the top

# The table of levels and the power plant are assumed.
TABLE_STORAGES = np.array([0, 60, 120, 180, 240, 300, 360, 480, 840, 1205.0])  # Mm3
TABLE_LEVELS = np.array([64, 93, 101, 107, 111.5, 115, 117.5, 122, 133, 142])  # m
TURBINE_LIMIT = 640  # Mm3 a month
EFFICIENCY = 0.85
TAILWATER = 41  # m

_GRAVITY = 9.81  # m/s2
_SECONDS_PER_HOUR = 3600
_ZERO = np.float32(0)
_THIRD = np.float32(1 / 3)
_CRITICAL = 2  # the index of the curve below `UPPER` and `LOWER`
# These are the rows of the state of a single reservoir.
_STORAGE = 0
_COST = 1
# These are the columns of the table of seasons.
_DEMAND = 0
_STORAGE_FACTOR = 1
_FLOW_FACTOR = 2
_FIXED_LOSS = 3
_HALF_RATE = 4

_inlined = numba.njit(fastmath=True, inline="always")


def _build_kernel(step_month: MonthStep, *, state_rows: int, parallel: bool) -> Kernel:
    """Return a kernel that takes each block of candidates through each inflow set, month by month.

    The state has a row for the storage of each reservoir, and a last row for the cost.
    """
    dam = read_folsom()
    seasons = np.column_stack([dam.demand, dam.storage_factor, dam.flow_factor, dam.fixed_loss, dam.half_rate])
    initial_storage = np.float32(dam.initial_storage)

    @numba.njit(parallel=parallel, fastmath=True)
    def kernel(curves: np.ndarray, inflows: np.ndarray) -> np.ndarray:
        objectives = np.empty((len(curves), len(inflows)), np.float32)
        for block in numba.prange((len(curves) + BLOCK - 1) // BLOCK):
            first = BLOCK * block
            count = min(BLOCK, len(curves) - first)
            curves_by_month = np.zeros((12, curves.shape[1], BLOCK), np.float32)
            state = np.empty((state_rows, BLOCK), np.float32)
            # Lay the curves out with the candidates side by side.
            for i in range(count):
                for curve in range(curves.shape[1]):
                    for month in range(12):
                        curves_by_month[month, curve, i] = curves[first + i, curve, month]
            for inflow_set in range(len(inflows)):
                for i in range(BLOCK):
                    for row in range(state_rows):
                        state[row, i] = initial_storage if row < state_rows - 1 else _ZERO
                for step in range(inflows.shape[2]):
                    month = (step + FIRST_MONTH) % 12
                    step_month(state, curves_by_month[month], inflows[inflow_set, :, step], seasons[month])
                for i in range(count):
                    objectives[first + i, inflow_set] = state[state_rows - 1, i]
        return objectives

    return kernel


@cache
def build_zones_kernel(*, parallel: bool) -> Kernel:
    """Return the kernel of the squared deficit under `zones`, where the storage's zone sets what is offered."""
    dead_storage = np.float32(read_folsom().dead_storage)
    middle_share = np.float32(ZONE_SUPPLY[1])
    lowest_share = np.float32(ZONE_SUPPLY[2])

    @_inlined
    def step_month(state: np.ndarray, curves: np.ndarray, inflows: np.ndarray, season: np.ndarray) -> None:
        inflow = inflows[0]
        demand = season[_DEMAND]
        storage_factor = season[_STORAGE_FACTOR]
        flow_factor = season[_FLOW_FACTOR]
        fixed_loss = season[_FIXED_LOSS]
        for i in range(BLOCK):
            storage = state[_STORAGE, i]
            offer = demand * middle_share if storage >= curves[_CRITICAL, i] else demand * lowest_share
            offer = demand if storage >= curves[LOWER, i] else offer
            release = min(max(storage + inflow - dead_storage, _ZERO), offer)
            state[_COST, i] += (demand - release) * (demand - release)
            before_spill = storage * storage_factor + (inflow - fixed_loss - release) * flow_factor
            state[_STORAGE, i] = max(min(before_spill, curves[UPPER, i]), _ZERO)

    return _build_kernel(step_month, state_rows=2, parallel=parallel)


@cache
def build_energy_kernel(*, parallel: bool) -> Kernel:
    """Return the kernel of the energy under two curves. Its cost is the energy in GWh, negated.

    The energy rate, which is what one Mm3 yields at a storage, follows the table of levels. It is written as a sum of
    hinge functions, which vectorises where a search in the table would not.
    """
    energy_rates = (TABLE_LEVELS - TAILWATER) * _GRAVITY * EFFICIENCY / _SECONDS_PER_HOUR  # GWh for each Mm3
    slopes = np.diff(energy_rates) / np.diff(TABLE_STORAGES)
    knots = tuple(TABLE_STORAGES[:-1].astype(np.float32))
    slope_changes = tuple(np.diff(slopes, prepend=0).astype(np.float32))
    rate_when_empty = np.float32(energy_rates[0])
    turbine_limit = np.float32(TURBINE_LIMIT)
    half = np.float32(0.5)

    @_inlined
    def step_month(state: np.ndarray, curves: np.ndarray, inflows: np.ndarray, season: np.ndarray) -> None:
        inflow = inflows[0]
        demand = season[_DEMAND]
        storage_factor = season[_STORAGE_FACTOR]
        flow_factor = season[_FLOW_FACTOR]
        fixed_loss = season[_FIXED_LOSS]
        spill_factor = np.float32(1) + season[_HALF_RATE]  # water that spills does not stay to evaporate
        for i in range(BLOCK):
            storage = state[_STORAGE, i]
            release = min(max(storage + inflow - curves[LOWER, i], _ZERO), demand)
            before_spill = storage * storage_factor + (inflow - fixed_loss - release) * flow_factor
            end_storage = max(min(before_spill, curves[UPPER, i]), _ZERO)
            energy_rate = rate_when_empty
            mean_storage = half * (storage + end_storage)
            for row in range(len(knots)):
                energy_rate += slope_changes[row] * max(mean_storage - knots[row], _ZERO)
            spill = max(before_spill - curves[UPPER, i], _ZERO) * spill_factor
            state[_COST, i] -= energy_rate * min(release + spill, turbine_limit)
            state[_STORAGE, i] = end_storage

    return _build_kernel(step_month, state_rows=2, parallel=parallel)


@_inlined
def _operate_locally(
    storage: np.float32, inflow: np.float32, upper: np.float32, lower: np.float32, season: tuple[np.float32, ...]
) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    """Operate one dam for its own demand, with no call from below.

    Return the deficit, the end storage, the spill, and the spare water that the dam could still release.
    """
    demand, storage_factor, flow_factor, fixed_loss, spill_factor = season
    available = storage + inflow - lower
    release = min(max(available, _ZERO), demand)
    before_spill = storage * storage_factor + (inflow - fixed_loss - release) * flow_factor
    spill = max(before_spill - upper, _ZERO) * spill_factor
    return demand - release, min(before_spill, upper), spill, max(available - release - spill, _ZERO)


@cache
def build_network_kernel(*, parallel: bool) -> Kernel:
    """Return the kernel of the squared deficit of three equal dams, a, b and c, above a fourth, d.

    The rows of the state are the four storages and the cost. Those of the curves are each dam's upper and lower curve.
    """

    @_inlined
    def step_month(state: np.ndarray, curves: np.ndarray, inflows: np.ndarray, season: np.ndarray) -> None:
        demand = season[_DEMAND]
        storage_factor = season[_STORAGE_FACTOR]
        flow_factor = season[_FLOW_FACTOR]
        fixed_loss = season[_FIXED_LOSS]
        spill_factor = np.float32(1) + season[_HALF_RATE]
        terms = (demand, storage_factor, flow_factor, fixed_loss, spill_factor)
        half = np.float32(0.5)
        flow_a, flow_b, flow_c, flow_d = inflows[0], inflows[1], inflows[2], inflows[3]
        for i in range(BLOCK):
            # Each upper dam serves its own demand first.
            short_a, end_a, spill_a, spare_a = _operate_locally(state[0, i], flow_a, curves[0, i], curves[1, i], terms)
            short_b, end_b, spill_b, spare_b = _operate_locally(state[1, i], flow_b, curves[2, i], curves[3, i], terms)
            short_c, end_c, spill_c, spare_c = _operate_locally(state[2, i], flow_c, curves[4, i], curves[5, i], terms)

            # The lowest dam calls for what it lacks. The three give equal shares, as far as each has water to spare.
            inflow = flow_d + spill_a + spill_b + spill_c
            call = max(demand + curves[7, i] - state[3, i] - inflow, _ZERO)
            min_spare = min(min(spare_a, spare_b), spare_c)
            max_spare = max(max(spare_a, spare_b), spare_c)
            share = max(
                max(call * _THIRD, (call - min_spare) * half),  # if none runs out, or one does
                call - (spare_a + spare_b + spare_c - max_spare),  # if two run out
            )
            sent_a = min(spare_a, share)
            sent_b = min(spare_b, share)
            sent_c = min(spare_c, share)
            short_d, end_d, _, _ = _operate_locally(
                state[3, i], inflow + sent_a + sent_b + sent_c, curves[6, i], curves[7, i], terms
            )

            state[0, i] = max(end_a - sent_a * flow_factor, _ZERO)
            state[1, i] = max(end_b - sent_b * flow_factor, _ZERO)
            state[2, i] = max(end_c - sent_c * flow_factor, _ZERO)
            state[3, i] = max(end_d, _ZERO)
            state[4, i] += short_a * short_a + short_b * short_b + short_c * short_c + short_d * short_d

    return _build_kernel(step_month, state_rows=5, parallel=parallel)

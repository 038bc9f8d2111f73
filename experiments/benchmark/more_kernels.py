"""Numba kernels for zones, hydropower and a network, each written for its one study. Nothing here uses resjax."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from experiments.benchmark.kernels import FIRST_MONTH, figures

Kernel = Callable[[np.ndarray, np.ndarray], np.ndarray]
SUPPLY = 1, 0.8, 0.5
STORAGES = np.array([0, 60, 120, 180, 240, 300, 360, 480, 840, 1205.0])  # an assumed table and plant
LEVELS = np.array([64, 93, 101, 107, 111.5, 115, 117.5, 122, 133, 142])
TURBINES, EFFICIENCY, TAILWATER = 640, 0.85, 41
_BLOCK, _ZERO, _THIRD = 256, np.float32(0), np.float32(1 / 3)
_inlined = numba.njit(fastmath=True, inline="always")


def _over_blocks(month: Any, states: int, parallel: bool) -> Kernel:
    """`month` takes a block of candidates through one step. It updates `state`, whose last row is the cost."""
    dam = figures()
    seasons = np.column_stack([dam.demand, (1 - dam.half) / (1 + dam.half), 1 / (1 + dam.half), dam.base, dam.half])
    initial = np.float32(dam.initial)

    @numba.njit(parallel=parallel, fastmath=True)
    def kernel(curves: Any, inflows: Any) -> Any:
        out = np.empty((len(curves), len(inflows)), np.float32)
        for block in numba.prange((len(curves) + _BLOCK - 1) // _BLOCK):
            first = _BLOCK * block
            count = min(_BLOCK, len(curves) - first)
            by_month, state = (
                np.zeros((12, curves.shape[1], _BLOCK), np.float32),
                np.empty((states, _BLOCK), np.float32),
            )
            for i in range(count):
                for curve in range(curves.shape[1]):
                    for m in range(12):
                        by_month[m, curve, i] = curves[first + i, curve, m]
            for number in range(len(inflows)):
                for i in range(_BLOCK):
                    for row in range(states):
                        state[row, i] = initial if row < states - 1 else _ZERO
                for step in range(inflows.shape[2]):
                    m = (step + FIRST_MONTH) % 12
                    month(state, by_month[m], inflows[number, :, step], seasons[m])
                for i in range(count):
                    out[first + i, number] = state[states - 1, i]
        return out

    return kernel


@cache
def zones(parallel: bool = True) -> Kernel:
    dead, middle, low = (np.float32(value) for value in (figures().dead, *SUPPLY[1:]))

    @_inlined
    def month(state: Any, curves: Any, flows: Any, season: Any) -> None:
        inflow, wanted, kept, scaled, lost = flows[0], season[0], season[1], season[2], season[3]
        for i in range(_BLOCK):
            storage = state[0, i]
            offer = wanted * middle if storage >= curves[2, i] else wanted * low
            offer = wanted if storage >= curves[1, i] else offer
            release = min(max(storage + inflow - dead, _ZERO), offer)
            state[1, i] += (wanted - release) * (wanted - release)
            state[0, i] = max(min(storage * kept + (inflow - lost - release) * scaled, curves[0, i]), _ZERO)

    return _over_blocks(month, 2, parallel)


@cache
def energy(parallel: bool = True) -> Kernel:
    """The head is a sum of hinges, which vectorises where a search in the table would not."""
    heads = (LEVELS - TAILWATER) * 9.81 * EFFICIENCY / 3600
    knots, bends = (
        tuple(STORAGES[:-1].astype("f")),
        tuple(np.diff(np.diff(heads) / np.diff(STORAGES), prepend=0).astype("f")),
    )
    lowest, turbines, half = np.float32(heads[0]), np.float32(TURBINES), np.float32(0.5)

    @_inlined
    def month(state: Any, curves: Any, flows: Any, season: Any) -> None:
        inflow, wanted, kept, scaled, lost = flows[0], season[0], season[1], season[2], season[3]
        grown = np.float32(1) + season[4]
        for i in range(_BLOCK):
            storage = state[0, i]
            release = min(max(storage + inflow - curves[1, i], _ZERO), wanted)
            free = storage * kept + (inflow - lost - release) * scaled
            end = max(min(free, curves[0, i]), _ZERO)
            head, mean = lowest, half * (storage + end)
            for row in range(len(knots)):
                head += bends[row] * max(mean - knots[row], _ZERO)
            state[1, i] -= head * min(release + max(free - curves[0, i], _ZERO) * grown, turbines)
            state[0, i] = end

    return _over_blocks(month, 2, parallel)


@_inlined
def _unasked(storage: Any, inflow: Any, upper: Any, lower: Any, season: Any) -> tuple[Any, Any, Any, Any]:
    """The deficit, the end storage, the spill, and what more the dam could give."""
    wanted, kept, scaled, lost, grown = season
    water = storage + inflow - lower
    release = min(max(water, _ZERO), wanted)
    free = storage * kept + (inflow - lost - release) * scaled
    spill = max(free - upper, _ZERO) * grown
    return wanted - release, min(free, upper), spill, max(water - release - spill, _ZERO)


@cache
def network(parallel: bool = True) -> Kernel:
    """Three equal dams above a fourth."""

    @_inlined
    def month(state: Any, curves: Any, flows: Any, season: Any) -> None:
        now, half = (season[0], season[1], season[2], season[3], np.float32(1) + season[4]), np.float32(0.5)
        first, second, third, fourth = flows[0], flows[1], flows[2], flows[3]
        for i in range(_BLOCK):
            short_a, end_a, spill_a, a = _unasked(state[0, i], first, curves[0, i], curves[1, i], now)
            short_b, end_b, spill_b, b = _unasked(state[1, i], second, curves[2, i], curves[3, i], now)
            short_c, end_c, spill_c, c = _unasked(state[2, i], third, curves[4, i], curves[5, i], now)
            inflow = fourth + spill_a + spill_b + spill_c
            lack = max(now[0] + curves[7, i] - state[3, i] - inflow, _ZERO)
            least, most = min(min(a, b), c), max(max(a, b), c)
            each = max(max(lack * _THIRD, (lack - least) * half), lack - (a + b + c - most))
            a, b, c = min(a, each), min(b, each), min(c, each)
            short, end, _, _ = _unasked(state[3, i], inflow + a + b + c, curves[6, i], curves[7, i], now)
            state[0, i], state[1, i] = max(end_a - a * now[2], _ZERO), max(end_b - b * now[2], _ZERO)
            state[2, i], state[3, i] = max(end_c - c * now[2], _ZERO), max(end, _ZERO)
            state[4, i] += short_a * short_a + short_b * short_b + short_c * short_c + short * short

    return _over_blocks(month, 5, parallel)

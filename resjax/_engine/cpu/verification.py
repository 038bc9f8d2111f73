"""A new kernel is compared with the plain scan on random inputs, before it is trusted."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
from jax import Array

from resjax._engine.aliases import Operand
from resjax._engine.cpu.layout import KernelLayout
from resjax._engine.entry import UNFUSED, with_standard_promotion
from resjax._engine.graph import NoKernel
from resjax._engine.program import Program
from resjax._engine.recurrence import Inputs
from resjax._engine.scans import plain_scan

# The sizes of the trial, which leave a tile of candidates and a vector of steps partly filled.
_EXTRA_CANDIDATES = 3  # beyond one whole item
_SETS = 2
_STEPS = 19

_RELATIVE_TOLERANCE = 1e-3
_TOLERANCE_NEAR_ZERO = 1e-5  # as a share of an output's largest value
_MIN_SHARE_AGREEING = 0.97  # round-off may tip a step over a threshold, so a few are allowed to differ

_QUICKEST_TO_COMPILE = UNFUSED | {"xla_backend_optimization_level": 0}

_RunKernel = Callable[[Inputs], list[Array]]


def check_against_scan(run_kernel: _RunKernel, program: Program, inputs: Inputs, layout: KernelLayout) -> None:
    """Raise `NoKernel` unless a kernel agrees with the scan. Only the shapes and types of the inputs are read."""
    trial = _random_inputs(inputs, layout.lanes_per_item + _EXTRA_CANDIDATES, len(program.cycle.places))
    # A thread of its own is outside whatever trace, mesh or guard the caller is in.
    with ThreadPoolExecutor(max_workers=1) as pool:
        from_kernel, from_scan = pool.submit(_run_both, run_kernel, program, trial).result()
    for actual, expected in zip(from_kernel, from_scan, strict=True):
        if not _agrees(actual, expected):
            raise NoKernel("the kernel did not agree with the scan")


def _random_inputs(inputs: Inputs, candidates: int, seasons: int) -> Inputs:
    """Return random inputs for the same program, in the sizes of the trial."""
    random = np.random.default_rng(0)

    def draw(like: Operand, *shape: int) -> np.ndarray:
        """Return reals between 0.05 and 1, or for any other type zeros and ones."""
        values = random.uniform(0.05, 1, shape)
        if like.dtype.kind != "f":
            values = np.floor(2 * values)
        return np.asarray(values).astype(like.dtype)

    return Inputs(
        # Any fixed array may be a table that is searched, and those must rise.
        fixed=[np.sort(draw(leaf, *leaf.shape), axis=None).reshape(leaf.shape) for leaf in inputs.fixed],
        rows=[draw(leaf, _STEPS) for leaf in inputs.rows],
        own=[draw(leaf, candidates, *leaf.shape[1:]) for leaf in inputs.own],
        curves=draw(inputs.curves, candidates, *inputs.curves.shape[1:]),
        flows=draw(inputs.flows, _SETS, inputs.flows.shape[1], _STEPS),
        seasons=random.integers(seasons, size=_STEPS, dtype=np.int32),
    )


def _run_both(run_kernel: _RunKernel, program: Program, trial: Inputs) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the outputs of the kernel and of the scan, on the CPU, whatever the user has set JAX to do."""

    @with_standard_promotion
    def both(inputs: Inputs) -> tuple[list[Array], list[Array]]:
        return run_kernel(inputs), plain_scan(program, inputs)

    with (
        jax.enable_x64(program.in_64_bits),
        jax.default_device(jax.local_devices(backend="cpu")[0]),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.transfer_guard("allow"),
    ):
        return jax.device_get(jax.jit(both, compiler_options=_QUICKEST_TO_COMPILE)(trial))


def _agrees(actual: np.ndarray, expected: np.ndarray) -> bool:
    """Return whether nearly all the values of one output are close to those expected."""
    largest = np.abs(expected[np.isfinite(expected)].astype(float)).max(initial=0)
    is_close = np.isclose(
        actual, expected, rtol=_RELATIVE_TOLERANCE, atol=_TOLERANCE_NEAR_ZERO * largest, equal_nan=True
    )
    return bool(is_close.mean() >= _MIN_SHARE_AGREEING)

"""These decorators make resjax's compiled entry points.

Each entry point gives the same answer whatever JAX's modes of precision, promotion and random numbers are. Its
arguments are passed by position. `static` names those that `jax.jit` is to treat as static.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import wraps

import jax
from jax.extend.core import find_top_trace

from resjax._engine.aliases import PyTree
from resjax._engine.devices import is_scan_forced, platform, platforms, refuse_if_forked
from resjax._engine.retention import PROGRAMS

_Function = Callable[..., PyTree]
_Decorator = Callable[[_Function], _Function]
CompilerOptions = dict[str, str | int]

# Fusing copies a value's whole ancestry into each use of it, which takes minutes for a large step with many outputs.
UNFUSED: CompilerOptions = {"xla_disable_hlo_passes": "fusion"}


def jit32(*static: str) -> _Decorator:
    """Compile a function to run in float32 where the work belongs, and to return NumPy arrays."""
    return _jit_for_host(static, in_64_bits=False)


def jit64(*static: str) -> _Decorator:
    """Compile a function to run in float64 where the work belongs, and to return NumPy arrays."""
    return _jit_for_host(static, in_64_bits=True)


def jit64_unfused(*static: str) -> _Decorator:
    """Compile as `jit64` does but more quickly, for what is run too little to repay a long compilation."""
    return _jit_for_host(static, in_64_bits=True, options=UNFUSED)


def jit_nestable(*static: str, options: CompilerOptions | None = None) -> _Decorator:
    """Compile a function in its caller's precision and on its caller's device, so that a user's `jit` can hold it."""

    def decorate(function: _Function) -> _Function:
        @wraps(function)
        def counted(*arguments: PyTree) -> PyTree:
            PROGRAMS.add_one()  # JAX calls this only when it has no program for such arguments
            with jax.threefry_partitionable(True):  # JAX's default; the other way draws other numbers from a seed
                return function(*arguments)

        def jit() -> _Function:
            jitted = jax.jit(with_standard_promotion(counted), static_argnames=static, compiler_options=options)
            PROGRAMS.register(jitted.clear_cache)  # type: ignore[attr-defined]
            return jitted

        # What is traced depends on whether the scan is forced, so each case has a cache of its own.
        with_kernel = jit()
        with_scan = jit()

        @wraps(function)
        def call(*arguments: PyTree) -> PyTree:
            refuse_if_forked()
            PROGRAMS.make_room_if_grown()
            return _launch(with_scan if is_scan_forced() else with_kernel, *arguments)

        return call

    return decorate


def _jit_for_host(static: tuple[str, ...], *, in_64_bits: bool, options: CompilerOptions | None = None) -> _Decorator:
    """Return a decorator that sets the device and the precision, and brings the results back to the host."""

    def decorate(function: _Function) -> _Function:
        compiled = jit_nestable(*static, options=options)(function)

        @wraps(function)
        def call(*arguments: PyTree) -> PyTree:
            with on_chosen_device(), jax.enable_x64(in_64_bits):
                return jax.device_get(compiled(*arguments))

        return call

    return decorate


def _launch(compiled: _Function, *arguments: PyTree) -> PyTree:
    """Call an entry point. All are called from here, which is where tests catch them to lower them for a GPU."""
    return compiled(*arguments)


def with_standard_promotion(function: _Function) -> _Function:
    """Make a function follow JAX's default rules for mixing types and ranks, even if the user has made them strict."""

    @wraps(function)
    def call(*arguments: PyTree, **keywords: PyTree) -> PyTree:
        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            return function(*arguments, **keywords)

    return call


def on_chosen_device() -> AbstractContextManager[object]:
    """Return a context whose default device is the one where the work belongs. A user's own default is kept."""
    if platform() != platforms()[0] and jax.config.values["jax_default_device"] is None:
        return jax.default_device(jax.local_devices(backend=platform())[0])
    return nullcontext()


def is_traced(*arguments: object) -> bool:
    """Return whether the call is inside a user's own `jit`, `vmap` or `grad`."""
    if any(isinstance(argument, jax.core.Tracer) for argument in arguments):
        return True
    return type(find_top_trace(())).__name__ != "EvalTrace"

"""Compiled entry points. Each gives the same answer whatever JAX's modes of precision and promotion are."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from typing import Any

import jax
from jax.extend.core import find_top_trace

from resjax._engine.devices import forces_scan, platform, platforms

_Function = Callable[..., Any]
# Fusing copies a value's whole ancestry into each use of it, which takes minutes for a large step with many outputs.
UNFUSED: dict[str, Any] = {"xla_disable_hlo_passes": "fusion"}


def _launch(compiled: _Function, *arguments: Any) -> Any:
    """Every entry point is called from here, which is where tests catch them to lower them for a GPU."""
    return compiled(*arguments)


def usual_promotion(function: _Function) -> _Function:
    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            return function(*arguments, **keywords)

    return call


def placed() -> ExitStack:
    """Make the device where the work belongs the default."""
    stack = ExitStack()
    if platform() != platforms()[0] and jax.config.values["jax_default_device"] is None:
        stack.enter_context(jax.default_device(jax.local_devices(backend=platform())[0]))
    return stack


def nestable(*static: str, options: dict[str, Any] | None = None) -> Callable[[_Function], _Function]:
    """`jax.jit` in the caller's own precision and place."""

    def decorate(function: _Function) -> _Function:
        # What is traced depends on whether the scan is forced, so each case has a cache of its own.
        both = [jax.jit(usual_promotion(function), static_argnames=static, compiler_options=options) for _ in range(2)]
        return wraps(function)(lambda *arguments: _launch(both[forces_scan()], *arguments))

    return decorate


def _on_host(
    static: tuple[str, ...], in_64_bits: bool, options: dict[str, Any] | None = None
) -> Callable[[_Function], _Function]:
    def decorate(function: _Function) -> _Function:
        inner = nestable(*static, options=options)(function)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            with placed(), jax.enable_x64(in_64_bits):
                return jax.device_get(inner(*arguments))

        return call

    return decorate


def rough(*static: str) -> Callable[[_Function], _Function]:
    """`jax.jit` in float32, with NumPy results."""
    return _on_host(static, in_64_bits=False)


def precise(*static: str) -> Callable[[_Function], _Function]:
    """`jax.jit` in float64, with NumPy results."""
    return _on_host(static, in_64_bits=True)


def seldom() -> Callable[[_Function], _Function]:
    """`precise`, for what is run too little to repay a long compilation."""
    return _on_host((), in_64_bits=True, options=UNFUSED)


def is_traced(*arguments: Any) -> bool:
    """Whether the call is inside a user's own jit, vmap or grad."""
    if any(isinstance(argument, jax.core.Tracer) for argument in arguments):
        return True
    return type(find_top_trace(())).__name__ != "EvalTrace"

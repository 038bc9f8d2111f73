"""Compiled entry points, and how a batch is cut into tiles and spread over devices."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import find_top_trace
from jax.sharding import Mesh, NamedSharding, PartitionSpec

_Function = Callable[..., Any]
_AXIS = "devices"


def _launch(compiled: Callable[..., Any], *arguments: Any) -> Any:
    """Every entry point is called from here, which is where tests catch them to lower them for a GPU."""
    return compiled(*arguments)


def _entry_point(static: tuple[str, ...], in_float64: bool) -> Callable[[_Function], _Function]:
    def decorate(function: _Function) -> _Function:
        options = None if in_float64 else {"xla_cpu_prefer_vector_width": 512}
        compiled = jax.jit(function, static_argnames=static, compiler_options=options)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            if not in_float64:
                return _launch(compiled, *arguments)
            with jax.enable_x64(True):
                return jax.device_get(_launch(compiled, *arguments))

        return call

    return decorate


def tuned(*static: str) -> Callable[[_Function], _Function]:
    """`jax.jit` with the widest vectors, which XLA allows only on an outermost call."""
    return _entry_point(static, in_float64=False)


def precise(*static: str) -> Callable[[_Function], _Function]:
    """`jax.jit` in float64, from NumPy to NumPy, whatever precision the caller works in."""
    return _entry_point(static, in_float64=True)


def is_traced(*arguments: Any) -> bool:
    """Whether the call is inside a user's own jit, vmap or grad."""
    if any(isinstance(argument, jax.core.Tracer) for argument in arguments):
        return True
    return type(find_top_trace(())).__name__ != "EvalTrace"


@cache
def _mesh(devices: int) -> Mesh:
    return Mesh(np.array(jax.devices()[:devices]), (_AXIS,))


def resident(tree: Any, devices: int) -> Any:
    """A copy on each device, for what is passed again and again: moving it takes longer than a small batch."""
    if jax.process_count() > 1:
        return tree
    with jax.ensure_compile_time_eval():
        return jax.device_put(tree, NamedSharding(_mesh(devices), PartitionSpec()) if devices > 1 else None)


def devices_for(work: float, rows: int, worth: float) -> int:
    """How many devices to use for `rows` of `work` steps in all, if each needs `worth` steps to repay its start."""
    if jax.process_count() > 1:
        return jax.device_count()  # every process must take part
    return int(max(1, min(jax.device_count(), rows, work // worth)))


def padded(rows: Any, multiple: int) -> Any:
    """Repeat the last row until the rows divide evenly."""

    def pad(leaf: jax.Array) -> jax.Array:
        extra = -len(leaf) % multiple
        return jnp.concatenate([leaf, jnp.repeat(leaf[-1:], extra, axis=0)]) if extra else leaf

    return jax.tree.map(pad, rows)


def count_rows(rows: Any) -> int:
    return len(jax.tree.leaves(rows)[0])


def spread(function: Callable[[Any, Any], Any], shared: Any, rows: Any, devices: int) -> Any:
    """`function(shared, rows)`, with each device taking a part of the rows."""
    if devices == 1:
        return function(shared, rows)
    gather = jax.process_count() > 1  # a process can read only what its own devices hold

    def part(shared: Any, rows: Any) -> Any:
        result = function(shared, rows)
        return jax.lax.all_gather(result, _AXIS, tiled=True) if gather else result

    whole, split = PartitionSpec(), PartitionSpec(_AXIS)
    sharded = jax.shard_map(
        part, mesh=_mesh(devices), in_specs=(whole, split), out_specs=whole if gather else split, check_vma=False
    )
    return jax.tree.map(lambda leaf: leaf[: count_rows(rows)], sharded(shared, padded(rows, devices)))


def in_tiles(function: Callable[[Any], Any], rows: Any, most: int, multiple: int = 1) -> Any:
    """`function(rows)`, taking at most `most` rows at a time, and always a multiple of `multiple`."""
    count = count_rows(rows)
    tiles = -(-count // max(most, 1))
    rows = padded(rows, tiles * multiple)
    if tiles == 1:
        return jax.tree.map(lambda leaf: leaf[:count], function(rows))
    tiled = jax.tree.map(lambda leaf: leaf.reshape(tiles, -1, *leaf.shape[1:]), rows)
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:count], jax.lax.map(function, tiled))

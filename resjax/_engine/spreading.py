"""Sharing a batch out: among devices within a compiled program, or among threads that each call one."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from resjax._engine.devices import cores, cores_shared_by, devices, forces_scan, in_cluster, on_cpu
from resjax._engine.entry import placed
from resjax._engine.tiles import count_rows, padded

_AXIS = "devices"


def _mesh(count: int) -> Mesh:
    return Mesh(np.array(devices()[:count]), (_AXIS,))


def resident(tree: Any, count: int) -> Any:
    """A copy on each device, for what is passed again and again: moving it takes longer than a small batch."""
    if in_cluster():
        return tree
    with placed(), jax.ensure_compile_time_eval():
        return jax.device_put(tree, NamedSharding(_mesh(count), PartitionSpec()) if count > 1 else None)


def devices_for(work: float, rows: int, worth: float) -> int:
    """How many devices to use for `rows` of `work` steps in all, if each needs `worth` steps to repay its start."""
    if in_cluster():
        return len(devices())  # every process must take part
    if on_cpu() and not forces_scan():
        return 1  # threads do better
    return int(max(1, min(len(devices()), rows, work // worth)))


def threads_for(work: float, rows: int, worth: float) -> int:
    """The same for threads, which serve where devices do not."""
    if not on_cpu() or devices_for(work, rows, worth) > 1:
        return 1
    most = int(max(1, min(cores(), rows, work // worth)))
    return -(-rows // -(-rows // most))  # no more than shorten the longest part


def on_devices(function: Callable[[Any, Any], Any], shared: Any, rows: Any, count: int) -> Any:
    """`function(shared, rows)`, with each device taking a part of the rows."""
    if count == 1:
        return function(shared, rows)
    gather = in_cluster()  # a process can read only what its own devices hold

    def part(shared: Any, rows: Any) -> Any:
        with cores_shared_by(-(-count // jax.process_count())):
            result = function(shared, rows)
        return jax.lax.all_gather(result, _AXIS, tiled=True) if gather else result

    whole, split = PartitionSpec(), PartitionSpec(_AXIS)
    sharded = jax.shard_map(
        part, mesh=_mesh(count), in_specs=(whole, split), out_specs=whole if gather else split, check_vma=False
    )
    return jax.tree.map(lambda leaf: leaf[: count_rows(rows)], sharded(shared, padded(rows, count)))


def readable(tree: Any) -> Any:
    """For the end of a compiled program. In a cluster, XLA might leave a part where this process cannot see it."""
    if not in_cluster():
        return tree
    return jax.lax.with_sharding_constraint(tree, NamedSharding(_mesh(len(devices())), PartitionSpec()))


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores(), "resjax")


def on_threads(function: Callable[[Any], Any], rows: Any, count: int) -> Any:
    """`function(rows)` from NumPy to NumPy, with each thread taking a part of the rows."""
    if count == 1:
        return function(rows)
    leaves, structure = jax.tree.flatten(padded(rows, count))
    size = len(leaves[0]) // count
    first, *rest = (
        jax.tree.unflatten(structure, [leaf[at * size : (at + 1) * size] for leaf in leaves]) for at in range(count)
    )
    others = [_pool().submit(copy_context().run, function, part) for part in rest]
    parts = function(first), *(other.result() for other in others)
    return jax.tree.map(lambda *leaves: np.concatenate(leaves)[: count_rows(rows)], *parts)

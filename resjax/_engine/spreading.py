"""A batch is shared out among devices within one compiled program, or among threads that each call one."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from resjax._engine.aliases import PyTree
from resjax._engine.devices import core_count, cores_shared_by, devices, in_cluster, is_scan_forced, on_cpu
from resjax._engine.entry import on_chosen_device
from resjax._engine.tiles import count_rows, divide_rounding_up, pad_rows

_AXIS = "devices"


def devices_for(work: float, rows: int, worth: float) -> int:
    """Return how many devices should share a batch.

    The batch has `rows` rows, which take `work` steps in all. A device needs `worth` steps to repay its start.
    """
    if in_cluster():
        return len(devices())  # every process must take part
    if on_cpu() and not is_scan_forced():
        return 1  # threads do better
    return int(max(1, min(len(devices()), rows, work // worth)))


def threads_for(work: float, rows: int, worth: float) -> int:
    """Return how many threads should share a batch. They serve where devices do not; see `devices_for`."""
    if not on_cpu() or devices_for(work, rows, worth) > 1:
        return 1
    max_threads = int(max(1, min(core_count(), rows, work // worth)))
    # The longest part sets the time, so take the fewest threads that leave it no longer.
    rows_per_thread = divide_rounding_up(rows, max_threads)
    return divide_rounding_up(rows, rows_per_thread)


def on_devices(function: Callable[[PyTree, PyTree], PyTree], shared: PyTree, rows: PyTree, count: int) -> PyTree:
    """Return `function(shared, rows)`, with each of `count` devices taking a part of the rows."""
    if count == 1:
        return function(shared, rows)
    must_gather = in_cluster()  # a process can read only what its own devices hold

    def run_part(shared: PyTree, part: PyTree) -> PyTree:
        devices_per_process = divide_rounding_up(count, jax.process_count())
        with cores_shared_by(devices_per_process):
            result = function(shared, part)
        return jax.lax.all_gather(result, _AXIS, tiled=True) if must_gather else result

    replicated = PartitionSpec()
    split = PartitionSpec(_AXIS)
    run_all = jax.shard_map(
        run_part,
        mesh=_mesh(count),
        in_specs=(replicated, split),
        out_specs=replicated if must_gather else split,
        check_vma=False,
    )
    results = run_all(shared, pad_rows(rows, count))
    return jax.tree.map(lambda leaf: leaf[: count_rows(rows)], results)


def on_threads(function: Callable[[PyTree], PyTree], rows: PyTree, count: int) -> PyTree:
    """Return `function(rows)`, from NumPy to NumPy, with each of `count` threads taking a part of the rows."""
    if count == 1:
        return function(rows)
    leaves, structure = jax.tree.flatten(pad_rows(rows, count))
    size = len(leaves[0]) // count
    parts = [
        jax.tree.unflatten(structure, [leaf[index * size : (index + 1) * size] for leaf in leaves])
        for index in range(count)
    ]
    # The calling thread takes the first part. The others run in copies of its context, to see what it has set.
    futures = [_thread_pool().submit(copy_context().run, function, part) for part in parts[1:]]
    results = [function(parts[0])]
    results.extend(future.result() for future in futures)
    return jax.tree.map(lambda *pieces: np.concatenate(pieces)[: count_rows(rows)], *results)


def copy_to_devices(tree: PyTree, count: int) -> PyTree:
    """Return a copy that stays on each of `count` devices.

    It is for what is passed again and again, since moving it takes longer than a small batch does.
    """
    if in_cluster():
        return tree
    with on_chosen_device(), jax.ensure_compile_time_eval():
        return jax.device_put(tree, _replicated_on(count) if count > 1 else None)


def readable(tree: PyTree) -> PyTree:
    """Return the results of a compiled program in a form that every process can read.

    In a cluster, XLA might otherwise leave a part where this process cannot see it.
    """
    if not in_cluster():
        return tree
    return jax.lax.with_sharding_constraint(tree, _replicated_on(len(devices())))


def _mesh(count: int) -> Mesh:
    return Mesh(np.array(devices()[:count]), (_AXIS,))


def _replicated_on(count: int) -> NamedSharding:
    return NamedSharding(_mesh(count), PartitionSpec())


@cache
def _thread_pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(core_count(), thread_name_prefix="resjax")

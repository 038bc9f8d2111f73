"""From a program to a kernel that XLA can call, checked against the scan before it is trusted."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax import Array

from resjax._engine import ffi
from resjax._engine.entry import UNFUSED, usual_promotion
from resjax._engine.graph import Graph, NoKernel, Varies, graph_of, in_order
from resjax._engine.kernel import Shape, Sizes, write_kernel
from resjax._engine.recurrence import Inputs, Program, sizes
from resjax._engine.scans import plain_scan
from resjax._errors import log

_WORTH_A_THREAD = 3e6  # operations on one lane; fewer are done sooner than a thread is woken
_ITEM = 2e7  # and about this many make an item, where there are sets enough
_MOST_NODES = 200_000
_LANES = 64  # in an item


class Kernel(NamedTuple):
    name: str
    shape: Shape
    scratch_bytes: int
    operations: int  # in one step, that wait on the step before
    outputs: list[np.dtype]

    def sizes(self, inputs: Inputs, cores: int) -> Sizes:
        candidates, sets, steps = sizes(inputs)
        size = self.shape.lanes * self.shape.tiles
        groups, ranged = (-(-candidates * sets // size), 1) if self.shape.pairs else (-(-candidates // size), sets)
        each = size * steps * self.operations
        threads = int(np.clip(groups * ranged * each // _WORTH_A_THREAD, 1, cores))
        sets_in_item = max(1, min(math.ceil(_ITEM / each), ranged * groups // (4 * threads), ranged))
        items = groups * -(-ranged // sets_in_item)
        return Sizes(items, min(threads, items), candidates, sets, steps, sets_in_item)

    def call(self, inputs: Inputs, cores: int) -> list[Array]:
        given = self.sizes(inputs, cores)
        results = [jax.ShapeDtypeStruct((given.candidates, given.sets), dtype) for dtype in self.outputs]
        scratch = jax.ShapeDtypeStruct((given.threads, self.scratch_bytes), np.uint8)
        return list(
            jax.ffi.ffi_call(self.name, [*results, scratch])(np.array(given, np.int32), *jax.tree.leaves(inputs))[:-1]
        )


def _shape(graph: Graph, operations: int, inputs: Inputs) -> Shape:
    candidates, sets, _ = sizes(inputs)
    width = ffi.vector_bytes() // max(inputs.curves.dtype.itemsize, 4)
    # A short step needs many vectors to hide its wait on the step before. A long one has few registers to spare.
    vectors = min(8 if operations < 20 else 4 if operations < 400 and len(graph.carry) < 16 else 1, _LANES // width)
    pairs = sets > 1 and -candidates % (width * vectors) > candidates // 3
    needed = -(-(candidates * sets if pairs else candidates) // width)
    vectors = min(vectors, 1 << (needed - 1).bit_length())
    together = vectors if operations > 48 else 1
    return Shape(width, vectors, together, 1 if pairs else max(1, _LANES // (width * vectors)), pairs)


class _Compiled:
    """All that is known of one program."""

    def __init__(self, program: Program, inputs: Inputs) -> None:
        self.graph = graph_of(program, inputs)
        self.operations = 1 + sum(Varies.CARRY in node.varies for node in in_order(self.graph.following))
        if self.operations > _MOST_NODES:
            raise NoKernel(f"its step has {self.operations:,} operations")
        self.kernels: dict[Any, Kernel] = {}


_lock = threading.RLock()
_programs: WeakKeyDictionary[Program, _Compiled | None] = WeakKeyDictionary()
_checked: set[str] = set()
_said: set[str] = set()


def kernel_for(program: Program, inputs: Inputs) -> Kernel | None:
    """None where the scan must serve; the first time, a notice says why. Only shapes and types are read."""
    with _lock:
        try:
            if program not in _programs:
                _programs[program] = _Compiled(program, inputs)
            compiled = _programs[program]
            return None if compiled is None else _kernel(program, compiled, inputs)
        except Exception as error:  # whatever stops the kernel, the scan still gives the answer
            _programs[program] = None
            reason = str(error) if isinstance(error, NoKernel) else f"compiling failed ({error!r:.200})"
            if reason not in _said:
                _said.add(reason)
                log.warning("no kernel could be made, as %s; the scan gives the same answers, more slowly", reason)
            return None


def _kernel(program: Program, compiled: _Compiled, inputs: Inputs) -> Kernel:
    shape = _shape(compiled.graph, compiled.operations, inputs)
    key = shape, inputs.curves.shape[2]
    if key not in compiled.kernels:
        text, scratch_bytes = write_kernel(compiled.graph, inputs, program.cycle, shape)
        kernel = Kernel(ffi.registered(text), shape, scratch_bytes, compiled.operations, program.outputs)
        if kernel.name not in _checked:
            _apart(lambda: _check(program, kernel, _probe(inputs, len(program.cycle.places), shape)))
            _checked.add(kernel.name)
        compiled.kernels[key] = kernel
    return compiled.kernels[key]


def _apart(function: Callable[[], None]) -> None:
    """In a thread of its own, which is outside whatever trace, mesh or guard the caller is in."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(function).result()


def _probe(inputs: Inputs, seasons: int, shape: Shape) -> Inputs:
    """Random inputs, in sizes that fill no tile. Tables rise, as those that are searched must."""
    random, candidates, sets, steps = np.random.default_rng(0), shape.lanes * shape.tiles + 3, 2, 19

    def drawn(leaf: Any, *shape: int) -> np.ndarray:
        values = random.uniform(0.05, 1, shape)
        return np.asarray(values if leaf.dtype.kind == "f" else np.floor(2 * values)).astype(leaf.dtype)

    return Inputs(
        [np.sort(drawn(leaf, *leaf.shape), axis=None).reshape(leaf.shape) for leaf in inputs.fixed],
        [drawn(leaf, steps) for leaf in inputs.rows],
        [drawn(leaf, candidates, *leaf.shape[1:]) for leaf in inputs.own],
        drawn(inputs.curves, candidates, *inputs.curves.shape[1:]),
        drawn(inputs.flows, sets, inputs.flows.shape[1], steps),
        random.integers(seasons, size=steps, dtype=np.int32),
    )


def _check(program: Program, kernel: Kernel, probe: Inputs) -> None:
    @usual_promotion
    def both(probe: Inputs) -> tuple[list[Array], list[Array]]:
        return kernel.call(probe, 1), plain_scan(program, probe)

    with ExitStack() as stack:
        for setting in (
            jax.enable_x64(program.in_64_bits), jax.default_device(jax.local_devices(backend="cpu")[0]),
            jax.debug_nans(False), jax.debug_infs(False), jax.disable_jit(False),
            jax.transfer_guard("allow"),
        ):  # fmt: skip
            stack.enter_context(setting)
        found, expected = jax.device_get(
            jax.jit(both, compiler_options=UNFUSED | {"xla_backend_optimization_level": 0})(probe)
        )
    for ours, theirs in zip(found, expected, strict=True):
        size = np.abs(theirs[np.isfinite(theirs)].astype(float)).max(initial=0)
        # Round-off may tip a step over a threshold, so a few are allowed to differ.
        if np.isclose(ours, theirs, rtol=1e-3, atol=1e-5 * size, equal_nan=True).mean() < 0.97:
            raise NoKernel("the kernel did not agree with the scan")

"""`kernel_for` takes a program to a kernel that XLA can call: graph, layout, IR, machine code, and then a check."""

import threading
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax import Array

from resjax._engine.cpu.kernel import write_kernel
from resjax._engine.cpu.layout import CallSizes, KernelLayout, choose_layout, divide_work
from resjax._engine.cpu.machine_code import Listing, register_kernel, requested_listing, vector_bytes
from resjax._engine.cpu.verification import check_against_scan
from resjax._engine.graph import Graph, NoKernel, Varies, topological_order
from resjax._engine.jaxpr_reader import build_graph
from resjax._engine.program import Program
from resjax._engine.recurrence import Inputs, checked_sizes
from resjax._errors import log

_MAX_OPERATIONS = 200_000


class Kernel(NamedTuple):
    """A kernel is compiled code that XLA knows by name."""

    name: str
    layout: KernelLayout
    scratch_bytes: int  # that each thread needs
    operations: int  # in one step, that wait on the step before
    output_dtypes: list[np.dtype]
    users_numbers: np.ndarray  # kernels of one name may differ in these

    def call_sizes(self, inputs: Inputs, cores: int) -> CallSizes:
        """Return how a call on these inputs is divided among at most this many cores."""
        return divide_work(checked_sizes(inputs), self.layout, operations=self.operations, cores=cores)

    def call(self, inputs: Inputs, cores: int) -> list[Array]:
        """Put a call of the kernel into the program that JAX is tracing, and return its outputs."""
        sizes = self.call_sizes(inputs, cores)
        output_types = [jax.ShapeDtypeStruct((sizes.candidates, sizes.sets), dtype) for dtype in self.output_dtypes]
        # Asking for the scratch as one more result leaves it to XLA to allocate and free.
        scratch_type = jax.ShapeDtypeStruct((sizes.threads, self.scratch_bytes), np.uint8)
        run = jax.ffi.ffi_call(self.name, [*output_types, scratch_type])
        users_numbers = [self.users_numbers] if self.users_numbers.size else []
        *outputs, _scratch = run(np.array(sizes, np.int32), *jax.tree.leaves(inputs), *users_numbers)
        return outputs


class _KernelFamily(NamedTuple):
    """A family holds one program's graph, and the kernels that have been made from it."""

    graph: Graph
    operations: int  # in one step, that wait on the step before
    kernels: dict[tuple[KernelLayout, int], Kernel]  # by layout, and by the number of ordinates in a curve


_lock = threading.RLock()  # guards the three below
_families: WeakKeyDictionary[Program, _KernelFamily | None] = WeakKeyDictionary()  # None after a failure
_verified_names: set[str] = set()
_reported_reasons: set[str] = set()


def kernel_for(program: Program, inputs: Inputs) -> Kernel | None:
    """Return a kernel for the program, or None where the scan must serve. The first time, a notice says why.

    Only the shapes and types of the inputs are read.
    """
    listing = requested_listing()  # outside the `try`, so that a wrong setting reaches the user as an error
    with _lock:
        try:
            if program not in _families:
                _families[program] = _start_family(program, inputs)
            family = _families[program]
            if family is None:
                return None
            return _find_or_make_kernel(family, program, inputs, listing)
        except Exception as error:  # whatever stops the kernel, the scan still gives the answer
            _families[program] = None
            _report_failure(error)
            return None


def _start_family(program: Program, inputs: Inputs) -> _KernelFamily:
    """Build a program's graph, and measure its step."""
    graph = build_graph(program, inputs)
    # The 1 stands for the loop itself, so that no step is taken to be free.
    operations = 1 + sum(Varies.CARRY in node.varies for node in topological_order(graph.next_carry))
    if operations > _MAX_OPERATIONS:
        raise NoKernel(f"its step has {operations:,} operations")
    return _KernelFamily(graph, operations, kernels={})


def _find_or_make_kernel(family: _KernelFamily, program: Program, inputs: Inputs, listing: Listing | None) -> Kernel:
    """Return the kernel that suits the sizes of these inputs. If it is new, write, compile and check it."""
    layout = choose_layout(
        checked_sizes(inputs),
        operations=family.operations,
        carry_size=len(family.graph.carry),
        number_bytes=inputs.curves.dtype.itemsize,
        vector_bytes=vector_bytes(),
    )
    key = (layout, inputs.curves.shape[2])
    if key in family.kernels:
        return family.kernels[key]

    code = write_kernel(family.graph, inputs, program.cycle, layout)
    name = register_kernel(code.ir, listing)
    kernel = Kernel(
        name, layout, code.scratch_bytes, family.operations, program.output_dtypes, family.graph.users_numbers
    )
    if name not in _verified_names:  # another program may have given the same code
        check_against_scan(partial(kernel.call, cores=1), program, inputs, layout)
        _verified_names.add(name)
    family.kernels[key] = kernel
    return kernel


def _report_failure(error: Exception) -> None:
    """Give a notice that there is no kernel, once for each reason."""
    reason = str(error) if isinstance(error, NoKernel) else f"compiling failed ({error!r:.200})"
    if reason not in _reported_reasons:
        _reported_reasons.add(reason)
        log.warning("no kernel could be made, as %s; the scan gives the same answers, more slowly", reason)

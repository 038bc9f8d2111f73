"""`sweep` runs every candidate on every set, as one JAX primitive.

The primitive takes its form, a kernel or a scan, only when JAX lowers it. Until then it is one equation in the
caller's jaxpr, so it works inside `jit`, `scan`, `vmap`, `grad` and `shard_map`. The functions after
`engine_of_sweep` are the rules that tell JAX how to treat it, and the last lines of the file register them.

The primitive has two parameters. `program` is the traced recurrence. `cores` is how many cores a kernel may use, or
`_SCAN_ONLY`.
"""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from resjax._engine.aliases import Operand, PyTree
from resjax._engine.cpu.compiler import kernel_for
from resjax._engine.devices import available_cores, is_scan_forced, on_cpu
from resjax._engine.entry import with_standard_promotion
from resjax._engine.program import Program, shape_and_dtype, trace_recurrence
from resjax._engine.recurrence import Cycle, Inputs, Recurrence, checked_sizes
from resjax._engine.scans import plain_scan, wide_scan

_SCAN_ONLY = 0

# The axes of each output.
_CANDIDATE_AXIS = 0
_SET_AXIS = 1

_sweep_primitive = Primitive("resjax_sweep")
_sweep_primitive.multiple_results = True


def sweep(recurrence: Recurrence, inputs: Inputs, cycle: Cycle) -> PyTree:
    """Return the recurrence's outputs, with leaves `[candidates, sets]`. Call it inside `jit`."""
    checked_sizes(inputs)
    traced = trace_recurrence(recurrence, inputs, cycle)
    operands = traced.operands(inputs)
    if traced.program.has_effects:  # the primitive would hide them from JAX
        outputs = _run_plain_scan(*operands, program=traced.program)
    else:
        cores = _SCAN_ONLY if is_scan_forced() else available_cores()
        outputs = _sweep_primitive.bind(*operands, program=traced.program, cores=cores)
    return jax.tree.unflatten(traced.output_structure, outputs)


@with_standard_promotion
def engine_of_sweep(recurrence: Recurrence, inputs: Inputs, cycle: Cycle) -> str:
    """Return what `sweep` runs for these inputs: "kernel" or "scan". Only their shapes and types are read."""
    checked_sizes(inputs)
    traced = trace_recurrence(recurrence, inputs, cycle)
    program = traced.program
    if not on_cpu() or is_scan_forced() or program.has_effects:
        return "scan"
    shapes = [shape_and_dtype(operand, operand.shape) for operand in traced.operands(inputs)]
    kernel = kernel_for(program, program.group_operands(shapes))
    return "scan" if kernel is None else "kernel"


@with_standard_promotion
def _run_plain_scan(*operands: Operand, program: Program, cores: int = _SCAN_ONLY) -> list[Array]:
    """Run the primitive by its definition, which has no use for `cores`."""
    return plain_scan(program, program.group_operands(operands))


@with_standard_promotion
def _output_types(*operands: ShapedArray, program: Program, cores: int) -> list[ShapedArray]:
    """Return the shape and type of each output.

    An output is sharded, and varies over a mesh, as the candidates and the sets together do. JAX is left to work that
    out, from a sum that has one axis from each.
    """

    def candidates_by_sets(curves: Array, flows: Array) -> Array:
        return curves[:, 0, :1] + flows[None, :, 0, 0].astype(curves.dtype)

    inputs = program.group_operands(operands)
    (template,) = jax.make_jaxpr(candidates_by_sets)(inputs.curves, inputs.flows).out_avals
    return [template.update(dtype=dtype, weak_type=False) for dtype in program.output_dtypes]


def _lower(context: mlir.LoweringRuleContext, *operands: Operand, program: Program, cores: int, is_cpu: bool) -> PyTree:
    """Replace the primitive with a call of a kernel if there can be one, and otherwise with the wide scan."""
    # An exported program may run in another process, which has no such kernel.
    is_exported = context.module_context.lowering_parameters.for_export
    kernel = None
    if is_cpu and cores != _SCAN_ONLY and not is_exported:
        kernel = kernel_for(program, program.group_operands(context.avals_in))

    @with_standard_promotion
    def run(*arrays: Array) -> list[Array]:
        inputs = program.group_operands(arrays)
        if kernel is None:
            return wide_scan(program, inputs, on_gpu=not is_cpu)
        return kernel.call(inputs, cores)

    return mlir.lower_fun(run, multiple_results=True)(context, *operands)


def _differentiate(
    primals: Sequence[Array], tangents: Sequence[Array | ad.Zero], *, program: Program, cores: int
) -> tuple[list[Array], list[Array]]:
    """Return the outputs and their tangents, by differentiating the plain scan."""
    perturbed = [index for index, tangent in enumerate(tangents) if not isinstance(tangent, ad.Zero)]

    def run(*perturbed_operands: Array) -> list[Array]:
        operands = list(primals)
        for index, operand in zip(perturbed, perturbed_operands, strict=True):
            operands[index] = operand
        return _run_plain_scan(*operands, program=program)

    return jax.jvp(run, [primals[index] for index in perturbed], [tangents[index] for index in perturbed])


def _batch(
    operands: Sequence[Array], axes: Sequence[int | None], *, program: Program, cores: int
) -> tuple[list[Array], list[int]]:
    """Return the outputs under `vmap`, and the axis of each that is mapped.

    A `vmap` over candidates or over sets is just more of them, so it is still one sweep. Any other takes the scan.
    """
    inputs = program.group_operands(operands)
    mapped_axes = program.group_operands(axes)
    mapped_fields = {field for field, axis in mapped_axes._asdict().items() if jax.tree.leaves(axis)}
    batch_size = next(operand.shape[axis] for operand, axis in zip(operands, axes, strict=True) if axis is not None)

    def merge_batch(operand: Array, axis: int | None) -> Array:
        """Fold the mapped axis into the operand's first."""
        if axis is None:
            operand = jnp.broadcast_to(operand, (batch_size, *operand.shape))
        else:
            operand = jnp.moveaxis(operand, axis, 0)
        return operand.reshape(batch_size * operand.shape[1], *operand.shape[2:])

    if batch_size > 0 and mapped_fields == {"flows"}:
        output_axis = _SET_AXIS
        inputs = inputs._replace(flows=merge_batch(inputs.flows, mapped_axes.flows))
    elif batch_size > 0 and mapped_fields <= {"own", "curves"}:
        output_axis = _CANDIDATE_AXIS
        own = [merge_batch(leaf, axis) for leaf, axis in zip(inputs.own, mapped_axes.own, strict=True)]
        inputs = inputs._replace(own=own, curves=merge_batch(inputs.curves, mapped_axes.curves))
    else:
        outputs = jax.vmap(partial(_run_plain_scan, program=program), in_axes=tuple(axes))(*operands)
        return outputs, [0] * len(outputs)

    def split_batch(output: Array) -> Array:
        return output.reshape(*output.shape[:output_axis], batch_size, -1, *output.shape[output_axis + 1 :])

    outputs = _sweep_primitive.bind(*jax.tree.leaves(inputs), program=program, cores=cores)
    return [split_batch(output) for output in outputs], [output_axis] * len(outputs)


_sweep_primitive.def_impl(_run_plain_scan)  # under `jax.disable_jit`
_sweep_primitive.def_abstract_eval(_output_types)
mlir.register_lowering(_sweep_primitive, partial(_lower, is_cpu=True), platform="cpu")
mlir.register_lowering(_sweep_primitive, partial(_lower, is_cpu=False))
ad.primitive_jvps[_sweep_primitive] = _differentiate
batching.primitive_batchers[_sweep_primitive] = _batch

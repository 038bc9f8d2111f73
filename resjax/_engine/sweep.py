"""Every candidate against every set, as one JAX operation that takes its form only when it is lowered."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from resjax._engine.compiler import kernel_for
from resjax._engine.devices import cores_at_hand, forces_scan, on_cpu
from resjax._engine.entry import usual_promotion
from resjax._engine.recurrence import Cycle, Inputs, Program, Recurrence, sizes, traced
from resjax._engine.scans import plain_scan, wide_scan

_sweep = Primitive("resjax_sweep")
_sweep.multiple_results = True


def _flat(recurrence: Recurrence, inputs: Inputs, cycle: Cycle) -> tuple[Program, list[Any], Any]:
    sizes(inputs)
    program, captured, structure = traced(recurrence, inputs, cycle)
    return program, [*jax.tree.leaves(inputs.fixed), *captured, *jax.tree.leaves(inputs[1:])], structure


def _has_effects(program: Program) -> bool:
    return any(jaxpr.effects for jaxpr in program.jaxprs)


def sweep(recurrence: Recurrence, inputs: Inputs, cycle: Cycle) -> Any:
    """The recurrence's outputs, with leaves `[candidates, sets]`. Call it inside `jit`."""
    program, operands, structure = _flat(recurrence, inputs, cycle)
    if _has_effects(program):  # such as a `jax.debug.print`
        return jax.tree.unflatten(structure, _defined(*operands, program=program))
    return jax.tree.unflatten(
        structure, _sweep.bind(*operands, program=program, cores=0 if forces_scan() else cores_at_hand())
    )


@usual_promotion
def path_of(recurrence: Recurrence, inputs: Inputs, cycle: Cycle) -> str:
    """What `sweep` takes for these inputs: "kernel" or "scan". Only their shapes and types are read."""
    program, operands, _ = _flat(recurrence, inputs, cycle)
    shapes = [jax.ShapeDtypeStruct(leaf.shape, jax.dtypes.canonicalize_dtype(leaf.dtype)) for leaf in operands]
    may = on_cpu() and not forces_scan() and not _has_effects(program)
    return "kernel" if may and kernel_for(program, program.split(shapes)) else "scan"


@usual_promotion
def _defined(*operands: Any, program: Program, **_: Any) -> list[Array]:
    return plain_scan(program, program.split(operands))


@usual_promotion
def _types(*operands: Any, program: Program, **_: Any) -> list[Any]:
    """Each output is sharded, and varies over a mesh, as the candidates and the sets together do."""
    inputs = program.split(operands)
    pairs = jax.make_jaxpr(lambda curves, flows: curves[:, 0, :1] + flows[None, :, 0, 0].astype(curves.dtype))
    (like,) = pairs(inputs.curves, inputs.flows).out_avals
    return [like.update(dtype=dtype, weak_type=False) for dtype in program.outputs]


def _lowered(context: Any, *operands: Any, program: Program, cores: int, is_cpu: bool) -> Any:
    # An exported program may run in another process, which has no such kernel.
    may = is_cpu and cores and not context.module_context.lowering_parameters.for_export
    kernel = kernel_for(program, program.split(context.avals_in)) if may else None

    def run(*operands: Any) -> list[Array]:
        inputs = program.split(operands)
        return kernel.call(inputs, cores) if kernel else wide_scan(program, inputs, on_gpu=not is_cpu)

    return mlir.lower_fun(usual_promotion(run), multiple_results=True)(context, *operands)


def _differentiated(primals: Sequence[Any], tangents: Sequence[Any], **given: Any) -> Any:
    moving = [at for at, tangent in enumerate(tangents) if not isinstance(tangent, ad.Zero)]

    def of_moving(*values: Any) -> list[Array]:
        changed = dict(zip(moving, values, strict=True))
        return _defined(*(changed.get(at, primal) for at, primal in enumerate(primals)), **given)

    return jax.jvp(of_moving, [primals[at] for at in moving], [tangents[at] for at in moving])


def _mapped(operands: Sequence[Any], axes: Sequence[int | None], *, program: Program, cores: int) -> Any:
    """A `vmap` over candidates or over sets is just more of them."""
    inputs, mapped = program.split(operands), program.split(axes)
    size = next(leaf.shape[axis] for leaf, axis in zip(operands, axes, strict=True) if axis is not None)
    varying = {name for name, part in mapped._asdict().items() if jax.tree.leaves(part)}
    if not size or not (varying <= {"own", "curves"} or varying == {"flows"}):
        return jax.vmap(partial(_defined, program=program), tuple(axes))(*operands), [0] * len(program.outputs)

    def joined(leaf: Array, axis: int | None) -> Array:
        leaf = jnp.broadcast_to(leaf, (size, *leaf.shape)) if axis is None else jnp.moveaxis(leaf, axis, 0)
        return leaf.reshape(size * leaf.shape[1], *leaf.shape[2:])

    if axis := int(varying == {"flows"}):
        inputs = inputs._replace(flows=joined(inputs.flows, mapped.flows))
    else:
        inputs = inputs._replace(
            own=list(map(joined, inputs.own, mapped.own)), curves=joined(inputs.curves, mapped.curves)
        )
    outputs = _sweep.bind(*jax.tree.leaves(inputs), program=program, cores=cores)
    return [out.reshape(*out.shape[:axis], size, -1, *out.shape[axis + 1 :]) for out in outputs], [axis] * len(outputs)


_sweep.def_impl(_defined)  # under `jax.disable_jit`
_sweep.def_abstract_eval(_types)
mlir.register_lowering(_sweep, partial(_lowered, is_cpu=True), platform="cpu")
mlir.register_lowering(_sweep, partial(_lowered, is_cpu=False))
ad.primitive_jvps[_sweep] = _differentiated
batching.primitive_batchers[_sweep] = _mapped

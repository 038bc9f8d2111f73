"""A recurrence is traced once into a program: three jaxprs over flat lists, from which every path starts."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, jaxpr_as_fun
from jax.tree_util import PyTreeDef

from resjax._engine.aliases import Operand, PyTree
from resjax._engine.recurrence import Cycle, Inputs, Recurrence

# An interpreter takes a jaxpr, its constants and its arguments, and returns its results.
Interpreter = Callable[[Jaxpr, list[Operand], list[Operand]], list[Operand]]
_Function = Literal["start", "advance", "finish"]

_MAX_CACHED_PROGRAMS = 256


def _evaluate_in_jax(jaxpr: Jaxpr, constants: list[Operand], arguments: list[Operand]) -> list[Operand]:
    return list(jaxpr_as_fun(ClosedJaxpr(jaxpr, constants))(*arguments))


@dataclass(frozen=True, eq=False)
class Program:
    """A program is a traced recurrence. It serves any number of candidates, sets and steps.

    Its operands are one flat list, in this order::

        leaves of fixed, constants, leaves of rows, leaves of own, curves, flows, seasons

    The constants are the arrays that the three functions close over. They travel at the end of `Inputs.fixed`.

    `start`, `advance` and `finish` are the recurrence's functions over flat lists. JAX evaluates them, unless they are
    given another interpreter, such as the one that builds a graph.
    """

    jaxprs: dict[_Function, Jaxpr]
    constant_slices: dict[_Function, slice]  # where each jaxpr's constants are among the operands
    fixed_count: int  # leaves of fixed, without the constants
    constant_count: int
    row_count: int  # leaves of rows
    own_count: int  # leaves of own
    cycle: Cycle
    in_64_bits: bool  # JAX's mode when it was traced, which its literals need

    @property
    def output_dtypes(self) -> list[np.dtype]:
        return [variable.aval.dtype for variable in self.jaxprs["finish"].outvars]  # type: ignore[attr-defined]

    @property
    def has_effects(self) -> bool:
        """Return whether it does more than compute, as a `jax.debug.print` does."""
        return any(jaxpr.effects for jaxpr in self.jaxprs.values())

    def with_advance(self, jaxpr: Jaxpr) -> "Program":
        """Return a copy that has another step."""
        return replace(self, jaxprs={**self.jaxprs, "advance": jaxpr})

    def group_operands(self, operands: Sequence[Operand]) -> Inputs:
        """Return the flat operands as `Inputs`, whose pytrees are plain lists."""
        first_row = self.fixed_count + self.constant_count
        first_own = first_row + self.row_count
        end_of_own = first_own + self.own_count
        curves, flows, seasons = operands[end_of_own:]
        return Inputs(
            fixed=list(operands[:first_row]),
            rows=list(operands[first_row:first_own]),
            own=list(operands[first_own:end_of_own]),
            curves=curves,
            flows=flows,
            seasons=seasons,
        )

    def start(self, fixed: list[Operand], interpret: Interpreter = _evaluate_in_jax) -> list[Operand]:
        """Return the carry before the first step."""
        return self._call("start", interpret, carry=[], fixed=fixed)

    def advance(self, carry: list[Operand], step: Inputs, interpret: Interpreter = _evaluate_in_jax) -> list[Operand]:
        """Return the carry after one more step."""
        varying = [*step.rows, *step.own, *step.curves, *step.flows]
        return self._call("advance", interpret, carry, step.fixed, varying)

    def finish(
        self, carry: list[Operand], fixed: list[Operand], interpret: Interpreter = _evaluate_in_jax
    ) -> list[Operand]:
        """Return the outputs, from the carry after the last step."""
        return self._call("finish", interpret, carry, fixed)

    def _call(
        self,
        function: _Function,
        interpret: Interpreter,
        carry: list[Operand],
        fixed: list[Operand],
        varying: Sequence[Operand] = (),
    ) -> list[Operand]:
        constants = fixed[self.constant_slices[function]]
        arguments = [*carry, *fixed[: self.fixed_count], *varying]
        return interpret(self.jaxprs[function], constants, arguments)


class TracedRecurrence(NamedTuple):
    """A traced recurrence holds a program, and what it takes to call it and to rebuild its outputs."""

    program: Program
    constants: list[Operand]  # the arrays that the recurrence's functions close over
    output_structure: PyTreeDef

    def operands(self, inputs: Inputs) -> list[Operand]:
        """Return the inputs and the constants as the flat list that the program takes."""
        return [*jax.tree.leaves(inputs.fixed), *self.constants, *jax.tree.leaves(inputs[1:])]


_cache: dict[Hashable, TracedRecurrence] = {}


def trace_recurrence(recurrence: Recurrence, inputs: Inputs, cycle: Cycle) -> TracedRecurrence:
    """Trace a recurrence, or return what an earlier call traced. Only the inputs' shapes and types are read."""
    step = _shapes_in_one_step(inputs)
    in_64_bits = jax.config.values["jax_enable_x64"]
    leaves, structure = jax.tree.flatten(step)
    key = (recurrence, structure, tuple(leaves), cycle, in_64_bits)
    traced = _cache.get(key)
    if traced is not None:
        return traced

    traced = _trace(recurrence, step, cycle, in_64_bits)
    holds_tracer = any(isinstance(constant, jax.core.Tracer) for constant in traced.constants)
    if not holds_tracer:  # a tracer must not outlive its trace
        if len(_cache) >= _MAX_CACHED_PROGRAMS:
            _cache.clear()
        _cache[key] = traced
    return traced


def shape_and_dtype(leaf: Operand, shape: tuple[int, ...]) -> jax.ShapeDtypeStruct:
    """Return a stand-in of this shape, with the type that JAX gives the leaf in its present precision."""
    return jax.ShapeDtypeStruct(shape, jax.dtypes.canonicalize_dtype(leaf.dtype))


def _shapes_in_one_step(inputs: Inputs) -> Inputs:
    """Return stand-ins for what one step of one candidate on one set is handed."""
    return Inputs(
        fixed=jax.tree.map(lambda leaf: shape_and_dtype(leaf, leaf.shape), inputs.fixed),
        rows=jax.tree.map(lambda leaf: shape_and_dtype(leaf, ()), inputs.rows),
        own=jax.tree.map(lambda leaf: shape_and_dtype(leaf, leaf.shape[1:]), inputs.own),
        curves=(shape_and_dtype(inputs.curves, ()),) * inputs.curves.shape[1],
        flows=(shape_and_dtype(inputs.flows, ()),) * inputs.flows.shape[1],
        seasons=None,
    )


def _trace(recurrence: Recurrence, step: Inputs, cycle: Cycle, in_64_bits: bool) -> TracedRecurrence:
    """Trace the three functions on the stand-ins for one step."""
    start, carry = jax.make_jaxpr(recurrence.start, return_shape=True)(step.fixed)
    carry = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), carry)  # drops weak types
    advance, next_carry = jax.make_jaxpr(recurrence.advance, return_shape=True)(carry, step)
    finish, outputs = jax.make_jaxpr(recurrence.finish, return_shape=True)(carry, step.fixed)
    _check_scalars(carry, next_carry, outputs)

    closed_jaxprs: dict[_Function, ClosedJaxpr] = {"start": start, "advance": advance, "finish": finish}
    fixed_count = len(jax.tree.leaves(step.fixed))
    constants: list[Operand] = []
    constant_slices = {}
    for function, closed in closed_jaxprs.items():
        first = fixed_count + len(constants)
        constant_slices[function] = slice(first, first + len(closed.consts))
        constants.extend(closed.consts)

    program = Program(
        jaxprs={function: closed.jaxpr for function, closed in closed_jaxprs.items()},
        constant_slices=constant_slices,
        fixed_count=fixed_count,
        constant_count=len(constants),
        row_count=len(jax.tree.leaves(step.rows)),
        own_count=len(jax.tree.leaves(step.own)),
        cycle=cycle,
        in_64_bits=in_64_bits,
    )
    return TracedRecurrence(program, constants, jax.tree.structure(outputs))


def _check_scalars(carry: PyTree, next_carry: PyTree, outputs: PyTree) -> None:
    """Raise `TypeError` unless the carry and the outputs are scalars, and a step keeps the carry's types."""
    before = jax.tree.map(lambda leaf: (leaf.shape, leaf.dtype), carry)
    after = jax.tree.map(lambda leaf: (leaf.shape, leaf.dtype), next_carry)
    if before != after or any(leaf.shape for leaf in jax.tree.leaves((carry, outputs))):
        raise TypeError(f"the carry and the outputs must be scalars of steady types, not {before} and then {after}")

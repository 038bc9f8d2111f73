"""A program's jaxprs are read into a graph of scalars.

The reader is an interpreter of jaxprs whose values are nodes. An array within a step becomes a NumPy array of nodes,
so reshaping, slicing or joining it happens here, once, and costs the kernel nothing.

The real numbers of a user's own function are handed to the kernel as it runs, and are not written into its code. A
kernel can never be freed, so a sweep over a weight must share one.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, Var
from numpy.typing import ArrayLike

from resjax._engine.aliases import Operand
from resjax._engine.graph import Graph, InputField, LookupTable, Node, NoKernel, Source, Varies
from resjax._engine.program import Program
from resjax._engine.recurrence import Inputs
from resjax._engine.rewrites import fold_trapezoidal_step

_Nodes = np.ndarray  # whose elements are nodes
_Parameters = Mapping[str, Any]  # of an equation; each primitive has its own

USERS_SCOPE = "resjax_users_function"  # the `jax.named_scope` that marks the equations of a user's own function
_NUMBERS_THAT_SIMPLIFY = (0, 0.5, 1, 2, np.inf)  # either sign; each spares work as a factor, an exponent or a bound

_MAX_ARRAY_SIZE = 100_000
_MAX_UNROLLED_LOOP = 32

# Primitives that only call another jaxpr.
_CALLS = ("jit", "closed_call", "core_call", "custom_jvp_call", "custom_vjp_call", "remat2", "checkpoint")
# Primitives that change no value.
_IDENTITIES = ("copy", "stop_gradient", "pvary", "reshard", "name", "optimization_barrier")
# Each reduction, with the operation that it repeats.
_REDUCTIONS = {
    "reduce_sum": "add",
    "reduce_prod": "mul",
    "reduce_max": "max",
    "reduce_min": "min",
    "reduce_and": "and",
    "reduce_or": "or",
}
# The `dimension_numbers` of a `dot_general` that sums over the first axis of both arguments, and has no batch axes.
_INNER_PRODUCT = (((0,), (0,)), ((), ()))


def build_graph(program: Program, inputs: Inputs) -> Graph:
    """Return the graph of a program. Only the shapes and types of the inputs are read."""
    reader = _JaxprReader(inputs.curves.dtype, users_operand=len(jax.tree.leaves(inputs)))
    operand_indexes = itertools.count()

    def next_operand(field: InputField, leaf: Operand, shape: tuple[int, ...], varies: Varies) -> _Nodes:
        return reader.inputs(field, next(operand_indexes), leaf.dtype, shape, varies)

    step = Inputs(
        fixed=[next_operand("fixed", leaf, leaf.shape, Varies.NEVER) for leaf in inputs.fixed],
        rows=[next_operand("rows", leaf, (), Varies.STEP) for leaf in inputs.rows],
        own=[next_operand("own", leaf, leaf.shape[1:], Varies.CANDIDATE) for leaf in inputs.own],
        curves=next_operand("curves", inputs.curves, inputs.curves.shape[1:2], Varies.CANDIDATE),
        flows=next_operand("flows", inputs.flows, inputs.flows.shape[1:2], Varies.SET | Varies.STEP),
        seasons=None,
    )
    initial_carry = [scalar.item() for scalar in program.start(step.fixed, reader.interpret)]
    carry = [
        reader.inputs("carry", index, node.dtype, (), Varies.CARRY).item() for index, node in enumerate(initial_carry)
    ]
    next_carry = [scalar.item() for scalar in program.advance(carry, step, reader.interpret)]
    outputs = [scalar.item() for scalar in program.finish(carry, step.fixed, reader.interpret)]
    return Graph(carry, initial_carry, next_carry, outputs, reader.users_numbers)


def _broadcast_in_dim(array: _Nodes, shape: Sequence[int], broadcast_dimensions: Sequence[int], **_: object) -> _Nodes:
    new_axes = tuple(axis for axis in range(len(shape)) if axis not in broadcast_dimensions)
    return np.broadcast_to(np.expand_dims(array, new_axes), shape)


def _reshape(array: _Nodes, new_sizes: Sequence[int], dimensions: Sequence[int] | None, **_: object) -> _Nodes:
    if dimensions:
        array = array.transpose(dimensions)
    return array.reshape(new_sizes)


def _slice(
    array: _Nodes, start_indices: Sequence[int], limit_indices: Sequence[int], strides: Sequence[int] | None
) -> _Nodes:
    if not strides:
        strides = [1] * array.ndim
    return array[tuple(map(slice, start_indices, limit_indices, strides))]


# Primitives that only move elements about. Each function takes the primitive's operands, and its parameters by name.
_REARRANGEMENTS: dict[str, Callable[..., _Nodes | list[_Nodes]]] = {
    "broadcast_in_dim": _broadcast_in_dim,
    "reshape": _reshape,
    "slice": _slice,
    "squeeze": lambda array, dimensions: array.squeeze(dimensions),
    "transpose": lambda array, permutation: array.transpose(permutation),
    "rev": lambda array, dimensions: np.flip(array, dimensions),
    "concatenate": lambda *arrays, dimension: np.concatenate(arrays, dimension),
    "stack": lambda *arrays, axis: np.stack(arrays, axis),
    "unstack": lambda array, axis: list(np.moveaxis(array, axis, 0)),
    "split": lambda array, sizes, axis: np.split(array, np.cumsum(sizes)[:-1], axis),
}


def _as_array(nodes: Node | Sequence[Node] | _Nodes) -> _Nodes:
    return np.asarray(nodes, dtype=object)


def _check_size(size: int) -> None:
    if size > _MAX_ARRAY_SIZE:
        raise NoKernel(f"its step holds an array of {size:,} numbers")


class _JaxprReader:
    """A reader makes the nodes of one graph. Asked twice for the same operation, it returns the same node."""

    def __init__(self, precision: np.dtype, users_operand: int) -> None:
        self._nodes: dict[tuple[object, ...], Node] = {}
        self._precision = precision
        self._users_operand = users_operand  # the index of the operand that will hold the user's numbers
        self._users_numbers: list[float] = []
        self._users_starts: dict[bytes, int] = {}  # where each number or array of them begins in that list
        self._in_users_function = False

    @property
    def users_numbers(self) -> np.ndarray:
        """Return the numbers that have been taken out of the user's own functions."""
        return np.array(self._users_numbers, self._precision)

    # Making nodes

    def inputs(
        self, field: InputField, operand: int, dtype: np.dtype, shape: tuple[int, ...], varies: Varies
    ) -> _Nodes:
        """Return an array of "input" nodes, one for each element of an operand that a step sees."""
        size = math.prod(shape)
        _check_size(size)
        sources = [Source(field, operand, element) for element in range(size)]
        nodes = [self._node("input", dtype, detail=source, varies=varies) for source in sources]
        return _as_array(nodes).reshape(shape)

    def _node(
        self,
        kind: str,
        dtype: np.dtype,
        *arguments: Node,
        detail: bytes | Source | LookupTable | str | None = None,
        varies: Varies = Varies.NEVER,
    ) -> Node:
        """Return the one node that has this description."""
        key = (kind, dtype, arguments, detail)
        if key not in self._nodes:
            for argument in arguments:
                varies |= argument.varies
            self._nodes[key] = Node(kind, dtype, arguments, detail, varies)
        return self._nodes[key]

    def _number(self, value: object, dtype: np.dtype) -> Node:
        return self._node("number", dtype, detail=np.asarray(value).astype(dtype).tobytes())

    def _numbers(self, values: ArrayLike, dtype: np.dtype) -> _Nodes:
        array = np.asarray(values)
        _check_size(array.size)
        if self._in_users_function and dtype == self._precision and not _simplifies(array):
            return self._users_inputs(array.astype(dtype))
        return _as_array([self._number(value, dtype) for value in array.flat]).reshape(array.shape)

    def _users_inputs(self, array: np.ndarray) -> _Nodes:
        """Return nodes that read a user's numbers from their operand."""
        key = array.tobytes()
        if key not in self._users_starts:
            self._users_starts[key] = len(self._users_numbers)
            self._users_numbers.extend(array.flat)
        first = self._users_starts[key]
        sources = [Source("fixed", self._users_operand, first + offset) for offset in range(array.size)]
        return _as_array([self._node("input", array.dtype, detail=source) for source in sources]).reshape(array.shape)

    def _operation(self, kind: str, dtype: np.dtype, *arguments: Node) -> Node:
        """Return the node for an operation on scalars, or a simpler node that has the same value."""
        first = arguments[0]
        last = arguments[-1]
        if kind == "convert_element_type":
            if first.dtype == dtype:
                return first
            # A real number that becomes a whole one is left to the kernel, which treats overflow as XLA does.
            if first.kind == "number" and first.dtype.kind in ("b", "i", dtype.kind):
                return self._number(first.number, dtype)
        if kind in ("mul", "div") and last.number == 1:
            return first
        if kind == "mul" and first.number == 1:
            return last
        if kind == "mul":
            folded = fold_trapezoidal_step(first, last, lambda kind, *pair: self._operation(kind, dtype, *pair))
            if folded is not None:
                return folded
        if kind == "select_n" and len(set(arguments[1:])) == 1:  # all the choices are the same
            return last
        return self._node(kind, dtype, *arguments)

    def _elementwise(self, kind: str, dtype: np.dtype, *arrays: Node | _Nodes) -> _Nodes:
        """Apply an operation to each element of arrays that broadcast together."""
        apply = np.frompyfunc(partial(self._operation, kind, dtype), nin=len(arrays), nout=1)
        return _as_array(apply(*map(_as_array, arrays)))

    # Reading jaxprs

    def interpret(self, jaxpr: Jaxpr, constants: Sequence[Operand], arguments: Sequence[Operand]) -> list[_Nodes]:
        """Return the nodes of a jaxpr's results, from those of its constants and arguments."""
        variables = [*jaxpr.constvars, *jaxpr.invars]
        values = dict(zip(variables, map(_as_array, [*constants, *arguments]), strict=True))

        def read(atom: Var | Literal) -> _Nodes:
            if isinstance(atom, Literal):
                return self._numbers(atom.val, _dtype_of(atom))
            return values[atom]

        is_users = self._in_users_function
        for equation in jaxpr.eqns:
            self._in_users_function = is_users or USERS_SCOPE in str(equation.source_info.name_stack)
            results = self._read_equation(equation, [read(atom) for atom in equation.invars])
            values.update(zip(equation.outvars, map(_as_array, results), strict=True))
        self._in_users_function = is_users
        return [read(atom) for atom in jaxpr.outvars]

    def _interpret_inner(self, jaxpr: Jaxpr | ClosedJaxpr, arguments: Sequence[_Nodes]) -> list[_Nodes]:
        """Interpret a jaxpr that is a parameter of an equation. Its constants, if it has any, become numbers."""
        inner = getattr(jaxpr, "jaxpr", jaxpr)
        pairs = zip(getattr(jaxpr, "consts", ()), inner.constvars, strict=True)
        constants = [self._numbers(value, _dtype_of(variable)) for value, variable in pairs]
        return self.interpret(inner, constants, arguments)  # type: ignore[arg-type]

    def _read_equation(self, equation: JaxprEqn, operands: list[_Nodes]) -> list[_Nodes]:
        """Return the nodes of each of an equation's results."""
        name = equation.primitive.name
        parameters = equation.params
        if name in _CALLS:
            return self._interpret_inner(parameters.get("jaxpr") or parameters["call_jaxpr"], operands)
        if name in _IDENTITIES:
            return operands if equation.primitive.multiple_results else operands[:1]
        if name in _REARRANGEMENTS:
            moved = _REARRANGEMENTS[name](*operands, **parameters)
            return moved if isinstance(moved, list) else [moved]
        if name == "cond":
            return self._select_branch(equation, index=operands[0], arguments=operands[1:])
        if name == "scan" and _is_short_loop(equation):
            return self._unroll(parameters, operands)
        if _is_scalar_search(parameters, operands):
            return [self._search_sorted(parameters["_prim"].side, _dtype_of(equation.outvars[0]), *operands)]
        if not equation.primitive.multiple_results:
            result = self._read_arithmetic(equation, operands)
            if result is not None:
                return [result]
        # This is no error yet, as the results may go unused.
        return [
            np.full(_shape_of(variable), self._node("unknown", _dtype_of(variable), detail=name))
            for variable in equation.outvars
        ]

    def _read_arithmetic(self, equation: JaxprEqn, operands: list[_Nodes]) -> _Nodes | None:
        """Return the nodes of an equation that has one result, or None if it cannot be put in scalars."""
        name = equation.primitive.name
        parameters = equation.params
        dtype = _dtype_of(equation.outvars[0])
        shape = _shape_of(equation.outvars[0])
        if name == "iota":
            return self._numbers(np.indices(parameters["shape"])[parameters["dimension"]], dtype)
        if name == "integer_pow" and parameters["y"] != 0:
            return self._integer_power(operands[0], parameters["y"], dtype)
        if name in _REDUCTIONS and operands[0].size > 0:
            return self._reduce(_REDUCTIONS[name], dtype, operands[0], parameters["axes"])
        if name == "dot_general" and parameters["dimension_numbers"] == _INNER_PRODUCT and shape == ():
            factors = [self._elementwise("convert_element_type", dtype, operand) for operand in operands]
            return self._reduce("add", dtype, self._elementwise("mul", dtype, *factors), axes=(0,))
        if name == "dynamic_slice" and parameters["slice_sizes"] == (1,):
            return _as_array([self._look_up(operands[0], operands[1].item())])
        if name == "round" and parameters["rounding_method"]:  # the method 0 rounds a half away from zero
            name = "round_to_even"
        if operands and all(operand.shape in ((), shape) for operand in operands):
            return self._elementwise(name, dtype, *operands)  # `instructions.py` refuses the names that it lacks
        return None

    def _select_branch(self, equation: JaxprEqn, index: _Nodes, arguments: list[_Nodes]) -> list[_Nodes]:
        """Work out every branch of a `cond`, as `vmap` does, and select among their results."""
        by_branch = [self._interpret_inner(branch, arguments) for branch in equation.params["branches"]]
        return [
            self._elementwise("select_n", _dtype_of(variable), index, *choices)
            for variable, *choices in zip(equation.outvars, *by_branch, strict=True)
        ]

    def _unroll(self, parameters: _Parameters, operands: list[_Nodes]) -> list[_Nodes]:
        """Return the last carry of a short loop, by reading its body once for each turn."""
        constants = operands[: parameters["num_consts"]]
        carry = operands[parameters["num_consts"] :]
        for _ in range(parameters["length"]):
            carry = self._interpret_inner(parameters["jaxpr"], [*constants, *carry])
        return carry

    def _search_sorted(self, side: str, dtype: np.dtype, table: _Nodes, value: _Nodes) -> _Nodes:
        """Return where a value goes in a sorted table, by counting the entries that come before it."""
        comparison = "le_to" if side == "right" else "lt_to"
        comes_before = self._elementwise(comparison, np.dtype(bool), table, value)
        return self._reduce("add", dtype, self._elementwise("convert_element_type", dtype, comes_before), axes=(0,))

    def _integer_power(self, base: _Nodes, exponent: int, dtype: np.dtype) -> _Nodes:
        """Raise to a whole power other than 0, by repeated squaring."""
        if exponent < 0:
            return self._elementwise("div", dtype, self._number(1, dtype), self._integer_power(base, -exponent, dtype))
        if exponent == 1:
            return base
        even_power = self._integer_power(self._elementwise("mul", dtype, base, base), exponent // 2, dtype)
        return self._elementwise("mul", dtype, even_power, base) if exponent % 2 else even_power

    def _reduce(self, kind: str, dtype: np.dtype, array: _Nodes, axes: Sequence[int]) -> _Nodes:
        """Combine the elements along some axes, from first to last."""
        array = np.moveaxis(array, axes, range(len(axes)))
        terms = array.reshape(-1, *array.shape[len(axes) :])
        return _as_array(reduce(partial(self._elementwise, kind, dtype), terms))

    def _look_up(self, table: _Nodes, index: Node) -> Node:
        """Return `table[index]`: one read if the table lies in order in a fixed input, and otherwise a selection."""
        start = table[0].detail
        dtype = table[0].dtype
        if isinstance(start, Source) and start.field == "fixed":
            in_memory = [start._replace(element=start.element + offset) for offset in range(len(table))]
            if [node.detail for node in table] == in_memory:
                return self._node("lookup", dtype, index, detail=LookupTable(start, len(table)))
        return self._node("select_n", dtype, index, *table)


def _simplifies(array: np.ndarray) -> bool:
    """Return whether an array is one number that is worth writing into a kernel's code."""
    return array.ndim == 0 and abs(array) in _NUMBERS_THAT_SIMPLIFY


def _is_short_loop(equation: JaxprEqn) -> bool:
    """Return whether a `scan` is short, runs forwards and has only a carry, like that in `jnp.searchsorted`."""
    parameters = equation.params
    if parameters["reverse"] or parameters["length"] > _MAX_UNROLLED_LOOP:
        return False
    results = len(equation.outvars)
    return parameters.get("num_carry") == results and parameters["num_consts"] + results == len(equation.invars)


def _is_scalar_search(parameters: _Parameters, operands: list[_Nodes]) -> bool:
    """Return whether an equation is a `searchsorted` of one value, which is a primitive from JAX 0.12 on."""
    return type(parameters.get("_prim")).__name__ == "SearchSorted" and operands[0].ndim == 1 and operands[1].ndim == 0


def _dtype_of(atom: Var | Literal) -> np.dtype:
    return atom.aval.dtype  # type: ignore[attr-defined]


def _shape_of(variable: Var) -> tuple[int, ...]:
    return variable.aval.shape  # type: ignore[attr-defined]

"""A program as a graph of scalars. Each value is made once, and knows what it varies with."""

import enum
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from jax.extend.core import Literal

from resjax._engine.recurrence import Inputs, Program


class NoKernel(Exception):
    """Why a program cannot run as a kernel."""


class Varies(enum.Flag):
    NEVER = 0
    STEP = enum.auto()
    SET = enum.auto()
    CANDIDATE = enum.auto()
    CARRY = enum.auto()


@dataclass(frozen=True, eq=False)
class Node:
    kind: str  # a primitive's name; or "number", "input", "lookup" or "unknown"
    dtype: np.dtype
    arguments: tuple["Node", ...]
    detail: Any
    varies: Varies


class Source(NamedTuple):
    """Where an input is read."""

    part: str  # a field of `Inputs`, or "carry"
    operand: int
    element: int = 0  # within one candidate's, one set's or the whole of it


class Graph(NamedTuple):
    carry: list[Node]
    start: list[Node]
    following: list[Node]
    outputs: list[Node]


def in_order(roots: Iterable[Node], known: Callable[[Node], bool] = lambda _: False) -> Iterator[Node]:
    """What the roots need, each after its arguments, down to the `known` nodes."""
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack += [] if known(node) else [(argument, False) for argument in reversed(node.arguments)]


_LARGEST_ARRAY = 100_000
_LONGEST_LOOP = 32
_REDUCTIONS = {"sum": "add", "prod": "mul", "max": "max", "min": "min", "and": "and", "or": "or"}
_CALLS = ("jit", "closed_call", "core_call", "custom_jvp_call", "custom_vjp_call", "remat2", "checkpoint")
_UNCHANGED = ("copy", "stop_gradient", "pvary", "reshard", "name", "optimization_barrier")
_REARRANGEMENTS: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": lambda array, shape, broadcast_dimensions, **_: np.broadcast_to(
        np.expand_dims(array, tuple(at for at in range(len(shape)) if at not in broadcast_dimensions)), shape
    ),
    "reshape": lambda array, new_sizes, dimensions, **_: array.transpose(dimensions or range(array.ndim)).reshape(
        new_sizes
    ),
    "squeeze": lambda array, dimensions: array.squeeze(dimensions),
    "transpose": lambda array, permutation: array.transpose(permutation),
    "rev": lambda array, dimensions: np.flip(array, dimensions),
    "slice": lambda array, start_indices, limit_indices, strides: array[
        tuple(map(slice, start_indices, limit_indices, strides or [1] * array.ndim))
    ],
    "concatenate": lambda *arrays, dimension: np.concatenate(arrays, dimension),
    "stack": lambda *arrays, axis: np.stack(arrays, axis),
    "unstack": lambda array, axis: list(np.moveaxis(array, axis, 0)),
    "split": lambda array, sizes, axis: np.split(array, np.cumsum(sizes)[:-1], axis),
}


def _array(values: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    array = np.asarray(values, object)
    return array if shape is None else array.reshape(shape)


class _Reader:
    """Reads jaxprs. An array within a step becomes a NumPy array of nodes, so that rearranging it costs nothing."""

    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}

    def node(self, kind: str, dtype: Any, *arguments: Node, detail: Any = None, varies: Varies = Varies.NEVER) -> Node:
        key = kind, dtype, arguments, detail
        if key not in self._nodes:
            varies = reduce(Varies.__or__, (argument.varies for argument in arguments), varies)
            self._nodes[key] = Node(kind, dtype, arguments, detail, varies)
        return self._nodes[key]

    def number(self, value: Any, dtype: np.dtype) -> Node:
        return self.node("number", dtype, detail=np.asarray(value).astype(dtype).tobytes())  # as NaN is not itself

    def numbers(self, values: Any, dtype: np.dtype) -> np.ndarray:
        values = np.asarray(values)
        return _array([self.number(value, dtype) for value in self._small(values).flat], values.shape)

    def inputs(self, part: str, operand: int, dtype: Any, shape: tuple[int, ...], varies: Varies) -> np.ndarray:
        elements = range(self._small(np.broadcast_to(0, shape)).size)
        return _array(
            [self.node("input", dtype, detail=Source(part, operand, at), varies=varies) for at in elements], shape
        )

    @staticmethod
    def _small(array: np.ndarray) -> np.ndarray:
        if array.size > _LARGEST_ARRAY:
            raise NoKernel(f"its step holds an array of {array.size:,} numbers")
        return array

    def each(self, kind: str, dtype: np.dtype, *arrays: Any) -> np.ndarray:
        return _array(np.frompyfunc(partial(self._simplified, kind, dtype), len(arrays), 1)(*arrays))

    def _simplified(self, kind: str, dtype: np.dtype, *arguments: Node) -> Node:
        first, last = arguments[0], arguments[-1]
        if kind == "convert_element_type" and first.dtype == dtype:
            return first
        if kind == "convert_element_type" and first.kind == "number" and first.dtype.kind in ("b", "i", dtype.kind):
            return self.number(value_of(first), dtype)
        if kind in ("mul", "div") and value_of(last) == 1:
            return first
        if kind == "mul" and value_of(first) == 1:
            return last
        if kind == "select_n" and len(set(arguments[1:])) == 1:
            return last
        return self.node(kind, dtype, *arguments)

    def run(self, jaxpr: Any, constants: Sequence[Any], arguments: Sequence[Any]) -> list[np.ndarray]:
        known = dict(zip([*jaxpr.constvars, *jaxpr.invars], map(_array, [*constants, *arguments]), strict=True))

        def read(variable: Any) -> np.ndarray:
            dtype = variable.aval.dtype
            return self.numbers(variable.val, dtype) if isinstance(variable, Literal) else known[variable]

        for equation in jaxpr.eqns:
            found = self._equation(equation, [read(variable) for variable in equation.invars])
            found = found if equation.primitive.multiple_results else [found]
            known.update(zip(equation.outvars, map(_array, found), strict=True))
        return [read(variable) for variable in jaxpr.outvars]

    def _inner(self, closed: Any, arguments: Sequence[np.ndarray]) -> list[np.ndarray]:
        jaxpr = getattr(closed, "jaxpr", closed)
        values = zip(getattr(closed, "consts", ()), jaxpr.constvars, strict=True)
        return self.run(jaxpr, [self.numbers(value, variable.aval.dtype) for value, variable in values], arguments)

    def _equation(self, equation: Any, arrays: list[np.ndarray]) -> Any:
        name, given = equation.primitive.name, equation.params
        types = [variable.aval for variable in equation.outvars]
        dtype: Any = types[0].dtype if types else None
        search: Any = given.get("_prim")
        if name in _CALLS:
            return self._inner(given.get("jaxpr") or given["call_jaxpr"], arrays)
        if name in _UNCHANGED:
            return arrays if equation.primitive.multiple_results else arrays[0]
        if name in _REARRANGEMENTS:
            return _REARRANGEMENTS[name](*arrays, **given)
        if name == "iota":
            return self.numbers(np.indices(given["shape"])[given["dimension"]], dtype)
        if name == "cond":  # every branch is worked out, as under `vmap`
            branches = zip(*(self._inner(branch, arrays[1:]) for branch in given["branches"]), strict=True)
            return [self.each("select_n", t.dtype, arrays[0], *b) for t, b in zip(types, branches, strict=True)]
        if name == "integer_pow" and given["y"]:
            power = self._power(arrays[0], abs(given["y"]), dtype)
            return power if given["y"] > 0 else self.each("div", dtype, self.number(1, dtype), power)
        if name.startswith("reduce_") and name[7:] in _REDUCTIONS and arrays[0].size:
            return self._reduced(_REDUCTIONS[name[7:]], dtype, arrays[0], given["axes"])
        if name == "dot_general" and given["dimension_numbers"] == (((0,), (0,)), ((), ())) and not types[0].shape:
            both = [self.each("convert_element_type", dtype, array) for array in arrays]
            return self._reduced("add", dtype, self.each("mul", dtype, *both), (0,))
        if name == "dynamic_slice" and given["slice_sizes"] == (1,):
            return _array([self._looked_up(arrays[0], arrays[1].item())])
        if type(search).__name__ == "SearchSorted" and arrays[0].ndim == 1 and not arrays[1].ndim:
            passed = self.each("le_to" if search.side == "right" else "lt_to", np.dtype(bool), *arrays)  # JAX 0.12 on
            return [self._reduced("add", dtype, self.each("convert_element_type", dtype, passed), (0,))]
        if name == "round":
            name += "_to_even" if given["rounding_method"] else ""
        if name == "scan" and (found := self._loop(given, arrays, len(types))):  # as in `jnp.searchsorted`
            return found
        if not equation.primitive.multiple_results and arrays and all(a.shape in ((), types[0].shape) for a in arrays):
            return self.each(name, dtype, *arrays)  # the instructions know which of these they have
        unknown = [np.full(t.shape, self.node("unknown", t.dtype, detail=name)) for t in types]  # it may go unused
        return unknown if equation.primitive.multiple_results else unknown[0]

    def _power(self, base: np.ndarray, exponent: int, dtype: np.dtype) -> np.ndarray:
        if exponent == 1:
            return base
        half = self._power(self.each("mul", dtype, base, base), exponent // 2, dtype)
        return self.each("mul", dtype, half, base) if exponent % 2 else half

    def _reduced(self, kind: str, dtype: np.dtype, array: np.ndarray, axes: Sequence[int]) -> Any:
        array = np.moveaxis(array, axes, range(len(axes)))
        return reduce(partial(self.each, kind, dtype), array.reshape(-1, *array.shape[len(axes) :]))

    def _loop(self, given: Any, arrays: list[np.ndarray], results: int) -> list[np.ndarray] | None:
        """A short loop that only carries."""
        if given["reverse"] or given["length"] > _LONGEST_LOOP:
            return None
        if given.get("num_carry") != results or given["num_consts"] + results != len(arrays):
            return None
        for _ in range(given["length"]):
            arrays = [*arrays[:-results], *self._inner(given["jaxpr"], arrays)]
        return arrays[-results:]

    def _looked_up(self, table: np.ndarray, index: Node) -> Node:
        source, dtype = table[0].detail, table[0].dtype
        is_fixed = isinstance(source, Source) and source.part == "fixed"
        if is_fixed and all(node.detail == (*source[:2], source.element + at) for at, node in enumerate(table)):
            return self.node("lookup", dtype, index, detail=(source, len(table)))
        return self.node("select_n", dtype, index, *table)


def value_of(node: Node) -> Any:
    return np.frombuffer(node.detail, node.dtype)[0] if node.kind == "number" else None


def graph_of(program: Program, inputs: Inputs) -> Graph:
    """Only the types and shapes of the inputs are read."""
    reader, operands = _Reader(), iter(range(sum(program.counts) + 2))

    def read(part: str, leaf: Any, shape: tuple[int, ...], varies: Varies) -> np.ndarray:
        return reader.inputs(part, next(operands), leaf.dtype, shape, varies)

    now = Inputs(
        [read("fixed", leaf, leaf.shape, Varies.NEVER) for leaf in inputs.fixed],
        [read("rows", leaf, (), Varies.STEP) for leaf in inputs.rows],
        [read("own", leaf, leaf.shape[1:], Varies.CANDIDATE) for leaf in inputs.own],
        read("curves", inputs.curves, inputs.curves.shape[1:2], Varies.CANDIDATE),
        read("flows", inputs.flows, inputs.flows.shape[1:2], Varies.SET | Varies.STEP),
        None,
    )
    start = [value[()] for value in program.start(now.fixed, reader.run)]
    carry = [reader.inputs("carry", at, node.dtype, (), Varies.CARRY).item() for at, node in enumerate(start)]
    following = [value[()] for value in program.advance(carry, now, reader.run)]
    return Graph(carry, start, following, [value[()] for value in program.finish(carry, now.fixed, reader.run)])

"""Each kind of node as LLVM instructions, with the meaning that XLA gives it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from resjax._engine.graph import Node, NoKernel
from resjax._engine.llvm import BYTES, Value, Writer, constant, mangled

_Rule = Callable[..., Value]  # writer, arguments → result


def element_of(dtype: np.dtype) -> str:
    if not isinstance(dtype, np.dtype) or not (dtype.kind in "biu" or dtype in (np.float32, np.float64)):
        raise NoKernel(f"its step has numbers of the type {dtype}")
    return {"b": "i1", "f": "float" if dtype == np.float32 else "double"}.get(dtype.kind, f"i{8 * dtype.itemsize}")


def _plain(instruction: str) -> _Rule:
    return lambda write, *arguments: write.apply(instruction, *arguments)


def _intrinsic(name: str) -> _Rule:
    return lambda write, *arguments: write.intrinsic(name, *arguments)


def _library(name: str) -> _Rule:
    """A function of C's library, a lane at a time."""

    def rule(write: Writer, value: Value) -> Value:
        function = name + "f" * (value.element == "float")
        if value.width == 1:
            return write.call(function, value)
        return write.vector([write.call(function, write.lane(value, at)) for at in range(value.width)])

    return rule


def _extreme(comparison: str) -> _Rule:
    """A NaN on either side wins."""

    def rule(write: Writer, first: Value, second: Value) -> Value:
        first, second = (second, first) if second.name[0] != "%" else (first, second)  # a constant needs no test
        found = write.select(write.apply(f"fcmp {comparison}", first, second), first, second)
        return write.select(write.apply("fcmp uno", first, first), first, found)

    return rule


def _like(number: float, value: Value) -> Value:
    return constant(number, value.element, value.width)


def _sign(write: Writer, value: Value) -> Value:
    return write.select(write.apply("fcmp one", value, 0), write.intrinsic("copysign", 1, value), value)


def _divided(name: str, write: Writer, first: Value, second: Value) -> Value:
    """A whole divisor of 0 or −1 could stop the processor, so those two are worked without dividing."""
    by_zero = write.apply("icmp eq", second, 0)
    negates = write.apply("icmp eq", second, -1) if name[0] == "s" else by_zero
    found = write.apply(name, first, write.select(write.apply("or", by_zero, negates), _like(1, second), second))
    if name[1:] == "rem":
        return write.select(by_zero, first, found)
    return write.select(by_zero, _like(-1, first), write.select(negates, write.apply("sub", 0, first), found))


_ORDERS = ("lt", "le", "gt", "ge")
_BITS: dict[str, _Rule] = {
    "and": _plain("and"), "or": _plain("or"), "xor": _plain("xor"), "eq": _plain("icmp eq"), "ne": _plain("icmp ne"),
    "not": lambda write, value: write.apply("xor", value, -1),
}  # fmt: skip


def _whole(signed: bool) -> dict[str, _Rule]:
    sign = "us"[signed]
    return {
        **_BITS,
        **{name: _plain(name) for name in ("add", "sub", "mul")},
        **{name: _plain(f"icmp {sign}{name}") for name in _ORDERS},
        **{name: _intrinsic(sign + name) for name in ("min", "max")},
        "div": partial(_divided, f"{sign}div"),
        "rem": partial(_divided, f"{sign}rem"),
        "neg": lambda write, value: write.apply("sub", 0, value),
    }


_RULES: dict[str, dict[str, _Rule]] = {
    "b": _BITS,
    "i": _whole(signed=True),
    "u": _whole(signed=False),
    "f": {
        **{name: _plain(f"f{name} contract") for name in ("add", "sub", "mul")},
        **{name: _plain(f"fcmp o{name}") for name in (*_ORDERS, "eq")},
        **{name: _intrinsic(name) for name in ("sqrt", "floor", "ceil", "round", "pow", "exp", "log", "sin", "cos")},
        **{name: _library(name) for name in ("log1p", "expm1", "tanh", "cbrt", "erf", "atan")},
        "add_any": _plain("fadd contract"),
        "div": _plain("fdiv"),
        "rem": _plain("frem"),
        "ne": _plain("fcmp une"),
        "max": _extreme("ogt"),
        "min": _extreme("olt"),
        "abs": _intrinsic("fabs"),
        "round_to_even": _intrinsic("rint"),
        "sign": _sign,
        "neg": lambda write, value: write.let(f"fneg {value}", value.element, value.width),
        "square": lambda write, value: write.apply("fmul contract", value, value),
        "rsqrt": lambda write, value: write.apply("fdiv", 1, write.intrinsic("sqrt", value)),
        "logistic": lambda write, value: write.apply(
            "fdiv", 1, write.apply("fadd", 1, write.intrinsic("exp", write.apply("fsub", 0, value)))
        ),
        "is_finite": lambda write, value: write.apply("fcmp olt", write.intrinsic("fabs", value), _like(np.inf, value)),
        # The order of sorting, in which NaN comes last.
        "lt_to": lambda write, a, b: write.apply("and", write.apply("fcmp ult", a, b), write.apply("fcmp ord", a, a)),
        "le_to": lambda write, a, b: write.apply("or", write.apply("fcmp ole", a, b), write.apply("fcmp uno", b, b)),
    },
}


def instruction(write: Writer, node: Node, arguments: list[Value]) -> Value:
    """The arguments have one width."""
    if node.kind == "unknown":
        raise NoKernel(f"its step uses the operation '{node.detail}'")
    given, element = node.arguments[0].dtype, element_of(node.dtype)
    if node.kind == "convert_element_type":
        return _converted(write, arguments[0], given, node.dtype)
    if node.kind == "select_n":
        return _chosen(write, given, *arguments)
    rules, alike = _RULES[given.kind], all(argument.dtype == given for argument in node.arguments)
    if node.kind == "clamp" and alike:
        return rules["min"](write, rules["max"](write, arguments[0], arguments[1]), arguments[2])
    if node.kind == "pow" and given.kind == "f" and not alike:
        arguments, alike = [arguments[0], _converted(write, arguments[1], node.arguments[1].dtype, given)], True
    if node.kind not in rules or not alike or element not in ("i1", element_of(given)):
        raise NoKernel(f"its step uses the operation '{node.kind}'")
    return rules[node.kind](write, *arguments)


def _chosen(write: Writer, dtype: np.dtype, which: Value, chosen: Value, *others: Value) -> Value:
    """An index beyond the ends takes the nearer one."""
    for at, other in enumerate(others, 1):
        reached = which if dtype.kind == "b" else _RULES[dtype.kind]["ge"](write, which, at)
        chosen = write.select(reached, other, chosen)
    return chosen


def _converted(write: Writer, value: Value, given: np.dtype, wanted: Any) -> Value:
    element, signed = element_of(wanted), given.kind == "i"
    grows = BYTES[element] > BYTES[value.element] or given.kind == "b"
    if wanted.kind == "b":
        return write.apply("fcmp une" if given.kind == "f" else "icmp ne", value, 0)
    if element == value.element:
        return value
    if given.kind == "b" and wanted.kind == "f":
        return write.select(value, *(constant(number, element, value.width) for number in (1, 0)))
    if wanted.kind == "f":
        name = ("fpext" if grows else "fptrunc") if given.kind == "f" else "us"[signed] + "itofp"
        return write.cast(name, value, element)
    if given.kind != "f":
        return write.cast("zs"[signed] + "ext" if grows else "trunc", value, element)
    result = value._replace(element=element)
    name = f"llvm.fpto{'us'[wanted.kind == 'i']}i.sat.{mangled(result)}.{mangled(value)}"
    write.preamble[f"declare {result.type} @{name}({value.type})"] = None
    return write.let(f"call {result.type} @{name}({value})", element, value.width)


def looked_up(write: Writer, node: Node, index: Value, table: Value) -> Value:
    """An element of a fixed table. The index is held within it, as XLA holds it."""
    dtype, element = node.arguments[0].dtype, element_of(node.dtype)
    index = _converted(write, index, dtype, np.dtype(np.int64))
    index = write.intrinsic(
        "umin", write.intrinsic("smax", index, 0) if dtype.kind == "i" else index, node.detail[1] - 1
    )
    if index.width == 1:
        return write.load(write.at(table, element, index), element)
    lanes = [write.load(write.at(table, element, write.lane(index, at)), element) for at in range(index.width)]
    return write.vector(lanes)

"""Each kind of node is written as LLVM instructions, with the meaning that XLA gives it.

To teach the kernels an operation, add its JAX primitive's name to the table for its type of number, in `_RULES`.

The names of LLVM's instructions are terse. A leading `f` means real numbers, and `s` or `u` signed or unsigned whole
ones. A comparison of reals is ordered (`olt`: false if either is NaN) or unordered (`ult`: true if either is). `uno`
asks whether either is NaN, and `ord` whether neither is. `contract` lets a product and a sum be fused.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from resjax._engine.graph import Node, NoKernel
from resjax._engine.llvm import BYTES, Register, Writer, constant

# A rule takes a writer and an operation's arguments. It writes the instructions, and returns the result.
_Rule = Callable[..., Register]


def element_of(dtype: np.dtype) -> str:
    """Return LLVM's name for a type of number, or raise `NoKernel` if kernels have no such type."""
    if isinstance(dtype, np.dtype):  # JAX has types of its own too, such as that of random keys
        if dtype.kind == "b":
            return "i1"
        if dtype.kind in ("i", "u"):
            return f"i{8 * dtype.itemsize}"
        if dtype == np.float32:
            return "float"
        if dtype == np.float64:
            return "double"
    raise NoKernel(f"its step has numbers of the type {dtype}")


def write_operation(writer: Writer, node: Node, arguments: list[Register]) -> Register:
    """Write the instructions for a node, from the values of its arguments, which all have one width."""
    if node.kind == "unknown":
        raise NoKernel(f"its step uses the operation '{node.detail!s}'")
    result_element = element_of(node.dtype)
    dtype = node.arguments[0].dtype
    if node.kind == "convert_element_type":
        return _convert(writer, arguments[0], dtype, node.dtype)
    if node.kind == "select_n":
        return _select_n(writer, dtype, index=arguments[0], choices=arguments[1:])

    rules = _RULES[dtype.kind]
    has_one_type = all(argument.dtype == dtype for argument in node.arguments)
    if node.kind == "clamp" and has_one_type:
        minimum, value, maximum = arguments
        return rules["min"](writer, rules["max"](writer, minimum, value), maximum)
    if node.kind == "pow" and dtype.kind == "f" and not has_one_type:  # the exponent is a whole number
        base, exponent = arguments
        return rules["pow"](writer, base, _convert(writer, exponent, node.arguments[1].dtype, dtype))
    # A rule's result is true or false, or else has the type of its arguments.
    if node.kind not in rules or not has_one_type or result_element not in ("i1", element_of(dtype)):
        raise NoKernel(f"its step uses the operation '{node.kind}'")
    return rules[node.kind](writer, *arguments)


def write_lookup(writer: Writer, node: Node, index: Register, table: Register) -> Register:
    """Read an element of the fixed table at this address. An index beyond an end takes that end, as in XLA."""
    index_dtype = node.arguments[0].dtype
    element = element_of(node.dtype)
    index = _convert(writer, index, index_dtype, np.dtype(np.int64))
    if index_dtype.kind == "i":
        index = writer.intrinsic("smax", index, 0)
    index = writer.intrinsic("umin", index, node.table.length - 1)
    return _lane_by_lane(writer, index, lambda scalar: writer.load_element(table, element, scalar))


def _lane_by_lane(writer: Writer, value: Register, function: Callable[[Register], Register]) -> Register:
    """Apply a function of one scalar to each lane of a value."""
    if value.width == 1:
        return function(value)
    return writer.build_vector([function(writer.extract_lane(value, lane)) for lane in range(value.width)])


def _constant_like(number: float, template: Register) -> Register:
    return constant(number, template.element, template.width)


def _select_n(writer: Writer, index_dtype: np.dtype, index: Register, choices: list[Register]) -> Register:
    """Return `choices[index]`. An index beyond an end takes that end."""
    result = choices[0]
    for position, choice in enumerate(choices[1:], start=1):
        is_reached = index if index_dtype.kind == "b" else _RULES[index_dtype.kind]["ge"](writer, index, position)
        result = writer.select(is_reached, choice, result)
    return result


def _convert(writer: Writer, value: Register, source: np.dtype, target: np.dtype) -> Register:
    """Convert a value from one type of number to another."""
    element = element_of(target)
    if target.kind == "b":
        return writer.binary("fcmp une" if source.kind == "f" else "icmp ne", value, 0)
    if element == value.element:  # LLVM's types do not tell signed from unsigned
        return value
    is_wider = source.kind == "b" or BYTES[element] > BYTES[value.element]
    is_signed = source.kind == "i"

    if target.kind == "f":
        if source.kind == "b":
            return writer.select(value, constant(1, element, value.width), constant(0, element, value.width))
        if source.kind == "f":
            return writer.cast("fpext" if is_wider else "fptrunc", value, element)
        return writer.cast("sitofp" if is_signed else "uitofp", value, element)

    if source.kind == "f":
        # These saturate, as XLA does: a number out of range takes the nearer end, and NaN becomes 0.
        name = "fptosi" if target.kind == "i" else "fptoui"
        result_type = value._replace(element=element).mangled_type
        return writer.call(f"llvm.{name}.sat.{result_type}.{value.mangled_type}", value, element=element)
    if not is_wider:
        return writer.cast("trunc", value, element)
    return writer.cast("sext" if is_signed else "zext", value, element)


# Makers of rules


def _binary(operation: str) -> _Rule:
    """Return a rule that is one instruction."""
    return lambda writer, first, second: writer.binary(operation, first, second)


def _intrinsic(name: str) -> _Rule:
    """Return a rule that calls one of LLVM's own functions."""
    return lambda writer, *arguments: writer.intrinsic(name, *arguments)


def _c_function(name: str) -> _Rule:
    """Return a rule that calls a function of C's library, a lane at a time."""

    def rule(writer: Writer, value: Register) -> Register:
        function = f"{name}f" if value.element == "float" else name
        return _lane_by_lane(writer, value, lambda scalar: writer.call(function, scalar))

    return rule


# Rules for real numbers


def _extremum(comparison: str, writer: Writer, first: Register, second: Register) -> Register:
    """Return the maximum or the minimum of two reals. A NaN on either side wins."""
    if second.is_constant:  # only the first is tested for NaN, and LLVM drops the test of a constant
        first, second = second, first
    result = writer.select(writer.binary(comparison, first, second), first, second)
    return writer.select(writer.binary("fcmp uno", first, first), first, result)


def _sign(writer: Writer, value: Register) -> Register:
    """Return 1 or −1. Zeros and NaN are returned as they are."""
    return writer.select(writer.binary("fcmp one", value, 0), writer.intrinsic("copysign", 1, value), value)


def _logistic(writer: Writer, value: Register) -> Register:
    """Return 1 / (1 + exp(−value))."""
    exponential = writer.intrinsic("exp", writer.binary("fsub", 0, value))
    return writer.binary("fdiv", 1, writer.binary("fadd", 1, exponential))


def _is_finite(writer: Writer, value: Register) -> Register:
    return writer.binary("fcmp olt", writer.intrinsic("fabs", value), _constant_like(np.inf, value))


def _sorts_before(writer: Writer, first: Register, second: Register) -> Register:
    """Return `first < second` in the total order of sorting, in which NaN comes last."""
    return writer.binary("and", writer.binary("fcmp ult", first, second), writer.binary("fcmp ord", first, first))


def _sorts_no_later(writer: Writer, first: Register, second: Register) -> Register:
    """Return `first <= second` in the total order of sorting, in which NaN comes last."""
    return writer.binary("or", writer.binary("fcmp ole", first, second), writer.binary("fcmp uno", second, second))


# Rules for whole numbers


def _divide_integers(operation: str, writer: Writer, dividend: Register, divisor: Register) -> Register:
    """Return a quotient ("sdiv", "udiv") or a remainder ("srem", "urem").

    A divisor of 0 or −1 could stop the processor, so 1 is put in its place, and the result is then corrected. As in
    XLA, a division by 0 gives −1 and leaves the dividend as its remainder.
    """
    is_zero = writer.binary("icmp eq", divisor, 0)
    # An unsigned divisor is never −1. There `is_zero` stands in, and its correction overrides the other.
    is_minus_one = writer.binary("icmp eq", divisor, -1) if operation.startswith("s") else is_zero
    safe_divisor = writer.select(writer.binary("or", is_zero, is_minus_one), _constant_like(1, divisor), divisor)
    result = writer.binary(operation, dividend, safe_divisor)
    if operation.endswith("rem"):
        return writer.select(is_zero, dividend, result)
    result = writer.select(is_minus_one, writer.binary("sub", 0, dividend), result)
    return writer.select(is_zero, _constant_like(-1, dividend), result)


_INEQUALITIES = ("lt", "le", "gt", "ge")

_BITWISE_RULES: dict[str, _Rule] = {
    "and": _binary("and"),
    "or": _binary("or"),
    "xor": _binary("xor"),
    "not": lambda writer, value: writer.binary("xor", value, -1),
    "eq": _binary("icmp eq"),
    "ne": _binary("icmp ne"),
}


def _integer_rules(prefix: str) -> dict[str, _Rule]:
    """Return the rules for signed ("s") or unsigned ("u") whole numbers."""
    return {
        **_BITWISE_RULES,
        **{name: _binary(name) for name in ("add", "sub", "mul")},
        **{name: _binary(f"icmp {prefix}{name}") for name in _INEQUALITIES},
        "min": _intrinsic(f"{prefix}min"),
        "max": _intrinsic(f"{prefix}max"),
        "div": partial(_divide_integers, f"{prefix}div"),
        "rem": partial(_divide_integers, f"{prefix}rem"),
        "neg": lambda writer, value: writer.binary("sub", 0, value),
    }


_REAL_RULES: dict[str, _Rule] = {
    "add": _binary("fadd contract"),
    "add_any": _binary("fadd contract"),
    "sub": _binary("fsub contract"),
    "mul": _binary("fmul contract"),
    "div": _binary("fdiv"),
    "rem": _binary("frem"),
    "neg": lambda writer, value: writer.emit(f"fneg {value}", value.element, value.width),
    "abs": _intrinsic("fabs"),
    "sign": _sign,
    "max": partial(_extremum, "fcmp ogt"),
    "min": partial(_extremum, "fcmp olt"),
    "square": lambda writer, value: writer.binary("fmul contract", value, value),
    "rsqrt": lambda writer, value: writer.binary("fdiv", 1, writer.intrinsic("sqrt", value)),
    "logistic": _logistic,
    "round_to_even": _intrinsic("rint"),
    **{name: _intrinsic(name) for name in ("sqrt", "floor", "ceil", "round", "pow", "exp", "log", "sin", "cos")},
    **{name: _c_function(name) for name in ("log1p", "expm1", "tanh", "cbrt", "erf", "atan")},
    **{name: _binary(f"fcmp o{name}") for name in _INEQUALITIES},
    "eq": _binary("fcmp oeq"),
    "ne": _binary("fcmp une"),
    "lt_to": _sorts_before,
    "le_to": _sorts_no_later,
    "is_finite": _is_finite,
}

# By NumPy's letter for the kind of the arguments, and then by the name of JAX's primitive.
_RULES: dict[str, dict[str, _Rule]] = {
    "b": _BITWISE_RULES,
    "i": _integer_rules("s"),
    "u": _integer_rules("u"),
    "f": _REAL_RULES,
}

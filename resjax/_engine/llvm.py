"""This is a small writer of LLVM's assembly language, which is also called its IR.

As text, the IR is quick to make and is tied to no one version of llvmlite. Each method of `Writer` appends
instructions to the function being written, and returns the `Register` that will hold their result when the code runs.
"""

import itertools
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

# The size in memory of each type of element.
BYTES = {"float": 4, "double": 8, "i1": 1, "i8": 1, "i16": 2, "i32": 4, "i64": 8, "ptr": 8}
_MANGLED_REALS = {"float": "f32", "double": "f64"}


class Register(NamedTuple):
    """A value is a register or a constant in the IR. As a string it is written as an operand, with its type."""

    name: str  # such as "%v12", or the text of a constant
    element: str  # the type of each lane: a key of `BYTES`; "i1" is true or false
    width: int = 1  # the number of lanes; 1 is a scalar

    @property
    def type(self) -> str:
        return _type_name(self.element, self.width)

    @property
    def mangled_type(self) -> str:
        """Return the type as the names of intrinsics spell it, such as "v8f32"."""
        element = _MANGLED_REALS.get(self.element, self.element)
        return element if self.width == 1 else f"v{self.width}{element}"

    @property
    def is_constant(self) -> bool:
        return not self.name.startswith("%")

    def __str__(self) -> str:
        return f"{self.type} {self.name}"


ValueOrInt = Register | int  # a plain integer becomes a constant of the type that it meets
Term = ValueOrInt | tuple[ValueOrInt, ValueOrInt]  # of a sum; a pair stands for its product


def constant(number: float | np.number | np.bool_, element: str = "i64", width: int = 1) -> Register:
    """Return a constant that has this number, of Python's or NumPy's, in every lane."""
    is_real = element in ("float", "double")  # LLVM takes the bits of a double for both
    text = "0x" + struct.pack(">d", float(number)).hex() if is_real else str(int(number))
    if width > 1:
        lanes = ", ".join([f"{element} {text}"] * width)
        text = f"<{lanes}>"
    return Register(text, element, width)


def _type_name(element: str, width: int) -> str:
    return element if width == 1 else f"<{width} x {element}>"


def _as_values(*items: ValueOrInt) -> list[Register]:
    """Turn plain integers into constants with the type of the first `Register` among the items, or else into i64."""
    template = next((item for item in items if isinstance(item, Register)), Register("", "i64"))
    return [item if isinstance(item, Register) else constant(item, template.element, template.width) for item in items]


def _as_value(item: ValueOrInt) -> Register:
    return item if isinstance(item, Register) else constant(item)


class Loop:
    """A loop holds its counter, and the values that each turn hands to the next in registers."""

    def __init__(self, counter: Register, carry: list[Register]) -> None:
        self.counter = counter
        self.carry = carry  # the body reads it and then replaces it; after the loop it holds the last values


class Writer:
    """A writer collects the body of one function. Indexes and sizes are 64-bit integers."""

    def __init__(self) -> None:
        self._lines = ["entry:"]
        self._declarations: dict[str, None] = {}  # what goes before the function, as a set that keeps its order
        self._serial_numbers = itertools.count()  # of registers, tables and loops
        self._block = "%entry"  # the label of the block being written

    def function(self, signature: str) -> str:
        """Return the whole text: the declarations, and a function whose body is all that has been written."""
        # Only with a frame pointer does LLVM align the vectors that it spills.
        head = f'define {signature} nounwind "frame-pointer"="all" {{'
        return "\n".join([*self._declarations, head, *self._lines, "  ret void", "}", ""])

    def emit(self, instruction: str, element: str, width: int = 1) -> Register:
        """Append an instruction, and return the new register that holds its result."""
        result = self._new_register(element, width)
        self._lines.append(f"  {result.name} = {instruction}")
        return result

    def _new_register(self, element: str, width: int) -> Register:
        return Register(f"%v{next(self._serial_numbers)}", element, width)

    # Arithmetic

    def binary(self, operation: str, first: ValueOrInt, second: ValueOrInt) -> Register:
        """Apply an instruction that has two operands, such as "fadd" or "icmp slt"."""
        left, right = _as_values(first, second)
        element = "i1" if operation.startswith(("icmp", "fcmp")) else left.element
        return self.emit(f"{operation} {left}, {right.name}", element, left.width)

    def sum(self, *terms: Term) -> Register:
        """Add whole numbers. A pair stands for its product, so `sum(a, (b, c))` is a + b × c."""
        values = [_as_value(term) if isinstance(term, Register | int) else self.binary("mul", *term) for term in terms]
        total = values[-1]
        for value in reversed(values[:-1]):
            total = self.binary("add", total, value)
        return total

    def select(self, condition: Register, if_true: Register, if_false: Register) -> Register:
        return self.emit(f"select {condition}, {if_true}, {if_false}", if_true.element, if_true.width)

    def cast(self, operation: str, value: Register, element: str) -> Register:
        """Convert to another type of element with an instruction such as "zext"."""
        return self.emit(f"{operation} {value} to {_type_name(element, value.width)}", element, value.width)

    def call(self, name: str, *arguments: Register, element: str | None = None) -> Register:
        """Declare and call a function. Its result is like its first argument, unless `element` names another type."""
        width = arguments[0].width
        if element is None:
            element = arguments[0].element
        result_type = _type_name(element, width)
        argument_types = ", ".join(argument.type for argument in arguments)
        self._declarations[f"declare {result_type} @{name}({argument_types})"] = None
        return self.emit(f"call {result_type} @{name}({', '.join(map(str, arguments))})", element, width)

    def intrinsic(self, name: str, *arguments: ValueOrInt) -> Register:
        """Call one of LLVM's own functions, such as "sqrt" or "smin"."""
        values = _as_values(*arguments)
        return self.call(f"llvm.{name}.{values[0].mangled_type}", *values)

    # Vectors

    def extract_lane(self, vector: Register, lane: int) -> Register:
        return self.emit(f"extractelement {vector}, i64 {lane}", vector.element)

    def build_vector(self, scalars: Sequence[Register]) -> Register:
        """Return a vector that has one of the scalars in each lane."""
        vector = Register("poison", scalars[0].element, len(scalars))  # LLVM's word for lanes that are not yet set
        for lane, scalar in enumerate(scalars):
            vector = self.emit(f"insertelement {vector}, {scalar}, i64 {lane}", vector.element, vector.width)
        return vector

    def broadcast(self, value: Register, width: int) -> Register:
        """Return a vector with a scalar in every lane. A value that already has this width is returned as it is."""
        if value.width == width:
            return value
        empty = Register("poison", value.element, width)
        first = self.emit(f"insertelement {empty}, {value}, i64 0", value.element, width)
        return self.emit(f"shufflevector {first}, {empty}, <{width} x i32> zeroinitializer", value.element, width)

    # Memory, where true or false takes a whole byte

    def address(self, array: Register, element: str, *terms: Term) -> Register:
        """Return the address of the array's element whose index is the `sum` of the terms. "i8" counts in bytes."""
        stored_element = "i8" if element == "i1" else element
        return self.emit(f"getelementptr {stored_element}, {array}, {self.sum(*terms)}", "ptr")

    def load(self, address: Register, element: str, width: int = 1) -> Register:
        """Read `width` elements that lie side by side."""
        if element == "i1":
            return self.binary("icmp ne", self.load(address, "i8", width), 0)
        return self.emit(f"load {_type_name(element, width)}, {address}, align {BYTES[element]}", element, width)

    def load_element(self, array: Register, element: str, index: ValueOrInt, width: int = 1) -> Register:
        """Read `array[index]`, or a vector that starts there."""
        return self.load(self.address(array, element, index), element, width)

    def store(self, value: Register, address: Register) -> None:
        if value.element == "i1":
            value = self.cast("zext", value, "i8")
        self._lines.append(f"  store {value}, {address}, align {BYTES[value.element]}")

    def constant_array(self, numbers: np.ndarray, element: str) -> Register:
        """Put an array into the code itself, and return its address."""
        name = f"@table{next(self._serial_numbers)}"
        items = ", ".join(str(constant(number, element)) for number in numbers)
        self._declarations[f"{name} = private constant [{len(numbers)} x {element}] [{items}]"] = None
        return Register(name, "ptr")

    # Loops

    @contextmanager
    def loop(self, start: ValueOrInt, stop: ValueOrInt, stride: int = 1) -> Iterator[Register]:
        """Write `for counter in range(start, stop, stride)` round what is written within. The range may be empty."""
        with self.loop_with_carry(start, stop, stride, carry=[]) as loop:
            yield loop.counter

    @contextmanager
    def loop_with_carry(
        self, start: ValueOrInt, stop: ValueOrInt, stride: int = 1, *, carry: Sequence[Register]
    ) -> Iterator[Loop]:
        """Write a loop whose turns hand values on in registers, starting from `carry`.

        A register is set only once, so LLVM has the instruction `phi`, whose value depends on the block that was just
        left. The counter and each value of the carry get one at the top of the body, and one after the loop::

                    if start < stop: go to body, else go to after
            body:   inside = phi(initial, or updated if coming from the body)
                    ...
                    if the updated counter < stop: go to body, else go to after
            after:  final = phi(initial, or updated if coming from the body)
        """
        number = next(self._serial_numbers)
        body_label = f"%body{number}"
        after_label = f"%after{number}"
        initial = [_as_value(start), *carry]
        inside = [self._new_register(value.element, value.width) for value in initial]
        final = [self._new_register(value.element, value.width) for value in initial]

        block_before = self._block
        self._branch(self.binary("icmp slt", start, stop), body_label, after_label)
        self._begin_block(body_label)
        top_of_body = len(self._lines)
        loop = Loop(inside[0], inside[1:])
        yield loop

        updated = [self.binary("add", loop.counter, stride), *loop.carry]
        last_block_of_body = self._block
        self._branch(self.binary("icmp slt", updated[0], stop), body_label, after_label)
        self._begin_block(after_label)

        def phis(registers: list[Register]) -> list[str]:
            return [
                f"  {register.name} = phi {register.type} "
                f"[{first.name}, {block_before}], [{later.name}, {last_block_of_body}]"
                for register, first, later in zip(registers, initial, updated, strict=True)
            ]

        self._lines.extend(phis(final))
        self._lines[top_of_body:top_of_body] = phis(inside)  # they name values that the body had yet to make
        loop.carry = final[1:]

    def _branch(self, condition: Register, if_true: str, if_false: str) -> None:
        self._lines.append(f"  br {condition}, label {if_true}, label {if_false}")

    def _begin_block(self, label: str) -> None:
        self._lines.append(f"{label.removeprefix('%')}:")
        self._block = label

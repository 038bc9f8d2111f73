"""A small writer of LLVM's assembly language. As text it is quick to make, and needs no one version of llvmlite."""

import itertools
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np


class Value(NamedTuple):
    name: str
    element: str  # "float", "i64", "ptr" and so on
    width: int = 1

    @property
    def type(self) -> str:
        return self.element if self.width == 1 else f"<{self.width} x {self.element}>"

    def __str__(self) -> str:
        return f"{self.type} {self.name}"


Index = Value | int
BYTES = {"float": 4, "double": 8, "i1": 1, "i8": 1, "i16": 2, "i32": 4, "i64": 8, "ptr": 8}


def constant(number: Any, element: str = "i64", width: int = 1) -> Value:
    is_real = element in ("float", "double")
    name = "0x" + struct.pack(">d", float(number)).hex() if is_real else str(int(number))
    return Value(name if width == 1 else f"<{', '.join([f'{element} {name}'] * width)}>", element, width)


class Loop(NamedTuple):
    counter: Value
    carry: list[Value]  # the body puts the next values here; after the loop it holds the last


class Writer:
    """The body of one function. Indices and sizes are 64-bit integers."""

    def __init__(self) -> None:
        self.lines, self.preamble = ["entry:"], dict[str, None]()
        self._numbers, self._block = itertools.count(), "%entry"

    def let(self, text: str, element: str, width: int = 1) -> Value:
        value = Value(f"%v{next(self._numbers)}", element, width)
        self.lines.append(f"  {value.name} = {text}")
        return value

    def apply(self, instruction: str, first: Index, second: Index) -> Value:
        first, second = _alike(first, second)
        element = "i1" if instruction[1:4] == "cmp" else first.element
        return self.let(f"{instruction} {first}, {second.name}", element, first.width)

    def call(self, name: str, *arguments: Value) -> Value:
        """A function whose result is like its first argument."""
        like = arguments[0]
        self.preamble[f"declare {like.type} @{name}({', '.join(argument.type for argument in arguments)})"] = None
        return self.let(f"call {like.type} @{name}({', '.join(map(str, arguments))})", like.element, like.width)

    def intrinsic(self, name: str, *arguments: Index) -> Value:
        values = _alike(*arguments)
        return self.call(f"llvm.{name}.{mangled(values[0])}", *values)

    def select(self, condition: Value, chosen: Value, other: Value) -> Value:
        return self.let(f"select {condition}, {chosen}, {other}", chosen.element, chosen.width)

    def cast(self, instruction: str, value: Value, element: str) -> Value:
        return self.let(f"{instruction} {value} to {value._replace(element=element).type}", element, value.width)

    def lane(self, vector: Value, lane: Index) -> Value:
        return self.let(f"extractelement {vector}, {_alike(lane)[0]}", vector.element)

    def vector(self, lanes: Sequence[Value]) -> Value:
        built = Value("poison", lanes[0].element, len(lanes))
        for at, lane in enumerate(lanes):
            built = self.let(f"insertelement {built}, {lane}, i64 {at}", built.element, built.width)
        return built

    def splat(self, value: Value, width: int) -> Value:
        if value.width == width:
            return value
        empty = Value("poison", value.element, width)
        first = self.let(f"insertelement {empty}, {value}, i64 0", value.element, width)
        return self.let(f"shufflevector {first}, {empty}, <{width} x i32> zeroinitializer", value.element, width)

    def sum(self, *terms: Index | tuple[Index, Index]) -> Value:
        """A pair stands for its product."""
        parts = [self.apply("mul", *term) if type(term) is tuple else _alike(term)[0] for term in terms]  # type: ignore[arg-type]
        while len(parts) > 1:
            parts.append(self.apply("add", parts.pop(), parts.pop()))
        return parts[0]

    def at(self, pointer: Value, element: str, *terms: Index | tuple[Index, Index]) -> Value:
        """The address of an element, whose number is the `sum` of the terms."""
        return self.let(f"getelementptr {'i8' if element == 'i1' else element}, {pointer}, {self.sum(*terms)}", "ptr")

    def load(self, pointer: Value, element: str, width: int = 1) -> Value:
        if element == "i1":  # in memory a truth is a byte
            return self.apply("icmp ne", self.load(pointer, "i8", width), 0)
        return self.let(f"load {Value('', element, width).type}, {pointer}, align {BYTES[element]}", element, width)

    def store(self, value: Value, pointer: Value) -> None:
        value = self.cast("zext", value, "i8") if value.element == "i1" else value
        self.lines.append(f"  store {value}, {pointer}, align {BYTES[value.element]}")

    def table(self, numbers: np.ndarray, element: str) -> Value:
        name, items = f"@table{next(self._numbers)}", ", ".join(str(constant(number, element)) for number in numbers)
        self.preamble[f"{name} = private constant [{len(numbers)} x {element}] [{items}]"] = None
        return Value(name, "ptr")

    @contextmanager
    def loop(self, start: Index, stop: Index, stride: int = 1, carry: Sequence[Value] = ()) -> Iterator[Loop]:
        """`for index in range(start, stop, stride)`, which may be empty."""
        number, before = next(self._numbers), self._block
        first = [_alike(start)[0], *carry]
        inside, after = ([v._replace(name=f"%v{next(self._numbers)}") for v in first] for _ in range(2))
        self._branch(self.apply("icmp slt", start, stop), number, f"%body{number}")
        head, loop = len(self.lines), Loop(inside[0], inside[1:])
        yield loop
        last = [self.apply("add", loop.counter, stride), *loop.carry]
        sources = [f"[{a.name}, {before}], [{b.name}, {self._block}]" for a, b in zip(first, last, strict=True)]
        self._branch(self.apply("icmp slt", last[0], stop), number, f"%after{number}")
        for place, values in ((len(self.lines), after), (head, inside)):
            self.lines[place:place] = [f"  {v.name} = phi {v.type} {s}" for v, s in zip(values, sources, strict=True)]
        loop.carry[:] = after[1:]

    def _branch(self, goes_on: Value, number: int, following: str) -> None:
        self.lines += [f"  br {goes_on}, label %body{number}, label %after{number}", f"{following[1:]}:"]
        self._block = following

    def function(self, signature: str) -> str:
        # Only with a frame pointer does LLVM align the vectors that it spills.
        head = f'define {signature} nounwind "frame-pointer"="all" {{'
        return "\n".join([*self.preamble, head, *self.lines, "  ret void", "}", ""])


def mangled(value: Value) -> str:
    """A type as the names of intrinsics have it."""
    return (f"v{value.width}" if value.width > 1 else "") + {"float": "f32", "double": "f64"}.get(
        value.element, value.element
    )


def _alike(*items: Index) -> list[Value]:
    """Plain integers take the type of the value that they meet."""
    like = next((item for item in items if isinstance(item, Value)), Value("", "i64"))
    return [item if isinstance(item, Value) else constant(item, like.element, like.width) for item in items]

"""These classes write the code by which a kernel reaches memory: XLA's buffers, and tables in a thread's scratch.

A kernel's operands are `CallSizes`, the program's operands, and any `Graph.users_numbers`. Its results are the outputs
and then the scratch, which has one row of bytes for each thread.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from resjax._engine.cpu.ffi import OFFSETS
from resjax._engine.cpu.layout import CallSizes
from resjax._engine.graph import Node, Source
from resjax._engine.instructions import element_of
from resjax._engine.llvm import Register, Term, ValueOrInt, Writer
from resjax._engine.tiles import divide_rounding_up

# The size of the scratch is known only when the whole kernel has been written, so this word holds its place.
SCRATCH_BYTES_PLACEHOLDER = "SCRATCH_BYTES"

_COLUMN_ALIGNMENT = 8  # bytes in the largest number
_TABLE_ALIGNMENT = 64  # bytes in a line of the cache


class Buffers:
    """This holds the addresses of a call's arrays, and its sizes. Making it writes the code that loads them."""

    def __init__(self, writer: Writer, operand_count: int, output_count: int) -> None:
        self._writer = writer
        sizes, *operands = [self._load_data_address("%arguments", index) for index in range(1 + operand_count)]
        *outputs, scratch = [self._load_data_address("%results", index) for index in range(output_count + 1)]
        self.operands: list[Register] = operands
        self.outputs: list[Register] = outputs

        names = ("candidates", "sets", "steps", "sets_per_item")
        narrow = [writer.load_element(sizes, "i32", CallSizes._fields.index(name)) for name in names]
        self.candidates, self.sets, self.steps, self.sets_per_item = (
            writer.cast("zext", size, "i64") for size in narrow
        )
        self.scratch = writer.address(
            scratch, "i8", (Register("%thread", "i64"), Register(SCRATCH_BYTES_PLACEHOLDER, "i64"))
        )

    def _load_data_address(self, buffer_list: str, index: int) -> Register:
        """Return the address of the numbers in one of a list of XLA's buffers."""
        buffer = self._writer.load_element(Register(buffer_list, "ptr"), "ptr", index)
        return self._writer.load(self._writer.address(buffer, "i8", OFFSETS["data"]), "ptr")

    def address(self, source: Source, element: str, *offset: Term) -> Register:
        """Return the address of an input, moved on by as many elements as the terms of `offset` add up to."""
        return self._writer.address(self.operands[source.operand], element, source.element, *offset)


@dataclass(frozen=True)
class ScratchTable:
    """A table is a part of the scratch that keeps the values of some nodes, as `[rows, nodes, positions]`.

    A position is a lane or a step. Neighbouring positions lie side by side, so that they can be read as a vector.
    `cell`, `load` and `store` work on the first row, and `row` gives a view that starts at another.
    """

    writer: Writer
    address: Register
    offsets: dict[Node, int]  # bytes from the start of a row to each node's first position
    row_bytes: int

    def __contains__(self, node: Node) -> bool:
        return node in self.offsets

    def row(self, index: Term) -> "ScratchTable":
        """Return a view of the table from this row on."""
        return self.moved_by((self.writer.sum(index), self.row_bytes))

    def moved_by(self, byte_count: Term) -> "ScratchTable":
        """Return a view of the table from the row that starts this many bytes in."""
        return replace(self, address=self.writer.address(self.address, "i8", byte_count))

    def cell(self, node: Node, position: ValueOrInt) -> Register:
        """Return the address of a node's value at a position."""
        first_position = self.writer.address(self.address, "i8", self.offsets[node])
        return self.writer.address(first_position, element_of(node.dtype), position)

    def load(self, node: Node, position: ValueOrInt, width: int = 1) -> Register:
        """Read a node's values at `width` positions, from this one on."""
        return self.writer.load(self.cell(node, position), element_of(node.dtype), width)

    def store(self, nodes: Sequence[Node], values: Sequence[Register], position: ValueOrInt) -> None:
        """Write a value for each node. A vector fills the positions from this one on."""
        for node, value in zip(nodes, values, strict=True):
            self.writer.store(value, self.cell(node, position))


class Scratch:
    """The scratch is one thread's working memory. It hands out tables, and counts the bytes that they take."""

    def __init__(self, writer: Writer, address: Register) -> None:
        self._writer = writer
        self._address = address
        self.size = 0  # bytes

    def allocate(self, nodes: Sequence[Node], *, positions: int, rows: int) -> ScratchTable:
        """Return a new table for the values of these nodes."""
        offsets = {}
        row_bytes = 0
        for node in nodes:
            offsets[node] = row_bytes
            row_bytes += _round_up(positions * node.dtype.itemsize, _COLUMN_ALIGNMENT)
        address = self._writer.address(self._address, "i8", self.size)
        self.size += _round_up(rows * row_bytes, _TABLE_ALIGNMENT)
        return ScratchTable(self._writer, address, offsets, row_bytes)


def _round_up(size: int, multiple: int) -> int:
    return divide_rounding_up(size, multiple) * multiple

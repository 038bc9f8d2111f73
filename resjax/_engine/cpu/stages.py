"""A graph's nodes are sorted into stages, by how often a kernel must work them out, and each stage is then written."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from resjax._engine.cpu.layout import KernelLayout
from resjax._engine.cpu.memory import Buffers
from resjax._engine.graph import Graph, Node, Source, Varies, topological_order
from resjax._engine.instructions import element_of, write_lookup, write_operation
from resjax._engine.llvm import BYTES, Register, Writer, constant

_CHUNK_TABLE_BYTES = 8192  # a small part of the first cache
_CHUNK_MULTIPLE = 16  # steps, which fill the widest vector
_MIN_CHUNK = 32
_MAX_CHUNK = 512

# A loader writes the code that fetches a node from an input or an earlier stage, or else returns None.
Loader = Callable[[Node], Register | None]


class Stages(NamedTuple):
    """These are the nodes that the loop over time finds ready. It works out the rest of the step itself.

    Each list has only the nodes that a later stage reads, and not those that lead up to them.
    """

    per_call: list[Node]  # these vary with nothing
    per_season: list[Node]  # these vary with the candidate, and its season, alone
    per_step: list[Node]  # these are the same in all lanes
    lane_flows: list[Node]  # the flows, if each lane has a set of its own


def split_into_stages(graph: Graph, layout: KernelLayout) -> Stages:
    """Find what can be worked out before the loop over time, and how often."""

    def is_per_call(node: Node) -> bool:
        return node.varies == Varies.NEVER

    def is_per_season(node: Node) -> bool:
        return node.varies == Varies.CANDIDATE

    def is_per_step(node: Node) -> bool:
        if node.varies == Varies.STEP | Varies.SET:
            return not layout.set_per_lane
        return node.varies == Varies.STEP

    def is_ready(node: Node) -> bool:
        return is_per_call(node) or is_per_season(node) or is_per_step(node) or node.kind == "input"

    all_roots = [*graph.initial_carry, *graph.next_carry, *graph.outputs]
    ready = [node for node in topological_order(graph.next_carry, stop_at=is_ready) if is_ready(node)]
    return Stages(
        per_call=[node for node in topological_order(all_roots, stop_at=is_per_call) if is_per_call(node)],
        per_season=[node for node in ready if is_per_season(node)],
        per_step=[node for node in ready if is_per_step(node)],
        lane_flows=[node for node in ready if layout.set_per_lane and Varies.SET in node.varies],
    )


def steps_per_chunk(stages: Stages, layout: KernelLayout) -> int:
    """Return how many steps are prepared at a time, so that their tables stay in the processor's first cache."""

    def size(nodes: list[Node]) -> int:
        return sum(BYTES[element_of(node.dtype)] for node in nodes)

    # The lanes' flows count for half, so they may take twice the room.
    bytes_per_step = size(stages.per_step) + layout.lanes_per_tile * size(stages.lane_flows) // 2
    steps = _CHUNK_TABLE_BYTES // max(bytes_per_step, 1)
    return min(max(steps - steps % _CHUNK_MULTIPLE, _MIN_CHUNK), _MAX_CHUNK)


def season_offset_node(seasons_operand: int, season_count: int, row_bytes: int) -> Node:
    """Return a node for the bytes from the start of a table of seasons to the row of a step's season.

    It is min(max(season, 0), season_count − 1) × row_bytes, which stays within the table whatever season is given.
    """
    dtype = np.dtype(np.int32)

    def apply(kind: str, node: Node, number: int) -> Node:
        operand = Node("number", dtype, (), np.int32(number).tobytes(), Varies.NEVER)
        return Node(kind, dtype, (node, operand), None, Varies.STEP)

    season = Node("input", dtype, (), Source("rows", seasons_operand), Varies.STEP)
    season = apply("max", season, 0)
    season = apply("min", season, season_count - 1)
    return apply("mul", season, row_bytes)


class Evaluator:
    """An evaluator writes the instructions that work out nodes.

    Making it writes the first stage, whose values stay in registers for all later stages to use.
    """

    def __init__(self, writer: Writer, buffers: Buffers, per_call: list[Node]) -> None:
        self._writer = writer
        self._buffers = buffers
        self._per_call: dict[Node, Register] = {}
        values = self.evaluate(per_call, width=1, load=self._load_fixed_input)
        self._per_call.update(zip(per_call, values, strict=True))

    def evaluate(self, nodes: Sequence[Node], width: int, load: Loader = lambda _: None) -> list[Register]:
        """Write the code for some nodes and all that they need, and return their values, with `width` lanes each.

        Whatever `load` or the first stage has is fetched, where it is first needed. The rest is worked out.
        """
        values: dict[Node, Register] = {}

        def try_to_fetch(node: Node) -> bool:
            value = self._fetch(node, width, load)
            if value is not None:
                values[node] = value
            return value is not None

        for node in topological_order(nodes, stop_at=try_to_fetch):
            if node not in values:
                values[node] = self._compute(node, [values[argument] for argument in node.arguments])
        return [values[node] for node in nodes]

    def _fetch(self, node: Node, width: int, load: Loader) -> Register | None:
        """Return a node's value if it need not be worked out."""
        value = load(node)
        if value is not None:
            return self._writer.broadcast(value, width)
        if node.number is not None:
            return constant(node.number, element_of(node.dtype), width)
        if node in self._per_call:
            return self._writer.broadcast(self._per_call[node], width)
        return None

    def _compute(self, node: Node, arguments: list[Register]) -> Register:
        if node.kind == "lookup":
            table = self._buffers.address(node.table.start, element_of(node.dtype))
            return write_lookup(self._writer, node, arguments[0], table)
        return write_operation(self._writer, node, arguments)

    def _load_fixed_input(self, node: Node) -> Register | None:
        if node.kind != "input":
            return None
        element = element_of(node.dtype)
        return self._writer.load(self._buffers.address(node.source, element), element)

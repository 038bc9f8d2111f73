"""The loops of a kernel round a graph. Candidates fill the vector lanes, and the carry stays in registers.

Each value is worked out no more often than it changes: once for the call, once for each season of a candidate,
once for each step, or in the loop over time. The work comes in items, which threads take in any order.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from resjax._engine.ffi import OFFSETS
from resjax._engine.graph import Graph, Node, Source, Varies, in_order, value_of
from resjax._engine.instructions import element_of, instruction, looked_up
from resjax._engine.llvm import BYTES, Value, Writer, constant
from resjax._engine.recurrence import Cycle, Inputs

_STEP_TABLE_BYTES = 8192  # a small part of the first cache


class Shape(NamedTuple):
    """How a kernel lays out its work. One kernel serves any number of candidates, sets and steps."""

    width: int  # lanes in a vector
    vectors: int  # in a tile; they hide the wait on the step before
    together: int  # vectors whose instructions are interleaved, which hides the waits within a step
    tiles: int  # in an item; they share what is worked out for each step
    pairs: bool  # whether each lane has a set of its own, as when there are few candidates

    @property
    def lanes(self) -> int:
        return self.width * self.vectors


class Sizes(NamedTuple):
    """The kernel's first operand, as int32. The inputs follow it, then the outputs, and last the scratch."""

    items: int
    threads: int
    candidates: int
    sets: int
    steps: int
    sets_in_item: int


class _Table(NamedTuple):
    """A part of the scratch, in which each node has `length` values side by side, in each of some rows."""

    address: Value
    offsets: dict[Node, int]
    stride: int  # the bytes of a row


class _Scope:
    """Values at one width, each written where it is first asked for. `given` has those that come from outside."""

    def __init__(self, kernel: "_Kernel", width: int, given: Callable[[Node], Value | None]) -> None:
        self._kernel, self._width, self._given, self._known = kernel, width, given, dict[Node, Value]()

    def _has(self, node: Node) -> bool:
        if node not in self._known:
            value = self._given(node)
            if value is None and node.kind == "number":
                self._known[node] = constant(value_of(node), element_of(node.dtype), self._width)
            elif (value := value or self._kernel.fixed.get(node)) is not None:
                self._known[node] = self._kernel.write.splat(value, self._width)
        return node in self._known

    def values(self, nodes: Iterable[Node]) -> list[Value]:
        nodes, write = list(nodes), self._kernel.write
        for node in in_order(nodes, self._has):
            if node not in self._known:
                arguments = [self._known[argument] for argument in node.arguments]
                self._known[node] = (
                    looked_up(write, node, arguments[0], self._kernel.element(node.detail[0], node))
                    if node.kind == "lookup"
                    else instruction(write, node, arguments)
                )
        return [self._known[node] for node in nodes]


class _Kernel:
    def __init__(self, graph: Graph, inputs: Inputs, cycle: Cycle, shape: Shape) -> None:
        self.graph, self.inputs, self.cycle, self.shape = graph, inputs, cycle, shape
        self.write, self.scratch_bytes, self.fixed = Writer(), 0, dict[Node, Value]()
        self.operands = [*inputs.fixed, *inputs.rows, *inputs.own, *inputs[3:]]
        self.buffers: dict[int, Value] = {}

        def is_for_steps(node: Node) -> bool:
            return node.varies in (Varies.STEP, Varies.STEP | Varies.SET) and not (
                shape.pairs and Varies.SET in node.varies
            )

        def is_ready(node: Node) -> bool:
            return is_for_steps(node) or node.varies in (Varies.NEVER, Varies.CANDIDATE) or node.kind == "input"

        ready = [node for node in in_order(graph.following, is_ready) if is_ready(node)]
        self.by_step = [node for node in ready if is_for_steps(node)]
        self.by_season = [node for node in ready if node.varies == Varies.CANDIDATE]
        self.by_lane = [node for node in ready if shape.pairs and Varies.SET in node.varies]
        step_bytes = _bytes(self.by_step) + shape.lanes * _bytes(self.by_lane) // 2
        self.chunk = int(np.clip(_STEP_TABLE_BYTES // max(step_bytes, 1) // 16, 2, 32)) * 16  # steps at a time

    def buffer(self, operand: int) -> Value:
        return self.buffers[operand + 1]

    def element(self, source: Source, node: Node, *terms: Value | tuple[Value, Value | int]) -> Value:
        return self.write.at(self.buffer(source.operand), element_of(node.dtype), source.element, *terms)

    def table(self, nodes: list[Node], length: int, rows: int) -> _Table:
        sizes = [-(-length * node.dtype.itemsize // 8) * 8 for node in nodes]
        table = _Table(
            self.write.at(self.scratch, "i8", self.scratch_bytes),
            dict(zip(nodes, np.cumsum([0, *sizes]).tolist(), strict=False)),
            sum(sizes),
        )
        self.scratch_bytes += -(-rows * table.stride // 64) * 64
        return table

    def row(self, table: _Table, *terms: Value | tuple[Value, int]) -> _Table:
        return table._replace(address=self.write.at(table.address, "i8", (self.write.sum(*terms), table.stride)))

    def cell(self, table: _Table, node: Node, place: Value | int) -> Value:
        return self.write.at(self.write.at(table.address, "i8", table.offsets[node]), element_of(node.dtype), place)

    def read(self, table: _Table, node: Node, place: Value | int, width: int) -> Value | None:
        return (
            self.write.load(self.cell(table, node, place), element_of(node.dtype), width)
            if node in table.offsets
            else None
        )

    def written(self) -> str:
        write, shape, graph = self.write, self.shape, self.graph
        self._open_buffers()
        self._once_for_the_call()
        seasons = self.table(self.by_season, shape.lanes, shape.tiles * len(self.cycle.places))
        self.season = self._season_offset(seasons.stride)
        self.by_step.append(self.season)
        steps = self.table(self.by_step, self.chunk, 1)
        lanes = self.table(self.by_lane, shape.lanes, self.chunk)
        carries = self.table(graph.carry, shape.lanes, shape.tiles)

        # An item is a group of rows on a range of sets. A row is a candidate, or a pair of a candidate and a set.
        item, size = Value("%item", "i64"), shape.lanes * shape.tiles
        self.count = write.apply("mul", self.candidates, self.sets) if shape.pairs else self.candidates
        groups = write.apply("udiv", write.sum(self.count, size - 1), size)
        self.first = write.apply("mul", write.apply("urem", item, groups), size)
        rows = write.intrinsic("smin", write.apply("sub", self.count, self.first), size)
        tiles = write.apply("udiv", write.sum(rows, shape.lanes - 1), shape.lanes)
        first_set = write.apply("mul", write.apply("udiv", item, groups), self.sets_in_item)
        last_set = write.intrinsic("smin", write.sum(first_set, self.sets_in_item), self.sets)

        with write.loop(0, tiles) as (tile, _):
            self._once_a_season(tile, self.row(seasons, (tile, len(self.cycle.places))))
        with write.loop(first_set, last_set) as (number, _):
            with write.loop(0, tiles) as (tile, _):
                start = _Scope(self, shape.lanes, lambda _: None).values(graph.start)
                for node, value in zip(graph.carry, start, strict=True):
                    write.store(value, self.cell(self.row(carries, tile), node, 0))
            with write.loop(0, self.steps, self.chunk) as (first_step, _):
                length = write.intrinsic("smin", write.apply("sub", self.steps, first_step), self.chunk)
                self._once_a_step(steps, number, first_step, length)
                with write.loop(0, tiles) as (tile, _):
                    self._flows_to_lanes(lanes, tile, first_step, length)
                    own = self.row(seasons, (tile, len(self.cycle.places)))
                    self._over_time(self.row(carries, tile), own, steps, lanes, first_step, length)
            self._finish(carries, rows, number)
        return write.function("void @work(ptr %arguments, ptr %results, i64 %item, i64 %thread)")

    def _season_offset(self, stride: int) -> Node:
        """Where a step's row lies in the table of seasons. It is held within it, whatever season is given."""
        dtype = np.dtype(np.int32)
        node = Node("input", dtype, (), Source("rows", len(self.operands) - 1), Varies.STEP)
        for kind, number in (("max", 0), ("min", len(self.cycle.places) - 1), ("mul", stride)):
            other = Node("number", dtype, (), np.int32(number).tobytes(), Varies.NEVER)
            node = Node(kind, dtype, (node, other), None, Varies.STEP)
        return node

    def _open_buffers(self) -> None:
        write = self.write

        def data(buffers: str, at: int) -> Value:
            pointer = write.load(write.at(Value(buffers, "ptr"), "ptr", at), "ptr")
            return write.load(write.at(pointer, "i8", OFFSETS["data"]), "ptr")

        self.buffers = {at: data("%arguments", at) for at in range(len(self.operands) + 1)}
        *self.outputs, scratch = (data("%results", at) for at in range(len(self.graph.outputs) + 1))
        sizes = [write.load(write.at(self.buffers[0], "i32", at), "i32") for at in range(2, len(Sizes._fields))]
        self.candidates, self.sets, self.steps, self.sets_in_item = (write.cast("zext", size, "i64") for size in sizes)
        self.scratch = write.at(scratch, "i8", (Value("%thread", "i64"), Value("SCRATCH_BYTES", "i64")))

    def _once_for_the_call(self) -> None:
        def given(node: Node) -> Value | None:
            return (
                self.write.load(self.element(node.detail, node), element_of(node.dtype))
                if node.kind == "input"
                else None
            )

        roots = [*self.graph.start, *self.graph.following, *self.graph.outputs]
        nodes = [node for node in in_order(roots, lambda node: not node.varies) if not node.varies]
        self.fixed = dict(zip(nodes, _Scope(self, 1, given).values(nodes), strict=True))

    def _in_lane(self, tile: Value, lane: Value) -> Value:
        """The row of a lane. Lanes beyond the end repeat the last row, so that nothing is read outside an array."""
        row = self.write.sum(self.first, (tile, self.shape.lanes), lane)
        return self.write.intrinsic("smin", row, self.write.apply("sub", self.count, 1))

    def _once_a_season(self, tile: Value, seasons: _Table) -> None:
        """Turn a tile's candidates into lanes, and work out what depends on them alone."""
        write, shape, ordinates = self.write, self.shape, self.inputs.curves.shape[2]
        needed = [node for node in in_order(self.by_season) if node.kind == "input" and node.varies]
        curves = self.table([node for node in needed if node.detail.part == "curves"], shape.lanes, ordinates)
        own = self.table([node for node in needed if node.detail.part == "own"], shape.lanes, 1)
        with write.loop(0, shape.lanes) as (lane, _):
            candidate = self._in_lane(tile, lane)
            candidate = write.apply("udiv", candidate, self.sets) if shape.pairs else candidate
            for node in own.offsets:
                each = math.prod(self.operands[node.detail.operand].shape[1:])
                value = write.load(self.element(node.detail, node, (candidate, each)), element_of(node.dtype))
                write.store(value, self.cell(own, node, lane))
            first = write.sum((candidate, self.inputs.curves.shape[1] * ordinates))
            run = math.gcd(ordinates, 12)
            with write.loop(0, ordinates, run) as (ordinate, _):
                row = self.row(curves, ordinate)
                for node in curves.offsets:
                    element = element_of(node.dtype)
                    source = write.at(
                        self.buffer(node.detail.operand), element, first, node.detail.element * ordinates, ordinate
                    )
                    target = self.cell(row, node, lane)
                    for at in range(run):
                        write.store(
                            write.load(write.at(source, element, at), element),
                            write.at(target, "i8", at * curves.stride),
                        )

        element, count = element_of(self.inputs.curves.dtype), len(self.cycle.places)
        with write.loop(0, count) as (season, _), write.loop(0, shape.lanes, shape.width) as (lane, _):

            @cache
            def join(cycle: Cycle) -> tuple[_Table, _Table, Value | None]:
                *sides, share = cycle.joins(ordinates)
                here, following = (
                    self.row(curves, write.load(write.at(write.table(side, "i64"), "i64", season), "i64"))
                    for side in sides
                )
                shares = write.table(share.astype(self.inputs.curves.dtype), element)
                return here, following, write.load(write.at(shares, element, season), element) if share.any() else None

            def given(node: Node) -> Value | None:
                if node not in curves.offsets:
                    return self.read(own, node, lane, shape.width)
                here, after, along = join(self.cycle.of_curve(node.detail.element))
                value, following = (
                    write.load(self.cell(row, node, lane), element, shape.width) for row in (here, after)
                )
                if along is None:
                    return value
                rise = write.apply("fsub", following, value)
                return write.apply(
                    "fadd contract", value, write.apply("fmul contract", rise, write.splat(along, shape.width))
                )

            values, row = _Scope(self, shape.width, given).values(self.by_season), self.row(seasons, season)
            for node, value in zip(self.by_season, values, strict=True):
                write.store(value, self.cell(row, node, lane))

    def _series(self, node: Node, number: Value, step: Value) -> Value:
        """Where a step of the rows, or of one set's flows, lies."""
        source = node.detail
        before = (
            [(self.write.sum((number, self.inputs.flows.shape[1]), source.element), self.steps)]
            if source.part == "flows"
            else []
        )
        return self.write.at(self.buffer(source.operand), element_of(node.dtype), step, *before)

    def _once_a_step(self, steps: _Table, number: Value, first_step: Value, length: Value) -> None:
        """What is the same for all candidates, with the steps in the lanes as far as they fill them."""
        write = self.write
        whole = write.apply("and", length, -self.shape.width)
        needed = [node for node in in_order(self.by_step) if node.kind == "input" and node.varies]
        series = {node: self._series(node, number, first_step) for node in needed}
        for start, stop, width in ((0, whole, self.shape.width), (whole, length, 1)):
            with write.loop(start, stop, width) as (step, _):

                def given(node: Node, step: Value = step, width: int = width) -> Value | None:
                    if node not in series:
                        return None
                    return write.load(
                        write.at(series[node], element_of(node.dtype), step), element_of(node.dtype), width
                    )

                for node, value in zip(self.by_step, _Scope(self, width, given).values(self.by_step), strict=True):
                    write.store(value, self.cell(steps, node, step))

    def _flows_to_lanes(self, lanes: _Table, tile: Value, first_step: Value, length: Value) -> None:
        write = self.write
        for node in self.by_lane:
            with write.loop(0, self.shape.lanes) as (lane, _):
                flows = self._series(node, write.apply("urem", self._in_lane(tile, lane), self.sets), first_step)
                with write.loop(0, length) as (step, _):
                    flow = write.load(write.at(flows, element_of(node.dtype), step), element_of(node.dtype))
                    write.store(flow, self.cell(self.row(lanes, step), node, lane))

    def _over_time(
        self, carries: _Table, seasons: _Table, steps: _Table, lanes: _Table, first_step: Value, length: Value
    ) -> None:
        write, graph = self.write, self.graph
        width = self.shape.width * self.shape.together
        places = [(lane, node) for lane in range(0, self.shape.lanes, width) for node in graph.carry]
        start = [write.load(self.cell(carries, node, lane), element_of(node.dtype), width) for lane, node in places]
        # Against a zero that it can see, LLVM makes two instructions of the maximum of interleaved vectors.
        unseen = write.apply("lshr", length, 63)
        zeros = {
            node: write.cast("sitofp", unseen, element_of(node.dtype))
            for node in in_order(graph.following)
            if self.shape.together > 1 and node.kind == "number" and node.dtype.kind == "f" and not any(node.detail)
        }
        with write.loop(0, length, carry=start) as (step, carry):
            offset = write.cast("zext", write.load(self.cell(steps, self.season, step), "i32"), "i64")
            own = seasons._replace(address=write.at(seasons.address, "i8", offset))
            flows, before = self.row(lanes, step), dict(zip(places, carry, strict=True))
            carry.clear()
            for lane in range(0, self.shape.lanes, width):

                def given(node: Node, lane: int = lane) -> Value | None:
                    return (
                        before.get((lane, node))
                        or zeros.get(node)
                        or self.read(own, node, lane, width)
                        or self.read(flows, node, lane, width)
                        or self.read(steps, node, step, 1)
                    )

                carry += _Scope(self, width, given).values(graph.following)
        for (lane, node), value in zip(places, carry, strict=True):
            write.store(value, self.cell(carries, node, lane))

    def _finish(self, carries: _Table, rows: Value, number: Value) -> None:
        write, lanes = self.write, self.shape.lanes
        with write.loop(0, rows) as (row, _):
            tile, lane = self.row(carries, write.apply("udiv", row, lanes)), write.apply("urem", row, lanes)
            place = write.sum(self.first, row)
            place = place if self.shape.pairs else write.sum((place, self.sets), number)
            values = _Scope(self, 1, lambda node: self.read(tile, node, lane, 1)).values(self.graph.outputs)
            for output, value in zip(self.outputs, values, strict=True):
                write.store(value, write.at(output, value.element, place))


def _bytes(nodes: list[Node]) -> int:
    return sum(BYTES[element_of(node.dtype)] for node in nodes)


def write_kernel(graph: Graph, inputs: Inputs, cycle: Cycle, shape: Shape) -> tuple[str, int]:
    """The function `@work`, which does one item, and the bytes of scratch that each thread needs."""
    kernel = _Kernel(graph, inputs, cycle, shape)
    text = kernel.written()
    return text.replace("SCRATCH_BYTES", str(kernel.scratch_bytes)), kernel.scratch_bytes

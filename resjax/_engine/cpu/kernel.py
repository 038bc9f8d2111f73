"""A kernel is written as nested loops round a graph. Candidates fill the vector lanes; the carry stays in registers.

Terms
-----
lane
    One place in a vector register. One instruction does the same operation in every lane.
member
    What one lane runs. It is a candidate, and all lanes are on the same set. But where there are too few candidates
    to fill the lanes (`Layout.set_per_lane`), it is a pair of a candidate and a set.
tile
    The few vectors that go through the loop over time together.
item
    What a thread takes at a time: a group of a few tiles, on a range of sets. Threads take items in any order, and
    each thread has its own scratch memory for the tables below.
chunk
    A run of steps, short enough that what is prepared for them stays in the processor's first cache.

The loops
---------
Each value is worked out no more often than it changes; `stages.py` sorts them. The outer loop is in `dispatch.ll`.
The rest is the function `@work`, which `_KernelWriter.write` writes in the order of this sketch::

    on each thread, while an item is left, call work(item):
        work out what varies with nothing                           # once for the call
        for each tile of the item:
            copy its candidates' curves and parameters into lanes
            for each season:                                        # once for a candidate's season
                season_table[tile, season] = what varies with the candidate alone
        for each set of the item:
            carry_table[every tile] = the initial carry
            for each chunk of steps:
                for each step of the chunk:                         # once for a step, with steps in the lanes
                    step_table[step] = what varies with the step and the set alone
                for each tile:
                    if each lane has its own set: copy the lanes' flows into flow_table
                    carry = carry_table[tile]
                    for each step of the chunk:                     # the loop over time
                        carry = the rest of the step, from carry, season_table[tile, season], step_table[step]
                    carry_table[tile] = carry
            for each member:
                outputs[candidate, set] = finish(its carry)

In the code below, `with writer.loop(...)` writes a loop of the kernel, and its body runs once in Python. A Python
`for` repeats instructions in the kernel's text. A `Register` is a number that is known only when the kernel runs.
"""

import math
from functools import cache, partial
from typing import NamedTuple

from resjax._engine.cpu.layout import KernelLayout
from resjax._engine.cpu.memory import SCRATCH_BYTES_PLACEHOLDER, Buffers, Scratch, ScratchTable
from resjax._engine.cpu.stages import Evaluator, season_offset_node, split_into_stages, steps_per_chunk
from resjax._engine.graph import Graph, Node, topological_order, varying_inputs
from resjax._engine.instructions import element_of
from resjax._engine.llvm import Register, Writer
from resjax._engine.recurrence import Cycle, Inputs

_SIGNATURE = "void @work(ptr %arguments, ptr %results, i64 %item, i64 %thread)"
_MAX_ORDINATES_PER_TURN = 12  # of the loop that copies curves; months and thirds of months both divide by it


class KernelCode(NamedTuple):
    """This is a kernel before it is compiled."""

    ir: str  # the function `@work`, which does one item
    scratch_bytes: int  # that each thread needs


def write_kernel(graph: Graph, inputs: Inputs, cycle: Cycle, layout: KernelLayout) -> KernelCode:
    """Return the code of a kernel. Only the shapes and types of the inputs are read."""
    return _KernelWriter(graph, inputs, cycle, layout).write()


class _Item(NamedTuple):
    """An item is the part of a sweep that one call of `@work` does."""

    sweep_members: Register  # how many the whole sweep has
    first_member: Register
    members: Register
    tiles: Register
    first_set: Register
    end_set: Register  # one beyond the last


class _Chunk(NamedTuple):
    """A chunk is a run of steps."""

    first_step: Register
    length: Register


class _Neighbours(NamedTuple):
    """These are the two ordinates between which a season reads a curve."""

    before: ScratchTable  # at that ordinate's row
    after: ScratchTable
    fraction: Register | None  # of the way between them; None if every season falls on an ordinate


class _KernelWriter:
    """This writes one kernel. Making it writes what comes before the loops, and `write` adds those."""

    def __init__(self, graph: Graph, inputs: Inputs, cycle: Cycle, layout: KernelLayout) -> None:
        self.graph = graph
        self.inputs = inputs
        self.cycle = cycle
        self.layout = layout
        self.operands = [*inputs.fixed, *inputs.rows, *inputs.own, inputs.curves, inputs.flows, inputs.seasons]
        self.season_count = len(cycle.places)
        self.stages = split_into_stages(graph, layout)
        self.chunk_steps = steps_per_chunk(self.stages, layout)

        self.writer = Writer()
        operand_count = len(self.operands) + (1 if graph.users_numbers.size else 0)
        self.buffers = Buffers(self.writer, operand_count, len(graph.outputs))
        self.evaluator = Evaluator(self.writer, self.buffers, self.stages.per_call)  # once for the call

        lanes = layout.lanes_per_tile
        tiles = layout.tiles_per_item
        self.scratch = Scratch(self.writer, self.buffers.scratch)
        self.season_table = self.scratch.allocate(
            self.stages.per_season, positions=lanes, rows=tiles * self.season_count
        )
        # Where a step's season lies in that table is the same for all lanes, so it is one more value of the step.
        self.season_offset = season_offset_node(len(self.operands) - 1, self.season_count, self.season_table.row_bytes)
        self.step_nodes = [*self.stages.per_step, self.season_offset]
        self.step_table = self.scratch.allocate(self.step_nodes, positions=self.chunk_steps, rows=1)
        self.flow_table = self.scratch.allocate(self.stages.lane_flows, positions=lanes, rows=self.chunk_steps)
        self.carry_table = self.scratch.allocate(graph.carry, positions=lanes, rows=tiles)
        self.item = self._locate_item()

    def write(self) -> KernelCode:
        """Write the loops that the module's docstring sketches, and return the finished kernel."""
        writer = self.writer
        with writer.loop(0, self.item.tiles) as tile:
            self._fill_season_table(tile)
        with writer.loop(self.item.first_set, self.item.end_set) as set_index:
            with writer.loop(0, self.item.tiles) as tile:
                self._start_carry(tile)
            with writer.loop(0, self.buffers.steps, self.chunk_steps) as first_step:
                steps_left = writer.binary("sub", self.buffers.steps, first_step)
                chunk = _Chunk(first_step, length=writer.intrinsic("smin", steps_left, self.chunk_steps))
                self._fill_step_table(set_index, chunk)
                with writer.loop(0, self.item.tiles) as tile:
                    self._fill_flow_table(tile, chunk)
                    self._loop_over_time(tile, chunk)
            self._store_outputs(set_index)
        ir = writer.function(_SIGNATURE).replace(SCRATCH_BYTES_PLACEHOLDER, str(self.scratch.size))
        return KernelCode(ir, self.scratch.size)

    # Finding the work

    def _locate_item(self) -> _Item:
        """Work out an item's members and sets from its number, which is range_of_sets × groups + group."""
        writer = self.writer
        buffers = self.buffers
        number = Register("%item", "i64")
        group_size = self.layout.lanes_per_item

        def divide_rounding_up(dividend: Register, divisor: int) -> Register:
            return writer.binary("udiv", writer.sum(dividend, divisor - 1), divisor)

        sweep_members = buffers.candidates
        if self.layout.set_per_lane:  # a member's number is then candidate × sets + set
            sweep_members = writer.binary("mul", buffers.candidates, buffers.sets)
        groups = divide_rounding_up(sweep_members, group_size)
        first_member = writer.binary("mul", writer.binary("urem", number, groups), group_size)
        members = writer.intrinsic("smin", writer.binary("sub", sweep_members, first_member), group_size)
        tiles = divide_rounding_up(members, self.layout.lanes_per_tile)
        first_set = writer.binary("mul", writer.binary("udiv", number, groups), buffers.sets_per_item)
        end_set = writer.intrinsic("smin", writer.sum(first_set, buffers.sets_per_item), buffers.sets)
        return _Item(sweep_members, first_member, members, tiles, first_set, end_set)

    def _member_in_lane(self, tile: Register, lane: Register) -> Register:
        """Return a lane's member. Lanes beyond the end repeat the last, so that nothing is read outside an array."""
        member = self.writer.sum(self.item.first_member, (tile, self.layout.lanes_per_tile), lane)
        return self.writer.intrinsic("smin", member, self.writer.binary("sub", self.item.sweep_members, 1))

    def _series_address(self, node: Node, set_index: Register, step: Register) -> Register:
        """Return the address of one step of a row, or of one set's flows at a site."""
        operand = self.buffers.operands[node.source.operand]
        element = element_of(node.dtype)
        if node.source.field != "flows":
            return self.writer.address(operand, element, step)
        sites = self.inputs.flows.shape[1]
        series = self.writer.sum((set_index, sites), node.source.element)
        return self.writer.address(operand, element, step, (series, self.buffers.steps))

    # Once for a candidate's season

    def _fill_season_table(self, tile: Register) -> None:
        """Work out, for each season, what depends on a tile's candidates alone."""
        writer = self.writer
        width = self.layout.vector_width
        nodes = self.stages.per_season
        tile_seasons = self.season_table.row((tile, self.season_count))
        curve_table, own_table = self._copy_candidates_to_lanes(tile)

        with writer.loop(0, self.season_count) as season, writer.loop(0, self.layout.lanes_per_tile, width) as lane:
            find_neighbours = cache(partial(self._find_neighbours, curve_table, season))  # once for each cycle

            def load(node: Node) -> Register | None:
                if node in curve_table:
                    return self._interpolate(node, find_neighbours(self.cycle.for_curve(node.source.element)), lane)
                if node in own_table:
                    return own_table.load(node, lane, width)
                return None

            values = self.evaluator.evaluate(nodes, width, load)
            tile_seasons.row(season).store(nodes, values, lane)

    def _copy_candidates_to_lanes(self, tile: Register) -> tuple[ScratchTable, ScratchTable]:
        """Return tables of a tile's curves, with a row for each ordinate, and of its other parameters.

        In the inputs each candidate's numbers lie together. A vector needs one number of many candidates side by side.
        """
        writer = self.writer
        lanes = self.layout.lanes_per_tile
        needed = varying_inputs(self.stages.per_season)
        curve_nodes = [node for node in needed if node.source.field == "curves"]
        own_nodes = [node for node in needed if node.source.field == "own"]
        curve_table = self.scratch.allocate(curve_nodes, positions=lanes, rows=self.inputs.curves.shape[2])
        own_table = self.scratch.allocate(own_nodes, positions=lanes, rows=1)

        with writer.loop(0, lanes) as lane:
            member = self._member_in_lane(tile, lane)
            candidate = writer.binary("udiv", member, self.buffers.sets) if self.layout.set_per_lane else member
            for node in own_nodes:
                element = element_of(node.dtype)
                size_per_candidate = math.prod(self.operands[node.source.operand].shape[1:])
                source = self.buffers.address(node.source, element, (candidate, size_per_candidate))
                writer.store(writer.load(source, element), own_table.cell(node, lane))
            self._copy_curves(candidate, curve_table, lane)
        return curve_table, own_table

    def _copy_curves(self, candidate: Register, curve_table: ScratchTable, lane: Register) -> None:
        """Copy every ordinate of one candidate's curves into its lane."""
        writer = self.writer
        _, curve_count, ordinates = self.inputs.curves.shape
        candidate_start = writer.sum((candidate, curve_count * ordinates))
        ordinates_per_turn = math.gcd(ordinates, _MAX_ORDINATES_PER_TURN)
        with writer.loop(0, ordinates, ordinates_per_turn) as ordinate:
            row = curve_table.row(ordinate)
            for node in curve_table.offsets:
                element = element_of(node.dtype)
                curves = self.buffers.operands[node.source.operand]
                source = writer.address(curves, element, candidate_start, node.source.element * ordinates, ordinate)
                target = row.cell(node, lane)
                for offset in range(ordinates_per_turn):
                    value = writer.load_element(source, element, offset)
                    writer.store(value, writer.address(target, "i8", offset * curve_table.row_bytes))

    def _find_neighbours(self, curve_table: ScratchTable, season: Register, cycle: Cycle) -> _Neighbours:
        """Look up where a season lies on the curves that follow this cycle."""
        writer = self.writer
        dtype = self.inputs.curves.dtype
        element = element_of(dtype)
        before, after, fractions = cycle.interpolation(self.inputs.curves.shape[2])
        row_before = curve_table.row(writer.load_element(writer.constant_array(before, "i64"), "i64", season))
        row_after = curve_table.row(writer.load_element(writer.constant_array(after, "i64"), "i64", season))
        fraction_array = writer.constant_array(fractions.astype(dtype), element)
        fraction = writer.load_element(fraction_array, element, season) if fractions.any() else None
        return _Neighbours(row_before, row_after, fraction)

    def _interpolate(self, curve: Node, neighbours: _Neighbours, lane: Register) -> Register:
        """Return a curve's value in a season, before + (after − before) × fraction, for a vector of candidates."""
        writer = self.writer
        width = self.layout.vector_width
        before = neighbours.before.load(curve, lane, width)
        after = neighbours.after.load(curve, lane, width)
        if neighbours.fraction is None:
            return before
        rise = writer.binary("fsub", after, before)
        partial_rise = writer.binary("fmul contract", rise, writer.broadcast(neighbours.fraction, width))
        return writer.binary("fadd contract", before, partial_rise)

    # Once for a step

    def _fill_step_table(self, set_index: Register, chunk: _Chunk) -> None:
        """Work out what is the same for all candidates. Steps fill the lanes, and those left over go one by one."""
        writer = self.writer
        vector_width = self.layout.vector_width
        end_of_vectors = writer.binary("and", chunk.length, -vector_width)  # rounds down, as the width is a power of 2
        addresses = {
            node: self._series_address(node, set_index, chunk.first_step) for node in varying_inputs(self.step_nodes)
        }

        def fill(step: Register, width: int) -> None:
            def load(node: Node) -> Register | None:
                if node not in addresses:
                    return None
                return writer.load_element(addresses[node], element_of(node.dtype), step, width)

            self.step_table.store(self.step_nodes, self.evaluator.evaluate(self.step_nodes, width, load), step)

        with writer.loop(0, end_of_vectors, vector_width) as step:
            fill(step, vector_width)
        with writer.loop(end_of_vectors, chunk.length) as step:
            fill(step, width=1)

    def _fill_flow_table(self, tile: Register, chunk: _Chunk) -> None:
        """Copy the flows of each lane's own set into that lane. If the lanes share a set, there are none to copy."""
        writer = self.writer
        for node in self.stages.lane_flows:
            with writer.loop(0, self.layout.lanes_per_tile) as lane:
                set_index = writer.binary("urem", self._member_in_lane(tile, lane), self.buffers.sets)
                flows = self._series_address(node, set_index, chunk.first_step)
                with writer.loop(0, chunk.length) as step:
                    flow = writer.load_element(flows, element_of(node.dtype), step)
                    writer.store(flow, self.flow_table.row(step).cell(node, lane))

    # The carry, from start to finish

    def _start_carry(self, tile: Register) -> None:
        """Put the initial carry in every lane of a tile."""
        values = self.evaluator.evaluate(self.graph.initial_carry, self.layout.lanes_per_tile)
        for node, value in zip(self.graph.carry, values, strict=True):
            self.writer.store(value, self.carry_table.row(tile).cell(node, 0))

    def _loop_over_time(self, tile: Register, chunk: _Chunk) -> None:
        """Take one tile through the steps of a chunk. This is where a kernel spends its time."""
        writer = self.writer
        tile_seasons = self.season_table.row((tile, self.season_count))
        tile_carry = self.carry_table.row(tile)
        # LLVM splits a vector that is wider than the processor's into several, whose instructions then alternate.
        # So the step is written once for each block of vectors that are to be interleaved.
        width = self.layout.vector_width * self.layout.interleaved_vectors
        first_lanes = range(0, self.layout.lanes_per_tile, width)
        slots = [(lane, node) for lane in first_lanes for node in self.graph.carry]
        initial = [tile_carry.load(node, lane, width) for lane, node in slots]
        zeros = self._disguised_zeros(chunk)

        with writer.loop_with_carry(0, chunk.length, carry=initial) as loop:
            step = loop.counter
            carry = dict(zip(slots, loop.carry, strict=True))
            season_offset = writer.cast("zext", self.step_table.load(self.season_offset, step), "i64")
            season_row = tile_seasons.moved_by(season_offset)
            flow_row = self.flow_table.row(step)

            def load(lane: int, node: Node) -> Register | None:
                if (lane, node) in carry:
                    return carry[lane, node]
                if node in season_row:
                    return season_row.load(node, lane, width)
                if node in flow_row:
                    return flow_row.load(node, lane, width)
                if node in self.step_table:
                    return self.step_table.load(node, step)
                return zeros.get(node)

            loop.carry = []
            for lane in first_lanes:
                loop.carry += self.evaluator.evaluate(self.graph.next_carry, width, partial(load, lane))

        for (lane, node), value in zip(slots, loop.carry, strict=True):
            writer.store(value, tile_carry.cell(node, lane))

    def _disguised_zeros(self, chunk: _Chunk) -> dict[Node, Register]:
        """Return stand-ins for the step's real zeros, made so that LLVM cannot tell that they are zero.

        Against a zero that it can see, LLVM makes two instructions of the maximum of interleaved vectors.
        """
        sign_bit = self.writer.binary("lshr", chunk.length, 63)  # a length is never negative
        if self.layout.interleaved_vectors == 1:
            return {}
        return {
            node: self.writer.cast("sitofp", sign_bit, element_of(node.dtype))
            for node in topological_order(self.graph.next_carry)
            if node.kind == "number" and node.dtype.kind == "f" and node.detail == bytes(node.dtype.itemsize)
        }

    def _store_outputs(self, set_index: Register) -> None:
        """Turn each member's last carry into its outputs, one member at a time."""
        writer = self.writer
        lanes = self.layout.lanes_per_tile
        with writer.loop(0, self.item.members) as member_in_item:
            tile_carry = self.carry_table.row(writer.binary("udiv", member_in_item, lanes))
            lane = writer.binary("urem", member_in_item, lanes)
            member = writer.sum(self.item.first_member, member_in_item)
            # An output is [candidates, sets], which is also how pairs are numbered.
            index = member if self.layout.set_per_lane else writer.sum((member, self.buffers.sets), set_index)

            def load(node: Node) -> Register | None:
                return tile_carry.load(node, lane) if node in tile_carry else None

            values = self.evaluator.evaluate(self.graph.outputs, width=1, load=load)
            for output, value in zip(self.buffers.outputs, values, strict=True):
                writer.store(value, writer.address(output, value.element, index))

"""These functions decide how a kernel's work is divided: into lanes, tiles and items, and among threads.

The docstring of `kernel.py` explains those terms. A `KernelLayout` is built into a kernel's code. `CallSizes` are
handed to the kernel when it runs, so one kernel serves any number of candidates, sets and steps.
"""

import math
from typing import NamedTuple

from resjax._engine.recurrence import SweepSizes
from resjax._engine.tiles import divide_rounding_up

_LANES_PER_ITEM = 64
_MIN_BYTES_PER_LANE = 4

# These count the operations in a step that wait on the step before.
_SHORT_STEP = 20  # one with fewer is short
_LONG_STEP = 400  # one with this many is long
_MAX_UNINTERLEAVED_STEP = 48
_LARGE_CARRY = 16  # values; this many leave as few registers as a long step does

# These count operations on one lane.
_MIN_OPERATIONS_PER_THREAD = 3e6  # fewer are done sooner than a thread is woken
_OPERATIONS_PER_ITEM = 2e7  # about this many make an item, where there are sets enough

_MIN_ITEMS_PER_THREAD = 4  # so that the threads finish at nearly the same time


class KernelLayout(NamedTuple):
    """A layout says how a kernel arranges its lanes."""

    vector_width: int  # lanes in one of the processor's vectors
    vectors_per_tile: int  # several hide the wait on the step before
    interleaved_vectors: int  # their instructions alternate, which hides the waits within a step
    tiles_per_item: int  # they share what is worked out for each step
    set_per_lane: bool  # whether each lane has a set of its own, as when there are few candidates

    @property
    def lanes_per_tile(self) -> int:
        return self.vector_width * self.vectors_per_tile

    @property
    def lanes_per_item(self) -> int:
        return self.lanes_per_tile * self.tiles_per_item


class CallSizes(NamedTuple):
    """These are the kernel's first operand, as int32. `dispatch.ll` reads the first two, and the kernel the rest."""

    items: int
    threads: int
    candidates: int
    sets: int
    steps: int
    sets_per_item: int


def choose_layout(
    sizes: SweepSizes, *, operations: int, carry_size: int, number_bytes: int, vector_bytes: int
) -> KernelLayout:
    """Return the layout that suits a sweep and the processor.

    `operations` counts those of a step that wait on the step before, and `carry_size` the values of its carry.
    `number_bytes` is the size of the sweep's real numbers, and `vector_bytes` that of the processor's vectors.
    """
    width = vector_bytes // max(number_bytes, _MIN_BYTES_PER_LANE)
    vectors = min(_preferred_vectors(operations, carry_size), _LANES_PER_ITEM // width)

    # If the candidates alone would leave many lanes idle, pairs of a candidate and a set fill them.
    idle_lanes = -sizes.candidates % (width * vectors)
    set_per_lane = sizes.sets > 1 and idle_lanes > sizes.candidates // 3

    # A small sweep takes a small tile. Only powers of two are used, so that few kernels are made.
    members = sizes.candidates * sizes.sets if set_per_lane else sizes.candidates
    vectors = min(vectors, _next_power_of_two(divide_rounding_up(members, width)))
    return KernelLayout(
        vector_width=width,
        vectors_per_tile=vectors,
        interleaved_vectors=vectors if operations > _MAX_UNINTERLEAVED_STEP else 1,
        tiles_per_item=1 if set_per_lane else max(1, _LANES_PER_ITEM // (width * vectors)),
        set_per_lane=set_per_lane,
    )


def _preferred_vectors(operations: int, carry_size: int) -> int:
    """Return how many vectors a tile should have.

    A short step needs many to hide its wait on the step before. A long one has few registers to spare.
    """
    if operations < _SHORT_STEP:
        return 8
    if operations < _LONG_STEP and carry_size < _LARGE_CARRY:
        return 4
    return 1


def _next_power_of_two(number: int) -> int:
    return 1 << (number - 1).bit_length()


def divide_work(sizes: SweepSizes, layout: KernelLayout, *, operations: int, cores: int) -> CallSizes:
    """Return how many items one call has, and how many threads take them.

    An item is one group of members on a range of sets. `operations` is as in `choose_layout`.
    """
    if layout.set_per_lane:
        groups = divide_rounding_up(sizes.candidates * sizes.sets, layout.lanes_per_item)
        sets_per_group = 1  # one pass covers the sets of all its lanes
    else:
        groups = divide_rounding_up(sizes.candidates, layout.lanes_per_item)
        sets_per_group = sizes.sets
    passes = groups * sets_per_group  # of one group through all the steps
    operations_per_pass = layout.lanes_per_item * sizes.steps * operations

    worthwhile_threads = int(passes * operations_per_pass // _MIN_OPERATIONS_PER_THREAD)
    threads = min(max(1, worthwhile_threads), cores)
    sets_in_full_item = math.ceil(_OPERATIONS_PER_ITEM / operations_per_pass)
    sets_for_even_shares = passes // (_MIN_ITEMS_PER_THREAD * threads)
    sets_per_item = max(1, min(sets_in_full_item, sets_for_even_shares, sets_per_group))
    items = groups * divide_rounding_up(sets_per_group, sets_per_item)
    return CallSizes(items, min(threads, items), sizes.candidates, sizes.sets, sizes.steps, sets_per_item)

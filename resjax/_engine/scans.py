"""A program runs as an XLA scan in two ways: the plain one defines the answer, and the wide one replaces a kernel."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from resjax._engine.aliases import PyTree
from resjax._engine.hoisting import hoist_shared_work
from resjax._engine.program import Program
from resjax._engine.recurrence import Cycle, Inputs, checked_sizes
from resjax._engine.tiles import in_tiles


class _TileLimits(NamedTuple):
    """These are the largest parts of a sweep that the wide scan takes at once."""

    candidates: int
    pairs: int  # of a candidate and a set


_GPU_TILE = _TileLimits(candidates=2**20, pairs=2**22)  # enough to keep a card busy
_CPU_TILE = _TileLimits(candidates=4096, pairs=2**15)  # what a core's cache holds

_MAX_UNROLLED_EQUATIONS = 2400  # more are slow to compile
_MAX_UNROLLED_STEPS = 24  # more are split into several launches anyway


def scan_one_run(
    advance: Callable[[PyTree, Inputs], tuple[PyTree, PyTree]], carry: PyTree, inputs: Inputs, cycle: Cycle
) -> tuple[PyTree, PyTree]:
    """Run `lax.scan` over the steps of one candidate on one set. The inputs have neither of those axes.

    `advance` returns the next carry and a record of the step. The result is the last carry and the stacked records.
    """
    curves_by_season = cycle.read(inputs.curves).T

    def take_step(carry: PyTree, step: tuple[PyTree, Array, Array]) -> tuple[PyTree, PyTree]:
        rows, flows, season = step
        curves = _take(curves_by_season, season)
        return advance(carry, Inputs(inputs.fixed, rows, inputs.own, tuple(curves), tuple(flows), seasons=None))

    return lax.scan(take_step, carry, (inputs.rows, inputs.flows.T, inputs.seasons))


def plain_scan(program: Program, inputs: Inputs) -> list[Array]:
    """Return the outputs `[candidates, sets]` of `vmap(lax.scan(step))`. Every other path must agree with this."""

    def advance(carry: list[Array], step: Inputs) -> tuple[list[Array], None]:
        return program.advance(carry, step), None

    def run_pair(own: list[Array], curves: Array, flows: Array) -> list[Array]:
        pair = inputs._replace(own=own, curves=curves, flows=flows)
        carry, _ = scan_one_run(advance, program.start(inputs.fixed), pair, program.cycle)
        return program.finish(carry, inputs.fixed)

    over_sets = jax.vmap(run_pair, in_axes=(None, None, 0))
    over_candidates = jax.vmap(over_sets, in_axes=(0, 0, None))
    return over_candidates(inputs.own, inputs.curves, inputs.flows)


def wide_scan(program: Program, inputs: Inputs, *, on_gpu: bool) -> list[Array]:
    """Return what `plain_scan` does, sooner: the candidates lie side by side, in tiles that bound the memory."""
    limits = _GPU_TILE if on_gpu else _CPU_TILE
    candidates_per_tile = min(checked_sizes(inputs).candidates, limits.candidates)
    sets_per_tile = limits.pairs // candidates_per_tile

    def run_candidates(candidates: tuple[list[Array], Array]) -> list[Array]:
        own, curves = candidates

        def run_sets(flows: Array) -> list[Array]:
            return _scan_tile(program, inputs._replace(own=own, curves=curves, flows=flows), on_gpu=on_gpu)

        return [output.T for output in in_tiles(run_sets, inputs.flows, sets_per_tile)]

    return in_tiles(run_candidates, (inputs.own, inputs.curves), limits.candidates)


def _scan_tile(program: Program, inputs: Inputs, *, on_gpu: bool) -> list[Array]:
    """Return one tile's outputs, `[sets, candidates]`."""
    candidates, sets, steps = checked_sizes(inputs)
    program, inputs, hoisted_series = hoist_shared_work(program, inputs)
    advance = _wide_step(program, inputs, hoisted_series)

    def take_steps(count: int, carry: list[Array], first_step: Array) -> tuple[list[Array], None]:
        for offset in range(count):
            carry = advance(carry, first_step + offset)
        return carry, None

    def scan_range(carry: list[Array], start: int, stop: int, steps_per_turn: int) -> list[Array]:
        if start == stop:
            return carry
        first_steps = jnp.arange(start, stop, steps_per_turn, dtype=jnp.int32)
        carry, _ = lax.scan(partial(take_steps, steps_per_turn), carry, first_steps)
        return carry

    # On a GPU each turn of the loop is a launch, so there a turn takes many steps.
    unrolled = _steps_to_unroll(program, steps) if on_gpu else 1
    end_of_unrolled = steps - steps % unrolled
    carry = [jnp.broadcast_to(value, (sets, candidates)) for value in program.start(inputs.fixed)]
    carry = scan_range(carry, 0, end_of_unrolled, steps_per_turn=unrolled)
    carry = scan_range(carry, end_of_unrolled, steps, steps_per_turn=1)
    return jax.vmap(jax.vmap(lambda carry: program.finish(carry, inputs.fixed)))(carry)


def _wide_step(
    program: Program, inputs: Inputs, hoisted_series: list[Array]
) -> Callable[[list[Array], Array], list[Array]]:
    """Return a function of a carry `[sets, candidates]` and a step's index, which takes that step for all of them."""
    curves_by_season = program.cycle.read(inputs.curves).T  # [seasons, curves, candidates]
    own = [jnp.moveaxis(leaf, 0, -1) for leaf in inputs.own]  # each [..., candidates]
    series_by_step = [series.T for series in (*inputs.flows.swapaxes(0, 1), *hoisted_series)]  # each [steps, sets]

    @jax.jit  # so that it is traced once, however often it is unrolled
    def advance(carry: list[Array], step: Array) -> list[Array]:
        rows = [_take(row, step) for row in inputs.rows]
        season = _take(inputs.seasons, step)
        # Asked for one by one, numbers are read where they lie. A whole step's would be copied out first.
        curves = [_take(curves_by_season[:, curve], season) for curve in range(curves_by_season.shape[1])]
        flows = [_take(series, step) for series in series_by_step]

        def advance_pair(carry: list[Array], own: list[Array], curves: list[Array], flows: list[Array]) -> list[Array]:
            return program.advance(carry, Inputs(inputs.fixed, rows, own, curves, flows, seasons=None))

        over_candidates = jax.vmap(advance_pair, in_axes=(0, -1, 0, None))
        over_sets = jax.vmap(over_candidates, in_axes=(0, None, None, 0))
        return over_sets(carry, own, curves, flows)

    return advance


def _steps_to_unroll(program: Program, steps: int) -> int:
    """Return the number of steps in a turn that makes the fewest turns.

    Steps that are left over take a turn each, so a number that leaves few is better than the largest.
    """
    equations = 1 + len(program.jaxprs["advance"].eqns)
    limit = max(1, min(_MAX_UNROLLED_STEPS, _MAX_UNROLLED_EQUATIONS // equations))
    return min(range(1, limit + 1), key=lambda unrolled: steps // unrolled + steps % unrolled)


def _take(array: Array, index: Array) -> Array:
    """Return `array[index]`, without the operations that would allow for a negative index."""
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)

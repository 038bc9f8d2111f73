"""A program as XLA scans: the plain one that defines the answer, and a wide one for where there is no kernel."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from resjax._engine.hoisting import hoisted
from resjax._engine.recurrence import Cycle, Inputs, Program, sizes
from resjax._engine.tiles import in_tiles

_EQUATIONS_A_LAUNCH = 2400  # unrolled on a GPU; more are slow to compile
_MOST_UNROLLED = 24  # more are split into several launches anyway


def follow(
    advance: Callable[[Any, Inputs], tuple[Any, Any]], carry: Any, inputs: Inputs, cycle: Cycle
) -> tuple[Any, Any]:
    """`lax.scan` for one candidate and one set, whose inputs have neither axis."""
    by_season = cycle.read(inputs.curves).T

    def turn(carry: Any, now: tuple[Any, Array, Array]) -> tuple[Any, Any]:
        rows, flows, season = now
        curves = lax.dynamic_index_in_dim(by_season, season, keepdims=False, allow_negative_indices=False)
        return advance(carry, Inputs(inputs.fixed, rows, inputs.own, tuple(curves), tuple(flows), None))

    return lax.scan(turn, carry, (inputs.rows, inputs.flows.T, inputs.seasons))


def plain_scan(program: Program, inputs: Inputs) -> list[Array]:
    """`vmap(lax.scan(step))`, with outputs `[candidates, sets]`. Every other path must agree with it."""

    def one(own: Any, curves: Array, flows: Array) -> list[Array]:
        alone = inputs._replace(own=own, curves=curves, flows=flows)
        start = program.start(inputs.fixed)
        carry, _ = follow(lambda carry, now: (program.advance(carry, now), None), start, alone, program.cycle)
        return program.finish(carry, inputs.fixed)

    return jax.vmap(jax.vmap(one, (None, None, 0)), (0, 0, None))(inputs.own, inputs.curves, inputs.flows)


def wide_scan(program: Program, inputs: Inputs, on_gpu: bool) -> list[Array]:
    """The same with the candidates side by side within the step, in tiles that bound the memory."""
    candidates, _, _ = sizes(inputs)
    most, pairs = (2**20, 2**22) if on_gpu else (4096, 2**15)  # what keeps a card busy, or what a core's cache holds

    def against_sets(tile: tuple[Any, Array]) -> list[Array]:
        def against(flows: Array) -> list[Array]:
            return _tile_scan(program, inputs._replace(own=tile[0], curves=tile[1], flows=flows), on_gpu)

        return [output.T for output in in_tiles(against, inputs.flows, pairs // min(candidates, most))]

    return in_tiles(against_sets, (inputs.own, inputs.curves), most)


def _unrolled(program: Program, steps: int) -> int:
    """Steps left over take a turn each, so a count that leaves few is better than the most."""
    most = max(1, min(_MOST_UNROLLED, _EQUATIONS_A_LAUNCH // (1 + len(program.jaxprs[1].eqns))))
    return min(range(1, most + 1), key=lambda count: sum(divmod(steps, count)))


def _tile_scan(program: Program, inputs: Inputs, on_gpu: bool) -> list[Array]:
    """Outputs `[sets, candidates]`. Each turn of the loop is a launch on a GPU, so there it takes many steps."""
    candidates, sets, steps = sizes(inputs)
    program, inputs, series = hoisted(program, inputs)
    unroll = _unrolled(program, steps) if on_gpu else 1
    by_season = program.cycle.read(inputs.curves).T
    own = [jnp.moveaxis(leaf, 0, -1) for leaf in inputs.own]
    flows = [each.T for each in (*inputs.flows.swapaxes(0, 1), *series)]

    @jax.jit  # so that it is traced once, however often it is unrolled
    def advance(carry: list[Array], step: Array) -> list[Array]:
        def at(array: Array, index: Array) -> Array:
            return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)

        def one(carry: list[Array], own: list[Array], curves: list[Array], flows: list[Array]) -> list[Array]:
            return program.advance(carry, Inputs(inputs.fixed, rows, own, curves, flows, None))

        rows, season = [at(row, step) for row in inputs.rows], at(inputs.seasons, step)
        # Asked for one by one, numbers are read where they lie. A whole step's would be copied out first.
        curves = [at(by_season[:, curve], season) for curve in range(by_season.shape[1])]
        now = [at(each, step) for each in flows]
        return jax.vmap(jax.vmap(one, (0, -1, 0, None)), (0, None, None, 0))(carry, own, curves, now)

    def several(count: int, carry: list[Array], first: Array) -> tuple[list[Array], None]:
        for step in range(count):
            carry = advance(carry, first + step)
        return carry, None

    carry = [jnp.broadcast_to(value, (sets, candidates)) for value in program.start(inputs.fixed)]
    whole = steps - steps % unroll
    for first, last, count in ((0, whole, unroll), (whole, steps, 1)):
        if last > first:
            carry, _ = lax.scan(partial(several, count), carry, jnp.arange(first, last, count, dtype=jnp.int32))
    return jax.vmap(jax.vmap(lambda carry: program.finish(carry, inputs.fixed)))(carry)

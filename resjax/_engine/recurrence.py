"""What the engine runs: a step in scalars, its inputs by the way that they vary, and the two traced into a program."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, jaxpr_as_fun


class Inputs(NamedTuple):
    """The shapes are those of a whole sweep. A step is handed one candidate's, one set's and one step's part."""

    fixed: Any  # a pytree that every step sees whole
    rows: Any  # a pytree with leaves [steps]
    own: Any  # a pytree with leaves [candidates, ...]
    curves: Any  # [candidates, curves, ordinates]; a step sees each curve at its season
    flows: Any  # [sets, sites, steps]
    seasons: Any  # int32 [steps]; a step sees None


class Recurrence(NamedTuple):
    """The carry and the outputs are pytrees of scalars. Keep the functions, as each new one is traced anew."""

    start: Callable[[Any], Any]  # fixed → carry
    advance: Callable[[Any, Inputs], Any]  # carry, inputs → carry
    finish: Callable[[Any, Any], Any]  # carry, fixed → outputs


class Cycle(NamedTuple):
    """Where each season reads a curve: on the straight line from one ordinate to the next, round the year."""

    places: tuple[float, ...]  # 1.25 is a quarter of the way from ordinate 1 to ordinate 2
    own: tuple[tuple[float, ...], ...] = ()  # the same for each curve, where they differ

    def of_curve(self, curve: int) -> "Cycle":
        return Cycle(self.own[curve]) if self.own else self

    def joins(self, ordinates: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each season: the ordinate before, the ordinate after, and the share of the way between them."""
        whole, share = np.divmod(self.places, 1)
        before = whole.astype(np.int32) % ordinates
        return before, (before + 1) % ordinates, share

    def read(self, curves: Any) -> Any:
        """From `[..., curves, ordinates]` to `[..., curves, seasons]`."""
        if self.own:
            return jax.numpy.stack([self.of_curve(at).read(curves[..., at, :]) for at in range(len(self.own))], -2)
        if self.places == tuple(range(curves.shape[-1])):
            return curves
        before, after, share = self.joins(curves.shape[-1])
        here = curves[..., before]
        return here + (curves[..., after] - here) * share.astype(curves.dtype) if share.any() else here


@dataclass(frozen=True, eq=False)
class Program:
    """A recurrence as jaxprs over flat lists. What its functions close over has joined the end of `fixed`."""

    jaxprs: tuple[Jaxpr, Jaxpr, Jaxpr]  # start, advance and finish
    counts: tuple[int, int, int]  # the leaves of fixed, rows and own
    captured: tuple[int, int, int]  # how many of those of fixed each jaxpr closes over
    cycle: Cycle
    in_64_bits: bool  # JAX's mode when it was traced, which its literals need

    def split(self, operands: Sequence[Any]) -> Inputs:
        fixed, rows, own = np.cumsum(self.counts)
        return Inputs(list(operands[:fixed]), list(operands[fixed:rows]), list(operands[rows:own]), *operands[own:])

    def _call(self, run: Callable[..., list[Any]], part: int, carry: Any, fixed: list[Any], *rest: Any) -> list[Any]:
        ends = len(fixed) - sum(self.captured) + np.cumsum([0, *self.captured])
        return run(self.jaxprs[part], fixed[ends[part] : ends[part + 1]], [*carry, *fixed[: ends[0]], *rest])

    def start(self, fixed: list[Any], run: Any = None) -> list[Any]:
        """`run(jaxpr, constants, arguments)` reads the jaxpr; by default JAX does."""
        return self._call(run or _evaluate, 0, [], fixed)

    def advance(self, carry: Any, now: Inputs, run: Any = None) -> list[Any]:
        return self._call(run or _evaluate, 1, carry, now.fixed, *now.rows, *now.own, *now.curves, *now.flows)

    def finish(self, carry: Any, fixed: list[Any], run: Any = None) -> list[Any]:
        return self._call(run or _evaluate, 2, carry, fixed)

    @property
    def outputs(self) -> list[np.dtype]:
        return [variable.aval.dtype for variable in self.jaxprs[2].outvars]  # type: ignore[attr-defined]


def _evaluate(jaxpr: Jaxpr, constants: list[Any], arguments: list[Any]) -> list[Any]:
    return list(jaxpr_as_fun(ClosedJaxpr(jaxpr, constants))(*arguments))


def sizes(inputs: Inputs) -> tuple[int, int, int]:
    """Candidates, sets and steps. The kernel trusts these, so every array is held to them here."""
    (candidates, _, ordinates), (sets, _, steps) = inputs.curves.shape, inputs.flows.shape
    fits = [leaf.shape == (steps,) for leaf in (*jax.tree.leaves(inputs.rows), inputs.seasons)]
    fits += [leaf.shape[:1] == (candidates,) for leaf in jax.tree.leaves(inputs.own)]
    if not (all(fits) and candidates and sets and steps and ordinates and inputs.seasons.dtype == np.int32):
        raise ValueError(f"these inputs do not fit each other: {jax.tree.map(lambda leaf: leaf.shape, inputs)}")
    return candidates, sets, steps


def _one_step(inputs: Inputs) -> Inputs:
    def like(leaf: Any, shape: tuple[int, ...]) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(shape, jax.dtypes.canonicalize_dtype(leaf.dtype))

    return Inputs(
        jax.tree.map(lambda leaf: like(leaf, leaf.shape), inputs.fixed),
        jax.tree.map(lambda leaf: like(leaf, ()), inputs.rows),
        jax.tree.map(lambda leaf: like(leaf, leaf.shape[1:]), inputs.own),
        (like(inputs.curves, ()),) * inputs.curves.shape[1],
        (like(inputs.flows, ()),) * inputs.flows.shape[1],
        None,
    )


class Traced(NamedTuple):
    program: Program
    captured: list[Any]
    structure: Any  # of the outputs


_TRACED: dict[Any, Traced] = {}
_MOST_KEPT = 256


def traced(recurrence: Recurrence, inputs: Inputs, cycle: Cycle) -> Traced:
    """The same program serves any number of candidates, sets and steps."""
    now, wide = _one_step(inputs), jax.config.values["jax_enable_x64"]
    leaves, structure = jax.tree.flatten(now)
    key = recurrence, structure, tuple(leaves), cycle, wide
    if found := _TRACED.get(key):
        return found
    start, carry = jax.make_jaxpr(recurrence.start, return_shape=True)(now.fixed)
    carry = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), carry)
    advance, following = jax.make_jaxpr(recurrence.advance, return_shape=True)(carry, now)
    finish, outputs = jax.make_jaxpr(recurrence.finish, return_shape=True)(carry, now.fixed)
    before, after = (jax.tree.map(lambda leaf: (leaf.shape, leaf.dtype), tree) for tree in (carry, following))
    if before != after or any(leaf.shape for leaf in jax.tree.leaves((carry, outputs))):
        raise TypeError(f"the carry and the outputs must be scalars of steady types, not {before} and then {after}")
    captured = [*start.consts, *advance.consts, *finish.consts]
    fixed, rows, own = (len(jax.tree.leaves(part)) for part in now[:3])
    program = Program(
        (start.jaxpr, advance.jaxpr, finish.jaxpr),
        (fixed + len(captured), rows, own),
        (len(start.consts), len(advance.consts), len(finish.consts)),
        cycle,
        wide,
    )
    found = Traced(program, captured, jax.tree.structure(outputs))
    if not any(isinstance(value, jax.core.Tracer) for value in captured):  # a tracer must not outlive its trace
        if len(_TRACED) >= _MOST_KEPT:
            _TRACED.clear()
        _TRACED[key] = found
    return found

"""These types describe what the engine runs: a step in scalars, and its inputs, grouped by what they vary with."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from resjax._engine.aliases import Operand, PyTree


class Inputs(NamedTuple):
    """The inputs of a sweep are grouped by what they vary with.

    The shapes below are those of a whole sweep. A step is handed the same type, holding only the part that belongs to
    one candidate, one set and one step.
    """

    fixed: PyTree  # the same throughout; every step sees it whole
    rows: PyTree  # varies with the step; leaves [steps]
    own: PyTree  # each candidate's parameters, other than its curves; leaves [candidates, ...]
    curves: Operand  # [candidates, curves, ordinates]; a step sees a tuple of each curve's value at its season
    flows: Operand  # [sets, sites, steps]; a step sees a tuple with a value for each site
    seasons: Operand  # the season of each step, int32 [steps]; a step sees None


class Recurrence(NamedTuple):
    """A recurrence is three functions that start a carry, advance it by one step, and turn it into outputs.

    The carry and the outputs are pytrees of scalars. Keep the functions and use them again, because each new function
    object is traced anew.
    """

    start: Callable[[PyTree], PyTree]  # fixed → carry
    advance: Callable[[PyTree, Inputs], PyTree]  # carry, one step's inputs → carry
    finish: Callable[[PyTree, PyTree], PyTree]  # carry, fixed → outputs


class Interpolation(NamedTuple):
    """A curve's value in each season lies between two of its ordinates. Each field has the shape `[seasons]`."""

    before: np.ndarray  # the index of the ordinate at or before the season
    after: np.ndarray  # the index of the next one; after the last comes the first
    fraction: np.ndarray  # how far the season is from `before` towards `after`, from 0 to 1


class Cycle(NamedTuple):
    """A cycle says where each season reads a curve: on the line from one ordinate to the next, round the year."""

    places: tuple[float, ...]  # for each season; 1.25 is a quarter of the way from ordinate 1 to ordinate 2
    own: tuple[tuple[float, ...], ...] = ()  # `places` for each curve, if the curves differ in them

    def for_curve(self, curve: int) -> "Cycle":
        """Return the cycle that one curve follows."""
        return Cycle(self.own[curve]) if self.own else self

    def interpolation(self, ordinates: int) -> Interpolation:
        """Return where each season lies on a curve that has this many ordinates."""
        whole, fraction = np.divmod(self.places, 1)
        before = whole.astype(np.int32) % ordinates
        return Interpolation(before, (before + 1) % ordinates, fraction)

    def read(self, curves: Operand) -> Operand:
        """Return the curves' values in each season, from `[..., curves, ordinates]` to `[..., curves, seasons]`."""
        if self.own:
            by_curve = [self.for_curve(curve).read(curves[..., curve, :]) for curve in range(len(self.own))]
            return jnp.stack(by_curve, axis=-2)
        ordinates = curves.shape[-1]
        if self.places == tuple(range(ordinates)):
            return curves
        before, after, fraction = self.interpolation(ordinates)
        value_before = curves[..., before]
        if not fraction.any():
            return value_before
        return value_before + (curves[..., after] - value_before) * fraction.astype(curves.dtype)


class SweepSizes(NamedTuple):
    """A sweep runs every candidate on every set, for this many steps."""

    candidates: int
    sets: int
    steps: int


def checked_sizes(inputs: Inputs) -> SweepSizes:
    """Return the sizes of a sweep, and raise `ValueError` unless every array agrees with them.

    A kernel trusts these sizes when it reads memory, so this check is what keeps it within its arrays.
    """
    candidates, _, ordinates = inputs.curves.shape
    sets, _, steps = inputs.flows.shape
    fits = (
        all(leaf.shape == (steps,) for leaf in (*jax.tree.leaves(inputs.rows), inputs.seasons))
        and all(leaf.shape[:1] == (candidates,) for leaf in jax.tree.leaves(inputs.own))
        and 0 not in (candidates, sets, steps, ordinates)
        and inputs.seasons.dtype == np.int32
    )
    if not fits:
        raise ValueError(f"these inputs do not fit each other: {jax.tree.map(lambda leaf: leaf.shape, inputs)}")
    return SweepSizes(candidates, sets, steps)

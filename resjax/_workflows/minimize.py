"""This workflow runs the optimisers on a function of the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from resjax._engine.snapshots import Snapshot, take_snapshot
from resjax._errors import InputError
from resjax._inflows.sets import finite_array
from resjax._model.user_functions import call_user_function
from resjax._results.searches import history_table
from resjax.optimizers._auto.moves import GeneLayout
from resjax.optimizers._interface import Bounds, Function
from resjax.optimizers._methods import ALL_METHODS, method_named
from resjax.optimizers._search import Controls, SearchSpec, run

_MAX_VARIABLES = 10_000
_MAX_BOUND = 1e30  # so that a range fits in float32
_ASSUMED_WORK = 1000  # of one call of the function, in simulated steps

# Smoothness is a condition on curves, and a front needs several objectives. The function's unit is unknown.
_METHODS = tuple(
    method.with_defaults(**method.scale_free_defaults)
    for method in ALL_METHODS
    if "smoothness" not in method.defaults and not method.gives_front
)


class Minimum(NamedTuple):
    """A minimum is the best point that `minimize` found, with an account of the search."""

    x: np.ndarray  # [variables]
    objective: float  # the function's value at `x`
    status: str  # why the search ended
    evaluations: int  # of the function
    history: pd.DataFrame  # the best value so far, by generation
    population: np.ndarray  # [members, variables]


@dataclass(frozen=True)
class _CostOfEach:
    """This applies a function of one vector to each candidate. Two that compute the same share compiled code."""

    function: Snapshot

    def __call__(self, genes: jax.Array) -> jax.Array:
        return jax.vmap(self.function)(genes)


def minimize(
    function: Callable[[jax.Array], jax.typing.ArrayLike],
    bounds: ArrayLike,
    method: str = "auto",
    *,
    seed: int = 0,
    start: ArrayLike | None = None,
    callback: Callable[[int, float], object] | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    **settings: float | str | None,
) -> Minimum:
    """Minimise a JAX function of one vector within bounds, in float32.

    Parameters
    ----------
    function : callable
        Takes an array of shape (variables,) and returns one number, using `jax.numpy`. NaN counts as infinity.
        Each call of `minimize` reads the function afresh, and compiles it only if what it computes is new.
    bounds : array, shape (variables, 2)
        The minimum and the maximum of each variable, for up to 10,000 variables.
    method : {"auto", "ga", "binary-ga", "real-ga", "dga", "de", "adam"}, default "auto"
        The optimiser. "adam" follows gradients, and so needs a function without jumps.
    seed : int, default 0
        The same seed gives the same answer on the same machine.
    start : array, shape (variables,) or (points, variables), optional
        Points for the first population. They are clipped to the bounds.
    callback : callable, optional
        Is called as ``callback(generation, best)`` after each block of generations, and ends the search by
        returning True.
    time_limit : float, optional
        The search ends with the first block of generations that passes this many seconds.
    progress : bool, optional
        Whether to show a progress bar. By default there is one in a terminal or a notebook.
    **settings
        Changes to the method's settings, such as ``population``, ``generations`` and ``runs``, as for `optimize`.
        The ``tolerance`` of "dga" is in the function's own unit. It is 0 here by default, so that any gain counts.

    Returns
    -------
    Minimum
        A named tuple of:

        - ``x``, shape (variables,): the best point.
        - ``objective``: the function's value there.
        - ``status``: why the search ended, which is "converged", "no more gain", "generations used", "time limit",
          "stopped" or "interrupted".
        - ``evaluations``: how many points were tried.
        - ``history``: a DataFrame of ``evaluations`` and the ``best`` value so far, by generation. With several
          runs it also has their ``median`` and ``worst``.
        - ``population``, shape (members, variables): the last population of all runs. For "auto" it is the best
          points of all rounds, the best first.

    Raises
    ------
    InputError
        If an argument cannot be used, or the function is NaN or infinite at every point that was tried.

    Examples
    --------
    >>> import resjax
    >>> minimum = resjax.minimize(lambda x: ((x - 0.5) ** 2).sum(), [(0, 1), (1, 2)], "de", generations=99)
    >>> minimum.x.round(2).tolist()
    [0.5, 1.0]
    >>> round(minimum.objective, 2), minimum.status
    (0.25, 'generations used')
    """
    spec = SearchSpec.checked(method_named(method, _METHODS), settings, seed)
    checked_bounds = _read_bounds(bounds)
    variables = len(checked_bounds.lower)
    spec = spec.with_hints(starts=_read_start(start, variables), layout=GeneLayout(variables))
    controls = Controls(time_limit=time_limit, callback=callback, show_progress=progress)

    if not callable(function):
        raise InputError(f"function should be a function of one vector, not {function!r}")
    snapshot = take_snapshot(partial(call_user_function, function), [(variables,)], np.float32)
    if snapshot.shape != ():
        raise InputError(f"the function should return one number for one point, not an array of shape {snapshot.shape}")

    outcome = run(spec, Function(checked_bounds, _CostOfEach(snapshot), _ASSUMED_WORK), controls)
    return Minimum(
        x=outcome.best_genes.astype(float),
        objective=outcome.best_cost,
        status=outcome.status,
        evaluations=outcome.evaluations,
        history=history_table(outcome.progress),
        population=outcome.population,
    )


def _read_bounds(bounds: ArrayLike) -> Bounds:
    """Check the user's pairs of bounds, and return them in float32."""
    pairs = np.asarray(finite_array("bounds", bounds))
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not 1 <= len(pairs) <= _MAX_VARIABLES:
        raise InputError(
            f"bounds should be from 1 to {_MAX_VARIABLES:,} pairs (low, high), not of the shape {pairs.shape}"
        )
    if not (np.abs(pairs) < _MAX_BOUND).all() or (pairs[:, 0] > pairs[:, 1]).any():
        raise InputError("each pair of bounds should be finite, with the lower first")
    lower, upper = np.ascontiguousarray(pairs.T, np.float32)
    return Bounds(lower, upper)


def _read_start(start: ArrayLike | None, variables: int) -> np.ndarray | None:
    """Check the user's starting points, and return them as `[points, variables]` in float32."""
    if start is None:
        return None
    array = np.asarray(finite_array("start", start), np.float32)
    points = np.atleast_2d(array)
    if points.shape[1:] != (variables,):
        raise InputError(f"start should have the shape ({variables},) or (points, {variables}), not {array.shape}")
    return points

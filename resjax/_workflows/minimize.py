"""The optimisers, on a function of the user's own."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from resjax._errors import InputError, check_seed, number, one_of
from resjax._inflows.sets import finite_array
from resjax._model.own import called
from resjax._results.searches import history_table
from resjax._search.auto.islands import Islands
from resjax._search.auto.moves import Layout
from resjax._search.campaigns import Campaign, Repeats
from resjax._search.conduct import conduct
from resjax._search.interface import Bounds, Function
from resjax._search.methods import METHODS, OPTIMIZERS, build_optimizer, check_members, settled

_FOR_ANY_FUNCTION = [name for name, defaults in METHODS.items() if "smoothness" not in defaults and name != "nsga2"]


class Minimum(NamedTuple):
    x: np.ndarray
    objective: float
    status: str
    evaluations: int
    history: pd.DataFrame
    population: np.ndarray


def minimize(
    function: Callable[[jax.Array], Any],
    bounds: ArrayLike,
    method: str = "auto",
    *,
    seed: int = 0,
    start: ArrayLike | None = None,
    callback: Callable[[int, float], Any] | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Minimum:
    """Minimise a JAX function of one vector, in float32. Returns ``x``, ``objective``, ``history`` and more.

    Parameters
    ----------
    function : callable
        From an array (variables,) to one number. NaN counts as infinity.
    bounds : array, shape (variables, 2)
        The lowest and the highest of each, for up to 10,000 variables.
    method : {"auto", "ga", "binary-ga", "real-ga", "dga", "de", "adam"}
    start : array, shape (variables,) or (points, variables), optional
    seed, callback, time_limit, progress, **settings
        As for `optimize`.

    Examples
    --------
    >>> import resjax
    >>> resjax.minimize(lambda x: ((x - 0.5) ** 2).sum(), [(0, 1), (1, 2)], "de", generations=99).x.round(2).tolist()
    [0.5, 1.0]
    """
    chosen, ends = settled(method, METHODS[one_of("method", method, _FOR_ANY_FUNCTION)], settings), _checked(bounds)
    size, seed = len(ends.lower), check_seed(seed)
    guesses = None if start is None else np.atleast_2d(np.asarray(finite_array("start", start), np.float32))
    if guesses is not None and guesses.shape[1:] != (size,):
        raise InputError(f"start should have the shape ({size},) or (points, {size}), not {np.shape(start)}")  # type: ignore[arg-type]
    if (shape := jax.eval_shape(lambda x: jax.numpy.asarray(called(function, x)), ends.lower).shape) != ():
        raise InputError(f"the function should return one number for one point, not an array of shape {shape}")

    problem = Function(ends, jax.vmap(lambda x: jax.numpy.asarray(function(x), np.float32)), 1000)
    campaign: Campaign
    if method == "auto":
        check_members(chosen["islands"] * chosen["population"], size)
        shape = chosen["islands"], chosen["population"], Layout(size)
        campaign = Islands(problem, chosen["generations"], seed, *shape, guesses)
    else:
        optimizer = build_optimizer(OPTIMIZERS[method][0], chosen, size)
        campaign = Repeats(optimizer, problem, chosen["generations"], seed, chosen["runs"], guesses)
    time_limit = None if time_limit is None else number("time_limit", time_limit, 0, 1e9)
    ended = conduct(campaign, time_limit=time_limit, show_progress=progress, callback=callback)
    best, history = ended.best_genes.astype(float), history_table(ended.progress)
    return Minimum(best, ended.best_cost, ended.status, ended.evaluations, history, ended.population)


def _checked(bounds: ArrayLike) -> Bounds:
    pairs = np.asarray(finite_array("bounds", bounds))
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not 1 <= len(pairs) <= 10_000:
        raise InputError(f"bounds should be from 1 to 10,000 pairs (low, high), not of the shape {pairs.shape}")
    if not (np.abs(pairs) < 1e30).all() or (pairs[:, 0] > pairs[:, 1]).any():
        raise InputError("each pair of bounds should be finite, with the lower first")
    return Bounds(*np.ascontiguousarray(pairs.T, np.float32))

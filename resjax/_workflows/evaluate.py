"""The objective of many curves at once."""

from typing import Any

from jax import Array

from resjax._inflows.sets import checked_sets, finite_array
from resjax._rules.populations import objectives_of
from resjax._study.study import Study, system_of


def evaluate(study: Study, curves: Any, inflows: Any = None) -> Array:
    """The study's objective for a whole population of curves.

    It works inside your own ``jax.jit``, ``jax.vmap`` and ``jax.grad``. It computes in float32, or in
    float64 if JAX's 64-bit mode is on and the curves are float64. Curves are not checked for order or bounds.

    Parameters
    ----------
    study : Study
    curves : array, shape (population, curves, 12)
        Mm3, the top curve first, January first. Ten-day studies also take 36 ordinates. A network takes
        the curves of its reservoirs one after another. Without the first axis, one candidate.
    inflows : array, shape (sets, steps), optional
        Mm3, starting in the record's first season; by default the record. A study with several
        sites takes (sets, sites, steps).

    Returns
    -------
    array, shape (population,) or (population, sets)

    Examples
    --------
    >>> import numpy as np, resjax
    >>> study = resjax.load_study("ubonratana")
    >>> population = np.stack([study.curves.to_numpy().T] * 3)
    >>> resjax.evaluate(study, population, np.full((5, 24), 200.0)).shape
    (3, 5)
    """
    system = system_of(study)
    study._unused_by("evaluate")
    sets = None if inflows is None else checked_sets(system, inflows)
    return objectives_of(system, finite_array("curves", curves), sets)

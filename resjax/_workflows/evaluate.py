"""The objective of many curves at once."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from jax import Array

from resjax._inflows.files import read_sets
from resjax._inflows.sets import checked_sets, finite_array
from resjax._report.result import Result
from resjax._rules.populations import objectives_of
from resjax._rules.slips import checked_supply, warn_of_slips
from resjax._study.curves import as_rule
from resjax._study.study import Study, system_of


def evaluate(study: Study, curves: Any, inflows: Any = None, *, supply: Any = None) -> Array:
    """The study's objective for a whole population of curves.

    It works inside your own ``jax.jit``, ``jax.vmap`` and ``jax.grad``. It computes in float32, or in
    float64 if JAX's 64-bit mode is on and the curves are float64. Curves are taken as they are:
    a notice tells of some that break their order or bounds, which `Study.repair` mends.

    Parameters
    ----------
    study : Study
    curves : array, shape (population, curves, 12)
        Mm3, the top curve first, January first. Ten-day studies also take 36 ordinates. A network takes
        the curves of its reservoirs one after another. Without the first axis, one candidate; so is a
        result, or its ``curves``.
    inflows : array, shape (sets, steps), optional
        Mm3, starting in the record's first season; by default the record. A study with several
        sites takes (sets, sites, steps). A result of `generate`, or its ``inflows``, serves as it is.
    supply : array, shape (population, demands, curves), optional
        Supply shares, in place of the study's.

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
    if isinstance(curves, Result | pd.DataFrame | Mapping):
        curves, own = as_rule(system, curves)
        supply = own if supply is None else supply
    curves, sets = (
        finite_array("curves", curves),
        None if inflows is None else checked_sets(system, read_sets(system, inflows)),
    )
    found = objectives_of(
        system, curves, sets, None if supply is None else checked_supply(system, supply, curves.shape)
    )
    warn_of_slips(system, curves, sets)
    return found

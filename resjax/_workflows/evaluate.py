"""This module works out the objective of many curves at once."""

from collections.abc import Mapping

import pandas as pd
from jax import Array
from numpy.typing import ArrayLike

from resjax._inflows.files import read_sets
from resjax._inflows.sets import checked_sets, finite_array
from resjax._results.result import Result
from resjax._simulation.argument_checks import checked_supply, warn_of_mistakes, warn_once
from resjax._simulation.populations import objectives_of
from resjax._simulation.user_functions import with_frozen_functions
from resjax._study.given_rules import CurvesLike, as_rule
from resjax._study.study import Study, system_of


def evaluate(study: Study, curves: CurvesLike, inflows: object = None, *, supply: ArrayLike | None = None) -> Array:
    """Return the study's objective for a whole population of curves.

    It works inside your own ``jax.jit``, ``jax.vmap`` and ``jax.grad``. It computes in float32, or in
    float64 if JAX's 64-bit mode is on and the curves are float64. Curves are taken as they are:
    a notice tells of some that break their order or bounds, which `Study.repair` mends.

    Parameters
    ----------
    study : Study
        Its policy runs the curves, and its objective scores them.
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
        The objective of each candidate, on the record or on each set, from volumes in Mm3.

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
    free = None
    if isinstance(curves, Result | pd.DataFrame | Mapping):
        notices: list[str] = []
        rule = as_rule(system, curves, notices)
        warn_once(system, notices)
        curves = rule.curves
        free = rule.free
        supply = rule.supply if supply is None else supply
    elif system.policy.free_parameters(system.reservoirs[0]):
        warn_once(
            system, ["an array holds only curves, so the policy's other parameters are as in the standard policy"]
        )
    population = finite_array("curves", curves)
    dated = read_sets(system, inflows)
    sets = None if inflows is None else checked_sets(system, dated.flows if dated else inflows)
    shares = None if supply is None else checked_supply(system, supply, population.shape)
    calendar = dated.calendar if dated else None
    objectives = objectives_of(with_frozen_functions(system), population, sets, shares, free, calendar)
    warn_of_mistakes(system, population, sets)
    return objectives

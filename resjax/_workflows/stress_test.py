"""This module runs curves on many inflow sets, with more demand and less inflow."""

from collections.abc import Sequence

from resjax._errors import PathLike, numbers
from resjax._inflows.sets import inflow_sets
from resjax._output import Output
from resjax._results.kinds.sets import StressResult
from resjax._results.roles import LabelledRules
from resjax._results.sets import stress_result
from resjax._simulation.monte_carlo import try_rules
from resjax._simulation.user_functions import current_system
from resjax._study.given_rules import CurvesLike, labelled_rules
from resjax._study.study import Study

_MAX_FACTOR = 100


def stress_test(
    study: Study,
    curves: CurvesLike = None,
    *,
    demand_factors: Sequence[float] = (1, 1.1, 1.2, 1.3),
    inflow_factors: Sequence[float] = (1, 0.9, 0.8, 0.7),
    sets: int | None = None,
    inflows: object = None,
    generator: str = "hec4",
    years: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> StressResult:
    """Run `monte_carlo` for every pair of a factor on all demands and a factor on all inflows.

    Parameters
    ----------
    study : Study
        Its policy runs the curves, and the generator is fitted to its record.
    curves : optional
        As for `simulate`.
    demand_factors : list of float
        Each multiplies all the demands.
    inflow_factors : list of float
        Each multiplies all the inflows.
    sets : int, optional
        How many to generate; 500 by default.
    inflows : optional
        Your own sets instead: a file, a result of `generate`, a dated DataFrame or an array (sets, steps).
    generator : str
        The generator of the sets; see `generate`.
    years : int, optional
        The length of each generated set; by default the record's.
    seed : int
        The same seed gives the same sets.
    out : path, optional
        A folder to save the result in.
    progress : bool, optional
        Show a progress bar; by default in a terminal or a notebook.

    Returns
    -------
    StressResult
        ``grid`` has a row for each rule and each pair, with the mean of each figure over the sets.

    Examples
    --------
    >>> import resjax
    >>> result = resjax.stress_test(resjax.load_study("lampao"), sets=5)
    >>> len(result.grid)
    16
    """
    system = current_system(study)
    demands = numbers("demand_factors", demand_factors, 0, _MAX_FACTOR)
    flows = numbers("inflow_factors", inflow_factors, 0, _MAX_FACTOR)
    given = labelled_rules(system, curves)
    source = inflow_sets(system, sets, inflows, generator, years, seed)
    output = Output("stress", study, out, [*given.files, *source.files], notices=[*given.notices, *source.notices])
    trials = try_rules(system, given.rules, source, progress, demands, flows)
    compared = LabelledRules(system, given.rules)
    result = stress_result(
        output.describe(trials.ran), system, compared, source, trials, demand_factors=demands, inflow_factors=flows
    )
    return output.deliver(result)

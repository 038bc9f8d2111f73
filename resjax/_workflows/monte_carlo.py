"""This module runs curves on many inflow sets."""

from resjax._errors import PathLike
from resjax._inflows.sets import inflow_sets
from resjax._output import Output
from resjax._results.kinds.sets import MonteCarloResult
from resjax._results.roles import LabelledRules
from resjax._results.sets import monte_carlo_result
from resjax._simulation.monte_carlo import try_rules
from resjax._simulation.user_functions import current_system
from resjax._study.given_rules import CurvesLike, labelled_rules
from resjax._study.study import Study


def monte_carlo(
    study: Study,
    curves: CurvesLike = None,
    *,
    sets: int | None = None,
    inflows: object = None,
    generator: str = "hec4",
    years: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> MonteCarloResult:
    """Run one or several sets of curves on the same inflow sets, in float64.

    Parameters
    ----------
    study : Study
        Its policy runs the curves, and the generator is fitted to its record.
    curves : optional
        As for `simulate`. Any curves in use are set beside them.
    sets : int, optional
        How many to generate; 500 by default.
    inflows : optional
        Your own sets instead: a file, a list of files with one set each, a result of `generate`, a dated DataFrame or
        an array (sets, steps). They are in Mm3, unless a file states its unit. To say how they are read, give the keys
        of a record, as in ``{"file": "runs/*.csv", "unit": "m3/s", "calendar": "no-leap"}``, or with ``"values"`` for
        a DataFrame. Sets with dates run on those dates; an array starts with the record.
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
    MonteCarloResult
        ``by_set`` has each measure of each rule on each set. ``statistics`` and ``percentiles`` sum those up, and
        ``policies`` also has the chance of meeting each limit.

    Examples
    --------
    >>> import resjax
    >>> result = resjax.monte_carlo(resjax.load_study("lampao"), "standard", sets=5)
    >>> len(result.by_set), result.policies[0]["name"]
    (5, 'standard policy')
    """
    system = current_system(study)
    given = labelled_rules(system, curves)
    compared = LabelledRules(system, given.rules)
    compared.include("curves in use")
    source = inflow_sets(system, sets, inflows, generator, years, seed)
    output = Output("montecarlo", study, out, [*given.files, *source.files], notices=[*given.notices, *source.notices])
    trials = try_rules(system, compared.rules, source, progress)
    return output.deliver(monte_carlo_result(output.describe(trials.ran), system, compared, source, trials))

"""Curves on many inflow sets."""

from typing import Any

from resjax._errors import PathLike
from resjax._inflows.sets import inflow_sets
from resjax._output import Output
from resjax._report.result import Result
from resjax._results.sets import of_monte_carlo
from resjax._rules.trials import try_rules
from resjax._study.given import labelled_rules
from resjax._study.study import Study, system_of


def monte_carlo(
    study: Study,
    curves: Any = None,
    *,
    sets: int | None = None,
    inflows: Any = None,
    generator: str = "hec4",
    years: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Result:
    """Run one or several sets of curves on the same inflow sets, in float64.

    Parameters
    ----------
    study : Study
    curves : optional
        As for `simulate`. Any curves in use are set beside them.
    sets : int, optional
        How many to generate; 500 by default. `generator`, `years` and `seed` are as for `generate`.
    inflows : optional
        Your own sets instead: a file, a result of `generate`, a dated DataFrame or an array (sets, steps).
    out : path, optional
        A folder to save the result in.
    progress : bool, optional
    """
    system = system_of(study)
    rules, inputs = labelled_rules(system, curves)
    if system.in_use is not None:
        rules.setdefault("curves in use", system.in_use)
    source = inflow_sets(system, sets, inflows, generator, years, seed)
    output = Output("montecarlo", study, out, [*inputs, *source.files])
    trials = try_rules(system, rules, source, progress)
    return output.deliver(of_monte_carlo(system, rules, source, trials), trials.ran)

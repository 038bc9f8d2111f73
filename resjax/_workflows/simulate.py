"""This module tells how given curves perform on the record."""

from resjax._errors import PathLike
from resjax._output import Output
from resjax._results.curves import simulation_result
from resjax._results.kinds.rules import SimulationResult
from resjax._simulation.user_functions import current_system
from resjax._study.given_rules import CurvesLike, labelled_rules
from resjax._study.study import Study


def simulate(study: Study, curves: CurvesLike = None, *, out: PathLike | None = None) -> SimulationResult:
    """Run curves over the record, in float64, beside the curves in use or else the standard policy.

    Parameters
    ----------
    study : Study
        Its policy runs the curves, and its objective and limits judge them.
    curves : optional
        A file, a result, a DataFrame, a mapping of curve names to lists, an array (curves, 12), or
        ``"standard"``. By default the curves in use, or else the standard policy. Several go side by
        side, as a list or as a mapping by label; the result's own figures are those of the first.
    out : path, optional
        A folder to save the result in.

    Returns
    -------
    SimulationResult
        ``objective``, ``totals`` and ``indices`` sum up the run, ``series`` has every step in Mm3, and
        ``comparison`` has a column for each set of curves.

    Examples
    --------
    >>> import resjax
    >>> study = resjax.Study(
    ...     reservoir={"capacity": 100, "initial_storage": 50},
    ...     inflow={"values": [10, 0, 0], "start": "2020-01"},
    ...     demand={"volume": 20},
    ... )
    >>> resjax.simulate(study, {"upper": 100, "lower": 15}).series["release"].tolist()
    [20.0, 20.0, 5.0]
    """
    system = current_system(study)
    given = labelled_rules(system, curves)
    output = Output("simulate", study, out, given.files, notices=given.notices)
    return output.deliver(simulation_result(output.describe(), system, given.rules))

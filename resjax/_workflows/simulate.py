"""How given curves perform on the record."""

from typing import Any

from resjax._errors import PathLike
from resjax._output import Output
from resjax._report.result import Result
from resjax._results.curves import of_rules
from resjax._rules.arrays import build_model
from resjax._study.given import labelled_rules
from resjax._study.study import Study, system_of


def simulate(study: Study, curves: Any = None, *, out: PathLike | None = None) -> Result:
    """Run curves over the record, in float64, beside the curves in use or else the standard policy.

    Parameters
    ----------
    study : Study
    curves : optional
        A file, a result, a DataFrame, a mapping of curve names to lists, an array (curves, 12), or
        ``"standard"``. By default the curves in use, or else the standard policy. Several go side by
        side, as a list or as a mapping by label; the result's own figures are those of the first.
    out : path, optional
        A folder to save the result in.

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
    system = system_of(study)
    rules, inputs = labelled_rules(system, curves)
    output = Output("simulate", study, out, inputs)
    return output.deliver(of_rules(system, build_model(system), rules))

"""Yield against storage and reliability."""

from collections.abc import Sequence

from resjax._errors import PathLike, numbers
from resjax._output import Output
from resjax._planning.outlook import check_lone
from resjax._planning.storage_yield import yields_of
from resjax._report.result import Result
from resjax._results.plans import of_yields
from resjax._study.study import Study, system_of


def storage_yield(
    study: Study, *, reliabilities: Sequence[float] = (1, 0.99, 0.95, 0.9), storages: Sequence[float] | None = None,
    out: PathLike | None = None,
) -> Result:  # fmt: skip
    """The yearly yield of each active storage at each time reliability, and the sequent-peak storage of the demand.

    Yields keep the demand's seasonal pattern and allow for evaporation. The reservoir starts full, and
    has no flood curve. The sequent peak allows for no losses.

    Parameters
    ----------
    study : Study
    reliabilities : list of float
        The share of the steps with a demand in which the whole yield is met.
    storages : list of float, optional
        Active storages in Mm3; by default from none to twice the reservoir's.
    out : path, optional
        A folder to save the result in.
    """
    system = check_lone(system_of(study), "storage and yield")
    shares = numbers("reliabilities", reliabilities, 0.5, 1)
    sizes = None if storages is None else numbers("storages", storages, 0, 1e15)
    output = Output("yield", study, out)
    return output.deliver(of_yields(yields_of(system, sizes, shares)))

"""This module sets yield against storage and reliability."""

from collections.abc import Sequence

from resjax._errors import PathLike, numbers
from resjax._output import Output
from resjax._planning.foresight import check_single_reservoir
from resjax._planning.storage_yield import storage_yields
from resjax._results.hydrology import yield_result
from resjax._results.kinds.hydrology import YieldResult
from resjax._study.study import Study, system_of

_MIN_RELIABILITY = 0.5
_MAX_STORAGE = 1e15  # Mm3


def storage_yield(
    study: Study,
    *,
    reliabilities: Sequence[float] = (1, 0.99, 0.95, 0.9),
    storages: Sequence[float] | None = None,
    out: PathLike | None = None,
) -> YieldResult:
    """Find the yearly yield of each active storage at each time reliability, and the demand's sequent-peak storage.

    Yields keep the demand's seasonal pattern and allow for evaporation. The reservoir starts full, and
    has no flood curve. The sequent peak allows for no losses.

    Parameters
    ----------
    study : Study
        It must have a lone reservoir.
    reliabilities : list of float
        The share of the steps with a demand in which the whole yield is met.
    storages : list of float, optional
        Active storages in Mm3; by default from none to twice the reservoir's.
    out : path, optional
        A folder to save the result in.

    Returns
    -------
    YieldResult
        ``yields`` has a row for each storage and a column for each reliability, in Mm3 a year. ``yield_now`` is that
        of the reservoir as it is, and ``sequent_peak`` the storage that meets the whole demand.

    Examples
    --------
    >>> import resjax
    >>> list(resjax.storage_yield(resjax.load_study("mula")).yield_now)
    ['100%', '99%', '95%', '90%']
    """
    system = check_single_reservoir(system_of(study), "storage and yield")
    shares = numbers("reliabilities", reliabilities, _MIN_RELIABILITY, 1)
    sizes = None if storages is None else numbers("storages", storages, 0, _MAX_STORAGE)
    output = Output("yield", study, out)
    return output.deliver(yield_result(output.describe(), storage_yields(system, sizes, shares)))

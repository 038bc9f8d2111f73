"""Synthetic inflow sets, checked against the record."""

from resjax._inflows.sets import generated
from resjax._output import Output
from resjax._report.result import Result
from resjax._results.sets import of_generated
from resjax._study.study import Study, system_of


def generate(study: Study, sets: int = 500, method: str = "hec4", *, years: int | None = None, seed: int = 0) -> Result:
    """Draw synthetic inflow sets for all of the study's sites, starting in the record's first month.

    The result's ``inflows`` has a column for each set, in Mm3, and its ``check`` sets them beside the record.

    Parameters
    ----------
    study : Study
    sets : int
    method : {"hec4", "thomas-fiering", "kirsch", "hec4-paper"}
    years : int, optional
        By default the record's length.
    seed : int

    Examples
    --------
    >>> import resjax
    >>> resjax.generate(resjax.load_study("lampao"), sets=20, years=10).inflows.shape
    (120, 20)
    """
    system = system_of(study)
    source = generated(system, sets, method, years, seed)
    return Output("generate", study).deliver(of_generated(system, source, source.whole(len(system.sites))))

"""This module draws synthetic inflow sets, and checks them against the record."""

from resjax._inflows.sets import generate_sets
from resjax._output import Output
from resjax._results.kinds.sets import GenerationResult
from resjax._results.sets import generation_result
from resjax._study.study import Study, system_of


def generate(
    study: Study, sets: int = 500, method: str = "hec4", *, years: int | None = None, seed: int = 0
) -> GenerationResult:
    """Draw synthetic inflow sets for all of the study's sites, starting in the record's first month.

    Parameters
    ----------
    study : Study
        The generator is fitted to its record.
    sets : int
        How many to draw.
    method : {"hec4", "thomas-fiering", "kirsch", "hec4-paper"}
        The generator.
    years : int, optional
        The length of each set; by default the record's.
    seed : int
        The same seed gives the same sets.

    Returns
    -------
    GenerationResult
        ``inflows`` has a column for each set, in Mm3, and ``check`` sets them beside the record.

    Examples
    --------
    >>> import resjax
    >>> resjax.generate(resjax.load_study("lampao"), sets=20, years=10).inflows.shape
    (120, 20)
    """
    system = system_of(study)
    source = generate_sets(system, sets, method, years, seed)
    output = Output("generate", study)
    flows = source.whole(len(system.sites))
    return output.deliver(generation_result(output.describe(), system, source, flows))

"""This module runs stochastic dynamic programming, as a yardstick for curves."""

from resjax._errors import PathLike
from resjax._output import Output
from resjax._planning.bound import perfect_foresight_bound
from resjax._planning.stochastic import checked_grid, solve_stochastic_dp
from resjax._results.kinds.plans import StochasticDPResult
from resjax._results.plans import stochastic_dp_result
from resjax._simulation.user_functions import current_system
from resjax._study.study import Study


def stochastic_dp(
    study: Study, *, classes: int = 5, storages: int = 101, releases: int = 41, out: PathLike | None = None
) -> StochasticDPResult:
    """Find the policy that is best in expectation, for inflows as a Markov chain, and run it over the record.

    Like a rule curve it knows the storage and the step's inflow, and nothing of what follows.

    Parameters
    ----------
    study : Study
        It must have a lone reservoir, and steps of a month or of ten days.
    classes : int
        Equally likely classes of inflow in each season.
    storages : int
        Points of the grid from dead storage to full.
    releases : int
        Points of the grid from no release to the whole demand.
    out : path, optional
        A folder to save the result in.

    Returns
    -------
    StochasticDPResult
        ``release_table`` gives the release for each season, inflow class and storage, in Mm3. ``objective`` is its
        cost over the record, which ``gain`` compares with ``baseline``.

    Examples
    --------
    >>> import resjax
    >>> list(resjax.stochastic_dp(resjax.load_study("mula"), storages=11).release_table)
    ['class', 'inflow', 'storage', 'release']
    """
    system = current_system(study)
    grid = checked_grid(system, classes, storages, releases)
    output = Output("sdp", study, out)
    solved = solve_stochastic_dp(system, classes, grid)
    return output.deliver(stochastic_dp_result(output.describe(), system, solved, perfect_foresight_bound(system)))

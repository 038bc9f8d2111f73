"""Stochastic dynamic programming, as a yardstick for curves."""

from resjax._errors import PathLike
from resjax._output import Output
from resjax._planning.bound import bound_on
from resjax._planning.stochastic import checked_grid, solve_for
from resjax._report.result import Result
from resjax._results.plans import of_stochastic_dp
from resjax._study.study import Study, system_of


def stochastic_dp(
    study: Study, *, classes: int = 5, storages: int = 101, releases: int = 41, out: PathLike | None = None
) -> Result:
    """The policy that is best in expectation, for inflows as a Markov chain, run over the record.

    Like a rule curve it knows the storage and the step's inflow, and nothing of what follows. The
    result's ``release_table`` gives the release for each season, inflow class and storage.

    Parameters
    ----------
    study : Study
    classes : int
        Equally likely classes of inflow in each season.
    storages, releases : int
        Points of the grid from dead storage to full, and from no release to the whole demand.
    out : path, optional
        A folder to save the result in.
    """
    system = system_of(study)
    grid = checked_grid(system, classes, storages, releases)
    output = Output("sdp", study, out)
    return output.deliver(of_stochastic_dp(system, solve_for(system, classes, grid), bound_on(system)))

"""This module makes release schedules, in which each release is set with the inflows known."""

from collections.abc import Sequence

from resjax._errors import PathLike
from resjax._output import Output
from resjax._planning.request import planner_for
from resjax._results.kinds.plans import ScheduleResult
from resjax._results.plans import schedule_result
from resjax._simulation.user_functions import current_system
from resjax._study.study import Study


def schedule(
    study: Study,
    method: str = "exact",
    *,
    horizon: str | None = None,
    end_storage: float | None = None,
    grid_step: float | None = None,
    narrow: bool = False,
    shares: Sequence[float] | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool | None = None,
    **settings: float | str | None,
) -> ScheduleResult:
    """Set every release, with perfect foresight. Other methods report their distance from ``exact``.

    Parameters
    ----------
    study : Study
        Its objective judges the schedule.
    method : {"exact", "dp", "ga", "dp-ga", "targets"}
        Networks take ``exact`` and ``targets``.
    horizon : {"record", "average-year", "yearly"}, optional
        ``yearly`` plans one year at a time and carries the storage over. It is the default for
        ``targets``, and ``record`` for the others.
    end_storage : float, optional
        Mm3 that a lone reservoir must at least end with. In a network, give each its own in the study.
    grid_step : float, optional
        Mm3 between the storages of ``dp`` and ``dp-ga``; by default 1/300 of the active storage.
    narrow : bool
        ``dp-ga`` searches within one grid step of the DP's releases, and not up to the demand.
    shares : list of float, optional
        How ``targets`` divides the need among the reservoirs above; by default as in the study.
    seed : int
        The same seed gives the same answer on the same machine.
    out : path, optional
        A folder to save the result in.
    progress : bool, optional
        Show a progress bar; by default in a terminal or a notebook.
    **settings
        Those of the GA, such as ``population``, ``generations`` and ``runs``.

    Returns
    -------
    ScheduleResult
        ``releases``, ``spills`` and ``storages`` have each step, in Mm3. ``objective`` is the schedule's cost,
        ``exact`` that of the best one, and ``gap`` compares the two.

    Examples
    --------
    >>> import resjax
    >>> study = resjax.Study(
    ...     reservoir={"capacity": 100, "initial_storage": 30, "end_storage": 0},
    ...     inflow={"values": [0, 0, 0], "start": "2020-01"},
    ...     demand={"volume": 20},
    ... )
    >>> [round(release) for release in resjax.schedule(study).releases]
    [10, 10, 10]
    """
    planner = planner_for(
        current_system(study), method, horizon, end_storage, grid_step, narrow, shares, seed, settings
    )
    output = Output("schedule", study, out, method=method)
    return output.deliver(schedule_result(output.describe(), planner, planner.schedules(progress)))

"""This module passes a design flood through the lake."""

import pandas as pd

from resjax._errors import InputError, PathLike, as_path, log
from resjax._files.hydrograph import HydrographOptions, read_hydrograph
from resjax._output import Output
from resjax._planning.routing import monthly_tops, routed, routing_dam, start_at_level
from resjax._results.hydrology import routing_result
from resjax._results.kinds.hydrology import RoutingResult
from resjax._study.given_rules import CurvesLike, labelled_rules
from resjax._study.study import Study, system_of


def route(
    study: Study,
    hydrograph: PathLike | pd.Series,
    *,
    unit: str,
    column: str | int | None = None,
    level: float | None = None,
    curves: CurvesLike = None,
    reservoir: str | None = None,
    out: PathLike | None = None,
    **settings: object,
) -> RoutingResult:
    """Pass a flood through the lake by the level-pool (Modified Puls) method.

    A time step that is too long for the lake is subdivided, with the inflows joined by straight lines.

    Parameters
    ----------
    study : Study
        Its geometry needs ``outflow``. It needs no inflow or demand.
    hydrograph : path or Series
        Instantaneous flows. A file has dates and times, or the time from the start under a heading that gives its
        unit, such as ``Time (h)``. An index is dates and times, spans of time, or hours.
    unit : str
        A rate, such as ``"m3/s"`` or ``"cfs"``.
    column : str or int, optional
        The file's column of flows, where it has several.
    level : float, optional
        The level to start from, in the unit of the geometry table. By default the highest point of the top curve in
        each month, in turn.
    curves : optional
        Whose top curve that is, as for `simulate`.
    reservoir : str, optional
        Which of a network's.
    out : path, optional
        A folder to save the result in.
    **settings
        ``time_unit``, for times that are plain numbers: ``"hours"``, ``"minutes"``, ``"seconds"`` or ``"days"``. Also
        the settings of `read` that say how a file is read, such as ``sheet``, ``date_column`` and ``date_order``.

    Returns
    -------
    RoutingResult
        ``peak_level`` in metres and ``peak_outflow`` in m3/s are the highest of all starts. ``peaks`` has a row for
        each start, and ``hydrograph`` is that of the worst, at the times of the flood. A peak may lie between two.
        ``understood`` says in a line how the flood was read.

    Examples
    --------
    >>> import pandas as pd, resjax
    >>> geometry = {"level": [0, 10], "storage": [0, 10], "outflow": [0, 500], "outflow_unit": "m3/s"}
    >>> study = resjax.Study(reservoir={"capacity": 10, "geometry": geometry})
    >>> flood = pd.Series([0, 400, 0, 0], index=[0, 2, 4, 6])
    >>> round(resjax.route(study, flood, unit="m3/s", level=0).peak_outflow)
    107
    """
    system = system_of(study, needs_record=False)
    index = routing_dam(system, reservoir)
    given = labelled_rules(system, curves)
    if len(given.rules) > 1 or (level is not None and curves is not None):
        raise InputError("give either level or one set of curves")

    inputs = list(given.files)
    reading_notices: list[str] = []
    source = hydrograph
    if not isinstance(hydrograph, pd.Series):
        source = as_path("the hydrograph", hydrograph).absolute()
        inputs.append(source)
    flood, understood = read_hydrograph(source, column, unit, HydrographOptions.checked(settings), reading_notices)
    for notice in reading_notices:
        log.warning(notice)
    output = Output("route", study, out, inputs, notices=[*given.notices, *reading_notices])

    dam = system.reservoirs[index]
    (tops,) = given.written_tops.values()
    starts = monthly_tops(system, dam, tops[index]) if level is None else start_at_level(dam, level)
    return output.deliver(routing_result(output.describe(), routed(dam, flood, starts), understood))

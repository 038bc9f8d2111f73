"""This module passes a design flood through the lake."""

import numpy as np
import pandas as pd

from resjax._errors import InputError, PathLike, as_path, log
from resjax._files.hydrograph import Hydrograph, make_hydrograph, read_hydrograph
from resjax._files.options import RecordOptions
from resjax._output import Output
from resjax._planning.routing import monthly_tops, routed, routing_dam, start_at_level
from resjax._results.hydrology import routing_result
from resjax._results.kinds.hydrology import RoutingResult
from resjax._study.given_rules import CurvesLike, labelled_rules
from resjax._study.study import Study, system_of
from resjax._units import rate_size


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
        Instantaneous flows. The file's first column, or the index, is hours, or dates and times.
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
        How the file is read, such as ``sheet`` and ``date_order``.

    Returns
    -------
    RoutingResult
        ``peak_level`` in metres and ``peak_outflow`` in m3/s are the highest of all starts. ``peaks`` has a row for
        each start, and ``hydrograph`` is that of the worst, at the times of the flood. A peak may lie between two.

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
    if isinstance(hydrograph, pd.Series):
        flood = _hydrograph_of(hydrograph, unit)
    else:
        path = as_path("the hydrograph", hydrograph).absolute()
        inputs.append(path)
        flood = read_hydrograph(path, column, unit, RecordOptions.checked(settings), reading_notices)
    for notice in reading_notices:
        log.warning(notice)
    output = Output("route", study, out, inputs, notices=[*given.notices, *reading_notices])

    dam = system.reservoirs[index]
    (tops,) = given.written_tops.values()
    starts = monthly_tops(system, dam, tops[index]) if level is None else start_at_level(dam, level)
    return output.deliver(routing_result(output.describe(), routed(dam, flood, starts)))


def _hydrograph_of(flows: pd.Series, unit: str) -> Hydrograph:
    """Check a series of flows whose index is hours, or dates and times, or spans of time."""
    times = flows.index
    if times.dtype.kind in "Mm":
        times = (times - times[0]).total_seconds() / 3600
    hours = pd.to_numeric(np.asarray(times), errors="coerce").astype(float)
    rates = pd.to_numeric(np.asarray(flows), errors="coerce").astype(float)
    return make_hydrograph(hours, rates * rate_size(unit), np.arange(len(rates)) + 1)

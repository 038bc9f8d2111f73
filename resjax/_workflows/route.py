"""A design flood through the lake."""

from typing import Any

import numpy as np
import pandas as pd

from resjax._errors import InputError, PathLike, as_path, log
from resjax._files.hydrograph import checked_hydrograph, read_hydrograph
from resjax._files.options import RecordOptions
from resjax._output import Output
from resjax._planning.routing import at_level, monthly_tops, routed, routing_dam
from resjax._report.result import Result
from resjax._results.floods import of_routed
from resjax._study.given import labelled_rules
from resjax._study.study import Study, system_of
from resjax._units import rate_size


def route(
    study: Study,
    hydrograph: PathLike | pd.Series,
    *,
    unit: str,
    column: str | int | None = None,
    level: float | None = None,
    curves: Any = None,
    reservoir: str | None = None,
    out: PathLike | None = None,
    **settings: Any,
) -> Result:
    """Pass a flood through the lake by the level-pool (Modified Puls) method.

    The result has ``peak_level`` in metres and ``peak_outflow`` in m3/s, the highest of all starts.

    Parameters
    ----------
    study : Study
        Its geometry needs ``outflow``. It needs no inflow or demand.
    hydrograph : path or Series
        Instantaneous flows. The file's first column, or the index, is hours, or dates and times.
    unit : str
        A rate, such as ``"m3/s"`` or ``"cfs"``.
    column : str or int, optional
    level : float, optional
        The level to start from, in the unit of the geometry table. By default each month's top curve in turn.
    curves : optional
        Whose top curve that is, as for `simulate`.
    reservoir : str, optional
        Which of a network's.
    out : path, optional
        A folder to save the result in.
    **settings
        How the file is read, such as ``sheet`` and ``date_order``.
    """
    system, notices = system_of(study, needs_record=False), list[str]()
    at, (rules, inputs) = routing_dam(system, reservoir), labelled_rules(system, curves)
    if len(rules) > 1 or (level is not None and curves is not None):
        raise InputError("give either level or one set of curves")
    if isinstance(hydrograph, pd.Series):
        index = hydrograph.index
        hours = (index - index[0]).total_seconds() / 3600 if index.dtype.kind in "Mm" else index
        hours, flows = (pd.to_numeric(np.asarray(each), errors="coerce").astype(float) for each in (hours, hydrograph))
        flood = checked_hydrograph(hours, flows * rate_size(unit), np.arange(len(flows)) + 1)
    else:
        inputs.append(as_path("the hydrograph", hydrograph).absolute())
        flood = read_hydrograph(inputs[-1], column, unit, RecordOptions.checked(settings), notices)
    for notice in notices:
        log.warning(notice)
    output, dam = Output("route", study, out, inputs, notices=notices), system.reservoirs[at]
    starts = monthly_tops(system, at, *rules.values()) if level is None else at_level(dam, level)
    return output.deliver(of_routed(routed(dam, flood, starts)))

"""This module makes the results of a storage-yield analysis and of a flood that was routed."""

import pandas as pd

from resjax._planning.routing import RoutedFlood
from resjax._planning.storage_yield import Yields
from resjax._results.kinds.hydrology import HYDROGRAPH_LAYOUT, PEAKS_LAYOUT, RoutingResult, YieldResult
from resjax._results.result import Result, fields_of
from resjax._results.studies import add_findings


def yield_result(study: Result, yields: Yields) -> YieldResult:
    """Return the yields, with each reliability named as a percentage."""
    names = [f"{100 * share:g}%" for share in yields.reliabilities]
    return YieldResult(
        **fields_of(study),
        active_storage=yields.active_storage,
        yearly_demand=yields.yearly_demand,
        sequent_peak=yields.sequent_peak,
        yield_now=dict(zip(names, yields.now, strict=True)),
        yields=pd.DataFrame(yields.table, pd.Index(yields.storages, name="active_storage"), names),
    )


def routing_result(study: Result, routed: RoutedFlood) -> RoutingResult:
    """Return the peaks from each start, and the whole course from the one that raises the lake most."""
    levels = routed.levels
    hours, inflows = routed.flood
    worst = int(levels.max(axis=0).argmax())
    peaks = {"start_level": levels[0], "peak_level": levels.max(axis=0), "peak_outflow": routed.outflows.max(axis=0)}
    course = {
        "inflow": inflows,
        "outflow": routed.outflows[:, worst],
        "level": levels[:, worst],
        "storage": routed.storages[:, worst],
    }
    result = RoutingResult(
        **fields_of(study),
        peak_level=levels.max(),
        peak_outflow=routed.outflows.max(),
        peak_inflow=inflows.max(),
        peak_storage=routed.storages.max(),
        label=routed.starts[worst],
        peaks=PEAKS_LAYOUT.from_columns(peaks, pd.Index(routed.starts, name="name")),
        hydrograph=HYDROGRAPH_LAYOUT.from_columns(course, pd.Index(hours, name="hour")),
    )
    if (levels[-1] > levels[:-1].max(axis=0)).any():
        add_findings(result, ["The lake is still rising when the hydrograph ends, so its true peak is higher."])
    return result

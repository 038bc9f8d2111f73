"""This module makes the results of a storage-yield analysis and of a flood that was routed."""

from collections.abc import Iterator

import pandas as pd

from resjax._planning.routing import RoutedFlood
from resjax._planning.storage_yield import Yields
from resjax._quantities import FLOW, Message, Quantity
from resjax._results.kinds.hydrology import HYDROGRAPH_LAYOUT, PEAKS_LAYOUT, RoutingResult, YieldResult
from resjax._results.result import Result, fields_of
from resjax._results.studies import add_findings

_NOTABLE_SHARE = 0.005  # by which the peak outflow exceeds that at any row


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


def routing_result(study: Result, routed: RoutedFlood, understood: str) -> RoutingResult:
    """Return the peaks from each start, and the routed hydrograph from the one that raises the lake most."""
    levels = routed.levels
    hours, inflows = routed.flood
    labels = list(routed.starts.storages)
    worst = int(routed.peak_levels.argmax())
    peaks = {"start_level": levels[0], "peak_level": routed.peak_levels, "peak_outflow": routed.peak_outflows}
    columns = {
        "inflow": inflows,
        "outflow": routed.outflows[:, worst],
        "level": levels[:, worst],
        "storage": routed.storages[:, worst],
    }
    result = RoutingResult(
        **fields_of(study),
        peak_level=routed.peak_levels.max(),
        peak_outflow=routed.peak_outflows.max(),
        peak_inflow=inflows.max(),
        peak_storage=routed.peak_storages.max(),
        label=labels[worst],
        understood=understood,
        peaks=PEAKS_LAYOUT.from_columns(peaks, pd.Index(labels, name="name")),
        hydrograph=HYDROGRAPH_LAYOUT.from_columns(columns, pd.Index(hours, name="hour")),
    )
    add_findings(result, _findings_on_routing(routed, worst))
    return result


def _findings_on_routing(routed: RoutedFlood, worst: int) -> Iterator[Message | str]:
    """Yield a finding wherever the table of the start `worst` does not show the true peak, and on the starts."""
    if routed.is_still_rising:
        yield "The lake is still rising when the hydrograph ends, so its true peak is higher."
    highest_row = routed.outflows[:, worst].max()
    if routed.peak_outflows[worst] > highest_row * (1 + _NOTABLE_SHARE):
        yield Message(
            "The peak comes at hour {hour:,.2f}, between two rows of the hydrograph. "
            "The table and the plot show only the rows, where the outflow reaches {outflow}.",
            hour=routed.peak_hours[worst],
            outflow=Quantity(highest_row, FLOW, digits=4),
        )
    if not routed.is_step_verified:
        yield "The hydrograph is too long to be subdivided, so a peak between two of its rows is not counted."
    if routed.starts.ordinates_on:
        yield (
            f"Each start is the top curve on its highest day in that month. Twelve ordinates are taken to stand on the "
            f"{routed.starts.ordinates_on} day of their months (ordinates_on), joined by straight lines."
        )

"""A flood that was routed."""

import pandas as pd

from resjax._planning.routing import Routed
from resjax._results.parts import Parts, Summary, Tables


def of_routed(routed: Routed) -> Parts:
    levels, outflows, (hours, inflows) = routed.levels, routed.outflows, routed.flood
    worst = int(levels.max(axis=0).argmax())
    runs = {"start_level": levels[0], "peak_level": levels.max(axis=0), "peak_outflow": outflows.max(axis=0)}
    course = {
        "inflow": inflows,
        "outflow": outflows[:, worst],
        "level": levels[:, worst],
        "storage": routed.storages[:, worst],
    }
    findings = ["The lake is still rising when the hydrograph ends, so its true peak is higher."] * bool(
        (levels[-1] > levels[:-1].max(axis=0)).any()
    )
    summary = Summary(
        peak_level=levels.max(), peak_outflow=outflows.max(), peak_inflow=inflows.max(),
        peak_storage=routed.storages.max(), label=routed.starts[worst], findings=findings,
    )  # fmt: skip
    tables = Tables(
        peaks=pd.DataFrame(runs, pd.Index(routed.starts, name="name")),
        hydrograph=pd.DataFrame(course, pd.Index(hours, name="hour")),
    )
    return Parts(summary, tables)

"""What each user got, beside other rules and beside what the operators really did."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from resjax._calendar import Calendar, between, first_day
from resjax._model.arrays import Model
from resjax._model.demands import from_side_streams, offered, shared_out, unserved
from resjax._model.tallies import failures_of, indexed_deficits, indices
from resjax._results.parts import Drought, Parts, Summary, Tables
from resjax._rules.runs import Trace
from resjax._study.parts import System

Pairs = list[tuple[np.ndarray, np.ndarray]]  # a deficit and a demand, for each step


def _service(name: str, deficit: np.ndarray, demand: np.ndarray) -> dict[str, float]:
    found = indices(failures_of(deficit, demand), len(demand))
    deepest = (deficit / np.where(demand > 0, demand, np.inf)).max()
    rows = {index.replace("_", " "): found[index] for index in ("time_reliability", "volume_reliability")}
    return {f"{name}: {row}": round(float(value), 12) for row, value in (rows | {"deepest cut": deepest}).items()}


def _worst_drought(calendar: Calendar, pairs: Pairs) -> Drought | None:
    """The twelve months in which most was lacking."""
    deficit, demand = (sum((pair[side] for pair in pairs), np.zeros(calendar.steps)) for side in (0, 1))
    lacking = np.convolve(deficit, np.ones(min(calendar.periods, calendar.steps)), "valid")
    window = np.arange(calendar.steps - len(lacking) + 1) + lacking.argmax()
    short = window[deficit[window] > 1e-6 * demand[window]]
    if not len(short):
        return None
    last = first_day(calendar.numbers[short[-1]] + 1, calendar.periods) - np.timedelta64(1, "D")
    return Drought(
        start=str(calendar.starts[short[0]]), end=str(last), deficit=deficit[short].sum(),
        share=deficit[short].sum() / demand[short[0] : short[-1] + 1].sum(),
        deepest=(deficit[short] / demand[short]).max(),
    )  # fmt: skip


def of_users(system: System, calendar: Calendar, model: Model, traces: Mapping[str, Trace]) -> Parts:
    service, droughts, yearly = dict[str, dict[str, float]](), dict[str, Drought | None](), dict[str, np.ndarray]()
    years = np.unique([*calendar.year_starts, calendar.steps])
    for label, trace in traces.items():
        pairs, service[label] = indexed_deficits(trace.reservoirs, model.forcing), {}
        for name, (deficit, demand) in zip(system.indexed, pairs, strict=True):
            service[label] |= _service(name, deficit, demand)
            wanted = between(demand, years)
            yearly[f"{label}.{name}"] = 1 - between(deficit, years) / np.where(wanted > 0, wanted, 1)
        for dam, step in zip(system.reservoirs, trace.reservoirs, strict=False):
            service[label][f"{dam.name}: least storage (Mm3)"] = float(step.storage.min())
        droughts[label] = _worst_drought(calendar, pairs[: len(system.demands)])
    tables = Tables(users=pd.DataFrame(service).rename_axis("measure"))
    if yearly:
        tables.yearly_supply = pd.DataFrame(yearly, calendar.index[years[:-1]])
    return Parts(Summary(worst_drought=droughts), tables)


def beside_observed(system: System, model: Model, traces: Mapping[str, Trace]) -> Parts:
    """Over the steps that were observed. The release that was made is taken to serve the demands first."""
    rows, series = {label: dict[str, float]() for label in (*traces, "observed")}, {}
    for at, dam in enumerate(system.reservoirs):
        if dam.observed is None:
            continue
        (storage, release), now = dam.observed, model.forcing[at]
        steps = {label: trace.reservoirs[at] for label, trace in traces.items()}
        side = from_side_streams(model.dams[at], now, list(system.inflows))
        given = shared_out(release, offered(now, side), model.dams[at].ranks)
        deficits = tuple(need - got for need, got in zip(unserved(now, side), given, strict=True))
        steps["observed"] = next(iter(steps.values()))._replace(
            storage=storage, release=release, spill=0 * release, deficits=deficits
        )
        for label, step in steps.items():
            if (known := ~np.isnan(storage)).any():
                series[f"{dam.name}.storage"] = storage
                rows[label][f"{dam.name}: mean storage (Mm3)"] = step.storage[known].mean()
                rows[label][f"{dam.name}: least storage (Mm3)"] = step.storage[known].min()
            if (known := ~np.isnan(release)).any():
                series[f"{dam.name}.release"] = release
                rows[label][f"{dam.name}: release and spill (Mm3)"] = (step.release + step.spill)[known].sum()
                for demand, deficit, wanted in zip(dam.demands, step.deficits, now.demands, strict=True):
                    rows[label] |= _service(demand.name, deficit[known], wanted[known])
    if not series:
        return Parts(Summary())
    compared = pd.DataFrame(rows).rename_axis("measure")
    return Parts(Summary(), Tables(observed=pd.DataFrame(series, system.calendar.index), beside_observed=compared))

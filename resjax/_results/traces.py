"""From what happened at each step to figures and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from resjax._calendar import Calendar
from resjax._model.arrays import Model
from resjax._model.tallies import deficits_and_demands, failures_of, group_sustainability, indices
from resjax._results.parts import Parts, Summary, Tables, Totals, joined
from resjax._rules.runs import Trace
from resjax._study.parts import System

_VOLUMES = ("inflow", "demand", "release", "deficit", "spill", "evaporation")


def by_reservoir(system: System, values: Sequence[Any]) -> Any:
    """The value itself for a lone reservoir, and a mapping by name for a network."""
    return (
        values[0] if len(values) == 1 else {r.name: value for r, value in zip(system.reservoirs, values, strict=True)}
    )


def _totals(model: Model, trace: Trace) -> Totals:
    """For the system as a whole, so water passed from dam to dam is in none of them."""
    inner = [step for step, dam in zip(trace.reservoirs, model.dams, strict=True) if dam.downstream is not None]

    def of(name: str, steps: Sequence[Any] = trace.reservoirs) -> float:
        return sum(getattr(step, name).sum() for step in steps)

    handed_on, spilled_on = of("passed_on", inner), of("spill", inner)
    noise = 1e-12 * (abs(of("inflow")) + of("demand"))

    def net(volume: float) -> float:
        return volume if abs(volume) > noise else 0.0

    totals = Totals(
        inflow=of("inflow") - handed_on,
        demand=of("demand"),
        release=net(of("release") - (handed_on - spilled_on)),
        deficit=net(of("deficit")),
        spill=net(of("spill") - spilled_on),
        evaporation=net(of("evaporation")),
    )
    if any(dam.plant for dam in model.dams):
        totals["energy"] = of("energy")
    return totals


def performance(system: System, model: Model, trace: Trace) -> Summary:
    failures = [failures_of(*pair) for pair in deficits_and_demands(trace.reservoirs, model.forcing)]
    return Summary(
        objective=objective if abs(objective := trace.objective(model)) > system.negligible_cost else 0.0,
        objective_parts=trace.objective_parts(model),
        steps=model.steps,
        final_storage=by_reservoir(system, [step.storage[-1] for step in trace.reservoirs]),
        totals=_totals(model, trace),
        indices={
            demand.name: indices(sums, model.steps) for demand, sums in zip(system.demands, failures, strict=True)
        },
        group_sustainability=group_sustainability(failures, model.steps),
    )


def series_table(system: System, calendar: Calendar, trace: Trace) -> pd.DataFrame:
    columns: dict[str, np.ndarray] = {}
    for reservoir, step in zip(system.reservoirs, trace.reservoirs, strict=True):
        own = {name: getattr(step, name) for name in (*_VOLUMES, "storage")}
        if reservoir.geometry:
            own["level"] = reservoir.geometry.level_at(step.storage)
        if reservoir.hydropower:
            own["energy"] = step.energy
        if len(reservoir.demands) > 1:
            own |= {
                f"deficit.{demand.name}": deficit
                for demand, deficit in zip(reservoir.demands, step.deficits, strict=True)
            }
        columns |= {system.qualified(reservoir, name): values for name, values in own.items()}
    return pd.DataFrame(columns, calendar.index)


def side_by_side(figures: Mapping[str, Summary]) -> pd.DataFrame:
    """A column for each policy, from its `performance`."""

    def column(found: Summary) -> dict[str, float]:
        rows: dict[str, Any] = {"objective": found.objective}
        rows |= found.objective_parts if len(found.objective_parts) > 1 else {}
        rows |= {f"{name} ({'GWh' if name == 'energy' else 'Mm3'})": total for name, total in found.totals.items()}
        for demand, values in found.indices.items():
            rows |= {f"{demand}: {name.replace('_', ' ')}": value for name, value in values.items()}
        rows["group sustainability"] = found.group_sustainability
        return {name: float(value) for name, value in rows.items()}

    return pd.DataFrame({label: column(found) for label, found in figures.items()}).rename_axis("measure")


def of_traces(system: System, calendar: Calendar, model: Model, traces: Mapping[str, Trace]) -> Parts:
    """The first trace, with the others beside it."""

    def summed(name: str) -> pd.DataFrame:
        columns = {label: sum(getattr(step, name) for step in trace.reservoirs) for label, trace in traces.items()}
        return pd.DataFrame(columns, calendar.index)

    figures = {label: performance(system, model, trace) for label, trace in traces.items()}
    label, trace = next(iter(traces.items()))
    tables = Tables(
        series=series_table(system, calendar, trace),
        indices=pd.DataFrame(figures[label].indices).T.astype(float).rename_axis("demand"),
        comparison=side_by_side(figures),
        compared_storages=summed("storage"),
        compared_deficits=summed("deficit"),
    )
    driest = _driest_year(system, calendar, model, traces) if calendar.years >= 2 else Summary()
    return joined(Summary(label=label), Parts(figures[label], tables), driest)


def _driest_year(system: System, calendar: Calendar, model: Model, traces: Mapping[str, Trace]) -> Parts:
    periods = calendar.periods
    yearly = system.inflows.sum(axis=0)[: int(calendar.years) * periods].reshape(-1, periods).sum(axis=1)
    first = periods * int(yearly.argmin())
    forcing, parts = jax.tree.map(lambda leaf: leaf[first : first + periods], (model.forcing, list(traces.values())))
    year = replace(model, forcing=forcing)
    table = side_by_side({label: performance(system, year, part) for label, part in zip(traces, parts, strict=True)})
    return Parts(Summary(driest_year_start=str(calendar.starts[first])), Tables(driest_year=table))


def compared(parts: Parts) -> Summary:
    return Summary(compared=parts.tables.comparison.loc["objective"].to_dict())


def standing(parts: Parts, label: str, bound: float | None) -> Summary:
    """The objective on the record, between the baseline's and the best that can be."""
    baseline = float(parts.tables.comparison.loc["objective", label])
    gain = (baseline - parts.summary.objective) / abs(baseline) if baseline else None
    return Summary(baseline=baseline, baseline_label=label, gain=gain, bound=bound)

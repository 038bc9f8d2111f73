"""From what happened at each step to figures and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from resjax._calendar import Calendar, between
from resjax._errors import InputError
from resjax._model.arrays import Model
from resjax._model.elementwise import total
from resjax._model.own import ADVICE
from resjax._model.tallies import failures_of, group_sustainability, indexed_deficits, indices
from resjax._model.transfers import moved_at
from resjax._results.parts import Parts, Power, Summary, Tables, Totals, joined
from resjax._results.users import of_users
from resjax._rules.runs import Trace
from resjax._study.parts import System

_VOLUMES = ("inflow", "demand", "release", "deficit", "spill", "evaporation")


def by_reservoir(system: System, values: Sequence[Any]) -> Any:
    """The value itself for a lone reservoir, and a mapping by name for a network. Junctions are left out."""
    named = {reservoir.name: value for reservoir, value in zip(system.reservoirs, values, strict=False)}
    return values[0] if len(system.reservoirs) == 1 and not system.junctions else named


def _totals(model: Model, trace: Trace, inflow: float) -> Totals:
    """For the system as a whole, so water passed from place to place is in none of them."""
    inner = [step for step, dam in zip(trace.reservoirs, model.dams, strict=True) if dam.downstream is not None]

    def of(name: str, steps: Sequence[Any] = trace.reservoirs) -> float:
        return sum(getattr(step, name).sum() for step in steps)

    handed_on, spilled_on = of("passed_on", inner), of("spill", inner)
    noise = 1e-12 * (abs(of("inflow")) + of("demand"))

    def net(volume: float) -> float:
        return volume if abs(volume) > noise else 0.0

    totals = Totals(
        inflow=inflow,
        demand=of("demand"),
        release=net(of("release") - (handed_on - spilled_on)),
        deficit=net(of("deficit")),
        spill=net(of("spill") - spilled_on),
        evaporation=net(of("evaporation")),
    )
    if model.longest_wait:
        totals["in_transit"] = net(handed_on + inflow - of("inflow"))
    if any(dam.plant for dam in model.dams):
        totals["energy"] = of("energy")
    return totals


def performance(system: System, model: Model, trace: Trace, inflows: np.ndarray) -> Summary:
    failures = [failures_of(*pair) for pair in indexed_deficits(trace.reservoirs, model.forcing)]
    return Summary(
        objective=objective if abs(objective := trace.objective(model)) > system.negligible_cost else 0.0,
        objective_parts=trace.objective_parts(model),
        steps=model.steps,
        final_storage=by_reservoir(system, [step.storage[-1] for step in trace.reservoirs]),
        lowest_storage=by_reservoir(system, [step.storage.min() for step in trace.reservoirs]),
        totals=_totals(model, trace, inflows[: len(model.dams)].sum()),
        indices={name: indices(sums, model.steps) for name, sums in zip(system.indexed, failures, strict=True)},
        group_sustainability=group_sustainability(failures[: len(system.demands)], model.steps),
    )


def _power(system: System, calendar: Calendar, trace: Trace) -> Summary:
    plants = {}
    for dam, step in zip(system.reservoirs, trace.reservoirs, strict=False):
        if dam.hydropower:
            power = step.energy * 1000 / 24 / calendar.days
            firm = np.quantile(power, [0, 0.05], method="lower")
            plants[dam.name] = Power(
                firm_power=firm[0], firm_power_95=firm[1], mean_power=np.average(power, weights=calendar.days)
            )
    return Summary(power=plants) if plants else Summary()


def series_table(system: System, calendar: Calendar, model: Model, trace: Trace) -> pd.DataFrame:
    columns: dict[str, np.ndarray] = {}
    sent = [
        trace.reservoirs[at].sent[model.leaving(at).index(number)] for number, (at, _) in enumerate(model.transfers)
    ]
    for at, (place, step) in enumerate(zip(system.places, trace.reservoirs, strict=True)):
        own = {name: getattr(step, name) for name in (*_VOLUMES, "storage")}
        if not place.capacity:
            own = {name: own[name] for name in ("inflow", "demand", "deficit")} | {"outflow": step.passed_on}
        into, out = moved_at(model, sent, at)
        if into is not None or out is not None:
            own["transferred"] = total([into]) - total([out])
            own["inflow"] = own["inflow"] - own["transferred"]
        if model.dams[at].returns is not None:
            own["returned"] = step.returned
        if place.geometry:
            own["level"] = place.geometry.level_at(step.storage)
        if place.hydropower:
            own["energy"] = step.energy
        if len(place.demands) > 1:
            own |= {f"deficit.{demand.name}": each for demand, each in zip(place.demands, step.deficits, strict=True)}
        columns |= {f"{place.name}." * (len(system.places) > 1) + name: values for name, values in own.items()}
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


def of_traces(
    system: System, calendar: Calendar, model: Model, traces: Mapping[str, Trace], inflows: np.ndarray
) -> Parts:
    """The first trace, with the others beside it."""

    def summed(name: str) -> pd.DataFrame:
        columns = {label: sum(getattr(step, name) for step in trace.reservoirs) for label, trace in traces.items()}
        return pd.DataFrame(columns, calendar.index)

    figures = {label: performance(system, model, trace, inflows) for label, trace in traces.items()}
    label, trace = next(iter(traces.items()))
    for at in np.flatnonzero(~np.isfinite(np.sum(trace.costs, axis=0)))[:1]:
        raise InputError(f"the objective is NaN or infinite, first on {calendar.starts[at]}; {ADVICE}")
    tables = Tables(
        series=series_table(system, calendar, model, trace),
        indices=pd.DataFrame(figures[label].indices).T.astype(float).rename_axis("demand"),
        comparison=side_by_side(figures),
        compared_storages=summed("storage"),
        compared_deficits=summed("deficit"),
    )
    driest = _driest_year(system, calendar, model, traces) if calendar.years >= 2 else Summary()
    users = of_users(system, calendar, model, traces)
    return joined(Summary(label=label), Parts(figures[label], tables), driest, _power(system, calendar, trace), users)


def _driest_year(system: System, calendar: Calendar, model: Model, traces: Mapping[str, Trace]) -> Parts:
    year = int(between(system.inflows.sum(axis=0), calendar.year_starts).argmin())
    first, last = calendar.year_starts[year : year + 2].tolist()
    forcing, parts = jax.tree.map(lambda leaf: leaf[first:last], (model.forcing, list(traces.values())))
    model = replace(model, forcing=forcing, first=model.first + first * calendar.is_daily)
    figures = (performance(system, model, part, system.inflows[:, first:last]) for part in parts)
    table = side_by_side(dict(zip(traces, figures, strict=True)))
    return Parts(Summary(driest_year_start=str(calendar.starts[first])), Tables(driest_year=table))


def compared(parts: Parts) -> Summary:
    return Summary(compared=parts.tables.comparison.loc["objective"].to_dict())


def standing(parts: Parts, label: str, bound: float | None) -> Summary:
    """The objective on the record, between the baseline's and the best that can be."""
    baseline = float(parts.tables.comparison.loc["objective", label])
    gain = (baseline - parts.summary.objective) / abs(baseline) if baseline else None
    return Summary(baseline=baseline, baseline_label=label, gain=gain, bound=bound)

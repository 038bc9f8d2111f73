"""From what happened at each step to the figures and tables that results hold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

from resjax._calendar import STEP_NAMES, Calendar
from resjax._devices import device_name, is_first_process
from resjax._errors import as_path
from resjax._files.writing import check_writable
from resjax._model.arrays import Model
from resjax._model.objectives import normaliser
from resjax._model.scan import Trace
from resjax._model.tallies import failures_of, group_sustainability, indices
from resjax._report.result import TABLES, Result
from resjax._study.parts import System
from resjax._study.study import Study


def kind_name(kind: Any) -> str:
    return kind if isinstance(kind, str) else getattr(kind, "__name__", "function")


def by_reservoir(system: System, values: Sequence[Any]) -> Any:
    """The value itself for a lone reservoir, and a mapping by name for a network."""
    return (
        values[0] if len(values) == 1 else {r.name: value for r, value in zip(system.reservoirs, values, strict=True)}
    )


def objective_parts(model: Model, trace: Trace) -> dict[str, float]:
    pairs = zip(model.objectives, trace.costs, strict=True)
    return {kind_name(kind): float(costs.sum() * normaliser(model, kind)) for kind, costs in pairs}


def objective_of(model: Model, trace: Trace) -> float:
    return float(np.dot(model.weights, list(objective_parts(model, trace).values())))


def performance(system: System, model: Model, trace: Trace) -> dict[str, Any]:
    """Totals are for the system as a whole, so water passed from dam to dam is in none of them."""
    steps, inner = trace.reservoirs, [dam.downstream is not None for dam in model.dams]
    handed_on = sum(step.passed_on.sum() for step, is_inner in zip(steps, inner, strict=True) if is_inner)
    spilled_on = sum(step.spill.sum() for step, is_inner in zip(steps, inner, strict=True) if is_inner)
    totals = {name: sum(getattr(step, name).sum() for step in steps) for name in _VOLUMES}
    totals["inflow"] -= handed_on
    totals["release"] -= handed_on - spilled_on
    totals["spill"] -= spilled_on
    if any(reservoir.hydropower for reservoir in system.reservoirs):
        totals["energy"] = sum(step.energy.sum() for step in steps)
    pairs = [
        pair
        for step, now in zip(steps, model.forcing, strict=True)
        for pair in zip(step.deficits, now.demands, strict=True)
    ]
    failures = [failures_of(*pair) for pair in pairs]
    return {
        "objective": objective_of(model, trace),
        "objective_parts": objective_parts(model, trace),
        "steps": model.steps,
        "final_storage": by_reservoir(system, [step.storage[-1] for step in steps]),
        "totals": totals,
        "indices": {
            demand.name: indices(sums, model.steps) for demand, sums in zip(system.demands, failures, strict=True)
        },
        "group_sustainability": group_sustainability(failures, model.steps),
    }


_VOLUMES = ("inflow", "demand", "release", "deficit", "spill", "evaporation")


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


def side_by_side(figures: Mapping[str, dict[str, Any]]) -> pd.DataFrame:
    """A column for each policy, from its `performance`."""

    def column(found: dict[str, Any]) -> dict[str, float]:
        rows = {
            "objective": found["objective"],
            **(found["objective_parts"] if len(found["objective_parts"]) > 1 else {}),
        }
        rows |= {f"{name} ({'GWh' if name == 'energy' else 'Mm3'})": total for name, total in found["totals"].items()}
        for demand, values in found["indices"].items():
            rows |= {f"{demand}: {name.replace('_', ' ')}": value for name, value in values.items()}
        return {
            name: float(value)
            for name, value in (rows | {"group sustainability": found["group_sustainability"]}).items()
        }

    return pd.DataFrame({label: column(found) for label, found in figures.items()}).rename_axis("measure")


def traces_outcome(
    system: System, calendar: Calendar, model: Model, traces: Mapping[str, Trace]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary and tables of the first trace, with the others beside it."""
    figures = {label: performance(system, model, trace) for label, trace in traces.items()}
    label, trace = next(iter(traces.items()))
    summary = {"label": label, **figures[label]}
    tables = {
        "series": series_table(system, calendar, trace),
        "indices": pd.DataFrame(summary["indices"]).T.astype(float).rename_axis("demand"),
        "comparison": side_by_side(figures),
    }
    for table, name in {"storages": "storage", "deficits": "deficit"}.items():
        columns = {label: sum(getattr(step, name) for step in trace.reservoirs) for label, trace in traces.items()}
        tables[f"compared_{table}"] = pd.DataFrame(columns, calendar.index)
    if calendar.years >= 2:
        whole = int(calendar.years) * calendar.periods
        first = calendar.periods * int(
            system.inflows.sum(axis=0)[:whole].reshape(-1, calendar.periods).sum(axis=1).argmin()
        )
        forcing, parts = jax.tree.map(
            lambda leaf: leaf[first : first + calendar.periods], (model.forcing, list(traces.values()))
        )
        year = replace(model, forcing=forcing)
        tables["driest_year"] = side_by_side(
            {label: performance(system, year, part) for label, part in zip(traces, parts, strict=True)}
        )
        summary["driest_year_start"] = str(calendar.starts[first])
    return summary, tables


def prepare_out(kind: str, study: Study, out: Any, inputs: Sequence[Path] = ()) -> Path | None:
    """Refuse an unusable folder before any work is done."""
    if out is None:
        return None
    folder = as_path("out", out)
    if is_first_process():
        check_writable(
            folder, ["result.json", "report.html", *(f"{name}.csv" for name in TABLES[kind])], [*study._inputs, *inputs]
        )
    return folder


def finish(
    kind: str, study: Study, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], out: Path | None,
    inputs: Sequence[Path] = (),
) -> Result:  # fmt: skip
    system = study._system
    about = {
        "kind": kind,
        "name": system.name,
        "note": system.note,
        "record": repr(study).removeprefix(f"{system.name}: "),
        "step": STEP_NAMES[system.calendar.periods],
        "policy": kind_name(system.policy),
        "objective_weights": {kind_name(kind): weight for kind, weight in system.objective},
        "device": device_name(),
    }
    reservoirs = {
        r.name: {"capacity": r.capacity, "dead_storage": r.dead_storage, "flood_curve": r.flood_curve}
        for r in system.reservoirs
    }
    closing = {"findings": summary.get("findings", []), "notices": system.notices, "reservoirs": reservoirs}
    result = Result._of(about | dict(summary) | closing, tables, (*study._inputs, *inputs))
    if out is not None and is_first_process():
        result.save(out)
    return result

"""This module turns what happened at each step of a run into the figures and tables of a `RecordResult`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar, cast

import jax
import numpy as np
import pandas as pd

from resjax._calendar import Calendar, reduce_between
from resjax._errors import InputError
from resjax._model.arrays import Model
from resjax._model.balance import evaporation_between
from resjax._model.indices import failures_of, group_sustainability, indexed_deficits, indices
from resjax._model.step import Step
from resjax._model.transfers import net_transfer
from resjax._model.user_functions import NAN_ADVICE
from resjax._quantities import VOLUME, Message, Quantity
from resjax._results.figures import Indices, Power, Totals
from resjax._results.kinds.record import RecordResult, comparison_layout, series_layout
from resjax._results.power import power_of
from resjax._results.result import Result, fields_of
from resjax._results.studies import add_findings
from resjax._results.users import add_users, worst_drought
from resjax._simulation.audit import audit
from resjax._simulation.runs import Trace, start_storages
from resjax._simulation.scores import zero_if_negligible
from resjax._study.parts import System

T = TypeVar("T")

_RESERVOIR_SERIES = ("inflow", "demand", "release", "deficit", "spill", "evaporation", "storage")
_JUNCTION_SERIES = ("inflow", "demand", "deficit")
_ROUND_OFF = 1e-12  # of the inflow and the demand; a total under this is 0
_MIN_YEARS_FOR_DRIEST = 2


class SimulatedPeriod(NamedTuple):
    """This is the stretch of time over which some runs were made. It may be an average year, or one of the years."""

    system: System
    calendar: Calendar
    model: Model
    inflows: np.ndarray  # [sites, steps]


class Performance(NamedTuple):
    """These are the figures by which runs are compared."""

    objective: float
    objective_parts: list[float]  # before weighting
    totals: Totals
    indices: dict[str, Indices]
    group_sustainability: float


def by_reservoir(system: System, values: Sequence[T]) -> T | dict[str, T]:
    """Return the value itself for a lone reservoir, and a mapping by name for a network. Junctions are left out."""
    if len(system.places) == 1:
        return values[0]
    return {reservoir.name: value for reservoir, value in zip(system.reservoirs, values, strict=False)}


def objective_of(record: SimulatedPeriod, trace: Trace) -> float:
    """Return a run's objective, or 0 if that is only round-off."""
    return zero_if_negligible(record.system, trace.objective(record.model))


def record_result(
    study: Result,
    record: SimulatedPeriod,
    traces: Mapping[str, Trace],
    also_for_users: Mapping[str, Trace] | None = None,
) -> RecordResult:
    """Return the figures and tables of the first trace, with the others beside it.

    The traces in `also_for_users` are set beside them only where the result tells what each user gets.
    """
    system = record.system
    label, trace = next(iter(traces.items()))
    _refuse_undefined_cost(record, trace)
    user_traces = {**traces, **(also_for_users or {})}
    for name, run in user_traces.items():
        audit(system, record.calendar, record.model, run, record.inflows, f"under '{name}'")
    performances = {name: _performance(record, run) for name, run in traces.items()}
    performance = performances[label]
    result = RecordResult(
        **fields_of(study),
        label=label,
        objective=performance.objective,
        objective_parts=dict(zip(study.objective_weights, performance.objective_parts, strict=True)),
        steps=record.model.steps,
        final_storage=by_reservoir(system, [step.storage[-1] for step in trace.places]),
        lowest_storage=by_reservoir(system, [step.storage.min() for step in trace.places]),
        totals=performance.totals,
        indices_by_demand=performance.indices,
        group_sustainability=performance.group_sustainability,
        power=_power(record, trace),
        worst_drought={name: worst_drought(record.calendar, record.model, run) for name, run in user_traces.items()},
    )
    result.series = series_layout(result).from_columns(_series(record, trace), record.calendar.index)
    result.indices = pd.DataFrame(performance.indices).T.astype(float).rename_axis("demand")
    result.comparison = _comparison(result, performances)
    storages = {name: sum(step.storage for step in run.places) for name, run in traces.items()}
    deficits = {name: sum(step.deficit for step in run.places) for name, run in traces.items()}
    result.compared_storages = pd.DataFrame(storages, record.calendar.index)
    result.compared_deficits = pd.DataFrame(deficits, record.calendar.index)
    if record.calendar.years >= _MIN_YEARS_FOR_DRIEST:
        _add_driest_year(result, record, traces)
    add_users(result, record.calendar, record.model, user_traces)
    add_findings(result, _losses_not_taken(record, trace))
    return result


def _refuse_undefined_cost(record: SimulatedPeriod, trace: Trace) -> None:
    """Refuse a run in which a user's function has made the objective NaN or infinite."""
    undefined = np.flatnonzero(~np.isfinite(np.sum(trace.costs, axis=0)))
    if len(undefined):
        date = record.calendar.starts[undefined[0]]
        raise InputError(f"the objective is NaN or infinite, first on {date}; {NAN_ADVICE}")


def _losses_not_taken(record: SimulatedPeriod, trace: Trace) -> Iterator[Message]:
    """Yield a finding for each place whose negative inflow was more than the water that was there."""
    model = record.model
    for index, (place, step) in enumerate(zip(record.system.places, trace.places, strict=True)):
        start = start_storages(place.initial_storage, step.storage)
        evaporation = evaporation_between(place.area_table, model.forcing[index].losses, start, step.storage)
        not_taken = (np.minimum(evaporation, 0) - step.evaporation)[(record.inflows[index] < 0) & (step.storage <= 0)]
        volume = np.maximum(not_taken, 0).sum()
        if volume > _ROUND_OFF * np.abs(record.inflows).sum():
            yield Message(
                "The negative inflow of '{place}' takes {volume} more than the water that is there. The balance shows "
                "that as negative evaporation.",
                place=place.name,
                volume=Quantity(volume, VOLUME, digits=4),
            )


def _performance(record: SimulatedPeriod, trace: Trace) -> Performance:
    """Work out the figures by which one run is compared with others."""
    system = record.system
    model = record.model
    failures = [failures_of(deficit, demand) for deficit, demand in indexed_deficits(trace.places, model.forcing)]
    by_demand = zip(system.index_names, failures, strict=True)
    return Performance(
        objective=objective_of(record, trace),
        objective_parts=trace.objective_totals(model),
        totals=_totals(model, trace, inflow=record.inflows[: len(model.dams)].sum()),
        indices={name: cast(Indices, indices(sums, model.steps)) for name, sums in by_demand},
        group_sustainability=group_sustainability(failures[: len(system.demands)], model.steps),
    )


def _totals(model: Model, trace: Trace, inflow: float) -> Totals:
    """Return the totals of the system as a whole, so water that is passed from place to place is in none of them."""
    upper_places = [step for step, dam in zip(trace.places, model.dams, strict=True) if dam.downstream is not None]

    def total(name: str, places: Sequence[Step] = trace.places) -> float:
        return sum(getattr(step, name).sum() for step in places)

    passed_down = total("passed_on", upper_places)
    spilled_down = total("spill", upper_places)
    round_off = _ROUND_OFF * (abs(total("inflow")) + total("demand"))

    def without_round_off(volume: float) -> float:
        return volume if abs(volume) > round_off else 0.0

    totals = Totals(
        inflow=inflow,
        demand=total("demand"),
        release=without_round_off(total("release") - (passed_down - spilled_down)),
        deficit=without_round_off(total("deficit")),
        spill=without_round_off(total("spill") - spilled_down),
        evaporation=without_round_off(total("evaporation")),
    )
    if model.longest_lag:
        totals["in_transit"] = without_round_off(passed_down + inflow - total("inflow"))
    if any(dam.plant for dam in model.dams):
        totals["energy"] = total("energy")
    return totals


def _power(record: SimulatedPeriod, trace: Trace) -> dict[str, Power]:
    """Return the firm and the mean power of each plant."""
    return {
        reservoir.name: power_of(step.energy, record.calendar.days)
        for reservoir, step in zip(record.system.reservoirs, trace.places, strict=False)
        if reservoir.hydropower
    }


def _series(record: SimulatedPeriod, trace: Trace) -> dict[tuple[str, ...], np.ndarray]:
    """Return the columns of the table `series`, by the keys of its layout."""
    model = record.model
    sent = [
        trace.places[source].sent[model.leaving(source).index(transfer)]
        for transfer, (source, _) in enumerate(model.transfers)
    ]
    columns: dict[tuple[str, ...], np.ndarray] = {}
    for index, (place, step) in enumerate(zip(record.system.places, trace.places, strict=True)):
        if place.capacity:
            series = {name: getattr(step, name) for name in _RESERVOIR_SERIES}
        else:
            series = {name: getattr(step, name) for name in _JUNCTION_SERIES} | {"outflow": step.passed_on}
        if model.entering(index) or model.leaving(index):
            series["transferred"] = net_transfer(model, sent, index)
            series["inflow"] = series["inflow"] - series["transferred"]
        if model.dams[index].returns is not None:
            series["returned"] = step.returned
        if place.geometry:
            series["level"] = place.geometry.level_at(step.storage)
        if place.hydropower:
            series["energy"] = step.energy
        for name, values in series.items():
            columns[place.name, name] = values
        if len(place.demands) > 1:
            for demand, deficit in zip(place.demands, step.deficits, strict=True):
                columns[place.name, "deficit", demand.name] = deficit
    return columns


def _comparison(result: RecordResult, performances: Mapping[str, Performance]) -> pd.DataFrame:
    """Return a table with a column for each run."""
    columns = {}
    for label, performance in performances.items():
        rows: dict[tuple[str, ...], object] = {("objective",): performance.objective}
        if len(performance.objective_parts) > 1:
            for name, part in zip(result.objective_weights, performance.objective_parts, strict=True):
                rows["part", name] = part
        for name, total in performance.totals.items():
            rows["total", name] = total
        for demand, demand_indices in performance.indices.items():
            for name, value in demand_indices.items():
                rows["index", demand, name] = value
        rows[("group",)] = performance.group_sustainability
        columns[label] = rows
    return comparison_layout(result).side_by_side(columns)


def _add_driest_year(result: RecordResult, record: SimulatedPeriod, traces: Mapping[str, Trace]) -> None:
    """Compare the runs again within the year that has the least inflow."""
    system, calendar, model, _ = record
    year = int(reduce_between(system.inflows.sum(axis=0), calendar.year_starts).argmin())
    start, end = calendar.year_starts[year : year + 2].tolist()

    def within_year(steps: T) -> T:
        return jax.tree.map(lambda leaf: leaf[start:end], steps)

    first_step = model.first + start if calendar.is_daily else model.first
    year_model = replace(model, forcing=within_year(model.forcing), first=first_step)
    year_record = record._replace(model=year_model, inflows=system.inflows[:, start:end])
    performances = {label: _performance(year_record, within_year(trace)) for label, trace in traces.items()}
    result.driest_year_start = str(calendar.starts[start])
    result.driest_year = _comparison(result, performances)

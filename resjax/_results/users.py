"""This module works out what each user got, beside other rules and beside what the operators really did."""

from collections.abc import Mapping

import numpy as np

from resjax._calendar import Calendar, first_day, reduce_between
from resjax._labels import unique_labels
from resjax._model.arrays import Model
from resjax._model.demands import from_side_streams, offers_to, share_out, unserved
from resjax._model.indices import deficits_and_demands, fails, failures_of, indexed_deficits, indices
from resjax._model.step import Step
from resjax._results.figures import Drought
from resjax._results.kinds.record import RecordResult, users_layout, yearly_supply_layout
from resjax._results.kinds.rules import SimulationResult, beside_observed_layout, observed_layout
from resjax._simulation.runs import Trace
from resjax._study.parts import Observed, System

Rows = dict[tuple[str, str], float]  # by the keys of a layout

_OBSERVED = "observed"
_ROUND_OFF = 1e-9  # of the largest deficit in twelve months
_SHARE_DECIMALS = 12  # so that round-off does not make a whole supply look short


def _service(name: str, deficit: np.ndarray, demand: np.ndarray) -> Rows:
    """Return the rows that tell how well one demand is served."""
    demand_indices = indices(failures_of(deficit, demand), len(demand))
    shares = {
        "time reliability": demand_indices["time_reliability"],
        "volume reliability": demand_indices["volume_reliability"],
        "deepest cut": (deficit / np.where(demand > 0, demand, np.inf)).max(),
    }
    return {(name, measure): round(float(share), _SHARE_DECIMALS) for measure, share in shares.items()}


def worst_drought(calendar: Calendar, model: Model, trace: Trace) -> Drought | None:
    """Return the shortage of all demands together, within the twelve months in which most was lacking."""
    deficit = np.zeros(calendar.steps)
    demand = np.zeros(calendar.steps)
    for one_deficit, one_demand in deficits_and_demands(trace.places, model.forcing):
        deficit += one_deficit
        demand += one_demand
    window_steps = min(calendar.periods, calendar.steps)
    totals = np.convolve(deficit, np.ones(window_steps), "valid")
    ties_for_worst = totals >= totals.max() - _ROUND_OFF * abs(totals.max())
    window = np.arange(window_steps) + ties_for_worst.argmax()  # the earliest, so that round-off does not choose
    short = window[fails(deficit[window], demand[window])]
    if not len(short):
        return None
    last_day = first_day(calendar.numbers[short[-1]] + 1, calendar.periods) - np.timedelta64(1, "D")
    return Drought(
        start=str(calendar.starts[short[0]]),
        end=str(last_day),
        deficit=deficit[short].sum(),
        share=deficit[short].sum() / demand[short[0] : short[-1] + 1].sum(),
        deepest=(deficit[short] / demand[short]).max(),
    )


def add_users(result: RecordResult, calendar: Calendar, model: Model, traces: Mapping[str, Trace]) -> None:
    """Fill in the tables `users` and `yearly_supply`."""
    year_edges = np.unique([*calendar.year_starts, calendar.steps])
    service: dict[str, Rows] = {}
    yearly_supply = {}
    for label, trace in traces.items():
        service[label] = {}
        pairs = indexed_deficits(trace.places, model.forcing)
        for name, (deficit, demand) in zip(result.indices_by_demand, pairs, strict=True):
            service[label] |= _service(name, deficit, demand)
            yearly_demand = reduce_between(demand, year_edges)
            yearly_supply[label, name] = 1 - reduce_between(deficit, year_edges) / np.where(
                yearly_demand > 0, yearly_demand, 1
            )
        for reservoir, step in zip(result.reservoirs, trace.places, strict=False):
            service[label][reservoir, "least storage"] = step.storage.min()
    result.users = users_layout(result).side_by_side(service)
    result.yearly_supply = yearly_supply_layout(result).from_columns(yearly_supply, calendar.index[year_edges[:-1]])


def add_observed(result: SimulationResult, system: System, model: Model, traces: Mapping[str, Trace]) -> None:
    """Fill in the tables `observed` and `beside_observed`, if anything was observed."""
    runs = dict(zip(unique_labels(traces, reserved=[_OBSERVED]), traces.values(), strict=True))
    rows: dict[str, Rows] = {label: {} for label in (*runs, _OBSERVED)}
    series = {}
    for index, reservoir in enumerate(system.reservoirs):
        observed = reservoir.observed
        if observed is None:
            continue
        for name, values in (("storage", observed.storage), ("release", observed.release)):
            if not np.isnan(values).all():
                series[reservoir.name, name] = values
        steps = {label: trace.places[index] for label, trace in runs.items()}
        steps[_OBSERVED] = _as_observed(system, model, index, observed, like=next(iter(steps.values())))
        for label, step in steps.items():
            rows[label] |= _over_observed_steps(system, model, index, observed, step)
    if series:
        result.observed = observed_layout(result).from_columns(series, system.calendar.index)
        result.beside_observed = beside_observed_layout(result).side_by_side(rows)


def _as_observed(system: System, model: Model, index: int, observed: Observed, like: Step) -> Step:
    """Return one reservoir's steps as they were observed. The release is taken to serve the demands first."""
    dam = model.dams[index]
    forcing = model.forcing[index]
    side_supply = from_side_streams(dam, forcing, list(system.inflows))
    supplied = share_out(observed.release, offers_to(forcing, side_supply), dam.ranks)
    deficits = tuple(need - supply for need, supply in zip(unserved(forcing, side_supply), supplied, strict=True))
    return like._replace(storage=observed.storage, release=observed.release, spill=0, deficits=deficits)


def _over_observed_steps(system: System, model: Model, index: int, observed: Observed, step: Step) -> Rows:
    """Return the figures of one run at one reservoir, over the steps that were observed there."""
    reservoir = system.reservoirs[index]
    rows: Rows = {}
    has_storage = ~np.isnan(observed.storage)
    if has_storage.any():
        rows[reservoir.name, "mean storage"] = step.storage[has_storage].mean()
        rows[reservoir.name, "least storage"] = step.storage[has_storage].min()
    has_release = ~np.isnan(observed.release)
    if has_release.any():
        rows[reservoir.name, "release and spill"] = (step.release + step.spill)[has_release].sum()
        for demand, deficit, volume in zip(reservoir.demands, step.deficits, model.forcing[index].demands, strict=True):
            rows |= _service(demand.name, deficit[has_release], volume[has_release])
    return rows

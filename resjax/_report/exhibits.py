"""This module makes the small tables that people are shown, with every cell as text."""

from collections.abc import Iterator, Sequence
from functools import singledispatch
from typing import NamedTuple

import numpy as np
import pandas as pd

from resjax._labels import unique_labels
from resjax._quantities import VOLUME, YEARLY_VOLUME, Units
from resjax._report.limits import limit_name
from resjax._report.operation import operating_tables
from resjax._report.verdicts import is_unchanged
from resjax._report.wording import MONTH_LABELS, amount, figure, objective_name, objective_title, percent, sets_mean
from resjax._results.advice import advice_on
from resjax._results.kinds.hydrology import PEAKS_LAYOUT, RoutingResult, YieldResult
from resjax._results.kinds.record import RecordResult, comparison_layout, users_layout
from resjax._results.kinds.rules import (
    OptimizationResult,
    RecommendationResult,
    SimulationResult,
    beside_observed_layout,
)
from resjax._results.kinds.sets import (
    CHECK_LAYOUT,
    MEASURE_PERCENTILES,
    GenerationResult,
    MonteCarloResult,
    StressResult,
    grid_layout,
    measures_layout,
    statistic_column,
)
from resjax._results.layouts import Layout
from resjax._results.result import Result, units_of

BRIEF_FRONT_POINTS = 12
_FRONT_POINTS = 40

# By the `term` of a heading.
_GLOSSARY = {
    "time reliability": "the share of the steps in which the whole demand is met",
    "volume reliability": "the share of the demand that is supplied",
    "deepest cut": "the largest share of one step's demand that is lacking",
    "resilience": "the chance that a step with a shortage is followed by one without",
    "vulnerability": "the mean share that is lacking in steps with a shortage",
    "sustainability": "reliability, resilience and vulnerability in one figure, from 0 to 1, the best",
    "shortage index": "100 times the mean square of the share that is lacking; 0 is best",
    "shortage frequency": "the share of the years with any deficit; its magnitude is a year's deficit",
    "excess frequency": "the share of the years with any spill; its magnitude is a year's spill",
    "objective": "what is minimised, so lower is better",
}


class Exhibit(NamedTuple):
    """An exhibit is one table as it is shown."""

    section: str  # of the page
    heading: str
    table: pd.DataFrame
    notes: Sequence[str] = ()


def rule_section(reservoir: str) -> str:
    """Return the section of the page that has one reservoir's rule."""
    return f"rule {reservoir}"


def exhibits(result: Result, *, brief: bool) -> list[Exhibit]:
    """Return a result's exhibits. The terminal and a notebook show the `brief` ones, and the page all."""
    shown = list(_exhibits_of_kind(result, brief=brief))
    if not brief and result.places:
        shown += _study(result)
    return shown


def spaced_rows(count: int, maximum: int) -> np.ndarray:
    """Return at most `maximum` indexes that are evenly spread over `count` rows."""
    return np.unique(np.linspace(0, count - 1, maximum).round().astype(int))


def _cell(value: float) -> str:
    """Write a figure in the form that suits its size."""
    if not np.isfinite(value) or abs(value) < 1e4:
        return figure(value)
    return amount(value) if abs(value) < 1e10 else f"{value:.3e}"


def _measures(section: str, heading: str, table: pd.DataFrame, layout: Layout, units: Units) -> Exhibit:
    """Show a table that has a row for each measure, with shares as percentages and each term explained."""
    rows = layout.headings_of(table)
    cells = [
        [percent(value) if row.dimension.base == "share" else _cell(value) for value in values]
        for row, values in zip(rows, table.to_numpy(), strict=True)
    ]
    text = pd.DataFrame(cells, pd.Index([row.title(units) for row in rows], name=table.index.name), table.columns)
    terms = {row.term for row in rows}
    explanations = [f"{term.capitalize()}: {meaning}." for term, meaning in _GLOSSARY.items() if term in terms]
    return Exhibit(section, heading, text, [" ".join(explanations)] if explanations else [])


def _is_detail(table: pd.DataFrame, layout: Layout) -> np.ndarray:
    """Tell which rows of a table a brief view leaves out."""
    return np.array([row.is_detail for row in layout.headings_of(table)])


@singledispatch
def _exhibits_of_kind(result: Result, *, brief: bool) -> Iterator[Exhibit]:
    """Yield the exhibits that only this kind of result has."""
    yield from ()


# Runs over the record


@_exhibits_of_kind.register
def _run(result: RecordResult, *, brief: bool) -> Iterator[Exhibit]:
    units = units_of(result)
    if not result.users.empty:
        yield _measures("users", "What each user gets", result.users, users_layout(result), units)
    if isinstance(result, SimulationResult) and not result.beside_observed.empty:
        yield _beside_observed(result)
    if result.power:
        power = pd.DataFrame(result.power).T.rename_axis("plant").map(_cell)
        power = power.rename(columns={"firm_power": "firm", "firm_power_95": "in 95% of steps", "mean_power": "mean"})
        yield Exhibit("users", "Power (MW)", power, ["Firm power is reached in every step."])

    layout = comparison_layout(result)
    is_index = _is_detail(result.comparison, layout)
    dates = result.series.index
    heading = f"Totals over the {len(dates):,} {result.step} steps from {_day(dates[0])}"
    totals = _measures("results", heading, result.comparison[~is_index], layout, units)
    if len(result.objective_weights) > 1:
        totals = totals._replace(notes=[*totals.notes, f"It is {objective_name(result)}."])
    yield totals
    if not brief or result.users.empty:
        yield _measures("results", "All indices", result.comparison[is_index], layout, units)


@_exhibits_of_kind.register
def _simulation(result: SimulationResult, *, brief: bool) -> Iterator[Exhibit]:
    yield from _rule(result)
    yield from _run(result, brief=brief)


@_exhibits_of_kind.register
def _optimization(result: OptimizationResult, *, brief: bool) -> Iterator[Exhibit]:
    is_advised = advice_on(result).action == "replace" or is_unchanged(result)
    for exhibit in _rule(result):
        yield exhibit if is_advised else exhibit._replace(heading=f"{exhibit.heading} (new curves, not advised)")
    if isinstance(result, RecommendationResult):
        yield _candidates(result)
    if not result.front.empty:
        yield _front(result, BRIEF_FRONT_POINTS if brief else _FRONT_POINTS)
    yield from _run(result, brief=brief)


def _day(date: pd.Timestamp) -> str:
    return str(date)[: len("2001-01-01")]


def _rule(result: SimulationResult) -> Iterator[Exhibit]:
    """Yield the tables for the operators, or the bare curves of a rule that has no instructions."""
    if "instructions" not in result.legend:
        curves = result.curves.map(_cell)
        if len(curves) == len(MONTH_LABELS):
            curves.index = pd.Index(MONTH_LABELS, name=curves.index.name)
        yield Exhibit("results", f"Curves ({units_of(result).name(VOLUME)})", curves)
        return
    for reservoir, heading, table, notes in operating_tables(result):
        yield Exhibit("river" if reservoir is None else rule_section(reservoir), heading, table, notes)


def _candidates(result: RecommendationResult) -> Exhibit:
    """Show the objective of each kind of rule that was tried."""
    names = []
    cells = []
    for candidate in result.candidates:
        name = candidate["name"]
        if not candidate.get("meets_limits", True):
            name += " (misses a limit)"
        elif not candidate.get("meets_limits_unseen", True):
            name += " (misses a limit on unseen years)"
        names.append(name)
        cells.append([candidate["fitted"], candidate["unseen"]])
    table = pd.DataFrame(cells, pd.Index(names, name="rule"), ["fitted", "unseen"], dtype=float).map(_cell)
    return Exhibit("method", "The objective of each kind of rule", table, ["Lower is better."])


def _front(result: OptimizationResult, max_points: int) -> Exhibit:
    """Show some evenly spaced points of a front."""
    rows = spaced_rows(len(result.front), max_points)
    titles = [objective_title(objective, units_of(result)) for objective in result.legend["front"].values()]
    table = result.front.iloc[rows].map(_cell).set_axis(titles, axis="columns")
    heading = f"Front: {len(rows)} of its {len(result.front)} points"
    if result.ensemble:
        heading += f", on the inflow sets ({sets_mean(result.ensemble)})"
    return Exhibit("front", heading, table, ["The command pick saves a point's curves."])


def _beside_observed(result: SimulationResult) -> Exhibit:
    """Show each rule beside what the operators really did."""
    dates = result.observed.dropna(how="all").index
    heading = f"Beside what was observed, in the {len(dates):,} steps from {_day(dates[0])}"
    exhibit = _measures("users", heading, result.beside_observed, beside_observed_layout(result), units_of(result))
    return exhibit._replace(notes=["The observed release is taken to serve the demands first.", *exhibit.notes])


# Inflow sets


@_exhibits_of_kind.register
def _generation(result: GenerationResult, *, brief: bool) -> Iterator[Exhibit]:
    if not result.check.empty:
        check = result.check.rename(columns=lambda name: name.replace("_", " "))
        yield _measures("results", "The sets beside the record", check, CHECK_LAYOUT, units_of(result))


@_exhibits_of_kind.register
def _monte_carlo(result: MonteCarloResult, *, brief: bool) -> Iterator[Exhibit]:
    if result.legend["limits"]:
        yield _chances(result)
    layout = measures_layout(result)
    figures = pd.concat([result.statistics, result.percentiles], axis="columns").rename_axis("measure")
    if brief:
        figures = figures[~_is_detail(figures, layout)]
    statistics = ["mean", *(f"{percentile}%" for percentile in MEASURE_PERCENTILES)]
    for rule in result.policies:
        columns = {statistic_column(rule["name"], statistic): statistic for statistic in statistics}
        table = figures.filter(items=list(columns)).rename(columns=columns)
        yield _measures("results", f"Over the sets: {rule['name']}", table, layout, units_of(result))


def _chances(result: MonteCarloResult) -> Exhibit:
    """Show in what share of the sets each rule meets each limit."""
    names = unique_labels(limit_name(result, index, limit) for index, limit in enumerate(result.policies[0]["limits"]))
    chances = {rule["name"]: [percent(limit["chance"]) for limit in rule["limits"]] for rule in result.policies}
    table = pd.DataFrame(chances, pd.Index(names, name="limit"))
    return Exhibit("results", "The share of the inflow sets in which each limit is met", table)


@_exhibits_of_kind.register
def _stress(result: StressResult, *, brief: bool) -> Iterator[Exhibit]:
    layout = grid_layout(result)
    measures: list[tuple[str, ...]] = [("shortage", "frequency"), ("shortage", "mean_magnitude")]
    if not brief:
        measures += [("excess", "frequency"), ("objective",)]
    for label, cases in result.grid.groupby("name", sort=False):
        for measure in measures:
            heading = layout.headings[measure]
            table = _by_factors(cases, cases[heading.label].tolist())
            table = table.map(percent if heading.dimension.base == "share" else _cell)
            yield Exhibit("results", f"{label}: {heading.title(units_of(result))}, mean of the inflow sets", table)
        limits_by_case = [case.get("limits", []) for case in result.cases if case["name"] == label]
        for index, limits in enumerate(zip(*limits_by_case, strict=True)):
            table = _by_factors(cases, [1 - limit["chance"] for limit in limits]).map(percent)
            name = limit_name(result, index, limits[0])
            yield Exhibit("results", f"{label}: inflow sets that break the limit on {name}", table)


def _by_factors(cases: pd.DataFrame, values: list[float]) -> pd.DataFrame:
    """Lay out a figure of each of one rule's cases, with the inflow factors down and the demand factors across."""
    table = cases.assign(value=values).pivot(index="inflow_factor", columns="demand_factor", values="value").iloc[::-1]
    return table.rename(index=amount, columns="demand x{:g}".format).rename_axis("inflow factor")


# Yields and floods


@_exhibits_of_kind.register
def _yield(result: YieldResult, *, brief: bool) -> Iterator[Exhibit]:
    units = units_of(result)
    table = result.yields.map(_cell).rename(index=amount).rename_axis(f"active storage ({units.name(VOLUME)})")
    yield Exhibit("results", f"Yield ({units.name(YEARLY_VOLUME)}) by time reliability", table)


@_exhibits_of_kind.register
def _routing(result: RoutingResult, *, brief: bool) -> Iterator[Exhibit]:
    titles = [column.title(units_of(result)) for column in PEAKS_LAYOUT.headings_of(result.peaks)]
    table = result.peaks.map(_cell).set_axis(titles, axis="columns").rename_axis("start")
    yield Exhibit("results", "From each start", table)


def _study(result: Result) -> Iterator[Exhibit]:
    """Yield the sizes of the study's places, and of its demands."""
    units = units_of(result)
    places = {}
    demands = {}
    for name, place in result.places.items():
        sizes = ["-", "-", "-"]
        if name in result.reservoirs:
            bounds = result.reservoirs[name]
            sizes = [amount(bounds["capacity"]), amount(bounds["dead_storage"]), amount(place["initial_storage"])]
        places[name] = [*sizes, amount(place["yearly_inflow"]), place["downstream"] or "-"]
        for demand, volume in place["yearly_demands"].items():
            demands[demand] = [name, amount(volume)]
    columns = ["capacity", "dead storage", "at the start", "own inflow a year", "flows into"]
    heading = f"The study's places ({units.name(VOLUME)})"
    yield Exhibit("method", heading, pd.DataFrame(places, columns).T.rename_axis("place"))
    if demands:
        table = pd.DataFrame(demands, ["at", units.name(YEARLY_VOLUME)]).T.rename_axis("demand")
        yield Exhibit("method", "Its demands", table)

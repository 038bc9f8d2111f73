"""This module has what the results of all runs over the record share."""

# ruff: noqa: RUF009

from dataclasses import dataclass, field
from typing import Annotated

from pandas import DataFrame

from resjax._quantities import ENERGY, LEVEL, NUMBER, SHARE, STEP_VOLUME, VOLUME
from resjax._results.figures import Cost, Drought, Indices, Power, Totals, declared_dimensions
from resjax._results.layouts import IN_BRACKETS, Heading, Layout, table
from resjax._results.legend import objective_dimension, objective_part_dimension
from resjax._results.result import Result

INDEX_DIMENSIONS = declared_dimensions(Indices)
_TOTAL_DIMENSIONS = declared_dimensions(Totals)
_SERIES_DIMENSIONS = {
    "inflow": STEP_VOLUME,
    "demand": STEP_VOLUME,
    "release": STEP_VOLUME,
    "deficit": STEP_VOLUME,
    "spill": STEP_VOLUME,
    "evaporation": STEP_VOLUME,
    "storage": VOLUME,
    "outflow": STEP_VOLUME,
    "transferred": STEP_VOLUME,
    "returned": STEP_VOLUME,
    "level": LEVEL,
    "energy": ENERGY,
}
SERVICE_MEASURES = ("time reliability", "volume reliability", "deepest cut")  # of a demand, in the table `users`

HeadingsByKey = dict[tuple[str, ...], Heading]


def series_layout(result: Result) -> Layout:
    """Declare the columns `(place, quantity)`, and `(place, "deficit", demand)` for each demand there."""
    names = list(result.places or result.reservoirs)
    headings: HeadingsByKey = {}
    for place in names:
        prefix = f"{place}." if len(names) > 1 else ""
        for quantity, dimension in _SERIES_DIMENSIONS.items():
            headings[place, quantity] = Heading(prefix + quantity, dimension)
        if place in result.places:
            for demand in result.places[place]["yearly_demands"]:
                headings[place, "deficit", demand] = Heading(f"{prefix}deficit.{demand}", STEP_VOLUME)
    return Layout(headings)


def comparison_layout(result: "RecordResult") -> Layout:
    """Declare the rows of the objective, its parts, the totals, and each demand's indices."""
    legend = result.legend
    headings: HeadingsByKey = {("objective",): Heading("objective", objective_dimension(legend), term="objective")}
    if len(legend["objectives"]) > 1:
        for name in legend["objectives"]:
            headings["part", name] = Heading(name, objective_part_dimension(legend, name))
    for name in result.totals:
        headings["total", name] = Heading(name, _TOTAL_DIMENSIONS[name], IN_BRACKETS)
    for demand, indices in result.indices_by_demand.items():
        for name in indices:
            term = name.replace("_", " ")
            heading = Heading(f"{demand}: {term}", INDEX_DIMENSIONS[name], term=term, is_detail=True)
            headings["index", demand, name] = heading
    headings[("group",)] = Heading("group sustainability", NUMBER, term="sustainability", is_detail=True)
    return Layout(headings, along="rows")


def service_headings(demand: str) -> HeadingsByKey:
    """Declare the rows `(demand, measure)` that tell how well one demand is served."""
    return {(demand, measure): Heading(f"{demand}: {measure}", SHARE, term=measure) for measure in SERVICE_MEASURES}


def users_layout(result: "RecordResult") -> Layout:
    """Declare the rows of each demand's service, and `(reservoir, "least storage")`."""
    headings: HeadingsByKey = {}
    for demand in result.indices_by_demand:
        headings |= service_headings(demand)
    for reservoir in result.reservoirs:
        headings[reservoir, "least storage"] = Heading(f"{reservoir}: least storage", VOLUME, IN_BRACKETS)
    return Layout(headings, along="rows")


def yearly_supply_layout(result: "RecordResult") -> Layout:
    """Declare the columns `(label, demand)`, for each rule that the table `users` has."""
    return Layout(
        {
            (label, demand): Heading(f"{label}.{demand}", SHARE)
            for label in result.worst_drought
            for demand in result.indices_by_demand
        }
    )


def history_layout(result: Result) -> Layout:
    """Declare that all the columns of a search's history but the count of evaluations hold the objective."""
    return Layout({"evaluations": Heading("evaluations", NUMBER)}, others=objective_dimension(result.legend))


_INDICES_LAYOUT = Layout({name: Heading(name, dimension) for name, dimension in INDEX_DIMENSIONS.items()})


@dataclass(kw_only=True, eq=False, repr=False)
class RecordResult(Result):
    """This is one run over the record, with others beside it.

    What belongs to a reservoir is a number for a lone one, and a mapping by name for a network.
    """

    label: str  # of the run whose figures these are
    objective: Cost
    objective_parts: dict[str, Annotated[float, objective_part_dimension]]  # before weighting
    steps: int
    final_storage: Annotated[float | dict[str, float], VOLUME]
    lowest_storage: Annotated[float | dict[str, float], VOLUME]
    totals: Totals
    indices_by_demand: dict[str, Indices] = field(metadata={"key": "indices"})
    group_sustainability: float
    driest_year_start: str | None = None  # of a record of two years or more
    power: dict[str, Power] = field(default_factory=dict)  # by reservoir
    worst_drought: dict[str, Drought | None]  # by label; None where no one goes short

    series: DataFrame = table(series_layout)  # every step
    indices: DataFrame = table(_INDICES_LAYOUT, may_be_empty=True)  # a row for each demand
    comparison: DataFrame = table(comparison_layout)  # a column for each run
    compared_storages: DataFrame = table(VOLUME)  # of all reservoirs together, in each run
    compared_deficits: DataFrame = table(STEP_VOLUME)
    driest_year: DataFrame = table(comparison_layout)  # the comparison within that year
    users: DataFrame = table(users_layout)  # what each demand gets in each run
    yearly_supply: DataFrame = table(yearly_supply_layout)  # the share of each year's demand that is met


@dataclass(kw_only=True, eq=False, repr=False)
class JudgedResult(RecordResult):
    """This is a run whose objective is set between the baseline's and the best that can be."""

    baseline: Cost  # with the curves in use, or else the standard policy
    baseline_label: str
    gain: float | None  # as a share of the baseline; None if that is 0
    bound: Cost | None  # with perfect foresight, where that can be worked out

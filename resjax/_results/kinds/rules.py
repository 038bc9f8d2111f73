"""This module has the results of `simulate`, `optimize` and `recommend`."""

# ruff: noqa: RUF009

from dataclasses import dataclass, field
from typing import Annotated

from pandas import DataFrame

from resjax._advice import Action
from resjax._quantities import LEVEL, SHARE, STEP_VOLUME, VOLUME, Dimension
from resjax._results.figures import (
    Agreement,
    CandidateScore,
    CheckedLimit,
    Cost,
    Ensemble,
    Level,
    RunSpread,
    ShareFigure,
    Volume,
)
from resjax._results.kinds.record import HeadingsByKey, JudgedResult, RecordResult, history_layout, service_headings
from resjax._results.layouts import IN_BRACKETS, Heading, Layout, table
from resjax._results.legend import RuleLegend, front_dimension, parameter_dimension
from resjax._results.result import Result

FrontCost = Annotated[float, front_dimension]


def _curve_columns(rule: RuleLegend) -> dict[tuple[str, str], str]:
    """Return the column of each curve, by its reservoir and its name."""
    return {
        (reservoir, name): column for reservoir, curves in rule["curves"].items() for name, column in curves.items()
    }


def _rule_layout(rule: RuleLegend) -> Layout:
    """Declare the curves and the free parameters in a table of a rule. Its other columns are supply shares."""
    headings = {column: Heading(column, VOLUME) for column in _curve_columns(rule).values()}
    for parameters in rule["parameters"].values():
        for parameter in parameters.values():
            headings[parameter["column"]] = Heading(parameter["column"], Dimension(**parameter["dimension"]))
    return Layout(headings, others=SHARE)


def curves_layout(result: Result) -> Layout:
    """Declare the columns of the result's own rule."""
    return _rule_layout(result.legend["rule"])


def baseline_layout(result: Result) -> Layout:
    """Declare the columns of the baseline's rule."""
    return _rule_layout(result.legend["baseline"])


def levels_layout(result: Result) -> Layout:
    """Declare the columns `(reservoir, curve)`, whose labels end with the unit."""
    columns = _curve_columns(result.legend["rule"])
    return Layout({key: Heading(column, LEVEL, "_{unit}") for key, column in columns.items()})


def bands_layout(result: Result) -> Layout:
    """Declare the columns `(reservoir, curve, side)`."""
    columns = _curve_columns(result.legend["rule"])
    return Layout(
        {
            (*key, side): Heading(f"{column}.{side}", VOLUME)
            for side in ("low", "high")
            for key, column in columns.items()
        }
    )


def observed_layout(result: Result) -> Layout:
    """Declare the columns `(reservoir, "storage")` and `(reservoir, "release")`."""
    headings: HeadingsByKey = {}
    for reservoir in result.reservoirs:
        headings[reservoir, "storage"] = Heading(f"{reservoir}.storage", VOLUME)
        headings[reservoir, "release"] = Heading(f"{reservoir}.release", STEP_VOLUME)
    return Layout(headings)


def beside_observed_layout(result: Result) -> Layout:
    """Declare the rows `(reservoir, measure)`, each followed by the service of that reservoir's demands."""
    headings: HeadingsByKey = {}
    for reservoir in result.reservoirs:
        for measure in ("mean storage", "least storage", "release and spill"):
            headings[reservoir, measure] = Heading(f"{reservoir}: {measure}", VOLUME, IN_BRACKETS)
        for demand in result.places[reservoir]["yearly_demands"]:
            headings |= service_headings(demand)
    return Layout(headings, along="rows")


def front_layout(result: Result) -> Layout:
    """Declare a column for each of the front's objectives."""
    return Layout({name: Heading(name, front_dimension(result.legend, name)) for name in result.legend["front"]})


@dataclass(kw_only=True, eq=False, repr=False)
class SimulationResult(RecordResult):
    """This is a rule that was run over the record, as `simulate` returns it."""

    kind = "simulate"

    curve_storages: dict[str, list[Volume]] = field(metadata={"key": "curves"})
    curve_levels: dict[str, list[Level]] = field(default_factory=dict, metadata={"key": "levels"})
    supply: dict[str, list[ShareFigure]] | None = None  # at each curve, where the rule has shares of its own
    offers: dict[str, list[ShareFigure]]  # the shares in force, whether the rule's or the study's
    # The policy's free parameters by name, where it has any.
    parameters: dict[str, Annotated[float | dict[str, float], parameter_dimension]] = field(default_factory=dict)
    compared: dict[str, Cost]  # the objective of each rule, by label
    limits: list[CheckedLimit] = field(default_factory=list)

    curves: DataFrame = table(curves_layout)  # the whole rule
    levels: DataFrame = table(levels_layout)  # its curves as levels, where there is a geometry
    observed: DataFrame = table(observed_layout)  # what the operators really did
    beside_observed: DataFrame = table(beside_observed_layout)  # each rule, over the steps that were observed
    baseline_curves: DataFrame = table(baseline_layout)  # those in use, or else the standard policy's


@dataclass(kw_only=True, eq=False, repr=False)
class OptimizationResult(JudgedResult, SimulationResult):
    """This is the rule that a search found, with its evidence, as `optimize` returns it."""

    kind = "optimize"

    method: str
    seed: int
    settings: dict[str, object]  # of the method
    status: str  # why the search ended
    evaluations: int
    generations: int
    agreement: Agreement | None = None  # where there were independent searches
    runs: RunSpread | None = None
    point: int | None = None  # of a front, the one whose figures these are
    front_points: list[dict[str, FrontCost]] = field(default_factory=list, metadata={"key": "front"})
    front_baseline: dict[str, FrontCost] = field(default_factory=dict)
    ensemble: Ensemble | None = None
    unseen_gain: float | None = None  # the gain on years left out of the fitting
    unseen_objective: Cost | None = None  # the objective on those years
    baseline_limits: list[CheckedLimit] = field(default_factory=list)
    advice: Action | None = None  # "replace" the baseline, "keep" it, or "neither"

    history: DataFrame = table(history_layout)  # the best objective so far
    front: DataFrame = table(front_layout)  # a row for each point
    front_curves: DataFrame = table(curves_layout)  # the rule of each point
    bands: DataFrame = table(bands_layout)  # how far each ordinate can move at little cost


@dataclass(kw_only=True, eq=False, repr=False)
class RecommendationResult(OptimizationResult):
    """This is the simplest rule that is close to the best on unseen years, as `recommend` returns it."""

    candidates: list[CandidateScore]  # the baseline first
    recommended: dict[str, object]  # the `[policy]` table under which to run its curves

"""This module has the results of `generate`, `monte_carlo` and `stress_test`."""

# ruff: noqa: RUF009

from collections.abc import Iterable
from dataclasses import dataclass, replace

from pandas import DataFrame

from resjax._inflows.statistics import CHECK_ROWS
from resjax._quantities import NUMBER, STEP_VOLUME, VOLUME, YEARLY_VOLUME, Dimension, Units
from resjax._results.figures import EventMoments, RuleOverSets, declared_dimensions
from resjax._results.kinds.record import INDEX_DIMENSIONS, HeadingsByKey
from resjax._results.layouts import IN_BRACKETS, Heading, Layout, table
from resjax._results.legend import Legend, objective_dimension
from resjax._results.result import Result

MONTHLY_VOLUME = Dimension("volume", suffix="a month")
FAN_PERCENTILES = (5, 25, 50, 75, 95)
MEASURE_PERCENTILES = (5, 50, 95)

_MAIN_SHORTAGE_MEASURES = ("frequency", "mean_magnitude", "max_magnitude")
_MAIN_INDICES = ("time_reliability", "volume_reliability")

CHECK_LAYOUT = Layout(
    {
        label: Heading(row.name, row.dimension, IN_BRACKETS if Units().name(row.dimension) else "")
        for label, row in CHECK_ROWS.items()
    },
    along="rows",
)


def _measure_headings(legend: Legend, demands: Iterable[str]) -> HeadingsByKey:
    """Declare all that is measured on each inflow set. A key is the path to that measure in a `RuleOverSets`."""
    headings: HeadingsByKey = {("objective",): Heading("objective", objective_dimension(legend), term="objective")}
    for event in ("shortage", "excess"):
        for name, dimension in declared_dimensions(EventMoments).items():
            words = f"{event} {name.replace('_', ' ')}"
            is_main = event == "shortage" and name in _MAIN_SHORTAGE_MEASURES
            headings[event, name] = Heading(
                f"{event}.{name}", dimension, words=words, term=words, is_detail=not is_main
            )
    for demand in demands:
        for name, dimension in INDEX_DIMENSIONS.items():
            term = name.replace("_", " ")
            headings["indices", demand, name] = Heading(
                f"indices.{demand}.{name}",
                dimension,
                words=f"{demand} {term}",
                term=term,
                is_detail=name not in _MAIN_INDICES,
            )
    headings[("group_sustainability",)] = Heading(
        "group_sustainability", NUMBER, words="group sustainability", term="sustainability", is_detail=True
    )
    return headings


def measures_layout(result: "MonteCarloResult") -> Layout:
    """Declare a row for each measure."""
    return Layout(_measure_headings(result.legend, result.policies[0]["indices"]), along="rows")


def statistic_column(label: str, statistic: str) -> str:
    """Return the column of `statistics` or `percentiles` that has one rule's `mean`, `std` or `5%`."""
    return f"{label}.{statistic}"


def by_set_layout(result: "MonteCarloResult") -> Layout:
    """Declare the columns `(label, *measure)`."""
    measures = measures_layout(result).headings
    return Layout(
        {
            (rule["name"], *key): replace(heading, stem=f"{rule['name']}.{heading.stem}")
            for rule in result.policies
            for key, heading in measures.items()
        }
    )


def fan_layout(result: "MonteCarloResult") -> Layout:
    """Declare the columns `(label, percentile)`."""
    return Layout(
        {
            (rule["name"], percentile): Heading(f"{rule['name']}.{percentile}%", VOLUME)
            for rule in result.policies
            for percentile in FAN_PERCENTILES
        }
    )


def grid_layout(result: "StressResult") -> Layout:
    """Declare a column for each measure. The two factors, which come before them, are plain numbers."""
    return Layout(_measure_headings(result.legend, result.cases[0]["indices"]))


@dataclass(kw_only=True, eq=False, repr=False)
class GenerationResult(Result):
    """These are synthetic inflow sets, as `generate` returns them.

    The tables after `inflows` set them beside the record, with all sites added together. Short sets have none of those.
    """

    kind = "generate"

    sets: int
    steps: int  # in each set
    method: str  # the generator
    seed: int

    inflows: DataFrame = table(STEP_VOLUME)  # a column for each set and site
    check: DataFrame = table(CHECK_LAYOUT)  # statistics of whole years
    monthly_mean: DataFrame = table(MONTHLY_VOLUME)
    monthly_spread: DataFrame = table(MONTHLY_VOLUME)  # the standard deviation
    lag_correlation: DataFrame = table(NUMBER)  # of each month's log flow with that of the month before
    flow_duration: DataFrame = table(MONTHLY_VOLUME)
    droughts: DataFrame = table(YEARLY_VOLUME)  # the driest run of each length


@dataclass(kw_only=True, eq=False, repr=False)
class TrialResult(Result):
    """This is what the results of rules that were tried on inflow sets share."""

    sets: int
    steps: int  # in each set
    generator: str | None = None  # with `seed`, unless the sets are the user's own
    seed: int | None = None
    understood: str | None = None  # how the user's files of sets were read, in words


@dataclass(kw_only=True, eq=False, repr=False)
class MonteCarloResult(TrialResult):
    """These are rules that were run on the same inflow sets, as `monte_carlo` returns them."""

    kind = "montecarlo"

    policies: list[RuleOverSets]

    statistics: DataFrame = table(measures_layout)  # each rule's mean and standard deviation
    percentiles: DataFrame = table(measures_layout)
    by_set: DataFrame = table(by_set_layout)  # a row for each set
    fan: DataFrame = table(fan_layout)  # percentiles of the storage at each step


@dataclass(kw_only=True, eq=False, repr=False)
class StressResult(TrialResult):
    """These are rules that were run with more demand and less inflow, as `stress_test` returns them."""

    kind = "stress"

    cases: list[RuleOverSets]  # for each rule and each pair of factors

    grid: DataFrame = table(grid_layout)  # a row for each case, with the means over the sets

"""This module writes figures and names in the same way for the terminal, a notebook and the report."""

import math

from resjax._advice import LEAST_GAIN
from resjax._errors import listing
from resjax._quantities import Dimension, Units
from resjax._results.figures import Ensemble
from resjax._results.kinds.hydrology import RoutingResult, YieldResult
from resjax._results.kinds.plans import ScheduleResult, StochasticDPResult
from resjax._results.kinds.rules import OptimizationResult, RecommendationResult, SimulationResult
from resjax._results.kinds.sets import GenerationResult, MonteCarloResult, StressResult
from resjax._results.legend import ObjectiveLegend, objective_dimension, objective_part_dimension
from resjax._results.result import Result, units_of

MONTH_LABELS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

_WEIGHT_DIGITS = 8  # so that a sum of large parts with opposite signs still adds up
_TITLES: dict[type[Result], str] = {
    SimulationResult: "simulation",
    OptimizationResult: "optimised rule curves",
    RecommendationResult: "optimised rule curves",
    ScheduleResult: "release schedule",
    StochasticDPResult: "stochastic dynamic programming",
    GenerationResult: "synthetic inflows",
    MonteCarloResult: "Monte Carlo",
    StressResult: "stress test",
    YieldResult: "storage and yield",
    RoutingResult: "flood routing",
}
_ROLES_IN_WORDS = {
    "optimised": "the new curves",
    "standard policy": "the standard policy",
    "curves in use": "the curves in use",
}


def figure(value: float | None) -> str:
    """Write a figure to two decimals, or to four significant digits if it is small.

    >>> figure(571749.334), figure(0.94196), figure(None)
    ('571,749.33', '0.942', '-')
    """
    if value is None or not math.isfinite(value):
        return "-"
    if abs(value) < 1e-25:
        return "0"
    if abs(value) < 10:
        return f"{value:.4g}"
    return f"{value:,.2f}" if abs(value) < 1e6 else f"{value:,.0f}"


def amount(value: float | None) -> str:
    """Write an amount to four significant digits, or whole if it is large.

    >>> amount(23314.4), amount(12.3456)
    ('23,314', '12.35')
    """
    if value is None:
        return "-"
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{_without_round_off(value):.4g}"


def percent(share: float | None) -> str:
    """Write a share as a percentage. What is short of the whole is never rounded up to it.

    >>> percent(0.94196), percent(0.99999), percent(1)
    ('94.2%', '99.9%', '100%')
    """
    if share is None or not math.isfinite(share):
        return "-"
    rounded = _without_round_off(share)
    if rounded in (0, 1):
        return f"{rounded:.0%}"
    return f"{min(max(share, 0.001), 0.999):.1%}"


def whole_percent(share: float) -> str:
    """Write a share as a whole percentage, unless that would make some look like none, or most like all.

    >>> whole_percent(0.482), whole_percent(0.004), whole_percent(0.996)
    ('48%', '0.4%', '99.6%')
    """
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else percent(share)


def _without_round_off(value: float) -> float:
    return round(value, 9) + 0  # adding 0 takes the sign from -0


def with_unit(value: float, dimension: Dimension, units: Units) -> str:
    """Write an amount that is in the user's units, with its unit. A share is written as a percentage."""
    if dimension.base == "share":
        return percent(value)
    return f"{amount(value)} {units.name(dimension)}".strip()


def better(gain: float) -> str:
    """Write a gain as so much better, or worse. One over a baseline of 0 is infinite, and has no percentage.

    >>> better(0.484), better(-0.02), better(0.0001), better(-math.inf)
    ('48.4% better', '2.0% worse', 'no better', 'worse')
    """
    if abs(gain) < LEAST_GAIN:
        return "no better"
    side = "worse" if gain < 0 else "better"
    return f"{abs(gain):.1%} {side}" if math.isfinite(gain) else side


def title(result: Result) -> str:
    """Return the study's name, with the kind of result."""
    return f"{result.name}: {_TITLES[type(result)]}"


def rule_name(result: Result, label: str) -> str:
    """Name a rule in a sentence: by its role if it has one, or else by its label."""
    role = result.legend["roles"].get(label)
    return f"'{label}'" if role is None else _ROLES_IN_WORDS[role]


def aim(result: Result) -> str:
    """Return the words that follow "Judged by"."""
    objectives = result.legend["objectives"]
    first, *others = objectives.values()
    return f"a weighted sum of {listing(objectives)}" if others else first["aim"]


def objective_title(objective: ObjectiveLegend, units: Units, *, as_gain: bool = False) -> str:
    """Name one objective, with its unit. One that is negated says so, unless it is shown `as_gain`."""
    if objective["is_function"]:
        return objective["words"]
    unit = units.name(Dimension(**objective["dimension"]))
    if not objective["is_negated"]:
        unit = unit or "no unit"
    elif not as_gain:
        unit = f"{unit}, negated" if unit else "negated"
    return f"{objective['words']} ({unit})" if unit else objective["words"]


def objective_name(result: Result) -> str:
    """Name the study's objective, with its weights, and tell its unit. The weights suit the parts as they are shown."""
    units = units_of(result)
    objectives = result.legend["objectives"]
    if list(result.objective_weights.values()) == [1]:
        return objective_title(next(iter(objectives.values())), units)
    weights = shown_weights(result)
    unit = units.name(objective_dimension(result.legend))
    terms = []
    for name, weight in weights.items():
        part_unit = "" if unit else units.name(objective_part_dimension(result.legend, name))
        sign = "negated" if objectives[name]["is_negated"] else ""
        how_shown = ", ".join(filter(None, [part_unit, sign]))
        term = f"{name} ({how_shown})" if how_shown else name
        terms.append(term if weight == 1 else f"{weight:.{_WEIGHT_DIGITS}g} x {term}")
    return " + ".join(terms) + (f", in {unit}" if unit else "")


def shown_weights(result: Result) -> dict[str, float]:
    """Return the weights by which the objective's parts add up to it, when all are in the user's units.

    A study's weights are on parts in resjax's own units. They stay as they are where all the parts have one dimension.
    """
    units = units_of(result)
    size_of_sum = units.size(objective_dimension(result.legend))
    return {
        name: weight * (units.size(objective_part_dimension(result.legend, name)) / size_of_sum)
        for name, weight in result.objective_weights.items()
    }


def sets_mean(ensemble: Ensemble) -> str:
    """Name the statistic of the inflow sets that a search minimised."""
    return "mean" if ensemble["worst_share"] == 1 else f"mean of the worst {100 * ensemble['worst_share']:.3g}%"


def remarks(result: Result) -> list[str]:
    """Return the study's note and the findings. A recommendation is left out, as it is part of the answer."""
    findings = [finding for finding in result.findings if finding != result.legend.get("recommendation")]
    note = [result.note] if result.note else []
    return [*note, *findings, *result.legend.get("remarks", [])]

"""This module writes figures and names in the same way for the terminal, a notebook and the report."""

import math

from resjax._quantities import Dimension, Units
from resjax._results.figures import CheckedLimit
from resjax._results.kinds.hydrology import RoutingResult, YieldResult
from resjax._results.kinds.plans import ScheduleResult, StochasticDPResult
from resjax._results.kinds.rules import OptimizationResult, RecommendationResult, SimulationResult
from resjax._results.kinds.sets import GenerationResult, MonteCarloResult, StressResult
from resjax._results.legend import ObjectiveLegend, limit_dimension
from resjax._results.result import Result, units_of

MONTH_LABELS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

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


def _without_round_off(value: float) -> float:
    return round(value, 9) + 0  # adding 0 takes the sign from -0


def with_unit(value: float, dimension: Dimension, units: Units) -> str:
    """Write an amount that is in the user's units, with its unit. A share is written as a percentage."""
    if dimension.base == "share":
        return percent(value)
    return f"{amount(value)} {units.name(dimension)}".strip()


def better(gain: float) -> str:
    """Write a gain as so much better, or worse."""
    return f"{abs(gain):.1%} {'worse' if gain < 0 else 'better'}"


def title(result: Result) -> str:
    """Return the study's name, with the kind of result."""
    return f"{result.name}: {_TITLES[type(result)]}"


def rule_name(result: Result, label: str) -> str:
    """Name a rule in a sentence: by its role if it has one, or else by its label."""
    role = result.legend["roles"].get(label)
    return f"'{label}'" if role is None else _ROLES_IN_WORDS[role]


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
    """Name the study's objective, with its weights, and tell its unit."""
    units = units_of(result)
    first, *others = result.legend["objectives"].values()
    if list(result.objective_weights.values()) == [1]:
        return objective_title(first, units)
    terms = [name if weight == 1 else f"{weight:g} x {name}" for name, weight in result.objective_weights.items()]
    weighted_sum = " + ".join(terms)
    if units.volume == Units().volume or (first["is_function"] and not others):
        return weighted_sum
    # A sum of several objectives is never converted, but a lone one is, whatever its weight.
    return f"{weighted_sum}, of volumes in {Units().volume if others else units.volume}"


def limit_figure(result: Result, index: int, value: float) -> str:
    """Write a bound or the value of the study's limit number `index`, without its unit."""
    is_share = limit_dimension(result.legend, index).base == "share"
    return f"{100 * value:.4g}%" if is_share else f"{value:,.6g}"


def limit_name(result: Result, index: int, limit: CheckedLimit) -> str:
    """Name the study's limit number `index`, with its bounds."""
    bounds = []
    if "at_least" in limit:
        bounds.append(f"at least {limit_figure(result, index, limit['at_least'])}")
    if "at_most" in limit:
        bounds.append(f"at most {limit_figure(result, index, limit['at_most'])}")
    dimension = limit_dimension(result.legend, index)
    unit = "" if dimension.base == "share" else units_of(result).name(dimension)
    subject = limit["demand"] if "demand" in limit else limit["reservoir"]
    return f"{limit['measure'].replace('_', ' ')} of {subject}, {' and '.join(bounds)} {unit}".rstrip()


def remarks(result: Result) -> list[str]:
    """Return the study's note and the findings. A recommendation is left out, as it is part of the answer."""
    findings = [finding for finding in result.findings if finding != result.legend.get("recommendation")]
    note = [result.note] if result.note else []
    return [*note, *findings, *result.legend.get("remarks", [])]

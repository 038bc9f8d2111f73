"""This module completes the results that were stored without a legend, so that they are shown like any other.

It alone reads a meaning from a name or a position, as those results hold nothing better. The very first also lack
`places`, `offers`, `users` and `shown_in`, and are in Mm3.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from resjax._model.measures import MEASURES
from resjax._model.objectives import OBJECTIVES, function_objective
from resjax._model.policies import POLICIES
from resjax._model.policies.policy import Policy
from resjax._model.policies.user_function import FunctionPolicy
from resjax._model.user_functions import UserFunction
from resjax._quantities import Units, as_text
from resjax._results.legend import (
    Legend,
    ObjectiveLegend,
    OperatorNotes,
    RuleLegend,
    StoredDimension,
    describe_objective,
    store_dimension,
)

_LACKING_AT_FIRST: dict[str, object] = {
    "engine": "",
    "places": {},
    "shown_in": {"volume": "Mm3", "level": "m"},
    "provenance": None,
    "findings": [],
    "lowest_storage": None,
    "worst_drought": {},
    "offers": {},
    "gain": None,
    "bound": None,
    "gap": None,
}
_SHARE_DECIMALS = 4
_FINDINGS_IN_MM3 = "This result was saved by an earlier resjax, so its findings give volumes in Mm3 and flows in m3/s."


def with_current_keys(summary: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Return a summary with every key that a result has. The stored one is left as it is."""
    if "legend" in summary:
        return summary
    policy = POLICIES.get(summary["policy"]) or FunctionPolicy(_stand_in(summary["policy"]))
    completed = _LACKING_AT_FIRST | {"rule_policy": policy.identity} | summary
    return completed | {"legend": _legend(completed, tables, policy)}


def _stand_in(name: str) -> UserFunction:
    """Return a function in place of a user's, of which only the name was stored."""

    def function() -> None:
        raise NotImplementedError

    function.__name__ = name
    return function


def _legend(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], policy: Policy) -> Legend:
    """Work out the legend from the names in a summary."""
    rules = summary.get("policies") or summary.get("cases") or [summary]
    legend = Legend(
        objectives={name: _objective(name) for name in summary["objective_weights"]},
        limits=[_limit_dimension(limit) for limit in rules[0].get("limits", [])],
        roles={"optimised": "optimised", "standard policy": "standard policy", "curves in use": "curves in use"},
    )
    is_recommendation = "recommended" in summary
    if is_recommendation:
        legend["recommendation"] = summary["findings"][0]
    if summary["findings"] and summary["shown_in"]["volume"] != "Mm3":
        legend["remarks"] = [_FINDINGS_IN_MM3]
    if "front" in tables:
        legend["front"] = {name: _objective(name) for name in tables["front"]}

    reservoirs = list(summary["reservoirs"])
    if "curves" in summary:
        legend["rule"] = _rule(policy.identity, reservoirs, list(summary["curves"]))
    if "baseline_curves" in tables:
        # A recommendation kept only the policy that it recommends, which need not be the baseline's.
        identity = None if is_recommendation else policy.identity
        legend["baseline"] = _rule(identity, reservoirs, list(tables["baseline_curves"]))
    if "curves" in summary and summary["places"]:
        legend["instructions"] = {}
        for reservoir, curves in legend["rule"]["curves"].items():
            legend["instructions"][reservoir] = _operator_notes(summary, policy, reservoir, len(curves))
    return legend


def _operator_notes(summary: Mapping[str, Any], policy: Policy, reservoir: str, curves: int) -> OperatorNotes:
    """Ask a policy how one reservoir's rule is followed, with the shares of its demands."""
    units = Units(**summary["shown_in"])
    demands = summary["places"][reservoir]["yearly_demands"]
    shares = {demand: [round(share, _SHARE_DECIMALS) for share in summary["offers"][demand]] for demand in demands}
    instructions = policy.instructions(curves, shares, {})
    return OperatorNotes(
        curves=[as_text(meaning, units) for meaning in instructions.curves],
        notes=[as_text(note, units) for note in instructions.notes],
    )


def _objective(name: str) -> ObjectiveLegend:
    """Describe an objective from a name such as `energy` or `Powell.energy`."""
    place, _, kind = name.rpartition(".")
    if kind in OBJECTIVES:
        return describe_objective(replace(OBJECTIVES[kind], place_name=place))
    return describe_objective(function_objective(_stand_in(name)))


def _limit_dimension(limit: Mapping[str, Any]) -> StoredDimension:
    """Return the dimension of a limit's measure, which its unit tells to be a rate or not."""
    measure = MEASURES[limit["measure"]]
    if measure.as_rate and limit["unit"] == "m3/s":
        measure = measure.as_rate
    return store_dimension(measure.dimension)


def _rule(policy: str | None, reservoirs: Sequence[str], columns: Sequence[str]) -> RuleLegend:
    """Share out the columns of curves, of which each reservoir in turn has the same number."""
    count = len(columns) // len(reservoirs)
    curves = {}
    for index, reservoir in enumerate(reservoirs):
        prefix = f"{reservoir}." if len(reservoirs) > 1 else ""
        its_columns = columns[index * count : (index + 1) * count]
        curves[reservoir] = {column.removeprefix(prefix): column for column in its_columns}
    return RuleLegend(policy=policy, curves=curves, parameters={reservoir: {} for reservoir in reservoirs})

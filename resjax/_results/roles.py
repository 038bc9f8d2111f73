"""This module tells which of the rules in a comparison are the study's baselines, whatever a user has labelled them."""

from collections.abc import Mapping

import numpy as np

from resjax._labels import unique_labels
from resjax._model.arrays import Value
from resjax._model.rule import Rule
from resjax._results.legend import Role
from resjax._study.curves import standard_rule
from resjax._study.parts import System


class LabelledRules:
    """These are the rules that a result sets side by side, with the role of each that has one."""

    def __init__(self, system: System, rules: Mapping[str, Rule]) -> None:
        self.rules = dict(rules)
        self._baselines: dict[Role, Rule] = {"standard policy": standard_rule(system)}
        if system.in_use is not None:
            self._baselines["curves in use"] = system.in_use
        self.roles: dict[str, Role] = {
            role: role for role, rule in self._baselines.items() if role in rules and _is_same(rules[role], rule)
        }

    def include(self, role: Role) -> None:
        """Add a baseline, if the study has it and it is not there. It is numbered if another rule has its label."""
        if role in self._baselines and role not in self.roles.values():
            (label,) = unique_labels([role], reserved=self.rules)
            self.rules[label] = self._baselines[role]
            self.roles[label] = role


def _is_same(rule: Rule, other: Rule) -> bool:
    """Tell whether two rules of one policy have the same parameters."""
    pairs: list[tuple[Value, Value]] = [(rule.curves, other.curves), (rule.supply, other.supply)]
    pairs += [(values, other.free[name]) for name, values in rule.free.items()]
    return all(np.array_equal(first, second) for first, second in pairs)


def baseline_role(system: System) -> Role:
    """Return the role of the rule with which a study compares others."""
    return "standard policy" if system.in_use is None else "curves in use"

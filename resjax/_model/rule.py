"""A rule: a policy together with the values of its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from resjax._model.arrays import STATIC, Model, Value
from resjax._model.policies.policy import Parameters, Policy


@dataclass(frozen=True)
class Rule:
    """A policy and its parameters. A population of rules is one `Rule` whose arrays have a leading axis."""

    policy: Policy = field(metadata=STATIC)
    curves: Value  # [reservoirs × curves, ordinates], each reservoir's top curve first; in a step, one ordinate each
    supply: Value | None = None  # [demands and perhaps plants, curves], where the rule's shares replace the study's
    free: Mapping[str, Value] = field(default_factory=dict)  # each of the policy's free parameters, [reservoirs]

    def select(self, index: int | slice | np.ndarray | None) -> "Rule":
        """Index a population along its candidates. None makes a population of this one rule."""
        return replace(
            self,
            curves=np.array(self.curves[index]),
            supply=None if self.supply is None else np.array(self.supply[index]),
            free={name: np.array(values[index]) for name, values in self.free.items()},
        )

    def with_each_of(self, curves: np.ndarray) -> "Rule":
        """Make a population of this one rule, in which each candidate has other curves."""
        return replace(self.select(None).select(np.zeros(len(curves), int)), curves=curves)

    def at_reservoir(self, model: Model, reservoir: int) -> Parameters:
        """Return one reservoir's part of the rule, with the study's shares wherever the rule has none."""
        dam = model.dams[reservoir]
        count = len(self.curves) // model.reservoirs
        curves = self.curves[reservoir * count : (reservoir + 1) * count]
        shares = dam.supply
        power_shares = () if dam.plant is None else dam.plant.supply
        if self.supply is not None:
            demands = [len(other.supply) for other in model.dams[: model.reservoirs]]
            shares = self.supply[sum(demands[:reservoir]) : sum(demands[: reservoir + 1])]
            if dam.plant is not None and len(self.supply) > sum(demands):
                earlier_plants = sum(other.plant is not None for other in model.dams[:reservoir])
                power_shares = self.supply[sum(demands) + earlier_plants]
        return Parameters(curves, shares, power_shares, {name: values[reservoir] for name, values in self.free.items()})

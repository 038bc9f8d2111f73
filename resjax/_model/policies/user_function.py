"""A policy that is a function of the user's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from resjax._model.elementwise import clip, in_precision_of
from resjax._model.policies.policy import (
    CALLS_AS_DEMANDS,
    MAX_CURVES,
    Decision,
    Instructions,
    Parameters,
    Policy,
    Situation,
    supply_share,
)
from resjax._model.user_functions import UserFunction, call_user_function, name_of
from resjax._quantities import Message


def function_identity(name: str) -> str:
    """Return the identity of a policy that is a function of this name. No built-in policy has such a one."""
    return f"function {name}"


@dataclass(frozen=True)
class FunctionPolicy(Policy):
    """Releases `function(storage, inflow, demand, curves)`, up to the demand, from the water above dead storage."""

    function: UserFunction

    kind = "function"
    keeps_within_limits = True
    is_continuous = True  # as far as is known
    min_curves = 1
    max_curves = MAX_CURVES
    weighs_calls = True

    @property
    def name(self) -> str:
        return name_of(self.function)

    @property
    def identity(self) -> str:
        return function_identity(self.name)

    def decide(self, parameters: Parameters, seen: Situation) -> Decision:
        whole = supply_share(seen, floor=seen.dam.dead_storage)
        curves = tuple(parameters.curves)
        release = call_user_function(self.function, seen.storage, seen.local_inflow, whole.target, curves)
        return whole._replace(target=clip(in_precision_of(release, seen.storage), 0, whole.target))

    def instructions(
        self, curves: int, shares: Mapping[str, Sequence[float]], free: Mapping[str, float]
    ) -> Instructions:
        note = Message("Release what your function '{name}' returns, up to what is asked.", name=self.name)
        return Instructions(["", *["as your policy reads it"] * (curves - 1)], [note], CALLS_AS_DEMANDS)

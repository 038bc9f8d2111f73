"""A study's own objective and policy are read afresh at each public call, so that they see the user's variables.

`current_system` puts a `FrozenFunction` in the place of each. That is what every cache of compiled code then holds: it
never changes, and it is equal to any other that computes the same.
"""

import hashlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import PyTreeDef

from resjax._engine.snapshots import Snapshot, take_snapshot
from resjax._model.arrays import Value
from resjax._model.objectives import Objective, function_objective
from resjax._model.policies.policy import Policy
from resjax._model.policies.user_function import FunctionPolicy
from resjax._model.step import Step
from resjax._model.user_functions import UserFunction, name_of
from resjax._study.parts import System
from resjax._study.study import system_of

_Arguments = tuple[object, ...]  # of one call, with any number standing for each scalar
_PRECISIONS = (np.dtype(np.float32), np.dtype(np.float64))


class FrozenFunction:
    """A frozen function computes what a user's function of scalars did when it was frozen."""

    def __init__(self, function: UserFunction, calls: Iterable[_Arguments]) -> None:
        """Take a snapshot in each precision, for each form of the arguments with which it will be called."""
        self.__name__ = name_of(function)
        self.__qualname__ = getattr(function, "__qualname__", type(function).__name__)  # older checkpoints hold this
        self._function = function
        self._snapshots: dict[tuple[PyTreeDef, np.dtype], Snapshot] = {}
        is_known = True
        leaf_counts = {structure: len(leaves) for leaves, structure in map(jax.tree.flatten, calls)}
        for structure, count in leaf_counts.items():
            flat = _taking_leaves(function, structure)
            for dtype in _PRECISIONS:
                # A mistake is left for `__call__` to raise, as this precision or this function may never be needed.
                with suppress(_UsersMistake):
                    self._snapshots[structure, dtype] = take_snapshot(flat, [()] * count, dtype)
            is_known &= any((structure, dtype) in self._snapshots for dtype in _PRECISIONS)
        self._identity = (self.__name__, tuple(self._snapshots.items()) if is_known else object())
        self._hash = hash(self._identity)

    @property
    def digest(self) -> str:
        """Return a digest of what it computes, which is the same in another process."""
        return hashlib.sha256("".join(each.digest for each in self._snapshots.values()).encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FrozenFunction) and self._identity == other._identity

    def __hash__(self) -> int:
        return self._hash

    def __call__(self, *arguments: object) -> Value:
        """Apply the function to scalars, or to each element of arrays that broadcast together."""
        leaves, structure = jax.tree.flatten(arguments)
        dtype = jnp.result_type(leaves[0])  # of the storage, which comes first for an objective and for a policy
        snapshot = self._snapshots.get((structure, dtype))
        if snapshot is None:
            return self._function(*arguments)
        return jnp.vectorize(snapshot)(*(jnp.asarray(leaf, dtype) for leaf in leaves))


class _UsersMistake(Exception):
    """A user's function has failed, or has returned no number."""


def _taking_leaves(function: UserFunction, structure: PyTreeDef) -> Callable[..., Array]:
    def call(*leaves: Array) -> Array:
        try:
            return jnp.asarray(function(*jax.tree.unflatten(structure, leaves)), leaves[0].dtype)
        except Exception as error:
            raise _UsersMistake from error

    return call


def current_system(study: object) -> System:
    """Return the system of what a user passed as a study, with the user's functions as they are at this moment."""
    return with_frozen_functions(system_of(study))


def with_frozen_functions(system: System) -> System:
    """Return the system with each function of the user's frozen. One that is frozen already stays as it is."""
    if not _functions_of(system):
        return system
    objectives = tuple(_frozen_objective(system, objective) for objective in system.objectives)
    return _system_with(system, _frozen_policy(system), objectives)


def function_digests(system: System) -> list[str]:
    """Return a digest of what each frozen function of a system computes, by which a checkpoint knows it."""
    return [function.digest for function in _functions_of(system) if isinstance(function, FrozenFunction)]


def _functions_of(system: System) -> list[UserFunction]:
    holders = [system.policy, *(objective.terms for objective in system.objectives)]
    return [holder.function for holder in holders if hasattr(holder, "function")]


@lru_cache(maxsize=16)  # unchanged functions give the same object, by which `evaluate` finds the arrays that it made
def _system_with(system: System, policy: Policy, objectives: tuple[Objective, ...]) -> System:
    in_use = None if system.in_use is None else replace(system.in_use, policy=policy)
    return replace(system, policy=policy, objectives=objectives, in_use=in_use)


def _frozen_policy(system: System) -> Policy:
    policy = system.policy
    if not isinstance(policy, FunctionPolicy) or isinstance(policy.function, FrozenFunction):
        return policy
    storage_inflow_demand_curves = (0, 0, 0, (0,) * len(system.curve_names))
    return FunctionPolicy(FrozenFunction(policy.function, [storage_inflow_demand_curves]))


def _frozen_objective(system: System, objective: Objective) -> Objective:
    function = getattr(objective.terms, "function", None)
    if function is None or isinstance(function, FrozenFunction):
        return objective
    return function_objective(FrozenFunction(function, [(_step_at(system, place),) for place in system.order]))


def _step_at(system: System, place: int) -> Step:
    """Return a step of the form that an objective is shown at one place."""
    demands = len(system.places[place].demands)
    transfers = sum(transfer.start == place for transfer in system.transfers)
    return Step._make([0] * len(Step._fields))._replace(deficits=(0,) * demands, sent=(0,) * transfers)

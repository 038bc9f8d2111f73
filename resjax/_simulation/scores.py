"""This module scores a run whose steps were kept: its objective, and the measure of each limit."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from resjax._engine.entry import jit64
from resjax._model.arrays import Forcing, Model
from resjax._model.measures import Sums
from resjax._model.step import Step
from resjax._simulation.runs import ConstraintValue, Trace
from resjax._study.parts import System


class Score(NamedTuple):
    """How one run over the record does."""

    objective: float
    constraints: list[ConstraintValue]  # for each of the study's limits

    @property
    def is_feasible(self) -> bool:
        """Whether it meets every limit."""
        return all(constraint.is_met for constraint in self.constraints)


def score_of(model: Model, run: Trace) -> Score:
    """Work out the objective and each limit's measure from the steps of a run."""
    values = _measures(model, run.places) if model.constraints else []
    constraints = [
        ConstraintValue(float(value), not constraint.violation(value))
        for constraint, value in zip(model.constraints, values, strict=True)
    ]
    return Score(run.objective(model), constraints)


@jit64()
def _measures(model: Model, places: tuple[Step, ...]) -> list[Array]:
    def take_in(sums: list[Sums], row: tuple[tuple[Step, ...], tuple[Forcing, ...]]) -> tuple[list[Sums], None]:
        return [each.next_sums(so_far, *row) for each, so_far in zip(model.constraints, sums, strict=True)], None

    start = [constraint.initial_sums(jnp.zeros((), float)) for constraint in model.constraints]
    sums, _ = jax.lax.scan(take_in, start, (places, model.forcing))
    pairs = zip(model.constraints, sums, strict=True)
    return [constraint.measure.value(last, model.steps, model.calendar.years) for constraint, last in pairs]


def zero_if_negligible(system: System, objective: float) -> float:
    """Return an objective, or 0 if it is only round-off, on which no gain may rest."""
    return objective if abs(objective) > system.negligible_cost else 0.0

"""This module scores a run whose steps were kept: its objective, and the measure of each limit."""

from typing import NamedTuple

from resjax._model.arrays import Model
from resjax._simulation.runs import ConstraintValue, Trace, measure_constraints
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
    return Score(run.objective(model), measure_constraints(model, run.places))


def zero_if_negligible(system: System, objective: float) -> float:
    """Return an objective, or 0 if it is only round-off, on which no gain may rest."""
    return objective if abs(objective) > system.negligible_cost else 0.0

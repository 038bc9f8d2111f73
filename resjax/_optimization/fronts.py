"""Trade-offs: which objectives `nsga2` sets against each other, and the Pareto front that it leaves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, log
from resjax._model.objectives import OBJECTIVES, Objective
from resjax._model.rule import Rule
from resjax._optimization.problem import RuleProblem
from resjax._simulation.user_functions import with_frozen_functions
from resjax._study.curves import baseline_rule
from resjax._study.goals import objective_named
from resjax._study.parts import System
from resjax.optimizers._nsga2 import dominance


class Front(NamedTuple):
    """The rules of which none is better than another in every objective."""

    objectives: tuple[Objective, ...]
    costs: np.ndarray  # [points, objectives]
    rules: Rule
    best: int  # the index of the point that is best by the study's own objective
    baseline_costs: np.ndarray  # [objectives]


def with_front_objectives(system: System, names: Sequence[str] | None) -> System:
    """Return the system with the objectives of the front: those asked for, or else those that it has a use for."""
    if names is None:
        objectives = list(system.objectives) if len(system.objectives) > 1 else _with_rivals(system)
    elif isinstance(names, list | tuple):
        objectives = [objective_named(system, name) for name in names]
    else:
        raise InputError("objectives should be a list of two or more names")
    distinct = tuple(dict.fromkeys(objectives))
    if len({objective.name for objective in distinct}) < max(2, len(distinct)):
        raise InputError("a front needs two or more objectives, each with a name of its own")
    return with_frozen_functions(replace(system, objectives=distinct, weights=(1.0,) * len(distinct)))


def _with_rivals(system: System) -> list[Objective]:
    """Return the study's one objective, and those of floods and power if it has them."""
    (own,) = system.objectives
    objectives = [own]
    if any(reservoir.drawdown is not None for reservoir in system.reservoirs):
        objectives.append(OBJECTIVES["peak-outflow"])
    elif any(reservoir.safe_release for reservoir in system.reservoirs):
        objectives.append(OBJECTIVES["flood"])
    if any(reservoir.hydropower for reservoir in system.reservoirs):
        objectives.append(OBJECTIVES["energy"])
    if len(set(objectives)) == 1:
        rival = objective_named(system, "mean-shortage" if own == OBJECTIVES["squared-deficit"] else "squared-deficit")
        log.warning(
            "the study has no safe_release or hydropower, so the front is of %s against %s", own.name, rival.name
        )
        objectives.append(rival)
    return objectives


def front_of(system: System, problem: RuleProblem, genes: np.ndarray) -> Front:
    """Return the feasible members of a last population that nothing dominates, judged again in float64."""
    costs, distinct = np.unique(problem.float64_costs(problem.encoding.rules(genes)), axis=0, return_index=True)
    is_kept = ~dominance(costs).any(axis=0) & problem.is_feasible(costs)
    if not is_kept.any():  # none meets the constraints, so keep the nearest
        is_kept[costs[:, 0].argmin()] = True
    rules = problem.encoding.rules(genes[distinct[is_kept]])
    plain = problem.without_constraints()
    own_model = replace(problem.model, objectives=system.objectives, weights=tuple(map(np.float64, system.weights)))
    own_costs = replace(plain, model=own_model, keeps_objectives_apart=False).float64_costs(rules)
    return Front(
        objectives=problem.model.objectives,
        costs=costs[is_kept] if problem.ceiling is None else plain.float64_costs(rules),
        rules=rules,
        best=int(own_costs.argmin()),
        baseline_costs=plain.float64_costs(baseline_rule(system)[1].select(None))[0],
    )

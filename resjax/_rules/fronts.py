"""Trade-offs: which objectives `nsga2` sets against each other, and the front that it leaves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, log
from resjax._model.arrays import Model
from resjax._model.objectives import kind_name
from resjax._rules.problem import RuleProblem
from resjax._search.papers.nsga2 import dominance
from resjax._study.goals import objective_named
from resjax._study.parts import Rule, System


def traded_off(system: System, objectives: Sequence[str] | None) -> System:
    """The system with the objectives of the front: those asked for, or else those that the study has a use for."""
    kinds = [kind for kind, _ in system.objective]
    if objectives is not None:
        if not isinstance(objectives, list | tuple):
            raise InputError("objectives should be a list of two or more names")
        kinds = [objective_named(system, name) for name in objectives]
    elif len(kinds) == 1:
        has_peak = any(reservoir.drawdown is not None for reservoir in system.reservoirs)
        kinds += ["peak-outflow"] if has_peak else ["flood"] * any(each.safe_release for each in system.reservoirs)
        kinds += ["energy"] * any(reservoir.hydropower for reservoir in system.reservoirs)
        if len(set(kinds)) == 1:
            kinds.append(
                objective_named(system, "squared-deficit" if kinds[0] != "squared-deficit" else "mean-shortage")
            )
            log.warning(
                "the study has no safe_release or hydropower, so the front is of %s against %s",
                kind_name(kinds[0]),
                kinds[-1],
            )
    kinds = list(dict.fromkeys(kinds))
    if len(set(map(kind_name, kinds))) < max(2, len(kinds)):
        raise InputError("a front needs two or more objectives, each with a name of its own")
    return replace(system, objective=tuple((kind, 1.0) for kind in kinds))


class Front(NamedTuple):
    names: list[str]
    costs: np.ndarray  # [points, objectives]
    rules: Rule
    best: int  # the point that is best by the study's own objective


def front_of(problem: RuleProblem, own: Model, genes: np.ndarray) -> Front:
    """In float64. `own` has the study's own objective."""
    genes = problem.coding.repaired(genes.astype(float))
    costs, distinct = np.unique(problem.precise_costs(problem.coding.rules(genes)), axis=0, return_index=True)
    kept = ~dominance(costs).any(axis=0) & problem.is_within_limits(costs)
    kept[costs[:, 0].argmin()] |= not kept.any()  # the nearest, where none meets the limits
    rules, plain = problem.coding.rules(genes[distinct[kept]]), replace(problem, ceiling=None)
    costs = costs[kept] if problem.ceiling is None else plain.precise_costs(rules)
    own = replace(problem.model, objectives=own.objectives, weights=own.weights)
    best = int(replace(plain, model=own, separately=False).precise_costs(rules).argmin())
    return Front([kind_name(kind) for kind in problem.model.objectives], costs, rules, best)

"""Trade-offs: which objectives `nsga2` sets against each other, and the front that it leaves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from resjax._errors import InputError, log, one_of
from resjax._model.arrays import build_model
from resjax._search.conduct import Outcome
from resjax._search.nsga2 import dominance
from resjax._study.build import check_objectives
from resjax._study.curves import curves_table
from resjax._study.parts import System
from resjax._study.schema import OBJECTIVES
from resjax._workflows.evidence import precise_costs
from resjax._workflows.outcomes import kind_name
from resjax._workflows.rule_problem import RuleProblem
from resjax._workflows.winners import Choice, one_of_many


def traded_off(system: System, objectives: Sequence[str] | None) -> System:
    """The system with the objectives of the front: those asked for, or else those that the study has a use for."""
    kinds = [kind for kind, _ in system.objective]
    if objectives is not None:
        if not isinstance(objectives, list | tuple):
            raise InputError("objectives should be a list of two or more names")
        kinds = [kind if callable(kind) else one_of("objective", kind, OBJECTIVES) for kind in objectives]
    elif len(kinds) == 1:
        kinds += ["flood"] * any(reservoir.safe_release for reservoir in system.reservoirs)
        kinds += ["energy"] * any(reservoir.hydropower for reservoir in system.reservoirs)
        if len(set(kinds)) == 1:
            kinds.append("squared-deficit" if kinds[0] != "squared-deficit" else "mean-shortage")
            log.warning(
                "the study has no safe_release or hydropower, so the front is of %s against %s",
                kind_name(kinds[0]),
                kinds[-1],
            )
    kinds = list(dict.fromkeys(kinds))
    if len(set(map(kind_name, kinds))) < max(2, len(kinds)):
        raise InputError("a front needs two or more objectives, each with a name of its own")
    check_objectives(system, kinds)
    return replace(system, objective=tuple((kind, 1.0) for kind in kinds))


def chosen(system: System, searched: System, problem: RuleProblem, outcome: Outcome) -> Choice:
    """The front in float64, and the point on it that is best by the study's own objective."""
    genes = problem.coding.repaired(outcome.progress.runs.state.genes[0].astype(float))
    costs, distinct = np.unique(precise_costs(problem, problem.coding.rules(genes)), axis=0, return_index=True)
    kept = ~dominance(costs).any(axis=0)
    rules = problem.coding.rules(genes[distinct[kept]])
    best = int(precise_costs(replace(problem, model=build_model(system), separately=False), rules).argmin())
    points = pd.RangeIndex(1, kept.sum() + 1, name="point")
    front = pd.DataFrame(costs[kept], points, [kind_name(kind) for kind, _ in searched.objective])
    curves = pd.concat(
        {point: curves_table(system, one_of_many(rules, point - 1)) for point in points}, names=["point"]
    )
    summary = {"point": best + 1, "front": front.reset_index().to_dict("records")}
    return one_of_many(rules, best), summary, {"front": front, "front_curves": curves.reset_index(level=1)}

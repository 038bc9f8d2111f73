"""The hypervolume of `nsga2` as a share of that of pymoo's NSGA-II, at equal evaluations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize

import resjax
from resjax._rules.arrays import build_model
from resjax._rules.coding import build_coding
from resjax._rules.problem import RuleProblem
from resjax._search.campaigns import Repeats
from resjax._search.conduct import conduct
from resjax._search.interface import Bounds, Function, Problem
from resjax._search.papers.nsga2 import Nsga2

Costs = Callable[[np.ndarray], np.ndarray]


def zdt1(genes: Any) -> Any:
    distance = 1 + 9 * genes[:, 1:].mean(axis=1)
    second = distance * (1 - (genes[:, 0] / distance) ** 0.5)
    return genes.__array_namespace__().stack([genes[:, 0], second], axis=1)


def zdt1_case() -> tuple[Problem, Costs]:
    return Function(Bounds(np.zeros(30, np.float32), np.ones(30, np.float32)), zdt1), zdt1


def reservoir_case(study: resjax.Study) -> tuple[Problem, Costs]:
    """The study's two objectives. Both optimisers get the same genes and the same simulator."""
    system = study._system
    coding = build_coding(system, hold_top=False, with_supply=False, smoothness=None)
    problem = RuleProblem(coding, build_model(system), system.inflows[None], separately=True)
    return problem.for_search(), lambda genes: problem.precise_costs(coding.rules(coding.repaired(genes)))


def hypervolume_ratio(problem: Problem, costs: Costs, population: int, generations: int, seeds: int) -> float:
    """The reference point lies a tenth of the fronts' range beyond their worst values."""

    class Theirs(PymooProblem):
        def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = costs(genes)

    lower, upper = (np.asarray(ends, float) for ends in problem.bounds)
    theirs = [
        minimize(Theirs(len(lower), 2, xl=lower, xu=upper), NSGA2(population), ("n_gen", generations + 1), seed=seed).F
        for seed in range(seeds)
    ]
    runs = conduct(Repeats(Nsga2(2, population), problem, generations, runs=seeds)).progress.runs
    ours = [costs(genes.astype(float)) for genes in runs.state.genes]
    points = np.concatenate(ours + theirs)
    volume = HV(ref_point=np.full(2, 1.1))
    mean_ours, mean_theirs = (
        np.mean([volume((front - points.min(axis=0)) / np.ptp(points, axis=0)) for front in fronts])
        for fronts in (ours, theirs)
    )
    return float(mean_ours / mean_theirs)


if __name__ == "__main__":
    for name, case in {"ZDT1": zdt1_case(), "Lam Pao": reservoir_case(resjax.load_study("lampao"))}.items():
        print(f"{name}: {hypervolume_ratio(*case, population=100, generations=200, seeds=10):.4f}")

"""This script gives the hypervolume of `nsga2` as a share of that of pymoo's NSGA-II, at equal evaluations.

The hypervolume of a front of two costs is the area that it dominates, up to a reference point. More is better.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2 as PymooNSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize

import resjax
from resjax._optimization.encoding import build_encoding
from resjax._optimization.problem import RuleProblem
from resjax._simulation.model import build_model
from resjax.optimizers._interface import Bounds, Function, Problem
from resjax.optimizers._methods import method_named
from resjax.optimizers._search import Hints, SearchSpec, run

NumpyOrJax = TypeVar("NumpyOrJax", np.ndarray, jax.Array)
CostFunction = Callable[[np.ndarray], np.ndarray]  # from genes [candidates, genes] to costs [candidates, objectives]

OBJECTIVES = 2
ZDT1_GENES = 30
REFERENCE_POINT = 1.1  # where 0 is the best value of all the fronts, and 1 the worst


class FrontCase(NamedTuple):
    """A case states one problem to both optimisers."""

    problem: Problem  # which resjax searches
    costs: CostFunction  # which pymoo searches, and by which the fronts of both are scored


def zdt1(genes: NumpyOrJax) -> NumpyOrJax:
    """Return the two costs of the standard test problem ZDT1, for genes from 0 to 1."""
    first_cost = genes[:, 0]
    distance = 1 + 9 * genes[:, 1:].mean(axis=1)  # which is 1 on the true front
    second_cost = distance * (1 - (first_cost / distance) ** 0.5)
    return genes.__array_namespace__().stack([first_cost, second_cost], axis=1)


def zdt1_case() -> FrontCase:
    """Return the test problem ZDT1."""
    bounds = Bounds(np.zeros(ZDT1_GENES, np.float32), np.ones(ZDT1_GENES, np.float32))
    return FrontCase(Function(bounds, zdt1), zdt1)


def reservoir_case(study: resjax.Study) -> FrontCase:
    """Return the problem of a study's two objectives. Both optimisers get the same genes and the same simulator."""
    system = study._system
    encoding = build_encoding(system)
    problem = RuleProblem(encoding, build_model(system), system.inflows[None], keeps_objectives_apart=True)

    def costs(genes: np.ndarray) -> np.ndarray:
        return problem.float64_costs(encoding.rules(encoding.repaired(genes)))

    return FrontCase(problem.for_search(), costs)


def pymoo_fronts(case: FrontCase, population: int, generations: int, seeds: int) -> list[np.ndarray]:
    """Return the costs on the front that pymoo finds with each seed."""

    class CaseForPymoo(PymooProblem):
        def _evaluate(self, genes: np.ndarray, out: dict[str, np.ndarray], *_: object, **__: object) -> None:
            out["F"] = case.costs(genes)

    lower = np.asarray(case.problem.bounds.lower, float)
    upper = np.asarray(case.problem.bounds.upper, float)
    termination = ("n_gen", generations + 1)  # pymoo counts the first population as a generation
    fronts = []
    for seed in range(seeds):
        problem = CaseForPymoo(len(lower), OBJECTIVES, xl=lower, xu=upper)
        fronts.append(minimize(problem, PymooNSGA2(population), termination, seed=seed).F)
    return fronts


def resjax_fronts(case: FrontCase, population: int, generations: int, runs: int) -> list[np.ndarray]:
    """Return the costs of the last population of each run of `nsga2`."""
    method = method_named("nsga2").with_defaults(runs=1)  # a user gets one front, so it has no such setting
    settings = {"population": population, "generations": generations, "runs": runs}
    spec = SearchSpec.checked(method, settings, hints=Hints(objectives=OBJECTIVES))
    genes_by_run = run(spec, case.problem).population.reshape(runs, population, -1)
    return [case.costs(genes.astype(float)) for genes in genes_by_run]


def hypervolume_ratio(problem: Problem, costs: CostFunction, population: int, generations: int, seeds: int) -> float:
    """Return the mean hypervolume of resjax's fronts over that of pymoo's.

    The reference point lies a tenth of the fronts' range beyond their worst values.
    """
    case = FrontCase(problem, costs)
    fronts_of_pymoo = pymoo_fronts(case, population, generations, seeds)
    fronts_of_resjax = resjax_fronts(case, population, generations, runs=seeds)

    all_points = np.concatenate(fronts_of_resjax + fronts_of_pymoo)
    best_costs = all_points.min(axis=0)
    cost_ranges = np.ptp(all_points, axis=0)
    hypervolume = HV(ref_point=np.full(OBJECTIVES, REFERENCE_POINT))

    def mean_hypervolume(fronts: list[np.ndarray]) -> float:
        return float(np.mean([hypervolume((front - best_costs) / cost_ranges) for front in fronts]))

    return mean_hypervolume(fronts_of_resjax) / mean_hypervolume(fronts_of_pymoo)


def main() -> None:
    """Print the ratio for a test problem and for a reservoir."""
    cases = {"ZDT1": zdt1_case(), "Lam Pao": reservoir_case(resjax.load_study("lampao"))}
    for name, case in cases.items():
        ratio = hypervolume_ratio(case.problem, case.costs, population=100, generations=200, seeds=10)
        print(f"{name}: {ratio:.4f}")


if __name__ == "__main__":
    main()

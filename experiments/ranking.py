"""This script ranks the methods on a collection of reservoirs, at equal evaluations.

It also leaves `auto` to stop by itself, to see how often it finds the best answer that any method found.
"""

import time

import numpy as np
import pandas as pd

import resjax
from experiments.common import Experiment, optimize_repeatedly, run_script
from experiments.reservoirs import ranking_studies
from resjax.optimizers._methods import METHODS

SUMMARY = "Every method on every reservoir over 20 seeds: at equal evaluations, and `auto` left to stop by itself."
RIVALS_OF_AUTO = ["ga", "binary-ga", "real-ga", "dga", "de", "cde", "cga"]
CLOSE_TO_BEST = 2e-4  # as a share of the best objective that any method found


def generations_within(budget: int, method: str) -> int:
    """Return how many generations a method can make after its first population, within a budget of evaluations."""
    defaults = METHODS[method]
    populations = defaults.get("repeats", 1) * defaults.get("islands", 1)  # `dga` has repeats, and `auto` islands
    return budget // (populations * defaults["population"]) - 1


def objectives_at_equal_evaluations(experiment: Experiment, study: resjax.Study, seeds: int) -> dict[str, list[float]]:
    """Return the objective that each method reaches with each seed, when all have the same budget."""
    budget = experiment.size(full=51_200, quick=1024)
    objectives = {}
    for method in experiment.size(full=RIVALS_OF_AUTO, quick=["de"]):
        result = optimize_repeatedly(study, method, seeds, generations=generations_within(budget, method))
        objectives[method] = result.runs["objectives"]
    generations = generations_within(budget, "auto")
    objectives["auto"] = [
        resjax.optimize(study, seed=seed, generations=generations, evidence=False).objective for seed in range(seeds)
    ]
    return objectives


def auto_without_budget(study: resjax.Study, seeds: int, best_so_far: float) -> dict[str, float]:
    """Leave `auto` to stop by itself with each seed, and return how near it came to the best and at what cost."""
    start_time = time.perf_counter()
    results = [resjax.optimize(study, seed=seed, evidence=False) for seed in range(seeds)]
    seconds_per_seed = (time.perf_counter() - start_time) / seeds

    objectives = np.array([result.objective for result in results])
    best = min(objectives.min(), best_so_far)
    return {
        "best found": best,
        "seeds within 0.02%": (objectives <= best * (1 + CLOSE_TO_BEST)).sum(),
        "worst excess, %": 100 * (objectives.max() / best - 1),
        "evaluations": np.median([result.evaluations for result in results]),
        "seconds": seconds_per_seed,
    }


def main(experiment: Experiment) -> None:
    """Run every method on every study, and write the two tables."""
    seeds = experiment.size(full=20, quick=2)
    studies = experiment.size(full=ranking_studies(experiment.data), quick={"mula": resjax.load_study("mula")})
    median_excess = {}  # over the best, in percent
    auto_rows = {}
    for name, study in studies.items():
        objectives = objectives_at_equal_evaluations(experiment, study, seeds)
        best_within_budget = min(min(values) for values in objectives.values())
        auto_rows[name] = auto_without_budget(study, seeds, best_within_budget)
        best = auto_rows[name]["best found"]
        median_excess[name] = {method: 100 * (np.median(values) / best - 1) for method, values in objectives.items()}
        print(name, auto_rows[name], flush=True)

    table = pd.DataFrame(median_excess).T
    table.loc["mean rank"] = table.rank(axis=1).mean()
    experiment.write_table("median-excess-percent", table)
    experiment.write_table("auto-by-itself", pd.DataFrame(auto_rows).T)


if __name__ == "__main__":
    run_script("ranking", SUMMARY, main)

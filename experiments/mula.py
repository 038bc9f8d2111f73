"""This script rebuilds Tables 1 and 2 of the Mula paper, and adds the exact optimum.

Rani and Srivastava (online 2015), "Optimal operation of Mula reservoir with combined use of dynamic programming and
genetic algorithm".

It schedules the releases of an average year by dynamic programming (`dp`), by a genetic algorithm (`ga`), and by a
genetic algorithm that searches near the answer of dynamic programming (`dp-ga`).
"""

import pandas as pd

import resjax
from experiments.common import Experiment, Settings, convergence_panel, run_script, statistics_table

SUMMARY = (
    "The Mula paper: DP, GA and DP-GA for the releases of an average year, beside the exact optimum. Tables 1 and 2."
)
PAPER_GRID_SHARE = 8 / 608  # the step of the paper's grid of storages, as a share of the active storage
GENETIC_METHODS = ("ga", "dp-ga")


def main(experiment: Experiment) -> None:
    """Schedule an average year by each method, and write the tables and the figure."""
    study = experiment.load_study()
    exact = resjax.schedule(study, horizon="average-year")
    (reservoir,) = exact.reservoirs.values()
    grid_step = PAPER_GRID_SHARE * (reservoir["capacity"] - reservoir["dead_storage"])
    runs = experiment.size(full=30, quick=2)

    def search(method: str, population: int, generations: int) -> resjax.Result:
        settings: Settings = {"population": population, "generations": generations, "runs": runs}
        if method == "dp-ga":
            settings["grid_step"] = grid_step
        return resjax.schedule(study, method, horizon="average-year", **settings)

    # Table 2 compares the methods at one size.
    population = experiment.size(full=100, quick=8)
    generations = experiment.size(full=500, quick=3)
    results = {method: search(method, population, generations) for method in GENETIC_METHODS}
    table = statistics_table(results)
    table.loc["dp", "best"] = resjax.schedule(study, "dp", horizon="average-year", grid_step=grid_step).objective
    table.loc["exact", "best"] = exact.objective
    experiment.write_table("table-2-methods", table)

    # Table 1 gives the mean objective of the genetic methods at each size.
    mean_objectives = {}
    for method in GENETIC_METHODS:
        for population in experiment.size(full=[10, 20, 50, 100, 150], quick=[8]):
            mean_objectives[method, population] = {
                generations: search(method, population, generations).runs["mean"]
                for generations in experiment.size(full=[50, 500, 1000, 5000], quick=[3])
            }
    experiment.write_table("table-1-population-by-generations", pd.DataFrame(mean_objectives).T)

    experiment.write_figure(
        "convergence-and-releases",
        convergence_panel(results),
        lambda axes: results["dp-ga"].plot("releases", axes),
    )


if __name__ == "__main__":
    run_script("mula", SUMMARY, main, default_study="mula")

"""The Mula paper: DP, GA and DP-GA for the releases of an average year, beside the exact optimum. Tables 1 and 2."""

from typing import Any

import pandas as pd

import resjax
from experiments.common import Experiment, convergence, run, spread

PAPER_GRID = 8 / 608  # of the active storage


def work(experiment: Experiment) -> None:
    study, size = experiment.study, experiment.size
    exact = resjax.schedule(study, horizon="average-year")
    (limits,) = exact.reservoirs.values()
    grid: dict[str, Any] = {"grid_step": PAPER_GRID * (limits["capacity"] - limits["dead_storage"])}

    def plan(method: str, population: int, generations: int) -> resjax.Result:
        settings: dict[str, Any] = {"population": population, "generations": generations, "runs": size(30, 2)}
        return resjax.schedule(study, method, horizon="average-year", **settings, **(grid if method == "dp-ga" else {}))

    results = {method: plan(method, *size((100, 500), (8, 3))) for method in ("ga", "dp-ga")}
    methods = pd.DataFrame({name: spread(result) for name, result in results.items()}).T
    methods.loc["dp", "best"] = resjax.schedule(study, "dp", horizon="average-year", **grid).objective
    methods.loc["exact", "best"] = exact.objective
    experiment.table("table-2-methods", methods)
    means = {
        (method, population): {n: plan(method, population, n).runs["mean"] for n in size([50, 500, 1000, 5000], [3])}
        for method in results
        for population in size([10, 20, 50, 100, 150], [8])
    }
    experiment.table("table-1-population-by-generations", pd.DataFrame(means).T)
    experiment.figure(
        "convergence-and-releases", convergence(results), lambda ax: results["dp-ga"].plot("releases", ax)
    )


if __name__ == "__main__":
    run("mula", __doc__, work, study="mula")

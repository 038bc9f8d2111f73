"""Chiamsathit, Adeloye and Soundharajan: the dynamic GA against the standard one. Figures 5 to 7, Tables 2 to 5."""

import time

import pandas as pd

import resjax
from experiments.common import Experiment, convergence, repeated, run, spread


def work(experiment: Experiment) -> None:
    study, size = experiment.study, experiment.size
    runs, population, generations = size(30, 2), size(200, 8), size(1500, 6)
    results, seconds = {}, {}
    for name, (method, settings) in {
        "ga": ("ga", {}),
        "dga": ("dga", {}),
        "dga, the paper's stop rule": ("dga", {"stop_rule": "paper"}),
    }.items():
        repeated(study, method, runs, population=population, generations=0, **settings)  # compiles
        began = time.perf_counter()
        results[name] = repeated(study, method, runs, population=population, generations=generations, **settings)
        seconds[name] = time.perf_counter() - began
    equal = round(spread(results["dga"])["evaluations a run"] / population) - 1
    compared = results | {
        "ga, at dga's evaluations": repeated(study, "ga", runs, population=population, generations=equal)
    }
    methods = pd.DataFrame({name: spread(result) for name, result in compared.items()}).T
    methods["time against ga"] = pd.Series(seconds) / seconds["ga"]
    methods.loc["auto, one run", "best"] = resjax.optimize(study, generations=size(None, 2), evidence=False).objective
    experiment.table("methods", methods)

    by_population = {
        n: spread(repeated(study, "ga", runs, population=n, generations=generations)) for n in size([50, 100, 250], [])
    }
    populations = pd.DataFrame(by_population | {population: spread(results["ga"])}).T.sort_index()
    experiment.table("figure-5-population", populations)
    lengths = {
        n: spread(repeated(study, "ga", runs, population=population, generations=n)) for n in size([100, 3000], [2])
    }
    experiment.table("table-2-generations", pd.DataFrame(lengths | {generations: spread(results["ga"])}).T.sort_index())

    def dga(g: int, r: int) -> float:
        settings = {"set_generations": g, "repeats": r, "stop_rule": "paper"}
        return spread(repeated(study, "dga", runs, population=population, generations=generations, **settings))["mean"]

    grid = pd.DataFrame(
        {f"r = {r}": {g: dga(g, r) for g in size([2, 5, 10, 15, 20], [2])} for r in size([3, 5, 7, 10], [7])}
    )
    experiment.table("table-3-g-and-r", grid.rename_axis("g"))
    best = {name: results[name] for name in ("ga", "dga")}
    experiment.table("table-4-curves", pd.concat([best[name].curves.add_prefix(f"{name} ") for name in best], axis=1))
    experiment.table("table-5-indices", resjax.simulate(study, best).comparison)

    each_run = pd.DataFrame({name: result.runs["objectives"] for name, result in best.items()})
    experiment.figure(
        "figures-5-to-7",
        lambda ax: populations["mean"].plot(
            ax=ax, marker="o", xlabel="Population", ylabel="Objective, mean of the runs"
        ),
        lambda ax: each_run.plot(ax=ax, style=["o", "x"], xlabel="Run", ylabel="Objective"),
        lambda ax: grid.plot(ax=ax, marker="o", xlabel="Generations in a set, g", ylabel="Objective, mean of the runs"),
    )
    experiment.figure("convergence-and-curves", convergence(results), lambda ax: results["dga"].plot("curves", ax))


if __name__ == "__main__":
    run("ubonratana", __doc__, work, study="ubonratana")

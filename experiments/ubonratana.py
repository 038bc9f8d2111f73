"""This script rebuilds Figures 5 to 7 and Tables 2 to 5 of the Ubonratana paper.

Chiamsathit, Adeloye and Soundharajan, "A new dynamic genetic algorithm for optimising the reservoir operating rule
curves: a case study of the Ubonrantana reservoir, Thailand".

It compares the dynamic genetic algorithm (`dga`) with the standard one (`ga`), and varies the settings of each.
"""

import time
from dataclasses import dataclass

import pandas as pd

import resjax
from experiments.common import (
    Experiment,
    Settings,
    convergence_panel,
    optimize_repeatedly,
    run_script,
    run_statistics,
    statistics_table,
)

SUMMARY = (
    "Chiamsathit, Adeloye and Soundharajan: the dynamic GA against the standard one. Figures 5 to 7, Tables 2 to 5."
)
# Each label in the table has a method and its settings.
VARIANTS: dict[str, tuple[str, Settings]] = {
    "ga": ("ga", {}),
    "dga": ("dga", {}),
    "dga, the paper's stop rule": ("dga", {"stop_rule": "paper"}),
}


@dataclass(frozen=True)
class Setup:
    """A setup is the study and the size of search that all the tables start from."""

    study: resjax.Study
    runs: int
    population: int
    generations: int

    def search(self, method: str, **changes: int | str) -> resjax.Result:
        """Make the runs of a method at this size, apart from any `changes`."""
        settings = {"population": self.population, "generations": self.generations, **changes}
        return optimize_repeatedly(self.study, method, self.runs, **settings)


def compare_methods(experiment: Experiment, setup: Setup) -> dict[str, resjax.Result]:
    """Run and time each variant, write the table of methods, and return the variants' results."""
    results = {}
    seconds = {}
    for label, (method, settings) in VARIANTS.items():
        setup.search(method, generations=0, **settings)  # this compiles, so that compiling is not timed
        start_time = time.perf_counter()
        results[label] = setup.search(method, **settings)
        seconds[label] = time.perf_counter() - start_time

    dga_evaluations = run_statistics(results["dga"])["evaluations a run"]
    equal_generations = round(dga_evaluations / setup.population) - 1  # the first population is not a generation
    shortened_ga = setup.search("ga", generations=equal_generations)

    table = statistics_table(results | {"ga, at dga's evaluations": shortened_ga})
    table["time against ga"] = pd.Series(seconds) / seconds["ga"]
    auto = resjax.optimize(setup.study, generations=experiment.size(full=None, quick=2), evidence=False)
    table.loc["auto, one run", "best"] = auto.objective
    experiment.write_table("methods", table)
    return results


def vary_ga_setting(setup: Setup, name: str, values: list[int], known: dict[int, resjax.Result]) -> pd.DataFrame:
    """Return the statistics of `ga` at each value of a setting, and at the values whose results are `known`."""
    results = {value: setup.search("ga", **{name: value}) for value in values}
    rows = {value: run_statistics(result) for value, result in (results | known).items()}
    return pd.DataFrame(rows).T.sort_index()


def vary_dga_sets(experiment: Experiment, setup: Setup) -> pd.DataFrame:
    """Return the mean objective of `dga`, by the generations in a set (the paper's g) and its repeats (r)."""
    columns = {}
    for repeats in experiment.size(full=[3, 5, 7, 10], quick=[7]):
        mean_objectives = {}
        for set_generations in experiment.size(full=[2, 5, 10, 15, 20], quick=[2]):
            result = setup.search("dga", set_generations=set_generations, repeats=repeats, stop_rule="paper")
            mean_objectives[set_generations] = run_statistics(result)["mean"]
        columns[f"r = {repeats}"] = mean_objectives
    return pd.DataFrame(columns)


def write_best_curves(experiment: Experiment, study: resjax.Study, results: dict[str, resjax.Result]) -> None:
    """Write Tables 4 and 5, which give each method's best curves and their indices of performance."""
    curves = [result.curves.add_prefix(f"{method} ") for method, result in results.items()]
    experiment.write_table("table-4-curves", pd.concat(curves, axis=1))
    experiment.write_table("table-5-indices", resjax.simulate(study, results).comparison)


def main(experiment: Experiment) -> None:
    """Write the tables in the paper's order, and then the figures."""
    setup = Setup(
        experiment.load_study(),
        runs=experiment.size(full=30, quick=2),
        population=experiment.size(full=200, quick=8),
        generations=experiment.size(full=1500, quick=6),
    )
    results = compare_methods(experiment, setup)

    populations = experiment.size(full=[50, 100, 250], quick=[])
    by_population = vary_ga_setting(setup, "population", populations, known={setup.population: results["ga"]})
    experiment.write_table("figure-5-population", by_population)

    generations = experiment.size(full=[100, 3000], quick=[2])
    by_generations = vary_ga_setting(setup, "generations", generations, known={setup.generations: results["ga"]})
    experiment.write_table("table-2-generations", by_generations)

    by_sets = vary_dga_sets(experiment, setup)
    experiment.write_table("table-3-g-and-r", by_sets.rename_axis("g"))

    ga_and_dga = {method: results[method] for method in ("ga", "dga")}
    write_best_curves(experiment, setup.study, ga_and_dga)

    by_run = pd.DataFrame({method: result.runs["objectives"] for method, result in ga_and_dga.items()})
    mean_label = "Objective, mean of the runs"
    experiment.write_figure(
        "figures-5-to-7",
        lambda axes: by_population["mean"].plot(ax=axes, marker="o", xlabel="Population", ylabel=mean_label),
        lambda axes: by_run.plot(ax=axes, style=["o", "x"], xlabel="Run", ylabel="Objective"),
        lambda axes: by_sets.plot(ax=axes, marker="o", xlabel="Generations in a set, g", ylabel=mean_label),
    )
    experiment.write_figure(
        "convergence-and-curves",
        convergence_panel(results),
        lambda axes: results["dga"].plot("curves", axes),
    )


if __name__ == "__main__":
    run_script("ubonratana", SUMMARY, main, default_study="ubonratana")

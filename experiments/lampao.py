"""This script rebuilds Tables 1 to 4 of the Lam Pao paper.

Hormwichian, Kangrang, Lamom, Chaleeraktragoon and Patamatamkul (2012), "Coupled-operations model and a conditional
differential evolution algorithm for improving reservoir management".

It compares conditional differential evolution (`cde`) with the conditional genetic algorithm (`cga`). Their curves
are then tried on synthetic inflows, and with more demand or less inflow.
"""

import pandas as pd

import resjax
from experiments.common import (
    Experiment,
    Settings,
    convergence_panel,
    optimize_repeatedly,
    run_script,
    statistics_table,
)

SUMMARY = "The Lam Pao paper: conditional DE and GA, then Monte Carlo and stress tests of their curves. Tables 1 to 4."
# The paper tries four pairs of a crossover rate (CR) and a differential weight (F). The fourth is the default of `cde`.
OTHER_DE_SETTINGS = [(0.2, 0.3), (0.6, 0.5), (0.95, 0.8)]


def search(experiment: Experiment, study: resjax.Study, method: str, **changes: float) -> resjax.Result:
    """Make the runs of one method. `cde` and `cga` have the same population and generations, and so evaluations."""
    settings: Settings = experiment.size(full={}, quick={"population": 8, "generations": 3})
    return optimize_repeatedly(study, method, experiment.size(full=30, quick=2), **changes, **settings)


def write_methods(experiment: Experiment, results: dict[str, resjax.Result]) -> None:
    """Write how each method ended, and how far its median run had come on the way."""
    table = statistics_table(results)
    for method, result in results.items():
        for generation in experiment.size(full=[30, 100, 300], quick=[1]):
            table.loc[method, f"median after {generation}"] = result.history["median"][generation]
    experiment.write_table("methods", table)


def write_de_settings(experiment: Experiment, study: resjax.Study, default_result: resjax.Result) -> None:
    """Write Table 1, which compares the settings of `cde`."""
    results = {}
    for rate, weight in experiment.size(full=OTHER_DE_SETTINGS, quick=[]):
        label = f"CR {rate}, F {weight}"
        results[label] = search(experiment, study, "cde", crossover_rate=rate, differential_weight=weight)
    results["CR 0.9, F 0.8"] = default_result
    experiment.write_table("table-1-settings", statistics_table(results))


def write_synthetic_trials(experiment: Experiment, study: resjax.Study, results: dict[str, resjax.Result]) -> None:
    """Write Tables 2 to 4, which try the baseline and each method's curves on synthetic inflows."""
    sets = experiment.size(full=500, quick=3)
    curves = {"baseline": None, **results}
    statistics = resjax.monte_carlo(study, curves, sets=sets).statistics
    experiment.write_table("table-2-monte-carlo", statistics.filter(regex="^(objective|shortage|excess)", axis=0))

    grid = resjax.stress_test(study, curves, sets=sets).grid.filter(regex=r"_factor$|^(shortage|excess)\.")
    experiment.write_table("table-3-demand", vary_one_factor(grid, varied="demand_factor", fixed="inflow_factor"))
    experiment.write_table("table-4-inflow", vary_one_factor(grid, varied="inflow_factor", fixed="demand_factor"))


def vary_one_factor(grid: pd.DataFrame, varied: str, fixed: str) -> pd.DataFrame:
    """Return the rows of a stress test in which the `fixed` factor is 1, labelled with the `varied` one."""
    rows = grid[grid[fixed] == 1].drop(columns=fixed)
    return rows.set_index(varied, append=True)


def main(experiment: Experiment) -> None:
    """Run both methods, and write the tables and the figure."""
    study = experiment.load_study().replace(policy={"kind": "ramp"})
    results = {method: search(experiment, study, method) for method in ("cde", "cga")}
    write_methods(experiment, results)
    write_de_settings(experiment, study, results["cde"])
    write_synthetic_trials(experiment, study, results)
    experiment.write_figure(
        "convergence-and-curves",
        convergence_panel(results),
        lambda axes: results["cde"].plot("curves", axes),
    )


if __name__ == "__main__":
    run_script("lampao", SUMMARY, main, default_study="lampao")

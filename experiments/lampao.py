"""The Lam Pao paper: conditional DE and GA, then Monte Carlo and stress tests of their curves. Tables 1 to 4."""

import pandas as pd

import resjax
from experiments.common import Experiment, convergence, repeated, run, spread


def work(experiment: Experiment) -> None:
    study, size = experiment.study.replace(policy={"kind": "ramp"}), experiment.size
    runs, sets, settings = size(30, 2), size(500, 3), size({}, {"population": 8, "generations": 3})
    # Both have the same population and generations, and so the same evaluations.
    results = {method: repeated(study, method, runs, **settings) for method in ("cde", "cga")}
    methods = pd.DataFrame({name: spread(result) for name, result in results.items()}).T
    for name, result in results.items():
        for generation in size([30, 100, 300], [1]):
            methods.loc[name, f"median after {generation}"] = result.history["median"][generation]
    experiment.table("methods", methods)
    rates = {
        f"CR {rate}, F {weight}": spread(
            repeated(study, "cde", runs, crossover_rate=rate, differential_weight=weight, **settings)
        )
        for rate, weight in size([(0.2, 0.3), (0.6, 0.5), (0.95, 0.8)], [])
    }
    experiment.table("table-1-settings", pd.DataFrame(rates | {"CR 0.9, F 0.8": spread(results["cde"])}).T)

    curves = {"baseline": None, **results}
    trial = resjax.monte_carlo(study, curves, sets=sets)
    experiment.table("table-2-monte-carlo", trial.statistics.filter(regex="^(objective|shortage|excess)", axis=0))
    grid = resjax.stress_test(study, curves, sets=sets).grid.filter(regex=r"_factor$|^(shortage|excess)\.")
    for name, changed, held in (("table-3-demand", "demand", "inflow"), ("table-4-inflow", "inflow", "demand")):
        rows = grid[grid[f"{held}_factor"] == 1].drop(columns=f"{held}_factor")
        experiment.table(name, rows.set_index(f"{changed}_factor", append=True))
    experiment.figure("convergence-and-curves", convergence(results), lambda ax: results["cde"].plot("curves", ax))


if __name__ == "__main__":
    run("lampao", __doc__, work, study="lampao")

"""This script rebuilds Tables I and II and Figures 7 and 8 of the Shih-Men paper.

Chang, Chen and Chang (2005), "Optimizing the reservoir operating rule curves by genetic algorithms".

It compares genetic algorithms with binary and with real genes, and their curves with the curves in use.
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

SUMMARY = "The Shih-Men paper: binary and real encoding, against the curves in use. Tables I and II, Figures 7 and 8."


def run_encodings(experiment: Experiment, study: resjax.Study) -> dict[str, resjax.Result]:
    """Make the runs of each encoding. All have the same population and generations, and so the same evaluations."""
    runs = experiment.size(full=30, quick=2)
    settings: Settings = experiment.size(full={}, quick={"population": 8, "generations": 3})
    results = {method: optimize_repeatedly(study, method, runs, **settings) for method in ("binary-ga", "real-ga")}
    if not experiment.quick:
        results["binary-ga, 8 bits"] = optimize_repeatedly(study, "binary-ga", runs, bits=8)
    return results


def write_comparison(experiment: Experiment, name: str, table: pd.DataFrame) -> None:
    """Write a comparison of curves, with the share of the inflow that each releases."""
    table.loc["share of inflow released"] = table.loc["release (Mm3)"] / table.loc["inflow (Mm3)"]
    is_detail = table.index.str.contains(": ")  # such rows are about a single demand or place
    experiment.write_table(name, table[~is_detail])


def main(experiment: Experiment) -> None:
    """Run each encoding, and write the tables and the figures."""
    study = experiment.load_study()
    results = run_encodings(experiment, study)
    experiment.write_table("methods", statistics_table(results))

    simulation = resjax.simulate(study, {"real-ga": results["real-ga"], "binary-ga": results["binary-ga"]})
    write_comparison(experiment, "table-1-record", simulation.comparison)
    write_comparison(experiment, "table-2-driest-year", simulation.driest_year)
    experiment.write_figure(
        "figures-7-and-8",
        convergence_panel(results),
        lambda axes: simulation.plot("curves", axes),
    )


if __name__ == "__main__":
    run_script("shihmen", SUMMARY, main, default_study="shihmen")

"""This script rebuilds Table 4 of the Mahanadi paper, and adds the exact optimum.

Chauhan and Shrivastava, "Optimal operation of a three-reservoir system - a case study".

The paper runs two upper reservoirs to targets that the lowest one sets, and compares that with the historical
releases. Those are not published, so the standard policy stands in for them, with and without releases on call.
"""

import pandas as pd

import resjax
from experiments.common import Experiment, Settings, run_script

SUMMARY = (
    "The Mahanadi paper: three reservoirs run to targets, beside the exact optimum. Table 4. "
    "The paper's historical releases are not published. Two things stand in for them: the standard policy, and the "
    "same policy with upper dams that only spill."
)
FAILURE_SHARE = 0.01  # a failure year lacks more than this share of a mean year's demand
MAX_STEPS_FOR_SEVERAL_SEEDS = 360
QUICK_SETTINGS: Settings = {"population": 8, "upstream_population": 8, "generations": 2, "horizon": "average-year"}


def performance(result: resjax.Result) -> dict[str, float]:
    """Return a row of the table: the objective, the total volumes and the number of failure years."""
    monthly_deficits = result.compared_deficits.iloc[:, 0].to_numpy()
    years = len(monthly_deficits) // 12
    yearly_deficits = monthly_deficits[: 12 * years].reshape(-1, 12).sum(axis=1)
    tolerated_deficit = FAILURE_SHARE * result.totals["demand"] / years
    return {
        "objective": result.objective,
        "release": result.totals["release"],
        "deficit": result.totals["deficit"],
        "spill": result.totals["spill"],
        "failure years": (yearly_deficits > tolerated_deficit).sum(),
    }


def spill_only_curves(standard: resjax.Result) -> pd.DataFrame:
    """Return the standard policy's curves, with each upper dam's lower curve raised so that it only spills."""
    curves = standard.curves.copy()
    upper_dams = list(standard.reservoirs)[:-1]  # the lowest reservoir is listed last
    for name in upper_dams:
        curves[f"{name}.lower"] = standard.reservoirs[name]["flood_curve"]
    return curves


def main(experiment: Experiment) -> None:
    """Operate the system in each way, and write the table and the figure."""
    study = experiment.load_study()
    standard = resjax.simulate(study, "standard")

    settings: Settings = experiment.size(full={}, quick=QUICK_SETTINGS)
    seeds = 1 if experiment.quick or standard.steps > MAX_STEPS_FOR_SEVERAL_SEEDS else 3
    schedules = [resjax.schedule(study, "targets", seed=seed, **settings) for seed in range(seeds)]

    results = {
        "upper dams only spill": resjax.simulate(study, spill_only_curves(standard)),
        "standard policy": standard,
        **{f"targets, seed {schedule.seed}": schedule for schedule in schedules},
        "exact, year by year": resjax.schedule(study, horizon=settings.get("horizon", "yearly")),
        "exact, whole record": resjax.schedule(study),
    }
    rows = {name: performance(result) for name, result in results.items()}
    experiment.write_table("table-4", pd.DataFrame(rows).T)
    experiment.write_figure(
        "deficits-and-storage",
        lambda axes: schedules[0].plot("deficit", axes),
        lambda axes: schedules[0].plot("storage", axes),
    )


if __name__ == "__main__":
    run_script("mahanadi", SUMMARY, main, default_study="mahanadi")

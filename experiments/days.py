"""This script fits a daily hedging policy, and scores it on the record and on years left out of the fitting.

With `--data`, the study `folsom` is the model on which Herman and Giuliani (2018) fitted their policy trees.
"""

import time

import pandas as pd

import resjax
from experiments.common import Experiment, run_script
from experiments.reservoirs import folsom_by_days

SUMMARY = "Hedging by the day: on the record, and on years left out. With --data, `folsom` is that of the policy trees."
MM3_PER_TAF = 1.23348183754752


def mean_squared_deficits(result: resjax.Result) -> dict[str, float]:
    """Return the baseline's score, the fitted policy's, and its score on unseen years, in TAF² a day."""
    divisor = result.steps * MM3_PER_TAF**2
    unseen_gain = result.unseen_gain or 0  # a record may be too short to leave years out
    return {
        "baseline": result.baseline / divisor,
        "fitted": result.objective / divisor,
        "unseen": result.baseline * (1 - unseen_gain) / divisor,
    }


def main(experiment: Experiment) -> None:
    """Optimise the study with several seeds, and write a row for each."""
    if experiment.data and experiment.study_name == "folsom":
        study = folsom_by_days(experiment.data)
    else:
        study = experiment.load_study()

    rows = {}
    for seed in range(experiment.size(full=5, quick=1)):
        start_time = time.perf_counter()
        result = resjax.optimize(study, seed=seed, generations=experiment.size(full=None, quick=1))
        rows[seed] = mean_squared_deficits(result) | {"seconds": time.perf_counter() - start_time}
    experiment.write_table("taf-squared-a-day", pd.DataFrame(rows).T.rename_axis("seed"))


if __name__ == "__main__":
    run_script("days", SUMMARY, main, default_study="folsom")

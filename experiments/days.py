"""Hedging by the day: on the record, and on years left out. With --data, `folsom` is that of the policy trees."""

import time

import pandas as pd

import resjax
from experiments.common import Experiment, run
from experiments.reservoirs import folsom_by_days

TAF = 1.23348183754752


def work(experiment: Experiment) -> None:
    data, rows = experiment.data, {}
    study = folsom_by_days(data) if data and experiment.study_name == "folsom" else experiment.study
    for seed in range(experiment.size(5, 1)):
        began = time.perf_counter()
        result = resjax.optimize(study, seed=seed, generations=experiment.size(None, 1))
        size = result.steps * TAF**2
        rows[seed] = {
            "baseline": result.baseline / size,
            "fitted": result.objective / size,
            "unseen": result.baseline * (1 - (result.unseen_gain or 0)) / size,
            "seconds": time.perf_counter() - began,
        }
    experiment.table("taf-squared-a-day", pd.DataFrame(rows).T.rename_axis("seed"))


if __name__ == "__main__":
    run("days", __doc__, work, study="folsom")

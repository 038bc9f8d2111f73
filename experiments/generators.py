"""This script measures how closely the synthetic inflows of each generator keep the statistics of a record."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import resjax
from experiments.common import Experiment, run_script
from experiments.reservoirs import folsom

SUMMARY = "How closely 500 sets from each generator keep the statistics of a record."
INCREMENT_SHARE = 0.01  # of a month's mean flow; it is added before taking logs, since a flow may be zero


class LogStatistics(NamedTuple):
    """These are the statistics of the log flows, for each month of the year."""

    mean: np.ndarray  # [12, sites]
    deviation: np.ndarray  # [12, sites], the standard deviation
    lag_correlation: np.ndarray  # [12, sites], with the month before
    cross_correlation: np.ndarray  # [12, pairs of sites]


def colorado_sites(data: Path) -> resjax.Study:
    """Return a study of the four Colorado gauges as they are, without taking the upper ones from the lowest."""
    file = data / "colorado" / "natural-flow-monthly.csv"
    sites = [
        {
            "name": name,
            "capacity": 1000,
            "initial_storage": 0,
            "inflow": {"file": file, "column": f"{name}_af", "unit": "af"},
        }
        for name in ("flaming_gorge", "navajo", "blue_mesa", "lees_ferry")
    ]
    return resjax.Study(reservoir=sites, demand={"volume": 10, "reservoir": "lees_ferry"})


def log_statistics(log_flows: np.ndarray) -> LogStatistics:
    """Return the statistics of monthly log flows `[sets, steps, sites]`, with all sets pooled."""
    sites = log_flows.shape[2]
    site_pairs = np.triu_indices(sites, 1)
    means = []
    deviations = []
    lag_correlations = []
    cross_correlations = []
    for month in range(1, 13):  # the first step has no month before it, so its season comes last
        this_month = log_flows[:, month::12].reshape(-1, sites)
        month_before = log_flows[:, month - 1 : -1 : 12].reshape(-1, sites)
        # The rows and columns are the sites in this month, and then the sites in the month before.
        correlation = np.corrcoef(this_month, month_before, rowvar=False)
        means.append(this_month.mean(axis=0))
        deviations.append(this_month.std(axis=0, ddof=1))
        lag_correlations.append(correlation.diagonal(sites))
        cross_correlations.append(correlation[site_pairs])
    return LogStatistics(
        np.array(means), np.array(deviations), np.array(lag_correlations), np.array(cross_correlations)
    )


def errors(study: resjax.Study, method: str, count: int = 500) -> dict[str, float]:
    """Return the errors in the statistics of `count` synthetic sets, against those of the study's record.

    Each is the worst over all sites and months, except "lag, mean" and "cross, mean", which are means over them.
    """
    record = study.inflow.to_numpy().clip(0)[None]  # [1, steps, sites]
    steps = record.shape[1]
    inflows = resjax.generate(study, count, method).inflows.to_numpy()
    sets = inflows.reshape(steps, count, -1).transpose(1, 0, 2)  # [sets, steps, sites]

    monthly_means = np.array([record[0, month::12].mean(axis=0) for month in range(12)])
    increment = INCREMENT_SHARE * monthly_means[np.arange(steps) % 12]
    observed = log_statistics(np.log(record + increment))
    synthetic = log_statistics(np.log(sets + increment))

    lag_errors = np.abs(synthetic.lag_correlation - observed.lag_correlation)
    cross_errors = np.abs(synthetic.cross_correlation - observed.cross_correlation)  # empty for a single site
    return {
        "mean flow": np.abs(sets.mean(axis=(0, 1)) / record.mean(axis=(0, 1)) - 1).max(),
        "mean log": (np.abs(synthetic.mean - observed.mean) / observed.deviation).max(),
        "deviation": np.abs(synthetic.deviation / observed.deviation - 1).max(),
        "lag, mean": lag_errors.mean(),
        "lag, worst": lag_errors.max(),
        "cross, mean": cross_errors.sum() / max(cross_errors.size, 1),
        "cross, worst": cross_errors.max(initial=0),
    }


def load_studies(data: Path | None) -> dict[str, resjax.Study]:
    """Return studies of three real records, or of Lam Pao's reconstruction if there is no folder of records."""
    lampao = resjax.load_study("lampao")
    if data is None:
        return {"lampao": lampao}
    arroyo_flow = resjax.read(data / "agency-formats" / "usgs-11176400-daily.rdb", unit="cfs")
    return {
        "folsom": folsom(data),
        "colorado": colorado_sites(data),
        "arroyo valle": lampao.replace(inflow=arroyo_flow),  # only the record matters, so any dam will do
    }


def main(experiment: Experiment) -> None:
    """Write the errors of each generator on each record."""
    methods = experiment.size(full=["hec4", "thomas-fiering", "kirsch", "hec4-paper"], quick=["hec4"])
    sets = experiment.size(full=500, quick=5)
    rows = {}
    for name, study in load_studies(experiment.data).items():
        for method in methods:
            rows[name, method] = errors(study, method, sets)
    experiment.write_table("errors", pd.DataFrame(rows).T)


if __name__ == "__main__":
    run_script("generators", SUMMARY, main)

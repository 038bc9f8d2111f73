"""How closely 500 sets from each generator keep the statistics of a record."""

from pathlib import Path

import numpy as np
import pandas as pd

import resjax
from experiments.common import Experiment, run
from experiments.reservoirs import folsom


def colorado_sites(data: Path) -> resjax.Study:
    """The four gauges as they are, without taking the upper ones from the lowest."""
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


def errors(study: resjax.Study, method: str, count: int = 500) -> dict[str, float]:
    """The worst over sites and months, unless named a mean. Logs are taken after adding 1% of the month's mean."""
    record = study.inflow.to_numpy().clip(0)[None]
    sets = (
        resjax.generate(study, count, method).inflows.to_numpy().reshape(record.shape[1], count, -1).transpose(1, 0, 2)
    )
    sites, pairs = record.shape[2], np.triu_indices(record.shape[2], 1)
    increment = (
        0.01 * np.array([record[0, month::12].mean(axis=0) for month in range(12)])[np.arange(record.shape[1]) % 12]
    )

    def statistics(flows: np.ndarray) -> list[np.ndarray]:
        logs, rows = np.log(flows + increment), []
        for month in range(1, 13):
            now, before = logs[:, month::12].reshape(-1, sites), logs[:, month - 1 : -1 : 12].reshape(-1, sites)
            correlation = np.corrcoef(now, before, rowvar=False)
            rows.append([now.mean(axis=0), now.std(axis=0, ddof=1), correlation.diagonal(sites), correlation[pairs]])
        return [np.array(column) for column in zip(*rows, strict=True)]

    (mean, deviation, lag, cross), drawn = statistics(record), statistics(sets)
    lags, crosses = np.abs(drawn[2] - lag), np.abs(drawn[3] - cross)
    return {
        "mean flow": np.abs(sets.mean(axis=(0, 1)) / record.mean(axis=(0, 1)) - 1).max(),
        "mean log": (np.abs(drawn[0] - mean) / deviation).max(),
        "deviation": np.abs(drawn[1] / deviation - 1).max(),
        "lag, mean": lags.mean(),
        "lag, worst": lags.max(),
        "cross, mean": crosses.sum() / max(crosses.size, 1),
        "cross, worst": crosses.max(initial=0),
    }


def work(experiment: Experiment) -> None:
    studies = {"lampao": resjax.load_study("lampao")}
    if data := experiment.data:
        arroyo = resjax.read(data / "agency-formats" / "usgs-11176400-daily.rdb", unit="cfs")
        studies = {
            "folsom": folsom(data),
            "colorado": colorado_sites(data),
            "arroyo valle": studies["lampao"].replace(inflow=arroyo),
        }
    methods = experiment.size(["hec4", "thomas-fiering", "kirsch", "hec4-paper"], ["hec4"])
    rows = {
        (name, method): errors(study, method, experiment.size(500, 5))
        for name, study in studies.items()
        for method in methods
    }
    experiment.table("errors", pd.DataFrame(rows).T)


if __name__ == "__main__":
    run("generators", __doc__, work)

"""Which way of fitting holds up? Fit on each window of 20 to 25 years, and score on the rest of the record."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import resjax
from experiments.common import Experiment, run
from experiments.reservoirs import long_records


def windows(study: resjax.Study, years: int, apart: int) -> Iterator[tuple[int, resjax.Study, resjax.Study]]:
    """The years before and after a window are joined. They begin in the same month, so the seasons still fit."""
    flow, length = study.inflow.iloc[:, 0], 12 * years
    for first in range(0, len(flow) - length + 1, 12 * apart):
        rest = pd.Series(np.delete(flow.to_numpy(), slice(first, first + length)), flow.index[:-length])
        window = flow.iloc[first : first + length]
        yield window.index[0].year, study.replace(inflow=window), study.replace(inflow=rest)


def work(experiment: Experiment) -> None:
    size, rows = experiment.size, {}
    studies = long_records(experiment.data) if experiment.data else {"study": experiment.study}
    for name, study in studies.items():
        for year, window, rest in windows(study, size(25 if len(study.inflow) > 900 else 20, 3), size(20, 100)):
            fitted = resjax.optimize(window, evidence=False, generations=size(None, 1), within=1e-7)
            chosen = resjax.recommend(window, generations=size(None, 1))
            standard = resjax.simulate(rest).objective
            rows[name, year] = {
                "optimize": resjax.simulate(rest, fitted).objective / standard,
                "recommend": resjax.simulate(rest.replace(policy=chosen.recommended), chosen).objective / standard,
            }
            print(name, year, rows[name, year], chosen.findings[0][:70], flush=True)
    scores = pd.DataFrame(rows).T.rename_axis(["record", "window from"])
    experiment.table("over-the-standard-policy", scores)
    experiment.table("in-all", pd.DataFrame({"mean": scores.mean(), "worst": scores.max()}))
    label = "On the other years, over the standard policy"
    experiment.figure("windows", lambda ax: scores.plot.bar(ax=ax, ylabel=label, xlabel=""))


if __name__ == "__main__":
    run("windows", __doc__, work, study="folsom")

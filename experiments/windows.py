"""Do curves fitted through an ensemble hold up better? Fit each 25-year window both ways, and score the other years."""

import numpy as np
import pandas as pd

import resjax
from experiments.common import Experiment, run


def work(experiment: Experiment) -> None:
    study, size = experiment.study, experiment.size
    flow, length = study.inflow.iloc[:, 0], 12 * size(25, 10)
    rows = {}
    for first in range(0, len(flow) - length + 1, 12 * size(10, 100)):
        window = study.replace(inflow=flow.iloc[first : first + length])
        settings = {"evidence": False, "generations": size(2399, 2)}
        fits = {
            "direct": resjax.optimize(window, generations=settings["generations"]),
            "ensemble": resjax.optimize(window, ensemble=size(100, 2), **settings),
        }
        # The years before and after the window are joined. They begin in the same month, so the seasons still fit.
        left_out = study.replace(
            inflow={
                "values": np.delete(flow.to_numpy(), slice(first, first + length)),
                "start": f"{flow.index[0]:%Y-%m}",
                "unit": "Mm3",
                "column": None,
            }
        )
        rows[flow.index[first].year] = resjax.simulate(left_out, fits).compared
    scores = pd.DataFrame(rows).T.rename_axis("window from")
    wins = scores.eq(scores.min(axis=1), axis=0).sum()
    experiment.table("left-out-years", pd.concat([scores, pd.DataFrame({"mean": scores.mean(), "wins": wins}).T]))
    experiment.figure(
        "left-out-years",
        lambda ax: scores.plot(ax=ax, style=["o-", "s--", "x:"], ylabel="Objective on the years left out"),
    )


if __name__ == "__main__":
    run("windows", __doc__, work, study="folsom")

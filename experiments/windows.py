"""This script compares `optimize` with `recommend` on years to which their rules were not fitted.

Each is fitted to a window of a record. Its score is its objective on the rest, over that of the standard policy.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

import resjax
from experiments.common import Experiment, run_script
from experiments.reservoirs import long_record_studies

SUMMARY = "Which way of fitting holds up? Fit on each window of 20 to 25 years, and score on the rest of the record."
LONG_RECORD_MONTHS = 900  # a record with more has windows of 25 years, and any other of 20
PRINTED_CHARACTERS = 70  # of the first finding of `recommend`


class Split(NamedTuple):
    """A split divides a study's record into a window of years and the rest."""

    first_year: int  # of the window
    window: resjax.Study
    rest: resjax.Study


def split_record(study: resjax.Study, window_years: int, years_apart: int) -> Iterator[Split]:
    """Yield a split for each window, where the windows start `years_apart`.

    The years before and after a window are joined. They begin in the same month, so the seasons still fit.
    """
    flow = study.inflow.iloc[:, 0]
    window_months = 12 * window_years
    for start in range(0, len(flow) - window_months + 1, 12 * years_apart):
        rows = slice(start, start + window_months)
        window = flow.iloc[rows]
        rest = pd.Series(np.delete(flow.to_numpy(), rows), flow.index[:-window_months])
        yield Split(window.index[0].year, study.replace(inflow=window), study.replace(inflow=rest))


def fit_and_score(split: Split, generations: int | None) -> tuple[dict[str, float], str]:
    """Return the score of each way of fitting, and the first finding of `recommend`."""
    optimum = resjax.optimize(split.window, evidence=False, generations=generations, within=1e-7)
    recommendation = resjax.recommend(split.window, generations=generations)

    standard_objective = resjax.simulate(split.rest).objective
    rest_under_recommended_policy = split.rest.replace(policy=recommendation.recommended)
    scores = {
        "optimize": resjax.simulate(split.rest, optimum).objective / standard_objective,
        "recommend": resjax.simulate(rest_under_recommended_policy, recommendation).objective / standard_objective,
    }
    return scores, recommendation.findings[0]


def main(experiment: Experiment) -> None:
    """Score every window of every record, and write the tables and the figure."""
    studies = long_record_studies(experiment.data) if experiment.data else {"study": experiment.load_study()}
    years_apart = experiment.size(full=20, quick=100)
    generations = experiment.size(full=None, quick=1)
    rows = {}
    for name, study in studies.items():
        full_window_years = 25 if len(study.inflow) > LONG_RECORD_MONTHS else 20
        window_years = experiment.size(full=full_window_years, quick=3)
        for split in split_record(study, window_years, years_apart):
            scores, finding = fit_and_score(split, generations)
            rows[name, split.first_year] = scores
            print(name, split.first_year, scores, finding[:PRINTED_CHARACTERS], flush=True)

    table = pd.DataFrame(rows).T.rename_axis(["record", "window from"])
    experiment.write_table("over-the-standard-policy", table)
    experiment.write_table("in-all", pd.DataFrame({"mean": table.mean(), "worst": table.max()}))
    label = "On the other years, over the standard policy"
    experiment.write_figure("windows", lambda axes: table.plot.bar(ax=axes, ylabel=label, xlabel=""))


if __name__ == "__main__":
    run_script("windows", SUMMARY, main, default_study="folsom")

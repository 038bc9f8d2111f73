"""The Mahanadi paper: three reservoirs run to targets, beside the exact optimum. Table 4.

The paper's historical releases are not published. Two things stand in for them: the standard policy, and the
same policy with upper dams that only spill.
"""

import pandas as pd

import resjax
from experiments.common import Experiment, run


def figures(result: resjax.Result) -> dict[str, float]:
    deficits = result.compared_deficits.iloc[:, 0].to_numpy()
    years = deficits[: len(deficits) // 12 * 12].reshape(-1, 12).sum(axis=1)
    totals = {name: result.totals[name] for name in ("release", "deficit", "spill")}
    return {
        "objective": result.objective,
        **totals,
        "failure years": (years > 0.01 * result.totals["demand"] / len(years)).sum(),
    }


def work(experiment: Experiment) -> None:
    study, size = experiment.study, experiment.size
    standard = resjax.simulate(study, "standard")
    unhelped = standard.curves.copy()
    for name, limits in list(standard.reservoirs.items())[:-1]:  # the lowest reservoir is listed last
        unhelped[f"{name}.lower"] = limits["flood_curve"]
    settings = size({}, {"population": 8, "upstream_population": 8, "generations": 2, "horizon": "average-year"})
    runs = [
        resjax.schedule(study, "targets", seed=seed, **settings)
        for seed in range(size(3 if standard.steps <= 360 else 1, 1))
    ]
    rows = {
        "upper dams only spill": figures(resjax.simulate(study, unhelped)),
        "standard policy": figures(standard),
        **{f"targets, seed {result.seed}": figures(result) for result in runs},
        "exact, year by year": figures(resjax.schedule(study, horizon=settings.get("horizon", "yearly"))),
        "exact, whole record": figures(resjax.schedule(study)),
    }
    experiment.table("table-4", pd.DataFrame(rows).T)
    experiment.figure(
        "deficits-and-storage", lambda ax: runs[0].plot("deficit", ax), lambda ax: runs[0].plot("storage", ax)
    )


if __name__ == "__main__":
    run("mahanadi", __doc__, work, study="mahanadi")

"""The Shih-Men paper: binary and real coding, against the curves in use. Tables I and II, Figures 7 and 8."""

import pandas as pd

import resjax
from experiments.common import Experiment, convergence, repeated, run, spread


def work(experiment: Experiment) -> None:
    study, size = experiment.study, experiment.size
    runs, settings = size(30, 2), size({}, {"population": 8, "generations": 3})
    variants: dict[str, tuple[str, dict[str, int]]] = {"binary-ga": ("binary-ga", {}), "real-ga": ("real-ga", {})}
    variants |= size({"binary-ga, 8 bits": ("binary-ga", {"bits": 8})}, {})
    # All have the same population and generations, and so the same evaluations.
    results = {name: repeated(study, method, runs, **settings, **more) for name, (method, more) in variants.items()}
    experiment.table("methods", pd.DataFrame({name: spread(result) for name, result in results.items()}).T)

    compared = resjax.simulate(study, {"real-ga": results["real-ga"], "binary-ga": results["binary-ga"]})
    for name, table in {"table-1-record": compared.comparison, "table-2-driest-year": compared.driest_year}.items():
        table.loc["share of inflow released"] = table.loc["release (Mm3)"] / table.loc["inflow (Mm3)"]
        experiment.table(name, table[~table.index.str.contains(": ")])
    experiment.figure("figures-7-and-8", convergence(results), lambda ax: compared.plot("curves", ax))


if __name__ == "__main__":
    run("shihmen", __doc__, work, study="shihmen")

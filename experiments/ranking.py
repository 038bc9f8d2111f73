"""Every method on every reservoir over 20 seeds: at equal evaluations, and `auto` left to stop by itself."""

import time

import numpy as np
import pandas as pd

import resjax
from experiments.common import Experiment, repeated, run
from experiments.reservoirs import collection
from resjax._search.methods import AUTO, METHODS

CLOSE = 2e-4  # of the best that any method found


def work(experiment: Experiment) -> None:
    size = experiment.size
    seeds, budget = size(20, 2), size(51_200, 1024)
    studies = size(collection(experiment.data), {"mula": resjax.load_study("mula")})
    excess, alone = {}, {}
    for name, study in studies.items():
        found = {}
        for method in size(["ga", "binary-ga", "real-ga", "dga", "de", "cde", "cga"], ["de"]):
            settings = METHODS[method]
            generations = budget // (settings["population"] * settings.get("repeats", 1)) - 1
            found[method] = repeated(study, method, seeds, generations=generations).runs["objectives"]
        found["auto"] = [
            resjax.optimize(
                study, seed=s, generations=budget // (AUTO["islands"] * AUTO["population"]) - 1, evidence=False
            ).objective
            for s in range(seeds)
        ]
        began = time.perf_counter()
        free = [resjax.optimize(study, seed=seed, evidence=False) for seed in range(seeds)]
        seconds = (time.perf_counter() - began) / seeds
        objectives = np.array([result.objective for result in free])
        best = min(objectives.min(), *map(min, found.values()))
        excess[name] = {method: 100 * (np.median(values) / best - 1) for method, values in found.items()}
        alone[name] = {
            "best found": best,
            "seeds within 0.02%": (objectives <= best * (1 + CLOSE)).sum(),
            "worst excess, %": 100 * (objectives.max() / best - 1),
            "evaluations": np.median([result.evaluations for result in free]),
            "seconds": seconds,
        }
        print(name, alone[name], flush=True)
    table = pd.DataFrame(excess).T
    table.loc["mean rank"] = table.rank(axis=1).mean()
    experiment.table("median-excess-percent", table)
    experiment.table("auto-by-itself", pd.DataFrame(alone).T)


if __name__ == "__main__":
    run("ranking", __doc__, work)

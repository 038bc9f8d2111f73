"""This module times days against months, a large river against a small one, and a river against Pywr."""

import time
from functools import partial

import jax
import numpy as np
import pandas as pd

import resjax
from experiments.benchmark import pywr_rivers
from experiments.benchmark.simulation import Task, fastest_seconds
from experiments.reservoirs import Section

MAX_PYWR_YEARS = 10


def branching_river(dams: int, months: int) -> resjax.Study:
    """Return a river in which each dam flows to a weir of its own, and two weirs flow into each dam."""
    random = np.random.default_rng(0)

    def place(name: str, downstream: str | None) -> Section:
        inflow = {"values": random.lognormal(1, 1, months), "start": "2000-01"}
        return {"name": name, "downstream": downstream, "inflow": inflow}

    def demand(place_name: str, returns: float) -> Section:
        return {"name": f"users at {place_name}", "at": place_name, "volume": 5, "returns": returns}

    storages = {"capacity": 50, "initial_storage": 30}
    reservoirs = [place(f"dam {index}", downstream=f"weir {index}") | storages for index in range(dams)]
    junctions = []
    demands = []
    for index in range(dams):
        dam_below = f"dam {(index - 1) // 2}" if index > 0 else None  # the first weir is the river's mouth
        junctions.append(place(f"weir {index}", downstream=dam_below))
        demands.append(demand(f"dam {index}", returns=0))
        demands.append(demand(f"weir {index}", returns=0.3))
    return resjax.Study(reservoir=reservoirs, junction=junctions, demand=demands)


def single_reservoir(step: str, policy: str, years: int) -> resjax.Study:
    """Return one reservoir with evaporation and a flood curve, on the same daily flows whatever its `step`."""
    days = pd.date_range("1900-01-01", f"{1899 + years}-12-31")
    return resjax.Study(
        step=step,
        policy=policy,
        demand={"volume": 0.8, "unit": "Mm3/d"},
        inflow=pd.Series(np.random.default_rng(0).lognormal(0, 1, len(days)), days),
        reservoir={
            "capacity": 200,
            "initial_storage": 100,
            "flood_curve": {"01-01": 120, "06-01": 200},
            "area": {"slope": 0.05, "intercept": 2},
            "net_evaporation_mm": [60] * 12,
        },
    )


def build_studies(years: int, dams_in_large_river: int) -> dict[str, resjax.Study]:
    """Return a reservoir under two policies by months and by days, a small river, and a large one."""
    studies = {}
    for policy in ("two-curve", "hedging"):
        for step in ("month", "day"):
            studies[f"{policy}, {step}s"] = single_reservoir(step, policy, years)
    for dams in (2, dams_in_large_river):
        studies[f"{2 * dams} places"] = branching_river(dams, months=12 * years)
    return studies


def measure(*, quick: bool) -> pd.DataFrame:
    """Return the speed of each study, and the seconds of its first call. A step is one place for one period."""
    population = 64 if quick else 4096
    years = 2 if quick else 112
    river = pywr_rivers.river(days=365 * min(years, MAX_PYWR_YEARS))
    studies = build_studies(years, dams_in_large_river=3 if quick else 20)
    studies["river"] = river.study

    tasks: dict[str, Task] = {"river, Pywr": river.run_pywr}
    steps = {"river, Pywr": river.study.inflow.size}
    first_call_seconds = {}
    for name, study in studies.items():
        lower_bounds = study.bounds[0].astype(np.float32)
        curves = jax.device_put(np.tile(lower_bounds, (population, 1, 1)))
        tasks[name] = partial(resjax.evaluate, study, curves)
        steps[name] = population * study.inflow.size
        start_time = time.perf_counter()
        jax.block_until_ready(tasks[name]())
        first_call_seconds[name] = time.perf_counter() - start_time

    speeds = pd.Series(steps) / fastest_seconds(tasks, rounds=1 if quick else 7) / 1e6
    return pd.DataFrame({"million steps a second": speeds, "seconds, first call": pd.Series(first_call_seconds)})

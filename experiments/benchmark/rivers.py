"""Days against months, a large river against a small one, and a river against Pywr."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

import resjax
from experiments.benchmark import pywr_rivers
from experiments.benchmark.simulation import fastest


def branching(dams: int, steps: int) -> resjax.Study:
    """Each dam flows to a junction of its own, and two of those into each dam."""
    random = np.random.default_rng(0)

    def place(name: str, below: str | None) -> dict[str, Any]:
        return {
            "name": name,
            "downstream": below,
            "inflow": {"values": random.lognormal(1, 1, steps), "start": "2000-01"},
        }

    return resjax.Study(
        reservoir=[place(f"dam {at}", f"weir {at}") | {"capacity": 50, "initial_storage": 30} for at in range(dams)],
        junction=[place(f"weir {at}", f"dam {(at - 1) // 2}" if at else None) for at in range(dams)],
        demand=[
            {"name": f"users at {kind} {at}", "at": f"{kind} {at}", "volume": 5, "returns": returns}
            for at in range(dams)
            for kind, returns in (("dam", 0), ("weir", 0.3))
        ],
    )


def lake(step: str, policy: str, years: int) -> resjax.Study:
    days = pd.date_range("1900-01-01", f"{1899 + years}-12-31")
    return resjax.Study(
        step=step, policy=policy, demand={"volume": 0.8, "unit": "Mm3/d"},
        inflow=pd.Series(np.random.default_rng(0).lognormal(0, 1, len(days)), days),
        reservoir={
            "capacity": 200, "initial_storage": 100, "flood_curve": {"01-01": 120, "06-01": 200},
            "area": {"slope": 0.05, "intercept": 2}, "net_evaporation_mm": [60] * 12,
        },
    )  # fmt: skip


def measure(quick: bool) -> pd.DataFrame:
    """A step is one place for one period."""
    population, years = (64, 2) if quick else (4096, 112)
    river, in_pywr = pywr_rivers.river(365 * min(years, 10))
    studies = {
        f"{policy}, {step}s": lake(step, policy, years)
        for policy in ("two-curve", "hedging")
        for step in ("month", "day")
    }
    studies |= {f"{2 * dams} places": branching(dams, 12 * years) for dams in (2, 3 if quick else 20)} | {
        "river": river
    }
    runs: dict[str, Callable[[], Any]] = {"river, Pywr": in_pywr}
    steps, compiling = {"river, Pywr": river.inflow.size}, {}
    for name, study in studies.items():
        curves = np.tile(study.bounds[0].astype(np.float32), (population, 1, 1))
        runs[name], began = partial(resjax.evaluate, study, jax.device_put(curves)), time.perf_counter()
        jax.block_until_ready(runs[name]())
        steps[name], compiling[name] = population * study.inflow.size, time.perf_counter() - began
    speeds = pd.Series(steps) / fastest(runs, 1 if quick else 7) / 1e6
    return pd.DataFrame({"million steps a second": speeds, "seconds, first call": pd.Series(compiling)})

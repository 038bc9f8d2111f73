"""Simulation and optimisation beside other tools, and growth with size. Needs --data, for Folsom's record."""

import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from experiments.benchmark import growth, rivers, searches, simulation
from experiments.common import Experiment, run

os.environ.setdefault("OMP_WAIT_POLICY", "passive")  # Numba's idle threads must not spin while others are timed


def in_new_process(module: str, *arguments: object, **environment: str) -> tuple[float, str]:
    began, command = (
        time.perf_counter(),
        [sys.executable, "-m", f"experiments.benchmark.{module}", *map(str, arguments)],
    )
    printed = subprocess.run(
        command, env=os.environ | environment, check=True, stdout=subprocess.PIPE, text=True
    ).stdout
    return time.perf_counter() - began, printed


def time_to_best(data: Path, seeds: int, cold_seeds: int) -> pd.DataFrame:
    """Mean seconds, restarts counted. A cold start is a new process that imports, reads the file and compiles."""
    ready = {name: prepare(data) for name, prepare in searches.SEARCHES.items()}
    rows = []
    for seed in range(seeds + 1):
        for name, search in ready.items():
            if name == "pymoo_de" and seed not in (1, 2):  # far behind, and most of the benchmark's time
                continue
            began = time.perf_counter()
            search(seed)
            rows += [(name, "warm", time.perf_counter() - began)] * bool(seed)  # the first round compiles
    with tempfile.TemporaryDirectory() as folder:
        kept = {"JAX_COMPILATION_CACHE_DIR": folder, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
        for seed in range(1, cold_seeds + 1):
            rows += [
                (name, "cold", in_new_process("searches", name, data, seed)[0])
                for name in ready
                if name != "pymoo_de" or seed == 1
            ]
        for seed in range(cold_seeds + 1 if cold_seeds else 0):
            seconds, _ = in_new_process("searches", "resjax_to_its_own_end", data, seed, **kept)
            rows += [("resjax_to_its_own_end", "cold, compiled before", seconds)] * bool(seed)
    return pd.DataFrame(rows, columns=["tool", "start", "seconds"]).pivot_table("seconds", "tool", "start", sort=False)


def bars(ax: Axes, table: pd.DataFrame, label: str) -> None:
    table[::-1].plot.barh(
        ax=ax, logx=True, width=0.8, color=["#0072B2", "#E69F00", "#009E73", "#CC79A7"], xlabel=label, ylabel=""
    )
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=8, columnspacing=1)


def work(experiment: Experiment) -> None:
    if (data := experiment.data) is None:
        sys.exit("the benchmark needs --data")
    speeds = simulation.measure(data, experiment.quick)
    experiment.table("million-steps-a-second", speeds)
    gc.collect()  # Pywr's solver aborts the process if it is collected in another thread
    experiment.table("days-and-rivers", rivers.measure(experiment.quick))
    gc.collect()
    seconds = time_to_best(data, *experiment.size((30, 3), (1, 0)))
    experiment.table("seconds-to-best-known", seconds)
    cases = experiment.size(growth.CASES, [("read", 1)])
    experiment.table(
        "growth", pd.DataFrame({str(case): json.loads(in_new_process("growth", data, *case)[1]) for case in cases}).T
    )
    experiment.figure(
        "benchmark",
        lambda ax: bars(
            ax,
            speeds[["resjax", "Numba", "plain JAX", "NumPy"]].dropna(subset="Numba"),
            "Million steps a second (more is better)",
        ),
        lambda ax: bars(
            ax,
            seconds.filter(["warm", "cold"]).rename(index=lambda name: name.replace("_", " ")),
            "Seconds to Folsom's best (less is better)",
        ),
    )


if __name__ == "__main__":
    run("benchmark", __doc__, work)

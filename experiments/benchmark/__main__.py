"""This script runs every benchmark, and writes the tables and the figure of docs/performance.md."""

import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from experiments.benchmark import growth, rivers, searches, simulation
from experiments.common import Experiment, run_script

os.environ.setdefault("OMP_WAIT_POLICY", "passive")  # Numba's idle threads must not spin while others are timed

SUMMARY = "Simulation and optimisation beside other tools, and growth with size. Needs --data, for Folsom's record."
# pymoo is far behind, and would take most of the benchmark's time, so it gets only these seeds.
PYMOO_WARM_SEEDS = (1, 2)
PYMOO_COLD_SEED = 1
WARM_UP_SEED = 0  # its search compiles, and is not counted
BAR_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7"]


class ProcessRun(NamedTuple):
    """A process run tells how long a new process took, and what it printed."""

    seconds: float
    output: str


class Timing(NamedTuple):
    """A timing is how long one search took to find the best known curves."""

    tool: str  # a key of `searches.SEARCHES`
    start: str  # such as "warm" or "cold"
    seconds: float


def run_in_new_process(module: str, *arguments: object, **environment: str) -> ProcessRun:
    """Run a module of this package as a program, with more variables in its environment."""
    command = [sys.executable, "-m", f"experiments.benchmark.{module}", *map(str, arguments)]
    start_time = time.perf_counter()
    process = subprocess.run(command, env=os.environ | environment, check=True, stdout=subprocess.PIPE, text=True)
    return ProcessRun(time.perf_counter() - start_time, process.stdout)


def time_warm_starts(data: Path, seeds: int) -> list[Timing]:
    """Time the searches in turns in this process, once they are compiled."""
    prepared_searches = {tool: prepare(data) for tool, prepare in searches.SEARCHES.items()}
    timings = []
    for seed in range(seeds + 1):
        for tool, search in prepared_searches.items():
            if tool == "pymoo_de" and seed not in PYMOO_WARM_SEEDS:
                continue
            start_time = time.perf_counter()
            search(seed)
            seconds = time.perf_counter() - start_time
            if seed != WARM_UP_SEED:
                timings.append(Timing(tool, "warm", seconds))
    return timings


def time_cold_starts(data: Path, seeds: int) -> list[Timing]:
    """Time each search in a new process, which imports, reads the record and compiles."""
    timings = []
    for seed in range(1, seeds + 1):
        for tool in searches.SEARCHES:
            if tool == "pymoo_de" and seed != PYMOO_COLD_SEED:
                continue
            seconds = run_in_new_process("searches", tool, data, seed).seconds
            timings.append(Timing(tool, "cold", seconds))
    return timings


def time_cached_starts(data: Path, seeds: int) -> list[Timing]:
    """Time resjax in a new process that finds its compiled code in JAX's cache."""
    tool = "resjax_to_its_own_end"
    timings = []
    with tempfile.TemporaryDirectory() as folder:
        environment = {"JAX_COMPILATION_CACHE_DIR": folder, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
        for seed in range(seeds + 1):
            seconds = run_in_new_process("searches", tool, data, seed, **environment).seconds
            if seed != WARM_UP_SEED:
                timings.append(Timing(tool, "cold, compiled before", seconds))
    return timings


def time_to_best(data: Path, warm_seeds: int, cold_seeds: int) -> pd.DataFrame:
    """Return each tool's mean seconds to Folsom's best known curves, with its restarts counted."""
    timings = time_warm_starts(data, warm_seeds)
    if cold_seeds > 0:
        timings += time_cold_starts(data, cold_seeds)
        timings += time_cached_starts(data, cold_seeds)
    return pd.DataFrame(timings).pivot_table(values="seconds", index="tool", columns="start", sort=False)


def measure_growth(data: Path, cases: list[growth.GrowthCase]) -> pd.DataFrame:
    """Return the seconds and the peak memory of each case, which runs in a process of its own."""
    rows = {str(case): json.loads(run_in_new_process("growth", data, *case).output) for case in cases}
    return pd.DataFrame(rows).T


def draw_bars(axes: Axes, table: pd.DataFrame, label: str) -> None:
    """Draw a group of bars for each row of a table, on a logarithmic scale, with the first row on top."""
    table[::-1].plot.barh(ax=axes, logx=True, width=0.8, color=BAR_COLOURS, xlabel=label, ylabel="")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=8, columnspacing=1)


def main(experiment: Experiment) -> None:
    """Run the benchmarks one after another, and write the table of each as it ends."""
    data = experiment.data
    if data is None:
        sys.exit("the benchmark needs --data")

    # Pywr's solver aborts the process if it is collected in another thread, so collect it after each use.
    speeds = simulation.measure(data, quick=experiment.quick)
    experiment.write_table("million-steps-a-second", speeds)
    gc.collect()
    experiment.write_table("days-and-rivers", rivers.measure(quick=experiment.quick))
    gc.collect()

    warm_seeds = experiment.size(full=30, quick=1)
    cold_seeds = experiment.size(full=3, quick=0)
    seconds = time_to_best(data, warm_seeds, cold_seeds)
    experiment.write_table("seconds-to-best-known", seconds)
    experiment.write_table("growth", measure_growth(data, experiment.size(full=growth.CASES, quick=[("read", 1)])))

    speed_bars = speeds[["resjax", "Numba", "plain JAX", "NumPy"]].dropna(subset="Numba")
    time_bars = seconds.filter(["warm", "cold"]).rename(index=lambda tool: tool.replace("_", " "))
    experiment.write_figure(
        "benchmark",
        lambda axes: draw_bars(axes, speed_bars, "Million steps a second (more is better)"),
        lambda axes: draw_bars(axes, time_bars, "Seconds to Folsom's best (less is better)"),
    )


if __name__ == "__main__":
    run_script("benchmark", SUMMARY, main)

"""This module measures how time and peak memory grow with the work.

Run as a program, it measures one case in a process of its own. Its arguments are `DATA KIND SIZE...`.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np

import resjax
from experiments.benchmark.simulation import Task, draw_curves_and_inflows
from experiments.reservoirs import folsom

GrowthCase = tuple[str, *tuple[int, ...]]  # a kind of work and its sizes

CASES: list[GrowthCase] = [
    # The sizes are candidates, inflow sets and months.
    ("evaluate", 6_554, 500, 384),
    ("evaluate", 65_536, 500, 384),
    ("evaluate", 6_554, 5_000, 384),
    ("evaluate", 6_554, 500, 3_840),
    # The sizes are inflow sets and years.
    ("monte_carlo", 10_000, 100),
    ("monte_carlo", 100_000, 100),
    # On Folsom's daily record, the size is candidates or inflow sets.
    ("evaluate days", 4_096),
    ("monte_carlo days", 500),
    # The size is the number of copies of Folsom's daily record in one file.
    ("read", 1),
    ("read", 10),
]
DATE_LENGTH = len("1904-10-01")
HEDGING_CURVES = 3


def write_long_record(data: Path, path: Path, copies: int) -> None:
    """Write Folsom's daily rows again and again, under new dates."""
    header, *rows = (data / "folsom" / "folsom-daily-w2016.csv").read_text().splitlines()
    dates = np.datetime64("1001-01-01") + np.arange(len(rows) * copies).astype("timedelta64[D]")
    with path.open("w") as file:
        file.write(header)
        for index, date in enumerate(dates):
            rest_of_row = rows[index % len(rows)][DATE_LENGTH:]
            file.write(f"\n{date}{rest_of_row}")


def prepare_daily_task(study: resjax.Study, kind: str, size: int) -> Task:
    """Return the work of a case that runs by days, under `hedging`."""
    study = study.replace(step="day", policy="hedging")
    rule = study.curves.iloc[:, :HEDGING_CURVES].T.to_numpy(np.float32)
    curves = np.tile(rule, (size, 1, 1))
    if kind == "evaluate days":
        return lambda: jax.block_until_ready(resjax.evaluate(study, curves))
    return lambda: resjax.monte_carlo(study, sets=size)


def prepare_task(data: Path, scratch: Path, kind: str, sizes: list[int]) -> Task:
    """Make the inputs of a case, and return the work that is to be timed."""
    if kind == "read":
        path = scratch / "long.csv"
        write_long_record(data, path, copies=sizes[0])
        return lambda: resjax.read(path, column="inflow", unit="TAF")
    study = folsom(data)
    if kind.endswith("days"):
        return prepare_daily_task(study, kind, sizes[0])
    if kind == "monte_carlo":
        return lambda: resjax.monte_carlo(study, sets=sizes[0], years=sizes[1])
    curves, inflows = draw_curves_and_inflows(*sizes)
    return lambda: jax.block_until_ready(resjax.evaluate(study, curves, inflows))


def peak_megabytes() -> float:
    """Return the peak memory of this process, on Linux only.

    `getrusage` would report the parent's peak where that was higher.
    """
    status = Path("/proc/self/status").read_text().splitlines()
    peak_line = next(line for line in status if line.startswith("VmHWM"))
    kilobytes = int(peak_line.split()[1])
    return kilobytes / 1024


def main() -> None:
    """Measure the case that the command line names, and print its figures as JSON."""
    data, kind, *sizes = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        task = prepare_task(Path(data), Path(scratch), kind, [int(size) for size in sizes])
        task()  # this compiles, so that compiling is not timed
        start_time = time.perf_counter()
        task()
        seconds = time.perf_counter() - start_time
        print(json.dumps({"seconds": seconds, "peak MB": peak_megabytes()}))


if __name__ == "__main__":
    main()

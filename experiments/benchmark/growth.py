"""Time and peak memory as the work grows. Run as a module, this is one case in a process of its own."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import resjax
from experiments.benchmark.simulation import drawn
from experiments.reservoirs import folsom

CASES = [
    ("evaluate", 6_554, 500, 384),
    ("evaluate", 65_536, 500, 384),
    ("evaluate", 6_554, 5_000, 384),
    ("evaluate", 6_554, 500, 3_840),
    ("monte_carlo", 10_000, 100),
    ("monte_carlo", 100_000, 100),
    ("evaluate days", 4_096),
    ("monte_carlo days", 500),
    ("read", 1),
    ("read", 10),
]


def prepared(data: Path, scratch: Path, kind: str, *sizes: int) -> Callable[[], Any]:
    if kind == "read":  # Folsom's rows again and again, under new dates
        head, *rows = (data / "folsom" / "folsom-daily-w2016.csv").read_text().splitlines()
        dates = np.datetime64("1001-01-01") + np.arange(len(rows) * sizes[0]).astype("timedelta64[D]")
        with (scratch / "long.csv").open("w") as file:
            file.write(head)
            file.writelines(f"\n{date}{rows[at % len(rows)][10:]}" for at, date in enumerate(dates))
        return lambda: resjax.read(scratch / "long.csv", column="inflow", unit="TAF")
    study = folsom(data)
    if kind.endswith("days"):
        study = study.replace(step="day", policy="hedging")
        curves = np.tile(study.curves.iloc[:, :3].T.to_numpy(np.float32), (sizes[0], 1, 1))
        if kind == "evaluate days":
            return lambda: jax.block_until_ready(resjax.evaluate(study, curves))
        return lambda: resjax.monte_carlo(study, sets=sizes[0])
    if kind == "monte_carlo":
        return lambda: resjax.monte_carlo(study, sets=sizes[0], years=sizes[1])
    arrays = drawn(*sizes)
    return lambda: jax.block_until_ready(resjax.evaluate(study, *arrays))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run = prepared(Path(sys.argv[1]), Path(scratch), sys.argv[2], *map(int, sys.argv[3:]))
        run()  # compiles
        began = time.perf_counter()
        run()
        seconds = time.perf_counter() - began
        # Linux only. `getrusage` would report the parent's peak where that was higher.
        peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
        print(json.dumps({"seconds": seconds, "peak MB": int(peak.split()[1]) / 1024}))

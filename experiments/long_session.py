"""This script makes thousands of calls in one process, as a notebook may, and counts what the process keeps.

It counts compilations, memory maps and resident memory, and times nothing. It needs Linux, whose `/proc` tells them.
"""

import mmap
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import resjax
from experiments.common import Experiment, run_script
from resjax._engine.retention import count_memory_maps

SUMMARY = "Does a long session stay small? Simulate thousands of windows, and sweep over shapes and weights."
COMPILATION_EVENT = "/jax/core/compile/backend_compile_duration"
LIMITS = [
    {"measure": "time_reliability", "demand": "town", "at_least": 0.9},
    {"measure": "lowest_storage", "at_least": 20},
]

Call = Callable[[], object]


def daily_record() -> pd.Series:
    """Return a century of synthetic flows in Mm3 a day, with a wet season."""
    days = pd.date_range("1921-01-01", "2020-12-31")
    season = 1 + 0.8 * np.sin(2 * np.pi * days.day_of_year.to_numpy() / 365)
    return pd.Series(0.5 * season * np.random.default_rng(0).lognormal(0, 0.7, len(days)), days)


def lake(flow: pd.Series, **keys: object) -> resjax.Study:
    """Return one reservoir that supplies a town."""
    return resjax.Study(
        reservoir={"capacity": 100, "initial_storage": 60}, inflow=flow, demand={"name": "town", "volume": 17}, **keys
    )


def river(flow: pd.Series, **keys: object) -> resjax.Study:
    """Return a reservoir that supplies a town at a junction, two steps' travel below it."""
    dam = {"name": "dam", "capacity": 100, "initial_storage": 60, "downstream": "weir", "travel_steps": 2}
    return resjax.Study(
        reservoir=[dam | {"inflow": flow}],
        junction=[{"name": "weir", "inflow": flow / 10}],
        demand={"name": "town", "at": "weir", "volume": 19},
        **keys,
    )


def simulations(study_of: Callable[[pd.Series], resjax.Study], count: int, max_years: int) -> Iterator[Call]:
    """Yield a simulation of each of some windows, which start on any day and last from two years to `max_years`."""
    record = daily_record()
    random = np.random.default_rng(1)
    for days in random.integers(2 * 365, max_years * 365, count):
        first = random.integers(len(record) - days)
        yield partial(resjax.simulate, study_of(record.iloc[first : first + days]))


def monte_carlo_of_new_shapes(count: int) -> Iterator[Call]:
    """Yield runs of Monte Carlo, each on sets of another length, so that each needs programs of its own."""
    study = lake(daily_record())
    for steps in range(24, 24 + count):
        yield partial(resjax.monte_carlo, study, inflows=np.full((2, steps), 15.0), progress=False)


def runs_with_new_weights(count: int) -> Iterator[Call]:
    """Yield `simulate` and `evaluate` of one study, whose objective reads a weight that changes before each pair."""
    weights = {"spill": 0.0}
    study = lake(daily_record().loc[:"1930"], objective=lambda step: step.deficit**2 + weights["spill"] * step.spill)
    for weight in np.linspace(0.01, 0.99, count):
        weights["spill"] = float(weight)
        yield lambda: resjax.evaluate(study, resjax.simulate(study))


def resident_megabytes() -> float:
    """Return the memory that this process holds now."""
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * mmap.PAGESIZE / 1e6


def follow(calls: Iterator[Call]) -> pd.DataFrame:
    """Make the calls, and return the compilations in each, and the memory maps and the memory after it."""
    compilations = []

    def listen(event: str, duration_secs: float, **_: str | int) -> None:
        if event == COMPILATION_EVENT:
            compilations.append(event)

    rows = []
    jax.monitoring.register_event_duration_secs_listener(listen)
    for call in calls:
        compilations.clear()
        call()
        rows.append({"compilations": len(compilations), "maps": count_memory_maps(), "MB": resident_megabytes()})
    jax.monitoring.unregister_event_duration_listener(listen)
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="call"))


def summary_of(course: pd.DataFrame) -> dict[str, float]:
    """Return the counts of one loop, with the most that the process held in each half of it."""
    middle = len(course) // 2
    summary: dict[str, float] = {"calls": len(course), "calls that compiled": (course["compilations"] > 0).sum()}
    for figure in ("maps", "MB"):
        summary[f"most {figure}, first half"] = course[figure].iloc[:middle].max()
        summary[f"most {figure}, second half"] = course[figure].iloc[middle:].max()
    return summary


def main(experiment: Experiment) -> None:
    """Run the loops one after another, and write the tables and the figure."""
    windows = experiment.size(full=2000, quick=2)
    years = experiment.size(full=30, quick=3)
    loops = {
        "windows of months": simulations(lake, windows, years),
        "windows of ten days, with limits": simulations(partial(lake, step="10-day", limit=LIMITS), windows, years),
        "windows of days, on a river with limits": simulations(
            partial(river, step="day", limit=LIMITS), windows, years
        ),
        "Monte Carlo on new shapes": monte_carlo_of_new_shapes(experiment.size(full=200, quick=2)),
        "new weights": runs_with_new_weights(experiment.size(full=300, quick=2)),
    }
    courses = {}
    for name, calls in loops.items():
        courses[name] = follow(calls)
        print(f"{name}: done", flush=True)
    experiment.write_table("loops", pd.DataFrame({name: summary_of(course) for name, course in courses.items()}).T)
    pd.concat(courses, names=["loop"]).to_csv(experiment.folder / "calls.csv")

    def draw(figure: str, label: str, axes: Axes) -> None:
        for name, course in courses.items():
            axes.plot(course[figure], label=name)
        axes.set(xlabel="Call", ylabel=label, ylim=(0, None))
        axes.legend(frameon=False)

    experiment.write_figure("long-session", partial(draw, "maps", "Memory maps"), partial(draw, "MB", "Resident MB"))


if __name__ == "__main__":
    run_script("long_session", SUMMARY, main)

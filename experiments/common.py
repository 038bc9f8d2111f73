"""What the scripts share: their arguments, and where their tables and figures go."""

import argparse
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import resjax
from experiments.reservoirs import REAL
from resjax._report.wording import figure


@dataclass
class Experiment:
    folder: Path
    quick: bool  # a run of seconds that shows the script works, and nothing else
    data: Path | None
    study_name: str | None

    @property
    def study(self) -> resjax.Study:
        if self.data and self.study_name in REAL:
            return REAL[self.study_name](self.data)
        return resjax.load_study(str(self.study_name))

    def size(self, full: Any, quick: Any) -> Any:
        return quick if self.quick else full

    def table(self, name: str, table: pd.DataFrame) -> None:
        table.to_csv(self.folder / f"{name}.csv")
        print(
            f"\n{name}\n{table.map(lambda cell: cell if isinstance(cell, str) else figure(cell)).to_string()}",
            flush=True,
        )

    def figure(self, name: str, *panels: Callable[[Axes], Any]) -> None:
        drawing = Figure((5.6 * len(panels), 3.8), layout="constrained")
        for panel, ax in zip(panels, drawing.subplots(1, len(panels), squeeze=False)[0], strict=True):
            panel(ax)
        drawing.savefig(self.folder / f"{name}.png", dpi=130)


def run(name: str, description: str | None, work: Callable[[Experiment], None], study: str | None = None) -> None:
    parser = argparse.ArgumentParser(f"python -m experiments.{name}", description=description)
    if study:
        parser.add_argument(
            "study", nargs="?", default=study, help=f"a study file, an example, or with --data one of {', '.join(REAL)}"
        )
    parser.add_argument("--data", type=Path, help="the folder of real records")
    parser.add_argument("--out", type=Path, default=Path("experiments/output") / name)
    parser.add_argument("--quick", action="store_true", help="tiny settings, to see that it runs")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    logging.getLogger("resjax").setLevel(logging.ERROR)
    work(Experiment(arguments.out, arguments.quick, arguments.data, getattr(arguments, "study", None)))


def repeated(study: resjax.Study, method: str, runs: int, **settings: Any) -> resjax.Result:
    return resjax.optimize(study, method, runs=runs, evidence=False, **settings)


def spread(result: resjax.Result) -> dict[str, float]:
    runs = result.summary["runs"]
    return {name: runs[name] for name in ("best", "mean", "worst", "std")} | {
        "evaluations a run": result.evaluations / len(runs["objectives"])
    }


def convergence(results: dict[str, resjax.Result]) -> Callable[[Axes], None]:
    def draw(ax: Axes) -> None:
        for (name, result), dash in zip(results.items(), ("-", "--", "-.", ":"), strict=False):
            ax.plot(
                result.history["evaluations"] / len(result.runs["objectives"]),
                result.history["median"],
                dash,
                label=name,
            )
        ax.set(xscale="log", xlabel="Evaluations a run", ylabel="Objective, median run")
        ax.legend(frameon=False)

    return draw

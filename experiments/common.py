"""This module holds what the scripts share: their command line, and the writing of their tables and figures."""

import argparse
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import resjax
from experiments.reservoirs import REAL_STUDIES
from resjax._report.wording import figure

Size = TypeVar("Size")
Settings = dict[str, Any]  # keyword arguments of a search, each with a type of its own
Panel = Callable[[Axes], object]  # draws one panel of a figure

_PANEL_WIDTH = 5.6  # inches
_PANEL_HEIGHT = 3.8  # inches
_DOTS_PER_INCH = 130
_LINE_STYLES = ("-", "--", "-.", ":")


@dataclass
class Experiment:
    """An experiment holds what the command line asked for, and writes the script's output."""

    folder: Path  # for the tables and figures
    quick: bool  # a run of seconds that shows that the script works, and nothing else
    data: Path | None  # the folder of real records
    study_name: str | None  # a study file, a bundled example, or a key of `REAL_STUDIES`

    def load_study(self) -> resjax.Study:
        """Load the study that the command line names. With `--data`, a real record comes before an example."""
        if self.data and self.study_name in REAL_STUDIES:
            return REAL_STUDIES[self.study_name](self.data)
        return resjax.load_study(str(self.study_name))

    def size(self, *, full: Size, quick: Size) -> Size:
        """Return the value for a full run, or the one for a quick run if `--quick` was given."""
        return quick if self.quick else full

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        """Write a table to a CSV file, and print it with its numbers rounded."""
        table.to_csv(self.folder / f"{name}.csv")
        text = table.map(_format_cell).to_string()
        print(f"\n{name}\n{text}", flush=True)

    def write_figure(self, name: str, *panels: Panel) -> None:
        """Draw the panels side by side, and write them to a PNG file."""
        drawing = Figure((_PANEL_WIDTH * len(panels), _PANEL_HEIGHT), layout="constrained")
        row_of_axes = drawing.subplots(1, len(panels), squeeze=False)[0]
        for draw_panel, axes in zip(panels, row_of_axes, strict=True):
            draw_panel(axes)
        drawing.savefig(self.folder / f"{name}.png", dpi=_DOTS_PER_INCH)


def _format_cell(cell: str | float) -> str:
    return cell if isinstance(cell, str) else figure(cell)


def run_script(name: str, summary: str, main: Callable[[Experiment], None], default_study: str | None = None) -> None:
    """Read the command line of the script `name`, and call its `main`.

    `--help` shows the `summary`. A script with a `default_study` takes any other study as an argument.
    """
    parser = argparse.ArgumentParser(f"python -m experiments.{name}", description=summary)
    if default_study:
        study_help = f"a study file, an example, or with --data one of {', '.join(REAL_STUDIES)}"
        parser.add_argument("study", nargs="?", default=default_study, help=study_help)
    parser.add_argument("--data", type=Path, help="the folder of real records")
    parser.add_argument("--out", type=Path, default=Path("experiments/output") / name)
    parser.add_argument("--quick", action="store_true", help="tiny settings, to see that it runs")
    arguments = parser.parse_args()

    arguments.out.mkdir(parents=True, exist_ok=True)
    logging.getLogger("resjax").setLevel(logging.ERROR)
    study_name = arguments.study if default_study else None
    main(Experiment(folder=arguments.out, quick=arguments.quick, data=arguments.data, study_name=study_name))


def optimize_repeatedly(study: resjax.Study, method: str, runs: int, **settings: Any) -> resjax.Result:
    """Make independent runs of a method, without the evidence that `optimize` usually adds."""
    return resjax.optimize(study, method, runs=runs, evidence=False, **settings)


def run_statistics(result: resjax.Result) -> dict[str, float]:
    """Return the best, mean, worst and standard deviation of the runs' objectives, and the evaluations of a run."""
    runs = result.summary["runs"]
    statistics = {name: runs[name] for name in ("best", "mean", "worst", "std")}
    statistics["evaluations a run"] = result.evaluations / len(runs["objectives"])
    return statistics


def statistics_table(results: dict[str, resjax.Result]) -> pd.DataFrame:
    """Return a table with a row of `run_statistics` for each result."""
    return pd.DataFrame({name: run_statistics(result) for name, result in results.items()}).T


def convergence_panel(results: dict[str, resjax.Result]) -> Panel:
    """Return a panel that shows how the median run improves with its evaluations, for up to four results."""

    def draw(axes: Axes) -> None:
        for (name, result), line_style in zip(results.items(), _LINE_STYLES, strict=False):
            evaluations_per_run = result.history["evaluations"] / len(result.runs["objectives"])
            axes.plot(evaluations_per_run, result.history["median"], line_style, label=name)
        axes.set(xscale="log", xlabel="Evaluations a run", ylabel="Objective, median run")
        axes.legend(frameon=False)

    return draw

"""This module plots how a search went, and the front that it found."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter

from resjax._report.exhibits import BRIEF_FRONT_POINTS, spaced_rows
from resjax._report.plots.axes import COLOURS, TICKS, objective_label, safe_label, style
from resjax._report.wording import objective_title
from resjax._results.kinds.plans import ScheduleResult
from resjax._results.kinds.rules import OptimizationResult
from resjax._results.result import units_of

_MIN_NUMBER_GAP = 0.07  # of an axis, between the numbers of two points


def convergence(ax: Axes, result: OptimizationResult | ScheduleResult) -> None:
    """Draw the best objective so far, beside the baseline's or the exact one."""
    history = result.history.replace(np.inf, np.nan)
    evaluations = history["evaluations"]
    if "worst" in history:
        ax.fill_between(evaluations, history["best"], history["worst"], color="0.88", label="all runs")
        ax.plot(evaluations, history["median"], label="median run", **style(2))
    marker = "." if len(history) < 3 else ""
    ax.plot(evaluations, history["best"], marker=marker, label="best so far", **style(0))

    if isinstance(result, OptimizationResult):
        baseline = result.ensemble["searched_baseline"] if result.ensemble else result.baseline
        ax.axhline(baseline, label=result.baseline_label, **style(1))
    elif result.exact is not None:
        ax.axhline(result.exact, label="exact", **style(1))
    if history["best"].notna().any():
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())  # over a short range their labels would overprint
    else:
        ax.text(0.5, 0.5, "No candidate met every limit", ha="center", transform=ax.transAxes)
        ax.set_xlim(0, evaluations.max())
    is_on_sets = isinstance(result, OptimizationResult) and result.ensemble
    ax.set_xlabel("Evaluations on the inflow sets" if is_on_sets else "Evaluations")
    ax.set_ylabel(objective_label(result))


def front(ax: Axes, result: OptimizationResult) -> None:
    """Draw the first two objectives of each point, with any third as its colour. A gain is drawn with its own sign."""
    objectives = result.legend["front"].values()
    labels = [safe_label(objective_title(objective, units_of(result), as_gain=True), 44) for objective in objectives]
    signs = np.array([-1 if objective["is_negated"] else 1 for objective in objectives])
    points = result.front * signs
    x = points.iloc[:, 0]
    y = points.iloc[:, 1]
    if len(labels) > 2:
        dots = ax.scatter(x, y, s=14, label="front", c=points.iloc[:, 2], cmap="viridis")
        ax.figure.colorbar(dots, ax=ax, label=labels[2])
    else:
        ax.scatter(x, y, s=14, label="front", color=COLOURS[0])
    point = result.point
    ax.scatter(x.loc[point], y.loc[point], s=110, facecolors="none", edgecolors=COLOURS[1], label=f"point {point}")

    drawn = points.to_numpy()
    if result.front_baseline:
        baseline = np.array(list(result.front_baseline.values()), float) * signs
        ax.scatter(baseline[0], baseline[1], marker="X", s=70, color="k", label=result.baseline_label)
        drawn = np.vstack([drawn, baseline])
    _number_points(ax, points.iloc[:, :2], span=np.ptp(drawn[:, :2], axis=0))
    ax.margins(0.08)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_formatter(TICKS)
    ax.set(xlabel=labels[0], ylabel=labels[1])


def _number_points(ax: Axes, points: pd.DataFrame, span: np.ndarray) -> None:
    """Write the number of each point that has room for it. Those in the brief table of the front come first."""
    listed = spaced_rows(len(points), BRIEF_FRONT_POINTS)
    numbered: list[np.ndarray] = []
    for row in sorted(range(len(points)), key=lambda row: row not in listed):
        spot = points.iloc[row].to_numpy()
        if all((np.abs(spot - other) > _MIN_NUMBER_GAP * span).any() for other in numbered):
            numbered.append(spot)
            ax.annotate(str(points.index[row]), tuple(spot), (5, 5), textcoords="offset points", fontsize=8)

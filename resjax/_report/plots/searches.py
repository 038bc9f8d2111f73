"""Plots of a search."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from resjax._report.plots.axes import (
    COLOURS,
    TICKS,
    objective_label,
    style,
    text,
)
from resjax._report.tables import numbered_points
from resjax._report.units import Shown, Summary, Tables
from resjax._report.wording import measure_name


def convergence(ax: Axes, summary: Summary, tables: Tables) -> None:
    history = tables["history"].replace(np.inf, np.nan)
    if "worst" in history:
        ax.fill_between(history["evaluations"], history["best"], history["worst"], color="0.88", label="all runs")
        ax.plot(history["evaluations"], history["median"], label="median run", **style(2))
    ax.plot(
        history["evaluations"],
        history["best"],
        marker="." if len(history) < 3 else "",
        label="best so far",
        **style(0),
    )
    reference = summary.get("ensemble", {}).get("searched_baseline", summary.get("baseline", summary.get("exact")))
    if reference is not None:
        ax.axhline(reference, label=summary.get("baseline_label", "exact"), **style(1))
    ax.set_xscale("log")
    ax.set_xlabel("Evaluations")
    ax.set_ylabel(objective_label(summary))


def front(ax: Axes, summary: Summary, tables: Tables) -> None:
    front = tables["front"].copy()
    labels = [
        text(Shown.of(summary).label(measure_name(name)), 44).replace(", negated", "").replace(" (negated)", "")
        for name in front
    ]
    signs = [-1 if name.rpartition(".")[2] in ("energy", "benefit", "revenue") else 1 for name in front]
    front *= signs
    colours = {"c": front.iloc[:, 2], "cmap": "viridis"} if len(labels) > 2 else {"color": COLOURS[0]}
    points = ax.scatter(front.iloc[:, 0], front.iloc[:, 1], s=14, label="front", **colours)
    if len(labels) > 2:
        ax.figure.colorbar(points, ax=ax, label=labels[2])
    shown = front.loc[summary["point"]]
    ax.scatter(
        shown.iloc[0],
        shown.iloc[1],
        s=110,
        facecolors="none",
        edgecolors=COLOURS[1],
        label=f"point {summary['point']}",
    )
    if known := summary.get("front_baseline"):
        where = np.array(list(known.values()), float) * signs
        ax.scatter(where[0], where[1], marker="X", s=70, color="k", label=summary["baseline_label"])
    spots, taken = front.iloc[:, :2].to_numpy(), list[np.ndarray]()
    span = np.ptp(np.vstack([spots, *([where[:2]] if known else [])]), axis=0) + 1e-300
    for at in sorted(range(len(spots)), key=lambda at: at not in numbered_points(len(spots))):
        if all((np.abs(spots[at] - other) / span > 0.07).any() for other in taken):
            taken.append(spots[at])
            ax.annotate(str(front.index[at]), tuple(spots[at]), (5, 5), textcoords="offset points", fontsize=8)
    ax.margins(0.08)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_formatter(TICKS)
    ax.set(xlabel=labels[0], ylabel=labels[1])

"""The river as a diagram, with its sources at the top."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from resjax._report.plots.axes import (
    COLOURS,
    text,
)
from resjax._report.units import Summary, Tables


def layout(summary: Summary) -> dict[str, tuple[float, int]]:
    """Each place's column, and how many places lie below it."""
    places, spots, sources = summary["places"], dict[str, tuple[float, int]](), list[str]()

    def put(name: str, height: int) -> float:
        above = [put(other, height + 1) for other, place in places.items() if place["downstream"] == name]
        sources.extend([name] * (not above))
        spots[name] = float(np.mean(above or [len(sources) - 1])), height
        return spots[name][0]

    for mouth in (name for name, place in places.items() if place["downstream"] is None):
        put(mouth, 0)
    return spots


def diagram_size(summary: Summary) -> tuple[float, float]:
    columns, rows = np.max(list(layout(summary).values()), axis=0) + 1
    return max(5.6, 1.35 * columns), max(2.6, 1.0 * rows + 0.6)


def diagram(ax: Axes, summary: Summary, tables: Tables) -> None:
    spots, places = layout(summary), summary["places"]
    box = {"boxstyle": "round,pad=0.15", "facecolor": "w", "edgecolor": "none", "alpha": 0.85}

    def arrow(start: str, end: str, **look: Any) -> None:
        ax.annotate(
            "", spots[end], spots[start], arrowprops={"arrowstyle": "-|>", "shrinkA": 9, "shrinkB": 9, **look}, zorder=1
        )

    for name, place in places.items():
        if below := place["downstream"]:
            arrow(name, below, color=COLOURS[5], linewidth=1.8)
        for other in place["transfers_to"]:
            arrow(name, other, color=COLOURS[1], linestyle="--", connectionstyle="arc3,rad=-0.3")
        demands = [f"→ {text(demand, 18)}" for demand in place["yearly_demands"]]
        lines = [text(name, 18), *(demands if len(demands) < 3 else [f"→ {len(demands)} demands"])]
        lines += [f"{place['travel_steps']} step{'s' * (place['travel_steps'] > 1)} of travel"] * bool(
            place["travel_steps"]
        )
        ax.annotate(
            "\n".join(lines), spots[name], (10, 0), textcoords="offset points", va="center", fontsize=8, bbox=box
        )
    for label, marker, size, is_lake in (("reservoir", "^", 170, True), ("junction", "o", 45, False)):
        if chosen := [spot for name, spot in spots.items() if (name in summary["reservoirs"]) == is_lake]:
            across, up = np.transpose(chosen)
            ax.scatter(across, up, marker=marker, s=size, color=COLOURS[0], label=label, zorder=3)
    if any(place["transfers_to"] for place in places.values()):
        ax.plot([], [], color=COLOURS[1], linestyle="--", label="transfer")
    columns, rows = np.max(list(spots.values()), axis=0)
    ax.set(xlim=(-0.2, columns + 0.9), ylim=(-0.4, rows + 0.4), xticks=[], yticks=[])
    ax.set(xlabel="Demands follow each place's name", ylabel="Downstream (not to scale)")
    ax.spines[:].set_visible(False)

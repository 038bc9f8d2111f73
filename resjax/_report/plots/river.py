"""This module draws the river as a diagram, with its sources at the top."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from resjax._report.plots.axes import COLOURS, Style, safe_label
from resjax._results.figures import PlaceFigures
from resjax._results.result import Result

_MAX_NAMED_DEMANDS = 2  # at one place; more are only counted
_MAX_NAME_LENGTH = 18


class Spot(NamedTuple):
    """This is where a place is drawn."""

    column: float
    row: int  # how many places lie below it


def _spots(result: Result) -> dict[str, Spot]:
    """Give each source a column of its own, and put every other place midway under those that flow into it."""
    spots: dict[str, Spot] = {}
    sources: list[str] = []

    def put(name: str, row: int) -> float:
        above = [put(other, row + 1) for other, place in result.places.items() if place["downstream"] == name]
        if above:
            spots[name] = Spot(float(np.mean(above)), row)
        else:
            spots[name] = Spot(len(sources), row)
            sources.append(name)
        return spots[name].column

    for name, place in result.places.items():
        if place["downstream"] is None:
            put(name, 0)
    return spots


def diagram_size(result: Result) -> tuple[float, float]:
    """Return the width and the height of the diagram, in inches."""
    columns, rows = np.max(list(_spots(result).values()), axis=0) + 1
    return max(5.6, 1.35 * columns), max(2.6, 1.0 * rows + 0.6)


def _caption(name: str, place: PlaceFigures) -> str:
    """Return the lines that stand beside a place."""
    lines = [safe_label(name, _MAX_NAME_LENGTH)]
    demands = place["yearly_demands"]
    if len(demands) <= _MAX_NAMED_DEMANDS:
        lines += [f"→ {safe_label(demand, _MAX_NAME_LENGTH)}" for demand in demands]
    else:
        lines.append(f"→ {len(demands)} demands")
    if place["travel_steps"] == 1:
        lines.append("1 step of travel")
    elif place["travel_steps"]:
        lines.append(f"{place['travel_steps']} steps of travel")
    return "\n".join(lines)


def diagram(ax: Axes, result: Result) -> None:
    """Draw the places, with an arrow for each reach of the river and each transfer."""
    spots = _spots(result)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "w", "edgecolor": "none", "alpha": 0.85}
    transfer: Style = {"color": COLOURS[1], "linestyle": "--"}

    def draw_arrow(start: str, end: str, look: Style) -> None:
        arrow = {"arrowstyle": "-|>", "shrinkA": 9, "shrinkB": 9, **look}
        ax.annotate("", spots[end], spots[start], arrowprops=arrow, zorder=1)

    for name, place in result.places.items():
        if place["downstream"]:
            draw_arrow(name, place["downstream"], {"color": COLOURS[5], "linewidth": 1.8})
        for other in place["transfers_to"]:
            draw_arrow(name, other, transfer | {"connectionstyle": "arc3,rad=-0.3"})
        caption = _caption(name, place)
        ax.annotate(caption, spots[name], (10, 0), textcoords="offset points", va="center", fontsize=8, bbox=box)

    reservoirs = [spot for name, spot in spots.items() if name in result.reservoirs]
    junctions = [spot for name, spot in spots.items() if name not in result.reservoirs]
    for label, marker, size, chosen in (("reservoir", "^", 170, reservoirs), ("junction", "o", 45, junctions)):
        if chosen:
            columns, rows = np.transpose(chosen)
            ax.scatter(columns, rows, marker=marker, s=size, color=COLOURS[0], label=label, zorder=3)
    if any(place["transfers_to"] for place in result.places.values()):
        ax.plot([], [], label="transfer", **transfer)  # only for the legend

    last_column, top_row = np.max(list(spots.values()), axis=0)
    ax.set(xlim=(-0.2, last_column + 0.9), ylim=(-0.4, top_row + 0.4), xticks=[], yticks=[])
    ax.set(xlabel="Demands follow each place's name", ylabel="Downstream (not to scale)")
    ax.spines[:].set_visible(False)

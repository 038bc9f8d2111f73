"""What the plots share. Colours are Okabe and Ito's, with a dash for each."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from resjax._calendar import step_of
from resjax._report.units import Shown, Summary
from resjax._report.wording import MONTH_LABELS, objective_name

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
TICKS = FuncFormatter(lambda value, _: f"{value:,.8g}")
_MOST_POINTS = 1500
_DASHES = ("-", "--", "-.", ":")


def style(at: int) -> dict[str, Any]:
    return {"color": COLOURS[at % len(COLOURS)], "linestyle": _DASHES[at % len(_DASHES)]}


def text(name: str, most: int = 26) -> str:
    """A user's name as a label: not mathematics, not hidden by a leading underscore, and not too long."""
    name = name if len(name) <= most else name[: most - 1] + "…"
    return (" " * name.startswith("_") + name).replace("$", r"\$")


def _years(table: pd.DataFrame) -> np.ndarray:
    return 1970 + table.index.to_numpy().astype("datetime64[D]").astype(float) / 365.2425


def time_axis(ax: Axes, table: pd.DataFrame) -> np.ndarray:
    years = _years(table)
    ax.set_xlabel("Year" if years[-1] - years[0] > 2 else "Month")
    if years[-1] - years[0] > 2:
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter("{x:.0f}")
    else:
        every = slice(None, None, -(-len(years) // 12))
        ax.set_xticks(years[every], [MONTH_LABELS[month] for month in step_of(table.index.to_numpy(), 12)[every] % 12])
    return years


def month_axis(ax: Axes) -> None:
    ax.set_xticks(range(12), MONTH_LABELS, fontsize=8.5)
    ax.set_xlabel("Month")


def objective_label(summary: Summary) -> str:
    return text(objective_name(summary), 40) if len(summary["objective_weights"]) == 1 else "Objective (weighted sum)"


def unit_of(summary: Summary) -> str:
    return text(Shown.of(summary).volume.replace("m3", "m³"))


def thinned(table: Any, how: str = "mean") -> Any:
    """Days in blocks, so that a page stays small and its lines apart."""
    size = -(-len(table) // _MOST_POINTS)
    return table if size == 1 else table.groupby(np.arange(len(table)) // size).agg(how).set_axis(table.index[::size])


def level_axis(ax: Axes, summary: Summary, reservoir: str) -> None:
    place = summary.get("places", {}).get(reservoir, {})
    if "levels" not in place:
        return
    (low, high), ticks = ax.get_ylim(), dict[float, str]()
    ends = np.interp([low, high], place["storages"], place["levels"])
    for level in MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(*ends)[::-1]:
        storage = float(np.interp(level, place["levels"], place["storages"]))
        if ends[0] <= level <= ends[1] and min(ticks, default=np.inf) - storage > 0.07 * (high - low):
            ticks[storage] = f"{level:,.6g}"
    side = ax.secondary_yaxis("right")
    side.set_yticks(list(ticks), list(ticks.values()))
    side.set_ylabel(f"Level ({Shown.of(summary).level})")

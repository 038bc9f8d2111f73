"""This module has what the plots share. Colours are Okabe and Ito's, with a dash for each."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from resjax._calendar import step_of
from resjax._quantities import Dimension, Units
from resjax._report.wording import MONTH_LABELS, objective_name
from resjax._results.legend import objective_dimension
from resjax._results.result import Result, units_of

Style = dict[str, Any]  # keyword arguments of matplotlib

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
TICKS = FuncFormatter(lambda value, _: f"{value:,.8g}")

_DASHES = ("-", "--", "-.", ":")
_MAX_POINTS = 1500  # on one line
_MAX_YEARS_IN_MONTHS = 2  # a longer axis of time is marked in years
_MIN_TICK_GAP = 0.07  # of the axis, between the marks of levels


def style(index: int) -> Style:
    """Return the colour and the dash of a plot's line number `index`."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def safe_label(name: str, max_length: int = 26) -> str:
    """Make a user's name a label: not mathematics, not hidden by a leading underscore, and not too long."""
    if len(name) > max_length:
        name = name[: max_length - 1] + "…"
    if name.startswith("_"):
        name = f" {name}"
    return name.replace("$", r"\$")


def unit_label(result: Result, dimension: Dimension) -> str:
    """Return the user's unit of a dimension, with a cube of metres in a volume written as such."""
    units = units_of(result)
    typeset = Units(safe_label(units.volume.replace("m3", "m³")), units.level)
    return typeset.name(dimension) if dimension.base == "volume" else units.name(dimension)


def objective_label(result: Result) -> str:
    """Return the label of an axis of the study's objective."""
    if len(result.objective_weights) > 1:
        unit = unit_label(result, objective_dimension(result.legend))
        return f"Objective (weighted sum, {unit})" if unit else "Objective (weighted sum)"
    return safe_label(objective_name(result), 40)


def time_axis(ax: Axes, table: pd.DataFrame) -> np.ndarray:
    """Mark the x axis with a table's dates, and return them in years."""
    dates = table.index.to_numpy()
    years = 1970 + dates.astype("datetime64[D]").astype(float) / 365.2425
    if years[-1] - years[0] > _MAX_YEARS_IN_MONTHS:
        ax.set_xlabel("Year")
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter("{x:.0f}")
    else:
        ax.set_xlabel("Month")
        stride = math.ceil(len(years) / 12)
        months = step_of(dates, 12)[::stride] % 12
        ax.set_xticks(years[::stride], [MONTH_LABELS[month] for month in months])
    return years


def month_axis(ax: Axes) -> None:
    """Mark the x axis with the months, January at 0."""
    ax.set_xticks(range(12), MONTH_LABELS, fontsize=8.5)
    ax.set_xlabel("Month")


def thinned(table: pd.DataFrame, how: str = "mean") -> pd.DataFrame:
    """Return a long table in blocks of rows, so that a page stays small and its lines apart."""
    block = math.ceil(len(table) / _MAX_POINTS)
    if block == 1:
        return table
    return table.groupby(np.arange(len(table)) // block).agg(how).set_axis(table.index[::block])


def level_axis(ax: Axes, result: Result, reservoir: str) -> None:
    """Mark levels on the right of an axis of storage, if the reservoir has a geometry."""
    place = result.places.get(reservoir)
    if place is None or "levels" not in place:
        return
    low, high = ax.get_ylim()
    lowest_level, highest_level = np.interp([low, high], place["storages"], place["levels"])
    ticks: dict[float, str] = {}
    for level in MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(lowest_level, highest_level)[::-1]:
        storage = float(np.interp(level, place["levels"], place["storages"]))
        is_clear_of_last = min(ticks, default=np.inf) - storage > _MIN_TICK_GAP * (high - low)
        if lowest_level <= level <= highest_level and is_clear_of_last:
            ticks[storage] = f"{level:,.6g}"
    side = ax.secondary_yaxis("right")
    side.set_yticks(list(ticks), list(ticks.values()))
    side.set_ylabel(f"Level ({units_of(result).level})")

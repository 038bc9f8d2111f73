"""This module plots yields, and a flood that was routed."""

from matplotlib.axes import Axes

from resjax._quantities import FLOW, LEVEL, VOLUME, YEARLY_VOLUME
from resjax._report.plots.axes import TICKS, style, thinned, unit_label
from resjax._results.kinds.hydrology import RoutingResult, YieldResult


def hydrograph(ax: Axes, result: RoutingResult) -> None:
    """Draw the inflow and the outflow of the flood, with the level on a second axis."""
    table = thinned(result.hydrograph, "max")
    ax.plot(table.index, table["inflow"], label="inflow", **style(0))
    ax.plot(table.index, table["outflow"], label="outflow", **style(1))
    ax.plot([], [], label="level", **style(2))  # only for the legend
    ax.set(xlabel="Hours", ylabel=f"Flow ({unit_label(result, FLOW)})", ylim=(0, None))
    side = ax.twinx()
    side.plot(table.index, table["level"], **style(2))
    side.set_ylabel(f"Level ({unit_label(result, LEVEL)})")
    side.yaxis.set_major_formatter(TICKS)
    side.spines["top"].set_visible(False)


def yields(ax: Axes, result: YieldResult) -> None:
    """Draw yield against storage, for each reliability."""
    for index, (reliability, volumes) in enumerate(result.yields.sort_index().items()):
        ax.plot(volumes.index, volumes, label=f"{reliability} reliable", **style(index))
    ax.scatter(result.active_storage, result.yearly_demand, color="k", zorder=3, label="this reservoir and demand")
    ax.set_xlabel(f"Active storage ({unit_label(result, VOLUME)})")
    ax.set_ylabel(f"Yield ({unit_label(result, YEARLY_VOLUME)})")

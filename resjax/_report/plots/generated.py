"""This module plots generated inflow sets beside the record."""

import pandas as pd
from matplotlib.axes import Axes

from resjax._quantities import YEARLY_VOLUME
from resjax._report.plots.axes import COLOURS, Style, month_axis, style, unit_label
from resjax._results.kinds.sets import MONTHLY_VOLUME, GenerationResult


def _draw_beside_record(ax: Axes, table: pd.DataFrame) -> None:
    """Draw one statistic of the record, over the range that the sets give it."""
    shade: Style = {"color": COLOURS[0], "alpha": 0.2, "linewidth": 0}
    ax.fill_between(table.index, table["sets_5%"], table["sets_95%"], label="5 to 95% of sets", **shade)
    ax.plot(table.index, table["sets_median"], label="median set", **style(0))
    ax.plot(table.index, table["record"], marker="o", markersize=3, label="record", **style(1))


def _draw_by_month(ax: Axes, table: pd.DataFrame) -> None:
    """Draw a statistic whose rows are the months, from 1."""
    _draw_beside_record(ax, table.set_axis(table.index - 1))
    month_axis(ax)


def monthly_mean(ax: Axes, result: GenerationResult) -> None:
    """Draw the mean flow of each month."""
    _draw_by_month(ax, result.monthly_mean)
    ax.set_ylabel(f"Mean flow ({unit_label(result, MONTHLY_VOLUME)})")


def monthly_spread(ax: Axes, result: GenerationResult) -> None:
    """Draw the standard deviation of each month's flow."""
    _draw_by_month(ax, result.monthly_spread)
    ax.set_ylabel(f"Standard deviation ({unit_label(result, MONTHLY_VOLUME)})")


def correlation(ax: Axes, result: GenerationResult) -> None:
    """Draw the correlation of each month with the one before."""
    _draw_by_month(ax, result.lag_correlation)
    ax.set_ylabel("Correlation of log flow (no unit)")


def flow_duration(ax: Axes, result: GenerationResult) -> None:
    """Draw the flow-duration curve, on a scale of logarithms unless the river runs dry."""
    _draw_beside_record(ax, result.flow_duration)
    if result.flow_duration.to_numpy().min() > 0:
        ax.set_yscale("log")
    ax.set(xlabel="Months with more flow (%)", ylabel=f"Flow ({unit_label(result, MONTHLY_VOLUME)})")


def droughts(ax: Axes, result: GenerationResult) -> None:
    """Draw the mean flow of the driest run of years, against its length."""
    _draw_beside_record(ax, result.droughts)
    ax.set(xlabel="Length of the run (years)", ylabel=f"Mean flow ({unit_label(result, YEARLY_VOLUME)})")

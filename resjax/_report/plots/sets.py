"""Plots of inflow sets, and of rules tried on them."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from resjax._calendar import PERIODS
from resjax._errors import one_of
from resjax._report.plots.axes import (
    COLOURS,
    TICKS,
    month_axis,
    objective_label,
    style,
    text,
    thinned,
    time_axis,
    unit_of,
)
from resjax._report.units import Shown, Summary, Tables
from resjax._report.wording import measure_name


def _policy(names: list[str], name: str | None) -> str:
    return one_of("policy", name or names[0], names)


def fan(ax: Axes, summary: Summary, tables: Tables, policy: str | None = None) -> None:
    name, fan = _policy([each["name"] for each in summary["policies"]], policy), tables["fan"]
    fan = thinned(fan.iloc[: 10 * PERIODS[summary["step"]]])  # later years repeat these, and would blur them
    years = time_axis(ax, fan)
    for low, high, alpha in ((5, 95, 0.2), (25, 75, 0.4)):
        between = fan[f"{name}.{low}%"], fan[f"{name}.{high}%"]
        ax.fill_between(years, *between, color=COLOURS[0], alpha=alpha, linewidth=0, label=f"{low} to {high}% of sets")
    ax.plot(years, fan[f"{name}.50%"], color="k", linewidth=1, label="median")
    ax.set_ylim(bottom=0)
    ax.set_ylabel(f"Storage ({unit_of(summary)})")


def distribution(ax: Axes, summary: Summary, tables: Tables, measure: str = "objective") -> None:
    one_of("measure", measure, tables["statistics"].index)
    for at, policy in enumerate(summary["policies"]):
        values = tables["by_set"][f"{policy['name']}.{measure}"].dropna()
        shares = np.linspace(0, 1, 201)
        ax.plot(values.quantile(shares), 100 * shares, label=text(policy["name"]), **style(at))
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(TICKS)
    ax.set_xlabel(
        objective_label(summary) if measure == "objective" else text(Shown.of(summary).label(measure_name(measure)), 56)
    )
    ax.set_ylabel("Sets at or below (%)")


def stress(
    ax: Axes, summary: Summary, tables: Tables, policy: str | None = None, measure: str = "shortage.frequency"
) -> None:
    grid = tables["grid"]
    cases = grid[grid.index == _policy(list(dict.fromkeys(grid.index)), policy)]
    table = cases.pivot(
        index="inflow_factor", columns="demand_factor", values=one_of("measure", measure, grid.columns[2:])
    )
    image = ax.imshow(
        table, cmap="cividis_r", origin="lower", aspect="auto", vmin=grid[measure].min(), vmax=grid[measure].max()
    )
    ax.figure.colorbar(image, ax=ax, label=text(Shown.of(summary).label(measure_name(measure)), 44))
    for axis, factors in ((ax.xaxis, table.columns), (ax.yaxis, table.index)):
        ticks = range(0, len(factors), -(-len(factors) // 8))
        axis.set_ticks(ticks, [f"{factors[at]:g}" for at in ticks])
    for (row, column), value in np.ndenumerate(table) if max(table.shape) <= 7 else ():
        colour = "w" if np.asarray(image.norm(value)) > 0.5 else "k"
        ax.text(
            column,
            row,
            f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}",
            ha="center",
            va="center",
            color=colour,
        )
    ax.set(xlabel="Demand (times the study's)", ylabel="Inflow (times the study's)")


def against_record(table: str, xlabel: str, ylabel: str) -> Callable[..., None]:
    def draw(ax: Axes, summary: Summary, tables: Tables) -> None:
        check = tables[table]
        along = check.index - (xlabel == "Month")
        ax.fill_between(
            along,
            check["sets_5%"],
            check["sets_95%"],
            color=COLOURS[0],
            alpha=0.2,
            linewidth=0,
            label="5 to 95% of sets",
        )
        ax.plot(along, check["sets_median"], label="median set", **style(0))
        ax.plot(along, check["record"], marker="o", markersize=3, label="record", **style(1))
        if xlabel == "Month":
            month_axis(ax)
        if table == "flow_duration" and check.to_numpy().min() > 0:
            ax.set_yscale("log")
        ax.set(xlabel=xlabel, ylabel=ylabel.replace("Mm³", unit_of(summary)))

    return draw


def reliability(ax: Axes, summary: Summary, tables: Tables) -> None:
    demands, count = list(summary["policies"][0]["indices"])[:12], len(summary["policies"])
    for at, policy in enumerate(summary["policies"]):
        columns = [f"{policy['name']}.indices.{name}.time_reliability" for name in demands]
        low, middle, high = 100 * tables["by_set"][columns].quantile([0.05, 0.5, 0.95]).to_numpy()
        rows, bars = np.arange(len(demands)) + 0.5 * ((at + 0.5) / count - 0.5), [middle - low, high - middle]
        ax.errorbar(
            middle, rows, xerr=bars, fmt="osD^"[at % 4], capsize=3, color=style(at)["color"], label=text(policy["name"])
        )
    ax.set_yticks(range(len(demands)), [text(name, 18) for name in demands])
    ax.set(
        xlabel="Steps fully supplied (%)", ylabel="Demand (median, 5 to 95% of sets)", ylim=(len(demands) - 0.5, -0.5)
    )

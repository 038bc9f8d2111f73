"""Plots of a result, each drawn on axes that it is given. Colours are Okabe and Ito's, with a dash for each."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from resjax._calendar import PERIODS, step_of
from resjax._errors import one_of
from resjax._report.wording import MONTH_LABELS, Summary, Tables, measure_name, objective_name

FIGURE_SIZE = (5.6, 3.7)
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":")


def _style(at: int) -> dict[str, Any]:
    return {"color": _COLOURS[at % len(_COLOURS)], "linestyle": _DASHES[at % len(_DASHES)]}


def _text(name: str, most: int = 26) -> str:
    """A user's name as a label: not mathematics, not hidden by a leading underscore, and not too long."""
    name = name if len(name) <= most else name[: most - 1] + "…"
    return (" " * name.startswith("_") + name).replace("$", r"\$")


def _years(table: pd.DataFrame) -> np.ndarray:
    return 1970 + table.index.to_numpy().astype("datetime64[D]").astype(float) / 365.2425


def _time_axis(ax: Axes, table: pd.DataFrame) -> np.ndarray:
    years = _years(table)
    ax.set_xlabel("Year" if years[-1] - years[0] > 2 else "Month")
    if years[-1] - years[0] > 2:
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter("{x:.0f}")
    else:
        every = slice(None, None, -(-len(years) // 12))
        ax.set_xticks(years[every], [MONTH_LABELS[month] for month in step_of(table.index.to_numpy(), 12)[every] % 12])
    return years


def _month_axis(ax: Axes) -> None:
    ax.set_xticks(range(12), MONTH_LABELS)
    ax.set_xlabel("Month")


def _reservoir(summary: Summary, name: str | None) -> tuple[str, str]:
    """Its name, and the prefix of its columns."""
    name = one_of("reservoir", name or list(summary["reservoirs"])[-1], summary["reservoirs"])
    return name, f"{name}." * (len(summary["reservoirs"]) > 1)


def _curves(ax: Axes, summary: Summary, tables: Tables, reservoir: str | None = None) -> None:
    name, prefix = _reservoir(summary, reservoir)
    limits, storage, periods = (
        summary["reservoirs"][name],
        tables["series"][prefix + "storage"],
        PERIODS[summary["step"]],
    )

    def round_the_year(values: Any) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(len(values)) * 12 / len(values), np.asarray(values)

    seasons = storage.groupby(step_of(storage.index.to_numpy(), periods) % periods)
    low, middle, high = (seasons.quantile(share).reindex(range(periods)) for share in (0.1, 0.5, 0.9))
    ax.fill_between(*round_the_year(low), high, color="0.88", linewidth=0, label="storage, 10 to 90%")
    ax.plot(*round_the_year(middle), color="0.5", linewidth=1, label="median storage")
    ax.plot(
        *round_the_year(limits["flood_curve"]),
        color="k",
        linestyle=":",
        linewidth=1,
        label="flood and dead storage",
        zorder=3,
    )
    ax.axhline(limits["dead_storage"], color="k", linestyle=":", linewidth=1)
    for at, curve in enumerate(column for column in summary["curves"] if column.startswith(prefix)):
        ax.plot(
            *round_the_year(summary["curves"][curve]),
            linewidth=2,
            label=_text(curve.removeprefix(prefix)),
            **_style(at),
        )
        if "bands" in tables:
            band = round_the_year(tables["bands"][f"{curve}.low"])
            ax.fill_between(*band, tables["bands"][f"{curve}.high"], color=_style(at)["color"], alpha=0.18, linewidth=0)
    _month_axis(ax)
    ax.set_ylim(0, limits["capacity"] * 1.04)
    ax.set_ylabel("Storage (Mm³)")


def _storage(ax: Axes, summary: Summary, tables: Tables) -> None:
    table = tables["compared_storages"]
    years = _time_axis(ax, table)
    for at, label in enumerate(table):
        ax.plot(years, table[label], linewidth=0.9, label=_text(label), zorder=3 - at / 100, **_style(at))
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Storage (Mm³)" if len(summary["reservoirs"]) == 1 else "Storage, all reservoirs (Mm³)")


def _deficit(ax: Axes, summary: Summary, tables: Tables) -> None:
    table = tables["compared_deficits"]
    years = _time_axis(ax, table)
    for at, label in enumerate(table):
        ax.plot(
            years,
            table[label],
            linewidth=1.1,
            drawstyle="steps-post",
            label=_text(label),
            zorder=3 - at / 100,
            **_style(at),
        )
    ax.set_ylim(0, None if table.to_numpy().max() > 1e-9 * summary["totals"]["demand"] / summary["steps"] else 1)
    ax.set_ylabel("Deficit (Mm³ a step)")


def _releases(ax: Axes, summary: Summary, tables: Tables, reservoir: str | None = None) -> None:
    series, prefix = tables["series"], _reservoir(summary, reservoir)[1]
    years = _time_axis(ax, series)
    for at, name in enumerate(("release", "demand")):
        ax.plot(years, series[prefix + name], linewidth=1, label=name, zorder=3 - at / 100, **_style(at))
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Volume (Mm³ a step)")


def _convergence(ax: Axes, summary: Summary, tables: Tables) -> None:
    history = tables["history"].replace(np.inf, np.nan)
    if "worst" in history:
        ax.fill_between(history["evaluations"], history["best"], history["worst"], color="0.88", label="all runs")
        ax.plot(history["evaluations"], history["median"], label="median run", **_style(2))
    ax.plot(
        history["evaluations"],
        history["best"],
        marker="." if len(history) < 3 else "",
        label="best so far",
        **_style(0),
    )
    reference = summary.get("ensemble", {}).get("searched_baseline", summary.get("baseline", summary.get("exact")))
    if reference is not None:
        ax.axhline(reference, label=summary.get("baseline_label", "exact"), **_style(1))
    ax.set_xscale("log")
    ax.set_xlabel("Evaluations")
    ax.set_ylabel(_objective_label(summary))


def _objective_label(summary: Summary) -> str:
    return _text(objective_name(summary), 40) if len(summary["objective_weights"]) == 1 else "Objective (weighted sum)"


def _front(ax: Axes, summary: Summary, tables: Tables) -> None:
    front = tables["front"].copy()
    labels = [_text(measure_name(name), 40).replace(", negated", "") for name in front]
    for gain in {"energy", "benefit"} & set(front):
        front[gain] *= -1
    colours = {"c": front.iloc[:, 2], "cmap": "viridis"} if len(labels) > 2 else {"color": _COLOURS[0]}
    points = ax.scatter(front.iloc[:, 0], front.iloc[:, 1], s=14, label="front", **colours)
    if len(labels) > 2:
        ax.figure.colorbar(points, ax=ax, label=labels[2])
    shown = front.loc[summary["point"]]
    ax.scatter(
        shown.iloc[0],
        shown.iloc[1],
        s=110,
        facecolors="none",
        edgecolors=_COLOURS[1],
        label=f"point {summary['point']}",
    )
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_formatter(_TICKS)
    ax.set(xlabel=labels[0], ylabel=labels[1])


def _policy(names: list[str], name: str | None) -> str:
    return one_of("policy", name or names[0], names)


def _fan(ax: Axes, summary: Summary, tables: Tables, policy: str | None = None) -> None:
    name, fan = _policy([each["name"] for each in summary["policies"]], policy), tables["fan"]
    fan = fan.iloc[: 10 * PERIODS[summary["step"]]]  # later years repeat these, and would blur them
    years = _time_axis(ax, fan)
    for low, high, alpha in ((5, 95, 0.2), (25, 75, 0.4)):
        between = fan[f"{name}.{low}%"], fan[f"{name}.{high}%"]
        ax.fill_between(years, *between, color=_COLOURS[0], alpha=alpha, linewidth=0, label=f"{low} to {high}% of sets")
    ax.plot(years, fan[f"{name}.50%"], color="k", linewidth=1, label="median")
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Storage (Mm³)")


def _distribution(ax: Axes, summary: Summary, tables: Tables, measure: str = "objective") -> None:
    one_of("measure", measure, tables["statistics"].index)
    for at, policy in enumerate(summary["policies"]):
        values = tables["by_set"][f"{policy['name']}.{measure}"].dropna()
        shares = np.linspace(0, 1, 201)
        ax.plot(values.quantile(shares), 100 * shares, label=_text(policy["name"]), **_style(at))
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(_TICKS)
    ax.set_xlabel(_objective_label(summary) if measure == "objective" else _text(measure_name(measure), 56))
    ax.set_ylabel("Sets at or below (%)")


def _stress(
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
    ax.figure.colorbar(image, ax=ax, label=_text(measure_name(measure), 44))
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


def _against_record(table: str, xlabel: str, ylabel: str) -> Callable[..., None]:
    def draw(ax: Axes, summary: Summary, tables: Tables) -> None:
        check = tables[table]
        along = check.index - (xlabel == "Month")
        ax.fill_between(
            along,
            check["sets_5%"],
            check["sets_95%"],
            color=_COLOURS[0],
            alpha=0.2,
            linewidth=0,
            label="5 to 95% of sets",
        )
        ax.plot(along, check["sets_median"], label="median set", **_style(0))
        ax.plot(along, check["record"], marker="o", markersize=3, label="record", **_style(1))
        if xlabel == "Month":
            _month_axis(ax)
        if table == "flow_duration" and check.to_numpy().min() > 0:
            ax.set_yscale("log")
        ax.set(xlabel=xlabel, ylabel=ylabel)

    return draw


def _yields(ax: Axes, summary: Summary, tables: Tables) -> None:
    for at, (name, column) in enumerate(tables["yields"].sort_index().items()):
        ax.plot(column.index, column, label=f"{name} reliable", **_style(at))
    ax.scatter(
        summary["active_storage"], summary["yearly_demand"], color="k", zorder=3, label="this reservoir and demand"
    )
    ax.set(xlabel="Active storage (Mm³)", ylabel="Yield (Mm³ a year)")


class Plot(NamedTuple):
    caption: str
    needs: str  # a table, or else a key of the summary
    draw: Callable[..., None]


PLOTS = {
    "curves": Plot("Rule curves over the storage that they give", "curves", _curves),
    "front": Plot("Trade-offs between the objectives", "front", _front),
    "releases": Plot("Release and demand", "releases", _releases),
    "storage": Plot("Storage at the end of each step", "compared_storages", _storage),
    "deficit": Plot("Deficits", "compared_deficits", _deficit),
    "convergence": Plot("Convergence of the search", "history", _convergence),
    "fan": Plot("Storage over the first years of the sets", "fan", _fan),
    "distribution": Plot("Distribution over the sets", "by_set", _distribution),
    "stress": Plot("Shortage under more demand or less inflow", "grid", _stress),
    "yields": Plot("Storage, yield and reliability", "yields", _yields),
} | {
    name: Plot(caption, name, _against_record(name, xlabel, ylabel))
    for name, caption, xlabel, ylabel in (
        ("monthly_mean", "Monthly means", "Month", "Mean flow (Mm³ a month)"),
        ("monthly_spread", "Monthly spread", "Month", "Standard deviation (Mm³ a month)"),
        ("lag_correlation", "Correlation with the month before", "Month", "Correlation of log flow (no unit)"),
        ("flow_duration", "Flow duration", "Months with more flow (%)", "Flow (Mm³ a month)"),
        ("droughts", "The driest run of years", "Length of the run (years)", "Mean flow (Mm³ a year)"),
    )
}
_TICKS = FuncFormatter(lambda value, _: f"{value:,.8g}")


def available(summary: Summary, tables: Tables) -> list[str]:
    return [name for name, plot in PLOTS.items() if plot.needs in tables or plot.needs in summary]


def options_of(name: str) -> list[str]:
    return list(inspect.signature(PLOTS[name].draw).parameters)[3:]


def draw(name: str, summary: Summary, tables: Tables, ax: Axes | None, options: Mapping[str, Any]) -> Axes:
    for option in options:
        one_of(f"option of the plot '{name}':", option, options_of(name))
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=FIGURE_SIZE, layout="constrained")[1]
    PLOTS[name].draw(ax, summary, tables, **options)
    if not ax.images:
        ax.yaxis.set_major_formatter(_TICKS)
        ax.spines[["top", "right"]].set_visible(False)
        labels = ax.get_legend_handles_labels()[1]
        columns = 3 if sum(sorted(map(len, labels))[-3:]) <= 46 else 2
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=9,
            columnspacing=1,
            borderaxespad=0.2,
        )
    return ax

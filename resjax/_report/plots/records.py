"""Plots of what happens over the record, and of a flood."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from resjax._calendar import DAYS, PERIODS, season_of, season_starts
from resjax._errors import one_of
from resjax._report.operation import curves_of
from resjax._report.plots.axes import (
    TICKS,
    level_axis,
    month_axis,
    style,
    text,
    thinned,
    time_axis,
    unit_of,
)
from resjax._report.units import Shown, Summary, Tables


def _place(summary: Summary, name: str | None, among: str = "reservoirs") -> tuple[str, str]:
    """Its name, and the prefix of its columns."""
    name = one_of(among[:-1], name or list(summary[among])[-1], summary[among])
    return name, f"{name}." * (len(summary.get("places", summary["reservoirs"])) > 1)


def _round_the_year(values: Any) -> tuple[np.ndarray, np.ndarray]:
    count = len(values)
    months = np.interp(season_starts(count), [*season_starts(12), DAYS], range(13))
    return months if count >= DAYS else np.arange(count) * 12 / count, np.asarray(values)


def curves(ax: Axes, summary: Summary, tables: Tables, reservoir: str | None = None) -> None:
    (name, prefix), periods = _place(summary, reservoir), PERIODS[summary["step"]]
    limits, storage = summary["reservoirs"][name], tables["series"][prefix + "storage"]
    seasons = storage.groupby(season_of(storage.index.to_numpy(), periods))
    low, middle, high = (seasons.quantile(share).reindex(range(periods)) for share in (0.1, 0.5, 0.9))
    ax.fill_between(*_round_the_year(low), high, color="0.9", linewidth=0, label="storage, 10 to 90%")
    ax.plot(*_round_the_year(middle), color="0.5", linewidth=1, label="median storage")
    bounds: dict[str, Any] = {"color": "k", "linestyle": ":", "linewidth": 1, "zorder": 3}
    top = "flood curve" if min(limits["flood_curve"]) < limits["capacity"] else "capacity"
    ax.plot(*_round_the_year(limits["flood_curve"]), label=f"{top}; dead storage", **bounds)
    ax.axhline(limits["dead_storage"], **bounds)
    new, first = curves_of(summary, name), list(summary["reservoirs"]).index(name)
    for at, (curve, values) in enumerate(new.items()):
        colour = style(at)["color"]
        ax.plot(*_round_the_year(values), linewidth=2.2, label=text(curve), color=colour)
        if "bands" in tables and periods < DAYS:
            band = tables["bands"].filter(
                [f"{list(summary['curves'])[first * len(new) + at]}.{side}" for side in ("low", "high")]
            )
            label = "leeway: under 0.1% worse" if at == len(new) - 1 else None
            ax.fill_between(
                *_round_the_year(band.iloc[:, 0]), band.iloc[:, 1], color=colour, alpha=0.16, linewidth=0, label=label
            )
    if "curves in use" in list(summary["compared"])[1:] and "baseline_curves" in tables:
        for at, (curve, values) in enumerate(curves_of(summary, name, tables["baseline_curves"]).items()):
            dashed: dict[str, Any] = {"color": style(at)["color"], "linestyle": (0, (4, 2)), "linewidth": 1.1}
            ax.plot(*_round_the_year(values), label=f"{text(curve, 18)}, in use", **dashed)
    month_axis(ax)
    ax.set_ylim(0, 1.04 * max(limits["capacity"], *(values.max() for values in new.values())))
    ax.set_ylabel(f"Storage ({unit_of(summary)})")
    if not summary.get("places", {}).get(name, {}).get("reads_system"):
        level_axis(ax, summary, name)


def _lines(ax: Axes, table: pd.DataFrame, how: str = "mean", **look: Any) -> None:
    table = thinned(table, how)
    years = time_axis(ax, table)
    for at, label in enumerate(table):
        ax.plot(years, table[label], label=text(label), zorder=3 - at / 100, **{"linewidth": 1, **look, **style(at)})
    ax.set_ylim(bottom=0)


def storage(ax: Axes, summary: Summary, tables: Tables) -> None:
    table, (first, *others) = tables["compared_storages"], summary["reservoirs"]
    if not others and f"{first}.storage" in tables.get("observed", ()):
        table = table.assign(observed=tables["observed"][f"{first}.storage"])
    _lines(ax, table, linewidth=0.9)
    ax.set_ylabel(f"Storage{', all reservoirs' * bool(others)} ({unit_of(summary)})")
    if not others:
        level_axis(ax, summary, first)


def deficit(ax: Axes, summary: Summary, tables: Tables) -> None:
    table = tables["compared_deficits"]
    _lines(ax, table, "max", drawstyle="steps-post")
    ax.set_ylim(0, None if table.to_numpy().max() > 1e-9 * summary["totals"]["demand"] / summary["steps"] else 1)
    ax.set_ylabel(f"Deficit ({unit_of(summary)} a step)")


def releases(ax: Axes, summary: Summary, tables: Tables, reservoir: str | None = None) -> None:
    prefix = _place(summary, reservoir)[1]
    _lines(ax, pd.DataFrame({name: tables["series"][prefix + name] for name in ("release", "demand")}))
    ax.set_ylabel(f"Volume ({unit_of(summary)} a step)")


def at_a_place(ax: Axes, summary: Summary, tables: Tables, place: str | None = None) -> None:
    name, prefix = _place(summary, place, "places")
    is_lake = name in summary["reservoirs"]
    table = pd.DataFrame(
        {each: tables["series"][prefix + each] for each in (["storage"] if is_lake else ["outflow", "inflow"])}
    )
    if f"{name}.storage" in tables.get("observed", ()):
        table["observed"] = tables["observed"][f"{name}.storage"]
    _lines(ax, table, linewidth=0.9)
    ax.set_ylabel(f"Storage ({unit_of(summary)})" if is_lake else f"Flow ({unit_of(summary)} a step)")
    level_axis(ax, summary, name)


def supply(ax: Axes, summary: Summary, tables: Tables, demand: str | None = None) -> None:
    name = one_of("demand", demand or next(iter(summary["indices"])), summary["indices"])
    table = pd.DataFrame({label: 100 * tables["yearly_supply"][f"{label}.{name}"] for label in tables["users"]})
    table.index += pd.Timedelta(days=182).as_unit("s")  # each year's middle
    _lines(ax, table, drawstyle="steps-mid", linewidth=1.4, marker="o" * (len(table) < 3))
    ax.set_ylim(max(min(table.to_numpy().min() - 5, 90), -2), 102)
    ax.set_ylabel("Supplied (% of the year's demand)")


def hydrograph(ax: Axes, summary: Summary, tables: Tables) -> None:
    table, shown = thinned(tables["hydrograph"], "max"), Shown.of(summary)
    for at, name in enumerate(("inflow", "outflow")):
        ax.plot(table.index, table[name], label=name, **style(at))
    ax.plot([], [], label="level", **style(2))
    ax.set(xlabel="Hours", ylabel=f"Flow ({shown.flow})", ylim=(0, None))
    side = ax.twinx()
    side.plot(table.index, table["level"], **style(2))
    side.set_ylabel(f"Level ({shown.level})")
    side.yaxis.set_major_formatter(TICKS)
    side.spines["top"].set_visible(False)


def yields(ax: Axes, summary: Summary, tables: Tables) -> None:
    for at, (name, column) in enumerate(tables["yields"].sort_index().items()):
        ax.plot(column.index, column, label=f"{name} reliable", **style(at))
    ax.scatter(
        summary["active_storage"], summary["yearly_demand"], color="k", zorder=3, label="this reservoir and demand"
    )
    ax.set(xlabel=f"Active storage ({unit_of(summary)})", ylabel=f"Yield ({unit_of(summary)} a year)")

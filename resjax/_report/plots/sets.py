"""This module plots rules that were tried on inflow sets."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from resjax._calendar import PERIODS
from resjax._errors import one_of
from resjax._quantities import VOLUME
from resjax._report.plots.axes import (
    COLOURS,
    TICKS,
    objective_label,
    safe_label,
    style,
    thinned,
    time_axis,
    unit_label,
)
from resjax._results.kinds.sets import (
    MonteCarloResult,
    StressResult,
    by_set_layout,
    fan_layout,
    grid_layout,
    measures_layout,
)
from resjax._results.layouts import Layout
from resjax._results.result import units_of

_FAN_YEARS = 10  # later years repeat these, and would blur them
_MAX_DEMANDS = 12
_MAX_FACTOR_TICKS = 8
_MAX_CELLS_WITH_FIGURES = 7  # along one side of the stress map
_MARKERS = "osD^"


def rule_labels(result: MonteCarloResult | StressResult) -> list[str]:
    """Return the label of each rule that was tried."""
    rules = result.policies if isinstance(result, MonteCarloResult) else result.cases
    return list(dict.fromkeys(rule["name"] for rule in rules))


def _chosen_rule(result: MonteCarloResult | StressResult, label: str | None) -> str:
    """Return the rule that the option `policy` names, by default the first."""
    labels = rule_labels(result)
    return one_of("policy", label or labels[0], labels)


def _chosen_measure(layout: Layout, label: str) -> tuple[str, ...]:
    """Return the key of the measure that the option `measure` names by its label."""
    keys = {heading.label: key for key, heading in layout.headings.items()}
    return keys[one_of("measure", label, keys)]


def fan(ax: Axes, result: MonteCarloResult, policy: str | None = None) -> None:
    """Draw the median storage under one rule, and shade its spread over the sets."""
    rule = _chosen_rule(result, policy)
    layout = fan_layout(result)
    table = thinned(result.fan.iloc[: _FAN_YEARS * PERIODS[result.step]])
    years = time_axis(ax, table)
    for low, high, alpha in ((5, 95, 0.2), (25, 75, 0.4)):
        lower = table[layout.label((rule, low))]
        upper = table[layout.label((rule, high))]
        label = f"{low} to {high}% of sets"
        ax.fill_between(years, lower, upper, color=COLOURS[0], alpha=alpha, linewidth=0, label=label)
    ax.plot(years, table[layout.label((rule, 50))], color="k", linewidth=1, label="median")
    ax.set_ylim(bottom=0)
    ax.set_ylabel(f"Storage ({unit_label(result, VOLUME)})")


def distribution(ax: Axes, result: MonteCarloResult, measure: str = "objective") -> None:
    """Draw the cumulative distribution of one measure over the sets, for each rule."""
    measures = measures_layout(result)
    key = _chosen_measure(measures, measure)
    layout = by_set_layout(result)
    shares = np.linspace(0, 1, 201)
    for index, rule in enumerate(rule_labels(result)):
        values = result.by_set[layout.label((rule, *key))].dropna()
        ax.plot(values.quantile(shares), 100 * shares, label=safe_label(rule), **style(index))
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(TICKS)
    if key == ("objective",):
        ax.set_xlabel(objective_label(result))
    else:
        ax.set_xlabel(safe_label(measures.headings[key].title(units_of(result)), 56))
    ax.set_ylabel("Sets at or below (%)")


def reliability(ax: Axes, result: MonteCarloResult) -> None:
    """Draw the median time reliability of each demand under each rule, with its spread over the sets."""
    demands = list(result.policies[0]["indices"])[:_MAX_DEMANDS]
    rules = rule_labels(result)
    layout = by_set_layout(result)
    for index, rule in enumerate(rules):
        columns = [layout.label((rule, "indices", demand, "time_reliability")) for demand in demands]
        low, median, high = 100 * result.by_set[columns].quantile([0.05, 0.5, 0.95]).to_numpy()
        offset = 0.5 * ((index + 0.5) / len(rules) - 0.5)  # so that the rules share half of a demand's row
        ax.errorbar(
            median,
            np.arange(len(demands)) + offset,
            xerr=[median - low, high - median],
            fmt=_MARKERS[index % len(_MARKERS)],
            capsize=3,
            color=style(index)["color"],
            label=safe_label(rule),
        )
    ax.set_yticks(range(len(demands)), [safe_label(demand, 18) for demand in demands])
    ax.set_ylim(len(demands) - 0.5, -0.5)
    ax.set(xlabel="Steps fully supplied (%)", ylabel="Demand (median, 5 to 95% of sets)")


def stress(ax: Axes, result: StressResult, policy: str | None = None, measure: str = "shortage.frequency") -> None:
    """Draw one measure under one rule as a map of colours. Every rule is drawn on the same scale."""
    layout = grid_layout(result)
    cases = result.grid[result.grid.index == _chosen_rule(result, policy)]
    heading = layout.headings[_chosen_measure(layout, measure)]
    table = cases.pivot(index="inflow_factor", columns="demand_factor", values=heading.label)
    of_all_rules = result.grid[heading.label]
    image = ax.imshow(
        table, cmap="cividis_r", origin="lower", aspect="auto", vmin=of_all_rules.min(), vmax=of_all_rules.max()
    )
    ax.figure.colorbar(image, ax=ax, label=safe_label(heading.title(units_of(result)), 44))
    for axis, factors in ((ax.xaxis, table.columns), (ax.yaxis, table.index)):
        ticks = range(0, len(factors), math.ceil(len(factors) / _MAX_FACTOR_TICKS))
        axis.set_ticks(ticks, [f"{factors[tick]:g}" for tick in ticks])
    if max(table.shape) <= _MAX_CELLS_WITH_FIGURES:
        for (row, column), value in np.ndenumerate(table):
            text = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
            is_dark = np.asarray(image.norm(value)) > 0.5
            ax.text(column, row, text, ha="center", va="center", color="w" if is_dark else "k")
    ax.set(xlabel="Demand (times the study's)", ylabel="Inflow (times the study's)")

"""A result in words and small tables, the same for the terminal, a notebook and the report."""

import json
import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from resjax._model.objectives import OBJECTIVES

Summary = Mapping[str, Any]
Tables = Mapping[str, pd.DataFrame]

TITLES = {
    "simulate": "simulation",
    "optimize": "optimised rule curves",
    "schedule": "release schedule",
    "sdp": "stochastic dynamic programming",
    "generate": "synthetic inflows",
    "montecarlo": "Monte Carlo",
    "stress": "stress test",
    "yield": "storage and yield",
    "route": "flood routing",
}
MONTH_LABELS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_UNITS = {
    **{name: objective.unit for name, objective in OBJECTIVES.items()},
    "frequency": "share of years", "mean_magnitude": "Mm3 a year", "max_magnitude": "Mm3 a year",
    "mean_duration": "years", "max_duration": "years",
}  # fmt: skip


def figure(value: float | None) -> str:
    """
    >>> figure(571749.334), figure(0.94196), figure(None)
    ('571,749.33', '0.942', '-')
    """
    if value is None or not math.isfinite(value):
        return "-"
    if not value:
        return "0"
    return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.4g}"


def measure_name(measure: str) -> str:
    """`shortage.frequency` as `shortage frequency (share of years)`."""
    unit = _UNITS.get(measure.rsplit(".", 1)[-1])
    head, _, last = measure.removeprefix("indices.").rpartition(".")
    return f"{head} {last.replace('_', ' ')}".strip() + (f" ({unit})" if unit else "")


def objective_name(summary: Summary) -> str:
    weights = summary["objective_weights"]
    if list(weights.values()) == [1]:
        return measure_name(next(iter(weights)))
    return " + ".join(kind if weight == 1 else f"{weight:g} x {kind}" for kind, weight in weights.items())


def better(gain: float) -> str:
    return f"{abs(gain):.1%} {'worse' if gain < 0 else 'better'}"


def limit_name(limit: Mapping[str, Any]) -> str:
    ends = " and ".join(f"{end.replace('_', ' ')} {limit[end]:.6g}" for end in ("at_least", "at_most") if end in limit)
    place, unit = limit.get("demand") or limit["reservoir"], f" {limit['unit']}".removesuffix(" share")
    return f"{limit['measure'].replace('_', ' ')} of {place}, {ends}{unit}"


def title(summary: Summary) -> str:
    return f"{summary['name']}: {TITLES[summary['kind']]}"


def facts(summary: Summary) -> Iterator[tuple[str, str]]:
    has = summary.get
    yield "Record", summary["record"]
    if summary["kind"] not in ("generate", "yield"):
        yield (
            "Objective",
            (f"{figure(summary['objective'])}, " if "objective" in summary else "") + objective_name(summary),
        )
    if "baseline" in summary:
        gain = "" if has("gain") is None else f"; this is {better(summary['gain'])}"
        yield "Baseline", f"{figure(summary['baseline'])} with the {summary['baseline_label']}{gain}"
    if has("unseen_gain") is not None:
        yield "Unseen years", f"{better(summary['unseen_gain'])}, on years left out of the fitting"
    if policy := has("recommended"):
        yield "[policy]", "; ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in policy.items())
    for limit in has("limits", []):
        yield "Limit", f"{'met' if limit['met'] else 'NOT MET'}: {limit_name(limit)}; it is {limit['value']:.6g}"
    if has("bound") is not None:
        yield "Bound", f"{figure(summary['bound'])} with perfect foresight, which no rule can beat"
    if has("exact") is not None and summary["label"] != "exact":
        yield (
            "Exact optimum",
            figure(summary["exact"]) + ("" if has("gap") is None else f"; this is {summary['gap']:.2%} above it"),
        )
    if summary["kind"] in ("optimize", "schedule"):
        details = [summary["method"], has("horizon"), "seed" in summary and f"seed {summary['seed']}"]
        details += [has("evaluations") and f"{summary['evaluations']:,} evaluations", has("status")]
        yield "Method", ", ".join(str(detail) for detail in details if detail)
    if (agreement := has("agreement")) and agreement["searches"]:
        yield (
            "Agreement",
            f"{agreement['agreeing']} of {agreement['searches']} independent searches end within 0.01% of the best",
        )
    if runs := has("runs"):
        yield "Runs", ", ".join(f"{name} {figure(runs[name])}" for name in ("best", "mean", "worst", "std"))
    if "point" in summary:
        yield (
            "Front",
            f"{len(summary['front'])} points; shown here is point {summary['point']}, the best by the objective",
        )
    if ensemble := has("ensemble"):
        over = "mean" if ensemble["worst_share"] == 1 else f"mean of the worst {ensemble['worst_share']:.0%}"
        for name, count in {"searched": ensemble["sets"], "fresh": ensemble["fresh_sets"]}.items():
            yield (
                f"{name.capitalize()} sets",
                f"{figure(ensemble[name])}, baseline {figure(ensemble[name + '_baseline'])} ({over} of {count:,})",
            )
    if "sets" in summary:
        source = (
            f"from {has('generator') or has('method')}, seed {summary['seed']}" if "seed" in summary else "your own"
        )
        yield "Inflow sets", f"{summary['sets']:,} of {summary['steps']:,} steps, {source}"
    if "sequent_peak" in summary:
        peak, active = summary["sequent_peak"], figure(summary["active_storage"])
        needed = (
            "none is enough, as the demand exceeds the inflow"
            if peak is None
            else f"{figure(peak)} Mm3 meets the whole demand"
        )
        yield "Sequent peak", f"{needed}; the active storage is {active} Mm3"
        yield (
            "Yield now",
            ", ".join(f"{figure(volume)} at {share}" for share, volume in summary["yield_now"].items())
            + " (Mm3 a year)",
        )
    yield "Device", summary["device"] + {"kernel": ", generated kernel", "scan": ", scan"}.get(has("engine", ""), "")


def shown_tables(summary: Summary, tables: Tables, brief: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each with its heading, and its numbers as text."""
    for heading, table in _chosen(summary, tables, brief):
        if table.index.name == "month":
            table = table.rename(index=lambda month: MONTH_LABELS[month - 1])
        elif pd.api.types.is_float_dtype(table.index):
            table = table.rename(index=figure)
        yield heading, table.map(figure)


def _chosen(summary: Summary, tables: Tables, brief: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    if "candidates" in summary:
        tried = pd.DataFrame(summary["candidates"]).set_index("name").rename_axis("rule").astype(float)
        yield "The objective of each kind of rule, as fitted and on unseen years", tried
    if "curves" in tables:
        yield "Curves (Mm3)", tables["curves"][list(summary["curves"])]
    if "levels" in tables:
        yield "Curves as levels (m)", tables["levels"]
    if "supply" in summary:
        shares = pd.DataFrame(summary["supply"]).T
        yield (
            "Supply shares",
            shares.set_axis(
                [f"{'curve' if summary['policy'] == 'hedging' else 'zone'} {at + 1}" for at in shares.columns], axis=1
            ).rename_axis("demand"),
        )
    if "front" in tables:
        front = tables["front"]
        rows = np.unique(np.linspace(0, len(front) - 1, 12 if brief else 40).round().astype(int))
        yield f"Front: {len(rows)} of its {len(front)} points", front.iloc[rows]
    if "comparison" in tables:
        yield "Performance", tables["comparison"]
    if "driest_year" in tables and (
        not brief or len(tables["driest_year"].columns) > 1 + (summary["kind"] != "simulate")
    ):
        yield f"The driest year, from {summary['driest_year_start']}", tables["driest_year"]
    if "check" in tables:
        yield "The sets beside the record", tables["check"].rename(columns=lambda name: name.replace("_", " "))
    if "statistics" in tables:
        named = tables["statistics"].rename(columns=lambda name: " ".join(name.rsplit(".", 1)))
        yield "Over the sets", named.rename(index=measure_name)
    if chances := {each["name"]: each["limits"] for each in summary.get("policies", []) if "limits" in each}:
        met = {name: {limit_name(limit): limit["chance"] for limit in limits} for name, limits in chances.items()}
        yield "The share of the sets in which each limit is met", pd.DataFrame(met).rename_axis("limit")
    if "grid" in tables:
        for name, grid in tables["grid"].groupby("name", sort=False):
            for measure in (
                "shortage.frequency",
                "shortage.mean_magnitude",
                *([] if brief else ["excess.frequency", "objective"]),
            ):
                table = grid.pivot(index="inflow_factor", columns="demand_factor", values=measure)[::-1]
                yield (
                    f"{name}: {measure_name(measure)}",
                    table.rename(columns="demand x{:g}".format).rename_axis("inflow factor"),
                )
    if "yields" in tables:
        yield "Yield (Mm3 a year) by time reliability", tables["yields"].rename_axis("active storage (Mm3)")


def remarks(summary: Summary) -> list[str]:
    return [*filter(None, [summary["note"]]), *summary["findings"]]


def as_text(summary: Summary, tables: Tables) -> str:
    parts = [title(summary), "\n".join(f"  {label:<14}{text}" for label, text in facts(summary))]
    for heading, table in shown_tables(summary, tables, brief=True):
        with pd.option_context("display.unicode.east_asian_width", True):
            rows = table.rename_axis(index=None, columns=table.index.name).to_string(col_space=10, line_width=118)
        parts.append(f"{heading}\n{textwrap.indent(rows, '  ')}")
    return "\n\n".join([*parts, *(textwrap.fill(remark, 116) for remark in remarks(summary))])

"""A result in words, the same for the terminal, a notebook and the report."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from resjax._model.objectives import OBJECTIVES
from resjax._report.units import Shown, Summary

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
    if abs(value) < 1e-25:
        return "0"
    return f"{value:,.{0 if abs(value) >= 1e6 else 2}f}" if abs(value) >= 10 else f"{value:.4g}"


def amount(value: float | None) -> str:
    """To four figures, or whole.

    >>> amount(23314.4), amount(12.3456)
    ('23,314', '12.35')
    """
    return "-" if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0:.4g}"


def percent(share: float | None) -> str:
    """What is short of the whole is never rounded up to it.

    >>> percent(0.94196), percent(0.99999), percent(1)
    ('94.2%', '99.9%', '100%')
    """
    if share is None or not math.isfinite(share):
        return "-"
    return f"{round(share, 9) + 0:.0%}" if round(share, 9) in (0, 1) else f"{min(max(share, 0.001), 0.999):.1%}"


def measure_name(measure: str) -> str:
    """`shortage.frequency` as `shortage frequency (share of years)`."""
    unit = _UNITS.get(measure.rsplit(".", 1)[-1])
    head, _, last = measure.removeprefix("indices.").rpartition(".")
    return f"{head} {last.replace('_', ' ')}".strip() + (f" ({unit})" if unit else "")


def objective_name(summary: Summary) -> str:
    weights = summary["objective_weights"]
    if list(weights.values()) == [1]:
        return Shown.of(summary).label(measure_name(next(iter(weights))))
    return " + ".join(
        kind if weight == 1 else f"{weight:g} x {kind}" for kind, weight in weights.items()
    ) + ", of volumes in Mm3" * (Shown.of(summary).volume != "Mm3")


def better(gain: float) -> str:
    return f"{abs(gain):.1%} {'worse' if gain < 0 else 'better'}"


def _of_limit(limit: Mapping[str, Any], key: str) -> str:
    return f"{100 * limit[key]:.4g}%" if limit["unit"] == "share" else f"{limit[key]:,.6g}"


def limit_name(limit: Mapping[str, Any]) -> str:
    ends = " and ".join(
        f"{end.replace('_', ' ')} {_of_limit(limit, end)}" for end in ("at_least", "at_most") if end in limit
    )
    place, unit = limit.get("demand") or limit["reservoir"], f" {limit['unit']}".removesuffix(" share")
    return f"{limit['measure'].replace('_', ' ')} of {place}, {ends}{unit}"


def title(summary: Summary) -> str:
    return f"{summary['name']}: {TITLES[summary['kind']]}"


def facts(summary: Summary) -> Iterator[tuple[str, str]]:
    has, unit = summary.get, Shown.of(summary).volume
    yield "Record", summary["record"]
    if summary["kind"] not in ("generate", "yield", "route"):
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
        yield "Limit", f"{'met' if limit['met'] else 'NOT MET'}: {limit_name(limit)}; it is {_of_limit(limit, 'value')}"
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
        for name, count in {"searched": ensemble["sets"], "fresh": ensemble.get("fresh_sets")}.items():
            if count:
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
            else f"{figure(peak)} {unit} meets the whole demand"
        )
        yield "Sequent peak", f"{needed}; the active storage is {active} {unit}"
        yield (
            "Yield now",
            ", ".join(f"{figure(volume)} at {share}" for share, volume in summary["yield_now"].items())
            + f" ({unit} a year)",
        )
    if settings := has("settings"):
        yield "Settings", ", ".join(f"{name} {value}" for name, value in settings.items())
    yield "Device", summary["device"] + {"kernel": ", generated kernel", "scan": ", scan"}.get(has("engine", ""), "")


def remarks(summary: Summary) -> list[str]:
    return [*filter(None, [summary["note"]]), *summary["findings"]["recommended" in summary :]]  # that is an answer

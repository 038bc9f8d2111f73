"""What a result comes to, in plain words. It takes a result in the user's units."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from resjax._errors import listing
from resjax._report.operation import curves_of, described_change
from resjax._report.units import Shown, Summary, Tables
from resjax._report.wording import amount, better, figure, limit_name, percent

_AIMS = {
    "squared-deficit": "shortage, with deep deficits counting most",
    "shortage-index": "shortage, with deep deficits counting most",
    "mean-shortage": "the volume of shortage",
    "squared-deviation": "how far the outflow strays from the demand",
    "flood": "outflow above the safe release",
    "peak-outflow": "the highest outflow",
}
_MOST_USERS = 12


def answer(summary: Summary, tables: Tables) -> list[str]:
    said = {"montecarlo": _over_sets, "route": _of_a_flood, "stress": _under_stress, "yield": _of_yield}
    return list(said.get(summary["kind"], _over_the_record)(summary, tables))


def _named(label: str) -> str:
    known = {
        "optimised": "the new curves",
        "standard policy": "the standard policy",
        "curves in use": "the curves in use",
    }
    return known.get(label, f"'{label}'")


def _aim(summary: Summary) -> str:
    kinds = list(summary["objective_weights"])
    return _AIMS.get(kinds[0], kinds[0]) if len(kinds) == 1 else f"a weighted sum of {listing(kinds)}"


def _over_the_record(summary: Summary, tables: Tables) -> Iterator[str]:
    if "users" not in tables:
        return
    new, *others = tables["users"]
    old = summary.get("baseline_label", next(iter(others), None))
    if summary["kind"] == "optimize":
        yield from _what_to_change(summary, tables)
        yield from summary["findings"][: "recommended" in summary]
    if summary.get("gain"):
        yield f"Judged by {_aim(summary)}, this is {better(summary['gain'])} than {_named(old)} over the record." + (
            ""
            if summary.get("unseen_gain") is None
            else f" On years left out of the fitting, curves found in this way were {better(summary['unseen_gain'])}."
        )
    names = list(summary["indices"])
    for name in names[:_MOST_USERS]:
        yield _of_a_user(name, tables, new, old, summary["step"])
    if len(names) > _MOST_USERS:
        yield f"The other {len(names) - _MOST_USERS} demands are in the table of users."
    droughts = [(label, summary["worst_drought"][label]) for label in (new, old) if label]
    if any(drought for _, drought in droughts):
        yield " ".join(_of_a_drought(label, drought, Shown.of(summary)) for label, drought in droughts)
    if limits := summary.get("limits"):
        missed = [limit_name(limit) for limit in limits if not limit["met"]]
        yield f"Not met: {'; '.join(missed)}." if missed else "Every limit that you set is met."


def _what_to_change(summary: Summary, tables: Tables) -> Iterator[str]:
    old = _named(summary["baseline_label"])
    new, before = tables["curves"][list(summary["curves"])].to_numpy(), tables["baseline_curves"].to_numpy()
    is_no_better = abs(summary["objective"] - summary["baseline"]) <= 1e-9 * abs(summary["baseline"])
    if is_no_better and new.shape == before.shape and np.allclose(new, before):
        yield f"Keep {old}: nothing better was found."
        return
    if summary["objective"] >= summary["baseline"] and not (summary.get("limits") or summary.get("ensemble")):
        yield f"Keep {old}: the curves that were found, which are shown below, do no better."
        return
    changes = [
        (f"At {name}, " if len(summary["reservoirs"]) > 1 else "") + change
        for name in summary["reservoirs"]
        if (change := described_change(summary, tables, name))
    ]
    count = len(curves_of(summary, next(iter(summary["reservoirs"]))))
    if not all(limit["met"] for limit in summary.get("limits", [])):
        yield f"No curves were found that meet every limit. The {count} in the table below come nearest."
    elif (summary.get("unseen_gain") or 0) < 0 < (summary["gain"] or 0):
        yield f"Do not replace {old} on this evidence: the curves below gain on the record, but lost on unseen years."
    else:
        yield f"Replace {old} with the {count} curves in the table below."
    if changes:
        yield " ".join(f"{change[0].upper()}{change[1:]}." for change in changes[:_MOST_USERS])


def _of_a_user(name: str, tables: Tables, new: str, old: str | None, step: str) -> str:
    steps = {"month": "months", "day": "days"}.get(step, "ten-day periods")
    rows = [f"{name}: {row}" for row in ("time reliability", "volume reliability", "deepest cut")]
    now, before = (tables["users"].loc[rows, label or new].to_numpy() for label in (new, old))
    if min(now[0], before[0]) == 1:
        return f"{name}: fully supplied throughout."
    said = [
        percent(value) + ("" if percent(value) == percent(other) else f" (against {percent(other)})")
        for value, other in zip(now, before, strict=True)
    ]
    in_time, in_volume, deepest = said
    return f"{name}: fully supplied in {in_time} of the {steps}; gets {in_volume} of its demand; deepest cut {deepest}."


def _of_a_drought(label: str, drought: Mapping[str, Any] | None, shown: Shown) -> str:
    if drought is None:
        return f"With {_named(label)} no one goes short."
    start, end = (f"{datetime.date.fromisoformat(drought[side]):%B %Y}" for side in ("start", "end"))
    when = f"in {start}" if start == end else f"from {start} to {end}"
    return (
        f"With {_named(label)}, the worst drought is {when}: users "
        f"lack {amount(drought['deficit'])} {shown.volume}, which is {drought['share']:.0%} of their demand then, and "
        f"{drought['deepest']:.0%} at its deepest."
    )


def _over_sets(summary: Summary, tables: Tables) -> Iterator[str]:
    names = [policy["name"] for policy in summary["policies"]]
    costs = {name: tables["by_set"][f"{name}.objective"] for name in names}
    old = next((name for name in ("curves in use", "standard policy") if name in names), names[-1])
    for name in (name for name in names if name != old):
        gain = (costs[old].mean() - costs[name].mean()) / (abs(costs[old].mean()) or np.inf)
        wins, losses = ((side * (costs[old] - costs[name]) > 1e-9 * costs[old].abs()).mean() for side in (1, -1))
        verdict = (
            "holds up"
            if gain > 0.01 and wins > 2 * losses
            else "does not hold up"
            if gain < -0.01
            else "is no clear gain"
        )
        yield (
            f"Against {_named(old)}, {_named(name)} {verdict}: it is better in {wins:.0%} of the {summary['sets']:,} "
            f"sets and worse in {losses:.0%}. Judged by {_aim(summary)}, it is {better(gain)} on average."
        )
    for policy in summary["policies"]:
        years = tables["by_set"][f"{policy['name']}.shortage.frequency"]
        chances = [
            f"{limit_name(limit)}, in {percent(limit['chance'])} of the sets" for limit in policy.get("limits", [])
        ]
        yield (
            f"With {_named(policy['name'])}, {years.mean():.0%} of the years have a shortage; in one set of twenty, "
            f"{years.quantile(0.95):.0%} or more do." + f" Limits met: {'; '.join(chances)}." * bool(chances)
        )


def _under_stress(summary: Summary, tables: Tables) -> Iterator[str]:
    for name, grid in tables["grid"].groupby("name", sort=False):
        mild, harsh = (grid.iloc[pick(grid["shortage.frequency"])] for pick in (np.argmin, np.argmax))
        yield (
            f"With {_named(name)}, from {mild['shortage.frequency']:.0%} to {harsh['shortage.frequency']:.0%} "
            f"of the years have a shortage; the most at {harsh.demand_factor:g} times the demand and "
            f"{harsh.inflow_factor:g} times the inflow."
        )


def _of_yield(summary: Summary, tables: Tables) -> Iterator[str]:
    unit, (share, volume) = Shown.of(summary).volume, next(iter(summary["yield_now"].items()))
    yield (
        f"This reservoir can supply {amount(volume)} {unit} a year in {share} of the steps. The demand is "
        f"{amount(summary['yearly_demand'])} {unit} a year."
    )


def _of_a_flood(summary: Summary, tables: Tables) -> Iterator[str]:
    shown, start = (
        Shown.of(summary),
        summary["label"] if len(tables["peaks"]) == 1 else f"the top curve of {summary['label']}",
    )
    yield (
        f"The lake peaks at {figure(summary['peak_level'])} {shown.level}, starting from {start}. The inflow peaks at "
        f"{amount(summary['peak_inflow'])} {shown.flow}, and the outflow at "
        f"{amount(summary['peak_outflow'])} {shown.flow}."
    )

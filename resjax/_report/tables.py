"""The small tables that people are shown, as text. It takes a result in the user's units."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from resjax._report.operation import operating_table
from resjax._report.units import Shown, Summary, Tables
from resjax._report.wording import MONTH_LABELS, amount, figure, limit_name, measure_name, percent

_SHARES = ("reliability", "deepest cut", "vulnerability", "resilience", "frequency (share of years)")
_EXPLAINED = {
    "time reliability": "the share of the steps in which the whole demand is met",
    "volume reliability": "the share of the demand that is supplied",
    "deepest cut": "the largest share of one step's demand that is lacking",
    "resilience": "the chance that a step with a shortage is followed by one without",
    "vulnerability": "the mean share that is lacking in steps with a shortage",
    "sustainability": "reliability, resilience and vulnerability in one figure, from 0 to 1, the best",
    "shortage index": "100 times the mean square of the share that is lacking; 0 is best",
    "shortage frequency": "the share of the years with any deficit; its magnitude is a year's deficit",
    "excess frequency": "the share of the years with any spill; its magnitude is a year's spill",
    "objective": "what is minimised, so lower is better",
}


class Exhibit(NamedTuple):
    section: str
    heading: str
    table: pd.DataFrame
    notes: Sequence[str] = ()


def _cell(value: float) -> str:
    return (
        f"{value:.3e}"
        if 1e10 <= abs(value) < np.inf
        else amount(value)
        if 1e4 <= abs(value) < np.inf
        else figure(value)
    )


def _as_text(section: str, heading: str, table: pd.DataFrame, *notes: str) -> Exhibit:
    """With shares as percentages, and each index explained."""
    text = table.map(_cell).astype(object)
    for at, row in enumerate(table.index):
        if str(row).endswith(_SHARES) or table.index.name == "limit":
            text.iloc[at] = table.iloc[at].map(percent)
    if table.index.name == "month":
        text = text.rename(index=lambda month: MONTH_LABELS[month - 1])
    elif pd.api.types.is_float_dtype(table.index):
        text = text.rename(index=amount)
    rows = " ".join(map(str, table.index)) if table.index.name == "measure" else ""
    explained = [f"{name.capitalize()}: {meaning}." for name, meaning in _EXPLAINED.items() if name in rows]
    return Exhibit(section, heading, text, [*notes, *[" ".join(explained)] * bool(explained)])


def shown_tables(summary: Summary, tables: Tables, brief: bool) -> Iterator[Exhibit]:
    yield from _of_the_rule(summary, tables, brief)
    yield from _of_the_record(summary, tables, brief)
    yield from _of_sets(summary, tables, brief)
    shown = Shown.of(summary)
    if "yields" in tables:
        yields = tables["yields"].rename_axis(f"active storage ({shown.volume})")
        yield _as_text("results", f"Yield ({shown.volume} a year) by time reliability", yields)
    if "peaks" in tables:
        names = [f"start level ({shown.level})", f"peak level ({shown.level})", f"peak outflow ({shown.flow})"]
        yield _as_text("results", "From each start", tables["peaks"].set_axis(names, axis=1).rename_axis("start"))
    if not brief and "places" in summary:
        yield from _of_the_study(summary, shown)


def _of_the_rule(summary: Summary, tables: Tables, brief: bool) -> Iterator[Exhibit]:
    for name in summary["reservoirs"] if "offers" in summary else ():
        yield Exhibit(f"rule {name}", f"How to operate {name}", *operating_table(summary, name))
    if "curves" in tables and "offers" not in summary:  # a result of 1.0
        yield _as_text("results", "Curves (Mm3)", tables["curves"])
    if "candidates" in summary:
        tried = pd.DataFrame(summary["candidates"]).set_index("name").rename_axis("rule")
        tried = tried.rename(
            index=lambda name: name + " (misses a limit)" * (not tried.loc[name].get("meets_limits", True))
        )
        yield _as_text("method", "The objective of each kind of rule", tried[["fitted", "unseen"]], "Lower is better.")
    if "front" in tables:
        front, shown = tables["front"], Shown.of(summary)
        rows = numbered_points(len(front)) if brief else numbered_points(len(front), 40)
        table = front.iloc[rows].rename(columns=lambda name: shown.label(measure_name(name)))
        yield _as_text(
            "front", f"Front: {len(rows)} of its {len(front)} points", table, "The command pick saves a point's curves."
        )


def numbered_points(count: int, most: int = 12) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def _of_the_record(summary: Summary, tables: Tables, brief: bool) -> Iterator[Exhibit]:
    if "comparison" not in tables:
        return
    dates = tables["series"].index
    span = f"the {len(dates):,} {summary['step']} steps from {str(dates[0])[:10]}"
    if "users" in tables:
        yield _as_text("users", "What each user gets", tables["users"])
    if "beside_observed" in tables:
        seen = tables["observed"].dropna(how="all").index
        heading = f"Beside what was observed, in the {len(seen):,} steps from {str(seen[0])[:10]}"
        yield _as_text(
            "users", heading, tables["beside_observed"], "The observed release is taken to serve the demands first."
        )
    if "power" in summary:
        power = (
            pd.DataFrame(summary["power"]).T.set_axis(["firm", "in 95% of steps", "mean"], axis=1).rename_axis("plant")
        )
        yield _as_text("users", "Power (MW)", power, "Firm power is reached in every step.")
    comparison = tables["comparison"]
    is_total = np.array([": " not in row and "sustainability" not in row for row in comparison.index])
    yield _as_text("results", f"Totals over {span}", comparison[is_total])
    if not brief or "users" not in tables:
        yield _as_text("results", "All indices", comparison[~is_total])


def _of_sets(summary: Summary, tables: Tables, brief: bool) -> Iterator[Exhibit]:
    shown = Shown.of(summary)

    def named(measure: str) -> str:
        return shown.label(measure_name(measure))

    if "check" in tables:
        check = tables["check"].rename(columns=lambda name: name.replace("_", " "))
        yield _as_text("results", "The sets beside the record", check)
    if chances := {each["name"]: each["limits"] for each in summary.get("policies", []) if "limits" in each}:
        met = {name: {limit_name(limit): limit["chance"] for limit in limits} for name, limits in chances.items()}
        yield _as_text("results", "The chance of meeting each limit", pd.DataFrame(met).rename_axis("limit"))
    for policy in summary.get("policies", []):
        name, known = policy["name"], tables["statistics"].join(tables.get("percentiles", pd.DataFrame()))
        columns = {f"{name}.{part}": part for part in ("mean", "5%", "50%", "95%") if f"{name}.{part}" in known}
        table = known[list(columns)].rename(columns=columns)
        main = table.index.str.contains(r"^objective|^shortage\.(?:frequency|m.*magnitude)|reliability$")
        yield _as_text("results", f"Over the sets: {name}", table[main | (not brief)].rename(index=named))
    measures = ["shortage.frequency", "shortage.mean_magnitude", *([] if brief else ["excess.frequency", "objective"])]
    for name, grid in tables["grid"].groupby("name", sort=False) if "grid" in tables else ():
        for measure in measures:
            table = grid.pivot(index="inflow_factor", columns="demand_factor", values=measure)[::-1]
            table = table.rename(columns="demand x{:g}".format).rename_axis("inflow factor")
            exhibit = _as_text("results", f"{name}: {named(measure)}", table)
            shares = table.map(percent).set_axis(exhibit.table.index)
            yield exhibit._replace(table=shares) if measure.endswith("frequency") else exhibit


def _of_the_study(summary: Summary, shown: Shown) -> Iterator[Exhibit]:
    rows, demands = {}, dict[str, list[str]]()
    for name, place in summary["places"].items():
        lake = summary["reservoirs"].get(name)
        sizes = [lake["capacity"], lake["dead_storage"], place["initial_storage"]] if lake else [None] * 3
        rows[name] = [*map(amount, [*sizes, place["yearly_inflow"]]), place["downstream"] or "-"]
        demands |= {demand: [name, amount(volume)] for demand, volume in place["yearly_demands"].items()}
    columns = ["capacity", "dead storage", "at the start", "own inflow a year", "flows into"]
    yield Exhibit("method", f"The study's places ({shown.volume})", pd.DataFrame(rows, columns).T.rename_axis("place"))
    if demands:
        table = pd.DataFrame(demands, ["at", f"{shown.volume} a year"]).T.rename_axis("demand")
        yield Exhibit("method", "Its demands", table)

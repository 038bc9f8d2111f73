"""A rule as an operator reads it: by season, at which level supply is cut to what."""

import numpy as np
import pandas as pd

from resjax._calendar import MONTHS, join_ordinates, season_starts
from resjax._errors import listing
from resjax._report.units import Shown, Summary, Tables
from resjax._report.wording import MONTH_LABELS, amount


def curves_of(summary: Summary, reservoir: str, table: pd.DataFrame | None = None) -> dict[str, np.ndarray]:
    """One reservoir's, by their own names and cut to its flood curve. `table` has other curves than the result's."""
    names, flood = list(summary["reservoirs"]), np.array(summary["reservoirs"][reservoir]["flood_curve"])
    every = list((summary["curves"] if table is None else table).items())
    count, at = len(every) // len(names), names.index(reservoir)
    own = {
        name.removeprefix(f"{reservoir}." * (len(names) > 1)): np.array(curve)
        for name, curve in every[at * count : (at + 1) * count]
    }
    seasons = max(len(flood), *map(len, own.values()))
    reads_system = summary.get("places", {}).get(reservoir, {}).get("reads_system")
    highest = np.inf if reads_system else join_ordinates(flood, seasons)
    return {name: np.minimum(join_ordinates(curve, seasons), highest) for name, curve in own.items()}


def _meanings(summary: Summary, reservoir: str, count: int) -> list[str]:
    place, policy = summary["places"][reservoir], summary["policy"]
    shares = {name: summary["offers"][name] for name in place["yearly_demands"]}
    top = "above it, draw the lake down" if place["has_drawdown"] else "above it, spill"

    def offers(at: int) -> str:
        return listing((f"{name} {own[at]:.0%}" for name, own in shares.items()), 6) or "no demand of its own"

    if policy == "hedging":
        return [f"{top}; at it, {offers(0)}", *(f"at it, {offers(at)}" for at in range(1, count))]
    if policy == "zones":
        return [f"{top}; below it, {offers(0)}", *(f"below it, {offers(at)}" for at in range(1, count))]
    lower = {
        "two-curve": "release nothing that is below it",
        "ramp": "below it, cut supply by as much as the lake is under",
    }
    return [top, *[lower.get(policy, "as your policy reads it")] * (count - 1)]


def operating_table(summary: Summary, reservoir: str) -> tuple[pd.DataFrame, list[str]]:
    """And what each curve means."""
    shown, place, curves = Shown.of(summary), summary["places"][reservoir], curves_of(summary, reservoir)
    seasons = len(next(iter(curves.values())))
    has_levels, count = "levels" in place and not place["reads_system"], 36 if seasons == 36 else 12

    def cell(storage: float) -> str:
        return (
            f"{np.interp(storage, place['storages'], place['levels']):,.1f} ({amount(storage)})"
            if has_levels
            else amount(storage)
        )

    days = [""] if summary["step"] == "month" else ["1 ", "11 ", "21 "][: count // 12]
    rows = pd.Index(
        [f"{day}{month}" for month in MONTH_LABELS for day in days], name="month" if days == [""] else "date"
    )
    table = pd.DataFrame({name: [*map(cell, join_ordinates(curve, count))] for name, curve in curves.items()}, rows)
    notes = [
        f"{name}: {meaning}." for name, meaning in zip(curves, _meanings(summary, reservoir, len(curves)), strict=True)
    ]
    units = (
        f"Levels in {shown.level}, with storages in {shown.volume}." if has_levels else f"Storages in {shown.volume}."
    )
    units += " They are of this lake and those above it together." * place["reads_system"]
    units += " Each day's flood curve caps them." * (summary["step"] == "day")
    between = {
        "hedging": " Go by the storage at which the step would end; between curves, supply changes evenly.",
        "zones": " Go by the storage at the start of the step.",
    }
    return table, [*notes, units + between.get(summary["policy"], "")]


def described_change(summary: Summary, tables: Tables, reservoir: str) -> str:
    """The largest move of each curve, from the baseline's."""
    limits, unit = summary["reservoirs"][reservoir], Shown.of(summary).volume
    new, old = curves_of(summary, reservoir), curves_of(summary, reservoir, tables["baseline_curves"])
    moves, fallback = [], list(old.values())[-1]
    for at, (name, curve) in enumerate(new.items()):
        before = list(old.values())[at] if len(old) == len(new) or not at else fallback
        rise = curve - join_ordinates(before, len(curve))
        if abs(rise[season := int(np.abs(rise).argmax())]) > 0.005 * limits["capacity"]:
            month = MONTHS[np.searchsorted(season_starts(12), season_starts(len(rise))[season], "right") - 1]
            is_even = np.ptp(rise) < 1e-9 * limits["capacity"]
            size = f"{amount(abs(rise[season]))} {unit}"
            how = f"by {size} all year" if is_even else f"most in {month}, by {size}"
            moves.append(f"'{name}' {'rises' if rise[season] > 0 else 'falls'} {how}")
    return "; ".join(moves) and "the curve " + "; ".join(moves)

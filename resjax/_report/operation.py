"""This module tells a rule as an operator reads it: by season, at which level supply is cut to what."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from resjax._calendar import MONTHS, interpolate_ordinates, season_starts
from resjax._quantities import VOLUME, Dimension
from resjax._report.wording import MONTH_LABELS, amount, with_unit
from resjax._results.kinds.rules import SimulationResult
from resjax._results.legend import RuleLegend
from resjax._results.result import units_of

_NOTABLE_MOVE = 0.005  # of the capacity
_ROUND_OFF = 1e-9  # of the capacity


class Parameter(NamedTuple):
    """This is the value of one free parameter."""

    value: float
    dimension: Dimension


class ReservoirRule(NamedTuple):
    """This is one reservoir's part of a rule."""

    curves: dict[str, np.ndarray]  # by name, the top one first, cut to the flood curve
    parameters: dict[str, Parameter]


def rule_at(result: SimulationResult, reservoir: str) -> ReservoirRule:
    """Return one reservoir's part of the result's own rule."""
    return _reservoir_rule(result, reservoir, result.curves, result.legend["rule"])


def baseline_at(result: SimulationResult, reservoir: str) -> ReservoirRule:
    """Return one reservoir's part of the baseline."""
    return _reservoir_rule(result, reservoir, result.baseline_curves, result.legend["baseline"])


def reads_system(result: SimulationResult, reservoir: str) -> bool:
    """Tell whether a reservoir's curves are of its lake and those above it together."""
    return reservoir in result.places and result.places[reservoir]["reads_system"]


def _reservoir_rule(result: SimulationResult, reservoir: str, table: pd.DataFrame, legend: RuleLegend) -> ReservoirRule:
    """Read one reservoir's curves and parameters from a table of a rule."""
    flood_curve = np.array(result.reservoirs[reservoir]["flood_curve"])
    seasons = max(len(flood_curve), len(table))
    highest = np.inf if reads_system(result, reservoir) else interpolate_ordinates(flood_curve, seasons)
    curves = {
        name: np.minimum(interpolate_ordinates(table[column].to_numpy(), seasons), highest)
        for name, column in legend["curves"][reservoir].items()
    }
    parameters = {
        name: Parameter(table[parameter["column"]].iloc[0], Dimension(**parameter["dimension"]))
        for name, parameter in legend["parameters"][reservoir].items()
    }
    return ReservoirRule(curves, parameters)


def _shows_levels(result: SimulationResult, reservoir: str) -> bool:
    return "levels" in result.places[reservoir] and not reads_system(result, reservoir)


def operating_table(result: SimulationResult, reservoir: str) -> pd.DataFrame:
    """Return one reservoir's curves as text, with a row for each month or ten-day period."""
    place = result.places[reservoir]
    curves = rule_at(result, reservoir).curves
    is_ten_day = len(next(iter(curves.values()))) == 36

    def cell(storage: float) -> str:
        if not _shows_levels(result, reservoir):
            return amount(storage)
        return f"{np.interp(storage, place['storages'], place['levels']):,.1f} ({amount(storage)})"

    if result.step == "month":
        rows = pd.Index(MONTH_LABELS, name="month")
    else:
        days = (1, 11, 21) if is_ten_day else (1,)
        rows = pd.Index([f"{day} {month}" for month in MONTH_LABELS for day in days], name="date")
    cells = {
        name: [cell(storage) for storage in interpolate_ordinates(curve, len(rows))] for name, curve in curves.items()
    }
    return pd.DataFrame(cells, rows)


def operating_notes(result: SimulationResult, reservoir: str) -> list[str]:
    """Return what each curve means, the value of any free parameter, and how the table is read."""
    units = units_of(result)
    rule = rule_at(result, reservoir)
    instructions = result.legend["instructions"][reservoir]

    top_meaning, *lower_meanings = instructions["curves"]
    above_top = "above it, draw the lake down" if result.places[reservoir]["has_drawdown"] else "above it, spill"
    meanings = [f"{above_top}; {top_meaning}" if top_meaning else above_top, *lower_meanings]
    notes = [f"{name}: {meaning}." for name, meaning in zip(rule.curves, meanings, strict=True)]
    for name, (value, dimension) in rule.parameters.items():
        notes.append(f"The parameter '{name}' is {with_unit(value, dimension, units)}.")

    if _shows_levels(result, reservoir):
        how_to_read = [f"Levels in {units.level}, with storages in {units.volume}."]
    else:
        how_to_read = [f"Storages in {units.volume}."]
    if reads_system(result, reservoir):
        how_to_read.append("They are of this lake and those above it together.")
    if result.step == "day":
        how_to_read.append("Each day's flood curve caps them.")
    return [*notes, " ".join([*how_to_read, *instructions["notes"]])]


def is_baseline(result: SimulationResult) -> bool:
    """Tell whether the result's own rule has the baseline's curves and free parameters."""

    def values(table: pd.DataFrame, legend: RuleLegend) -> np.ndarray:
        columns: list[str] = []
        for reservoir in result.reservoirs:
            columns += legend["curves"][reservoir].values()
            columns += [parameter["column"] for parameter in legend["parameters"][reservoir].values()]
        return table[columns].to_numpy()

    new = values(result.curves, result.legend["rule"])
    old = values(result.baseline_curves, result.legend["baseline"])
    return new.shape == old.shape and np.allclose(new, old)


def describe_change(result: SimulationResult, reservoir: str) -> str:
    """Tell how one reservoir's rule differs from the baseline's. The text is empty if it hardly does."""
    new = rule_at(result, reservoir)
    old = baseline_at(result, reservoir)
    curve_moves = _curve_moves(result, reservoir, new, old)
    changes = ["the curve " + "; ".join(curve_moves)] if curve_moves else []
    units = units_of(result)
    for name, (value, dimension) in new.parameters.items():
        if name in old.parameters:
            before = with_unit(old.parameters[name].value, dimension, units)
            after = with_unit(value, dimension, units)
            if before != after:
                changes.append(f"the parameter '{name}' goes from {before} to {after}")
    return "; ".join(changes)


def _curve_moves(result: SimulationResult, reservoir: str, new: ReservoirRule, old: ReservoirRule) -> list[str]:
    """Tell the largest move of each curve that has moved notably."""
    capacity = result.reservoirs[reservoir]["capacity"]
    old_curves = list(old.curves.values())
    if len(old_curves) != len(new.curves):  # so the top is compared with the top, and all others with the lowest
        old_curves = [old_curves[0], *[old_curves[-1]] * (len(new.curves) - 1)]
    moves = []
    for (name, curve), old_curve in zip(new.curves.items(), old_curves, strict=True):
        rise = curve - interpolate_ordinates(old_curve, len(curve))
        season = int(np.abs(rise).argmax())
        if abs(rise[season]) <= _NOTABLE_MOVE * capacity:
            continue
        month = MONTHS[np.searchsorted(season_starts(12), season_starts(len(rise))[season], "right") - 1]
        size = with_unit(abs(rise[season]), VOLUME, units_of(result))
        how = f"by {size} all year" if np.ptp(rise) < _ROUND_OFF * capacity else f"most in {month}, by {size}"
        moves.append(f"'{name}' {'rises' if rise[season] > 0 else 'falls'} {how}")
    return moves

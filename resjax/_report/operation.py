"""This module shows a rule as an operator reads it, and tells how it differs from the baseline."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from resjax._calendar import (
    MONTHS,
    PERIODS,
    curves_by_season,
    default_ordinate_day,
    interpolate_ordinates,
    season_starts,
)
from resjax._quantities import VOLUME, Dimension
from resjax._report.wording import amount, with_unit
from resjax._results.dated_curves import date_labels, printed_ordinates
from resjax._results.kinds.rules import SimulationResult
from resjax._results.legend import OperatorNotes, RuleLegend, ordinate_day
from resjax._results.result import units_of
from resjax._results.table_wording import curve_meanings, parameter_note, table_cells, units_note

_NOTABLE_MOVE = 0.005  # of the capacity
_ROUND_OFF = 1e-9  # of the capacity
_NOT_THE_WHOLE_RULE = (
    "This result was saved by an earlier resjax, so its table is rounded, and leaves out any flood curve, shares of "
    "power and rules of the river. Simulate its curves.csv for the whole rule."
)


class OperatingTable(NamedTuple):
    """One table for the operators, with every cell as text."""

    reservoir: str | None  # None for the table of the river
    heading: str
    table: pd.DataFrame
    notes: list[str]


class Parameter(NamedTuple):
    """The value of one free parameter."""

    value: float
    dimension: Dimension


class ReservoirRule(NamedTuple):
    """One reservoir's part of a rule."""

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
    on = ordinate_day(legend, result.step)
    highest = np.inf if reads_system(result, reservoir) else interpolate_ordinates(flood_curve, seasons, on)
    curves = {
        name: np.minimum(interpolate_ordinates(table[column].to_numpy(), seasons, on), highest)
        for name, column in legend["curves"][reservoir].items()
    }
    parameters = {
        name: Parameter(table[parameter["column"]].iloc[0], Dimension(**parameter["dimension"]))
        for name, parameter in legend["parameters"][reservoir].items()
    }
    return ReservoirRule(curves, parameters)


def as_steps_read(result: SimulationResult, curve: Sequence[float] | np.ndarray) -> np.ndarray:
    """Return a curve's ordinates for a plot, which draws each at the first step of its season that reads it."""
    periods = PERIODS[result.step]
    on = ordinate_day(result.legend["rule"], result.step)
    ordinates = np.asarray(curve)
    if len(ordinates) > 12 or on == default_ordinate_day(periods):
        return ordinates
    return curves_by_season(ordinates, periods, on)


def operating_tables(result: SimulationResult) -> Iterator[OperatingTable]:
    """Yield the table of each reservoir, and then that of any river. Together they are the whole rule."""
    for reservoir, stored in result.legend.get("instructions", {}).items():
        instructions = stored if "cells" in stored else _table_of_older_result(result, reservoir, stored)
        names = list(result.legend["rule"]["curves"][reservoir])
        cells = dict(zip(names, instructions["cells"], strict=True))
        table = pd.DataFrame(cells, pd.Index(instructions["dates"], name="date"))
        meanings = [f"{name}: {meaning}." for name, meaning in zip(names, instructions["curves"], strict=True)]
        yield OperatingTable(reservoir, f"How to operate {reservoir}", table, [*meanings, *instructions["notes"]])
    if "river" in result.legend:
        river = result.legend["river"]
        table = pd.DataFrame(river["columns"], pd.Index(river["reaches"], name="reach"))
        yield OperatingTable(None, "How the places work together", table, river["notes"])


def _table_of_older_result(result: SimulationResult, reservoir: str, stored: OperatorNotes) -> OperatorNotes:
    """Make as much of a table as can be made for a result that was stored without one, and say that it is not all."""
    units = units_of(result)
    place = result.places[reservoir]
    curves = result.curves[list(result.legend["rule"]["curves"][reservoir].values())].to_numpy().T
    printed = printed_ordinates(curves)
    storages = curves[:, printed]
    levels = None
    if "levels" in place and not place["reads_system"]:
        heights = np.interp(storages, place["storages"], place["levels"])
        levels = [[f"{level:,.2f}" for level in curve] for curve in heights]

    parameters = [
        parameter_note(name, with_unit(value, dimension, units)).text(units)
        for name, (value, dimension) in rule_at(result, reservoir).parameters.items()
    ]
    of_system = ["They are of this lake and those above it together."] if place["reads_system"] else []
    how_to_read = " ".join([units_note(units, has_levels=levels is not None), *of_system, *stored["notes"]])
    return OperatorNotes(
        curves=curve_meanings(stored["curves"], has_drawdown=place["has_drawdown"], reads_system=place["reads_system"]),
        notes=[*parameters, how_to_read, _NOT_THE_WHOLE_RULE],
        dates=date_labels(printed, curves.shape[1], ordinate_day(result.legend["rule"], result.step)),
        cells=table_cells([[amount(storage) for storage in curve] for curve in storages], levels),
    )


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
    return "against the baseline, " + "; ".join(changes) if changes else ""


def _curve_moves(result: SimulationResult, reservoir: str, new: ReservoirRule, old: ReservoirRule) -> list[str]:
    """Tell the largest move of each curve that has moved notably."""
    capacity = result.reservoirs[reservoir]["capacity"]
    old_curves = list(old.curves.values())
    if len(old_curves) != len(new.curves):  # so the top is compared with the top, and all others with the lowest
        old_curves = [old_curves[0], *[old_curves[-1]] * (len(new.curves) - 1)]
    on = ordinate_day(result.legend["rule"], result.step)
    moves = []
    for (name, curve), old_curve in zip(new.curves.items(), old_curves, strict=True):
        rise = curve - interpolate_ordinates(old_curve, len(curve), on)
        season = int(np.abs(rise).argmax())
        if abs(rise[season]) <= _NOTABLE_MOVE * capacity:
            continue
        if on == "first" and PERIODS[result.step] == 12:  # where the ordinate of 1 September rules August
            when = "on " + date_labels(np.array([season]), len(rise), on)[0]
        else:
            when = "in " + MONTHS[np.searchsorted(season_starts(12), season_starts(len(rise))[season], "right") - 1]
        size = with_unit(abs(rise[season]), VOLUME, units_of(result))
        how = f"by {size} all year" if np.ptp(rise) < _ROUND_OFF * capacity else f"most {when}, by {size}"
        moves.append(f"'{name}' {'rises' if rise[season] > 0 else 'falls'} {how}")
    return moves

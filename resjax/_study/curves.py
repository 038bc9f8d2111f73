"""A study's rules: the bounds of its curves, the standard policy, and a rule as the table of `curves.csv`."""

import numpy as np
import pandas as pd

from resjax._calendar import LEAP_DAYS, Calendar, common_count, interpolate_ordinates, steps_to_ordinates
from resjax._files.seasons import SEASON_NAMES
from resjax._labels import unique_labels
from resjax._model.rule import Rule
from resjax._study.parts import Reservoir, System
from resjax._study.series import Seasonal, as_ordinates

STANDARD = "standard policy"  # the labels of the two baselines
IN_USE = "curves in use"


def curve_bounds(system: System, ordinates: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and the highest that each ordinate may be, shaped like the curves."""
    bounds = []
    for reservoir in system.reservoirs:
        flood_curve = interpolate_ordinates(reservoir.flood_curve, ordinates, system.calendar.ordinates_on)
        bounds.append(system.policy.curve_bounds(reservoir, flood_curve, len(system.curve_names)))
    return np.concatenate([lower for lower, _ in bounds]), np.concatenate([upper for _, upper in bounds])


def flood_by_season(system: System, reservoir: Reservoir) -> np.ndarray:
    """Return the flood curve's ordinates. Where it is a record, each is the highest in its season."""
    calendar = system.calendar
    if reservoir.flood is None:
        return reservoir.flood_curve
    if isinstance(reservoir.flood, Seasonal):
        return as_ordinates(reservoir.flood.values, calendar.periods, calendar.ordinates_on)
    highest = pd.Series(reservoir.flood.values).groupby(calendar.seasons).max()
    by_season = highest.reindex(range(calendar.periods), fill_value=reservoir.capacity).to_numpy()
    return steps_to_ordinates(by_season, calendar.periods, calendar.ordinates_on)


def standard_rule(system: System) -> Rule:
    """Return the standard operating policy, with each top curve as high as it may be and the others as low."""
    curves, upper = curve_bounds(system, system.ordinates)
    tops = slice(None, None, len(system.curve_names))
    curves[tops] = upper[tops]
    supply = system.policy.standard_shares(system.stated_shares) if system.suppliers else None
    free = {
        name: np.array([parameter.standard for parameter in by_reservoir], float)
        for name, by_reservoir in system.free_parameters.items()
    }
    return Rule(system.policy, curves, supply, free)


def baseline_rule(system: System) -> tuple[str, Rule]:
    """Return the rule with which others are compared, and its label."""
    return (STANDARD, standard_rule(system)) if system.in_use is None else (IN_USE, system.in_use)


def supply_columns(system: System) -> list[str]:
    """Return the heading in `curves.csv` of each supplier's share at each curve."""
    return [f"supply.{name}.{curve + 1}" for name in system.suppliers for curve in range(len(system.curve_names))]


def parameter_column(system: System, reservoir: Reservoir, name: str) -> str:
    """Return the heading in `curves.csv` of one of a reservoir's free parameters."""
    return f"parameter.{system.qualified(reservoir, name)}"


def curves_table(system: System, rule: Rule) -> pd.DataFrame:
    """Return what `curves.csv` holds: the curves, then any shares, then each free parameter at each reservoir.

    Shares and free parameters are repeated in every row. A column is numbered if a curve has taken its heading.
    """
    ordinates = rule.curves.shape[-1]
    headings = list(system.columns)
    columns = list(rule.curves)
    if rule.supply is not None:
        headings += supply_columns(system)
        columns += [np.full(ordinates, share) for share in rule.supply.ravel()]
    for name, values in rule.free.items():
        headings += [parameter_column(system, reservoir, name) for reservoir in system.reservoirs]
        columns += [np.full(ordinates, float(value)) for value in values]
    index = pd.RangeIndex(1, ordinates + 1, name=SEASON_NAMES[ordinates])
    table = pd.DataFrame(dict(zip(unique_labels(headings), columns, strict=True)), index)
    table.attrs["policy"] = rule.policy.identity
    table.attrs["ordinates_on"] = system.calendar.ordinates_on
    return table


def stack_curves(blocks: list[np.ndarray], calendar: Calendar) -> np.ndarray:
    """Stack blocks `[curves, ordinates]` on a number of ordinates that changes none of them."""
    varying = [block.shape[-1] for block in blocks if np.ptp(block, axis=-1).any()]
    ordinates = max(common_count(varying, calendar.periods), *(block.shape[-1] for block in blocks))
    if calendar.is_daily and calendar.ordinates_on == "last" and ordinates == 36 and 12 in varying:
        ordinates = LEAP_DAYS  # as none of 36 ordinates stands on the last day of a month
    return np.concatenate([interpolate_ordinates(block, ordinates, calendar.ordinates_on) for block in blocks])

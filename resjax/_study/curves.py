"""Rule curves from a file, a table or lists, checked against their reservoir; and back into a table."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resjax._calendar import DAYS, common_count, join_ordinates, season_name
from resjax._errors import InputError, about, listing, log, suggest
from resjax._files.choosing import read_table
from resjax._files.labels import simplified
from resjax._files.options import FileOptions
from resjax._files.seasons import KEYS, season_order, seasons_in
from resjax._model.policies import policy_of_kind
from resjax._study.doubts import looks_like_shares
from resjax._study.geometry import as_storage
from resjax._study.parts import Reservoir, Rule, System
from resjax._study.series import Seasonal, as_ordinates, seasonal
from resjax._units import find_length, find_volume

Columns = dict[str, np.ndarray]


def limits(system: System, ordinates: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest that each ordinate may be, shaped like the curves."""
    count = len(system.curve_names)
    dead = [np.full(ordinates, reservoir.dead_storage) for reservoir in system.reservoirs]
    flood = [join_ordinates(reservoir.flood_curve, ordinates) for reservoir in system.reservoirs]
    return np.repeat(dead, count, axis=0), np.repeat(flood, count, axis=0)


def flood_by_season(system: System, reservoir: Reservoir) -> np.ndarray:
    """Of a record, the highest in each season."""
    if reservoir.flood is None:
        return reservoir.flood_curve
    if isinstance(reservoir.flood, Seasonal):
        return as_ordinates(reservoir.flood.values, system.calendar.periods)
    highest = pd.Series(reservoir.flood.values).groupby(system.calendar.seasons).max()
    return highest.reindex(range(system.calendar.periods), fill_value=reservoir.capacity).to_numpy()


def standard_rule(system: System) -> Rule:
    """Each top curve on the flood curve, and the others on dead storage. Under `hedging` it offers everything."""
    curves, flood = limits(system, system.ordinates)
    curves[:: len(system.curve_names)] = flood[:: len(system.curve_names)]
    offers_all = policy_of_kind(system.policy).shares_are_the_rule and system.suppliers
    return Rule(curves, np.ones((len(system.suppliers), len(system.curve_names))) if offers_all else None)


def baseline_rule(system: System) -> tuple[str, Rule]:
    return ("standard policy", standard_rule(system)) if system.in_use is None else ("curves in use", system.in_use)


def supply_columns(system: System) -> list[str]:
    return [f"supply.{name}.{zone + 1}" for name in system.suppliers for zone in range(len(system.curve_names))]


def curves_table(system: System, rule: Rule) -> pd.DataFrame:
    """What `curves.csv` holds. Supply shares that belong to the rule go with it, so that the file is all of it."""
    ordinates = rule.curves.shape[-1]
    index = pd.RangeIndex(1, ordinates + 1, name=KEYS[ordinates])
    table = pd.DataFrame(rule.curves.T, index, system.columns)
    if rule.supply is not None:
        table[supply_columns(system)] = np.tile(rule.supply.ravel(), (ordinates, 1))
    return table


def read_columns(path: Path, options: FileOptions) -> Columns:
    """The columns of a file of curves, January first."""
    table = read_table(path, options)
    notices = list(table.notices)
    key = next((at for part in ("period", "month", "day") if (at := table.holding(part)) is not None), None)
    key = table.holding("day") if len(table) >= DAYS else key
    if key is None:
        raise InputError("curves need a column headed 'month' (or 'period', or 'day'), and one column for each curve")
    numbered = [at for at, name in enumerate(table.names) if name and at != key and simplified(name) != "month"]
    numbered = [at for at in numbered if any(cell[:1].isdigit() for cell in table.columns[at])]
    names = [f"{table.names[at]} {table.units[at]}".strip() for at in numbered]
    if len(set(map(simplified, names))) < len(names):
        raise InputError("two columns have the same heading")
    values = table.filled(numbered, notices)[season_order(seasons_in(table, key), table.label(key))]
    for notice in notices:
        log.warning("%s: %s", path.name, notice)
    return dict(zip(names, values.T, strict=True))


def as_rule(system: System, curves: Any) -> Rule:
    """From a path, a result, a DataFrame, a mapping of names to lists, or an array `[curves, ordinates]`."""
    if isinstance(curves, str | os.PathLike):
        with about(curves):
            return rule_from(system, read_columns(Path(curves), FileOptions()))
    curves = getattr(curves, "curves", curves)
    with about("curves"):
        if isinstance(curves, pd.DataFrame):
            for key in set(KEYS.values()) & set(curves.columns):
                curves = curves.set_index(key)
            if curves.index.name in KEYS.values():
                curves = curves.iloc[season_order(list(curves.index), curves.index.name)]
            curves = dict(curves.items())
        try:
            named = curves if isinstance(curves, Mapping) else dict(zip(system.columns, curves, strict=True))
            columns = {str(name): np.array(values, float, ndmin=1) for name, values in named.items()}
        except (TypeError, ValueError):
            raise InputError(
                f"give a file, a table, or one list of numbers for each of {listing(system.columns)}"
            ) from None
        if not all(column.ndim == 1 and np.isfinite(column).all() for column in columns.values()):
            raise InputError("each curve should be one list of finite numbers")
        return rule_from(system, columns)


def rule_from(system: System, columns: Columns, unit: str = "Mm3") -> Rule:
    if system.junctions and len(system.reservoirs) == 1:  # its name may be put before its curves, as in any network
        columns = {name.removeprefix(f"{system.reservoirs[0].name}."): values for name, values in columns.items()}
    blocks = [
        reservoir_curves(system, reservoir, columns, [system.qualified(reservoir, n) for n in system.curve_names], unit)
        for reservoir in system.reservoirs
    ]
    return Rule(joined(blocks, system.calendar.periods), _supply(system, columns))


def joined(blocks: list[np.ndarray], periods: int) -> np.ndarray:
    ordinates = common_count((block.shape[-1] for block in blocks if np.ptp(block, axis=-1).any()), periods)
    ordinates = max(ordinates, *(block.shape[-1] for block in blocks))
    return np.concatenate([join_ordinates(block, ordinates) for block in blocks])


def _supply(system: System, columns: Columns) -> np.ndarray | None:
    given = {simplified(name): column for name, column in columns.items() if simplified(name).startswith("supply.")}
    given = {name: column for name, column in given.items() if name not in map(simplified, system.columns)}
    if not given or not any(name.rsplit(".", 1)[-1].isdecimal() for name in given):
        return None
    wanted = [simplified(name) for name in supply_columns(system)]
    rows, own = len(next(iter(given.values()))), np.ravel(list(system.suppliers.values()))
    plants = len(system.hedged) * len(system.curve_names)
    given = {name: np.full(rows, share) for name, share in zip(wanted[plants:], own[plants:], strict=True)} | given
    if not policy_of_kind(system.policy).has_shares or set(given) != set(wanted):
        raise InputError("the supply shares beside these curves do not fit the study's policy, demands and zones")
    shares = np.array([given[name] for name in wanted])
    if (shares != shares[:, :1]).any() or shares.min() < 0 or shares.max() > 1:
        raise InputError("each supply share should be one number from 0 to 1, the same in every row")
    supply = shares[:, 0].reshape(len(system.suppliers), -1)
    if policy_of_kind(system.policy).shares_are_the_rule and (np.diff(supply) > 0).any():
        raise InputError("the supply shares should not rise from one curve to the next below it")
    return supply


def reservoir_curves(system: System, reservoir: Reservoir, columns: Columns, names: list[str], unit: str) -> np.ndarray:
    """One reservoir's curves in Mm3, in order and within its limits."""
    curves = [_storages(reservoir, name, columns, unit, system.calendar.periods) for name in names]
    rows = reservoir.flood_curve, *curves, np.full(12, reservoir.dead_storage)
    stack = joined([row[None] for row in rows], system.calendar.periods)
    if doubt := looks_like_shares(reservoir, stack[1:-1], system.volume_unit):
        log.warning(doubt)
    labels = ["the flood curve" if np.ptp(stack[0]) or stack[0, 0] < reservoir.capacity else "the capacity"]
    labels += [*(f"'{name}'" for name in names), "dead storage"]
    for row, season in np.argwhere(np.diff(stack, axis=0) > 1e-6 * reservoir.capacity)[:1]:
        fault = "the curves cross" if 0 < row < len(names) else "a curve is out of bounds"
        raise InputError(
            f"{fault} in {season_name(season, stack.shape[1])}: {labels[row + 1]} ({stack[row + 1, season]:g} Mm3) "
            f"is above {labels[row]} ({stack[row, season]:g} Mm3)"
        )
    return np.maximum(np.minimum.accumulate(stack)[1:-1], reservoir.dead_storage)  # takes up round-off


def _storages(reservoir: Reservoir, name: str, columns: Columns, unit: str, periods: int) -> np.ndarray:
    """A curve by its name. A heading may add a unit, as in `upper_m`; volumes are preferred to levels."""
    found = []
    for heading, values in columns.items():
        stated = simplified(heading).removeprefix(simplified(name))
        if not stated:
            found.append((0, unit, values))
        elif stated != simplified(heading) and not stated[0].isalnum():
            found += [(1, stated, values)] if find_volume(stated) or stated == " %" else []
            found += [(2, stated, values)] if find_length(stated) else []
    if not found:
        raise InputError(f"the curve '{name}' is not among those given; {suggest(name, columns)}")
    _, unit, values = min(found, key=lambda candidate: candidate[0])
    with about(name):
        if reservoir.room_above and find_length(unit):
            raise InputError('with storage = "system" the curves are volumes, as those dams have no one level')
        values = as_ordinates(seasonal(values, periods), periods)
        return as_storage(values, unit, reservoir.capacity + reservoir.room_above, reservoir.geometry)

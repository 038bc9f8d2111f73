"""A rule from named columns of numbers, such as those of `curves.csv`, checked against the study."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resjax._calendar import DAYS, PERIODS, Calendar, default_ordinate_day, season_name
from resjax._errors import InputError, about, listing, log, suggest
from resjax._files.choosing import read_table
from resjax._files.dated_points import by_day, find_dated_points, refuse_persian_seasons
from resjax._files.folders import INDEX, current_path
from resjax._files.labels import simplify_heading
from resjax._files.options import FileOptions
from resjax._files.seasons import read_season_labels, season_order
from resjax._files.table import Table
from resjax._files.text import read_bytes
from resjax._files.unit_check import unit_of_whole_table
from resjax._model.policies import POLICIES
from resjax._model.policies.policy import FreeParameter
from resjax._model.policies.user_function import function_identity
from resjax._model.rule import Rule
from resjax._quantities import VOLUME, Message, Quantity
from resjax._study.curves import parameter_column, stack_curves, standard_rule, supply_columns
from resjax._study.geometry import as_storage
from resjax._study.key_units import STORAGES
from resjax._study.parts import Reservoir, System, WrittenTops
from resjax._study.plausibility import fraction_notice
from resjax._study.series import Seasonal, as_ordinates, notices_of_own_dates, seasonal
from resjax._units import find_length, find_volume, stated_in, volume_size

Columns = dict[str, np.ndarray]
_PARAMETER = "parameter."  # begins the heading of a free parameter


def read_columns(path: Path, options: FileOptions) -> Columns:
    """Read the columns of numbers in a file of curves, January first."""
    table = read_table(path, options)
    notices = list(table.notices)
    points = find_dated_points(table, set())
    key_columns = {_season_column(table)} if points is None else points.columns
    numeric = [
        column
        for column, name in enumerate(table.names)
        if name and column not in key_columns and simplify_heading(name) != "month"
        if any(cell[:1].isdigit() for cell in table.columns[column]) or name.startswith(_PARAMETER)  # may be negative
    ]
    names = [f"{table.names[column]} {table.units[column]}".strip() for column in numeric]
    if len(set(map(simplify_heading, names))) < len(names):
        raise InputError("two columns have the same heading")
    _check_unit_of_table(table, names, options.setting("unit"), notices)
    has_own_points = points is not None and not points.are_seasons  # so each curve may bend on dates of its own
    values = table.numbers(numeric, notices) if has_own_points else table.filled(numeric, notices)
    if np.isnan(values).all(axis=0).any():
        raise InputError(f"'{names[np.isnan(values).all(axis=0).argmax()]}' has no values")
    if points is None:
        (key,) = key_columns
        columns = list(values[season_order(read_season_labels(table, key), table.label(key))].T)
    elif points.are_seasons:
        columns = list(values[np.argsort(points.days)].T)
    else:
        columns = [by_day(points.days, column) for column in values.T]
    for notice in notices:
        log.warning("%s: %s", path.name, notice)
    return dict(zip(names, columns, strict=True))


def _check_unit_of_table(table: Table, headings: list[str], unit: str | None, notices: list[str]) -> None:
    """Compare the unit that a title or a column of units states with `unit`, which the user may have left to Mm3."""
    stated = unit_of_whole_table(table, STORAGES.find)
    without_unit = [
        heading
        for heading in headings
        if not heading.startswith((_PARAMETER, "supply.")) and not stated_in(heading, STORAGES.find).unit
    ]
    if stated is None or not without_unit:
        return
    place, (text, stated_unit) = stated
    if stated_unit == STORAGES.find(unit or "Mm3"):
        return
    if unit is None:
        raise InputError(
            f"{place} says '{text}', but the curves would be read as Mm3; "
            f"add their unit to each heading, as in '{without_unit[0]} ({text})'"
        )
    notices.append(f"{place} says '{text}', but the curves are read as '{unit}'; check the unit")


def _season_column(table: Table) -> int:
    refuse_persian_seasons(table)
    for part in ("day",) if len(table) >= DAYS else ("period", "month", "day"):
        column = table.holding(part)
        if column is not None:
            return column
    raise InputError(
        "curves need a column headed 'month' (or 'period', or 'day') or one of dates like 15-Jan, "
        "and one column for each curve"
    )


class Origin(NamedTuple):
    """The settings under which a rule was made, as far as they are known."""

    policy: str | None = None  # its identity
    ordinates_on: str | None = None


def policy_in_summary(summary: dict[str, Any]) -> str:
    """Return the identity of the policy of a result's rule. A result of release 1.0 has only the policy's name."""
    name = summary["policy"]
    return str(summary.get("rule_policy", name if name in POLICIES else function_identity(str(name))))


def origin_in_summary(summary: dict[str, Any]) -> Origin:
    """Return the origin of a result's rule. One that does not give `ordinates_on` had the default for its step."""
    stored_day = summary.get("legend", {}).get("rule", {}).get("ordinates_on")
    return Origin(policy_in_summary(summary), stored_day or default_ordinate_day(PERIODS[summary["step"]]))


def origin_beside(path: Path) -> Origin:
    """Return the origin of a result's `curves.csv`, from the `result.json` beside it.

    The table itself has no place for it, as programs that read it take every cell for a number.
    """
    if path.name != "curves.csv":
        return Origin()
    # There may be no result, or one that is not ours.
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        summary = json.loads(read_bytes(current_path(path.parent, INDEX)))
        if "curves" in summary["tables"]:
            return origin_in_summary(summary)
    return Origin()


def notices_of_origin(system: System, origin: Origin, columns: Columns) -> list[str]:
    """Return a notice for each setting under which a rule was made, and which is not that of the study."""
    notices = []
    if origin.policy not in (None, system.policy.identity):
        notices.append(
            f"the curves were made for the policy '{origin.policy}', but are run under this study's, "
            f"'{system.policy.identity}', so they will not give the figures that they gave before"
        )
    day = system.calendar.ordinates_on
    depends_on_day = any(len(values) == 12 and np.ptp(values) for values in columns.values())
    if depends_on_day and origin.ordinates_on not in (None, day):
        notices.append(
            f"the curves were made with their ordinates on the {origin.ordinates_on} day of each month, but this "
            f'study reads them on the {day}, which moves them by a month; ordinates_on = "{origin.ordinates_on}" '
            "keeps their dates"
        )
    return notices


def rule_from(system: System, columns: Columns, notices: list[str], unit: str = "Mm3") -> Rule:
    """Make a rule under the study's policy from its columns, and add to `notices` whatever is doubtful."""
    columns = without_lone_name(system, columns)
    blocks = []
    for reservoir in system.reservoirs:
        names = [system.qualified(reservoir, name) for name in system.curve_names]
        blocks.append(reservoir_curves(system, reservoir, columns, names, unit, notices))
    curves = stack_curves(blocks, system.calendar)
    return Rule(system.policy, curves, _shares(system, columns), free_parameters_from(system, columns, unit, notices))


def written_tops_from(system: System, columns: Columns, unit: str = "Mm3") -> WrittenTops:
    """Return each reservoir's top curve as it is written, in columns that `rule_from` has taken."""
    columns = without_lone_name(system, columns)
    return tuple(
        written_curve(reservoir, system.qualified(reservoir, system.curve_names[0]), columns, unit)
        for reservoir in system.reservoirs
    )


def without_lone_name(system: System, columns: Columns) -> Columns:
    """Take off the name of the only reservoir on a river, which may be put before its curves as in any network."""
    if not system.junctions or len(system.reservoirs) > 1:
        return columns
    return {name.removeprefix(f"{system.reservoirs[0].name}."): values for name, values in columns.items()}


def _beside_the_curves(system: System, columns: Columns, prefix: str) -> Columns:
    """Return the columns under a prefix, by their simplified headings. A curve may have such a name too."""
    curves = set(map(simplify_heading, system.columns))
    by_heading = {simplify_heading(heading): values for heading, values in columns.items()}
    return {name: values for name, values in by_heading.items() if name.startswith(prefix) and name not in curves}


def _shares(system: System, columns: Columns) -> np.ndarray | None:
    """Return the rule's own shares `[suppliers, curves]`, if it has any. A plant's may be left to the study."""
    given = _beside_the_curves(system, columns, "supply.")
    if not any(heading.rpartition(".")[2].isdecimal() for heading in given):
        return None
    headings = [simplify_heading(heading) for heading in supply_columns(system)]
    of_demands = headings[: len(system.reservoir_demands) * len(system.curve_names)]
    if not system.policy.takes_shares or not set(of_demands) <= set(given) <= set(headings):
        raise InputError("the supply shares beside these curves do not fit the study's policy, demands and zones")
    if any(np.ptp(values) for values in given.values()):
        raise InputError("each supply share should be one number from 0 to 1, the same in every row")
    stated = system.stated_shares
    shares = [given[name][0] if name in given else share for name, share in zip(headings, stated.flat, strict=True)]
    supply = np.reshape(shares, stated.shape)
    system.policy.check_shares(supply)
    return supply


def free_parameters_from(system: System, columns: Columns, unit: str, notices: list[str]) -> dict[str, np.ndarray]:
    """Return the policy's free parameters. One that is not given takes its value in the standard policy."""
    given = _beside_the_curves(system, columns, _PARAMETER)
    free = dict(standard_rule(system).free)
    for name, by_reservoir in system.free_parameters.items():
        for index, (reservoir, parameter) in enumerate(zip(system.reservoirs, by_reservoir, strict=True)):
            heading = parameter_column(system, reservoir, name)
            values = given.pop(simplify_heading(heading), None)
            if values is None:
                notices.append(f"the curves come without '{heading}', so it is as in the standard policy")
                continue
            with about(heading):
                free[name][index] = _parameter_value(reservoir, parameter, values, unit)
    if given:
        raise InputError(f"the policy '{system.policy.name}' has no {listing(given)}")
    return free


def _parameter_value(reservoir: Reservoir, parameter: FreeParameter, values: np.ndarray, unit: str) -> float:
    """Return a free parameter in resjax's own units. A volume is in the unit of the curves."""
    if np.ptp(values):
        raise InputError("it should be one number, the same in every row")
    dimension = parameter.dimension
    value = float(values[0])
    if dimension == VOLUME:
        value = float(as_storage(values, unit, reservoir.capacity, reservoir.geometry)[0])
    elif dimension.base == "volume":
        value *= volume_size(unit) ** dimension.power
    round_off = 1e-6 * (parameter.upper - parameter.lower)
    if not parameter.lower - round_off <= value <= parameter.upper + round_off:
        raise InputError(
            Message(
                "{value} is not between {lower} and {upper}",
                value=Quantity(value, dimension),
                lower=Quantity(parameter.lower, dimension),
                upper=Quantity(parameter.upper, dimension),
            )
        )
    return value


def reservoir_curves(
    system: System, reservoir: Reservoir, columns: Columns, names: list[str], unit: str, notices: list[str]
) -> np.ndarray:
    """Return one reservoir's curves in Mm3. They must be in order, between its flood curve and dead storage."""
    calendar = system.calendar
    curves = [_storages(reservoir, name, columns, unit, calendar, notices) for name in names]
    rows = [reservoir.flood_curve, *curves, np.full(12, reservoir.dead_storage)]
    stack = stack_curves([row[None] for row in rows], calendar)
    doubt = fraction_notice(reservoir, stack[1:-1], system.volume_unit)
    if doubt:
        notices.append(doubt)
    rises = np.argwhere(np.diff(stack, axis=0) > 1e-6 * reservoir.capacity)
    if len(rises):
        raise InputError(_out_of_order(reservoir, names, stack, *rises[0]))
    return np.maximum(np.minimum.accumulate(stack)[1:-1], reservoir.dead_storage)  # takes up round-off


def _out_of_order(reservoir: Reservoir, names: list[str], stack: np.ndarray, row: int, season: int) -> Message:
    """Say that in one season a row of the flood curve, the curves and dead storage lies under the next."""
    has_flood_curve = np.ptp(stack[0]) or stack[0, 0] < reservoir.capacity
    labels = [
        "the flood curve" if has_flood_curve else "the capacity",
        *(f"'{name}'" for name in names),
        "dead storage",
    ]
    return Message(
        "{fault} in {season}: {lower} ({lower_storage}) is above {upper} ({upper_storage})",
        fault="the curves cross" if 0 < row < len(names) else "a curve is out of bounds",
        season=season_name(season, stack.shape[1]),
        lower=labels[row + 1],
        lower_storage=Quantity(stack[row + 1, season], VOLUME),
        upper=labels[row],
        upper_storage=Quantity(stack[row, season], VOLUME),
    )


def _storages(
    reservoir: Reservoir, name: str, columns: Columns, unit: str, calendar: Calendar, notices: list[str]
) -> np.ndarray:
    """Return a curve by its name, in Mm3, with the ordinates that the study's steps can read."""
    unit, values = curve_column(name, columns, unit)
    with about(name):
        if reservoir.room_above and find_length(unit):
            raise InputError('with storage = "system" the curves are volumes, as those dams have no one level')
        notices += notices_of_own_dates(f"the curve '{name}'", Seasonal(values), calendar)
        values = as_ordinates(seasonal(values, calendar.periods), calendar.periods, calendar.ordinates_on)
        return as_storage(values, unit, reservoir.capacity + reservoir.room_above, reservoir.geometry)


def written_curve(reservoir: Reservoir, name: str, columns: Columns, unit: str) -> np.ndarray:
    """Return a curve by its name, in Mm3, with all its values. A level that no step reads may be off the geometry."""
    unit, values = curve_column(name, columns, unit)
    metres = None if find_volume(unit) else find_length(unit)
    if metres and reservoir.geometry:
        return np.interp(values * metres, reservoir.geometry.levels, reservoir.geometry.storages)
    return as_storage(values, unit, reservoir.capacity + reservoir.room_above, reservoir.geometry)


def curve_column(name: str, columns: Columns, unit: str) -> tuple[str, np.ndarray]:
    """Return a curve's unit and its values. A heading may add a unit to the curve's name, as in `upper_m`."""
    plain = []
    volumes = []
    levels = []
    for heading, values in columns.items():
        stated = simplify_heading(heading).removeprefix(simplify_heading(name))
        if not stated:
            plain.append((unit, values))
        elif stated != simplify_heading(heading) and not stated[0].isalnum():
            if find_volume(stated) or stated == " %":
                volumes.append((stated, values))
            if find_length(stated):
                levels.append((stated, values))
    by_preference = [*plain, *volumes, *levels]
    if not by_preference:
        raise InputError(f"the curve '{name}' is not among those given; {suggest(name, columns)}")
    return by_preference[0]

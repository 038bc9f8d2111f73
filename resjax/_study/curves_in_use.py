"""This module reads the curves in use: those of a study's `[curves]` table, or of its reservoirs' own."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from resjax._errors import InputError, about
from resjax._model.rule import Rule
from resjax._study.curves import stack_curves, standard_rule
from resjax._study.key_units import STORAGES
from resjax._study.parts import System, WrittenTops
from resjax._study.reading_curves import (
    Columns,
    curve_column,
    free_parameters_from,
    notices_of_origin,
    origin_beside,
    read_columns,
    reservoir_curves,
    rule_from,
    without_lone_name,
    written_curve,
    written_tops_from,
)
from resjax._study.schema import CurvesKeys, ReservoirKeys
from resjax._study.sources import Sources, given_unit


def build_rule_in_use(
    system: System, study_curves: CurvesKeys | None, reservoir_keys: Sequence[ReservoirKeys], sources: Sources
) -> tuple[Rule | None, WrittenTops]:
    """Return the rule that the operators follow, or None if the study gives no curves, and its top curves."""
    if any(reservoir.curves is not None for reservoir in reservoir_keys):
        if study_curves is not None:
            raise InputError("give [curves] for the study or [reservoir.curves] for its reservoirs, not both")
        return _rule_by_reservoir(system, reservoir_keys, sources)
    if study_curves is None:
        return None, (None,) * len(system.reservoirs)
    columns, unit = _read_curves(system, study_curves, sources)
    notices: list[str] = []
    rule = rule_from(system, columns, notices, unit)
    sources.notices += notices + _overruled_unit(study_curves, without_lone_name(system, columns), system.columns)
    return rule, written_tops_from(system, columns, unit)


def _rule_by_reservoir(
    system: System, reservoir_keys: Sequence[ReservoirKeys], sources: Sources
) -> tuple[Rule, WrittenTops]:
    """Join the curves that each reservoir gives. One that gives none follows the standard policy."""
    standard = standard_rule(system)
    blocks = np.split(standard.curves, len(reservoir_keys))
    tops: list[np.ndarray | None] = [None] * len(blocks)
    for index, (reservoir, keys) in enumerate(zip(system.reservoirs, reservoir_keys, strict=True)):
        if keys.curves is None:
            continue
        notices: list[str] = []
        with about(keys.name) if len(reservoir_keys) > 1 else nullcontext():
            columns, unit = _read_curves(system, keys.curves, sources)
            blocks[index] = reservoir_curves(system, reservoir, columns, list(system.curve_names), unit, notices)
            alone = replace(system, reservoirs=(reservoir,))
            tops[index] = written_curve(reservoir, system.curve_names[0], columns, unit)
            for name, values in free_parameters_from(alone, columns, unit, notices).items():
                standard.free[name][index] = values[0]
        sources.notices += notices + _overruled_unit(keys.curves, columns, system.curve_names)
    return replace(standard, curves=stack_curves(blocks, system.calendar), supply=None), tuple(tops)


def _read_curves(system: System, keys: CurvesKeys, sources: Sources) -> tuple[Columns, str]:
    """Return the curves of one table by their headings, and the unit of those whose headings state none."""
    if (keys.file is not None) == bool(keys.values):
        raise InputError("give either file, or one list for each curve")
    if keys.file is None:
        return _listed_curves(keys, sources), keys.unit or sources.volume_unit
    with about(keys.file):
        path = sources.locate(keys.file)
        columns = read_columns(path, keys)
        sources.notices += notices_of_origin(system, origin_beside(path), columns)
        return columns, keys.unit or "Mm3"


def _overruled_unit(keys: CurvesKeys, columns: Columns, names: Sequence[str]) -> list[str]:
    """Return a notice for each of the named curves whose heading in a file states another unit than the study does."""
    if keys.file is None or keys.unit is None:
        return []
    notices = []
    for name in names:
        unit, _ = curve_column(name, columns, keys.unit)
        if STORAGES.find(unit) != STORAGES.find(keys.unit):
            notices.append(
                f"{keys.file}: unit is '{keys.unit}', but the heading of '{name}' says '{unit.strip(' _()[]')}', "
                "and it is read as that"
            )
    return notices


def _listed_curves(keys: CurvesKeys, sources: Sources) -> Columns:
    """Return the curves that are given each under its own name, headed as the columns of a file would be."""
    columns = {}
    for name, curve in keys.values.items():
        with about(name):
            unit = given_unit(curve, STORAGES, default="")
            if unit.spelling and STORAGES.find(unit.spelling) is None:
                raise InputError(
                    f"unknown unit '{unit.spelling}'; use a volume such as Mm3 or af, a level in m or ft, or %"
                )
            values = sources.read_seasonal_values(curve, unit, "curve")
            if values is None:
                raise InputError("a curve is the same every year, and this is a record")
            heading = f"{name} {unit.spelling}".strip()
        columns[heading] = values
    return columns

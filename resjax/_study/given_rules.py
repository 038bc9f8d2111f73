"""The curves that a user hands to a command, in any of their forms: one rule, or several side by side."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resjax._errors import InputError, about, listing, log
from resjax._files.options import NoOptions
from resjax._files.seasons import SEASON_NAMES, season_order
from resjax._model.rule import Rule
from resjax._quantities import errors_in
from resjax._study.curves import STANDARD, baseline_rule, standard_rule
from resjax._study.parts import System, WrittenTops
from resjax._study.reading_curves import (
    Columns,
    Origin,
    notices_of_origin,
    origin_beside,
    origin_in_summary,
    read_columns,
    rule_from,
    written_tops_from,
)

# A path, "standard", a result, a DataFrame, a mapping of names to lists, or an array [curves, ordinates]; or several
# of those in a list or a mapping by label. Users pass what they have, and it is checked here.
CurvesLike = Any
_MAX_SIDE_BY_SIDE = 64


class GivenRules(NamedTuple):
    """Rules to run under a study's policy."""

    rules: dict[str, Rule]  # by label
    files: list[Path]  # that they came from
    notices: list[str]  # already logged
    written_tops: Mapping[str, WrittenTops] = {}  # by label


def _is_result(item: object) -> bool:
    return hasattr(type(item), "summary")  # `Result` lies in a layer above this one


def as_rule(system: System, curves: CurvesLike, notices: list[str]) -> Rule:
    """Make one rule to run under the study's policy. If it was made for another setting, a notice says so."""
    rule, _ = _rule_and_tops(system, curves, notices)
    return rule


def _rule_and_tops(system: System, curves: CurvesLike, notices: list[str]) -> tuple[Rule, WrittenTops]:
    is_file = isinstance(curves, str | os.PathLike)
    with errors_in(system.units), about(curves if is_file else "curves"):
        if is_file:
            columns = read_columns(Path(curves), NoOptions())
            origin = origin_beside(Path(curves))
        else:
            table = curves if isinstance(curves, pd.DataFrame) else getattr(curves, "curves", curves)
            columns = _columns_of(system, table)
            marks = getattr(table, "attrs", {})
            origin = Origin(marks.get("policy"), marks.get("ordinates_on"))
            if _is_result(curves):
                origin = origin_in_summary(curves.summary)
        notices += notices_of_origin(system, origin, columns)
        return rule_from(system, columns, notices), written_tops_from(system, columns)


def _columns_of(system: System, curves: CurvesLike) -> Columns:
    """Return the columns of a DataFrame, a mapping or an array, January first."""
    if isinstance(curves, pd.DataFrame):
        for key in set(SEASON_NAMES.values()) & set(curves.columns):
            curves = curves.set_index(key)
        if curves.index.name in SEASON_NAMES.values():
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
    return columns


def _is_whole_rule(item: object) -> bool:
    """Tell a rule from one curve of a rule."""
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], list | tuple | np.ndarray)
    is_array = getattr(item, "ndim", 0) == 2
    return item is None or is_array or _is_result(item) or isinstance(item, str | os.PathLike | Mapping)


def _labelled_items(curves: CurvesLike) -> list[tuple[str | None, CurvesLike]]:
    """Return each rule that was given, with the label that the user gave it."""
    if isinstance(curves, Mapping) and curves and all(map(_is_whole_rule, curves.values())):
        return [(str(label), item) for label, item in curves.items()]
    is_list = isinstance(curves, list | tuple) and all(map(_is_whole_rule, curves))
    if is_list or getattr(curves, "ndim", 0) == 3:
        return [(None, item) for item in curves] or [(None, None)]
    return [(None, curves)]


def labelled_rules(system: System, curves: CurvesLike) -> GivenRules:
    """Make one rule or several. None stands for the curves in use, or else the standard policy."""
    items = _labelled_items(curves)
    if len(items) > _MAX_SIDE_BY_SIDE:
        raise InputError(
            f"at most {_MAX_SIDE_BY_SIDE} sets of curves go side by side; `evaluate` takes whole populations"
        )
    written_tops: dict[str, WrittenTops] = {}
    given = GivenRules({}, [], [], written_tops)
    for users_label, item in items:
        notices: list[str] = []
        if item is None:
            label, rule = baseline_rule(system)
            tops = system.written_tops
        elif isinstance(item, str) and item == "standard" and not Path(item).is_file():
            label = STANDARD
            rule = standard_rule(system)
            tops = (None,) * len(system.reservoirs)
        elif isinstance(item, str | os.PathLike):
            path = Path(item).absolute()
            label = path.parent.name if path.name == "curves.csv" and len(items) > 1 else path.stem
            rule, tops = _rule_and_tops(system, item, notices)
            given.files.append(path)
        else:
            label = getattr(item, "method", "curves") if _is_result(item) else "curves"
            rule, tops = _rule_and_tops(system, item, notices)
        label = users_label or label
        while label in given.rules:
            label += f" ({len(given.rules) + 1})"
        given.rules[label] = rule
        written_tops[label] = tops
        given.notices.extend(f"{label}: {notice}" if len(items) > 1 else notice for notice in notices)
    for notice in given.notices:
        log.warning(notice)
    return given

"""The curves that a user hands to a command: one rule, or several side by side."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from resjax._errors import InputError
from resjax._study.curves import as_rule, baseline_rule, standard_rule
from resjax._study.parts import Rule, System


def _is_result(item: Any) -> bool:
    return hasattr(type(item), "summary")


def labelled_rules(system: System, curves: Any) -> tuple[dict[str, Rule], list[Path]]:
    """One rule or several, by label, and the files that they came from."""

    def is_whole_rule(item: Any) -> bool:
        if isinstance(item, list | tuple):
            return bool(item) and isinstance(item[0], list | tuple | np.ndarray)
        return (
            item is None
            or isinstance(item, str | os.PathLike | Mapping)
            or _is_result(item)
            or getattr(item, "ndim", 0) == 2
        )

    pairs: list[tuple[str | None, Any]] = [(None, curves)]
    if isinstance(curves, Mapping) and curves and all(map(is_whole_rule, curves.values())):
        pairs = [(str(label), item) for label, item in curves.items()]
    elif getattr(curves, "ndim", 0) == 3 or (isinstance(curves, list | tuple) and all(map(is_whole_rule, curves))):
        pairs = [(None, item) for item in (curves if len(curves) else [None])]
    if len(pairs) > 64:
        raise InputError("at most 64 sets of curves go side by side; `evaluate` takes whole populations")
    rules, files = dict[str, Rule](), list[Path]()
    for label, item in pairs:
        if item is None:
            name, rule = baseline_rule(system)
        elif isinstance(item, str) and item == "standard" and not Path(item).is_file():
            name, rule = "standard policy", standard_rule(system)
        else:
            rule, name = (
                as_rule(system, item),
                getattr(item, "method", "curves") if _is_result(item) else "curves",
            )
            if isinstance(item, str | os.PathLike):
                files.append(Path(item).absolute())
                name = files[-1].parent.name if files[-1].name == "curves.csv" and len(pairs) > 1 else files[-1].stem
        name = label or name
        while name in rules:
            name += f" ({len(rules) + 1})"
        rules[name] = rule
    return rules, files

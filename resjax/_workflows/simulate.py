"""How given curves perform on the record."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resjax._compiling import precise
from resjax._errors import InputError
from resjax._model.arrays import build_model
from resjax._model.scan import trace
from resjax._report.result import Result
from resjax._study.curves import as_rule, baseline_rule, curves_table, standard_rule
from resjax._study.parts import Rule, System
from resjax._study.study import Study, system_of
from resjax._workflows.outcomes import finish, prepare_out, traces_outcome
from resjax._workflows.studies import PathLike

precise_trace = precise()(trace)


def simulate(study: Study, curves: Any = None, *, out: PathLike | None = None) -> Result:
    """Run curves over the record, in float64, beside the curves in use or else the standard policy.

    Parameters
    ----------
    study : Study
    curves : optional
        A file, a result, a DataFrame, a mapping of curve names to lists, an array (curves, 12), or
        ``"standard"``. By default the curves in use, or else the standard policy. Several go side by
        side, as a list or as a mapping by label; the result's own figures are those of the first.
    out : path, optional
        A folder to save the result in.

    Examples
    --------
    >>> import resjax
    >>> study = resjax.Study(
    ...     reservoir={"capacity": 100, "initial_storage": 50},
    ...     inflow={"values": [10, 0, 0], "start": "2020-01"},
    ...     demand={"volume": 20},
    ... )
    >>> resjax.simulate(study, {"upper": 100, "lower": 15}).series["release"].tolist()
    [20.0, 20.0, 5.0]
    """
    system = system_of(study)
    rules, inputs = labelled_rules(system, curves)
    folder = prepare_out("simulate", study, out, inputs)
    return finish("simulate", study, *rules_outcome(system, rules), folder, inputs)


def rules_outcome(system: System, rules: Mapping[str, Rule]) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    baseline, rule = baseline_rule(system)
    rules = {**rules} if baseline in rules else {**rules, baseline: rule}
    model = build_model(system)
    traces = {label: precise_trace(model, rule, system.inflows) for label, rule in rules.items()}
    summary, tables = traces_outcome(system, system.calendar, model, traces)
    rule = next(iter(rules.values()))
    summary["curves"] = dict(zip(system.columns, rule.curves, strict=True))
    if rule.supply is not None:
        summary["supply"] = {demand.name: shares for demand, shares in zip(system.demands, rule.supply, strict=True)}
    summary["compared"] = tables["comparison"].loc["objective"].to_dict()
    tables["curves"] = curves_table(system, rule)
    owners = [reservoir for reservoir in system.reservoirs for _ in system.curve_names]
    levels = {
        f"{name}_m": owner.geometry.level_at(curve)
        for name, owner, curve in zip(system.columns, owners, rule.curves, strict=True)
        if owner.geometry
    }
    if levels:
        tables["levels"] = pd.DataFrame(levels, tables["curves"].index)
        summary["levels"] = levels
    return summary, tables


def labelled_rules(system: System, curves: Any) -> tuple[dict[str, Rule], list[Path]]:
    """One rule or several, by label, and the files that they came from."""

    def is_whole_rule(item: Any) -> bool:
        if isinstance(item, list | tuple):
            return bool(item) and isinstance(item[0], list | tuple | np.ndarray)
        return item is None or isinstance(item, str | os.PathLike | Mapping | Result) or getattr(item, "ndim", 0) == 2

    pairs: list[tuple[str | None, Any]] = [(None, curves)]
    if isinstance(curves, Mapping) and curves and all(map(is_whole_rule, curves.values())):
        pairs = [(str(label), item) for label, item in curves.items()]
    elif isinstance(curves, list | tuple) and all(map(is_whole_rule, curves)):
        pairs = [(None, item) for item in curves or [None]]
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
                getattr(item, "method", "curves") if isinstance(item, Result) else "curves",
            )
            if isinstance(item, str | os.PathLike):
                files.append(Path(item).absolute())
                name = files[-1].parent.name if files[-1].name == "curves.csv" and len(pairs) > 1 else files[-1].stem
        name = label or name
        while name in rules:
            name += f" ({len(rules) + 1})"
        rules[name] = rule
    return rules, files

"""Inflow sets, and rules tried on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from resjax._inflows.files import sets_table
from resjax._inflows.sets import Sets, beside_record, doubts_about
from resjax._model.limits import miss
from resjax._model.tallies import group_sustainability, indices
from resjax._results.costs import checked_limits
from resjax._results.parts import Moments, Parts, Summary, Tables, joined
from resjax._rules.trials import Trials, storage_percentiles
from resjax._study.parts import Rule, System

_FAN = (5, 25, 50, 75, 95)


def of_generated(system: System, sets: Sets, drawn: np.ndarray) -> Parts:
    tables, findings = beside_record(system, drawn)
    summary = Summary(sets=sets.number, steps=sets.steps, method=str(sets.generator), seed=sets.seed, findings=findings)
    return Parts(summary, Tables(inflows=sets_table(system, drawn), **tables))


def of_monte_carlo(system: System, rules: Mapping[str, Rule], sets: Sets, trials: Trials) -> Parts:
    figures = {label: _figures(system, trials, (at, 0, 0), sets.steps) for at, label in enumerate(rules)}
    flat = {label: _flat(found) for label, found in figures.items()}
    by_set = {f"{label}.{name}": values for label, found in flat.items() for name, values in found.items()}
    statistics = {
        f"{label}.{moment}": {name: _moments(values).get(moment) for name, values in found.items()}
        for label, found in flat.items()
        for moment in ("mean", "std")
    }
    percentiles = {
        f"{label}.{share}%": pd.DataFrame(found).quantile(share / 100)
        for label, found in flat.items()
        for share in (5, 50, 95)
    }
    sample = sets.sample()
    fan = storage_percentiles(system, rules, sample, _FAN).reshape(-1, sets.steps)
    tables = Tables(
        statistics=pd.DataFrame(statistics, dtype=float).rename_axis("measure"),
        percentiles=pd.DataFrame(percentiles, dtype=float).rename_axis("measure"),
        by_set=pd.DataFrame(by_set, pd.RangeIndex(1, sets.number + 1, name="set")),
        fan=pd.DataFrame(fan.T, system.calendar.lasting(sets.steps).index, [f"{k}.{p}%" for k in rules for p in _FAN]),
    )
    policies = [
        {"name": label} | _summarised(found) | _limits(system, trials, (at, 0, 0))
        for at, (label, found) in enumerate(figures.items())
    ]
    return joined(_source(system, sets, sample), Parts(Summary(policies=policies), tables))


def of_stress(
    system: System, labels: Sequence[str], demands: Sequence[float], flows: Sequence[float], sets: Sets, trials: Trials
) -> Parts:
    cases, rows = [], []
    for case in np.ndindex(len(labels), len(demands), len(flows)):
        found = _figures(system, trials, case, sets.steps)
        where = {"name": labels[case[0]], "demand_factor": demands[case[1]], "inflow_factor": flows[case[2]]}
        cases.append(where | _summarised(found) | _limits(system, trials, case))
        rows.append(where | {name: _moments(values)["mean"] for name, values in _flat(found).items()})
    grid = pd.DataFrame(rows).set_index("name")
    return joined(_source(system, sets, sets.sample()), Parts(Summary(cases=cases), Tables(grid=grid)))


def _source(system: System, sets: Sets, sample: np.ndarray) -> Summary:
    summary = Summary(
        sets=sets.number, steps=sets.steps, findings=doubts_about(system, sample) if sets.generator else []
    )
    if sets.generator is not None:
        summary.generator, summary.seed = sets.generator, sets.seed
    return summary


def _figures(system: System, trials: Trials, case: tuple[int, ...], steps: int) -> dict[str, Any]:
    """Nested as in the summary, with a value for each set."""
    objective, sums = jax.tree.map(lambda leaf: leaf[:, *case], (trials.objective, trials.tally))
    years = int(system.calendar.lasting(steps).years)
    return {
        "objective": objective,
        "shortage": sums.shortage.statistics(years),
        "excess": sums.excess.statistics(years),
        "indices": {name: indices(each, steps) for name, each in zip(system.indexed, sums.failures, strict=True)},
        "group_sustainability": group_sustainability(sums.failures[: len(system.demands)], steps)
        * np.ones_like(objective),
    }


def _limits(system: System, trials: Trials, case: tuple[int, ...]) -> dict[str, Any]:
    """Each holds for the mean over the sets."""
    pairs = [
        (limit, values[:, case[0], case[1], case[2]])
        for limit, values in zip(system.limits, trials.limits, strict=True)
    ]
    checked = checked_limits(system, [(values.mean(), not miss(limit, values.mean())) for limit, values in pairs])
    for one, (limit, values) in zip(checked, pairs, strict=True):
        one["chance"] = (miss(limit, values) == 0).mean()
    return {"limits": checked} if checked else {}


def _moments(values: np.ndarray) -> Moments:
    values = values[~np.isnan(values)]
    mean, std = values.mean() if len(values) else np.nan, values.std(ddof=1) if len(values) > 1 else np.nan
    return Moments(mean=mean, std=0.0 if std < 1e-13 * abs(mean) else std)


def _summarised(figures: Any) -> Any:
    return (
        {name: _summarised(inner) for name, inner in figures.items()}
        if isinstance(figures, dict)
        else _moments(figures)
    )


def _flat(figures: dict[str, Any], prefix: str = "") -> dict[str, np.ndarray]:
    flat: dict[str, np.ndarray] = {}
    for name, inner in figures.items():
        flat |= _flat(inner, f"{prefix}{name}.") if isinstance(inner, dict) else {prefix + name: inner}
    return flat

"""Curves on many inflow sets: Monte Carlo, and stress tests of demand and inflow."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from resjax._errors import numbers
from resjax._model.tallies import Tally, group_sustainability, indices
from resjax._report.result import Result
from resjax._study.parts import System
from resjax._study.study import Study, system_of
from resjax._workflows import trials
from resjax._workflows.outcomes import finish, prepare_out
from resjax._workflows.simulate import labelled_rules
from resjax._workflows.studies import PathLike

_FAN = (5, 25, 50, 75, 95)


def monte_carlo(
    study: Study,
    curves: Any = None,
    *,
    sets: int | None = None,
    inflows: Any = None,
    generator: str = "hec4",
    years: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Result:
    """Run one or several sets of curves on the same inflow sets, in float64.

    Parameters
    ----------
    study : Study
    curves : optional
        As for `simulate`.
    sets : int, optional
        How many to generate; 500 by default. `generator`, `years` and `seed` are as for `generate`.
    inflows : optional
        Your own sets instead: a file, a result of `generate`, a dated DataFrame or an array (sets, steps).
    out : path, optional
        A folder to save the result in.
    progress : bool, optional
    """
    system = system_of(study)
    rules, inputs = labelled_rules(system, curves)
    source = trials.inflow_sets(system, sets, inflows, generator, years, seed)
    folder, stacked = prepare_out("montecarlo", study, out, inputs + source.files), trials.stacked(system, rules)
    tallies = trials.try_rules(system, stacked, source, [1], [1], progress)
    figures = {label: _figures(system, tallies, (at, 0, 0), source.steps) for at, label in enumerate(rules)}
    flat = {label: _flat(found) for label, found in figures.items()}
    by_set = {f"{label}.{name}": values for label, found in flat.items() for name, values in found.items()}
    statistics = {
        f"{label}.{moment}": {name: _moments(values)[moment] for name, values in found.items()}
        for label, found in flat.items()
        for moment in ("mean", "std")
    }
    drawn = trials.sample(system, source)
    fan = trials.storage_percentiles(system, stacked, drawn, _FAN).reshape(-1, source.steps)
    tables = {
        "statistics": pd.DataFrame(statistics, dtype=float).rename_axis("measure"),
        "by_set": pd.DataFrame(by_set, pd.RangeIndex(1, source.number + 1, name="set")),
        "fan": pd.DataFrame(
            fan.T, system.calendar.lasting(source.steps).index, [f"{k}.{p}%" for k in rules for p in _FAN]
        ),
    }
    policies = [{"name": label, **_summarised(found)} for label, found in figures.items()]
    summary = source.summary | {"policies": policies, "findings": trials.doubts_about(system, source, drawn)}
    return finish("montecarlo", study, summary, tables, folder, inputs + source.files)


def stress_test(
    study: Study,
    curves: Any = None,
    *,
    demand_factors: Sequence[float] = (1, 1.1, 1.2, 1.3),
    inflow_factors: Sequence[float] = (1, 0.9, 0.8, 0.7),
    sets: int | None = None,
    inflows: Any = None,
    generator: str = "hec4",
    years: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Result:
    """`monte_carlo` for every pair of a factor on all demands and a factor on all inflows.

    The result's ``grid`` has a row for each pair, with the mean of each figure over the sets.
    """
    system = system_of(study)
    demands, flows = (
        numbers("demand_factors", demand_factors, 0, 100),
        numbers("inflow_factors", inflow_factors, 0, 100),
    )
    rules, inputs = labelled_rules(system, curves)
    source = trials.inflow_sets(system, sets, inflows, generator, years, seed)
    folder = prepare_out("stress", study, out, inputs + source.files)
    tallies = trials.try_rules(system, trials.stacked(system, rules), source, demands, flows, progress)
    labels, cases, rows = list(rules), [], []
    for case in np.ndindex(len(rules), len(demands), len(flows)):
        found = _figures(system, tallies, case, source.steps)
        where = {"name": labels[case[0]], "demand_factor": demands[case[1]], "inflow_factor": flows[case[2]]}
        cases.append(where | _summarised(found))
        rows.append(where | {name: _moments(values)["mean"] for name, values in _flat(found).items()})
    findings = trials.doubts_about(system, source, trials.sample(system, source))
    summary = source.summary | {"cases": cases, "findings": findings}
    return finish(
        "stress", study, summary, {"grid": pd.DataFrame(rows).set_index("name")}, folder, inputs + source.files
    )


def _figures(system: System, tallies: Tally, case: tuple[int, ...], steps: int) -> dict[str, Any]:
    """Nested as in the summary, with a value for each set."""
    sums, years = jax.tree.map(lambda leaf: leaf[:, *case], tallies), steps // system.calendar.periods
    return {
        "objective": sums.objective,
        "shortage": sums.shortage.statistics(years),
        "excess": sums.excess.statistics(years),
        "indices": {
            demand.name: indices(each, steps) for demand, each in zip(system.demands, sums.failures, strict=True)
        },
        "group_sustainability": group_sustainability(sums.failures, steps) * np.ones_like(sums.objective),
    }


def _moments(values: np.ndarray) -> dict[str, float]:
    """Over the sets in which the figure is defined."""
    values = values[~np.isnan(values)]
    return {"mean": values.mean() if len(values) else np.nan, "std": values.std(ddof=1) if len(values) > 1 else np.nan}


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

"""This module makes the results of generated inflow sets, and of rules that were tried on sets."""

from collections.abc import Sequence
from typing import Any, cast

import jax
import numpy as np
import pandas as pd

from resjax._calendar import Calendar
from resjax._inflows.files import sets_table
from resjax._inflows.sets import InflowSets, compare_with_record, findings_on_sets
from resjax._model.indices import group_sustainability, indices
from resjax._results.figures import CheckedLimit, Moments, RuleOverSets
from resjax._results.kinds.sets import (
    FAN_PERCENTILES,
    MEASURE_PERCENTILES,
    GenerationResult,
    MonteCarloResult,
    StressResult,
    TrialResult,
    by_set_layout,
    fan_layout,
    grid_layout,
    measures_layout,
    statistic_column,
)
from resjax._results.limits import limits_on_sets
from resjax._results.result import Result, fields_of
from resjax._results.roles import LabelledRules
from resjax._results.studies import add_findings
from resjax._simulation.model import build_model
from resjax._simulation.monte_carlo import MonteCarloRuns, storage_percentiles
from resjax._simulation.runs import ConstraintValue, measure_constraints, trace
from resjax._study.parts import System

Case = tuple[int, ...]  # the indexes of a rule, a demand factor and an inflow factor
Measures = dict[tuple[str, ...], np.ndarray]  # each one's value on every set, by its path in a `RuleOverSets`

_ROUND_OFF = 1e-13  # a standard deviation under this share of the mean is 0


def generation_result(study: Result, system: System, sets: InflowSets, flows: np.ndarray) -> GenerationResult:
    """Return generated flows `[sets, sites, steps]`, with the tables that set them beside the record."""
    tables, findings = compare_with_record(system, flows)
    add_findings(study, findings)
    return GenerationResult(
        **fields_of(study),
        sets=sets.number,
        steps=sets.steps,
        method=str(sets.generator),
        seed=sets.seed,
        inflows=sets_table(system, flows),
        **tables,
    )


def monte_carlo_result(
    study: Result, system: System, compared: LabelledRules, sets: InflowSets, trials: MonteCarloRuns
) -> MonteCarloResult:
    """Return what each rule did on each set, and the statistics of that."""
    sample = sets.sample()
    measures = {}
    policies = []
    on_record = _limits_on_record(system, compared)
    for index, label in enumerate(compared.rules):
        case = (index, 0, 0)
        measures[label] = _measures(system, trials, case, sets.calendar)
        limits = _limits(system, trials, case, on_record[index])
        policies.append(_over_sets({"name": label}, measures[label], limits))
    result = MonteCarloResult(**fields_of(_trial_result(study, system, compared, sets, sample)), policies=policies)
    _add_statistics(result, measures)

    by_set = {(label, *path): values for label in measures for path, values in measures[label].items()}
    result.by_set = by_set_layout(result).from_columns(by_set, pd.RangeIndex(1, sets.number + 1, name="set"))
    storages = storage_percentiles(system, compared.rules, sets.calendar, sample, FAN_PERCENTILES)
    storages = storages.reshape(-1, sets.steps)
    keys = [(label, percentile) for label in compared.rules for percentile in FAN_PERCENTILES]
    result.fan = fan_layout(result).from_columns(dict(zip(keys, storages, strict=True)), sets.calendar.index)
    return result


def _add_statistics(result: MonteCarloResult, measures: dict[str, Measures]) -> None:
    """Fill in each rule's moments and percentiles over the sets."""
    layout = measures_layout(result)
    statistics = {}
    percentiles = {}
    for label, by_path in measures.items():
        moments = {path: _moments(values) for path, values in by_path.items()}
        statistics[statistic_column(label, "mean")] = {path: pair["mean"] for path, pair in moments.items()}
        statistics[statistic_column(label, "std")] = {path: pair["std"] for path, pair in moments.items()}
        by_set = pd.DataFrame(dict(enumerate(by_path.values())))
        for percentile in MEASURE_PERCENTILES:
            quantiles = by_set.quantile(percentile / 100)
            percentiles[statistic_column(label, f"{percentile}%")] = dict(zip(by_path, quantiles, strict=True))
    result.statistics = layout.side_by_side(statistics)
    result.percentiles = layout.side_by_side(percentiles)


def stress_result(
    study: Result,
    system: System,
    compared: LabelledRules,
    sets: InflowSets,
    trials: MonteCarloRuns,
    *,
    demand_factors: Sequence[float],
    inflow_factors: Sequence[float],
) -> StressResult:
    """Return the means over the sets, for each rule under each pair of factors."""
    labels = list(compared.rules)
    settings = []
    cases = []
    means = []
    on_record = _limits_on_record(system, compared)
    for case in np.ndindex(len(labels), len(demand_factors), len(inflow_factors)):
        rule, demand, inflow = case
        setting = {
            "name": labels[rule],
            "demand_factor": demand_factors[demand],
            "inflow_factor": inflow_factors[inflow],
        }
        measures = _measures(system, trials, case, sets.calendar)
        settings.append(setting)
        cases.append(_over_sets(setting, measures, _limits(system, trials, case, on_record[rule])))
        means.append({path: _moments(values)["mean"] for path, values in measures.items()})
    result = StressResult(**fields_of(_trial_result(study, system, compared, sets, sets.sample())), cases=cases)
    layout = grid_layout(result)
    rows = [setting | layout.labelled(mean) for setting, mean in zip(settings, means, strict=True)]
    result.grid = pd.DataFrame(rows).set_index("name")
    return result


def _trial_result(
    study: Result, system: System, compared: LabelledRules, sets: InflowSets, sample: np.ndarray
) -> TrialResult:
    """Return where the sets came from, and any findings on how well a sample of them matches the record."""
    result = TrialResult(**fields_of(study), sets=sets.number, steps=sets.steps, understood=sets.understood)
    result.legend["roles"] = compared.roles
    if sets.generator is not None:
        result.generator = sets.generator
        result.seed = sets.seed
        add_findings(result, findings_on_sets(system, sample))
    return result


def _measures(system: System, trials: MonteCarloRuns, case: Case, calendar: Calendar) -> Measures:
    """Return all that is measured of one case."""
    objective, tally = jax.tree.map(lambda leaf: leaf[:, *case], (trials.objective, trials.tally))
    steps = calendar.steps
    years = int(calendar.years)
    measures: Measures = {("objective",): objective}
    for event, events in (("shortage", tally.shortage), ("excess", tally.excess)):
        for name, values in events.statistics(years).items():
            measures[event, name] = values
    for demand, failures in zip(system.index_names, tally.failures, strict=True):
        for name, values in indices(failures, steps).items():
            measures["indices", demand, name] = values
    sustainability = group_sustainability(tally.failures[: len(system.demands)], steps)
    measures[("group_sustainability",)] = sustainability * np.ones_like(objective)  # a scalar if there is no demand
    return measures


def _over_sets(setting: dict[str, object], measures: Measures, limits: list[CheckedLimit]) -> RuleOverSets:
    """Return the moments of each measure, nested by its path."""
    nested: dict[str, Any] = {**setting, "objective": None, "shortage": {}, "excess": {}, "indices": {}}
    for (*parents, name), values in measures.items():
        holder = nested
        for parent in parents:
            holder = holder.setdefault(parent, {})
        holder[name] = _moments(values)
    if limits:
        nested["limits"] = limits
    return cast(RuleOverSets, nested)


def _limits_on_record(system: System, compared: LabelledRules) -> list[list[ConstraintValue]]:
    """Check each rule against the limits on the record."""
    if not system.constraints:
        return [[] for _ in compared.rules]
    model = build_model(system)
    return [measure_constraints(model, trace(model, rule, system.inflows).places) for rule in compared.rules.values()]


def _limits(system: System, trials: MonteCarloRuns, case: Case, on_record: list[ConstraintValue]) -> list[CheckedLimit]:
    """Check one case against each limit."""
    by_set = [values[:, case[0], case[1], case[2]] for values in trials.constraints]
    return limits_on_sets(system, by_set, [values.mean() for values in by_set], on_record)


def _moments(values: np.ndarray) -> Moments:
    """Return the mean and the standard deviation of the values that are defined."""
    defined = values[~np.isnan(values)]
    mean = defined.mean() if len(defined) else np.nan
    deviation = defined.std(ddof=1) if len(defined) > 1 else np.nan
    return Moments(mean=mean, std=0.0 if deviation < _ROUND_OFF * abs(mean) else deviation)

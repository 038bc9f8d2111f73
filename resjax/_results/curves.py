"""This module makes the result of rules that are run over the record."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from resjax._errors import log
from resjax._labels import unique_labels
from resjax._model.rule import Rule
from resjax._results.dry_start import shortages_from_dry_start
from resjax._results.findings import unsteady_outlets
from resjax._results.instructions import reservoir_instructions, river_instructions
from resjax._results.kinds.rules import SimulationResult, levels_layout
from resjax._results.legend import ParameterLegend, RuleLegend, store_dimension
from resjax._results.limits import checked_limits, unmet_limits
from resjax._results.outlet_findings import outlets_beyond_their_tables
from resjax._results.priority_notices import priority_notices
from resjax._results.result import Result, fields_of
from resjax._results.roles import LabelledRules, baseline_role
from resjax._results.rounding import has_levels, rounded_rule
from resjax._results.studies import add_findings
from resjax._results.traces import SimulatedPeriod, by_reservoir, objective_of, record_result
from resjax._results.users import add_observed
from resjax._simulation.model import build_model
from resjax._simulation.runs import ConstraintValue, Trace, measure_constraints, trace
from resjax._study.curves import STANDARD, baseline_rule, curves_table, standard_rule
from resjax._study.parts import System


def whole_record(system: System) -> SimulatedPeriod:
    """Return the study's own record, with its model."""
    return SimulatedPeriod(system, system.calendar, build_model(system), system.inflows)


def simulation_result(study: Result, system: System, rules: Mapping[str, Rule]) -> SimulationResult:
    """Run the first rule over the record, with the others and the baseline beside it."""
    compared = LabelledRules(system, rules)
    compared.include(baseline_role(system))
    study.legend["roles"] = compared.roles
    record = whole_record(system)
    traces = {label: trace(record.model, rule, system.inflows) for label, rule in compared.rules.items()}
    rule = next(iter(rules.values()))
    constraints = measure_constraints(record.model, next(iter(traces.values())).places)
    return rule_result(study, record, rule, traces, constraints, baseline_system=system)


def rule_result(
    study: Result,
    record: SimulatedPeriod,
    rule: Rule,
    traces: Mapping[str, Trace],
    constraints: Sequence[ConstraintValue],
    baseline_system: System,
) -> SimulationResult:
    """Return the result of a rule, from its own trace and then those to set beside it.

    The baseline is that of `baseline_system`, whose policy may be another than the record's.
    """
    system = record.system
    roles = study.legend["roles"]
    standard = {}
    if "standard policy" not in roles.values():  # what users get is always set beside it
        (label,) = unique_labels([STANDARD], reserved=traces)
        standard[label] = trace(record.model, standard_rule(system), system.inflows)
        roles[label] = "standard policy"

    curves, study.legend["rule"] = rule_table(system, rule)
    supply = None if rule.supply is None else dict(zip(system.suppliers, rule.supply.tolist(), strict=True))
    offers = {name: list(shares) for name, shares in system.suppliers.items()} if supply is None else supply
    result = SimulationResult(
        **fields_of(record_result(study, record, traces, also_for_users=standard)),
        curve_storages=dict(zip(curves.columns, rule.curves.tolist(), strict=False)),
        supply=supply,
        offers=offers,
        parameters={name: by_reservoir(system, list(values)) for name, values in rule.free.items()},
        compared={label: objective_of(record, run) for label, run in traces.items()},
        limits=checked_limits(system, constraints),
        curves=curves,
    )
    run = next(iter(traces.values()))
    _add_instructions(result, record, rule, run)
    _add_levels(result, system, rule)
    _add_baseline(result, baseline_system)
    add_observed(result, system, record.model, {**traces, **standard})
    add_findings(result, unsteady_outlets(system, record.model, traces))
    add_findings(result, unmet_limits(system, result.limits))
    add_findings(result, shortages_from_dry_start(record, rule, run))
    add_findings(result, outlets_beyond_their_tables(record, traces))
    for notice in priority_notices(record, run):
        log.warning(notice)
        result.notices.append(notice)
    return result


def rule_table(system: System, rule: Rule) -> tuple[pd.DataFrame, RuleLegend]:
    """Return what `curves.csv` holds, and the legend of its columns."""
    table = curves_table(system, rule)
    curve_columns = iter(table.columns)
    parameter_columns = iter(table.columns[len(table.columns) - len(rule.free) * len(system.reservoirs) :])
    legend = RuleLegend(
        policy=rule.policy.identity, curves={}, parameters={}, ordinates_on=system.calendar.ordinates_on
    )
    for reservoir in system.reservoirs:
        legend["curves"][reservoir.name] = {name: next(curve_columns) for name in system.curve_names}
        legend["parameters"][reservoir.name] = {}
    for name in rule.free:
        for reservoir, parameter in zip(system.reservoirs, system.free_parameters[name], strict=True):
            entry = ParameterLegend(column=next(parameter_columns), dimension=store_dimension(parameter.dimension))
            legend["parameters"][reservoir.name][name] = entry
    return table, legend


def curves_by_key(system: System, curves: np.ndarray) -> dict[tuple[str, str], np.ndarray]:
    """Return each row of an array that is shaped like a rule's curves, by its reservoir and the curve's name."""
    keys = [(reservoir.name, name) for reservoir in system.reservoirs for name in system.curve_names]
    return dict(zip(keys, curves, strict=True))


def _add_instructions(result: SimulationResult, record: SimulatedPeriod, rule: Rule, run: Trace) -> None:
    """Write the tables for the operators, with the digits that the rule needs to give its run."""
    system = record.system
    printed = rounded_rule(record, rule, run)
    result.legend["instructions"] = {
        reservoir.name: reservoir_instructions(system, record.model, printed, index)
        for index, reservoir in enumerate(system.reservoirs)
    }
    if len(system.places) > 1:
        result.legend["river"] = river_instructions(system, record.model, printed)


def _add_levels(result: SimulationResult, system: System, rule: Rule) -> None:
    """Give the curves as levels too, where a lake has a geometry and the curves are of that lake alone."""
    storages = curves_by_key(system, rule.curves)
    levels = {}
    for reservoir in system.reservoirs:
        if reservoir.geometry and has_levels(reservoir):
            for name in system.curve_names:
                levels[reservoir.name, name] = reservoir.geometry.level_at(storages[reservoir.name, name]).tolist()
    result.levels = levels_layout(result).from_columns(levels, result.curves.index)
    result.curve_levels = result.levels.to_dict("list")


def _add_baseline(result: SimulationResult, system: System) -> None:
    """Fill in the baseline's curves and free parameters. Its supply shares are left out."""
    _, rule = baseline_rule(system)
    result.baseline_curves, result.legend["baseline"] = rule_table(system, replace(rule, supply=None))

"""Rule curves run over the record."""

from collections.abc import Mapping

import pandas as pd

from resjax._model.arrays import Model
from resjax._results.costs import of_limits, unsteady_outlets
from resjax._results.parts import Parts, Summary, Tables, joined
from resjax._results.traces import compared, of_traces
from resjax._results.users import beside_observed, of_users
from resjax._rules.runs import Trace, measured, trace
from resjax._study.curves import baseline_rule, curves_table, standard_rule
from resjax._study.parts import Rule, System


def of_rules(system: System, model: Model, rules: Mapping[str, Rule]) -> Parts:
    """The first rule, with the others and the baseline beside it."""
    label, baseline = baseline_rule(system)
    rules = rules if label in rules else {**rules, label: baseline}
    traces, first = (
        {label: trace(model, rule, system.inflows) for label, rule in rules.items()},
        next(iter(rules.values())),
    )
    limits = of_limits(system, measured(model, first, system.inflows[None]), was_searched=False)
    return joined(of_rule(system, model, first, traces), limits)


def of_rule(
    system: System, model: Model, rule: Rule, traces: Mapping[str, Trace], study: System | None = None
) -> Parts:
    """`traces` are its own, and then those to set beside it. The baseline is the `study`'s."""
    traced, study = of_traces(system, system.calendar, model, traces, system.inflows), study or system
    every = dict(traces)
    if "standard policy" not in every:
        every["standard policy"] = trace(model, standard_rule(system), system.inflows)
    baseline = Tables(baseline_curves=curves_table(study, baseline_rule(study)[1])[study.columns])
    return joined(
        traced, _of_curves(system, rule), compared(traced), of_users(system, system.calendar, model, every),
        beside_observed(system, model, every),
        Parts(Summary(findings=list(unsteady_outlets(system, model, traces))), baseline),
    )  # fmt: skip


def _of_curves(system: System, rule: Rule) -> Parts:
    summary = Summary(curves=dict(zip(system.columns, rule.curves.tolist(), strict=True)))
    tables = Tables(curves=curves_table(system, rule))
    if rule.supply is not None:
        summary.supply = dict(zip(system.suppliers, rule.supply.tolist(), strict=True))
    summary.offers = getattr(summary, "supply", {name: list(shares) for name, shares in system.suppliers.items()})
    owners = [reservoir for reservoir in system.reservoirs for _ in system.curve_names]
    levels = {
        f"{name}_m": owner.geometry.level_at(curve).tolist()
        for name, owner, curve in zip(system.columns, owners, rule.curves, strict=True)
        if owner.geometry and not owner.room_above
    }
    if levels:
        summary.levels, tables.levels = levels, pd.DataFrame(levels, tables.curves.index)
    return Parts(summary, tables)

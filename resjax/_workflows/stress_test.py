"""Curves on many inflow sets, with more demand and less inflow."""

from collections.abc import Sequence
from typing import Any

from resjax._errors import PathLike, numbers
from resjax._inflows.sets import inflow_sets
from resjax._output import Output
from resjax._report.result import Result
from resjax._results.sets import of_stress
from resjax._rules.trials import try_rules
from resjax._study.given import labelled_rules
from resjax._study.study import Study, system_of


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
    demands = numbers("demand_factors", demand_factors, 0, 100)
    flows = numbers("inflow_factors", inflow_factors, 0, 100)
    rules, inputs = labelled_rules(system, curves)
    source = inflow_sets(system, sets, inflows, generator, years, seed)
    output = Output("stress", study, out, [*inputs, *source.files])
    trials = try_rules(system, rules, source, progress, demands, flows)
    return output.deliver(of_stress(system, list(rules), demands, flows, source, trials), trials.ran)

"""This package has the result of each workflow, beside the layouts of its tables.

To add a figure, add a field whose type has a dimension (see `figures.py`). To add a table, add a field that is declared
with `table`. To add a workflow, add its class to `KINDS`.
"""

from resjax._results.kinds.hydrology import RoutingResult, YieldResult
from resjax._results.kinds.plans import ScheduleResult, StochasticDPResult
from resjax._results.kinds.rules import OptimizationResult, SimulationResult
from resjax._results.kinds.sets import GenerationResult, MonteCarloResult, StressResult
from resjax._results.result import Result

# By the `kind` in a summary. A recommendation is stored as an optimisation with more keys.
KINDS: dict[str, type[Result]] = {
    result_type.kind: result_type
    for result_type in (
        SimulationResult,
        OptimizationResult,
        ScheduleResult,
        StochasticDPResult,
        GenerationResult,
        MonteCarloResult,
        StressResult,
        YieldResult,
        RoutingResult,
    )
}

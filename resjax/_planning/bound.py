"""This module finds a lower bound on the objective: a cost that no rule can beat."""

import numpy as np

from resjax._errors import log
from resjax._planning.foresight import record_foresight
from resjax._study.parts import System

_MAX_PLACE_STEPS = 50_000  # places × steps; beyond it the bound would take longer than the search


def perfect_foresight_bound(system: System) -> float | None:
    """Return the optimum, with perfect foresight, of a relaxation that allows every rule, or None if none is known."""
    # These import SciPy, which is slow.
    from resjax._planning.formulation import formulate
    from resjax._planning.programme import SolverFailed
    from resjax._planning.relaxation import relaxation_for_rules

    foresight = record_foresight(system)
    places = len(system.places)
    if not foresight.is_convex or places * foresight.model.steps > _MAX_PLACE_STEPS:
        return None
    programme, _ = formulate(foresight, [relaxation_for_rules(foresight, place) for place in range(places)])
    try:
        solution = programme.solve(slack=np.inf)
    except SolverFailed as error:
        log.warning("there is no bound, as %s", error.cause)
        return None
    if solution is None:
        return None
    return solution.lower_bound if system.cost_can_be_negative else max(solution.lower_bound, 0)

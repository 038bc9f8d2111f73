"""An objective that no rule can beat."""

import numpy as np

from resjax._errors import log
from resjax._planning.outlook import over_record
from resjax._study.parts import System

_MOST_STEPS = 50_000  # of all reservoirs; beyond it the bound would take longer than the search


def bound_on(system: System) -> float | None:
    """None where no bound is known.

    Evaporation takes a rule below dead storage, so here storage may go down to empty. At empty a rule is spared
    losses, so they are forgiven wherever a rule could be empty. A rule's top curve lets it spill at any storage.
    """
    from resjax._planning.formulation import Regime, could_be_spared, formulate  # SciPy is slow to import
    from resjax._planning.programme import SolverFailed

    outlook = over_record(system)
    model = outlook.model
    if not outlook.is_convex or model.steps * len(model.dams) > _MOST_STEPS:
        return None
    regimes = [Regime(0, flood, np.inf, np.inf, could_be_spared(outlook, at)) for at, flood in enumerate(outlook.flood)]
    try:
        solved = formulate(outlook, regimes)[0].solve(slack=np.inf)
    except SolverFailed as error:
        log.warning("there is no bound, as %s", str(error).partition(",")[0])
        return None
    can_be_negative = any(objective.can_be_negative for objective in system.objectives)
    return solved and (solved.least_cost if can_be_negative else max(solved.least_cost, 0))

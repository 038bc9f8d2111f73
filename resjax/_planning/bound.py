"""An objective that no rule can beat."""

import numpy as np

from resjax._planning.outlook import Outlook, over_record
from resjax._study.parts import System

_MOST_STEPS = 50_000  # of all reservoirs; beyond it the bound would take longer than the search


def bound_on(system: System) -> float | None:
    """None where no bound is known.

    Evaporation takes a rule below dead storage, so here storage may go down to empty. At empty a rule
    is spared losses, so they are forgiven wherever a rule could be empty.
    """
    from resjax._planning.exact import formulate  # SciPy is slow to import

    outlook = over_record(system)
    model = outlook.model
    if not outlook.is_convex or model.steps * len(model.dams) > _MOST_STEPS:
        return None
    forgiven = np.array([_could_be_spared(outlook, at) for at in range(len(model.dams))])
    relaxed = outlook._replace(reserve=np.zeros_like(outlook.flood), forgiven=forgiven)
    solved = formulate(relaxed, [True] * len(model.dams))[0].solve()
    can_be_negative = any(objective.can_be_negative for objective in system.objectives)
    return solved and (solved[1] if can_be_negative else max(solved[1], 0))


def _could_be_spared(outlook: Outlook, at: int) -> np.ndarray:
    """Follow the least that any rule could hold: no release goes below dead storage, but losses do."""
    dam, losses = outlook.model.dams[at], outlook.model.forcing[at].losses
    most_loss = np.maximum(losses.half, 0) * max(outlook.flood[at].max(), dam.initial_storage) + losses.base
    storage, spared = float(dam.initial_storage), []
    for inflow, half, loss in zip(outlook.inflows[at].tolist(), losses.half.tolist(), most_loss.tolist(), strict=True):
        left = min(storage + inflow, float(dam.dead_storage)) - loss
        spared.append(max(-left, 0))
        storage = min(max(left / (1 + half), 0), float(dam.dead_storage))
    return np.array(spared)

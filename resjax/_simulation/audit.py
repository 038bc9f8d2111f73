"""This module audits a whole run before it is reported, and refuses one that breaks a law of `_model/audit.py`."""

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._errors import ResjaxError
from resjax._model.arrays import Model
from resjax._model.audit import breaches, tolerance
from resjax._quantities import VOLUME, Message, Quantity, as_text
from resjax._simulation.runs import Trace, start_storages
from resjax._simulation.travel_time import by_turns, inputs_by_turns
from resjax._study.parts import System

NO_RESULT = "This is a fault in resjax, not in the study, so no result is given. Please report it with the study."


class AuditError(ResjaxError):
    """A run broke a law of the water balance or a limit of the works."""


def audit(system: System, calendar: Calendar, model: Model, run: Trace, inflows: np.ndarray, which_run: str) -> None:
    """Raise an `AuditError` that names the first step at fault. `which_run` is such as "under 'curves in use'"."""
    steps = jax.device_get(run.places)
    starts = [start_storages(dam.initial_storage, step.storage) for dam, step in zip(model.dams, steps, strict=True)]
    storages = by_turns(model, starts)
    steps = by_turns(model, steps)
    forcing, flows = inputs_by_turns(model, np.asarray(inflows, float))

    allowed = tolerance(model, storages, steps, forcing)
    failures = [
        (int(np.argmax(breach.volume > allowed)), breach)
        for breach in breaches(model, storages, steps, forcing, flows)
        if (breach.volume > allowed).any()
    ]
    if not failures:
        return
    turn, breach = min(failures, key=lambda failure: failure[0])
    step = turn - model.dams[breach.place].lag
    message = Message(
        "the audit of the run {run} failed in step {number:,}, from {date}: '{place}' " + breach.law + ". " + NO_RESULT,
        run=which_run,
        number=step + 1,
        date=str(calendar.starts[step]),
        place=system.places[breach.place].name,
        volume=Quantity(float(breach.volume[turn]), VOLUME, digits=4),
    )
    raise AuditError(as_text(message, system.units))

"""Where a workflow's result goes: a folder that is checked before the work, and written after it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from resjax._calendar import STEP_NAMES
from resjax._engine.devices import Ran, device_name, is_first_process
from resjax._errors import as_path
from resjax._files.writing import check_writable
from resjax._model.objectives import kind_name
from resjax._report.result import TABLES, Result
from resjax._results.parts import Limits, Parts, Summary, joined
from resjax._study.study import Study


class Output:
    def __init__(self, kind: str, study: Study, out: Any = None, inputs: Sequence[Path] = ()) -> None:
        self._kind, self._study, self._inputs = kind, study, (*study._inputs, *inputs)
        self.folder = None if out is None else as_path("out", out)
        if self.folder and is_first_process():
            names = ["result.json", "report.html", *(f"{name}.csv" for name in TABLES[kind])]
            check_writable(self.folder, names, self._inputs)

    def deliver(self, parts: Parts, ran: Ran | None = None) -> Result:
        system, ran = self._study._system, ran or Ran(device_name())
        about = Summary(
            kind=self._kind,
            name=system.name,
            note=system.note,
            record=repr(self._study).removeprefix(f"{system.name}: "),
            step=STEP_NAMES[system.calendar.periods],
            policy=kind_name(system.policy),
            objective_weights={kind_name(kind): weight for kind, weight in system.objective},
            device=ran.device,
            engine=ran.engine,
        )
        reservoirs = {
            each.name: Limits(
                capacity=each.capacity, dead_storage=each.dead_storage, flood_curve=each.flood_curve.tolist()
            )
            for each in system.reservoirs
        }
        summary, tables = joined(about, parts, Summary(notices=list(system.notices), reservoirs=reservoirs))
        result = Result._of(vars(summary), vars(tables), self._inputs)
        if self.folder and is_first_process():
            result.save(self.folder)
        return result

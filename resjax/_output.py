"""Where a workflow's result goes: a folder that is checked before the work, and written after it."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from resjax._calendar import STEP_NAMES
from resjax._engine.cluster import from_first_process, is_first_process
from resjax._engine.devices import Ran, device_name
from resjax._errors import OutputError, as_path
from resjax._files.folders import check_writable
from resjax._model.objectives import kind_name
from resjax._report.earlier import earlier_in
from resjax._report.result import Result
from resjax._results.parts import TABLES, Limits, Parts, Summary, joined
from resjax._study.curves import flood_by_season
from resjax._study.study import Study


class Output:
    def __init__(
        self, kind: str, study: Study, out: Any = None, inputs: Sequence[Path] = (), method: str | None = None,
        objectives: Collection[Any] = (), notices: Sequence[str] = (),
    ) -> None:  # fmt: skip
        """The keys that are not used depend on a schedule's `method`, and on any `objectives` beside the study's."""
        self._kind, self._study, self._inputs = kind, study, (*study._inputs, *inputs)
        self.folder = None if out is None else as_path("out", out)
        if folder := self.folder:
            names = ["result.json", "report.html", *(f"{name}.csv" for name in TABLES[kind])]
            from_first_process(lambda: check_writable(folder, names, self._inputs))
        self._notices = [*study.notices, *notices, *study._unused_by(method or kind, objectives)]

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
                capacity=each.capacity,
                dead_storage=each.dead_storage,
                flood_curve=flood_by_season(system, each).tolist(),
            )
            for each in system.reservoirs
        }
        folder = self.folder if is_first_process() else None
        notices = self._notices + (earlier_in(folder, self._kind, vars(parts.tables)).notices if folder else [])
        summary, tables = joined(about, parts, Summary(notices=notices, reservoirs=reservoirs))
        result = Result._of(vars(summary), vars(tables), self._inputs)
        try:
            if folder:
                result.save(folder)
        except OutputError as error:
            error.result = result
            raise
        return result

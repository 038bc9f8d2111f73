"""Where a workflow's result goes: a folder that is checked before the work, and written after it."""

from collections.abc import Collection, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from resjax._engine.cluster import from_first_process, is_first_process
from resjax._engine.devices import Ran, device_name
from resjax._errors import OutputError, as_path
from resjax._files.folders import check_writable
from resjax._files.text import digest_of
from resjax._report.earlier import earlier_in
from resjax._report.result import Result
from resjax._results.parts import TABLES, Parts, Source, Summary, joined
from resjax._results.studies import figures_of, heading_of, provenance_of
from resjax._study.study import Study

COMMAND = ContextVar[str | None]("command", default=None)  # as it was typed
_FUNCTIONS = {
    "montecarlo": "monte_carlo",
    "stress": "stress_test",
    "sdp": "stochastic_dp",
    "yield": "storage_yield",
    "recommend": "recommend",
}


class Output:
    def __init__(
        self, kind: str, study: Study, out: Any = None, inputs: Sequence[Path] = (), method: str | None = None,
        objectives: Collection[Any] = (), notices: Sequence[str] = (),
    ) -> None:  # fmt: skip
        """The keys that are not used depend on a schedule's `method`, and on any `objectives` beside the study's."""
        self._kind, self._study, self._inputs = kind, study, (*study._inputs, *inputs)
        self.folder = None if out is None else as_path("out", out)
        if folder := self.folder:
            names = ["result.json", "report.html", "report.xlsx", *(f"{name}.csv" for name in TABLES[kind])]
            from_first_process(lambda: check_writable(folder, names, self._inputs))
        files = [Source(name=name, sha256=digest) for name, digest in (*study._digests, *map(digest_of, inputs))]
        self._provenance = provenance_of(
            COMMAND.get() or f"resjax.{_FUNCTIONS.get(method or kind, kind)}, from Python", files
        )
        self._notices = [*study.notices, *notices, *study._unused_by(method or kind, objectives)]

    def deliver(self, parts: Parts, ran: Ran | None = None) -> Result:
        system, ran = self._study._system, ran or Ran(device_name())
        about = heading_of(system, self._kind, repr(self._study).removeprefix(f"{system.name}: "))
        about.device, about.engine = ran.device, ran.engine
        folder = self.folder if is_first_process() else None
        notices = self._notices + (earlier_in(folder, self._kind, vars(parts.tables)).notices if folder else [])
        summary, tables = joined(
            about, parts, Summary(notices=notices), figures_of(system), Summary(provenance=self._provenance)
        )
        result = Result._of(vars(summary), vars(tables), self._inputs)
        try:
            if folder:
                result.save(folder)
        except OutputError as error:
            error.result = result
            raise
        return result

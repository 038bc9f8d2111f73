"""This module hands over a workflow's result, and saves it in a folder that was checked before the work began."""

from collections.abc import Collection, Sequence
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from resjax._engine.cluster import from_first_process, is_first_process
from resjax._engine.devices import Execution, device_name
from resjax._errors import OutputError, PathLike, as_path
from resjax._files.folders import check_writable
from resjax._files.text import digest_of
from resjax._model.objectives import Objective
from resjax._model.rule import Rule
from resjax._report.saving import file_names, find_earlier
from resjax._results.figures import InputFile
from resjax._results.kinds import KINDS
from resjax._results.result import Result
from resjax._results.stored import AnyResult, finish, table_names, tables_of
from resjax._results.studies import describe_study, provenance_of
from resjax._study.study import Study

COMMAND = ContextVar[str | None]("command", default=None)  # as it was typed

# The public function of each command whose name is another.
_FUNCTIONS = {"montecarlo": "monte_carlo", "stress": "stress_test", "sdp": "stochastic_dp", "yield": "storage_yield"}


class Output:
    """An output is made before a workflow's work, so that a folder that cannot be written is refused at once."""

    def __init__(
        self,
        kind: str,
        study: Study,
        out: PathLike | None = None,
        inputs: Sequence[Path] = (),
        *,
        method: str | None = None,
        objectives: Collection[Objective] = (),
        notices: Sequence[str] = (),
    ) -> None:
        """Check the folder `out`, and note the study's keys that will not be used.

        Those depend on a schedule's `method`, which may also be "recommend", and on any `objectives` beside the
        study's. `inputs` are the files that are read beside the study's, and `notices` have already been logged.
        """
        self._study = study
        self._inputs = (*study._inputs, *inputs)
        self.folder = None if out is None else as_path("out", out)
        if self.folder is not None:
            folder = self.folder
            names = file_names(table_names(KINDS[kind]))
            from_first_process(lambda: check_writable(folder, names, self._inputs))

        function = method if method == "recommend" else _FUNCTIONS.get(kind, kind)
        digests = [*study._digests, *map(digest_of, inputs)]
        files = [InputFile(name=name, sha256=digest) for name, digest in digests]
        self._provenance = provenance_of(COMMAND.get() or f"resjax.{function}, from Python", files)
        self._notices = [*study.notices, *notices, *study._unused_by(method or kind, objectives)]

    def describe(self, ran: Execution | None = None) -> Result:
        """Return the figures that every result has, from which the workflow's own result goes on."""
        system = self._study._system
        record = self._study._description()
        return describe_study(system, record, ran or Execution(device_name()), list(self._notices), self._provenance)

    def deliver(self, unfinished: AnyResult, population: Rule | None = None) -> AnyResult:
        """Finish a result and save it. If it cannot be saved, the error holds it, so that the work is not lost."""
        folder = self.folder if is_first_process() else None
        if folder is not None:
            unfinished.notices += find_earlier(folder, unfinished.kind, tables_of(unfinished)).notices
        result = finish(unfinished, self._inputs)
        if population is not None:
            result._contents = replace(
                result._contents, population=population.curves, population_supply=population.supply
            )
        if folder is not None:
            try:
                result.save(folder)
            except OutputError as error:
                error.result = result
                raise
        return result

"""A search is a frozen specification, a run and an outcome. The package's docstring shows how they are used."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from resjax._engine.devices import device_name, work_size
from resjax._errors import InputError, check_seed, log, number
from resjax.optimizers._campaigns import Campaign, Progress
from resjax.optimizers._checkpoint import Checkpoint, count_stored_runs, read_checkpoint
from resjax.optimizers._hints import Hints
from resjax.optimizers._interface import Problem
from resjax.optimizers._methods import AgreementCount, Method
from resjax.optimizers._run import Callback, CampaignResult, Pause, run_campaign, run_side_by_side
from resjax.optimizers._settings import Settings, checked_settings

Fingerprinter = Callable[[Settings], str]  # from the settings as they are finally used


@dataclass(frozen=True, eq=False)
class SearchSpec:
    """A specification holds all that decides a search's answer, apart from the problem."""

    method: Method
    settings: Mapping[str, Any]  # complete, and already checked
    seed: int = 0
    hints: Hints = field(default_factory=Hints)
    user_choices: frozenset[str] = frozenset()  # the settings that the user gave, which nothing may overrule

    @classmethod
    def checked(
        cls, method: Method, changes: Mapping[str, object], seed: int = 0, hints: Hints | None = None
    ) -> "SearchSpec":
        """Specify a search from a user's seed and changes to the method's defaults. None changes nothing."""
        settings = checked_settings(method.name, method.defaults, changes)
        user_choices = frozenset(name for name, value in changes.items() if value is not None)
        return cls(method, settings, check_seed(seed), hints or Hints(), user_choices)

    @property
    def width(self) -> int:
        """Return the number of candidates in one generation, over all runs or islands."""
        return self.method.width(self)

    def with_settings(self, **settings: object) -> "SearchSpec":
        """Return a copy with other settings, which are not checked."""
        return replace(self, settings={**self.settings, **settings})

    def with_hints(self, **hints: Any) -> "SearchSpec":
        """Return a copy with other hints."""
        return replace(self, hints=replace(self.hints, **hints))

    def check_size(self, genes: int) -> None:
        """Refuse a population that is too large. `run` does so too, but a caller may want to know sooner."""
        self.method.check_size(self, genes)

    def placement(self, problem: Problem) -> AbstractContextManager[None]:
        """Return a context in which work goes to the device that suits this search."""
        scenarios = self.hints.scenarios
        if scenarios is None:
            return nullcontext()
        return work_size(self.width * scenarios, problem.work // scenarios)


@dataclass(frozen=True)
class Controls:
    """Controls say how a search is watched, saved and cut short. They change none of its generations."""

    folder: Path | None = None  # for the checkpoint
    # A checkpoint is saved under the first. The others are those of earlier releases, and are worked out only if a
    # stored checkpoint does not have the first.
    fingerprints: Sequence[Fingerprinter] = ()
    companions: Mapping[str, np.ndarray] = field(default_factory=dict)  # the caller's own arrays, to save with it
    resume: bool = False  # go on from the folder's checkpoint, if it has one
    time_limit: float | None = None  # seconds
    callback: Callback | None = None
    show_progress: bool | None = False  # None shows the bar only where a person is watching

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            number("time_limit", self.time_limit, 0, 1e9)
        if self.callback is not None and not callable(self.callback):
            raise InputError("callback should be a function of the generation and the best objective")
        if self.folder is not None and not self.fingerprints:
            raise ValueError("a checkpoint needs a fingerprint")


@dataclass(frozen=True, eq=False)
class Outcome(CampaignResult):
    """An outcome tells what a search found and how it went. Its costs are in float32, as the search saw them."""

    spec: SearchSpec  # as it was used
    device: str  # what did the work, in words
    candidates_per_device: int  # that one device, or one thread, was handed in a generation

    @property
    def settings(self) -> Settings:
        """Return the settings as they were used."""
        return dict(self.spec.settings)

    @property
    def population(self) -> np.ndarray:
        """Return the last population of all runs, `[members, genes]`."""
        return self.spec.method.population(self.progress)

    def agreement(self, candidate_costs: np.ndarray | None = None) -> AgreementCount | None:
        """Count the independent searches that agree on the best, or return None if there was only one run.

        A caller that has worked out the costs of separate runs more precisely may give them.
        """
        if candidate_costs is None:
            candidate_costs = self.candidate_costs
        return self.spec.method.agreement(self.progress, candidate_costs)


def run(spec: SearchSpec, problem: Problem, controls: Controls | None = None) -> Outcome:
    """Run a search to its end, or until its controls or Ctrl-C end it."""
    controls = controls or Controls()
    genes = len(problem.bounds.lower)
    spec.check_size(genes)
    stored = None
    if controls.folder is not None and controls.resume:
        stored = read_checkpoint(controls.folder)
    with spec.placement(problem):
        spec = spec.method.fitted_to_device(spec, genes, count_stored_runs(stored) if stored else None)
        campaign = spec.method.campaign(spec, problem)
        generations = spec.settings["generations"]
        checkpoint = _checkpoint_for(spec, controls)
        start = None
        if checkpoint is not None and controls.resume:
            start = _resume(campaign, checkpoint, stored, generations)
        result = run_campaign(
            campaign,
            start=start,
            checkpoint=checkpoint,
            time_limit=controls.time_limit,
            generations=generations if spec.method.has_known_length else None,
            show_progress=controls.show_progress,
            callback=controls.callback,
        )
        return _outcome(spec, campaign, result.progress, result.status)


def run_parallel(spec: SearchSpec, problems: Sequence[Problem], pause: Pause | None = None) -> list[Outcome]:
    """Run the same short search on problems of one shape, side by side. They share nothing but compiled code."""
    spec.check_size(len(problems[0].bounds.lower))
    with spec.placement(problems[0]):
        campaigns = [spec.method.campaign(spec, problem) for problem in problems]
        outcomes = []
        for campaign, progress in zip(campaigns, run_side_by_side(campaigns, pause), strict=True):
            status = campaign.ending(progress)
            assert status is not None
            outcomes.append(_outcome(spec, campaign, progress, status))
        return outcomes


def _outcome(spec: SearchSpec, campaign: Campaign, progress: Progress, status: str) -> Outcome:
    candidates_per_device = -(-spec.width // campaign.plan.sharers)
    return Outcome(progress, status, spec, device_name(), candidates_per_device)


def _checkpoint_for(spec: SearchSpec, controls: Controls) -> Checkpoint | None:
    if controls.folder is None:
        return None
    current, *earlier = (partial(fingerprinter, dict(spec.settings)) for fingerprinter in controls.fingerprints)
    return Checkpoint(controls.folder, current(), earlier, controls.companions)


def _resume(campaign: Campaign, checkpoint: Checkpoint, stored: bytes | None, generations: int) -> Progress:
    """Return the progress from which to go on, and tell the user where that is."""
    progress = campaign.start()
    if stored is not None:
        progress = checkpoint.load(stored, progress)
    completed = len(progress.history) - 1
    if completed > generations:
        raise InputError(f"the checkpoint has made {completed} generations, more than the {generations} asked for")
    if completed >= 0:
        log.warning(f"resuming after generation {completed}")
    else:
        log.warning("there is no checkpoint yet, so the search starts afresh")
    return progress

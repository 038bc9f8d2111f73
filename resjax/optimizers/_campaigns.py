"""A campaign decides what happens between blocks of generations. The plainest is repeated runs that simply go on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from resjax._engine.spreading import on_threads
from resjax.optimizers._driver import Runs, advance, start_runs
from resjax.optimizers._interface import Optimizer, Problem
from resjax.optimizers._plan import WorkPlan, plan_work


class Progress(NamedTuple):
    """Progress is all that a checkpoint holds, as NumPy arrays."""

    runs: Any  # the searches now going, in the campaign's own type, which has `best_genes` and `best_cost`
    history: np.ndarray  # [generations, runs], the best cost so far; one column for all islands together
    evaluations: np.ndarray  # [generations], the count at each row of the history
    found_genes: np.ndarray  # [searches, genes], the winner of each search that has ended
    found_costs: np.ndarray  # [searches]
    found_alone: np.ndarray  # [searches], whether that search began with no knowledge of the others

    @classmethod
    def at_start(cls, runs: Any, history_columns: int) -> "Progress":
        """Return the progress before the first generation."""
        return cls(
            runs,
            history=np.zeros((0, history_columns), np.float32),
            evaluations=np.zeros(0, np.int64),
            found_genes=np.zeros((0, runs.best_genes.shape[-1]), np.float32),
            found_costs=np.zeros(0, np.float32),
            found_alone=np.zeros(0, bool),
        )

    @property
    def genes(self) -> np.ndarray:
        """Return the best genes of the searches that have ended, and then of those now going."""
        return np.concatenate([self.found_genes, self.runs.best_genes.reshape(-1, self.found_genes.shape[1])])

    @property
    def costs(self) -> np.ndarray:
        """Return the cost of each row of `genes`."""
        return np.append(self.found_costs, self.runs.best_cost)


class Campaign(Protocol):
    """A campaign takes a search from block to block. It keeps nothing of the search outside its `Progress`."""

    @property
    def plan(self) -> WorkPlan: ...

    def start(self) -> Progress:
        """Return the progress before anything is evaluated."""

    def after_block(self, progress: Progress) -> Progress:
        """Make a block of generations, and return the progress after it."""

    def ending(self, progress: Progress) -> str | None:
        """Return why the search is over, or None if it is not."""


@dataclass(frozen=True)
class Repeats:
    """This campaign makes independent runs of one optimiser, side by side."""

    optimizer: Optimizer
    problem: Problem
    generations: int  # after the first population
    seed: int = 0
    runs: int = 1
    guesses: np.ndarray | None = None  # [points, genes], for the first population of every run

    @cached_property
    def plan(self) -> WorkPlan:
        return plan_work(self.optimizer.width, self.problem, self.runs)

    @cached_property
    def _placed_problem(self) -> Problem:
        return self.plan.place(self.problem)

    def start(self) -> Progress:
        runs = start_runs(self.optimizer, self.problem, self.seed, self.runs, self.guesses)
        return Progress.at_start(runs, history_columns=self.runs)

    def after_block(self, progress: Progress) -> Progress:
        generations_left = np.int32(self.generations + 1 - len(progress.history))
        problem = self._placed_problem  # placed once, before the threads start

        def advance_part(runs: Runs) -> tuple[Runs, np.ndarray]:
            return advance(self.optimizer, problem, runs, generations_left, self.plan)

        runs, best_costs = on_threads(advance_part, progress.runs, self.plan.threads)
        # A run that finishes within the block evaluates nothing more.
        generations_made = runs.generation - progress.runs.generation
        active_runs = (np.arange(generations_made.max())[:, None] < generations_made).sum(axis=1)
        earlier_evaluations = progress.evaluations[-1] if len(progress.evaluations) else 0
        evaluations = earlier_evaluations + np.cumsum(active_runs) * self.optimizer.width
        return progress._replace(
            runs=runs,
            history=np.concatenate([progress.history, best_costs.T[: len(evaluations)]]),
            evaluations=np.append(progress.evaluations, evaluations),
        )

    def ending(self, progress: Progress) -> str | None:
        if progress.runs.finished.all():
            return "converged"
        if len(progress.history) > self.generations:
            return "generations used"
        return None

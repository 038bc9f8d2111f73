"""What happens between blocks of generations, and the plainest case of it: repeated runs that simply go on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from resjax._engine.spreading import on_threads
from resjax._search.driver import advance, side_by_side, start_run
from resjax._search.interface import Optimizer, Problem
from resjax._search.plan import Plan, plan_for


class Progress(NamedTuple):
    """All that a checkpoint holds, as NumPy arrays."""

    runs: Any  # the searches now going, with their `best_genes` and `best_cost`
    history: np.ndarray  # [generations, runs]: the best cost so far; one column for all islands together
    evaluations: np.ndarray  # the count at each row of the history
    found_genes: np.ndarray  # the winner of each search that has ended
    found_costs: np.ndarray
    found_alone: np.ndarray  # whether that search began with no knowledge of the others

    @classmethod
    def of(cls, runs: Any, columns: int) -> "Progress":
        """Before the first generation."""
        none, genes = np.zeros(0, np.float32), runs.best_genes.shape[-1]
        return cls(runs, none.reshape(0, columns), none.astype(np.int64), none.reshape(0, genes), none, none > 0)

    @property
    def genes(self) -> np.ndarray:
        return np.concatenate([self.found_genes, self.runs.best_genes.reshape(-1, self.found_genes.shape[1])])

    @property
    def costs(self) -> np.ndarray:
        return np.append(self.found_costs, self.runs.best_cost)


class Campaign(Protocol):
    @property
    def plan(self) -> Plan: ...

    def start(self) -> Progress: ...

    def after_block(self, progress: Progress) -> Progress: ...

    def ending(self, progress: Progress) -> str | None:
        """Why it is over, if it is."""


@dataclass(frozen=True)
class Repeats:
    """Independent runs of one optimiser."""

    optimizer: Optimizer
    problem: Problem
    generations: int
    seed: int = 0
    runs: int = 1
    guesses: np.ndarray | None = None

    @cached_property
    def plan(self) -> Plan:
        return plan_for(self.optimizer.width, self.problem, self.runs)

    @cached_property
    def _resident(self) -> Problem:
        return self.plan.at_hand(self.problem)

    def start(self) -> Progress:
        runs = [start_run(self.optimizer, self.problem, (self.seed, run), self.guesses) for run in range(self.runs)]
        return Progress.of(side_by_side(runs), self.runs)

    def after_block(self, progress: Progress) -> Progress:
        left = np.int32(self.generations + 1 - len(progress.history))
        problem, plan = self._resident, self.plan
        runs, costs = on_threads(
            lambda runs: advance(self.optimizer, problem, runs, left, plan), progress.runs, plan.threads
        )
        made = runs.generation - progress.runs.generation
        going = (np.arange(made.max())[:, None] < made).sum(axis=1)
        counts = progress.evaluations[-1:].sum() + np.cumsum(going) * self.optimizer.width
        return progress._replace(
            runs=runs,
            history=np.concatenate([progress.history, costs.T[: len(counts)]]),
            evaluations=np.append(progress.evaluations, counts),
        )

    def ending(self, progress: Progress) -> str | None:
        if progress.runs.finished.all():
            return "converged"
        return "generations used" if len(progress.history) > self.generations else None

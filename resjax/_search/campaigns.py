"""What happens between blocks: repeated runs simply go on, while islands are harvested and started afresh."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol

import jax
import numpy as np

from resjax._compiling import resident
from resjax._search.driver import Plan, Runs, advance, plan_for, side_by_side, start_run
from resjax._search.interface import Optimizer, Problem
from resjax._search.islanders import Adaptive, Drifting

AGREEMENT = 1e-4  # two costs this close, relatively, are the same answer
# Counts of searches that have ended.
_LEAST = 96  # before any verdict
_ENOUGH = 6  # lone ones that agree on the best, and settle the matter
_HASTY = 48  # after which the rest are thorough
_FRUITLESS = 160, 500  # since the last gain, before giving up: as many as led to that gain, within these


class Progress(NamedTuple):
    """All that a checkpoint holds, as NumPy arrays."""

    runs: Runs
    history: np.ndarray  # [generations, runs]: the best cost so far; one column for all islands together
    evaluations: np.ndarray  # the count at each row of the history
    found_genes: np.ndarray  # the winner of each island that has ended
    found_costs: np.ndarray
    found_alone: np.ndarray  # whether that island began with no knowledge of the others
    alone: np.ndarray  # the same, for each run now going

    @property
    def genes(self) -> np.ndarray:
        return np.concatenate([self.found_genes, self.runs.best_genes])

    @property
    def costs(self) -> np.ndarray:
        return np.concatenate([self.found_costs, self.runs.best_cost])


class Campaign(Protocol):
    def start(self) -> Progress: ...

    def after_block(self, progress: Progress) -> Progress: ...

    def ending(self, progress: Progress) -> str | None:
        """Why it is over, if it is."""


def _fresh(runs: Runs, columns: int) -> Progress:
    none, alone = np.zeros(0, np.float32), np.ones(len(runs.key), bool)
    return Progress(runs, none.reshape(0, columns), np.zeros(0, np.int64), runs.best_genes[:0], none, alone[:0], alone)


@dataclass(frozen=True)
class _Campaign:
    optimizer: Optimizer
    problem: Problem
    generations: int
    seed: int = 0
    runs: int = 1
    guesses: np.ndarray | None = None
    longest_block: ClassVar[int] = 50

    @cached_property
    def plan(self) -> Plan:
        return plan_for(self.optimizer, self.problem, self.runs, self.longest_block)

    @cached_property
    def _resident(self) -> Problem:
        return resident(self.problem, max(self.plan[1:]))

    def _advanced(self, optimizer: Optimizer, progress: Progress) -> tuple[Progress, np.ndarray]:
        """The progress with the new runs and counts, and the new rows of history, which the caller adds."""
        left = np.int32(self.generations + 1 - len(progress.history))
        runs, costs = jax.device_get(advance(optimizer, self._resident, progress.runs, left, self.plan))
        made = runs.generation - progress.runs.generation
        going = (np.arange(made.max())[:, None] < made).sum(axis=1)
        counts = progress.evaluations[-1:].sum() + np.cumsum(going) * optimizer.width
        return progress._replace(runs=runs, evaluations=np.append(progress.evaluations, counts)), costs.T[: len(counts)]


class Repeats(_Campaign):
    """Independent runs of one optimiser."""

    def start(self) -> Progress:
        runs = [start_run(self.optimizer, self.problem, (self.seed, run), self.guesses) for run in range(self.runs)]
        return _fresh(side_by_side(runs), self.runs)

    def after_block(self, progress: Progress) -> Progress:
        progress, rows = self._advanced(self.optimizer, progress)
        return progress._replace(history=np.concatenate([progress.history, rows]))

    def ending(self, progress: Progress) -> str | None:
        if progress.runs.finished.all():
            return "converged"
        return "generations used" if len(progress.history) > self.generations else None


@dataclass(frozen=True)
class Islands(_Campaign):
    """Many small searches in one wide batch. Each that ends hands in its winner and makes room for another.

    Most begin from nothing, so that their agreement is evidence. The rest begin from the winners so far,
    which joins what different searches got right. The first searches are hasty, which is enough where
    they agree; later ones are thorough.
    """

    optimizer: Adaptive | Drifting
    runs: int = 16
    floor: float = -np.inf  # a cost that cannot be beaten
    longest_block: ClassVar[int] = 20

    def start(self) -> Progress:
        guesses = [self.guesses, *[None] * (self.runs - 1)]
        runs = [start_run(self.optimizer, self.problem, (self.seed, at), guesses[at]) for at in range(self.runs)]
        return _fresh(side_by_side(runs), 1)

    def after_block(self, progress: Progress) -> Progress:
        thorough = len(progress.found_costs) >= _HASTY
        progress, rows = self._advanced(self.optimizer.thorough() if thorough else self.optimizer, progress)
        best = np.minimum(rows.min(axis=1, keepdims=True), progress.found_costs.min(initial=np.inf))
        runs, ended = jax.tree.map(np.array, progress.runs), np.flatnonzero(progress.runs.finished)
        progress = progress._replace(
            runs=runs,
            history=np.concatenate([progress.history, best]),
            found_genes=np.concatenate([progress.found_genes, runs.best_genes[ended]]),
            found_costs=np.append(progress.found_costs, runs.best_cost[ended]),
            found_alone=np.append(progress.found_alone, progress.alone[ended]),
            alone=progress.alone.copy(),
        )
        for number, at in enumerate(ended, self.runs + len(progress.found_costs) - len(ended)):
            inherits = number % (2 if thorough else 4) == 0
            progress.alone[at] = not inherits
            guesses = self._inheritance(progress, number) if inherits else None
            new = start_run(self.optimizer, self.problem, (self.seed, number), guesses)
            for leaf, value in zip(jax.tree.leaves(runs), jax.tree.leaves(new), strict=True):
                leaf[at] = value
        return progress

    def _inheritance(self, progress: Progress, number: int) -> np.ndarray:
        """Half a population, drawn from the best winners that differ."""
        random, width = np.random.default_rng([self.seed, number, 1]), self.optimizer.width
        _, distinct = np.unique(progress.found_costs, return_index=True)
        return progress.found_genes[random.permutation(distinct[:width])[: width // 2]]

    def ending(self, progress: Progress) -> str | None:
        costs, best = progress.found_costs, progress.costs.min()
        if best <= self.floor:
            return "nothing to gain"
        if len(progress.history) > self.generations:
            return "generations used"
        if len(costs) < _LEAST:
            return None
        close = costs <= best + AGREEMENT * abs(best)
        if (close & progress.found_alone).sum() >= _ENOUGH:
            return "converged"
        first = int(close.argmax()) if close.any() else len(costs)
        return "no more gain" if len(costs) - first >= np.clip(first, *_FRUITLESS) else None

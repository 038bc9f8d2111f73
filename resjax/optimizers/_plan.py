"""This module cuts a search's work into blocks, and shares it out. That never changes the answer of a run."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from jax import Array

from resjax._engine.devices import cores_shared_by, on_cpu
from resjax._engine.spreading import copy_to_devices, devices_for, on_devices, readable, threads_for
from resjax.optimizers._interface import Problem

# All of these are amounts of work, in simulated steps.
_BLOCK_WORK = 5e8  # of one compiled call
_WORK_BETWEEN_JOINS = 1e9  # of threads, which Linux keeps on one core if they are short
_WORTH_SHARING = 2e6  # repays the start of another thread or device
_GENE_WORK = 50  # of breeding one gene
_SMALL_PROBLEM = 10**5  # for one candidate

_Shared = TypeVar("_Shared")
_Rows = TypeVar("_Rows")
_Result = TypeVar("_Result")


class WorkPlan(NamedTuple):
    """A work plan says how long a block is, and who shares it."""

    block: int  # generations in one compiled call
    threads: int  # that share out the runs, which need no word between them
    run_devices: int  # that share out the runs, where threads do not
    candidate_devices: int  # that share the candidates of each generation, where there are too few runs
    blocks_between_joins: int = 1  # that each thread makes before it waits for the others

    @property
    def devices(self) -> int:
        return max(self.run_devices, self.candidate_devices)

    @property
    def sharers(self) -> int:
        """Return the number of parts into which a generation is cut."""
        return self.threads * self.devices

    def place(self, problem: Problem) -> Problem:
        """Copy a problem to the devices once. On the CPU it is quicker to hand a small one over with each block."""
        if on_cpu() and self.devices == 1 and problem.work < _SMALL_PROBLEM:
            return problem
        return copy_to_devices(problem, self.devices)

    def share_runs(self, function: Callable[[_Shared, _Rows], _Result], shared: _Shared, runs: _Rows) -> _Result:
        """Return `function(shared, runs)`, with each device taking some of the runs."""
        with cores_shared_by(self.threads):
            return readable(on_devices(function, shared, runs, self.run_devices))

    def assess(self, problem: Problem, genes: Array, noise: Array) -> tuple[Array, Array]:
        """Return `problem.assess(genes, noise)`, with each device taking some of the candidates."""
        return on_devices(lambda problem, rows: problem.assess(*rows), problem, (genes, noise), self.candidate_devices)


def plan_work(width: int, problem: Problem, runs: int, max_block: int = 50) -> WorkPlan:
    """Plan `runs` side by side, with `width` candidates in each generation of each."""
    generation_work = runs * width * (problem.work + _GENE_WORK * len(problem.bounds.lower))
    block = int(np.clip(_BLOCK_WORK // generation_work, 1, max_block))
    candidate_devices = devices_for(runs * width * problem.work, width, _WORTH_SHARING)
    if runs < candidate_devices:
        return WorkPlan(block, threads=1, run_devices=1, candidate_devices=candidate_devices)
    block_work = generation_work * block
    return WorkPlan(
        block,
        threads=threads_for(block_work, runs, _WORTH_SHARING),
        run_devices=min(runs, devices_for(block_work, runs, _WORTH_SHARING)),
        candidate_devices=1,
        blocks_between_joins=int(max(1, _WORK_BETWEEN_JOINS // block_work)),
    )

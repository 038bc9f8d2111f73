"""How a search's work is cut up. It never changes the answer of a run."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from resjax._engine.devices import cores_shared_by, on_cpu
from resjax._engine.spreading import devices_for, on_devices, readable, resident, threads_for
from resjax._search.interface import Problem

_BLOCK, _MEETING = 5e8, 1e9  # in simulated steps
_WORTH_SHARING = 2e6


class Plan(NamedTuple):
    block: int  # generations in one compiled call
    threads: int  # share out the runs, which need no word between them
    run_devices: int  # or devices do
    candidate_devices: int  # or else they share the candidates of each generation
    in_a_row: int = 1  # blocks between two meetings of the threads, which Linux keeps on one core if they are short

    @property
    def devices(self) -> int:
        return max(self.run_devices, self.candidate_devices)

    @property
    def sharers(self) -> int:
        return self.threads * self.devices

    def at_hand(self, problem: Problem) -> Problem:
        """On the CPU, a small one is handed over with each block sooner than it is placed once."""
        return problem if on_cpu() and self.devices == 1 and problem.work < 10**5 else resident(problem, self.devices)

    def over_runs(self, function: Callable[[Any, Any], Any], shared: Any, runs: Any) -> Any:
        with cores_shared_by(self.threads):
            return readable(on_devices(function, shared, runs, self.run_devices))

    def assess(self, problem: Problem, genes: Array, noise: Array) -> tuple[Array, Array]:
        return on_devices(lambda problem, rows: problem.assess(*rows), problem, (genes, noise), self.candidate_devices)


def plan_for(width: int, problem: Problem, runs: int, longest_block: int = 50) -> Plan:
    work = runs * width * (problem.work + 50 * len(problem.bounds.lower))
    block = int(np.clip(_BLOCK // work, 1, longest_block))
    within_generations = devices_for(runs * width * problem.work, width, _WORTH_SHARING)
    if runs < within_generations:
        return Plan(block, 1, 1, within_generations)
    size = work * block, runs, _WORTH_SHARING
    return Plan(block, threads_for(*size), min(runs, devices_for(*size)), 1, int(max(1, _MEETING // (work * block))))

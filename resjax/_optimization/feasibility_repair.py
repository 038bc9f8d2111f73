"""Last random searches in float64, for rules that violate their constraints.

The best rule under a limit lies on the limit's edge. A search finds that edge in float32, whose round-off it is free
to exploit, so more often than not it ends just outside. Such a rule is moved back inside, and is never dropped.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resjax._optimization.problem import RuleProblem

_TRIALS = 128  # in each round
_MIN_ROUNDS = 12
_MAX_ROUNDS = 200
_MAX_STEPS = 2e9  # simulated for one rule

_SAME_COST = 2e-5  # a rule that costs this share more than the search saw has lost nothing
_NEAR_STEP_SIZES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)  # the largest move in a round, as a share of each gene's range
_NEAR_PATIENCE = 3  # rounds without a clear gain at one step size, after which the next is taken
_NEAR_GAIN = 0.05  # as a share of the shortfall that is left

_FAR_STEP_SIZE = 3.0
_FAR_PATIENCE = 8
_FAR_GAIN = 1e-4  # as a share of the penalised cost


class _Shortfall(NamedTuple):
    """How far a rule in float64 falls short of what the search saw in float32. Of two, the lesser is the better."""

    violation: float
    extra_cost: float  # as a share of the target cost; of several objectives, the largest share

    @property
    def is_repaired(self) -> bool:
        return self.violation == 0 and self.extra_cost <= _SAME_COST

    def clearly_improves_on(self, other: "_Shortfall") -> bool:
        if other.violation > 0:
            return self.violation < (1 - _NEAR_GAIN) * other.violation
        return self.violation == 0 and self.extra_cost < (1 - _NEAR_GAIN) * other.extra_cost


@dataclass(frozen=True)
class Repair:
    """Moves a search's candidates to where they meet the constraints in float64."""

    problem: RuleProblem
    others: np.ndarray  # more candidates, towards which some of the trials move
    random: np.random.Generator

    def repair_nearby(self, genes: np.ndarray, target_cost: np.ndarray) -> np.ndarray:
        """Search at random very near these genes, for feasible ones that cost as little as can be over `target_cost`.

        The smallest moves are tried first. If none is feasible, the genes are returned as they are.
        """
        # A short budget must still get to the larger step sizes.
        patience = _NEAR_PATIENCE if self._rounds > 2 * _MIN_ROUNDS else 1
        step_sizes = [size for size in _NEAR_STEP_SIZES for _ in range(patience)]  # a round without gain uses one up
        best, shortfall = self._least_shortfall(genes[None], target_cost)
        for _ in range(self._rounds):
            if shortfall.is_repaired or not step_sizes:
                break
            trials = self._trials(best, step_sizes[0], decades=4, origin=genes)
            trial, trial_shortfall = self._least_shortfall(trials, target_cost)
            if not trial_shortfall.clearly_improves_on(shortfall):
                step_sizes.pop(0)
            if trial_shortfall < shortfall:
                best = trial
                shortfall = trial_shortfall
        return best if shortfall.violation == 0 else genes

    def nearest_to_feasible(self, genes: np.ndarray) -> np.ndarray:
        """Return the genes if they are feasible, and otherwise the best that moves of any size can find."""
        problem = self.problem
        cost = problem.float64_cost(problem.encoding.rule(genes))
        rounds_without_gain = 0
        for _ in range(self._rounds):
            if problem.is_feasible(cost) or rounds_without_gain == _FAR_PATIENCE:
                break
            trials = self._trials(genes, _FAR_STEP_SIZE, decades=5, origin=genes)
            costs = problem.float64_costs(problem.encoding.rules(trials))
            rounds_without_gain = 0 if costs.min() < cost * (1 - _FAR_GAIN) else rounds_without_gain + 1
            if costs.min() < cost:
                genes = trials[costs.argmin()]
                cost = costs.min()
        return genes

    @property
    def _rounds(self) -> int:
        return int(np.clip(_MAX_STEPS // (self.problem.work * _TRIALS), _MIN_ROUNDS, _MAX_ROUNDS))

    def _least_shortfall(self, candidates: np.ndarray, target_cost: np.ndarray) -> tuple[np.ndarray, _Shortfall]:
        costs, violations = self.problem.float64_costs_and_violations(self.problem.encoding.rules(candidates))
        assert self.problem.ceiling is not None
        scale = np.maximum(np.abs(target_cost), 1e-12 * self.problem.ceiling)  # the cost may be zero
        extra_costs = ((costs - target_cost) / scale).reshape(len(costs), -1).max(axis=1)
        index = np.lexsort((extra_costs, violations))[0]
        return candidates[index], _Shortfall(violations[index], extra_costs[index])

    def _trials(self, genes: np.ndarray, step_size: float, decades: int, origin: np.ndarray) -> np.ndarray:
        """Draw one round's candidates, by moves whose sizes are spread over some `decades` under the `step_size`.

        A move shifts some genes up or down together, shifts them each at random, heads for another candidate, or
        takes some genes part of the way back to the `origin`.
        """
        random = self.random
        column = (_TRIALS, 1)
        span = self.problem.bounds.upper - self.problem.bounds.lower
        sizes = step_size * 10 ** random.uniform(-decades, 0, column)
        is_moved = random.random((_TRIALS, len(genes))) < random.random(column) ** 2 + 1 / len(genes)
        together = is_moved * np.sign(random.standard_normal(column)) * sizes * span
        scattered = is_moved * random.standard_normal(is_moved.shape) * sizes * span
        ways = self.others[random.integers(len(self.others), size=_TRIALS)] - genes
        distances = (np.abs(ways) / np.where(span > 0, span, 1)).max(axis=1, keepdims=True)
        towards_others = ways * sizes / np.maximum(distances, sizes)
        back = is_moved * (origin - genes) * random.random(column)
        kinds = [together, scattered, towards_others, back + scattered * (random.random(column) < 0.5)]
        return self.problem.encoding.repaired(genes + np.choose(random.integers(len(kinds), size=column), kinds))

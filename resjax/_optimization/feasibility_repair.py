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
_REACHES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)  # the largest move in a round, as a share of each gene's range
_NEAR_PATIENCE = 3  # rounds without a gain, after which the reach grows
_NEAR_GAIN = 0.05  # as a share of what is still amiss

_FAR_REACH = 3.0
_FAR_PATIENCE = 8
_FAR_GAIN = 1e-4  # as a share of the penalised cost


class _Amiss(NamedTuple):
    """What keeps a rule from being what the search took it for. Of two, the lesser is the better."""

    violation: float
    extra_cost: float  # as a share of the cost that the search saw; of several objectives, the largest share

    def is_well_under(self, other: "_Amiss") -> bool:
        if other.violation > 0:
            return self.violation < (1 - _NEAR_GAIN) * other.violation
        return self.violation == 0 and self.extra_cost < (1 - _NEAR_GAIN) * other.extra_cost


@dataclass(frozen=True)
class Repair:
    """Moves a search's candidates to where they meet the constraints in float64."""

    problem: RuleProblem
    others: np.ndarray  # more candidates, towards which some of the trials move
    random: np.random.Generator

    def without_round_off(self, genes: np.ndarray, seen_cost: np.ndarray) -> np.ndarray:
        """Return feasible genes very near these, which cost as little as can be over the `seen_cost` of the search.

        The smallest moves are tried first. If none is feasible, the genes are returned as they are.
        """
        best, amiss = self._least_amiss(genes[None], seen_cost)
        rounds_without_gain = 0
        for _ in range(self._rounds):
            is_mended = amiss.violation == 0 and amiss.extra_cost <= _SAME_COST
            if is_mended or rounds_without_gain == _NEAR_PATIENCE * len(_REACHES):
                break
            reach = _REACHES[rounds_without_gain // _NEAR_PATIENCE]
            trials = self._trials(best, reach, decades=4, origin=genes)
            trial, trial_amiss = self._least_amiss(trials, seen_cost)
            if not trial_amiss.is_well_under(amiss):
                # A short budget must still get to the longer reaches.
                rounds_without_gain += 1 if self._rounds > 2 * _MIN_ROUNDS else _NEAR_PATIENCE
            if trial_amiss < amiss:
                best = trial
                amiss = trial_amiss
        return best if amiss.violation == 0 else genes

    def nearest_to_feasible(self, genes: np.ndarray) -> np.ndarray:
        """Return the genes if they are feasible, and otherwise the best that moves of any size can find."""
        problem = self.problem
        cost = problem.float64_cost(problem.encoding.rule(genes))
        rounds_without_gain = 0
        for _ in range(self._rounds):
            if problem.is_feasible(cost) or rounds_without_gain == _FAR_PATIENCE:
                break
            trials = self._trials(genes, _FAR_REACH, decades=5, origin=genes)
            costs = problem.float64_costs(problem.encoding.rules(trials))
            rounds_without_gain = 0 if costs.min() < cost * (1 - _FAR_GAIN) else rounds_without_gain + 1
            if costs.min() < cost:
                genes = trials[costs.argmin()]
                cost = costs.min()
        return genes

    @property
    def _rounds(self) -> int:
        return int(np.clip(_MAX_STEPS // (self.problem.work * _TRIALS), _MIN_ROUNDS, _MAX_ROUNDS))

    def _least_amiss(self, candidates: np.ndarray, seen_cost: np.ndarray) -> tuple[np.ndarray, _Amiss]:
        costs, violations = self.problem.float64_standing(self.problem.encoding.rules(candidates))
        assert self.problem.ceiling is not None
        scale = np.maximum(np.abs(seen_cost), 1e-12 * self.problem.ceiling)  # the cost may be zero
        extra_costs = ((costs - seen_cost) / scale).reshape(len(costs), -1).max(axis=1)
        index = np.lexsort((extra_costs, violations))[0]
        return candidates[index], _Amiss(violations[index], extra_costs[index])

    def _trials(self, genes: np.ndarray, reach: float, decades: int, origin: np.ndarray) -> np.ndarray:
        """Draw one round's candidates, by moves whose sizes are spread over some `decades` under the `reach`.

        A move shifts some genes up or down together, shifts them each at random, heads for another candidate, or
        takes some genes part of the way back to the `origin`.
        """
        random = self.random
        column = (_TRIALS, 1)
        span = self.problem.bounds.upper - self.problem.bounds.lower
        sizes = reach * 10 ** random.uniform(-decades, 0, column)
        is_moved = random.random((_TRIALS, len(genes))) < random.random(column) ** 2 + 1 / len(genes)
        together = is_moved * np.sign(random.standard_normal(column)) * sizes * span
        scattered = is_moved * random.standard_normal(is_moved.shape) * sizes * span
        ways = self.others[random.integers(len(self.others), size=_TRIALS)] - genes
        distances = (np.abs(ways) / np.where(span > 0, span, 1)).max(axis=1, keepdims=True)
        towards_others = ways * sizes / np.maximum(distances, sizes)
        back = is_moved * (origin - genes) * random.random(column)
        kinds = [together, scattered, towards_others, back + scattered * (random.random(column) < 0.5)]
        return self.problem.encoding.repaired(genes + np.choose(random.integers(len(kinds), size=column), kinds))

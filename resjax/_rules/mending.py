"""A last search in float64, for an answer that misses its limits."""

import numpy as np

from resjax._rules.problem import RuleProblem

_TRIALS, _PATIENCE, _ROUNDS = 127, 8, 200


def mended(problem: RuleProblem, genes: np.ndarray, others: np.ndarray, seed: int) -> np.ndarray:
    """A search ends on the edge of a limit, and round-off may put it on the wrong side. The least moves go first."""
    coding, random, failures = problem.coding, np.random.default_rng(seed), 0
    span, cost = problem.bounds.upper - problem.bounds.lower, problem.precise_cost(coding.rules(genes[None]).part(0))
    for turn in range(int(np.clip(2e9 // (problem.work * _TRIALS), 2, _ROUNDS))):
        if problem.is_within_limits(cost) or failures == _PATIENCE:
            break
        sizes = 10 ** random.uniform(-6 if turn < 4 else -3, -3 if turn < 2 else 0.5, (_TRIALS, 1))
        chosen = random.random((_TRIALS, len(genes))) < random.random((_TRIALS, 1)) ** 2 + 1 / len(genes)
        shifts = random.standard_normal(chosen.shape) * (random.random((_TRIALS, 1)) < 0.5) + np.sign(
            random.standard_normal((_TRIALS, 1))
        )
        towards = (others[random.integers(len(others), size=_TRIALS)] - genes) * np.minimum(sizes, 1)
        trials = coding.repaired(
            genes + np.where(np.arange(_TRIALS)[:, None] % 4, chosen * shifts * sizes * span, towards)
        )
        costs = problem.precise_costs(coding.rules(trials))
        failures = 0 if costs.min() < cost * (1 - 1e-4) else failures + 1
        genes, cost = (trials[costs.argmin()], costs.min()) if costs.min() < cost else (genes, cost)
    return genes

"""A last random search in float64, for an answer that violates its constraints."""

import numpy as np

from resjax._optimization.problem import RuleProblem

_TRIALS = 127  # in each round
_MAX_ROUNDS = 200
_PATIENCE = 8  # rounds without a gain
_MIN_GAIN = 1e-4  # as a share of the cost
_MAX_STEPS = 2e9  # simulated in all


def made_feasible(problem: RuleProblem, genes: np.ndarray, others: np.ndarray, seed: int) -> np.ndarray:
    """Return the genes if they are feasible, and otherwise the best that is found near them.

    A search ends on the edge of a constraint, and round-off may put it on the wrong side. `others` are more
    candidates, towards which some of the trials move.
    """
    random = np.random.default_rng(seed)
    cost = problem.float64_cost(problem.encoding.rule(genes))
    rounds_without_gain = 0
    for round_number in range(int(np.clip(_MAX_STEPS // (problem.work * _TRIALS), 2, _MAX_ROUNDS))):
        if problem.is_feasible(cost) or rounds_without_gain == _PATIENCE:
            break
        trials = problem.encoding.repaired(genes + _moves(problem, genes, others, round_number, random))
        costs = problem.float64_costs(problem.encoding.rules(trials))
        rounds_without_gain = 0 if costs.min() < cost * (1 - _MIN_GAIN) else rounds_without_gain + 1
        if costs.min() < cost:
            genes = trials[costs.argmin()]
            cost = costs.min()
    return genes


def _moves(
    problem: RuleProblem, genes: np.ndarray, others: np.ndarray, round_number: int, random: np.random.Generator
) -> np.ndarray:
    """Draw one round's moves. The first rounds make only small ones, which are all that round-off needs."""
    column = (_TRIALS, 1)
    smallest_power = -6 if round_number < 4 else -3
    largest_power = -3 if round_number < 2 else 0.5
    sizes = 10 ** random.uniform(smallest_power, largest_power, column)
    is_moved = random.random((_TRIALS, len(genes))) < random.random(column) ** 2 + 1 / len(genes)
    noise = random.standard_normal(is_moved.shape)
    scatter = np.where(random.random(column) < 0.5, noise, 0)
    common_direction = np.sign(random.standard_normal(column))
    span = problem.bounds.upper - problem.bounds.lower
    shifts = np.where(is_moved, scatter + common_direction, 0) * sizes * span
    towards_others = (others[random.integers(len(others), size=_TRIALS)] - genes) * np.minimum(sizes, 1)
    return np.where(np.arange(_TRIALS)[:, None] % 4 == 0, towards_others, shifts)

"""Rules that tie with a search's answer, in float64: the plainest of them, and each ordinate's leeway."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resjax._model.rule import Rule
from resjax._optimization.problem import RuleProblem
from resjax._study.curves import curve_bounds
from resjax._study.parts import System

TIE = 1e-4  # objectives this close, as a share, tie
LEEWAY = 1e-3  # an objective that changes by less than this share barely moves
_EQUAL = 1e-7
_MAX_ROUNDS = 20
_MAX_STEPS = 2e8  # simulated in the rounds for one allowance
_TRIALS_FOR_A_GENE = 6  # in each round
_MIN_PROGRESS = 0.005  # the share of the roughness that a round must remove for another to follow
_FRACTIONS = np.array([1, 0.5, 0.25, 0.1])  # of the way, by which an ordinate is tried


def break_ties(
    problem: RuleProblem, genes: np.ndarray, within: float, max_cost: float, aim: np.ndarray | None
) -> np.ndarray:
    """Return the smoothest rule that ties with `genes` and costs at most `max_cost`, or else the nearest to `aim`."""
    encoding = problem.encoding
    # Two copies take the batch that the rounds below use, which saves compiling another.
    cost = problem.float64_costs(encoding.rules(np.tile(genes, (2, 1))))[0]
    is_flat_already = aim is None and encoding.shape[2] == 1
    if is_flat_already or not problem.is_feasible(cost):
        return genes
    rounds = int(np.clip(_MAX_STEPS // (problem.work * _TRIALS_FOR_A_GENE * encoding.curve_genes), 1, _MAX_ROUNDS))
    within /= 2  # the search's own answer may be the other half from the best
    # What is free is taken first, or the first costly move would use up all that may be spent.
    allowances = sorted({min(within, _EQUAL), within / 4, within}) if rounds > 1 else [within]
    for allowance in allowances:
        tying_cost = max(cost, min(cost + allowance * abs(cost), max_cost))
        genes = _Smoother(problem, tying_cost, aim).smooth(genes, rounds)
    return genes


@dataclass(frozen=True)
class _Smoother:
    """Draws ordinates towards their neighbours, or towards `aim`, for as long as the rule ties."""

    problem: RuleProblem
    tying_cost: float
    aim: np.ndarray | None

    def smooth(self, genes: np.ndarray, rounds: int) -> np.ndarray:
        for _ in range(rounds):
            trials = self._trials(genes)
            candidates = np.concatenate([genes[None], trials[self._tie(trials)]])
            roughness = self._roughness(candidates)
            genes = candidates[roughness.argmin()]
            if roughness.min() >= (1 - _MIN_PROGRESS) * roughness[0]:
                break
        return genes

    def _curves(self, genes: np.ndarray) -> np.ndarray:
        """Return `[..., curves, ordinates]`."""
        encoding = self.problem.encoding
        return genes[..., : encoding.curve_genes].reshape(*genes.shape[:-1], -1, encoding.shape[2])

    def _tie(self, candidates: np.ndarray) -> np.ndarray:
        return self.problem.float64_costs(self.problem.encoding.rules(candidates)) <= self.tying_cost

    def _roughness(self, candidates: np.ndarray) -> np.ndarray:
        curves = self._curves(candidates)
        wanted = np.roll(curves, 1, axis=2) if self.aim is None else self._curves(self.aim)
        return ((wanted - curves) ** 2).sum(axis=(1, 2))

    def _moved(self, genes: np.ndarray, fractions: np.ndarray, towards: np.ndarray) -> np.ndarray:
        """Return a candidate for each row of `fractions`, which says how far each ordinate moves."""
        size = self.problem.encoding.curve_genes
        candidates = np.tile(genes, (len(fractions), 1))
        candidates[:, :size] += fractions * (towards.ravel() - genes[:size])
        return self.problem.encoding.repaired(candidates)

    def _trials(self, genes: np.ndarray) -> np.ndarray:
        """Return plainer rules to try: with many ordinates moved at once, and with whole curves made straight."""
        curves = self._curves(genes)
        size = curves.size
        if self.aim is None:
            target = (np.roll(curves, 1, axis=1) + np.roll(curves, -1, axis=1)) / 2
        else:
            target = self._curves(self.aim)
        one_by_one = self._moved(genes, np.kron(_FRACTIONS[:, None], np.eye(size)), target)
        ties = self._tie(one_by_one).reshape(len(_FRACTIONS), size)
        furthest = np.where(ties, _FRACTIONS[:, None], 0).max(axis=0)

        # Moves that tie one by one may not tie together, so try ever more of them, the largest first.
        rank = np.argsort(np.argsort(-furthest * np.abs(target - curves).ravel()))
        ever_more = np.where(rank[None] <= np.arange(size)[:, None], furthest, 0)
        trials = [self._moved(genes, ever_more * damping, target) for damping in (1, 0.6)]

        each_curve = np.repeat(np.eye(len(curves)), curves.shape[1], axis=1)
        for heights in (curves.min(axis=1), curves.mean(axis=1), curves.max(axis=1)):
            trials.append(self._moved(genes, each_curve, np.repeat(heights, curves.shape[1])))
        lines = _straightened(curves, furthest.reshape(curves.shape) < 1) if self.aim is None else target
        trials.append(self._moved(genes, np.kron(_FRACTIONS[:, None], each_curve), lines))
        return np.concatenate(trials)


def _straightened(curves: np.ndarray, is_held: np.ndarray) -> np.ndarray:
    """Return straight lines between the ordinates that are held, round the year."""
    seasons = np.arange(curves.shape[1])
    lines = [
        np.interp(seasons, seasons[held], curve[held], period=len(seasons)) if held.any() else curve
        for curve, held in zip(curves, is_held, strict=True)
    ]
    return np.array(lines)


class Bands(NamedTuple):
    """How far each ordinate can move, alone and without crossing another curve, while the objective barely does."""

    low: np.ndarray  # shaped like the curves
    high: np.ndarray


def bands_of(system: System, problem: RuleProblem, rule: Rule) -> Bands:
    """Move each ordinate in turn towards the curve below it and towards the curve above it."""
    curves = rule.curves
    count = len(system.curve_names)
    lower, upper = curve_bounds(system, curves.shape[1])
    position = np.arange(len(curves))[:, None] % count
    below = np.where(position == count - 1, lower, np.roll(curves, -1, axis=0))
    above = np.where(position == 0, upper, np.roll(curves, 1, axis=0))
    fractions = np.linspace(0, 1, 17) ** 2  # closest together near the curve itself
    each_ordinate = np.eye(curves.size).reshape(-1, 1, *curves.shape)

    def furthest_towards(end: np.ndarray) -> np.ndarray:
        moved = (curves + each_ordinate * fractions[:, None, None] * (end - curves)).reshape(-1, *curves.shape)
        costs = problem.float64_costs(rule.with_each_of(moved)).reshape(curves.size, len(fractions))
        is_near = np.abs(costs - costs[:, :1]) <= LEEWAY * np.abs(costs[:, :1]) + system.negligible_cost
        last_near = np.cumprod(is_near, axis=1).sum(axis=1) - 1
        return curves + fractions[last_near].reshape(curves.shape) * (end - curves)

    return Bands(furthest_towards(below), furthest_towards(above))

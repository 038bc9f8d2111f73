"""What stands behind a search's answer, in float64: the plainest curves that tie, and each ordinate's leeway."""

import numpy as np

from resjax._rules.problem import RuleProblem
from resjax._study.curves import limits
from resjax._study.parts import Rule, System

TIE, _FREE = 1e-4, 1e-7  # objectives this close, relatively, tie; and this close, they are equal
LEEWAY = 1e-3  # and within this one barely moves


def _straightened(curves: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Straight lines between the ordinates that are held, round the year."""
    seasons = np.arange(curves.shape[1])
    lines = [
        np.interp(seasons, seasons[kept], curve[kept], period=len(seasons)) if kept.any() else curve
        for curve, kept in zip(curves, held, strict=True)
    ]
    return np.concatenate(lines)


def plainest(
    problem: RuleProblem, genes: np.ndarray, within: float, ceiling: float, aim: np.ndarray | None
) -> np.ndarray:
    """Among rules that tie and stay under `ceiling`: the smoothest, or else the nearest to the genes of `aim`.

    What is free is taken first, or the first costly move would use up all that may be spent.
    """
    cost = problem.precise_costs(problem.coding.rules(np.tile(genes, (2, 1))))[0]
    if not problem.is_within_limits(cost) or (aim is None and problem.coding.shape[2] == 1):
        return genes
    turns = int(np.clip(2e8 // (problem.work * 6 * np.prod(problem.coding.shape)), 1, 20))
    within /= 2  # the search's own answer may be the other half from the best
    for share in sorted({min(within, _FREE), within / 4, within})[-1 if turns == 1 else 0 :]:
        genes = _drawn(problem, genes, max(cost, min(cost + share * abs(cost), ceiling)), aim, turns)
    return genes


def _drawn(problem: RuleProblem, genes: np.ndarray, tied: float, aim: np.ndarray | None, turns: int) -> np.ndarray:
    """Draw ordinates towards their neighbours, or towards `aim`, for as long as the objective stays under `tied`."""
    coding = problem.coding
    size, ordinates = int(np.prod(coding.shape)), coding.shape[2]

    def costs(candidates: np.ndarray) -> np.ndarray:
        return problem.precise_costs(coding.rules(candidates))

    def roughness(candidates: np.ndarray) -> np.ndarray:
        curves = candidates[:, :size].reshape(len(candidates), -1, ordinates)
        wanted = np.roll(curves, 1, axis=2) if aim is None else aim[:size].reshape(-1, ordinates)
        return ((wanted - curves) ** 2).sum(axis=(1, 2))

    def moved(mask: np.ndarray, towards: np.ndarray) -> np.ndarray:
        candidates = np.tile(genes, (len(mask), 1))
        candidates[:, :size] += mask * (towards - genes[:size])
        return coding.repaired(candidates)

    fractions, whole_curves = np.array([1, 0.5, 0.25, 0.1]), np.repeat(np.eye(size // ordinates), ordinates, axis=1)
    for _ in range(turns):
        curves = genes[:size].reshape(-1, ordinates)
        between = (
            ((np.roll(curves, 1, axis=1) + np.roll(curves, -1, axis=1)) / 2).ravel() if aim is None else aim[:size]
        )
        singly = moved(np.kron(fractions[:, None], np.eye(size)), between)
        allowed = (costs(singly) <= tied).reshape(len(fractions), size)
        # Moves that tie one by one may not tie together, so try ever more of them, the largest first.
        reach = (allowed * fractions[:, None]).max(axis=0)
        rank = np.argsort(np.argsort(-reach * np.abs(between - genes[:size])))
        jointly = [moved((rank[None] <= np.arange(size)[:, None]) * reach * damping, between) for damping in (1, 0.6)]
        flat = [moved(whole_curves, np.repeat(level(curves, axis=1), ordinates)) for level in (np.min, np.mean, np.max)]
        lines = _straightened(curves, reach.reshape(curves.shape) < 1) if aim is None else between
        candidates = np.concatenate([*jointly, *flat, moved(np.kron(fractions[:, None], whole_curves), lines)])
        candidates = np.concatenate([genes[None], candidates[costs(candidates) <= tied]])
        rough = roughness(candidates)
        genes = candidates[rough.argmin()]
        if rough.min() >= 0.995 * rough[0]:
            break
    return genes


def bands(system: System, problem: RuleProblem, rule: Rule) -> dict[str, np.ndarray]:
    """How far each ordinate can move, alone and without crossing another curve, while the objective barely does."""
    curves, count = rule.curves, len(system.curve_names)
    dead, flood = limits(system, curves.shape[1])
    place = np.arange(len(curves))[:, None] % count
    ends = (
        np.where(place == count - 1, dead, np.roll(curves, -1, axis=0)),
        np.where(place == 0, flood, np.roll(curves, 1, axis=0)),
    )
    along = np.linspace(0, 1, 17) ** 2  # closest together near the curve itself
    alone = np.eye(curves.size).reshape(-1, 1, *curves.shape)
    table: dict[str, np.ndarray] = {}
    for side, end in zip(("low", "high"), ends, strict=True):
        candidates = (curves + alone * along[:, None, None] * (end - curves)).reshape(-1, *curves.shape)
        supply = None if rule.supply is None else np.broadcast_to(rule.supply, (len(candidates), *rule.supply.shape))
        costs = problem.precise_costs(Rule(candidates, supply)).reshape(curves.size, len(along))
        near = np.abs(costs - costs[:, :1]) <= LEEWAY * np.abs(costs[:, :1]) + system.negligible_cost
        furthest = along[np.cumprod(near, axis=1).sum(axis=1) - 1].reshape(curves.shape)
        table |= {
            f"{name}.{side}": row for name, row in zip(system.columns, curves + furthest * (end - curves), strict=True)
        }
    return table

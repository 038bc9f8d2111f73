"""The campaign of `auto`: round after round of annealing, until its searches agree or more work stops paying."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import numpy as np

from resjax._engine.spreading import on_threads, resident
from resjax._search.auto import settlers
from resjax._search.auto.annealing import Members, anneal, members_at
from resjax._search.auto.moves import Deck, Layout, draw_deck
from resjax._search.auto.rounds import LENGTHS, Round
from resjax._search.campaigns import Progress
from resjax._search.interface import Problem
from resjax._search.plan import Plan, plan_for

AGREEMENT = 1e-4  # two costs this close, relatively, are the same answer
_LEAST_ROUNDS = 8
_ROUNDS_A_DECK = 4  # a long search needs new cards, but drawing them takes as long as a short round
_ENOUGH = 6, 0.03  # lone searches that settle the matter if they agree on the best: a count, and a share of all
# Without agreement it goes on for this many evaluations or simulated steps, and then for as long as it pays.
_EVALUATIONS, _STEPS, _LEAST_GENERATIONS = 6e7, 5e10, 25_000
_PAYS = 1e-3  # as a gain in the last quarter of the work
_RUGGED_STEPS, _RUGGED_PAYS = 3.2e10, 5e-3  # there small gains never end


def _deck(number: int, shape: tuple[int, int, int], layout: Layout, devices: int) -> Deck:
    """Number 0 serves all the hasty rounds."""
    return resident(draw_deck(np.random.default_rng(number), shape, layout, hasty=not number), devices)


# Drawing a deck takes longer than a hasty round. Every search begins with that one, so later decks must not oust it.
_hasty_deck, _patient_deck = lru_cache(maxsize=1)(partial(_deck, 0)), lru_cache(maxsize=1)(_deck)


@dataclass(frozen=True)
class Islands:
    """Small searches side by side. After each round they hand in their winners, and start again."""

    problem: Problem
    generations: int
    seed: int = 0
    islands: int = 8
    population: int = 16
    layout: Layout = field(default_factory=Layout)
    guesses: np.ndarray | None = None
    floor: float = -np.inf  # a cost that cannot be beaten
    effort: float = 1  # the share of the usual work that it does without agreement

    @cached_property
    def plan(self) -> Plan:
        plan = plan_for(self.population, self.problem, self.islands, LENGTHS[0])
        return plan._replace(block=max(block for block in range(1, plan.block + 1) if LENGTHS[0] % block == 0))

    @cached_property
    def _resident(self) -> Problem:
        return self.plan.at_hand(self.problem)

    def _round(self, generations: int) -> Round:
        return Round.after(generations, self.layout.is_rugged)

    def _settlers(self, now: Round, found: tuple[np.ndarray, np.ndarray] | None = None) -> Members:
        random, bounds = np.random.default_rng([self.seed, now.number, 0]), self.problem.bounds
        genes, heirs = (
            settlers.anywhere(random, bounds, self.layout, self.islands, self.population),
            ~now.alone(self.islands),
        )
        if found is not None and self.layout.is_rugged:
            genes[heirs] = settlers.among_the_best(random, *found, bounds, self.layout, heirs.sum())
        elif found is not None:
            genes[heirs] = settlers.among_all(random, *found, (heirs.sum(), self.population))
        elif self.guesses is not None:
            genes[0, : len(self.guesses)] = np.clip(self.guesses[: self.population], *bounds)
        return members_at(genes)

    def start(self) -> Progress:
        return Progress.of(self._settlers(self._round(0)), 1)

    def after_block(self, progress: Progress) -> Progress:
        made, plan = len(progress.history), self.plan
        now, shape = self._round(made), progress.runs.genes.shape
        in_budget = math.ceil((self._least_generations - made) / plan.block)
        count = min(
            plan.block * (in_budget if 0 < in_budget < plan.in_a_row else plan.in_a_row),
            now.length - now.done,
            self.generations + 1 - made,
        )
        sizes = shape, self.layout, plan.devices
        deck = _hasty_deck(*sizes) if now.hasty else _patient_deck(now.number // _ROUNDS_A_DECK, *sizes)
        random, blocks = np.random.default_rng([self.seed, now.number, 1]), -(-count // plan.block)
        turns, problem = now.turns(random, self.islands, self.population, blocks * plan.block, count), self._resident

        def annealed(part: tuple[Members, np.ndarray]) -> tuple[Members, np.ndarray]:
            members, history = part[0], []
            for block in np.split(part[1], blocks, axis=1):
                members, costs = anneal(problem, deck, members, block, plan)
                history.append(costs)
            return members, np.concatenate(history, axis=1)

        members, costs = on_threads(annealed, (progress.runs, turns), plan.threads)
        best = np.minimum(costs.min(axis=0)[:count, None], progress.found_costs.min(initial=np.inf))
        progress = progress._replace(
            runs=members,
            history=np.concatenate([progress.history, best]),
            evaluations=np.arange(1, made + count + 1) * members.costs.size,
        )
        return self._harvested(progress, now) if now.done + count == now.length else progress

    def _harvested(self, progress: Progress, ended: Round) -> Progress:
        members = progress.runs
        winners = np.arange(self.islands), members.best_cost.argmin(axis=1)
        genes = np.concatenate([progress.found_genes, members.best_genes[winners]])
        costs = np.append(progress.found_costs, members.best_cost[winners])
        return progress._replace(
            runs=self._settlers(self._round(len(progress.history)), (genes, costs)),
            found_genes=genes,
            found_costs=costs,
            found_alone=np.append(progress.found_alone, ended.alone(self.islands)),
        )

    def ending(self, progress: Progress) -> str | None:
        history = progress.history[:, 0]
        if len(history) and history[-1] <= self.floor:
            return "nothing to gain"
        if len(history) > self.generations:
            return "generations used"
        if self._round(len(history)).number < _LEAST_ROUNDS:
            return None
        best, lone = history[-1], progress.found_costs[progress.found_alone]
        if (lone <= best + AGREEMENT * abs(best)).sum() >= max(_ENOUGH[0], _ENOUGH[1] * len(lone)):
            return "converged"
        if len(history) < self._least_generations:
            return None
        pays = _RUGGED_PAYS if self.layout.is_rugged else _PAYS
        return "no more gain" if history[len(history) * 3 // 4] <= best + pays * abs(best) else None

    @property
    def _least_generations(self) -> int:
        """That it makes without agreement."""
        work, genes = self.problem.work, len(self.problem.bounds.lower)
        budget = _RUGGED_STEPS / (work + 10 * genes) if self.layout.is_rugged else min(_EVALUATIONS, _STEPS / work)
        return math.ceil(self.effort * max(_LEAST_GENERATIONS, budget / (self.islands * self.population)))

"""The campaign of `auto` anneals round after round, until its searches agree or more work stops paying."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import numpy as np

from resjax._engine.spreading import copy_to_devices, on_threads
from resjax.optimizers._auto import restarts
from resjax.optimizers._auto.annealing import Members, anneal, new_members
from resjax.optimizers._auto.moves import GeneLayout, MoveTable, draw_move_table
from resjax.optimizers._auto.rounds import LENGTHS, Round
from resjax.optimizers._campaigns import Progress
from resjax.optimizers._interface import Problem
from resjax.optimizers._plan import WorkPlan, plan_work

AGREEMENT = 1e-4  # two costs this close, relatively, are the same answer

# It has converged once it has made these rounds, and so many independent searches agree on the best.
_MIN_ROUNDS = 8
MIN_AGREEING = 6
_MIN_AGREEING_SHARE = 0.03  # of all independent searches

# Without agreement it goes on for this many evaluations or simulated steps, whichever is less work...
_EVALUATION_BUDGET = 6e7
_STEP_BUDGET = 5e10
_RUGGED_STEP_BUDGET = 3.2e10
_RUGGED_STEPS_PER_GENE = 10  # the work of moving it
_MIN_GENERATIONS = 25_000
# ...and then for as long as the last quarter of the work has gained this share of the cost.
_MIN_GAIN = 1e-3
_RUGGED_MIN_GAIN = 5e-3  # there small gains never end

_ROUNDS_PER_TABLE = 4  # a long search needs new moves, but drawing them takes as long as a short round

# Each round has a stream of random numbers for each purpose.
_RESTART_STREAM = 0
_CONDITIONS_STREAM = 1


def _move_table(number: int, shape: tuple[int, int, int], layout: GeneLayout, devices: int) -> MoveTable:
    """Draw a table of moves, and copy it to the devices. Number 0 serves all the greedy rounds."""
    table = draw_move_table(np.random.default_rng(number), shape, layout, greedy=number == 0)
    return copy_to_devices(table, devices)


# Drawing a table takes longer than a greedy round. Every search begins with that one, so later ones must not oust it.
_greedy_table = lru_cache(maxsize=1)(partial(_move_table, 0))
_patient_table = lru_cache(maxsize=1)(_move_table)


def count_agreeing(costs: np.ndarray, best_cost: float) -> int:
    """Count the costs that are the same answer as the best."""
    return int((costs <= best_cost + AGREEMENT * abs(best_cost)).sum())


@dataclass(frozen=True)
class Islands:
    """This campaign runs small searches side by side. After each round they hand in their winners, and start again."""

    problem: Problem
    generations: int  # at most, after the first population
    seed: int = 0
    islands: int = 8
    population: int = 16  # of each island
    layout: GeneLayout = field(default_factory=GeneLayout)
    guesses: np.ndarray | None = None  # [points, genes], for the first round of the first island
    floor: float = -np.inf  # a cost that cannot be beaten
    effort: float = 1  # the share of the usual work that it does without agreement

    @cached_property
    def plan(self) -> WorkPlan:
        """Plan the work, in blocks that divide every round."""
        plan = plan_work(self.population, self.problem, self.islands, max_block=LENGTHS[0])
        return plan._replace(block=max(block for block in range(1, plan.block + 1) if LENGTHS[0] % block == 0))

    @cached_property
    def _placed_problem(self) -> Problem:
        return self.plan.place(self.problem)

    def _round_after(self, generations: int) -> Round:
        return Round.after(generations, is_rugged=self.layout.is_rugged)

    def start(self) -> Progress:
        random = np.random.default_rng([self.seed, 0, _RESTART_STREAM])
        bounds = self.problem.bounds
        genes = restarts.draw_at_random(random, bounds, self.layout, (self.islands, self.population))
        if self.guesses is not None:
            genes[0, : len(self.guesses)] = np.clip(self.guesses[: self.population], bounds.lower, bounds.upper)
        return Progress.at_start(new_members(genes), history_columns=1)

    def after_block(self, progress: Progress) -> Progress:
        completed = len(progress.history)
        this_round = self._round_after(completed)
        generations = self._next_generations(completed, this_round)
        members, island_costs = self._anneal(progress.runs, this_round, generations)
        best_costs = np.minimum(island_costs.min(axis=0), progress.found_costs.min(initial=np.inf))
        progress = progress._replace(
            runs=members,
            history=np.concatenate([progress.history, best_costs[:, None]]),
            evaluations=np.arange(1, completed + generations + 1) * members.costs.size,
        )
        if this_round.completed + generations < this_round.length:
            return progress
        return self._restart(self._record_winners(progress, this_round))

    def _next_generations(self, completed: int, this_round: Round) -> int:
        """Return how many generations to make at once. None go past the end of the round or of the search."""
        blocks = self.plan.blocks_between_joins
        blocks_left_in_budget = math.ceil((self._generation_budget - completed) / self.plan.block)
        if blocks_left_in_budget > 0:
            blocks = min(blocks, blocks_left_in_budget)
        left_in_round = this_round.length - this_round.completed
        left_in_search = self.generations + 1 - completed
        return min(blocks * self.plan.block, left_in_round, left_in_search)

    def _anneal(self, members: Members, this_round: Round, generations: int) -> tuple[Members, np.ndarray]:
        """Return the members after more generations, and the best costs on the way, `[islands, generations]`."""
        plan = self.plan
        problem = self._placed_problem
        if this_round.is_greedy:
            table = _greedy_table(members.genes.shape, self.layout, plan.devices)
        else:
            number = this_round.number // _ROUNDS_PER_TABLE
            table = _patient_table(number, members.genes.shape, self.layout, plan.devices)
        blocks = math.ceil(generations / plan.block)
        random = np.random.default_rng([self.seed, this_round.number, _CONDITIONS_STREAM])
        conditions = this_round.draw_conditions(random, self.islands, self.population, blocks * plan.block, generations)

        def anneal_part(part: tuple[Members, np.ndarray]) -> tuple[Members, np.ndarray]:
            members, conditions = part
            history = []
            for block_conditions in np.split(conditions, blocks, axis=1):
                members, costs = anneal(problem, table, members, block_conditions, plan)
                history.append(costs)
            return members, np.concatenate(history, axis=1)

        members, costs = on_threads(anneal_part, (members, conditions), plan.threads)
        return members, costs[:, :generations]

    def _record_winners(self, progress: Progress, ended_round: Round) -> Progress:
        """Add each island's best to the winners of earlier rounds."""
        members = progress.runs
        winners = (np.arange(self.islands), members.best_cost.argmin(axis=1))
        return progress._replace(
            found_genes=np.concatenate([progress.found_genes, members.best_genes[winners]]),
            found_costs=np.append(progress.found_costs, members.best_cost[winners]),
            found_alone=np.append(progress.found_alone, ended_round.independent_islands(self.islands)),
        )

    def _restart(self, progress: Progress) -> Progress:
        """Give every island the members with which it begins the next round."""
        next_round = self._round_after(len(progress.history))
        random = np.random.default_rng([self.seed, next_round.number, _RESTART_STREAM])
        bounds = self.problem.bounds
        genes = restarts.draw_at_random(random, bounds, self.layout, (self.islands, self.population))
        is_heir = ~next_round.independent_islands(self.islands)
        heirs = int(is_heir.sum())
        winners = progress.found_genes
        costs = progress.found_costs
        if self.layout.is_rugged:
            genes[is_heir] = restarts.inherit_from_best(random, winners, costs, bounds, self.layout, heirs)
        else:
            genes[is_heir] = restarts.inherit_from_all(random, winners, costs, (heirs, self.population))
        return progress._replace(runs=new_members(genes))

    def ending(self, progress: Progress) -> str | None:
        history = progress.history[:, 0]
        if len(history) and history[-1] <= self.floor:
            return "nothing to gain"
        if len(history) > self.generations:
            return "generations used"
        if self._round_after(len(history)).number < _MIN_ROUNDS:
            return None
        independent_costs = progress.found_costs[progress.found_alone]
        needed = max(MIN_AGREEING, _MIN_AGREEING_SHARE * len(independent_costs))
        if count_agreeing(independent_costs, history[-1]) >= needed:
            return "converged"
        if len(history) >= self._generation_budget and self._has_stalled(history):
            return "no more gain"
        return None

    def _has_stalled(self, history: np.ndarray) -> bool:
        """Say whether the last quarter of the work has gained too little."""
        min_gain = _RUGGED_MIN_GAIN if self.layout.is_rugged else _MIN_GAIN
        best_cost = history[-1]
        return history[len(history) * 3 // 4] <= best_cost + min_gain * abs(best_cost)

    @property
    def _generation_budget(self) -> int:
        """Return the number of generations that it makes at least, if its searches do not agree."""
        work = self.problem.work
        if self.layout.is_rugged:
            evaluations = _RUGGED_STEP_BUDGET / (work + _RUGGED_STEPS_PER_GENE * len(self.problem.bounds.lower))
        else:
            evaluations = min(_EVALUATION_BUDGET, _STEP_BUDGET / work)
        return math.ceil(self.effort * max(_MIN_GENERATIONS, evaluations / (self.islands * self.population)))

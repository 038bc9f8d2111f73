"""This is the compiled loop of `auto`. It anneals islands, whose members borrow from and displace each other."""

from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._engine.entry import jit32
from resjax.optimizers._auto.moves import Moves, MoveTable
from resjax.optimizers._interface import AnyArray, Bounds, Problem
from resjax.optimizers._plan import WorkPlan

_TRAIL_RATE = 0.08  # the share of the way to its member that a trail goes in each generation

_Table = TypeVar("_Table")


class Members(NamedTuple):
    """Members are the state of all islands. Each leaf has the leading axes `[islands, population]`."""

    asked: AnyArray  # [genes], the trial to evaluate next; as a carry it is built once, not once for each reader
    genes: AnyArray  # [genes]
    trail: AnyArray  # [genes], a moving average of where the genes have lately been
    costs: AnyArray
    best_genes: AnyArray  # [genes], the best that this member has tried in this round
    best_cost: AnyArray


def new_members(genes: np.ndarray) -> Members:
    """Return members at these genes, `[islands, population, genes]`, before they are evaluated."""
    genes = genes.astype(np.float32)
    unknown = np.full(genes.shape[:2], np.inf, np.float32)
    return Members(asked=genes, genes=genes, trail=genes, costs=unknown, best_genes=genes, best_cost=unknown)


class Conditions(NamedTuple):
    """Conditions are what one island is told for one generation.

    They travel as one float32 array, which is quicker to hand to a device. The first five are read from the first
    island of a batch, for all of it.
    """

    is_wanted: AnyArray  # 0 leaves the island as it is
    move_row: AnyArray  # where its stretch of the table's moves begins
    selection_row: AnyArray  # and that of the draws for selection
    step_size: AnyArray  # multiplies the shifts
    level: AnyArray  # is added to the levels in the table, so that any level can come up
    temperature: AnyArray  # as a share of the cost
    pressure: AnyArray  # the chance that a member meets a rival, and gives way if that one is better


@jit32("plan")
def anneal(
    problem: Problem, table: MoveTable, members: Members, conditions: Array, plan: WorkPlan
) -> tuple[Members, Array]:
    """Return the members a block later, and each island's best cost after each generation.

    `conditions` is `[islands, generations, fields of Conditions]`.
    """

    def block(shared: tuple[Problem, MoveTable], islands: tuple[Members, Array]) -> tuple[Members, Array]:
        problem, table = shared
        members, conditions = islands
        shape = members.costs.shape
        batch = jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), members)  # all islands make one wide batch
        batch, best_costs = lax.scan(partial(_generation, problem, table, plan), batch, conditions.transpose(1, 2, 0))
        members = jax.tree.map(lambda leaf: leaf.reshape(*shape, *leaf.shape[1:]), batch)
        return members, best_costs.reshape(-1, *shape).min(axis=2).T

    return plan.share_runs(block, (problem, table), (members, conditions))


def _generation(
    problem: Problem, table: MoveTable, plan: WorkPlan, old: Members, conditions: Array
) -> tuple[Members, Array]:
    """Take a batch of members one generation on. `conditions` is `[fields of Conditions, islands]`."""
    count = len(old.costs)
    population = count // conditions.shape[1]
    index = np.arange(count, dtype=np.int32)
    for_all = Conditions(*conditions[:, 0])
    by_member = Conditions(*jnp.repeat(conditions, population, axis=1))
    moves = _take_rows(table.moves, for_all.move_row, count)
    draws = _take_rows(table.selection, for_all.selection_row, count)

    # The Metropolis rule: a worse trial is accepted too, if it is worse by less than the temperature allows.
    asked = jnp.asarray(old.asked)
    trials, trial_costs = plan.assess(problem, asked, noise=asked)  # no problem of `auto` draws in its repair
    is_accepted = trial_costs <= old.costs + by_member.temperature * draws.slack * jnp.abs(old.costs)
    is_record = trial_costs < old.best_cost
    genes = jnp.where(is_accepted[:, None], trials, old.genes)
    costs = jnp.where(is_accepted, trial_costs, old.costs)

    # Others are seen as they were a generation ago. XLA would work out the new ones again for each look-up.
    island_start = index - index % population
    donor = island_start + draws.donor
    rival = island_start + draws.rival
    is_displaced = (draws.challenge < by_member.pressure) & (_look_up(old.costs, rival) < costs)
    genes = jnp.where(is_displaced[:, None], _look_up(old.genes, rival), genes)

    neighbours = _look_up(old.genes, (index[:, None], jnp.maximum(moves.neighbour, 0)))
    targets = _Targets(old.trail, _look_up(old.genes, donor), neighbours)
    new = Members(
        asked=_apply_moves(genes, moves, targets, for_all, problem.bounds),
        genes=genes,
        trail=old.trail + _TRAIL_RATE * (old.genes - old.trail),
        costs=jnp.where(is_displaced, _look_up(old.costs, rival), costs),
        best_genes=jnp.where(is_record[:, None], trials, old.best_genes),
        best_cost=jnp.where(is_record, trial_costs, old.best_cost),
    )
    new = jax.tree.map(partial(jnp.where, for_all.is_wanted > 0), new, old)
    return new, jnp.asarray(new.best_cost)


class _Targets(NamedTuple):
    """Targets are what each member may move towards, or away from."""

    trail: AnyArray  # [members, genes]
    donor: AnyArray  # [members, genes]
    neighbour: AnyArray  # [members, 1], the ordinate beside the one that moves


def _apply_moves(genes: Array, moves: Moves, targets: _Targets, conditions: Conditions, bounds: Bounds) -> Array:
    """Return the next trials. Every kind of move is this one equation, with zeros for the terms that it lacks."""
    span = bounds.upper - bounds.lower
    share = moves.level + conditions.level
    random_level = bounds.lower + (share - jnp.floor(share)) * span
    level = jnp.where(moves.neighbour < 0, random_level, targets.neighbour)
    pull = (
        moves.onward * (genes - targets.trail)
        + moves.to_donor * (targets.donor - genes)
        + moves.to_level * jnp.maximum(level - genes, moves.min_rise)
    )
    trials = genes + moves.shift * (conditions.step_size * span) + moves.weights * pull
    return jnp.clip(trials, bounds.lower, bounds.upper)


def _take_rows(table: _Table, first_row: AnyArray, count: int) -> _Table:
    start = first_row.astype(jnp.uint32)
    return jax.tree.map(partial(lax.dynamic_slice_in_dim, start_index=start, slice_size=count), table)


def _look_up(array: AnyArray, index: AnyArray | tuple[AnyArray, AnyArray]) -> Array:
    """Return `array[index]`, without the code that would check or wrap the index."""
    return jnp.asarray(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)

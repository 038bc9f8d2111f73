"""The compiled loop of `auto`: simulated annealing of islands, whose members borrow from and displace each other."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._engine.entry import rough
from resjax._search.auto.moves import Cards, Deck
from resjax._search.interface import Bounds, Problem
from resjax._search.plan import Plan

_FOLLOW = 0.08  # the share of the way to its member that a trail goes in each generation


class Members(NamedTuple):
    """Each leaf is `[islands, members, ...]`."""

    asked: Any  # the trials to evaluate next; as a carry they are built once, not once for each reader
    genes: Any
    trail: Any  # where the genes have lately been
    costs: Any
    best_genes: Any
    best_cost: Any


def members_at(genes: np.ndarray) -> Members:
    genes, unknown = genes.astype(np.float32), np.full(genes.shape[:2], np.inf, np.float32)
    return Members(genes, genes, genes, unknown, genes, unknown)


class Turn(NamedTuple):
    """What one island is told for one generation. They travel as one array, which is quicker to hand to a device."""

    wanted: Any  # 0 leaves the island as it is
    card: Any  # where its stretch of the cards begins
    lot: Any
    reach: Any  # multiplies the nudges
    level: Any  # is added to the levels on the cards, so that any level can come up
    temperature: Any  # as a share of the cost
    pressure: Any  # the chance that a member meets a rival, and gives way if that one is better


@rough("plan")
def anneal(problem: Problem, deck: Deck, members: Members, turns: Array, plan: Plan) -> tuple[Members, Array]:
    """The members after `turns[islands, generations, :]`, and each island's best cost after each generation."""

    def block(shared: Any, islands: tuple[Members, Array]) -> tuple[Members, Array]:
        members, turns = islands
        shape = members.costs.shape
        flat = jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), members)  # all islands make one wide batch
        flat, costs = lax.scan(partial(_generation, shared[0], shared[1], plan), flat, turns.transpose(1, 2, 0))
        members = jax.tree.map(lambda leaf: leaf.reshape(*shape, *leaf.shape[1:]), flat)
        return members, costs.reshape(-1, *shape).min(axis=2).T

    return plan.over_runs(block, (problem, deck), (members, turns))


def _rows(array: Array, index: Any) -> Array:
    return array.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _generation(problem: Problem, deck: Deck, plan: Plan, old: Members, turns: Array) -> tuple[Members, Array]:
    count = len(old.costs)
    size, place = count // turns.shape[1], np.arange(count, dtype=np.int32)
    shared, own = Turn(*turns[:, 0]), Turn(*jnp.repeat(turns, size, axis=1))
    cards, lots = (
        jax.tree.map(partial(lax.dynamic_slice_in_dim, start_index=start.astype(jnp.uint32), slice_size=count), part)
        for part, start in zip(deck, (shared.card, shared.lot), strict=True)
    )

    trials, tried = plan.assess(problem, old.asked, old.asked)
    taken, record = tried <= old.costs + own.temperature * lots.slack * jnp.abs(old.costs), tried < old.best_cost
    genes, costs = jnp.where(taken[:, None], trials, old.genes), jnp.where(taken, tried, old.costs)

    # Others are seen as they were a generation ago. XLA would work out the new ones again for each look-up.
    donor, rival = (place - place % size + other for other in (lots.donor, lots.rival))
    beaten = (lots.challenge < own.pressure) & (_rows(old.costs, rival) < costs)
    genes = jnp.where(beaten[:, None], _rows(old.genes, rival), genes)
    beside = _rows(old.genes, (place[:, None], jnp.maximum(cards.neighbour, 0)))
    new = Members(
        _moved(genes, old.trail, _rows(old.genes, donor), beside, cards, shared, problem.bounds),
        genes,
        old.trail + _FOLLOW * (old.genes - old.trail),
        jnp.where(beaten, _rows(old.costs, rival), costs),
        jnp.where(record[:, None], trials, old.best_genes),
        jnp.where(record, tried, old.best_cost),
    )
    new = jax.tree.map(partial(jnp.where, shared.wanted > 0), new, old)
    return new, new.best_cost


def _moved(genes: Array, trail: Array, donors: Array, beside: Array, cards: Cards, turn: Turn, bounds: Bounds) -> Array:
    span, share = bounds.upper - bounds.lower, cards.level + turn.level
    level = jnp.where(cards.neighbour < 0, bounds.lower + (share - jnp.floor(share)) * span, beside)
    towards = (
        cards.onward * (genes - trail)
        + cards.to_donor * (donors - genes)
        + cards.to_level * jnp.maximum(level - genes, cards.least)
    )
    return jnp.clip(genes + cards.shift * (turn.reach * span) + cards.weights * towards, *bounds)

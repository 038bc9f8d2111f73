"""The compiled loop: a block of generations, for any optimiser, over any number of runs side by side."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._engine.entry import rough
from resjax._search.interface import Optimizer, Problem
from resjax._search.plan import Plan


class Runs(NamedTuple):
    """Everything that the next generation depends on. Each leaf has a leading axis of runs."""

    key: Any
    state: Any
    asked: Any  # the candidates to evaluate next; as a carry they are built once, not once for each reader
    best_genes: Any
    best_cost: Any  # raw, and of the first objective where there are several
    generation: Any  # how many have been evaluated, the first population included
    finished: Any


def start_run(optimizer: Optimizer, problem: Problem, seed: Sequence[int], guesses: np.ndarray | None = None) -> Runs:
    """One run, without the leading axis. `guesses` take the first places in its population, as they are."""
    random, bounds = np.random.default_rng(list(seed)), problem.bounds
    genes = random.uniform(*bounds, (optimizer.width, len(bounds.lower))).astype(np.float32)
    state = optimizer.init(genes, bounds)
    if guesses is not None:
        state.genes[: len(guesses)] = np.clip(guesses[: optimizer.width], *bounds)
    key = random.integers(2**32, size=2, dtype=np.uint32)
    return Runs(key, state, state.genes, state.genes[0], np.float32(np.inf), np.int32(0), np.False_)


def side_by_side(runs: Sequence[Runs]) -> Runs:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *runs)


@rough("plan")
def advance(optimizer: Optimizer, problem: Problem, runs: Runs, generations: Any, plan: Plan) -> tuple[Runs, Array]:
    """The runs a block later, and their best costs `[runs, block]`.

    The loop has a fixed length. A run stays as it is once it has finished, or has made `generations` more.
    """

    def block(shared: Any, runs: Runs) -> tuple[Runs, Array]:
        optimizer, problem, generations = shared
        step = partial(_generation, optimizer, problem, plan)
        runs, history = lax.scan(step, runs, jnp.arange(plan.block) < generations)
        return runs, history.T

    return plan.over_runs(block, (optimizer, problem, generations), runs)


def _generation(optimizer: Optimizer, problem: Problem, plan: Plan, runs: Runs, wanted: Array) -> tuple[Runs, Array]:
    def key_of(run: Runs, purpose: int) -> Array:
        # The run's own key plus a count is all that a counter-based generator needs.
        count = jnp.stack([run.generation, purpose]).astype(jnp.uint32)
        return jax.random.wrap_key_data(run.key + count, impl="threefry2x32")

    def tell_and_ask(run: Runs, genes: Array, costs: Array, *slopes: Array) -> Runs:
        state = optimizer.tell(run.state, genes, costs, problem.bounds, *slopes)
        asked, state = optimizer.ask(state, key_of(run, 0), problem.bounds)
        first = costs.reshape(len(costs), -1)[:, 0]
        best_genes = jnp.where(first.min() < run.best_cost, genes[first.argmin()], run.best_genes)
        best_cost, finished = jnp.minimum(first.min(), run.best_cost), jnp.asarray(optimizer.finished(state))
        new = Runs(run.key, state, asked, best_genes, best_cost, run.generation + 1, finished)
        return jax.tree.map(lambda old, new: jnp.where(run.finished | ~wanted, old, new.astype(old.dtype)), run, new)

    shape = runs.asked.shape
    noise = jax.vmap(lambda run: jax.random.uniform(key_of(run, 1), shape[1:], jnp.float32))(runs)
    flat = runs.asked.reshape(-1, shape[-1]), noise.reshape(-1, shape[-1])  # all runs make one wide batch
    if getattr(optimizer, "follows_slopes", False):
        (genes, costs), back = jax.vjp(lambda genes: plan.assess(problem, genes, flat[1]), flat[0])
        slopes = [each.reshape(shape) for each in back((jnp.zeros_like(genes), jnp.ones_like(costs)))]
    else:
        (genes, costs), slopes = plan.assess(problem, *flat), []
    costs = jnp.where(jnp.isnan(costs), jnp.inf, costs).reshape(shape[:2] + costs.shape[1:])
    runs = jax.vmap(tell_and_ask)(runs, genes.reshape(shape), costs, *slopes)
    return runs, runs.best_cost

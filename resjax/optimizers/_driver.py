"""This is the compiled loop: a block of generations, for any optimiser, over any number of runs side by side."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._engine.entry import jit32
from resjax.optimizers._interface import AnyArray, Optimizer, Problem, Scalar
from resjax.optimizers._plan import WorkPlan

# Each generation has a stream of random numbers for each purpose.
_ASK_STREAM = 0
_REPAIR_STREAM = 1


class Runs(NamedTuple):
    """Runs hold all that the next generation depends on. Each leaf has a leading axis of runs."""

    key: AnyArray  # [2], the words of the run's random key
    state: Any  # of whichever optimiser
    asked: AnyArray  # [width, genes], to evaluate next; as a carry they are built once, not once for each reader
    best_genes: AnyArray  # [genes]
    best_cost: AnyArray  # as the problem gave it, and of the first objective where there are several
    generation: AnyArray  # how many have been evaluated, the first population included
    finished: AnyArray  # whether the optimiser has stopped by its own rule


def start_runs(optimizer: Optimizer, problem: Problem, seed: int, count: int, guesses: np.ndarray | None) -> Runs:
    """Draw the first population of each run. `guesses` take the first places in each, as they are."""
    runs = [_start_run(optimizer, problem, (seed, index), guesses) for index in range(count)]
    return jax.tree.map(lambda *leaves: np.stack(leaves), *runs)


def _start_run(optimizer: Optimizer, problem: Problem, seed: Sequence[int], guesses: np.ndarray | None) -> Runs:
    """Start one run, without the leading axis."""
    random = np.random.default_rng(list(seed))
    lower, upper = problem.bounds
    genes = random.uniform(lower, upper, (optimizer.width, len(lower))).astype(np.float32)
    state = optimizer.init(genes, problem.bounds)
    if guesses is not None:
        state.genes[: len(guesses)] = np.clip(guesses[: optimizer.width], lower, upper)
    return Runs(
        key=random.integers(2**32, size=2, dtype=np.uint32),
        state=state,
        asked=state.genes,
        best_genes=state.genes[0],
        best_cost=np.array(np.inf, np.float32),
        generation=np.array(0, np.int32),
        finished=np.zeros((), bool),
    )


@jit32("plan")
def advance(
    optimizer: Optimizer, problem: Problem, runs: Runs, generations: Scalar, plan: WorkPlan
) -> tuple[Runs, Array]:
    """Return the runs a block later, and their best costs `[runs, block]`.

    The loop has a fixed length. A run stays as it is once it has finished, or has made `generations` more.
    """

    def block(shared: tuple[Optimizer, Problem, Scalar], runs: Runs) -> tuple[Runs, Array]:
        optimizer, problem, generations = shared
        is_wanted = jnp.arange(plan.block) < generations
        runs, history = lax.scan(partial(_generation, optimizer, problem, plan), runs, is_wanted)
        return runs, history.T

    return plan.share_runs(block, (optimizer, problem, generations), runs)


def _generation(
    optimizer: Optimizer, problem: Problem, plan: WorkPlan, runs: Runs, is_wanted: Array
) -> tuple[Runs, Array]:
    """Evaluate the candidates of all runs as one wide batch, and have each run propose its next."""
    shape = runs.asked.shape  # [runs, width, genes]
    noise = jax.vmap(lambda run: jax.random.uniform(_key(run, _REPAIR_STREAM), shape[1:], jnp.float32))(runs)
    batch = jnp.reshape(runs.asked, (-1, shape[-1]))
    assess = partial(plan.assess, problem, noise=noise.reshape(batch.shape))
    gradients = None
    if getattr(optimizer, "uses_gradients", False):
        (genes, costs), pull_back = jax.vjp(assess, batch)
        (gradients,) = pull_back((jnp.zeros_like(genes), jnp.ones_like(costs)))
        gradients = gradients.reshape(shape)
    else:
        genes, costs = assess(batch)
    costs = jnp.where(jnp.isnan(costs), jnp.inf, costs).reshape(shape[:2] + costs.shape[1:])
    tell_and_ask = partial(_tell_and_ask, optimizer, problem, is_wanted)
    runs = jax.vmap(tell_and_ask)(runs, genes.reshape(shape), costs, gradients)
    return runs, jnp.asarray(runs.best_cost)


def _tell_and_ask(
    optimizer: Optimizer,
    problem: Problem,
    is_wanted: Array,
    run: Runs,
    genes: Array,
    costs: Array,
    gradients: Array | None,
) -> Runs:
    """Take one run, without the leading axis, a generation on."""
    extras = () if gradients is None else (gradients,)
    state = optimizer.tell(run.state, genes, costs, problem.bounds, *extras)
    asked, state = optimizer.ask(state, _key(run, _ASK_STREAM), problem.bounds)
    first_objective = costs.reshape(len(costs), -1)[:, 0]
    is_record = first_objective.min() < run.best_cost
    advanced = Runs(
        key=run.key,
        state=state,
        asked=asked,
        best_genes=jnp.where(is_record, genes[first_objective.argmin()], run.best_genes),
        best_cost=jnp.minimum(first_objective.min(), run.best_cost),
        generation=run.generation + 1,
        finished=jnp.asarray(optimizer.finished(state)),
    )
    stays = run.finished | ~is_wanted
    return jax.tree.map(lambda old, new: jnp.where(stays, old, new.astype(old.dtype)), run, advanced)


def _key(run: Runs, stream: int) -> Array:
    """Return this generation's key. The run's own plus a count is all that a counter-based generator needs."""
    count = jnp.stack([run.generation, stream]).astype(jnp.uint32)
    return jax.random.wrap_key_data(jnp.asarray(run.key) + count, impl="threefry2x32")

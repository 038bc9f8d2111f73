"""The compiled loop: a block of generations, for any optimiser, over any number of runs side by side."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._compiling import devices_for, spread, tuned
from resjax._search.interface import Optimizer, Problem


class Runs(NamedTuple):
    """Everything that the next generation depends on. Each leaf has a leading axis of runs."""

    key: Any
    state: Any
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
    return Runs(key, state, state.genes[0], np.float32(np.inf), np.int32(0), np.False_)


def side_by_side(runs: Sequence[Runs]) -> Runs:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *runs)  # type: ignore[no-any-return]


class Plan(NamedTuple):
    """How the work is cut up. It never changes the answer of a run."""

    block: int  # generations between two returns to Python
    run_devices: int  # share out the runs, which need no word between them
    candidate_devices: int  # or else the candidates of each generation


def plan_for(optimizer: Optimizer, problem: Problem, runs: int, longest_block: int = 50) -> Plan:
    work = runs * optimizer.width * (problem.work + 50 * len(problem.bounds.lower))
    block = int(np.clip(5e8 // work, 1, longest_block))
    devices = devices_for(work * block, runs * optimizer.width, 2e6)
    if runs >= devices:
        return Plan(block, devices, 1)
    return Plan(block, 1, devices_for(runs * optimizer.width * problem.work, optimizer.width, 2e6))


@tuned("plan")
def advance(optimizer: Optimizer, problem: Problem, runs: Runs, generations: Any, plan: Plan) -> tuple[Runs, Array]:
    """The runs a block later, and their best costs `[runs, block]`.

    The loop has a fixed length. A run stays as it is once it has finished, or has made `generations` more.
    """

    def block(shared: Any, runs: Runs) -> tuple[Runs, Array]:
        optimizer, problem, generations = shared
        step = partial(_generation, optimizer, problem, plan.candidate_devices)
        runs, history = lax.scan(step, runs, jnp.arange(plan.block) < generations)
        return runs, history.T

    return spread(block, (optimizer, problem, generations), runs, plan.run_devices)  # type: ignore[no-any-return]


def _generation(optimizer: Optimizer, problem: Problem, devices: int, runs: Runs, wanted: Array) -> tuple[Runs, Array]:
    bounds = problem.bounds

    def ask(run: Runs) -> tuple[Array, Array, Any]:
        # The key is the run's own plus a count, which is all that a counter-based generator needs.
        key = run.key + jnp.stack([run.generation, 0]).astype(jnp.uint32)
        genes, state = optimizer.ask(run.state, jax.random.wrap_key_data(key, impl="threefry2x32"), bounds)
        noise = jax.random.uniform(jax.random.wrap_key_data(~key, impl="threefry2x32"), genes.shape, genes.dtype)
        return jnp.where(run.generation == 0, run.state.genes, genes), noise, state

    def tell(run: Runs, state: Any, genes: Array, costs: Array) -> Runs:
        state = optimizer.tell(state, genes, costs, bounds)
        first = costs.reshape(len(costs), -1)[:, 0]
        best_genes = jnp.where(first.min() < run.best_cost, genes[first.argmin()], run.best_genes)
        best_cost = jnp.minimum(first.min(), run.best_cost)
        new = Runs(run.key, state, best_genes, best_cost, run.generation + 1, jnp.asarray(optimizer.finished(state)))
        ended = run.finished | ~wanted
        return jax.tree.map(lambda old, new: jnp.where(ended, old, new.astype(old.dtype)), run, new)  # type: ignore[no-any-return]

    genes, noise, states = jax.vmap(ask)(runs)
    shape = genes.shape
    flat = genes.reshape(-1, shape[-1]), noise.reshape(-1, shape[-1])  # all runs make one wide batch
    genes, costs = spread(lambda problem, rows: problem.assess(*rows), problem, flat, devices)
    costs = jnp.where(jnp.isnan(costs), jnp.inf, costs).reshape(shape[:2] + costs.shape[1:])
    runs = jax.vmap(tell)(runs, states, genes.reshape(shape), costs)
    return runs, runs.best_cost

"""This module holds each tool's search for Folsom's best known curves, which is restarted until it finds them.

All search the lower curve alone, as `auto` does. The peers are stopped the moment that they arrive, which
no user could do.

Run as a program, it makes one cold start. Its arguments are `NAME DATA SEED`. Each search imports its own tools,
so that a cold start pays for no other's.
"""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from experiments.benchmark import kernels

if TYPE_CHECKING:
    from evosax.algorithms.population_based.differential_evolution import State as EvosaxState
    from scipy.optimize import OptimizeResult

    from resjax import Study

Search = Callable[[int], float]  # from a seed to the best objective that it finds

BEST_KNOWN = 571_749.33
TARGET = BEST_KNOWN * 1.0001
TOLERANCE = 1e-4  # a population has converged when the standard deviation of its costs is this share of their mean
RESTARTS_PER_SEED = 1000  # so that the restarts of different seeds draw different numbers
GENES = 12  # the months of the lower curve
EVOSAX_POPULATION = 64
EVOSAX_BLOCKS = 20
EVOSAX_BLOCK_GENERATIONS = 50


class NumbaProblem(NamedTuple):
    """This is the problem as SciPy and pymoo get it, on the Numba kernel."""

    costs: Callable[[np.ndarray], np.ndarray]  # from lower curves [candidates, 12] to objectives [candidates]
    lower_bounds: np.ndarray  # [12], Mm3
    upper_bounds: np.ndarray  # [12], Mm3


def _build_numba_problem(data: Path) -> NumbaProblem:
    """Return the problem of the lower curve, with the upper curve held at the flood curve."""
    dam = kernels.read_folsom()
    inflows = kernels.read_monthly_inflow(data)[None]
    kernel = kernels.build_numba_kernel(parallel=False)

    def costs(lower_curves: np.ndarray) -> np.ndarray:
        curves = np.empty((len(lower_curves), 2, GENES), np.float32)
        curves[:, kernels.UPPER] = dam.flood_curve
        curves[:, kernels.LOWER] = lower_curves
        return kernel(curves, inflows)[:, 0].astype(float)

    return NumbaProblem(costs, np.full(GENES, float(dam.dead_storage)), dam.flood_curve.astype(float))


@cache
def _load_study(data: Path) -> "Study":
    from experiments.reservoirs import folsom

    return folsom(data)


def _with_restarts(search_once: Search) -> Search:
    """Return a search that starts `search_once` again, with a new seed, until it reaches the target."""

    def search(seed: int) -> float:
        restart_seed = RESTARTS_PER_SEED * seed
        while True:
            cost = search_once(restart_seed)
            if cost <= TARGET:
                return cost
            restart_seed += 1

    return search


def _should_stop(costs: np.ndarray) -> bool:
    """Say whether a population has reached the target, or has converged short of it."""
    return bool(costs.min() <= TARGET or costs.std() < TOLERANCE * costs.mean())


def scipy_de(data: Path) -> Search:
    """Prepare SciPy's differential evolution, which hands the Numba kernel a whole population at a time."""
    from scipy.optimize import differential_evolution

    problem = _build_numba_problem(data)
    bounds = list(zip(problem.lower_bounds, problem.upper_bounds, strict=True))

    def has_arrived(intermediate_result: "OptimizeResult") -> bool:  # SciPy goes by the name of this parameter
        return bool(intermediate_result.fun <= TARGET)

    def search_once(seed: int) -> float:
        result = differential_evolution(
            lambda genes: problem.costs(genes.T),  # SciPy has a candidate in each column
            bounds,
            rng=seed,
            callback=has_arrived,
            vectorized=True,
            updating="deferred",
            polish=False,
            tol=TOLERANCE,
        )
        return result.fun

    return _with_restarts(search_once)


def pymoo_de(data: Path) -> Search:
    """Prepare pymoo's differential evolution, on the Numba kernel."""
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem

    problem = _build_numba_problem(data)

    class ProblemForPymoo(Problem):
        def _evaluate(self, genes: np.ndarray, out: dict[str, np.ndarray], *_: object, **__: object) -> None:
            out["F"] = problem.costs(genes)

    def search_once(seed: int) -> float:
        algorithm = DE(pop_size=60, variant="DE/best/1/bin", CR=0.7, F=0.7)
        pymoo_problem = ProblemForPymoo(n_var=GENES, n_obj=1, xl=problem.lower_bounds, xu=problem.upper_bounds)
        algorithm.setup(pymoo_problem, termination=("n_gen", 1000), seed=seed)
        while algorithm.has_next():
            algorithm.next()
            costs = algorithm.pop.get("F")
            if _should_stop(costs):
                break
        return float(costs.min())

    return _with_restarts(search_once)


def evosax_de(data: Path) -> Search:
    """Prepare evosax's differential evolution, compiled in blocks of generations around resjax's own kernel."""
    import jax
    import jax.numpy as jnp
    from evosax.algorithms import DifferentialEvolution

    import resjax

    study = _load_study(data)
    dam = kernels.read_folsom()
    strategy = DifferentialEvolution(EVOSAX_POPULATION, jnp.zeros(GENES))
    params = strategy.default_params.replace(crossover_rate=0.7, differential_weight=0.7)

    def evaluate(genes: jax.Array) -> jax.Array:
        """Return the objectives, where a gene of 0 is the dead storage and one of 1 is the flood curve."""
        lower_curves = dam.dead_storage + genes * (dam.flood_curve - dam.dead_storage)
        upper_curves = jnp.broadcast_to(dam.flood_curve, lower_curves.shape)
        return resjax.evaluate(study, jnp.stack([upper_curves, lower_curves], axis=1))

    @jax.jit
    def start(key: jax.Array) -> "EvosaxState":
        genes = jax.random.uniform(key, (EVOSAX_POPULATION, GENES))
        return strategy.init(key, genes, evaluate(genes), params)

    def advance_generation(state: "EvosaxState", key: jax.Array) -> tuple["EvosaxState", None]:
        genes, state = strategy.ask(key, state, params)
        genes = jnp.clip(genes, 0, 1)
        state, _ = strategy.tell(key, genes, evaluate(genes), state, params)
        return state, None

    @jax.jit
    def advance_block(state: "EvosaxState", key: jax.Array) -> "EvosaxState":
        state, _ = jax.lax.scan(advance_generation, state, jax.random.split(key, EVOSAX_BLOCK_GENERATIONS))
        return state

    def search_once(seed: int) -> float:
        start_key, *block_keys = jax.random.split(jax.random.key(seed), 1 + EVOSAX_BLOCKS)
        state = start(start_key)
        for key in block_keys:
            state = advance_block(state, key)
            costs = np.asarray(state.fitness)
            if _should_stop(costs):
                break
        return float(costs.min())

    return _with_restarts(search_once)


def resjax_to_its_own_end(data: Path) -> Search:
    """Prepare `optimize` as a user calls it, which goes on until it is sure of its answer."""
    import resjax

    study = _load_study(data)
    return _with_restarts(lambda seed: resjax.optimize(study, seed=seed, evidence=False).objective)


def resjax_stopped_on_arrival(data: Path) -> Search:
    """Prepare the search of `optimize`, but stop it when it reaches the target, as the peers are stopped."""
    from resjax._optimization.encoding import build_encoding
    from resjax._optimization.problem import RuleProblem
    from resjax._simulation.model import build_model
    from resjax.optimizers._methods import method_named
    from resjax.optimizers._search import Hints, SearchSpec, run

    system = _load_study(data)._system
    encoding = build_encoding(system, holds_top=True)
    problem = RuleProblem(encoding, build_model(system), system.inflows[None]).for_search()

    def search_once(seed: int) -> float:
        spec = SearchSpec.checked(method_named("auto"), {"generations": 100_000}, seed, Hints(floor=TARGET))
        return run(spec, problem).best_cost

    return _with_restarts(search_once)


# The names label the rows of the table, and are the NAME of the command line.
SEARCHES: dict[str, Callable[[Path], Search]] = {
    "resjax_stopped_on_arrival": resjax_stopped_on_arrival,
    "resjax_to_its_own_end": resjax_to_its_own_end,
    "scipy_de": scipy_de,
    "pymoo_de": pymoo_de,
    "evosax_de": evosax_de,
}


def main() -> None:
    """Run the search that the command line names, and print the objective that it reaches."""
    name, data, seed = sys.argv[1:4]
    search = SEARCHES[name](Path(data))
    print(search(int(seed)))


if __name__ == "__main__":
    main()

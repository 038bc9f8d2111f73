"""Each tool's search for Folsom's best known curves, restarted until it finds them.

All search the lower curve alone, as `auto` does. The peers are stopped the moment that they arrive, which
no user could do. Run as a module, this is one cold start: `NAME DATA SEED`.
"""

import itertools
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmark import kernels

TARGET = 571_749.33 * 1.0001
Search = Callable[[int], float]


def _with_numba(data: Path) -> tuple[Callable[[np.ndarray], np.ndarray], np.ndarray, np.ndarray]:
    dam, inflows, kernel = kernels.figures(), kernels.record(data)[None], kernels.with_numba(parallel=False)

    def costs(lower: np.ndarray) -> np.ndarray:
        curves = np.empty((len(lower), 2, 12), np.float32)
        curves[:, 0], curves[:, 1] = dam.flood, lower
        return kernel(curves, inflows)[:, 0].astype(float)

    return costs, np.full(12, float(dam.dead)), dam.flood.astype(float)


def _restarted(once: Search) -> Search:
    return lambda seed: next(cost for n in itertools.count() if (cost := once(1000 * seed + n)) <= TARGET)


def scipy_de(data: Path) -> Search:
    from scipy.optimize import differential_evolution

    costs, lower, upper = _with_numba(data)
    settings = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 1e-4}

    def arrived(intermediate_result: Any) -> bool:
        return bool(intermediate_result.fun <= TARGET)

    bounds = list(zip(lower, upper, strict=True))
    return _restarted(
        lambda seed: differential_evolution(lambda x: costs(x.T), bounds, rng=seed, callback=arrived, **settings).fun
    )


def pymoo_de(data: Path) -> Search:
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem

    costs, lower, upper = _with_numba(data)

    class Folsom(Problem):
        def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = costs(genes)

    def once(seed: int) -> float:
        algorithm = DE(pop_size=60, variant="DE/best/1/bin", CR=0.7, F=0.7)
        algorithm.setup(Folsom(12, 1, xl=lower, xu=upper), termination=("n_gen", 1000), seed=seed)
        while algorithm.has_next():
            algorithm.next()
            found = algorithm.pop.get("F")
            if found.min() <= TARGET or found.std() < 1e-4 * found.mean():
                break
        return float(found.min())

    return _restarted(once)


def evosax_de(data: Path) -> Search:
    """Compiled in blocks of 50 generations, on resjax's own kernel."""
    import jax
    import jax.numpy as jnp
    from evosax.algorithms import DifferentialEvolution

    import resjax

    study, dam, population = _study(data), kernels.figures(), 64
    strategy = DifferentialEvolution(population, jnp.zeros(12))
    params = strategy.default_params.replace(crossover_rate=0.7, differential_weight=0.7)

    def costs(genes: Any) -> Any:
        lower = dam.dead + genes * (dam.flood - dam.dead)
        return resjax.evaluate(study, jnp.stack([jnp.broadcast_to(dam.flood, lower.shape), lower], axis=1))

    @jax.jit
    def begin(key: Any) -> Any:
        genes = jax.random.uniform(key, (population, 12))
        return strategy.init(key, genes, costs(genes), params)

    @jax.jit
    def block(state: Any, key: Any) -> Any:
        def generation(state: Any, key: Any) -> Any:
            genes, state = strategy.ask(key, state, params)
            genes = jnp.clip(genes, 0, 1)
            return strategy.tell(key, genes, costs(genes), state, params)[0], None

        return jax.lax.scan(generation, state, jax.random.split(key, 50))[0]

    def once(seed: int) -> float:
        key, *keys = jax.random.split(jax.random.key(seed), 21)
        state = begin(key)
        for key in keys:
            found = np.asarray((state := block(state, key)).fitness)
            if found.min() <= TARGET or found.std() < 1e-4 * found.mean():
                break
        return float(found.min())

    return _restarted(once)


@cache
def _study(data: Path) -> Any:
    from experiments.reservoirs import folsom

    return folsom(data)


def resjax_to_its_own_end(data: Path) -> Search:
    import resjax

    study = _study(data)
    return _restarted(lambda seed: resjax.optimize(study, seed=seed, evidence=False).objective)


def resjax_stopped_on_arrival(data: Path) -> Search:
    """The same search, with the peers' privilege."""
    system = _study(data)._system

    from resjax._rules.arrays import build_model
    from resjax._rules.coding import build_coding
    from resjax._rules.problem import RuleProblem
    from resjax._search.auto.islands import Islands
    from resjax._search.conduct import conduct

    problem = RuleProblem(
        build_coding(system, True, False, None), build_model(system), system.inflows[None]
    ).for_search()
    return _restarted(lambda seed: conduct(Islands(problem, 10**5, seed, floor=TARGET)).best_cost)


SEARCHES = {
    search.__name__: search
    for search in (resjax_stopped_on_arrival, resjax_to_its_own_end, scipy_de, pymoo_de, evosax_de)
}

if __name__ == "__main__":
    print(SEARCHES[sys.argv[1]](Path(sys.argv[2]))(int(sys.argv[3])))

"""One suite for every optimiser, on functions that know no water."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from landscapes import TRACES, Bowl, unit
from pytest import approx

import resjax
from resjax.optimizers import _operators as operators
from resjax.optimizers._campaigns import Repeats
from resjax.optimizers._de import DE
from resjax.optimizers._dga import DGA
from resjax.optimizers._ga import GA
from resjax.optimizers._interface import Bounds, Function
from resjax.optimizers._methods import method_named
from resjax.optimizers._nsga2 import NSGA2
from resjax.optimizers._run import run_campaign
from resjax.optimizers._search import Hints, SearchSpec

METHODS = ["ga", "binary-ga", "real-ga", "dga", "de", "adam", "nsga2"]


@pytest.fixture(params=[name if name == "de" else pytest.param(name, marks=pytest.mark.slow) for name in METHODS])
def optimizer(request):
    return optimizer_named(request.param)


def optimizer_named(name):
    method = method_named(name)
    changes = {"population": 40}
    if "tolerance" in method.defaults:
        changes |= {"tolerance": 1e-6, "patience": 30}
    built = method.optimizer(SearchSpec.checked(method, changes, hints=Hints(objectives=2)))
    return OneObjective(built) if method.gives_front else built


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OneObjective:
    """This lets NSGA-II take the tests of the others, by handing it the same cost twice."""

    inner: NSGA2
    width = 40

    def __getattr__(self, name):
        return getattr(self.inner, name)

    def tell(self, state, genes, costs, bounds):
        return self.inner.tell(state, genes, jnp.stack([costs, costs], axis=1), bounds)


def run(optimizer, problem, generations=60, seed=0, guesses=None):
    return run_campaign(Repeats(optimizer, problem, generations, seed, runs=3, guesses=guesses))


@pytest.mark.parametrize("name", METHODS)
def test_a_few_generations_go_downhill_within_the_bounds(name):
    outcome = run(optimizer_named(name), Bowl(), 15)
    assert (outcome.history[-1] < outcome.history[0]).all()
    assert outcome.best_cost == approx(((outcome.best_genes - 0.3) ** 2).sum(), rel=1e-4)


def test_bounds_are_kept_and_approached(optimizer):
    outcome = run(optimizer, Bowl(centre=2.0), 300)
    assert 12 <= outcome.best_cost < 14


def test_the_best_never_worsens_and_belongs_to_its_candidate(optimizer):
    outcome = run(optimizer, Bowl())
    history = outcome.progress.history
    assert (np.diff(history, axis=0) <= 0).all()
    assert history[-1].max() < history[0].min()
    assert outcome.best_cost == approx(((outcome.best_genes - 0.3) ** 2).sum(), rel=1e-4)


def test_the_same_seed_gives_the_same_populations(optimizer):
    first, again, other = (run(optimizer, Bowl(depth=0.0), seed=seed).progress.runs.state.genes for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_a_nan_never_wins(optimizer):
    outcome = run(optimizer, Bowl(nan_below=0.5))
    assert np.isfinite(outcome.best_cost)
    assert outcome.best_genes[0] >= 0.5
    with pytest.raises(resjax.InputError, match="NaN"):
        run(optimizer, Bowl(nan_below=2.0))


def test_a_guess_is_never_lost(optimizer):
    assert run(optimizer, Bowl(), 1, guesses=np.full((1, 12), 0.3)).best_cost < 1e-12


def test_a_new_rate_or_length_does_not_compile_again(optimizer):
    before = run(optimizer, Bowl())
    TRACES.clear()
    changed = jax.tree.map(lambda leaf: leaf * 0.7 if isinstance(leaf, float) else leaf // 9, optimizer)
    assert (run(changed, Bowl()).progress.runs.asked != before.progress.runs.asked).any()
    run(optimizer, Bowl(centre=0.6), generations=7, seed=5)
    assert not TRACES


def test_de_does_not_collapse_on_a_bound():
    problem = Function(unit(1), lambda genes: (genes[:, 0] - 0.99) ** 2)
    genes = run_campaign(Repeats(DE(8), problem, 200, runs=20)).progress.runs.state.genes
    assert not (genes == 1).all(axis=(1, 2)).any()


@pytest.mark.slow
@pytest.mark.searches
def test_ten_runs_give_ten_histories():
    outcome = run_campaign(Repeats(DE(40), Bowl(), 1000, runs=10))
    assert outcome.progress.history.shape == (1001, 10)
    assert outcome.evaluations == 10 * 40 * 1001
    assert len(set(outcome.progress.history[5])) == 10
    assert outcome.progress.history[-1].max() < 0.001


def test_dga_bounds_follow_equations_16_to_19():
    """Three runs of one gene in [0, 10]."""
    dga = DGA(GA(population=2), repeats=3, set_generations=0, stop_rule="paper")
    bounds = Bounds(np.float32([0]), np.float32([10]))
    state = dga.init(np.zeros((6, 1), np.float32), bounds)
    sets = [
        ([2, 9, 5, 0, 10, 6], [30, 99, 20, 99, 99, 40], (2, 6)),  # the minimum and the maximum best string
        ([3, 2, 4, 2, 4.5, 2], [15, 99, 10, 99, 12, 99], (2, 6)),  # 4 ± (6 − 2) / 2
        ([9.5, 2, 5, 2, 4, 2], [5, 99, 8, 99, 9, 99], (8.75, 10)),  # 9.5 ± (4.5 − 3) / 2, within the first bounds
        ([9, 9, 9, 9, 9, 9], [4.96] * 6, (6.25, 10)),  # a gain of 0.04 is under β
    ]
    for genes, costs, expected in sets:
        assert not dga.finished(state)
        state = dga.tell(state, jnp.float32(genes)[:, None], jnp.float32(costs), bounds)
        assert np.ravel(state.bounds) == approx(expected)
    assert dga.finished(state)
    assert not replace(dga, stop_rule="patient").finished(state)


def test_operators():
    random = np.random.default_rng(0)
    picked = np.column_stack([np.arange(4), *operators.pick_others(random.random((4, 3)))])
    assert (np.sort(picked) == np.arange(4)).all()
    bounds = Bounds(np.float32([195]), np.float32([245]))
    assert operators.from_bits(jnp.array([[1, 0, 1]]), bounds, 3).item() == approx(195 + 5 * 50 / 7)
    assert operators.to_bits(jnp.array([[195 + 5 * 50 / 7]]), bounds, 3).tolist() == [[1, 0, 1]]
    parents = np.zeros((1, 5)), np.ones((1, 5))
    assert operators.crossover("one-point", *parents, None, np.array([[0.3, 0.9]]), 0).tolist() == [[0, 0, 1, 1, 1]]
    assert operators.crossover("multi-point", *parents, None, np.array([[0.3, 0.9]]), 0).tolist() == [[0, 0, 1, 1, 0]]
    assert operators.crossover("blend", *parents, np.linspace(0, 1, 5), None, 0.5).tolist() == [[-0.5, 0, 0.5, 1, 1.5]]
    expected = 4000 * np.arange(1, 5) ** -0.5 / (np.arange(1, 5) ** -0.5).sum()
    for remainder, slack in ((True, 2), (False, 100)):
        counts = np.bincount(operators.select_by_roulette(jnp.arange(4), random.random((4000, 2)), remainder=remainder))
        assert counts == approx(expected, abs=slack)

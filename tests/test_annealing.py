"""The search behind `auto`, on functions that know no water."""

import jax.numpy as jnp
import numpy as np
import pytest
from landscapes import TRACES, Bowl, unit
from pytest import approx

import resjax
from resjax.optimizers._auto import islands
from resjax.optimizers._auto.islands import Islands
from resjax.optimizers._interface import Function
from resjax.optimizers._run import run_campaign


def run(problem, generations=399, **keys):
    return run_campaign(Islands(problem, generations, **keys))


def test_bounds_are_kept_and_searches_that_agree_end_it():
    outcome = run(Bowl(centre=2.0), 10**5)
    assert (outcome.status, outcome.best_cost) == ("converged", 12)
    assert outcome.evaluations == 8 * 16 * len(outcome.progress.history)


def test_the_best_never_worsens_and_belongs_to_its_candidate():
    outcome = run(Bowl(), 2500)
    assert (np.diff(outcome.progress.history[:, 0]) <= 0).all()
    assert outcome.progress.history[-1] == outcome.best_cost < 1e-4
    assert outcome.best_cost == approx(((outcome.best_genes - 0.3) ** 2).sum(), rel=1e-3)


def test_the_seed_decides_and_a_new_one_does_not_compile_again():
    first = run(Bowl(), seed=1).best_genes
    TRACES.clear()
    assert (run(Bowl(), seed=1).best_genes == first).all()
    assert (run(Bowl(), seed=2).best_genes != first).any()
    assert not TRACES


def test_a_run_cut_short_within_a_block_goes_on_exactly():
    resumed = run_campaign(Islands(Bowl(), 2100), start=run(Bowl(), 1777).progress).progress
    unbroken = run(Bowl(), 2100).progress
    assert (resumed.history == unbroken.history).all()
    assert (resumed.genes == unbroken.genes).all()


@pytest.mark.slow
def test_independent_islands_learn_nothing_from_the_others():
    """Their agreement is offered as evidence, so a needle that the first island is given must reach heirs only."""
    needle = Function(unit(12), lambda genes: jnp.where((genes == 0.75).all(axis=1), -1, genes.sum(axis=1)))
    progress = run(needle, 3999, guesses=np.full((1, 12), 0.75)).progress
    knows = progress.found_costs < 0
    assert list(np.flatnonzero(knows[progress.found_alone])) == [0]
    assert knows[~progress.found_alone].any()


def test_a_nan_never_wins():
    assert run(Bowl(nan_below=0.5)).best_genes[0] == approx(0.505, abs=0.005)
    with pytest.raises(resjax.InputError, match="NaN"):
        run(Bowl(nan_below=2.0))


@pytest.mark.slow
def test_it_finds_the_minimum_of_rastrigins_function_with_a_short_last_curve():
    def rastrigin(genes):
        x = 10.24 * (genes - 0.4)
        return 1 + (x**2 + 10 - 10 * jnp.cos(2 * np.pi * x)).sum(axis=1)

    assert run(Function(unit(14), rastrigin), 8000).best_cost == approx(1, abs=0.01)


def test_without_agreement_it_ends_when_more_work_stops_paying(monkeypatch):
    monkeypatch.setattr(islands, "_EVALUATION_BUDGET", 1e6)
    monkeypatch.setattr(islands, "_MIN_GENERATIONS", 0)
    monkeypatch.setattr(islands, "MIN_AGREEING", 10**6)
    outcome = run(Bowl(centre=2.0), 10**5)
    assert (outcome.status, outcome.evaluations) == ("no more gain", approx(1e6, rel=0.06))

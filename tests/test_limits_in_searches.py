"""Searches under limits: the best rule lies on a limit's edge, and must survive round-off. Limits on unseen years."""

import numpy as np
import pytest
from helpers import small
from pytest import approx

import resjax
from resjax._optimization import cross_validation
from resjax._optimization.cross_validation import joined_folds
from resjax._optimization.feasibility_repair import Repair
from resjax._optimization.request import Request, checked_spec
from resjax._optimization.search import Search
from resjax._simulation.model import build_model
from resjax._simulation.runs import trace
from resjax._simulation.scores import score_of
from resjax._study.curves import standard_rule


def draining(limit, ordinates=1, storage=60):
    """Six months of a demand of 10, with no inflow."""
    return small([0] * 6, 10, keys={"policy": {"ordinates": ordinates}, "limit": limit}, initial_storage=storage)


KEEPS_10 = {"measure": "lowest_storage", "at_least": 10}
ON_PAPER = [
    (draining(KEEPS_10), 100),  # the last month gets nothing
    # Four months get all of the 40 that they ask for, and two share the other 5.
    (draining({"measure": "time_reliability", "at_least": 0.66}, 12, storage=45), 2 * 7.5**2),
]


@pytest.mark.slow
@pytest.mark.parametrize(("study", "best"), ON_PAPER)
def test_the_best_rule_is_returned_and_is_the_one_that_searches_agree_on(study, best):
    for seed in range(4):
        result = resjax.optimize(study, seed=seed, generations=1199, evidence=False)
        assert result.objective == approx(best, rel=1e-4)
        assert result.agreement["agreeing"] >= 6
        assert resjax.simulate(study, result).limits[0]["met"]


@pytest.mark.slow
def test_every_run_keeps_its_best_rule():
    result = resjax.optimize(draining(KEEPS_10), "de", population=16, generations=150, runs=5, evidence=False)
    assert result.runs["objectives"] == approx([100] * 5, rel=1e-4)
    assert result.agreement == {"searches": 5, "agreeing": 5}


@pytest.mark.slow
def test_a_front_keeps_its_point_on_the_edge():
    objectives = ["squared-deficit", "mean-shortage"]
    result = resjax.optimize(draining(KEEPS_10), "nsga2", objectives=objectives, population=16, evidence=False)
    assert result.objective == approx(100, rel=1e-4)
    assert result.limits[0]["met"]


@pytest.mark.slow
def test_a_rule_that_is_outside_in_many_steps_is_moved_back_at_no_cost():
    # Each of the first four months lacks just enough to fail.
    study, best = ON_PAPER[1]
    search = Search.checked(study._system, Request(spec=checked_spec("auto", {}, 0)))
    genes = np.array([35, 25, 15, 5, 2.5, *[0] * 7]) + np.array([2e-5, 4e-5, 6e-5, 8e-5, *[0] * 8])
    problem = search.problem
    assert not problem.is_feasible(problem.float64_cost(search.encoding.rule(genes)))
    for seed in range(10):
        repaired = Repair(problem, genes[None], np.random.default_rng(seed)).repair_nearby(genes, np.float64(best))
        assert problem.float64_cost(search.encoding.rule(repaired)) == approx(best, rel=1e-4)


@pytest.mark.slow
def test_the_run_of_each_fold_is_audited(monkeypatch):
    def leaking(model, rule, inflows):
        run = trace(model, rule, inflows)
        (lake,) = run.places
        return run._replace(places=(lake._replace(storage=lake.storage - 4 * (np.arange(24) == 2)),))

    monkeypatch.setattr(cross_validation, "trace", leaking)
    with pytest.raises(
        resjax.ResjaxError, match="for fold 1 of the cross-validation failed in step 3, from 2001-03-01"
    ):
        resjax.optimize(small(([20] * 6 + [0] * 6) * 2, 14), "de", population=8, generations=2)


def test_limits_on_the_years_left_out_on_paper():
    # Each year brings 120 in its first month. One rule lets the lake empty, and the other keeps 30 in it.
    limits = [
        {"measure": "time_reliability", "at_least": 0.9},
        {"measure": "lowest_storage", "at_least": 5},
        {"measure": "final_storage", "at_least": 5},
    ]
    system = small(([120] + [0] * 11) * 2, 10, keys={"limit": limits}, capacity=200, initial_storage=0)._system
    model = build_model(system)
    empties = standard_rule(system)
    keeps = standard_rule(system)
    keeps.curves[1] = 30
    emptied, kept = (trace(model, rule, system.inflows) for rule in (empties, keeps))

    # Only the first year of the rule that keeps 30 is short, in its last three months.
    score = score_of(model, joined_folds(system.calendar, [kept, emptied]))
    assert score == (300, [(21 / 24, False), (0, False), (0, False)])
    score = score_of(model, joined_folds(system.calendar, [emptied, kept]))
    assert score == (0, [(1, True), (0, False), (30, True)])

"""A search as a specification, a run and an outcome."""

import numpy as np
import pytest
from landscapes import Bowl

import resjax
from resjax.optimizers import _methods
from resjax.optimizers._methods import method_named
from resjax.optimizers._search import Controls, Hints, SearchSpec, run, run_parallel


def de(generations, **hints):
    """Specify the same shapes as the suite of all optimisers, so that they share compiled code."""
    changes = {"population": 40, "runs": 3, "generations": generations}
    return SearchSpec.checked(method_named("de"), changes, hints=Hints(**hints))


def auto(generations, **changes):
    return SearchSpec.checked(method_named("auto"), {"generations": generations, **changes}, hints=Hints(scenarios=2))


def resuming(folder, *fingerprints):
    return Controls(folder, fingerprints, resume=True)


def test_an_outcome_tells_how_the_search_went():
    spec = de(10)
    outcome = run(spec, Bowl(centre=2.0, depth=0.0))
    assert (outcome.status, outcome.generations, outcome.evaluations) == ("generations used", 10, 11 * 120)
    assert outcome.settings == spec.settings
    assert spec.width == len(outcome.population) == 120
    assert (outcome.history.shape, outcome.candidates.shape) == ((11, 3), (3, 12))
    assert outcome.agreement() == (3, 3)
    assert outcome.agreement(np.array([1, 1.00001, 2])) == (3, 2)
    assert 40 <= outcome.candidates_per_device <= 120


def test_starts_are_always_taken_but_guesses_only_by_auto_or_for_a_warm_start():
    best = np.full((1, 12), 0.3, np.float32)
    assert run(de(0, starts=best), Bowl()).best_cost == 0
    assert run(de(0, guesses=best), Bowl()).best_cost > 0
    assert run(de(0, guesses=best, warm_start=True), Bowl()).best_cost == 0
    assert run(auto(0).with_hints(guesses=best), Bowl()).best_cost == 0


def test_searches_side_by_side_end_as_they_would_alone():
    problems = [Bowl(centre=0.2), Bowl(centre=0.7)]
    for problem, outcome in zip(problems, run_parallel(de(60), problems), strict=True):
        assert outcome.status == "generations used"
        assert (outcome.history == run(de(60), problem).history).all()


def test_a_checkpoint_is_accepted_under_an_earlier_fingerprint_and_saved_under_the_first(tmp_path):
    def never_needed(settings):
        raise AssertionError

    run(de(5), Bowl(), resuming(tmp_path, lambda _: "old"))
    with pytest.raises(resjax.InputError, match="another study"):
        run(de(10), Bowl(), resuming(tmp_path, lambda _: "new", lambda _: "other"))
    run(de(10), Bowl(), resuming(tmp_path, lambda _: "new", lambda _: "old", never_needed))
    resumed = run(de(20), Bowl(), resuming(tmp_path, lambda _: "new", never_needed))
    assert (resumed.history == run(de(20), Bowl()).history).all()
    with pytest.raises(resjax.InputError, match="has made 20 generations, more than the 10 asked for"):
        run(de(10), Bowl(), resuming(tmp_path, lambda _: "new"))


def test_islands_fill_a_gpu_unless_the_user_or_a_checkpoint_has_chosen(tmp_path, monkeypatch):
    controls = resuming(tmp_path, lambda settings: f"{settings['islands']} islands")
    narrow = auto(0).with_settings(islands=2)
    with monkeypatch.context() as patch:
        patch.setattr(_methods, "on_cpu", lambda: False)
        patch.setattr(_methods, "candidates_to_fill_gpus", lambda: 2 * 8 * 16)
        assert run(narrow, Bowl(), controls).settings["islands"] == 8
        for unchanged in (auto(0, islands=2), narrow.with_hints(scenarios=None)):
            assert unchanged.method.fitted_to_device(unchanged, 12, None).settings["islands"] == 2
    assert run(narrow, Bowl(), controls).settings["islands"] == 8
    assert narrow.settings["islands"] == 2

"""Limits are checked on synthetic sets that a search never saw, and the advice heeds that."""

import numpy as np
import pytest
from helpers import small
from test_recommend import DRY_SUMMERS, fit

import resjax
from resjax._optimization import policy_selection
from resjax._optimization.search import Search


@pytest.mark.slow
def test_a_limit_that_only_the_fresh_sets_break(monkeypatch, tmp_path):
    def draw_sets(self, count, stream):
        """Return 12 Mm3 in every month, but nothing at all in a fifth of the fresh sets."""
        sets = np.full((count, 1, 36), 12.0)
        sets[: stream * count // 5] = 0
        return sets

    monkeypatch.setattr(Search, "_draw_sets", draw_sets)
    monkeypatch.setattr("resjax._optimization.optimized.findings_on_sets", lambda *_: [])
    keys = {"limit": {"measure": "time_reliability", "at_least": 0.9}, "volume_unit": "af"}
    volume = {"name": "town", "volume": {"value": 10, "unit": "Mm3"}}
    inflow = {"values": (np.array(DRY_SUMMERS) + 12.0).tolist(), "start": "2001-01", "unit": "Mm3"}
    lake = {"capacity": {"value": 100, "unit": "Mm3"}, "initial_storage": {"value": 50, "unit": "Mm3"}}
    study = resjax.Study(reservoir=lake, inflow=inflow, demand=volume, **keys)
    resjax.optimize(study, ensemble=4, generations=2, evidence=False, out=tmp_path)
    result = resjax.load_result(tmp_path)

    mean = 0.8 + 0.2 * 5 / 36  # without inflow, the lake lasts for 5 of the 36 months
    for (limit,) in (result.limits, result.baseline_limits):
        assert limit["met"]
        assert limit["fresh"] == {"value": pytest.approx(mean), "met": False, "chance": pytest.approx(0.8)}
    assert result.advice == "neither"
    text = " ".join(repr(result).split())
    assert "breaks a limit by the mean of the fresh sets" in text
    assert (
        "broken in 20% of 500 fresh sets that the search never saw; by the mean of those it is broken, at 82.78%"
        in text
    )


@pytest.mark.parametrize(
    ("tried", "index"),
    [
        ([fit(9, 9), fit(5, 5)._replace(breaks_limit_on_sets=True), fit(6, 6)], 2),
        ([fit(9, 9), fit(10, 10)._replace(baseline_breaks_limit_on_sets=True)], 1),
    ],
)
def test_the_choice_counts_the_limits_on_fresh_sets(tried, index):
    system = small([0], 1, keys={"limit": {"measure": "lowest_storage", "at_least": 25}})._system
    assert policy_selection._index_of_choice(system, tried) == index

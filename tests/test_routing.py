"""Routing floods: steps that are too long, and the starts on the top curve."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import resjax
from resjax._planning import level_pool

GATED = {"level": [100, 110, 110.1, 120], "storage": [0, 10, 10.36, 46], "outflow": [0, 0, 500, 1000]}
WEIR = {"level": [0, 8, 12], "storage": [0, 8, 12], "outflow": [0, 0, 400]}
FLOOD = pd.Series([0, 100, 200, 100, 0, 0, 0])


def lake(table, keys=None, **reservoir):
    geometry = table | {"outflow_unit": "m3/s"}
    return resjax.Study(reservoir={"capacity": table["storage"][1], "geometry": geometry} | reservoir, **(keys or {}))


def integrated(table, flood, level):
    """Return the storages at the rows in Mm3, and the peak storage, from SciPy's solution of dS/dt = I − O(S)."""
    hours = flood.index.to_numpy(float)

    def gain(hour, storage):
        return (
            np.interp(hour, hours, flood.to_numpy()) - np.interp(storage, table["storage"], table["outflow"])
        ) * 36e-4

    storages = [np.interp(level, table["level"], table["storage"])]
    peak = storages[0]
    for span in pairwise(hours):
        within = np.linspace(*span, 2001)
        course = solve_ivp(gain, span, storages[-1:], "LSODA", within, rtol=1e-11, atol=1e-12).y[0]
        storages.append(course[-1])
        peak = max(peak, course.max())
    return np.array(storages), peak


def random_flood(seed):
    """Return a table with flat and steep parts, a ragged flood with uneven steps, and a level to start from."""
    random = np.random.default_rng(seed)
    storages = np.append(0, np.cumsum(10 ** random.uniform(-2.5, 1, 5)))
    outflows = np.append(0, np.cumsum(random.uniform(0, 200, 5) * (random.random(5) > 0.3)))
    table = {"level": np.arange(7), "storage": np.append(storages, 500), "outflow": np.append(outflows, 3000)}
    hours = np.cumsum(10 ** random.uniform(-1, 1, 12))
    return table, pd.Series(random.uniform(0, 600, 12) * (random.random(12) > 0.3), hours), random.uniform(0, 5)


def test_a_gated_lake_gives_the_peak_of_five_second_steps():
    result = resjax.route(lake(GATED), pd.Series([0, 100, 200, 300, 200, 100, 0, 0]), unit="m3/s", level=110)
    assert result.peak_outflow == approx(286.2, abs=0.1)
    assert result.hydrograph.index.tolist() == list(range(8))
    assert "hour 3.14, between two rows" in result.findings[0]  # 3 + 0.2 · ln 2, as the lake responds in 0.2 hours


@pytest.mark.parametrize("seed", range(8))
def test_random_floods_agree_with_a_fine_integration(seed):
    table, flood, level = random_flood(seed)
    result = resjax.route(lake(table), flood, unit="m3/s", level=level)
    storages, peak = integrated(table, flood, level)
    peak_outflow = np.interp(peak, table["storage"], table["outflow"])
    assert result.peak_outflow == approx(peak_outflow, rel=0.01)
    assert result.peak_storage - storages[0] == approx(peak - storages[0], rel=0.01, abs=1e-9)
    outflows = np.interp(storages, table["storage"], table["outflow"])
    np.testing.assert_allclose(result.hydrograph.outflow, outflows, atol=0.05 * peak_outflow)


def test_a_peak_between_two_rows_counts_though_the_step_is_stable():
    # A linear lake that responds in one step, under an inflow that falls from 100 to 0 in that step:
    # O = 100 · (2 − t − 2·exp(−t)), which is highest at t = ln 2. One step of the method gives 33.3.
    table = {"level": [0, 1], "storage": [0, 3.6], "outflow": [0, 1000]}
    result = resjax.route(lake(table), pd.Series([100, 0, 0]), unit="m3/s", level=0)
    assert result.peak_outflow == approx(100 * (1 - np.log(2)), rel=1e-3)
    assert result.peak_level == approx(0.1 * (1 - np.log(2)), rel=1e-3)


def test_steps_that_are_short_enough_are_not_subdivided():
    outflows = [0]
    for before, after in pairwise(FLOOD):  # the lake responds in 10,000 s
        outflows.append(outflows[-1] + (before + after - 2 * outflows[-1]) * 3600 / 23_600)
    result = resjax.route(lake(WEIR), FLOOD, unit="m3/s", level=8)
    assert result.hydrograph.outflow.tolist() == approx(outflows, rel=1e-10)
    assert result.findings == []


def test_a_lake_that_responds_at_once_passes_its_inflow_and_rests_on_the_foot_of_its_table():
    table = {"level": [0, 1], "storage": [0, 1e-4], "outflow": [0, 1000]}
    result = resjax.route(lake(table), pd.Series(FLOOD.to_numpy(), 24 * FLOOD.index), unit="m3/s", level=0)
    assert result.hydrograph.outflow.tolist() == approx(FLOOD.tolist(), abs=0.05)
    assert result.hydrograph.outflow.min() >= 0


@pytest.mark.parametrize(
    ("outflows", "flood", "words"),
    [([0, 20], [0, 0, 24, 0], None), ([0, 20], [0, 60, 0, 0], "rises above"), ([5, 20], [0, 0], "falls below")],
)
def test_only_the_true_course_can_leave_the_table(outflows, flood, words):
    study = lake({"level": [0, 1], "storage": [0, 0.03], "outflow": outflows})
    if words is None:
        assert resjax.route(study, pd.Series(flood), unit="m3/s", level=0.2).peak_level < 1
    else:
        with pytest.raises(resjax.InputError, match=words):
            resjax.route(study, pd.Series(flood), unit="m3/s", level=0.2)


def test_the_work_is_limited(monkeypatch):
    monkeypatch.setattr(level_pool, "MAX_HALVINGS", 5)
    with pytest.raises(resjax.InputError, match="must be halved more than the limit"):
        resjax.route(lake(GATED), FLOOD, unit="m3/s", level=110)
    assert "too long to be subdivided" in resjax.route(lake(WEIR), FLOOD, unit="m3/s", level=8).findings[0]


def test_a_lake_that_has_kept_the_whole_flood_is_not_still_rising():
    result = resjax.route(lake(WEIR), FLOOD[:5], unit="m3/s", level=0)
    assert (result.peak_storage, result.findings) == (approx(1.44), [])

"""A process that makes many calls compiles few programs, and keeps a bounded number. All is counted, and not timed."""

import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import plain_loop, random_case, stepped_both_ways
from pytest import approx

import resjax
from experiments.long_session import LIMITS, daily_record, follow, lake, river
from resjax._engine import retention
from resjax._engine.entry import jit64_unfused

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@on_linux
@pytest.mark.slow
@pytest.mark.parametrize(("study_of", "step"), [(lake, "month"), (lake, "10-day"), (river, "day")])
def test_windows_of_other_starts_and_lengths_compile_nothing(study_of, step):
    record = daily_record()
    shortest = {"month": 800, "10-day": 800, "day": 70}[step]
    windows = [record.iloc[first : first + shortest + 11 * number] for number, first in enumerate(range(0, 1500, 333))]
    calls = (partial(resjax.simulate, study_of(window, step=step, limit=LIMITS)) for window in windows)
    retention.PROGRAMS.forget_all()  # so that they are not forgotten halfway
    course = follow(calls)
    assert course["compilations"].iloc[0] > 0
    assert course["compilations"].iloc[1:].sum() == 0


@stepped_both_ways
@pytest.mark.parametrize(("steps", "first_month"), [(2, 2), (128, 12), (129, 3)])
def test_padding_reaches_neither_a_run_nor_its_limits(steps, first_month):
    case, study, curves = random_case(5, steps=steps, first_month=first_month)
    limits = [
        {"measure": "final_storage", "at_least": 1},
        {"measure": "volume_reliability", "demand": "farms", "at_least": 0.5},
    ]
    result = resjax.simulate(study.replace(limit=limits), curves)
    expected = plain_loop(case, curves)
    storages = expected["storage"]
    reliability = 1 - expected["deficit.farms"].sum() / study.demand["farms"].sum()
    assert result.series["storage"].to_numpy() == approx(storages)
    assert [limit["value"] for limit in result.limits] == approx([storages[-1], reliability])


@stepped_both_ways
def test_no_water_is_called_for_a_step_after_the_record():
    """The town can get only what leaves the dam in the first two of four months, so the dam ends with 60 − 2 × 19."""
    no_flow = 0 * daily_record().loc["2001-01":"2001-04"]
    assert resjax.simulate(river(no_flow)).series["dam.storage"].tolist() == approx([41, 22, 22, 22])


def programs_alive():
    return len(jax.devices()[0].client.live_executables())


@jit64_unfused()
def spread(values):
    return jnp.sin(values).std()


@pytest.mark.slow
def test_programs_are_forgotten_when_they_are_too_many(monkeypatch):
    monkeypatch.setattr(retention, "MAX_PROGRAMS", 4)
    retention.PROGRAMS.forget_all()
    before = programs_alive()
    kept = []
    for size in range(2, 12):
        assert spread(np.arange(size, dtype=float)) == approx(np.sin(np.arange(size)).std())
        kept.append(programs_alive() - before)
    assert kept == [1, 2, 3, 4, 1, 2, 3, 4, 1, 2]


@pytest.mark.slow
def test_a_users_own_programs_are_forgotten_only_when_maps_are_still_short(monkeypatch):
    """Here each program takes one map, of 20 that the system allows."""
    jax.clear_caches()
    retention.PROGRAMS.forget_all()
    before = programs_alive()
    monkeypatch.setattr(retention, "count_memory_maps", lambda: programs_alive() - before)
    monkeypatch.setattr(retention, "_map_limit", lambda: 20)
    users_own = jax.jit(lambda values: values.sum())
    for size in range(1, 4):
        users_own(np.ones(size))
    for size in range(1, 13):
        spread(np.ones(size))
        assert 3 < programs_alive() - before <= 11
    for size in range(4, 16):
        users_own(np.ones(size))
    spread(np.ones(1))
    assert programs_alive() - before == 1

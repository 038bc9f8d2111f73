"""Faults are planted in the model, to see that the audit finds each and names its step."""

import jax
import numpy as np
import pytest
from helpers import dam, river, small, stepped_in_numpy
from pytest import approx

import resjax
from resjax._model import operation, step, transfers
from resjax._model.balance import Balance

STEEP_SIDES = {"level": [0, 1, 9], "storage": [0, 3e4, 1e6], "area": [3e4, 7e4, 9e4]}


@pytest.fixture
def compiled_afresh():
    """Keep a planted fault out of the code that other tests have compiled, and theirs out of this one."""
    jax.clear_caches()
    yield
    jax.clear_caches()


def plant_release_from_dead_storage(monkeypatch):
    monkeypatch.setattr(operation.LocalOperation, "available", lambda self, inflow: self.place.storage + inflow)


@stepped_in_numpy
def test_a_transfer_that_makes_water(monkeypatch):
    monkeypatch.setattr(transfers, "_leaving_enough_below", lambda river, number, wanted: wanted)
    canals = [{"from": "Lower", "to": "B", "limit": 10}, {"from": "Upper", "to": "A", "limit": 10}]
    places = dam("Upper", None, "Lower", [20, 14]), dam("Lower", None), dam("A", 0), dam("B", 0)
    with pytest.raises(resjax.ResjaxError, match="step 2, from 2023-02-01: 'Lower' gains 6 Mm3 from nowhere"):
        resjax.simulate(river(*places, demands=[("A", 0)], transfer=canals))


@stepped_in_numpy
def test_a_release_from_dead_storage_is_told_in_the_users_unit(monkeypatch):
    plant_release_from_dead_storage(monkeypatch)
    with pytest.raises(resjax.ResjaxError, match="step 3, from 2001-03-01: 'Reservoir' gives 5 af from under its dead"):
        resjax.simulate(small([0, 0, 0], 15, keys={"volume_unit": "af"}, dead_storage=10))


@stepped_in_numpy
def test_a_release_over_the_outlet_limit(monkeypatch):
    monkeypatch.setattr(step, "flood_release", lambda dam, now, above_top, release: above_top)
    with pytest.raises(resjax.ResjaxError, match=r"step 1, .* releases 13 Mm3 more than its outlets"):
        resjax.simulate(small([10], 1, drawdown=1, flood_curve=40, outlet_limit=7))


@stepped_in_numpy
def test_evaporation_that_the_area_does_not_give(monkeypatch):
    def leaking(table, losses, storage, inflow, release, top, called_release):
        return Balance(storage + inflow - release - 3, 0 * storage, 3 + 0 * storage)

    monkeypatch.setattr(step, "balance", leaking)
    with pytest.raises(resjax.ResjaxError, match="evaporates 2 Mm3 more than its area allows"):
        resjax.simulate(small([0], 1, area={"intercept": 10}, net_evaporation_mm=100))


@pytest.mark.slow
def test_monte_carlo_names_the_set(monkeypatch, compiled_afresh):
    plant_release_from_dead_storage(monkeypatch)
    sets = np.full((3, 12), 15.0)
    sets[2, 4:] = 0
    with pytest.raises(resjax.ResjaxError, match="on set 3 failed in step 7"):
        resjax.monte_carlo(small([15] * 12, 15, dead_storage=10), inflows=sets)


@stepped_in_numpy
def test_a_loss_that_an_empty_lake_cannot_give_passes_with_a_finding():
    result = resjax.simulate(small([-60, 0], 0))
    assert result.totals["evaporation"] == approx(-10)
    assert "negative inflow of 'Reservoir' takes 10 Mm3 more" in " ".join(result.findings)


@stepped_in_numpy
def test_rain_on_a_lake_with_a_flat_bed_passes():
    table = {"level": [0, 0.001, 10], "storage": [0, 0.001, 100], "area": [0, 9, 11]}
    result = resjax.simulate(small([0, 0], 0, initial_storage=0, geometry=table, net_evaporation_mm=-100))
    assert (result.series.evaporation <= 0).all()


@stepped_in_numpy
@pytest.mark.parametrize("lake", [{"area": {"slope": 0.05, "intercept": 3e4}}, {"geometry": STEEP_SIDES}])
def test_round_off_in_an_empty_lake_without_inflow_or_demand_passes(lake):
    depths = np.random.default_rng(0).uniform(-50, 200, 12)
    result = resjax.simulate(small([0] * 24, 0, initial_storage=0, capacity=1e6, net_evaporation_mm=depths, **lake))
    assert result.totals["evaporation"] == approx(-result.final_storage, abs=1e-6)

"""Round-off does not choose the zone of a lake that a transfer leaves exactly on a curve."""

import numpy as np
import pytest
from helpers import stepped_both_ways

import resjax

INFLOWS = np.random.default_rng(0).uniform(11, 20, 60).round(1)


def study_with(transfer, inflow_of_lake, other_storage):
    def reservoir(name, capacity, storage, inflows):
        inflow = {"values": inflows, "start": "2001-01"}
        return {"name": name, "capacity": capacity, "initial_storage": storage, "inflow": inflow}

    return resjax.Study(
        reservoir=[reservoir("lake", 100, 40, inflow_of_lake), reservoir("other", 2000, other_storage, 0 * INFLOWS)],
        demand={"at": "lake", "volume": 10.3, "supply": [1, 0.5]},
        transfer=transfer | {"limit": 50},
        policy={"kind": "zones"},
    )


def curves_with(lower):
    return np.repeat([[100], [lower], [2000], [0]], 12, axis=1)


@stepped_both_ways
@pytest.mark.parametrize("lower", [30, 30.1])
def test_a_lake_that_is_drawn_down_to_its_curve_gives_full_supply(lower):
    study = study_with({"from": "lake", "to": "other"}, INFLOWS, 0)
    assert resjax.simulate(study, curves_with(lower)).objective == 0
    assert resjax.evaluate(study, curves_with(lower)) == 0


@stepped_both_ways
@pytest.mark.parametrize("lower", [30, 30.1])
def test_a_lake_that_is_filled_to_its_curve_gives_full_supply(lower):
    study = study_with({"from": "other", "to": "lake", "fill_to": lower}, INFLOWS / 3, 2000)
    assert resjax.simulate(study, curves_with(lower)).objective == 0
    assert resjax.evaluate(study, curves_with(lower)) == 0

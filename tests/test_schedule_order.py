"""Schedules where the cost ties: who is served. Also a junction's outflow, and two refusals."""

import numpy as np
import pytest
from helpers import small
from pytest import approx
from scipy.optimize import linprog

import resjax

LINEAR = {"kind": "mean-shortage", "by_demand": True}
TWO = ({"name": "city", "volume": 4}, {"name": "orchards", "volume": 5})
PLANT = {"capacity_mw": 100, "efficiency": 1, "head": 100}


def served(result):
    return {name: indices["volume_reliability"] for name, indices in result.summary["indices"].items()}


def river(top_demand, low_demand, **keys):
    """A lake that holds 12 and gets no more, above a junction. Each has a demand of 4 in each of 4 months."""
    return resjax.Study(
        reservoir=[
            {
                "name": "top",
                "capacity": 50,
                "initial_storage": 12,
                "end_storage": 0,
                "inflow": {"values": [0] * 4, "start": "2001-01"},
                "downstream": "low",
            }
        ],
        junction=[{"name": "low"} | keys.pop("junction", {})],
        demand=[
            {"name": "farms", "volume": 4, "reservoir": "top"} | top_demand,
            {"name": "city", "volume": 4, "reservoir": "low"} | low_demand,
        ],
        **{"objective": LINEAR, "policy": {"priorities": "river"}} | keys,
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "dp", "ga", "dp-ga"])
def test_water_is_saved_for_the_first_demand(method):
    # 20 in store, and 36 wanted. Any use of it all costs the same, and the city needs 16.
    result = resjax.schedule(small([0] * 4, TWO, keys={"objective": LINEAR}, initial_storage=20), method)
    assert result.objective == approx(16 * 3, rel=1e-4)
    assert served(result) == approx({"city": 1, "orchards": 0.2}, rel=1e-3)
    assert result.summary["indices"]["city"]["time_reliability"] == 1


@pytest.mark.slow
def test_a_weight_is_no_tie_and_equals_lose_the_same_share():
    demands = (
        {"name": "a", "volume": 2, "priority": 1},
        {"name": "b", "volume": 6, "priority": 1},
        {"name": "dear", "volume": 1, "priority": 2, "weight": 2},
    )
    result = resjax.schedule(small([0] * 4, demands, keys={"objective": LINEAR}, initial_storage=20))
    assert served(result) == approx({"a": 0.5, "b": 0.5, "dear": 1})


@pytest.mark.slow
@pytest.mark.parametrize("horizon", ["record", "yearly", "average-year"])
def test_each_demand_gets_what_a_programme_in_order_of_priority_gives(horizon):
    inflow = np.random.default_rng(3).lognormal(1.5, 1.3, 12)
    volumes = [3, 4, 5]
    demands = tuple({"name": f"d{index}", "volume": volume} for index, volume in enumerate(volumes))
    study = small(inflow, demands, keys={"objective": "mean-shortage"}, capacity=25, initial_storage=10)

    # The variables are each demand's deliveries and then the spills, whose running sum keeps the lake in its bounds.
    let_out = np.tile(np.tri(12), 4)
    water = 10 + inflow.cumsum()
    rows = [*let_out, *-let_out]
    limits = [*water, *(25 - water)]
    bounds = [(0, volume) for volume in (*volumes, None) for _ in range(12)]
    most = []
    for counted in ([1, 1, 1, 0], *np.eye(4)[:3]):
        aim = -np.repeat(counted, 12)
        most.append(-linprog(aim, rows, limits, bounds=bounds).fun)
        rows.append(aim)
        limits.append(1e-9 - most[-1])
    result = resjax.schedule(study, horizon=horizon)
    assert list(served(result).values()) == approx(np.array(most[1:]) / volumes / 12, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("farms", "city", "first"),
    [
        ({"priority": 3}, {"priority": 1}, "city"),
        ({}, {"priority": 7}, "city"),
        ({"priority": 1}, {"priority": 1}, "farms"),
        ({}, {}, "farms"),
    ],
)
def test_ties_between_places_go_by_priority_and_then_to_the_upper(farms, city, first):
    assert served(resjax.schedule(river(farms, city))) == approx({"farms": 0, "city": 0, first: 0.75}, abs=1e-6)


@pytest.mark.slow
def test_a_cost_that_ignores_shortage_still_serves_the_demands():
    study = small([0] * 4, TWO, keys={"objective": "flood"}, initial_storage=20, safe_release=30)
    assert served(resjax.schedule(study)) == approx({"city": 1, "orchards": 0.2})


@pytest.mark.slow
def test_sdp_saves_water_for_the_first_demand():
    study = small([12, 0] * 6, TWO, keys={"objective": LINEAR}, capacity=50, initial_storage=0)
    result = resjax.stochastic_dp(study, classes=1)
    assert result.objective == approx(36)
    assert served(result) == approx({"city": 1, "orchards": 0.4})


@pytest.mark.slow
def test_a_junctions_flood_is_what_flows_on():
    # 20 a month join above the city, which takes 4 and returns 1. That leaves 17, or 7 over the safe release.
    junction = {"safe_release": 10, "inflow": {"values": [20] * 4, "start": "2001-01"}}
    study = river({}, {"returns": 0.25}, junction=junction, objective="flood")
    assert resjax.simulate(study).objective == approx(4 * 7**2)
    assert resjax.schedule(study).objective == approx(4 * 7**2)
    assert resjax.optimize(study, generations=1).bound == approx(4 * 7**2, rel=1e-5)


@pytest.mark.slow
def test_a_year_may_start_with_only_round_off_in_store():
    result = resjax.schedule(small([275] * 6 + [0] * 18, 40), horizon="yearly")
    assert result.objective == approx(6 * (40 - 100 / 6) ** 2 + 12 * 40**2)


@pytest.mark.parametrize(
    ("reservoir", "keys", "advice"),
    [
        ({}, {}, "use the method dp$"),
        ({}, {"step": "day"}, "cannot plan for daily steps; use optimize"),
        ({"spillway": False}, {}, "cannot plan for spillway = false; use optimize"),
        ({"downstream": "weir"}, {"junction": [{"name": "weir"}]}, "cannot plan for a network; use optimize"),
    ],
)
def test_dp_is_advised_only_where_it_can_plan(reservoir, keys, advice):
    keys = keys | {"objective": "energy", "hydropower": PLANT}
    study = small([1] * 4, {"volume": 1, "reservoir": "lake"}, "2001-01-01", keys, name="lake", **reservoir)
    with pytest.raises(resjax.InputError, match=advice):
        resjax.schedule(study)

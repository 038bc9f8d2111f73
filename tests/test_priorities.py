"""Priority along the whole river, solved on paper."""

import pytest
from helpers import dam, river, stepped_in_numpy
from pytest import approx

import resjax

pytestmark = stepped_in_numpy
ALONG_THE_RIVER = {"priorities": "river"}


def deliveries(*places, demands, curves=None, policy=None, **keys):
    """Return what each demand gets over the run. Each is a place, a volume, a priority and perhaps more keys."""
    ranked = [(at, volume, {"priority": priority, **dict(*more)}) for at, volume, priority, *more in demands]
    result = resjax.simulate(river(*places, demands=ranked, policy=ALONG_THE_RIVER | (policy or {}), **keys), curves)
    shares = result.indices.volume_reliability
    return [shares[f"use {number}"] * demand[1] * result.steps for number, demand in enumerate(demands)]


@pytest.mark.parametrize("kind", ["two-curve", "ramp", "zones", "hedging"])
def test_a_senior_demand_below_goes_before_a_junior_one_above(kind):
    demands = [("A", 2, 1), ("A", 10, 3), ("Town", 8, 1), ("Town", 1, None)]
    found = deliveries(dam("A", 14, "Town", [0]), dam("Town", None), demands=demands, policy={"kind": kind})
    assert found == approx([2, 4, 8, 0])


def test_of_equals_the_upper_goes_first_and_those_at_one_place_share():
    demands = [("Town", 8, 1), ("Town", 4, 1), ("A", 10, 1)]
    assert deliveries(dam("A", 13, "Town", [0]), dam("Town", None), demands=demands) == approx([2, 1, 10])


def test_a_junior_demand_may_take_what_it_returns():
    demands = [("A", 10, 2, {"returns": 0.6}), ("Town", 8, 1)]
    assert deliveries(dam("A", 10, "Town", [0]), dam("Town", None), demands=demands) == approx([5, 8])


def test_a_senior_demand_is_served_from_the_branch_that_can_spare_it():
    places = dam("A", 10, "Town", [0]), dam("B", 10, "Town"), dam("Town", None)
    assert deliveries(*places, demands=[("A", 9, 3), ("B", 9, 2), ("Town", 6, 1)]) == approx([5, 9, 6])


def test_an_outlet_is_shared_in_order_of_priority():
    places = dam("A", 50, "Town", [0], outlet_limit=9), dam("Town", None)
    assert deliveries(*places, demands=[("A", 5, 2), ("Town", 6, 1)]) == approx([3, 6])


def test_a_junior_demand_is_not_cut_for_water_that_could_not_pass_an_outlet():
    places = dam("Top", 10, "A", [0]), dam("A", 0, "Town", outlet_limit=3), dam("Town", None)
    assert deliveries(*places, demands=[("Top", 9, 2), ("Town", 6, 1)]) == approx([7, 3])


def test_a_junior_demand_gives_up_what_would_spill_down_to_a_senior_one():
    places = dam("Weir", None, "Pond", [10]), dam("Pond", 100, "Town", outlet_limit=1), dam("Town", None)
    assert deliveries(*places, demands=[("Weir", 9, 2), ("Town", 6, 1)]) == approx([4, 6])


def test_a_flood_goes_to_a_senior_demand_below():
    places = dam("A", 100, "Town", [0], drawdown=1, outlet_limit=10), dam("Town", None)
    demands = [("A", 8, 2, {"supply": [0.5, 0.5]}), ("Town", 4, 1)]
    assert deliveries(*places, demands=demands, policy={"kind": "zones"}, curves=[[50], [0]]) == approx([6, 4])


def test_priority_holds_across_a_delay():
    # Nothing can reach the town in January, and nothing that is released in March reaches it within the record.
    places = dam("A", 0, "Town", [10, 10, 10], travel_steps=1), dam("Town", None)
    assert deliveries(*places, demands=[("A", 10, 2), ("Town", 8, 1)]) == approx([2 + 2 + 10, 16])


def test_a_senior_demand_draws_through_a_transfer_before_a_junior_one_at_its_source():
    canal = {"from": "A", "to": "City", "limit": 7}
    found = deliveries(
        dam("A", 10, flows=[0]), dam("City", None), demands=[("A", 10, 2), ("City", 8, 1)], transfer=canal
    )
    assert found == approx([3, 7])


def test_a_transfer_gives_way_to_a_demand_below_its_source():
    places = dam("Weir", None, "Town", [10]), dam("Town", None), dam("Pond", 0)
    study = river(*places, demands=[("Town", 8)], transfer={"from": "Weir", "to": "Pond", "limit": 9})
    result = resjax.simulate(study.replace(policy=ALONG_THE_RIVER))
    assert (result.objective, result.final_storage["Pond"]) == approx((0, 2))


def test_a_senior_demand_turns_to_another_source_so_that_a_junior_one_is_served():
    canals = [{"from": source, "to": "City", "limit": 8} for source in "AB"]
    places = dam("A", 8, "Farms", [0]), dam("B", 20), dam("Farms", None), dam("City", None)
    assert deliveries(*places, demands=[("Farms", 5, 2), ("City", 8, 1)], transfer=canals) == approx([5, 8])


@pytest.mark.parametrize(("storage", "farms", "is_noticed"), [(14, 3, True), (18, 3, False), (14, 1, False)])
def test_by_place_a_notice_tells_when_a_junior_demand_above_is_served_first(storage, farms, is_noticed):
    demands = [("A", 10, {"priority": farms}), ("Town", 8, {"priority": 1})]
    result = resjax.simulate(river(dam("A", storage, "Town", [0]), dam("Town", None), demands=demands))
    words = "'use 1' goes short in 1 step in which water is taken above it at a lower priority, by 'use 0'"
    assert any(notice.startswith(words) for notice in result.notices) == is_noticed


def test_too_many_ways_through_the_transfers_are_refused():
    places = [dam(name, 9, flows=[1]) for name in "ABCDE"]
    canals = [{"from": a, "to": b, "limit": 1} for a in "ABCDE" for b in "ABCDE" if a != b]
    with pytest.raises(resjax.InputError, match="200 ways"):
        deliveries(*places, demands=[("A", 1, 1)], transfer=canals)


def test_a_transfer_that_gives_way_to_a_demand_above_its_source_takes_only_what_is_left():
    places = dam("Spring", None, "Weir", [10]), dam("Weir", None), dam("Pond", 0)
    canal = {"from": "Weir", "to": "Pond", "limit": 9}
    demands = [("Spring", 8, 2), ("Spring", 1, 3), ("Pond", 0, 1)]
    feeder = {"from": "Spring", "to": "Town", "limit": 1}
    found = deliveries(*places, dam("Town", None), demands=[*demands, ("Town", 1, 1)], transfer=[canal, feeder])
    assert found == approx([8, 1, 0, 1])

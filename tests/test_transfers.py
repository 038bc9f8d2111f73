"""Transfers beside each other and beside the other features, each solved on paper."""

import pytest
from helpers import dam, river, stepped_in_numpy
from pytest import approx

import resjax

pytestmark = stepped_in_numpy


def canals(*ends, limit=10):
    return [{"from": source, "to": target, "limit": limit} for source, target in ends]


def first_step(study, *columns, curves=None):
    series = resjax.simulate(study, curves).series
    return [series[column].iloc[0] for column in columns]


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_intakes_on_one_river_the_first_listed_is_served_first(order):
    places = dam("Upper", None, "Lower", [14]), dam("Lower", None), dam("A", 0), dam("B", 0)
    study = river(*places, demands=[("A", 0)], transfer=canals(("Upper", "A"), ("Lower", "B"))[::order])
    assert first_step(study, "A.storage", "B.storage") == approx([10, 4][::order])
    assert resjax.simulate(study).totals["evaporation"] == 0


def test_a_later_transfer_leaves_the_power_release_that_an_earlier_one_takes():
    plant = {"capacity_mw": 99, "efficiency": 1, "head": 10, "target": 6}
    places = dam("Lake", 9, "Weir", [0], hydropower=plant), dam("Weir", None), dam("A", 0), dam("B", 0)
    study = river(*places, demands=[("A", 0)], transfer=canals(("Weir", "A"), ("Lake", "B")))
    assert first_step(study, "A.storage", "B.storage", "Lake.storage") == approx([6, 3, 0])


def test_a_later_transfer_may_take_what_a_lake_between_makes_up_for():
    # The lake releases its 6 from storage, so all of the spring's 10 may go.
    plant = {"capacity_mw": 99, "efficiency": 1, "head": 10, "target": 6}
    places = dam("Spring", None, "Lake", [10]), dam("Lake", 50, "Weir", hydropower=plant), dam("Weir", None)
    transfers = canals(("Weir", "A"), ("Spring", "B"))
    study = river(*places, dam("A", 0), dam("B", 0), demands=[("A", 0)], transfer=transfers)
    assert first_step(study, "A.storage", "B.storage", "Lake.storage") == approx([6, 10, 44])


def test_a_later_transfer_sees_what_an_earlier_one_sent_down_its_river():
    places = dam("A", 50, flows=[0]), dam("Town", None, "Weir"), dam("Weir", None), dam("B", 0)
    study = river(*places, demands=[("Town", 8, {"returns": 0.5})], transfer=canals(("A", "Town"), ("Weir", "B")))
    assert first_step(study, "A.storage", "B.storage", "Weir.outflow") == approx([42, 4, 0])


@pytest.mark.parametrize("order", [1, -1])
def test_a_junction_in_a_canal_changes_nothing(order):
    places = dam("A", 50, flows=[0]), dam("Pumps", None), dam("City", None)
    study = river(*places, demands=[("City", 7)], transfer=canals(("A", "Pumps"), ("Pumps", "City"))[::order])
    assert first_step(study, "A.storage", "City.deficit", "Pumps.outflow") == approx([43, 0, 0])


def test_a_transfer_brings_what_is_lacking_below_its_target():
    places = dam("A", 50, flows=[0]), dam("Town", None, "City"), dam("City", None)
    study = river(*places, demands=[("Town", 2), ("City", 5)], transfer=canals(("A", "Town")))
    assert first_step(study, "A.storage", "City.deficit") == approx([43, 0])


def test_a_transfer_into_an_empty_lake_answers_a_call_on_it_and_leaves_it_at_fill_to():
    places = dam("A", 50, flows=[0]), dam("B", 0, "City"), dam("City", None)
    study = river(*places, demands=[("City", 5)], transfer={"from": "A", "to": "B", "limit": 20, "fill_to": 3})
    assert first_step(study, "A.storage", "B.storage", "City.deficit") == approx([42, 3, 0])


@pytest.mark.parametrize(("source", "target", "storage"), [("Lake", "Other", 100), ("Other", "Lake", 40)])
@pytest.mark.parametrize("limit", [20, 500])
def test_a_target_in_megawatts_is_met_at_the_head_that_a_transfer_leaves(source, target, storage, limit):
    plant = {"capacity_mw": 50, "efficiency": 1, "tailwater": -20, "target": {"value": 1, "unit": "MW"}}
    table = {"level": [0, 20, 50], "storage": [0, 10, 100]}
    lake = dam("Lake", storage, flows=[0], geometry=table, hydropower=plant, net_evaporation_mm=200)
    study = river(lake, dam("Other", 100 - storage, capacity=200), demands=[("Other", 0)])
    study = study.replace(transfer=canals((source, target), limit=limit))
    energy, moved = first_step(study, "Lake.energy", "Lake.transferred")
    assert abs(moved) >= 20
    assert energy == approx(31 * 24 / 1000, rel=1e-4)


def test_hedging_reads_the_water_that_a_transfer_leaves():
    # The offers fall from 10 at S + Q = 90 to 0 at 20. The transfer leaves 55, halfway between.
    demands = [("A", 10, {"supply": [1, 0]})]
    policy = {"kind": "hedging", "curves": ["upper", "lower"]}
    study = river(dam("A", 75, flows=[0]), dam("B", 0), demands=demands, policy=policy)
    study = study.replace(transfer=canals(("A", "B"), limit=20))
    assert first_step(study, "A.release", curves=[[80], [20], [100], [0]]) == approx([5])


@pytest.mark.parametrize(("source", "target", "release"), [("Up", "Away", 5), ("Up", "Low", 7), ("Low", "Up", 7)])
def test_hedging_on_the_systems_storage_counts_only_water_that_leaves_the_system(source, target, release):
    # The offers fall from 10 at 150 to 0 at 50, and the system holds 120 before the transfer of 20.
    places = dam("Up", 60, "Low", [0]), dam("Low", 60), dam("Away", 0)
    policy = {"kind": "hedging", "curves": ["upper", "lower"], "storage": "system"}
    study = river(*places, demands=[("Low", 10, {"supply": [1, 0]})], policy=policy)
    study = study.replace(transfer=canals((source, target), limit=20))
    curves = [[100], [0], [140], [50], [100], [0]]
    assert first_step(study, "Low.release", curves=curves) == approx([release])


def test_a_transfer_stops_at_the_bottom_curve_of_the_system():
    places = dam("Up", 60, "Low", [0]), dam("Low", 60), dam("Away", 0)
    study = river(*places, demands=[("Away", 0)], policy={"kind": "zones", "storage": "system"})
    study = study.replace(transfer=canals(("Low", "Away"), limit=50))
    assert first_step(study, "Away.storage", curves=[[100], [0], [200], [105], [100], [0]]) == approx([15])


@pytest.mark.parametrize(("storage", "deficit"), [(40, 5), (100, 0)])
def test_drawdown_lifts_a_restriction_only_in_a_flood(storage, deficit):
    plant = {"capacity_mw": 99, "efficiency": 1, "head": 10, "target": 20}
    lake = dam("A", storage, flows=[0], drawdown=1, hydropower=plant)
    study = river(lake, demands=[("A", 10, {"supply": [0.5, 0.5]})], policy="zones")
    assert first_step(study, "deficit", curves=[[70], [50]]) == approx([deficit])


@pytest.mark.parametrize(("fill_to", "storage"), [({}, 79), ({"fill_to": 60}, 60), ({"fill_to": 0}, 49)])
def test_a_transfer_to_an_outfall_fills_the_lake_below_it(fill_to, storage):
    places = dam("A", 100, flows=[0]), dam("Outfall", None, "B"), dam("B", 50)
    study = river(*places, demands=[("B", 1)], transfer={"from": "A", "to": "Outfall", "limit": 30} | fill_to)
    assert first_step(study, "B.storage") == approx([storage])

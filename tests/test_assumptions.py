"""Findings on outlets that run beyond their tables, and on rivers that start dry."""

import pytest
from helpers import small, stepped_both_ways

import resjax

SILL = {"storage": [40, 50, 60, 100], "value": [0, 0, 25, 25]}
FROM_50 = {"storage": [50, 100], "value": [4, 8]}


def findings_with(word, result):
    return [finding for finding in result.findings if word in finding]


@stepped_both_ways
@pytest.mark.parametrize(
    ("demand", "lake", "words"),
    [
        (5, {"outlet_limit": FROM_50, "initial_storage": 30}, "below its table in 3 steps, first on 2001-01-01"),
        (4, {"outlet_limit": FROM_50, "initial_storage": 59}, "below its table in the step of 2001-03-01"),
        (25, {"outlet_limit": SILL, "initial_storage": 60}, "its sill in the step of 2001-01-01, by up to 15 Mm3"),
        (0, {"outlet_limit": FROM_50, "initial_storage": 30}, None),  # nothing is released
        (4, {"outlet_limit": FROM_50, "initial_storage": 62}, None),  # it ends on the first row
        (25, {"outlet_limit": SILL, "initial_storage": 30}, None),  # the outlet is dry
        (25, {"outlet_limit": SILL, "initial_storage": 60, "dead_storage": 50}, None),
        (1, {"outlet_limit": SILL, "initial_storage": 55, "area": {"intercept": 60}, "net_evaporation_mm": 100}, None),
    ],
)
def test_an_outlet_beyond_its_table_gets_a_finding(demand, lake, words):
    found = findings_with("outlet", resjax.simulate(small([0, 0, 0], demand, **lake)))
    assert [words in finding for finding in found] == ([True] if words else [])


@pytest.mark.slow
def test_a_search_and_a_schedule_tell_of_their_outlets_too():
    study = small([0, 0, 0], 5, outlet_limit=FROM_50, initial_storage=30)
    assert findings_with("below its table", resjax.schedule(study))
    assert findings_with("below its table", resjax.optimize(study, "ga", population=4, generations=1, evidence=False))


def river(inflow=10, storage=100, town=None, **dam):
    """Return a dam that lies two days above a town, whose worst deficit may be a fifth."""
    record = {"values": [inflow] * 8, "start": "2023-01-01"}
    reservoir = {"name": "A", "capacity": 100, "initial_storage": storage, "downstream": "J", "travel_steps": 2}
    return resjax.Study(
        step="day",
        reservoir=reservoir | {"inflow": record} | dam,
        junction={"name": "J"},
        demand={"name": "town", "at": "J", "volume": 5} | (town or {}),
        limit={"measure": "worst_deficit", "at_most": 0.2},
    )


@stepped_both_ways
@pytest.mark.parametrize(
    ("changes", "tells_of_shortage", "tells_of_limit"),
    [
        ({}, True, True),
        ({"inflow": 0, "storage": 22}, True, False),  # the lake runs empty later, which breaks the limit anyway
        ({"outlet_limit": 4.5, "storage": 10}, False, True),  # a tenth is always lacking, which the limit allows
        ({"outlet_limit": 1, "storage": 10}, False, False),
        ({"town": {"canal_limit": 2}}, False, False),
        ({"inflow": 0, "storage": 0}, False, False),
        ({"inflow": 0, "storage": 10}, False, False),  # two days' water, whenever it comes
        ({"travel_steps": 0, "inflow": 0, "storage": 0}, False, False),
    ],
)
def test_a_dry_start_is_blamed_only_for_what_it_causes(changes, tells_of_shortage, tells_of_limit):
    found = " ".join(findings_with("travel", resjax.simulate(river(**changes))))
    assert ("'town' lacks 10 Mm3 in the first 2 steps" in found) == tells_of_shortage
    assert ("worst_deficit of 'town' is broken only because" in found) == tells_of_limit
    assert bool(found) == (tells_of_shortage or tells_of_limit)


@stepped_both_ways
def test_a_dry_start_is_followed_through_a_transfer():
    study = river().replace(
        junction=[{"name": "J"}, {"name": "K"}], transfer={"from": "J", "to": "K", "limit": 9}, demand={"at": "K"}
    )
    assert len(findings_with("travel", resjax.simulate(study))) == 2

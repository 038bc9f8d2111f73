"""What is said of a rule goes no further than the evidence: on limits, on inflow sets, on power and on storage."""

import numpy as np
import pytest
from helpers import shared, small, stepped_both_ways
from pytest import approx

import resjax
from resjax._optimization.winners import Answer
from resjax._simulation.runs import ConstraintValue
from resjax._simulation.scores import Score
from resjax._study.curves import standard_rule
from resjax._study.given_rules import labelled_rules

PLANT = {"capacity_mw": 100, "efficiency": 1, "head": 100}
LOWEST = {"measure": "lowest_storage", "at_least": 30}


def text_of(result):
    return " ".join(repr(result).split())


@pytest.fixture
def as_if_found(monkeypatch, stepping):
    """Return a function that gives the result of `optimize`, had its search found the given curves."""

    def optimize(study, curves, **arguments):
        (rule,) = labelled_rules(study._system, curves).rules.values()
        monkeypatch.setattr("resjax._workflows.optimize.find_answer", lambda *_: Answer(rule))
        return resjax.optimize(study, evidence=False, **arguments)

    return optimize


def finding(result, words):
    (found,) = (finding for finding in result.findings if words in finding)
    return found


# Limits


def test_a_baseline_that_breaks_a_limit_is_replaced_even_by_a_costlier_rule(as_if_found):
    result = as_if_found(small([0, 0], 20, keys={"limit": LOWEST}), {"upper": 100, "lower": 30})
    assert (result.advice, result.objective, result.baseline) == ("replace", approx(400), 0)
    assert (result.baseline_limits[0]["value"], result.baseline_limits[0]["met"]) == (approx(10), False)
    assert "The standard policy breaks a limit on the record" in text_of(result)
    assert "this is worse than the standard policy" in text_of(result)
    assert "it is 10 Mm3, which is 20 Mm3 under 30 Mm3" in finding(result, "with the standard policy: it")


@pytest.mark.slow
def test_a_baseline_that_breaks_a_limit_is_not_kept_for_want_of_a_gain_on_unseen_years():
    study = resjax.load_study(shared("cases/combined/baseline-breaks-limit.toml"))
    result = resjax.optimize(study, generations=100)
    assert result.unseen_gain <= 0
    assert result.advice == ("replace" if result.limits[0]["unseen"]["met"] else "neither")
    assert "The standard policy breaks a limit on the record" in text_of(result)


@pytest.mark.slow
def test_recommend_recommends_no_rule_where_none_can_meet_a_limit():
    study = small([0] * 24, 5, keys={"limit": {"measure": "final_storage", "at_least": 60}})
    result = resjax.recommend(study, generations=1)
    assert result.advice == "neither"
    assert result.findings[0].startswith("No rule can be recommended")
    assert "The standard policy breaks a limit on the record" in text_of(result)


@stepped_both_ways
def test_a_figure_that_breaks_a_limit_is_not_rounded_onto_it():
    limits = [{"measure": "volume_reliability", "at_least": 0.99999}]
    assert "at least 99.999%; it is 99.998%" in text_of(resjax.simulate(small([0], 50.001, keys={"limit": limits})))


@pytest.mark.slow
def test_an_objective_of_0_is_not_called_no_shortage_where_there_is_some():
    demands = ({"name": "town", "volume": 5}, {"name": "farms", "volume": 100})
    result = resjax.optimize(small([10] * 3, demands, keys={"objective": "town.mean-shortage"}), evidence=False)
    assert result.status == "nothing to gain"
    assert "the objective is 0 on the record" in text_of(result)
    assert "no shortage" not in text_of(result)


@stepped_both_ways
@pytest.mark.parametrize("unit", ["Mm3", "af", "TAF", "ML"])
def test_of_droughts_that_tie_the_first_is_the_worst(unit):
    study = small(np.tile(np.linspace(0.1, 2.9, 12), 3), 3.3, keys={"volume_unit": unit}, initial_storage=0)
    assert resjax.simulate(study).worst_drought["standard policy"]["start"] == "2001-01-01"


def test_the_baseline_is_not_blamed_for_a_limit_that_the_folds_curves_broke(monkeypatch, stepping):
    study = small([0] * 4, 3, keys={"limit": LOWEST})  # the standard policy keeps 38
    monkeypatch.setattr("resjax._workflows.optimize.find_answer", lambda *_: Answer(standard_rule(study._system)))
    monkeypatch.setattr("resjax._workflows.optimize.unseen_objective", lambda *_: Score(0, [ConstraintValue(9, False)]))
    text = text_of(resjax.optimize(study))
    assert "Every limit that you set is met on the record, with the standard policy." in text
    assert "NOT MET" not in text
    assert "not met on years left out of the fitting, by curves found in this way: it is 9 Mm3" in text


# Inflow sets. With a demand of 3, the lake falls from 50 to 14 in a dry year, and stays at 50 on an inflow of 3.

DRY = [0] * 12
SETS = [[3] * 12, [3] * 12, [3] * 12, DRY]


@pytest.mark.slow
def test_a_search_on_sets_tells_the_share_that_break_a_limit_and_the_figure_on_the_record():
    result = resjax.optimize(small(DRY, 3, keys={"limit": LOWEST}), inflows=SETS)
    (limit,) = result.limits
    assert (limit["value"], limit["met"], limit["chance"]) == (approx(41), True, 0.75)
    assert limit["on_record"] == {"value": approx(14), "met": False}
    assert result.advice == "neither"
    text = text_of(result)
    assert "broken in 25% of the 4 inflow sets; by the mean of the sets it is met, at 41 Mm3" in text
    assert "on the record it is broken, at 14 Mm3" in text
    assert "the objective is 0 on all 4 inflow sets" in text
    assert "Every limit" not in text
    assert "new curves" not in text
    assert "no shortage at all" not in text


@pytest.mark.slow
def test_with_a_worst_share_each_limit_counts_the_sets_that_are_worst_for_it(as_if_found):
    # From 50, under a demand of 5, the sets end at 0, 50, 74 and 100. Only the first is short; only the last spills.
    sets = np.outer([0, 5, 7, 40], np.ones(12))
    limits = [
        {"measure": "peak_outflow", "at_most": 15},
        {"measure": "final_storage", "at_least": 20},
        {"measure": "final_storage", "at_least": 1, "at_most": 80},
        {"measure": "final_storage", "at_least": 30, "at_most": 99},
    ]
    study = small([5] * 12, 5, keys={"limit": limits})
    result = as_if_found(study, "standard", inflows=sets, worst_share=0.5)
    assert [limit["value"] for limit in result.limits] == approx([(5 + 40) / 2, 25, 87, 25])
    assert [limit["met"] for limit in result.limits] == [False, True, False, False]
    assert "breaks a limit on average over the worst 50% of the inflow sets (peak outflow" in text_of(result)


@pytest.mark.slow
def test_a_search_on_the_driest_sets_keeps_to_a_flood_limit_on_the_wettest():
    # The wet set brings 70 in its last month, when 5 may be supplied and 10 spilt. So the lake must have 55 of room.
    sets = [[0] * 12, [5] * 11 + [70]]
    study = small([5] * 12, 5, keys={"limit": {"measure": "peak_outflow", "at_most": 15}})
    result = resjax.optimize(study, inflows=sets, worst_share=0.5, generations=300, evidence=False)
    (limit,) = resjax.monte_carlo(study, result, inflows=sets).policies[0]["limits"]
    assert (result.advice, limit["chance"]) == ("replace", 1)


def test_monte_carlo_does_not_let_a_rule_hold_up_that_breaks_a_limit():
    study = small(DRY, 3, keys={"limit": LOWEST, "curves": {"upper": 100, "lower": 30}})
    text = text_of(resjax.monte_carlo(study, "standard", inflows=SETS))
    assert "standard policy does not hold up, as it breaks a limit on the record: it is better in 25% of the 4" in text
    assert "broken in 25% of the 4 inflow sets; by the mean of the sets it is met, at 41 Mm3" in text
    assert "on the record it is broken, at 14 Mm3" in text
    assert "broken in 0% of the 4 inflow sets; by the mean of the sets it is met, at 45 Mm3" in text
    assert "on the record it is met, at 30 Mm3" in text
    assert "one set of twenty" not in text


WET = SETS[0]
ONLY_ONE = "is the only one of the two that meets the limits"


@pytest.mark.parametrize(
    ("record", "sets", "lower", "verdict"),
    [
        (DRY, [WET] * 4, 30, f"{ONLY_ONE} on the record:"),
        (WET, [DRY] * 4, 30, f"{ONLY_ONE} on average over the sets:"),
        (DRY, [DRY] * 4, 30, f"{ONLY_ONE} on the record and on average over the sets:"),
        (DRY, [WET] * 4, 1, "cannot be advised, as both break a limit (on the record):"),
    ],
)
def test_monte_carlo_says_where_the_baseline_breaks_a_limit(record, sets, lower, verdict):
    study = small(record, 3, keys={"limit": LOWEST})
    assert verdict in text_of(resjax.monte_carlo(study, [{"upper": 100, "lower": lower}, "standard"], inflows=sets))


@pytest.mark.slow
def test_monte_carlo_sees_a_loss_against_a_baseline_without_cost():
    text = text_of(resjax.monte_carlo(small(DRY, 3), [{"upper": 100, "lower": 30}, "standard"], inflows=SETS))
    assert "does not hold up: it is better in 0% of the 4 sets and worse in 25%" in text


@pytest.mark.slow
def test_a_stress_test_names_no_harshest_case_among_equals():
    def stressed(*factors):
        study = small(DRY, 3, keys={"limit": LOWEST})
        return text_of(resjax.stress_test(study, inflows=SETS, demand_factors=factors, inflow_factors=[1]))

    text = stressed(5, 6)
    assert "100% of the years in the 4 inflow sets have a shortage, in every one of the 2 cases." in text
    assert "The shortages are largest at 6 times the demand" in text
    text = stressed(1, 2)
    assert "0% to 25% of the years in the 4 inflow sets have a shortage, the most at 2 times the demand" in text
    assert "broken in 25% to 100% of the sets, the most at 2 times the demand" in text
    assert "on the unscaled record it is broken, at 14 Mm3" in text


# Power. Each Mm3 makes 0.2725 GWh.


@pytest.mark.parametrize("target", [{"value": 5, "unit": "MW"}, 15])
def test_power_that_is_given_up_is_told(target, as_if_found):
    # The standard policy releases 20 and 20. The new curves release 20 and 5.
    result = as_if_found(
        small([0, 0], 20, keys={"hydropower": PLANT | {"target": target}}), {"upper": 100, "lower": 25}
    )
    words = finding(result, "cost hydropower")
    assert f"its energy falls from {40 * 0.2725 * 6:.4g} GWh a year to {25 * 0.2725 * 6:.4g} GWh a year" in words
    assert f"its firm power falls from {20 * 272.5 / 744:.4g} MW to {5 * 272.5 / 672:.4g} MW" in words
    assert "its target's time reliability falls from 100.0% to 50.0%" in words


def test_power_that_is_kept_is_not(as_if_found):
    result = as_if_found(small([0, 0], 20, keys={"hydropower": PLANT}), {"upper": 100, "lower": 5})
    assert result.findings == []


# Storage


def test_storage_that_is_given_away_in_a_tie_with_the_baseline_is_told(as_if_found):
    # The lake would hold 60 and 70, and holds 40.
    result = as_if_found(small([15, 15], 5, keys={"volume_unit": "af"}), {"upper": 4e-2 * 1.2334818, "lower": 0})
    assert result.advice == "keep"
    words = finding(result, "give away storage")
    assert "holds 25 af less on average, and the lake ends 30 af lower, and they spill 180 af a year more" in words


def test_storage_that_a_limit_calls_for_is_not_given_away(as_if_found):
    study = small([15, 15], 5, keys={"limit": {"measure": "final_storage", "at_most": 40}})
    assert "give away" not in " ".join(as_if_found(study, {"upper": 40, "lower": 0}).findings)


def test_on_a_river_a_low_top_curve_that_adds_nothing_to_a_gain_is_told(as_if_found):
    # Hedging at the upper lake makes the gain. The lower one has no demand, and is drawn from 50 to 10 for nothing.
    inflow = {"values": [0, 0], "start": "2001-01"}
    lake = {"capacity": 100, "initial_storage": 50, "inflow": inflow}
    study = resjax.Study(
        reservoir=[lake | {"name": "Upper", "downstream": "Lower"}, lake | {"name": "Lower", "hydropower": PLANT}],
        demand={"reservoir": "Upper", "volume": 40},
    )
    curves = np.array([[100] * 12, [25, *[0] * 11], [10] * 12, [0] * 12])
    result = as_if_found(study, curves)
    assert result.gain == approx(0.5)
    words = finding(result, "give away storage")
    assert "at 'Lower'" in words
    assert "the lake ends 40 Mm3 lower" in words

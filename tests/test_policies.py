"""A policy owns its parameters, memory, decision and instructions, and a rule knows its policy."""

import re
import shutil

import numpy as np
import pytest
from helpers import ROOT, small, stepped_both_ways
from pytest import approx

import resjax
from resjax._model.objectives import OBJECTIVES, Objective
from resjax._model.policies import POLICIES
from resjax._model.policies.policy import FreeParameter, supply_share
from resjax._model.policies.user_function import FunctionPolicy
from resjax._quantities import VOLUME
from resjax._study.reading_curves import policy_in_summary

CURVES = {"upper": 100, "lower": 40}
ACRE_FOOT = 1233.48183754752e-6


def lake(policy, **keys):
    return small([0, 0, 30], 20, keys={"policy": policy, **keys})


def of_another_policy(notices):
    return [notice for notice in notices if "made for the policy" in notice]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-curve")
    return resjax.simulate(lake("two-curve"), CURVES, out=folder), folder


@pytest.mark.parametrize("form", ["result", "table", "file", "loaded result", "loaded table"])
def test_a_rule_run_under_another_policy_gets_a_notice(form, saved):
    result, folder = saved
    rule = {
        "result": result,
        "table": result.curves,
        "file": folder / "curves.csv",
        "loaded result": resjax.load_result(folder),
        "loaded table": resjax.load_result(folder).curves,
    }[form]
    assert not of_another_policy(resjax.simulate(lake("two-curve"), rule).notices)
    under_ramp = resjax.simulate(lake("ramp"), rule)
    assert under_ramp.objective != result.objective
    (notice,) = of_another_policy(under_ramp.notices)
    assert "'two-curve'" in notice
    assert "'ramp'" in notice


def test_curves_in_use_from_another_policy_get_a_notice(saved):
    file = str(saved[1] / "curves.csv")
    assert of_another_policy(lake("ramp", curves=file).notices)
    assert not of_another_policy(lake("two-curve", curves=file).notices)


@pytest.mark.slow
def test_every_command_that_takes_a_rule_tells_of_another_policy(saved, caplog):
    result, study = saved[0], lake("ramp")
    sets = np.zeros((2, 12))
    for run in (
        lambda: resjax.monte_carlo(study, result, inflows=sets),
        lambda: resjax.stress_test(study, result, inflows=sets, demand_factors=[1], inflow_factors=[1]),
        lambda: resjax.optimize(study, "de", start=result, population=4, generations=0, evidence=False),
    ):
        assert of_another_policy(run().notices)
    caplog.clear()
    resjax.evaluate(study, result)
    resjax.evaluate(study, result)
    assert len(of_another_policy(caplog.messages)) == 1


def test_a_function_is_not_the_policy_whose_name_it_has(saved):
    def function(storage, inflow, demand, curves):
        return demand

    function.__name__ = "two-curve"
    assert of_another_policy(resjax.simulate(lake(function), saved[0]).notices)


def test_a_stored_result_tells_its_policy_but_a_file_on_its_own_does_not(tmp_path):
    stored = ROOT / "tests" / "stored"
    file = stored / "result" / "curves.csv"
    study = resjax.load_study(stored / "study" / "study.toml")
    function = study.replace(policy={"function": lambda storage, inflow, demand, curves: demand})
    assert of_another_policy(function.replace(curves=str(file)).notices)
    assert not of_another_policy(function.replace(curves=shutil.copy(file, tmp_path)).notices)


def policy_in_the_manual():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.DOTALL)
    names = {}
    exec(code, names)
    return type(names["POLICY"])


Cautious = policy_in_the_manual()


class Careless(Cautious):
    """Asks for ten times the demand, down to a floor under dead storage."""

    kind = "careless"

    def decide(self, parameters, seen):
        whole = supply_share(seen, floor=-5)
        return whole._replace(target=10 * whole.target)


@pytest.fixture
def policies(monkeypatch):
    monkeypatch.setitem(POLICIES, "cautious", Cautious())
    monkeypatch.setitem(POLICIES, "careless", Careless())


RULE = {"upper": 100, "lower": 0, "parameter.trigger": 35}
FLOWS = [0, 60, 0, 0, 0, 0]
RELEASES = [20, 10, 10, 20, 20, 10]  # the steps start with 50, 30, 80, 70, 50 and 30


def test_a_policy_has_a_memory_and_a_free_parameter(policies, tmp_path):
    study = small(FLOWS, 20, keys={"policy": "cautious"})
    result = resjax.simulate(study, RULE, out=tmp_path)
    assert result.series.release.tolist() == RELEASES
    assert resjax.simulate(study, tmp_path / "curves.csv").objective == result.objective == 300
    assert resjax.evaluate(study, result) == approx(300)


def test_memory_waits_for_a_lagged_dams_first_step(policies):
    # The lower dam has made its last step, and the upper has yet to make its first, in the turns that a delay adds.
    dam = {"capacity": 100, "initial_storage": 30, "inflow": {"values": [60, 0], "start": "2001-01"}}
    study = resjax.Study(
        reservoir=[dam | {"name": "A", "downstream": "B", "travel_steps": 1}, dam | {"name": "B"}],
        demand=[{"name": name, "at": name.upper(), "volume": 20} for name in "ab"],
        policy="cautious",
    )

    class Counting(Cautious):
        def decide(self, parameters, seen):
            return supply_share(seen, floor=0, share=1 / (1 + seen.memory["was_low"]))

        def remember(self, parameters, seen, step):
            return {"was_low": seen.memory["was_low"] + 1}

    POLICIES["cautious"] = Counting()
    series = resjax.simulate(study.replace()).series
    assert series["A.release"].tolist() == series["B.release"].tolist() == [20, 10]


def test_a_free_parameter_is_checked_in_the_users_units(policies):
    study = small(FLOWS, 20, keys={"policy": "cautious", "volume_unit": "af"})
    assert study.replace(curves=RULE).curves["parameter.trigger"].tolist() == approx([35 * ACRE_FOOT] * 12)
    assert "come without 'parameter.trigger'" in study.replace(curves=CURVES).notices[0]
    with pytest.raises(resjax.InputError, match="parameter.trigger: 135 af is not between 0 af and 100 af"):
        study.replace(curves=RULE | {"parameter.trigger": 135})
    with pytest.raises(resjax.InputError, match="'ramp' has no parameter.trigger"):
        study.replace(curves=RULE, policy="ramp")


def test_a_decision_is_held_to_the_outlets_and_dead_storage(policies):
    study = small([0, 0], 4, keys={"policy": "careless"}, dead_storage=10, outlet_limit=25)
    series = resjax.simulate(study).series
    assert series[["release", "deficit", "storage"]].to_numpy().tolist() == [[25, 0, 25], [15, 0, 10]]


@pytest.mark.slow
@pytest.mark.searches
def test_a_free_parameter_is_searched_and_reported(policies, tmp_path):
    # With 60 for six months of 20, the best is to halve the supply throughout, which takes a trigger above 60.
    study = small([0] * 6, 20, keys={"policy": "cautious", "volume_unit": "af"}, initial_storage=60)
    result = resjax.optimize(study, generations=300, out=tmp_path)
    trigger = result.curves["parameter.trigger"].iloc[0] / ACRE_FOOT
    assert result.objective == approx(600 * ACRE_FOOT**2, rel=1e-3)
    assert 60 < trigger <= 100
    assert f"Halve the supply under {trigger:.6g} af, and in the step after." in (tmp_path / "report.html").read_text()
    trial = resjax.monte_carlo(study, tmp_path / "curves.csv", inflows=np.zeros((2, 12)))
    # The lake is then empty, and the six months that follow lack all of their 20.
    assert trial.policies[0]["objective"]["mean"] == approx(result.objective + 6 * (20 * ACRE_FOOT) ** 2, rel=1e-3)


def test_a_result_of_1_0_under_a_function_is_known_by_its_name():
    assert policy_in_summary({"policy": "mine"}) == FunctionPolicy(mine).identity
    assert policy_in_summary({"policy": "ramp"}) == POLICIES["ramp"].identity


def mine(storage, inflow, demand, curves):
    return demand


def test_a_negative_parameter_is_read_from_a_file_and_from_a_reservoirs_own_curves(policies, tmp_path):
    class Signed(Cautious):
        def free_parameters(self, lake):
            return {"trigger": FreeParameter(-1, 1, standard=0)}

    POLICIES["cautious"] = Signed()
    study = small(FLOWS, 20, keys={"policy": "cautious"})
    rule = CURVES | {"parameter.trigger": -0.3}
    study.replace(curves=rule).curves.to_csv(tmp_path / "rule.csv")
    for read in (study.replace(curves=str(tmp_path / "rule.csv")), study.replace(reservoir={"curves": rule})):
        assert read.curves["parameter.trigger"].tolist() == [-0.3] * 12
        assert not read.notices


@stepped_both_ways
def test_a_policy_that_weighs_calls_keeps_its_own_cut(policies):
    class Weighing(Cautious):
        weighs_calls = True

        def decide(self, parameters, seen):
            return supply_share(seen, floor=0, share=0.5)

    POLICIES["cautious"] = Weighing()
    dam = {"capacity": 100, "inflow": {"values": [0], "start": "2001-01"}}
    study = resjax.Study(
        reservoir=[
            dam | {"name": "A", "initial_storage": 90, "downstream": "B"},
            dam | {"name": "B", "initial_storage": 0},
        ],
        demand=[{"name": "a", "at": "A", "volume": 10}, {"name": "b", "at": "B", "volume": 20}],
        policy="cautious",
    )
    step = resjax.simulate(study).series.iloc[0]
    assert step[["A.release", "A.deficit", "B.inflow", "B.deficit"]].tolist() == approx([15, 5, 10, 10])


def test_a_new_objective_counts_no_turn_outside_the_record_and_may_be_negative(monkeypatch):
    held = Objective("held", "the water held", VOLUME, lambda step, now: [-step.storage], "sum")
    monkeypatch.setitem(OBJECTIVES, "held", held)
    dam = {"capacity": 100, "initial_storage": 30, "inflow": {"values": [0, 0], "start": "2001-01"}}
    reservoirs = [dam | {"name": "A", "downstream": "B", "travel_steps": 1}, dam | {"name": "B"}]
    study = resjax.Study(reservoir=reservoirs, objective="held")
    assert resjax.evaluate(study, study.curves) == approx(-4 * 30)
    assert held.can_be_negative

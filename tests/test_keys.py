"""No key of a study is passed over without a word."""

import pytest
from helpers import small
from pytest import approx

import resjax
from resjax._files.options import Keys
from resjax._study import schema
from resjax._study.key_support import support_for, unused_key_notices

PLANT = {"capacity_mw": 100, "efficiency": 0.9, "head": 50}
TABLE = {"level": [100, 110, 120], "storage": [0, 20, 100]}


def test_every_key_is_declared():
    kinds = [kind for kind in vars(schema).values() if isinstance(kind, type) and issubclass(kind, Keys)]
    assert len(kinds) > 10
    assert [(kind, name) for kind in kinds for name in kind.model_fields if not support_for(kind, name).uses] == []


@pytest.mark.parametrize(
    ("run", "keys", "words"),
    [
        (
            resjax.simulate,
            {"reservoir": {"end_storage": 5, "spillway": False}},
            "not use reservoir.end_storage, reservoir.spillway",
        ),
        (
            resjax.simulate,
            {"reservoir": {"geometry": TABLE}, "hydropower": PLANT | {"tailwater": 0}},
            "tailwater has no effect",
        ),
        (resjax.simulate, {"objective": {"kind": "squared-deviation", "by_demand": True}}, "by_demand has no effect"),
        (resjax.simulate, {"reservoir": {"safe_release": 5}}, "only in the objective 'flood'"),
        (resjax.simulate, {"reservoir": {"share": 2}}, "share has no effect"),
        (resjax.simulate, {"demand": {"column": "x"}}, "demand.column has no effect"),
        (resjax.schedule, {"hydropower": PLANT | {"target": 3}}, "'exact' does not use hydropower.target"),
        (resjax.schedule, {"policy": {"kind": "ramp"}}, "'exact' does not use policy.kind"),
        (resjax.storage_yield, {"reservoir": {"outlet_limit": 3}}, "reservoir.outlet_limit"),
    ],
)
def test_a_key_that_is_not_used_is_named(run, keys, words):
    assert words in " ".join(run(small([5] * 12, 6).replace(**keys)).notices)


def test_a_table_is_known_by_its_class_and_not_by_its_name():
    class AreaKeys(Keys):
        slope: float = 0

    assert support_for(schema.AreaKeys, "slope").uses
    assert not support_for(AreaKeys, "slope").uses


def test_keys_that_are_used_are_not_named():
    study = small([5] * 12, 6, safe_release=5, outlet_limit=9, spillway=True)
    assert resjax.optimize(study, "nsga2", population=4, generations=0, evidence=False).notices == []


def test_evaluate_says_it_once(caplog):
    study = small([5] * 12, 6, end_storage=5)
    for _ in range(2):
        resjax.evaluate(study, study.curves.T.to_numpy())
    assert caplog.text.count("evaluate does not use reservoir.end_storage") == 1


def test_the_shortage_index_can_keep_demands_apart():
    demands = {"name": "a", "volume": 10}, {"name": "b", "volume": 20}, {"name": "none", "volume": 0}
    study = small([0], demands, keys={"objective": {"kind": "shortage-index", "by_demand": True}}, initial_storage=5)
    assert resjax.simulate(study).objective == approx(25 + 100)
    assert resjax.schedule(study).objective == approx(125, rel=1e-6)  # a unit is worth more to a, until it has 5


@pytest.mark.slow
def test_sdp_lets_no_water_spill_past_a_demand():
    study = small([10] * 72, 1, keys={"hydropower": PLANT | {"target": 10}, "objective": "energy"})
    assert resjax.stochastic_dp(study).totals["deficit"] == 0


def test_a_schedule_is_not_said_to_pass_over_priority_along_the_river():
    study = resjax.Study(
        reservoir={"name": "lake", "capacity": 9, "downstream": "weir", "inflow": {"values": [5], "start": "2001-01"}},
        junction={"name": "weir"},
        demand={"at": "weir", "volume": 3},
        policy={"priorities": "river"},
    )
    assert unused_key_notices(study._checked, "exact", ()) == []

"""A few seeds of each property."""

import mixed_rivers
import properties
import pytest
from helpers import slow, stepped_both_ways, stepped_in_numpy

import resjax


@stepped_both_ways
@pytest.mark.parametrize(
    "holds",
    [
        properties.the_balance_closes,
        properties.no_one_is_short_while_a_dam_above_could_give,
        properties.the_order_of_the_dams_changes_nothing,
        properties.exact_and_the_bound_beat_rules,
        properties.no_one_is_short_while_water_that_could_reach_them_is_held,
    ],
)
def test_on_a_random_river(holds):
    holds(seed=0)


@pytest.mark.parametrize(
    ("holds", "seed"),
    [
        slow(properties.the_balance_closes, 1),
        *(slow(properties.no_one_is_short_while_a_dam_above_could_give, seed) for seed in (1, 2, 3)),
        *(slow(properties.exact_and_the_bound_beat_rules, seed) for seed in (1, 2)),
        slow(properties.scale_changes_nothing, 0),
        slow(properties.a_real_river_balances_in_any_order_and_on_the_kernel, 0),
        slow(properties.a_real_river_balances_in_any_order_and_on_the_kernel, 1),  # which has a transfer
        slow(properties.no_one_is_short_while_water_that_could_reach_them_is_held, 1),
    ],
)
def test_on_random_rivers_compiled(holds, seed):
    holds(seed)


@stepped_in_numpy
@pytest.mark.parametrize("holds", mixed_rivers.ALL)
@pytest.mark.parametrize("seed", [7, *map(slow, (2, 3, 5, 6))])
def test_on_a_river_that_mixes_every_feature(holds, seed):
    holds(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 7])  # two transfers in a loop, with priority by place and along the river
def test_a_river_that_mixes_every_feature_is_the_same_on_the_kernel(seed, request):
    study = resjax.Study(**mixed_rivers.mixed_river(seed, priorities=mixed_rivers.priorities_of(seed)))
    on_kernel = resjax.monte_carlo(study, inflows=study.inflow.to_numpy().T[None])
    request.getfixturevalue("in_numpy")
    assert on_kernel.engine == "kernel"
    assert on_kernel.policies[0]["objective"]["mean"] == pytest.approx(resjax.simulate(study).objective)

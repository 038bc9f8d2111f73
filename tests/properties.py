"""What must hold on any river, each as a function of a seed. `python tests/properties.py FIRST LAST` tries many."""

import logging
import sys

import numpy as np
from helpers import SHARED_OUT, ZONES, assert_balances, random_curves, river_keys
from pytest import approx

import resjax
from resjax._planning.bound import perfect_foresight_bound

POLICIES = ["two-curve", "ramp", "zones", "hedging"]
OBJECTIVES = ["squared-deficit", "shortage-index", "mean-shortage", "squared-deviation", "flood"]


def keys_of(seed, steps=30, lone=False):
    """Any policy and convex objective, with outlet limits, plants, and evaporation by a line or a table."""
    keys = river_keys(seed, POLICIES[seed % 4], extras=True, steps=steps)
    if lone:
        keys |= {"reservoir": keys["reservoir"][:1], "demand": keys["demand"][:1]}
    for at, dam in enumerate(keys["reservoir"]):
        dam["safe_release"] = 12
        if "area" in dam and (seed + at) % 2:
            del dam["area"]
            storages = dam["capacity"] * np.array([0, 0.05, 0.3, 1])
            dam["geometry"] = {"level": [0, 1, 2, 3], "storage": storages, "area": [0, 1, 3, 4]}
    return keys | {"objective": {"kind": OBJECTIVES[seed % 5], "by_demand": seed % 3 == 0}}


def column(result, dam, name):
    return result.series[f"{dam['name']}.{name}" if len(result.reservoirs) > 1 else name].to_numpy()


def assert_physical(result, keys):
    assert_balances(result, sum(dam["initial_storage"] for dam in keys["reservoir"]))
    for dam in keys["reservoir"]:
        inflow, release, spill, lost, storage = (
            column(result, dam, name) for name in ("inflow", "release", "spill", "evaporation", "storage")
        )
        close = 1e-9 * dam["capacity"]
        np.testing.assert_allclose(
            np.diff(storage, prepend=dam["initial_storage"]), inflow - release - spill - lost, atol=close
        )
        assert min(release.min(), spill.min(), storage.min()) >= -close
        assert storage.max() <= dam["capacity"] + close
        assert release.max() <= dam.get("outlet_limit", np.inf) + close
        start = np.append(dam["initial_storage"], storage[:-1])
        rain = np.maximum(-lost, 0)
        assert (release <= np.maximum(start + inflow + rain - dam["dead_storage"], 0) + close).all()


def the_balance_closes(seed):
    keys = keys_of(seed)
    assert_physical(resjax.simulate(resjax.Study(**keys), random_curves(seed, keys)), keys)


def no_one_is_short_while_a_dam_above_could_give(seed):
    keys = river_keys(seed, POLICIES[seed % 4])
    for at, dam in enumerate(keys["reservoir"]):
        dam["share"] = (seed + at) % 3
        if keys["policy"] == ZONES:  # where a lake under dead storage is in the lowest zone
            dam["initial_storage"] = max(dam["initial_storage"], dam["dead_storage"])
    result, dams = resjax.simulate(resjax.Study(**keys)), {dam["name"]: dam for dam in keys["reservoir"]}
    for dam in dams.values():
        below, has_spare = dam, column(result, dam, "storage") > dam["dead_storage"] + 1e-9
        while below:
            assert not (has_spare & (column(result, below, "deficit") > 1e-9)).any()
            below = dams.get(below.get("downstream"))
        # And none gives more than is needed: what is called for is never spilt, nor stored.
        if "downstream" in dam:
            taken = column(result, dam, "demand") - column(result, dam, "deficit")
            is_called, low = column(result, dam, "release") > taken + 1e-9, dams[dam["downstream"]]
            assert (column(result, low, "storage")[is_called] <= low["dead_storage"] + 1e-9).all()


def the_order_of_the_dams_changes_nothing(seed):
    keys = keys_of(seed)
    curves = random_curves(seed, keys).reshape(len(keys["reservoir"]), -1, 12)
    first = resjax.simulate(resjax.Study(**keys), curves.reshape(-1, 12))
    second = resjax.simulate(
        resjax.Study(**keys | {"reservoir": keys["reservoir"][::-1]}), curves[::-1].reshape(-1, 12)
    )
    assert second.objective == approx(first.objective)
    assert second.final_storage == approx(first.final_storage)


def exact_and_the_bound_beat_rules(seed):
    keys = keys_of(seed, lone=seed % 7 < 2)
    study = resjax.Study(**keys)
    exact, bound = resjax.schedule(study), perfect_foresight_bound(study._system)
    assert_physical(exact, keys)
    for dam in keys["reservoir"]:
        assert (column(exact, dam, "storage")[column(exact, dam, "spill") > 0] == dam["capacity"]).all()
    curves = random_curves(seed, keys).reshape(len(keys["reservoir"]), -1, 12)
    rules = [resjax.simulate(study, curves.reshape(-1, 12)), resjax.simulate(study)]
    curves[:, 0] = [[dam["capacity"]] for dam in keys["reservoir"]]  # a rule that spills only when full
    rules.append(resjax.simulate(study, curves.reshape(-1, 12)))
    assert bound <= min(result.objective for result in [exact, *rules]) + 1e-12
    for rule in rules[1:]:
        if all((column(rule, dam, "storage") >= dam["dead_storage"] - 1e-9).all() for dam in keys["reservoir"]):
            assert exact.objective <= rule.objective * (1 + 2e-4) + 1e-6


def changed(keys, factor=1, deeper=0):
    """All volumes and areas times `factor`; and each lake deeper by so many times its capacity."""
    dams = []
    for dam in keys["reservoir"]:
        new, below = dict(dam), deeper * dam["capacity"]
        new |= {name: (dam[name] + below) * factor for name in ("capacity", "dead_storage", "initial_storage")}
        new |= {name: dam[name] * factor for name in ("outlet_limit", "safe_release") if name in dam}
        new["inflow"] = dam["inflow"] | {"factor": factor}
        if "area" in dam:
            new["area"] = dam["area"] | {"intercept": dam["area"]["intercept"] * factor}
        if "geometry" in dam:
            new["geometry"] = dam["geometry"] | {
                k: np.multiply(dam["geometry"][k], factor) for k in ("storage", "area")
            }
        if "hydropower" in dam:
            new["hydropower"] = dam["hydropower"] | {
                k: dam["hydropower"][k] * factor for k in ("capacity_mw", "target")
            }
        dams.append(new)
    return keys | {"reservoir": dams, "demand": [demand | {"factor": factor} for demand in keys["demand"]]}


def figures(keys, factor):
    """Of every command, brought back to the first scale; each with how closely it must agree."""
    study, power = resjax.Study(**keys), {"shortage-index": 0, "mean-shortage": 1}.get(keys["objective"]["kind"], 2)
    unit, simulated, sets = factor**power, resjax.simulate(study), resjax.monte_carlo(study, sets=8).policies[0]
    exact = resjax.schedule(study)
    found = {
        "simulate": (simulated.objective / unit, 1e-6),
        "reliability": (simulated.indices.time_reliability.sum(), 1e-9),
        "shortages": (sets["shortage"]["frequency"]["mean"], 1e-9),
        "excesses": (sets["excess"]["frequency"]["mean"], 1e-9),
        "montecarlo": (sets["objective"]["mean"] / unit, 1e-3),
        "exact": (exact.objective / unit, 2e-2 if exact.findings else 1e-3),
    }
    if len(keys["reservoir"]) == 1:
        found["sdp"] = resjax.stochastic_dp(study, classes=2, storages=21).objective / unit, 1e-3
        found["dp"] = resjax.schedule(study, "dp").objective / unit, 2e-2  # ties may fall either way
        found["yield"] = resjax.storage_yield(study, storages=[0]).yield_now["95%"] / factor, 1e-4
    return found


def scale_changes_nothing(seed):
    keys = keys_of(seed, steps=180, lone=seed % 2 == 0)
    dry = [
        {k: v for k, v in dam.items() if k not in ("area", "geometry", "net_evaporation_mm")}
        for dam in keys["reservoir"]
    ]
    dry = keys | {"reservoir": dry}  # evaporation would tell a deep lake from a shallow one
    for first, others in ((keys, [(1e-5, 0), (1e4, 0)]), (dry, [(1, 100)])):
        expected = figures(first, 1)
        for factor, deeper in others:
            for name, (value, tolerance) in figures(changed(first, factor, deeper), factor).items():
                assert value == approx(expected[name][0], rel=max(tolerance, expected[name][1]), abs=1e-6), (
                    name,
                    factor,
                )


def real_river(seed, with_transfer=False):
    """Some dams become junctions, and water returns and takes time. Returns the keys, and all places."""
    keys, random = river_keys(seed, POLICIES[seed % 4], steps=24), np.random.default_rng(seed)
    places = keys["reservoir"]
    for at, place in enumerate(places):
        place["travel_steps"] = int(random.integers(3)) * ("downstream" in place)
        if at != 1 and random.random() < 0.5:
            places[at] = {key: value for key, value in place.items() if "storage" not in key and key != "capacity"}
        else:
            place["initial_storage"] = max(place["initial_storage"], place["dead_storage"])
    for demand in keys["demand"]:
        demand |= {"at": demand.pop("reservoir"), "returns": random.choice([0, 0.4, 1])}
        demand.pop("supply", None)
    if with_transfer:
        places[1]["travel_steps"] = 0
        ends = dict(zip(("from", "to"), random.permutation(["dam 0", "dam 1"]).tolist(), strict=True))
        keys["transfer"] = ends | {"limit": 3}
    policy = keys["policy"] if keys["policy"] == ZONES else {"kind": keys["policy"]}
    keys |= {
        "reservoir": [p for p in places if "capacity" in p],
        "junction": [p for p in places if "capacity" not in p],
    }
    return keys | {"policy": policy | {"balance": seed % 3 == 0}}, places


def curves_for(seed, keys):
    return random_curves(seed, keys | {"policy": ZONES if keys["policy"]["kind"] in SHARED_OUT else "two-curve"})


def a_real_river_balances_in_any_order_and_on_the_kernel(seed):
    keys, _ = real_river(seed, with_transfer=seed % 2)
    study, curves = resjax.Study(**keys), curves_for(seed, keys)
    result = resjax.simulate(study, curves)
    assert_balances(result, sum(dam["initial_storage"] for dam in keys["reservoir"]))
    assert result.totals["evaporation"] == 0  # where water that is made or lost would show
    trial = resjax.monte_carlo(study, curves, inflows=study.inflow.to_numpy().T[None])
    yearly = result.compared_deficits.iloc[:, 0].to_numpy().reshape(2, 12).sum(axis=1)
    assert trial.policies[0]["objective"]["mean"] == approx(result.objective)
    assert trial.policies[0]["shortage"]["max_magnitude"]["mean"] == approx(yearly.max())
    assert trial.engine == "kernel"
    turned = resjax.Study(**keys | {name: keys[name][::-1] for name in ("reservoir", "junction")})
    assert resjax.simulate(turned, result).final_storage == approx(result.final_storage)
    assert perfect_foresight_bound(study._system) <= result.objective + 1e-9


def no_one_is_short_while_water_that_could_reach_them_is_held(seed):
    keys, places = real_river(seed)
    study, named = resjax.Study(**keys), {place["name"]: place for place in places}
    result = resjax.simulate(study)
    series = result.series
    for dam in keys["reservoir"]:
        storage = series[f"{dam['name']}.storage"].to_numpy()
        below, delay = dam, 0
        while below:
            deficit = series[f"{below['name']}.deficit"].to_numpy()[delay:]
            assert not ((storage[: len(deficit)] > dam["dead_storage"] + 1e-9) & (deficit > 1e-9)).any()
            below, delay = named.get(below.get("downstream")), delay + below["travel_steps"]
    assert resjax.schedule(study).objective <= result.objective * (1 + 2e-4) + 1e-6


ALL = [
    the_balance_closes,
    no_one_is_short_while_a_dam_above_could_give,
    the_order_of_the_dams_changes_nothing,
    exact_and_the_bound_beat_rules,
    scale_changes_nothing,
    a_real_river_balances_in_any_order_and_on_the_kernel,
    no_one_is_short_while_water_that_could_reach_them_is_held,
]

if __name__ == "__main__":
    import traceback

    logging.getLogger("resjax").setLevel(logging.ERROR)
    for holds in [each for each in ALL if each.__name__.startswith(tuple(sys.argv[3:] or [""]))]:
        for seed in range(int(sys.argv[1]), int(sys.argv[2])):
            try:
                holds(seed)
            except Exception as error:
                print(
                    holds.__name__,
                    seed,
                    traceback.extract_tb(error.__traceback__)[-1].line,
                    repr(error)[:300],
                    flush=True,
                )
        print(holds.__name__, "tried", flush=True)

"""Random rivers that mix every feature, and what must hold on them.

`python tests/mixed_rivers.py FIRST LAST [NAME]` tries many seeds, stepped in NumPy.
"""

import copy
import logging
import sys

import numpy as np
import numpy_stepping
import pytest
from helpers import assert_balances
from priority_programme import deliveries_by_programme
from pytest import approx

import resjax
from resjax._model.elementwise import minimum

STEPS = 12
CURVES = ["upper", "lower", "critical"]


def linear_hedging(storage, inflow, demand, curves):
    return demand * minimum((storage + inflow) / (curves[-1] + 20), 1)


POLICIES = [
    {"kind": "two-curve"},
    {"kind": "ramp"},
    {"kind": "zones", "curves": CURVES},
    {"kind": "hedging"},
    {"function": linear_hedging},
]


def record(random, scale, with_losses):
    flows = scale * random.lognormal(0, 1.3, STEPS) * (random.random(STEPS) > 0.3)
    return {"values": flows - with_losses * random.uniform(0, 3, STEPS) * (flows == 0), "start": "2001-01"}


def dam_keys(random, has_shares):
    """Return the keys that make a place a reservoir."""
    capacity = float(random.choice([5, 40, 100]))
    dam = {
        "capacity": capacity,
        "dead_storage": capacity * random.choice([0, 0.2]),
        "initial_storage": capacity * random.choice([0, 0.3, 0.7, 1]),
        "geometry": {"level": [0, 10, 20, 30], "storage": capacity * np.array([0, 0.05, 0.3, 1]), "area": [0, 1, 3, 4]},
    }
    if random.random() < 0.5:
        dam["net_evaporation_mm"] = random.uniform(-50, 200, 12)
        if random.random() < 0.5:
            dam["area"] = {"slope": 0.05, "intercept": 2}
    if random.random() < 0.4:
        limit = random.uniform(1, 20)
        dam["outlet_limit"] = (
            {"storage": [0, capacity], "value": [limit / 3, limit]} if random.random() < 0.4 else limit
        )
    if random.random() < 0.25:
        dam |= {"drawdown": random.choice([0.3, 1]), "safe_release": random.uniform(3, 30)}
    if random.random() < 0.35:
        target = {"value": random.uniform(0.1, 1), "unit": "MW"} if random.random() < 0.5 else random.uniform(1, 9)
        dam["hydropower"] = {"capacity_mw": 9, "efficiency": 0.9, "tailwater": -10, "target": target}
        if random.random() < 0.3:
            dam["hydropower"]["min_level"] = 21
        if has_shares:
            dam["hydropower"]["supply"] = [1, 0.8, 0.3]
    return dam


def mixed_river(seed, policies=POLICIES, **policy_keys):
    """Return the keys of a study of up to seven places on one river or more, with curves in use."""
    random = np.random.default_rng(seed)
    policy = policies[seed % len(policies)] | {"balance": bool(random.random() < 0.3)} | policy_keys
    has_shares = policy.get("kind") in ("zones", "hedging")
    if has_shares and random.random() < 0.4:
        policy["storage"] = "system"
    has_delays = random.random() < 0.3
    with_losses = random.random() < 0.2

    places, lags, demands = [], [], []
    for index in range(random.integers(2, 8)):
        place = {"name": f"place {index}", "inflow": record(random, random.choice([0.5, 4]), with_losses)}
        lags.append(0)
        if index and random.random() < 0.8:
            below = int(random.integers(index))
            place |= {"downstream": f"place {below}", "travel_steps": int(has_delays * random.choice([0, 0, 1, 2]))}
            lags[index] = lags[below] + place["travel_steps"]
        if index == 1 or random.random() < 0.55:
            place |= dam_keys(random, has_shares)
            heights = random.uniform(place["dead_storage"], place["capacity"], (3 if has_shares else 2, 12))
            heights[-1] = np.where(random.random(12) < 0.5, place["dead_storage"], heights[-1])
            place["curves"] = dict(zip(CURVES, np.sort(heights, axis=0)[::-1], strict=False))
        for number in range(random.integers(3) if index else 1):
            demand = {
                "name": f"use {index}.{number}",
                "at": place["name"],
                "volume": random.uniform(0, 12, 12) * (random.random(12) > 0.15),
                "returns": random.choice([0, 0, 0.4, 1]),
            }
            if random.random() < 0.8:
                demand["priority"] = int(random.integers(1, 4))
            if random.random() < 0.15:
                demand["canal_limit"] = 6
            if has_shares and "capacity" in place:
                demand["supply"] = [1, 0.7, 0.2]
            demands.append(demand)
        places.append(place)

    pairs = [(a, b) for a in range(len(places)) for b in range(len(places)) if a != b and lags[a] == lags[b]]
    transfers = []
    for pair in random.permutation(len(pairs))[: random.integers(5)]:
        source, target = (places[end] for end in pairs[pair])
        transfers.append({"from": source["name"], "to": target["name"], "limit": random.uniform(1, 15)})
        if "capacity" in target and random.random() < 0.3:
            transfers[-1]["fill_to"] = 0.6 * target["capacity"]
    keys = {
        "reservoir": [place for place in places if "capacity" in place],
        "junction": [place for place in places if "capacity" not in place],
        "demand": demands,
        "transfer": transfers,
        "policy": policy,
    }
    if random.random() < 0.2:
        keys["side_stream"] = [{"name": "creek", "serves": [demands[0]["name"]], **record(random, 1, False)}]
    return keys


def places_of(keys):
    return [*keys["reservoir"], *keys["junction"]]


def run(keys):
    return resjax.simulate(resjax.Study(**keys))


def priorities_of(seed):
    return "river" if seed // len(POLICIES) % 2 else "place"


def assert_same_run(result, expected):
    """Compare the storages and deficits of the places that the expected run has."""
    for name in expected.series:
        if name.endswith(".storage") or ".deficit" in name:
            np.testing.assert_allclose(result.series[name], expected.series[name], atol=1e-7, err_msg=name)


def no_water_comes_from_nowhere(seed):
    """`simulate` audits the run. These checks of its published series share no code with that audit."""
    keys = mixed_river(seed, priorities=priorities_of(seed))
    result = run(keys)
    for dam in keys["reservoir"]:
        series = {name: result.series.get(f"{dam['name']}.{name}", 0) for name in SERIES}
        end = series["storage"].to_numpy()
        start = np.append(dam["initial_storage"], end[:-1])
        mean = (start + end) / 2
        area = 0.05 * mean + 2 if "area" in dam else np.interp(mean, *(dam["geometry"][k] for k in ("storage", "area")))
        evaporation = area * dam.get("net_evaporation_mm", 0) / 1000
        np.testing.assert_allclose(series["evaporation"][end > 0], evaporation[end > 0], atol=1e-9)

        water = start + series["inflow"] + series["transferred"] + np.maximum(-evaporation, 0)
        assert (series["release"] <= np.maximum(water - dam["dead_storage"], 0) + 1e-9).all()
        limit = dam.get("outlet_limit", np.inf)
        limit = np.interp(start, limit["storage"], limit["value"]) if isinstance(limit, dict) else limit
        assert (series["release"] <= limit + 1e-9).all()
    if all(place["inflow"]["values"].min() >= 0 for place in places_of(keys)):
        on_lakes = sum(result.series[f"{dam['name']}.evaporation"].sum() for dam in keys["reservoir"])
        assert result.totals["evaporation"] == approx(on_lakes, abs=1e-9)
    if "side_stream" not in keys:
        assert_balances(result, sum(dam["initial_storage"] for dam in keys["reservoir"]))


SERIES = ("inflow", "transferred", "release", "evaporation", "storage")


def a_junction_in_a_reach_changes_nothing(seed):
    keys = mixed_river(seed, priorities=priorities_of(seed))
    changed = copy.deepcopy(keys)
    for place in places_of(changed):
        if "downstream" in place:
            gauge = {"name": f"below {place['name']}", "downstream": place["downstream"]}
            if seed % 2:
                gauge["travel_steps"] = place.pop("travel_steps")
            place["downstream"] = gauge["name"]
            changed["junction"].insert(0, gauge)
    assert_same_run(run(changed), run(keys))


def a_transfer_may_end_at_a_junction_above_its_target(seed):
    """A policy of the user's own is left out: it is shown its own inflow alone, and so can tell the two apart."""
    keys = mixed_river(seed, POLICIES[:4], priorities=priorities_of(seed))
    changed = copy.deepcopy(keys)
    for number, transfer in enumerate(changed["transfer"]):
        changed["junction"].append({"name": f"outfall {number}", "downstream": transfer["to"]})
        transfer["to"] = f"outfall {number}"
    assert_same_run(run(changed), run(keys))


def priority_changes_nothing_until_a_demand_is_short(seed):
    keys = mixed_river(seed)
    for demand in keys["demand"]:
        demand |= {"factor": 0.2, "canal_limit": 99}
    by_place = run(keys)
    by_river = run(keys | {"policy": keys["policy"] | {"priorities": "river"}})
    lag = 2 * len(places_of(keys)) * any(place.get("travel_steps") for place in places_of(keys))
    is_short = by_place.compared_deficits.iloc[:, 0].to_numpy() > 1e-9
    before = max(np.argmax(is_short) - lag, 0) if is_short.any() else STEPS
    np.testing.assert_allclose(by_river.series[:before], by_place.series[:before], atol=1e-7)


def river_for_a_programme(seed):
    """Return a river with priority along it, under a policy whose offers follow from the storage at the start."""
    keys = mixed_river(seed, [POLICIES[0], POLICIES[2]], priorities="river")
    keys["policy"].pop("storage", None)
    named = {place["name"]: place for place in places_of(keys)}
    for dam in keys["reservoir"]:
        if "supply" in dam.get("hydropower", {}) or keys["policy"]["kind"] == "zones":
            dam.pop("drawdown", None)  # a flood would raise the offers
        # No dam is called on to make another spill, which a programme would do.
        below = named.get(dam.get("downstream"))
        while below:
            if "outlet_limit" in below:
                make_too_large_to_spill(below)
            below = named.get(below.get("downstream"))
    return keys


def make_too_large_to_spill(dam):
    dam["capacity"] = 5000
    dam["geometry"] = {"level": [0, 30], "storage": [0, 5000], "area": [0, 4]}
    dam["curves"]["upper"] = np.full(12, 5000)


def each_step_equals_a_programme_solved_in_order_of_priority(seed):
    """The programme is given what each place gains by transfers in the run."""
    keys = river_for_a_programme(seed)
    result = run(keys)
    for found, expected in deliveries_by_programme(keys, result.series):
        assert found == approx(expected, abs=1e-4)


def no_other_volume_in_a_transfer_between_rivers_does_better(seed):
    """The programme chooses the volume of the first transfer that joins two rivers, and the others are left out."""
    keys = river_for_a_programme(2 * seed)  # under `two-curve`, whose floor is the bottom curve
    named = {place["name"]: place for place in places_of(keys)}

    def mouth(name):
        return mouth(named[name]["downstream"]) if "downstream" in named[name] else name

    keys["transfer"] = [each for each in keys["transfer"] if mouth(each["from"]) != mouth(each["to"])][:1]
    if keys["transfer"]:
        for found, expected in deliveries_by_programme(keys, run(keys).series, with_free_transfers=True):
            assert found == approx(expected, abs=1e-4)


ALL = [
    no_water_comes_from_nowhere,
    a_junction_in_a_reach_changes_nothing,
    a_transfer_may_end_at_a_junction_above_its_target,
    priority_changes_nothing_until_a_demand_is_short,
    each_step_equals_a_programme_solved_in_order_of_priority,
    no_other_volume_in_a_transfer_between_rivers_does_better,
]

if __name__ == "__main__":
    logging.getLogger("resjax").setLevel(logging.ERROR)
    numpy_stepping.put_in_place(pytest.MonkeyPatch())
    for holds in [each for each in ALL if each.__name__.startswith(tuple(sys.argv[3:] or [""]))]:
        for seed in range(int(sys.argv[1]), int(sys.argv[2])):
            try:
                holds(seed)
            except Exception as error:
                print(holds.__name__, seed, " ".join(repr(error).split())[:300], flush=True)
        print(holds.__name__, "tried", flush=True)

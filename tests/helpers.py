"""Small studies, the reference files, and a plain float64 loop that shares no code with resjax."""

import calendar
import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import resjax

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
SHARED_OUT = ("zones", "hedging")
ZONES = {"kind": "zones", "curves": ["upper", "lower", "critical"]}

# This marks a test of a short study. The quick tier steps it in NumPy, and the slow tier compiles it.
stepped_both_ways = pytest.mark.usefixtures("stepping")
# This is for tests whose physics others compile: each study of a new layout costs seconds of compiling.
stepped_in_numpy = pytest.mark.usefixtures("in_numpy")


def shared(name):
    """Return the path of a reference file. Without it the test skips, or fails if RESJAX_REQUIRE_SHARED is set."""
    if not (SHARED / name).exists():
        if os.environ.get("RESJAX_REQUIRE_SHARED"):
            pytest.fail(f"{SHARED / name} is missing, and RESJAX_REQUIRE_SHARED is set")
        pytest.skip("the reference files are not beside this checkout")
    return SHARED / name


def slow(*values):
    """Return one case of a parametrised test, for the slow tier."""
    return pytest.param(*values, marks=pytest.mark.slow)


@cache
def reference(name):
    return resjax.load_study(shared(f"reference/{name}.toml"))


@cache
def example(name):
    return resjax.load_study(name)


def small(inflow, demand, start="2001-01", keys=None, **reservoir):
    return resjax.Study(
        reservoir={"capacity": 100, "initial_storage": 50} | reservoir,
        inflow={"values": inflow, "start": start},
        demand=demand if isinstance(demand, dict | tuple) else {"volume": demand},
        **(keys or {}),
    )


def random_case(seed, policy="two-curve", step="month", steps=41, first_month=4):
    """Plain figures, the study that they make, and curves for it. Droughts, floods and negative flows all occur."""
    random, per_month = np.random.default_rng(seed), 1 if step == "month" else 3
    case = {
        "policy": policy,
        "step": step,
        "first_month": first_month,
        "capacity": 100,
        "dead": random.choice([0, 2, 20]),
        "initial": random.uniform(0, 100),
        "flood": random.uniform(60, 100, 12),
        "slope": 0.05,
        "intercept": 3,
        "mm": random.uniform(-100, 300, 12),
        "inflow": (random.lognormal(2.4, 1.4, steps) - 2) / per_month,
        "demands": random.uniform(0, 20, (2, 12)) * (random.random((2, 12)) > 0.15),
        "supply": [[1, 0.9, 0.8], [1, 0.6, 0.2]],
    }
    supply = [{"supply": shares} if policy in SHARED_OUT else {} for shares in case["supply"]]
    study = small(
        case["inflow"],
        tuple({"name": name, "volume": case["demands"][at], **supply[at]} for at, name in enumerate(["town", "farms"])),
        f"2003-{first_month:02}",
        {"step": step, "policy": ZONES if policy == "zones" else policy},
        dead_storage=case["dead"],
        initial_storage=case["initial"],
        flood_curve=case["flood"],
        area={"slope": case["slope"], "intercept": case["intercept"]},
        net_evaporation_mm=case["mm"],
    )
    curves = np.sort(random.uniform(case["dead"], case["flood"], (3 if policy in SHARED_OUT else 2, 12)), axis=0)[::-1]
    return case, study, curves


def plain_loop(case, curves, inflow=None, releases=None):
    """Columns of demand, release, spill, evaporation and storage, and the deficit of each demand."""
    parts, storage, rows = 1 if case["step"] == "month" else 3, case["initial"], []
    for t, q in enumerate(case["inflow"] if inflow is None else inflow):
        months, part = divmod(t, parts)
        year, m = divmod(2003 * 12 + case["first_month"] - 1 + months, 12)
        days = calendar.monthrange(year, m + 1)[1]
        share = 1 if parts == 1 else (10 if part < 2 else days - 20) / days
        level = [curve[m] + (curve[(m + 1) % 12] - curve[m]) * part / 3 for curve in curves]
        offers = demands = [volumes[m] * share for volumes in case["demands"]]
        demand, e = sum(demands), case["mm"][m] * share / 1000
        if releases is not None:
            release = releases[t]
        elif case["policy"] == "zones":
            zone = 0 if storage >= level[1] else 1 if storage >= level[2] else 2
            offers = [d * shares[zone] for d, shares in zip(demands, case["supply"], strict=True)]
            release = min(sum(offers), max(storage + q - case["dead"], 0))
        elif case["policy"] == "hedging":
            at_curves = np.array(demands)[:, None] * case["supply"]
            offers = [np.interp(storage + q, (level + at_curves.sum(axis=0))[::-1], own[::-1]) for own in at_curves]
            release = min(sum(offers), max(storage + q - case["dead"], 0))
        else:
            floor = level[1] if case["policy"] == "two-curve" else max(level[1] - demand, case["dead"])
            release = min(max(storage + q - floor, 0), demand)
        k = case["slope"] * e / 2
        free = (storage * (1 - k) + q - release - case["intercept"] * e) / (1 + k)
        end = max(min(free, level[0]), 0)
        lost = e * (case["slope"] * (storage + end) / 2 + case["intercept"]) if free >= 0 else storage + q - release
        first = min(release, offers[0])
        spill = storage + q - release - lost - end
        rows.append([demand, release, spill, lost, end, demands[0] - first, demands[1] - (release - first)])
        storage = end
    names = ["demand", "release", "spill", "evaporation", "storage", "deficit.town", "deficit.farms"]
    return dict(zip(names, np.array(rows).T, strict=True))


def assert_balances(result, initial):
    totals, final = result.totals, result.final_storage
    final = sum(final.values()) if isinstance(final, dict) else final
    gone = totals["release"] + totals["spill"] + totals["evaporation"] + totals.get("in_transit", 0)
    assert initial + totals["inflow"] - gone == pytest.approx(final, abs=1e-9 * max(abs(totals["inflow"]), 1))


def river_keys(seed, policy="two-curve", extras=False, steps=30):
    """A random tree of dams, as the keys of a study. `extras` adds evaporation, outlet limits and a power plant."""
    random, reservoirs, demands = np.random.default_rng(seed), [], []
    for at in range(random.integers(2, 7)):
        capacity = float(random.choice([5, 40, 100]))
        dam = {
            "name": f"dam {at}",
            "capacity": capacity,
            "dead_storage": capacity * random.choice([0, 0.2]),
            "initial_storage": capacity * random.choice([0, 0.3, 1]),
            "inflow": {"values": random.lognormal(1, 1.5, steps) * (random.random(steps) > 0.3), "start": "2001-03"},
        } | ({"downstream": f"dam {int(random.integers(at) * (random.random() < 0.6))}"} if at else {})
        if extras and random.random() < 0.6:
            dam |= {"area": {"slope": 0.05, "intercept": 2}, "net_evaporation_mm": random.uniform(-50, 200, 12)}
        if extras and random.random() < 0.4:
            dam |= {"outlet_limit": random.uniform(1, 30)}
        if extras and random.random() < 0.3:
            dam |= {"hydropower": {"capacity_mw": 9, "efficiency": 0.9, "head": 50, "target": random.uniform(1, 9)}}
        for number in range(random.integers(3) if at else 1):
            volume = random.uniform(0, 10 if at else 50, 12) * (random.random(12) > 0.2)
            supply = {"supply": [1, 0.7, 0.2]} if policy in SHARED_OUT else {}
            demands.append({"name": f"users {at}.{number}", "reservoir": f"dam {at}", "volume": volume} | supply)
        reservoirs.append(dam)
    return {"reservoir": reservoirs, "demand": demands, "policy": ZONES if policy == "zones" else policy}


def random_curves(seed, keys):
    random, count = np.random.default_rng(seed), 3 if keys["policy"] in (ZONES, "hedging") else 2
    drawn = [random.uniform(dam["dead_storage"], dam["capacity"], (count, 12)) for dam in keys["reservoir"]]
    return np.sort(drawn, axis=1)[:, ::-1].reshape(-1, 12)


def random_river(seed, policy="two-curve", extras=False):
    keys = river_keys(seed, policy, extras)
    return resjax.Study(**keys), random_curves(seed, keys)


def figures_in(summary):
    """All of a summary, or of its JSON, but when and by which command it was made."""
    return (summary if isinstance(summary, dict) else json.loads(summary)) | {"provenance": None}


def start(*arguments, devices=1, **environment):
    usual = {"JAX_PLATFORMS": "cpu", "XLA_FLAGS": "--xla_backend_optimization_level=0"}  # compiling is most of the time
    environment = os.environ | usual | {"JAX_NUM_CPU_DEVICES": str(devices)} | environment
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, text=True, **pipes)


def outputs(*processes):
    try:
        ended = [process.communicate(timeout=300) for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert [process.returncode for process in processes] == [0] * len(processes), ended
    return [out for out, _ in ended]


def dam(name, storage, below=None, flows=None, **keys):
    """Return the keys of a lake of 100, or with a storage of None those of a junction."""
    keys |= {"downstream": below} if below else {}
    keys |= {"inflow": {"values": flows, "start": "2023-01"}} if flows else {}
    return {"name": name} | ({} if storage is None else {"capacity": 100, "initial_storage": storage}) | keys


def river(*places, demands, **keys):
    """Return a study. Each demand is a place, a volume and perhaps more keys, and they are named "use 0" and so on."""
    return resjax.Study(
        reservoir=[place for place in places if "capacity" in place],
        junction=[place for place in places if "capacity" not in place],
        demand=[
            {"name": f"use {n}", "at": at, "volume": volume, **dict(*more)}
            for n, (at, volume, *more) in enumerate(demands)
        ],
        **keys,
    )

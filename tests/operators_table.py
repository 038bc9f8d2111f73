"""The operator's table, followed as printed, gives the run. `python tests/operators_table.py FIRST LAST` tries seeds.

A random study is made in two parts: its physical data, and how it is operated. Whoever follows the table is handed the
first part and the printed text, and nothing else.
"""

import logging
import re
import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from pytest import approx

import resjax

POLICIES = ["two-curve", "ramp", "zones", "hedging", "function", "zones", "hedging"]
STEPS = {"month": 13, "10-day": 14, "day": 16}
MM3_PER_AF = 1233.48183754752e-6
TOLERANCE = 1.05e-3  # the table's own, and a little for the study's figures, which are printed to seven digits

NUMBER = r"-?[\d,]*\.?\d+(?:e-?\d+)?"
DATE = r"\d+ [A-Z][a-z]{2}"


def half_under_the_bottom(storage, inflow, demand, curves):
    """This is a policy of the user's own."""
    lacking = (curves[-1] - storage) / curves[0]
    return demand * (1 - (lacking + abs(lacking)) / 4)


def step_dates(start, step):
    """Return the first and the last day of each step."""
    days = pd.date_range(start, periods=31 * STEPS[step] + 31)
    firsts = days[days.day.isin({"month": [1], "10-day": [1, 11, 21], "day": range(32)}[step])][: STEPS[step] + 1]
    return firsts[:-1], firsts[1:] - pd.Timedelta(days=1)


# Random studies


class RandomStudy(NamedTuple):
    physical: dict  # the keys that tell nothing of how it is operated
    keys: dict  # all of them
    curves: dict  # in Mm3, with any shares of the rule's own
    start: str


def random_study(seed):
    random = np.random.default_rng(seed)

    def maybe(chance=0.5):
        return random.random() < chance

    def pick(*choices):
        return choices[random.integers(len(choices))]

    kind = POLICIES[seed % len(POLICIES)]
    step = list(STEPS)[seed % 3]
    takes_shares = kind in ("zones", "hedging")
    names = ["upper", "lower", "critical"] if takes_shares else ["upper", "lower"]
    start = pick("2003-12-", "2004-02-", "2001-06-") + ("01" if step == "month" else "21")
    unit, level_unit, size = pick(("Mm3", "m", 1), ("af", "ft", MM3_PER_AF))
    flow = pick(1, 0.03, 25) / size  # the size of a step's flows

    def record(values):
        return {"values": values, "start": start}

    def shares():
        return [1, *np.sort(random.random(2))[::-1]]

    def seasonal_curves(count, lowest, highest, forms):
        form = pick(*forms)
        ordinates = {"12": 12, "36": 12 if step == "month" else 36, "dates": 4, "366": 366, "record": STEPS[step]}[form]
        heights = np.sort(random.uniform(lowest, highest, (count, ordinates)), axis=0)[::-1]
        if form == "dates":
            days = np.sort(random.choice(365, 4, replace=False))
            return [np.interp(range(365), days, row, period=365) for row in heights]
        return [record(row) for row in heights] if form == "record" else list(heights)

    places = []
    operated = {}
    curves = {}
    demands = []
    count = pick(1, 1, 1, 2, 2, 3, 4)
    is_system = takes_shares and maybe(0.4)
    has_call_shares = maybe()
    has_travel_time = maybe(0.3)
    for at in range(count):
        name = f"P{at}"
        place = {"name": name, "inflow": record(flow * random.lognormal(1.5, 1.2, STEPS[step]))}
        if at:
            place |= {"downstream": f"P{random.integers(at)}", "travel_steps": has_travel_time * pick(0, 1, 2)}
        places.append(place)
        operation = operated[name] = {}
        is_junction = at != count - 1 and maybe(0.25)
        for number in range(pick(1, 2, 3, 8) if at == 0 else pick(0, 1, 2)):
            demand = {"name": f"D{at}{number}", "at": name, "returns": pick(0, 0, 0.3)}
            demands.append(demand | record(flow * random.uniform(0, 7, STEPS[step])))
            operated[demand["name"]] = {"priority": pick(None, 1, 2, 2, 3)}
            if takes_shares and not is_junction:
                operated[demand["name"]]["supply"] = shares()
        if is_junction:
            continue

        capacity = flow * random.uniform(20, 120)
        dead = capacity * pick(0, 0.1234567)
        place |= {"capacity": capacity, "dead_storage": dead, "initial_storage": random.uniform(dead, capacity)}
        if maybe():
            place["geometry"] = {
                "level": [300, 320, 331, 340],
                "level_unit": level_unit,
                "storage": capacity * np.array([0, 0.2, 0.6, 1.1]),
                "area": capacity * size * np.array([0, 0.03, 0.05, 0.06]),
            }
        if maybe(0.3):
            place |= {"area": {"slope": 0.05 * size, "intercept": 0}, "net_evaporation_mm": 90}
        if maybe(0.4):
            target = pick(flow * random.uniform(2, 9), {"value": flow * size * 0.7, "unit": "MW"})
            place["hydropower"] = {"capacity_mw": 1e5, "efficiency": 0.9, "head": 50, "target": target}
            if takes_shares:
                operation["hydropower"] = place["hydropower"] | {"supply": shares()}
        if maybe(0.3):
            operation["outlet_limit"] = flow * random.uniform(5, 30)
        if maybe(0.35):
            operation["drawdown"] = random.uniform(0.1, 1)
            if maybe():
                operation["safe_release"] = flow * random.uniform(8, 30)
        if has_call_shares:
            operation["share"] = pick(1, 2, 7)
        highest = capacity
        if maybe(0.6):
            forms = ["12", "12", "36", "dates", "366", "record"]
            (flood_curve,) = seasonal_curves(1, 0.6 * capacity, capacity, forms)
            operation["flood_curve"] = flood_curve
            is_cut_in_each_step = step == "day" or isinstance(flood_curve, dict) or len(flood_curve) == 366
            highest = capacity if is_cut_in_each_step else 0.6 * capacity
        curves[name] = (dead, highest)

    def capacity_above(name):
        above = [place for place in places if place.get("downstream") == name]
        return sum(place.get("capacity", 0) + capacity_above(place["name"]) for place in above)

    rule = {}
    for name, (dead, highest) in curves.items():
        rows = seasonal_curves(
            len(names), dead, highest + is_system * capacity_above(name), ["12", "12", "36", "dates"]
        )
        if maybe(0.2):
            rows[-1] = np.full(len(rows[-1]), dead)
        rule |= {column(name, curve, len(curves)): size * row for curve, row in zip(names, rows, strict=True)}
    if takes_shares and maybe(0.4):
        for demand in demands:
            if demand["at"] in curves:
                rule |= {f"supply.{demand['name']}.{at + 1}": [share] for at, share in enumerate(shares())}

    transfers = {}
    for _ in range(pick(0, 1, 3) if count > 1 and not has_travel_time else 0):
        source, target = (places[at] for at in random.permutation(count)[:2])
        transfer = {"from": source["name"], "to": target["name"], "limit": flow * random.uniform(1, 9)}
        if "capacity" in target and maybe():
            forms = ["12", "36", "dates"]
            (transfer["fill_to"],) = seasonal_curves(1, target["dead_storage"], target["capacity"], forms)
        transfers[source["name"], target["name"]] = transfer

    physical = {
        "step": step,
        "volume_unit": unit,
        "reservoir": [place for place in places if "capacity" in place],
        "junction": [place for place in places if "capacity" not in place],
        "demand": demands,
    }
    policy = {"function": half_under_the_bottom} if kind == "function" else {"kind": kind}
    policy |= {"curves": names, "balance": maybe(0.3), "storage": "system" if is_system else "own"}
    policy["priorities"] = pick("place", "place", "river")
    keys = with_operation(physical, operated) | {"policy": policy, "transfer": list(transfers.values())}
    return RandomStudy(physical, keys | {"ordinates_on": pick(None, "first", "last")}, rule, start)


def column(reservoir, curve, reservoirs):
    return f"{reservoir}.{curve}" if reservoirs > 1 else curve


def with_operation(physical, operated):
    """Add to each reservoir and demand the keys that stand under its name in `operated`."""
    tables = {key: [each | operated.get(each["name"], {}) for each in physical[key]] for key in ("reservoir", "demand")}
    return physical | tables


# Reading what is printed


def number(text):
    return float(text.replace(",", ""))


def found(pattern, text):
    """Return the one number that a sentence gives, or None if there is no such sentence."""
    match = re.search(pattern.replace("#", f"({NUMBER})"), text)
    return match and number(match[1])


def block(text, heading):
    """Return the lines under a heading, and the same lines as one paragraph."""
    lines = text.partition(f"\n{heading}\n")[2].partition("\n\n")[0]
    return lines.splitlines(), " ".join(re.sub(r"(?<=[a-z])-\n +", "-", lines).split())


def height_in_step(points, how, first, last):
    """Read a curve as the sentence `how` says, for the step from day `first` to day `last`."""

    def label(day):
        return f"{day.day} {day:%b}"

    if "Each month goes by the first day of the next month" in how:
        return points[label(last + pd.Timedelta(days=1))]
    if "Each month goes by its last day" in how:
        return points[label(last).replace("29 Feb", "28 Feb")]
    if "Each ten-day period goes by its first day" in how:
        return points[label(first)]
    dates = {pd.Timestamp(f"{date} 2001"): height for date, height in points.items() if date != "29 Feb"}
    if re.search("goes by the date that falls in it; .* linearly, one third and two thirds of the way", how):

        def period(day):
            return 3 * day.month + min((day.day - 1) // 10, 2)

        return np.interp(period(first), list(map(period, dates)), list(dates.values()), period=36)
    assert re.search("Each (day goes by its own date|step goes by its last day); between dates, interpolate", how)
    if label(last) == "29 Feb" and "29 Feb" in points:
        return points["29 Feb"]
    day = pd.Timestamp(f"{label(last).replace('29 Feb', '28 Feb')} 2001")
    return np.interp(day.day_of_year, [date.day_of_year for date in dates], list(dates.values()), period=365)


def series_in(words, dates, start):
    """Return a storage that a sentence gives by date, as a record with a value for each step."""
    listed, _, how = words.partition(". Each")
    points = {date: number(storage) for storage, date in re.findall(rf"({NUMBER}) (?:Mm3|af)\)? on ({DATE})", listed)}
    how = "Each" + how.partition(".")[0]
    return {"values": [height_in_step(points, how, *days) for days in zip(*dates, strict=True)], "start": start}


class Table(NamedTuple):
    """This is what one reservoir's table says."""

    kind: str
    points: dict  # storages by curve, and then by date
    how: str  # steps read them
    shares: dict  # at each curve, by supplier
    ranks: list  # the demands, in groups of equal priority
    keys: dict  # of the reservoir
    reads_system: bool


def ranks_in(words):
    return [rank.split(" together with ") for rank in words.split(", then ")]


def read_table(text, dam, study, by_levels):
    lines, notes = block(text, f"How to operate {dam['name']}")
    names = lines[0].split()[1:]
    points = {name: {} for name in names}
    for line in lines[1:]:
        if row := re.fullmatch(rf"  ({DATE}) +([\d., ()]+)", line):
            for name, (first, second) in zip(
                names, re.findall(rf"({NUMBER})(?: \(({NUMBER})\))?", row[2]), strict=True
            ):
                storage = number(second or first)
                if second and by_levels:
                    assert f"Levels in {dam['geometry']['level_unit']}," in notes
                    storage = np.interp(number(first), dam["geometry"]["level"], dam["geometry"]["storage"])
                points[name][row[1]] = storage
    assert f"torages in {study.physical['volume_unit']}." in notes

    phrases = {
        "two-curve": "release nothing that is below it",
        "ramp": "cut the release by as much as the lake is under",
        "zones": "Go by the storage at the start of the step.",
        "hedging": "Go by the storage at which the step would end",
        "function": "Release what your function 'half_under_the_bottom' returns",
    }
    (kind,) = (kind for kind, phrase in phrases.items() if phrase in notes)
    shares = {}
    for supplier, share in re.findall(rf"(D\d+|power target) ({NUMBER})%", notes):
        shares.setdefault(supplier, []).append(number(share) / 100)

    drawdown = found("release in each step #% of what", notes)
    keys = {
        "drawdown": drawdown and drawdown / 100,
        "safe_release": found("Draw no more than the safe release of #", notes),
        "outlet_limit": found("Release no more than the outlet limit of #", notes),
    }
    assert (found("Release nothing from under dead storage, #", notes) or 0) == approx(dam["dead_storage"], rel=1e-6)
    assert ("hydropower" in dam) == ("release the larger of what the demands are offered and what the power" in notes)
    if "power target" in shares:
        keys["hydropower"] = dam["hydropower"] | {"supply": shares["power target"]}
    flood_curve = notes.partition("The flood curve is ")[2]
    if flood_curve.startswith("the study's record"):
        (keys["flood_curve"],) = (
            each["flood_curve"] for each in study.keys["reservoir"] if each["name"] == dam["name"]
        )
    elif flood_curve:
        keys["flood_curve"] = series_in(flood_curve, step_dates(study.start, study.physical["step"]), study.start)
    order = re.search(r"Serve ([^.]*)\.", notes)
    how = re.search(r"Each [^.]*", notes)[0]
    ranks = ranks_in(order[1]) if order else []
    return Table(kind, points, how, shares, ranks, keys, "together with those above it" in notes)


def by_season(points, how, step):
    """Return a curve with a value for each step of a leap year, which no setting of a study can move."""
    days = pd.date_range("2004-01-01", "2005-01-01")
    firsts = days[days.day.isin({"month": [1], "10-day": [1, 11, 21], "day": range(32)}[step])]
    lasts = firsts[1:] - pd.Timedelta(days=1)
    return np.array([height_in_step(points, how, *days) for days in zip(firsts, lasts, strict=False)])


def receiver_of(physical, name, intakes):
    """Return the first place, from this one down, that can use water."""
    below = {place["name"]: place.get("downstream") for place in physical["junction"]}
    while below.get(name) and name not in intakes and all(demand["at"] != name for demand in physical["demand"]):
        name = below[name]
    return name


def study_from(text, study, tables):
    """Return the keys of a study, and its curves, from the physical data and the printed text."""
    physical = study.physical
    lines, river = block(text, "How the places work together")
    operated = {name: dict(table.keys) for name, table in tables.items()}
    orders = [table.ranks for table in tables.values()]
    orders += [ranks_in(words) for words in re.findall(r"all that they ask\. Serve ([^.]*)\.", river)]
    whole_river = re.search(r"Priority holds along the whole river: ([^.]*)\.", river)
    if whole_river:
        orders = [ranks_in(re.sub(r" \(at \w+\)", "", whole_river[1]))]
    for ranks in orders:
        operated |= {name: {"priority": rank + 1} for rank, equals in enumerate(ranks) for name in equals}
    for table in tables.values():
        for name, shares in table.shares.items():
            operated.setdefault(name, {})["supply"] = shares

    if lines and "share of a call" in lines[0]:
        rows = [line.split() for line in lines[1 : 1 + len(physical["reservoir"]) + len(physical["junction"])]]
        below = {row[0]: row[2] for row in rows}
        shares = {row[0]: 1 if row[-1] == "-" else number(row[-1].rstrip("%")) / 100 for row in rows}

        def share_of(name):
            """A study gives shares only to reservoirs, so one above a junction takes its part of that junction's."""
            is_above_junction = below[name] in shares and below[name] not in tables
            return shares[name] * (share_of(below[name]) if is_above_junction else 1)

        for name in tables:
            operated[name]["share"] = share_of(name)

    transfers = []
    for words in river.split(" From ")[1:]:
        source, target, limit = re.match(rf"(\w+) to (\w+), within the limit of ({NUMBER})", words).groups()
        transfers.append({"from": source, "to": target, "limit": number(limit)})
        receiver = receiver_of(physical, target, intakes=re.findall(r" From (\w+) to", river))
        if receiver in tables:
            assert ("to fill it to" if receiver == target else f"to fill {receiver}, further down") in words
        else:
            assert f"what is lacking {'there' if receiver == target else f'at {receiver}'} or below it" in words
        if "or, if lower, to " in words:
            listed = words.partition("or, if lower, to ")[2]
            transfers[-1]["fill_to"] = series_in(listed, step_dates(study.start, physical["step"]), study.start)

    first = next(iter(tables.values()))
    policy = {"function": half_under_the_bottom} if first.kind == "function" else {"kind": first.kind}
    policy |= {
        "curves": list(first.points),
        "balance": "each gives the same share of what it can spare" in river,
        "storage": "system" if any(table.reads_system for table in tables.values()) else "own",
        "priorities": "river" if whole_river else "place",
    }
    size = 1 if physical["volume_unit"] == "Mm3" else MM3_PER_AF
    curves = {
        column(name, curve, len(tables)): size * by_season(points, table.how, physical["step"])
        for name, table in tables.items()
        for curve, points in table.points.items()
    }
    return with_operation(physical, operated) | {"policy": policy, "transfer": transfers}, curves


# Following it


def plain_loop(study, table):
    """Follow the table of a lone reservoir, in the study's unit, and return its storages and each demand's deficits."""
    (dam,) = study.physical["reservoir"]
    demands = {demand["name"]: demand["values"] for demand in study.physical["demand"]}
    ranks = table.ranks or [list(demands)]
    outlet_limit = table.keys["outlet_limit"] or np.inf
    power = dam.get("hydropower", {"target": 0})["target"]
    dead = dam["dead_storage"]

    def share(supplier, curve):
        return table.shares[supplier][curve] if supplier in table.shares else 1

    def in_order(volume, claims):
        given = {}
        for equals in ranks:
            claimed = sum(claims[name] for name in equals)
            given |= {name: claims[name] * min(volume / claimed, 1) if claimed else 0 for name in equals}
            volume = max(volume - claimed, 0)
        return given

    storage = dam["initial_storage"]
    rows = []
    for t, days in enumerate(zip(*step_dates(study.start, study.physical["step"]), strict=True)):
        curves = [height_in_step(points, table.how, *days) for points in table.points.values()]
        if "flood_curve" in table.keys:
            curves = np.minimum(curves, table.keys["flood_curve"]["values"][t])
        water = storage + dam["inflow"]["values"][t]
        at_curves = [{name: share(name, at) * demands[name][t] for name in demands} for at in range(len(curves))]
        asked = [max(sum(offers.values()), share("power target", at) * power) for at, offers in enumerate(at_curves)]
        offers = at_curves[0]
        release = min(asked[0], outlet_limit)
        if table.kind == "two-curve":
            release = min(release, water - curves[-1])
        elif table.kind == "ramp":
            release -= max(curves[-1] - water, 0)
        elif table.kind == "zones":
            zone = sum(storage < curve - 1e-9 * dam["capacity"] for curve in curves[1:])
            offers = at_curves[zone]
            release = asked[zone]
        elif table.kind == "hedging":
            waters = np.add(curves, asked)[::-1]  # from which a step would end on each curve
            offers = {name: np.interp(water, waters, [each[name] for each in at_curves[::-1]]) for name in demands}
            release = np.interp(water, waters, asked[::-1])
        else:
            release = half_under_the_bottom(storage, None, release, curves)
        release = max(min(release, outlet_limit, water - dead), 0)
        spills_above = curves[0]
        if table.keys["drawdown"]:
            spills_above = dam["capacity"]
            drawn = table.keys["drawdown"] * (water - curves[0])
            drawn = min(drawn, table.keys["safe_release"] or np.inf, outlet_limit)
            if drawn > release:
                release = drawn
                held_back = {name: demands[name][t] - offers[name] for name in demands}
                extra = in_order(max(release - sum(offers.values()), 0), held_back)
                offers = {name: offers[name] + extra[name] for name in demands}
        storage = min(water - release, spills_above)
        given = in_order(release, offers)
        rows.append([storage, *(demands[name][t] - given[name] for name in demands)])
    storages, *deficits = np.transpose(rows)
    return storages, dict(zip(demands, deficits, strict=True))


def suits_the_plain_loop(physical):
    dam, *others = physical["reservoir"] + physical["junction"]
    has_target_in_mw = isinstance(dam.get("hydropower", {}).get("target"), dict)
    return not others and not has_target_in_mw and "net_evaporation_mm" not in dam


def assert_same_storages(result, dam, storages, size):
    active = size * (dam["capacity"] - dam["dead_storage"])
    np.testing.assert_allclose(storages, storages_of(result, dam), rtol=0, atol=TOLERANCE * active)


def storages_of(result, dam):
    return result.series[f"{dam['name']}.storage" if len(result.places) > 1 else "storage"].to_numpy()


def the_table_gives_the_run(seed):
    study = random_study(seed)
    dams = study.physical["reservoir"]
    size = 1 if study.physical["volume_unit"] == "Mm3" else MM3_PER_AF
    result = resjax.simulate(resjax.Study(**study.keys), study.curves)
    text = repr(result)
    assert "Take care: the run changes" not in text
    by_levels = seed % 2 == 1  # where a table has them
    tables = {dam["name"]: read_table(text, dam, study, by_levels) for dam in dams}
    keys, curves = study_from(text, study, tables)
    followed = resjax.simulate(resjax.Study(**keys), curves)
    for dam in dams:
        assert_same_storages(result, dam, storages_of(followed, dam), size)
    round_off = 1e-6 * result.totals["inflow"]
    assert followed.objective == approx(result.objective, rel=TOLERANCE, abs=round_off**2)
    assert followed.totals == approx(result.totals, rel=TOLERANCE, abs=round_off)
    for index in ("time_reliability", "volume_reliability"):
        assert followed.indices[index].to_dict() == approx(result.indices[index].to_dict(), abs=TOLERANCE)

    if suits_the_plain_loop(study.physical):
        storages, deficits = plain_loop(study, tables["P0"])
        assert_same_storages(result, dams[0], size * storages, size)
        for demand in study.physical["demand"]:
            supplied = 1 - deficits[demand["name"]].sum() / demand["values"].sum()
            assert supplied == approx(result.indices.volume_reliability[demand["name"]], abs=TOLERANCE)


if __name__ == "__main__":
    import traceback

    import numpy_stepping
    import pytest

    logging.getLogger("resjax").setLevel(logging.ERROR)
    seeds = range(int(sys.argv[1]), int(sys.argv[2]))
    failures = 0
    with pytest.MonkeyPatch.context() as monkeypatch:
        numpy_stepping.put_in_place(monkeypatch)
        for seed in seeds:
            try:
                the_table_gives_the_run(seed)
            except Exception as error:
                failures += 1
                (*_, line) = (
                    frame.line for frame in traceback.extract_tb(error.__traceback__) if frame.filename == __file__
                )
                print(seed, line, " ".join(str(error).split())[:300], flush=True)
    print(f"{failures} of {len(seeds)} seeds failed")

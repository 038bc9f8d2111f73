"""Each step of a river as a linear programme that is solved in order of priority. It shares no code with resjax.

Two conditions need a whole-number variable each: a lake gives nothing until it is above its floor, and spills only when
it is full. The study is monthly from January, under `two-curve` or `zones`.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

LARGE = 2e4


class Programme:
    """Variables that are at least 0, and linear constraints on them. A linear form is a dict of coefficients."""

    def __init__(self):
        self.upper_bounds = []
        self.is_whole = []
        self.rows = []
        self.last_gates = []

    def variable(self, at_most=np.inf, is_whole=False):
        self.upper_bounds.append(at_most)
        self.is_whole.append(is_whole)
        return len(self.upper_bounds) - 1

    def require(self, form, at_least=-np.inf, at_most=np.inf):
        self.rows.append((form, at_least, at_most))

    def vector(self, form):
        vector = np.zeros(len(self.upper_bounds))
        vector[list(form)] = list(form.values())
        return vector

    def maximum(self, form):
        forms, lows, highs = zip(*self.rows, strict=True)
        constraints = LinearConstraint([self.vector(each) for each in forms], lows, highs)

        def solve(lows, highs, is_whole, presolve=True):
            options = {"mip_rel_gap": 0, "presolve": presolve}
            costs = -self.vector(form)
            return milp(
                costs, constraints=constraints, bounds=Bounds(lows, highs), integrality=is_whole, options=options
            )

        # These programmes are only just feasible, and the solver now and then fails on one, with its presolve or
        # without. It also takes 1e-6 for 0, which lets a little water through a closed gate. So it is only asked to
        # propose the gates, and each proposal is then solved as a plain linear programme.
        proposals = [solve(0, self.upper_bounds, self.is_whole, presolve) for presolve in (True, False)]
        gates = [whole for each in proposals if each.success for whole in (np.round(each.x), np.ceil(each.x - 1e-10))]
        solutions = [
            solve(np.where(self.is_whole, whole, 0), np.where(self.is_whole, whole, self.upper_bounds), 0, False)
            for whole in np.unique([whole * self.is_whole for whole in [*gates, *self.last_gates]], axis=0)
        ]
        best = min((each for each in solutions if each.success), key=lambda each: each.fun)
        self.last_gates = [best.x]  # which stay feasible for the next demand
        return -best.fun


def add(*forms):
    return {name: sum(form.get(name, 0) for form in forms) for each in forms for name in each}


def times(factor, form):
    return {name: factor * coefficient for name, coefficient in form.items()}


def deliveries_by_programme(keys, series, with_free_transfers=False):
    """Yield what each demand got and what the programme gives it, for each pass of the water down the river."""
    places = {place["name"]: place for place in [*keys["reservoir"], *keys["junction"]]}
    delays = {name: sum(each.get("travel_steps", 0) for each in way_down(places, name)[:-1]) for name in places}
    for arrival in range(len(series) + max(delays.values())):
        steps = {name: arrival - delay for name, delay in delays.items() if 0 <= arrival - delay < len(series)}
        yield solve_one_pass(keys, places, series, steps, with_free_transfers)


def way_down(places, name):
    place = places[name]
    return [place, *(way_down(places, place["downstream"]) if "downstream" in place else [])]


def storage_at_start(place, series, step):
    return series[f"{place['name']}.storage"].iloc[step - 1] if step else place["initial_storage"]


def offer_and_side_supply(keys, demand, place, series, step):
    """Return what a demand is offered from the river, and what a side stream gives it."""
    wanted = demand["volume"][step]
    streams = [stream for stream in keys.get("side_stream", []) if demand["name"] in stream["serves"]]
    from_side = min(sum(stream["values"][step] for stream in streams), wanted, demand.get("canal_limit", np.inf))
    if "supply" in demand:
        storage = storage_at_start(place, series, step)
        if f"{place['name']}.transferred" in series:  # the manual's allowance for round-off
            storage += 1e-5 * place["curves"]["upper"][step]
        dead = place["dead_storage"]
        curves = [curve[step] for curve in place["curves"].values()][1:]
        wanted *= demand["supply"][sum(storage < (dead * (1 - 1e-4) if curve == dead else curve) for curve in curves)]
    return max(min(wanted, demand.get("canal_limit", np.inf)) - from_side, 0), from_side


def in_order_of_priority(places, demands):
    """Return lists of the equal demands of one place. The upper place goes first, or else that listed first."""
    waiting = [name for name in places if any(demand["at"] == name for demand in demands)]
    upper_first = []
    while waiting:
        lower = [place["name"] for name in waiting for place in way_down(places, name)[1:]]
        upper_first.append(waiting.pop([name in lower for name in waiting].index(False)))
    groups = {}
    for number, demand in enumerate(demands):
        rank = (demand.get("priority", np.inf), upper_first.index(demand["at"]), 0 if "priority" in demand else number)
        groups.setdefault(rank, []).append(demand)
    return [groups[rank] for rank in sorted(groups)]


def solve_one_pass(keys, places, series, steps, with_free_transfers):
    programme = Programme()
    inflow = {name: {} for name in places}  # the part that the programme chooses
    fixed_inflow = {name: places[name]["inflow"]["values"][step] for name, step in steps.items()}
    taken = {name: {} for name in places}
    sent = {name: {} for name in places}

    shares = {}
    offers = {}
    found = {}
    for group in in_order_of_priority(places, keys["demand"]):
        name = group[0]["at"]
        if name not in steps:
            continue
        share = programme.variable(at_most=1)
        shares[share] = group
        below = places[name].get("downstream")
        for demand in group:
            offer, from_side = offer_and_side_supply(keys, demand, places[name], series, steps[name])
            offers[demand["name"]] = offer
            deficits = series.get(f"{name}.deficit.{demand['name']}", series[f"{name}.deficit"])
            found[demand["name"]] = demand["volume"][steps[name]] - deficits.iloc[steps[name]] - from_side
            taken[name] = add(taken[name], {share: offer})
            if below in steps:
                inflow[below] = add(inflow[below], {share: offer * (demand["returns"] - 1)})
                fixed_inflow[below] += demand["returns"] * from_side

    for transfer in keys["transfer"] if with_free_transfers else []:
        if transfer["from"] in steps:
            volume = {programme.variable(at_most=transfer["limit"]): 1}
            inflow[transfer["to"]] = add(inflow[transfer["to"]], volume)
            sent[transfer["from"]] = add(sent[transfer["from"]], volume)
    outflows = {}
    for name, step in steps.items():
        if not with_free_transfers and f"{name}.transferred" in series:
            transferred = series[f"{name}.transferred"].iloc[step]
            fixed_inflow[name] += max(transferred, 0)
            sent[name] = {programme.variable(): 1}
            programme.require(sent[name], max(-transferred - 1e-7, 0), max(-transferred, 0))
        outflows[name] = (programme.variable(outlet_limit(places[name], series, step)), programme.variable())
        below = places[name].get("downstream")
        if below in steps:
            inflow[below] = add(inflow[below], dict.fromkeys(outflows[name], 1))

    for name, step in steps.items():
        release, spill = outflows[name]
        storage, floor, full = storage_floor_and_full(keys, places[name], series, step)
        water = storage + fixed_inflow[name]
        gain = add(inflow[name], times(-1, sent[name]), {release: -1})
        programme.require(add(taken[name], {release: -1}), at_most=0)
        is_giving = programme.variable(at_most=1, is_whole=True)
        programme.require(add(sent[name], {release: 1, is_giving: -LARGE}), at_most=0)
        programme.require(add(gain, {is_giving: -LARGE}), at_least=floor - water - LARGE)
        is_full = programme.variable(at_most=1, is_whole=True)
        programme.require({spill: 1, is_full: -LARGE}, at_most=0)
        programme.require(add(gain, {spill: -1, is_full: -LARGE}), at_least=full - water - LARGE)

    expected = {}
    for share, group in shares.items():
        best = programme.maximum({share: 1})
        programme.require({share: 1}, at_least=best - 1e-7)
        expected |= {demand["name"]: best * offers[demand["name"]] for demand in group}
    return found, expected


def outlet_limit(place, series, step):
    limit = place.get("outlet_limit", np.inf)
    if isinstance(limit, dict):
        return np.interp(storage_at_start(place, series, step), limit["storage"], limit["value"])
    return limit


def storage_floor_and_full(keys, place, series, step):
    """Return the storage at the start, that under which nothing is released, and the water that leaves it full."""
    if "capacity" not in place:
        return 0, 0, 0
    storage = storage_at_start(place, series, step)
    floor = place["dead_storage"] if keys["policy"]["kind"] == "zones" else place["curves"]["lower"][step]
    top = place["capacity"] if "drawdown" in place else place["curves"]["upper"][step]
    mean = (storage + top) / 2
    table = place["geometry"]
    area = 0.05 * mean + 2 if "area" in place else np.interp(mean, table["storage"], table["area"])
    return storage, floor, top + area * place.get("net_evaporation_mm", np.zeros(12))[step] / 1000

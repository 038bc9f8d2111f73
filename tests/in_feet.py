"""The same study in feet and acre-feet gives the same report.

`python tests/in_feet.py FIRST LAST` tries many seeds without compiling. With `search` after that, it tries `optimize`.
"""

import logging
import re
import sys

import numpy as np
import numpy_stepping
import pandas as pd
import pytest
from pytest import approx

import resjax
from resjax._report.answers import answer
from resjax._report.exhibits import exhibits
from resjax._report.units import in_users_units
from resjax._report.wording import remarks

FOOT = 0.3048
ACRE = 43_560 * FOOT**2 / 1e6
# Each metric unit, with the other that stands for it and the size of that.
US_UNITS = {
    "Mm3": ("af", ACRE * FOOT),
    "m": ("ft", FOOT),
    "m3/s": ("cfs", FOOT**3),
    "km2": ("acres", ACRE),
    "mm": ("in", 25.4),
    "USD/Mm3": ("USD/af", 1 / (ACRE * FOOT)),
    "USD/MWh": ("USD/kWh", 1000),
}
STEPS = {"month": (26, 30), "10-day": (20, 10), "day": (20, 1)}  # how many are run, and about how many days each has
OBJECTIVES = {  # with the power of volume in each
    "squared-deficit": 2,
    "shortage-index": 0,
    "mean-shortage": 1,
    "squared-deviation": 2,
    "flood": 2,
    "revenue": 0,
    "benefit": 0,
}


class Writer:
    """This draws a random study in metric figures, and writes it in either system of units."""

    def __init__(self, seed, in_feet):
        self.random = np.random.default_rng(seed)
        self.in_feet = in_feet
        self.step = self.pick(*STEPS)
        self.steps, days = STEPS[self.step]
        self.m3s = 1e6 / (days * 86_400)  # that bring about 1 Mm3 in a step

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def sometimes(self, chance=0.5):
        return self.random.random() < chance

    def unit(self, metric):
        return US_UNITS[metric][0] if self.in_feet else metric

    def figures(self, values, metric="Mm3"):
        return (np.asarray(values, float) / (US_UNITS[metric][1] if self.in_feet else 1)).tolist()

    def with_unit(self, values, metric):
        return {"value": self.figures(values, metric), "unit": self.unit(metric)}

    def seasonal(self, low, high, metric):
        """Return one figure, twelve, or dated points."""
        values = self.figures(self.random.uniform(low, high, 12), metric)
        dated = {"02-10": values[0], "06-15": values[1], "10-01": values[2]}
        return {"value": self.pick(values[0], values, dated), "unit": self.unit(metric)}

    def flow(self, low, high):
        if self.sometimes():
            return self.figures(self.random.uniform(low, high))
        return self.seasonal(low * self.m3s, high * self.m3s, "m3/s")

    def record(self, mean):
        volumes = mean * self.random.lognormal(-0.5, 1, self.steps) * (self.random.random(self.steps) > 0.15)
        if self.sometimes():
            return {"values": self.figures(volumes), "start": "2003-11-01"}
        return {"values": self.figures(volumes * self.m3s, "m3/s"), "unit": self.unit("m3/s"), "start": "2003-11-01"}

    def storage(self, shares, table):
        """Return shares of a lake's capacity as volumes, levels or percentages."""
        volumes = np.multiply(shares, table["storage"][-2])
        levels = np.interp(volumes, table["storage"], table["level"])
        percentages = {"value": np.multiply(shares, 100).tolist(), "unit": "%"}
        return self.pick(self.figures(volumes), self.with_unit(levels, "m"), percentages)

    def reservoir(self, name, curves):
        """Return the keys of a reservoir, and its table in metric units."""
        uniform = self.random.uniform
        capacity = uniform(20, 120)
        table = {"storage": capacity * np.array([0, 0.1, 0.4, 1, 3]), "level": 200 + np.cumsum(uniform(4, 12, 5))}
        geometry = {
            "level": self.figures(table["level"], "m"),
            "level_unit": self.unit("m"),
            "storage": self.figures(table["storage"]),
            "outflow": self.figures([0, 0, 0, 20, uniform(900, 9000)], "m3/s"),
            "outflow_unit": self.unit("m3/s"),
        }
        if self.sometimes():
            geometry |= {"area": self.figures(np.cumsum(uniform(0.5, 2, 5)), "km2"), "area_unit": self.unit("km2")}
        keys = {"name": name, "geometry": geometry, "capacity": self.figures(capacity), "inflow": self.record(10)}
        keys["dead_storage"] = self.storage(uniform(0, 0.15), table)
        keys["safe_release"] = self.flow(5, 20)
        keys["benefit"] = self.seasonal(1e3, 9e3, "USD/Mm3")
        in_use = {
            curve: self.storage(uniform(0.6, 0.7, 12) - 0.2 * number, table) for number, curve in enumerate(curves)
        }
        options = {
            "initial_storage": self.storage(uniform(0.05, 1), table),
            "flood_curve": self.storage(uniform(0.75, 0.95, 12), table),
            "net_evaporation_mm": self.seasonal(-1, 4, "mm"),
            "outlet_limit": self.outlets(table),
            "drawdown": uniform(0.2, 1),
            "hydropower": self.plant(table),
            "curves": in_use,
            "observed": {"release": self.record(8)},
        }
        return keys | {key: value for key, value in options.items() if self.sometimes()}, table

    def outlets(self, table):
        flows = np.cumsum([self.pick(0, 2), *self.random.uniform(1, 6, 2)])
        rows = np.sort(self.random.uniform(0.1, 0.9, 3)) * table["storage"][-2]
        by_storage = {"storage": self.figures(rows), "value": self.figures(flows)}
        levels = self.figures(np.interp(rows, table["storage"], table["level"]), "m")
        return self.pick(self.flow(4, 20), by_storage, {"level": levels} | self.with_unit(flows * self.m3s, "m3/s"))

    def plant(self, table):
        rating = self.with_unit([180, 183, 190], "m") | {"outflow_unit": self.unit("m3/s")}
        rating["outflow"] = self.figures(np.array([0, 5, 40]) * self.m3s, "m3/s")
        head = {"head": self.with_unit(self.random.uniform(20, 60), "m")}
        keys = self.pick(head, {"tailwater": rating}, {"tailwater": self.seasonal(170, 190, "m")})
        keys |= {"capacity_mw": 4 * self.m3s, "efficiency": 0.9, "price": self.seasonal(20, 90, "USD/MWh")}
        options = {
            "min_level": self.with_unit(self.random.uniform(*table["level"][:2]), "m"),
            "turbine_limit": self.flow(4, 15),
            "target": self.pick(self.flow(2, 9), {"value": 2 * self.m3s, "unit": "MW"}),
        }
        return keys | {key: value for key, value in options.items() if self.sometimes()}

    def limits(self, dam, table):
        at_dam = {"reservoir": dam["name"]}
        peak = self.pick(self.figures(14.3), self.with_unit(14.3 * self.m3s, "m3/s"))
        limits = [
            {"measure": "time_reliability", "demand": "town", "at_least": 0.87},
            {"measure": "worst_deficit", "demand": "town", "at_most": "35%"},
            {"measure": "lowest_storage", "at_least": self.storage(0.31, table)} | at_dam,
            {"measure": "final_storage", "at_most": self.storage(0.57, table)} | at_dam,
            {"measure": "peak_outflow", "at_most": peak} | at_dam,
        ]
        return [limit for limit in limits if self.sometimes()]

    def study(self):
        kind = self.pick("two-curve", "ramp", "zones", "hedging")
        has_shares = kind in ("zones", "hedging")
        curves = ["upper", "lower", "critical"][: 2 + has_shares]
        dams, tables = zip(*(self.reservoir(name, curves) for name in "ABC"[: self.pick(1, 1, 2, 3)]), strict=True)
        demands = [{"name": "town", "at": "A", "volume": self.flow(3, 12)}]
        for dam in dams:
            farms = {"name": f"farms of {dam['name']}", "at": dam["name"], "volume": self.flow(1, 8)}
            options = {"canal_limit": self.flow(3, 7), "returns": 0.3} | (
                {"supply": [1, 0.7, 0.3]} if has_shares else {}
            )
            demands.append(farms | {key: value for key, value in options.items() if self.sometimes()})
        keys = {"step": self.step, "volume_unit": self.unit("Mm3"), "policy": {"kind": kind, "curves": curves}}
        for dam in dams[1:]:
            dam["downstream"] = "A"
        if len(dams) > 1 and self.sometimes():
            keys["transfer"] = {"from": "A", "to": "B", "limit": self.flow(1, 5)}
            if self.sometimes():
                keys["transfer"]["fill_to"] = self.storage(0.5, tables[1])
        if self.sometimes():
            keys["junction"] = {"name": "mouth", "inflow": self.record(1)}
            dams[0].update(downstream="mouth", travel_steps=self.pick(0, 1, 2))
            demands[0]["at"] = "mouth"
        has_plant = any("hydropower" in dam for dam in dams)
        objectives = [objective for objective in OBJECTIVES if has_plant or objective != "revenue"]
        weights = {"weights": {"squared-deficit": 1, "mean-shortage": 7, "flood": 0.3}}
        keys |= {"objective": self.pick(*objectives, weights), "limit": self.limits(dams[0], tables[0])}
        return resjax.Study(reservoir=list(dams), demand=demands, **keys)

    def results(self, with_search):
        """Return a simulation and a routed flood, or else a short search with its verdict."""
        study = self.study()
        if with_search:
            return [resjax.optimize(study, "ga", population=16, generations=10)]
        flood = pd.Series(self.figures(self.random.uniform(0, 800, 7), "m3/s"), 3.0 * np.arange(7))
        return resjax.simulate(study), resjax.route(study, flood, unit=self.unit("m3/s"), reservoir="A")


def assert_same_figures(metric, feet, path=""):
    """Compare the summaries, or parts of them. They are in Mm3 and metres for every user."""
    if isinstance(metric, dict):
        assert list(metric) == list(feet), path
        for key in metric.keys() - {"provenance", "shown_in"}:
            assert_same_figures(metric[key], feet[key], f"{path}/{key}")
    elif isinstance(metric, list | tuple):
        assert len(metric) == len(feet), (path, metric, feet)
        for own, other in zip(metric, feet, strict=True):
            assert_same_figures(own, other, path)
    elif isinstance(metric, str):
        if metric != feet or path.endswith(("findings", "notices")):
            assert_same_text(metric, feet)
    elif metric is None or feet is None:
        assert metric is feet, path
    else:
        assert feet == approx(metric, rel=1e-6, abs=1e-7, nan_ok=True), path


_FIGURE = r"(-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)"
_METRIC_UNIT = r"\b(m3/s|Mm3|km2|mm|m)\b( squared)?"


def _size_in(text):
    """Return the size of the US unit that stands for the first metric unit in a text, or None if it has none."""
    unit = re.search(_METRIC_UNIT, text)
    return unit and US_UNITS[unit[1]][1] ** (2 if unit[2] else 1)


def _last_digit(figure):
    """Return what the last digit of a printed figure is worth. Zeros that end a whole number may be rounding."""
    digits, _, exponent = figure.replace(",", "").lstrip("-").partition("e")
    whole, point, decimals = digits.partition(".")
    zeros = len(whole) - len(whole.rstrip("0")) if whole != "0" else 0
    return 10.0 ** (int(exponent or 0) + (-len(decimals) if point else zeros))


def assert_same_text(metric, feet, bare_size=1):
    """Compare two texts. The words are the same but for units, and each figure is converted as its unit says.

    A figure with no unit after it is converted by `bare_size`.
    """
    curve = rf"^{_FIGURE} \({_FIGURE}\)$"  # in the operator's table: a level, with its storage in brackets
    digits_off = 1 if re.match(curve, metric) else 0.51  # that table rounds into a curve's bounds, not to the nearest
    metric = re.sub(curve, r"\1 m (\2 Mm3)", metric)
    feet = re.sub(curve, r"\1 ft (\2 af)", feet)
    translated = re.sub(_METRIC_UNIT, lambda unit: US_UNITS[unit[1]][0] + (unit[2] or ""), metric)
    assert re.split(_FIGURE, translated)[::2] == re.split(_FIGURE, feet)[::2], (metric, feet)
    own_figures = re.finditer(rf"(?<![Mk]m)(?<!\bm){_FIGURE}(?: {_METRIC_UNIT})?", metric)
    for own, other in zip(own_figures, re.findall(_FIGURE, feet), strict=True):
        own_value, other_value = (float(figure.replace(",", "")) for figure in (own[1], other))
        shared = re.match(rf" (?:and|to)(?: \w+)? {_FIGURE} {_METRIC_UNIT}", metric[own.end() :])  # as in `5 to 9 m`
        size = _size_in(shared[0] if shared and not own[2] else own[0]) or bare_size
        rounding = digits_off * (_last_digit(own[1]) + size * _last_digit(other)) + 1e-6 * abs(own_value)
        assert abs(own_value - size * other_value) <= rounding, (own[0], other, metric, feet)


def assert_same_report(metric, feet):
    """Compare the answers, the remarks, and every cell of every table that a user is shown."""
    shown = [in_users_units(metric), in_users_units(feet)]
    for words in (answer, remarks):
        for own, other in zip(*map(words, shown), strict=True):
            assert_same_text(own, other)
    # An objective is shown without a unit. A weighted sum keeps its figure, and its weights are converted instead.
    sizes = {name: US_UNITS["Mm3"][1] ** power for name, power in OBJECTIVES.items()}
    kind, *other_kinds = metric.objective_weights
    sizes["objective"] = 1 if other_kinds else sizes[kind]
    for own, other in zip(*(exhibits(result, brief=False) for result in shown), strict=True):
        labels = ([each.heading, *each.notes, *each.table.index, *each.table.columns] for each in (own, other))
        for own_label, other_label in zip(*labels, strict=True):
            if not str(own_label).startswith("It is "):  # which gives the weights
                assert_same_text(str(own_label), str(other_label))
        for (row, column), cell in np.ndenumerate(own.table.to_numpy()):
            size = _size_in(f"{own.table.columns[column]}; {own.table.index[row]}; {own.heading}")
            size = sizes.get(own.table.index[row], size)
            assert_same_text(str(cell), str(other.table.iat[row, column]), size or 1)


def feet_change_nothing(seed, with_search=False):
    results = (Writer(seed, in_feet).results(with_search) for in_feet in (False, True))
    for metric, feet in zip(*results, strict=True):
        assert_same_figures(metric.summary, feet.summary)
        for name in metric.summary["tables"]:
            own, other = getattr(metric, name), getattr(feet, name)
            pd.testing.assert_frame_equal(other, own, rtol=1e-6, atol=1e-7, obj=name)
        assert_same_report(metric, feet)


if __name__ == "__main__":
    logging.getLogger("resjax").setLevel(logging.ERROR)
    numpy_stepping.put_in_place(pytest.MonkeyPatch())
    seeds = range(int(sys.argv[1]), int(sys.argv[2]))
    for seed in seeds:
        try:
            feet_change_nothing(seed, with_search="search" in sys.argv)
        except Exception as error:
            print(seed, repr(error)[:700], flush=True)
    print(len(seeds), "seeds tried")
